//! The memory that a mesh needs, and the largest mesh that fits in a given memory.

use stilla_solvers::setup::Setup;
use stilla_solvers::{Plan, bytes_per_leaf};

use crate::results::largest_piece;

/// An allowance for the program before it has a mesh.
const PROGRAM_BYTES: u64 = 16 << 20;

/// An allowance for each cell of the VTK piece that is being encoded. It also covers the snapshot
/// that a small run keeps to recover from a failed step.
const PIECE_BYTES: u64 = 1100;

/// The most leaves that one rank can hold in `bytes`, with room to adapt and to write its files.
pub fn most_leaves(setup: &Setup, bytes: u64, ranks: usize) -> usize {
    let (bytes, per_leaf) =
        (bytes.saturating_sub(PROGRAM_BYTES), bytes_per_leaf(&Plan::new(setup.clone())));
    let in_several_pieces =
        bytes.saturating_sub(largest_piece(ranks) as u64 * PIECE_BYTES) / per_leaf;
    in_several_pieces.max(bytes / (per_leaf + PIECE_BYTES)) as usize
}

/// The reverse of [`most_leaves`], for one process.
pub fn bytes_for(setup: &Setup, leaves: f64) -> f64 {
    let piece = leaves.min(largest_piece(1) as f64) * PIECE_BYTES as f64;
    PROGRAM_BYTES as f64 + piece + leaves * bytes_per_leaf(&Plan::new(setup.clone())) as f64
}
