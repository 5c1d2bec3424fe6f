//! What `flow: QuasiSteady`, `anchored` and `keep_resolution` need of a case.

use stilla_solvers::setup::{FlowModel, FrameModel, Setup, Shape, Side};

use super::bodies::touches;
use super::domain::{MAX_LEVEL, Space};
use super::error::{Checked, ensure};

pub(super) fn check(setup: &Setup, space: &Space) -> Checked {
    if setup.model.anchored {
        let key = "model.anchored";
        ensure(
            setup.model.flow.has_momentum(),
            key,
            "needs `flow: NavierStokes` or `QuasiSteady`",
        )?;
        check_free_body(setup, space, key, "the anchor")?;
    }
    if setup.model.flow == FlowModel::QuasiSteady {
        check_quasi_steady(setup, space)?;
    }
    if setup.mesh.keep_resolution {
        let (key, shapes) = ("mesh.keep_resolution", &setup.initial.shapes);
        let has_layer = shapes.iter().any(|shape| matches!(shape, Shape::Layer { .. }));
        ensure(!shapes.is_empty() && !has_layer, key, "needs a bubble or drop, and no Layer")?;
        let cause = format!("could pass level {MAX_LEVEL}: lower `mesh.max_level`");
        ensure(setup.mesh.deepest_level() <= MAX_LEVEL, key, cause)?;
    }
    Ok(())
}

fn check_free_body(setup: &Setup, space: &Space, key: &str, what: &str) -> Checked {
    let is_one = matches!(setup.initial.shapes[..], [Shape::Sphere { .. } | Shape::Region(_)]);
    ensure(is_one, key, format!("{what} needs exactly one bubble or drop"))?;
    let is_on_wall = |(axis, end): (usize, usize)| {
        matches!(setup.sides[axis][end], Side::Wall { .. })
            && touches(&setup.initial.shapes[0], axis, end, space)
    };
    let on_wall = (0..3).flat_map(|axis| [(axis, 0), (axis, 1)]).any(is_on_wall);
    let cause = format!(
        "{what} needs a body that touches no wall; `shape: Equilibrium` serves a drop on one"
    );
    ensure(!on_wall, key, cause)
}

fn check_quasi_steady(setup: &Setup, space: &Space) -> Checked {
    let (key, model) = ("model.flow", setup.model);
    check_free_body(setup, space, key, "QuasiSteady")?;
    let cause = "a steady flow needs the body to keep its place in the box: \
                 set `model.frame: Body`, or `model.anchored: true`";
    ensure(model.anchored || model.frame == FrameModel::Body, key, cause)?;
    let cause = "QuasiSteady needs an Open side, through which the stream leaves";
    ensure(setup.sides.as_flattened().contains(&Side::Open), key, cause)?;
    let is_periodic = |axis: usize| setup.sides[axis][0] == Side::Periodic;
    let cause =
        "QuasiSteady cannot follow a body along a Periodic axis, where it meets its own wake";
    ensure(!(0..3).any(|axis| is_periodic(axis) && setup.gravity[axis] != 0.0), key, cause)?;
    ensure(setup.far_field.is_none(), key, "QuasiSteady takes no `far_field`: use an Inflow side")
}
