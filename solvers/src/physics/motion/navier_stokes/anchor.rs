//! `anchored`: a force, spread evenly over the body's volume, that holds the body in place.
//!
//! With x the centroid's distance from its place, U its velocity and m its inertia per volume,
//!
//! ```text
//! force = -m (3 U / T + 3 x / T² + ∫ x dt / T³)
//! ```
//!
//! That brings the body back within a few times T, without overshoot. The load on the anchor is what
//! the body's momentum gains besides, as a mean over T.

use super::frame::Course;
use crate::base::setup::Setup;
use crate::base::snapshot::Keeper;

/// T, in steps. The force acts a step late, so a much shorter time would be unstable. A heavy body
/// hardly strays, and takes the longer one: a stiff anchor would turn the jitter of its centroid,
/// a ten-thousandth of a cell, into a tenth of its drag.
const STEPS: [f64; 2] = [10.0, 50.0];
/// The density ratio from which the time grows, by its cube root.
const HEAVY: f64 = 8.0;
/// A sphere's Stokes drag per volume is 4.5 μ U / R². Over T it acts as an inertia, of which a sixth
/// keeps the force stable however long the steps are.
const VISCOUS_INERTIA: f64 = 4.5 / 6.0;

#[derive(Clone, Debug)]
pub struct Anchor<const D: usize> {
    pub place: [f64; D],
    /// What the fluid and gravity pull at the anchor with. All forces are per volume of the body.
    pub load: [f64; D],
    integral: [f64; D],
    /// Of the last step.
    force: [f64; D],
    velocity: [f64; D],
}

impl<const D: usize> Anchor<D> {
    /// It starts with the body's weight, less its buoyancy.
    pub fn at(setup: &Setup, place: [f64; D]) -> Self {
        let (fluids, body) = (&setup.fluids, setup.initial.body);
        let excess = fluids[body].density - fluids[body.other()].density;
        let load = std::array::from_fn(|axis| excess * setup.gravity[axis]);
        Self { place, load, integral: load, force: [0.0; D], velocity: [0.0; D] }
    }

    /// The force for a step of about `dt`, after one of `last_step`.
    pub fn force(
        &mut self,
        setup: &Setup,
        body: Course<D>,
        radius: f64,
        [last_step, dt]: [f64; 2],
    ) -> [f64; D] {
        let (own, ambient) =
            (&setup.fluids[setup.initial.body], &setup.fluids[setup.initial.body.other()]);
        let heaviness = (own.density / (HEAVY * ambient.density)).cbrt();
        let steps = (STEPS[0] * heaviness).clamp(STEPS[0], STEPS[1]);
        let time = steps * dt;
        let inertia = own.density
            + 0.5 * ambient.density
            + VISCOUS_INERTIA * ambient.viscosity * time / (radius * radius);
        for axis in 0..D {
            if last_step > 0.0 {
                let gain = own.density * (body.velocity[axis] - self.velocity[axis]) / last_step;
                let share = (last_step / time).min(1.0);
                self.load[axis] += share * (gain - self.force[axis] - self.load[axis]);
            }
            let spring = inertia * (body.centroid[axis] - self.place[axis]) / (time * time);
            self.integral[axis] += spring / steps;
            self.force[axis] =
                -(3.0 * inertia * body.velocity[axis] / time + 3.0 * spring + self.integral[axis]);
        }
        self.velocity = body.velocity;
        self.force
    }

    pub fn keep(&mut self, keeper: &mut Keeper) {
        keeper.numbers("anchor/place", &mut self.place);
        keeper.numbers("anchor/load", &mut self.load);
        keeper.numbers("anchor/integral", &mut self.integral);
        keeper.numbers("anchor/force", &mut self.force);
        keeper.numbers("anchor/velocity", &mut self.velocity);
    }
}
