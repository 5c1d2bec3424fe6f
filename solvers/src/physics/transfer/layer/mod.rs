//! A sub-grid model of the boundary layers that are too thin for the mesh.
//!
//! All content stays in the cells. Each facet carries only the depth δ to which each field has
//! penetrated each phase. With D the diffusivity, u the surface's velocity and γ the shear rate,
//!
//! ```text
//! ∂δ/∂t + ∇_s·(δ (u + β δ γ)) = 2 D / δ
//! ```
//!
//! This is the balance of a layer whose profile is erfc(y/δ). It gives Higbie's penetration at
//! rest, Levich's layer on a surface that moves, and Lévêque's on one that does not. The [`profile`]
//! turns δ into a film, which hands over to the mesh's as the layer grows.
//!
//! Nothing is stored in a layer, so bodies may merge and break: a new facet takes its depth from
//! the old ones about it that face the same way.

mod around;
mod growth;
mod profile;
mod reaction;
mod start;
mod step;
mod surface_flow;
mod transport;
mod watch;

pub use profile::HAND_OVER;
pub(super) use step::Inheritance;
pub use step::Layers;
