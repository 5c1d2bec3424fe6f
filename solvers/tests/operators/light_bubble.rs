//! A Poisson problem about a bubble a thousand times lighter than its liquid. The benchmarks time it.

use std::f64::consts::PI;

use stilla_solvers::base::linear::{Poisson, Weighting, remove_mean};
use stilla_tree::{Field, Lanes, Tree};

use crate::meshes::{distance, face_mean, on_leaves, refined, unit_box};

pub const CENTRE: [f64; 3] = [0.47, 0.52, 0.51];

pub struct LightBubble<const D: usize> {
    pub tree: Tree<D>,
    pub right_side: Field,
    liquid: Field,
}

impl<const D: usize> LightBubble<D> {
    /// In the unit box, with the bubble's surface refined to `level`.
    pub fn new(radius: f64, level: u32) -> Self {
        let outside = |at: [f64; D]| distance(at, CENTRE) - radius;
        let tree = refined(unit_box(false), (4, level), |at, size| outside(at).abs() < size);
        let mut liquid =
            on_leaves(&tree, |_, at| (0.5 + f64::from(1 << level) * outside(at)).clamp(0.0, 1.0));
        for jump in (0..D).flat_map(|axis| tree.jumps(axis)) {
            jump.seam.faces().for_each(|(_, ghost, _)| liquid[ghost] = liquid[jump.coarse()]);
        }
        let mut right_side = on_leaves(&tree, |cell, at| {
            let [x, y, z] = [0, 1, 2].map(|axis| at.get(axis).map_or(0.0, |x| PI * x));
            let waves = x.cos() * y.cos() * z.cos() + (2.0 * x).cos() * (3.0 * y).cos();
            tree.volume(cell) * (waves + (2.0 * z).cos())
        });
        remove_mean(&tree, &mut right_side);
        Self { tree, right_side, liquid }
    }

    /// The solver, with its cycle prepared.
    pub fn poisson(&self) -> Poisson<D> {
        let Self { tree, liquid, .. } = self;
        let mut poisson = Poisson::new(
            tree,
            #[inline(always)]
            |axis, group| {
                face_mean(tree, liquid, axis, group).map(|f| 1.0 / (f + 0.001 * (1.0 - f)))
            },
            |_, _| false,
        );
        poisson.weighting = Weighting::PerVolume;
        poisson
    }

    /// Cuts the largest residual by 1e8 from a zero guess, and counts the iterations.
    pub fn iterations(&self) -> usize {
        let tree = &self.tree;
        let per_volume = |residual: &Field| {
            tree.largest(|group| (Lanes::load(residual, group) / tree.volumes(group)).abs())
        };
        let mut residual = self.right_side.clone();
        let tolerance = 1e-8 * per_volume(&residual);
        let iterations =
            self.poisson().solve(tree, |_| tolerance, &mut tree.field(), &mut residual).unwrap();
        assert!(per_volume(&residual) <= tolerance);
        iterations
    }
}
