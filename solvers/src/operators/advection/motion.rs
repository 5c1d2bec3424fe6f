//! What one sweep moves through the faces, and the slopes of what it carries.

use stilla_tree::{Lanes, Tree};

use crate::base::phase::PerPhase;

/// One sweep, seen by one carrier.
#[derive(Clone, Copy)]
pub(super) struct Motion<'a, const D: usize> {
    pub tree: &'a Tree<D>,
    pub axis: usize,
    pub flux: &'a [f64],
    pub dt: f64,
    pub fraction: &'a [f64],
    pub liquid: &'a [f64],
    pub per_volume: PerPhase<f64>,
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
