//! Bounded face values for convection that outruns diffusion within a cell.
//!
//! With U the upwind cell, B the one behind it and A the one ahead, the face has the third-order
//! value, within the bounds of the universal limiter (Leonard 1991):
//!
//! ```text
//! φ_face = φ_U + (φ_A - φ_U) / 3 + (φ_U - φ_B) / 6
//! φ_face - φ_U  between 0 and both  φ_A - φ_U  and  (1/Co - 1) (φ_U - φ_B)
//! ```
//!
//! Co is the cell's Courant number. A cut cell's facet counts among its values, so a layer that is
//! thinner than a cell stays at the interface while that moves through the mesh.
//!
//! The increments φ_face - φ_U are found once, at the start of a step. They are of the order of a
//! cell, so that lag is an error of second order, and the implicit operator stays linear and upwind.

use stilla_tree::{Lanes, Reflection, Scratch, Shared, Tree};

use super::block::Block;
use super::convection::Convection;
use super::crossing::Crossing;
use super::equation::{Coverage, Role};
use super::layout::Layout;
use super::rows::CutRow;
use super::stage::Diffusion;
use crate::base::phase::{PerPhase, Phase};

/// The cell Péclet number from which a field is reconstructed. The increments act only above 2, but
/// this is judged from the last step's flow and the reference properties.
const LEAST_PECLET: f64 = 1.0;
/// The least bound on an increment, over the difference behind. A straight profile needs this much,
/// so steps that pass the Courant limit on a settled field stay second order.
const LEAST_SLOPE: f64 = 0.5;
/// A phase that fills less of a cell has too rough a mean, and takes its facet's value.
const LEAST_SHARE: f64 = 1e-3;

/// One scalar in one phase, by cell. The three values differ only in cut cells.
struct Profile {
    mean: Scratch,
    centre: Scratch,
    facet: Scratch,
    /// Of the cell that the phase fills.
    share: Scratch,
    /// The volume that passes in the step, over that which the cell holds.
    courant: Scratch,
    /// How far the flow through the frozen facet takes the value by the middle of the step.
    drift: Scratch,
}

/// What the profiles of a step have in common.
#[derive(Clone, Copy)]
struct Step<'a, const D: usize> {
    tree: &'a Tree<D>,
    layout: &'a Layout<D>,
    dt: f64,
    /// Volume per time through each slot's faces.
    throughput: &'a [f64],
}

impl<const D: usize> Diffusion<D> {
    /// Finds the faces' increments for a step of `dt`, from the centred guess and each equation's
    /// `means`. A field whose cells diffusion crosses faster than the flow needs none.
    pub fn reconstruct<'a>(
        &mut self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        dt: f64,
        means: impl Fn(usize) -> PerPhase<&'a [f64]>,
    ) {
        let Some(potential) = self.balance.potential() else { return };
        let (blocks, x) = (&mut self.balance.blocks, &mut self.solution[potential]);
        blocks[potential].operator.fill_ghosts(tree, x);
        let throughput =
            Convection::new(tree, layout, &blocks[potential], x, None).throughput(tree, layout);
        let step = Step { tree, layout, dt, throughput: &throughput };
        let (mut rivals, count) = (step.rival_diffusivities(), blocks.len());
        // A given circulation crosses many cells in a step, which leaves lagged increments stale.
        if self.balance.stirring.is_some() {
            rivals.liquid = 0.0;
        }
        // The species go together, since their fractions may have to sum to one.
        let is_steep = |role: Role| {
            PerPhase::from_fn(|phase| {
                let mut alike = blocks.iter().map(|block| &block.equation);
                alike.any(|own| {
                    own.role == role
                        && own.is_solved[phase]
                        && rivals[phase] * own.capacity[phase]
                            > LEAST_PECLET * own.conductivity[phase]
                })
            })
        };
        let steep = [Role::Species, Role::Heat].map(|role| (role, is_steep(role)));
        for (index, block) in blocks.iter_mut().enumerate() {
            // The gas first, which borrows the liquid's slots in the cut cells.
            for phase in [Phase::Gas, Phase::Liquid] {
                let is_wanted = |&(role, is_steep): &(Role, PerPhase<bool>)| {
                    role == block.equation.role && is_steep[phase]
                };
                if block.equation.is_solved[phase] && steep.iter().any(is_wanted) {
                    let facet = |place: usize| {
                        [index, potential].map(|at| &self.balance.crossings[place * count + at])
                    };
                    let (scale, x) = (block.equation.scale[phase], &self.solution[index]);
                    let profile = step.profile(phase, means(index)[phase], (x, scale), facet);
                    step.find_increments(phase, &profile, block);
                }
            }
            if !block.increments.is_empty() {
                layout.refresh(tree, &mut block.increments);
                step.cross_jumps(&self.solution[index], &mut block.increments);
            }
        }
        for phase in Phase::BOTH {
            if self.balance.without_carrier[phase].is_some() {
                step.keep_sum_of_fractions(phase, blocks);
            }
        }
    }
}

impl<const D: usize> Step<'_, D> {
    /// In each phase, the largest product of a regular cell's size and speed.
    fn rival_diffusivities(self) -> PerPhase<f64> {
        let (tree, kinds) = (self.tree, self.layout.kinds(Coverage::InsideFarField));
        PerPhase::from_fn(|phase| {
            tree.ranks().max(tree.largest_own(tree.groups(), |group| {
                let volume =
                    (Lanes::load(kinds, group) * phase.outward()).mask(tree.volumes(group));
                volume.mask(Lanes::load(self.throughput, group) * tree.size(group).powi(2) / volume)
            }))
        })
    }

    /// `crossings(place)` has this scalar's and the potential's.
    fn profile<'a>(
        self,
        phase: Phase,
        means: &[f64],
        (x, scale): (&[f64], f64),
        crossings: impl Fn(usize) -> [&'a Crossing; 2] + Sync,
    ) -> Profile {
        let Self { tree, layout, dt, throughput } = self;
        let kinds = layout.kinds(Coverage::InsideFarField);
        let mut fields: [Scratch; 6] = std::array::from_fn(|_| tree.zeros());
        tree.sweep(
            tree.own_groups(),
            fields.each_mut().map(|field| &mut field[..]),
            |group, [mean, centre, facet, share, courant, _]| {
                let volume =
                    (Lanes::load(kinds, group) * phase.outward()).mask(tree.volumes(group));
                *mean = volume.mask(Lanes::load(means, group));
                (*centre, *facet, *share) = (*mean, *mean, volume.mask(Lanes::splat(1.0)));
                *courant = volume.mask(Lanes::load(throughput, group) * dt / volume);
            },
        );
        let shared = fields.each_mut().map(|field| Shared::new(field));
        layout.each_cut_row(Coverage::InsideFarField, |row| {
            let (CutRow { stencil, .. }, cell) = (row, row.stencil.cell);
            if row.phase != phase || !tree.owns(cell) {
                return;
            }
            let (facet, entering) = if row.is_far {
                (means[cell], 0.0)
            } else {
                let [own, potential] = crossings(row.place);
                (own.value[phase], stencil.area * potential.inflow[phase])
            };
            let mean = if stencil.share < LEAST_SHARE { facet } else { means[cell] };
            let centre = mean + (x[stencil.slot] * scale - means[cell]);
            let share = stencil.share.max(LEAST_SHARE);
            let per_volume = dt / (share * tree.volume(cell));
            let courant = (throughput[stencil.slot] + 0.5 * entering.abs()) * per_volume;
            // A cell that is flushed within the step passes on what enters, whatever its increments.
            let renewed = entering * per_volume;
            let drift = 0.5 * (facet - mean) * renewed / renewed.powi(2).max(1.0);
            let values = [mean, centre, facet, share, courant, drift];
            shared.iter().zip(values).for_each(|(field, value)| field.set(cell, value));
        });
        let [mut mean, mut centre, mut facet, mut share, courant, drift] = fields;
        for field in [&mut mean, &mut centre, &mut facet, &mut share] {
            tree.fill(field, &[[Reflection::EVEN; 2]; D]);
        }
        // A ghost extrapolates, and may pass the values that are to bound a face.
        for bounds in [&mut mean, &mut facet].map(|field| Shared::new(field)) {
            tree.each_jump_on(2..=tree.depth(), |jump| {
                let coarse = bounds.get(jump.coarse());
                jump.seam.faces().for_each(|(_, ghost, _)| bounds.set(ghost, coarse));
            });
        }
        Profile { mean, centre, facet, share, courant, drift }
    }

    /// Sets the block's increments in this rank's own rows of one phase.
    fn find_increments(self, phase: Phase, profile: &Profile, block: &mut Block<D>) {
        let Self { tree, layout, .. } = self;
        let per_scale = block.equation.scale[phase].recip();
        block.increments.resize_with(2 * D, || tree.zeros_of(layout.length));
        for (axis, sides) in block.increments.chunks_mut(2).enumerate() {
            let [lower, upper] = sides else { unreachable!("an axis has two sides") };
            tree.sweep_along(
                axis,
                tree.own_groups(),
                [&mut lower[..], &mut upper[..]],
                #[inline(always)]
                |axis, group, [lower, upper]| {
                    let own = profile.cells(|field| Lanes::<f64, D>::load(field, group));
                    let holds = tree.volumes(group).mask(own.share);
                    if holds.largest() <= 0.0 {
                        return;
                    }
                    let below = profile.cells(|field| tree.below(field, group, axis));
                    let above = profile.cells(|field| tree.above(field, group, axis));
                    let slope = (Lanes::splat(1.0) / Lanes::load(&profile.courant, group) - 1.0)
                        .max(Lanes::splat(LEAST_SLOPE))
                        .min(Lanes::splat(f64::MAX));
                    let start = own.centre + Lanes::load(&profile.drift, group);
                    for (increment, behind, ahead) in [(lower, above, below), (upper, below, above)]
                    {
                        let face = own.face_value(start, behind, ahead, slope);
                        *increment = holds.if_positive((face - start) * per_scale, *increment);
                    }
                },
            );
        }
        for increments in block.increments.iter_mut().filter(|_| phase == Phase::Gas) {
            for row in layout.cut_rows(Coverage::InsideFarField).filter(|row| row.phase == phase) {
                increments[row.stencil.slot] = std::mem::take(&mut increments[row.stencil.cell]);
            }
        }
    }

    /// Gives each ghost at a level jump the coarse leaf's increment. It varies along the jump as the
    /// fine cells do, as far as the faces stay within the values on both sides.
    fn cross_jumps(self, x: &[f64], increments: &mut [Scratch]) {
        for (side, increments) in increments.iter_mut().enumerate() {
            let increments = Shared::new(increments);
            self.tree.each_jump(side / 2, |jump| {
                if usize::from(jump.seam.upper) == side % 2 {
                    return;
                }
                let (coarse, mean) = (x[jump.coarse()], jump.seam.mean(|cell| x[cell]));
                let increment = increments.get(jump.coarse());
                let room = |sign: f64| {
                    let fine = jump.seam.faces().map(|(cell, ..)| sign * (x[cell] - mean));
                    let spread = fine.fold(f64::MIN_POSITIVE, f64::max);
                    let bound = (sign * (mean - coarse) + spread).max(0.0);
                    (bound - sign * increment) / spread
                };
                let kept = room(1.0).min(room(-1.0)).clamp(0.0, 1.0);
                for (cell, ghost, _) in jump.seam.faces() {
                    increments.set(ghost, increment + kept * (x[cell] - mean));
                }
            });
        }
    }

    /// Makes the species' increments cancel in a phase with no carrier. Those of the prevailing sign
    /// shrink, so that all stay within their bounds.
    fn keep_sum_of_fractions(self, phase: Phase, blocks: &mut [Block<D>]) {
        let mut species = Vec::from_iter(blocks.iter_mut().filter(|block| {
            block.equation.role == Role::Species
                && block.equation.is_solved[phase]
                && !block.increments.is_empty()
        }));
        if species.is_empty() {
            return;
        }
        let (tree, kinds) = (self.tree, self.layout.kinds(Coverage::InsideFarField));
        let regular = (0..tree.slots()).filter(|&slot| kinds[slot] * phase.outward() > 0.0);
        let cut = self.layout.cut_rows(Coverage::InsideFarField).filter(|row| row.phase == phase);
        for slot in regular.chain(cut.map(|row| row.stencil.slot)) {
            for side in 0..2 * D {
                let mut sums = [0.0; 2];
                for block in &species {
                    let increment = block.increments[side][slot] * block.equation.scale[phase];
                    sums[usize::from(increment > 0.0)] += increment.abs();
                }
                for increment in species.iter_mut().map(|block| &mut block.increments[side][slot]) {
                    let own = sums[usize::from(*increment > 0.0)];
                    *increment *= sums[0].min(sums[1]) / own.max(f64::MIN_POSITIVE);
                }
            }
        }
    }
}

/// A profile in one group, or in the cells beside it.
#[derive(Clone, Copy)]
struct Cells<const D: usize> {
    mean: Lanes<f64, D>,
    centre: Lanes<f64, D>,
    facet: Lanes<f64, D>,
    share: Lanes<f64, D>,
}

impl Profile {
    #[inline(always)]
    fn cells<const D: usize>(&self, load: impl Fn(&[f64]) -> Lanes<f64, D>) -> Cells<D> {
        Cells {
            mean: load(&self.mean),
            centre: load(&self.centre),
            facet: load(&self.facet),
            share: load(&self.share),
        }
    }
}

impl<const D: usize> Cells<D> {
    /// How far these cells' values reach above and below `value`; nothing where they lack the phase.
    #[inline(always)]
    fn reach(self, value: Lanes<f64, D>) -> [Lanes<f64, D>; 2] {
        [self.mean.max(self.facet) - value, value - self.mean.min(self.facet)]
            .map(|reach| self.share.mask(reach.max(Lanes::default())))
    }

    /// At the face towards the cells `ahead`, from the value `start` at the centre. It passes the
    /// mean by at most `slope` times the difference behind.
    #[inline(always)]
    fn face_value(
        self,
        start: Lanes<f64, D>,
        behind: Self,
        ahead: Self,
        slope: Lanes<f64, D>,
    ) -> Lanes<f64, D> {
        let from_facet = (self.mean - self.facet) * 2.0 / self.share;
        let back = behind.share.if_positive(self.centre - behind.centre, from_facet);
        let estimate = start + (ahead.centre - self.centre) * (1.0 / 3.0) + back * (1.0 / 6.0);
        let ([own_up, own_down], [back_up, back_down], [up, down]) =
            (self.reach(self.mean), behind.reach(self.mean), ahead.reach(self.mean));
        estimate
            .min(self.mean + up.min(slope * own_down.max(back_down)))
            .max(self.mean - down.min(slope * own_up.max(back_up)))
    }
}
