//! Implicit diffusion of two sharp fields, with the interface as an embedded boundary (Zhao, Zhang
//! & Ni, section 4.2; Johansen & Colella 1998).
//!
//! Each scalar φ has a capacity C and a conductivity k. Over each phase of each cell, of volume V,
//! a stage of length τ solves
//!
//! ```text
//! (C V φ - content) / τ + Σ_faces A (C φ u - k ∇φ)·n = A_facet (J + C φ_facet w)
//! J = k g (φ_facet - φ_film)
//! ```
//!
//! Here u is the Stefan flow, and J and w are the diffusive flux and the volume flux from the facet
//! into the phase. The film's value φ_film and the normal-gradient coefficient g come from two
//! probe points along the facet's normal. An [`InterfaceLaw`] gives φ_facet from the two phases'
//! films.
//!
//! All scalars, and the potential of the Stefan flow, form one system. Its residual closes the
//! interface conditions facet by facet, so they hold at every iterate.

mod balance;
mod block;
mod convection;
mod coupling;
mod crossing;
mod dispersal;
mod enthalpy;
mod equation;
mod far_field;
mod iteration;
mod layout;
mod preconditioner;
mod reconstruction;
mod region;
mod relaxation;
mod residual;
mod rows;
mod specks;
mod stage;
mod stencils;
mod subgrid;
mod surface;
mod tolerances;
mod vessel;

pub use balance::Balance;
pub use crossing::{Crossing, InterfaceLaw};
pub use enthalpy::Weight;
pub use equation::{Coverage, Equation, Outside, Role, Variation};
pub use far_field::FarSphere;
pub use layout::{Layout, OuterFace, Packing, by_kind};
pub use rows::{CutRow, Row};
pub use stage::Diffusion;
pub use stencils::{SLIVER, Stencil};
pub use subgrid::SubgridFilm;
pub use surface::SurfaceDiffusion;
pub use vessel::Vessel;

pub use crate::operators::thermo::closure::Film;
