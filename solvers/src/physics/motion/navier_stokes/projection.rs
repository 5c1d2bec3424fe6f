//! The pressure:  div(u + dt (a - grad p / ρ)) = 0  on the faces.

use stilla_tree::{FaceField, Lanes, Scratch, for_each_axis};

use super::interpolation::Interpolation;
use super::mixing::Mixed;
use crate::base::error::StepError;
use crate::base::linear::{Poisson, add_multiple, remove_mean, slices};
use crate::base::vector::VectorField;

/// What the projections of one kick share.
#[derive(Debug)]
pub struct Projection<'a, const D: usize> {
    density: Mixed<'a, D>,
    /// By axis and side.
    is_open: [[bool; 2]; D],
    interpolation: Interpolation<D>,
    /// Built when it is needed.
    poisson: Option<Poisson<D>>,
    /// By the forces and the pressure, times the face's area.
    pub accelerations: FaceField<D>,
    dt: f64,
}

impl<'a, const D: usize> Projection<'a, D> {
    pub fn new(
        density: Mixed<'a, D>,
        (is_open, interpolation): ([[bool; 2]; D], Interpolation<D>),
        accelerations: FaceField<D>,
        dt: f64,
    ) -> Self {
        Self { density, is_open, interpolation, poisson: None, accelerations, dt }
    }

    /// The pressure's problem, and the accelerations that it acts on.
    pub fn parts(&mut self) -> (&mut Poisson<D>, &mut FaceField<D>) {
        let Self { density, is_open, .. } = *self;
        let poisson = self.poisson.get_or_insert_with(|| {
            Poisson::new(
                density.tree,
                #[inline(always)]
                move |axis, group| Lanes::splat(1.0) / density.on_faces(axis, group),
                |axis, upper| is_open[axis][usize::from(upper)],
            )
        });
        (poisson, &mut self.accelerations)
    }

    /// On a large mesh, leaves the pressure's memory to another solve. Building it again takes a
    /// fiftieth of a step.
    pub fn make_room(&mut self) {
        const LARGE: usize = 1_000_000;
        if self.density.tree.leaf_count() > LARGE {
            self.poisson = None;
        }
    }

    /// Adds `-factor` grad `pressure` / ρ to the accelerations.
    pub fn subtract_gradient(&mut self, pressure: &mut [f64], factor: f64) {
        let (tree, (poisson, accelerations)) = (self.density.tree, self.parts());
        poisson.operator.fill_ghosts(tree, pressure);
        poisson.operator.add_fluxes(tree, pressure, factor, accelerations);
    }

    /// The fluxes of the velocity with this friction, and the volume per time that they bring into
    /// each cell once they are accelerated, beyond what the `leftover` divergence allows.
    pub fn residual(
        &self,
        velocity: &VectorField<D>,
        friction: [&[f64]; D],
        leftover: &[f64],
    ) -> (FaceField<D>, Scratch) {
        let (tree, dt, mut residual) =
            (self.density.tree, self.dt, self.density.tree.scratch_in_cells());
        let fluxes = self.interpolation.fluxes(self.density, velocity, (friction, dt));
        let (given, accelerations) = (slices(&fluxes), slices(&self.accelerations));
        tree.sweep(
            tree.own_groups(),
            [&mut residual],
            #[inline(always)]
            move |group, [residual]| {
                let mut outflow = Lanes::default();
                for_each_axis!(axis, D, {
                    outflow += tree.outflow(given[axis], group, axis)
                        + tree.outflow(accelerations[axis], group, axis) * dt;
                });
                let volume = tree.volumes(group);
                *residual = volume.mask(Lanes::load(leftover, group) * volume - outflow);
            },
        );
        (fluxes, residual)
    }

    /// Corrects the pressure and the accelerations for a residual. `tolerance` maps the first
    /// residual to the last, both as speeds. Counts the iterations.
    pub fn solve(
        &mut self,
        mut residual: Scratch,
        tolerance: &dyn Fn(f64) -> f64,
        pressure: &mut [f64],
    ) -> Result<u64, StepError> {
        let (tree, mut impulse) = (self.density.tree, self.density.tree.zeros());
        if !self.is_open.as_flattened().contains(&true) {
            remove_mean(tree, &mut residual);
        }
        let iterations = self.parts().0.solve(tree, tolerance, &mut impulse, &mut residual);
        let iterations = iterations.map_err(StepError::in_solve("pressure"))?;
        self.subtract_gradient(&mut impulse, self.dt.recip());
        add_multiple(tree, tree.groups(), pressure, self.dt.recip(), &impulse);
        Ok(iterations as u64)
    }

    /// Each cell gets its friction and a share of the mean acceleration of its faces.
    pub fn accelerate_cells(
        &self,
        share: f64,
        friction: [&[f64]; D],
        acceleration: [&mut [f64]; D],
    ) {
        let (tree, faces) = (self.density.tree, slices(&self.accelerations));
        tree.sweep(
            tree.own_groups(),
            acceleration,
            #[inline(always)]
            move |group, acceleration| {
                let volume = tree.volumes(group);
                let per_area = Lanes::splat(0.5 * share * tree.size(group)) / volume;
                for_each_axis!(axis, D, {
                    let both =
                        Lanes::load(faces[axis], group) + tree.above(faces[axis], group, axis);
                    acceleration[axis] =
                        volume.mask(both * per_area + Lanes::load(friction[axis], group));
                });
            },
        );
    }

    /// Adds the accelerations to the fluxes, and removes the divergence that the tolerance left, so
    /// that volumes and species are conserved to round-off.
    pub fn finish(self, mut fluxes: FaceField<D>) -> FaceField<D> {
        let Self { density: Mixed { tree, .. }, is_open, poisson, accelerations, dt, .. } = self;
        drop(poisson);
        for (flux, acceleration) in fluxes.iter_mut().zip(accelerations) {
            add_multiple(tree, tree.groups_and_ghosts(), flux, dt, &acceleration);
        }
        tree.remove_divergence(&mut fluxes, |axis, upper| is_open[axis][usize::from(upper)]);
        fluxes
    }
}
