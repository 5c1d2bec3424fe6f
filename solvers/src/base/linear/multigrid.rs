//! A V-cycle over the tree's levels, in single precision, as a symmetric preconditioner.
//!
//! A parent aggregates its children, and its faces get half the sum of theirs: the Galerkin
//! operator with the usual over-correction, which keeps jumps in the coefficient where they are.
//! Each level is smoothed by Jacobi sweeps with Chebyshev weights, which use every lane and do not
//! depend on the order of the groups. A ghost at a level jump is zero on the way down, and holds its
//! coarse leaf's correction on the way up, so it is filled once a cycle and not for each sweep.
//!
//! Ranks trade a level only as often as its sweeps use up their copies' layers. The coarsest levels
//! are the first rank's alone.

use smallvec::SmallVec;
use stilla_tree::{Lanes, Scratch, Shared, Tree, for_each_axis};

use super::chebyshev::{self, Weights};
use super::coarsest::Coarsest;
use super::smoother::Operator;
use super::vectors::{slices, slices_mut};

/// What one unknown has of its own on the leaves, beside the conductances that it may share.
/// All coefficients must be scaled to suit single precision.
#[derive(Debug)]
pub struct OwnTerms<const D: usize> {
    /// For each axis, its factor on the conductances.
    pub stretch: [f32; D],
    pub capacity: Scratch<f32>,
    /// The conductance that ties a leaf to zero.
    pub anchors: Scratch<f32>,
}

impl<const D: usize> OwnTerms<D> {
    pub fn with_capacity(tree: &Tree<D>, capacity: Scratch<f32>) -> Self {
        Self { stretch: [1.0; D], capacity, anchors: tree.zeros_of(tree.cells()) }
    }

    /// Ties the leaves beside each side that `is_held(axis, upper)` to it.
    pub fn hold(
        &mut self,
        tree: &Tree<D>,
        conductances: &[Scratch<f32>; D],
        is_held: impl Fn(usize, bool) -> bool,
    ) {
        for axis in (0..D).filter(|&axis| is_held(axis, false) || is_held(axis, true)) {
            for (_, cell, face) in tree.wall_faces(axis).filter(|wall| is_held(axis, wall.0)) {
                self.anchors[cell] += self.stretch[axis] * conductances[axis][face];
            }
        }
    }
}

/// The most sweeps on the way down, and as many up: on levels of over half the largest one's size, of
/// over a quarter, of over an eighth, and on the rest. Small levels are cheap, so they get more.
pub type Sweeps = [usize; 4];

/// A cell whose capacity is this share of its diagonal hardly feels its neighbours. Levels of such
/// cells need no smoothing, and no help from coarser ones.
const UNCOUPLED: f32 = 0.95;

#[derive(Debug)]
struct Unknown<const D: usize> {
    stretch: [f32; D],
    /// With the anchors.
    capacity: Scratch<f32>,
    inverse_diagonal: Scratch<f32>,
    /// For each level from the finest: the least share of a diagonal that is capacity.
    dominances: Vec<f32>,
    /// The levels up to this one are [`UNCOUPLED`].
    uncoupled: u32,
    weights: Vec<Weights>,
    coarsest: Coarsest,
}

#[derive(Debug)]
pub struct Multigrid<const D: usize> {
    conductances: [Scratch<f32>; D],
    unknowns: Vec<Unknown<D>>,
}

impl<const D: usize> Multigrid<D> {
    /// The conductances of the walls count only through the anchors.
    pub fn new(
        tree: &Tree<D>,
        mut conductances: [Scratch<f32>; D],
        unknowns: impl IntoIterator<Item = OwnTerms<D>>,
        sweeps: Sweeps,
    ) -> Self {
        for (axis, along) in conductances.iter_mut().enumerate() {
            tree.wall_faces(axis).for_each(|(.., face)| along[face] = 0.0);
        }
        (2..=tree.depth()).rev().for_each(|level| coarsen(tree, level, &mut conductances));
        let faces = slices(&conductances);
        let unknowns = unknowns.into_iter().map(|own| Unknown::new(tree, faces, own)).collect();
        let mut multigrid = Self { conductances, unknowns };
        multigrid.set_sweeps(tree, sweeps);
        multigrid
    }

    pub fn set_sweeps(&mut self, tree: &Tree<D>, sweeps: Sweeps) {
        let largest = tree.level_sizes().iter().copied().fold(1, usize::max);
        for unknown in &mut self.unknowns {
            let levels = tree.level_sizes().iter().rev().zip(&unknown.dominances);
            let weights = |(&size, &dominance): (&usize, &f32)| {
                let halvings = (largest / size).ilog2() as usize;
                chebyshev::weights(sweeps[halvings.min(sweeps.len() - 1)], dominance)
            };
            unknown.weights = levels.map(weights).collect();
        }
    }

    /// An unknown's capacities and inverse diagonals.
    pub fn diagonal_terms(&self, unknown: usize) -> [&[f32]; 2] {
        [&self.unknowns[unknown].capacity, &self.unknowns[unknown].inverse_diagonal]
    }

    /// The largest ratio of a diagonal to its capacity.
    pub fn stiffness(&self) -> f64 {
        let dominances = self.unknowns.iter().flat_map(|unknown| &unknown.dominances);
        dominances.map(|&share| f64::from(share).recip()).fold(1.0, f64::max)
    }

    /// Gives the leaves of `solution` roughly what removes `right_side`, which it uses up. That is
    /// read on this rank's own cells, and the solution is current on its near copies too.
    pub fn cycle(
        &self,
        tree: &Tree<D>,
        unknown: usize,
        mut right_side: Scratch<f32>,
        solution: &mut [f32],
    ) {
        let Unknown { stretch, capacity, inverse_diagonal, weights, coarsest, uncoupled, .. } =
            &self.unknowns[unknown];
        let conductances = slices(&self.conductances);
        let operator =
            Operator { tree, conductances, stretch: *stretch, capacity, inverse_diagonal };
        let mut spare = tree.scratch();
        tree.clear(tree.ghosts(), &mut spare);
        tree.clear(tree.ghosts(), solution);
        let weights = |level: u32| &weights[(tree.depth() - level) as usize];
        let [gathered, shared] = tree.gathered_and_shared_levels();
        let mut layers = SmallVec::<[u32; 16]>::new();
        let mut descend = |level: u32| {
            if level <= *uncoupled {
                operator.divide(level, 1.0, &mut right_side, solution);
                return 0;
            }
            operator.descend(level, weights(level), &mut right_side, [&mut spare, solution])
        };
        layers.extend(shared.clone().rev().map(&mut descend));
        if tree.ranks().is_first() {
            (2..=*gathered.end()).rev().for_each(|level| _ = descend(level));
            coarsest.solve(&right_side, solution);
            for level in gathered.skip(1).filter(|level| level > uncoupled) {
                operator.ascend(
                    level,
                    u32::MAX,
                    weights(level),
                    &right_side,
                    [&mut spare, solution],
                );
            }
        }
        tree.refresh_gathered([&mut *solution]);
        for (level, layers) in shared.zip(layers.into_iter().rev()).filter(|at| at.0 > *uncoupled) {
            operator.ascend(level, layers, weights(level), &right_side, [&mut spare, solution]);
        }
    }
}

fn coarsen<const D: usize>(tree: &Tree<D>, level: u32, conductances: &mut [Scratch<f32>; D]) {
    (0..D).for_each(|axis| tree.refresh_faces_on(level, &mut conductances[axis], axis));
    let fields = slices_mut(conductances);
    tree.sweep_level(
        level,
        fields,
        #[inline(always)]
        move |group, faces, coarser| {
            for_each_axis!(axis, D, {
                let lower = Lanes::halves(axis, faces[axis], Lanes::default());
                coarser[axis].set(tree.parent(group), 0.5 * lower.sum());
            });
        },
    );
    let shared = conductances.each_mut().map(|along| Shared::new(along));
    tree.each_jump_on(
        level..=level,
        #[inline(always)]
        move |jump| {
            let along = shared[jump.seam.axis()];
            // The distance across a jump grows from 1.5 fine cells to 2, not from 1.
            let total: f32 = jump.seam.faces().map(|(.., face)| along.get(face)).sum();
            along.set(jump.coarse_face(), 0.75 * total);
        },
    );
}

impl<const D: usize> Unknown<D> {
    fn new(tree: &Tree<D>, conductances: [&[f32]; D], own: OwnTerms<D>) -> Self {
        // The anchors give way to the inverse diagonals.
        let OwnTerms { stretch, mut capacity, anchors: mut inverse_diagonal } = own;
        let mut dominances = Vec::new();
        for level in (1..=tree.depth()).rev() {
            tree.refresh_level(level, [&mut capacity[..], &mut inverse_diagonal[..]]);
            let fields = [&mut capacity[..], &mut inverse_diagonal[..]];
            tree.sweep_level(
                level,
                fields,
                #[inline(always)]
                move |group, [capacity, anchors], coarser| {
                    if level > 1 {
                        coarser[0].set(tree.parent(group), capacity.sum());
                        coarser[1].set(tree.parent(group), 0.5 * anchors.sum());
                    }
                    *capacity += *anchors;
                    let mut diagonal = *capacity;
                    for_each_axis!(axis, D, {
                        let along = conductances[axis];
                        diagonal += (Lanes::load(along, group) + tree.above(along, group, axis))
                            * stretch[axis];
                    });
                    *anchors = diagonal.mask(Lanes::splat(1.0) / diagonal);
                },
            );
            let (capacity, inverse) = (&capacity[..], &inverse_diagonal[..]);
            let least = -tree.largest_own(
                tree.groups_on(level),
                #[inline(always)]
                move |group| {
                    let inverse = Lanes::load(inverse, group);
                    -inverse
                        .if_positive(inverse * Lanes::load(capacity, group), Lanes::splat(1.0))
                        .widen()
                },
            );
            dominances.push(least.min(1.0) as f32);
        }
        let dominances = tree.ranks().merge_each(dominances, f32::min);
        let operator = Operator {
            tree,
            conductances,
            stretch,
            capacity: &capacity,
            inverse_diagonal: &inverse_diagonal,
        };
        let coarsest =
            if tree.ranks().is_first() { Coarsest::new(operator) } else { Coarsest::default() };
        let uncoupled = dominances.iter().rev().take_while(|&&share| share >= UNCOUPLED).count();
        let (weights, uncoupled) = (Vec::new(), uncoupled as u32);
        Self { stretch, capacity, inverse_diagonal, dominances, uncoupled, weights, coarsest }
    }
}
