//! Checkpoints that an earlier version wrote, one for each kind of state.
//!
//! Each folder of `tests/data/checkpoints` holds a case, the checkpoint at the case's end time, and
//! the series of the earlier version, which went on from that checkpoint to twice that time.

use std::fs;
use std::path::{Path, PathBuf};

use crate::{Desk, assert_says};

/// How far the end may lie beyond the earlier version's and that of a whole run of this one. The
/// method has been refined since, and on these coarse meshes the two differ by up to a tenth.
const TOLERANCE: f64 = 0.05;

/// Columns that are found from the facets' planes, which a checkpoint does not hold. Their normals
/// come from the present method, as does the velocity's step to the interface's time. On these
/// meshes that shows in the third or fourth digit.
const OF_THE_PLANES: [&str; 5] = ["area", "centroid", "velocity", "max_speed", "sherwood"];
const PLANES_TOLERANCE: f64 = 1e-2;

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/checkpoints")
}

#[track_caller]
fn assert_balances_hold(desk: &Desk, name: &str) {
    let series = desk.read("out/series.csv");
    let columns = series.lines().next().unwrap().split(',');
    for column in columns.filter(|column| column.starts_with("balance_")) {
        let bound = if column == "balance_mass" { 1e-6 } else { 1e-9 };
        let errors = desk.series(column);
        assert!(errors.iter().all(|error| error.abs() < bound), "{name}, {column}: {errors:?}");
    }
}

/// Resumes a checkpoint. At the end, `rates` are compared by their values, and `amounts` by their
/// changes since the checkpoint.
fn resume(name: &str, rates: &[&str], amounts: &[&str]) {
    let fixture = fixtures().join(name);
    let desk = Desk::new();
    fs::create_dir(desk.path("out")).unwrap();
    // With no series in `out`, the first row comes from the checkpoint alone.
    for (from, to) in
        [("case.ron", "tiny.ron"), ("checkpoint", "out/checkpoint"), ("series.csv", "old.csv")]
    {
        fs::copy(fixture.join(from), desk.path(to)).unwrap();
    }
    let times = desk.column("old.csv", "time");
    let (saved, last) = (times.len() / 2, times.len() - 1);
    let end = format!("time.end={}", times[last]);
    let printed = desk.run(&["--resume", "--set", &end, "--threads", "1"], 0);
    assert_says(&printed, &format!("Resuming at t = {}", times[saved]));
    assert_eq!(desk.series("time"), times[saved..]);

    for column in desk.read("old.csv").lines().next().unwrap().split(',') {
        let (old, new) = (desk.column("old.csv", column), desk.series(column));
        let (old_start, new_start) = (old[saved], new[0]);
        // A balance is a relative error, so its round-off is on the scale of 1.
        let round_off = 1e-10 * if column.starts_with("balance_") { 1.0 } else { old_start.abs() };
        let is_derived = OF_THE_PLANES.iter().any(|start| column.starts_with(start));
        let round_off = if is_derived { PLANES_TOLERANCE * old_start.abs() } else { round_off };
        let undefined = old_start.is_nan() && new_start.is_nan();
        assert!(
            undefined || (new_start - old_start).abs() <= round_off,
            "{column} opens as {new_start}, and was {old_start}"
        );
    }
    assert_balances_hold(&desk, name);
    let is_drop = desk.read("tiny.ron").contains("drops:");
    desk.check_bodies_add_up(if is_drop { "liquid" } else { "gas" }).unwrap();

    desk.run_straight(&["--set", &end, "--set", "model.thin_layers=false", "--threads", "1"]);
    let rates = rates.iter().map(|&column| (column, 0.0));
    let amounts = amounts.iter().map(|&column| (column, desk.series(column)[0]));
    for (column, origin) in rates.chain(amounts) {
        let (old, new) = (desk.column("old.csv", column)[last], desk.series(column)[last - saved]);
        let straight = desk.column("straight/series.csv", column)[last];
        let beyond = new - new.clamp(old.min(straight), old.max(straight));
        assert!(
            beyond.abs() < TOLERANCE * (old - origin).abs(),
            "{column} ends as {new}, against {old} and {straight}, measured from {origin}"
        );
    }
}

#[test]
fn a_planar_bubble_resumes() {
    resume("navier-stokes", &["velocity_x", "transfer_rate_A"], &["centroid_x", "gas_volume"]);
}

#[test]
fn a_bubble_with_long_viscous_steps_resumes() {
    resume("viscous-steps", &["velocity_x", "transfer_rate_A"], &["centroid_x", "gas_mass_A"]);
}

#[test]
fn a_bubble_in_3d_resumes() {
    resume("three-d", &["transfer_rate_A"], &["centroid_x", "gas_mass_A"]);
}

#[test]
fn a_travelling_box_resumes() {
    resume("travelling-box", &["velocity_x", "transfer_rate_A"], &["centroid_x", "gas_volume"]);
}

#[test]
fn a_mixture_with_heat_resumes() {
    resume(
        "mixture-with-heat",
        &["transfer_rate_ethanol", "transfer_rate_isooctane"],
        &["interface_temperature", "liquid_mass_ethanol", "liquid_mass_isooctane"],
    );
}

#[test]
fn a_resting_sessile_drop_resumes() {
    resume(
        "sessile-drop",
        &["transfer_rate_water"],
        &["liquid_volume", "contact_angle", "liquid_fraction_glycerol"],
    );
}

/// A resumed run skips the setting up, which the `checked` profile must see too.
#[test]
fn each_case_also_runs_from_its_start() {
    for fixture in fs::read_dir(fixtures()).unwrap() {
        let (fixture, desk) = (fixture.unwrap().path(), Desk::new());
        fs::copy(fixture.join("case.ron"), desk.path("tiny.ron")).unwrap();
        desk.run(&["--threads", "1"], 0);
        assert_eq!(desk.summary()["ended_by"], "end_time");
        assert_balances_hold(&desk, &fixture.to_string_lossy());
    }
}
