//! What a run reports: totals, point samples, and tables of bodies, cells and facets. All are
//! functions of a state that they only read.

mod aspect;
mod bodies;
mod contact;
mod effort;
mod fields;
mod gradients;
mod numbers;
mod outline;
mod sample;
mod suspect;
pub mod tables;
mod totals;
mod vitals;

pub use bodies::body_table;
pub use effort::{effort, portion};
pub use fields::{cell_table, facet_table};
pub use sample::sample;
pub use suspect::suspect;
pub use totals::totals;
pub use vitals::vitals;
