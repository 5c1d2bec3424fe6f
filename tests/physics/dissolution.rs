//! A CO2 bubble dissolves in aerated water, while nitrogen and oxygen move in.

use crate::figure::{at_least, at_most, require};
use crate::fractions::{Mixture, in_range};
use crate::run::{DONE, Run, case, times};
use crate::table::Table;

const GASES: Mixture = Mixture {
    species: &["CO2", "N2", "O2"],
    liquid_density: 1000.0,
    gas_density: 1.8,
    without_carrier: "gas",
};

/// The case has level 9, which is 102 cells per diameter.
fn follows_its_reference(level: i32) {
    let (reference, slack) = (Table::reference("co2-bubble-at-rest"), 4f64.powi(9 - level));
    let bubble = case("co2-bubble-at-rest", &[&format!("mesh.max_level={level}")]);
    let run =
        Run::watching(&bubble, &reference.column("time"), |simulation| GASES.watch(simulation));
    let figures = [
        ("radius", 0.0011 * 5e-4),
        ("gas_fraction_CO2", 0.002),
        ("gas_fraction_N2", 0.0015),
        ("gas_fraction_O2", 0.001),
    ]
    .map(|(column, bound)| at_most(column, run.distance(&reference, column), slack * bound));
    require([&run], figures.into_iter().chain(in_range(&run)));
}

#[test]
fn a_resting_bubble_follows_its_reference_at_51_cells() {
    follows_its_reference(8);
}

#[test]
#[ignore = "102 cells per diameter"]
fn a_resting_bubble_follows_its_reference() {
    follows_its_reference(9);
}

#[test]
fn a_bubble_that_starts_to_rise_swaps_its_gases() {
    let rising = [
        "boundaries=(x_max: Open)",
        "far_field=None",
        "mesh.max_level=7",
        "model.flow=NavierStokes",
        "gravity=[-9.81, 0]",
        "liquid.viscosity=1e-3",
        "gas.viscosity=7e-5",
        "surface_tension=0.07",
        "initial.bubbles.0=Sphere(centre: [1e-3, 0], radius: 5e-4)",
        "initial.hold=For(0.005)",
    ];
    let bubble = case("co2-bubble-at-rest", &rising);
    let run = Run::watching(&bubble, &times(0.01, 5), |simulation| GASES.watch(simulation));
    let figures = [
        at_least("speed", run.last("velocity_x"), 0.1),
        at_most("radius, over R0", run.last("radius") / run.first("radius"), 0.99),
        at_least("nitrogen's share", run.last("gas_fraction_N2"), 1e-4),
        at_least("oxygen's share", run.last("gas_fraction_O2"), 1e-4),
    ];
    require([&run], figures.into_iter().chain(in_range(&run)));
}

#[test]
#[ignore = "over 100,000 capillary steps"]
fn a_rising_bubble_loses_all_its_co2() {
    let bubble = case("co2-bubble-rising", &[]);
    let run = Run::watching(&bubble, &times(bubble.end_time(), 120), |simulation| {
        let is_done = simulation.value("gas_mole_fraction_CO2").unwrap() < 0.01;
        [GASES.watch(simulation), vec![(DONE, f64::from(is_done))]].concat()
    });
    let what = format!("CO2 mole fraction at t = {}", run.last("time"));
    let left = at_most(&what, run.last("gas_mole_fraction_CO2"), 0.01);
    require([&run], [left].into_iter().chain(in_range(&run)));
}
