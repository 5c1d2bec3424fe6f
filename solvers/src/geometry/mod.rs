//! The geometry of the interface: a plane in each cut cell (PLIC), its curvature, and the volumes
//! and areas into which it divides the cell (Zhao, Zhang & Ni, section 3.2).

pub mod bodies;
pub mod cuts;
pub mod fit;
pub mod fluids;
pub mod heights;
pub mod inlets;
mod least_squares;
pub mod metrics;
pub mod nearby;
pub mod normal;
mod pins;
pub mod plane;
pub(crate) mod quadric;
pub mod resolved;
pub mod shapes;
pub mod surface_gradient;
pub mod surfaces;
pub mod surroundings;
pub mod walls;
mod wedge;
