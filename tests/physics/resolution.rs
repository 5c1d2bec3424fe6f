//! `keep_resolution`: the finest level follows the body's size.

use stilla::Simulation;

use crate::figure::{Figure, at_least, at_most, near, require};
use crate::run::{Extras, Run, case, times};

/// A drop that evaporates by the d² law, and is gone at t = 1000 / (2 ln 2) = 721.
const DROP: &str = r#"Case(
    version: 1,
    domain: (geometry: Axisymmetric, min: [0, 0], max: [4, 4]),
    boundaries: (x_min: Symmetry, x_max: Open, y_max: Open),
    far_field: (centre: [0, 0], radius: 4, condition: Unbounded),
    mesh: (max_level: 6, keep_resolution: true),
    model: (flow: Stefan),
    liquid: (density: 1000),
    gas: (density: 1),
    species: [(name: "A", diffusivity: (gas: 1), equilibrium: Henry(2000))],
    initial: (drops: [Sphere(centre: [0, 0], radius: 1)], liquid: (mass_fractions: {"A": 1})),
    time: (end: 720),
)"#;

fn cells_per_radius(simulation: &Simulation) -> Extras {
    let size = simulation.cell_sizes().into_iter().fold(f64::MAX, f64::min);
    let radius = simulation.row().into_iter().find(|(name, _)| name == "radius").unwrap().1;
    vec![("cells_per_radius", radius / size)]
}

fn keeps_its_cells(run: &Run) -> [Figure; 2] {
    let (cells, first) = (run.column("cells_per_radius"), run.first("cells_per_radius"));
    [
        at_least("fewest cells", cells.iter().copied().fold(f64::MAX, f64::min) / first, 0.66),
        at_most("most cells", run.peak("cells_per_radius") / first, 1.51),
    ]
}

#[test]
fn a_drop_keeps_its_cells_as_it_shrinks_tenfold() {
    let rows = [300.0, 500.0, 600.0, 660.0, 690.0, 705.0, 710.0];
    let run = Run::watching(&case(DROP, &[]), &rows, cells_per_radius);
    let square = |time: f64| run.at(time, "radius").powi(2);
    let slope = (square(690.0) - square(710.0)) / 20.0;
    let law = near("slope of R² at the end", slope, 2e-3 * 2f64.ln(), 0.02);
    let small = at_most("last radius", run.last("radius"), 0.125);
    require([&run], keeps_its_cells(&run).into_iter().chain([law, small]));
}

#[test]
fn a_quarter_drop_in_3d_keeps_its_cells() {
    let solid = [
        "domain=(geometry: ThreeD, min: [0, 0, 0], max: [4, 4, 4])",
        "boundaries=(x_min: Symmetry, y_min: Symmetry, z_min: Symmetry, x_max: Open, y_max: Open, z_max: Open)",
        "far_field=(centre: [0, 0, 0], radius: 4, condition: Unbounded)",
        "initial.drops.0.centre=[0, 0, 0]",
        "mesh=(max_level: 5, min_level: 2, keep_resolution: true)",
    ];
    let run = Run::watching(&case(DROP, &solid), &[300.0, 450.0], cells_per_radius);
    let slope = (run.at(300.0, "radius").powi(2) - run.last("radius").powi(2)) / 150.0;
    let law = near("slope of R²", slope, 2e-3 * 2f64.ln(), 0.04);
    require([&run], keeps_its_cells(&run).into_iter().chain([law]));
}

#[test]
fn a_growing_drop_gives_up_its_finest_levels() {
    let condensing = [
        "domain.max=[16, 16]",
        "far_field.radius=16",
        "mesh.max_level=9",
        "initial.drops.0.radius=0.5",
        r#"initial.gas=(mass_fractions: {"A": 0.75})"#,
    ];
    let run =
        Run::watching(&case(DROP, &condensing), &times(2400.0, 12), cells_per_radius).swelling();
    let slope = (run.last("radius").powi(2) - run.at(1200.0, "radius").powi(2)) / 1200.0;
    let law = near("slope of R²", slope, 2e-3 * 2f64.ln(), 0.04);
    // It has grown fiftyfold, so its last volume is the measure.
    let gained = run.last("liquid_volume") - run.first("liquid_volume");
    let volume = near("volume gained", gained, run.last("volume_by_transfer"), 1e-7);
    let large = at_least("last radius", run.last("radius"), 1.8);
    require([&run], keeps_its_cells(&run).into_iter().chain([law, large, volume]));
}
