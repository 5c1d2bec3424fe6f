//! Each operator against an exact answer.

mod advection;
mod contact;
mod diffusion;
mod light_bubble;
mod meshes;
mod poisson;
