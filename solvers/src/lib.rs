//! Stilla's numerical methods. This crate is internal: the `stilla` crate is the stable interface.

pub mod formula;
pub mod interface;
pub mod linear;
pub mod phase;
pub mod setup;
pub mod tables;
pub mod thermo;
