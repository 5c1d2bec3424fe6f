//! Keeping the ranks' loads even as the mesh adapts.

use crate::driver::clock::Stage;
use crate::driver::solver::Solver;
use crate::output::tables::Portion;

/// What a cut cell costs in a step, in plain leaves.
const CUT_CELL_LOAD: u32 = 6;
/// How far the heaviest rank's load may rise over the mean, beyond what the last partition left.
const SLACK: f64 = 0.06;

pub fn leaf_load(is_cut: bool) -> u32 {
    if is_cut { CUT_CELL_LOAD } else { 1 }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Balancing {
    /// A mesh of few groups cannot be shared evenly, and must not be tried again at every step.
    excess_left: f64,
    pub rebalances: u64,
}

impl<const D: usize> Solver<D> {
    fn load(&self) -> usize {
        self.tree.own_leaf_count() + (CUT_CELL_LOAD as usize - 1) * self.cuts.own().len()
    }

    pub fn portion(&self) -> Portion {
        let leaves = self.tree.own_leaf_count();
        Portion {
            leaves,
            cut_cells: self.cuts.own().len(),
            load: self.load(),
            copies: self.tree.held_leaf_count() - leaves,
            traffic: self.tree.ranks().traffic(),
        }
    }

    /// The share by which the heaviest rank's load is over the mean.
    fn excess_load(&self) -> f64 {
        let ranks = self.tree.ranks();
        let [heaviest, sum] =
            ranks.merge([self.load(); 2], |one, other| [one[0].max(other[0]), one[1] + other[1]]);
        (heaviest * ranks.count()) as f64 / sum as f64 - 1.0
    }

    /// Must follow each new partition.
    pub fn note_balance(&mut self) {
        self.balancing.excess_left = self.excess_load();
    }

    /// The state moves as it does through a checkpoint, so the results cannot tell.
    pub fn rebalance_if_due(&mut self) {
        // A state that has diverged cannot be restored, and is about to be reported.
        if self.excess_load() > self.balancing.excess_left + SLACK && self.non_finite().is_none() {
            self.tree.release_scratch();
            let (snapshot, _timer) = (self.snapshot(), self.clock.time(Stage::Adaptation));
            self.restore(&snapshot).expect("a solver's own snapshot fits it");
            self.balancing.rebalances += 1;
        }
    }
}
