//! `--from`: a run that starts from another's state.

use crate::{Desk, assert_says};

impl Desk {
    /// Runs a case with these settings, into a folder and perhaps from another.
    #[track_caller]
    fn solve(&self, case: &str, settings: &[&str], folders: &[&str], status: i32) -> String {
        let mut arguments = vec!["run", case, "--threads", "1"];
        arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
        arguments.extend(["--out", "--from"].into_iter().zip(folders).flat_map(|(a, b)| [a, b]));
        self.stilla(&arguments, status)
    }

    fn last(&self, folder: &str, column: &str) -> f64 {
        self.column(&format!("{folder}/series.csv"), column).pop().unwrap()
    }

    /// The first row of `out` against the last of `old`.
    #[track_caller]
    fn assert_species_are_kept(&self) {
        assert_eq!(self.series("time")[0], self.last("old", "time"));
        let head = self.read("old/series.csv");
        let masses = head.lines().next().unwrap().split(',').filter(|name| name.contains("_mass_"));
        for name in masses {
            let (before, after) = (self.last("old", name), self.series(name)[0]);
            assert!(
                (after - before).abs() <= 1e-12 * before.abs(),
                "{name}: {before} became {after}"
            );
        }
    }
}

#[test]
fn a_state_goes_to_a_finer_mesh_whole_and_the_run_approaches_one_made_there() {
    for (case, level, [pause, end], column) in [
        ("heptane-drop", 5, [1.5e-5, 1.5e-4], "interface_temperature"),
        ("rising-bubble", 7, [0.2, 1.2], "velocity_x"),
    ] {
        let desk = Desk::new();
        let [coarse, fine] = [level, level + 1].map(|level| format!("mesh.max_level={level}"));
        let [pause, end] = [pause, end].map(|time| format!("time.end={time}"));
        desk.solve(case, &[&coarse, &pause], &["old"], 0);
        desk.solve(case, &[&fine, &end], &["out", "old"], 0);
        desk.assert_species_are_kept();
        desk.solve(case, &[&coarse, &end], &["coarse"], 0);
        desk.solve(case, &[&fine, &end], &["fine"], 0);
        let miss = |folder| (desk.last(folder, column) - desk.last("fine", column)).abs();
        assert!(
            miss("out") < 0.35 * miss("coarse"),
            "{case}: {} of {}",
            miss("out"),
            miss("coarse")
        );
    }
}

#[test]
fn each_kind_of_model_keeps_its_species_on_finer_and_coarser_meshes() {
    for (case, levels) in [
        ("water-drop", [5, 7]),
        ("ethanol-isooctane-y35", [7, 6]),
        ("sessile-thermal", [6, 7]),
        ("oxygen-bubble", [7, 8]),
        ("sucking-interface", [2, 3]),
    ] {
        assert_keeps_species(case, levels);
    }
}

#[test]
fn a_bubble_in_3d_keeps_its_species() {
    assert_keeps_species("rising-case-3-3d", [5, 6]);
}

fn assert_keeps_species(case: &str, levels: [u32; 2]) {
    let desk = Desk::new();
    let [before, after] = levels.map(|level| format!("mesh.max_level={level}"));
    let steps = |count: u32| format!(r#"time.stop=Above("step", {count})"#);
    desk.solve(case, &[&before, &steps(20)], &["old"], 0);
    desk.solve(case, &[&after, &steps(3)], &["out", "old"], 0);
    desk.assert_species_are_kept();
    assert!(desk.last("out", "time") > desk.last("old", "time"));
}

#[test]
fn a_thin_layer_and_a_travelling_box_go_on_as_they_were() {
    let desk = Desk::new();
    let settings = |level, end| [level, end, "output.series_every=2e-4"];
    desk.solve("oxygen-bubble", &settings("mesh.max_level=7", "time.end=2e-3"), &["old"], 0);
    desk.solve(
        "oxygen-bubble",
        &settings("mesh.max_level=8", "time.end=2.2e-3"),
        &["out", "old"],
        0,
    );
    let change = |column| desk.last("out", column) / desk.last("old", column) - 1.0;
    // A layer that started afresh would have three times the flux.
    assert!(change("sherwood_O2").abs() < 0.1, "{}", change("sherwood_O2"));
    assert!((0.0..0.15).contains(&change("velocity_x")), "{}", change("velocity_x"));
    assert!((0.0..2e-3).contains(&change("centroid_x")), "{}", change("centroid_x"));
}

#[test]
fn settings_may_change_and_the_new_run_resumes_like_any_other() {
    let desk = Desk::new();
    desk.solve("tiny.ron", &["mesh.max_level=4"], &["old"], 0);
    let tracer =
        r#"species.1=(name: "B", diffusivity: (liquid: 1, gas: 1), equilibrium: Henry(1))"#;
    let settings =
        |end| [tracer, "initial.gas.concentrations.B=2", "species.0.equilibrium=Henry(3)", end];
    desk.solve("tiny.ron", &settings("time.end=0.3"), &["straight", "old"], 0);
    desk.solve("tiny.ron", &settings("time.end=0.25"), &["out", "old"], 0);
    desk.assert_species_are_kept();
    assert_eq!(desk.series("time"), [0.17, 0.2, 0.25]);
    assert!((desk.series("gas_mass_B")[0] / desk.series("gas_volume")[0] - 2.0).abs() < 1e-12);
    assert_says(
        &desk.summary()["warnings"].to_string(),
        "starts from, the smallest body's diameter spans 8",
    );
    let resumed = settings("time.end=0.3").map(|setting| ["--set", setting]).concat();
    desk.run(&[&resumed[..], &["--resume", "--from", "old"]].concat(), 0);
    assert_eq!(desk.read("out/series.csv"), desk.read("straight/series.csv"));
}

#[test]
fn a_state_that_does_not_fit_is_refused_and_nothing_is_written() {
    let desk = Desk::new();
    desk.solve("tiny.ron", &[], &["old"], 0);
    desk.solve("heptane-drop", &["mesh.max_level=5", "time.end=1e-7"], &["drop"], 0);
    let renamed = [r#"species.0.name="B""#, "initial.gas.concentrations={}"];
    for (case, settings, source, cause) in [
        ("tiny.ron", &["domain.max=[8, 8]"][..], "old", "`domain`"),
        ("tiny.ron", &renamed, "old", "the species A"),
        ("tiny.ron", &["time.end=0.1"], "old", "set a later one"),
        ("tiny.ron", &[], "nowhere", "has no checkpoint"),
        ("heptane-drop", &["mesh.max_level=5", "liquid.density=700"], "drop", "`liquid.density`"),
    ] {
        assert_says(&desk.solve(case, settings, &["out", source], 2), cause);
    }
    assert_eq!(desk.list("."), ["drop", "old", "tiny.ron"]);
    let again = ["run", "tiny.ron", "--from", "old", "--out", "./old", "--overwrite"];
    assert_says(&desk.stilla(&again, 2), "would replace it");
}
