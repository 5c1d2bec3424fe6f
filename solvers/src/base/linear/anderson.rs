//! Anderson acceleration of a multigrid cycle. On a linear system it is GMRES with a short memory,
//! and it takes nonlinear residuals as they are.
//!
//! It minimises the preconditioned residual, an estimate of the error. The plain residual will not
//! do: a cycle roughens it, and a short memory then stalls. The history is in single precision, as
//! the cycle is; the solution and its residual are not, so that limits no accuracy. But the secants
//! are then only nearly orthogonal, and the iteration diverges unless their true products are used.

use std::ops::Range;

use stilla_tree::{Scratch, Span, Total, Tree};

use super::banded::Banded;
use super::convergence::{MOST_ITERATIONS, Stalled};

/// The most earlier iterates that a solve may keep. It is a chosen limit: each one helps with
/// another slow mode, and costs two vectors in single precision.
pub const LONGEST_MEMORY: usize = 12;
/// A secant that keeps less than this share of its square after orthogonalisation is only
/// round-off. It is a chosen margin over the square of single precision, 1e-14.
const NOISE: f64 = 1e-10;
/// Vectors are combined in blocks of this many entries, which fit in the first-level cache.
const BLOCK: usize = 512;

/// Its solution has several parts, each a vector on the tree.
pub trait System {
    /// Gives the residual's norm. NaN ends the solve. The copies of other ranks' entries are stale.
    fn residual(&mut self, solution: &mut [Scratch]) -> f64;

    /// Roughly the correction that removes the last residual, each part in its own unit. A part
    /// that never changes may be empty.
    fn precondition(&mut self, solution: &[Scratch]) -> Vec<Scratch<f32>>;
}

#[derive(Clone, Copy, Debug)]
pub struct Goal<'a> {
    /// For the residual's norm.
    pub tolerance: f64,
    /// For each part, a size that suits its corrections to single precision.
    pub units: &'a [f64],
    /// What each entry of a correction is multiplied by in the norm that is minimised. Empty for ones.
    /// Beyond the tree's slots it must be zero on the copies of other ranks' entries.
    pub metric: &'a [Scratch<f32>],
    /// How many earlier iterates are kept.
    pub memory: usize,
}

type Vector = Vec<Scratch<f32>>;

/// A difference between iterates, made nearly orthogonal to those before it.
struct Secant {
    /// Of the correction, times the metric.
    effect: Vector,
    /// Of the solution plus its correction.
    step: Vector,
    /// The products of its effect with those of the secants up to itself.
    overlaps: Vec<f64>,
    /// Its effect's product with the last weighted correction, and its share in that.
    product: f64,
    share: f32,
}

/// Improves `solution`, whose residual the system has just found to have this `norm`. The last
/// residual that the system is asked for is the final one. Counts the iterations.
pub fn accelerate<const D: usize>(
    tree: &Tree<D>,
    system: &mut dyn System,
    goal: Goal,
    solution: &mut [Scratch],
    mut norm: f64,
) -> Result<usize, Stalled> {
    let span = tree.unknowns(solution[0].len()).own();
    let mut history = History { tree, span, goal, secants: Vec::new() };
    let (mut last, mut iterations) = (Vector::new(), 0);
    while norm > goal.tolerance && iterations < MOST_ITERATIONS {
        let correction = system.precondition(solution);
        if iterations > 0 {
            history.learn(&correction, last);
        }
        history.improve(solution, &correction);
        (last, norm, iterations) = (correction, system.residual(solution), iterations + 1);
    }
    Stalled::unless(norm, goal.tolerance, iterations)
}

struct History<'a, const D: usize> {
    tree: &'a Tree<D>,
    span: Span,
    goal: Goal<'a>,
    /// Oldest first.
    secants: Vec<Secant>,
}

type Sums = [Total; LONGEST_MEMORY + 3];

impl<const D: usize> History<'_, D> {
    /// The product of each secant's effect with the weighted correction.
    fn products(&self, correction: &[Scratch<f32>]) -> [f64; LONGEST_MEMORY + 3] {
        let of_part = |(part, correction): (usize, &Scratch<f32>)| {
            let metric = self.goal.metric.get(part);
            self.tree.sweep_pieces::<f32, _, 0>(
                self.span.clone(),
                [],
                #[inline(always)]
                |groups, []| {
                    let (mut sums, mut weighted) = (Sums::default(), [0.0; BLOCK]);
                    for (block, _) in blocks::<D>(groups) {
                        let weighted = &mut weighted[..block.len()];
                        weighted.copy_from_slice(&correction[block.clone()]);
                        weigh(weighted, metric, &block);
                        for (sum, secant) in sums.iter_mut().zip(&self.secants) {
                            *sum += dot(&secant.effect[part][block.clone()], weighted);
                        }
                    }
                    sums
                },
                Total::add_each,
            )
        };
        let parts = correction
            .iter()
            .enumerate()
            .filter(|(_, part)| !self.secants.is_empty() && !part.is_empty());
        let sums = parts.map(of_part).fold(Sums::default(), Total::add_each);
        if self.secants.is_empty() {
            sums.map(Total::value)
        } else {
            self.tree.ranks().totals(sums)
        }
    }

    /// The shares of the secants' effects in a vector with which they have these products.
    fn shares(&self, products: &[f64]) -> [f32; LONGEST_MEMORY] {
        let mut matrix = Banded::default();
        matrix.reset(products.len(), products.len());
        for (row, secant) in self.secants.iter().enumerate() {
            secant
                .overlaps
                .iter()
                .enumerate()
                .for_each(|(column, &overlap)| *matrix.at(row, column) = overlap);
        }
        let mut shares = products.to_vec();
        matrix.solve(&mut shares);
        std::array::from_fn(|index| shares.get(index).map_or(0.0, |&share| share as f32))
    }

    /// Adds the secant from the `last` correction to this one, and finds every secant's share in it.
    fn learn(&mut self, correction: &[Scratch<f32>], last: Vector) {
        // The last step was the last correction less the secants' shares, the oldest one's too.
        let (mut step, forgotten) = if self.secants.len() == self.goal.memory {
            let Secant { step, share, .. } = self.secants.remove(0);
            self.secants.iter_mut().for_each(|secant| _ = secant.overlaps.remove(0));
            (step, Some(share))
        } else {
            (last.iter().map(|part| self.tree.scratch_of(part.len())).collect(), None)
        };
        let (known, mut products) = (self.secants.len(), self.products(correction));
        let gains: Vec<f64> =
            self.secants.iter().zip(products).map(|(secant, new)| new - secant.product).collect();
        let overlaps = self.shares(&gains);
        let (mut effect, mut sums) = (last, Sums::default());
        for (part, (effect, step)) in effect.iter_mut().zip(&mut step).enumerate() {
            let (metric, correction) = (self.goal.metric.get(part), &correction[part][..]);
            if correction.is_empty() {
                continue;
            }
            let own = self.tree.sweep_pieces(
                self.span.clone(),
                [effect, step],
                #[inline(always)]
                |groups, [effect, step]| {
                    let (mut sums, mut weighted) = (Sums::default(), [0.0; BLOCK]);
                    for (block, within) in blocks::<D>(groups) {
                        let (effect, step) = (&mut effect[within.clone()], &mut step[within]);
                        let (correction, weighted) =
                            (&correction[block.clone()], &mut weighted[..block.len()]);
                        effect
                            .iter_mut()
                            .zip(correction)
                            .for_each(|(last, new)| *last = new - *last);
                        match forgotten {
                            Some(share) => step
                                .iter_mut()
                                .zip(correction)
                                .for_each(|(old, new)| *old = new - share * *old),
                            None => step.copy_from_slice(correction),
                        }
                        weighted.copy_from_slice(correction);
                        weigh(weighted, metric, &block);
                        weigh(effect, metric, &block);
                        sums[known + 2] += dot(effect, effect);
                        for (secant, overlap) in self.secants.iter().zip(overlaps) {
                            subtract(effect, overlap, &secant.effect[part][block.clone()]);
                            subtract(
                                step,
                                secant.share + overlap,
                                &secant.step[part][block.clone()],
                            );
                        }
                        for (sum, secant) in sums.iter_mut().zip(&self.secants) {
                            *sum += dot(effect, &secant.effect[part][block.clone()]);
                        }
                        sums[known] += dot(effect, effect);
                        sums[known + 1] += dot(effect, weighted);
                    }
                    sums
                },
                Total::add_each,
            );
            sums = Total::add_each(sums, own);
        }
        let sums = self.tree.ranks().totals(sums);
        let mut overlaps = sums[..=known].to_vec();
        overlaps[known] += NOISE * sums[known + 2] + f64::from(f32::MIN_POSITIVE);
        products[known] = sums[known + 1];
        self.secants.push(Secant { effect, step, overlaps, product: 0.0, share: 0.0 });
        let shares = self.shares(&products[..=known]);
        for (index, secant) in self.secants.iter_mut().enumerate() {
            (secant.product, secant.share) = (products[index], shares[index]);
        }
    }

    fn improve(&self, solution: &mut [Scratch], correction: &[Scratch<f32>]) {
        for (part, (solution, correction)) in solution.iter_mut().zip(correction).enumerate() {
            if correction.is_empty() {
                continue;
            }
            let unit = self.goal.units[part];
            self.tree.sweep_pieces(
                self.span.clone(),
                [solution],
                #[inline(always)]
                |groups, [solution]| {
                    let mut change = [0.0; BLOCK];
                    for (block, within) in blocks::<D>(groups) {
                        let change = &mut change[..block.len()];
                        change.copy_from_slice(&correction[block.clone()]);
                        for secant in &self.secants {
                            subtract(change, secant.share, &secant.step[part][block.clone()]);
                        }
                        solution[within]
                            .iter_mut()
                            .zip(change)
                            .for_each(|(x, change)| *x += unit * f64::from(*change));
                    }
                },
                |(), ()| (),
            );
        }
    }
}

/// The entries of some groups, block by block: in a whole vector, and counted from the first.
#[inline(always)]
fn blocks<const D: usize>(
    groups: Range<usize>,
) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
    let (first, count) = (groups.start << D, groups.len() << D);
    (0..count).step_by(BLOCK).map(move |start| {
        let end = count.min(start + BLOCK);
        (first + start..first + end, start..end)
    })
}

#[inline(always)]
fn weigh(values: &mut [f32], metric: Option<&Scratch<f32>>, block: &Range<usize>) {
    if let Some(metric) = metric {
        values.iter_mut().zip(&metric[block.clone()]).for_each(|(value, weight)| *value *= weight);
    }
}

#[inline(always)]
fn subtract(values: &mut [f32], factor: f32, other: &[f32]) {
    values.iter_mut().zip(other).for_each(|(value, other)| *value -= factor * other);
}

/// Summed in double precision, so that how the entries are split does not reach the shares' digits.
#[inline(always)]
fn dot(first: &[f32], second: &[f32]) -> f64 {
    const WIDTH: usize = 16;
    let ((first, first_rest), (second, second_rest)) =
        (first.as_chunks::<WIDTH>(), second.as_chunks::<WIDTH>());
    let mut sums = [0.0; WIDTH];
    for (first, second) in first.iter().zip(second) {
        sums = std::array::from_fn(|lane| sums[lane] + f64::from(first[lane] * second[lane]));
    }
    // If the optimiser saw the order of the last sums, it would shuffle every load to suit it.
    let sums = std::hint::black_box(sums);
    let rest = first_rest.iter().zip(second_rest).map(|(first, second)| f64::from(first * second));
    let quarters: [f64; 4] =
        std::array::from_fn(|at| (sums[at] + sums[at + 4]) + (sums[at + 8] + sums[at + 12]));
    quarters.into_iter().chain(rest).sum()
}
