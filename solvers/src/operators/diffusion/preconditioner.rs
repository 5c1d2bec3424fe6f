//! One multigrid cycle for both phases of a scalar.
//!
//! The cycle sees one continuous field, whose value in a cut cell is the facet's. A cut cell's
//! residual goes to its probe cell, as it does in the exact operator, where the facet's flux ignores
//! the cell's own value. Its two unknowns are then recovered from their own rows.

use stilla_tree::{Lanes, Scratch, Shared, Span, Tree};

use super::block::Block;
use super::equation::{factor, factors};
use super::layout::{Layout, Reach, by_kind};
use super::relaxation::Estimate;
use super::rows::CutRow;
use super::stencils::Stencil;
use crate::base::linear::Multigrid;
use crate::base::phase::{PerPhase, Phase};

#[derive(Debug)]
pub(super) struct Preconditioner<const D: usize> {
    /// With what its coefficients are multiplied by. None if nothing is solved.
    cycle: Option<(Multigrid<D>, f64)>,
    /// One over the residual allowed in each row; zero where nothing is solved.
    pub weights: Scratch,
}

/// The potential's excess of volume, and the values `x` that it carries in. The potential's own
/// correction will remove that from a scalar's residual. The base value's part is out already.
#[derive(Clone, Copy)]
pub(super) struct Dilation<'a> {
    pub excess: &'a [f64],
    pub x: &'a [f64],
}

impl Dilation<'_> {
    #[inline(always)]
    fn at<const D: usize>(self, block: &Block<D>, phase: Phase, slot: usize) -> f64 {
        let carried = factor(&block.variation.carried, slot);
        (block.capacity[phase] * self.x[slot] * carried - block.base_content()[phase])
            * self.excess[slot]
    }
}

impl<const D: usize> Preconditioner<D> {
    /// What a cut row's correction is to remove.
    #[inline(always)]
    pub fn left_in_row(
        &self,
        block: &Block<D>,
        (residual, dilation): (&[f64], Option<Dilation>),
        phase: Phase,
        slot: usize,
    ) -> f64 {
        let dilated = dilation.map_or(0.0, |own| own.at(block, phase, slot));
        if self.weights[slot] > 0.0 { residual[slot] - dilated } else { 0.0 }
    }

    pub fn new(tree: &Tree<D>, layout: &Layout<D>, block: &Block<D>, weights: Scratch) -> Self {
        let is_solved = block.equation.is_solved != PerPhase::default();
        Self { cycle: is_solved.then(|| block.multigrid(tree, layout)), weights }
    }

    /// Roughly the correction that removes `residual`, and any further `sources` in the cut rows. It
    /// is in the block's unit.
    pub fn estimate(
        &self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        block: &Block<D>,
        (residual, dilation): (&[f64], Option<Dilation>),
        sources: &[f64],
    ) -> Estimate {
        let Some((multigrid, scale)) = &self.cycle else { return Estimate::default() };
        let (weights, per_unit, scale) = (&self.weights[..], block.unit().recip(), *scale);
        let (kinds, capacity, carried) =
            (layout.kinds(block.coverage()), block.capacity, &block.variation.carried[..]);
        let (base, mut correction) = (block.base_content(), tree.scratch_of(layout.length));
        let (mut lumped, mut rows) =
            (tree.scratch_in_cells(), tree.scratch_of(2 * layout.cut_row_count()));
        tree.sweep(
            tree.own_groups(),
            [&mut lumped],
            #[inline(always)]
            move |group, [lumped]| {
                let (kind, mut left) = (Lanes::load(kinds, group), Lanes::load(residual, group));
                if let Some(Dilation { excess, x }) = dilation {
                    let content =
                        by_kind(capacity, kind) * Lanes::load(x, group) * factors(carried, group);
                    left -= (content - by_kind(base, kind)) * Lanes::load(excess, group);
                }
                *lumped = (Lanes::load(weights, group) * kind.abs())
                    .mask(left * (scale * per_unit))
                    .narrow();
            },
        );
        // The second half holds the rows' first guesses until it is needed for their diagonals.
        let (lefts, values) = rows.split_at_mut(layout.cut_row_count());
        let (lefts, values, shared) =
            (Shared::new(lefts), Shared::new(values), Shared::new(&mut lumped));
        layout.scatter(
            block.coverage(),
            Reach::Probe,
            #[inline(always)]
            |CutRow { index, phase, stencil, .. }| {
                if !block.equation.is_solved[phase] {
                    return;
                }
                let source = sources.get(index).filter(|_| weights[stencil.slot] > 0.0);
                let own = self.left_in_row(block, (residual, dilation), phase, stencil.slot);
                let left = (own + source.unwrap_or(&0.0)) * per_unit;
                lefts.set(index, left);
                let drained = block.to_probe(phase, stencil).1 * left;
                shared.add(stencil.probe, (scale * drained) as f32);
                shared.add(stencil.cell, (scale * (left - drained)) as f32);
            },
        );
        multigrid.cycle(tree, 0, lumped, &mut correction);
        tree.refresh([&mut correction[..]]);

        let continuous = &correction[..];
        block.each_solved_row(
            layout,
            #[inline(always)]
            |CutRow { index, phase, stencil, .. }| {
                let (facet, probe) = (continuous[stencil.cell], continuous[stencil.probe]);
                let (total, drained) = block.to_probe(phase, stencil);
                let own = lefts.get(index) / total.max(block.diagonal(phase, stencil));
                values.set(
                    index,
                    drained * f64::from(facet + (probe - facet) * stencil.centre_depth) + own,
                );
            },
        );
        tree.sweep(
            Span::from(tree.groups()).with_far_copies(),
            [&mut correction],
            #[inline(always)]
            move |group, [correction]| {
                *correction = Lanes::load(weights, group).mask(correction.widen()).narrow();
            },
        );
        tree.clear(tree.ghosts().end..layout.length >> D, &mut correction);
        let shared = Shared::new(&mut correction);
        block.each_solved_row(
            layout,
            #[inline(always)]
            |row| shared.set(row.stencil.slot, values.get(row.index) as f32),
        );
        layout.slot_border.refresh([&mut correction[..]], 1);
        let x = &correction[..];
        block.each_facet_gradient(
            layout,
            x,
            #[inline(always)]
            |index, phase, stencil, gradient| {
                let (inertia, conductivity) = (
                    block.inertia_at(phase, stencil.slot),
                    block.conductivity_at(phase, stencil.slot),
                );
                lefts.add(
                    index,
                    gradient
                        * (conductivity * stencil.area
                            + inertia * stencil.volume * stencil.centroid_offset),
                );
                values.set(
                    index,
                    if weights[stencil.slot] > 0.0 {
                        block.diagonal(phase, stencil).recip()
                    } else {
                        0.0
                    },
                );
            },
        );
        Estimate { correction, rows }
    }
}

impl<const D: usize> Block<D> {
    /// The conductance that takes a cut row's residual deeper into its phase, and the share it takes.
    #[inline(always)]
    fn to_probe(&self, phase: Phase, stencil: &Stencil<D>) -> (f64, f64) {
        let conductance = self.conductivity_at(phase, stencil.slot) * stencil.area / stencil.size;
        let total =
            conductance + self.inertia_at(phase, stencil.slot) * stencil.volume + f64::MIN_POSITIVE;
        (total, conductance / total)
    }

    /// A correction is zero on the held walls.
    #[inline(always)]
    pub fn film_of_correction(&self, stencil: &Stencil<D>, x: &[f32]) -> f64 {
        let held = |axis: usize, side: usize| self.equation.walls[axis][side].map(|_| 0.0);
        stencil.film_value(|slot| f64::from(x[slot]), held)
    }

    /// Visits each solved cut row with the gradient out of its phase under the linear, homogeneous condition.
    #[inline(always)]
    fn each_facet_gradient(
        &self,
        layout: &Layout<D>,
        x: &[f32],
        visit: impl Fn(usize, Phase, &Stencil<D>, f64) + Sync,
    ) {
        let is_solved = self.equation.is_solved;
        let film = |stencil: &Stencil<D>| self.film_of_correction(stencil, x);
        self.each_solved_row(
            layout,
            #[inline(always)]
            |CutRow { index, phase, place, is_far, stencil }| {
                let resisting = match &layout.far {
                    Some(far) if is_far => far.length(),
                    _ if !is_solved[phase.other()] => self.resisting_length(phase),
                    _ if phase == Phase::Gas => return,
                    _ => {
                        let both =
                            [(phase, stencil), (Phase::Gas, layout.stencil(Phase::Gas, place))];
                        let [liquid, gas] = both.map(|(phase, own)| {
                            self.conductivity_at(phase, own.slot) * own.gradient_coefficient
                        });
                        let step = if liquid * gas > 0.0 {
                            (film(both[1].1) - film(stencil)) / (liquid + gas)
                        } else {
                            0.0
                        };
                        visit(index, phase, stencil, stencil.gradient_coefficient * gas * step);
                        return visit(
                            index + 1,
                            Phase::Gas,
                            both[1].1,
                            -both[1].1.gradient_coefficient * liquid * step,
                        );
                    }
                };
                visit(
                    index,
                    phase,
                    stencil,
                    -film(stencil) / (stencil.gradient_coefficient.recip() + resisting),
                );
            },
        );
    }
}
