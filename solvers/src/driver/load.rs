//! The work that a rank has, and how unevenly it may be shared.

use stilla_tree::Ranks;

/// What a cut cell costs in a step, in plain leaves.
const CUT_CELL_LOAD: u32 = 6;
/// How far the heaviest rank's load may rise over the mean, beyond what the last partition left.
const SLACK: f64 = 0.06;

pub fn leaf_load(fraction: f64) -> u32 {
    if 0.0 < fraction && fraction < 1.0 { CUT_CELL_LOAD } else { 1 }
}

pub fn load(leaves: usize, cut_cells: usize) -> usize {
    leaves + (CUT_CELL_LOAD as usize - 1) * cut_cells
}

/// The share by which the heaviest rank's load is over the mean.
fn excess(ranks: &Ranks, load: usize) -> f64 {
    let [heaviest, sum] =
        ranks.merge([load; 2], |one, other| [one[0].max(other[0]), one[1] + other[1]]);
    (heaviest * ranks.count()) as f64 / sum as f64 - 1.0
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Balancing {
    /// A mesh of few groups cannot be shared evenly, and must not be tried again at every step.
    excess_left: f64,
    pub rebalances: u64,
}

impl Balancing {
    /// Must follow each new partition.
    pub fn note(&mut self, ranks: &Ranks, load: usize) {
        self.excess_left = excess(ranks, load);
    }

    pub fn is_due(&self, ranks: &Ranks, load: usize) -> bool {
        excess(ranks, load) > self.excess_left + SLACK
    }
}
