//! Chebyshev weights for a level's Jacobi sweeps.
//!
//! Sweeps with weights ω_i multiply an error of eigenvalue λ by Π (1 - ω_i λ). Over a range of λ,
//! that product is least when the 1/ω_i are the roots of the range's Chebyshev polynomial.

use smallvec::SmallVec;

pub type Weights = SmallVec<[f32; MOST_SWEEPS]>;

/// Room for the most sweeps that any cycle asks for.
const MOST_SWEEPS: usize = 12;
/// Sweeps that leave at most this share of every error need no help from the coarser levels. It is
/// a chosen value: a smaller one costs sweeps, and a larger one iterations.
const ENOUGH: f32 = 0.15;

/// Where the sweeps cannot damp every error, they aim at the eigenvalues above this over their
/// count. It is a chosen value: a wider range is damped less.
const SMOOTHED_FROM: f32 = 0.9;

/// At most `sweeps` weights. `dominance` is the least share that a cell's capacity has of its
/// diagonal, so no eigenvalue lies nearer than that to 0 or to 2.
pub fn weights(sweeps: usize, dominance: f32) -> Weights {
    let (sweeps, radius) = (sweeps.min(MOST_SWEEPS), (1.0 - dominance).clamp(1e-6, 1.0));
    let needed = (ENOUGH.recip().acosh() / radius.recip().acosh()).ceil();
    let (count, lowest) = if needed <= sweeps as f32 {
        (needed as usize, dominance)
    } else {
        // The coarser levels remove the smoother errors.
        (sweeps, dominance.max(SMOOTHED_FROM / sweeps as f32))
    };
    let (middle, half) = (0.5 * (1.0 + radius + lowest), 0.5 * (1.0 + radius - lowest));
    let angle = |sweep: usize| std::f32::consts::PI * (sweep as f32 + 0.5) / count as f32;
    (0..count).map(|sweep| (middle + half * angle(sweep).cos()).recip()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fewer_sweeps_than_allowed_damp_every_error_enough() {
        for (dominance, count) in [(1.0, 1), (0.9, 1), (0.6, 2), (0.3, 3), (0.0, 5)] {
            let weights = weights(5, dominance);
            assert_eq!(weights.len(), count);
            for step in 0..=20 {
                let eigenvalue = 1.0 + (1.0 - dominance) * (step as f32 / 10.0 - 1.0);
                let left: f32 = weights.iter().map(|weight| 1.0 - weight * eigenvalue).product();
                assert!(left.abs() <= if count < 5 { ENOUGH } else { 1.0 });
            }
        }
    }
}
