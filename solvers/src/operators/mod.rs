//! The discrete operators. Each works on the fields that it is given, and owns none of a run's.

pub mod advection;
pub mod diffusion;
pub mod thermo;
