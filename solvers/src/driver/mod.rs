pub mod clock;
pub mod pace;
pub mod partition;
pub mod refinement;
pub mod solver;
pub mod start;
pub mod state;
