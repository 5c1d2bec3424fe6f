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
pub use base::{formula, phase, property, setup, snapshot as state};
pub use driver::{QuasiSteadyProspect, bytes_per_leaf};
pub use output::tables;
pub use physics::motion::navier_stokes::SOFT_NUMBER;
pub use physics::motion::{Plan, StepLimits};
pub use physics::recession::largest_growth;
pub use physics::transfer::HAND_OVER;
pub use simulation::Simulation;
pub use stilla_tree::{Letter, Post, Ranks};
