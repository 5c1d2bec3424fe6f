//! Water and its own vapour, where heat alone sets the flux: three similarity solutions.

use crate::figure::{Figure, at_most, largest, require};
use crate::run::{Run, case};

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
    require([&run], [similarity_error(&run, "gas_volume", 0.1, 0.01)]);
}

fn boils(overrides: &[&str], bound: f64) {
    let run = Run::to_end(&case("boiling-bubble", overrides), 10);
    require([&run], [similarity_error(&run, "radius", 3.283064e-4, bound)]);
}

#[test]
fn a_vapour_bubble_grows_as_scriven_found() {
    boils(&[], 0.01);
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
