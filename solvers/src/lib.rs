//! Stilla's numerical methods. This crate is internal: the `stilla` crate is the stable interface.

pub mod advection;
mod clock;
pub mod diffusion;
mod error;
mod flow;
pub mod formula;
mod inlets;
pub mod interface;
pub mod linear;
mod pace;
mod partition;
pub mod phase;
pub mod property;
mod refinement;
mod report;
mod resting;
mod scalars;
pub mod setup;
mod simulation;
mod solver;
mod start;
pub mod state;
pub mod tables;
pub mod thermo;

pub use error::StepError;
pub use pace::StepLimits;
pub use resting::has_known_shapes;
pub use simulation::Simulation;
pub use stilla_tree::{Letter, Post, Ranks};
