//! What a momentum step needs of the present state: the properties, the tension and the longest step.

use super::flow::Flow;
use super::ripples::Ripples;
use super::softening::{Strain, softened};
use super::tension::{capillary_step, joint_time};
use crate::base::error::StepError;
use crate::base::setup::{GasPressure, Setup, ShapeModel};
use crate::geometry::fluids::Fluids;
use crate::geometry::walls::Wall;
use crate::physics::motion::limits::StepLimits;
use crate::physics::transfer::Facets;

/// Scalars that drive a flow are carried by it at once, but diffuse only at an exchange. They wait
/// for that no longer than this share of the time in which the flow would otherwise run away.
const LAG: f64 = 0.1;

/// In cells a step. A shift roughens the interface a little, and tension would turn that into
/// currents. It also moves a pinned line, by its length over the angle's sine, until tension undoes that.
const SMOOTH_SHIFT: f64 = 0.03;
const PINNED_SHIFT: f64 = 0.01;

/// What a given `pressure_gradient` does to the heavier phase, which a light body must move too.
fn pressure_acceleration(setup: &Setup) -> f64 {
    let gradient: f64 = setup.pressure_gradient.iter().flatten().map(|part| part.abs()).sum();
    let (fluids, initial) = (&setup.fluids, &setup.initial);
    let body = if initial.shapes.is_empty() { 0.0 } else { fluids[initial.body].density };
    if gradient == 0.0 { 0.0 } else { gradient / body.max(fluids[initial.body.other()].density) }
}

pub fn step_limits(setup: &Setup) -> StepLimits {
    let (size, limits) = (setup.finest_cell(), StepLimits::of_transfer(setup));
    let gravity = setup.gravity.iter().map(|component| component.abs()).sum::<f64>();
    let is_pinned = Wall::all_of(setup).any(|(_, contact)| contact.can_pin());
    StepLimits {
        capillary: capillary_step(setup),
        gravity: (setup.stepping.cfl * size / (gravity + pressure_acceleration(setup))).sqrt(),
        shift: limits.shift.min(if is_pinned { PINNED_SHIFT } else { SMOOTH_SHIFT } * size),
        ..limits
    }
}

/// The limits that change with the properties and the tension.
#[derive(Clone, Copy, Debug)]
pub struct FlowLimits {
    pub capillary: f64,
    /// How long fields that drive the flow may go without an exchange.
    pub lag: f64,
}

impl<const D: usize> Flow<D> {
    /// How soon a stratified phase would overturn, on the scale of the body, without diffusion.
    fn buoyancy_time(&self, setup: &Setup, fluids: Fluids<D>) -> f64 {
        let gravity: f64 = setup.gravity.iter().map(|component| component.abs()).sum();
        if gravity == 0.0 || !self.density.varies() {
            return f64::INFINITY;
        }
        let frequency_squared = (gravity * self.density.steepness(fluids)).max(1e-100);
        let wavenumber = std::f64::consts::PI / setup.body_size();
        let damping = self.diffusivities(fluids)[0] * wavenumber * wavenumber;
        joint_time(damping / frequency_squared, frequency_squared.recip())
    }

    /// Evaluates the properties that vary.
    pub fn update_materials(
        &mut self,
        setup: &Setup,
        fluids: Fluids<D>,
        facets: Facets<D>,
        time: f64,
    ) -> Result<(), StepError> {
        let (laws, fields) = (&setup.varying.fluids, facets.fields);
        self.density.evaluate(fluids, fields, laws.map(|own| own.density.as_ref()), time)?;
        if setup.model.gas_pressure == GasPressure::Local {
            self.density.compress(fluids, fields);
        }
        self.viscosity.evaluate(fluids, fields, laws.map(|own| own.viscosity.as_ref()), time)?;
        if let Some(tension) = &setup.varying.surface_tension {
            self.tension.set(fluids, facets.property(fluids, tension, time)?);
        }
        Ok(())
    }

    /// Must follow each exchange, whose gradients it reads.
    pub fn note_stiffness(
        &mut self,
        setup: &Setup,
        fluids: Fluids<D>,
        facets: Facets<D>,
        time: f64,
    ) {
        if !facets.fields.is_empty() {
            let slopes = facets.marangoni_stiffness(setup, fluids, time);
            let own = slopes.get(fluids.cuts.own()).unwrap_or_default().iter().copied();
            self.stiffness = fluids.tree.ranks().max(own.fold(0.0, f64::max));
        }
    }

    /// Softens the tension on a steady body's ripples, and gives the step's limits.
    pub fn soften_ripples(
        &mut self,
        setup: &Setup,
        fluids: Fluids<D>,
        body: Ripples<D>,
    ) -> FlowLimits {
        let range = self.tension.range(fluids);
        self.tension.relief = range[0] - body.tension(setup, range);
        self.tension.kept_curvatures = body.smooth_curvatures(setup, fluids);
        let limits = self.limits(setup, fluids);
        FlowLimits {
            capillary: limits.capillary.min(body.harmonic_step(setup, range[1])),
            ..limits
        }
    }

    /// Softens the tension for a `strain`, `last_step` after it last did. Gives the step's limits,
    /// unless they are those of the start.
    pub fn update_limits(
        &mut self,
        setup: &Setup,
        fluids: Fluids<D>,
        strain: Option<Strain>,
        last_step: f64,
    ) -> Option<FlowLimits> {
        let tension_varies =
            setup.model.shape == ShapeModel::Equilibrium || setup.varying.surface_tension.is_some();
        let varies = tension_varies || self.density.varies() || self.viscosity.varies();
        if !(varies || self.tension.is_of_layers()) {
            return None;
        }
        self.tension.relief = 0.0;
        if let Some(strain) = strain {
            let range = self.tension.range(fluids);
            self.soft_tension =
                softened(setup, fluids, strain, range, self.soft_tension, last_step);
            self.tension.relief = range[0] - self.soft_tension;
        }
        Some(self.limits(setup, fluids))
    }

    fn limits(&mut self, setup: &Setup, fluids: Fluids<D>) -> FlowLimits {
        let (capillary, renewal) =
            self.tension.limits(fluids, (&self.density, &self.viscosity), self.stiffness);
        FlowLimits { capillary, lag: LAG * renewal.min(self.buoyancy_time(setup, fluids)) }
    }
}
