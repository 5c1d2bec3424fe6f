//! Tension that varies along the interface.

use std::f64::consts::PI;

use crate::figure::{Figure, at_least, at_most, near, require};
use crate::run::{Run, case};

/// `thermocapillary-drop`, and its mean speed once steady over that of Young, Goldstein & Block.
fn migration(overrides: &[&str], [inside, outside]: [f64; 2], end: f64) -> (Run, f64) {
    let fluids = [("liquid", inside), ("gas", outside)].map(|(phase, viscosity)| {
        [format!("{phase}.viscosity={viscosity}"), format!("{phase}.density={viscosity}")]
    });
    let all: Vec<&str> =
        fluids.iter().flatten().map(String::as_str).chain(overrides.iter().copied()).collect();
    let run = Run::through(&case("thermocapillary-drop", &all), &[0.5 * end, end]);
    let speed = (run.last("centroid_x") - run.at(0.5 * end, "centroid_x")) / (0.5 * end);
    (run, speed / (2.0 / 3.0 * 0.06 / (3.0 * inside + 2.0 * outside)))
}

#[test]
fn a_warmed_drop_migrates_as_young_goldstein_and_block_found() {
    // The reference has no walls. Those of the case's own box slow the drop by 0.12%.
    let wide = "domain=(geometry: Axisymmetric, min: [-16, 0], max: [16, 16])";
    let walls = "boundaries=(x_min: Wall(temperature: 284), x_max: Wall(temperature: 316))";
    let on_level =
        |level| migration(&[wide, walls, &format!("mesh.max_level={level}")], [1.0; 2], 30.0);
    let [(coarse, at_8), (fine, at_16)] = [7, 8].map(on_level);
    let gain = ((at_8 - 1.0) / (at_16 - 1.0)).abs();
    require(
        [&coarse, &fine],
        [
            near("speed at 8 cells per radius", at_8, 1.0, 0.022),
            near("speed at 16", at_16, 1.0, 0.0075),
            at_least("fall of the error", gain, 2.0),
        ],
    );
}

#[test]
#[ignore = "the full form"]
fn the_migration_converges_further() {
    let (run, speed) = migration(&["mesh.max_level=8"], [1.0; 2], 30.0);
    require([&run], [near("speed at 32 cells per radius", speed, 1.0, 0.0012)]);
}

#[test]
fn unequal_viscosities_change_the_migration() {
    for viscosities in [[1.0, 0.5], [0.5, 1.0]] {
        let (run, speed) = migration(&[], viscosities, 30.0);
        require([&run], [near(&format!("speed for {viscosities:?}"), speed, 1.0, 0.015)]);
    }
}

#[test]
fn a_thin_drop_migrates_through_a_viscous_fluid_in_long_steps() {
    // Viscosity crosses nine cells in a step, which must not smooth the pressure.
    let lighter = ["liquid.density=0.0016", "gas.density=0.1"];
    let (run, speed) = migration(&lighter, [1.0 / 60.0, 1.0], 16.0);
    require([&run], [near("speed", speed, 1.0, 0.04)]);
}

#[test]
fn a_viscous_drop_migrates_through_a_thin_gas() {
    // Its drag is so small that any net force from the errors of tension would show.
    let lighter = ["liquid.density=0.2", "gas.density=0.0033"];
    let (run, speed) = migration(&lighter, [1.0, 1.0 / 60.0], 30.0);
    require([&run], [near("speed", speed, 1.0, 0.02)]);
}

/// A quarter of the drop, which migrates along x.
fn migrates_in_3d(level: u32, bound: f64) {
    let overrides = [
        "domain=(geometry: ThreeD, min: [-8, 0, 0], max: [8, 8, 8])",
        "boundaries.y_min=Symmetry",
        "boundaries.z_min=Symmetry",
        "initial.drops=[Sphere(centre: [0, 0, 0], radius: 1)]",
        "mesh.min_level=3",
        &format!("mesh.max_level={level}"),
    ];
    let (run, speed) = migration(&overrides, [1.0; 2], 12.0);
    require([&run], [near("speed", speed, 1.0, bound)]);
}

#[test]
fn a_warmed_drop_migrates_in_3d() {
    migrates_in_3d(6, 0.0085);
}

#[test]
#[ignore = "the full form"]
fn a_warmed_drop_migrates_in_3d_at_16_cells_per_radius() {
    migrates_in_3d(7, 0.013);
}

#[test]
fn a_cylinder_migrates_up_a_gradient_of_composition() {
    let overrides = [
        "domain=(geometry: Planar, min: [-16, 0], max: [16, 16])",
        "boundaries=(y_min: Symmetry)",
        "mesh.max_level=8",
        "liquid.density=0.1",
        "gas.density=0.1",
        "model=(volume_change: false)",
        r#"species=[(name: "A", diffusivity: (liquid: 0.5, gas: 0.5), equilibrium: Henry(1))]"#,
        r#"surface_tension="3.5 - 5 * Y_A""#,
        "initial.temperature=300",
        r#"initial.liquid.mass_fractions.A="0.5 + 0.012 * x""#,
        r#"initial.gas.mass_fractions.A="0.5 + 0.012 * x""#,
    ];
    let run = Run::through(&case("thermocapillary-drop", &overrides), &[15.0]);
    // In the plane the speed is R |∇σ| / (4 (μ + μ')).
    require([&run], [near("speed", run.last("velocity_x"), 0.06 / 8.0, 0.009)]);
}

/// Half a wavelength of a pool under a gas 60 times less viscous, between walls.
const POOL: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [1, 1]),
    boundaries: (x_min: Symmetry, x_max: Symmetry, y_min: Wall(), y_max: Wall()),
    mesh: (max_level: 5),
    liquid: (density: 1, viscosity: 0.06),
    gas: (density: 0.001, viscosity: 0.001),
    surface_tension: "0.1 - 1e-5 * cos(pi * x)",
    initial: (drops: [Layer(axis: Y, to: 0.5)]),
    time: (end: 10),
)"#;

/// The surface's shear stress per speed, for Stokes flow of wavenumber π in a layer on a wall.
fn resistance(viscosity: f64, depth: f64) -> f64 {
    let z = PI * depth;
    viscosity * PI * ((2.0 * z).sinh() - 2.0 * z) / (z.sinh().powi(2) - z * z)
}

#[test]
fn a_pool_under_a_thin_gas_has_the_exact_surface_speed() {
    let (mut runs, mut figures) = (Vec::new(), Vec::<Figure>::new());
    // The mean viscosity is of first order. The surface lies on a face, or within the cells.
    for (level, bound) in [(5, 0.03), (6, 0.015)] {
        for share in [0.0, 0.5] {
            let depth = 0.5 + share / f64::from(1 << level);
            let overrides = [
                format!("mesh.max_level={level}"),
                format!("initial.drops=[Layer(axis: Y, to: {depth})]"),
                format!(r#"output.probes={{"surface": [0.5, {}]}}"#, depth - 1e-4),
            ];
            let run = Run::to_end(&case(POOL, &overrides.each_ref().map(String::as_str)), 1);
            let exact = 1e-5 * PI / (resistance(0.06, depth) + resistance(0.001, 1.0 - depth));
            let what = format!("speed over {} cells", depth * f64::from(1 << level));
            figures.push(near(&what, run.last("surface_velocity_x"), exact, bound));
            figures.push(at_most("largest speed over it", run.last("max_speed") / exact, 1.02));
            runs.push(run);
        }
    }
    require(&runs, figures);
}

/// A pool heated from below, with a faint ripple of temperature.
const HEATED_POOL: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [1, 1]),
    boundaries: (y_min: Wall(temperature: 3), y_max: Wall(temperature: 1)),
    mesh: (max_level: 5),
    model: (heat: true),
    liquid: (density: 1, viscosity: 0.005, heat_capacity: 1, conductivity: 0.001),
    gas: (density: 1, viscosity: 0.005, heat_capacity: 1, conductivity: 0.001),
    initial: (
        drops: [Layer(axis: Y, to: 0.5)],
        temperature: "3 - 2 * y + 1e-4 * cos(pi * x) * sin(pi * y)",
    ),
    time: (end: 1),
)"#;

#[test]
fn a_stable_marangoni_loop_stays_stable_between_exchanges() {
    // Tension that rises with temperature opposes the ripple, however steeply it does.
    let pool = case(HEATED_POOL, &[r#"surface_tension="0.01 * T""#]);
    let run = Run::through(&pool, &[2.0, 150.0]);
    let left = run.last("max_speed") / run.at(2.0, "max_speed");
    require([&run], [at_most("speed left", left, 0.1)]);
}
