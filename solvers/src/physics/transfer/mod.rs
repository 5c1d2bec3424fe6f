//! Diffusion within the phases, and the transfer of mass and heat between them.
//!
//! In each phase, on an interface that is frozen for the step (Zhao, Zhang & Ni, section 4):
//!
//! ```text
//! ∂(ρ Y)/∂t + div(ρ Y u_S) = div(ρ D grad Y) + s        each species
//! ρ c_p (∂T/∂t + u_S · grad T) = div(λ grad T) + q      heat, with
//!                     - Σ c_p,k J_k · grad T + dp/dt    the species' enthalpy and the gas's work
//! ∂ρ/∂t + div(ρ u_S) = 0,   ρ u_S = -grad φ             the Stefan flow
//! ```
//!
//! The conditions on the facets couple all of them. The rest of the velocity carries the fields in
//! the advection.

mod body_clock;
mod enthalpy;
mod equations;
mod exchange;
mod facets;
mod law;
mod layer;
mod medium;
mod pressure;
mod rates;
mod record;
mod request;
mod sources;
mod state;
mod stefan;
mod swing;
mod tally;

pub use exchange::{Current, Stirring, Trial};
pub use facets::{Blowing, Facets};
pub use law::{Law, Regime};
pub use layer::HAND_OVER;
pub use medium::has_local_properties;
pub use pressure::{first_centre, head, jumps};
pub use rates::Errors;
pub use record::Patch;
pub use request::{Request, Scheme};
pub use state::Transfer;
pub use stefan::stefan_pressure;
pub use tally::Slabs;
