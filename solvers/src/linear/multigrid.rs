//! A V-cycle over the tree's levels, in single precision, as a symmetric preconditioner.
//!
//! A parent aggregates its children, and its faces get half the sum of theirs: the Galerkin
//! operator with the usual over-correction, which keeps jumps in the coefficient where they are.
//! Each level is smoothed by Jacobi sweeps with Chebyshev weights, which use every lane and do not
//! depend on the order of the groups. Level jumps pass through the right side, so no ghost is
//! ever filled.

use std::sync::LazyLock;

use stilla_tree::{FaceField, Lanes, Tree, fold, for_each_axis, sweep};

use super::coarsest::Coarsest;
use super::elliptic::apply_to_group;
use super::reset;

const MOST_SWEEPS: usize = 12;

/// For each count of sweeps, Chebyshev weights that damp the eigenvalues from 0.9 / count to 2.
static WEIGHTS: LazyLock<Vec<Vec<f32>>> = LazyLock::new(|| {
    let weights = |count: usize| {
        let half_lowest = 0.45 / count as f32;
        let angle = move |sweep: usize| std::f32::consts::PI * (sweep as f32 + 0.5) / count as f32;
        (0..count)
            .map(move |sweep| 1.0 / (1.0 + half_lowest + (1.0 - half_lowest) * angle(sweep).cos()))
    };
    (0..=MOST_SWEEPS).map(|count| weights(count).collect()).collect()
});

#[derive(Clone, Debug)]
pub struct Multigrid<const D: usize> {
    /// What the coefficients are multiplied by, to suit single precision in any units.
    scale: f64,
    capacity: Vec<f32>,
    conductances: [Vec<f32>; D],
    inverse_diagonal: Vec<f32>,
    coarsest: Coarsest,
}

/// Scratch space, which all cycles can share.
#[derive(Clone, Debug, Default)]
pub struct CycleSpace {
    right_side: Vec<f32>,
    iterates: [Vec<f32>; 2],
    result: Vec<f32>,
    coarsest: Vec<f64>,
    /// Sweeps beyond the usual two, which pay when the residual must fall by many decades.
    pub extra_sweeps: usize,
}

impl CycleSpace {
    /// Coarser levels are cheap and make most of the cycle's error, so they get more sweeps.
    fn weights(&self, levels_above_finest: u32) -> &'static [f32] {
        &WEIGHTS[(2
            + self.extra_sweeps
            + (1 + self.extra_sweeps / 2) * levels_above_finest.min(3) as usize)
            .min(MOST_SWEEPS)]
    }

    /// Must follow each change of the tree, since the ghosts have to be zero.
    pub fn reset(&mut self, slots: usize) {
        let [first, second] = &mut self.iterates;
        for field in [&mut self.right_side, first, second, &mut self.result] {
            reset(field, slots);
        }
    }
}

impl<const D: usize> Default for Multigrid<D> {
    fn default() -> Self {
        Self {
            scale: 1.0,
            capacity: Vec::new(),
            conductances: std::array::from_fn(|_| Vec::new()),
            inverse_diagonal: Vec::new(),
            coarsest: Coarsest::default(),
        }
    }
}

fn largest_magnitude<const D: usize>(tree: &Tree<D>, field: &[f64]) -> f64 {
    let larger = |a: f64, b: f64| if a > b { a } else { b };
    fold(
        tree.groups(),
        0.0,
        #[inline(always)]
        |group| Lanes::<f64, D>::load(field, group).abs(),
        larger,
    )
}

fn narrow<const D: usize>(
    groups: std::ops::Range<usize>,
    field: &[f64],
    scale: f64,
    narrowed: &mut [f32],
) {
    sweep(
        groups,
        [narrowed],
        #[inline(always)]
        // The offset rounds away values so small that they would turn subnormal, which is slow.
        |group, [value]| {
            *value = Lanes::<f64, D>::load(field, group).map(|x| (x * scale + 1e-9 - 1e-9) as f32)
        },
    );
}

impl<const D: usize> Multigrid<D> {
    pub fn prepare(
        &mut self,
        tree: &Tree<D>,
        capacity: &[f64],
        conductances: &FaceField<D>,
        anchors: &[(usize, f64)],
    ) {
        let largest =
            largest_magnitude(tree, capacity).max(largest_magnitude(tree, &conductances[0]));
        self.scale = if largest > 0.0 { 1.0 / largest } else { 1.0 };
        let pairs = self.conductances.iter_mut().zip(conductances.iter().map(Vec::as_slice));
        for (narrowed, field) in pairs.chain([(&mut self.capacity, capacity)]) {
            super::fit(narrowed, tree.slots());
            narrow::<D>(tree.groups_and_ghosts(), field, self.scale, narrowed);
        }
        for level in (2..=tree.depth()).rev() {
            self.coarsen(tree, level);
        }
        for &(mut cell, conductance) in anchors {
            let mut conductance = (conductance * self.scale) as f32;
            self.capacity[cell] += conductance;
            while tree.level(cell) > 1 {
                (cell, conductance) = (tree.parent(cell >> D), 0.5 * conductance);
                self.capacity[cell] += conductance;
            }
        }
        super::fit(&mut self.inverse_diagonal, tree.slots());
        sweep(
            tree.groups(),
            [&mut self.inverse_diagonal],
            #[inline(always)]
            |group, [inverse]: &mut [Lanes<f32, D>; 1]| {
                let mut diagonal = Lanes::load(&self.capacity, group);
                for_each_axis!(axis, D, {
                    let conductance = &self.conductances[axis];
                    diagonal +=
                        Lanes::load(conductance, group) + tree.above(conductance, group, axis);
                });
                *inverse = diagonal.mask(Lanes::splat(1.0) / diagonal);
            },
        );
        self.coarsest.factorise(tree, &self.capacity, &self.conductances);
    }

    fn coarsen(&mut self, tree: &Tree<D>, level: u32) {
        let groups = tree.groups_on(level);
        for group in groups.clone() {
            let parent = tree.parent(group);
            self.capacity[parent] = Lanes::<f32, D>::load(&self.capacity, group).sum();
            for_each_axis!(axis, D, {
                let conductance = &mut self.conductances[axis];
                let lower = Lanes::<f32, D>::halves(
                    axis,
                    Lanes::load(conductance, group),
                    Lanes::default(),
                );
                conductance[parent] = 0.5 * lower.sum();
            });
        }
        for (axis, conductance) in self.conductances.iter_mut().enumerate() {
            let total = |conductance: &[f32], seam: &stilla_tree::Seam<D>| {
                seam.faces().map(|(.., face)| conductance[face]).sum::<f32>()
            };
            // The distance across a jump grows from 1.5 fine cells to 2, not from 1.
            for jump in tree.jumps_of(axis, &groups) {
                conductance[jump.coarse_face()] = 0.75 * total(conductance, &jump.seam);
            }
            for seam in tree.walls_of(axis, &groups).iter().filter(|seam| seam.upper) {
                conductance[tree.face(tree.parent(seam.group()), axis, true)] =
                    0.5 * total(conductance, seam);
            }
        }
    }

    pub fn cycle(
        &self,
        tree: &Tree<D>,
        space: &mut CycleSpace,
        residual: &[f64],
        correction: &mut [f64],
    ) {
        let size = largest_magnitude(tree, residual).max(f64::MIN_POSITIVE * 1e20);
        narrow::<D>(tree.groups(), residual, 1.0 / size, &mut space.right_side);
        for level in (2..=tree.depth()).rev() {
            self.descend(tree, space, level);
        }
        self.coarsest.solve(&space.right_side, &mut space.coarsest, &mut space.result);
        for level in 2..=tree.depth() {
            self.ascend(tree, space, level);
        }
        let (result, scale) = (&space.result[..], size * self.scale);
        sweep(
            tree.groups(),
            [correction],
            #[inline(always)]
            |group, [correction]: &mut [Lanes<f64, D>; 1]| {
                let widened = Lanes::load(result, group).map(f64::from) * scale;
                *correction = Lanes::load(tree.volumes(), group).mask(widened);
            },
        );
    }

    #[inline(always)]
    fn residual(
        &self,
        tree: &Tree<D>,
        right_side: &[f32],
        x: &[f32],
        group: usize,
    ) -> Lanes<f32, D> {
        Lanes::load(right_side, group)
            - apply_to_group(tree, &self.capacity, &self.conductances, x, group)
    }

    /// One weighted Jacobi sweep over a level.
    pub fn smooth(
        &self,
        tree: &Tree<D>,
        level: u32,
        weight: f32,
        right_side: &[f32],
        from: &[f32],
        to: &mut [f32],
    ) {
        sweep(
            tree.groups_on(level),
            [to],
            #[inline(always)]
            |group, [to]| {
                let step = self.residual(tree, right_side, from, group)
                    * Lanes::load(&self.inverse_diagonal, group);
                *to = Lanes::load(from, group) + step * weight;
            },
        );
    }

    /// Smooths from zero, leaving the iterate in the first array, and hands the residual up.
    fn descend(&self, tree: &Tree<D>, space: &mut CycleSpace, level: u32) {
        let (groups, weights) = (tree.groups_on(level), space.weights(tree.depth() - level));
        let right_side = &mut space.right_side[..];
        let [first, second] = &mut space.iterates;
        let (mut from, mut to) =
            if weights.len() % 2 == 1 { (first, second) } else { (second, first) };
        sweep(
            groups.clone(),
            [&mut *from],
            #[inline(always)]
            |group, [x]: &mut [Lanes<f32, D>; 1]| {
                *x = Lanes::load(right_side, group)
                    * Lanes::load(&self.inverse_diagonal, group)
                    * weights[0];
            },
        );
        for &weight in &weights[1..] {
            self.smooth(tree, level, weight, right_side, from, to);
            (from, to) = (to, from);
        }
        sweep(
            groups.clone(),
            [&mut *to],
            #[inline(always)]
            |group, [residual]| *residual = self.residual(tree, right_side, from, group),
        );
        for group in groups.clone() {
            right_side[tree.parent(group)] = Lanes::<f32, D>::load(to, group).sum();
        }
        for axis in 0..D {
            let conductance = &self.conductances[axis][..];
            for jump in tree.jumps_of(axis, &groups) {
                let flux: f32 =
                    jump.seam.faces().map(|(cell, _, face)| conductance[face] * from[cell]).sum();
                right_side[jump.coarse()] += flux;
            }
        }
    }

    /// Adds the parents' correction and smooths into the result.
    fn ascend(&self, tree: &Tree<D>, space: &mut CycleSpace, level: u32) {
        let (groups, weights) = (tree.groups_on(level), space.weights(tree.depth() - level));
        let (right_side, result) = (&mut space.right_side[..], &mut space.result[..]);
        let [mut from, mut to] = space.iterates.each_mut();
        sweep(
            groups.clone(),
            [&mut *from],
            #[inline(always)]
            |group, [x]: &mut [Lanes<f32, D>; 1]| *x = *x + result[tree.parent(group)],
        );
        for axis in 0..D {
            let conductance = &self.conductances[axis][..];
            for jump in tree.jumps_of(axis, &groups) {
                let coarse = result[jump.coarse()];
                jump.seam
                    .faces()
                    .for_each(|(cell, _, face)| right_side[cell] += conductance[face] * coarse);
            }
        }
        for &weight in weights[1..].iter().rev() {
            self.smooth(tree, level, weight, right_side, from, to);
            (from, to) = (to, from);
        }
        self.smooth(tree, level, weights[0], right_side, from, result);
    }
}
