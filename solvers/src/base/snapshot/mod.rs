//! The state of a run as named arrays, which is what a checkpoint holds.

mod entries;
mod keeper;
mod listing;

pub use entries::{Array, Number, Snapshot, Unfit};
pub use keeper::Keeper;
pub use listing::{FACETS, LEAVES, Listing};
