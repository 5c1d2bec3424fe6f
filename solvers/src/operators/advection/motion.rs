//! What one sweep moves through the faces, and the slopes of what it carries.

use stilla_tree::{Lanes, Tree};

use super::vof::{Advection, Sweep};
use crate::base::phase::PerPhase;

/// A cell that holds less than this share of its carrier is empty. Dividing by so little would only
/// amplify round-off.
pub(super) const EMPTY: f64 = 1e-14;

/// One sweep, seen by what carries a quantity: one phase's volume, or the mass of both.
#[derive(Clone, Copy)]
pub(super) struct Motion<'a, const D: usize> {
    pub tree: &'a Tree<D>,
    pub axis: usize,
    pub flux: &'a [f64],
    pub dt: f64,
    /// Before this sweep, and before the first.
    pub fraction: &'a [f64],
    first_fraction: &'a [f64],
    pub liquid: &'a [f64],
    pub per_volume: PerPhase<f64>,
}

impl<const D: usize> Advection<'_, D> {
    /// Its sweeps in turn, for a carrier of which each phase holds so much `per_volume`.
    pub(super) fn motions(&self, per_volume: PerPhase<f64>) -> impl Iterator<Item = Motion<'_, D>> {
        self.sweeps.iter().map(move |&Sweep { axis, ref fraction, ref liquid }| Motion {
            tree: self.tree,
            axis,
            flux: &self.fluxes[axis],
            dt: self.dt,
            fraction,
            first_fraction: self.fraction_before(),
            liquid,
            per_volume,
        })
    }
}

impl<const D: usize> Motion<'_, D> {
    #[inline(always)]
    pub fn mix(&self, liquid: Lanes<f64, D>, total: Lanes<f64, D>) -> Lanes<f64, D> {
        liquid * self.per_volume.liquid + (total - liquid) * self.per_volume.gas
    }

    #[inline(always)]
    pub fn held(&self, group: usize) -> Lanes<f64, D> {
        self.mix(Lanes::load(self.fraction, group), Lanes::splat(1.0)) * self.tree.volumes(group)
    }

    #[inline(always)]
    pub fn held_in(&self, cell: usize) -> f64 {
        self.per_volume.mix(self.fraction[cell]) * self.tree.volume(cell)
    }

    /// The carrier per volume in the cells below, in a group's own, and in those above.
    #[inline(always)]
    pub fn densities(&self, group: usize, axis: usize) -> [Lanes<f64, D>; 3] {
        let one = Lanes::splat(1.0);
        [
            self.mix(self.tree.below(self.fraction, group, axis), one),
            self.mix(Lanes::load(self.fraction, group), one),
            self.mix(self.tree.above(self.fraction, group, axis), one),
        ]
    }

    /// The carrier that fills a cell's stretch along the axis, given the volumes `swept` through its
    /// faces. It is of the phase that filled most of the cell before the first sweep.
    #[inline(always)]
    pub fn stretch(&self, group: usize, swept: [Lanes<f64, D>; 2]) -> Lanes<f64, D> {
        let PerPhase { liquid, gas } = self.per_volume;
        let is_liquid = Lanes::load(self.first_fraction, group) - 0.5;
        is_liquid.if_positive(Lanes::splat(liquid), Lanes::splat(gas)) * (swept[1] - swept[0])
    }

    /// The volume and the carrier that cross the lower and the upper faces.
    #[inline(always)]
    pub fn crossing(&self, group: usize, axis: usize) -> ([Lanes<f64, D>; 2], [Lanes<f64, D>; 2]) {
        let swept = [
            Lanes::load(self.flux, group) * self.dt,
            self.tree.above(self.flux, group, axis) * self.dt,
        ];
        let lower = self.mix(Lanes::load(self.liquid, group), swept[0]);
        (swept, [lower, self.mix(self.tree.above(self.liquid, group, axis), swept[1])])
    }

    #[inline(always)]
    pub fn through(&self, face: usize) -> f64 {
        self.liquid[face] * self.per_volume.liquid
            + (self.flux[face] * self.dt - self.liquid[face]) * self.per_volume.gas
    }
}

/// The monotonised central slope, given the central one.
#[inline(always)]
pub(super) fn limited<const D: usize>(
    central: Lanes<f64, D>,
    below: Lanes<f64, D>,
    above: Lanes<f64, D>,
) -> Lanes<f64, D> {
    let zero = Lanes::default();
    central.min((below.min(above) * 2.0).max(zero)).max((below.max(above) * 2.0).min(zero))
}
