//! Gravity in balance with the pressure, however a shape is written.

use crate::figure::{at_most, largest, near, require};
use crate::run::{Run, case};

/// Water under air, level with a gravity that is tilted against the mesh.
const POOL: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, -0.5], max: [1, 0.5]),
    mesh: (max_level: 5),
    gravity: [1, -10],
    liquid: (density: 1000, viscosity: 1e-3),
    gas: (density: 1.2, viscosity: 1.8e-5),
    surface_tension: 0,
    initial: (drops: [Formula("y < 0.1 * (x - 0.5)")]),
    time: (end: 2),
)"#;

/// A level plane is in exact balance, so only the solver's tolerance is left.
fn rests(variants: &[&[&str]]) {
    let runs = Vec::from_iter(variants.iter().map(|changes| Run::to_end(&case(POOL, changes), 8)));
    let speed = largest(runs.iter().map(|run| run.peak("max_speed")));
    let drained = largest(runs.iter().map(|run| run.drift("liquid_volume")));
    require(&runs, [at_most("speed", speed, 1e-8), at_most("change of volume", drained, 1e-8)]);
}

#[test]
fn a_pool_rests_under_a_tilted_gravity() {
    let steep = ["gravity=[13, -10]", r#"initial.drops.0=Formula("y < 1.3 * (x - 0.49)")"#];
    rests(&[&[], &steep, &["boundaries=(x_min: Open, x_max: Open, y_max: Open)"]]);
}

#[test]
fn a_pool_rests_under_a_tilted_gravity_in_3d() {
    rests(&[&[
        "domain=(geometry: ThreeD, min: [0, -0.5, 0], max: [1, 0.5, 1])",
        "boundaries=(x_max: Open, y_max: Open)",
        "mesh.max_level=4",
        "gravity=[1, -10, 2]",
        r#"initial.drops.0=Formula("y < 0.1 * x + 0.2 * z - 0.17")"#,
    ]]);
}

#[test]
fn a_pool_rests_beside_an_open_side_however_it_is_written() {
    let shapes = [
        r#"initial=(drops: [Formula("y < -0.09")])"#,
        r#"initial=(bubbles: [Formula("y > -0.09")])"#,
        "initial=(bubbles: [Layer(axis: Y, from: -0.09)])",
    ];
    let sides = "boundaries=(x_max: Open, y_max: Open)";
    let variants = shapes.map(|shape| [shape, sides, "gravity=[0, -9.81]", "surface_tension=0.07"]);
    rests(&variants.each_ref().map(|changes| &changes[..]));
    rests(&[&[
        "domain=(geometry: Axisymmetric, min: [0, 0], max: [1, 1])",
        r#"initial=(drops: [Formula("x < 0.41")])"#,
        sides,
        "gravity=[-9.81, 0]",
    ]]);
}

#[test]
fn the_pressure_leaves_out_the_weight_of_a_pool() {
    let probes = r#"output.probes={"low": [0.5, -0.4], "high": [0.5, 0.4]}"#;
    let run = Run::to_end(&case(POOL, &[probes]), 1);
    let difference = run.last("low_pressure") - run.last("high_pressure");
    require([&run], [at_most("difference, in Pa", difference.abs(), 1e-5)]);
}

/// The first mode has ω² = (Δρ g k + σ k³) tanh(k h) / (ρ_l + ρ_g), and no speed above 0.06 m/s.
#[test]
fn a_tank_sloshes_with_its_period_and_stirs_no_vortices() {
    let tank = [
        "mesh.max_level=6",
        "gravity=[0, -9.81]",
        "surface_tension=0.072",
        "initial.drops.0=Layer(axis: Y, to: 0, wave: (amplitude: 0.01, wavelength: 2))",
        "time.end=6",
    ];
    let run = Run::to_end(&case(POOL, &tank), 600);
    let points = Vec::from_iter(run.column("time").into_iter().zip(run.column("centroid_x")));
    let crossings = Vec::from_iter(points.windows(2).filter_map(|pair| {
        let [(start, before), (end, after)] = [pair[0], pair[1]];
        let share = (0.5 - before) / (after - before);
        (0.0..1.0).contains(&share).then_some(start + share * (end - start))
    }));
    let period =
        2.0 * (crossings[crossings.len() - 1] - crossings[0]) / (crossings.len() - 1) as f64;
    let speed = at_most("speed", run.peak("max_speed"), 0.1);
    require([&run], [near("period", period, 1.1832, 0.005), speed]);
}

/// Neither is resolved, and both must still have their weight.
#[test]
fn a_fragment_and_a_thin_sheet_fall_freely() {
    let shapes = [
        "Sphere(centre: [0.515, 0.3], radius: 0.008)",
        r#"Formula("max(abs(x - 0.5) - 0.2, abs(y - 0.3) - 0.005) < 0")"#,
    ];
    let runs = shapes.map(|shape| {
        let shape = format!("initial.drops.0={shape}");
        let void = "gas=(density: 1e-3, viscosity: 0)";
        Run::to_end(&case(POOL, &[&shape, void, "gravity=[0, -10]", "time.end=0.1"]), 4)
    });
    require(&runs, runs.each_ref().map(|run| near("speed", run.last("velocity_y"), -1.0, 0.025)));
}
