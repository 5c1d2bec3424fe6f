//! The `stilla` command as a user meets it.

mod runs;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

const TINY_CASE: &str = r#"Case(
    version: 1,
    domain: (geometry: Axisymmetric, min: [0, 0], max: [4, 4]),
    boundaries: (x_min: Symmetry),
    mesh: (max_level: 5),
    model: (flow: Still, volume_change: false),
    species: [(name: "A", diffusivity: (liquid: 0.5, gas: 1), equilibrium: Henry(0.5))],
    initial: (bubbles: [Sphere(centre: [0, 0], radius: 1)], gas: (concentrations: {"A": 1})),
    time: (end: 0.17),
    output: (series_every: 0.05, probes: {"inside": [0.3, 0.4]}),
)"#;
const LINE_PROBE: &str = r#"output.lines={"ray": (from: [0, 0], to: [3, 4], points: 6)}"#;

/// A working directory that holds `tiny.ron`.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(TempDir::new().unwrap());
        desk.write("tiny.ron", TINY_CASE);
        desk
    }

    /// Runs the command, checks its exit status and returns all that it printed.
    #[track_caller]
    fn stilla(&self, arguments: &[&str], status: i32) -> String {
        let mut command = Command::new(env!("CARGO_BIN_EXE_stilla"));
        let output = command.args(arguments).current_dir(&self.0).output().unwrap();
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(status), "{printed}");
        printed
    }

    /// Runs the tiny case into `out`.
    #[track_caller]
    fn run(&self, options: &[&str], status: i32) -> String {
        self.stilla(&[&["run", "tiny.ron", "--out", "out"], options].concat(), status)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    fn column(&self, table: &str, name: &str) -> Vec<f64> {
        let mut reader = csv::Reader::from_path(self.path(table)).unwrap();
        let index = reader.headers().unwrap().iter().position(|header| header == name).expect(name);
        reader.records().map(|record| record.unwrap()[index].parse().unwrap()).collect()
    }

    fn series(&self, name: &str) -> Vec<f64> {
        self.column("out/series.csv", name)
    }

    /// The times that an index in `out` lists, each with a file that exists.
    fn frame_times(&self, index: &str) -> Vec<f64> {
        let text = self.read(&format!("out/{index}"));
        let time = |entry: &str| {
            let quoted: Vec<_> = entry.split('"').collect();
            assert!(self.path("out").join(quoted[3]).is_file(), "{entry}");
            quoted[1].parse().unwrap()
        };
        text.lines().filter(|line| line.contains("<DataSet")).map(time).collect()
    }

    fn summary(&self) -> Value {
        serde_json::from_str(&self.read("out/summary.json")).unwrap()
    }
}

#[track_caller]
fn assert_says(printed: &str, expected: &str) {
    assert!(printed.contains(expected), "no `{expected}` in:\n{printed}");
}

#[test]
fn help_has_examples_and_version_has_the_number() {
    let desk = Desk::new();
    assert_says(&desk.stilla(&["--help"], 0), "stilla run rising-bubble");
    assert_says(&desk.stilla(&["--version"], 0), env!("CARGO_PKG_VERSION"));
    assert_says(&desk.stilla(&[], 2), "Usage");
}

#[test]
fn a_built_in_case_runs_into_a_folder_of_its_name() {
    let desk = Desk::new();
    let arguments = ["run", "rising-bubble", "--set", "mesh.max_level=6", "--set", "time.end=0.05"];
    let printed = desk.stilla(&arguments, 0);
    assert_says(&printed, "Done at t = 0.05");
    assert!(!printed.contains(['\x1b', '\r']), "terminal codes in a log: {printed:?}");
    let files = ".stilla-lock bodies.csv case.ron checkpoint fields fields.pvd interface interface.pvd \
        report.html series.csv summary.json";
    assert_eq!(desk.list("results/rising-bubble").join(" "), files);
}

#[test]
fn results_fall_on_their_times_and_the_summary_counts_the_work() {
    let desk = Desk::new();
    desk.run(&["--set", "output.fields_every=0.075", "--threads", "1"], 0);
    assert_eq!(desk.series("time"), [0.0, 0.05, 0.1, 0.15, 0.17]);
    for index in ["fields.pvd", "interface.pvd"] {
        assert_eq!(desk.frame_times(index), [0.0, 0.075, 0.15, 0.17]);
    }
    let summary = desk.summary();
    assert_eq!([&summary["status"], &summary["ended_by"]], ["done", "end_time"]);
    assert_eq!(summary["threads"], 1);
    assert_eq!(summary["steps"].as_f64(), desk.series("step").pop());
    assert!(summary["cell_steps"].as_u64() > summary["steps"].as_u64());
    for key in ["stage_seconds", "solver_iterations"] {
        assert!(!summary[key].as_object().unwrap().is_empty(), "{key}");
    }
}

#[test]
fn the_series_holds_the_library_s_numbers_to_the_last_bit() {
    let desk = Desk::new();
    desk.run(&["--set", "time.end=0.05"], 0);
    let case = stilla::Case::parse(TINY_CASE, &[]).unwrap();
    let mut simulation = stilla::Simulation::new(&case).unwrap();
    simulation.advance_to(0.05).unwrap();
    for (name, value) in simulation.row() {
        assert_eq!(desk.series(&name)[1].to_string(), value.to_string(), "{name}");
    }
    assert!(simulation.value("inside_c_A").is_some_and(|c| 0.0 < c && c < 1.0));
}

#[test]
fn the_saved_case_repeats_the_run_on_any_number_of_threads() {
    let desk = Desk::new();
    desk.run(&["--set", "species.0.equilibrium=Henry(5)", "--threads", "1"], 0);
    assert_says(&desk.read("out/case.ron"), "Henry(5)");
    desk.stilla(&["run", "out/case.ron", "--out", "again", "--threads", "2"], 0);
    assert_eq!(desk.read("again/series.csv"), desk.read("out/series.csv"));
}

#[test]
fn a_line_probe_is_written_with_each_frame() {
    let desk = Desk::new();
    desk.run(&["--set", LINE_PROBE], 0);
    let column = |name| desk.column("out/lines/ray.csv", name);
    assert_eq!(column("time"), [[0.0; 6], [0.17; 6]].concat());
    assert_eq!(column("distance"), [0.0, 1.0, 2.0, 3.0, 4.0, 5.0].repeat(2));
    assert_eq!([column("x")[5], column("y")[5], column("z")[5]], [3.0, 4.0, 0.0]);
    let concentration = column("c_A");
    assert!((concentration[0] - 1.0).abs() < 1e-12 && concentration[5].abs() < 1e-12);
}

#[test]
fn a_stop_condition_ends_the_run_between_rows_with_a_last_row_and_frame() {
    let desk = Desk::new();
    let stop = r#"time.stop=Above("liquid_mass_A", 1)"#;
    let rare_rows = ["--set", "time.end=100", "--set", "output.series_every=50"];
    desk.run(&[&rare_rows[..], &["--set", stop, "--set", "time.max_step=0.002"]].concat(), 0);
    let dissolved = desk.series("liquid_mass_A");
    assert!(dissolved.len() == 2 && (1.0..1.02).contains(&dissolved[1]), "{dissolved:?}");
    assert_eq!(desk.frame_times("fields.pvd"), desk.series("time"));
    assert_eq!(desk.summary()["ended_by"], "stop_condition");
}

#[test]
fn a_stop_condition_met_at_the_start_leaves_one_row() {
    let desk = Desk::new();
    desk.run(&["--set", r#"time.stop=Below("radius", 2)"#], 0);
    assert_eq!(desk.series("time"), [0.0]);
    assert_eq!(desk.frame_times("interface.pvd"), [0.0]);
}

#[test]
fn bad_input_is_named_before_anything_is_written() {
    let desk = Desk::new();
    for (options, named) in [
        (["--set", "mesh.max_levle=5"], "max_levle"),
        (["--set", r#"time.stop=Below("radios", 1)"#], "no column `radios`"),
        (["--threads", "0"], "--threads"),
        (["--resume", "--overwrite"], "cannot be used with"),
    ] {
        assert_says(&desk.run(&options, 2), named);
    }
    assert_says(&desk.stilla(&["run", "missing.ron"], 2), "missing.ron");
    assert_says(&desk.stilla(&["run", "tiny.ron", "--out", "tiny.ron"], 2), "not a folder");
    assert_says(&desk.stilla(&["check", "tiny.ron", "--set", "a=1"], 2), "unknown key `a`");
    assert_eq!(desk.list("."), ["tiny.ron"]);
}

#[test]
fn probes_whose_columns_collide_are_refused() {
    let desk = Desk::new();
    let second_species = r#"species: [
        (name: "c_A", diffusivity: (liquid: 1, gas: 1), equilibrium: Henry(1)),"#;
    desk.write("tiny.ron", &TINY_CASE.replace("species: [", second_species));
    let printed = desk.run(&["--set", r#"output.probes={"p": [1, 1], "p_c": [2, 2]}"#], 2);
    assert_says(&printed, "two columns named `p_c_c_A`");
    assert_eq!(desk.list("."), ["tiny.ron"]);
}

#[test]
fn results_are_replaced_only_on_request_and_by_a_sound_case() {
    let desk = Desk::new();
    desk.run(&[], 0);
    let series = desk.read("out/series.csv");
    assert_says(&desk.run(&["--set", "time.end=0.05"], 2), "--overwrite");
    desk.run(&["--overwrite", "--set", r#"time.stop=Below("nothing", 1)"#], 2);
    assert_eq!(desk.read("out/series.csv"), series);
}

#[test]
fn overwriting_removes_stale_results_and_keeps_the_user_s_files() {
    let desk = Desk::new();
    let own = ["out/notes.txt", "out/fields/clip_000001.vtu", "out/lines/measured.csv"];
    for name in own {
        desk.write(name, "mine");
    }
    desk.run(&["--set", "output.fields_every=0.05", "--set", LINE_PROBE], 0);
    desk.run(&["--overwrite", "--set", "time.end=0.05"], 0);
    assert_eq!(desk.series("time"), [0.0, 0.05]);
    assert_eq!(desk.list("out/interface"), ["interface_000000.vtp", "interface_000001.vtp"]);
    assert_eq!(desk.list("out/lines"), ["measured.csv"]);
    assert_eq!(own.map(|name| desk.read(name)), ["mine"; 3]);
}

#[test]
fn a_file_that_cannot_be_written_fails_the_run_and_harms_no_earlier_result() {
    let desk = Desk::new();
    fs::create_dir_all(desk.path("out/fields/fields_000001.vtu")).unwrap();
    assert_says(&desk.run(&[], 1), "fields_000001.vtu");
    let summary = desk.summary();
    assert_eq!(summary["status"], "failed");
    assert_says(summary["message"].as_str().unwrap(), "cannot write");
    assert_eq!(desk.frame_times("fields.pvd"), [0.0]);
    assert_eq!(desk.series("time").len(), 5);
}

#[test]
fn new_lists_and_copies_the_built_in_cases_but_never_overwrites() {
    let desk = Desk::new();
    let list = desk.stilla(&["new"], 0);
    assert_says(&list, "rising-bubble-3d");
    assert!(list.lines().all(|line| line.ends_with('.')), "a sentence is cut short:\n{list}");
    desk.stilla(&["new", "hysing-1"], 0);
    assert_eq!(desk.read("hysing-1.ron"), include_str!("../cases/hysing-1.ron"));
    assert_says(&desk.stilla(&["new", "hysing-1", "tiny.ron"], 2), "exists");
    assert_eq!(desk.read("tiny.ron"), TINY_CASE);
    assert_says(&desk.stilla(&["new", "hysing"], 2), "did you mean `hysing-");
}

#[test]
fn the_clock_starts_when_a_hold_ends() {
    let desk = Desk::new();
    desk.run(&["--set", "initial.hold=For(0.1)"], 0);
    assert_eq!(desk.series("time"), [0.0, 0.05, 0.1, 0.15, 0.17]);
    assert!(desk.series("liquid_mass_A")[0] > 0.0, "the boundary layer forms during the hold");
}

#[test]
fn a_drop_that_evaporates_wholly_ends_the_run_cleanly() {
    let desk = Desk::new();
    let settings = ["--set", "mesh.max_level=5", "--set", "time.end=1e-3"];
    desk.stilla(&[&["run", "heptane-drop", "--out", "out"], &settings[..]].concat(), 0);
    assert_eq!(desk.summary()["ended_by"], "body_vanished");
    let last_time = desk.series("time").pop();
    assert!(last_time < Some(1e-3));
    assert_eq!(desk.frame_times("fields.pvd").pop(), last_time);
}

#[test]
fn check_reports_and_warns_but_writes_nothing() {
    let desk = Desk::new();
    let printed = desk.stilla(&["check", "tiny.ron", "--set", "mesh.max_level=4"], 0);
    for part in ["coupling: Implicit", "Fourier", "Cells per diameter", "sets the step", "Memory"] {
        assert_says(&printed, part);
    }
    assert_says(&printed, "warning: the smallest body's diameter spans 8 cells");
    let stop = r#"time.stop=Below("radios", 1)"#;
    let printed = desk.stilla(&["check", "tiny.ron", "--set", stop], 2);
    assert_says(&printed, "no column `radios` in this case (did you mean `radius`?)\n --> tiny:9:");
    assert_eq!(desk.list("."), ["tiny.ron"]);
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        assert_says(&Desk::new().stilla(&["completions", shell], 0), "overwrite");
    }
}
