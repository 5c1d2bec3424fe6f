//! The memory that a mesh needs, and the largest mesh that fits in a given memory.

use stilla_solvers::setup::{FlowModel, Setup};

use crate::results::largest_piece;

/// An allowance for the program before it has a mesh.
const PROGRAM_BYTES: u64 = 16 << 20;

/// An allowance for each cell of the VTK piece that is being encoded. It also covers the snapshot
/// that a small run keeps to recover from a failed step.
const PIECE_BYTES: u64 = 1100;

/// The most leaves that one rank can hold in `bytes`, with room to adapt and to write its files.
pub fn most_leaves(setup: &Setup, bytes: u64, ranks: usize) -> usize {
    let (bytes, per_leaf) = (bytes.saturating_sub(PROGRAM_BYTES), bytes_per_leaf(setup));
    let in_several_pieces =
        bytes.saturating_sub(largest_piece(ranks) as u64 * PIECE_BYTES) / per_leaf;
    in_several_pieces.max(bytes / (per_leaf + PIECE_BYTES)) as usize
}

/// The reverse of [`most_leaves`], for one process.
pub fn bytes_for(setup: &Setup, leaves: f64) -> f64 {
    let piece = leaves.min(largest_piece(1) as f64) * PIECE_BYTES as f64;
    PROGRAM_BYTES as f64 + piece + leaves * bytes_per_leaf(setup) as f64
}

/// With its share of parents, ghosts and cut cells: a little above the measured peaks.
fn bytes_per_leaf(setup: &Setup) -> u64 {
    let expands = setup.density_changes_volume();
    let moves_mass = expands || (setup.model.volume_change && !setup.species.is_empty());
    let others = [setup.model.heat, expands, moves_mass].map(usize::from);
    let scalars = (setup.species.len() + others.iter().sum::<usize>()) as u64;
    let flows = u64::from(setup.model.flow == FlowModel::NavierStokes);
    let lasting = 190 + 120 * flows + scalars * if moves_mass { 110 } else { 55 };
    // The flow and the scalars use the same working memory in turn.
    lasting + (270 * flows).max(scalars * if moves_mass { 420 } else { 240 })
}
