//! Anderson acceleration of a multigrid cycle. On a linear system it is GMRES with a short memory,
//! and it takes nonlinear residuals as they are.
//!
//! It minimises the preconditioned residual, an estimate of the error. The plain residual will not
//! do: a cycle roughens it, and a short memory then stalls.

use smallvec::SmallVec;
use stilla_tree::{Field, sweep};

use super::vectors::{Four, dot, update, weighted_norm};
use super::{MOST_ITERATIONS, Stalled, fit};

pub trait System {
    /// Roughly the correction that removes the residual of `solution`.
    fn precondition(&mut self, solution: &[f64], residual: &[f64], correction: &mut [f64]);

    /// NaN ends the solve.
    fn residual(&mut self, solution: &[f64], residual: &mut [f64]);
}

/// Met when no residual times its weight exceeds the tolerance.
#[derive(Clone, Copy, Debug)]
pub struct Goal<'a> {
    pub weights: &'a [f64],
    pub tolerance: f64,
    /// What each entry of the error is multiplied by in the norm that is minimised.
    pub metric: &'a [f64],
    /// How many earlier iterates are kept.
    pub memory: usize,
}

/// A difference between iterates, made orthogonal to those before it.
#[derive(Clone, Debug, Default)]
struct Secant {
    /// Of the correction, times the metric.
    effect: Field,
    /// Of the solution plus its correction.
    step: Field,
    square: f64,
    /// The share of `effect` in the last weighted correction.
    share: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Anderson {
    /// Newest first.
    secants: Vec<Secant>,
    correction: Field,
    weighted: Field,
    /// What the last step added to its correction.
    acceleration: Field,
}

type Terms<'a> = SmallVec<[(&'a [f64], f64); 32]>;

#[inline(always)]
fn less_terms(mut entry: Four, terms: &[(&[f64], f64)], at: usize) -> Four {
    for &(vector, factor) in terms {
        entry -= Four::load(vector, at) * factor;
    }
    entry
}

impl Anderson {
    /// Must follow each change of the tree, since the ghosts have to be zero.
    pub fn clear(&mut self) {
        self.correction.clear();
    }

    /// Improves `solution`, whose `residual` is given. The last residual that the system is asked
    /// for is the final one. Counts the iterations.
    pub fn solve(
        &mut self,
        system: &mut dyn System,
        goal: Goal,
        solution: &mut [f64],
        residual: &mut [f64],
    ) -> Result<usize, Stalled> {
        self.secants.resize_with(goal.memory, Secant::default);
        for vector in [&mut self.correction, &mut self.weighted, &mut self.acceleration] {
            fit(vector, solution.len());
        }
        let (mut norm, mut iterations) = (weighted_norm(residual, goal.weights), 0);
        while norm > goal.tolerance && iterations < MOST_ITERATIONS {
            system.precondition(solution, residual, &mut self.correction);
            let known = iterations.min(goal.memory);
            self.learn(known, goal.metric);
            let terms: Terms = self.secants[..known]
                .iter()
                .map(|secant| (&secant.step[..], secant.share))
                .collect();
            let (terms, correction) = (&terms[..], &self.correction[..]);
            sweep(
                0..solution.len() / 4,
                [solution, &mut self.acceleration],
                #[inline(always)]
                |at, [solution, acceleration]| {
                    *acceleration = less_terms(Four::default(), terms, at);
                    *solution += Four::load(correction, at) + *acceleration;
                },
            );
            system.residual(solution, residual);
            (norm, iterations) = (weighted_norm(residual, goal.weights), iterations + 1);
        }
        Stalled::unless(norm, goal.tolerance, iterations)
    }

    /// Adds the secant to the new correction, so that there are `known`, and finds their shares in it.
    fn learn(&mut self, known: usize, metric: &[f64]) {
        let (correction, acceleration) = (&self.correction[..], &self.acceleration[..]);
        if known == 0 {
            return update(
                &mut self.weighted,
                #[inline(always)]
                |at, _| Four::load(correction, at) * Four::load(metric, at),
            );
        }
        self.secants[..known].rotate_right(1);
        let (newest, earlier) =
            self.secants[..known].split_first_mut().expect("at least one secant");
        fit(&mut newest.effect, correction.len());
        fit(&mut newest.step, correction.len());
        sweep(
            0..correction.len() / 4,
            [&mut self.weighted, &mut newest.effect],
            #[inline(always)]
            |at, [weighted, effect]| {
                let new = Four::load(correction, at) * Four::load(metric, at);
                (*weighted, *effect) = (new, new - *weighted);
            },
        );
        let (mut effects, mut steps) = (Terms::new(), Terms::new());
        for other in earlier {
            let share = dot(&other.effect, &self.weighted) / other.square;
            let overlap = share - std::mem::replace(&mut other.share, share);
            effects.push((&other.effect, overlap));
            steps.push((&other.step, overlap));
        }
        let (effects, steps) = (&effects[..], &steps[..]);
        sweep(
            0..correction.len() / 4,
            [&mut newest.effect, &mut newest.step],
            #[inline(always)]
            |at, [effect, step]| {
                *effect = less_terms(*effect, effects, at);
                *step = less_terms(
                    Four::load(acceleration, at) + Four::load(correction, at),
                    steps,
                    at,
                );
            },
        );
        newest.square = dot(&newest.effect, &newest.effect) + f64::MIN_POSITIVE;
        newest.share = dot(&newest.effect, &self.weighted) / newest.square;
    }
}
