//! Where the tree should be fine: about the interface, about the far field, and where a field's
//! interpolation error is large.

use stilla_tree::{Lanes, Plan, Ranks, Sharing, Tree, for_each_axis};

use crate::base::error::StepError;
use crate::base::phase::Phase;
use crate::base::setup::{FarField, MeshRegion, Setup};
use crate::geometry::cuts::Cuts;
use crate::geometry::fluids::share;
use crate::geometry::inlets::Inlets;

/// A parent keeps its children until its error is this much below the tolerance.
const HYSTERESIS: f64 = 1.5;
/// The default tolerance over the resolution, and the range that it keeps to. Cells twice the finest
/// size are then allowed where a field bends on the body's scale.
const TOLERANCE_PER_RESOLUTION: f64 = 0.5;
const TOLERANCES: [f64; 2] = [2e-5, 1e-2];
/// In body sizes from the interface: beyond this the default tolerances ease.
const REACH: f64 = 4.0;

#[derive(Clone, Debug)]
pub struct Refinement {
    min_level: u32,
    max_level: u32,
    pub scalar_tolerance: f64,
    pub velocity_tolerance: f64,
    far: Option<FarField>,
    pub far_level: u32,
    regions: Vec<MeshRegion>,

    /// Beyond this distance from the interface, the default tolerances ease.
    reach: f64,
    /// What one rank's memory can hold.
    pub most_leaves: usize,
}

/// Raises `errors` to a field's, over its tolerance. With a phase, only differences within that
/// phase count. The field must have its parents and ghosts.
pub fn consider<const D: usize>(
    tree: &Tree<D>,
    field: &[f64],
    within: Option<(Phase, &[f64])>,
    tolerance: f64,
    errors: &mut [f64],
) {
    tree.sweep(
        tree.groups(),
        [errors],
        #[inline(always)]
        move |group, [worst]| {
            let mut bend = Lanes::default();
            for_each_axis!(axis, D, {
                let mut along = (tree.below(field, group, axis) + tree.above(field, group, axis)
                    - Lanes::load(field, group) * 2.0)
                    .abs();
                if let Some((phase, fraction)) = within {
                    let beside = (tree.below(fraction, group, axis)
                        + tree.above(fraction, group, axis))
                        * phase.outward();
                    along = (beside
                        + share(phase, fraction, group)
                        + (2.0 * phase.share(0.0) - 3.0 + 1e-12))
                        .mask(along);
                }
                bend += along;
            });
            *worst = worst.max(bend * (0.125 / tolerance));
        },
    );
}

impl Refinement {
    pub fn new(setup: &Setup, most_leaves: usize) -> Self {
        let by_mesh = TOLERANCE_PER_RESOLUTION * setup.resolution();
        let (mesh, tolerance) = (&setup.mesh, by_mesh.clamp(TOLERANCES[0], TOLERANCES[1]));
        let far = setup.far_field.clone().filter(|_| setup.model.heat || !setup.species.is_empty());
        Self {
            min_level: mesh.min_level,
            max_level: mesh.max_level,
            scalar_tolerance: mesh.scalar_tolerance.unwrap_or(tolerance),
            velocity_tolerance: mesh.velocity_tolerance.unwrap_or(tolerance),
            far_level: far.as_ref().map_or(0, |far| far.level(setup, setup.body_size())),
            far,
            regions: mesh.regions.clone(),
            most_leaves,

            reach: if mesh.scalar_tolerance.or(mesh.velocity_tolerance).is_some() {
                f64::INFINITY
            } else {
                REACH * setup.length_scale()
            },
        }
    }

    pub fn sharing(&self, ranks: &Ranks) -> Sharing {
        Sharing { ranks: ranks.clone(), finest_level: self.max_level, cut_level: self.far_level }
    }

    /// The plan that takes the leaves of the tree's finest level to this one's, one above or below.
    pub fn plan_for_level<const D: usize>(&self, tree: &Tree<D>) -> Plan {
        let mut plan = Plan::new(tree);
        for cell in (1..self.max_level)
            .map(|level| tree.own_groups_on(level))
            .flat_map(|own| own.start << D..own.end << D)
        {
            let is_finest = tree.level(cell) == tree.depth();
            if tree.child_group(cell).is_some()
                || is_finest && self.far_field_verdict(tree, cell).unwrap_or(true)
            {
                plan.split(cell);
            }
        }
        plan
    }

    pub fn is_uniform(&self) -> bool {
        self.min_level >= self.max_level
    }

    /// To be asked before any field is laid out on a tree of so many `leaves`, of which this rank
    /// holds some.
    pub fn check_room(&self, ranks: &Ranks, leaves: usize, held: usize) -> Result<(), StepError> {
        if ranks.all(held <= self.most_leaves) {
            Ok(())
        } else {
            Err(StepError::TooManyCells(leaves))
        }
    }

    pub fn check_room_for<const D: usize>(&self, tree: &Tree<D>) -> Result<(), StepError> {
        self.check_room(tree.ranks(), tree.leaf_count(), tree.held_leaf_count())
    }

    /// The plan for the `errors` that [`consider`] has found.
    pub fn plan<const D: usize>(&self, tree: &Tree<D>, errors: &mut [f64], cuts: &Cuts<D>) -> Plan {
        let mut plan = Plan::new(tree);
        let easing = self.easing(tree, cuts);
        tree.refresh([&mut *errors]);
        for cell in (1..self.max_level)
            .map(|level| tree.own_groups_on(level))
            .flat_map(|own| own.start << D..own.end << D)
        {
            let error = match tree.child_group(cell) {
                // The children see what a parent misses at an inflection.
                Some(group) => {
                    HYSTERESIS
                        * errors[cell].max(3.0 * Lanes::<f64, D>::load(errors, group).largest())
                }
                None => errors[cell],
            };
            let is_wanted = error > 1.0 && error > easing(cell) || self.region_splits(tree, cell);
            if tree.level(cell) < self.min_level
                || self.far_field_verdict(tree, cell).unwrap_or(is_wanted)
            {
                plan.split(cell);
            }
        }
        plan
    }

    /// Whether the cell reaches into a region that asks for a finer level.
    fn region_splits<const D: usize>(&self, tree: &Tree<D>, cell: usize) -> bool {
        // Just under a half, so that a cell that only touches the region stays out of it.
        const HALF: f64 = 0.5 - 1e-9;
        self.regions.iter().filter(|region| tree.level(cell) < region.level).any(|region| {
            let (centre, half) = (tree.centre(cell), HALF * tree.size(cell >> D));
            (0..D).all(|a| centre[a] + half > region.min[a] && centre[a] - half < region.max[a])
        })
    }

    /// What the tolerances are multiplied by in a cell. An error far from the interface hardly acts
    /// back on it, while a long wake would soon hold most of the cells.
    fn easing<'a, const D: usize>(
        &self,
        tree: &'a Tree<D>,
        cuts: &Cuts<D>,
    ) -> impl Fn(usize) -> f64 + use<'a, D> {
        const MOST: f64 = 50.0;
        let widen = |[low, high]: [f64; 2], at: f64| [low.min(at), high.max(at)];
        let everywhere = (!cuts.exist()).then_some([f64::MIN, f64::MAX]);
        let bounds: [[f64; 2]; D] = std::array::from_fn(|axis| {
            let cells = cuts.cells().iter().map(|&cell| tree.centre(cell)[axis]);
            let is_periodic = tree.extent().periodic[axis].then_some([f64::MIN, f64::MAX]);
            everywhere
                .or(is_periodic)
                .unwrap_or_else(|| tree.ranks().range(cells.fold([f64::MAX, f64::MIN], widen)))
        });
        let reach = self.reach;
        move |cell| {
            let beyond = tree
                .centre(cell)
                .into_iter()
                .zip(bounds)
                .map(|(at, [low, high])| (at - at.clamp(low, high)) / reach);
            (1.0 + beyond.map(|distance| distance * distance).sum::<f64>().powi(2)).min(MOST)
        }
    }

    /// The far field's cut cells need a band of one level: no coarser, and no finer even by balance.
    pub fn far_field_verdict<const D: usize>(&self, tree: &Tree<D>, cell: usize) -> Option<bool> {
        let distance = self.far.as_ref()?.distance(tree.centre(cell));
        let diagonal = |size: f64| size * (D as f64).sqrt();
        let band = diagonal(tree.extent().cell_size(self.far_level));
        if tree.level(cell) < self.far_level {
            (distance.abs() < 2.5 * band + 0.5 * diagonal(tree.size(cell >> D))).then_some(true)
        } else {
            (distance.abs() < 5.0 * band).then_some(false)
        }
    }

    /// Splits what the initial shapes' surfaces pass through or near.
    pub fn plan_for_shapes<const D: usize>(
        &self,
        tree: &Tree<D>,
        may_cut: impl Fn([f64; D], f64) -> bool,
        plan: &mut Plan,
    ) {
        let margin = 6.0 * tree.extent().cell_size(self.max_level);
        for cell in 0..tree.groups_on(self.max_level).start << D {
            if may_cut(tree.centre(cell), tree.size(cell >> D) + margin) {
                plan.split(cell);
            }
        }
    }

    /// Where one phase lies against a side that admits the other, an interface may appear.
    pub fn plan_for_inlets<const D: usize>(
        &self,
        inlets: Inlets<D>,
        tree: &Tree<D>,
        fraction: &[f64],
        plan: &mut Plan,
    ) {
        for axis in 0..D {
            let faces =
                tree.walls(axis).iter().flat_map(|seam| seam.faces().map(|at| (seam.upper, at.0)));
            for (upper, cell) in faces {
                if tree.level(cell) < self.max_level
                    && inlets.beyond(tree, cell, axis, upper).is_some_and(|f| f != fraction[cell])
                {
                    plan.split(cell);
                }
            }
        }
    }

    /// Surrounds every cell within one of a cut cell with finest groups. The interface can then
    /// move a cell before its stencils, two cells wide, would meet a level jump.
    pub fn plan_for_interface<const D: usize>(
        &self,
        tree: &Tree<D>,
        cuts: &Cuts<D>,
        plan: &mut Plan,
    ) {
        let mut parents: Vec<usize> = Vec::new();
        for cells in cuts.cells()[cuts.own()].chunk_by(|first, second| first >> D == second >> D) {
            // Of the cells about the parent, those on the side of a cut cell.
            let sides = |&cell: &usize| {
                let steps = |corner: usize| {
                    (0..D).map(move |axis| {
                        (corner >> axis & 1) * (2 * (cell >> axis & 1)) + (1 - (corner >> axis & 1))
                    })
                };
                (0..1 << D).fold(0u32, |bits, corner| {
                    bits | 1 << steps(corner).rev().fold(0, |index, step| 3 * index + step)
                })
            };
            let (near, about) = (
                cells.iter().map(sides).fold(0, |all, bits| all | bits),
                tree.cells_about(tree.parent(cells[0] >> D)),
            );
            parents.extend((0..about.len()).filter(|at| near >> at & 1 == 1).map(|at| about[at]));
        }
        parents.sort_unstable();
        parents.dedup();
        for parent in parents {
            tree.cells_about(parent)[..3usize.pow(D as u32)]
                .iter()
                .for_each(|&cell| plan.split(cell));
        }
    }
}
