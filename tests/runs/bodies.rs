//! bodies.csv, and its plots in the report.

use std::f64::consts::PI;

use crate::{Desk, TINY_CASE, assert_says};

/// A stream carries three bubbles in single file, through a box that is periodic along it. Between
/// two rows each comes to where another was.
const TRAIN: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [6, 2]),
    boundaries: (x_min: Periodic, x_max: Periodic, y_min: Periodic, y_max: Periodic),
    mesh: (min_level: 2, max_level: 5),
    model: (volume_change: false),
    liquid: (density: 1, viscosity: 0.01),
    gas: (density: 0.1, viscosity: 0.001),
    surface_tension: 0.01,
    species: [(name: "A", diffusivity: (liquid: 0.01, gas: 0.1), equilibrium: Henry(0.1))],
    initial: (
        bubbles: [
            Sphere(centre: [1, 1], radius: 0.4),
            Sphere(centre: [3, 1], radius: 0.5),
            Sphere(centre: [5, 1], radius: 0.3),
        ],
        velocity: [1, 0.05],
        gas: (concentrations: {"A": 1}),
    ),
    time: (end: 5.1),
    output: (series_every: 1.7),
)"#;

impl Desk {
    fn bodies(&self, name: &str) -> Vec<f64> {
        self.column("out/bodies.csv", name)
    }

    /// Names the first row of the series that the bodies do not add up to. `phase` is theirs.
    pub(super) fn check_bodies_add_up(&self, phase: &str) -> Result<(), String> {
        let (times, own_times) = (self.series("time"), self.bodies("time"));
        if let Some(time) = own_times.iter().find(|time| !times.contains(time)) {
            return Err(format!("the series has no row at t = {time}"));
        }
        for name in self.read("out/bodies.csv").lines().next().unwrap_or_default().split(',') {
            let (whole, values) = match name {
                "body" => ("body_count".to_owned(), vec![1.0; own_times.len()]),
                _ if name.starts_with("transfer_rate_") => (name.to_owned(), self.bodies(name)),
                _ if name == "volume" || name.starts_with("mass_") => {
                    (format!("{phase}_{name}"), self.bodies(name))
                }
                _ => continue,
            };
            for (time, expected) in times.iter().zip(self.series(&whole)) {
                let parts = own_times.iter().zip(&values).filter(|(own, _)| *own == time);
                let (sum, size) = parts
                    .fold((0.0, 0.0), |(sum, size), (_, part)| (sum + part, size + part.abs()));
                // The facets of a body's last exchange outlast it.
                let is_gone = !own_times.contains(time) && name.starts_with("transfer_rate_");
                if !((sum - expected).abs() <= 1e-10 * size || is_gone) {
                    return Err(format!(
                        "at t = {time} {whole} is {expected}, but adds up to {sum}"
                    ));
                }
            }
        }
        Ok(())
    }
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_close && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

#[test]
fn bodies_keep_their_numbers_between_rows_across_periodic_sides_and_through_restarts() {
    let desk = Desk::new();
    desk.write("tiny.ron", TRAIN);
    desk.run(&["--set", "time.end=1.7"], 0);
    let finer = ["run", "tiny.ron", "--from", "out", "--set", "mesh.max_level=6"];
    desk.stilla(&[&finer[..], &["--set", "time.end=1.8", "--out", "finer"]].concat(), 0);
    assert_close(&desk.column("finer/bodies.csv", "radius"), &[0.4, 0.5, 0.3].repeat(2), 1e-6);

    desk.run(&["--resume"], 0);
    desk.run_straight(&[]);
    assert_eq!(desk.read("out/bodies.csv"), desk.read("straight/bodies.csv"));
    desk.check_bodies_add_up("gas").unwrap();
    assert_eq!(desk.bodies("body"), [1.0, 2.0, 3.0].repeat(4));
    assert_close(&desk.bodies("radius"), &[0.4, 0.5, 0.3].repeat(4), 1e-6);
    // At the end the last two have gone round, and the first lies across the side.
    let places = [0.0, 1.7, 3.4, 5.1].map(|time| [1.0, 3.0, 5.0].map(|x| (x + time) % 6.0));
    assert_close(&desk.bodies("centroid_x"), places.as_flattened(), 0.03);
    assert_close(&desk.bodies("velocity_x"), &[1.0; 12], 0.02);
    assert_close(&desk.bodies("aspect_ratio"), &[1.0; 12], 0.03);
    // A smaller bubble loses its gas sooner.
    let (masses, volumes) = (desk.bodies("mass_A"), desk.bodies("volume"));
    let left = [9, 10, 11].map(|row| masses[row] / volumes[row]);
    assert!(left[2] < left[0] && left[0] < left[1] && left[1] < 1.0, "{left:?}");
    for part in ["Paths in x and y", "Size of each", "The 3 in bodies.csv"] {
        assert_says(&desk.read("out/report.html"), part);
    }
}

#[test]
fn a_body_on_a_mirror_is_whole_and_one_beside_it_has_an_image() {
    let desk = Desk::new();
    let shapes = "initial.bubbles=[Sphere(centre: [0, 0], radius: 1), \
        Ellipsoid(centre: [2.5, 0], radii: [0.5, 1])]";
    desk.run(&["--set", shapes, "--set", "mesh.max_level=6", "--set", "time.end=0.01"], 0);
    desk.check_bodies_add_up("gas").unwrap();
    assert_eq!(desk.bodies("body"), [1.0, 3.0, 4.0].repeat(2));
    assert_close(&desk.bodies("centroid_x")[..3], &[0.0, 2.5, -2.5], 1e-3);
    assert_close(&desk.bodies("volume")[..3], &[4.0, 2.0, 2.0].map(|part| part * PI / 3.0), 5e-3);
    assert_close(&desk.bodies("aspect_ratio")[..3], &[1.0, 2.0, 2.0], 0.02);
}

/// The cells are 1/8 wide, and the first bubble ends at 1.95, in the cell before x = 2.
#[test]
fn bodies_are_one_once_their_film_is_within_a_cell_and_a_speck_is_none() {
    for (second, count) in [
        ("Sphere(centre: [2.85, 0], radius: 0.8)", 2.0),
        ("Sphere(centre: [2.78, 0], radius: 0.8)", 1.0),
        ("Sphere(centre: [3.06, 0], radius: 0.05)", 1.0),
    ] {
        let desk = Desk::new();
        let shapes = format!("initial.bubbles=[Sphere(centre: [1.15, 0], radius: 0.8), {second}]");
        desk.run(&["--set", &shapes, "--set", "boundaries=()", "--set", "time.end=1e-3"], 0);
        desk.check_bodies_add_up("gas").unwrap();
        assert_eq!(desk.series("body_count"), [count; 2], "{second}");
    }
}

#[test]
fn a_run_that_ends_early_has_its_bodies_at_each_row_that_fills_its_series() {
    let desk = Desk::new();
    desk.write("tiny.ron", &TINY_CASE.replace("series_every: 0.05, ", ""));
    let settings = [
        "initial.bubbles.1=Sphere(centre: [2.5, 0], radius: 0.7)",
        "time=(end: 1e6, max_step: 1e-3, stop: Above(\"step\", 130))",
    ];
    desk.run(&settings.map(|setting| ["--set", setting]).concat(), 0);
    desk.check_bodies_add_up("gas").unwrap();
    assert!(desk.series("time").len() > 50 && desk.bodies("time").is_sorted());
    assert_eq!(desk.bodies("body"), [1.0, 3.0, 4.0].repeat(desk.series("time").len()));
}
