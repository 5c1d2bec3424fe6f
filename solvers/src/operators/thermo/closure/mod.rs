//! The conditions at one point of the interface (Zhao, Zhang & Ni, sections 2.2 and 2.3).
//!
//! With ṁ the mass flux from liquid to gas, and J and q the diffusion and conduction from the
//! interface into a phase:
//!
//! ```text
//! ṁ_k = Y_liquid,k ṁ - J_liquid,k = Y_gas,k ṁ + J_gas,k      each species
//! Y_gas,k = K_k(T, Y_liquid) Y_liquid,k                      equilibrium
//! Σ ṁ_k = ṁ                                                  no carrier crosses
//! q_liquid + q_gas + Σ ṁ_k L_k = 0                           heat; radiation is a film of the gas
//! ```
//!
//! [`Mixture::close`] solves them together, and [`Mixture::close_lagged`] in the paper's order.
//!
//! [`Mixture::close`]: super::mixture::Mixture::close
//! [`Mixture::close_lagged`]: super::mixture::Mixture::close_lagged

mod balances;
mod continuation;
mod coupled;
mod error;
mod lagged;
mod newton;
mod state;
mod surroundings;
#[cfg(test)]
mod tests;
mod warm_start;

pub use error::ClosureError;
pub use state::FacetState;
pub use surroundings::{Film, Local, Surroundings};
