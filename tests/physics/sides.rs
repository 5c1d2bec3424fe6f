//! Each kind of side, in a flow whose answer is known.

use crate::figure::{at_least, at_most, largest, near, require};
use crate::run::{Run, case};

const CHANNEL: &str = "Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [2, 1]),
    boundaries: (x_min: Inflow(velocity: [1, 0]), x_max: Open),
    mesh: (max_level: 5),
    liquid: (density: 100, viscosity: 0.1),
    gas: (density: 1, viscosity: 0.01),
    surface_tension: 1,
    initial: (drops: [Sphere(centre: [1.5, 0.5], radius: 0.25)], velocity: [1, 0]),
    time: (end: 1.2),
)";

fn leaves_without_bouncing(overrides: &[&str]) {
    let run = Run::to_end(&case(CHANNEL, overrides), 24);
    let (volumes, speeds) = (run.column("liquid_volume"), run.column("velocity_x"));
    let inside = volumes.iter().zip(speeds).filter(|(volume, _)| **volume > 0.01 * volumes[0]);
    let slowest = inside.map(|(_, speed)| speed).fold(f64::INFINITY, f64::min);
    require(
        [&run],
        [
            at_least("slowest speed, over the stream's", slowest, 0.999),
            at_most("share left behind", run.last("liquid_volume") / volumes[0], 1e-6),
        ],
    );
}

#[test]
fn a_drop_leaves_through_an_open_side() {
    leaves_without_bouncing(&[]);
}

#[test]
fn a_drop_leaves_through_an_open_side_along_the_axis() {
    leaves_without_bouncing(&[
        "domain.geometry=Axisymmetric",
        "initial.drops.0=Sphere(centre: [1.5, 0], radius: 0.25)",
    ]);
}

#[test]
fn a_drop_leaves_through_an_open_side_in_3d() {
    leaves_without_bouncing(&[
        "domain=(geometry: ThreeD, min: [1, 0, 0], max: [2, 0.5, 0.5])",
        "boundaries=(x_min: Inflow(velocity: [1, 0, 0]), x_max: Open, y_min: Symmetry, z_min: Symmetry)",
        "mesh=(max_level: 4, min_level: 2)",
        "initial=(drops: [Sphere(centre: [1.5, 0, 0], radius: 0.25)], velocity: [1, 0, 0])",
    ]);
}

/// With 16 cells to the radius, second order leaves errors of about 1/16².
#[test]
fn an_inflow_develops_into_poiseuille_flow() {
    let pipe = [
        "domain=(geometry: Axisymmetric, min: [0, 0], max: [6, 1])",
        "boundaries.y_max=Wall()",
        "mesh.max_level=4",
        "liquid=(density: 1, viscosity: 1)",
        "initial=()",
        r#"output.probes={"a": [3, 0.25], "b": [4, 0.25]}"#,
    ];
    let run = Run::through(&case(CHANNEL, &pipe), &[1.5]);
    require(
        [&run],
        [
            near("speed", run.last("b_velocity_x"), 2.0 * (1.0 - 0.25 * 0.25), 0.006),
            near("pressure gradient", run.last("a_pressure") - run.last("b_pressure"), 8.0, 0.008),
        ],
    );
}

const POOL: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [1, 1]),
    mesh: (max_level: 5),
    liquid: (density: 1, viscosity: 1),
    gas: (density: 0.1, viscosity: 0.1),
    surface_tension: 0.01,
    initial: (drops: [Layer(axis: Y, to: 0.4)]),
    time: (end: 2),
    output: (probes: {"low": [0.5, 0.2], "high": [0.5, 0.7]}),
)"#;

/// Both layers carry the same stress, so their resistances add.
fn shears_evenly(gas_viscosity: f64, level: u32, [liquid_bound, gas_bound]: [f64; 2]) {
    let sides = "boundaries=(x_min: Periodic, x_max: Periodic, y_min: Wall(), y_max: Wall(velocity: [1, 0]))";
    let run = Run::to_end(
        &case(
            POOL,
            &[sides, &format!("gas.viscosity={gas_viscosity}"), &format!("mesh.max_level={level}")],
        ),
        4,
    );
    let stress = 1.0 / (0.4 + 0.6 / gas_viscosity);
    let in_gas = 1.0 - 0.3 * stress / gas_viscosity;
    let error = |probe, exact: f64| (run.last(probe) - exact).abs();
    require(
        [&run],
        [
            at_most("error in the liquid", error("low_velocity_x", 0.2 * stress), liquid_bound),
            at_most("error in the gas", error("high_velocity_x", in_gas), gas_bound),
            at_most("change of area", run.drift("area"), 1e-6),
        ],
    );
}

#[test]
fn a_moving_wall_drives_couette_flow() {
    shears_evenly(1.0, 5, [1e-8; 2]);
}

#[test]
fn a_moving_wall_drives_couette_flow_in_layers_of_unequal_viscosity() {
    // A mean viscosity misplaces the kink by part of a cell, so this error is of first order.
    shears_evenly(0.1, 7, [5.5e-4, 0.008]);
}

#[test]
fn a_flat_pool_rests_under_gravity_between_open_sides() {
    // The surface is within a row of cells, and then on their faces.
    let runs = [0.4, 0.5].map(|depth| {
        let pool = [
            "boundaries=(x_min: Open, x_max: Open, y_min: Wall(), y_max: Open)",
            "gravity=[0, -1]",
            "liquid.viscosity=1e-3",
            "gas=(density: 1e-3, viscosity: 1e-5)",
            &format!("initial.drops.0=Layer(axis: Y, to: {depth})"),
        ];
        Run::to_end(&case(POOL, &pool), 4)
    });
    let speed = largest(runs.iter().map(|run| run.peak("max_speed")));
    let drained = largest(runs.iter().map(|run| run.drift("liquid_volume")));
    require(&runs, [at_most("speed", speed, 1e-9), at_most("change of volume", drained, 1e-6)]);
}
