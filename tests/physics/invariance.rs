//! Changes to a case that must leave its result alone.

use crate::figure::{Figure, at_most, near, require};
use crate::run::{Run, case, times};

fn same(run: &Run, other: &Run, columns: &[&str], bound: f64) -> Vec<Figure> {
    columns.iter().map(|name| near(name, other.last(name), run.last(name), bound)).collect()
}

/// A bubble 16 cells across, whose poles touch cell faces.
const BUBBLE: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, -4], max: [8, 4]),
    mesh: (max_level: 6),
    model: (volume_change: false),
    gravity: [-8, 0],
    liquid: (density: 1, viscosity: 0.5),
    gas: (density: 0.01, viscosity: 0.025),
    surface_tension: 10,
    species: [(name: "A", diffusivity: (liquid: 0.5, gas: 5), equilibrium: Henry(0.5))],
    initial: (bubbles: [Sphere(centre: [3, 0], radius: 1)], gas: (concentrations: {"A": 1})),
    time: (end: 0.2),
)"#;

/// A shift may change which stencils are used, so the bound is a fraction of the mesh's own error.
fn survives_a_shift(overrides: &[&str], shape: impl Fn(f64) -> String, columns: &[&str]) {
    let runs = [0.0, 1e-7, -1e-12].map(|shift| {
        let body = format!("initial.bubbles.0={}", shape(shift));
        Run::to_end(&case(BUBBLE, &[overrides, &[&body]].concat()), 2)
    });
    require(&runs, runs[1..].iter().flat_map(|shifted| same(&runs[0], shifted, columns, 1.5e-5)));
}

const RISE: [&str; 2] = ["velocity_x", "liquid_mass_A"];

#[test]
fn an_interface_on_cell_faces_acts_as_a_shifted_one() {
    let layer = |shift| format!("Layer(axis: X, from: {})", 5.0 + shift);
    survives_a_shift(&[], layer, &["liquid_mass_A", "transfer_rate_A"]);
}

#[test]
fn a_circle_tangent_to_cell_faces_acts_as_a_shifted_one() {
    let circle = |shift| format!("Sphere(centre: [{}, {shift}], radius: 1)", 3.0 + shift);
    survives_a_shift(&[], circle, &RISE);
}

#[test]
fn a_sphere_tangent_to_cell_faces_acts_as_a_shifted_one() {
    let quarter = [
        "domain=(geometry: ThreeD, min: [0, 0, 0], max: [8, 4, 4])",
        "boundaries=(y_min: Symmetry, z_min: Symmetry)",
        "mesh=(max_level: 5, min_level: 2)",
        "gravity=[-8, 0, 0]",
        "time.end=0.1",
    ];
    let sphere = |shift| format!("Sphere(centre: [{}, 0, 0], radius: 1)", 3.0 + shift);
    survives_a_shift(&quarter, sphere, &RISE);
}

#[test]
fn a_bubble_across_periodic_sides_acts_as_one_between_them() {
    let [between, across] = [0.3, -3.7].map(|y| {
        let body = format!("initial.bubbles.0=Sphere(centre: [3, {y}], radius: 1)");
        Run::to_end(&case(BUBBLE, &["boundaries=(y_min: Periodic, y_max: Periodic)", &body]), 2)
    });
    require([&between, &across], same(&between, &across, &RISE, 1e-4));
}

#[test]
fn two_bubbles_act_as_one_and_its_mirror_image() {
    let one = "initial.bubbles.0=Sphere(centre: [3, 1.6], radius: 1)";
    let image = "initial.bubbles.1=Sphere(centre: [3, -1.6], radius: 1)";
    let half =
        ["domain.min=[0, 0]", "boundaries.y_min=Symmetry", "mesh=(max_level: 5, min_level: 3)"];
    let pair = Run::to_end(&case(BUBBLE, &[one, image]), 2);
    let mirrored = Run::to_end(&case(BUBBLE, &[&half[..], &[one]].concat()), 2);
    require([&pair, &mirrored], same(&pair, &mirrored, &RISE, 1e-4));
}

/// The bubble in axisymmetry, with its lengths, times and densities multiplied by these.
fn scaled(length: f64, time: f64, density: f64) -> Run {
    let diffusivity = length * length / time;
    let fluid = |phase, own: f64, viscosity: f64| {
        let viscosity = viscosity * density * diffusivity;
        format!("{phase}=(density: {:e}, viscosity: {viscosity:e})", own * density)
    };
    let overrides = [
        format!("domain=(geometry: Axisymmetric, min: [0, 0], max: [{0:e}, {0:e}])", 8.0 * length),
        format!("gravity=[{:e}, 0]", -8.0 * length / (time * time)),
        fluid("liquid", 1.0, 0.5),
        fluid("gas", 0.01, 0.025),
        format!("surface_tension={:e}", 10.0 * density * diffusivity * length / time),
        format!(
            "species.0.diffusivity=(liquid: {:e}, gas: {:e})",
            0.5 * diffusivity,
            5.0 * diffusivity
        ),
        format!(
            "initial.bubbles.0=Sphere(centre: [{:e}, 0], radius: {:e})",
            3.01 * length,
            1.02 * length
        ),
        format!("initial.gas.concentrations.A={density:e}"),
        format!("time.end={:e}", 0.5 * time),
    ];
    Run::to_end(&case(BUBBLE, &overrides.each_ref().map(String::as_str)), 2)
}

#[test]
fn microns_give_the_result_of_metres() {
    let (length, time, density) = (1e-6, 1e-5, 1e3);
    let (metres, microns) = (scaled(1.0, 1.0, 1.0), scaled(length, time, density));
    let units = [
        ("velocity_x", length / time),
        ("liquid_mass_A", density * length.powi(3)),
        ("sherwood_A", 1.0),
        ("step", 1.0),
    ];
    let figures =
        units.map(|(name, unit)| near(name, microns.last(name) / unit, metres.last(name), 1e-8));
    require([&metres, &microns], figures);
}

/// The meshes are large enough for the work to be shared out.
#[test]
fn more_threads_give_the_rows_of_one_to_the_last_bit() {
    for (name, overrides, end) in [
        ("rising-bubble-3d", &["mesh.max_level=8"][..], 0.005),
        (
            "rising-bubble-3d",
            &[
                "model.volume_change=true",
                "boundaries=(x_max: Open)",
                "initial.gas.concentrations.A=0.005",
            ],
            2e-4,
        ),
        ("heptane-drop", &["mesh.min_level=7"], 2e-10),
    ] {
        let runs = [1, 2, 3].map(|threads| {
            Run::on_threads(threads, &case(name, overrides), &times(end, 2), |_| Vec::new())
        });
        let bits =
            |run: &Run| run.rows.iter().flatten().map(|value| value.to_bits()).collect::<Vec<_>>();
        let differing = runs.iter().filter(|run| bits(run) != bits(&runs[0])).count();
        require(
            runs.each_ref(),
            [at_most(&format!("runs of {name} that differ"), differing as f64, 0.0)],
        );
    }
}
