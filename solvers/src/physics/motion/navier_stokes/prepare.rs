//! What a kick needs of the present state: the properties, the tension and the longest step.

use super::softening::{Strain, softened};
use super::tension::joint_time;
use super::{Flow, Fluids};
use crate::base::error::StepError;
use crate::base::setup::{Setup, ShapeModel};
use crate::driver::clock::Stage;
use crate::driver::solver::Solver;

/// Scalars that drive a flow are carried by it at once, but diffuse only at an exchange. They wait
/// for that no longer than this share of the time in which the flow would otherwise run away.
const LAG: f64 = 0.1;

impl<const D: usize> Flow<D> {
    /// How soon a stratified phase would overturn, on the scale of the body, without diffusion.
    fn buoyancy_time(&self, setup: &Setup, fluids: Fluids<D>) -> f64 {
        let gravity: f64 = setup.gravity.iter().map(|component| component.abs()).sum();
        if gravity == 0.0 || !self.density.varies() {
            return f64::INFINITY;
        }
        let frequency_squared = (gravity * self.density.steepness(fluids)).max(1e-100);
        let wavenumber = std::f64::consts::PI / crate::driver::refinement::body_size(setup);
        let damping = self.diffusivities(fluids)[0] * wavenumber * wavenumber;
        joint_time(damping / frequency_squared, frequency_squared.recip())
    }
}

impl<const D: usize> Solver<D> {
    /// Evaluates the flow's properties that vary.
    pub fn update_materials(&mut self) -> Result<(), StepError> {
        let Some(flow) = &mut self.flow else { return Ok(()) };
        let fluids = Fluids { tree: &self.tree, fraction: &self.fraction, cuts: &self.cuts };
        let (varying, state, time) = (&self.setup.varying, (fluids, &self.scalars), self.pace.time);
        flow.density.evaluate(state, varying.fluids.map(|fluid| fluid.density.as_ref()), time)?;
        flow.viscosity.evaluate(
            state,
            varying.fluids.map(|fluid| fluid.viscosity.as_ref()),
            time,
        )?;
        if let Some(tension) = &varying.surface_tension {
            flow.tension.set(fluids, self.scalars.on_facets(fluids, tension, time)?);
        }
        Ok(())
    }

    /// Must follow each exchange, whose gradients it reads.
    pub fn note_stiffness(&mut self) {
        let (fluids, time) = (self.fluids(), self.pace.time);
        if self.flow.is_some() && !self.scalars.list.is_empty() {
            let slopes = self.scalars.marangoni_stiffness(&self.setup, fluids, time);
            let own = slopes.get(self.cuts.own()).unwrap_or_default().iter().copied();
            let stiffness = self.tree.ranks().max(own.fold(0.0, f64::max));
            self.flow.iter_mut().for_each(|flow| flow.stiffness = stiffness);
        }
    }

    /// Must come before each step of a flow.
    pub fn prepare_kick(&mut self) -> Result<(), StepError> {
        let _timer = self.clock.time(Stage::Flow);
        self.update_materials()?;
        let is_softened = self.setup.model.shape == ShapeModel::Equilibrium;
        let strain = is_softened.then(|| self.strain()).flatten();
        let flow = self.flow.as_mut().expect("only a flow is kicked");
        let fluids = Fluids { tree: &self.tree, fraction: &self.fraction, cuts: &self.cuts };
        let tension = self.setup.varying.surface_tension.as_ref();
        if !(is_softened || tension.is_some() || flow.density.varies() || flow.viscosity.varies()) {
            return Ok(());
        }
        flow.tension.relief = 0.0;
        if let Some(strain) = strain {
            let (range, before) =
                (flow.tension.range(fluids), (flow.soft_tension, self.pace.last_step));
            flow.soft_tension = softened((&self.setup, fluids), strain, range, before);
            flow.tension.relief = range[0] - flow.soft_tension;
        }
        let (step, renewal) =
            flow.tension.limits(fluids, (&flow.density, &flow.viscosity), flow.stiffness);
        self.pace.limit_flow(step, LAG * renewal.min(flow.buoyancy_time(&self.setup, fluids)));
        Ok(())
    }

    /// What acts on the body's shape, if there is an interface.
    pub fn strain(&self) -> Option<Strain> {
        if !self.cuts.exist() {
            return None;
        }
        let (radius, speeds) = self.speeds_about_body();
        let mut viscosities = self.setup.fluids.map(|fluid| fluid.viscosity);
        if let Some(property) = &self.setup.varying.fluids.liquid.viscosity {
            // A fault in the property is reported where the flow evaluates it.
            let values = self.scalars.on_facets(self.fluids(), property, self.pace.time);
            viscosities.liquid =
                self.tree.ranks().max(values.into_iter().flatten().fold(0.0, f64::max));
        }
        Some(Strain {
            radius,
            speeds,
            transfer_speed: self.scalars.fastest,
            densities: self.setup.fluids.map(|fluid| fluid.density),
            viscosities,
        })
    }
}
