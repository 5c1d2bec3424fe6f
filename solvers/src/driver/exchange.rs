//! An exchange: diffusion and transfer on the frozen interface, and then the interface's recession.

use super::clock::Stage;
use super::pace::Outcome;
use super::solver::{Solver, fluids};
use crate::base::error::StepError;
use crate::physics::motion::Motion;
use crate::physics::recession::{self, Path};
use crate::physics::transfer::{Current, Regime, Request, Trial};

impl<const D: usize> Solver<D> {
    /// Changes nothing if a shorter step may succeed. The cut cells must be found again if mass moves.
    pub(super) fn exchange(&mut self, time: f64, dt: f64) -> Result<(), StepError> {
        if self.fields.is_empty() {
            return Ok(());
        }
        let request = self.pace.request(time, dt);
        let mut trial = self.solve_transfer(request)?;
        let _timer = self.clock.time(Stage::Scalars);
        let path =
            self.judge(&mut trial, dt).inspect_err(|_| self.transfer.reject(&mut self.fields))?;

        let mut contents = self.transfer.accept(fluids!(self), &mut self.fields, &trial);
        let (tree, fraction, facets) =
            (&self.tree, &mut self.fraction, self.transfer.facets(&self.fields));
        recession::move_interface(tree, facets, &mut trial.slabs, path, fraction, &mut contents);
        self.transfer.spare_slabs = std::mem::take(&mut trial.slabs);
        recession::settle(tree, &self.transfer, &self.fields, fraction, &mut contents);
        contents.into_means(&mut self.fields, tree, fraction, time + dt);
        self.transfer.finish(&self.setup, tree, &mut self.fields);

        if let Motion::Resting(resting) = &mut self.motion
            && self.fields.roster.moves_mass()
        {
            resting.accept(&self.setup)?;
        }
        if self.transfer.law.regime == Regime::Held {
            self.fields.set_initial(fluids!(self), self.setup.initial.body);
            self.transfer.start_pressures(&self.setup, fluids!(self), &mut self.fields)?;
        }
        Ok(())
    }

    /// A resting drop's circulation carries the fields within the same implicit step.
    fn solve_transfer(&mut self, request: Request) -> Result<Trial, StepError> {
        let current = match &mut self.motion {
            Motion::Resting(resting) if self.fields.roster.moves_mass() => {
                let _timer = self.clock.time(Stage::Flow);
                let (stirring, courant_rate) =
                    resting.circulate(&self.setup, fluids!(self), request.dt);
                self.pace.judge_courant(courant_rate, request.dt)?;
                stirring.map_or(Current::None, Current::Stirring)
            }
            Motion::NavierStokes(flow) => Current::Advected(&flow.velocity),
            Motion::Resting(_) | Motion::Stefan | Motion::Still => Current::None,
        };
        let _timer = self.clock.time(Stage::Scalars);
        let solved =
            self.transfer.solve(&self.setup, fluids!(self), &mut self.fields, request, current);
        solved.inspect_err(|_| self.transfer.reject(&mut self.fields))
    }

    /// Finds how the interface is to move, and fails if the step was too long for that.
    fn judge(&mut self, trial: &mut Trial, dt: f64) -> Result<Path, StepError> {
        let (fluids, facets, slabs) =
            (fluids!(self), self.transfer.facets(&self.fields), &mut trial.slabs);
        let (mut shift, mut smoothing) =
            (recession::farthest_shift(&self.tree, facets, slabs), 0.0);
        if matches!(self.motion, Motion::Stefan) {
            smoothing = recession::smooth_surfaces(fluids, facets, slabs);
        }
        let (loss, mut path) =
            (recession::share_lost(fluids, &self.fields, slabs), Path::AlongNormals);
        if let Motion::Resting(resting) = &mut self.motion
            && self.fields.roster.moves_mass()
        {
            let reshaping = resting.reshape(&self.setup, fluids, &slabs.volumes)?;
            path = recession::aim_at(fluids, facets, slabs, &reshaping.targets);
            shift = reshaping.farthest;
        }
        let (errors, reaction_rate) = (trial.errors, trial.reaction_rate);
        self.pace.judge_exchange(Outcome { errors, shift, smoothing, loss, reaction_rate }, dt)?;
        self.tree.ranks().agree(self.transfer.law.update_lagging())?;
        Ok(path)
    }
}
