//! Bubbles that rise under gravity.

use stilla::Simulation;

use crate::figure::{Figure, at_most, largest, near, require};
use crate::run::{Extras, Run, case, times};

/// The figures are those of Hysing et al., Int. J. Numer. Meth. Fluids 60 (2009).
#[test]
fn the_planar_bubble_matches_hysing() {
    let run = Run::to_end(&case("hysing-1", &[]), 150);
    require(
        [&run],
        [
            near("centroid", run.last("centroid_x"), 1.08175, 9e-4),
            near("velocity", run.last("velocity_x"), 0.1938, 0.0021),
            near("peak velocity", run.peak("velocity_x"), 0.24166, 0.0013),
            at_most("change of volume", run.drift("gas_volume"), 1e-6),
        ],
    );
}

/// Along the axis, one body takes f from one extreme to the other and back, and no further. Nor is
/// there any of it beyond two radii of its centroid.
fn fragments(simulation: &Simulation) -> Extras {
    let (centres, sizes) = (simulation.cell_centres(), simulation.cell_sizes());
    let f = simulation.field("f").unwrap();
    let mut axis: Vec<_> = (0..f.len()).filter(|&cell| centres[cell][1] < sizes[cell]).collect();
    axis.sort_by(|&a, &b| centres[a][0].total_cmp(&centres[b][0]));
    let variation: f64 = axis.windows(2).map(|pair| (f[pair[1]] - f[pair[0]]).abs()).sum();
    let [centroid, radius] = ["centroid_x", "radius"].map(|name| simulation.value(name).unwrap());
    let is_far =
        |&cell: &usize| (centres[cell][0] - centroid).hypot(centres[cell][1]) > 2.0 * radius;
    let stray = largest((0..f.len()).filter(is_far).map(|cell| f[cell] - f[axis[0]]));
    vec![("excess_variation", variation - 2.0), ("stray", stray)]
}

fn no_fragments(run: &Run) -> [Figure; 2] {
    [
        at_most("false bodies on the axis, in cells", run.peak("excess_variation"), 1e-6),
        at_most("false bodies far away, in cells", run.peak("stray"), 1e-6),
    ]
}

fn soluble_bubble(level: u32) -> Run {
    let bubble = case("rising-bubble", &[&format!("mesh.max_level={level}")]);
    Run::watching(&bubble, &times(3.0, 60), fragments)
}

/// The expected values are extrapolated from Basilisk's on three meshes.
#[test]
fn the_soluble_bubble_reaches_its_terminal_state() {
    let (coarse, run) = (soluble_bubble(8), soluble_bubble(9));
    let sherwood = run.last("sherwood_A");
    let figures = [
        near("Re", 2.0 * run.last("velocity_x") / 0.5029, 11.0, 0.009),
        near("Sh", sherwood, 4.0, 0.018),
        near("Sh at 26 cells", coarse.last("sherwood_A"), sherwood, 0.014),
    ];
    require([&coarse, &run], figures.into_iter().chain(no_fragments(&run)));
}

#[test]
#[ignore = "102 cells per diameter"]
fn the_sherwood_number_has_converged() {
    let (run, fine) = (soluble_bubble(9), soluble_bubble(10));
    let change = near("Sh at 102 cells", fine.last("sherwood_A"), run.last("sherwood_A"), 0.002);
    require([&run, &fine], [change].into_iter().chain(no_fragments(&fine)));
}

#[test]
fn a_falling_drop_leaves_nothing_on_the_axis() {
    let drop = [
        "mesh.max_level=8",
        "species=[]",
        "initial=(drops: [Sphere(centre: [16, 0], radius: 1)])",
        "liquid.viscosity=0.05",
        "gas.viscosity=0.002",
    ];
    let run = Run::watching(&case("rising-bubble", &drop), &times(1.2, 24), fragments);
    require([&run], no_fragments(&run));
}

fn agrees_with_axisymmetry(level: u32, overrides: &[&str], bounds: [f64; 2]) {
    let mesh = format!("mesh.max_level={level}");
    let revolved = Run::through(&case("rising-bubble", &[&mesh]), &times(1.0, 20));
    let run = Run::through(&case("rising-bubble-3d", overrides), &times(1.0, 20));
    let figures = [("velocity_x", bounds[0]), ("sherwood_A", bounds[1])]
        .map(|(name, bound)| near(name, run.last(name), revolved.last(name), bound));
    require([&run, &revolved], figures);
}

#[test]
fn a_quarter_of_the_3d_bubble_agrees_with_axisymmetry_at_13_cells() {
    let quarter = [
        "domain.min=[0, 0, 0]",
        "boundaries=(y_min: Symmetry, z_min: Symmetry)",
        "mesh=(max_level: 6, min_level: 3)",
    ];
    agrees_with_axisymmetry(7, &quarter, [0.015, 0.0075]);
}

#[test]
#[ignore = "a whole bubble in 3D"]
fn the_3d_bubble_agrees_with_axisymmetry() {
    agrees_with_axisymmetry(8, &[], [0.006, 0.0016]);
}

/// At a Bond number of 0.01, its buoyancy is as weak as the errors in its surface tension.
#[test]
fn a_small_slow_bubble_does_not_stick_to_the_mesh() {
    let small = r#"Case(
        version: 1,
        domain: (geometry: Axisymmetric, min: [0, 0], max: [2.5e-3, 1.25e-3]),
        mesh: (max_level: 6),
        gravity: [-9.81, 0],
        liquid: (density: 1000, viscosity: 1e-3),
        gas: (density: 1.8, viscosity: 7e-5),
        surface_tension: 0.07,
        initial: (bubbles: [Sphere(centre: [6e-4, 0], radius: 1.3e-4)]),
        time: (end: 0.025),
    )"#;
    let run = Run::through(&case(small, &[]), &[0.015, 0.025]);
    let speed = (run.last("centroid_x") - run.at(0.015, "centroid_x")) / 0.01;
    // The terminal speed for the drag 16 (1 + 0.15 Re^0.687) / Re of a clean bubble.
    require([&run], [near("speed", speed, 0.0332, 0.04)]);
}
