//! Whole lifetimes of rising, falling and held bodies.

use stilla::Simulation;

use crate::figure::{Figure, at_most, largest, near, require};
use crate::run::{Run, case, times};
use crate::table::Table;

const OXYGEN_BUBBLE: &str = r#"Case(
    version: 1,
    domain: (geometry: Axisymmetric, min: [0, 0], max: [0.01, 0.005]),
    boundaries: (x_min: Open, x_max: Inflow(velocity: [0, 0])),
    mesh: (max_level: 8, keep_resolution: true),
    model: (flow: QuasiSteady, frame: Body),
    gravity: [-9.81, 0],
    liquid: (density: 998, viscosity: 1e-3),
    gas: (density: 1.3, viscosity: 2e-5),
    surface_tension: 0.0728,
    species: [(name: "O2", diffusivity: (liquid: 2e-9), equilibrium: Henry(0.032))],
    initial: (
        bubbles: [Sphere(centre: [0.007, 0], radius: 2.5e-4)],
        gas: (mass_fractions: {"O2": 1}),
    ),
    time: (end: 7.5),
)"#;

const FALLING_DROP: &str = r#"Case(
    version: 1,
    domain: (geometry: Axisymmetric, min: [-5e-3, 0], max: [3e-3, 4e-3]),
    boundaries: (x_min: Open, x_max: Inflow(velocity: [0, 0]), y_max: Open),
    mesh: (max_level: 8, keep_resolution: true),
    model: (flow: QuasiSteady, frame: Body),
    gravity: [9.81, 0],
    liquid: (density: 998, viscosity: 1e-3),
    gas: (density: 1.2, viscosity: 1.8e-5),
    surface_tension: 0.0728,
    species: [(name: "water", diffusivity: (gas: 2.5e-5), equilibrium: Henry(59404.76))],
    initial: (
        drops: [Sphere(centre: [0, 0], radius: 2.5e-4)],
        liquid: (mass_fractions: {"water": 1}, velocity: [2, 0]),
        gas: (mass_fractions: {"water": 0.007}),
    ),
    time: (end: 40),
)"#;

fn doubts(simulation: &Simulation) -> Vec<(&'static str, f64)> {
    vec![("warnings", simulation.warnings().len() as f64)]
}

/// Over the first `rows` of a table after its start.
fn follows_its_table(source: &str, settings: &[&str], table: &str, rows: usize, bounds: [f64; 2]) {
    let mut table = Table::reference(table);
    table.rows.truncate(rows + 1);
    let times = table.column("time");
    let run = Run::watching(&case(source, settings), &times[1..], doubts);
    let relative = |&time: &f64| run.at(time, "velocity_x") / table.at(time, "speed") - 1.0;
    let speeds = table.column("speed");
    let path: f64 = speeds.windows(2).map(|ends| 0.5 * (ends[0] + ends[1]) * times[1]).sum();
    require(
        [&run],
        [
            at_most("radius", run.distance(&table, "radius") / table.first("radius"), bounds[0]),
            at_most("speed", largest(times.iter().map(relative)), bounds[1]),
            near("path", run.last("centroid_x") - run.first("centroid_x"), path, bounds[1]),
            at_most("warnings", run.last("warnings"), 0.0),
        ],
    );
}

#[test]
#[ignore = "the full form"]
fn an_oxygen_bubble_dissolves_as_its_table() {
    follows_its_table(OXYGEN_BUBBLE, &[], "oxygen-bubble", 10, [0.02, 0.04]);
}

#[test]
fn an_oxygen_bubble_starts_to_dissolve_as_its_table() {
    follows_its_table(OXYGEN_BUBBLE, &[], "oxygen-bubble", 1, [0.002, 0.04]);
}

#[test]
#[ignore = "the full form"]
fn a_drop_falls_and_dries_as_its_table() {
    follows_its_table(FALLING_DROP, &[], "falling-drop", 10, [0.02, 0.04]);
}

#[test]
fn a_drop_starts_to_dry_as_its_table() {
    follows_its_table(FALLING_DROP, &[], "falling-drop", 1, [0.002, 0.04]);
}

/// A heavy drop in a stream at Re = 50, which evaporates slowly.
const HELD: &str = r#"Case(
    version: 1,
    domain: (geometry: Axisymmetric, min: [-6, 0], max: [10, 8]),
    boundaries: (x_min: Inflow(velocity: [1, 0]), x_max: Open, y_max: Open),
    mesh: (max_level: 7),
    model: (anchored: true),
    liquid: (density: 1e3, viscosity: 20),
    gas: (density: 1, viscosity: 0.02),
    surface_tension: 10,
    species: [(name: "A", diffusivity: (gas: 0.0285714), equilibrium: Henry(1e5))],
    initial: (
        drops: [Sphere(centre: [0, 0], radius: 0.5)],
        liquid: (mass_fractions: {"A": 1}),
        gas: (velocity: [1, 0]),
    ),
    time: (end: 1e4),
)"#;

#[test]
fn an_anchor_holds_a_drop_against_the_drag_of_a_sphere() {
    let whole = Run::through(&case(HELD, &[]), &[15.0]);
    let fast = Run::through(&case(HELD, &["model.flow=QuasiSteady"]), &[1000.0]);
    let drag =
        |run: &Run| run.last("drag_x") / (0.5 * std::f64::consts::PI * run.last("radius").powi(2));
    let first = |name: &str| near(name, fast.first(name), whole.last(name), 0.02);
    // The drop has shrunk a little, which raises its drag coefficient as Re^(-0.6).
    let shrunk = drag(&whole) * (fast.last("radius") / 0.5).powf(-0.6);
    require(
        [&whole, &fast],
        [
            near("drag coefficient at 16 cells", drag(&whole), 1.572, 0.05),
            near("the same on a fast clock", drag(&fast), shrunk, 0.02),
            at_most("drift", whole.peak("centroid_x").max(fast.peak("centroid_x")), 1e-3),
            first("drag_x"),
            first("transfer_rate_A"),
        ],
    );
}

#[test]
fn an_anchor_bears_a_bubble_s_buoyancy() {
    let still = ["model=(anchored: true)", "mesh=(max_level: 7)", "species=[]", "initial.gas=()"];
    let run = Run::through(&case(OXYGEN_BUBBLE, &still), &[5e-3]);
    let buoyancy = (998.0 - 1.3) * 9.81 * run.last("gas_volume");
    let drift = at_most("drift", run.last("centroid_x") - run.first("centroid_x"), 1e-7);
    require([&run], [near("load", run.last("drag_x"), buoyancy, 0.01), drift]);
}

/// What `columns` gain over each of these intervals on the fast clock, against `NavierStokes`. Both
/// start from one hold. Means are compared, since either run's rows carry the mesh's jitter.
fn agrees_with_navier_stokes(source: &str, settings: &[&str], times: &[f64], columns: &[&str]) {
    let [whole, fast] = ["model.flow=NavierStokes", "model.flow=QuasiSteady"]
        .map(|flow| Run::through(&case(source, &[settings, &[flow]].concat()), times).swelling());
    let mut figures = Vec::new();
    for (index, &end) in times.iter().enumerate() {
        let start = index.checked_sub(1).map_or(0.0, |before| times[before]);
        for name in columns {
            let gain = |run: &Run| run.at(end, name) - run.at(start, name);
            figures.push(near(&format!("{name} to {end:.2}"), gain(&fast), gain(&whole), 0.02));
        }
    }
    let steps = |run: &Run| run.last("step") - run.first("step");
    figures.push(at_most("share of the steps", steps(&fast) / steps(&whole), 0.25));
    require([&whole, &fast], figures);
}

#[test]
#[ignore = "eight minutes"]
fn a_held_drop_of_a_mixture_dries_as_in_navier_stokes_flow() {
    let settings = ["initial.hold=For(0.02)"];
    let columns = ["liquid_mass_water", "liquid_mass_ethanol"];
    agrees_with_navier_stokes("held-drop", &settings, &times(0.2, 5), &columns);
}

#[test]
#[ignore = "four minutes"]
fn a_flattened_bubble_rises_and_dissolves_as_in_navier_stokes_flow() {
    let settings = [
        "domain.max=[0.024, 0.012]",
        "initial.bubbles=[Sphere(centre: [0.0168, 0], radius: 6e-4)]",
        "initial.hold=For(0.15)",
    ];
    agrees_with_navier_stokes(
        OXYGEN_BUBBLE,
        &settings,
        &times(0.6, 3),
        &["centroid_x", "gas_volume"],
    );
}

fn warns(settings: &[&str], source: &str, cause: &str) {
    let case = case(source, settings);
    let mut simulation = Simulation::new(&case).unwrap();
    while !simulation.warnings().iter().any(|text| text.contains(cause)) {
        assert!(simulation.time() < case.end_time(), "{:?}", simulation.warnings());
        simulation.step(case.end_time()).unwrap();
    }
}

#[test]
fn a_body_that_changes_as_fast_as_its_flow_is_doubted() {
    let co2 = ["mesh.max_level=7", "species.0.equilibrium=Henry(0.83)", "time.end=0.1"];
    warns(&co2, OXYGEN_BUBBLE, "the time scales are not apart");
}

#[test]
fn a_wake_that_would_shed_is_doubted() {
    let fast = ["model.flow=QuasiSteady", "gas.viscosity=2.5e-3", "time.end=10"];
    warns(&fast, HELD, "at a Reynolds number of");
}

#[test]
fn a_stream_that_pulses_is_doubted() {
    let pulsing = [
        "model.flow=QuasiSteady",
        "mesh.max_level=6",
        "boundaries.y_max=Slip",
        r#"boundaries.x_min=Inflow(velocity: ["1 + 0.2 * sin(0.6 * t)", 0])"#,
        "time.end=100",
    ];
    warns(&pulsing, HELD, "the flow is not steady");
}

/// The drop's rate over that of a drop at rest in the same air, as Beard and Pruppacher measured it.
#[test]
#[ignore = "the full form"]
fn a_raindrop_has_its_ventilation_factor() {
    let run = Run::watching(&case("raindrop", &[]), &times(40.0, 4), doubts).swelling();
    let still = Run::through(&case("water-drop", &[]), &[2.0]);
    let at_rest = still.last("transfer_rate_water") / still.last("radius");
    let (viscosity, schmidt) = (1.51e-5, 0.62f64);
    let factor = |time: f64| -> Figure {
        let radius = run.at(time, "radius");
        let reynolds = 2.0 * radius * run.at(time, "velocity_x") / viscosity;
        let own = run.at(time, "transfer_rate_water") / radius / at_rest;
        near("ventilation factor", own, 0.78 + 0.308 * schmidt.cbrt() * reynolds.sqrt(), 0.1)
    };
    let figures = times(40.0, 4).into_iter().map(factor);
    require([&run], figures.chain([at_most("warnings", run.last("warnings"), 0.0)]));
}
