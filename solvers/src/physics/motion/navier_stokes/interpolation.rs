//! From the cells' velocities to the faces' fluxes.

use stilla_tree::{FaceField, Field, Lanes, Tree, for_each_axis};

use super::mixing::Mixed;
use super::walls::Walls;
use crate::base::linear::slices;
use crate::base::vector::VectorField;

#[derive(Clone, Copy, Debug)]
pub struct Interpolation<'a, const D: usize> {
    walls: &'a Walls<D>,
    /// The share of its smoothing that is taken back.
    sharpness: f64,
}

impl<'a, const D: usize> Interpolation<'a, D> {
    /// `diffusivity` is the largest kinematic viscosity.
    pub fn new(tree: &Tree<D>, walls: &'a Walls<D>, diffusivity: f64, dt: f64) -> Self {
        // Sharpening overshoots a little beside an axis of revolution. Where viscosity outweighs
        // inertia in a step, the pressure would grow by that much at each, so it fades there.
        const VISCOUS: f64 = 3.0;
        let size = tree.extent().cell_size(tree.depth());
        let sharpness = (VISCOUS * size * size / (diffusivity * dt)).min(1.0);
        Self { walls, sharpness }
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
            let (mut flux, mut moved, mut sharp) = (tree.scratch(), tree.scratch(), tree.scratch());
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
            sharpen(density, (axis, self.sharpness), &moved, &mut sharp);
            self.walls.fill_ghosts(tree, axis, &mut sharp, axis);
            let sharp = &sharp[..];
            tree.sweep_along(
                axis,
                tree.groups_and_ghosts(),
                [&mut flux],
                #[inline(always)]
                move |axis, group, [flux]| {
                    let (below, above) = (density.below(axis, group), density.in_cells(group));
                    let momentum =
                        tree.below(sharp, group, axis) * below + Lanes::load(sharp, group) * above;
                    let area = tree.areas(axis, group);
                    *flux = area.mask(area * momentum / (below + above));
                },
            );
            tree.gather_fluxes(&mut flux, axis);
            flux
        })
    }

    /// Notes the divergence that the approximate projection has left in `velocity`. The
    /// `diffusivity` is the least kinematic viscosity.
    ///
    /// Projecting it again at every step is weakly unstable at level jumps, at a rate per step and
    /// not per time. So cells coarser than the finest shed it only as fast as viscosity damps them
    /// or the flow crosses them, however short the capillary step is.
    pub fn note_leftover(
        &self,
        density: Mixed<D>,
        velocity: &VectorField<D>,
        [speed, diffusivity, dt]: [f64; 3],
        leftover: &mut Field,
    ) {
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
        let fluxes = slices(&fluxes);
        tree.sweep(
            tree.groups(),
            [leftover],
            #[inline(always)]
            move |group, [leftover]| {
                let (volume, mut outflow) = (tree.volumes(group), Lanes::default());
                for_each_axis!(axis, D, { outflow += tree.outflow(fluxes[axis], group, axis) });
                *leftover =
                    volume.mask(outflow * (1.0 - shed(tree.size(group), group >= finest)) / volume);
            },
        );
    }
}

/// Cells take the mean acceleration of two faces, and faces the mean velocity of two cells. Each
/// mean smooths by an eighth of the second difference, which slows and damps short waves. This
/// takes that back, except between cells of very different density.
fn sharpen<const D: usize>(
    density: Mixed<D>,
    (axis, share): (usize, f64),
    plain: &[f64],
    sharp: &mut [f64],
) {
    let tree = density.tree;
    tree.sweep_along(
        axis,
        tree.groups(),
        [sharp],
        #[inline(always)]
        move |axis, group, [sharp]| {
            let (own, here) = (Lanes::load(plain, group), density.in_cells(group));
            let lightest = density.below(axis, group).min(density.above(axis, group));
            let bend = tree.below(plain, group, axis) + tree.above(plain, group, axis) - own * 2.0;
            *sharp = own - bend * (lightest.min(here) / here) * (0.25 * share);
        },
    );
}
