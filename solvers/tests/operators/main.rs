//! Each operator against an exact answer.

mod meshes;
mod poisson;
