//! `anchored`: a force, spread evenly over the body's volume, that holds the body in place.
//!
//! With x the centroid's distance from its place, U its velocity and m its inertia per volume,
//!
//! ```text
//! force = -m (3 U / T + 3 x / T² + ∫ x dt / T³)
//! ```
//!
//! That brings the body back within a few times T, without overshoot. Once it is still, the
//! integral alone bears the load.

use super::frame::Course;
use crate::base::setup::Setup;

/// T, in steps. The force acts a step late, so a much shorter time would be unstable.
const STEPS: f64 = 10.0;
/// A sphere's Stokes drag per volume is 4.5 μ U / R². Over T it acts as an inertia, of which a sixth
/// keeps the force stable however long the steps are.
const VISCOUS_INERTIA: f64 = 4.5 / 6.0;

#[derive(Clone, Debug)]
pub struct Anchor<const D: usize> {
    pub place: [f64; D],
    /// Per volume of the body: what the fluid and gravity pull at the anchor with.
    pub load: [f64; D],
}

impl<const D: usize> Anchor<D> {
    pub fn at(place: [f64; D]) -> Self {
        Self { place, load: [0.0; D] }
    }

    /// The force per volume for a step of about `dt`.
    pub fn force(&mut self, setup: &Setup, body: Course<D>, radius: f64, dt: f64) -> [f64; D] {
        let (own, ambient) =
            (&setup.fluids[setup.initial.body], &setup.fluids[setup.initial.body.other()]);
        let time = STEPS * dt;
        let inertia = own.density
            + 0.5 * ambient.density
            + VISCOUS_INERTIA * ambient.viscosity * time / (radius * radius);
        std::array::from_fn(|axis| {
            let spring = inertia * (body.centroid[axis] - self.place[axis]) / (time * time);
            self.load[axis] += spring / STEPS;
            -(3.0 * inertia * body.velocity[axis] / time + 3.0 * spring + self.load[axis])
        })
    }
}
