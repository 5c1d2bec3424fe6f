//! The conditions on the sides of the box.

use std::f64::consts::{PI, TAU};
use std::ops::RangeInclusive;

use stilla_solvers::setup::{Contact, FlowModel, Point, Side, WallHeat};

use super::domain::{AXIS_NAMES, Space};
use super::error::{Checked, ensure};
use super::schema::{self, CaseFile};
use super::values::Real;

pub(super) type Sides = [[Side; 2]; 3];

pub(super) const NEEDS_MOMENTUM: &str = "a given velocity needs `model.flow: NavierStokes`";

/// Inflows balance if their net flux is within this share of the gross, which allows for rounding.
const ROUNDING: f64 = 1e-12;

const CONTACT_ANGLES: RangeInclusive<f64> = 20.0..=160.0;

pub(crate) fn key(axis: usize, end: usize) -> String {
    format!("boundaries.{}_{}", AXIS_NAMES[axis], ["min", "max"][end])
}

pub(super) fn read(file: &CaseFile, space: &Space) -> Checked<Sides> {
    let schema::Boundaries { x_min, x_max, y_min, y_max, z_min, z_max } = &file.boundaries;
    let mut sides = Sides::default();
    for (axis, pair) in [[x_min, x_max], [y_min, y_max], [z_min, z_max]].iter().enumerate() {
        for (end, written) in pair.iter().enumerate() {
            let Some(written) = written else { continue };
            let key = key(axis, end);
            ensure(axis < space.dimensions(), &key, "only a ThreeD domain has z sides")?;
            sides[axis][end] = side(written, axis, &key, space, file.model.flow)?;
        }
    }
    if space.is_axisymmetric() {
        let cause = "this side is the axis, and takes no condition";
        ensure(matches!(sides[1][0], Side::Slip | Side::Symmetry), key(1, 0), cause)?;
        ensure(sides[1][1] != Side::Periodic, key(1, 1), "the radius cannot be Periodic")?;
        // Totals are revolved about the axis, and must not be mirrored as well.
        sides[1][0] = Side::Slip;
    }
    for axis in 0..3 {
        if let Some(end) = sides[axis].iter().position(|side| *side == Side::Periodic) {
            let cause = format!("Periodic needs {} to be Periodic too", key(axis, 1 - end));
            ensure(sides[axis][1 - end] == Side::Periodic, key(axis, end), cause)?;
        }
    }
    check_inflow_can_leave(&sides, space)?;
    Ok(sides)
}

pub(super) fn any_open(sides: &Sides) -> bool {
    sides.as_flattened().contains(&Side::Open)
}

fn side(
    written: &schema::Side,
    axis: usize,
    key: &str,
    space: &Space,
    flow: FlowModel,
) -> Checked<Side> {
    let velocity_key = format!("{key}.velocity");
    let read_velocity = |vector: &[Real]| -> Checked<Point> {
        let velocity = space.point(vector, &velocity_key)?;
        let is_usable = flow == FlowModel::NavierStokes || velocity == [0.0; 3];
        ensure(is_usable, &velocity_key, NEEDS_MOMENTUM)?;
        Ok(velocity)
    };
    Ok(match written {
        schema::Side::Slip => Side::Slip,
        schema::Side::Symmetry => Side::Symmetry,
        schema::Side::Open => Side::Open,
        schema::Side::Periodic => Side::Periodic,
        schema::Side::Inflow { velocity } => Side::Inflow { velocity: read_velocity(velocity)? },
        schema::Side::Wall { velocity, temperature, heat_flux, contact } => {
            let velocity = velocity.as_deref().map_or(Ok([0.0; 3]), read_velocity)?;
            let cause = "must be 0: a wall slides along itself, and fluid enters by an Inflow";
            ensure(velocity[axis] == 0.0, format!("{velocity_key}.{axis}"), cause)?;
            let cause = "a wall takes a temperature or a heat_flux, not both";
            ensure(temperature.is_none() || heat_flux.is_none(), key, cause)?;
            let flux = WallHeat::Flux(heat_flux.unwrap_or_default().0);
            let heat = temperature.map_or(flux, |value| WallHeat::Temperature(value.0));
            let contact = contact.as_ref().map(|contact| contact.0).unwrap_or_default();
            if let Contact::Angle(angle) = contact {
                let (low, high) = CONTACT_ANGLES.into_inner();
                let cause = format!("must be from {low} to {high} degrees, not {angle}");
                ensure(CONTACT_ANGLES.contains(&angle), format!("{key}.contact"), cause)?;
            }
            Side::Wall { velocity, heat, contact }
        }
    })
}

fn check_inflow_can_leave(sides: &Sides, space: &Space) -> Checked {
    let area = |axis: usize| match (space.is_axisymmetric(), axis) {
        (true, 0) => PI * space.length(1).powi(2),
        (true, _) => TAU * space.length(1) * space.length(0),
        _ => (0..space.dimensions()).filter(|&a| a != axis).map(|a| space.length(a)).product(),
    };
    let (mut net, mut gross, mut culprit) = (0.0, 0.0, String::new());
    for axis in 0..3 {
        for (end, inward) in [1.0, -1.0].into_iter().enumerate() {
            if let Side::Inflow { velocity } = sides[axis][end] {
                net += inward * velocity[axis] * area(axis);
                gross += velocity[axis].abs() * area(axis);
                culprit = key(axis, end);
            }
        }
    }
    let cause = "the fluids are incompressible, so a net Inflow needs an Open side";
    ensure(any_open(sides) || f64::abs(net) <= ROUNDING * gross, culprit, cause)
}
