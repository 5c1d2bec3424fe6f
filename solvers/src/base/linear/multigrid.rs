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
use super::elliptic::outflows;
use super::{slices, slices_mut};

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

/// Of near copies, all sound after a refresh. Each stencil spoils one.
const LAYERS: u32 = 2;

/// The most sweeps on the way down, and as many up: on the finest level, the next two, and the rest.
/// Coarser levels are cheap and make most of the cycle's error, so they get more.
pub type Sweeps = [usize; 4];

#[derive(Debug)]
struct Unknown<const D: usize> {
    stretch: [f32; D],
    /// With the anchors.
    capacity: Scratch<f32>,
    inverse_diagonal: Scratch<f32>,
    /// For each level from the finest: the least share of a diagonal that is capacity.
    dominances: Vec<f32>,
    weights: Vec<Weights>,
    coarsest: Coarsest,
}

#[derive(Debug)]
pub struct Multigrid<const D: usize> {
    conductances: [Scratch<f32>; D],
    unknowns: Vec<Unknown<D>>,
}

/// One unknown's operator, as kernels read it.
#[derive(Clone, Copy)]
pub(super) struct Operator<'a, const D: usize> {
    pub tree: &'a Tree<D>,
    pub conductances: [&'a [f32]; D],
    pub stretch: [f32; D],
    pub capacity: &'a [f32],
    inverse_diagonal: &'a [f32],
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
        multigrid.set_sweeps(sweeps);
        multigrid
    }

    pub fn set_sweeps(&mut self, sweeps: Sweeps) {
        self.unknowns.iter_mut().for_each(|unknown| unknown.set_sweeps(sweeps));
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
        let Unknown { stretch, capacity, inverse_diagonal, weights, coarsest, .. } =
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
            operator.descend(level, weights(level), &mut right_side, [&mut spare, solution])
        };
        layers.extend(shared.clone().rev().map(&mut descend));
        if tree.ranks().is_first() {
            (2..=*gathered.end()).rev().for_each(|level| _ = descend(level));
            coarsest.solve(&right_side, solution);
            for level in gathered.skip(1) {
                operator.ascend(
                    (level, u32::MAX),
                    weights(level),
                    &right_side,
                    [&mut spare, solution],
                );
            }
        }
        tree.refresh_gathered([&mut *solution]);
        for level in shared.zip(layers.into_iter().rev()) {
            operator.ascend(level, weights(level.0), &right_side, [&mut spare, solution]);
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
        let weights = Vec::new();
        Self { stretch, capacity, inverse_diagonal, dominances, weights, coarsest }
    }

    fn set_sweeps(&mut self, sweeps: Sweeps) {
        let weights = |(above_finest, &dominance): (usize, &f32)| {
            chebyshev::weights(sweeps[above_finest.min(3)], dominance)
        };
        self.weights = self.dominances.iter().enumerate().map(weights).collect();
    }
}

impl<const D: usize> Operator<'_, D> {
    #[inline(always)]
    fn image(&self, x: &[f32], group: usize) -> Lanes<f32, D> {
        let outflows = outflows(self.tree, self.conductances, x, group, |same| same);
        let mut image = Lanes::load(self.capacity, group) * Lanes::load(x, group);
        for_each_axis!(axis, D, { image += outflows[axis] * self.stretch[axis] });
        image
    }

    /// One weighted Jacobi sweep over a level, and over its copies if that leaves a layer sound.
    fn smooth(
        self,
        (level, layers): (u32, u32),
        weight: f32,
        right_side: &[f32],
        [from, to]: [&mut [f32]; 2],
    ) {
        let from = &*from;
        self.tree.sweep(
            if layers > 1 { self.tree.groups_on(level) } else { self.tree.own_groups_on(level) },
            [to],
            #[inline(always)]
            move |group, [to]| {
                let residual = Lanes::load(right_side, group) - self.image(from, group);
                *to = Lanes::load(from, group)
                    + residual * Lanes::load(self.inverse_diagonal, group) * weight;
            },
        );
    }

    /// Refreshes an iterate's copies, if none of their `layers` is still sound.
    fn ensure(self, (level, layers): (u32, &mut u32), x: &mut [f32]) {
        if *layers == 0 {
            self.tree.refresh_level(level, [x]);
            *layers = LAYERS;
        }
    }

    /// Smooths from zero, in each iterate by turns, and hands the residual up. Gives the layers of
    /// copies that are still sound.
    fn descend(
        self,
        level: u32,
        weights: &[f32],
        right_side: &mut [f32],
        iterates: [&mut [f32]; 2],
    ) -> u32 {
        self.tree.refresh_level(level, [&mut *right_side]);
        let mut layers = LAYERS;
        let (tree, [mut from, mut to], first, given) =
            (self.tree, iterates, weights[0], &*right_side);
        tree.sweep(
            tree.groups_on(level),
            [from],
            #[inline(always)]
            move |group, [x]| {
                *x = Lanes::load(given, group) * Lanes::load(self.inverse_diagonal, group) * first;
            },
        );
        for &weight in &weights[1..] {
            self.ensure((level, &mut layers), from);
            self.smooth((level, layers), weight, right_side, [from, to]);
            (from, to, layers) = (to, from, layers - 1);
        }
        self.ensure((level, &mut layers), from);
        let x = &*from;
        tree.sweep_level(
            level,
            [right_side],
            #[inline(always)]
            move |group, [own], [coarser]| {
                coarser.set(tree.parent(group), (*own - self.image(x, group)).sum());
            },
        );
        let right_side = Shared::new(right_side);
        tree.each_jump_on(
            level..=level,
            #[inline(always)]
            move |jump| {
                let axis = jump.seam.axis();
                let fluxes = jump
                    .seam
                    .faces()
                    .map(|(cell, _, face)| self.conductances[axis][face] * x[cell]);
                right_side.add(jump.coarse(), self.stretch[axis] * fluxes.sum::<f32>());
            },
        );
        layers
    }

    /// Adds the parents' correction and smooths. That ends in the second iterate, as it has on the
    /// coarser levels.
    fn ascend(
        self,
        (level, mut layers): (u32, u32),
        weights: &[f32],
        right_side: &[f32],
        [spare, solution]: [&mut [f32]; 2],
    ) {
        let tree = self.tree;
        let shared = [Shared::new(spare), Shared::new(solution)];
        tree.each_jump_on(
            level..=level,
            #[inline(always)]
            move |jump| {
                let coarse = shared[1].get(jump.coarse());
                for (_, ghost, _) in jump.seam.faces() {
                    shared.into_iter().for_each(|iterate| iterate.set(ghost, coarse));
                }
            },
        );
        let (mut from, mut to) = if weights.len() % 2 == 1 {
            let coarser = &*solution;
            tree.sweep(
                tree.groups_on(level),
                [spare],
                #[inline(always)]
                move |group, [x]| {
                    *x = *x + coarser[tree.parent(group)];
                },
            );
            (spare, solution)
        } else {
            tree.sweep_level(
                level,
                [solution],
                #[inline(always)]
                move |group, [x], [coarser]| {
                    *x = *x + coarser.get(tree.parent(group));
                },
            );
            (solution, spare)
        };
        for &weight in weights.iter().rev() {
            self.ensure((level, &mut layers), from);
            self.smooth((level, layers), weight, right_side, [from, to]);
            (from, to, layers) = (to, from, layers - 1);
        }
        tree.refresh_level(level, [from]);
    }
}
