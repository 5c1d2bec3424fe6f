//! The conditions on the sides of the box.

use stilla_solvers::setup::{FlowModel, GasPressure, Point, Side, SideVelocity, WallHeat};

use super::domain::{AXIS_NAMES, Space};
use super::error::{Checked, Mistake, ensure};
use super::profiles;
use super::quantity::Quantity;
use super::schema::{self, CaseFile};
use super::variables::Variables;

pub(super) type Sides = [[Side; 2]; 3];

pub(super) const NEEDS_MOMENTUM: &str = "a given velocity needs `model.flow: NavierStokes`";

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
    let is_compressible = file.model.gas_pressure == GasPressure::Local;
    check_velocities(&sides, space, file.time.end.0, is_compressible)?;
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
    let at_rest = || SideVelocity::uniform([0.0; 3]);
    let read_velocity = |vector: &[Quantity]| -> Checked<SideVelocity> {
        space.check_length(vector.len(), &velocity_key)?;
        let (known, mut velocity) = (Variables::of_place(space.dimensions()), at_rest());
        for (along, component) in vector.iter().enumerate() {
            velocity.0[along] = known.compile(component, &format!("{velocity_key}.{along}"))?;
        }
        let is_usable = flow.has_momentum() || velocity.as_constant() == Some([0.0; 3]);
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
            let velocity = velocity.as_deref().map_or(Ok(at_rest()), read_velocity)?;
            let cause = "must be 0: a wall slides along itself, and fluid enters by an Inflow";
            ensure(
                velocity.0[axis].as_constant() == Some(0.0),
                format!("{velocity_key}.{axis}"),
                cause,
            )?;
            let cause = "a wall takes a temperature or a heat_flux, not both";
            ensure(temperature.is_none() || heat_flux.is_none(), key, cause)?;
            let flux = WallHeat::Flux(heat_flux.unwrap_or_default().0);
            let heat = temperature.map_or(flux, |value| WallHeat::Temperature(value.0));
            let contact = contact.as_ref().map(|contact| contact.0).unwrap_or_default();
            Side::Wall { velocity, heat, contact }
        }
    })
}

pub(super) fn pressure_gradient(
    file: &CaseFile,
    space: &Space,
    sides: &Sides,
) -> Checked<Option<Point>> {
    let Some(written) = &file.pressure_gradient else { return Ok(None) };
    let key = "pressure_gradient";
    let gradient = space.point(written, key)?;
    ensure(file.model.flow.has_momentum(), key, "needs `model.flow: NavierStokes`")?;
    let is_periodic = |axis: usize| sides[axis][0] == Side::Periodic;
    ensure((0..3).any(is_periodic), key, "acts only along axes whose sides are Periodic")?;
    for (axis, name) in AXIS_NAMES.iter().enumerate() {
        let cause = format!("must be 0: the sides along {name} are not Periodic");
        ensure(is_periodic(axis) || gradient[axis] == 0.0, format!("{key}.{axis}"), cause)?;
    }
    Ok(Some(gradient))
}

fn check_velocities(sides: &Sides, space: &Space, end: f64, is_compressible: bool) -> Checked {
    if let Some((axis, side, place, time)) = profiles::undefined(sides, &space.domain, end) {
        let cause = format!("is not finite at {:?} and t = {time}", &place[..space.dimensions()]);
        return Err(Mistake::new(key(axis, side) + ".velocity", cause));
    }
    let is_inflow = |side: &Side| matches!(side, Side::Inflow { .. });
    let Some(last) = sides.as_flattened().iter().rposition(is_inflow) else { return Ok(()) };
    let cause = "the fluids are incompressible, so a net Inflow needs an Open side, \
                 or a gas to compress with `model.gas_pressure: Local`";
    let can_leave = any_open(sides) || profiles::inflows_balance(sides, &space.domain, end);
    ensure(can_leave || is_compressible, key(last / 2, last % 2), cause)
}
