//! Sharing among neighbours what a solve leaves of its residuals.
//!
//! A stage ends in flux form, so each cell keeps its own residual r as an error τ r / (C V). Two
//! parts of that are far larger than the error of the solution, and would take most of the
//! iterations to remove:
//!
//! - The potential's residual is an excess of volume, which brings in the whole of a field's value,
//!   such as 300 K, and not only its variation.
//! - Where diffusion crosses many cells in a stage, the error is magnified by D τ / Δ².
//!
//! Both are rough, and cancel among neighbours. So the leaves under one coarser cell of the tree
//! share them, phase by phase, and that cell keeps its content exactly. For the first this is a flow
//! that removes the residual divergence. For the second it is diffusion, over less than the distance
//! which that covers in the stage. What does not cancel must still meet the tolerance.

use stilla_tree::{Lanes, Scratch, Tree};

use super::equation::Coverage;
use super::layout::Layout;
use super::rows::CutRow;
use crate::base::linear::largest_magnitude;
use crate::base::phase::{PerPhase, Phase};

/// A cell with less than this share of its siblings' mean volume of a phase has too few leaves for
/// their residuals to cancel. All those siblings then share theirs.
const SCANT: f64 = 0.2;

/// The rows that may share: all inside the far field's cut cells, but for specks. Each counts with its whole cell.
#[derive(Debug)]
pub(super) struct Sharers {
    /// For each slot: +1 in the liquid, -1 in the gas, and zero in the others.
    pub phases: Scratch,
    /// For each cell, parents too: the volume of its rows, over that of its cube.
    volumes: PerPhase<Scratch>,
}

/// One phase's residual per volume, as a mean over each cell down to the level that shares it.
#[derive(Debug)]
pub(super) struct Dispersal {
    phase: Phase,
    level: u32,
    means: Scratch,
}

/// One phase's `regular` values and its `cut` rows', over the volumes of their cubes, and the means
/// of those in the parents.
#[inline(always)]
fn gather<const D: usize>(
    (tree, layout): (&Tree<D>, &Layout<D>),
    phase: Phase,
    regular: impl Fn(usize) -> Lanes<f64, D> + Sync,
    cut: impl Fn(CutRow<D>) -> f64,
) -> Scratch {
    let (kinds, mut field) = (layout.kinds(Coverage::InsideFarField), tree.scratch());
    tree.sweep(
        tree.groups(),
        [&mut field],
        #[inline(always)]
        move |group, [value]| {
            let holds = tree.volumes(group) * Lanes::load(kinds, group) * phase.outward();
            *value = holds.mask(regular(group) * tree.size(group).powi(-(D as i32)));
        },
    );
    for row in layout.own_interface_rows(phase).filter(|row| !row.stencil.is_speck) {
        field[row.stencil.cell] = cut(row) * row.stencil.size.powi(-(D as i32));
    }
    tree.fill_parents(&mut field);
    field
}

impl Sharers {
    pub fn new<const D: usize>(tree: &Tree<D>, layout: &Layout<D>) -> Self {
        let (kinds, mut phases) =
            (layout.kinds(Coverage::InsideFarField), tree.zeros_of(layout.length));
        tree.sweep(
            tree.own_groups(),
            [&mut phases],
            #[inline(always)]
            move |group, [phase]| *phase = tree.volumes(group).mask(Lanes::load(kinds, group)),
        );
        for CutRow { phase, stencil, .. } in layout.cut_rows(Coverage::WholeBox) {
            phases[stencil.slot] = phase.outward();
        }
        let volumes = PerPhase::from_fn(|phase| {
            let whole = |row: CutRow<D>| tree.volume(row.stencil.cell);
            gather((tree, layout), phase, |group| tree.volumes(group), whole)
        });
        Self { phases, volumes }
    }

    /// Of a dispersed residual over its whole phase, per volume.
    pub fn mean<const D: usize>(&self, tree: &Tree<D>, dispersal: &Dispersal) -> f64 {
        let [sum, volume] = tree.sweep_and_sum(tree.groups_on(1), [], |group, []| {
            let volume = Lanes::load(&self.volumes[dispersal.phase], group);
            [volume * Lanes::load(&dispersal.means, group), volume]
        });
        if volume > 0.0 { sum / volume } else { 0.0 }
    }

    /// Shares a phase's `residual` within the cells of a `level`.
    pub fn disperse<const D: usize>(
        &self,
        (tree, layout): (&Tree<D>, &Layout<D>),
        (phase, level): (Phase, u32),
        residual: &[f64],
    ) -> Dispersal {
        let cut = |row: CutRow<D>| residual[row.stencil.slot];
        let mut means = gather((tree, layout), phase, |group| Lanes::load(residual, group), cut);
        let (volumes, sharing) = (&self.volumes[phase][..], tree.groups_on(level));
        tree.sweep(0..sharing.end, [&mut means], |group, [mean]| {
            let volume = Lanes::<f64, D>::load(volumes, group);
            let least = SCANT * volume.sum() / f64::from(1 << D);
            let is_scant = sharing.contains(&group) && volume.mask(-volume + least).largest() > 0.0;
            let shared = Lanes::splat(mean.sum() / volume.sum());
            *mean = volume.mask(if is_scant { shared } else { *mean / volume });
        });
        Dispersal { phase, level, means }
    }
}

impl Dispersal {
    /// Of what is left in any leaf, per volume.
    pub fn largest<const D: usize>(&self, tree: &Tree<D>) -> f64 {
        let (means, sharing) = (&self.means[..], tree.groups_on(self.level));
        largest_magnitude(tree, 0..sharing.end, [], |group, []| {
            let counts = tree.volumes(group) + f64::from(sharing.contains(&group));
            counts.mask(Lanes::load(means, group))
        })
    }

    /// Puts the shared residual in the place of each own row's.
    pub fn replace<const D: usize>(
        mut self,
        (tree, layout): (&Tree<D>, &Layout<D>),
        residual: &mut [f64],
    ) {
        for level in self.level + 1..=tree.depth() {
            tree.sweep_level(
                level,
                [&mut self.means],
                #[inline(always)]
                move |group, [mean], [coarser]| {
                    *mean = Lanes::splat(coarser.get(tree.parent(group)));
                },
            );
        }
        let (kinds, means, outward) =
            (layout.kinds(Coverage::InsideFarField), &self.means[..], self.phase.outward());
        tree.sweep(
            tree.own_groups(),
            [&mut *residual],
            #[inline(always)]
            move |group, [residual]| {
                let volume = tree.volumes(group) * Lanes::load(kinds, group) * outward;
                *residual = volume.if_positive(volume * Lanes::load(means, group), *residual);
            },
        );
        for CutRow { stencil, .. } in
            layout.own_interface_rows(self.phase).filter(|row| !row.stencil.is_speck)
        {
            residual[stencil.slot] = tree.volume(stencil.cell) * means[stencil.cell];
        }
    }
}
