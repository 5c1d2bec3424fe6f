//! The geometry of the interface.

pub mod cuts;
pub mod fit;
pub mod heights;
pub mod metrics;
pub mod normal;
pub mod plane;
pub mod shapes;
