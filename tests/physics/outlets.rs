//! Curved interfaces that pass an open side.

use crate::figure::{at_most, near, require};
use crate::run::{Run, case};

/// Water carries an air bubble of 8 cells, whose centre reaches the side at t = 0.03.
const STREAM: &str = "Case(
    version: 1,
    domain: (geometry: Axisymmetric, min: [0, 0], max: [8e-3, 4e-3]),
    boundaries: (x_min: Inflow(velocity: [0.1, 0]), x_max: Open),
    mesh: (max_level: 5),
    liquid: (density: 1000, viscosity: 1e-3),
    gas: (density: 1.2, viscosity: 1.8e-5),
    surface_tension: 0.072,
    initial: (bubbles: [Sphere(centre: [5e-3, 0], radius: 1e-3)], velocity: [0.1, 0]),
    time: (end: 0.05),
)";

fn drifts_out(volume: &str, changes: &[&str]) {
    let run = Run::to_end(&case(STREAM, changes), 100);
    let left = |time: f64| run.at(time, volume) / run.first(volume);
    require(
        [&run],
        [
            near("share left half way", left(0.03), 0.5, 0.15),
            at_most("share left behind", left(0.05), 1e-3),
            at_most("speed", run.peak("max_speed"), 0.3),
        ],
    );
}

#[test]
fn a_bubble_drifts_out_with_the_stream() {
    drifts_out("gas_volume", &[]);
    drifts_out("gas_volume", &["domain.geometry=Planar"]);
}

#[test]
fn a_water_drop_drifts_out_with_the_air() {
    let drop = "initial=(drops: [Sphere(centre: [5e-3, 0], radius: 1e-3)], velocity: [0.1, 0])";
    drifts_out("liquid_volume", &[drop]);
}

#[test]
#[ignore = "slow"]
fn a_bubble_drifts_out_in_3d() {
    drifts_out(
        "gas_volume",
        &[
            "domain=(geometry: ThreeD, min: [2e-3, 0, 0], max: [8e-3, 3e-3, 3e-3])",
            "boundaries=(x_min: Inflow(velocity: [0.1, 0, 0]), x_max: Open, y_min: Symmetry, z_min: Symmetry)",
            "mesh.max_level=5",
            "initial=(bubbles: [Sphere(centre: [5e-3, 0, 0], radius: 1e-3)], velocity: [0.1, 0, 0])",
        ],
    );
}

/// A cylinder is in exact balance, with its Laplace pressure σ/R right up to the side.
#[test]
fn a_round_jet_passes_unchanged() {
    for shape in ["drops: [Layer(axis: Y, to: 1)]", r#"bubbles: [Formula("y > 1")]"#] {
        let jet = [
            "domain.max=[8, 4]",
            "boundaries.x_min=Inflow(velocity: [1, 0])",
            "liquid=(density: 1, viscosity: 0.01)",
            "gas=(density: 0.001, viscosity: 2e-4)",
            "surface_tension=0.1",
            &format!("initial=({shape}, velocity: [1, 0])"),
            r#"output.probes={"end": [7.8, 0.3]}"#,
            "time.end=20",
        ];
        let run = Run::to_end(&case(STREAM, &jet), 10);
        require(
            [&run],
            [
                near("speed", run.peak("max_speed"), 1.0, 1e-4),
                near("pressure at the side", run.last("end_pressure"), 0.1, 1e-3),
            ],
        );
    }
}

/// Their own speed is 4 mm/s, and that of the air beside the side about twice as much.
#[test]
fn ripples_on_a_pool_die_away_beside_an_open_side() {
    let pool = [
        "domain=(geometry: Planar, min: [0, -0.01], max: [0.02, 0.01])",
        "boundaries=(x_max: Open, y_max: Open)",
        "gravity=[0, -9.81]",
        "initial=(drops: [Layer(axis: Y, to: 1e-4, wave: (amplitude: 2e-5, wavelength: 0.01))])",
        "time.end=0.8",
    ];
    let run = Run::to_end(&case(STREAM, &pool), 8);
    require([&run], [at_most("speed at the end", run.last("max_speed"), 0.003)]);
}

/// The faces that a body holds must still yield to its buoyancy.
#[test]
fn a_bubble_that_starts_under_an_open_side_rises_out() {
    let rising = [
        "boundaries=(x_max: Open, y_max: Open)",
        "gravity=[-9.81, 0]",
        "initial=(bubbles: [Sphere(centre: [6.9e-3, 0], radius: 1e-3)])",
        "time.end=0.1",
    ];
    let run = Run::to_end(&case(STREAM, &rising), 100);
    let left = run.last("gas_volume") / run.first("gas_volume");
    require(
        [&run],
        [at_most("share left", left, 1e-3), at_most("speed", run.peak("max_speed"), 1.0)],
    );
}
