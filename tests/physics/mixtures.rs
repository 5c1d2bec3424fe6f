//! Liquids of several species.

use std::f64::consts::PI;

use crate::figure::{at_least, at_most, near, require};
use crate::fractions::{Mixture, in_range};
use crate::run::{Run, case, times};
use crate::table::Table;

/// The cases have level 9, which is 102 cells per diameter.
fn follows_its_reference(percent: u32, liquid_density: f64, level: i32) {
    let name = format!("ethanol-isooctane-y{percent}");
    let species = &["ethanol", "isooctane"];
    let mixture = Mixture { species, liquid_density, gas_density: 1.0, without_carrier: "liquid" };
    let (reference, slack) = (Table::reference(&name), 2f64.powi(9 - level));
    let drop = case(&name, &[&format!("mesh.max_level={level}")]);
    let run =
        Run::watching(&drop, &reference.column("time"), |simulation| mixture.watch(simulation));
    let figures = [
        ("radius", 6e-4 * 1.5e-4),
        ("interface_temperature", 0.045),
        ("liquid_fraction_ethanol", 4e-4),
        ("liquid_fraction_isooctane", 4e-4),
    ]
    .map(|(column, bound)| at_most(column, run.distance(&reference, column), slack * bound));
    require([&run], figures.into_iter().chain(in_range(&run)));
}

#[test]
fn y10_follows_its_reference_at_51_cells() {
    follows_its_reference(10, 670.0, 8);
}

#[test]
fn y35_follows_its_reference_at_51_cells() {
    follows_its_reference(35, 700.0, 8);
}

#[test]
fn y90_follows_its_reference_at_51_cells() {
    follows_its_reference(90, 730.0, 8);
}

#[test]
#[ignore = "102 cells per diameter"]
fn y10_follows_its_reference() {
    follows_its_reference(10, 670.0, 9);
}

#[test]
#[ignore = "102 cells per diameter"]
fn y35_follows_its_reference() {
    follows_its_reference(35, 700.0, 9);
}

#[test]
#[ignore = "102 cells per diameter"]
fn y90_follows_its_reference() {
    follows_its_reference(90, 730.0, 9);
}

#[test]
fn y35_first_loses_ethanol_and_then_gains_it() {
    let run = Run::through(&case("ethanol-isooctane-y35", &[]), &times(0.05, 10));
    let gains: Vec<_> = run.column("liquid_fraction_ethanol").iter().map(|y| y - 0.35).collect();
    let lowest = (0..gains.len()).min_by(|&a, &b| gains[a].total_cmp(&gains[b])).unwrap();
    let regained = (lowest..gains.len()).find(|&row| gains[row] >= 0.0);
    let rises = gains[lowest..].windows(2).map(|pair| pair[1] - pair[0]);
    let time = run.column("time");
    // Each time may be one row off.
    require(
        [&run],
        [
            near("depth of the dip", -gains[lowest], 2e-4, 0.25),
            near("its time", time[lowest], 0.01, 0.51),
            near("time to regain 0.35", regained.map_or(f64::NAN, |row| time[row]), 0.035, 0.15),
            at_least("least rise after the dip", rises.fold(f64::INFINITY, f64::min), 0.0),
        ],
    );
}

/// Drying stops when Raoult's law meets the gas's humidity of 50%, so the salt's share goes from
/// 0.2 to 0.5.
#[test]
fn a_non_volatile_species_stays_behind_and_stops_the_drying() {
    let brine = [
        "mesh.max_level=5",
        "model.heat=false",
        "species.0.diffusivity.liquid=1e-8",
        r#"species.1=(name: "salt", molar_mass: 0.1002, diffusivity: (liquid: 1e-8), equilibrium: NonVolatile)"#,
        r#"initial.liquid.mass_fractions={"heptane": 0.8, "salt": 0.2}"#,
        r#"initial.gas=(temperature: 363, mole_fractions: {"heptane": "0.5 * 10^(4.02832 - 1268.636 / (363 - 56.199)) / 28.6"})"#,
    ];
    let run = Run::through(&case("heptane-drop", &brine), &times(0.05, 5));
    require(
        [&run],
        [
            near("salt's final share", run.last("liquid_fraction_salt"), 0.5, 3e-6),
            near("volume left", run.last("liquid_volume") / run.first("liquid_volume"), 0.4, 3e-6),
            at_most("change of the salt in the liquid", run.drift("liquid_mass_salt"), 1e-9),
            at_most("salt in the gas", run.peak("gas_mass_salt"), 0.0),
        ],
    );
}

const RIPPLE: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [1, 1]),
    mesh: (max_level: 5, min_level: 5),
    model: (flow: Still),
    liquid: (density: 1),
    gas: (density: 1),
    species: [(name: "A", diffusivity: (liquid: 1)), (name: "B", diffusivity: (liquid: 3))],
    initial: (liquid: (mass_fractions: {"A": "0.3 + 1e-3 * cos(pi * x)", "B": "0.7 - 1e-3 * cos(pi * x)"})),
    time: (end: 0.05),
    output: (probes: {"p": [0.25, 0.5]}),
)"#;

/// Fluxes that are corrected to sum to zero give a pair the diffusivity D_A Y_B + D_B Y_A.
#[test]
fn unequal_diffusivities_with_no_carrier_act_as_one() {
    let species = &["A", "B"];
    let pair =
        Mixture { species, liquid_density: 1.0, gas_density: 1.0, without_carrier: "liquid" };
    let run =
        Run::watching(&case(RIPPLE, &[]), &times(0.05, 10), |simulation| pair.watch(simulation));
    let decay = (run.first("p_c_A") - 0.3) / (run.last("p_c_A") - 0.3);
    let diffusivity = near("diffusivity", decay.ln() / (PI * PI * 0.05), 0.7 + 3.0 * 0.3, 0.0012);
    require([&run], [diffusivity].into_iter().chain(in_range(&run)));
}
