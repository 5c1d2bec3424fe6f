//! Stilla's numerical methods. This crate is internal: the `stilla` crate is the stable interface.
//!
//! Each layer imports only those before it: `base`, `geometry`, `operators`, `physics`, `driver`,
//! `output`. [`Simulation`] stands on them all.

pub mod base;
mod driver;
pub mod geometry;
pub mod operators;
mod output;
mod physics;
mod simulation;

pub use base::error::StepError;
pub use base::{formula, phase, property, setup};
pub use driver::pace::StepLimits;
pub use driver::state;
pub use output::tables;
pub use physics::motion::resting::has_known_shapes;
pub use simulation::Simulation;
pub use stilla_tree::{Letter, Post, Ranks};
