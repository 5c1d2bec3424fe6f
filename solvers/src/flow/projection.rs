//! The pressure:  div(u + dt (a - grad p / ρ)) = 0  on the faces.

use stilla_tree::{FaceField, Field, Lanes, Reflection, Tree, for_each_axis, sweep, sweep_along};

use super::VectorField;
use super::mixing::Mixed;
use crate::error::StepError;
use crate::linear::{Poisson, remove_mean, reset};
use crate::setup::{Setup, Side};

#[derive(Clone, Debug)]
pub struct Projection<const D: usize> {
    pub poisson: Poisson<D>,
    /// By the forces and the pressure, times the face's area.
    pub accelerations: FaceField<D>,
    pub is_open: [[bool; 2]; D],
    /// The divergence that the cell velocities had after the last kick, and may keep for now.
    pub leftover: Field,
    /// The least kinematic viscosity.
    diffusivity: f64,
    /// The share of the interpolation's smoothing that is taken back.
    sharpness: f64,
    pub residual: Field,
    increment: Field,
}

impl<const D: usize> Projection<D> {
    pub fn new(setup: &Setup) -> Self {
        Self {
            poisson: Poisson::default(),
            accelerations: std::array::from_fn(|_| Field::new()),
            is_open: std::array::from_fn(|axis| {
                setup.sides[axis].each_ref().map(|side| *side == Side::Open)
            }),
            leftover: Field::new(),
            diffusivity: 0.0,
            sharpness: 1.0,
            residual: Field::new(),
            increment: Field::new(),
        }
    }

    pub fn fit_to(&mut self, tree: &Tree<D>) {
        self.poisson.fit_to(tree);
        crate::linear::fit(&mut self.leftover, tree.slots());
        for field in self.accelerations.iter_mut().chain([&mut self.residual, &mut self.increment])
        {
            reset(field, tree.slots());
        }
    }

    /// `diffusivities` are the least and the largest kinematic viscosity.
    pub fn prepare(&mut self, density: Mixed<D>, diffusivities: [f64; 2], dt: f64) {
        // Sharpening overshoots a little beside an axis of revolution. Where viscosity outweighs
        // inertia in a step, the pressure would grow by that much at each, so it fades there.
        const VISCOUS: f64 = 3.0;
        let size = density.tree.extent().cell_size(density.tree.depth());
        self.sharpness = (VISCOUS * size * size / (diffusivities[1] * dt)).min(1.0);
        self.diffusivity = diffusivities[0];
        let operator = &mut self.poisson.operator;
        operator.set_conductances(
            density.tree,
            #[inline(always)]
            |axis, group| Lanes::splat(1.0) / density.on_faces(axis, group),
            |axis, upper| self.is_open[axis][usize::from(upper)],
        );
        operator.prepare_cycle(density.tree, &[]);
    }

    pub fn subtract_gradient(&mut self, tree: &Tree<D>, pressure: &[f64]) {
        self.poisson.operator.add_fluxes(tree, pressure, 1.0, &mut self.accelerations);
    }

    /// The flux of `velocity + dt friction`. Weighting by mass is the adjoint of how faces
    /// accelerate cells, so a light gas cannot disturb a heavy liquid.
    pub fn interpolate(
        &mut self,
        density: Mixed<D>,
        axis: usize,
        (velocity, friction, dt): (&[f64], &[f64], f64),
        walls: [Reflection; 2],
        flux: &mut [f64],
    ) {
        let (tree, moved) = (density.tree, &mut self.residual[..]);
        sweep(
            tree.groups(),
            [moved],
            #[inline(always)]
            |group, [moved]: &mut [Lanes<f64, D>; 1]| {
                *moved = Lanes::load(velocity, group) + Lanes::load(friction, group) * dt
            },
        );
        tree.fill_parents(moved);
        tree.fill_ghosts(moved, axis, walls);
        let (plain, moved) = (&*moved, &mut self.increment[..]);
        sharpen(density, (axis, self.sharpness), plain, moved);
        tree.fill_ghosts(moved, axis, walls);
        sweep_along(
            axis,
            tree.groups_and_ghosts(),
            [flux],
            #[inline(always)]
            |axis, group, [flux]| {
                let (below, above) = (density.below(axis, group), density.in_cells(group));
                let momentum =
                    tree.below(moved, group, axis) * below + Lanes::load(moved, group) * above;
                let area = Lanes::load(tree.areas(axis), group);
                *flux = area.mask(area * momentum / (below + above));
            },
        );
        tree.gather_fluxes(flux, axis);
    }

    /// The volume per time that `fluxes` bring into each cell once they are accelerated.
    pub fn find_residual(&mut self, tree: &Tree<D>, fluxes: &FaceField<D>, dt: f64) {
        let (accelerations, leftover) = (&self.accelerations, &self.leftover[..]);
        sweep(
            tree.groups(),
            [&mut self.residual],
            #[inline(always)]
            |group, [residual]| {
                let mut outflow = Lanes::default();
                for_each_axis!(axis, D, {
                    outflow += tree.outflow(&fluxes[axis], group, axis)
                        + tree.outflow(&accelerations[axis], group, axis) * dt;
                });
                let volume = Lanes::load(tree.volumes(), group);
                *residual = volume.mask(Lanes::load(leftover, group) * volume - outflow);
            },
        );
    }

    /// Corrects the pressure and the accelerations for the residual. `tolerance` maps the first
    /// residual to the last, both as speeds. Counts the iterations.
    pub fn solve(
        &mut self,
        tree: &Tree<D>,
        dt: f64,
        tolerance: impl Fn(f64) -> f64,
        pressure: &mut [f64],
    ) -> Result<u64, StepError> {
        if !self.is_open.as_flattened().contains(&true) {
            remove_mean(tree, &mut self.residual);
        }
        self.increment.fill(0.0);
        self.residual[tree.groups().end << D..].fill(0.0);
        let tolerance = tolerance(self.poisson.norm(&self.residual));
        let iterations =
            self.poisson.solve(tree, tolerance, &mut self.increment, &mut self.residual);
        let iterations = iterations.map_err(StepError::in_solve("pressure"))?;
        self.poisson.operator.add_fluxes(tree, &self.increment, 1.0 / dt, &mut self.accelerations);
        pressure
            .iter_mut()
            .zip(&self.increment)
            .for_each(|(pressure, impulse)| *pressure += impulse * dt.recip());
        Ok(iterations as u64)
    }

    /// Notes the divergence that the approximate projection has left in `velocity`.
    ///
    /// Projecting it again at every step is weakly unstable at level jumps, at a rate per step and
    /// not per time. So cells coarser than the finest shed it only as fast as viscosity damps them
    /// or the flow crosses them, however short the capillary step is.
    pub fn note_leftover(
        &mut self,
        density: Mixed<D>,
        (velocity, walls): (&VectorField<D>, [[Reflection; 2]; D]),
        speed: f64,
        dt: f64,
    ) {
        const DAMPING_NEEDED: f64 = 0.01;
        let (tree, diffusivity) = (density.tree, self.diffusivity);
        let finest = tree.groups_on(tree.depth()).start;
        let shed = |group: usize| {
            let size = tree.size(group);
            let share = dt / size * (speed + diffusivity / (DAMPING_NEEDED * size));
            if group >= finest { 1.0 } else { share.min(1.0) }
        };
        // The first leaf is among the coarsest, which shed least.
        if tree.leaves().next().is_some_and(|cell| shed(cell >> D) == 1.0) {
            return self.leftover.fill(0.0);
        }
        let mut fluxes =
            std::mem::replace(&mut self.accelerations, std::array::from_fn(|_| Field::new()));
        for axis in 0..D {
            self.interpolate(
                density,
                axis,
                (&velocity[axis], &velocity[axis], 0.0),
                walls[axis],
                &mut fluxes[axis],
            );
        }
        sweep(
            tree.groups(),
            [&mut self.leftover],
            #[inline(always)]
            |group, [leftover]| {
                let (volume, mut outflow) = (Lanes::load(tree.volumes(), group), Lanes::default());
                for_each_axis!(axis, D, { outflow += tree.outflow(&fluxes[axis], group, axis) });
                *leftover = volume.mask(outflow * (1.0 - shed(group)) / volume);
            },
        );
        self.accelerations = fluxes;
    }

    /// Each cell gets its friction and a share of the mean acceleration of its faces.
    pub fn accelerate_cells(
        &self,
        tree: &Tree<D>,
        share: f64,
        friction: &VectorField<D>,
        acceleration: &mut VectorField<D>,
    ) {
        for axis in 0..D {
            let (faces, friction) = (&self.accelerations[axis][..], &friction[axis][..]);
            sweep_along(
                axis,
                tree.groups(),
                [&mut acceleration[axis]],
                #[inline(always)]
                |axis, group, [acceleration]| {
                    let volume = Lanes::load(tree.volumes(), group);
                    let both = Lanes::load(faces, group) + tree.above(faces, group, axis);
                    *acceleration = volume.mask(
                        both * (0.5 * share * tree.size(group)) / volume
                            + Lanes::load(friction, group),
                    );
                },
            );
        }
    }

    /// Adds the accelerations to the fluxes, and removes the divergence that the tolerance left, so
    /// that volumes and species are conserved to round-off.
    pub fn finish(&mut self, tree: &Tree<D>, dt: f64, fluxes: &mut FaceField<D>) {
        for (flux, acceleration) in fluxes.iter_mut().zip(&self.accelerations) {
            flux.iter_mut()
                .zip(acceleration)
                .for_each(|(flux, acceleration)| *flux += dt * acceleration);
        }
        let is_open = |axis: usize, upper: bool| self.is_open[axis][usize::from(upper)];
        tree.remove_divergence(fluxes, &mut self.residual, &mut self.accelerations, is_open);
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
    sweep_along(
        axis,
        tree.groups(),
        [sharp],
        #[inline(always)]
        |axis, group, [sharp]| {
            let (own, here) = (Lanes::load(plain, group), density.in_cells(group));
            let lightest = density.below(axis, group).min(density.above(axis, group));
            let bend = tree.below(plain, group, axis) + tree.above(plain, group, axis) - own * 2.0;
            *sharp = own - bend * (lightest.min(here) / here) * (0.25 * share);
        },
    );
}
