//! The equation of motion of a heavy body, on its own clock.
//!
//! A drop in air takes a thousand times longer to find its speed than the air takes to pass it. So
//! whatever the forces add to its velocity is added again, as for a body that is S times lighter.
//! Once it is as light as the air, it keeps up with its terminal speed, and that is enough.

use crate::base::phase::PerPhase;
use crate::base::setup::Setup;

/// A body that is so many times denser than its surroundings is heavy.
const HEAVY: f64 = 10.0;
/// The least density that it is given, over that of its surroundings. That is a sphere's added mass,
/// so less would gain little.
const LIGHTEST: f64 = 0.5;
/// The gains are spread over so many steps, which smooths the noise of single steps.
const SPREAD: f64 = 10.0;
/// It is left at least so many steps to find its speed in, so that it cannot overshoot.
const FEWEST_STEPS: f64 = 4.0 * SPREAD;

#[derive(Clone, Debug)]
pub(super) struct Inertia<const D: usize> {
    /// The body's velocity, had no force acted since the last step.
    pub expected: [f64; D],
    /// Still to be added.
    pub owed: [f64; D],
}

fn densities(setup: &Setup) -> PerPhase<f64> {
    setup.fluids.map(|fluid| fluid.density)
}

/// Whether the body moves freely, and far more slowly than its flow settles.
pub(super) fn is_heavy(setup: &Setup) -> bool {
    let (densities, body) = (densities(setup), setup.initial.body);
    !setup.model.anchored && densities[body] > HEAVY * densities[body.other()]
}

/// How many times lighter the body is made, in steps of `dt`.
pub(super) fn lightening(setup: &Setup, speed_up: f64, radius: f64, dt: f64) -> f64 {
    let (density, ambient) =
        (densities(setup)[setup.initial.body], &setup.fluids[setup.initial.body.other()]);
    let stokes_time = density * radius * radius / (4.5 * ambient.viscosity);
    let most = (density / (LIGHTEST * ambient.density)).min(stokes_time / (FEWEST_STEPS * dt));
    if is_heavy(setup) { speed_up.min(most).max(1.0) } else { 1.0 }
}

/// In the flow's time: how much longer than the true body this one takes to reach its terminal `speed`.
pub(super) fn lag(setup: &Setup, speed: f64, speed_up: f64, lightening: f64) -> f64 {
    let (densities, body) = (densities(setup), setup.initial.body);
    let gravity = setup.gravity.iter().fold(0.0, |sum, part| part.hypot(sum));
    let weight = (densities.liquid - densities.gas).abs() * gravity;
    let excess =
        densities[body] * (lightening.recip() - speed_up.recip()) + 0.5 * densities[body.other()];
    if weight > 0.0 && !setup.model.anchored { excess * speed / weight } else { 0.0 }
}

impl<const D: usize> Inertia<D> {
    pub fn at(velocity: [f64; D]) -> Self {
        Self { expected: velocity, owed: [0.0; D] }
    }

    /// What to add to the body's `velocity` now. With no `lightening` at all it keeps its speed.
    pub fn push(&mut self, velocity: [f64; D], lightening: f64) -> [f64; D] {
        std::array::from_fn(|axis| {
            self.owed[axis] += (lightening - 1.0) * (velocity[axis] - self.expected[axis]);
            let push = self.owed[axis] / SPREAD;
            self.owed[axis] -= push;
            self.expected[axis] = velocity[axis] + push;
            push
        })
    }
}
