//! The geometry of the interface.

pub mod fit;
pub mod heights;
pub mod normal;
pub mod plane;
pub mod shapes;
