//! Bubbles and drops at the density and viscosity ratios of water and air.

use crate::figure::{at_least, at_most, near, require};
use crate::run::{Run, case};

/// Half a millimetre across, at 26 cells. It has reached its speed by the end.
const BUBBLE: &str = "Case(
    version: 1,
    domain: (geometry: Axisymmetric, min: [0, 0], max: [0.01, 0.005]),
    boundaries: (x_min: Open, x_max: Inflow(velocity: [0, 0])),
    mesh: (max_level: 8),
    model: (frame: Body),
    gravity: [-9.81, 0],
    liquid: (density: 998, viscosity: 1e-3),
    gas: (density: 1.2, viscosity: 1.8e-5),
    surface_tension: 0.0728,
    initial: (bubbles: [Sphere(centre: [0.007, 0], radius: 2.5e-4)]),
    time: (end: 0.05),
)";

/// From the drag of a clean sphere, by finite differences in both phases.
const SPEED: f64 = 0.0955;

const ONE_MILLIMETRE: [&str; 3] = [
    "domain.max=[0.02, 0.01]",
    "initial.bubbles=[Sphere(centre: [0.014, 0], radius: 5e-4)]",
    "time.end=0.1",
];

/// Measured in pure water, to 2% (Duineveld 1995).
const SPEED_AT_ONE_MILLIMETRE: f64 = 0.27;

/// A run, and its mean speed over the last tenth of the time.
fn rise(overrides: &[&str]) -> (Run, f64) {
    let bubble = case(BUBBLE, overrides);
    let end = bubble.end_time();
    let run = Run::through(&bubble, &[0.9 * end, end]);
    let speed = (run.last("centroid_x") - run.at(0.9 * end, "centroid_x")) / (0.1 * end);
    (run, speed)
}

#[test]
fn a_bubble_of_a_millimetre_rises_as_in_pure_water() {
    let (run, speed) = rise(&ONE_MILLIMETRE);
    require([&run], [near("speed at 26 cells", speed, SPEED_AT_ONE_MILLIMETRE, 0.05)]);
}

#[test]
fn a_bubble_of_half_a_millimetre_rises_as_a_clean_sphere() {
    let (run, speed) = rise(&[]);
    require([&run], [near("speed at 26 cells", speed, SPEED, 0.015)]);
}

#[test]
#[ignore = "the full form"]
fn both_bubbles_converge() {
    let [(coarse, at_13), (fine, at_51)] =
        ["mesh.max_level=7", "mesh.max_level=9"].map(|level| rise(&[level]));
    let (large, speed) = rise(&[&ONE_MILLIMETRE[..], &["mesh.max_level=9"]].concat());
    let order = 0.5 * ((at_13 - SPEED) / (at_51 - SPEED)).abs().log2();
    let speed = near("speed of the larger at 51 cells", speed, SPEED_AT_ONE_MILLIMETRE, 0.03);
    require([&coarse, &fine, &large], [at_least("order from 13 to 51 cells", order, 1.5), speed]);
}

#[test]
#[ignore = "the full form"]
fn both_bubbles_rise_in_a_travelling_box_as_in_a_fixed_one() {
    let small = ["initial.bubbles.0.centre=[0.002, 0]"];
    let large = ["domain.max=[0.04, 0.01]", "initial.bubbles.0.centre=[0.004, 0]"];
    for (size, start) in [(&[][..], &small[..]), (&ONE_MILLIMETRE, &large)] {
        let (following, speed) = rise(size);
        let (fixed, expected) = rise(&[size, start, &["model.frame=Fixed"]].concat());
        require([&following, &fixed], [near("speed", speed, expected, 0.01)]);
    }
}

#[test]
fn a_small_bubble_s_speed_does_not_depend_on_its_place_in_a_cell() {
    let size = 0.005 / 128.0;
    let rises = [0.0, 0.25, 0.5, 0.75].map(|share| {
        let (place, radius) = ((180.0 + share) * size, 5.5 * size);
        let bubble = format!("initial.bubbles=[Sphere(centre: [{place}, 0], radius: {radius})]");
        rise(&["mesh.max_level=7", "time.end=0.03", &bubble])
    });
    let speeds = rises.iter().map(|rise| rise.1);
    let spread = speeds.clone().fold(0.0, f64::max) / speeds.fold(f64::MAX, f64::min) - 1.0;
    require(rises.iter().map(|rise| &rise.0), [at_most("spread at 11 cells", spread, 0.05)]);
}

/// A drop is thrown through still air at a Reynolds number of 50. It has 16 cells.
const THROWN_DROP: &str = "Case(
    version: 1,
    domain: (geometry: Axisymmetric, min: [-4e-3, 0], max: [12e-3, 4e-3]),
    boundaries: (x_min: Open, x_max: Inflow(velocity: [0, 0])),
    mesh: (max_level: 7),
    liquid: (density: 998, viscosity: 1e-3),
    gas: (density: 1.2, viscosity: 1.8e-5),
    surface_tension: 0.072,
    initial: (drops: [Sphere(centre: [0, 0], radius: 2.5e-4)], liquid: (velocity: [1.525, 0])),
    time: (end: 5e-3),
)";

/// Its momentum is 800 times the air's, so a small loss in crossing the cells would show.
fn drop_has_the_drag(viscosity: &str, expected: f64, bound: f64) {
    for frame in ["model.frame=Fixed", "model.frame=Body"] {
        let run = Run::through(&case(THROWN_DROP, &[frame, viscosity]), &[2.5e-3, 5e-3]);
        let slowing = run.last("velocity_x").recip() - run.at(2.5e-3, "velocity_x").recip();
        let drag = 4.0 / 3.0 * 5e-4 * 998.0 / 1.2 * slowing / 2.5e-3;
        require([&run], [near("drag coefficient", drag, expected, bound)]);
    }
}

#[test]
fn a_drop_has_the_drag_of_a_sphere_in_either_frame() {
    drop_has_the_drag("gas.viscosity=1.8e-5", 1.572, 0.04);
}

/// At a Reynolds number of 200 the boundary layer is about one cell thick.
#[test]
fn a_fast_drop_sheds_no_more_gas_than_its_boundary_layer_drags() {
    drop_has_the_drag("gas.viscosity=4.5e-6", 0.778, 0.05);
}

#[test]
fn two_layers_shear_exactly_at_an_angle_to_the_mesh() {
    // The velocity is linear in each layer. It has no inertia to overcome, and so must stay as it is.
    for (geometry, depth) in [("Planar", ""), ("ThreeD", ", 1")] {
        let (zero, height) = (depth.replace('1', "0"), "(y - 0.3 * x - 0.37)");
        let speed = format!("1e-3 * if({height} < 0, {height}, 50 * {height})");
        let velocity = format!(r#"["{speed}", "0.3 * {speed}"{zero}]"#);
        let side = format!("Inflow(velocity: {velocity})");
        let text = format!(
            r#"Case(
                version: 1,
                domain: (geometry: {geometry}, min: [0, 0{zero}], max: [1, 1{depth}]),
                boundaries: (x_min: {side}, x_max: {side}, y_min: {side}, y_max: {side}),
                mesh: (max_level: 4, min_level: 4),
                liquid: (density: 1, viscosity: 50),
                gas: (density: 1, viscosity: 1),
                surface_tension: 0,
                initial: (drops: [Formula("{height} < 0")], velocity: {velocity}),
                time: (end: 0.05, max_step: 1e-3),
                output: (probes: {{"gas": [0.5, 0.7{}]}}),
            )"#,
            depth.replace('1', "0.5"),
        );
        let run = Run::to_end(&case(&text, &[]), 1);
        require([&run], [near("speed in the gas", run.last("gas_velocity_x"), 0.05 * 0.18, 0.01)]);
    }
}
