//! The numbers of a body, the vorticity, and the series of a run that ends early.

use std::f64::consts::PI;

use stilla::{Case, Simulation};

use crate::{Desk, TINY_CASE};

fn start(case: &str, settings: &[&str]) -> Simulation {
    let case =
        if case == "tiny" { Case::parse(TINY_CASE, settings) } else { Case::load(case, settings) };
    Simulation::new(&case.unwrap()).unwrap()
}

#[track_caller]
fn assert_near(simulation: &Simulation, column: &str, expected: f64, share: f64) {
    let value = simulation.value(column).unwrap();
    assert!((value / expected - 1.0).abs() <= share, "{column} is {value}, not {expected}");
}

#[test]
fn bodies_are_counted_and_their_aspect_ratio_is_an_ellipsoid_s() {
    let (planar, walls) = ("domain.geometry=Planar", "boundaries=()");
    let tilted = r#"Formula("((x - 2) + (y - 2))^2 / 4.5 + ((x - 2) - (y - 2))^2 / 2 < 1")"#;
    let pair = "Sphere(centre: [0, 0], radius: 0.7), Sphere(centre: [2.5, 0], radius: 0.7)";
    for (settings, shapes, count, ratio) in [
        (&[][..], "Ellipsoid(centre: [0, 0], radii: [0.8, 1.6])", 1.0, 2.0),
        (&[walls], "Ellipsoid(centre: [2.03, 0], radii: [1.5, 1])", 1.0, 1.5),
        (&[planar, walls], tilted, 1.0, 1.5),
        (&["boundaries.x_min=Wall()"], "Sphere(centre: [0, 0], radius: 1.5)", 1.0, 2.0),
        (&[], pair, 3.0, 1.0),
    ] {
        let shapes = format!("initial.bubbles=[{shapes}]");
        let simulation = start("tiny", &[settings, &[&shapes, "mesh.max_level=6"]].concat());
        assert_near(&simulation, "body_count", count, 0.0);
        assert_near(&simulation, "aspect_ratio", ratio, 0.01);
    }
}

#[test]
fn a_slowly_evaporating_drop_has_a_nusselt_and_a_sherwood_number_of_two() {
    let mut simulation = start("water-drop", &["mesh.max_level=5"]);
    simulation.advance_to(1.0).unwrap();
    // The properties are those at the start, 6 K above the drop's.
    assert_near(&simulation, "nusselt", 2.0, 0.06);
    assert_near(&simulation, "gas_sherwood_water", 2.0, 0.05);
}

#[test]
fn the_reynolds_number_and_the_transfer_coefficient_follow_their_definitions() {
    let mut simulation = start("rising-bubble", &["mesh.max_level=7"]);
    simulation.advance_to(0.2).unwrap();
    let value = |column| simulation.value(column).unwrap();
    let diameter = 2.0 * value("radius");
    assert_near(&simulation, "reynolds", value("velocity_x") * diameter / 0.5029, 1e-12);
    assert_near(
        &simulation,
        "transfer_coefficient_A",
        value("sherwood_A") * 0.5029 / diameter,
        1e-12,
    );
    let stream =
        ["boundaries=(x_min: Inflow(velocity: [3, 0]), x_max: Open)", "initial.velocity=[3, 0]"];
    let carried = start("rising-bubble", &[&stream[..], &["mesh.max_level=7"]].concat());
    assert!(carried.value("reynolds").unwrap() < 1e-6);
}

#[test]
fn no_column_of_a_pure_drop_is_infinite() {
    let henry = ["species.0.equilibrium=Henry(500)", "mesh.max_level=5"];
    for mut simulation in [start("heptane-drop", &henry), start("steam-bubble", &henry[1..])] {
        for _ in 0..3 {
            assert!(
                simulation.row().iter().all(|(_, value)| !value.is_infinite()),
                "{:?}",
                simulation.row()
            );
            simulation.step(1.0).unwrap();
        }
    }
}

/// Taylor and Green's vortices, between slip walls.
fn assert_vortices(geometry: &str, third: &str) {
    let text = format!(
        "Case(version: 1, domain: (geometry: {geometry}, min: [0, 0{0}], max: [1, 1{1}]), \
         mesh: (min_level: 5, max_level: 5), liquid: (density: 1, viscosity: 1), time: (end: 1), \
         initial: (velocity: [\"sin(pi * x) * cos(pi * y)\", \"-cos(pi * x) * sin(pi * y)\"{0}]))",
        third,
        third.replace('0', "1")
    );
    let simulation = Simulation::new(&Case::parse(&text, &[]).unwrap()).unwrap();
    let (centres, vorticity) = (simulation.cell_centres(), simulation.field("vorticity").unwrap());
    let (q, width) = (simulation.field("q_criterion"), vorticity.len() / centres.len());
    assert_eq!(q.is_some(), width == 3);
    for (cell, [x, y, _]) in centres.into_iter().enumerate() {
        let [sines, cosines] = [f64::sin, f64::cos].map(|wave| wave(PI * x) * wave(PI * y));
        assert!((vorticity[width * cell + width - 1] - 2.0 * PI * sines).abs() < 0.02);
        let exact = PI * PI * (sines * sines - cosines * cosines);
        assert!(q.as_ref().is_none_or(|q| (q[cell] - exact).abs() < 0.05));
    }
}

#[test]
fn the_vorticity_is_that_of_the_velocity() {
    assert_vortices("Planar", "");
}

#[test]
fn the_vorticity_and_q_in_3d_are_those_of_the_velocity() {
    assert_vortices("ThreeD", ", 0");
}

#[test]
fn a_run_that_ends_long_before_its_end_time_has_a_full_series_also_if_resumed() {
    let desk = Desk::new();
    desk.write("tiny.ron", &TINY_CASE.replace("series_every: 0.05, ", ""));
    let settings = |stop| ["--set", "time.end=1e6", "--set", "time.max_step=1e-3", "--set", stop];
    desk.run(&settings(r#"time.stop=Above("step", 230)"#), 0);
    let (times, steps) = (desk.series("time"), desk.series("step"));
    assert!((50..=102).contains(&times.len()) && times.is_sorted_by(|a, b| a < b), "{times:?}");
    assert!(steps.windows(2).all(|pair| pair[1] - pair[0] <= 4.0), "{steps:?}");
    desk.run(&[&settings(r#"time.stop=Above("step", 240)"#)[..], &["--resume"]].concat(), 0);
    assert_eq!(desk.series("time")[..times.len()], times);

    // One that reaches its end keeps to its times.
    desk.run(&["--overwrite", "--set", r#"time.stop=Above("step", 1e6)"#], 0);
    assert_eq!(desk.series("time").len(), 101);
}
