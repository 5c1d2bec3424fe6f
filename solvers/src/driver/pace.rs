//! How long the steps are, and when the fields and the tree take their turn.

use super::kicks::Kicks;
use crate::base::error::StepError;
use crate::base::setup::Route;
use crate::physics::motion::navier_stokes::FlowLimits;
use crate::physics::motion::{Plan, StepLimits};
use crate::physics::transfer::{Errors, Request, Scheme};

/// A step is at most this much longer than the one before.
pub const GROWTH: f64 = 1.5;
/// Steps aim this far below the Courant limit, so that few are retried.
const MARGIN: f64 = 0.92;

/// In cells travelled.
const ADAPTATION_INTERVAL: f64 = 2.0;

/// D dt / Δ² of the first exchange, which must resolve the layer of a sudden start.
const FIRST_FOURIER_NUMBER: f64 = 0.25;
/// Advection keeps the change of the rates from settling. So while that change may be advection's,
/// it only eases a flow into its stride, by steps of this share of the time.
const EASING: f64 = 0.3;
/// The shortest step that a source or a side asks for, as a share of the run. A field that starts
/// from nothing has no size to measure its errors against.
const SHORTEST_FORCED: f64 = 1e-6;
/// They cut a step by at most this factor at once, since the error across a jump says little of
/// where the jump is.
const STEEPEST_CUT: f64 = 5.0;
/// The share of the body that an exchange aims to take at most. Twice that is refused.
const LARGEST_LOSS: f64 = 0.4;

/// What has passed, and what the fields have yet to catch up with.
#[derive(Clone, Copy, Debug, Default)]
pub struct Backlog {
    pub time: f64,
    /// Travelled by the fastest fluid.
    pub cells: f64,
}

/// How well an exchange went.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    pub errors: Errors,
    /// The farthest that the interface is to move.
    pub shift: f64,
    /// The step over the longest for which the surface is smoothed in full.
    pub smoothing: f64,
    /// The share of the body's volume that it loses.
    pub loss: f64,
    /// The fastest rate of a source.
    pub reaction_rate: f64,
}

/// Where a first stage that holds the body last looked at it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Milestone {
    pub travelled: f64,
    pub speed: f64,
}

#[derive(Clone, Debug)]
pub struct Pace {
    pub time: f64,
    /// The time that passes for each unit of a step's length. Only a fast clock makes it more than one.
    pub speed_up: f64,
    pub last_step: f64,
    pub milestone: Milestone,
    route: Route,
    limits: StepLimits,
    cfl: f64,
    max_step: f64,
    /// How long scalars that drive the flow may go without an exchange.
    longest_lag: f64,
    /// The Courant number per time at the last momentum step.
    pub(crate) courant_rate: f64,
    /// For an exchange's root mean square error, taken over `volume`.
    error_allowed: f64,
    pub volume: f64,
    /// The exchange that the error estimate asks for, and the longest that the interface allows.
    pub(crate) accurate_exchange: f64,
    pub(crate) longest_exchange: f64,
    /// The step that the same estimate asks for, without the part that advection may explain.
    pub(crate) accurate_step: f64,
    /// The longest exchange that may be of first order.
    pub(crate) first_order_exchange: f64,
    /// Short enough for the fastest diffusion to cross a fraction of a cell. Neither asks for less.
    first_exchange: f64,
    shortest_forced: f64,
    pub(crate) kicks: Kicks,
    /// Whether they limit the step.
    judges_kicks: bool,
    pub(crate) last_exchange: f64,
    /// Since the last exchange.
    pub(crate) owed: Backlog,
    /// Since the last adaptation: cells travelled, with each step and exchange counting a little.
    pub(crate) drifted: f64,
}

/// The longest step within `limit` that divides `whole`.
fn equal_part(whole: f64, limit: f64) -> f64 {
    if whole.is_infinite() {
        limit
    } else {
        whole / (whole / limit * (1.0 - 1e-12)).ceil().max(1.0)
    }
}

impl Pace {
    /// `diffusivity` is the largest of any field.
    pub fn new(plan: &Plan, diffusivity: f64) -> Self {
        let (setup, limits) = (&plan.setup, plan.step_limits());
        let (size, tolerance) = (setup.finest_cell(), limits.tolerance);
        let first_exchange = FIRST_FOURIER_NUMBER * size * size / diffusivity;
        Self {
            time: 0.0,
            speed_up: 1.0,
            last_step: 0.0,
            milestone: Milestone::default(),
            route: plan.route,
            limits,
            cfl: setup.stepping.cfl,
            max_step: setup.stepping.max_step,
            longest_lag: f64::INFINITY,
            courant_rate: 0.0,
            // The estimate is of a first-order step; the second-order one errs by its power of 3/2.
            error_allowed: 0.5 * tolerance.powf(2.0 / 3.0),
            volume: 1.0,
            accurate_exchange: first_exchange,
            longest_exchange: f64::INFINITY,
            accurate_step: f64::INFINITY,
            first_order_exchange: 0.0,
            first_exchange,
            shortest_forced: SHORTEST_FORCED * setup.stepping.duration,
            kicks: Kicks::new(setup, tolerance),
            judges_kicks: false,
            last_exchange: 0.0,
            owed: Backlog::default(),
            drifted: 0.0,
        }
    }

    fn has_flow(&self) -> bool {
        self.route == Route::NavierStokes
    }

    fn left_until(&self, until: f64) -> f64 {
        (until - self.time) / self.speed_up
    }

    /// Steps up to `until` are of equal length, so that none is left tiny.
    pub fn next_step(&self, until: f64) -> f64 {
        let floor = if self.has_flow() { self.accurate_step.min(EASING * self.time) } else { 0.0 };
        let limit = self
            .accurate_exchange
            .max(floor)
            .min(self.longest_exchange)
            .min(self.max_step / self.speed_up);
        let limit = limit.min(self.limits.capillary).min(self.limits.gravity).min(self.longest_lag);
        let limit = limit.min(MARGIN * self.cfl / self.courant_rate);
        let limit = if self.judges_kicks { limit.min(self.kicks.longest) } else { limit };
        equal_part(self.left_until(until), limit)
    }

    /// Capillary steps follow the fastest motion that an interface has, and need no other control.
    pub fn watch_kicks(&mut self, has_interface: bool) {
        self.judges_kicks = !(has_interface && self.limits.capillary.is_finite());
    }

    pub fn judge_kick(&mut self, speed: impl FnOnce() -> f64, dt: f64) -> Result<(), StepError> {
        if self.judges_kicks { self.kicks.judge(speed(), dt, GROWTH) } else { Ok(()) }
    }

    pub fn advance(&mut self, dt: f64, until: f64) {
        self.time =
            if dt >= self.left_until(until) { until } else { self.time + self.speed_up * dt };
        self.last_step = dt;
        self.owed.time += dt;
        self.owed.cells += dt * self.courant_rate;
        self.drifted += (dt * self.courant_rate).max(if self.has_flow() { 0.02 } else { 0.0 });
    }

    /// For a flow whose properties or tension change.
    pub fn limit_flow(&mut self, limits: FlowLimits) {
        (self.limits.capillary, self.longest_lag) = (limits.capillary, limits.lag);
    }

    pub fn judge_courant(&mut self, rate: f64, dt: f64) -> Result<(), StepError> {
        self.courant_rate = rate;
        if rate * dt <= self.cfl { Ok(()) } else { Err(StepError::TooLong("the Courant limit")) }
    }

    /// Whether the Courant limit, and not the scalars, sets the step.
    pub fn is_limited_by_flow(&self) -> bool {
        self.cfl / self.courant_rate < self.accurate_exchange.min(self.longest_exchange)
    }

    pub fn request(&self, time: f64, dt: f64) -> Request {
        let travelled = if self.has_flow() { self.courant_rate * dt } else { 0.0 };
        let scheme =
            if dt <= self.first_order_exchange { Scheme::BackwardEuler } else { Scheme::Sdirk };
        Request { time, dt, scheme, tolerance: (0.1 * self.limits.tolerance).min(1e-4), travelled }
    }

    pub fn judge_exchange(&mut self, outcome: Outcome, dt: f64) -> Result<(), StepError> {
        // The rates are those of the steps' middles.
        let (allowed, errors) = (self.error_allowed * self.volume.sqrt(), outcome.errors);
        let [error, own_error] = [errors.change, errors.own_change]
            .map(|error| error.hypot(errors.uniform * self.volume.sqrt()))
            .map(|error| error * 2.0 * dt / (dt + self.last_exchange) / allowed);
        let ask = |error: f64, before: f64| {
            let asked = (0.9 * dt / error.sqrt())
                .min(GROWTH * before.max(dt))
                .min(4.0 * GROWTH * dt.max(self.last_exchange));
            asked.max(0.3 * dt).max(self.first_exchange)
        };
        (self.accurate_exchange, self.accurate_step) =
            (ask(error, self.accurate_exchange), ask(own_error, self.accurate_step));
        let forcing = ((errors.forcing / allowed).sqrt() / 0.9).min(dt / self.shortest_forced);
        // Each over what it may be. A body never loses all that is left of it in one step.
        let strains = [
            (outcome.shift * self.limits.shift_steps / self.limits.shift, "the interface's motion"),
            (outcome.smoothing, "the smoothing of the surface"),
            (outcome.loss / LARGEST_LOSS, "what is left of the body"),
            (
                outcome.reaction_rate * dt / self.limits.tolerance.sqrt().min(0.25),
                "a source's rate",
            ),
            (forcing.min(STEEPEST_CUT), "the change of a source or a side"),
        ];
        self.longest_exchange = dt / strains.iter().map(|strain| strain.0).fold(0.0, f64::max);
        if let Some(&(_, cause)) = strains.iter().find(|strain| strain.0 > 2.0) {
            return Err(StepError::TooLong(cause));
        }
        if own_error > 9.0 && dt > 2.0 * self.first_exchange && self.last_exchange > 0.0 {
            return Err(StepError::TooLong("the error estimate"));
        }
        // A flow's steps are far shorter than the fields need. A frozen interface may err by the square
        // of the tolerance in each, and where one stage errs by less than that, a second gains nothing.
        let first_order = (error + errors.forcing / allowed) * self.error_allowed;
        let is_frozen = self.has_flow() && outcome.shift > 0.0 && self.last_exchange > 0.0;
        let reach = (self.limits.tolerance / first_order.sqrt()).min(GROWTH);
        self.first_order_exchange = if is_frozen { reach * dt } else { 0.0 };
        self.last_exchange = dt;
        self.drifted += if self.has_flow() { 0.1 } else { 0.5 };
        Ok(())
    }

    pub fn is_exchange_due(&self, until: f64) -> bool {
        let (time, travelled) =
            (self.owed.time + self.last_step, self.owed.cells + self.last_step * self.courant_rate);
        self.time == until
            || time > self.accurate_exchange.min(self.longest_exchange).min(self.longest_lag)
            || travelled > self.cfl
    }

    /// The next of the equal exchanges that fill the time `left`, none longer than `limit`.
    pub fn next_exchange(&self, left: f64, limit: f64) -> f64 {
        equal_part(left, limit.min(self.longest_exchange).min(self.accurate_step))
    }

    pub fn take_owed_time(&mut self) -> f64 {
        std::mem::take(&mut self.owed).time
    }

    pub fn call_for_adaptation(&mut self) {
        self.drifted = ADAPTATION_INTERVAL;
    }

    /// The errors move with the flow, so the tree may wait until that has carried them a few cells.
    pub fn take_adaptation_due(&mut self) -> bool {
        let is_due = self.drifted >= ADAPTATION_INTERVAL;
        if is_due {
            self.drifted = 0.0;
        }
        is_due
    }
}
