//! One-fluid Navier-Stokes by an approximate projection.
//!
//! A kick changes the velocity by the forces; advection is done elsewhere, by the fluxes that the
//! kick leaves. It projects twice. The first projection balances the new surface tension, so that
//! the implicit viscous step damps it at once, which allows steps beyond the inviscid capillary limit.

mod forces;
mod frame;
mod long_step;
mod marangoni;
mod mixing;
mod prepare;
mod projection;
mod softening;
mod tension;
mod viscosity;
mod walls;

use stilla_tree::{FaceField, Field, Lanes, Reflection, Transfer, Tree, sweep};

use self::forces::Forces;
use self::frame::Frame;
use self::long_step::LongStep;
use self::mixing::Material;
use self::projection::Projection;
use self::tension::Tension;
pub use self::tension::capillary_step;
use self::viscosity::Viscosity;
use crate::advection::{Advection, Cargo, Carrier};
use crate::error::StepError;
use crate::interface::cuts::Cuts;
use crate::linear::reset;
use crate::phase::Phase;
use crate::setup::Setup;

pub type VectorField<const D: usize> = [Field; D];

/// The two phases where they now are.
#[derive(Clone, Copy)]
pub struct Fluids<'a, const D: usize> {
    pub tree: &'a Tree<D>,
    /// With parents and ghosts.
    pub fraction: &'a [f64],
    pub cuts: &'a Cuts<D>,
}

impl<const D: usize> Fluids<'_, D> {
    /// Of a phase's part of a cell.
    pub fn centroid(&self, cell: usize, phase: Phase) -> [f64; D] {
        let offset = self
            .cuts
            .place_of(cell)
            .map_or([0.0; D], |place| self.cuts.list[place].plane.centroids()[phase]);
        self.tree.point_in(cell, offset)
    }
}

fn largest_component<const D: usize>(tree: &Tree<D>, vectors: &VectorField<D>) -> f64 {
    let largest = |component: &Field| {
        tree.largest(
            #[inline(always)]
            |group| Lanes::load(component, group).abs(),
        )
    };
    vectors.iter().map(largest).fold(0.0, f64::max)
}

/// When a solve may stop: below a share of the flow's speed, and of its first residual.
#[derive(Clone, Copy, Debug)]
struct Accuracy {
    of_speed: f64,
    of_residual: f64,
}

impl Accuracy {
    fn tolerance(self, speed: f64, residual: f64) -> f64 {
        (self.of_speed * speed)
            .min(self.of_residual * residual)
            .max(1e-8 * residual)
            .max(1e-13 * speed)
    }
}

const BALANCING: Accuracy = Accuracy { of_speed: 1e-2, of_residual: 0.3 };
const DAMPING: Accuracy = Accuracy { of_speed: 3e-4, of_residual: 0.3 };
const PROJECTING: Accuracy = Accuracy { of_speed: 3e-4, of_residual: 0.3 };

#[derive(Clone, Debug)]
pub struct Flow<const D: usize> {
    /// Relative to the frame.
    pub velocity: VectorField<D>,
    pub frame: Frame<D>,
    /// Beyond the hydrostatic pressure of the ambient phase and the layers.
    pub pressure: Field,
    /// Of the last kick, by all forces.
    pub acceleration: VectorField<D>,
    /// The part of it by viscous and Marangoni stress.
    pub(crate) friction: VectorField<D>,
    pub(crate) long_step: LongStep<D>,
    /// Volume per time through each face, free of divergence to round-off.
    pub fluxes: FaceField<D>,
    /// For each component, axis and side.
    pub walls: [[[Reflection; 2]; D]; D],
    /// The least tension that `shape: Equilibrium` has left on the interface.
    pub soft_tension: f64,
    /// The tension's steepest derivative along the normal, at the last exchange.
    pub stiffness: f64,
    density: Material,
    pub viscosity: Material,
    tension: Tension<D>,
    forces: Forces<D>,
    pub(crate) projection: Projection<D>,
    viscous: Viscosity<D>,
    pub pressure_iterations: u64,
    pub viscous_iterations: u64,
}

impl<const D: usize> Flow<D> {
    pub fn new(setup: &Setup, tree: &Tree<D>, velocity: VectorField<D>) -> Self {
        let zeros = || std::array::from_fn(|_| tree.field());
        let mut flow = Self {
            velocity,
            frame: Frame::default(),
            pressure: tree.field(),
            acceleration: zeros(),
            friction: zeros(),
            long_step: LongStep::default(),
            fluxes: zeros(),
            walls: walls::velocity_walls(&setup.sides, [0.0; D]),
            soft_tension: f64::MAX,
            stiffness: 0.0,
            density: Material::new(setup.fluids.map(|fluid| fluid.density)),
            viscosity: Material::new(setup.fluids.map(|fluid| fluid.viscosity)),
            tension: Tension::new(setup),
            forces: Forces::new(setup),
            projection: Projection::new(setup),
            viscous: Viscosity::default(),
            pressure_iterations: 0,
            viscous_iterations: 0,
        };
        flow.fit_to(tree);
        flow
    }

    fn fit_to(&mut self, tree: &Tree<D>) {
        self.fluxes.iter_mut().for_each(|flux| reset(flux, tree.slots()));
        self.projection.fit_to(tree);
        self.viscous.fit_to(tree);
        self.forces.fit_to(tree);
    }

    fn wall_speed(&self) -> f64 {
        self.walls
            .as_flattened()
            .as_flattened()
            .iter()
            .map(|wall| 0.5 * wall.offset.abs())
            .fold(0.0, f64::max)
    }

    /// The largest velocity component, in the cells or on the walls.
    fn speed(&self, tree: &Tree<D>) -> f64 {
        largest_component(tree, &self.velocity).max(self.wall_speed())
    }

    /// What errors in the velocity are measured against: its range, but at least a little of the
    /// speeds that the forces could drive, so that the tree does not chase noise in a fluid at rest.
    pub fn span(&self, tree: &Tree<D>, setup: &Setup) -> f64 {
        let range = |component: &Field| {
            [1.0, -1.0]
                .map(|sign| tree.largest(|group| Lanes::load(component, group) * sign))
                .iter()
                .sum()
        };
        let (size, fluids) = (crate::refinement::body_size(setup), &setup.fluids);
        let stress = setup.surface_tension.min(self.soft_tension) / size
            + (fluids.liquid.density - fluids.gas.density).abs()
                * size
                * setup.gravity.iter().map(|g| g.abs()).sum::<f64>();
        let driven = (stress / (fluids.liquid.density + fluids.gas.density))
            .sqrt()
            .min(stress * size / (fluids.liquid.viscosity + fluids.gas.viscosity));
        let varying = &setup.varying;
        // Properties that vary drive flows far slower than that, which are no noise.
        let share = if varying.surface_tension.is_some()
            || varying.fluids.liquid.density.is_some()
            || varying.fluids.gas.density.is_some()
        {
            1e-3
        } else {
            0.05
        };
        let least =
            (share * driven).max(1e-3 * self.speed(tree)).max(self.wall_speed()).max(1e-100);
        self.velocity.iter().map(range).fold(least, f64::max)
    }

    /// Finds the acceleration over `dt` and the fluxes after it. The velocity stays as it is until
    /// [`Self::accept_kick`], so that a step can be retried. `pressure_jumps` adds to the Laplace
    /// jump in each cut cell.
    pub fn kick(
        &mut self,
        fluids: Fluids<D>,
        pressure_jumps: &[f64],
        dt: f64,
    ) -> Result<(), StepError> {
        let (speed, diffusivities) = (self.speed(fluids.tree), self.diffusivities(fluids));
        self.projection.prepare(self.density.mixed(fluids), diffusivities, dt);
        self.forces.set_buoyancy(self.density.mixed(fluids), &mut self.projection);
        let properties = (&self.tension, &self.viscosity);
        self.forces.add_tension(fluids, properties, pressure_jumps, &mut self.projection);
        self.projection.subtract_gradient(fluids.tree, &self.pressure);
        let undamped = self.tension.undamped_share(dt);
        let speed = if diffusivities[1] > 0.0 {
            self.find_residual(fluids, dt);
            self.allow_left_out(fluids, dt);
            self.project(fluids, dt, |residual| BALANCING.tolerance(speed, residual))?;
            let gain = undamped * dt * largest_component(fluids.tree, &self.acceleration);
            let speed = speed.max(gain);
            let state = viscosity::State {
                velocity: &self.velocity,
                acceleration: &self.acceleration,
                walls: &self.walls,
                density: self.density.mixed(fluids),
                viscosity: self.viscosity.mixed(fluids),
                loads: &self.forces.loads,
            };
            let tolerance = |residual| DAMPING.tolerance(speed, residual);
            self.viscous_iterations +=
                self.viscous.solve(state, dt, tolerance, &mut self.friction)?;
            speed
        } else {
            speed
        };
        self.find_residual(fluids, dt);
        let tolerance = |residual| PROJECTING.tolerance(speed, residual);
        if undamped < 1.0 {
            self.project_long_step(fluids, (dt, undamped), tolerance)?;
        } else {
            self.long_step.left_out.clear();
            self.project(fluids, dt, tolerance)?;
        }
        self.projection.finish(fluids.tree, dt, &mut self.fluxes);
        Ok(())
    }

    /// What the velocity after the kick would bring into each cell, for the present friction.
    fn find_residual(&mut self, fluids: Fluids<D>, dt: f64) {
        for axis in 0..D {
            let parts = (&self.velocity[axis][..], &self.friction[axis][..], dt);
            self.projection.interpolate(
                self.density.mixed(fluids),
                axis,
                parts,
                self.walls[axis][axis],
                &mut self.fluxes[axis],
            );
        }
        self.projection.find_residual(fluids.tree, &self.fluxes, dt);
    }

    /// Removes that residual.
    fn project(
        &mut self,
        Fluids { tree, .. }: Fluids<D>,
        dt: f64,
        tolerance: impl Fn(f64) -> f64,
    ) -> Result<(), StepError> {
        self.pressure_iterations +=
            self.projection.solve(tree, dt, tolerance, &mut self.pressure)?;
        self.projection.accelerate_cells(tree, 1.0, &self.friction, &mut self.acceleration);
        Ok(())
    }

    pub fn accept_kick(&mut self, fluids: Fluids<D>, dt: f64) {
        self.accelerate(fluids.tree, dt);
        let (walls, speed) =
            (std::array::from_fn(|axis| self.walls[axis][axis]), self.speed(fluids.tree));
        let density = self.density.mixed(fluids);
        self.projection.note_leftover(density, (&self.velocity, walls), speed, dt);
    }

    /// The least and the largest kinematic viscosity.
    fn diffusivities(&self, fluids: Fluids<D>) -> [f64; 2] {
        if !(self.density.varies() || self.viscosity.varies()) {
            let [liquid, gas] = Phase::BOTH
                .map(|phase| self.viscosity.constants[phase] / self.density.constants[phase]);
            return [liquid.min(gas), liquid.max(gas)];
        }
        let (density, viscosity) = (self.density.mixed(fluids), self.viscosity.mixed(fluids));
        let own = |group| viscosity.in_cells(group) / density.in_cells(group);
        [-1.0, 1.0].map(|sign| sign * fluids.tree.largest(|group| own(group) * sign))
    }

    fn accelerate(&mut self, tree: &Tree<D>, dt: f64) {
        for (velocity, acceleration) in self.velocity.iter_mut().zip(&self.acceleration) {
            sweep(
                tree.groups(),
                [velocity],
                #[inline(always)]
                |group, [velocity]: &mut [Lanes<f64, D>; 1]| {
                    *velocity += Lanes::load(acceleration, group) * dt
                },
            );
        }
    }

    /// Removes the divergence from an initial velocity, by an impulse.
    pub fn start(&mut self, fluids: Fluids<D>) -> Result<(), StepError> {
        let speed = self.speed(fluids.tree);
        self.projection.prepare(self.density.mixed(fluids), [0.0; 2], 1.0);
        self.find_residual(fluids, 1.0);
        self.project(fluids, 1.0, |_| 1e-8 * speed)?;
        self.projection.finish(fluids.tree, 1.0, &mut self.fluxes);
        self.accelerate(fluids.tree, 1.0);
        self.acceleration.iter_mut().chain([&mut self.pressure]).for_each(|field| field.fill(0.0));
        Ok(())
    }

    /// Drops the guesses that a failed kick may have spoilt.
    pub fn forget_forces(&mut self, tree: &Tree<D>) {
        self.fit_to(tree);
        self.long_step.left_out.clear();
        let vectors = self.acceleration.iter_mut().chain(&mut self.friction);
        vectors.chain([&mut self.pressure]).for_each(|field| field.fill(0.0));
    }

    /// Momentum follows the mass that the last sweeps moved.
    pub fn advect(&mut self, tree: &Tree<D>, advection: &mut Advection) {
        for (values, walls) in self.velocity.iter_mut().zip(&self.walls) {
            let carrier = Carrier::Mass(self.density.constants);
            let cargo = Cargo {
                carrier,
                values,
                walls,
                bounds: [f64::MIN, f64::MAX],
                entering: &|_, _, _| None,
            };
            advection.carry(tree, &self.fluxes, cargo);
        }
    }

    /// The fluxes are not moved: the next kick rebuilds them. Only cells of one phase change level,
    /// so conserving velocity conserves momentum.
    pub fn transfer(&mut self, transfer: &Transfer, trees: (&Tree<D>, &Tree<D>)) {
        let vectors =
            self.velocity.iter_mut().chain(&mut self.acceleration).chain(&mut self.friction);
        vectors
            .chain([&mut self.pressure, &mut self.projection.leftover])
            .chain(Some(&mut self.long_step.left_out).filter(|field| !field.is_empty()))
            .for_each(|field| transfer.carry_whole(trees, field));
        self.fit_to(trees.1);
    }
}
