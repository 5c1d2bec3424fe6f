//! Each operator against an exact answer.

mod advection;
mod diffusion;
mod meshes;
mod poisson;
