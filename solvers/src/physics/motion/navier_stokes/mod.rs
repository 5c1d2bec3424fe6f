//! One-fluid Navier-Stokes by an approximate projection (Popinet 2009):
//!
//! ```text
//! ρ (∂u/∂t + u · grad u) = -grad p + div μ (grad u + grad uᵀ) + ρ g + (σ κ n + grad_s σ) δ_s
//! div u = 0
//! ```
//!
//! The momentum step changes the velocity by the forces, and gives the fluxes that advect it.

mod anchor;
mod backflow;
mod cut_stress;
mod faces;
mod flow;
mod forces;
mod frame;
mod gravity;
mod interpolation;
mod kick;
mod long_step;
mod mixing;
mod net_load;
mod outlets;
mod prepare;
mod projection;
mod ripples;
mod smeared_stress;
mod softening;
mod stefan;
mod tension;
mod viscosity;
mod walls;

pub use anchor::Anchor;
pub use flow::Flow;
pub use frame::Course;
pub use prepare::{FlowLimits, step_limits};
pub use ripples::Ripples;
pub use softening::{SOFT_NUMBER, Strain};
