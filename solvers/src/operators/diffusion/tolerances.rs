//! The residual that a solve may leave: in each row, and as a mean over the rows that
//! [share theirs](super::dispersal).

use stilla_tree::{Lanes, Scratch, Shared, Tree, for_each_axis};

use super::block::Block;
use super::equation::{Equation, Role};
use super::layout::{Layout, by_kind};
use super::rows::CutRow;
use super::stencils::SLIVER;
use crate::base::linear::slices;
use crate::base::phase::{PerPhase, Phase};

/// A sliver's value is only carried to the next step, so it may be this many times less exact. It
/// is a chosen factor: a smaller one spends iterations on cells that hold almost nothing.
const SLIVER_LENIENCY: f64 = 30.0;

/// Keeps squares within single precision where one phase has next to no span.
const LARGEST_METRIC: f64 = 1e10;

/// The relative noise of a row's terms, some fifty times that of one number. No residual is asked
/// to fall below it.
const ROUND_OFF: f64 = 1e-14;

/// The least residual allowed in a cut row, as a share of a whole cell's. It is a chosen floor, so
/// that a row with almost no diagonal does not hold up the solve.
const LEAST_ALLOWANCE: f64 = 1e-3;

/// The least D τ / size² of a cell whose leaves share a scalar's residual. Diffusion then crosses
/// that cell within the stage.
const LEAST_FOURIER_NUMBER: f64 = 1.0;
/// Each of those leaves may have this share of the tolerance as an error of its own. The facets'
/// fluxes are differences between cells, and need that much less.
const ROUGH_ERROR: f64 = 0.1;

/// The leaves share the potential's residual within cells so many levels above the finest.
const EXCESS_LEVELS: u32 = 4;
/// Each leaf may have this many times the tolerance, which is about what cancels among so many, but
/// no more than the second share of its volume.
const ROUGH_EXCESS: f64 = 100.0;
const LARGEST_EXCESS: f64 = 1e-3;
/// The share of the tolerance that is left to the mean over such a cell. Means add up from step to
/// step, and this keeps the sum of a phase's fractions within 1e-4 over a whole life.
const MEAN_EXCESS: f64 = 0.3;

/// What is allowed of a dispersed residual, per volume.
#[derive(Clone, Copy)]
pub(super) struct Allowance {
    pub in_cells: f64,
    pub in_whole: f64,
}

/// For one of the `blocks`. An excess of volume dilutes each field by its base value, unless a
/// density is diluted with them.
pub(super) fn allowance<const D: usize>(
    tree: &Tree<D>,
    (blocks, part): (&[Block<D>], usize),
    phase: Phase,
) -> Allowance {
    let allowed = |share: f64| blocks[part].allowed_per_volume(tree, phase, share);
    if !blocks[part].fills_box() {
        return Allowance { in_cells: allowed(1.0), in_whole: f64::INFINITY };
    }
    let has_density = blocks.iter().any(|block| block.equation.role == Role::Mass);
    let diluted = blocks[..part].iter().filter(|own| own.equation.is_solved[phase] && !has_density);
    let dilution =
        |own: &Block<D>| own.allowed_per_volume(tree, phase, 1.0) / own.base_content()[phase].abs();
    Allowance {
        in_cells: diluted.map(dilution).fold(allowed(MEAN_EXCESS), f64::min),
        in_whole: allowed(blocks[part].equation.net_share),
    }
}

impl<const D: usize> Block<D> {
    /// That of the cells whose leaves share a phase's residual, if any do. A body's own scalars share
    /// none: the error of its mean must not hide behind another body's.
    pub fn dispersal_level(&self, tree: &Tree<D>, layout: &Layout<D>, phase: Phase) -> Option<u32> {
        if self.fills_box() {
            return Some(tree.depth().saturating_sub(EXCESS_LEVELS).max(1));
        }
        (1..tree.depth()).filter(|_| phase == layout.ambient).find(|&level| {
            self.fourier_number(phase, tree.extent().cell_size(level)) >= LEAST_FOURIER_NUMBER
        })
    }

    /// The mean residual for a `share` of the tolerance, with the round-off of the finest cells.
    fn allowed_per_volume(&self, tree: &Tree<D>, phase: Phase, share: f64) -> f64 {
        let Equation { tolerance, magnitude, scale, capacity, .. } = self.equation;
        let size = tree.extent().cell_size(tree.depth());
        let diagonal =
            self.inertia[phase] + 2.0 * D as f64 * self.conductivity[phase] / size.powi(2);
        let content = tolerance[phase] * if self.fills_box() { 1.0 } else { capacity[phase] };
        share * content / self.stage_length + diagonal * ROUND_OFF * magnitude[phase] / scale[phase]
    }

    /// Where no mass moves. A stiff phase magnifies a rough error in its residual, and smooths that away
    /// in the next step. It may keep that much, up to what the other phase is allowed, which is more
    /// only if this one is nearly uniform.
    fn tolerance_of_content(&self, tree: &Tree<D>, phase: Phase) -> f64 {
        let Equation { tolerance, scale, .. } = self.equation;
        let size = tree.extent().cell_size(tree.depth());
        let magnified = 2.0 * D as f64 * self.fourier_number(phase, size) * tolerance[phase];
        let other = tolerance[phase.other()] / scale[phase.other()] * scale[phase];
        magnified.min(other).max(tolerance[phase])
    }

    /// One over the residual allowed in each row; zero where nothing is solved. Also gives a metric,
    /// which weighs an error against its field's span, so that the fields pull on each other about equally.
    pub fn weigh(
        &self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        has_potential: bool,
        may_disperse: bool,
    ) -> (Scratch, Scratch<f32>) {
        let Equation { capacity, tolerance, magnitude, scale, span, .. } = self.equation;
        let per_volume = self.equation.solved_only(PerPhase::from_fn(|phase| {
            let by_row = match (self.fills_box(), may_disperse) {
                (true, true) => (ROUGH_EXCESS * tolerance[phase]).min(LARGEST_EXCESS),
                (true, false) => tolerance[phase],
                (false, _) if has_potential => tolerance[phase] * capacity[phase],
                (false, _) => self.tolerance_of_content(tree, phase) * capacity[phase],
            };
            by_row / self.stage_length
        }));
        let per_span = PerPhase::from_fn(|phase| {
            (self.unit() * scale[phase] / span[phase]).min(LARGEST_METRIC)
        });
        let round_off = PerPhase::from_fn(|phase| ROUND_OFF * magnitude[phase] / scale[phase]);
        // The error that each unknown may have by itself, whatever that makes of its content.
        let rough = PerPhase::from_fn(|phase| {
            let is_dispersed = may_disperse
                && !self.fills_box()
                && self.dispersal_level(tree, layout, phase).is_some();
            round_off[phase]
                + f64::from(is_dispersed) * ROUGH_ERROR * tolerance[phase] / scale[phase]
        });
        let (mut weights, mut metric) =
            (tree.scratch_of(layout.length), tree.scratch_of(layout.length));
        let (kinds, stored, faces) = (
            layout.kinds(self.coverage()),
            &self.operator.capacity[..],
            slices(&self.operator.conductances),
        );
        let unit = self.operator.unit;
        tree.sweep(
            tree.own_groups(),
            [&mut weights],
            #[inline(always)]
            move |group, [weight]| {
                let (kind, mut diagonal) = (Lanes::load(kinds, group), Lanes::load(stored, group));
                for_each_axis!(axis, D, {
                    let both =
                        Lanes::load(faces[axis], group) + tree.above(faces[axis], group, axis);
                    diagonal += both.widen() * unit;
                });
                let allowed = tree.volumes(group) * by_kind(per_volume, kind);
                *weight =
                    allowed.mask(Lanes::splat(1.0) / (allowed + diagonal * by_kind(rough, kind)));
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
            |CutRow { phase, stencil, is_far, .. }| {
                let (whole, diagonal) = (tree.volume(stencil.cell), self.diagonal(phase, stencil));
                // A sliver passes its residual on but keeps its value, which must then be about right.
                let held = if self.fills_box() {
                    1.0
                } else {
                    (diagonal / (self.inertia[phase] * whole)).clamp(LEAST_ALLOWANCE, 1.0)
                        * if stencil.share < SLIVER { SLIVER_LENIENCY } else { 1.0 }
                };
                let noise = if is_far { round_off[phase] } else { rough[phase] }
                    * (diagonal + self.conductivity[phase] * stencil.whole_conductance);
                shared.0.set(
                    stencil.slot,
                    if diagonal > 0.0 && !stencil.is_speck {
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
