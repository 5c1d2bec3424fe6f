//! How long the steps are, and when the scalars and the tree take their turn.

use crate::base::error::StepError;
use crate::base::setup::{Contact, FlowModel, Setup};
use crate::driver::refinement::{body_size, resolution};
use crate::geometry::walls::Wall;
use crate::physics::motion::navier_stokes::capillary_step;
use crate::physics::scalars::{Outcome, Scalar};

/// A step is at most this much longer than the one before.
const GROWTH: f64 = 1.5;
/// Steps aim this far below the Courant limit, so that few are retried.
const MARGIN: f64 = 0.92;

/// In cells travelled.
const ADAPTATION_INTERVAL: f64 = 2.0;

/// Where a first stage that holds the body last looked at it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Milestone {
    pub travelled: f64,
    pub speed: f64,
}

#[derive(Clone, Debug)]
pub struct Pace {
    pub time: f64,
    pub last_step: f64,
    pub milestone: Milestone,
    has_flow: bool,
    cfl: f64,
    /// By the case and gravity.
    longest_step: f64,
    capillary_step: f64,
    /// How long scalars that drive the flow may go without an exchange.
    longest_lag: f64,
    /// The Courant number per time at the last kick.
    pub(crate) courant_rate: f64,
    /// For an exchange's root mean square error, taken over `volume`.
    error_allowed: f64,
    pub volume: f64,
    tolerance: f64,
    shift_allowed: f64,
    /// The exchange that the error estimate asks for, and the longest that the interface allows.
    pub(crate) accurate_exchange: f64,
    pub(crate) longest_exchange: f64,
    /// Short enough for the fastest diffusion to cross a fraction of a cell. Accuracy never asks for less.
    first_exchange: f64,
    pub(crate) last_exchange: f64,
    /// Since the last exchange: time, and cells travelled.
    pub(crate) owed: (f64, f64),
    /// Since the last adaptation: cells travelled, with each step and exchange counting a little.
    pub(crate) drifted: f64,
}

impl Pace {
    pub fn new(setup: &Setup, scalars: &[Scalar]) -> Self {
        let size = setup.finest_cell();
        let has_flow = setup.model.flow == FlowModel::NavierStokes;
        let gravity = setup.gravity.iter().map(|component| component.abs()).sum::<f64>();
        let in_flow = |limit: f64| if has_flow { limit } else { f64::INFINITY };
        let falling = (setup.stepping.cfl * size / gravity).sqrt();
        let diffusivities = scalars.iter().flat_map(|scalar| {
            [
                scalar.conductivity.liquid / scalar.capacity.liquid,
                scalar.conductivity.gas / scalar.capacity.gas,
            ]
        });
        let first_exchange = 0.25 * size * size / diffusivities.fold(0.0, f64::max);
        let tolerance =
            setup.stepping.tolerance.unwrap_or((4.0 * resolution(setup)).clamp(2e-4, 2e-2));
        // A shift roughens the interface a little, and surface tension would turn that into currents.
        // It also moves a pinned line, by its length over the angle's sine, until tension undoes that.
        let is_pinned = Wall::all_of(setup).any(|(_, contact)| contact == Contact::Pinned);
        let smooth = if is_pinned { 0.01 } else { 0.03 };
        let farthest = if has_flow { smooth * size } else { 0.2 * size };
        Self {
            time: 0.0,
            last_step: 0.0,
            milestone: Milestone::default(),
            has_flow,
            cfl: setup.stepping.cfl,
            longest_step: setup.stepping.max_step.min(in_flow(falling)),
            capillary_step: in_flow(capillary_step(setup)),
            longest_lag: f64::INFINITY,
            courant_rate: 0.0,
            // The estimate is of a first-order step; the second-order one errs by its power of 3/2.
            error_allowed: 0.5 * tolerance.powf(2.0 / 3.0),
            volume: 1.0,
            tolerance,
            shift_allowed: farthest.min(tolerance * body_size(setup)),
            accurate_exchange: first_exchange,
            longest_exchange: f64::INFINITY,
            first_exchange,
            last_exchange: 0.0,
            owed: (0.0, 0.0),
            drifted: 0.0,
        }
    }

    /// Steps up to `until` are of equal length, so that none is left tiny.
    pub fn next_step(&self, until: f64) -> f64 {
        // Advection keeps the error estimate from settling, so it only eases a flow into its stride.
        let floor = if self.has_flow { 0.3 * self.time } else { 0.0 };
        let limit =
            self.accurate_exchange.max(floor).min(self.longest_exchange).min(self.longest_step);
        let limit = limit.min(self.capillary_step).min(self.longest_lag);
        let limit = limit.min(MARGIN * self.cfl / self.courant_rate);
        let remaining = until - self.time;
        if remaining.is_infinite() {
            limit
        } else {
            remaining / (remaining / limit * (1.0 - 1e-12)).ceil().max(1.0)
        }
    }

    pub fn advance(&mut self, dt: f64, until: f64) {
        self.time = if dt >= until - self.time { until } else { self.time + dt };
        self.last_step = dt;
        self.owed = (self.owed.0 + dt, self.owed.1 + dt * self.courant_rate);
        self.drifted += (dt * self.courant_rate).max(if self.has_flow { 0.02 } else { 0.0 });
    }

    /// For a flow whose properties or tension change.
    pub fn limit_flow(&mut self, capillary_step: f64, longest_lag: f64) {
        (self.capillary_step, self.longest_lag) = (capillary_step, longest_lag);
    }

    pub fn judge_courant(&mut self, rate: f64, dt: f64) -> Result<(), StepError> {
        self.courant_rate = rate;
        if rate * dt <= self.cfl { Ok(()) } else { Err(StepError::TooLong("the Courant limit")) }
    }

    /// Whether the Courant limit, and not the scalars, sets the step.
    pub fn is_limited_by_flow(&self) -> bool {
        self.cfl / self.courant_rate < self.accurate_exchange.min(self.longest_exchange)
    }

    pub fn solver_tolerance(&self) -> f64 {
        (0.1 * self.tolerance).min(1e-4)
    }

    pub fn judge_exchange(&mut self, outcome: Outcome, dt: f64) -> Result<(), StepError> {
        // The rates are those of the steps' middles.
        let error = outcome.error * 2.0 * dt
            / (dt + self.last_exchange)
            / (self.error_allowed * self.volume.sqrt());
        let asked = (0.9 * dt / error.sqrt())
            .min(GROWTH * self.accurate_exchange.max(dt))
            .min(4.0 * GROWTH * dt.max(self.last_exchange));
        self.accurate_exchange = asked.max(0.3 * dt).max(self.first_exchange);
        // Each over what it may be. A body never loses all that is left of it in one step.
        let strains = [
            (outcome.shift / self.shift_allowed, "the interface's motion"),
            (outcome.strain, "the smoothing of a growing body"),
            (outcome.loss / 0.4, "what is left of the body"),
            (outcome.reaction_rate * dt / self.tolerance.sqrt().min(0.25), "a source's rate"),
        ];
        self.longest_exchange = dt / strains.iter().map(|strain| strain.0).fold(0.0, f64::max);
        if let Some(&(_, cause)) = strains.iter().find(|strain| strain.0 > 2.0) {
            return Err(StepError::TooLong(cause));
        }
        if !self.has_flow
            && error > 9.0
            && dt > 2.0 * self.first_exchange
            && self.last_exchange > 0.0
        {
            return Err(StepError::TooLong("the error estimate"));
        }
        self.last_exchange = dt;
        self.drifted += if self.has_flow { 0.1 } else { 0.5 };
        Ok(())
    }

    pub fn is_exchange_due(&self, until: f64) -> bool {
        let (time, travelled) =
            (self.owed.0 + self.last_step, self.owed.1 + self.last_step * self.courant_rate);
        self.time == until
            || time > self.accurate_exchange.min(self.longest_exchange).min(self.longest_lag)
            || travelled > self.cfl
    }

    /// How many exchanges the interface and the sources ask for in a time, up to a thousand.
    pub fn exchanges_in(&self, duration: f64) -> usize {
        (duration / self.longest_exchange).ceil().min(1000.0) as usize
    }

    pub fn take_owed_time(&mut self) -> f64 {
        std::mem::take(&mut self.owed).0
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

/// The limits on the step that are known before a run.
#[derive(Clone, Copy, Debug)]
pub struct StepLimits {
    /// At the initial surface tension.
    pub capillary: f64,
    /// The farthest that mass transfer may move the interface in a step.
    pub shift: f64,
    /// The error allowed in a step.
    pub tolerance: f64,
}

impl StepLimits {
    pub fn of(setup: &Setup) -> Self {
        let mut solved = setup.clone();
        let is_resting = crate::physics::motion::resting::has_known_shapes(setup);
        if is_resting {
            solved.model.flow = FlowModel::Stefan;
        }
        let Pace { shift_allowed, tolerance, .. } = Pace::new(&solved, &[]);
        let lags = is_resting && setup.varying.surface_tension.is_some();
        let shift = if lags {
            shift_allowed / crate::physics::motion::resting::MEMORY
        } else {
            shift_allowed
        };
        Self { capillary: capillary_step(setup), shift, tolerance }
    }
}
