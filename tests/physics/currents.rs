//! Small bodies at rest feed no currents, wherever they lie on the mesh.

use crate::figure::{at_most, largest, require};
use crate::run::{Run, case};

const CELL: f64 = 2e-5;

/// A bubble at a seeded place in a box just large enough, strained at first by a speed `kick`. In 3D
/// the box holds a quarter of it.
fn bubble(geometry: &str, cells: f64, kick: f64, end: f64, rng: &mut fastrand::Rng) -> Run {
    let level = if cells < 12.6 { 4 } else { 5 };
    let (side, radius) = (CELL * f64::from(1 << level), 0.5 * CELL * cells);
    let [x, y] = [(); 2].map(|()| 0.5 * side + CELL * (rng.f64() - 0.5));
    let (half, rate) = (0.5 * side, kick / radius);
    let along = format!(r#""{rate}*(x - {x})""#);
    let (max, centre, level, velocity) = match geometry {
        "Planar" => (vec![side; 2], vec![x, y], level, format!(r#""{rate}*({y} - y)""#)),
        "Axisymmetric" => (vec![side, half], vec![x, 0.0], level - 1, format!(r#""-{rate}*y/2""#)),
        _ => (vec![side, half, half], vec![x, 0.0, 0.0], level - 1, format!(r#""-{rate}*y", 0"#)),
    };
    let (zero, state) = (vec![0; max.len()], format!("(velocity: [{along}, {velocity}])"));
    let text = format!(
        "Case(
            version: 1,
            domain: (geometry: {geometry}, min: {zero:?}, max: {max:?}),
            boundaries: (x_min: Open, x_max: Inflow(velocity: {zero:?})),
            mesh: (max_level: {level}),
            liquid: (density: 1000, viscosity: 1e-3),
            gas: (density: 1.2, viscosity: 1.8e-5),
            surface_tension: 0.07,
            initial: (
                bubbles: [Sphere(centre: {centre:?}, radius: {radius})],
                liquid: {state},
                gas: {state},
            ),
            time: (end: {end}),
        )"
    );
    Run::to_end(&case(&text, &[]), 20)
}

/// At `count` seeded diameters, spread over a range of cells.
fn comes_to_rest(
    geometry: &str,
    [least, most]: [f64; 2],
    count: u32,
    [kick, end, bound]: [f64; 3],
) {
    let mut rng = fastrand::Rng::with_seed(6);
    let (runs, figures): (Vec<_>, Vec<_>) = (0..count)
        .map(|index| {
            let cells = least + (most - least) * (f64::from(index) + rng.f64()) / f64::from(count);
            let run = bubble(geometry, cells, kick, end, &mut rng);
            let speed = largest(run.column("max_speed").into_iter().rev().take(3));
            (run, at_most(&format!("{geometry}, {cells:.1} cells: speed"), speed, bound))
        })
        .unzip();
    require(&runs, figures);
}

#[test]
fn a_shaken_bubble_of_8_to_12_cells_comes_to_rest() {
    for geometry in ["Planar", "Axisymmetric"] {
        comes_to_rest(geometry, [8.0, 12.0], 3, [0.02, 0.02, 1e-3]);
    }
}

#[test]
fn a_shaken_bubble_of_12_cells_calms_down_in_3d() {
    comes_to_rest("ThreeD", [12.0, 12.5], 1, [0.02, 0.004, 1e-2]);
}

#[test]
#[ignore = "a hundred runs"]
fn bubbles_of_8_to_24_cells_rest() {
    for geometry in ["Planar", "Axisymmetric"] {
        comes_to_rest(geometry, [8.0, 24.0], 50, [0.0, 0.02, 1e-3]);
    }
}

#[test]
#[ignore = "thousands of steps in 3D"]
fn bubbles_of_12_to_20_cells_rest_in_3d() {
    comes_to_rest("ThreeD", [12.0, 20.0], 4, [0.0, 0.02, 1e-2]);
}

/// At an Ohnesorge number of 6 a small torque soon turns a drop, and its gas hardly brakes it.
#[test]
fn a_very_viscous_drop_rounds_itself_and_does_not_spin() {
    let drop = "Case(
        version: 1,
        domain: (geometry: Planar, min: [0, 0], max: [1, 1]),
        mesh: (max_level: 5),
        liquid: (density: 1, viscosity: 3),
        gas: (density: 1e-3, viscosity: 3e-4),
        surface_tension: 1,
        initial: (drops: [Ellipsoid(centre: [0.51, 0.48], radii: [0.28, 0.24])]),
        time: (end: 40),
    )";
    let run = Run::to_end(&case(drop, &[]), 10);
    require([&run], [at_most("speed over σ/μ", run.last("max_speed") * 3.0, 0.01)]);
}
