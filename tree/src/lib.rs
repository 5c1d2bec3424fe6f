//! A linear quadtree and octree with Morton keys. It knows no physics.
//!
//! Cells are stored in sibling groups of 2^D, level by level, in Morton order. A field is one flat
//! array over those groups and the ghost groups after them. This crate is internal: the `stilla`
//! crate is the stable interface.

mod adapt;
mod curve;
mod divergence;
mod ghosts;
mod invariants;
mod lanes;
mod links;
mod measures;
mod ranks;
mod schedule;
mod scratch;
mod shared;
mod sweep;
mod team;
mod total;
mod transfer;
mod tree;

pub use adapt::Plan;
pub use ghosts::Reflection;
pub use lanes::{Lanes, Real};
pub use links::{Jump, Seam};
pub use ranks::{Border, Letter, Message, Post, Ranks, Routes, Sharing, Traffic};
pub use schedule::Schedule;
pub use scratch::Scratch;
pub use shared::Shared;
pub use sweep::Span;
pub use team::{fill_list, in_pool, resize_list, share_list, share_range, visit_list};
pub use total::Total;
pub use transfer::Transfer;
pub use tree::{Extent, Tree};

/// A value on every cell.
pub type Field = Vec<f64>;

/// For each axis, a value on every cell's lower face.
pub type FaceField<const D: usize> = [Scratch; D];

/// Every vector with entries in `low..=high`, the first axis varying fastest.
pub fn offsets<const D: usize>(low: i32, high: i32) -> impl Iterator<Item = [i32; D]> + Clone {
    let width = high - low + 1;
    (0..width.pow(D as u32))
        .map(move |index| std::array::from_fn(|axis| low + index / width.pow(axis as u32) % width))
}

/// A loop over the axes that is always unrolled, so that the shuffles in it are constants.
#[macro_export]
macro_rules! for_each_axis {
    ($axis:ident, $dimensions:expr, $body:block) => {{
        let $axis: usize = 0;
        $body
        let $axis: usize = 1;
        $body
        if $dimensions == 3 {
            let $axis: usize = $dimensions - 1;
            $body
        }
    }};
}
