//! Linear solvers: one elliptic operator, its multigrid cycle, and the Krylov methods around them.

mod anderson;
mod banded;
mod chebyshev;
mod coarsest;
mod elliptic;
mod graph;
mod multigrid;
mod poisson;
mod vectors;

pub use anderson::{Goal, LONGEST_MEMORY, System, accelerate};
pub use banded::Banded;
pub use elliptic::{Elliptic, conductances};
pub use graph::{Edge, add_outflow, solve_on_graph};
pub use multigrid::{Multigrid, OwnTerms, Sweeps};
pub use poisson::{Poisson, remove_mean};
pub use vectors::{add_multiple, larger_or_nan, largest_magnitude, narrowed, slices, slices_mut};

const MOST_ITERATIONS: usize = 120;

#[derive(Clone, Copy, Debug, thiserror::Error, serde::Serialize, serde::Deserialize)]
#[error("its residual was {excess:.1e} times the tolerance after {iterations} iterations")]
pub struct Stalled {
    pub iterations: usize,
    pub excess: f64,
}

impl Stalled {
    fn unless(norm: f64, tolerance: f64, iterations: usize) -> Result<usize, Self> {
        if norm <= tolerance {
            Ok(iterations)
        } else {
            Err(Self { iterations, excess: norm / tolerance })
        }
    }
}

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
