//! What every other layer builds on. Nothing here knows of the interface or of a time step.

pub mod budget;
pub mod error;
pub mod formula;
pub mod linear;
pub mod phase;
pub mod property;
pub mod quadrature;
pub mod region;
pub mod setup;
pub mod snapshot;
pub mod unifac;
pub mod vector;
