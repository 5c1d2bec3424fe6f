//! Each operator against an exact answer.

mod advection;
mod diffusion;
mod light_bubble;
mod meshes;
mod poisson;
