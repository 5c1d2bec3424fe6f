//! Flows whose viscosity or density varies within a phase.

use crate::figure::{at_most, near, order, require};
use crate::run::{Run, case};

/// Viscosity falls twentyfold towards the warm wall, which slides.
const COUETTE: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [1, 1]),
    boundaries: (
        x_min: Periodic,
        x_max: Periodic,
        y_min: Wall(temperature: 0),
        y_max: Wall(temperature: 1, velocity: [1, 0]),
    ),
    mesh: (max_level: 3),
    model: (heat: true),
    liquid: (density: 0.1, viscosity: "exp(-3 * T)", heat_capacity: 1, conductivity: 1),
    initial: (temperature: "y"),
    time: (end: 2),
    output: (probes: {"upper": [0.5, 0.75]}),
)"#;

#[test]
fn a_warm_wall_shears_a_thinner_liquid() {
    let runs = [3, 4, 5].map(|level| {
        let mesh = format!("mesh=(min_level: {level}, max_level: {level})");
        Run::to_end(&case(COUETTE, &[&mesh]), 1)
    });
    let exact = 2.25f64.exp_m1() / 3f64.exp_m1();
    let errors = runs.each_ref().map(|run| (run.last("upper_velocity_x") / exact - 1.0).abs());
    require(&runs, [order("the speed", errors, 1.8), at_most("error", errors[2], 2e-3)]);
}

/// A heavy core sinks through a pipe whose viscosity rises outwards.
const PIPE: &str = r#"Case(
    version: 1,
    domain: (geometry: Axisymmetric, min: [0, 0], max: [1, 1]),
    boundaries: (x_min: Periodic, x_max: Periodic, y_max: Wall()),
    mesh: (max_level: 5),
    gravity: [100, 0],
    liquid: (density: 1, viscosity: 1),
    gas: (density: 0.99, viscosity: "1 + 4 * y^2"),
    surface_tension: 0,
    initial: (drops: [Layer(axis: Y, to: 0.25)]),
    time: (end: 2),
    output: (probes: {"axis": [0.5, 0], "outer": [0.5, 0.5]}),
)"#;

#[test]
fn a_core_sinks_through_a_gas_of_varying_viscosity() {
    let run = Run::to_end(&case(PIPE, &[]), 1);
    // The stress is a² / 2r outside the core of radius a, and r / 2 inside.
    let outside = |r: f64| 0.25 * 0.0625 * ((1.0 + 4.0 * r * r) / (5.0 * r * r)).ln();
    require(
        [&run],
        [
            near("speed at half the radius", run.last("outer_velocity_x"), outside(0.5), 0.005),
            near("on the axis", run.last("axis_velocity_x"), outside(0.25) + 0.25 * 0.0625, 0.0025),
        ],
    );
}

/// Half the critical wavelength of a layer between rigid plates. Gravity is 100 Rayleigh numbers.
const LAYER: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [1, 1]),
    boundaries: (y_min: Wall(temperature: 1), y_max: Wall(temperature: 0)),
    mesh: (min_level: 5, max_level: 5),
    model: (heat: true, volume_change: false),
    liquid: (density: "1 - 0.01 * (T - 0.5)", viscosity: 1, heat_capacity: 1, conductivity: 1),
    initial: (temperature: "1 - y + 1e-4 * cos(pi * x) * sin(pi * y)"),
    time: (end: 1),
)"#;

#[test]
fn a_heated_layer_convects_above_the_critical_rayleigh_number() {
    let runs = [1600, 1800].map(|number| {
        Run::through(&case(LAYER, &[&format!("gravity=[0, -{number}e2]")]), &[0.4, 0.8])
    });
    let [below, above] =
        runs.each_ref().map(|run| (run.last("max_speed") / run.at(0.4, "max_speed")).ln());
    let critical = 1600.0 + 200.0 * below / (below - above);
    require(&runs, [near("critical number", critical, 1707.76, 0.001)]);
}

#[test]
fn a_stratified_liquid_rests_under_its_hydrostatic_pressure() {
    let overrides = [
        "domain=(geometry: ThreeD, min: [0, 0, 0], max: [1, 1, 1])",
        "boundaries=()",
        "mesh=(max_level: 3)",
        "gravity=[0, 0, -10]",
        r#"liquid=(density: "3 - 2 * T", viscosity: 0.01, heat_capacity: 1, conductivity: 1e-9)"#,
        r#"initial.temperature="z""#,
        r#"output.probes={"low": [0.3, 0.4, 0.25], "middle": [0.5, 0.5, 0.5], "high": [0.6, 0.2, 0.75]}"#,
    ];
    let run = Run::to_end(&case(LAYER, &overrides), 1);
    // Unlike a first difference, this is free of the uniform weight that the pressure leaves out.
    let bend =
        run.last("low_pressure") - 2.0 * run.last("middle_pressure") + run.last("high_pressure");
    require(
        [&run],
        [
            near("pressure's bend", bend, 20.0 / 16.0, 1e-6),
            at_most("speed", run.last("max_speed"), 1e-9),
        ],
    );
}
