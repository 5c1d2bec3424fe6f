//! Acceleration of a multigrid cycle: flexible conjugate gradients for symmetric operators, and
//! Anderson's method, a short-memory GMRES that also takes nonlinear residuals, for the others.

use smallvec::SmallVec;
use stilla_tree::{Field, Lanes, fold, sweep, sweep_and_fold};

use super::fit;

type Four = Lanes<f64, 2>;

const MOST_ITERATIONS: usize = 200;

/// An operator and its preconditioner, on vectors whose length is a multiple of four.
pub trait System {
    fn precondition(&mut self, residual: &[f64], step: &mut [f64]);

    /// Gives the `image` of `step`: how much the residual falls if the solution moves by it.
    /// Only a nonlinear system needs the present solution and residual for that.
    fn apply(&mut self, step: &[f64], image: &mut [f64], solution_and_residual: [&[f64]; 2]);
}

/// Met when no residual times its weight exceeds the tolerance.
#[derive(Clone, Copy, Debug)]
pub struct Goal<'a> {
    pub weights: &'a [f64],
    pub tolerance: f64,
}

#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("its residual was {excess:.1e} times the tolerance after {iterations} iterations")]
pub struct Stalled {
    pub iterations: usize,
    pub excess: f64,
}

impl Goal<'_> {
    fn verdict(&self, norm: f64, iterations: usize) -> Result<usize, Stalled> {
        if norm <= self.tolerance {
            Ok(iterations)
        } else {
            Err(Stalled { iterations, excess: norm / self.tolerance })
        }
    }
}

/// Sets each entry of `vector` from its index, in fours, and its old value.
#[inline(always)]
pub fn update(vector: &mut [f64], value: impl Fn(usize, Four) -> Four + Sync) {
    sweep(
        0..vector.len() / 4,
        [vector],
        #[inline(always)]
        |at, [entry]| *entry = value(at, *entry),
    );
}

pub fn add_multiple(vector: &mut [f64], factor: f64, other: &[f64]) {
    update(
        &mut vector[..other.len()],
        #[inline(always)]
        |at, entry| entry + Four::load(other, at) * factor,
    );
}

/// Updates `residual` as [`update`] does, and gives its weighted norm, which is NaN if any entry is.
#[inline(always)]
fn update_residual(
    residual: &mut [f64],
    weights: &[f64],
    value: impl Fn(usize, Four) -> Four + Sync,
) -> f64 {
    let [largest, sum] = sweep_and_fold(
        0..residual.len() / 4,
        [residual],
        [Four::default(); 2],
        #[inline(always)]
        |at, [entry], [largest, sum]| {
            *entry = value(at, *entry);
            let weighted = (*entry * Four::load(weights, at)).abs();
            (*largest, *sum) = (largest.max(weighted), *sum + weighted);
        },
        |first, second| [first[0].max(second[0]), first[1] + second[1]],
    );
    largest.largest() + 0.0 * sum.sum()
}

pub fn weighted_norm(residual: &mut [f64], weights: &[f64]) -> f64 {
    update_residual(
        residual,
        weights,
        #[inline(always)]
        |_, entry| entry,
    )
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    fold(
        0..first.len() / 4,
        0.0,
        #[inline(always)]
        |at| Four::load(first, at) * Four::load(second, at),
        |a, b| a + b,
    )
}

/// The products of `vector` times `metric` with `other` and with itself.
fn weighted_products(vector: &[f64], metric: &[f64], other: &[f64]) -> [f64; 2] {
    let sums = sweep_and_fold(
        0..vector.len() / 4,
        [],
        [Four::default(); 2],
        #[inline(always)]
        |at, _: &mut [Four; 0], [product, square]| {
            let weighted = Four::load(vector, at) * Four::load(metric, at);
            *product += weighted * Four::load(other, at);
            *square += weighted * weighted;
        },
        |first, second| [first[0] + second[0], first[1] + second[1]],
    );
    sums.map(Four::sum)
}

#[derive(Clone, Debug, Default)]
struct Direction {
    step: Field,
    image: Field,
    /// The preconditioned image, times the metric. Conjugate gradients have none.
    effect: Field,
    square: f64,
}

impl Direction {
    /// Makes the effect orthogonal to the earlier ones', and takes the step and the image along.
    fn orthogonalise(&mut self, earlier: &[Direction]) {
        let overlaps: SmallVec<[f64; 32]> =
            earlier.iter().map(|other| dot(&other.effect, &self.effect) / other.square).collect();
        let parts: [(_, fn(&Direction) -> &[f64]); 3] = [
            (&mut self.step, |other| &other.step),
            (&mut self.image, |other| &other.image),
            (&mut self.effect, |other| &other.effect),
        ];
        for (vector, part) in parts.into_iter().filter(|_| !earlier.is_empty()) {
            let terms: SmallVec<[(&[f64], f64); 32]> =
                earlier.iter().map(part).zip(overlaps.iter().copied()).collect();
            let terms = &terms[..];
            update(
                vector,
                #[inline(always)]
                |at, mut entry| {
                    for &(other, overlap) in terms {
                        entry -= Four::load(other, at) * overlap;
                    }
                    entry
                },
            );
        }
    }

    #[inline(always)]
    fn unweighted_effect(&self, metric: &[f64], at: usize) -> Four {
        let metric = Four::load(metric, at);
        metric.mask(Four::load(&self.effect, at) / metric)
    }

    /// Moves along this direction, and gives the new residual's weighted norm.
    fn take(
        &self,
        length: f64,
        solution: &mut [f64],
        residual: &mut [f64],
        weights: &[f64],
    ) -> f64 {
        add_multiple(solution, length, &self.step);
        update_residual(
            residual,
            weights,
            #[inline(always)]
            |at, entry| entry - Four::load(&self.image, at) * length,
        )
    }
}

/// Both methods improve a `solution` whose `residual` is given and kept up to date, and count
/// their iterations.
#[derive(Clone, Debug, Default)]
pub struct Krylov {
    directions: Vec<Direction>,
    /// The preconditioned residual.
    error: Field,
}

impl Krylov {
    /// Must follow each change of the tree, since the ghosts have to be zero.
    pub fn clear(&mut self) {
        for direction in &mut self.directions {
            [&mut direction.step, &mut direction.image, &mut direction.effect]
                .into_iter()
                .for_each(Vec::clear);
        }
        self.error.clear();
    }

    /// Puts the direction to be reused first, and gives it with those of this solve, newest first.
    fn next_direction(
        directions: &mut [Direction],
        length: usize,
        iterations: usize,
    ) -> (&mut Direction, &[Direction]) {
        let used = directions.len().min(iterations + 1);
        directions[..used].rotate_right(1);
        let (newest, earlier) =
            directions[..used].split_first_mut().expect("at least one direction");
        fit(&mut newest.step, length);
        fit(&mut newest.image, length);
        (newest, earlier)
    }

    pub fn conjugate_gradients(
        &mut self,
        system: &mut dyn System,
        goal: Goal,
        solution: &mut [f64],
        residual: &mut [f64],
    ) -> Result<usize, Stalled> {
        self.directions.resize_with(2, Direction::default);
        let (mut norm, mut iterations) = (weighted_norm(residual, goal.weights), 0);
        while norm > goal.tolerance && iterations < MOST_ITERATIONS {
            let (newest, earlier) =
                Self::next_direction(&mut self.directions, residual.len(), iterations);
            system.precondition(residual, &mut newest.step);
            if let [last] = earlier {
                let overlap = dot(&newest.step, &last.image) / last.square;
                add_multiple(&mut newest.step, -overlap, &last.step);
            }
            system.apply(&newest.step, &mut newest.image, [solution, residual]);
            newest.square = dot(&newest.step, &newest.image);
            norm = newest.take(
                dot(&newest.step, residual) / newest.square,
                solution,
                residual,
                goal.weights,
            );
            iterations += 1;
        }
        goal.verdict(norm, iterations)
    }

    /// Minimises the preconditioned residual, an estimate of the error, weighted by `metric`. The
    /// plain residual will not do: a cycle roughens it, and a short memory then stalls.
    pub fn anderson(
        &mut self,
        system: &mut dyn System,
        (goal, metric, memory): (Goal, &[f64], usize),
        solution: &mut [f64],
        residual: &mut [f64],
    ) -> Result<usize, Stalled> {
        self.directions.resize_with(memory + 1, Direction::default);
        let (mut norm, mut iterations, error) =
            (weighted_norm(residual, goal.weights), 0, &mut self.error);
        let (mut progress, mut error_square) = (1.0, 0.0);
        if norm > goal.tolerance {
            fit(error, residual.len());
            system.precondition(residual, error);
        }
        while norm > goal.tolerance && iterations < MOST_ITERATIONS {
            let (newest, earlier) =
                Self::next_direction(&mut self.directions, residual.len(), iterations);
            iterations += 1;
            match earlier.first().filter(|_| progress < 0.1) {
                // The same error would give the same direction again, so go on as Arnoldi's method does.
                Some(last) => {
                    let factor = (error_square / last.square).sqrt();
                    update(&mut newest.step, |at, _| last.unweighted_effect(metric, at) * factor);
                }
                None => newest.step.copy_from_slice(error),
            }
            system.apply(&newest.step, &mut newest.image, [solution, residual]);
            let subtract_from = |whole: &[f64], part: &mut [f64]| {
                update_residual(
                    part,
                    goal.weights,
                    #[inline(always)]
                    |at, part| Four::load(whole, at) - part,
                )
            };
            norm = subtract_from(residual, &mut newest.image);
            if norm <= goal.tolerance || norm.is_nan() {
                add_multiple(solution, 1.0, &newest.step);
                residual.copy_from_slice(&newest.image);
                break;
            }
            fit(&mut newest.effect, residual.len());
            system.precondition(&newest.image, &mut newest.effect);
            subtract_from(residual, &mut newest.image);
            let before = &error[..];
            update(
                &mut newest.effect,
                #[inline(always)]
                |at, after| (Four::load(before, at) - after) * Four::load(metric, at),
            );
            newest.orthogonalise(earlier);
            newest.square = dot(&newest.effect, &newest.effect);
            let [overlap, square] = weighted_products(error, metric, &newest.effect);
            let length = overlap / newest.square;
            (progress, error_square) = (length * overlap / square, square);
            update(
                error,
                #[inline(always)]
                |at, error| error - newest.unweighted_effect(metric, at) * length,
            );
            norm = newest.take(length, solution, residual, goal.weights);
        }
        goal.verdict(norm, iterations)
    }
}
