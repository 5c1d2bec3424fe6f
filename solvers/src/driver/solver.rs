//! The state of a run and its time step, for one dimension.

use stilla_tree::{FaceField, Field, Reflection, Scratch, Tree};

use crate::base::error::StepError;
use crate::base::phase::Phase;
use crate::base::setup::Setup;
use crate::driver::clock::{Clock, Stage};
use crate::driver::pace::Pace;
use crate::driver::partition::Balancing;
use crate::driver::refinement::{Refinement, consider};
use crate::geometry::cuts::Cuts;
use crate::geometry::fluids::Fluids;
use crate::geometry::inlets::entering_fraction;
use crate::geometry::walls::Contacts;
use crate::operators::advection::{Advection, courant_rate};
use crate::physics::motion::navier_stokes::Flow;
use crate::physics::motion::resting::Resting;
use crate::physics::scalars::{Request, Scalars};

const MOST_RETRIES: usize = 12;

// The most scratch fields that each needs at once.
const FIELDS_OF_THE_FLOW: usize = 30;
const FIELDS_OF_A_TRACER: usize = 26;
const FIELDS_OF_A_COUPLED_SCALAR: usize = 40;

#[derive(Debug)]
pub struct Solver<const D: usize> {
    pub setup: Setup,
    pub tree: Tree<D>,
    /// Of liquid, with parents and ghosts.
    pub fraction: Field,
    pub cuts: Cuts<D>,
    pub contacts: Contacts,
    pub flow: Option<Flow<D>>,
    /// In place of the flow, where the bodies keep a known shape.
    pub resting: Option<Resting<D>>,
    pub scalars: Scalars<D>,
    /// How many steps have moved the liquid.
    pub drifts: usize,
    pub refinement: Refinement,
    pub pace: Pace,
    pub clock: Clock,
    pub balancing: Balancing,
    /// The time, the capillary and the Weber number at which `shape: Equilibrium` first did not
    /// hold. Zero until then.
    pub shape_failure: [f64; 3],
}

/// Borrows only what [`Fluids`] needs, leaving the rest of the solver free.
macro_rules! fluids {
    ($solver:expr) => {
        Fluids { tree: &$solver.tree, fraction: &$solver.fraction, cuts: &$solver.cuts }
    };
}

impl<const D: usize> Solver<D> {
    pub fn fluids(&self) -> Fluids<'_, D> {
        fluids!(self)
    }

    /// Must follow the making of a tree other than by adaptation.
    pub fn expect_scratch(&mut self) {
        let per_scalar = if self.scalars.law.moves_mass {
            FIELDS_OF_A_COUPLED_SCALAR
        } else {
            FIELDS_OF_A_TRACER
        };
        self.tree.expect_scratch(FIELDS_OF_THE_FLOW.max(per_scalar * self.scalars.list.len()));
    }

    /// Takes one step, which lands on `until` if it reaches it.
    pub fn step(&mut self, until: f64) -> Result<(), StepError> {
        if self.flow.is_some() {
            self.prepare_kick()?;
            self.steer_frame();
            let (dt, fluxes) = self.retrying(until, Self::kick)?;
            self.drift(fluxes, dt); // volume, momentum, heat and species, by the same fluxes
            self.move_frame(dt);
            self.pace.advance(dt, until);
            self.follow_interface()?;
            self.catch_up_scalars(until)?;
        } else {
            if let Some(resting) = &mut self.resting {
                let _timer = self.clock.time(Stage::Flow);
                resting.observe(&self.setup, fluids!(self), &self.scalars, self.pace.time)?;
            }
            let (dt, ()) =
                self.retrying(until, |solver, dt| solver.exchange(solver.pace.time, dt))?;
            self.pace.advance(dt, until);
            self.follow_interface()?;
        }
        self.clock.count_step(self.tree.leaf_count());
        self.judge_shape();
        self.update_hold()?;
        self.rebalance_if_due();
        Ok(())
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
            let share = if matches!(cause, StepError::TooLong(_)) { 0.7 } else { 0.25 };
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

    /// The velocity is half a step ahead of the interface when it moves it, as in a leapfrog.
    fn kick(&mut self, dt: f64) -> Result<FaceField<D>, StepError> {
        let _timer = self.clock.time(Stage::Flow);
        let flow = self.flow.as_mut().expect("only a flow is kicked");
        let viscosities = |cell| flow.viscosity.at_facet(fluids!(self), cell);
        let jumps = self.scalars.pressure_jumps(fluids!(self), viscosities);
        let duration = 0.5 * (self.pace.last_step + dt);
        let fluxes =
            flow.kick(fluids!(self), &jumps, duration).inspect_err(|_| flow.forget_forces())?;
        self.pace.judge_courant(courant_rate(&self.tree, &fluxes), dt)?;
        flow.accept_kick(fluids!(self), duration);
        Ok(fluxes)
    }

    fn drift(&mut self, fluxes: FaceField<D>, dt: f64) {
        let _timer = self.clock.time(Stage::Advection);
        let (tree, setup) = (&self.tree, &self.setup);
        let flow = self.flow.as_mut().expect("only a flow drifts");
        let entering = |cell, axis, upper| entering_fraction(setup, tree, (cell, axis, upper));
        let step = (&fluxes, dt, self.drifts);
        let advection =
            Advection::of_liquid(tree, step, &mut self.fraction, &self.contacts, entering);
        flow.advect(&advection);
        self.scalars.advect(tree, &advection, &self.fraction, self.pace.time + 0.5 * dt);
        self.drifts += 1;
    }

    /// The scalars wait while capillary steps are much shorter than they need.
    fn catch_up_scalars(&mut self, until: f64) -> Result<(), StepError> {
        if self.scalars.list.is_empty() || !self.pace.is_exchange_due(until) {
            return Ok(());
        }
        let (mut pieces, mut left) = (1, self.pace.take_owed_time());
        let mut failures = 0;
        while pieces > 0 {
            let dt = left / pieces as f64;
            match self.exchange(self.pace.time - left, dt) {
                Ok(()) => (pieces, left) = (pieces - 1, left - dt),
                Err(cause) => {
                    self.count_failure(cause, dt, &mut failures)?;
                    pieces = (2 * pieces).max(self.pace.exchanges_in(left));
                }
            }
            if self.scalars.law.moves_mass {
                self.follow_interface()?;
            }
        }

        self.note_stiffness();
        Ok(())
    }

    fn exchange(&mut self, time: f64, dt: f64) -> Result<(), StepError> {
        self.try_exchange(time, dt).inspect_err(|_| self.scalars.reject())
    }

    fn try_exchange(&mut self, time: f64, dt: f64) -> Result<(), StepError> {
        if self.scalars.list.is_empty() {
            return Ok(());
        }
        let mut resting = self.resting.as_mut().filter(|_| self.scalars.law.moves_mass);
        let timer = self.clock.time(Stage::Flow);
        let (stirring, courant_rate) = resting
            .as_mut()
            .map(|resting| resting.circulate(&self.setup, fluids!(self), dt))
            .unzip();
        courant_rate.map_or(Ok(()), |rate| self.pace.judge_courant(rate, dt))?;
        drop(timer);
        let _timer = self.clock.time(Stage::Scalars);
        let request = Request { time, dt, tolerance: self.pace.solver_tolerance() };
        let mut outcome =
            self.scalars.exchange(&self.setup, fluids!(self), request, stirring.flatten())?;
        if let Some(resting) = &mut resting {
            let targets;
            (targets, outcome.shift) =
                resting.reshape(&self.setup, fluids!(self), self.scalars.swept())?;
            self.scalars.aim_at(fluids!(self), &targets);
        }
        self.pace.judge_exchange(outcome, dt)?;
        self.scalars.accept(&self.tree, &mut self.fraction, time + dt)?;
        resting.map_or(Ok(()), |resting| resting.accept(&self.setup))?;
        if self.scalars.law.is_holding {
            self.set_initial_scalars(self.setup.initial.body);
        }
        Ok(())
    }

    /// Adapts the tree if the interface nears the edge of its band or the fields have moved on,
    /// and finds the cut cells.
    fn follow_interface(&mut self) -> Result<(), StepError> {
        let mut is_due = !self.refinement.is_uniform() && self.pace.take_adaptation_due();
        loop {
            let _timer = self.clock.time(Stage::Adaptation);
            self.cuts.list_cells(&self.tree, self.setup.mesh.max_level, &self.fraction);
            let is_inside_band = |cells: &[usize]| self.tree.is_surrounded(cells[0] >> D);
            let mut groups = self.cuts.cells()[self.cuts.own()].chunk_by(|a, b| a >> D == b >> D);
            is_due |=
                !self.refinement.is_uniform() && !self.tree.ranks().all(groups.all(is_inside_band));
            // The cuts must stay whole for those who look at a run that has failed.
            if !std::mem::take(&mut is_due) || !self.adapt().inspect_err(|_| self.find_cuts())? {
                break;
            }
        }
        let _timer = self.clock.time(Stage::Interface);
        self.shape_cuts();
        self.scalars
            .layout
            .far
            .as_ref()
            .map_or(Ok(()), |far| far.keep_clear(&self.tree, &self.cuts))
    }

    pub fn find_cuts(&mut self) {
        self.cuts.list_cells(&self.tree, self.setup.mesh.max_level, &self.fraction);
        self.shape_cuts();
    }

    fn shape_cuts(&mut self) {
        let (tree, fraction) = (&self.tree, &self.fraction);
        match &self.resting {
            Some(resting) => {
                self.cuts.shape_with(|cell| resting.cut(&self.setup, tree, fraction[cell], cell))
            }
            None => self.cuts.reconstruct(tree, fraction, &self.contacts),
        }
    }

    /// The largest error of any field in each cell, over its tolerance.
    pub fn estimate_errors(&mut self) -> Scratch {
        let (tree, refinement, mut errors) =
            (&self.tree, &self.refinement, self.tree.zeros_of(self.tree.cells()));
        if let Some(flow) = &mut self.flow {
            let tolerance = refinement.velocity_tolerance * flow.span(tree, &self.setup);
            for (component, walls) in flow.velocity.iter_mut().zip(&flow.walls) {
                consider(tree, (component, walls), None, tolerance, &mut errors);
            }
        }
        let count = self.scalars.diffusing().len();
        for scalar in &mut self.scalars.list[..count] {
            let (spans, _) = scalar.spans(tree, &self.fraction);
            for phase in Phase::BOTH.into_iter().filter(|&phase| {
                scalar.conductivity[phase] > 0.0 || self.setup.fluids[phase].has_carrier
            }) {
                let field = (&mut scalar.values[phase][..], &[[Reflection::EVEN; 2]; D]);
                consider(
                    tree,
                    field,
                    Some((phase, &self.fraction)),
                    refinement.scalar_tolerance * spans[phase],
                    &mut errors,
                );
            }
        }
        errors
    }

    /// Says whether the tree changed.
    fn adapt(&mut self) -> Result<bool, StepError> {
        let mut errors = self.estimate_errors();
        let mut plan = self.refinement.plan(&self.tree, &mut errors, &self.cuts);
        drop(errors);
        self.refinement.plan_for_interface(&self.tree, &self.cuts, &mut plan);
        self.refinement.plan_for_inlets(&self.setup, (&self.tree, &self.fraction), &mut plan);
        let Some((tree, transfer)) = self.tree.adapted(plan) else { return Ok(false) };
        self.refinement.check_room_for(&tree)?;
        let mut fraction = self.fraction.clone();
        // A pure cell's children are pure, as the prolongation makes no new extrema.
        transfer.carry_whole((&self.tree, &tree), &mut fraction);
        tree.fill_share(&mut fraction);
        self.scalars.transfer(&transfer, (&self.tree, &tree), (&self.fraction, &fraction));
        if let Some(flow) = &mut self.flow {
            flow.transfer(&transfer, (&self.tree, &tree));
        }
        (self.tree, self.fraction) = (tree, fraction);
        self.scalars.fit_to(&self.setup, &self.tree, self.refinement.far_level)?;
        Ok(true)
    }
}
