//! Heat capacities that vary, the enthalpy of diffusing species, and radiation.

use crate::figure::{at_most, near, require};
use crate::run::{Run, case, times};

const STEFAN_BOLTZMANN: f64 = 5.670_374_419e-8;

#[test]
fn an_insulated_box_keeps_its_enthalpy_on_any_mesh() {
    for mesh in [
        "(max_level: 2, min_level: 2)",
        "(max_level: 5, min_level: 5)",
        "(max_level: 6, min_level: 1)",
    ] {
        let run = Run::to_end(&case("insulated-box", &[&format!("mesh={mesh}")]), 2);
        require([&run], [at_most("error", (run.last("m_T") - 3.920_076).abs(), 1e-5)]);
    }
}

/// From T = 1 to 5 the table's integral is 9 and the jump's is 10. The box ends where it is half that.
#[test]
fn a_table_or_a_jump_of_the_heat_capacity_keeps_it_too() {
    for (law, end) in [
        (r#"Table(of: "T", points: [(0, 1), (2, 1), (3, 3), (6, 3)])"#, 3.5),
        (r#""if(T < 2, 1, 3)""#, 2.0 + 4.0 / 3.0),
    ] {
        let overrides =
            [&format!("liquid.heat_capacity={law}"), "mesh=(max_level: 3, min_level: 3)"];
        let run = Run::to_end(&case("insulated-box", &overrides), 2);
        require([&run], [at_most("error", (run.last("m_T") - end).abs(), 1e-6)]);
    }
}

/// Two substances side by side, of which A holds four times the heat.
const MIXING: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [1, 1]),
    mesh: (max_level: 5, min_level: 2),
    model: (flow: Still, heat: true),
    liquid: (density: 1, viscosity: 0.01, heat_capacity: "1 + 3 * Y_A", conductivity: 0.01),
    species: [(name: "A", diffusivity: (liquid: 1))],
    initial: (liquid: (temperature: "if(x < 0.5, 400, 300)", mass_fractions: {"A": "if(x < 0.5, 0.8, 0)"})),
    time: (end: 400),
    output: (probes: {"m": [0.25, 0.5]}),
)"#;

#[test]
fn substances_that_mix_bring_their_own_enthalpies() {
    let run = Run::to_end(&case(MIXING, &[]), 2);
    require([&run], [near("temperature", run.last("m_T"), (3.4 * 400.0 + 300.0) / 4.4, 1e-6)]);
}

/// A cold strip sets the enthalpy's datum far from the temperature of the place where they mix. If
/// the species did not carry their enthalpy, that would change by tens of degrees.
#[test]
fn mixing_at_one_temperature_leaves_it_as_it_is() {
    let overrides = [
        r#"initial.liquid.temperature="if(x < 0.9, 400, 200)""#,
        r#"initial.liquid.mass_fractions={"A": "if(x < 0.25, 0.8, 0)"}"#,
        "time.end=0.005",
    ];
    let run = Run::to_end(&case(MIXING, &overrides), 4);
    require([&run], [at_most("change", run.error("m_T", |_| 400.0), 1e-6)]);
}

#[test]
fn a_flow_carries_the_enthalpy() {
    let overrides = [
        "model.flow=NavierStokes",
        "boundaries=(x_min: Inflow(velocity: [1, 0]), x_max: Open)",
        r#"liquid.heat_capacity="1 + 3 * Y_A + 1e-4 * T^2""#,
        "species.0.diffusivity.liquid=0.01",
        r#"species.0.source=(liquid: "-c_A")"#,
        "time.end=0.6",
    ];
    require([&Run::to_end(&case(MIXING, &overrides), 4)], []);
}

/// The slope of d², in mm²/s, between 0.7 and 0.3 of its first value.
fn evaporation_constant(overrides: &[&str], end: f64) -> (Run, f64) {
    let run = Run::through(&case("nomura-heptane", overrides), &times(end, 32)).swelling();
    let squares = run.column("radius").into_iter().map(|radius| (2e3 * radius).powi(2));
    let rows = Vec::from_iter(run.column("time").into_iter().zip(squares));
    let within =
        Vec::from_iter(rows.iter().filter(|row| (0.3..0.7).contains(&(row.1 / rows[0].1))));
    let (first, last) = (within[0], within[within.len() - 1]);
    (run, (first.1 - last.1) / (last.0 - first.0))
}

/// That of a quasi-steady film with the same properties. Without the vapour's enthalpy it is 0.29.
#[test]
fn a_heptane_drop_in_hot_nitrogen_evaporates_as_its_film_does() {
    let (run, constant) = evaporation_constant(&[], 1.6);
    require([&run], [near("constant", constant, 0.2565, 0.03)]);
}

/// Nomura et al. (1996) measured 0.385.
#[test]
fn radiation_brings_it_near_the_experiment() {
    let (run, constant) =
        evaporation_constant(&["radiation=(temperature: 741, emissivity: 0.93)"], 1.25);
    require([&run], [near("constant", constant, 0.385, 0.15)]);
}

/// The layer is thin enough to have one temperature, and the gas holds next to no heat.
#[test]
fn a_layer_cools_by_stefan_and_boltzmann_s_law() {
    const LAYER: &str = r#"Case(
        version: 1,
        domain: (geometry: Planar, min: [0, 0], max: [1e-3, 1e-3]),
        mesh: (max_level: 4),
        model: (flow: Still, heat: true),
        liquid: (density: 1000, heat_capacity: 1000, conductivity: 1000),
        gas: (density: 1e-3, heat_capacity: 1000, conductivity: 0.01),
        radiation: (temperature: 0, emissivity: 0.5),
        initial: (drops: [Layer(axis: Y, to: 4e-4)], temperature: 1000),
        time: (end: 30),
    )"#;
    let run = Run::to_end(&case(LAYER, &[]), 10);
    let exact = |time: f64| (1e-9 + 3.0 * 0.5 * STEFAN_BOLTZMANN * time / 400.0).powf(-1.0 / 3.0);
    let error = run.error("interface_temperature", exact);
    require([&run], [at_most("error in kelvin", error, 3e-3)]);
}
