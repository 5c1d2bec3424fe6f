//! Limits of phase change whose outcome needs no reference.

use crate::figure::{at_least, at_most, near, require};
use crate::run::{Run, case, times};

/// The heptane drop in gas at its own temperature, with this multiple of the saturated vapour.
fn in_humid_gas(humidity: f64) -> Run {
    let moles = humidity * 10f64.powf(4.02832 - 1268.636 / (363.0 - 56.199)) / 28.6;
    let gas = format!(r#"initial.gas=(temperature: 363, mole_fractions: {{"heptane": {moles}}})"#);
    Run::to_end(&case("heptane-drop", &["mesh.max_level=5", &gas]), 5)
}

#[test]
fn a_drop_in_saturated_gas_does_nothing() {
    let run = in_humid_gas(1.0);
    let columns = ["radius", "interface_temperature", "gas_mass_heptane"];
    require(
        [&run],
        columns.map(|name| at_most(&format!("change of {name}"), run.drift(name), 1e-9)),
    );
}

#[test]
fn evaporation_cools_and_condensation_warms() {
    let (dry, humid) = (in_humid_gas(0.0), in_humid_gas(2.0));
    let growth = |run: &Run| run.last("radius") / run.first("radius") - 1.0;
    require(
        [&dry, &humid],
        [
            at_least("cooling in dry gas", 363.0 - dry.last("interface_temperature"), 3.0),
            at_least("shrinkage", -growth(&dry), 0.025),
            at_least("warming in humid gas", humid.last("interface_temperature") - 363.0, 3.0),
            at_least("growth", growth(&humid), 0.025),
        ],
    );
}

/// The bound is the solvers' tolerance, as the two runs solve different systems.
#[test]
fn two_species_with_the_same_properties_behave_as_one() {
    let common = ["mesh.max_level=5", "species.0.diffusivity.liquid=1e-8"];
    let twins = [
        r#"species.1=(name: "twin", molar_mass: 0.1002, latent_heat: 3.23e5, diffusivity: (liquid: 1e-8, gas: 6.77e-7), equilibrium: Raoult(Antoine(a: 4.02832, b: 1268.636, c: -56.199)))"#,
        r#"initial.liquid.mass_fractions={"heptane": 0.3, "twin": 0.7}"#,
    ];
    let [one, two] = [common.to_vec(), [common, twins].concat()]
        .map(|overrides| Run::through(&case("heptane-drop", &overrides), &times(9e-5, 6)));
    let same = |name| near(name, two.last(name), one.last(name), 2e-6);
    let share = at_most("change of the twin's share", two.drift("liquid_fraction_twin"), 2e-6);
    require([&one, &two], [same("radius"), same("interface_temperature"), share]);
}

/// Runs a case as written, and with its species listed backwards.
fn ignores_the_order_of_species(text: &str, end: f64, columns: &[&str]) {
    let list = text.split_once("species: [").unwrap().1.split_once("],").unwrap().0;
    let start = "\n        (";
    let mut entries: Vec<_> =
        list.split(start).skip(1).map(|rest| [start, rest].concat()).collect();
    assert!(entries.len() > 1);
    entries.reverse();
    let [forwards, backwards] = [text, &text.replace(list, &entries.concat())]
        .map(|text| Run::through(&case(text, &["mesh.max_level=7"]), &times(end, 2)));
    let same = |name: &&str| near(name, backwards.last(name), forwards.last(name), 1e-7);
    require([&forwards, &backwards], columns.iter().map(same));
}

#[test]
fn the_order_of_a_bubbles_gases_changes_nothing() {
    let text = include_str!("../../cases/co2-bubble-at-rest.ron");
    ignores_the_order_of_species(text, 1.0, &["radius", "gas_fraction_N2", "gas_fraction_O2"]);
}

#[test]
fn the_order_of_a_drops_liquids_changes_nothing() {
    let text = include_str!("../../cases/ethanol-isooctane-y10.ron");
    let columns = ["radius", "interface_temperature", "liquid_fraction_ethanol"];
    ignores_the_order_of_species(text, 0.1, &columns);
}
