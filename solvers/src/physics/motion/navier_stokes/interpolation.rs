//! From the cells' velocities to the faces' fluxes.
//!
//! Each cell's linear profile is taken to the face, and the two are weighted by mass. A plain mean
//! would smooth, which slows and damps short waves, and would be of first order beside a gas.

use stilla_tree::{FaceField, Field, Lanes, Reflection, Shared, Tree, for_each_axis};

use super::mixing::Mixed;
use super::walls::Walls;
use crate::base::linear::slices;
use crate::base::vector::VectorField;
use crate::operators::advection::Neighbours;

#[derive(Clone, Copy, Debug)]
pub struct Interpolation<'a, const D: usize> {
    walls: &'a Walls<D>,
    slope_share: f64,
}

impl<'a, const D: usize> Interpolation<'a, D> {
    /// `diffusivity` is the largest kinematic viscosity.
    pub fn new(tree: &Tree<D>, walls: &'a Walls<D>, diffusivity: f64, dt: f64) -> Self {
        // The slopes overshoot a little beside an axis of revolution. Where viscosity outweighs
        // inertia in a step, the pressure would grow by that much at each, so they fade there.
        const VISCOUS: f64 = 3.0;
        let size = tree.extent().cell_size(tree.depth());
        let slope_share = (VISCOUS * size * size / (diffusivity * dt)).min(1.0);
        Self { walls, slope_share }
    }

    /// The flux of `velocity + dt friction`. Weighting by mass is the adjoint of how faces
    /// accelerate cells, so a light gas cannot disturb a heavy liquid.
    pub fn fluxes(
        &self,
        density: Mixed<D>,
        velocity: &VectorField<D>,
        (friction, dt): ([&[f64]; D], f64),
    ) -> FaceField<D> {
        let tree = density.tree;
        std::array::from_fn(|axis| {
            let (velocity, friction) = (&velocity[axis][..], friction[axis]);
            let (mut flux, mut moved, mut slopes) =
                (tree.scratch(), tree.scratch(), tree.scratch());
            tree.sweep(
                tree.groups(),
                [&mut moved],
                #[inline(always)]
                move |group, [moved]| {
                    *moved = Lanes::load(velocity, group) + Lanes::load(friction, group) * dt;
                },
            );
            tree.fill_parents(&mut moved);
            self.walls.fill_ghosts(tree, axis, &mut moved, axis);
            find_slopes(density, axis, self.slope_share, &moved, &mut slopes);
            meet_at_jumps(tree, axis, &moved, &mut slopes);
            tree.reflect(
                &mut slopes,
                axis,
                [false, true].map(|upper| Reflection {
                    sign: -self.walls.sign(axis, axis, upper),
                    offset: 0.0,
                }),
            );
            let (moved, slopes) = (&moved[..], &slopes[..]);
            tree.sweep_along(
                axis,
                tree.groups_and_ghosts(),
                [&mut flux],
                #[inline(always)]
                move |axis, group, [flux]| {
                    let (below, above) = (density.below(axis, group), density.in_cells(group));
                    let momentum =
                        (tree.below(moved, group, axis) + tree.below(slopes, group, axis)) * below
                            + (Lanes::load(moved, group) - Lanes::load(slopes, group)) * above;
                    let area = tree.areas(axis, group);
                    *flux = area.mask(area * momentum / (below + above));
                },
            );
            tree.gather_fluxes(&mut flux, axis);
            flux
        })
    }

    /// Notes the residual divergence that the approximate projection has left in `velocity`, as far
    /// as it may stay. The `diffusivity` is the least kinematic viscosity.
    ///
    /// Projecting it again at every step is weakly unstable at level jumps, at a rate per step and
    /// not per time. So in cells coarser than the finest it relaxes only as fast as viscosity or
    /// upwinding can damp that, however short the capillary step is.
    pub fn note_leftover(
        &self,
        density: Mixed<D>,
        velocity: &VectorField<D>,
        [speed, diffusivity, dt]: [f64; 3],
        leftover: &mut Field,
    ) {
        // Noise on a tree with many jumps grows by 7e-4 in a projection. This leaves a margin.
        const DAMPING_NEEDED: f64 = 0.01;
        let tree = density.tree;
        let shed = move |size: f64, is_finest: bool| {
            let share = dt / size * (speed + diffusivity / (DAMPING_NEEDED * size));
            if is_finest { 1.0 } else { share.min(1.0) }
        };
        let (finest, coarsest) = (tree.groups_on(tree.depth()).start, tree.coarsest_leaves());
        // The coarsest leaves shed least.
        if shed(tree.extent().cell_size(coarsest), coarsest == tree.depth()) == 1.0 {
            return tree.clear(tree.groups(), leftover);
        }
        let fluxes = self.fluxes(density, velocity, (slices(velocity), 0.0));
        let (fluxes, velocity) = (slices(&fluxes), slices(velocity));
        tree.sweep(
            tree.groups(),
            [leftover],
            #[inline(always)]
            move |group, [leftover]| {
                let (volume, mut outflow) = (tree.volumes(group), Lanes::default());
                let mut own_speed = Lanes::default();
                for_each_axis!(axis, D, {
                    outflow += tree.outflow(fluxes[axis], group, axis);
                    own_speed += Lanes::load(velocity[axis], group).abs();
                });
                let size = tree.size(group);
                let relaxed =
                    own_speed * (dt / (DAMPING_NEEDED * size)) + shed(size, group >= finest);
                *leftover = volume.mask(outflow * (-relaxed + 1.0).max(Lanes::default()) / volume);
            },
        );
    }
}

/// A `share` of each cell's rise from its centre to its upper face, within its heavy phase.
fn find_slopes<const D: usize>(
    density: Mixed<D>,
    axis: usize,
    share: f64,
    plain: &[f64],
    slopes: &mut [f64],
) {
    let tree = density.tree;
    tree.sweep_along(
        axis,
        tree.groups(),
        [slopes],
        #[inline(always)]
        move |axis, group, [slope]| {
            let densities =
                [density.below(axis, group), density.in_cells(group), density.above(axis, group)];
            let [below, above] = Neighbours::with_densities(densities)
                .steps_within_phase(tree.steps(plain, group, axis));
            *slope = (below + above) * (0.25 * share);
        },
    );
}

/// Gives the ghosts at level jumps the slopes with which each fine face has the mean of its own
/// cell's profile and the coarse leaf's.
fn meet_at_jumps<const D: usize>(tree: &Tree<D>, axis: usize, values: &[f64], slopes: &mut [f64]) {
    let slopes = Shared::new(slopes);
    tree.each_jump(
        axis,
        #[inline(always)]
        move |jump| {
            let (outward, coarse) = (jump.seam.outward(), jump.coarse());
            let fine_edge = |cell: usize| values[cell] + outward * slopes.get(cell);
            let gap = values[coarse] - outward * slopes.get(coarse) - jump.seam.mean(fine_edge);
            for (cell, ghost, _) in jump.seam.faces() {
                let edge = fine_edge(cell) + gap;
                slopes.set(ghost, outward * (values[ghost] - edge));
            }
        },
    );
}
