//! A Poisson or Helmholtz problem, solved by conjugate gradients about the multigrid cycle.

use stilla_tree::{Field, Lanes, Tree, fold, sweep};

use super::{CycleSpace, Elliptic, Goal, Krylov, Stalled, System, reset};

#[derive(Clone, Debug, Default)]
pub struct Poisson<const D: usize> {
    pub operator: Elliptic<D>,
    /// One over a cell's cross-section unless changed, so that an excess of flux weighs as a speed.
    pub weights: Field,
    space: CycleSpace,
    krylov: Krylov,
}

struct OnTree<'a, const D: usize> {
    tree: &'a Tree<D>,
    operator: &'a Elliptic<D>,
    space: &'a mut CycleSpace,
}

impl<const D: usize> System for OnTree<'_, D> {
    fn precondition(&mut self, residual: &[f64], direction: &mut [f64]) {
        self.operator.cycle(self.tree, self.space, residual, direction);
    }

    fn apply(&mut self, direction: &[f64], image: &mut [f64], _: [&[f64]; 2]) {
        self.operator.apply(self.tree, direction, image);
    }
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
        self.krylov.clear();
    }

    /// The largest weighted residual.
    pub fn norm(&self, residual: &mut [f64]) -> f64 {
        super::weighted_norm(residual, &self.weights)
    }

    /// Adds to `solution` until no weighted residual exceeds `tolerance`. Counts the iterations.
    pub fn solve(
        &mut self,
        tree: &Tree<D>,
        tolerance: f64,
        solution: &mut [f64],
        residual: &mut [f64],
    ) -> Result<usize, Stalled> {
        self.space.extra_sweeps =
            if self.norm(residual) > 1e6 * tolerance { crate::knob("XS", 2.0) as usize } else { 0 };
        let mut system = OnTree { tree, operator: &self.operator, space: &mut self.space };
        let goal = Goal { weights: &self.weights, tolerance };
        self.krylov.conjugate_gradients(&mut system, goal, solution, residual)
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
