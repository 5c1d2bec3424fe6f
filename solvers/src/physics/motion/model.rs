//! Which flow model a case gets, and what all of them answer.

use stilla_tree::Tree;

use super::limits::StepLimits;
use super::navier_stokes::{self, Flow};
use super::resting::{self, Cap, Hindrance, Resting};
use crate::base::error::StepError;
use crate::base::setup::{FlowModel, Hold, Route, Setup};

/// The first stage of `QuasiSteady`, in which the flow becomes steady. One that only dies away
/// does so in the viscous time.
fn settling(setup: &Setup) -> Hold {
    /// It leaves about half of that still to change.
    const CHANGE: f64 = 0.005;
    let ambient = &setup.fluids[setup.initial.body.other()];
    let viscous_time = (2.0 * setup.body_size()).powi(2) * ambient.density / ambient.viscosity;
    let at_most = setup.stepping.duration.max(viscous_time).min(f64::MAX);
    Hold::UntilSteady { change: CHANGE, at_most }
}

/// How a case is to be solved.
#[derive(Clone, Debug)]
pub struct Plan {
    pub route: Route,
    /// The case's, but that resting bodies are the spheres that they would be without gravity.
    pub setup: Setup,
    /// What keeps the bodies from resting, if the case asks for that.
    pub hindrance: Option<Hindrance>,
    caps: Vec<Cap>,
}

impl Plan {
    pub fn new(mut setup: Setup) -> Self {
        let hindrance = match resting::caps(&setup) {
            Ok(bodies) => {
                setup.initial.shapes = bodies.iter().map(|body| body.round.as_sphere()).collect();
                let caps = bodies.into_iter().map(|body| body.cap).collect();
                return Self { route: Route::Resting, setup, hindrance: None, caps };
            }
            Err(Hindrance::NotAsked) => None,
            Err(hindrance) => Some(hindrance),
        };
        Self { hindrance, ..Self::without_rest(setup) }
    }

    /// With the flow that the case asks for solved everywhere.
    pub(crate) fn without_rest(mut setup: Setup) -> Self {
        let route = match setup.model.flow {
            FlowModel::NavierStokes | FlowModel::QuasiSteady => Route::NavierStokes,
            FlowModel::Stefan => Route::Stefan,
            FlowModel::Still => Route::Still,
        };
        if setup.model.flow == FlowModel::QuasiSteady {
            setup.initial.hold = setup.initial.hold.or(Some(settling(&setup)));
        }
        Self::on_route(route, setup)
    }

    /// For a run that has started.
    pub(crate) fn on_route(route: Route, setup: Setup) -> Self {
        Self { route, setup, hindrance: None, caps: Vec::new() }
    }

    /// Without Navier-Stokes flow, no tension is there to bring other bodies to rest.
    pub fn check(&self) -> Result<(), StepError> {
        match &self.hindrance {
            Some(Hindrance::Falls(error)) => Err(error.clone()),
            Some(_) if self.route == Route::Stefan => Err(StepError::NoRestingShape),
            _ => Ok(()),
        }
    }

    pub fn step_limits(&self) -> StepLimits {
        match self.route {
            Route::NavierStokes => navier_stokes::step_limits(&self.setup),
            Route::Resting => resting::step_limits(&self.setup),
            Route::Stefan | Route::Still => StepLimits::of_transfer(&self.setup),
        }
    }
}

/// The state of the flow model. The Stefan flow itself belongs to the transfer.
#[derive(Debug)]
pub enum Motion<const D: usize> {
    NavierStokes(Box<Flow<D>>),
    Resting(Box<Resting<D>>),
    Stefan,
    Still,
}

impl<const D: usize> Motion<D> {
    /// At rest.
    pub fn new(plan: &Plan, tree: &Tree<D>) -> Self {
        match plan.route {
            Route::NavierStokes => Self::NavierStokes(Box::new(Flow::new(&plan.setup, tree))),
            Route::Resting => Self::Resting(Box::new(Resting::new(&plan.setup, &plan.caps))),
            Route::Stefan => Self::Stefan,
            Route::Still => Self::Still,
        }
    }

    pub fn route(&self) -> Route {
        match self {
            Self::NavierStokes(_) => Route::NavierStokes,
            Self::Resting(_) => Route::Resting,
            Self::Stefan => Route::Stefan,
            Self::Still => Route::Still,
        }
    }

    #[inline]
    pub fn flow(&self) -> Option<&Flow<D>> {
        if let Self::NavierStokes(flow) = self { Some(flow) } else { None }
    }

    pub fn resting(&self) -> Option<&Resting<D>> {
        if let Self::Resting(resting) = self { Some(resting) } else { None }
    }

    pub fn flow_mut(&mut self) -> Option<&mut Flow<D>> {
        if let Self::NavierStokes(flow) = self { Some(flow) } else { None }
    }

    /// How far the box has travelled.
    pub fn displacement(&self) -> [f64; D] {
        self.flow().map_or([0.0; D], |flow| flow.frame.travel())
    }
}
