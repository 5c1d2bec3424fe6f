//! What a kick needs of the present state: the properties, the tension and the longest step.

use super::Fluids;
use super::softening::{Strain, softened};
use crate::clock::Stage;
use crate::error::StepError;
use crate::setup::ShapeModel;
use crate::solver::Solver;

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
            let (range, before) = (flow.tension.range(), (flow.soft_tension, self.pace.last_step));
            flow.soft_tension = softened((&self.setup, fluids), strain, range, before);
            flow.tension.relief = range[0] - flow.soft_tension;
        }
        let stiffness = if tension.is_some_and(|tension| tension.follows_scalars()) {
            vec![0.0; fluids.cuts.list.len()]
        } else {
            Vec::new()
        };
        let (step, lag) = flow.tension.limits(fluids, (&flow.density, &flow.viscosity), &stiffness);
        self.pace.limit_flow(step, lag);
        Ok(())
    }

    /// What acts on the body's shape, if there is an interface.
    pub fn strain(&self) -> Option<Strain> {
        if self.cuts.list.is_empty() {
            return None;
        }
        let (radius, speeds) = self.speeds_about_body();
        let mut viscosities = self.setup.fluids.map(|fluid| fluid.viscosity);
        if let Some(property) = &self.setup.varying.fluids.liquid.viscosity {
            // A fault in the property is reported where the flow evaluates it.
            let values = self.scalars.on_facets(self.fluids(), property, self.pace.time);
            viscosities.liquid = values.into_iter().flatten().fold(0.0, f64::max);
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
