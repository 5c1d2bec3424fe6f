//! `shape: Equilibrium` for bodies that move, which soften their tension.

use std::f64::consts::PI;

use crate::figure::{at_least, at_most, near, require};
use crate::run::{Run, case};

/// The area over that of a sphere of the same volume, less one.
fn excess_area(run: &Run) -> f64 {
    run.last("area") / (4.0 * PI * run.last("radius").powi(2)) - 1.0
}

#[test]
fn a_stiff_drop_migrates_under_its_true_gradient_in_few_steps() {
    let stiff = ["mesh.max_level=6", r#"surface_tension="1e4 - 0.06 * (T - 300)""#];
    let free = Run::through(&case("thermocapillary-drop", &stiff), &[0.01]);
    let resting = [stiff[0], stiff[1], "model.shape=Equilibrium"];
    let run = Run::through(&case("thermocapillary-drop", &resting), &[20.0]);
    require(
        [&free, &run],
        [
            near("speed", run.last("velocity_x"), 0.008, 0.03),
            at_least("step over the true limit", run.last("dt") / free.last("dt"), 30.0),
        ],
    );
}

#[test]
fn tension_is_never_made_stronger() {
    let [free, resting] = ["Free", "Equilibrium"].map(|shape| {
        let overrides = ["mesh.max_level=6", &format!("model.shape={shape}")];
        Run::through(&case("rising-bubble", &overrides), &[0.5])
    });
    let [speed, area] =
        ["velocity_x", "area"].map(|name| near(name, resting.last(name), free.last(name), 1e-9));
    require([&free, &resting], [speed, area]);
}

#[test]
fn an_evaporating_drop_stays_round_whatever_its_true_tension() {
    let stefan = Run::through(&case("heptane-drop", &["mesh.max_level=5"]), &[7.5e-5]);
    let overrides = [
        "mesh.max_level=5",
        "model.flow=NavierStokes",
        "model.shape=Equilibrium",
        "surface_tension=20",
        // A drop in still gas would be given its shape outright.
        "initial.gas.velocity=[1e-12, 0]",
    ];
    let run = Run::through(&case("heptane-drop", &overrides), &[7.5e-5]);
    require(
        [&stefan, &run],
        [
            near("radius", run.last("radius"), stefan.last("radius"), 0.0055),
            at_most("excess area", (excess_area(&run) - excess_area(&stefan)).abs(), 0.005),
        ],
    );
}

#[test]
fn a_waved_pool_flattens_although_nothing_drives_it() {
    let pool = "Case(
        version: 1,
        domain: (geometry: Planar, min: [0, 0], max: [1, 1]),
        mesh: (max_level: 4),
        model: (shape: Equilibrium),
        liquid: (density: 1, viscosity: 1),
        gas: (density: 0.01, viscosity: 0.02),
        surface_tension: 100,
        initial: (drops: [Layer(axis: Y, to: 0.52, wave: (amplitude: 0.1, wavelength: 2))]),
        time: (end: 1e4),
    )";
    let run = Run::to_end(&case(pool, &[]), 1);
    // At the true tension this would take 3e7 steps.
    require(
        [&run],
        [
            at_most("excess length", run.last("area") - 1.0, 1e-8),
            at_most("steps", run.last("step"), 2.2e3),
        ],
    );
}

#[test]
fn a_slow_contact_line_reaches_its_angle_before_tension_fades() {
    let cap = "Case(
        version: 1,
        domain: (geometry: Axisymmetric, min: [0, 0], max: [2, 2]),
        boundaries: (x_min: Wall(contact: 30)),
        mesh: (max_level: 4),
        model: (shape: Equilibrium),
        gravity: [-1e-6, 0],
        liquid: (density: 1, viscosity: 1),
        gas: (density: 0.01, viscosity: 0.02),
        surface_tension: 10,
        initial: (drops: [Sphere(centre: [-1.5, 0], radius: 2)]),
        time: (end: 1e3),
    )";
    let run = Run::to_end(&case(cap, &[]), 1);
    // It starts at 41 degrees. At the true tension this would take 1e5 steps.
    let error = (run.last("contact_angle") - 30.0).abs();
    require(
        [&run],
        [at_most("angle's error", error, 0.07), at_most("steps", run.last("step"), 3e4)],
    );
}
