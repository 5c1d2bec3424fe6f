//! Moving the interface by exactly the mass transferred (Zhao, Zhang & Ni, section 4).
//!
//! While the interface was frozen, each phase flowed through the facets at its interfacial value.
//! Each facet now sweeps a slab of the volume  dt A (u_l·n - ṁ/ρ_l),  which holds those values.
//! That turns the flow through the facet into the true transfer.

mod alignment;
mod facet_graph;
mod growth;
mod heirs;
mod overflow;
mod reshape;
mod saturation;
mod settle;
mod shift;
mod smoothing;

pub use growth::largest_growth;
pub use reshape::aim_at;
pub use settle::settle;
pub use shift::{Path, farthest_shift, move_interface, share_lost};
pub use smoothing::smooth_surfaces;
