//! A run: its start, its time step, the pacing of its steps, adaptation and partition.

mod adaptation;
mod checkpoint;
mod clock;
mod exchange;
mod hold;
mod kicks;
mod load;
mod memory;
mod pace;
mod partition;
mod refinement;
mod shape_watch;
mod solver;
mod start;
mod step;

pub use memory::bytes_per_leaf;
pub use pace::Pace;
pub use solver::Solver;
