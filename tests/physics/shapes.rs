//! Ellipsoids, and shapes given by a formula.

use std::f64::consts::PI;

use crate::figure::{at_most, near, require};
use crate::run::{Run, case};

const ELLIPSE: &str = "Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [1, 1]),
    boundaries: (x_min: Periodic, x_max: Periodic),
    mesh: (max_level: 6),
    liquid: (density: 1, viscosity: 0.1),
    gas: (density: 1, viscosity: 0.1),
    surface_tension: 1,
    initial: (drops: [Ellipsoid(centre: [0.1, 0.5], radii: [0.3, 0.2])]),
    time: (end: 2),
)";

#[test]
fn an_ellipse_across_periodic_sides_becomes_a_circle() {
    let run = Run::to_end(&case(ELLIPSE, &[]), 1);
    let figures = [
        near("volume", run.first("liquid_volume"), 0.06 * PI, 1e-8),
        near("first perimeter", run.first("area"), 1.586_543_959, 3e-4),
        near("last perimeter", run.last("area"), 2.0 * PI * 0.06f64.sqrt(), 3e-4),
    ];
    require([&run], figures);
}

#[test]
fn a_speck_given_by_a_formula_is_found_in_a_large_box() {
    let speck = [
        "domain=(geometry: ThreeD, min: [0, 0, 0], max: [1, 1, 1])",
        "mesh=(min_level: 2, max_level: 10)",
        r#"initial.drops=[Formula("(x - 0.3)^2 + 2 * (y - 0.6)^2 + 8 * (z - 0.7)^2 < 1e-4")]"#,
    ];
    let run = Run::through(&case(ELLIPSE, &speck), &[]);
    let offsets = [("centroid_x", 0.3), ("centroid_y", 0.6), ("centroid_z", 0.7)]
        .map(|(name, exact)| at_most(name, (run.first(name) - exact).abs(), 1e-7));
    let volume = near("volume", run.first("liquid_volume"), PI / 3.0 * 1e-6, 1e-7);
    require([&run], offsets.into_iter().chain([volume]));
}

/// The pinned line is an ellipse, so the angle at rest varies along it.
#[test]
fn a_drop_pinned_on_an_ellipse_keeps_its_footprint() {
    let quarter = [
        "domain=(geometry: ThreeD, min: [0, 0, 0], max: [1, 1, 1])",
        "boundaries=(x_min: Wall(contact: Pinned), y_min: Symmetry, z_min: Symmetry)",
        "mesh.max_level=4",
        "initial.drops=[Ellipsoid(centre: [0, 0, 0], radii: [0.35, 0.8, 0.5])]",
    ];
    let run = Run::through(&case(ELLIPSE, &quarter), &[5.0]);
    let motion = 16.0 * run.error("contact_radius", |_| 0.4f64.sqrt());
    require([&run], [at_most("the line's motion, in cells", motion, 0.065)]);
}
