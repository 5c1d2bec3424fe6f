//! Cases at the edges of the model: fast sources, bodies at the sides, a film that dries out.

use stilla::Simulation;

use crate::figure::{at_most, near, require};
use crate::run::{Run, case, times};

const BUBBLE: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [1, 1]),
    mesh: (max_level: 5),
    model: (volume_change: false),
    liquid: (density: 1, viscosity: 0.01),
    gas: (density: 0.01, viscosity: 0.0005),
    surface_tension: 0.05,
    species: [(name: "A", diffusivity: (liquid: 1e-5, gas: 1e-4), equilibrium: Henry(0.1))],
    initial: (bubbles: [Sphere(centre: [0.5, 0.5], radius: 0.2)], gas: (concentrations: {"A": 1})),
    time: (end: 1),
)"#;

const FILM: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [1, 1]),
    boundaries: (y_max: Open),
    mesh: (max_level: 5),
    model: (flow: Stefan),
    liquid: (density: 10),
    gas: (density: 1),
    species: [(name: "A", diffusivity: (liquid: 0.01, gas: 0.1), equilibrium: Henry(30))],
    initial: (drops: [Layer(axis: Y, to: 0.1)], liquid: (mass_fractions: {"A": 1})),
    time: (end: 40),
)"#;

const ALL_LIQUID: &str = r#"initial=(liquid: (concentrations: {"A": 1}))"#;
const PERIODIC: &str = "boundaries=(x_min: Periodic, x_max: Periodic)";

fn failure(text: &str, overrides: &[&str]) -> String {
    let case = case(text, overrides);
    Simulation::new(&case).unwrap().advance_to(case.end_time()).unwrap_err().to_string()
}

/// Each speck lies over a corner, and so in four cells, with shares from 0.01 down to 1e-8.
#[test]
fn a_scalar_in_specks_stays_within_its_bounds() {
    let speck = |(index, radius): (u32, f64)| {
        let centre = [(2 + 2 * index, 0.3), (10 + index % 4, 0.2)];
        let centre = centre.map(|(corner, shift)| (f64::from(corner) + shift * radius) / 16.0);
        format!("Sphere(centre: {centre:?}, radius: {}),", radius / 16.0)
    };
    let specks = String::from_iter((0..).zip([0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4]).map(speck));
    let bubbles = format!("initial.bubbles=[Sphere(centre: [0.5, 0.25], radius: 0.15), {specks}]");
    let extremes = |simulation: &Simulation| {
        let (gas, liquid) =
            ["c_gas_A", "c_liquid_A"].map(|name| simulation.field(name).unwrap()).into();
        let saturations = || gas.iter().map(|c| c / 5e-3).chain(liquid.iter().map(|c| c / 5e-4));
        vec![
            ("below_zero", saturations().fold(0.0, |most, own| f64::max(most, -own))),
            ("above_one", saturations().fold(0.0, |most, own| f64::max(most, own - 1.0))),
        ]
    };
    for (moves_mass, speed) in [(false, 0.0), (false, 0.02), (true, 0.0)] {
        let settings = [
            &bubbles,
            &format!("model.volume_change={moves_mass}"),
            &format!("initial.liquid.velocity=[{speed}, 0]"),
            r#"initial.gas.concentrations={"A": 5e-3}"#,
            "boundaries=(x_min: Periodic, x_max: Periodic, y_max: Open)",
            "mesh=(max_level: 4, min_level: 4)",
            "species.0.diffusivity=(liquid: 2e-5, gas: 0.1)",
            "surface_tension=0.01",
            "time.end=10",
        ];
        let run = Run::watching(&case(BUBBLE, &settings), &times(10.0, 20), extremes);
        let figures = [
            at_most("below zero", run.peak("below_zero"), 1e-4),
            at_most("above saturation", run.peak("above_one"), 1e-3),
        ];
        require([&run], figures);
    }
}

#[test]
fn a_fast_reaction_sets_the_step() {
    for flow in ["model.flow=Still", "model.flow=NavierStokes"] {
        let run = Run::through(
            &case(BUBBLE, &[flow, ALL_LIQUID, r#"species.0.source=(liquid: "-100 * c_A")"#]),
            &[0.02, 1.0],
        );
        require(
            [&run],
            [
                near("left", run.at(0.02, "liquid_mass_A"), (-2f64).exp(), 0.03),
                at_most("left at the end", run.last("liquid_mass_A").abs(), 1e-9),
            ],
        );
    }
}

#[test]
fn a_reaction_of_half_order_uses_up_its_species() {
    let run = Run::through(
        &case(
            BUBBLE,
            &[
                "model.flow=Still",
                "time.tolerance=1e-3",
                ALL_LIQUID,
                r#"species.0.source=(liquid: "-4 * sqrt(c_A)")"#,
            ],
        ),
        &[0.25, 1.0],
    );
    require(
        [&run],
        [
            near("left", run.at(0.25, "liquid_mass_A"), 0.25, 0.0015),
            at_most("left at the end", run.last("liquid_mass_A").abs(), 1e-5),
        ],
    );
}

#[test]
fn a_source_that_cannot_be_followed_is_named() {
    assert!(
        failure(FILM, &[r#"species.0.source=(liquid: "-c_A")"#])
            .contains("sources must sum to zero")
    );
    let message = failure(BUBBLE, &[r#"species.0.source=(liquid: "sqrt(0.1 - t)")"#]);
    assert!(message.contains("the source of A in the liquid is not finite"), "{message}");
}

#[test]
fn a_bubble_that_reaches_the_far_field_stops_the_run() {
    let rising =
        ["far_field=(centre: [0.5, 0.5], radius: 0.4, condition: Fixed)", "gravity=[0, -3]"];
    assert!(failure(BUBBLE, &rising).contains("too near the far field"));
}

#[test]
fn a_drop_at_an_open_inlet_is_not_fed() {
    let inlet = [
        "initial=(drops: [Sphere(centre: [0.1, 0.5], radius: 0.3)], velocity: [1, 0])",
        "boundaries=(x_min: Open, x_max: Open)",
        "surface_tension=0",
        "mesh.max_level=6",
    ];
    let run = Run::through(&case(BUBBLE, &inlet), &[0.3]);
    require([&run], [at_most("change of volume", run.drift("liquid_volume"), 1e-9)]);
}

#[test]
fn a_film_dries_out_with_its_balances_intact() {
    let run = Run::through(&case(FILM, &[]), &[40.0]);
    let unexplained =
        run.first("liquid_volume") + run.last("transferred_volume") - run.last("liquid_volume");
    require(
        [&run],
        [
            at_most("volume left", run.last("liquid_volume"), 2.0 / 1024.0),
            at_most("unexplained volume", unexplained.abs(), 1e-7),
        ],
    );
}

#[test]
fn bodies_are_whole_across_periodic_sides() {
    let run = Run::through(&case(BUBBLE, &[PERIODIC, "initial.velocity=[1, 0]"]), &times(0.6, 3));
    let layer = Run::through(
        &case(BUBBLE, &[PERIODIC, "initial.bubbles=[Layer(axis: X, from: -0.2, to: 0.2)]"]),
        &[0.01],
    );
    require(
        [&run, &layer],
        [
            near("centroid before the side", run.column("centroid_x")[2], 0.9, 1e-4),
            near("centroid after it", run.last("centroid_x"), 0.1, 0.0015),
            near("layer's volume", layer.last("gas_volume"), 0.4, 1e-9),
        ],
    );
}
