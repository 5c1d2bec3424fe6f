//! The library's interface, as a program meets it.

use std::f64::consts::TAU;

use stilla::{Case, Simulation};

fn static_bubble() -> Simulation {
    Simulation::new(&Case::load("static-bubble", &["mesh.max_level=6"]).unwrap()).unwrap()
}

#[test]
fn fields_centres_and_sizes_describe_the_same_cells() {
    let simulation = static_bubble();
    let (centres, sizes) = (simulation.cell_centres(), simulation.cell_sizes());
    let (liquid, levels) = (simulation.field("f").unwrap(), simulation.field("level").unwrap());
    let mut gas_volume = 0.0;
    for (cell, size) in sizes.iter().enumerate() {
        assert_eq!(size * levels[cell].exp2(), 10.0);
        gas_volume += (1.0 - liquid[cell]) * TAU * centres[cell][1] * size * size;
    }
    let mirrored = 2.0 * gas_volume;
    assert!((mirrored / simulation.value("gas_volume").unwrap() - 1.0).abs() < 1e-12);
    assert_eq!(simulation.field("velocity").unwrap().len(), 3 * sizes.len());
    assert_eq!((simulation.field("colour"), simulation.value("colour")), (None, None));
}

#[test]
fn the_clock_lands_exactly_and_never_runs_backwards() {
    let mut simulation = static_bubble();
    simulation.advance_to(0.03).unwrap();
    let steps = simulation.value("step");
    for past in [0.03, 0.01, f64::NAN] {
        simulation.step(past).unwrap();
        simulation.advance_to(past).unwrap();
    }
    assert_eq!((simulation.time(), simulation.value("step")), (0.03, steps));
}
