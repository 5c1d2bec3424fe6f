//! What a flow must carry unchanged.

use stilla::Simulation;

use crate::figure::{at_least, at_most, largest, require};
use crate::run::{Extras, Run, case, times};

fn unevenness(simulation: &Simulation) -> Extras {
    let [f, liquid, gas] =
        ["f", "c_liquid_A", "c_gas_A"].map(|name| simulation.field(name).unwrap());
    let in_liquid = (0..f.len()).filter(|&cell| f[cell] > 0.0).map(|cell| liquid[cell] / 0.5 - 1.0);
    let in_gas = (0..f.len()).filter(|&cell| f[cell] < 1.0).map(|cell| gas[cell] - 1.0);
    vec![("unevenness", largest(in_liquid.chain(in_gas)))]
}

/// The bound is that on phase volume, which holds to the projection's tolerance.
fn stays_uniform(name: &str, mesh: &str) {
    let in_equilibrium = [
        mesh,
        r#"species.0=(name: "A", diffusivity: (liquid: 1e-3, gas: 1e-3), equilibrium: Henry(0.5))"#,
        r#"initial.liquid=(concentrations: {"A": 0.5})"#,
    ];
    let run = Run::watching(&case(name, &in_equilibrium), &times(0.6, 6), unevenness);
    require(
        [&run],
        [
            at_most("unevenness", run.peak("unevenness"), 1e-6),
            at_least("radii risen", run.last("centroid_x") - run.first("centroid_x"), 0.5),
            at_least("change in the number of cells", run.drift("cells"), 0.01),
        ],
    );
}

#[test]
fn a_uniform_concentration_stays_uniform() {
    stays_uniform("rising-bubble", "mesh.max_level=8");
}

#[test]
fn a_uniform_concentration_stays_uniform_in_3d() {
    stays_uniform("rising-bubble-3d", "mesh=(max_level: 6, min_level: 3)");
}

const DENSE_DROP: &str = "Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [1, 1]),
    boundaries: (x_min: Periodic, x_max: Periodic, y_min: Periodic, y_max: Periodic),
    mesh: (max_level: 6),
    liquid: (density: 1e6, viscosity: 0),
    gas: (density: 1, viscosity: 0),
    surface_tension: 0,
    initial: (drops: [Sphere(centre: [0.5, 0.5], radius: 0.15)], velocity: [1, 0.5]),
    time: (end: 1),
)";

fn keeps_its_speed(overrides: &[&str], bound: f64) {
    let run = Run::to_end(&case(DENSE_DROP, overrides), 10);
    require(
        [&run],
        [
            at_most("change of velocity_x", run.drift("velocity_x"), bound),
            at_most("change of velocity_y", run.drift("velocity_y"), bound),
            at_most("change of volume", run.drift("liquid_volume"), 1e-6),
            at_most("change of area", run.drift("area"), 8e-4),
        ],
    );
}

#[test]
fn a_dense_drop_keeps_the_speed_of_a_uniform_flow() {
    keeps_its_speed(&[], 1e-6);
}

#[test]
fn a_dense_drop_keeps_the_speed_of_a_uniform_flow_in_3d() {
    let cube = [
        "domain=(geometry: ThreeD, min: [0, 0, 0], max: [1, 1, 1])",
        "boundaries.z_min=Periodic",
        "boundaries.z_max=Periodic",
        "mesh=(max_level: 5, min_level: 3)",
        "initial=(drops: [Sphere(centre: [0.7, 0.5, 0.5], radius: 0.2)], velocity: [1, 0.5, 0.25])",
        "time.end=0.4",
    ];
    keeps_its_speed(&cube, 1e-6);
}

/// The gas that it sweeps up has about 1e-5 of its mass.
#[test]
fn a_dense_drop_keeps_its_speed_through_still_gas() {
    keeps_its_speed(&["initial.gas=(velocity: [0, 0])"], 2.5e-5);
}

/// Noise in an inviscid fluid, on a tree with many level jumps that does not change.
const NOISE: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [1, 1]),
    boundaries: (x_max: Open),
    mesh: (max_level: 8, min_level: 2, velocity_tolerance: 100),
    liquid: (density: 1, viscosity: 0),
    gas: (density: 1, viscosity: 0),
    surface_tension: 0,
    initial: (
        bubbles: [Sphere(centre: [0.62, 0.33], radius: 0.01)],
        velocity: ["1e-9 * sin(1e5 * x * y + 1e4 * x)", "1e-9 * sin(2e5 * x * y + 3e4 * y)"],
    ),
    time: (end: 3000, max_step: 1),
)"#;

#[test]
fn many_short_steps_do_not_amplify_noise_at_level_jumps() {
    let run = Run::through(&case(NOISE, &[]), &[500.0, 3000.0]);
    require([&run], [at_most("growth", run.last("max_speed") / run.at(500.0, "max_speed"), 1.05)]);
}
