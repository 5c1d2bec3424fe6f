//! The time step.

use stilla_tree::FaceField;

use super::clock::Stage;
use super::kicks::mean_speed;
use super::pace::GROWTH;
use super::solver::{Solver, fluids};
use crate::base::error::StepError;
use crate::base::setup::{Route, ShapeModel};
use crate::geometry::inlets::Inlets;
use crate::operators::advection::{Advection, courant_rate};
use crate::physics::motion::Motion;

const MOST_RETRIES: usize = 12;
/// What is left of a step that passed a limit, and of one whose solve failed.
const AFTER_A_LIMIT: f64 = 0.7;
const AFTER_A_FAILURE: f64 = 0.25;

impl<const D: usize> Solver<D> {
    /// Takes one step, which lands on `until` if it reaches it.
    pub fn step(&mut self, until: f64) -> Result<(), StepError> {
        self.follow_contact_lines();
        match self.motion.route() {
            Route::NavierStokes => self.step_with_flow(until)?,
            Route::Resting | Route::Stefan | Route::Still => self.step_by_exchange(until)?,
        }
        self.clock.count_step(self.tree.leaf_count());
        self.shape_watch = self.shape_watch.after(self.view());
        self.pressure_watch = self.pressure_watch.after(self.view(), self.clock.steps);
        self.follow_bodies();
        self.update_hold()?;
        self.keep_resolution()?;
        self.rebalance_if_due();
        Ok(())
    }

    fn step_with_flow(&mut self, until: f64) -> Result<(), StepError> {
        self.prepare_flow()?;
        self.steer();
        let (dt, fluxes) = self.retrying(until, Self::momentum_step)?;
        self.advect(fluxes, dt); // volume, momentum, heat and species, by the same fluxes
        self.skip_ahead(dt);
        self.pace.advance(dt, until);
        self.follow_interface()?;
        self.exchange_if_due(until)
    }

    fn step_by_exchange(&mut self, until: f64) -> Result<(), StepError> {
        if let Motion::Resting(resting) = &mut self.motion {
            let _timer = self.clock.time(Stage::Flow);
            let facets = self.transfer.facets(&self.fields);
            resting.observe(&self.setup, fluids!(self), facets, self.pace.time)?;
        }
        let (dt, ()) = self.retrying(until, |solver, dt| solver.exchange(solver.pace.time, dt))?;
        self.pace.advance(dt, until);
        self.follow_interface()
    }

    /// Tries ever shorter steps until one succeeds, and gives its length and its result.
    fn retrying<T>(
        &mut self,
        until: f64,
        attempt: impl Fn(&mut Self, f64) -> Result<T, StepError>,
    ) -> Result<(f64, T), StepError> {
        let mut dt = self.pace.next_step(until);
        if self.pace.time + dt == self.pace.time && self.pace.time < until {
            return Err(StepError::StepVanished { time: self.pace.time });
        }
        let mut failures = 0;
        loop {
            let cause = match attempt(self, dt) {
                Ok(result) => return Ok((dt, result)),
                Err(cause) => self.count_failure(cause, dt, &mut failures)?,
            };
            let share = if matches!(cause, StepError::TooLong(_)) {
                AFTER_A_LIMIT
            } else {
                AFTER_A_FAILURE
            };
            dt = self.pace.next_step(until).min(share * dt);
        }
    }

    /// Gives the cause back if a shorter step is to be tried.
    fn count_failure(
        &mut self,
        cause: StepError,
        step: f64,
        failures: &mut usize,
    ) -> Result<StepError, StepError> {
        if !cause.is_worth_retrying() {
            return Err(cause);
        }
        if *failures == MOST_RETRIES {
            return Err(StepError::NoProgress {
                time: self.pace.time,
                step,
                source: Box::new(cause),
            });
        }
        *failures += 1;
        self.clock.retried_steps += 1;
        Ok(cause)
    }

    /// Evaluates the flow's properties, and the limits that they set.
    fn prepare_flow(&mut self) -> Result<(), StepError> {
        let _timer = self.clock.time(Stage::Flow);
        let is_softened = self.setup.model.shape == ShapeModel::Equilibrium;
        let strain = is_softened.then(|| self.view().strain()).flatten();
        let Some(flow) = self.motion.flow_mut() else { return Ok(()) };
        let (setup, facets) = (&self.setup, self.transfer.facets(&self.fields));
        flow.update_materials(setup, fluids!(self), facets, self.pace.time)?;
        if let Some(limits) = flow.update_limits(setup, fluids!(self), strain, self.pace.last_step)
        {
            self.pace.limit_flow(limits);
        }
        self.pace.watch_kicks(self.cuts.exist());
        Ok(())
    }

    /// The velocity is half a step ahead of the interface when it moves it, as in a leapfrog.
    fn momentum_step(&mut self, dt: f64) -> Result<FaceField<D>, StepError> {
        let _timer = self.clock.time(Stage::Flow);
        let Some(flow) = self.motion.flow_mut() else { unreachable!("only a flow has momentum") };
        flow.walls.set_time(&self.setup, &self.tree, self.pace.time + 0.5 * dt)?;
        let blowing = self.transfer.facets(&self.fields).blowing(fluids!(self));
        let duration = 0.5 * (self.pace.last_step + dt);
        let stefan = (&blowing[..], &self.transfer.stefan_velocity);
        let fluxes =
            flow.kick(fluids!(self), stefan, duration).inspect_err(|_| flow.forget_forces())?;
        let stefan_velocity =
            Some(&self.transfer.stefan_velocity).filter(|_| self.transfer.is_blowing());
        let stefan_rate = stefan_velocity.map_or(0.0, |own| flow.stefan_rate(fluids!(self), own));
        self.pace.judge_courant(courant_rate(&self.tree, &fluxes).max(stefan_rate), dt)?;
        self.pace.judge_kick(|| mean_speed(&self.tree, flow, duration), dt)?;
        flow.accept_kick(fluids!(self), duration);
        Ok(fluxes)
    }

    fn advect(&mut self, fluxes: FaceField<D>, dt: f64) {
        let _timer = self.clock.time(Stage::Advection);
        let (tree, setup) = (&self.tree, &self.setup);
        let Some(flow) = self.motion.flow_mut() else { return };
        let blown = (self.transfer.is_blowing())
            .then(|| flow.blown(fluids!(self), &self.transfer.stefan_velocity, dt));
        let inlets = Inlets { setup, surroundings: &self.surroundings };
        let entering = |cell, axis, upper| inlets.entering(tree, cell, axis, upper);
        let advection = Advection::of_liquid(
            tree,
            &fluxes,
            dt,
            self.advections,
            &mut self.fraction,
            &self.contacts,
            entering,
        );
        flow.advect(&advection, &self.fraction, blown);
        self.fields.advect(tree, &advection, &self.fraction, self.pace.time + 0.5 * dt);
        self.advections += 1;
        flow.move_frame(setup, &mut self.tree, dt);
    }

    /// The fields wait while capillary steps are much shorter than they need.
    fn exchange_if_due(&mut self, until: f64) -> Result<(), StepError> {
        if self.fields.is_empty() || !self.pace.is_exchange_due(until) {
            return Ok(());
        }
        let velocity = self.set_body_clock();
        let mut left = self.pace.take_owed_time();
        let (mut dt, mut failures) = (left, 0);
        while left > 0.0 {
            if left - dt == left {
                return Err(StepError::StepVanished { time: self.pace.time - left });
            }
            let limit = match self.exchange(self.pace.time - self.pace.speed_up * left, dt) {
                Ok(()) => {
                    (left, failures) = (left - dt, 0);
                    GROWTH * dt
                }
                Err(cause) => self.count_failure(cause, dt, &mut failures).map(|_| 0.5 * dt)?,
            };
            dt = self.pace.next_exchange(left, limit);
            if self.fields.roster.moves_mass() {
                self.follow_interface()?;
            }
        }
        self.undo_recoil(velocity);
        self.note_stiffness();
        Ok(())
    }
}
