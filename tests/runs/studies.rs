//! `sweep`, `converge`, and the page that overlays runs.

use crate::{Desk, assert_says};

impl Desk {
    fn texts(&self, table: &str, name: &str) -> Vec<String> {
        let mut reader = csv::Reader::from_path(self.path(table)).unwrap();
        let index = reader.headers().unwrap().iter().position(|header| header == name).expect(name);
        reader.records().map(|record| record.unwrap()[index].to_owned()).collect()
    }

    #[track_caller]
    fn sweep(&self, options: &[&str], status: i32) -> String {
        self.stilla(&[&["sweep", "tiny.ron", "--out", "out"], options].concat(), status)
    }
}

#[test]
fn a_sweep_runs_every_combination_as_a_single_run_would() {
    let desk = Desk::new();
    let varied =
        ["--vary", "species.0.equilibrium=Henry(0.5),Henry(2)", "--vary", "time.end=0.05,0.1"];
    desk.sweep(&[&varied[..], &["--jobs", "2"]].concat(), 0);
    assert_eq!(desk.column("out/sweep.csv", "time.end"), [0.05, 0.1, 0.05, 0.1]);
    assert_eq!(desk.texts("out/sweep.csv", "status"), ["done"; 4]);
    let settings = ["--set", "species.0.equilibrium=Henry(2)", "--set", "time.end=0.05"];
    desk.run_straight(&settings);
    let folder = &desk.texts("out/sweep.csv", "folder")[2];
    assert_eq!(desk.read(&format!("out/{folder}/series.csv")), desk.read("straight/series.csv"));
    let dissolved = desk.column("straight/series.csv", "liquid_mass_A").pop();
    assert_eq!(Some(desk.column("out/sweep.csv", "liquid_mass_A")[2]), dissolved);
    let page = desk.read("out/report.html");
    assert_says(&page, ">species.0.equilibrium = Henry(2), time.end = 0.1</li>");
    desk.stilla(&["report", "out"], 0);
    assert!(desk.read("out/report.html") == page);
}

#[test]
fn a_failed_run_stops_no_other_and_the_same_command_goes_on() {
    let desk = Desk::new();
    let radii = |list: &str| format!("initial.bubbles.0.radius={list}");
    std::fs::create_dir_all(desk.path(&format!("out/{}/fields/fields_000001.vtu", radii("1.1"))))
        .unwrap();
    assert_says(&desk.sweep(&["--vary", &radii("-1,1.1,1")], 1), "2 of 3 runs failed");
    assert_eq!(desk.texts("out/sweep.csv", "status"), ["failed", "failed", "done"]);
    assert_says(&desk.texts("out/sweep.csv", "message")[0], "must be positive");
    assert_says(&desk.read("out/report.html"), "cannot write");

    std::fs::remove_dir(desk.path(&format!("out/{}/fields/fields_000001.vtu", radii("1.1"))))
        .unwrap();
    let printed = desk.sweep(&["--vary", &radii("1.1,1,1.2")], 0);
    assert_says(&printed, "1 of the 3 runs are done already");
    assert_says(&printed, "[1/3] Resuming at t = 0.17");
    assert_eq!(desk.texts("out/sweep.csv", "status"), ["done"; 3]);

    // Results of another case are neither passed off as this one's, nor replaced unasked.
    let changed = ["--vary", &radii("1"), "--set", "mesh.max_level=4"];
    assert_says(&desk.sweep(&changed, 1), "does not fit the changed case");
    assert!(!desk.read("out/sweep.csv").contains("liquid_mass_A"));
    desk.sweep(&[&changed[..], &["--overwrite"]].concat(), 0);
}

#[test]
fn a_study_that_cannot_start_writes_nothing() {
    let desk = Desk::new();
    for (varied, named) in [
        ("mesh.max_levle=4,5", "max_levle"),
        ("mesh.max_level", "PATH=V1,V2"),
        ("time.end=1,1", "twice"),
    ] {
        assert_says(&desk.sweep(&["--vary", varied], 2), named);
    }
    assert_says(&desk.stilla(&["converge", "tiny.ron", "--levels", "5"], 2), "three for an order");
    assert_eq!(desk.list("."), ["tiny.ron"]);
    desk.run(&[], 0);
    assert_says(&desk.sweep(&["--vary", "time.end=1,2"], 2), "holds a single run");
}

#[test]
fn a_convergence_study_finds_the_order_and_the_limit_of_a_sphere_s_volume() {
    let desk = Desk::new();
    desk.stilla(&["converge", "tiny.ron", "--levels", "7,5,6", "--out", "out"], 0);
    let table = "out/convergence.csv";
    let columns = desk.texts(table, "column");
    assert_eq!(
        columns.join(","),
        desk.read("out/mesh.max_level=5/series.csv").lines().next().unwrap()
    );
    let of = |column: &str, part: &str| {
        desk.column(table, part)[columns.iter().position(|own| own == column).unwrap()]
    };
    let errors = ["level_7", "extrapolated"].map(|part| (of("radius", part) - 1.0).abs());
    assert!((of("radius", "order") - 2.0).abs() < 0.3 && errors[1] < 0.2 * errors[0], "{errors:?}");
    assert!((0.8..1.25).contains(&(of("radius", "error") / errors[0])));
    assert!(["time", "cells", "balance_A"].iter().all(|column| of(column, "order").is_nan()));
    assert_says(&desk.read("out/report.html"), "<td>converges</td>");
}

#[test]
fn several_folders_are_overlaid_on_one_page() {
    let desk = Desk::new();
    desk.run(&["--set", "mesh.max_level=4"], 0);
    desk.run_straight(&[]);
    assert_says(&desk.stilla(&["report", "out", "straight"], 0), "Wrote comparison.html");
    let page = desk.read("comparison.html");
    for part in [">out</li>", ">straight</li>", "<figcaption>sherwood_A<", "out: the smallest body"]
    {
        assert_says(&page, part);
    }
    assert_says(&desk.stilla(&["report", "out", "nowhere"], 2), "nowhere holds no results");
}
