//! Water and its own vapour, where heat alone sets the flux: three similarity solutions, and a
//! bubble that condenses much faster than heat crosses a cell.

use stilla::Simulation;

use crate::figure::{Figure, at_most, largest, near, require};
use crate::run::{Extras, Run, case, times};
use crate::table::Table;

const BOILING_POINT: f64 = 373.15;

/// The largest relative error of a size that grows as sqrt(1 + t/age).
fn similarity_error(run: &Run, column: &str, age: f64, bound: f64) -> Figure {
    let rows = run.column("time").into_iter().zip(run.column(column));
    let errors =
        rows.map(|(time, size)| size / run.first(column) / (1.0 + time / age).sqrt() - 1.0);
    at_most(column, largest(errors), bound)
}

#[test]
fn a_hot_wall_grows_a_layer_of_vapour_as_in_stefans_problem() {
    let run = Run::to_end(&case("stefan-problem", &[]), 10);
    require([&run], [similarity_error(&run, "gas_volume", 0.1, 0.001)]);
}

#[test]
fn a_layer_of_vapour_sucks_heat_from_a_superheated_liquid() {
    let run = Run::to_end(&case("sucking-interface", &[]), 10);
    require([&run], [similarity_error(&run, "gas_volume", 0.1, 0.001)]);
}

fn boils(overrides: &[&str], bound: f64) {
    let run = Run::to_end(&case("boiling-bubble", overrides), 10);
    require([&run], [similarity_error(&run, "radius", 3.283064e-4, bound)]);
}

#[test]
fn a_vapour_bubble_grows_as_scriven_found() {
    boils(&[], 0.005);
}

#[test]
fn it_starts_to_grow_so_in_navier_stokes_flow() {
    boils(&["model.flow=NavierStokes", "time.end=1e-4"], 0.01);
}

#[test]
#[ignore = "7,000 capillary steps"]
fn it_grows_so_in_navier_stokes_flow() {
    boils(&["model.flow=NavierStokes"], 0.01);
}

/// The sphere's octant, in a box of this side.
fn octant(side: f64) -> [String; 3] {
    [
        format!("domain=(geometry: ThreeD, min: [0, 0, 0], max: [{side}, {side}, {side}])"),
        "boundaries=(x_min: Symmetry, y_min: Symmetry, z_min: Symmetry, x_max: Open, y_max: Open, z_max: Open)".into(),
        "initial.bubbles.0.centre=[0, 0, 0]".into(),
    ]
}

#[test]
fn it_starts_to_grow_so_in_3d_at_26_cells() {
    let [domain, sides, centre] = octant(1.25e-4);
    let s = "min(max(hypot(hypot(x, y), z) / 5e-5 - 1, 0), 1)";
    let profile = format!(
        r#"initial.liquid.temperature="374.15 - erfc(6.543610 * {s} - 4.105599 * {s}^2 + 3.705862 * {s}^3)""#
    );
    boils(&[&domain, &sides, &centre, &profile, "mesh.max_level=5", "time.end=1e-4"], 0.01);
}

/// How far the liquid is beyond the range from 10 K below boiling up to boiling, over that range.
fn overshoot(simulation: &Simulation) -> Extras {
    let cells =
        simulation.field("T_liquid").unwrap().into_iter().zip(simulation.field("f").unwrap());
    let beyond = |(at, _): (f64, f64)| (at - at.clamp(BOILING_POINT - 10.0, BOILING_POINT)) / 10.0;
    vec![("overshoot", largest(cells.filter(|&(_, f)| f > 0.0).map(beyond)))]
}

fn condenses(overrides: &[&str], bound: f64) {
    let run = Run::watching(&case("steam-bubble", overrides), &times(5e-6, 10), overshoot);
    let error = run.distance(&Table::reference("steam-bubble"), "radius") / 5e-5;
    let figures = [
        at_most("radius, over the first", error, bound),
        // The first slabs at the boiling point hold more heat than the young layer that gives them.
        at_most("temperature beyond its range", run.peak("overshoot"), 0.03),
    ];
    require([&run], figures);
}

#[test]
fn a_steam_bubble_condenses_at_32_cells() {
    condenses(&["mesh.max_level=6"], 0.005);
}

#[test]
fn a_steam_bubble_condenses_at_64_cells() {
    condenses(&[], 0.005);
}

#[test]
fn a_steam_bubble_condenses_at_128_cells() {
    condenses(&["mesh.max_level=8"], 0.005);
}

/// The reference is from `tools/references/vapour_bubble.py`, with a Jakob number of -30.56.
#[test]
fn it_grows_as_fast_as_it_should_at_10_k_of_superheat() {
    let bubble = case("steam-bubble", &["mesh.max_level=6", "initial.liquid.temperature=383.15"]);
    let run = Run::through(&bubble, &[4e-6]);
    require([&run], [near("radius", run.last("radius"), 8.3575e-5, 0.004)]);
}

#[test]
fn a_steam_bubble_condenses_in_3d_at_32_cells() {
    let [domain, sides, centre] = octant(1e-4);
    condenses(&[&domain, &sides, &centre, "mesh.max_level=5"], 0.02);
}
