//! Equilibrium and the balances at the interface.

pub mod closure;
mod equilibrium;
#[cfg(test)]
mod examples;
pub mod mixture;
mod radiation;

pub use equilibrium::{GAS_CONSTANT, bubble_point_pressure};
