//! The flow models.

mod limits;
mod model;
pub mod navier_stokes;
pub mod resting;

pub use limits::StepLimits;
pub use model::{Motion, Plan};
