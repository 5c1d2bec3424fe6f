//! `shape: Equilibrium` for bodies that rest as spheres, or sit on a wall or hang from it.
//!
//! The shape follows from the volume, so there are no capillary waves. For that shape alone the
//! liquid obeys
//!
//! ```text
//! ρ Du/Dt = -grad p + div μ (grad u + grad uᵀ) + ρ g,    div u = 0,
//! ```
//!
//! with the shear stress grad_s σ on its surface. This circulation joins the Stefan flow inside the
//! fields' implicit step. Every rank solves for all of it.

mod bodies;
mod buoyancy;
mod cap;
mod circulation;
mod drop;
mod interior;
mod meridian;
mod outline;
mod refit;
mod scope;
mod splines;
mod state;

pub use bodies::{Resting, step_limits};
pub use cap::Cap;
pub use scope::{Hindrance, caps};
