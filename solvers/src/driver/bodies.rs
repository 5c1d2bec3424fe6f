//! Keeps the numbers of the bodies that a run reports. It only reads the state.
//!
//! A body is known by its overlap with where it last was. So the bodies are looked at for each report,
//! and in between before the smallest has travelled half its radius. A body that is alone needs no
//! such looks, as every later one is a piece of it.

use super::solver::{Solver, fluids};
use crate::base::setup::Side;
use crate::geometry::bodies::Lineage;
use crate::geometry::resolved::{Site, resolved};
use crate::physics::view::View;

/// A sphere's volume in cells, over the cells that it cuts, is 0.22 of its radius. After this many
/// times that, it still overlaps two thirds of itself, and so more than any other body can.
const TRAVEL_PER_DEPTH: f64 = 2.0;

impl<const D: usize> Solver<D> {
    /// Numbers the bodies as they now are, and shows them to `read`.
    pub fn look_at_bodies<T>(
        &mut self,
        read: impl FnOnce(View<D>, &Lineage, &[Site<D>]) -> T,
    ) -> T {
        let phase = self.setup.initial.body;
        let (bodies, sites) = resolved(fluids!(self), phase);
        self.census.lineage = self.census.lineage.followed_by(bodies, fluids!(self), phase).0;
        let answer = read(self.view(), &self.census.lineage, &sites);
        let depths = sites.iter().map(|site| site.cells / site.cut_cells);
        self.census.leeway = TRAVEL_PER_DEPTH * depths.fold(f64::INFINITY, f64::min);
        if sites.len() == 1 && !self.may_gain_bodies() || self.census.leeway.is_infinite() {
            self.census.leeway = f64::INFINITY;
            self.census.lineage.forget_places();
        }
        answer
    }

    /// Whether the bodies' phase can flow into the box.
    fn may_gain_bodies(&self) -> bool {
        let is_passable = |side: &Side| matches!(side, Side::Open | Side::Inflow { .. });
        (self.surroundings.is_layered || self.surroundings.ambient == self.setup.initial.body)
            && self.setup.sides.as_flattened().iter().any(is_passable)
    }

    /// Must follow each step.
    pub(super) fn follow_bodies(&mut self) {
        let receding = self.pace.speed_up * self.transfer.fastest / self.setup.finest_cell();
        self.census.leeway -= self.pace.last_step * (self.pace.courant_rate + receding);
        if self.census.leeway < 0.0 {
            self.look_at_bodies(|_, _, _| ());
        }
    }

    /// Gives the bodies the numbers that they had in the `old` run, whose state this one has taken.
    pub(super) fn take_census_of(&mut self, old: &Self) {
        let origin = |cell: usize| old.tree.leaf_at(self.tree.centre(cell));
        self.census.lineage = old.census.lineage.moved_to(&self.tree, origin);
        if !old.census.lineage.numbers.is_empty() {
            self.look_at_bodies(|_, _, _| ());
        }
    }
}
