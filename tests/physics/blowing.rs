//! The momentum that the Stefan flow carries.

use crate::figure::{Figure, at_most, largest, near, require};
use crate::run::{Run, case};

/// A heavy drop evaporates in a stream at Re = 50 and Sc = 0.7, at 32 cells.
const DROP: &str = r#"Case(
    version: 1,
    domain: (geometry: Axisymmetric, min: [-6, 0], max: [10, 8]),
    boundaries: (x_min: Inflow(velocity: [1, 0]), x_max: Open, y_max: Open),
    mesh: (max_level: 8),
    model: (heat: true),
    liquid: (density: 1e4, viscosity: 1, heat_capacity: 1, conductivity: 1e3),
    gas: (density: 1, viscosity: 0.02, heat_capacity: 1, conductivity: 0.0285714),
    surface_tension: 10,
    species: [(name: "A", diffusivity: (gas: 0.0285714), equilibrium: Henry(2e4))],
    initial: (
        drops: [Sphere(centre: [0, 0], radius: 0.5)],
        liquid: (temperature: 1, mass_fractions: {"A": 1}),
        gas: (temperature: 2, velocity: [1, 0]),
    ),
    time: (end: 12),
)"#;

/// The drag coefficient and the Sherwood number are those of a rigid sphere with this transfer
/// number, by finite differences on a fitted grid.
fn blows_as_a_sphere(transfer_number: f64, drag: f64, sherwood: f64) -> (Run, [Figure; 2]) {
    let henry = 1e4 * (1.0 + transfer_number) / transfer_number;
    let drop = case(DROP, &[&format!("species.0.equilibrium=Henry({henry})")]);
    let run = Run::through(&drop, &[10.0, 12.0]);
    let slip = |time: f64| 1.0 - run.at(time, "velocity_x");
    let found = 4.0 / 3.0 * 1e4 * (slip(12.0).recip() - slip(10.0).recip()) / 2.0;
    let flux = run.last("transfer_rate_A") / run.last("area");
    let figures = [
        near(&format!("drag at B = {transfer_number}"), found, drag, 0.04),
        near("Sh", flux / (0.0285714 * transfer_number), sherwood, 0.04),
    ];
    (run, figures)
}

#[test]
fn evaporation_lowers_a_drop_s_drag() {
    let (run, figures) = blows_as_a_sphere(1.0, 1.3249, 3.43244);
    require([&run], figures);
}

#[test]
#[ignore = "the full form"]
fn faint_and_strong_blowing_have_their_drags() {
    for (transfer_number, drag, sherwood) in [(0.01, 1.57235, 5.36096), (3.0, 1.2059, 2.12998)] {
        let (run, figures) = blows_as_a_sphere(transfer_number, drag, sherwood);
        require([&run], figures);
    }
}

/// Gas slides over a heavy layer, whose wall's temperature makes it condense or evaporate.
const SHEAR: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, -0.5], max: [0.5, 15.5]),
    boundaries: (x_min: Periodic, x_max: Periodic, y_max: Open),
    mesh: (max_level: 4, min_level: 2),
    model: (heat: true),
    pressure: 1e5,
    liquid: (density: 1e4, viscosity: 1e3, heat_capacity: 1e-5, conductivity: 1),
    gas: (density: 1, viscosity: 1, heat_capacity: 1e-3, conductivity: 1e-3),
    surface_tension: 1,
    species: [(
        name: "A",
        molar_mass: 0.018,
        latent_heat: 1,
        equilibrium: Raoult(Antoine(a: 5, b: 1665.75, c: -40)),
    )],
    initial: (
        drops: [Layer(axis: Y, to: -0.002)],
        liquid: (temperature: 373.15, mass_fractions: {"A": 1}),
        gas: (temperature: 373.15, mass_fractions: {"A": 1}, velocity: [1, 0]),
    ),
    time: (end: 4),
    output: (probes: {"a": [0.25, 0.25], "b": [0.25, 1], "c": [0.25, 2], "d": [0.25, 4]}),
)"#;

#[test]
fn mass_that_crosses_takes_its_tangential_momentum_along() {
    // Ogata & Banks's solution at the probes, for a gas that leaves the surface at this speed.
    let profiles =
        [(-1.0, [0.2267, 0.6467, 0.8802, 0.9885]), (1.0, [0.0071, 0.0396, 0.1145, 0.3723])];
    for (speed, exact) in profiles {
        let wall = format!("boundaries.y_min=Wall(temperature: {})", 373.15 + 0.5 * speed);
        let start = format!(r#"initial.liquid.temperature="373.15 - ({speed}) * min(y, 0)""#);
        let run = Run::to_end(&case(SHEAR, &[&wall, &start]), 1);
        let found = ["a", "b", "c", "d"].map(|probe| run.last(&format!("{probe}_velocity_x")));
        let error = largest(found.into_iter().zip(exact).map(|(found, exact)| found - exact));
        require([&run], [at_most(&format!("error of the profile at V = {speed}"), error, 0.01)]);
    }
}
