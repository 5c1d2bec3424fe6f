//! A restored simulation against one that never stopped, and the reader against mutated files.

use std::time::{Duration, Instant};

use stilla_solvers::state::Array;

use super::encoding::{self, Fault, decode};
use super::*;
use crate::simulation::{self, Simulation};

const FIXTURE: &[u8] = include_bytes!("../../tests/data/format-1/checkpoint");
const FIXTURE_CASE: &str = include_str!("../../tests/data/format-1/case.ron");

/// Every number of the state and of the series, as text that tells all bits apart.
fn described(simulation: &mut Simulation) -> Vec<(String, String)> {
    let entries = simulation.solver.snapshot().entries.into_iter();
    let state = entries.filter(|(name, _)| !name.starts_with("effort/nanoseconds"));
    let row = simulation.row().into_iter().map(|(name, value)| (name, format!("{value:?}")));
    state.map(|(name, array)| (name, format!("{array:?}"))).chain(row).collect()
}

/// Restores from bytes after every other step, and heads for outputs as a run does.
#[track_caller]
fn assert_resumes_exactly(case: simulation::Case, steps: usize) {
    let new = || Simulation::new(&case).unwrap();
    let (mut straight, mut resumed) = (new(), new());
    let mut until = 0.0;
    for step in 0..steps {
        if step % 2 == 0 {
            let snapshot = decode(&encode(&resumed.solver.snapshot())).unwrap();
            resumed = new().restored(&snapshot).unwrap();
            assert_eq!(format!("{:?}", resumed.row()), format!("{:?}", straight.row()));
        }
        if straight.is_at(until) {
            until += case.0.series_every;
        }
        straight.step(until).unwrap();
        resumed.step(until).unwrap();
    }
    assert_eq!(straight.solver.steps(), steps as u64);
    let pairs = described(&mut straight).into_iter().zip(described(&mut resumed));
    let differing: Vec<_> = pairs.filter(|(a, b)| a != b).map(|((name, _), _)| name).collect();
    assert!(differing.is_empty(), "these differ: {differing:?}");
}

macro_rules! resumes_exactly {
    ($($test:ident: $case:literal, $steps:literal, $settings:expr;)*) => {$(
        #[test]
        fn $test() {
            assert_resumes_exactly(simulation::Case::load($case, &$settings).unwrap(), $steps);
        }
    )*};
}

resumes_exactly! {
    a_rising_tracer_bubble_resumes: "rising-bubble", 40, ["mesh.max_level=7"];
    a_bubble_in_3d_resumes: "rising-bubble-3d", 6, ["mesh.max_level=6", "mesh.min_level=2"];
    a_planar_flow_without_scalars_resumes: "hysing-1", 40, ["mesh.max_level=5"];
    a_still_bubble_resumes: "static-bubble", 20, ["mesh.max_level=6"];
    a_drop_in_a_far_field_resumes: "heptane-drop", 20, ["mesh.max_level=5"];
    a_mixture_resumes: "ethanol-isooctane-y35", 12, ["mesh.max_level=5"];
    a_lagged_closure_resumes: "co2-bubble-at-rest", 12,
        ["mesh.max_level=6", "model.coupling=Sequential"];
    a_drop_whose_properties_vary_resumes: "heptane-drop", 12, [
        "mesh.max_level=5",
        r#"liquid.density="900 - 0.75 * T""#,
        r#"gas.conductivity="8e-5 * T""#,
        r#"species.0.latent_heat="5e5 - 500 * T""#,
    ];
    a_sessile_drop_resumes: "sessile-water-glycerol", 20, ["mesh.max_level=6"];
    a_cooling_sessile_drop_resumes: "sessile-thermal", 20, ["mesh.max_level=6"];
    a_migrating_drop_resumes: "thermocapillary-drop", 20, ["mesh.max_level=5"];
    a_free_sessile_drop_resumes: "sessile-thermal", 12, ["mesh.max_level=6", "model.shape=Free"];
    a_spreading_drop_resumes: "hysing-1", 30, [
        "mesh.max_level=5",
        "boundaries.x_min=Wall(contact: 50)",
        "initial=(drops: [Sphere(centre: [0.05, 0], radius: 0.25)])",
    ];
    a_held_bubble_resumes_and_is_released: "co2-bubble-rising", 30,
        ["mesh.max_level=9", "initial.hold=For(2e-3)"];
}

fn encode(snapshot: &Snapshot) -> Vec<u8> {
    let mut bytes = Vec::new();
    encoding::encode(snapshot, &mut bytes).unwrap();
    bytes
}

/// Fills in the file's length, which ends its head, and adds the checksum.
fn seal(mut bytes: Vec<u8>) -> Vec<u8> {
    let length = bytes.len() as u64 + 4;
    bytes[12..20].copy_from_slice(&length.to_le_bytes());
    let checksum = crc32fast::hash(&bytes);
    bytes.extend(checksum.to_le_bytes());
    bytes
}

#[test]
fn a_falling_drop_with_heat_and_transfer_resumes() {
    assert_resumes_exactly(
        simulation::Case::parse(FIXTURE_CASE, &["mesh.max_level=5"]).unwrap(),
        30,
    );
}

#[test]
fn every_cut_and_every_changed_byte_is_refused() {
    let mut snapshot = Snapshot::default();
    snapshot.put("reals", vec![1.5, f64::NAN]);
    snapshot.put("flags", vec![true]);
    let bytes = encode(&snapshot);
    for at in 0..bytes.len() {
        assert_eq!(decode(&bytes[..at]).unwrap_err(), Fault::Truncated(at));
        let mut changed = bytes.clone();
        changed[at] ^= 0x10;
        assert!(!matches!(decode(&changed), Ok(_) | Err(Fault::Format(_))), "byte {at}");
    }
    let mut newer = bytes[..bytes.len() - 4].to_vec();
    newer[8] = 2;
    assert_eq!(decode(&seal(newer)).unwrap_err(), Fault::Format(2));
}

#[test]
fn a_missing_guess_takes_its_default_and_a_missing_field_is_named() {
    let case = simulation::Case::parse(FIXTURE_CASE, &[]).unwrap();
    let restored = |snapshot: &Snapshot| Simulation::new(&case).unwrap().restored(snapshot);
    let mut snapshot = decode(FIXTURE).unwrap();
    snapshot.put("leaves/of_a_later_version", vec![1.0]);
    snapshot.entries.retain(|name, _| !name.contains("newton") && !name.contains("friction"));
    restored(&snapshot).unwrap().advance_to(0.6).unwrap();
    snapshot.entries.remove("leaves/heat/gas/value");
    assert_eq!(restored(&snapshot).unwrap_err().name, "leaves/heat/gas/value");
}

/// A spoilt entry or a few spoilt bytes, under a right checksum so that they reach the reader.
fn mutated(random: &mut fastrand::Rng) -> Vec<u8> {
    const REALS: [f64; 8] = [0.0, 1.0, -1.0, 0.5, 1e-320, 1e308, f64::INFINITY, f64::NAN];
    const COUNTS: [u64; 6] = [0, 1, 16, 1 << 31, 1 << 60, u64::MAX];
    fn spoil<T: Copy>(values: &mut Vec<T>, odd: &[T], random: &mut fastrand::Rng) {
        let (at, value) = (random.usize(..=values.len()), odd[random.usize(..odd.len())]);
        let end = (at + random.usize(1..9)).min(values.len());
        match random.u8(..6) {
            0 => values.truncate(at),
            1 => values.insert(at, value),
            2 => drop(values.drain(at..end)),
            3 => values.rotate_left(at),
            _ => values[at.saturating_sub(1)..end].fill(value),
        }
    }
    if random.u8(..4) == 0 {
        let mut body = FIXTURE[20..FIXTURE.len() - 4].to_vec();
        spoil(&mut body, &[0, 1, 2, 3, 127, 255], random);
        return seal([&FIXTURE[..20], &body].concat());
    }
    let mut snapshot = decode(FIXTURE).unwrap();
    for _ in 0..random.usize(1..4) {
        let names: Vec<_> = snapshot.entries.keys().map(String::as_str).collect();
        let shaping = ["leaves/level", "leaves/fraction", "facets/cell", "facets/area", "case"];
        let names = if random.bool() { &names[..] } else { &shaping };
        let name = names[random.usize(..names.len())].to_owned();
        match snapshot.entries.get_mut(&name).filter(|_| random.u8(..8) > 0) {
            Some(Array::Bytes(values)) => spoil(values, &[0, 1, 2, 3, 4, 5, 44, 57, 255], random),
            Some(Array::Counts(values)) => spoil(values, &COUNTS, random),
            Some(Array::Reals(values)) => spoil(values, &REALS, random),
            None if random.bool() => drop(snapshot.entries.remove(&name)),
            None => snapshot.put(&name, vec![3u64; random.usize(..3)]),
        }
    }
    encode(&snapshot)
}

/// Each file must be refused, or give a state that can be reported.
fn fuzz(seeds: impl Iterator<Item = u64>) {
    let case = simulation::Case::parse(FIXTURE_CASE, &[]).unwrap();
    let (mut taken, mut refused) = (0, 0);
    for seed in seeds {
        let bytes = mutated(&mut fastrand::Rng::with_seed(seed));
        let read = || {
            let checkpoint = Checkpoint::of_bytes("fuzzed".into(), &bytes, &case.0).ok()?;
            let simulation = Simulation::new(&case).unwrap().restored(&checkpoint.snapshot).ok()?;
            Some((simulation.row(), simulation.solver.cells(), simulation.solver.facets()))
        };
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(read));
        match outcome.unwrap_or_else(|_| panic!("seed {seed} made the reader panic")) {
            Some(_) => taken += 1,
            None => refused += 1,
        }
    }
    println!("{taken} files were taken and {refused} refused");
    assert!(taken > 0 && refused > 0);
}

#[test]
fn mutated_checkpoints_are_refused_or_read() {
    fuzz(0..1000);
}

#[test]
#[ignore = "ten minutes"]
fn mutated_checkpoints_are_refused_or_read_for_ten_minutes() {
    let start = Instant::now();
    fuzz((0..).take_while(|_| start.elapsed() < Duration::from_secs(600)));
}
