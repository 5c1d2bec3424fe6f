//! Where the two phases are.

use stilla_tree::{Lanes, Tree};

use super::cuts::Cuts;
use crate::base::phase::Phase;

/// The two phases where they now are.
#[derive(Clone, Copy)]
pub struct Fluids<'a, const D: usize> {
    pub tree: &'a Tree<D>,
    /// With parents and ghosts.
    pub fraction: &'a [f64],
    pub cuts: &'a Cuts<D>,
}

impl<const D: usize> Fluids<'_, D> {
    /// Of a phase's part of a cell.
    pub fn centroid(&self, cell: usize, phase: Phase) -> [f64; D] {
        let offset = self
            .cuts
            .place_of(cell)
            .map_or([0.0; D], |place| self.cuts.list[place].plane.centroids()[phase]);
        self.tree.point_in(cell, offset)
    }
}

/// A phase's share of each cell of a group.
#[inline(always)]
pub fn share<const D: usize>(phase: Phase, fraction: &[f64], group: usize) -> Lanes<f64, D> {
    Lanes::load(fraction, group) * phase.outward() + phase.share(0.0)
}
