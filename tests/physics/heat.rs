//! Heat from walls, and sources of heat and species.

use crate::figure::{at_most, near, require};
use crate::run::{Run, case};

const LAYERS: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [1, 1]),
    mesh: (max_level: 5),
    model: (flow: Still, heat: true, volume_change: false),
    liquid: (density: 2, heat_capacity: 2, conductivity: 4),
    gas: (density: 0.5, heat_capacity: 1, conductivity: 1),
    initial: (drops: [Layer(axis: Y, to: 0.4)], temperature: 300),
    time: (end: 10),
    output: (probes: {"low": [0.5, 0.2], "high": [0.5, 0.7]}),
)"#;

/// The resistances are 0.1 and 0.6. The profile is straight in each layer, so the mesh adds no error.
fn conducts_a_flux_of_ten(lower_wall: &str, bound: f64) {
    let walls = format!("boundaries=(y_min: {lower_wall}, y_max: Wall(temperature: 300))");
    let run = Run::to_end(&case(LAYERS, &[&walls]), 10);
    let rises = [("high_T", 3.0), ("interface_temperature", 6.0), ("low_T", 6.5)];
    require([&run], rises.map(|(name, rise)| near(name, run.last(name) - 300.0, rise, bound)));
}

#[test]
fn walls_hold_their_temperatures() {
    conducts_a_flux_of_ten("Wall(temperature: 307)", 1e-6);
}

#[test]
fn a_wall_passes_its_heat_flux() {
    conducts_a_flux_of_ten("Wall(heat_flux: 10)", 1.6e-4);
}

/// The sources keep both phases uniform and in equilibrium, so the only error is that of the steps.
#[test]
fn sources_follow_their_formulas() {
    let sources = [
        r#"liquid.heat_source="8 * t""#,
        r#"gas.heat_source="t""#,
        r#"species=[(name: "A", diffusivity: (liquid: 1, gas: 1), equilibrium: Henry(0.5), source: (liquid: "-2 * c_A", gas: "-2 * c_A"))]"#,
        r#"initial.liquid=(concentrations: {"A": 0.05})"#,
        r#"initial.gas=(concentrations: {"A": 0.1})"#,
        "time.end=1",
    ];
    let run = Run::to_end(&case(LAYERS, &sources), 4);
    let heated = |probe| at_most(probe, run.error(probe, |time| 300.0 + time * time), 1e-7);
    let decayed = |probe, initial: f64| {
        at_most(probe, run.error(probe, |time| initial * (-2.0 * time).exp()) / initial, 1.4e-4)
    };
    require(
        [&run],
        [heated("low_T"), heated("high_T"), decayed("low_c_A", 0.05), decayed("high_c_A", 0.1)],
    );
}
