//! Species, heat and density, each as two sharp fields: one in the liquid and one in the gas.

mod conditions;
mod contents;
mod roster;
mod scalar;
mod set;
mod state;
mod transport;

pub use contents::Contents;
pub use roster::Roster;
pub use scalar::{NO_RANGE, Scalar, Scales, widen};
pub use set::Fields;
pub use state::{State, evaluate};
