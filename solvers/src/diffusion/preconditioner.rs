//! One multigrid cycle for both phases of a scalar.
//!
//! The cycle sees one continuous field, whose value in a cut cell is the facet's. A cut cell's
//! residual goes to its probe cell, as it does in the exact operator, where the facet's flux ignores
//! the cell's own value. Its two unknowns are then recovered from their own rows.

use stilla_tree::{Field, Lanes, Reflection, Tree, for_each_axis, sweep};

use super::layout::{Layout, by_kind, face_kinds};
use super::stencils::{Link, SLIVER, Stencil};
use super::{Equation, Outside, Role, Variation, factor, factors};
use crate::linear::{CycleSpace, Elliptic, fit};
use crate::phase::{PerPhase, Phase};

const CUT_ROW_SWEEPS: usize = 2;

/// A sliver's value is only carried to the next step, so it may be this many times less exact.
const SLIVER_LENIENCY: f64 = 30.0;

/// An equation on the present geometry, in its scaled unknown.
#[derive(Clone, Debug)]
pub(super) struct Block<const D: usize> {
    pub equation: Equation,
    /// Capacity times scale.
    pub capacity: PerPhase<f64>,
    /// The same, over the stage's length.
    pub inertia: PerPhase<f64>,
    pub conductivity: PerPhase<f64>,
    pub variation: Variation,
    /// The regular cells' terms.
    pub operator: Elliptic<D>,
    /// For each of the layout's outer faces.
    pub outside: Vec<Outside>,
    /// For each facet of the far field.
    pub far_values: Vec<f64>,
    anchors: Vec<(usize, f64)>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct PreconditionerSpace {
    pub cycle: CycleSpace,
    lumped: Field,
    /// A value for each solved cut row.
    rows: Vec<f64>,
}

impl<const D: usize> Block<D> {
    pub fn new(equation: Equation) -> Self {
        Self {
            equation,
            capacity: PerPhase::default(),
            inertia: PerPhase::default(),
            conductivity: PerPhase::default(),
            variation: Variation::default(),
            operator: Elliptic::default(),
            outside: Vec::new(),
            far_values: Vec::new(),
            anchors: Vec::new(),
        }
    }

    pub fn fills_box(&self) -> bool {
        self.equation.role == Role::Potential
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
        let sides =
            self.conductivity_at(phase, slot) + self.conductivity_at(phase, link.beside as usize);
        0.5 * sides * link.conductance
    }

    /// The film's value for a correction, which is zero on the held walls.
    #[inline(always)]
    fn film_correction(&self, stencil: &Stencil, x: &[f64]) -> f64 {
        stencil.film_value(x, |axis, side| self.equation.walls[axis][side].map(|_| 0.0))
    }

    /// The thickness of the phase that resists as much as a one-sided interface does.
    fn resisting_length(&self, phase: Phase) -> f64 {
        self.equation.resistance * self.equation.conductivity[phase].max(f64::MIN_POSITIVE)
    }

    fn solved_only(&self, property: PerPhase<f64>) -> PerPhase<f64> {
        PerPhase::from_fn(
            |phase| if self.equation.is_solved[phase] { property[phase] } else { 0.0 },
        )
    }

    fn solved_rows<'a>(
        &self,
        layout: &'a Layout<D>,
    ) -> impl Iterator<Item = (usize, Phase, &'a Stencil)> + use<'a, D> {
        let is_solved = self.equation.is_solved;
        let rows = layout.cut_rows(self.fills_box()).enumerate();
        rows.filter(move |(_, (phase, _))| is_solved[*phase])
            .map(|(row, (phase, stencil))| (row, phase, stencil))
    }

    /// `outside` must be up to date.
    pub fn assemble(&mut self, tree: &Tree<D>, layout: &Layout<D>, stage_length: f64) {
        let Equation { capacity, conductivity, scale, .. } = self.equation;
        self.capacity = PerPhase::from_fn(|phase| capacity[phase] * scale[phase]);
        self.inertia = self.capacity.map(|capacity| capacity / stage_length);
        self.conductivity =
            self.solved_only(PerPhase::from_fn(|phase| conductivity[phase] * scale[phase]));
        let (kinds, conductivity) = (layout.kinds(self.fills_box()), self.conductivity);
        let varying = &mut self.variation.conductivity[..];
        if !varying.is_empty() {
            (0..D).for_each(|axis| tree.fill_ghosts(varying, axis, [Reflection::EVEN; 2]));
        }
        let varying = &*varying;
        self.operator.set_conductances(
            tree,
            #[inline(always)]
            |axis, group| {
                let constant = by_kind(conductivity, face_kinds(tree, kinds, axis, group));
                if varying.is_empty() {
                    return constant;
                }
                // A ghost extrapolates, and may fall below zero.
                let (below, above) =
                    (tree.below(varying, group, axis), Lanes::load(varying, group));
                constant * (below + above).max(below.max(above)) * 0.5
            },
            |_, _| false,
        );
        self.set_regular_inertia(tree, kinds, self.solved_only(self.inertia));
        self.join_cut_cells(layout);
        self.operator.prepare_cycle(tree, &self.anchors);
        for (_, stencil) in layout.cut_rows(self.fills_box()) {
            self.operator.capacity[stencil.cell] = 0.0;
            for link in stencil.links() {
                self.operator.conductances[usize::from(link.axis)][link.face as usize] = 0.0;
            }
        }
        if self.solved_only(self.inertia) != self.inertia {
            self.set_regular_inertia(tree, kinds, self.inertia);
        }
    }

    fn set_regular_inertia(&mut self, tree: &Tree<D>, kinds: &[f64], inertia: PerPhase<f64>) {
        self.operator.set_capacity(
            tree,
            #[inline(always)]
            |group| {
                by_kind(inertia, Lanes::load(kinds, group))
                    * factors(&self.variation.capacity, group)
            },
        );
    }

    /// Gives the cycle's operator the cut cells, with both phases in parallel.
    fn join_cut_cells(&mut self, layout: &Layout<D>) {
        let (kinds, is_solved) = (layout.kinds(self.fills_box()), self.equation.is_solved);
        self.anchors.clear();
        for (row, phase, stencil) in self.solved_rows(layout) {
            let conductivity = self.conductivity_at(phase, stencil.slot);
            self.operator.capacity[stencil.cell] +=
                self.inertia_at(phase, stencil.slot) * stencil.volume;
            for link in stencil.links().iter().filter(|link| link.is_counted) {
                let distance =
                    if kinds[link.beside_cell as usize] == 0.0 { 1.0 } else { 0.5 + stencil.share };
                self.operator.conductances[usize::from(link.axis)][link.face as usize] +=
                    self.conductance(phase, stencil.slot, link) / distance;
            }
            let pin = stencil.size / 8.0;
            if let Some(far) = layout.far.as_ref().filter(|_| row >= 2 * layout.facet_count()) {
                self.anchors
                    .push((stencil.cell, conductivity * stencil.area / (pin + far.length())));
            } else if !is_solved[phase.other()] {
                self.anchors.push((
                    stencil.cell,
                    conductivity * stencil.area / (pin + self.resisting_length(phase)),
                ));
            }
        }
        for (face, outside) in layout.outer.iter().zip(&self.outside) {
            if let Outside::Held(_) = outside {
                let inside = if self.fills_box() { 1.0 } else { face.inside };
                self.anchors.push((
                    face.cell,
                    self.conductivity_at(face.phase, face.slot) * face.conductance * inside,
                ));
            }
        }
    }

    /// One over the residual allowed in each row; zero where nothing is solved. The `metric` weighs
    /// an error against its field's span, so that the fields pull on each other about equally.
    pub fn weigh(
        &self,
        (tree, layout): (&Tree<D>, &Layout<D>),
        stage_length: f64,
        weights: &mut [f64],
        metric: &mut [f64],
    ) {
        let Equation { capacity, tolerance, magnitude, scale, .. } = self.equation;
        let per_volume = PerPhase::from_fn(|phase| {
            tolerance[phase] / stage_length * if self.fills_box() { 1.0 } else { capacity[phase] }
        });
        let per_span = PerPhase::from_fn(|phase| scale[phase] / self.equation.span[phase]);
        let round_off = PerPhase::from_fn(|phase| 1e-14 * magnitude[phase] / scale[phase]);
        let (kinds, per_volume) = (layout.kinds(self.fills_box()), self.solved_only(per_volume));
        sweep(
            tree.groups(),
            [&mut *weights, &mut *metric],
            #[inline(always)]
            |group, [weight, metric]: &mut [Lanes<f64, D>; 2]| {
                let (kind, mut diagonal) =
                    (Lanes::load(kinds, group), Lanes::load(&self.operator.capacity, group));
                for_each_axis!(axis, D, {
                    diagonal += Lanes::load(&self.operator.conductances[axis], group) * 2.0
                });
                let allowed = Lanes::load(tree.volumes(), group) * by_kind(per_volume, kind);
                *weight = allowed
                    .mask(Lanes::splat(1.0) / (allowed + diagonal * by_kind(round_off, kind)));
                *metric = weight.mask(by_kind(per_span, kind));
            },
        );
        weights[tree.groups().end << D..].fill(0.0);
        metric[tree.groups().end << D..].fill(0.0);
        for (_, phase, stencil) in self.solved_rows(layout) {
            let (whole, diagonal) = (tree.volumes()[stencil.cell], self.diagonal(phase, stencil));
            // A sliver passes its residual on but keeps its value, which must then be about right.
            let held = if self.fills_box() {
                1.0
            } else {
                (diagonal / (self.inertia[phase] * whole)).clamp(1e-3, 1.0)
                    * if stencil.share < SLIVER { SLIVER_LENIENCY } else { 1.0 }
            };
            let noise = round_off[phase]
                * (diagonal + self.conductivity[phase] * whole / stencil.size.powi(2));
            weights[stencil.slot] = if diagonal > 0.0 {
                (per_volume[phase] * whole * held + noise).recip()
            } else {
                0.0
            };
            metric[stencil.slot] = per_span[phase] * stencil.share.max(SLIVER);
        }
    }

    #[inline]
    fn diagonal(&self, phase: Phase, stencil: &Stencil) -> f64 {
        let facet =
            if stencil.probe.0 == stencil.cell { stencil.area * stencil.closeness } else { 0.0 };
        self.inertia_at(phase, stencil.slot) * stencil.volume
            + self.conductivity_at(phase, stencil.slot) * (stencil.openness + facet)
    }

    /// The conductance that takes a cut row's residual deeper into its phase, and the share it takes.
    #[inline]
    fn draining(&self, phase: Phase, stencil: &Stencil) -> (f64, f64) {
        let conductance = self.conductivity_at(phase, stencil.slot) * stencil.area / stencil.size;
        let total =
            conductance + self.inertia_at(phase, stencil.slot) * stencil.volume + f64::MIN_POSITIVE;
        (total, conductance / total)
    }

    /// Takes out of a residual what the potential's own `excess` of volume carries in at the value
    /// `x`. The potential's correction will remove that, and for heat it dwarfs the rest.
    pub fn remove_dilation(
        &self,
        (tree, layout): (&Tree<D>, &Layout<D>),
        [residual, excess, x]: [&[f64]; 3],
        left: &mut Field,
    ) {
        fit(left, layout.length);
        let (kinds, capacity) = (layout.kinds(false), self.capacity);
        sweep(
            tree.groups(),
            [&mut *left],
            #[inline(always)]
            |group, [left]: &mut [Lanes<f64, D>; 1]| {
                let carried = by_kind(capacity, Lanes::load(kinds, group))
                    * Lanes::load(x, group)
                    * factors(&self.variation.carried, group);
                *left = Lanes::load(residual, group) - carried * Lanes::load(excess, group);
            },
        );
        for (_, phase, &Stencil { slot, .. }) in self.solved_rows(layout) {
            left[slot] = residual[slot]
                - capacity[phase] * x[slot] * excess[slot] * factor(&self.variation.carried, slot);
        }
    }

    pub fn precondition(
        &self,
        (tree, layout): (&Tree<D>, &Layout<D>),
        space: &mut PreconditionerSpace,
        (residual, weights): (&[f64], &[f64]),
        direction: &mut [f64],
    ) {
        if !self.equation.is_solved.liquid && !self.equation.is_solved.gas {
            return direction.fill(0.0);
        }
        fit(&mut space.lumped, tree.slots());
        keep_solved(tree, weights, |group, _| Lanes::load(residual, group), &mut space.lumped);
        for (_, phase, stencil) in self.solved_rows(layout).filter(|row| weights[row.2.slot] > 0.0)
        {
            let drained = self.draining(phase, stencil).1 * residual[stencil.slot];
            space.lumped[stencil.probe.0] += drained;
            space.lumped[stencil.cell] +=
                if stencil.slot == stencil.cell { 0.0 } else { residual[stencil.slot] } - drained;
        }
        self.operator.cycle(tree, &mut space.cycle, &space.lumped, direction);
        space.rows.clear();
        for (_, phase, stencil) in self.solved_rows(layout) {
            let (facet, probe) = (direction[stencil.cell], direction[stencil.probe.0]);
            let (total, drained) = self.draining(phase, stencil);
            let slope = (probe - facet) / stencil.probe.1;
            let own = if weights[stencil.slot] > 0.0 {
                residual[stencil.slot] / total.max(self.diagonal(phase, stencil))
            } else {
                0.0
            };
            space.rows.push(drained * (facet + slope * stencil.centre_depth) + own);
        }
        if layout.far.is_some() || self.equation.is_solved != (PerPhase { liquid: true, gas: true })
        {
            keep_solved(tree, weights, |_, value| value, direction);
        }
        direction[tree.slots()..].fill(0.0);
        for ((_, _, stencil), &estimate) in self.solved_rows(layout).zip(&space.rows) {
            direction[stencil.slot] = estimate;
        }
        self.find_facet_gradients(layout, direction, &mut space.rows);
        for _ in 0..CUT_ROW_SWEEPS {
            for ((_, phase, stencil), &gradient) in self.solved_rows(layout).zip(&space.rows) {
                let (slot, conductivity) =
                    (stencil.slot, self.conductivity_at(phase, stencil.slot));
                let leaving: f64 = stencil
                    .links()
                    .iter()
                    .map(|link| link.conductance * link.fall::<D>(slot, direction))
                    .sum();
                let stored = self.inertia_at(phase, slot)
                    * stencil.volume
                    * (direction[slot] - stencil.centroid_offset * gradient);
                let left =
                    residual[slot] - stored + conductivity * (stencil.area * gradient - leaving);
                direction[slot] = if weights[slot] > 0.0 {
                    direction[slot] + left / self.diagonal(phase, stencil)
                } else {
                    0.0
                };
            }
        }
    }

    /// For each solved cut row, the gradient out of its phase under the linear, homogeneous condition.
    fn find_facet_gradients(&self, layout: &Layout<D>, x: &[f64], gradients: &mut Vec<f64>) {
        let is_solved = self.equation.is_solved;
        gradients.clear();
        gradients.resize(
            layout.facet_count() * (usize::from(is_solved.liquid) + usize::from(is_solved.gas)),
            0.0,
        );
        let gas_rows = layout.facet_count() * usize::from(is_solved.liquid);
        for (place, (liquid, gas)) in
            layout.stencils.liquid.iter().zip(&layout.stencils.gas).enumerate()
        {
            if is_solved.liquid && is_solved.gas {
                let conductances = [
                    self.conductivity_at(Phase::Liquid, liquid.slot) * liquid.closeness,
                    self.conductivity_at(Phase::Gas, gas.slot) * gas.closeness,
                ];
                let step = (self.film_correction(gas, x) - self.film_correction(liquid, x))
                    / (conductances[0] + conductances[1]).max(f64::MIN_POSITIVE);
                if conductances[0] * conductances[1] > 0.0 {
                    gradients[place] = liquid.closeness * conductances[1] * step;
                    gradients[gas_rows + place] = -gas.closeness * conductances[0] * step;
                }
            } else if is_solved.liquid != is_solved.gas {
                let (phase, stencil) =
                    if is_solved.liquid { (Phase::Liquid, liquid) } else { (Phase::Gas, gas) };
                gradients[place] = -self.film_correction(stencil, x)
                    / (stencil.closeness.recip() + self.resisting_length(phase));
            }
        }
        if let Some(far) =
            layout.far.as_ref().filter(|_| !self.fills_box() && is_solved[layout.ambient])
        {
            gradients.extend(far.stencils.iter().map(|stencil| {
                -self.film_correction(stencil, x) / (stencil.closeness.recip() + far.length())
            }));
        }
    }
}

#[inline(always)]
fn keep_solved<const D: usize>(
    tree: &Tree<D>,
    weights: &[f64],
    value: impl Fn(usize, Lanes<f64, D>) -> Lanes<f64, D> + Sync,
    field: &mut [f64],
) {
    sweep(
        tree.groups(),
        [field],
        #[inline(always)]
        |group, [kept]| *kept = Lanes::load(weights, group).mask(value(group, *kept)),
    );
}
