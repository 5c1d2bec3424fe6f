//! One level's part in a V-cycle: smoothing, restriction and prolongation.
//!
//! A weighted Jacobi sweep for A x = b is  x ← x + ω (b - A x) / diag A.

use stilla_tree::{Lanes, Shared, Tree, for_each_axis};

use super::elliptic::outflows;

/// How many layers of copies of other ranks' cells are current after a refresh. Each sweep makes
/// the outermost one stale.
const LAYERS: u32 = 2;

/// One unknown's operator, as kernels read it.
#[derive(Clone, Copy)]
pub(super) struct Operator<'a, const D: usize> {
    pub tree: &'a Tree<D>,
    pub conductances: [&'a [f32]; D],
    pub stretch: [f32; D],
    pub capacity: &'a [f32],
    pub inverse_diagonal: &'a [f32],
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
        level: u32,
        layers: u32,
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
    fn ensure(self, level: u32, layers: &mut u32, x: &mut [f32]) {
        if *layers == 0 {
            self.tree.refresh_level(level, [x]);
            *layers = LAYERS;
        }
    }

    /// One weighted Jacobi sweep from zero, over a level and its copies.
    pub fn divide(self, level: u32, weight: f32, right_side: &mut [f32], x: &mut [f32]) {
        self.tree.refresh_level(level, [&mut *right_side]);
        let given = &*right_side;
        self.tree.sweep(
            self.tree.groups_on(level),
            [x],
            #[inline(always)]
            move |group, [x]| {
                *x = Lanes::load(given, group) * Lanes::load(self.inverse_diagonal, group) * weight;
            },
        );
    }

    /// Smooths from zero, in each iterate by turns, and hands the residual up. Gives the layers of
    /// copies that are still sound.
    pub fn descend(
        self,
        level: u32,
        weights: &[f32],
        right_side: &mut [f32],
        iterates: [&mut [f32]; 2],
    ) -> u32 {
        let (tree, [mut from, mut to], mut layers) = (self.tree, iterates, LAYERS);
        self.divide(level, weights[0], right_side, from);
        for &weight in &weights[1..] {
            self.ensure(level, &mut layers, from);
            self.smooth(level, layers, weight, right_side, [from, to]);
            (from, to, layers) = (to, from, layers - 1);
        }
        self.ensure(level, &mut layers, from);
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
    pub fn ascend(
        self,
        level: u32,
        mut layers: u32,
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
            self.ensure(level, &mut layers, from);
            self.smooth(level, layers, weight, right_side, [from, to]);
            (from, to, layers) = (to, from, layers - 1);
        }
        tree.refresh_level(level, [from]);
    }
}
