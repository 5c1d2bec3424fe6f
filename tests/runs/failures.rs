//! Divergence, a full disk and too little memory: each is explained, and costs no result.

use crate::{Desk, assert_says};

#[test]
fn a_run_that_diverges_says_when_where_and_in_what_and_keeps_its_last_good_state() {
    let desk = Desk::new();
    // Within a spot of the bubble, dc/dt = 100 c² has no solution for long.
    let runaway = r#"species.0.source.gas="100 * c_A^2 * (hypot(x - 0.31, y - 0.56) < 0.2)""#;
    let settings = ["--set", runaway, "--set", "species.0.diffusivity.gas=0.01"];
    let printed = desk.run(&settings, 1);
    for part in ["at t = ", "the field `c_gas_A` at (0.3125, 0.5625)", "time.max_step", "last good"]
    {
        assert_says(&printed, part);
    }
    let summary = desk.summary();
    assert_eq!(summary["status"], "failed");
    let time = summary["time"].as_f64().unwrap();
    assert!((0.01..0.011).contains(&time), "{time}");
    assert_eq!(desk.frame_times("fields.pvd"), [0.0, time]);
    assert_says(&desk.read("out/report.html"), "the field `c_gas_A`");
    let again = desk.run(&[&settings[..], &["--resume"]].concat(), 1);
    assert_says(&again, &format!("after {} steps", summary["steps"]));
    assert_eq!(desk.frame_times("fields.pvd"), [0.0, time]);
}

#[test]
fn a_large_mesh_finds_its_last_good_state_from_the_checkpoint_and_is_written_in_pieces() {
    let desk = Desk::new();
    let settings = [
        "mesh=(min_level: 10, max_level: 10)",
        "time=(end: 1e-6, max_step: 1e-8)",
        r#"species.0.source.gas="sqrt(3e-8 - t)""#,
    ];
    let printed = desk.run(&settings.map(|setting| ["--set", setting]).concat(), 1);
    assert_says(&printed, "The last good state, at t = 3e-8");
    assert_eq!(desk.summary()["steps"], 3);
    assert_eq!(desk.read("out/fields/fields_000001.vtu").matches("<Piece").count(), 4);
    assert_says(&desk.read("out/report.html"), "Fields at t = 3e-8 s");
}

#[test]
fn slow_evaporation_needs_no_second_try() {
    let desk = Desk::new();
    desk.write("tiny.ron", include_str!("../../cases/water-drop.ron"));
    let settings = ["mesh.max_level=4", "time.end=10", "initial.gas.relative_humidity=1"];
    desk.run(&settings.map(|setting| ["--set", setting]).concat(), 0);
    assert_eq!(desk.summary()["retried_steps"], 0);
}

#[test]
fn a_lag_that_runs_away_is_named_and_the_suggested_coupling_goes_on() {
    let desk = Desk::new();
    desk.write("tiny.ron", include_str!("../../cases/ethanol-isooctane-y35.ron"));
    let coarse = ["--set", "mesh.max_level=5", "--set", "time.end=0.01", "--overwrite"];
    let printed = desk.run(&[&coarse[..], &["--set", "model.coupling=Sequential"]].concat(), 1);
    assert_says(&printed, "the interface lags by a step, which can make it oscillate");
    assert_says(&printed, "--set model.coupling=Implicit");
    assert!(!printed.contains("boiling"), "{printed}");
    desk.run(&[&coarse[..], &["--set", "model.coupling=Implicit"]].concat(), 0);
}

#[test]
fn a_mesh_that_would_outgrow_the_memory_stops_with_a_checkpoint() {
    let desk = Desk::new();
    let settings = ["--set", "mesh.max_level=7", "--set", "time.end=0.05"];
    // The mesh grows as the species spreads, so the first limit that lets it start also stops it.
    for tenths_of_a_megabyte in 160.. {
        let limit = format!("{tenths_of_a_megabyte}e-4");
        let printed = desk.run(&[&settings[..], &["--max-memory", &limit]].concat(), 1);
        assert_says(&printed, "would outgrow the memory");
        if desk.path("out").exists() {
            break;
        }
    }
    assert!(desk.summary()["steps"].as_u64() > Some(0));
    desk.run(&[&settings[..], &["--resume"]].concat(), 0);
    desk.run_straight(&settings);
    desk.assert_results_are_straight();
}

/// A limit on the size of files stands in for the disk.
#[cfg(unix)]
#[test]
fn a_full_disk_leaves_whole_rows_and_a_run_that_resumes() {
    let desk = Desk::new();
    let settings = ["--set", "mesh.max_level=4", "--set", "output.series_every=2e-4"];
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", r#"ulimit -f 100 && exec "$@""#, "sh", env!("CARGO_BIN_EXE_stilla")]);
    shell.args(["run", "tiny.ron", "--out", "out"]).args(settings).current_dir(&desk.0);
    let output = shell.output().unwrap();
    assert_says(&String::from_utf8_lossy(&output.stderr), "cannot write out/series.csv");
    assert_eq!(output.status.code(), Some(1));
    desk.run_straight(&settings);
    let rows = desk.read("out/series.csv");
    assert!(rows.ends_with('\n') && desk.read("straight/series.csv").starts_with(&rows));
    let printed = desk.run(&[&settings[..], &["--resume"]].concat(), 0);
    assert!(!printed.contains("after 0 steps"), "{printed}");
    desk.assert_results_are_straight();
}

#[cfg(not(feature = "mpi"))]
#[test]
fn one_of_several_ranks_refuses_to_run_without_mpi_and_only_the_first_says_so() {
    let desk = Desk::new();
    for [rank, count] in
        [["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"], ["PMI_RANK", "PMI_SIZE"]]
    {
        let started_as = |own: &str, other: &str| {
            let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_stilla"));
            command.args(["run", "tiny.ron", "--out", count]).envs([
                (rank, own),
                (count, "4"),
                (other, "1"),
            ]);
            let output = command.current_dir(&desk.0).output().unwrap();
            (output.status.code(), String::from_utf8(output.stderr).unwrap())
        };
        let (status, printed) = started_as("0", "OTHER");
        assert_says(&printed, "one of 4 ranks, but was built without MPI");
        assert_eq!((status, started_as("3", "OTHER")), (Some(2), (Some(2), String::new())));
        assert!(!desk.path(count).exists());
        assert_eq!(started_as("3", "STILLA_ALONE").0, Some(0));
    }
}
