//! What a run reports: totals, point samples, and tables of cells and facets. All are functions of
//! a state that they only read.

mod contact;
mod effort;
mod fields;
mod outline;
mod sample;
mod suspect;
pub mod tables;
mod totals;

pub use effort::{effort, portion};
pub use fields::{cell_table, facet_table};
pub use sample::sample;
pub use suspect::suspect;
pub use totals::totals;
