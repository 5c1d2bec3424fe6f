//! Species, heat and density, each as two sharp fields: one in the liquid and one in the gas.

mod caloric;
mod conditions;
mod contents;
mod enthalpy;
mod inflow;
mod roster;
mod scalar;
mod set;
mod state;
mod storage;
mod transport;

pub use contents::Contents;
pub use enthalpy::Tangent;
pub use inflow::{Surplus, surplus};
pub use roster::Roster;
pub use scalar::{LEAST_SHARE, NO_RANGE, Scalar, Scales, widen};
pub use set::Fields;
pub use state::{State, evaluate};
