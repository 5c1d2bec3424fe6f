//! What the fast clock will do, as far as that can be told before a run.

use super::control::CHANGE_PER_LAG;
use super::doubts::instability;
use super::inertia;
use super::lags::Lags;
use super::survey::RADIUS_POWER;
use crate::base::setup::Setup;
use crate::physics::motion::navier_stokes::Ripples;

/// The lags in which a flow settles and the clock then gathers speed, as in the built-in cases.
const LAGS_TO_START: f64 = 18.0;

/// For a body of a given size, at a given speed through the surrounding phase.
#[derive(Clone, Copy, Debug)]
pub struct QuasiSteadyProspect {
    lag: f64,
    /// The shares of it by which the speed and a flux are late.
    shares: [f64; 2],
    /// With the ripples softened.
    pub capillary_step: f64,
    pub is_steady: bool,
}

impl QuasiSteadyProspect {
    pub fn new(setup: &Setup, diameter: f64, speed: f64) -> Self {
        let lightening = inertia::lightening(setup, f64::MAX, 0.5 * diameter, 0.0);
        let lags = Lags {
            inertia: inertia::lag(setup, speed, f64::MAX, lightening),
            passage: diameter / speed,
        };
        let viscosities = setup.fluids.map(|fluid| fluid.viscosity);
        let mobility =
            viscosities[setup.initial.body.other()] / (viscosities.liquid + viscosities.gas);
        Self {
            lag: lags.whole(),
            shares: lags.shares(setup, mobility),
            capillary_step: Ripples { centre: [0.0; 2], radius: 0.5 * diameter, speed }
                .capillary_step(setup),
            is_steady: instability(setup, diameter, speed).is_none(),
        }
    }

    /// For how long the flow is stepped, in a run of this `duration` in which the radius and the
    /// fluxes change by so many factors of e.
    pub fn flow_time(&self, duration: f64, [of_radius, of_flux]: [f64; 2]) -> f64 {
        let change = self.shares[0] * RADIUS_POWER * of_radius + self.shares[1] * of_flux;
        LAGS_TO_START * self.lag + duration.min(self.lag * change / CHANGE_PER_LAG)
    }
}
