//! A run: its start, its time step, the pacing of its steps, adaptation and partition.

mod adaptation;
mod bodies;
mod carry_over;
mod census;
mod checkpoint;
mod clock;
mod contact_lines;
mod exchange;
mod fast_clock;
mod hold;
mod kicks;
mod levels;
mod load;
mod memory;
mod pace;
mod partition;
mod pressure_watch;
mod refinement;
mod relevel;
mod remap;
mod shape_watch;
mod solver;
mod split;
mod start;
mod steering;
mod step;

pub use fast_clock::QuasiSteadyProspect;
pub use memory::bytes_per_leaf;
pub use pace::Pace;
pub use solver::Solver;
