//! The inertia of a light body, which the fast clock makes S times too large.
//!
//! A body of volume V, with the slip velocity U, needs a force to change its own momentum and that of
//! the fluid that it takes along (Magnaudet & Legendre 1998):
//!
//! ```text
//! force = ρ_body V dU/dt + C ρ d(V U)/dt
//! ```
//!
//! In the flow's time these rates are S times the true ones, and a bubble that shrinks would rise too
//! fast. So the body is given S - 1 times that force, from the change between the last two windows.
//! A window is at least twice the time that the body takes to find its speed, which keeps this stable.

use super::inertia;
use crate::base::setup::{Geometry, Setup};

/// C, of a sphere and of a cylinder.
const COEFFICIENT: f64 = 0.5;
const COEFFICIENT_IF_PLANAR: f64 = 1.0;
/// The share of the inertia's lag that is taken to be left. A flattened bubble has a larger C, and the
/// force comes a window late.
const LEFT: f64 = 0.25;

/// How a body changes, per true time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trend<const D: usize> {
    /// Of the radius's logarithm.
    pub growth: f64,
    pub acceleration: [f64; D],
}

/// Only a body that rises or sinks by its weight has windows that are long enough.
fn is_relieved(setup: &Setup) -> bool {
    !inertia::is_heavy(setup) && inertia::lag(setup, 1.0, 1.0, 1.0) > 0.0
}

/// The share of the inertia's lag that still delays the speed.
pub(super) fn share_left(setup: &Setup) -> f64 {
    if is_relieved(setup) { LEFT } else { 1.0 }
}

/// What the body is given, per volume.
pub(super) fn force<const D: usize>(
    setup: &Setup,
    speed_up: f64,
    slip: [f64; D],
    trend: Trend<D>,
) -> [f64; D] {
    let (own, ambient) =
        (&setup.fluids[setup.initial.body], &setup.fluids[setup.initial.body.other()]);
    let (coefficient, dimensions) = match setup.domain.geometry {
        Geometry::Planar => (COEFFICIENT_IF_PLANAR, 2.0),
        _ => (COEFFICIENT, 3.0),
    };
    let added = coefficient * ambient.density;
    let excess = if is_relieved(setup) { speed_up - 1.0 } else { 0.0 };
    std::array::from_fn(|axis| {
        let by_speed = (own.density + added) * trend.acceleration[axis];
        excess * (by_speed + added * dimensions * trend.growth * slip[axis])
    })
}
