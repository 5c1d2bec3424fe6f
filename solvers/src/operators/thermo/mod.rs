//! Equilibrium and the balances at the interface.

pub mod closure;
mod equilibrium;
#[cfg(test)]
mod examples;
pub mod mixture;

pub use equilibrium::bubble_point_pressure;
