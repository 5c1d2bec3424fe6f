//! The error control of the momentum step, where no capillary limit holds it.
//!
//! Viscosity is of first order in time, and the velocity is half a step from the clock. Both err by
//! about half of what a step changes, so with U the root mean square speed, a step keeps to
//!
//! ```text
//! |ΔU| ≤ tolerance × the largest U so far
//! ```
//!
//! A pattern that is only carried along leaves U as it is. The Courant limit sees to that.

use stilla_tree::{Lanes, Tree};

use crate::base::error::StepError;
use crate::base::linear::slices;
use crate::base::setup::Setup;
use crate::physics::motion::navier_stokes::Flow;

/// The shortest step asked for, over the tolerance and the time R²/ν. At the default tolerance it
/// has ν dt / Δ² = 1/4, and the mesh shows nothing faster.
const SHORTEST: f64 = 1.0 / 16.0;

#[derive(Clone, Debug)]
pub struct Kicks {
    tolerance: f64,
    /// Also the first. A start from rest has no speed to measure its errors against.
    shortest: f64,
    /// What accuracy allows next.
    pub longest: f64,
    /// After the last kick, and the largest so far.
    pub speed: f64,
    pub peak: f64,
}

impl Kicks {
    pub fn new(setup: &Setup, tolerance: f64) -> Self {
        let [liquid, gas] =
            [&setup.fluids.liquid, &setup.fluids.gas].map(|fluid| fluid.density / fluid.viscosity);
        let viscous_time = SHORTEST * setup.body_size().powi(2) * liquid.min(gas);
        let shortest = tolerance * viscous_time.min(setup.stepping.duration);
        Self { tolerance, shortest, longest: shortest, speed: 0.0, peak: 0.0 }
    }

    /// Judges a step `dt` by the `speed` after its kick. The next may be `growth` times as long.
    pub fn judge(&mut self, speed: f64, dt: f64, growth: f64) -> Result<(), StepError> {
        let peak = self.peak.max(speed);
        let strain = (speed - self.speed).abs() / (self.tolerance * peak).max(f64::MIN_POSITIVE);
        self.longest = (dt / strain).min(growth * self.longest).max(self.shortest);
        if strain > 2.0 && dt > 2.0 * self.shortest {
            return Err(StepError::TooLong("the flow's error estimate"));
        }
        (self.speed, self.peak) = (speed, peak);
        Ok(())
    }
}

/// The root mean square speed in the fixed frame, once the flow has been accelerated for `dt`.
pub fn mean_speed<const D: usize>(tree: &Tree<D>, flow: &Flow<D>, dt: f64) -> f64 {
    let (velocity, acceleration) = (slices(&flow.velocity), slices(&flow.acceleration));
    let square = tree.integral(|group| {
        (0..D).fold(Lanes::default(), |sum, axis| {
            let along = Lanes::load(velocity[axis], group)
                + Lanes::load(acceleration[axis], group) * dt
                + flow.frame.velocity[axis];
            sum + along * along
        })
    });
    (square / tree.integral(|_| Lanes::splat(1.0))).sqrt()
}
