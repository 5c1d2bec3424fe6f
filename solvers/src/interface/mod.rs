//! The geometry of the interface.

pub mod cuts;
pub mod fit;
pub mod heights;
mod least_squares;
pub mod metrics;
pub mod normal;
pub mod plane;
mod quadrature;
mod quadric;
pub mod region;
pub mod shapes;
pub mod surfaces;
pub mod walls;
mod wedge;
