//! The weights of a level's Jacobi sweeps.

use smallvec::SmallVec;

pub type Weights = SmallVec<[f32; MOST_SWEEPS]>;

const MOST_SWEEPS: usize = 12;
/// Sweeps that leave no more than this of any error are enough, even without the coarser levels.
const ENOUGH: f32 = 0.15;

/// At most `sweeps` weights. `dominance` is the least share that a cell's capacity has of its
/// diagonal, so no eigenvalue lies nearer than that to 0 or to 2.
pub fn weights(sweeps: usize, dominance: f32) -> Weights {
    let (sweeps, radius) = (sweeps.min(MOST_SWEEPS), (1.0 - dominance).clamp(1e-6, 1.0));
    let needed = (ENOUGH.recip().acosh() / radius.recip().acosh()).ceil();
    let (count, lowest) = if needed <= sweeps as f32 {
        (needed as usize, dominance)
    } else {
        // The coarser levels see to the rest.
        (sweeps, dominance.max(0.9 / sweeps as f32))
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
