pub mod navier_stokes;
pub mod resting;
