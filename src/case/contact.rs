//! The contact angles that a wall may have.

use std::ops::RangeInclusive;

use stilla_solvers::Plan;
use stilla_solvers::setup::{Contact, Route, Setup};

use super::error::{Checked, Mistake, ensure};

/// A free interface needs a wedge that the mesh can see.
const FREE_ANGLES: RangeInclusive<f64> = 20.0..=160.0;
/// A resting one takes its normals from its exact shape.
const RESTING_ANGLES: RangeInclusive<f64> = 2.0..=175.0;

pub(super) fn check_angles(setup: &Setup, contact: Contact, key: &str) -> Checked {
    let Some(angles @ [receding, advancing]) = contact.angles() else { return Ok(()) };
    let outside =
        |range: RangeInclusive<f64>| angles.into_iter().find(|angle| !range.contains(angle));
    let cause = |angle: f64| {
        let [(low, high), (least, most)] =
            [FREE_ANGLES, RESTING_ANGLES].map(|own| own.into_inner());
        format!(
            "must be from {low} to {high} degrees, or from {least} to {most} for a body that rests \
             with `shape: Equilibrium`, not {angle}"
        )
    };
    if let Some(angle) = outside(RESTING_ANGLES) {
        return Err(Mistake::new(key, cause(angle)));
    }
    let order =
        format!("the receding angle, {receding}, must not exceed the advancing one, {advancing}");
    ensure(receding <= advancing, key, order)?;
    let Some(angle) = outside(FREE_ANGLES) else { return Ok(()) };
    let plan = Plan::new(setup.clone());
    let why = plan.hindrance.map_or(String::new(), |own| format!("; none rests here, as {own}"));
    ensure(plan.route == Route::Resting, key, cause(angle) + &why)
}
