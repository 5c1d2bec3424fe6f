//! Mixtures that dry under `flow: Stefan`, whose surfaces would break into fingers without tension.

use std::f64::consts::PI;

use crate::figure::{at_most, largest, near, require};
use crate::run::{Run, case};

fn stays_round(level: u32) {
    let drop = case("drying-drop", &[&format!("mesh.max_level={level}")]);
    let run = Run::to_end(&drop, 100).swelling();
    let sphere = |time: f64| 4.0 * PI * run.at(time, "radius").powi(2);
    let errors =
        run.column("time").into_iter().map(|time| run.at(time, "area") / sphere(time) - 1.0);
    require([&run], [at_most("area, against a sphere's", largest(errors), 0.01)]);
}

#[test]
fn a_drop_of_water_and_glycerol_stays_round() {
    [5, 6].into_iter().for_each(stays_round);
}

#[test]
#[ignore = "ten seconds"]
fn a_drop_of_water_and_glycerol_stays_round_on_a_fine_mesh() {
    stays_round(7);
}

/// Its solvent has half the pressure of the gas, which is a quarter vapour. So the film dries until
/// it is half salt, at a fifth of its volume.
const SALTY: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [2e-3, 1e-3]),
    boundaries: (x_min: Wall(), x_max: Open),
    mesh: (max_level: 4),
    model: (flow: Stefan),
    pressure: 1e5,
    liquid: (density: 1000),
    gas: (density: 1, carrier_molar_mass: 0.029),
    species: [
        (name: "V", molar_mass: 0.029, diffusivity: (liquid: 1e-9, gas: 2e-5),
         equilibrium: Raoult(Antoine(a: 4.69897, b: 1500, c: 0))),
        (name: "S", molar_mass: 0.029, diffusivity: (liquid: 1e-9), equilibrium: NonVolatile),
    ],
    initial: (
        drops: [Layer(axis: X, to: 1e-3)],
        temperature: 300, liquid: (mass_fractions: {"V": 0.9, "S": 0.1}), gas: (mass_fractions: {"V": 0.25}),
    ),
    time: (end: 2000),
)"#;

#[test]
fn a_salty_film_stays_flat_to_its_end() {
    let run = Run::to_end(&case(SALTY, &[]), 20);
    let left = run.last("liquid_volume") / run.first("liquid_volume");
    require(
        [&run],
        [at_most("area", run.drift("area"), 1e-6), near("volume left", left, 0.2, 1e-5)],
    );
}

#[test]
fn a_wave_on_a_drying_film_dies_away() {
    let wavy =
        "initial.drops=[Layer(axis: X, to: 1e-3, wave: (amplitude: 5e-5, wavelength: 2e-3))]";
    let run = Run::to_end(&case(SALTY, &[wavy, "time.end=200"]), 10);
    let figures = [
        at_most("largest area, over the first", run.peak("area") / run.first("area"), 1.0),
        near("last area", run.last("area"), 1e-3, 1e-6),
    ];
    require([&run], figures);
}
