//! A region that asks for a level of its own.

use stilla::{Case, Simulation};

/// In a liquid at rest nothing else asks for fine cells, so the leaves can be counted by hand.
#[test]
fn a_region_keeps_its_level_and_no_more() {
    let text = "Case(
        version: 1,
        domain: (geometry: Planar, min: [-1, 0], max: [0, 1]),
        mesh: (min_level: 3, max_level: 6, regions: [(min: [-1, 0], max: [-0.5, 1], level: 4)]),
        liquid: (density: 1, viscosity: 1),
        time: (end: 1, max_step: 0.05),
    )";
    let mut simulation = Simulation::new(&Case::parse(text, &[]).unwrap()).unwrap();
    let leaves = Some(f64::from(8 * 16 + 4 * 8));
    assert_eq!(simulation.value("cells"), leaves);
    simulation.advance_to(1.0).unwrap();
    assert_eq!(simulation.value("cells"), leaves);
}
