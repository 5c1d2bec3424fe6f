//! Split geometric advection (Weymouth & Yue 2010). The phase volumes that each sweep moves also
//! carry momentum, heat and species.

mod carry;
mod vof;

pub use carry::{Cargo, Carrier};
pub use vof::{Advection, courant_rate, snap};
