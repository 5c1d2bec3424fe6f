//! The geometry of the interface.

pub mod plane;
