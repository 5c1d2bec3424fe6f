//! The velocity of a cell that the heavy phase has just left.
//!
//! A cut cell moves with its heavy phase. If it kept that velocity once it is all gas, a wave or a
//! drop would shed a cell's depth of dragged gas, however thin the true boundary layer is. So the
//! cell takes the value that the gas beside it extends to there, and the heavy phase takes the
//! momentum that this frees.

use smallvec::SmallVec;
use stilla_tree::Lanes;

use super::vof::Advection;
use crate::base::linear::{slices, slices_mut};
use crate::base::phase::{PerPhase, Phase};
use crate::base::vector::VectorField;
use crate::geometry::normal::estimate_normal;

/// A cell with less than this of the heavy phase counts as free of it. It is a chosen margin over the
/// wisps that the sweeps leave.
const TRACE: f64 = 1e-6;

/// The line through a neighbour and the cell beyond it gives this change of a cell's `own` value. It
/// goes no farther than to the neighbour's value.
fn extended(own: f64, neighbour: f64, beyond: f64) -> f64 {
    let gap = neighbour - own;
    (gap - (beyond - neighbour)).clamp(gap.min(0.0), gap.max(0.0))
}

impl<const D: usize> Advection<'_, D> {
    /// Must follow the advection of momentum. `fraction` is that after the sweeps. The velocity's
    /// copies of other ranks' cells are left stale.
    pub fn release(
        &self,
        densities: PerPhase<f64>,
        fraction: &[f64],
        velocity: &mut VectorField<D>,
    ) {
        let (tree, before) = (self.tree, self.fraction_before());
        let heavy = if densities.gas > densities.liquid { Phase::Gas } else { Phase::Liquid };
        // Between phases of like density a cut cell belongs to neither.
        let contrast = (1.0 - densities[heavy.other()] / densities[heavy]).powi(2);
        let mut released = tree.marked_cells(
            tree.depth(),
            #[inline(always)]
            move |group| {
                let [was, is] = [before, fraction]
                    .map(|field| Lanes::load(field, group) * heavy.outward() + heavy.share(0.0));
                tree.volumes(group).mask((was - TRACE).min(-is + TRACE))
            },
        );
        released.retain(|&cell| tree.is_near(cell));
        tree.refresh(slices_mut(velocity));
        let is_light = |cell| heavy.share(before[cell]).max(heavy.share(fraction[cell])) <= TRACE;
        let changes = Vec::from_iter(
            released
                .iter()
                .map(|&cell| self.to_light_phase((cell, heavy), is_light, slices(velocity))),
        );
        let mass = |cell: usize| densities.mix(fraction[cell]) * tree.volume(cell);
        for (&cell, change) in released.iter().zip(changes) {
            let beside = (0..2 * D).map(|side| tree.step(cell, side / 2, side % 2 == 1));
            let heirs: SmallVec<[(usize, f64); 6]> = beside
                .filter(|&next| tree.is_leaf(next))
                .map(|next| (next, heavy.share(fraction[next])))
                .collect();
            let inertia: f64 = heirs.iter().map(|&(heir, share)| share * mass(heir)).sum();
            if heirs.iter().all(|&(_, share)| share <= TRACE) {
                continue;
            }
            for (component, change) in velocity.iter_mut().zip(change) {
                component[cell] += contrast * change;
                for &(heir, share) in &heirs {
                    component[heir] -= contrast * change * mass(cell) * share / inertia;
                }
            }
        }
    }

    /// The change that the light phase ahead of a cell asks for. Each axis counts by its part of the
    /// last normal.
    fn to_light_phase(
        &self,
        (cell, heavy): (usize, Phase),
        is_light: impl Fn(usize) -> bool,
        velocity: [&[f64]; D],
    ) -> [f64; D] {
        let tree = self.tree;
        let normal: [f64; D] = estimate_normal(&tree.block_about(self.fraction_before(), cell));
        let (mut change, mut total) = ([0.0; D], 0.0_f64);
        for (axis, part) in normal.into_iter().enumerate() {
            let ahead = |from: usize| {
                Some(tree.step(from, axis, part * heavy.outward() > 0.0))
                    .filter(|&next| tree.is_leaf(next) && is_light(next))
            };
            if let Some(next) = ahead(cell) {
                let beyond = ahead(next).unwrap_or(next);
                for (change, own) in change.iter_mut().zip(velocity) {
                    *change += part * part * extended(own[cell], own[next], own[beyond]);
                }
                total += part * part;
            }
        }
        // A direction that hardly leaves the surface says little about the phase beyond it.
        change.map(|sum| sum / total.max(1.0 / D as f64))
    }
}
