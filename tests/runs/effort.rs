//! How many iterations the coupled scalars take.

use crate::Desk;

/// Species, heat and the Stefan flow are all coupled here, and the gas is stiff. It takes 21 a step,
/// and 31 if the cycles do not see each other and the leaves share none of their residuals.
#[test]
fn a_mixture_drop_takes_few_iterations() {
    let desk = Desk::new();
    let settings = ["--set", "mesh.max_level=8", "--set", "time.end=0.1", "--threads", "1"];
    desk.stilla(&[&["run", "ethanol-isooctane-y35", "--out", "out"], &settings[..]].concat(), 0);
    let summary = desk.summary();
    let iterations = summary["solver_iterations"]["scalars"].as_f64().unwrap();
    let per_step = iterations / summary["steps"].as_f64().unwrap();
    assert!(per_step < 24.0, "{per_step}");
}
