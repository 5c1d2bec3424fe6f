//! Split geometric advection (Weymouth & Yue 2010; Zhao, Zhang & Ni, sections 3.2 and 4.1).
//!
//! The liquid fraction f, and a quantity φ in a phase of fraction f, move with a velocity u that is
//! free of divergence. There is one sweep for each axis x:
//!
//! ```text
//! ∂f/∂t + ∂(f u)/∂x = c ∂u/∂x
//! ∂(f φ)/∂t + ∂(f φ u)/∂x = c φ₀ ∂u/∂x
//! ```
//!
//! Here c is one where the phase filled most of the cell before the first sweep, and zero
//! elsewhere, and φ₀ is the value at that time. The right sides therefore cancel over a step, and
//! volume and content are conserved. The volumes that move f also carry momentum, heat and species.

mod carry;
mod momentum;
mod motion;
mod predictor;
mod release;
mod vof;

pub use carry::Cargo;
pub use momentum::{Neighbours, Sides};
pub use vof::{Advection, courant_rate, snap};
