//! When an iterative solve gives up.

/// A chosen limit. It only sets how soon a solve that has stalled is reported.
pub(super) const MOST_ITERATIONS: usize = 120;

#[derive(Clone, Copy, Debug, thiserror::Error, serde::Serialize, serde::Deserialize)]
#[error("its residual was {excess:.1e} times the tolerance after {iterations} iterations")]
pub struct Stalled {
    pub iterations: usize,
    pub excess: f64,
}

impl Stalled {
    pub(super) fn unless(norm: f64, tolerance: f64, iterations: usize) -> Result<usize, Self> {
        if norm <= tolerance {
            Ok(iterations)
        } else {
            Err(Self { iterations, excess: norm / tolerance })
        }
    }
}
