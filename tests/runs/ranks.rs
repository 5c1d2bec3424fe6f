//! Runs under Open MPI's `mpirun`, against those of one process.

use std::fs;
use std::process::{Command, Stdio};

use serde_json::Value;

use super::Running;
use super::random::cases::random_case;
use crate::{Desk, LINE_PROBE, assert_says};

const BUBBLE: &str = include_str!("../../cases/rising-bubble-3d.ron");
const HEPTANE: &str = include_str!("../../cases/heptane-drop.ron");
const SESSILE: &str = include_str!("../../cases/sessile-water-glycerol.ron");

/// Ranks that outnumber the cores must not spin while they wait. The time limit ends a hang.
const CROWDED: &str = "--oversubscribe --bind-to none --mca mpi_yield_when_idle 1 --timeout 3000";

impl Desk {
    fn of(case: &str) -> Self {
        let desk = Self::new();
        desk.write("tiny.ron", case);
        desk
    }

    /// For the tiny case, into `out`.
    fn mpirun(&self, ranks: usize, options: &[&str]) -> Command {
        let mut command = Command::new("mpirun");
        command.args(CROWDED.split(' ')).args([
            "-n",
            &ranks.to_string(),
            env!("CARGO_BIN_EXE_stilla"),
        ]);
        command.args(["run", "tiny.ron", "--out", "out"]).args(options);
        command.current_dir(&self.0).stdin(Stdio::null());
        command
    }

    /// As [`Self::run`].
    #[track_caller]
    fn run_on(&self, ranks: usize, options: &[&str], status: i32) -> String {
        let output = self.mpirun(ranks, options).output().expect("mpirun is installed");
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(status), "{printed}");
        printed
    }

    fn summary_of_straight(&self) -> Value {
        serde_json::from_str(&self.read("straight/summary.json")).unwrap()
    }

    fn by_rank(&self, key: &str) -> Vec<f64> {
        let ranks = self.summary()["by_rank"].as_array().unwrap().clone();
        ranks.iter().map(|rank| rank[key].as_f64().unwrap()).collect()
    }

    /// The largest difference from the straight run's table, over the size of its column.
    #[track_caller]
    fn departure(&self, table: &str) -> f64 {
        let (mut largest, straight) = (0.0f64, format!("straight/{table}"));
        for name in self.read(&straight).lines().next().unwrap().split(',') {
            let (expected, found) =
                (self.column(&straight, name), self.column(&format!("out/{table}"), name));
            assert_eq!(expected.len(), found.len());
            let size = expected.iter().fold(f64::MIN_POSITIVE, |size, value| size.max(value.abs()));
            for (expected, found) in expected.into_iter().zip(found) {
                assert_eq!(expected.is_nan(), found.is_nan(), "{name}");
                largest = largest.max((found - expected).abs() / size);
            }
        }
        largest
    }
}

fn set<'a>(settings: &[&'a str]) -> Vec<&'a str> {
    settings.iter().flat_map(|setting| ["--set", setting]).collect()
}

fn assert_ranks_match_one_process(case: &str, settings: &[&str]) {
    let (desk, settings) = (Desk::of(case), set(settings));
    desk.run_straight(&settings);
    for ranks in 2..=4 {
        let printed = desk.run_on(ranks, &[&settings[..], &["--overwrite"]].concat(), 0);
        assert_eq!(printed.matches("Done at").count(), 1, "{printed}");
        assert!(desk.by_rank("leaves").iter().all(|&leaves| leaves > 0.0));
        let departure = desk.departure("series.csv").max(desk.departure("bodies.csv"));
        let summary = desk.summary();
        println!(
            "{ranks} ranks: the series are {departure:e} apart; {}",
            summary["solver_iterations"]
        );
        assert!(departure < 1e-5, "{departure:e} on {ranks} ranks");
        for (solver, alone) in desk.summary_of_straight()["solver_iterations"].as_object().unwrap()
        {
            let (alone, shared) = (alone.as_f64().unwrap(), &summary["solver_iterations"][solver]);
            assert!((shared.as_f64().unwrap() - alone).abs() <= 0.2 * alone, "{solver}");
        }
        assert_says(&desk.read("out/report.html"), "Fields at t = ");
    }
}

#[test]
fn a_3d_bubble_starts_as_on_one_process() {
    assert_ranks_match_one_process(BUBBLE, &["time.end=0.02"]);
}

#[test]
fn a_heptane_drop_starts_as_on_one_process() {
    assert_ranks_match_one_process(HEPTANE, &["mesh.max_level=6", "time.end=2e-6"]);
}

#[test]
fn a_sessile_drop_starts_as_on_one_process() {
    assert_ranks_match_one_process(SESSILE, &["mesh.max_level=7", "time.end=0.01"]);
}

#[test]
#[ignore = "the full form"]
fn the_whole_cases_are_as_on_one_process() {
    assert_ranks_match_one_process(BUBBLE, &[]);
    assert_ranks_match_one_process(HEPTANE, &[]);
    assert_ranks_match_one_process(SESSILE, &["time.end=5"]);
}

/// A case that stops must stop with the same words.
fn assert_random_cases_match_one_process(seeds: std::ops::Range<usize>) {
    let (mut departures, guard) = (Vec::new(), set(&[r#"time.stop=Above("step", 300)"#]));
    for seed in seeds {
        let desk = Desk::of(&random_case(seed).text);
        let status = desk.start(&guard).0.wait().unwrap().code().unwrap();
        fs::rename(desk.path("out"), desk.path("straight")).unwrap();
        desk.run_on(2 + seed % 3, &guard, status);
        assert_eq!(desk.summary()["message"], desk.summary_of_straight()["message"], "seed {seed}");
        departures.push((seed, desk.departure("series.csv")));
        println!("seed {seed}: {:e}", departures[departures.len() - 1].1);
    }
    departures.retain(|&(_, departure)| departure > 1e-5);
    assert!(departures.is_empty(), "{departures:?}");
}

#[test]
fn random_cases_are_as_on_one_process() {
    assert_random_cases_match_one_process(0..6);
}

#[test]
#[ignore = "the full form"]
fn two_hundred_random_cases_are_as_on_one_process() {
    assert_random_cases_match_one_process(0..200);
}

#[test]
fn a_run_of_three_ranks_goes_on_with_two_and_then_with_none() {
    let desk = Desk::of(include_str!("../../cases/rising-bubble.ron"));
    let line = r#"output.lines={"axis": (from: [1, 0.2], to: [9, 3], points: 40)}"#;
    let until = |end| set(&["mesh.max_level=8", "output.fields_every=0.5", line, end]);
    let resumed = |end| [until(end), vec!["--resume"]].concat();
    desk.run_straight(&until("time.end=2"));
    desk.run_on(3, &until("time.end=0.5"), 0);
    desk.run_on(2, &resumed("time.end=1.5"), 0);
    assert!(desk.summary()["rebalances"].as_u64() > Some(0));
    let plain = std::env::var("STILLA_WITHOUT_MPI").unwrap_or(env!("CARGO_BIN_EXE_stilla").into());
    let mut last = Command::new(plain);
    last.args(["run", "tiny.ron", "--out", "out"]).args(resumed("time.end=2"));
    assert!(last.current_dir(&desk.0).output().unwrap().status.success());
    assert!(desk.departure("series.csv") < 1e-5 && desk.departure("lines/axis.csv") < 1e-5);
    assert_eq!(desk.frame_times("fields.pvd"), [0.0, 0.5, 1.0, 1.5, 2.0]);

    desk.write("out/fields/fields_000001_mine.vtu", "");
    desk.run(&[until("time.end=0.01"), vec!["--overwrite"]].concat(), 0);
    assert_eq!(
        desk.list("out/fields"),
        ["fields_000000.vtu", "fields_000001.vtu", "fields_000001_mine.vtu"]
    );
}

#[test]
fn a_checkpoint_of_format_1_goes_on_among_ranks_with_threads() {
    let desk = Desk::of(include_str!("../data/format-1/case.ron"));
    let options = ["--resume", "--set", "time.end=0.8", "--threads", "2"];
    for folder in ["out", "straight"] {
        fs::create_dir(desk.path(folder)).unwrap();
        fs::write(
            desk.path(folder).join("checkpoint"),
            include_bytes!("../data/format-1/checkpoint"),
        )
        .unwrap();
    }
    desk.run_straight(&options);
    assert_says(&desk.run_on(3, &options, 0), "on 3 ranks of 2 threads");
    assert!(desk.departure("series.csv") < 1e-5);
}

#[test]
fn ranks_without_facets_or_without_cells_take_part() {
    for (level, lacking) in
        [("mesh.max_level=5", "cut_cells"), ("mesh=(min_level: 2, max_level: 2)", "leaves")]
    {
        let (desk, options) = (Desk::new(), set(&[level, LINE_PROBE]));
        desk.run_straight(&options);
        desk.run_on(7, &options, 0);
        assert!(desk.by_rank(lacking).contains(&0.0), "{lacking}");
        assert!(desk.departure("series.csv") < 1e-5 && desk.departure("lines/ray.csv") < 1e-5);
    }
}

#[test]
fn eight_ranks_share_a_bubble_evenly_and_none_holds_half_of_it() {
    let desk = Desk::of(BUBBLE);
    let bubble = "initial.bubbles=[Sphere(centre: [4.3, 0.4, -0.7], radius: 1.2)]";
    desk.run_on(8, &set(&["mesh.max_level=9", "time.end=1e-4", bubble]), 0);
    let [loads, leaves, copies] = ["load", "leaves", "copied_leaves"].map(|key| desk.by_rank(key));
    let [load, whole] = [&loads, &leaves].map(|counts| counts.iter().sum::<f64>());
    assert!(loads.iter().all(|own| *own < 1.15 * load / 8.0), "{loads:?}");
    assert!(
        leaves.iter().zip(&copies).all(|(own, copies)| own + copies < 0.5 * whole),
        "{copies:?}"
    );
}

#[test]
fn a_fault_on_any_rank_ends_all_with_one_message() {
    let desk = Desk::new();
    let says_once = |options: &[&str], status: i32, expected: &str| {
        let printed = desk.run_on(3, options, status);
        assert_eq!(printed.matches("error: ").count(), 1, "{printed}");
        assert_says(&printed, expected);
    };
    says_once(&["--set", "mesh.max_levle=5"], 2, "max_level");
    says_once(&["--no-such-option"], 2, "--no-such-option");
    says_once(&["--max-memory", "0"], 1, "outgrow the memory");
    // Only the last rank has the far corner.
    let spoilt = r#"species.0.source.liquid="sqrt(0.06 - t * (x > 3) * (y > 3))""#;
    says_once(&["--set", spoilt], 1, "the source of A in the liquid is not finite");
    assert_eq!(desk.summary()["status"], "failed");
    assert_eq!(desk.frame_times("fields.pvd").len(), 2);
    says_once(&[], 2, "holds results");

    fs::create_dir_all(desk.path("out/.stilla-unfinished-rank-2")).unwrap();
    says_once(&["--overwrite"], 1, "fields_000000_2.vtu");
    fs::remove_dir(desk.path("out/.stilla-unfinished-rank-2")).unwrap();
    let mut checkpoint = fs::read(desk.path("out/checkpoint")).unwrap();
    desk.run_on(2, &["--resume"], 0);
    desk.run_straight(&[]);
    assert!(desk.departure("series.csv") < 1e-5);

    fs::create_dir(desk.path("out/.stilla-unfinished")).unwrap();
    says_once(&["--overwrite"], 1, "checkpoint");
    *checkpoint.iter_mut().nth_back(100).unwrap() ^= 1;
    fs::write(desk.path("out/checkpoint"), checkpoint).unwrap();
    says_once(&["--resume"], 2, "its checksum does not match");
}

#[test]
fn a_signal_to_one_rank_stops_all_with_a_checkpoint() {
    let desk = Desk::new();
    let mut command = desk.mpirun(3, &set(&["output.series_every=0.001", "time.end=1e6"]));
    let mut run = Running(command.stderr(Stdio::null()).spawn().unwrap());
    run.wait_until(|| desk.length("out/series.csv") > 2000);
    let newest_child = ["-TERM", "--newest", "--parent", &run.0.id().to_string()];
    assert!(Command::new("pkill").args(newest_child).status().unwrap().success());
    assert_eq!(run.0.wait().unwrap().code(), Some(130));
    assert_eq!(desk.summary()["status"], "interrupted");
}
