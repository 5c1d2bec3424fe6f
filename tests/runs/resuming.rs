//! `--resume`: what it goes on from, and what it refuses.

use std::fs;

use crate::{Desk, LINE_PROBE, TINY_CASE, assert_says};

#[cfg(unix)]
#[test]
fn a_signal_stops_a_run_which_has_kept_its_folder_to_itself() {
    for signal in ["INT", "TERM", "USR1", "USR2", "XCPU"] {
        let desk = Desk::new();
        let (rows, endless) = (["--set", "output.series_every=0.001"], ["--set", "time.end=1e6"]);
        let mut run = desk.start(&[rows, endless].concat());
        run.wait_until(|| desk.length("out/series.csv") > 2000);
        for option in ["--resume", "--overwrite"] {
            assert_says(&desk.run(&[option], 2), "in use by another run");
        }
        desk.stilla(&["report", "out"], 0);
        assert_says(&desk.read("out/report.html"), "running");

        let kill = format!("kill -s {signal} {}", run.0.id());
        assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert_eq!(run.0.wait().unwrap().code(), Some(130));
        assert_eq!(desk.summary()["status"], "interrupted");
        let end = format!("time.end={:.3}", desk.summary()["time"].as_f64().unwrap() + 0.01);
        let settings = [&rows[..], &["--set", &end]].concat();
        let printed = desk.run(&[&settings[..], &["--resume"]].concat(), 0);
        assert!(!printed.contains("after 0 steps"), "{printed}");
        desk.run_straight(&settings);
        desk.assert_results_are_straight();
    }
}

#[test]
fn a_finished_run_goes_on_to_a_later_end_and_to_no_earlier_one() {
    let desk = Desk::new();
    let settings = ["--set", LINE_PROBE, "--set", "output.fields_every=0.1"];
    desk.run_straight(&settings);
    desk.run(&[&settings[..], &["--set", "time.end=0.1"]].concat(), 0);
    for _ in 0..2 {
        desk.run(&[&settings[..], &["--resume"]].concat(), 0);
        desk.assert_results_are_straight();
    }
    assert_eq!(desk.read("out/case.ron"), desk.read("straight/case.ron"));
    let printed = desk.run(&[&settings[..], &["--resume", "--set", "time.end=0.1"]].concat(), 2);
    assert_says(&printed, "at t = 0.17 already");
}

#[test]
fn a_travelling_box_with_softened_tension_goes_on_as_it_would_have() {
    let desk = Desk::new();
    desk.write("tiny.ron", include_str!("../../cases/thermocapillary-drop.ron"));
    let settings = [
        "mesh.max_level=5",
        "model.shape=Equilibrium",
        r#"surface_tension="100 - 0.06 * T""#,
        r#"liquid.viscosity="T / 300""#,
        "model.frame=Body",
        "boundaries=(x_min: Open, x_max: Inflow(velocity: [0, 0]))",
        "time.end=4",
    ];
    let settings = settings.map(|setting| ["--set", setting]).concat();
    desk.run_straight(&settings);
    desk.run(&[&settings[..], &["--set", "time.end=1"]].concat(), 0);
    desk.run(&[&settings[..], &["--resume"]].concat(), 0);
    assert_eq!(desk.read("out/series.csv"), desk.read("straight/series.csv"));
    // Its one warning is that of `check`, on so coarse a mesh.
    let warnings = desk.summary()["warnings"].clone();
    assert!(
        warnings[1].is_null() && warnings[0].to_string().contains("spans 8 cells"),
        "{warnings}"
    );
}

#[test]
fn a_bubble_too_fast_for_its_resting_shape_warns_once_and_for_good() {
    let desk = Desk::new();
    desk.write("tiny.ron", include_str!("../../cases/rising-bubble.ron"));
    let settings = ["--set", "mesh.max_level=5", "--set", "model.shape=Equilibrium"];
    let printed = desk.run(&[&settings[..], &["--set", "time.end=0.5"]].concat(), 0);
    assert_eq!(printed.matches("warning: at t = ").count(), 1, "{printed}");
    let warnings = desk.summary()["warnings"].clone();
    warnings
        .as_array()
        .unwrap()
        .iter()
        .for_each(|one| assert_says(&printed, one.as_str().unwrap()));
    assert_says(&printed, "Weber number");
    assert_says(&desk.read("out/report.html"), "Weber number");
    desk.run(&[&settings[..], &["--set", "time.end=0.6", "--resume"]].concat(), 0);
    assert_eq!(desk.summary()["warnings"], warnings);
}

#[test]
fn a_run_that_met_its_stop_condition_goes_on_only_without_it() {
    let desk = Desk::new();
    let stop = ["--set", r#"time.stop=Above("liquid_mass_A", 1)"#];
    desk.run_straight(&stop);
    for _ in 0..2 {
        desk.run(&[&stop[..], &["--resume"]].concat(), 0);
        desk.assert_results_are_straight();
    }
    assert_eq!(desk.summary()["ended_by"], "stop_condition");
    desk.run(&["--resume"], 0);
    assert_eq!(desk.series("time").pop(), Some(0.17));
}

#[test]
fn threads_change_no_result_of_a_mesh_that_they_share() {
    let desk = Desk::new();
    desk.write("tiny.ron", include_str!("../data/format-1/case.ron"));
    let large = ["--set", "mesh.max_level=7", "--set", "mesh.min_level=7"];
    let settings = [&large[..], &["--set", "time.end=0.004", "--set", "output.series_every=0.002"]];
    let settings = settings.concat();
    desk.run_straight(&[&settings[..], &["--threads", "1"]].concat());
    desk.run(&[&settings[..], &["--threads", "2", "--set", "time.end=0.002"]].concat(), 0);
    desk.run(&[&settings[..], &["--threads", "2", "--resume"]].concat(), 0);
    assert_eq!(desk.read("out/series.csv"), desk.read("straight/series.csv"));
}

#[test]
fn a_changed_case_is_refused_by_its_keys_and_a_respelt_one_is_not() {
    let desk = Desk::new();
    desk.run(&[], 0);
    let before = desk.contents("out");
    for (setting, named) in [
        ("mesh.max_level=6", "mesh.max_level was 5, and is now 6"),
        ("species.0.equilibrium=Henry(5)", "species.0.equilibrium.0 was 0.5, and is now 5"),
        ("boundaries.x_max=Open", "boundaries.x_max was left out, and is now Open"),
        ("output.probes.inside=[1, 0.4]", "output.probes.inside.0 was 0.3"),
    ] {
        let printed = desk.run(&["--resume", "--set", setting, "--set", "time.end=1"], 2);
        assert_says(&printed, named);
        assert_eq!(printed.matches(" was ").count(), 2, "{printed}");
    }
    assert!(desk.contents("out") == before);
    desk.write("tiny.ron", &format!("// A note\n{}", TINY_CASE.replace("0.5", "5e-1")));
    let settings = ["model.heat=false", "time.end=0.2", "time.cfl=0.3", "output.series_every=0.01"];
    desk.run(
        &[&settings.map(|setting| ["--set", setting]).concat()[..], &["--resume"]].concat(),
        0,
    );
    assert_eq!(desk.series("time")[3..], [0.15, 0.17, 0.18, 0.19, 0.2]);
}

#[test]
fn a_damaged_checkpoint_or_series_is_named_and_nothing_is_overwritten() {
    let desk = Desk::new();
    desk.run(&[], 0);
    for name in ["checkpoint", "series.csv"] {
        let path = desk.path(&format!("out/{name}"));
        let sound = fs::read(&path).unwrap();
        let mut flipped = sound.clone();
        flipped[sound.len() / 2] ^= 1;
        let cut = sound[..sound.len() / 2].to_vec();
        for (bytes, fault) in [(cut, "truncated"), (Vec::new(), "truncated"), (flipped, "damaged")]
        {
            fs::write(&path, bytes).unwrap();
            let before = desk.contents("out");
            let printed = desk.run(&["--resume", "--set", "time.end=1"], 2);
            let fault =
                if name == "checkpoint" { &format!("is {fault}") } else { "has been changed" };
            assert_says(&printed, &format!("{name} {fault}"));
            assert!(desk.contents("out") == before);
        }
        fs::write(&path, sound).unwrap();
    }
    fs::remove_file(desk.path("out/checkpoint")).unwrap();
    assert_says(&desk.run(&["--resume"], 2), "no checkpoint to resume");
}

#[test]
fn a_checkpoint_of_format_1_resumes_on_its_own() {
    let desk = Desk::new();
    desk.write("tiny.ron", include_str!("../data/format-1/case.ron"));
    fs::create_dir(desk.path("out")).unwrap();
    fs::write(desk.path("out/checkpoint"), include_bytes!("../data/format-1/checkpoint")).unwrap();
    assert_says(&desk.run(&["--resume", "--set", "time.end=0.8"], 0), "Resuming at t = 0.4");
    assert_eq!(desk.series("time"), [0.4, 0.6, 0.8]);
    assert_eq!(desk.frame_times("fields.pvd"), [0.8]);
    // The checkpoint's run had no sub-grid layer, and so lost less while its own was thin.
    desk.run_straight(&["--set", "time.end=0.8", "--set", "model.thin_layers=false"]);
    // Not to the bit, since the method may have been refined since the checkpoint was written.
    for name in ["radius", "velocity_x", "interface_temperature", "gas_mass_A", "inside_c_A"] {
        let (straight, resumed) = (desk.column("straight/series.csv", name), desk.series(name));
        let change = (straight[4] - straight[0]).abs();
        assert!(
            (resumed[2] - straight[4]).abs() < 0.02 * change,
            "{name}: {resumed:?} {straight:?}"
        );
    }
    for name in ["balance_A", "balance_energy"] {
        assert!(desk.series(name).iter().all(|&error| error < 1e-9), "{name}");
    }
}
