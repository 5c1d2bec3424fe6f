//! Equilibrium and the balances at the interface.

pub mod unifac;
