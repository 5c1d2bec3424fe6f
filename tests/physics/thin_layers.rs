//! Boundary layers that are thinner than a cell, at rest, in a flow and with reactions.

use std::f64::consts::PI;

use stilla::Simulation;

use crate::figure::{Figure, at_least, at_most, largest, near, require};
use crate::run::{Extras, Run, case, times};
use crate::table::Table;

/// A sphere of unit radius and unit saturation, at 16 cells per diameter.
const AT_REST: &str = r#"Case(
    version: 1,
    domain: (geometry: Axisymmetric, min: [0, 0], max: [8, 8]),
    boundaries: (x_min: Symmetry, x_max: Open, y_max: Open),
    mesh: (max_level: 6),
    model: (flow: Still, volume_change: false),
    species: [(name: "A", diffusivity: (liquid: 1, gas: 100), equilibrium: Henry(1e-6))],
    initial: (bubbles: [Sphere(centre: [0, 0], radius: 1)], gas: (concentrations: {"A": 1e6})),
    time: (end: 1),
)"#;

/// A 0.5 mm air bubble in water, at 26 cells per diameter. Its saturation is one.
const RISING: &str = r#"Case(
    version: 1,
    domain: (geometry: Axisymmetric, min: [0, 0], max: [0.01, 0.005]),
    boundaries: (x_min: Open, x_max: Inflow(velocity: [0, 0])),
    mesh: (max_level: 8),
    model: (frame: Body, volume_change: false),
    gravity: [-9.81, 0],
    liquid: (density: 1000, viscosity: 1e-3),
    gas: (density: 1.2, viscosity: 1.8e-5),
    surface_tension: 0.0728,
    species: [(name: "A", diffusivity: (liquid: 2e-9, gas: 2e-5), equilibrium: Henry(0.032))],
    initial: (bubbles: [Sphere(centre: [0.007, 0], radius: 2.5e-4)], gas: (concentrations: {"A": 31.25})),
    time: (end: 0.04),
)"#;

fn extremes(simulation: &Simulation) -> Extras {
    let values = simulation.field("c_liquid_A").unwrap();
    let beyond = |excess: fn(f64) -> f64| values.iter().map(|&c| excess(c)).fold(0.0, f64::max);
    let warnings = simulation.warnings().len() as f64;
    vec![("below_zero", beyond(|c| -c)), ("above_one", beyond(|c| c - 1.0)), ("warnings", warnings)]
}

/// For a run that [`extremes`] has watched. The solver's tolerance is 1e-4 of the range.
fn sound(run: &Run) -> [Figure; 3] {
    [
        at_most("below zero", run.peak("below_zero"), 1e-4),
        at_most("above saturation", run.peak("above_one"), 0.01),
        at_most("warnings", run.last("warnings"), 0.0),
    ]
}

/// The largest relative error of the flux per area, after the first row.
fn flux_error(run: &Run, area: f64, exact: impl Fn(f64) -> f64) -> f64 {
    let rows = run.column("time").into_iter().zip(run.column("transfer_rate_A")).skip(1);
    largest(rows.map(|(time, rate)| -rate / (area * exact(time)) - 1.0))
}

/// From a layer of a fiftieth of a cell to one of ten cells.
fn growing_times() -> Vec<f64> {
    (0..32).map(|index| 1.5e-6 * 1.5f64.powi(index)).collect()
}

#[test]
fn a_sphere_at_rest_has_the_exact_flux_through_the_hand_over() {
    let run = Run::watching(&case(AT_REST, &[]), &growing_times(), extremes);
    let error = flux_error(&run, 4.0 * PI, |time| 1.0 + (PI * time).sqrt().recip());
    require([&run], [at_most("flux", error, 0.04)].into_iter().chain(sound(&run)));
}

#[test]
fn a_cylinder_at_rest_has_the_exact_flux() {
    let planar = case(AT_REST, &["domain.geometry=Planar", "boundaries.y_min=Symmetry"]);
    let run = Run::watching(&planar, &growing_times()[..28], extremes);
    // The series for short times, of Carslaw and Jaeger.
    let exact =
        |time: f64| (PI * time).sqrt().recip() + 0.5 - 0.25 * (time / PI).sqrt() + time / 8.0;
    require(
        [&run],
        [at_most("flux", flux_error(&run, 2.0 * PI, exact), 0.04)].into_iter().chain(sound(&run)),
    );
}

#[test]
fn the_facets_show_the_thickness_and_the_key_turns_the_layer_off() {
    let time = 1e-4;
    let [with, without] = ["model.thin_layers=true", "model.thin_layers=false"].map(|key| {
        let mut simulation = Simulation::new(&case(AT_REST, &[key])).unwrap();
        simulation.advance_to(time).unwrap();
        simulation
    });
    let thicknesses = with.facet_field("layer_liquid_A").unwrap().into_iter();
    let error = largest(thicknesses.map(|thickness| thickness / (2.0 * time.sqrt()) - 1.0));
    let rate = |simulation: &Simulation| simulation.value("transfer_rate_A").unwrap();
    assert_eq!(with.subgrid_shares()[0], ("A in liquid".to_owned(), 1.0));
    assert!(without.subgrid_shares().is_empty());
    let figures = [
        at_most("thickness", error, 1e-6),
        at_most("the mesh's flux, over the layer's", rate(&without) / rate(&with), 0.3),
    ];
    require([], figures);
}

#[test]
fn a_first_order_reaction_enhances_the_flux_at_any_rate() {
    for thiele in [1.0, 2.0, 3.0, 4.0, 6.0, 10.0, 30.0, 100.0, 1000.0f64] {
        let source = format!(r#"species.0.source=(liquid: "-{} * c_A")"#, thiele * thiele);
        let run = Run::watching(&case(AT_REST, &[&source]), &[8.0 / (thiele * thiele)], extremes);
        let sherwood =
            near("Sh", -run.last("transfer_rate_A") / (2.0 * PI), 2.0 * (1.0 + thiele), 0.04);
        require([&run], [sherwood].into_iter().chain(sound(&run)));
    }
}

/// CO2 in caustic soda of so many mol/m³, against the table's column of that name.
fn caustic(hydroxide: u32, level: u32) -> (Run, f64) {
    let settings = [
        "domain.max=[8e-4, 8e-4]",
        &format!("mesh.max_level={level}"),
        "initial.bubbles.0.radius=2e-4",
        r#"species=[
            (name: "A", diffusivity: (liquid: 1.9e-9, gas: 1e-5), equilibrium: Henry(1e-6),
             source: (liquid: "-8.5 * c_A * c_B")),
            (name: "B", diffusivity: (liquid: 5.3e-9), equilibrium: NonVolatile,
             source: (liquid: "-17 * c_A * c_B")),
        ]"#,
        r#"initial.gas.concentrations={"A": 34e6}"#,
        &format!(r#"initial.liquid=(concentrations: {{"B": {hydroxide}}})"#),
    ];
    let (reference, column) = (Table::reference("caustic-bubble"), format!("sherwood_{hydroxide}"));
    let times = reference.column("time");
    let run = Run::watching(&case(AT_REST, &settings), &times, extremes);
    let error = |&time: &f64| run.at(time, "sherwood_A") / reference.at(time, &column) - 1.0;
    let error = largest(times.iter().map(error));
    (run, error)
}

#[test]
fn a_second_reactant_slows_the_flux_as_it_is_used() {
    let (run, error) = caustic(1000, 6);
    require([&run], [at_most("Sh", error, 0.02), at_most("warnings", run.last("warnings"), 0.0)]);
}

#[test]
fn a_second_reactant_that_runs_out_is_named() {
    let (run, error) = caustic(200, 6);
    require([&run], [at_most("Sh", error, 0.1), at_least("warnings", run.last("warnings"), 1.0)]);
}

#[test]
#[ignore = "128 cells per diameter"]
fn a_second_reactant_acts_alike_where_the_mesh_resolves_it() {
    let (run, error) = caustic(1000, 8);
    require([&run], [at_most("Sh", error, 0.04)]);
}

/// Of a clean spherical bubble, by a parabola in the logarithms through the three nearest rows.
fn clean_sherwood(reynolds: f64, schmidt: u32) -> f64 {
    let table = Table::reference("clean-bubble");
    let rows =
        table.column("reynolds").into_iter().zip(table.column(&format!("sherwood_sc_{schmidt}")));
    let mut points: Vec<_> =
        rows.map(|(re, sherwood)| ((re / reynolds).ln(), sherwood.ln())).collect();
    points.sort_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
    let term = |&(own, value): &(f64, f64)| {
        let others = points[..3].iter().filter(|other| other.0 != own);
        value * others.map(|other| other.0 / (other.0 - own)).product::<f64>()
    };
    points[..3].iter().map(term).sum::<f64>().exp()
}

/// The bubble gives off one tracer for each Schmidt number, named by it; A is the last.
fn rises_as_a_clean_bubble(settings: &[&str], schmidts: &[u32], bound: f64) {
    let name = |schmidt: u32| if schmidt == 500 { "A".to_owned() } else { format!("S{schmidt}") };
    let species = |&schmidt: &u32| {
        let (name, diffusivity) = (name(schmidt), 1e-6 / f64::from(schmidt));
        format!(
            r#"(name: "{name}", diffusivity: (liquid: {diffusivity}, gas: 2e-5), equilibrium: Henry(1e-3)),"#
        )
    };
    let amount = |&schmidt: &u32| format!(r#""{}": 1e3,"#, name(schmidt));
    let tracers = [
        format!("species=[{}]", String::from_iter(schmidts.iter().map(species))),
        format!(
            "initial.gas.concentrations={{{}}}",
            String::from_iter(schmidts.iter().map(amount))
        ),
    ];
    let bubble = case(RISING, &[settings, &[&tracers[0], &tracers[1]]].concat());
    let run = Run::watching(&bubble, &times(bubble.end_time(), 8), extremes);
    let speeds = run.names.iter().filter(|name| name.starts_with("velocity_"));
    let reynolds = 500.0 * speeds.map(|name| run.last(name)).fold(0.0, f64::hypot);
    let sherwood = |&schmidt: &u32| {
        let what = format!("at Re = {reynolds:.1} and Sc = {schmidt}, Sh");
        let own = run.last(&format!("sherwood_{}", name(schmidt)));
        near(&what, own, clean_sherwood(reynolds, schmidt), bound)
    };
    require([&run], schmidts.iter().map(sherwood).chain(sound(&run)));
}

#[test]
fn a_bubble_in_water_has_its_flux_at_13_cells() {
    rises_as_a_clean_bubble(&["mesh.max_level=7"], &[1, 10, 100, 500], 0.07);
}

#[test]
#[ignore = "10,000 capillary steps"]
fn a_bubble_in_water_has_its_flux_at_26_cells() {
    rises_as_a_clean_bubble(&[], &[1, 10, 100, 500], 0.04);
}

#[test]
#[ignore = "28,000 capillary steps"]
fn a_bubble_in_water_has_its_flux_at_51_cells() {
    rises_as_a_clean_bubble(&["mesh.max_level=9"], &[1, 10, 100, 500], 0.04);
}

#[test]
#[ignore = "2,000 steps in 3D"]
fn a_bubble_that_rises_obliquely_has_its_flux_in_3d() {
    // A lower tension halves the steps, and leaves the Weber number under 0.25.
    let oblique = [
        "domain=(geometry: ThreeD, min: [0, 0, 0], max: [4e-3, 4e-3, 4e-3])",
        "boundaries=(x_min: Open, y_min: Open, z_min: Open, x_max: Inflow(velocity: [0, 0, 0]),
            y_max: Inflow(velocity: [0, 0, 0]), z_max: Inflow(velocity: [0, 0, 0]))",
        "mesh.max_level=7",
        "gravity=[-8.409, -4.204, -2.803]",
        "surface_tension=0.02",
        "initial.bubbles.0.centre=[2.3e-3, 2.2e-3, 2.1e-3]",
        "time.end=0.025",
    ];
    rises_as_a_clean_bubble(&oblique, &[500], 0.07);
}

#[test]
fn the_layer_survives_a_merger() {
    let merging = [
        "domain=(geometry: Planar, min: [-4, -4], max: [4, 4])",
        "boundaries=()",
        "model.flow=NavierStokes",
        "liquid=(density: 1, viscosity: 0.1)",
        "gas=(density: 0.01, viscosity: 0.002)",
        "surface_tension=1",
        "species.0.diffusivity=(liquid: 1e-5, gas: 1)",
        "initial.bubbles=[Sphere(centre: [-1.02, 0.1], radius: 1), Sphere(centre: [1.02, 0], radius: 1)]",
        r#"initial.liquid=(velocity: ["-0.3 * sin(x * pi / 4) * cos(y * pi / 4)", "0.3 * cos(x * pi / 4) * sin(y * pi / 4)"])"#,
    ];
    let run = Run::watching(&case(AT_REST, &merging), &times(20.0, 20), extremes);
    // A layer that the merger had restarted or lost would pass several times more, or less.
    let at_rest = run.last("area") * (1e-5 / (PI * 20.0)).sqrt();
    let figures = [
        near("area of the one bubble", run.last("area"), 2.0 * PI * 2f64.sqrt(), 0.03),
        at_least("flux, over that of a layer as old", -run.last("transfer_rate_A") / at_rest, 0.8),
        at_most("flux, over that of a layer as old", -run.last("transfer_rate_A") / at_rest, 2.0),
    ];
    require([&run], figures.into_iter().chain(sound(&run)));
}
