//! One equation on the present geometry, in its scaled unknown.

use stilla_tree::{Lanes, Reflection, Scratch, Shared, Tree, for_each_axis};

use super::equation::{Coverage, Equation, Outside, Variation, factor, factors};
use super::layout::{Layout, by_kind, face_kinds};
use super::rows::CutRow;
use super::stencils::{Link, SLIVER, Stencil};
use crate::base::linear::{Elliptic, Multigrid, OwnTerms, Sweeps, conductances, narrowed, slices};
use crate::base::phase::{PerPhase, Phase};

/// Fewer than the pressure has: here the cut cells limit the convergence, so more would gain
/// nothing.
const SWEEPS: Sweeps = [2, 2, 2, 3];

/// A sliver's value is only carried to the next step, so it may be this many times less exact. It
/// is a chosen factor: a smaller one spends iterations on cells that hold almost nothing.
const SLIVER_LENIENCY: f64 = 30.0;

/// Keeps squares within single precision where one phase has next to no span.
const LARGEST_METRIC: f64 = 1e10;

/// How far the cycle takes a cut cell's value to be from a boundary that holds it, in cells. It is
/// a chosen distance, which affects the rate of convergence and not the equations.
const ANCHOR_DEPTH: f64 = 0.125;

/// The relative noise of a row's terms, some fifty times that of one number. No residual is asked
/// to fall below it.
const ROUND_OFF: f64 = 1e-14;

/// The least residual allowed in a cut row, as a share of a whole cell's. It is a chosen floor, so
/// that a row with almost no diagonal does not hold up the solve.
const LEAST_ALLOWANCE: f64 = 1e-3;

#[derive(Debug)]
pub(super) struct Block<const D: usize> {
    pub equation: Equation,
    /// Capacity times scale.
    pub capacity: PerPhase<f64>,
    /// The same, over the stage's length.
    pub inertia: PerPhase<f64>,
    pub conductivity: PerPhase<f64>,
    pub variation: Variation,
    /// The regular cells' terms.
    pub operator: Elliptic<D, f32>,
    /// For each of the layout's outer faces.
    pub outside: Vec<Outside>,
    /// For each facet of the far field.
    pub far_values: Vec<f64>,
    /// By [`Link::side`], then slot: how far the value that leaves through that face is above the
    /// slot's own. Empty where convection is too slow to need it.
    pub increments: Vec<Scratch>,
}

impl<const D: usize> Block<D> {
    pub fn new(
        tree: &Tree<D>,
        layout: &Layout<D>,
        equation: Equation,
        mut variation: Variation,
        stage_length: f64,
        outside: Vec<Outside>,
        far_values: Vec<f64>,
    ) -> Self {
        let capacity = PerPhase::from_fn(|phase| equation.capacity[phase] * equation.scale[phase]);
        let inertia = capacity.map(|capacity| capacity / stage_length);
        let conductivity = equation.solved_only(PerPhase::from_fn(|phase| {
            equation.conductivity[phase] * equation.scale[phase]
        }));
        if !variation.conductivity.is_empty() {
            tree.fill_all_ghosts(&mut variation.conductivity, &[[Reflection::EVEN; 2]; D]);
        }
        let kinds = layout.kinds(equation.role.coverage());
        let (varying, capacities) = (&variation.conductivity[..], &variation.capacity[..]);
        let size = tree.extent().cell_size(tree.depth());
        let unit =
            conductivity.liquid.max(conductivity.gas) * tree.typical_volume() / (size * size);
        let relative = conductivity.map(|&own| if own > 0.0 { own / unit } else { 0.0 });
        let conductances = conductances(
            tree,
            #[inline(always)]
            move |axis, group| {
                let constant = by_kind(relative, face_kinds(tree, kinds, axis, group));
                if varying.is_empty() {
                    return constant;
                }
                // A ghost extrapolates, and may fall below zero.
                let (below, above) =
                    (tree.below(varying, group, axis), Lanes::load(varying, group));
                constant * (below + above).max(below.max(above)) * 0.5
            },
            |_, _| false,
            |exact| exact as f32,
        );
        let mut stored = tree.scratch_in_cells();
        tree.sweep(
            tree.groups(),
            [&mut stored],
            #[inline(always)]
            move |group, [stored]| {
                let volume = tree.volumes(group);
                *stored = volume.mask(
                    volume
                        * by_kind(inertia, Lanes::load(kinds, group))
                        * factors(capacities, group),
                );
            },
        );
        let operator = Elliptic { capacity: stored, conductances, unit };
        Self {
            equation,
            capacity,
            inertia,
            conductivity,
            variation,
            operator,
            outside,
            far_values,
            increments: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn coverage(&self) -> Coverage {
        self.equation.role.coverage()
    }

    pub fn fills_box(&self) -> bool {
        self.coverage() == Coverage::WholeBox
    }

    /// The far field does not cut an equation that fills the box.
    #[inline(always)]
    pub fn has(&self, row: CutRow<D>) -> bool {
        !(row.is_far && self.fills_box())
    }

    #[inline(always)]
    pub fn inertia_at(&self, phase: Phase, slot: usize) -> f64 {
        self.inertia[phase] * factor(&self.variation.capacity, slot)
    }

    #[inline(always)]
    pub fn conductivity_at(&self, phase: Phase, slot: usize) -> f64 {
        self.conductivity[phase] * factor(&self.variation.conductivity, slot)
    }

    #[inline(always)]
    pub fn conductance(&self, phase: Phase, slot: usize, link: &Link) -> f64 {
        0.5 * (self.conductivity_at(phase, slot) + self.conductivity_at(phase, link.beside))
            * link.conductance
    }

    #[inline(always)]
    pub fn diagonal(&self, phase: Phase, stencil: &Stencil<D>) -> f64 {
        let facet = if stencil.probe == stencil.cell {
            stencil.area * stencil.gradient_coefficient
        } else {
            0.0
        };
        self.inertia_at(phase, stencil.slot) * stencil.volume
            + self.conductivity_at(phase, stencil.slot) * (stencil.openness + facet)
    }

    /// The thickness of the phase that resists as much as a one-sided interface does.
    pub fn resisting_length(&self, phase: Phase) -> f64 {
        self.equation.resistance * self.equation.conductivity[phase].max(f64::MIN_POSITIVE)
    }

    #[inline(always)]
    pub fn each_solved_row(&self, layout: &Layout<D>, visit: impl Fn(CutRow<D>) + Sync) {
        layout.each_cut_row(
            self.coverage(),
            #[inline(always)]
            |row| {
                if self.equation.is_solved[row.phase] {
                    visit(row);
                }
            },
        );
    }

    /// The cycle for one continuous field, with both phases of a cut cell in parallel. Also gives
    /// what its coefficients are multiplied by.
    pub fn multigrid(&self, tree: &Tree<D>, layout: &Layout<D>) -> (Multigrid<D>, f64) {
        let (size, is_solved) = (tree.extent().cell_size(tree.depth()), self.equation.is_solved);
        let typical = self.equation.solved_only(self.inertia).mix(0.5)
            + self.conductivity.mix(0.5) / (size * size);
        let scale = (typical * tree.typical_volume()).recip();
        let mut faces = self
            .operator
            .conductances
            .each_ref()
            .map(|along| narrowed(tree, along, scale * self.operator.unit));
        let (kinds, stored) = (layout.kinds(self.coverage()), &self.operator.capacity[..]);
        let (mut capacity, solved_scale) =
            (tree.scratch_in_cells(), is_solved.map(|&is| if is { scale } else { 0.0 }));
        tree.sweep(
            tree.own_groups(),
            [&mut capacity],
            #[inline(always)]
            move |group, [capacity]| {
                *capacity = (Lanes::load(stored, group)
                    * by_kind(solved_scale, Lanes::load(kinds, group)))
                .narrow();
            },
        );
        let mut own = OwnTerms::with_capacity(tree, capacity);
        let (capacity, anchors) = (Shared::new(&mut own.capacity), Shared::new(&mut own.anchors));
        let shared = faces.each_mut().map(|along| Shared::new(along));
        layout.scatter_from_cut_rows(
            self.coverage(),
            #[inline(always)]
            |CutRow { phase, stencil, is_far, .. }| {
                if !is_solved[phase] {
                    return;
                }
                capacity.add(
                    stencil.cell,
                    (scale * self.inertia_at(phase, stencil.slot) * stencil.volume) as f32,
                );
                for link in stencil.counted_links() {
                    let beside = tree.step(stencil.cell, link.axis, link.upper);
                    let distance = if kinds[beside] == 0.0 { 1.0 } else { 0.5 + stencil.share };
                    let conductance =
                        scale * self.conductance(phase, stencil.slot, &link) / distance;
                    shared[link.axis]
                        .add(if link.upper { beside } else { stencil.cell }, conductance as f32);
                }
                let resisting = match &layout.far {
                    Some(far) if is_far => far.length(),
                    _ if !is_solved[phase.other()] => self.resisting_length(phase),
                    _ => return,
                };
                let anchor = self.conductivity_at(phase, stencil.slot) * stencil.area
                    / (stencil.size * ANCHOR_DEPTH + resisting);
                anchors.add(stencil.cell, (scale * anchor) as f32);
            },
        );
        for (face, outside) in layout.outer.iter().zip(&self.outside) {
            if let Outside::Held(_) = outside {
                let inside = if self.fills_box() { 1.0 } else { face.inside };
                let anchor =
                    self.conductivity_at(face.phase, face.slot) * face.conductance * inside;
                anchors.add(face.cell, (scale * anchor) as f32);
            }
        }
        (Multigrid::new(tree, faces, [own], SWEEPS), scale)
    }

    /// A size of the unknown's corrections.
    pub fn unit(&self) -> f64 {
        let spans =
            PerPhase::from_fn(|phase| self.equation.span[phase] / self.equation.scale[phase]);
        spans.liquid.max(spans.gas)
    }

    /// One over the residual allowed in each row; zero where nothing is solved. Also gives a metric,
    /// which weighs an error against its field's span, so that the fields pull on each other about equally.
    pub fn weigh(
        &self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        stage_length: f64,
    ) -> (Scratch, Scratch<f32>) {
        let Equation { capacity, tolerance, magnitude, scale, span, .. } = self.equation;
        let per_volume = self.equation.solved_only(PerPhase::from_fn(|phase| {
            tolerance[phase] / stage_length * if self.fills_box() { 1.0 } else { capacity[phase] }
        }));
        let per_span = PerPhase::from_fn(|phase| {
            (self.unit() * scale[phase] / span[phase]).min(LARGEST_METRIC)
        });
        let round_off = PerPhase::from_fn(|phase| ROUND_OFF * magnitude[phase] / scale[phase]);
        let (mut weights, mut metric) =
            (tree.scratch_of(layout.length), tree.scratch_of(layout.length));
        let (kinds, stored, faces) = (
            layout.kinds(self.coverage()),
            &self.operator.capacity[..],
            slices(&self.operator.conductances),
        );
        let twice = 2.0 * self.operator.unit;
        tree.sweep(
            tree.own_groups(),
            [&mut weights],
            #[inline(always)]
            move |group, [weight]| {
                let (kind, mut diagonal) = (Lanes::load(kinds, group), Lanes::load(stored, group));
                for_each_axis!(axis, D, {
                    diagonal += Lanes::load(faces[axis], group).widen() * twice
                });
                let allowed = tree.volumes(group) * by_kind(per_volume, kind);
                *weight = allowed
                    .mask(Lanes::splat(1.0) / (allowed + diagonal * by_kind(round_off, kind)));
            },
        );
        let (regular, beyond) = (&weights[..], tree.ghosts().end..layout.length >> D);
        tree.sweep(
            tree.own_groups(),
            [&mut metric],
            #[inline(always)]
            move |group, [metric]| {
                *metric = Lanes::load(regular, group)
                    .mask(by_kind(per_span, Lanes::load(kinds, group)))
                    .narrow();
            },
        );
        tree.clear(beyond.clone(), &mut weights);
        tree.clear(beyond, &mut metric);
        let shared = (Shared::new(&mut weights), Shared::new(&mut metric));
        self.each_solved_row(
            layout,
            #[inline(always)]
            |CutRow { phase, stencil, .. }| {
                let (whole, diagonal) = (tree.volume(stencil.cell), self.diagonal(phase, stencil));
                // A sliver passes its residual on but keeps its value, which must then be about right.
                let held = if self.fills_box() {
                    1.0
                } else {
                    (diagonal / (self.inertia[phase] * whole)).clamp(LEAST_ALLOWANCE, 1.0)
                        * if stencil.share < SLIVER { SLIVER_LENIENCY } else { 1.0 }
                };
                let noise = round_off[phase]
                    * (diagonal + self.conductivity[phase] * stencil.whole_conductance);
                shared.0.set(
                    stencil.slot,
                    if diagonal > 0.0 {
                        (per_volume[phase] * whole * held + noise).recip()
                    } else {
                        0.0
                    },
                );
                shared.1.set(stencil.slot, (per_span[phase] * stencil.share.max(SLIVER)) as f32);
            },
        );
        layout.refresh(tree, std::slice::from_mut(&mut weights));
        layout.clear_copied_gas(tree, &mut metric);
        (weights, metric)
    }
}
