//! A kick changes the velocity by the forces.
//!
//! It projects twice. The first projection balances the new surface tension, so that the implicit
//! viscous step damps it at once, which allows steps beyond the inviscid capillary limit.

use stilla_tree::{FaceField, Field, Scratch, Tree};

use super::backflow::Backflow;
use super::cut_stress::{CutStress, Shear};
use super::flow::{Flow, largest_component};
use super::interpolation::Interpolation;
use super::mixing::Material;
use super::projection::Projection;
use super::smeared_stress::loads;
use super::tension::Tension;
use super::{stefan, viscosity};
use crate::base::error::StepError;
use crate::base::linear::{add_multiple, slices, slices_mut};
use crate::base::vector::VectorField;
use crate::geometry::fluids::Fluids;
use crate::physics::transfer::Blowing;

/// Each solve starts from the last step's pressure or friction, so what it leaves undone is made up
/// in the next step. It must leave at most this share, and its error is then a fraction of a step's lag.
const OF_RESIDUAL: f64 = 0.3;

/// The share of the flow's speed that a solve's residual must also fall below.
#[derive(Clone, Copy, Debug)]
struct Accuracy {
    /// For short steps. It changes a bubble's speed by a thousandth at most.
    loose: f64,
    /// Where viscosity crosses many cells in a step, and each step's flow is a new balance.
    strict: f64,
}

impl Accuracy {
    /// `slack` goes from zero for the strict share to one for the loose.
    fn tolerance(self, speed: f64, residual: f64, slack: f64) -> f64 {
        ((self.loose * slack).max(self.strict) * speed)
            .min(OF_RESIDUAL * residual)
            .max(1e-8 * residual)
            .max(1e-13 * speed)
    }
}

const BALANCING: Accuracy = Accuracy { loose: 5e-2, strict: 1e-2 };
const DAMPING: Accuracy = Accuracy { loose: 1.5e-2, strict: 3e-4 };
const PROJECTING: Accuracy = Accuracy { loose: 5e-3, strict: 3e-4 };

/// The parts of a flow that its projections read and change.
pub(super) struct Kick<'a, const D: usize> {
    pub tree: &'a Tree<D>,
    pub dt: f64,
    pub projection: Projection<'a, D>,
    pub velocity: &'a VectorField<D>,
    pub leftover: &'a [f64],
    pub acceleration: &'a mut VectorField<D>,
    pub friction: &'a mut VectorField<D>,
    pub pressure: &'a mut [f64],
    pub left_out: &'a mut Field,
    pub pressure_iterations: &'a mut u64,
}

/// Borrows only what a [`Kick`] needs, leaving the flow's properties free.
macro_rules! kick {
    ($flow:expr, $tree:expr, $dt:expr, $projection:expr) => {
        Kick {
            tree: $tree,
            dt: $dt,
            projection: $projection,
            velocity: &$flow.velocity,
            leftover: &$flow.leftover,
            acceleration: &mut $flow.acceleration,
            friction: &mut $flow.friction,
            pressure: &mut $flow.pressure,
            left_out: &mut $flow.left_out,
            pressure_iterations: &mut $flow.pressure_iterations,
        }
    };
}

impl<const D: usize> Kick<'_, D> {
    /// The fluxes for the present friction, and what they would bring into each cell after the kick.
    pub fn residual(&self) -> (FaceField<D>, Scratch) {
        self.projection.residual(self.velocity, slices(self.friction), self.leftover)
    }

    fn project(
        &mut self,
        residual: Scratch,
        tolerance: &dyn Fn(f64) -> f64,
    ) -> Result<(), StepError> {
        *self.pressure_iterations += self.projection.solve(residual, tolerance, self.pressure)?;
        self.projection.accelerate_cells(1.0, slices(self.friction), slices_mut(self.acceleration));
        Ok(())
    }

    /// The final projection of a step that is not long. Gives the fluxes before their acceleration.
    fn project_whole(&mut self, tolerance: &dyn Fn(f64) -> f64) -> Result<FaceField<D>, StepError> {
        self.left_out.clear();
        let (fluxes, residual) = self.residual();
        self.project(residual, tolerance).map(|()| fluxes)
    }
}

/// Gives the cut cells' stress what shears the interface: the Stefan flow and the Marangoni stress.
fn load_interface<const D: usize>(
    fluids: Fluids<D>,
    (viscosity, tension): (&Material, &Tension<D>),
    blowing: &[Blowing],
    stress: &mut CutStress<D>,
) {
    let mut shears = stefan::shears(fluids, viscosity, tension.is_mirror, blowing);
    let (gradients, smeared) = (&tension.gradients, &mut stress.loads);
    smeared.clear();
    if tension.is_smeared {
        // Two for each face at most, and as many again for a surface that grows.
        if smeared.capacity() < 4 * D * gradients.len() {
            smeared.reserve_exact(8 * D * gradients.len());
        }
        let places = gradients.iter().enumerate();
        smeared.extend(places.flat_map(|(place, &own)| loads(fluids, place, own)));
    } else {
        shears.resize(shears.len().max(gradients.len()), Shear::NONE);
        for (shear, gradient) in shears.iter_mut().zip(gradients) {
            (0..D).for_each(|axis| shear.stress[axis] += gradient[axis]);
        }
    }
    stress.update(fluids, viscosity, &shears);
}

impl<const D: usize> Flow<D> {
    /// Finds the acceleration over `dt`, and gives the volume per time through each face after it,
    /// free of divergence to round-off. The velocity stays as it is until [`Self::accept_kick`], so
    /// that a step can be retried.
    pub fn kick(
        &mut self,
        fluids: Fluids<D>,
        (blowing, stefan_velocity): (&[Blowing], &VectorField<D>),
        dt: f64,
    ) -> Result<FaceField<D>, StepError> {
        let (tree, [least, diffusivity]) = (fluids.tree, self.diffusivities(fluids));
        let (mut speed, density) = (self.speed(tree), self.density.mixed(fluids));
        let sides = (self.is_open, Interpolation::new(tree, &self.walls, diffusivity, dt));
        let mut projection = Projection::new(
            density,
            sides,
            self.forces.gravity.buoyancy(density, self.is_open),
            dt,
        );
        let pressure_jumps = &stefan::pressure_jumps(fluids, &self.viscosity, blowing);
        let (velocity, far_velocity, frame) =
            (&self.velocity, &self.far_velocity, self.frame.velocity);
        let backflow = Backflow { density, velocity, frame, stefan_velocity, far_velocity, dt };
        let turning = self.forces.add_tension(
            fluids,
            &self.tension,
            &self.density,
            backflow,
            pressure_jumps,
            &mut projection,
        );
        projection.subtract_gradient(&mut self.pressure, 1.0);
        // What the faces keep to themselves acts no longer than viscosity takes to cross a cell.
        let crossing = tree.extent().cell_size(tree.depth()).powi(2) / least;
        let undamped = self.tension.undamped_share(dt).min(crossing / dt);
        let slack = (crossing / dt).min(1.0).powi(2);
        let mut kick = kick!(self, tree, dt, projection);
        if diffusivity > 0.0 {
            let (_, mut residual) = kick.residual();
            kick.allow_left_out(&mut residual);
            kick.project(residual, &|residual| BALANCING.tolerance(speed, residual, slack))?;
            speed = speed.max(undamped * dt * largest_component(tree, kick.acceleration));
            kick.projection.make_room();
            let viscosity = (&self.viscosity, &self.tension);
            load_interface(fluids, viscosity, blowing, &mut self.cut_stress);
            let tolerance = |residual| DAMPING.tolerance(speed, residual, slack);
            let state = viscosity::State {
                velocity: slices(kick.velocity),
                acceleration: slices(kick.acceleration),
                fluids,
                walls: &self.walls,
                density,
                viscosity: self.viscosity.mixed(fluids),
                dt,
            };
            self.viscous_iterations +=
                viscosity::solve(state, &mut self.cut_stress, (speed, tolerance), kick.friction)?;
            for whole in turning {
                whole.cancel(|place| self.cut_stress.torque(tree, place), &mut kick.projection);
            }
        }
        let tolerance = |residual| PROJECTING.tolerance(speed, residual, slack);
        let fluxes = if undamped < 1.0 {
            let materials = [density, self.viscosity.mixed(fluids)];
            kick.project_long_step(undamped, materials, fluids.fraction, &tolerance)?
        } else {
            kick.project_whole(&tolerance)?
        };
        Ok(kick.projection.finish(fluxes))
    }

    pub fn accept_kick(&mut self, fluids: Fluids<D>, dt: f64) {
        let (tree, [least, largest]) = (fluids.tree, self.diffusivities(fluids));
        self.accelerate(tree, dt);
        let (density, scales) = (self.density.mixed(fluids), [self.speed(tree), least, dt]);
        let interpolation = Interpolation::new(tree, &self.walls, largest, dt);
        interpolation.note_leftover(density, &self.velocity, scales, &mut self.leftover);
    }

    fn accelerate(&mut self, tree: &Tree<D>, dt: f64) {
        tree.refresh_near(slices_mut(&mut self.acceleration));
        for (velocity, acceleration) in self.velocity.iter_mut().zip(&self.acceleration) {
            add_multiple(tree, tree.groups(), velocity, dt, acceleration);
        }
    }

    /// Removes the divergence from an initial velocity, by an impulse, and gives its fluxes.
    pub fn start(&mut self, fluids: Fluids<D>) -> Result<FaceField<D>, StepError> {
        let (tree, speed, density) =
            (fluids.tree, self.speed(fluids.tree), self.density.mixed(fluids));
        let sides = (self.is_open, Interpolation::new(tree, &self.walls, 0.0, 1.0));
        let projection =
            Projection::new(density, sides, std::array::from_fn(|_| tree.zeros()), 1.0);
        let mut kick = kick!(self, tree, 1.0, projection);
        let fluxes = kick.project_whole(&|_| 1e-8 * speed)?;
        let fluxes = kick.projection.finish(fluxes);
        self.accelerate(tree, 1.0);
        self.forget_forces();
        Ok(fluxes)
    }

    /// Drops the guesses that a failed kick may have spoilt.
    pub fn forget_forces(&mut self) {
        self.left_out.clear();
        let vectors = self.acceleration.iter_mut().chain(&mut self.friction);
        vectors.chain([&mut self.pressure]).for_each(|field| field.fill(0.0));
    }
}
