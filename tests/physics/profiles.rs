//! Sides whose velocity is a formula of place and time.

use crate::figure::{at_most, near, require};
use crate::run::{Run, case};

const PIPE: &str = r#"Case(
    version: 1,
    domain: (geometry: Axisymmetric, min: [0, 0], max: [4, 1]),
    boundaries: (x_min: Inflow(velocity: ["2 * (1 - y^2)", 0]), x_max: Open, y_max: Wall()),
    mesh: (max_level: 6),
    liquid: (density: 1, viscosity: 1),
    time: (end: 2),
    output: (probes: {"a": [0.1, 0.5], "b": [1.1, 0.5]}),
)"#;

/// Also where the same flow is drawn off evenly, and no side is open.
#[test]
fn a_parabolic_inflow_needs_no_entrance_length() {
    for end in ["boundaries.x_max=Open", "boundaries.x_max=Inflow(velocity: [1, 0])"] {
        let run = Run::to_end(&case(PIPE, &[end]), 4);
        require(
            [&run],
            [
                near("speed", run.last("a_velocity_x"), 1.5, 0.005),
                at_most("radial speed", run.last("a_velocity_y").abs(), 0.002),
                near(
                    "pressure gradient",
                    run.last("a_pressure") - run.last("b_pressure"),
                    8.0,
                    0.01,
                ),
            ],
        );
    }
}

/// A linear flow is exact, if the stress on the sides has the profile's derivative along them.
#[test]
fn sides_hold_a_shear_flow() {
    let shear = r#"Inflow(velocity: ["y - 0.5", 0])"#;
    let sides =
        format!("boundaries=(x_min: {shear}, x_max: {shear}, y_min: {shear}, y_max: {shear})");
    let creeping = [
        "domain=(geometry: Planar, min: [0, 0], max: [2, 1])",
        "mesh.max_level=5",
        "liquid.density=1e-3",
        &sides,
    ];
    let run = Run::to_end(
        &case(PIPE, &[&creeping[..], &[r#"output.probes={"a": [0.1, 0.8]}"#]].concat()),
        4,
    );
    require(
        [&run],
        [
            near("along x", run.last("a_velocity_x"), 0.3, 1e-3),
            at_most("along y", run.last("a_velocity_y").abs(), 3e-4),
        ],
    );
}

/// Stokes' second problem, u = exp(-y) cos(2 t - y), with no output to shorten the steps.
#[test]
fn an_oscillating_wall_drives_a_stokes_layer() {
    let layer = [
        "domain=(geometry: Planar, min: [0, 0], max: [2, 8])",
        r#"boundaries=(x_min: Periodic, x_max: Periodic, y_min: Wall(velocity: ["cos(2 * t)", 0]))"#,
        r#"initial.velocity=["exp(-y) * cos(y)", 0]"#,
        "time.end=3.5",
    ];
    let run = Run::to_end(&case(PIPE, &layer), 1);
    let exact = (-0.5f64).exp() * 6.5f64.cos();
    require([&run], [near("speed", run.last("b_velocity_x"), exact, 0.015)]);
}

/// Plug flow in a slipping pipe follows its inflow at once, and carries a drop by the integral.
#[test]
fn a_rising_inflow_carries_a_drop() {
    let ramp = [
        r#"boundaries=(x_min: Inflow(velocity: ["t", 0]), x_max: Open)"#,
        "gas=(density: 1, viscosity: 1)",
        "surface_tension=0",
        "initial.drops=[Sphere(centre: [1, 0], radius: 0.5)]",
    ];
    let run = Run::to_end(&case(PIPE, &ramp), 1);
    require([&run], [near("distance", run.last("centroid_x") - 1.0, 2.0, 0.002)]);
}
