//! A gas diffusing out of a fixed bubble, against the exact solution.

use crate::figure::{at_most, largest, order, require};
use crate::run::{Run, case};
use crate::table::Table;

/// The run, and the worse probe's largest error relative to its range.
fn compare(reference: &str, overrides: &[&str]) -> (Run, f64) {
    let exact = Table::reference(reference);
    let run = Run::through(&case("static-bubble", overrides), &exact.column("time"));
    // Neither probe passes back through its initial value, so that is one end of its range.
    let errors = [("inside_c_A", 1.0), ("outside_c_A", 0.0)]
        .map(|(probe, initial)| run.distance(&exact, probe) / exact.error(probe, |_| initial));
    (run, largest(errors))
}

fn converges(reference: &str, henry: f64, bound: f64) {
    let law = format!("species.0.equilibrium=Henry({henry})");
    let results =
        [6, 7, 8].map(|level| compare(reference, &[&law, &format!("mesh.max_level={level}")]));
    let errors = results.each_ref().map(|(_, error)| *error);
    require(
        results.iter().map(|(run, _)| run),
        [at_most("error at 51 cells per diameter", errors[2], bound), order("error", errors, 1.8)],
    );
}

#[test]
fn a_sparingly_soluble_gas_converges_to_the_exact_solution() {
    converges("static-bubble", 0.001, 0.005);
}

#[test]
fn a_very_soluble_gas_converges_to_the_exact_solution() {
    converges("static-bubble-soluble", 5.0, 0.0022);
}

#[test]
fn it_agrees_in_3d_at_26_cells() {
    let octant = [
        "domain=(geometry: ThreeD, min: [0, 0, 0], max: [10, 10, 10])",
        "boundaries.y_min=Symmetry",
        "boundaries.z_min=Symmetry",
        "boundaries.z_max=Open",
        "initial.bubbles.0=Sphere(centre: [0, 0, 0], radius: 1)",
        r#"output.probes={"inside": [0.3, 0.24, 0.32], "outside": [0.9, 0.72, 0.96]}"#,
        "mesh.max_level=7",
    ];
    let (run, error) = compare("static-bubble", &octant);
    require([&run], [at_most("error", error, 0.013)]);
}
