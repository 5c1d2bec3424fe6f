//! Linear solvers: one elliptic operator, its multigrid cycle, and the Krylov methods around them.

mod anderson;
mod banded;
mod chebyshev;
mod coarsest;
mod convergence;
mod dense;
mod elliptic;
mod graph;
mod multigrid;
mod poisson;
mod regression;
mod smoother;
mod vectors;

pub use anderson::{Goal, LONGEST_MEMORY, System, accelerate};
pub use banded::{Banded, inner};
pub use convergence::Stalled;
pub use dense::divide;
pub use elliptic::{Elliptic, conductances};
pub use graph::{Edge, add_outflow, solve_on_graph};
pub use multigrid::{Multigrid, OwnTerms, Sweeps};
pub use poisson::{Poisson, Weighting, remove_mean};
pub use regression::Regression;
pub use vectors::{
    add_multiple, fit, larger_or_nan, largest_magnitude, narrowed, reset, slices, slices_mut,
};
