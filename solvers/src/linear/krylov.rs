//! A flexible Krylov method with a short memory: conjugate gradients for symmetric operators,
//! conjugate residuals for the others.

use stilla_tree::{Field, Lanes, fold, sweep, sweep_and_fold};

use super::{fit, reset};

type Four = Lanes<f64, 2>;

const MOST_ITERATIONS: usize = 300;

/// An operator and its preconditioner, on vectors whose length is a multiple of four.
pub trait System {
    fn precondition(&mut self, residual: &[f64], direction: &mut [f64]);

    /// Gives the `image` of `direction`: how much the residual falls if the solution moves by it.
    /// A nonlinear system needs the present solution and residual for that, which turns the method
    /// into Anderson acceleration.
    fn apply(&mut self, direction: &[f64], image: &mut [f64], solution_and_residual: [&[f64]; 2]);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    ConjugateGradients,
    /// Remembers this many directions.
    ConjugateResiduals(usize),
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

#[derive(Clone, Debug, Default)]
struct Direction {
    step: Field,
    image: Field,
    square: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Krylov {
    directions: Vec<Direction>,
}

#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    // Keeps a NaN in either place.
    if a > b || a.is_nan() { a } else { b }
}

pub fn weighted_norm(residual: &[f64], weights: &[f64]) -> f64 {
    fold(
        0..residual.len() / 4,
        0.0,
        #[inline(always)]
        |at| (Four::load(residual, at) * Four::load(weights, at)).abs(),
        larger,
    )
}

impl Direction {
    /// The inner product that the method minimises in, of this direction with a residual.
    fn test(&self, method: Method, weights: &[f64], residual: &[f64]) -> f64 {
        let (quads, add) = (0..residual.len() / 4, |a, b| a + b);
        match method {
            Method::ConjugateGradients => fold(
                quads,
                0.0,
                #[inline(always)]
                |at| Four::load(&self.step, at) * Four::load(residual, at),
                add,
            ),
            Method::ConjugateResiduals(_) => fold(
                quads,
                0.0,
                #[inline(always)]
                |at| {
                    let weight = Four::load(weights, at);
                    (Four::load(&self.image, at) * weight) * (Four::load(residual, at) * weight)
                },
                add,
            ),
        }
    }

    fn subtract(&mut self, factor: f64, other: &Direction) {
        sweep(
            0..self.step.len() / 4,
            [&mut self.step, &mut self.image],
            #[inline(always)]
            |at, [step, image]| {
                *step -= Four::load(&other.step, at) * factor;
                *image -= Four::load(&other.image, at) * factor;
            },
        );
    }

    /// Moves along this direction, and gives the new residual's weighted norm.
    fn take(
        &self,
        length: f64,
        solution: &mut [f64],
        residual: &mut [f64],
        weights: &[f64],
    ) -> f64 {
        let largest = sweep_and_fold(
            0..residual.len() / 4,
            [solution, residual],
            Four::default(),
            #[inline(always)]
            |at, [solution, residual], largest| {
                *solution += Four::load(&self.step, at) * length;
                *residual -= Four::load(&self.image, at) * length;
                *largest = largest.max((*residual * Four::load(weights, at)).abs());
            },
            Four::max,
        );
        largest.largest()
    }
}

impl Krylov {
    /// Must follow each change of the tree, since the ghosts have to be zero.
    pub fn clear(&mut self) {
        for direction in &mut self.directions {
            reset(&mut direction.step, 0);
            reset(&mut direction.image, 0);
        }
    }

    /// Improves `solution`, whose `residual` is given and kept up to date. Counts the iterations.
    pub fn solve(
        &mut self,
        system: &mut dyn System,
        method: Method,
        goal: Goal,
        solution: &mut [f64],
        residual: &mut [f64],
    ) -> Result<usize, Stalled> {
        let slots = match method {
            Method::ConjugateGradients => 2,
            Method::ConjugateResiduals(memory) => memory + 1,
        };
        self.directions.resize_with(slots, Direction::default);
        for direction in &mut self.directions {
            fit(&mut direction.step, residual.len());
            fit(&mut direction.image, residual.len());
        }
        let mut norm = weighted_norm(residual, goal.weights);
        let mut iterations = 0;
        while norm > goal.tolerance && iterations < MOST_ITERATIONS {
            self.directions.rotate_right(1);
            let (newest, earlier) = self.directions.split_first_mut().expect("at least two slots");
            system.precondition(residual, &mut newest.step);
            system.apply(&newest.step, &mut newest.image, [solution, residual]);
            for other in earlier.iter().take(iterations).rev() {
                newest.subtract(
                    other.test(method, goal.weights, &newest.image) / other.square,
                    other,
                );
            }
            newest.square = newest.test(method, goal.weights, &newest.image);
            let length = newest.test(method, goal.weights, residual) / newest.square;
            iterations += 1;
            if !length.is_finite() {
                break;
            }
            norm = newest.take(length, solution, residual, goal.weights);
        }
        if norm <= goal.tolerance {
            Ok(iterations)
        } else {
            Err(Stalled { iterations, excess: norm / goal.tolerance })
        }
    }
}
