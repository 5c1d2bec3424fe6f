//! A Poisson or Helmholtz problem, solved by flexible conjugate gradients about the multigrid cycle.

use stilla_tree::{Field, Lanes, Tree, fold, sweep};

use super::vectors::{add_multiple, dot, weighted_norm};
use super::{CycleSpace, Elliptic, MOST_ITERATIONS, Stalled, reset};

#[derive(Clone, Debug, Default)]
pub struct Poisson<const D: usize> {
    pub operator: Elliptic<D>,
    /// One over a cell's cross-section unless changed, so that an excess of flux weighs as a speed.
    pub weights: Field,
    space: CycleSpace,
    correction: Field,
    direction: Field,
    image: Field,
}

impl<const D: usize> Poisson<D> {
    /// Must follow each change of the tree. Leaves the capacity zero.
    pub fn fit_to(&mut self, tree: &Tree<D>) {
        reset(&mut self.operator.capacity, tree.slots());
        reset(&mut self.weights, tree.slots());
        sweep(tree.groups(), [&mut self.weights], |group, [weight]: &mut [Lanes<f64, D>; 1]| {
            let volume = Lanes::load(tree.volumes(), group);
            *weight = volume.mask(Lanes::splat(tree.size(group)) / volume);
        });
        self.space.reset(tree.slots());
        for vector in [&mut self.correction, &mut self.direction, &mut self.image] {
            reset(vector, tree.slots());
        }
    }

    /// The largest weighted residual.
    pub fn norm(&self, residual: &[f64]) -> f64 {
        weighted_norm(residual, &self.weights)
    }

    /// Adds to `solution` until no weighted residual exceeds `tolerance`. Counts the iterations.
    pub fn solve(
        &mut self,
        tree: &Tree<D>,
        tolerance: f64,
        solution: &mut [f64],
        residual: &mut [f64],
    ) -> Result<usize, Stalled> {
        let (mut norm, mut iterations, mut square) = (self.norm(residual), 0, 0.0);
        self.space.extra_sweeps = if norm > 1e6 * tolerance { 2 } else { 0 };
        while norm > tolerance && iterations < MOST_ITERATIONS {
            self.operator.cycle(tree, &mut self.space, residual, &mut self.correction);
            if iterations > 0 {
                let overlap = dot(&self.correction, &self.image) / square;
                add_multiple(&mut self.correction, -overlap, &self.direction);
            }
            std::mem::swap(&mut self.direction, &mut self.correction);
            self.operator.apply(tree, &self.direction, &mut self.image);
            square = dot(&self.direction, &self.image);
            let length = dot(&self.direction, residual) / square;
            add_multiple(solution, length, &self.direction);
            add_multiple(residual, -length, &self.image);
            (norm, iterations) = (self.norm(residual), iterations + 1);
        }
        Stalled::unless(norm, tolerance, iterations)
    }
}

/// Makes a right side sum to zero, as a problem with no capacity and no held wall needs.
pub fn remove_mean<const D: usize>(tree: &Tree<D>, right_side: &mut [f64]) {
    let total =
        fold(tree.groups(), 0.0, |group| Lanes::<f64, D>::load(right_side, group), |a, b| a + b);
    let mean = total / tree.integral(|_| Lanes::splat(1.0));
    sweep(tree.groups(), [right_side], |group, [value]: &mut [Lanes<f64, D>; 1]| {
        *value -= Lanes::load(tree.volumes(), group) * mean;
    });
}
