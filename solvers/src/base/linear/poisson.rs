//! The Poisson problem  -div(coefficient grad x) = right side,  integrated over each leaf.
//!
//! It is solved by conjugate gradients, preconditioned by one multigrid cycle. The cycle is in
//! single precision and so not exactly linear. The method is therefore the flexible variant, which
//! makes each direction conjugate to the last one explicitly.

use stilla_tree::{Lanes, Scratch, Tree};

use super::convergence::{MOST_ITERATIONS, Stalled};
use super::elliptic::{Elliptic, conductances};
use super::multigrid::{Multigrid, OwnTerms, Sweeps};
use super::vectors::{largest_magnitude, narrowed};

/// The smoothing of an ordinary solve. The counts are chosen: more sweeps make a cycle dearer, and
/// save iterations.
const SWEEPS: Sweeps = [2, 3, 4, 5];
/// The smoothing where the residual must fall by more than [`MANY_DECADES`]. Such a solve has
/// enough iterations for a stronger cycle to save some.
const FOR_MANY_DECADES: Sweeps = [4, 6, 8, 10];

/// The chosen threshold between the two. It changes the cost of a solve, and not its tolerance.
const MANY_DECADES: f64 = 1e6;

/// What a cell's residual is divided by before it is compared with the tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weighting {
    /// An excess of flux then counts as a divergence.
    PerVolume,
    /// An excess of flux then counts as a speed.
    PerCrossSection,
}

#[derive(Debug)]
pub struct Poisson<const D: usize> {
    pub operator: Elliptic<D>,
    pub weighting: Weighting,
    multigrid: Multigrid<D>,
    /// What the cycle's coefficients are multiplied by.
    scale: f64,
}

impl<const D: usize> Poisson<D> {
    /// The arguments are those of [`conductances`].
    #[inline(always)]
    pub fn new(
        tree: &Tree<D>,
        coefficient: impl Fn(usize, usize) -> Lanes<f64, D> + Copy + Sync,
        is_held: impl Fn(usize, bool) -> bool,
    ) -> Self {
        let conductances = conductances(tree, coefficient, &is_held, |exact| exact);
        Self::of(tree, conductances, &is_held)
    }

    pub fn of(
        tree: &Tree<D>,
        conductances: [Scratch; D],
        is_held: &dyn Fn(usize, bool) -> bool,
    ) -> Self {
        let operator = Elliptic { capacity: Scratch::default(), conductances, unit: 1.0 };
        let first = &operator.conductances[0][..];
        let scale = tree
            .largest(
                #[inline(always)]
                move |group| Lanes::load(first, group),
            )
            .recip();
        let faces = operator.conductances.each_ref().map(|along| narrowed(tree, along, scale));
        let mut own = OwnTerms::with_capacity(tree, tree.zeros_of(tree.cells()));
        own.hold(tree, &faces, is_held);
        Self {
            operator,
            weighting: Weighting::PerCrossSection,
            multigrid: Multigrid::new(tree, faces, [own], SWEEPS),
            scale,
        }
    }

    #[inline(always)]
    fn weigh(
        weighting: Weighting,
        tree: &Tree<D>,
        group: usize,
        residual: Lanes<f64, D>,
    ) -> Lanes<f64, D> {
        let volume = tree.volumes(group);
        volume.mask(
            residual * if weighting == Weighting::PerVolume { 1.0 } else { tree.size(group) }
                / volume,
        )
    }

    /// The largest weighted residual.
    fn norm(&self, tree: &Tree<D>, residual: &[f64]) -> f64 {
        let weighting = self.weighting;
        largest_magnitude(
            tree,
            tree.groups(),
            [],
            #[inline(always)]
            move |group, []| Self::weigh(weighting, tree, group, Lanes::load(residual, group)),
        )
    }

    /// One multigrid cycle: roughly the correction that removes `residual`, on the leaves, over `unit`.
    pub fn cycle(&self, tree: &Tree<D>, residual: &[f64], unit: f64) -> Scratch<f32> {
        let mut correction = tree.scratch();
        let right_side = narrowed(tree, &residual[..tree.cells()], self.scale / unit);
        self.multigrid.cycle(tree, 0, right_side, &mut correction);
        correction
    }

    /// Adds to `solution`. `tolerance` maps the first largest weighted residual to the last. Counts
    /// the iterations.
    pub fn solve(
        &mut self,
        tree: &Tree<D>,
        tolerance: impl Fn(f64) -> f64,
        solution: &mut [f64],
        residual: &mut [f64],
    ) -> Result<usize, Stalled> {
        let (mut norm, mut iterations, mut square) = (self.norm(tree, residual), 0, 0.0);
        let (tolerance, weighting) = (tolerance(norm), self.weighting);
        let sweeps = if norm > MANY_DECADES * tolerance { FOR_MANY_DECADES } else { SWEEPS };
        self.multigrid.set_sweeps(tree, sweeps);
        let size = if weighting == Weighting::PerVolume {
            1.0
        } else {
            tree.extent().cell_size(tree.depth())
        };
        let (mut direction, mut image) = (tree.scratch(), tree.scratch_in_cells());
        while norm > tolerance && iterations < MOST_ITERATIONS {
            let unit = norm * (tree.typical_volume() / size * self.scale);
            let correction = self.cycle(tree, residual, unit);
            let earlier = (iterations > 0).then_some((&image[..], square));
            turn(tree, &correction, unit, earlier, &mut direction);
            self.operator.fill_ghosts(tree, &mut direction);
            self.operator.apply(tree, &direction, &mut image);

            let (direction, image, left) = (&direction[..], &image[..], &*residual);
            let [own_product, with_residual] = tree.sweep_and_sum(
                tree.groups(),
                [],
                #[inline(always)]
                move |group, []| {
                    let direction = Lanes::<f64, D>::load(direction, group);
                    [direction * Lanes::load(image, group), direction * Lanes::load(left, group)]
                },
            );
            square = own_product;
            let length = with_residual / square;
            norm = largest_magnitude(
                tree,
                tree.groups(),
                [solution, residual],
                #[inline(always)]
                move |group, [solution, residual]| {
                    *solution += Lanes::load(direction, group) * length;
                    *residual -= Lanes::load(image, group) * length;
                    Self::weigh(weighting, tree, group, *residual)
                },
            );
            iterations += 1;
        }
        Stalled::unless(norm, tolerance, iterations)
    }
}

/// Replaces `direction` by the correction, made conjugate to it. `earlier` has its image, and its
/// product with that.
fn turn<const D: usize>(
    tree: &Tree<D>,
    correction: &[f32],
    unit: f64,
    earlier: Option<(&[f64], f64)>,
    direction: &mut [f64],
) {
    let overlap = earlier.map(|(image, square)| {
        let [product] = tree.sweep_and_sum(
            tree.groups(),
            [],
            #[inline(always)]
            move |group, []| [Lanes::load(correction, group).widen() * Lanes::load(image, group)],
        );
        product * unit / square
    });
    tree.sweep(
        tree.groups(),
        [direction],
        #[inline(always)]
        move |group, [direction]| {
            let own = tree.volumes(group).mask(Lanes::load(correction, group).widen() * unit);
            *direction = overlap.map_or(own, |overlap| own - *direction * overlap);
        },
    );
}

/// Makes a right side sum to zero, as a problem with no capacity and no held wall needs.
pub fn remove_mean<const D: usize>(tree: &Tree<D>, right_side: &mut [f64]) {
    let given = &*right_side;
    let [total] = tree.sweep_and_sum(
        tree.groups(),
        [],
        #[inline(always)]
        move |group, []| [Lanes::load(given, group)],
    );
    let mean = total / tree.integral(|_| Lanes::splat(1.0));
    tree.sweep(
        tree.groups(),
        [right_side],
        #[inline(always)]
        move |group, [value]| {
            *value -= tree.volumes(group) * mean;
        },
    );
}
