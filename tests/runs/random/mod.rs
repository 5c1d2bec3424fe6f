//! Seeded random cases, in which bodies merge, break, vanish and leave. Each must run to its end
//! within its balances, or stop at a named limit of its model, with advice that gets it there.

pub mod cases;
mod events;

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use crate::Desk;
use cases::{RandomCase, random_case};
use events::Event;

/// A run that passes either has hung, and fails the test.
const MOST_STEPS: u32 = 5000;
const LONGEST_WAIT: Duration = Duration::from_secs(600);

/// The limits of a model at which a run may stop: what it then says, and how to follow that advice.
const LIMITS: [(&str, &str); 2] = [
    ("--set model.coupling=Implicit", "model.coupling=Implicit"),
    ("use `shape: Free`", "model.shape=Free"),
];

/// Runs a case into `out`, and gives the cause if it stops before its end. An error is a fault.
fn run(desk: &Desk, case: &RandomCase, settings: &[&str]) -> Result<Option<String>, String> {
    let guard = format!(r#"time.stop=Above("step", {MOST_STEPS})"#);
    let mut run = desk.start(&[&["--overwrite", "--set", &guard], settings].concat());
    let started = Instant::now();
    while run.0.try_wait().unwrap().is_none() && started.elapsed() < LONGEST_WAIT {
        std::thread::sleep(Duration::from_millis(10));
    }
    let status = run.0.try_wait().unwrap().ok_or("it hangs")?;
    if !matches!(status.code(), Some(0 | 1)) || !desk.path("out/report.html").exists() {
        return Err(format!("{status}, or no report"));
    }
    let summary = desk.summary();
    if summary["ended_by"] == "stop_condition" {
        return Err(format!("it crawls: t = {} after {MOST_STEPS} steps", summary["time"]));
    }
    check_series(desk, case)?;
    desk.check_bodies_add_up(case.volume.trim_end_matches("_volume"))?;
    Ok(summary["message"].as_str().map(str::to_owned))
}

struct Outcome {
    /// Why it stopped at first. It has then reached its end by following the advice.
    cause: Option<String>,
    events: BTreeSet<Event>,
    steps: u64,
}

fn outcome(case: &RandomCase) -> Result<Outcome, String> {
    let desk = Desk::new();
    desk.write("tiny.ron", &case.text);
    let cause = run(&desk, case, &[])?;
    if let Some(cause) = &cause {
        let limit = LIMITS.iter().find(|(advice, _)| cause.contains(advice));
        let (_, setting) = limit.filter(|_| !cause.contains("diverged")).ok_or(cause)?;
        if let Some(again) = run(&desk, case, &["--set", setting])? {
            return Err(format!("{cause}\nThen, with {setting}: {again}"));
        }
    }
    let steps = desk.summary()["steps"].as_u64().unwrap();
    Ok(Outcome { cause, events: events::events(&desk, case)?, steps })
}

fn check_series(desk: &Desk, case: &RandomCase) -> Result<(), String> {
    let (volumes, areas) = (desk.series(&case.volume), desk.series("area"));
    for name in desk.read("out/series.csv").lines().next().unwrap_or_default().split(',') {
        let starts = |starts: &[&str]| starts.iter().any(|start| name.starts_with(start));
        if desk.series(name).iter().any(|value| value.is_infinite()) {
            return Err(format!("{name} is infinite"));
        }
        // These need a contact line, a round body, a viscosity or a driving force.
        if starts(&["contact_angle", "surface_speed", "aspect_ratio", "reynolds"])
            || starts(&["sherwood", "gas_sherwood", "transfer_coefficient", "nusselt"])
        {
            continue;
        }
        let needs_body =
            starts(&["centroid", "velocity", "interface"]) || name.contains("fraction");
        let bound = match name {
            "balance_mass" => 1e-6,
            _ if name.starts_with("balance_") => 1e-9,
            _ => f64::MAX,
        };
        for (row, value) in desk.series(name).into_iter().enumerate() {
            let is_undefined = needs_body && (volumes[row] == 0.0 || areas[row] == 0.0);
            if !(value.abs() <= bound || is_undefined) {
                return Err(format!("{name} is {value:e} in row {row}"));
            }
        }
    }
    Ok(())
}

/// Counts each event by geometry, and by flow model.
fn run_random_cases(count: usize) -> BTreeMap<(Event, &'static str), usize> {
    let (mut faults, mut seen, mut stopped) = (String::new(), BTreeMap::new(), 0);
    for seed in 0..count {
        let case = random_case(seed);
        let RandomCase { geometry, flow, plot, text, .. } = &case;
        match outcome(&case) {
            Ok(Outcome { cause, events, steps }) => {
                println!(
                    "seed {seed}: {geometry}, {flow}, for {plot:?}: {events:?} in {steps} steps"
                );
                stopped +=
                    usize::from(cause.inspect(|cause| println!("{cause}\n{text}")).is_some());
                for key in events.into_iter().flat_map(|event| [(event, *geometry), (event, *flow)])
                {
                    *seen.entry(key).or_default() += 1;
                }
            }
            Err(fault) => faults += &format!("seed {seed}: {fault}\n{text}\n"),
        }
    }
    println!("{stopped} of {count} stopped with a cause. Events: {seen:?}");
    assert!(faults.is_empty(), "{faults}");
    seen
}

#[track_caller]
fn assert_each_event_in(seen: &BTreeMap<(Event, &str), usize>, settings: &[&str], times: usize) {
    for event in [Event::Merge, Event::Break, Event::Vanish, Event::Leave] {
        // Only a Navier-Stokes flow carries a body away.
        for &setting in
            settings.iter().filter(|&&setting| (event, setting) != (Event::Leave, "Stefan"))
        {
            let count = seen.get(&(event, setting)).copied().unwrap_or(0);
            assert!(count >= times, "{event:?} came {count} times in {setting}");
        }
    }
}

#[test]
fn random_cases_finish_or_name_their_cause() {
    assert_each_event_in(&run_random_cases(15), &["Planar", "Axisymmetric", "ThreeD"], 1);
}

#[test]
#[ignore = "the full form"]
fn two_hundred_random_cases_finish_or_name_their_cause() {
    let settings = ["Planar", "Axisymmetric", "ThreeD", "NavierStokes", "Stefan"];
    assert_each_event_in(&run_random_cases(200), &settings, 3);
}
