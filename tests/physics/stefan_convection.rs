//! The Stefan flow carries dyes that do not diffuse, so that every cell's Péclet number is vast.

use stilla::Simulation;

use crate::figure::{at_least, at_most, largest, require};
use crate::run::{Extras, Run, case, times};

/// The mass fraction that a dye reaches.
const PEAK: f64 = 0.01;

fn dye(index: usize, name: &str) -> String {
    format!(
        r#"species.{index}=(name: "{name}", molar_mass: 0.018, equilibrium: NonVolatile, diffusivity: (liquid: 1e-20))"#
    )
}

/// Over the peak, in each cell.
fn amounts(simulation: &Simulation, name: &str) -> Vec<f64> {
    let concentrations = simulation.field(&format!("c_liquid_{name}")).unwrap();
    concentrations.into_iter().map(|amount| amount / (958.4 * PEAK)).collect()
}

/// A layer of vapour pushes a bell of dye, which the mesh is told not to refine.
fn bell_in_coarse_cells(level: u32) -> Run {
    const WIDTH: f64 = 3.125e-5;
    let bell = format!("{PEAK} * exp(-((x - 5.5e-4) / 8e-5)^2)");
    let overrides = [
        &dye(1, "red"),
        &format!(r#"initial.liquid.mass_fractions={{"red": "{bell}", "water": "1 - {bell}"}}"#),
        &format!("domain.max=[1e-3, {WIDTH}]"),
        &format!("mesh=(max_level: {}, min_level: {level}, scalar_tolerance: 1e3)", level + 1),
    ];
    let error = |simulation: &Simulation| {
        let thickness = simulation.value("gas_volume").unwrap() / WIDTH;
        let shift = (thickness - 1.9221851e-4) * (1.0 - 0.597 / 958.4);
        let cells = simulation.cell_centres().into_iter().zip(simulation.cell_sizes());
        let errors = cells.zip(amounts(simulation, "red")).map(|(([x, ..], size), amount)| {
            (amount - (-((x - shift - 5.5e-4) / 8e-5).powi(2)).exp()).abs() * size * size
        });
        vec![("error", errors.sum::<f64>() / (8e-5 * WIDTH))]
    };
    Run::watching(&case("stefan-problem", &overrides.map(String::as_str)), &[0.2], error)
}

#[test]
fn a_smooth_profile_is_carried_at_second_order_in_coarse_cells() {
    let runs = [1, 2].map(bell_in_coarse_cells);
    let [coarse, fine] = runs.each_ref().map(|run| run.last("error"));
    let figures = [
        at_most("mean error, at five cells across the bell's half", coarse, 0.05),
        at_least("its order", (coarse / fine).log2(), 1.8),
    ];
    require(&runs, figures);
}

fn bounds_and_sum(simulation: &Simulation) -> Extras {
    let [red, blue, water] = ["red", "blue", "water"].map(|name| amounts(simulation, name));
    let beyond = red.iter().chain(&blue).map(|amount| amount - amount.clamp(0.0, 1.0));
    let f = simulation.field("f").unwrap();
    let liquid = (0..f.len()).filter(|&cell| f[cell] > 0.0);
    let sums = liquid.map(|cell| (red[cell] + blue[cell] + water[cell]) * PEAK - 1.0);
    vec![("beyond", largest(beyond)), ("sum", largest(sums)), ("red", largest(red))]
}

/// Two sharp spots overlap beside a growing bubble.
fn spots(mesh: &str, end: f64) -> Run {
    let spot = |x: f64, y: f64| {
        format!("{PEAK} * min(max(1e9 * (2.5e-5 - hypot(x - {x}, y - {y})), 0), 1)")
    };
    let (red, blue) = (spot(7e-5, 5e-5), spot(5.5e-5, 7.5e-5));
    let overrides = [
        &dye(1, "red"),
        &dye(2, "blue"),
        &format!(
            r#"initial.liquid.mass_fractions={{"red": "{red}", "blue": "{blue}", "water": "1 - {red} - {blue}"}}"#
        ),
        mesh,
    ];
    Run::watching(&case("boiling-bubble", &overrides), &times(end, 10), bounds_and_sum)
}

#[test]
fn sharp_profiles_stay_bounded_across_level_jumps() {
    let run = spots("mesh=(max_level: 6, scalar_tolerance: 0.05)", 9.849191e-4);
    let figures = [
        at_most("beyond the initial range", run.peak("beyond"), 1e-3),
        at_most("what the peak has lost", 1.0 - run.last("red"), 0.05),
    ];
    require([&run], figures);
}

/// On a uniform mesh, since refining a cell limits each species by itself.
#[test]
fn limited_fractions_still_sum_to_one() {
    let run = spots("mesh=(max_level: 6, min_level: 6)", 2e-4);
    require([&run], [at_most("the fractions' sum, from one", run.peak("sum"), 3e-5)]);
}
