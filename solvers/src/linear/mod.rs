//! Linear solvers: one elliptic operator, its multigrid cycle, and the Krylov method around them.

mod coarsest;
mod elliptic;
mod krylov;
mod multigrid;
mod poisson;

pub use elliptic::Elliptic;
pub use krylov::{Goal, Krylov, Stalled, System, add_multiple, update, weighted_norm};
pub use multigrid::CycleSpace;
pub use poisson::{Poisson, remove_mean};

/// Makes a field `length` zeros, keeping its memory where that is enough.
pub fn reset<T: Clone + Default>(field: &mut Vec<T>, length: usize) {
    field.clear();
    field.reserve_exact(length);
    field.resize(length, T::default());
}

/// As [`reset`], but leaves a field alone that has the right length already.
pub fn fit<T: Clone + Default>(field: &mut Vec<T>, length: usize) {
    if field.len() != length {
        reset(field, length);
    }
}
