//! One equation on the present geometry, in its scaled unknown.

use stilla_tree::{Lanes, Reflection, Scratch, Shared, Tree};

use super::equation::{Coverage, Equation, Outside, Role, Variation, factor, factors};
use super::layout::{Layout, by_kind, face_kinds};
use super::rows::CutRow;
use super::stencils::{Link, Stencil};
use crate::base::linear::{Elliptic, Multigrid, OwnTerms, Sweeps, conductances, narrowed};
use crate::base::phase::{PerPhase, Phase};

/// Fewer than the pressure has: here the cut cells limit the convergence, so more would gain
/// nothing.
const SWEEPS: Sweeps = [2, 2, 2, 3];

/// How far the cycle takes a cut cell's value to be from a boundary that holds it, in cells. It is
/// a chosen distance, which affects the rate of convergence and not the equations.
const ANCHOR_DEPTH: f64 = 0.125;

#[derive(Debug)]
pub(super) struct Block<const D: usize> {
    pub equation: Equation,
    pub stage_length: f64,
    pub step_length: f64,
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
        [stage_length, step_length]: [f64; 2],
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
            stage_length,
            step_length,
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

    /// Capacity times the field's base value.
    #[inline(always)]
    pub fn base_content(&self) -> PerPhase<f64> {
        PerPhase::from_fn(|phase| self.equation.capacity[phase] * self.equation.base[phase])
    }

    /// D τ / Δ², for the reference properties.
    pub fn fourier_number(&self, phase: Phase, size: f64) -> f64 {
        let is_diffusing = matches!(self.equation.role, Role::Species | Role::Heat);
        let number = self.conductivity[phase] / (self.inertia[phase] * size * size);
        if is_diffusing && number.is_finite() { number } else { 0.0 }
    }
}
