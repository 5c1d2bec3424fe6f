//! A box that travels with the body, against one that stands still.

use crate::figure::{at_least, at_most, near, require};
use crate::run::{Run, case, times};

const FOLLOWING: [&str; 2] =
    ["model.frame=Body", "boundaries=(x_min: Open, x_max: Inflow(velocity: [0, 0]))"];

#[test]
fn a_bubble_rises_out_of_a_short_box_as_it_does_in_a_long_one() {
    let common = ["mesh=(max_level: 6, min_level: 3)", "initial.bubbles.0.centre=[0, 0]"];
    let long = [
        "domain=(geometry: Axisymmetric, min: [-8, 0], max: [32, 8])",
        "boundaries=(x_min: Open, x_max: Inflow(velocity: [0, 0]))",
    ];
    let short = ["domain=(geometry: Axisymmetric, min: [-8, 0], max: [8, 8])"];
    let fixed =
        Run::through(&case("rising-bubble", &[&common[..], &long].concat()), &times(8.0, 4));
    let following = case("rising-bubble", &[&common[..], &short, &FOLLOWING].concat());
    let run = Run::watching(&following, &times(8.0, 4), |simulation| {
        let places = simulation.cell_centres().into_iter().zip(simulation.cell_sizes());
        vec![("bottom", places.map(|([x, ..], size)| x - 0.5 * size).fold(f64::MAX, f64::min))]
    });
    let same = |name: &str, bound| near(name, run.last(name), fixed.last(name), bound);
    let slip = run.last("centroid_x") - run.last("bottom") - 8.0;
    require(
        [&fixed, &run],
        [
            at_least("height, in boxes", run.last("centroid_x") / 16.0, 1.0),
            same("centroid_x", 0.01),
            same("velocity_x", 0.01),
            same("max_speed", 0.02),
            same("area", 0.001),
            at_most("drift within the box, in cells", 8.0 * slip.abs(), 0.25),
        ],
    );
}

#[test]
fn formulas_of_place_stay_in_the_fixed_frame() {
    // The inflow brings ever warmer fluid, and the probe travels with the box.
    let overrides = ["mesh.max_level=6", r#"output.probes={"ahead": [6, 4]}"#];
    let drop = case("thermocapillary-drop", &[&overrides[..], &FOLLOWING].concat());
    let run = Run::through(&drop, &[200.0]);
    let warming = run.last("ahead_T") - run.first("ahead_T");
    require(
        [&run],
        [
            near("distance", run.last("centroid_x"), 0.008 * 200.0, 0.05),
            near("warming ahead", warming, run.last("centroid_x"), 0.001),
            at_most("speed ahead", run.last("ahead_velocity_x").abs(), 4e-6),
        ],
    );
}

#[test]
fn a_drop_carried_by_a_stream_in_3d_is_followed_along_every_axis() {
    let stream = "Case(
        version: 1,
        domain: (geometry: ThreeD, min: [0, 0, 0], max: [1, 1, 1]),
        boundaries: (
            x_min: Periodic,
            x_max: Periodic,
            y_min: Periodic,
            y_max: Periodic,
            z_min: Inflow(velocity: [1, -2, 3]),
            z_max: Open,
        ),
        mesh: (max_level: 4),
        model: (frame: Body),
        liquid: (density: 100, viscosity: 0.1),
        gas: (density: 1, viscosity: 0.1),
        surface_tension: 0,
        initial: (drops: [Sphere(centre: [0.4, 0.5, 0.6], radius: 0.25)], velocity: [1, -2, 3]),
        time: (end: 2),
    )";
    let run = Run::to_end(&case(stream, &[]), 4);
    let travel = |name| run.last(name) - run.first(name);
    let figures = [("centroid_x", 2.0), ("centroid_y", -4.0), ("centroid_z", 6.0)]
        .map(|(name, exact)| near(name, travel(name), exact, 1e-9));
    require([&run], figures);
}
