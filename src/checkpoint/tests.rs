//! A simulation that is restored on changing ranks against one that never stopped,
//! and the reader against mutated files.

use std::io::Cursor;
use std::time::{Duration, Instant};

use stilla_solvers::state::Array;
use stilla_solvers::tables::BodyTable;

use super::encoding::{self, Fault};
use super::*;
use crate::simulation::{self, Simulation};

const FIXTURE: &[u8] = include_bytes!("../../tests/data/format-1/checkpoint");
const FIXTURE_CASE: &str = include_str!("../../tests/data/format-1/case.ron");

/// Every number of the state, as text that tells all bits apart.
fn described(snapshot: Snapshot) -> impl Iterator<Item = (String, String)> {
    let state =
        snapshot.entries.into_iter().filter(|(name, _)| !name.starts_with("effort/nanoseconds"));
    state.map(|(name, array)| (name, format!("{array:?}")))
}

/// To eight digits, since a sum that cancels to round-off has no more that repeat.
fn row_of(simulation: &mut Simulation) -> String {
    let BodyTable { names, rows } = simulation.solver.bodies();
    let of_bodies = rows.into_iter().flat_map(|row| names.iter().cloned().zip(row));
    let values = simulation.row().into_iter().chain(of_bodies);
    values.map(|(name, value)| format!("{name}: {value:.7e}\n")).collect()
}

/// Heads for outputs as a run does.
fn step(simulation: &mut Simulation, case: &simulation::Case) {
    let interval = case.0.series_every;
    simulation.step(((simulation.time() / interval + 1e-9).floor() + 1.0) * interval).unwrap();
}

/// Takes some steps from a file, and gives the rows before and after them, and the next file.
fn go_on(
    case: &simulation::Case,
    file: Option<&[u8]>,
    steps: usize,
    ranks: &Ranks,
) -> ([String; 2], Vec<u8>) {
    let mut simulation = Simulation::within(case, usize::MAX, ranks).unwrap();
    if let Some(file) = file {
        simulation =
            simulation.restored(&encoding::decode(Cursor::new(file), ranks).unwrap()).unwrap();
    }
    let before = row_of(&mut simulation);
    (0..steps).for_each(|_| step(&mut simulation, case));
    let mut file = Vec::new();
    encoding::encode(&simulation.solver.snapshot(), ranks, &mut file).unwrap();
    ([before, row_of(&mut simulation)], file)
}

/// Stops every few steps, and goes on from the file on another number of ranks.
#[track_caller]
fn assert_resumes_exactly(case: simulation::Case, steps: usize) -> Snapshot {
    let (mut straight, mut file) = (Simulation::new(&case).unwrap(), None::<Vec<u8>>);
    for (count, leg) in [(3, 2), (1, 1), (2, 3), (5, 6)].into_iter().cycle() {
        let leg = leg.min(steps - straight.solver.steps() as usize);
        if leg == 0 {
            break;
        }
        let (rows, next) =
            Ranks::on_threads(count, |ranks| go_on(&case, file.as_deref(), leg, &ranks)).remove(0);
        assert_eq!(rows[0], row_of(&mut straight), "as restored on {count} ranks");
        (0..leg).for_each(|_| step(&mut straight, &case));
        let pairs = described(straight.solver.snapshot()).zip(described(decode(&next).unwrap()));
        let differing: Vec<_> = pairs.filter(|(a, b)| a != b).map(|((name, _), _)| name).collect();
        assert!(
            differing.is_empty(),
            "after step {} on {count} ranks these differ: {differing:?}",
            straight.solver.steps()
        );
        assert_eq!(rows[1], row_of(&mut straight), "on {count} ranks");
        file = Some(next);
    }
    straight.solver.snapshot()
}

#[test]
fn a_body_resumes_across_a_change_of_its_finest_level() {
    let mesh = "mesh=(max_level: 5, keep_resolution: true)";
    let shrinking = [mesh, "output.series_every=12", "time.tolerance=0.05"];
    let growing = [mesh, "model.flow=Stefan", "domain.max=[8e-5, 8e-5]", "output.series_every=1"];
    for (name, settings, steps, level) in
        [("water-drop", &shrinking[..], 104, 6), ("scriven-bubble", &growing, 48, 4)]
    {
        let end = assert_resumes_exactly(simulation::Case::load(name, settings).unwrap(), steps);
        assert_eq!(end.require::<u32>("mesh/finest_level").unwrap(), [level], "{name}");
    }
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
    a_mesh_large_enough_for_threads_resumes: "rising-bubble-3d", 6, [];
    a_planar_flow_without_scalars_resumes: "hysing-1", 40, ["mesh.max_level=5"];
    a_still_bubble_resumes: "static-bubble", 20, ["mesh.max_level=6"];
    a_drop_in_a_far_field_resumes: "heptane-drop", 20, ["mesh.max_level=5"];
    a_condensing_bubble_resumes: "steam-bubble", 30, ["mesh.max_level=6"];
    a_layer_of_vapour_resumes: "sucking-interface", 20, [];
    a_dye_in_the_stefan_flow_resumes: "boiling-bubble", 30, [
        "mesh.max_level=6",
        r#"species.1=(name: "dye", molar_mass: 0.018, equilibrium: NonVolatile, diffusivity: (liquid: 1e-12))"#,
        r#"initial.liquid.mass_fractions={"dye": "0.01 * sin(6e4 * x)^2", "water": "1 - 0.01 * sin(6e4 * x)^2"}"#,
    ];
    a_mixture_resumes: "ethanol-isooctane-y35", 12, ["mesh.max_level=5"];
    a_lagged_closure_resumes: "co2-bubble-at-rest", 12,
        ["mesh.max_level=6", "model.coupling=Sequential"];
    a_drop_whose_properties_vary_resumes: "heptane-drop", 12, [
        "mesh.max_level=5",
        r#"liquid.density="900 - 0.75 * T""#,
        r#"gas.conductivity="8e-5 * T""#,
        r#"species.0.latent_heat="5e5 - 500 * T""#,
    ];
    a_radiated_drop_with_its_enthalpy_resumes: "nomura-heptane", 12,
        ["mesh.max_level=7", "radiation=(temperature: 741, emissivity: 0.93)"];
    a_bubble_with_its_own_pressure_resumes: "deep-bubble", 20, [];
    two_bubbles_in_a_closed_box_resume: "ripening-bubbles", 20, ["mesh.max_level=5"];
    a_sealed_vessel_of_steam_resumes: "pressure-cooker", 12, [];
    a_gas_that_an_inflow_compresses_resumes: "compressed-gas", 12, [];
    a_hot_sealed_drop_in_3d_resumes: "sealed-drop", 4, [
        "domain=(geometry: ThreeD, min: [0, 0, 0], max: [2e-4, 2e-4, 2e-4])",
        "mesh=(max_level: 4, min_level: 2)",
        "model.heat=true",
        "radiation=(temperature: 500, emissivity: 0.9)",
        "initial.drops=[Sphere(centre: [0, 0, 0], radius: 8e-5)]",
    ];
    a_sessile_drop_resumes: "sessile-water-glycerol", 20, ["mesh.max_level=6"];
    a_cooling_sessile_drop_resumes: "sessile-thermal", 20, ["mesh.max_level=6"];
    a_sagging_drop_resumes: "drying-water", 20, ["mesh.max_level=6"];
    a_hanging_drop_that_recedes_resumes: "stick-slide", 20, [
        "mesh.max_level=6",
        "gravity=[30, 0]",
        "boundaries.x_min.contact=Hysteresis(receding: 75, advancing: 90)",
    ];
    a_drying_mixture_resumes: "drying-drop", 20, ["mesh.max_level=5"];
    a_line_with_hysteresis_resumes: "hysing-1", 30, [
        "mesh.max_level=5",
        "boundaries.y_max=Wall(contact: Hysteresis(receding: 85, advancing: 95))",
        "initial=(drops: [Sphere(centre: [1, 0.5], radius: 0.25)])",
    ];
    a_migrating_drop_resumes: "thermocapillary-drop", 20, ["mesh.max_level=5"];
    a_free_sessile_drop_resumes: "sessile-thermal", 12, ["mesh.max_level=6", "model.shape=Free"];
    a_spreading_drop_resumes: "hysing-1", 30, [
        "mesh.max_level=5",
        "boundaries.x_min=Wall(contact: 50)",
        "initial=(drops: [Sphere(centre: [0.05, 0], radius: 0.25)])",
    ];
    a_bubble_across_periodic_sides_resumes: "hysing-1", 30, [
        "mesh.max_level=5",
        "boundaries=(x_min: Periodic, x_max: Periodic)",
        "initial.bubbles.0=Sphere(centre: [1.9, 0], radius: 0.25)",
    ];
    a_swarm_with_a_finer_region_resumes: "hysing-1", 12, [
        "mesh=(min_level: 2, max_level: 5, regions: [(min: [1.2, 0], max: [1.9, 0.2], level: 5)])",
        "boundaries=(x_min: Periodic, x_max: Periodic, y_min: Periodic, y_max: Periodic)",
        "initial.bubbles.0=Random(count: 3, radius: 0.1, gap: 0.1, seed: 1)",
    ];
    a_bubble_in_an_outlet_resumes: "hysing-1", 40, [
        "mesh.max_level=5",
        r#"boundaries=(x_min: Inflow(velocity: ["(1 + t) * (1 - y^2)", 0]), x_max: Open)"#,
        "initial.bubbles.0=Sphere(centre: [1.74, 0], radius: 0.25)",
    ];
    a_wavy_pool_between_open_sides_resumes: "hysing-1", 30, [
        "mesh.max_level=5",
        "boundaries=(x_max: Open, y_max: Open)",
        r#"initial=(drops: [Formula("x < 0.9 + 0.1 * cos(5 * y)")])"#,
    ];
    a_sub_grid_layer_resumes: "oxygen-bubble", 60, ["mesh.max_level=7", "surface_tension=2e-4"];
    a_reacting_layer_resumes: "oxygen-bubble", 30, [
        "mesh.max_level=7",
        "surface_tension=2e-4",
        r#"species.0.source=(liquid: "-3e3 * c_O2 * c_B")"#,
        r#"species.1=(name: "B", molar_mass: 0.08, equilibrium: NonVolatile,
            diffusivity: (liquid: 1e-9), source: (liquid: "-3e4 * c_O2 * c_B"))"#,
        r#"initial.liquid=(concentrations: {"B": 1})"#,
    ];
    a_drop_on_a_fast_clock_resumes: "raindrop", 150, [
        "mesh.max_level=5",
        "domain=(geometry: Axisymmetric, min: [-2e-3, 0], max: [1e-3, 1.5e-3])",
        "initial.hold=For(1e-5)",
    ];
    an_anchored_drop_resumes: "held-drop", 12, ["mesh.max_level=6"];
    a_held_bubble_resumes_and_is_released: "co2-bubble-rising", 30,
        ["mesh.max_level=9", "initial.hold=For(2e-3)"];
}

/// It takes three windows for the clock to gather speed, and to pull at the bubble.
#[test]
#[ignore = "slow"]
fn a_bubble_on_a_fast_clock_resumes() {
    let settings = [
        "mesh=(max_level: 5)",
        "domain=(geometry: Axisymmetric, min: [5.5e-3, 0], max: [8e-3, 1.25e-3])",
        "initial.hold=For(0.02)",
        "surface_tension=0.01",
    ];
    let case = simulation::Case::load("dissolving-bubble", &settings).unwrap();
    let end = assert_resumes_exactly(case, 800);
    assert_ne!(end.require::<f64>("fast_clock/force").unwrap()[0], 0.0);
}

/// The swarm's first steps, in which it gains a third of its speed.
#[test]
#[ignore = "slow"]
fn a_swarm_in_3d_gains_no_momentum_and_adds_up_the_same_on_three_ranks() {
    let case = simulation::Case::load("bubble-swarm", &[]).unwrap();
    let history = |ranks: Ranks| {
        let mut simulation = Simulation::within(&case, usize::MAX, &ranks).unwrap();
        let tables = [0.0, 0.1, 0.2].map(|time| {
            simulation.advance_to(time).unwrap();
            (simulation.solver.bodies(), simulation.row())
        });
        let [velocities, fractions] = ["velocity", "f"].map(|name| simulation.field(name).unwrap());
        let masses = fractions.iter().zip(simulation.cell_sizes());
        let masses = Vec::from_iter(masses.map(|(f, size)| (0.01 + 0.99 * f) * size.powi(3)));
        let mean = |axis: usize| {
            let momenta = masses.iter().zip(velocities.chunks(3)).map(|(mass, u)| mass * u[axis]);
            ranks.sum(momenta) / ranks.sum(masses.iter().copied())
        };
        (tables, [0, 1, 2].map(mean))
    };
    let (tables, mixture) = history(Ranks::default());
    let value = |row: &[(String, f64)], name: &str| row.iter().find(|own| own.0 == name).unwrap().1;
    let speed = value(&tables[2].1, "velocity_x");
    println!("The mixture moves at {mixture:?}, and the bubbles at {speed}");
    assert!(mixture.iter().all(|own| own.abs() < 1e-3 * speed));
    let shared = Ranks::on_threads(3, history).remove(0).0;
    for ((table, row), (on_ranks, _)) in tables.iter().zip(&shared) {
        assert_eq!(table.rows, on_ranks.rows);
        assert!(table.rows.iter().map(|row| row[0]).eq((1..=27).map(f64::from)));
        for (own, whole) in [("volume", "gas_volume"), ("mass_A", "gas_mass_A")] {
            let column = table.names.iter().position(|name| name == own).unwrap();
            let error =
                table.rows.iter().map(|row| row[column]).sum::<f64>() / value(row, whole) - 1.0;
            println!("{own} adds up within {error:.1e}");
            assert!(error.abs() < 1e-10);
        }
    }
}

/// Moving a degree from a hot cell to a cold one keeps the sum of the temperatures, and loses enthalpy.
#[test]
fn a_leak_of_enthalpy_shows_in_the_balance() {
    let case = simulation::Case::load("insulated-box", &[]).unwrap();
    let mut snapshot = Simulation::new(&case).unwrap().solver.snapshot();
    let Some(Array::Reals(cells)) = snapshot.entries.get_mut("leaves/heat/liquid/value") else {
        panic!("the temperatures are saved");
    };
    let last = cells.len() - 1;
    assert_eq!([cells[0], cells[last]], [1.0, 5.0]);
    (cells[0], cells[last]) = (2.0, 4.0);
    let mut leaky = Simulation::new(&case).unwrap().restored(&snapshot).unwrap();
    leaky.advance_to(1.0).unwrap();
    // The balance is relative to the enthalpy, which is that of the mean capacity at T = 3.
    let (enthalpy, capacity) =
        (|t: f64| t + t.powi(3) / 3.0, case.0.setup.fluids.liquid.heat_capacity);
    let lost = (enthalpy(5.0) + enthalpy(1.0) - enthalpy(4.0) - enthalpy(2.0)) / (last + 1) as f64;
    let whole = 3.0 * capacity + 0.5 * (enthalpy(5.0) + enthalpy(1.0)) - enthalpy(3.0);
    let balance = leaky.value("balance_energy").unwrap();
    assert!((balance * whole / lost - 1.0).abs() < 1e-9, "{balance} against {}", lost / whole);
}

fn encode(snapshot: &Snapshot) -> Vec<u8> {
    let mut bytes = Vec::new();
    encoding::encode(snapshot, &Ranks::default(), &mut bytes).unwrap();
    bytes
}

fn decode(bytes: &[u8]) -> Result<Snapshot, Fault> {
    encoding::decode(Cursor::new(bytes), &Ranks::default())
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
        let read_among = |ranks: Ranks| {
            let checkpoint =
                Checkpoint::of_file("fuzzed".into(), Cursor::new(&bytes), &case.0, &ranks).ok()?;
            let simulation = Simulation::within(&case, usize::MAX, &ranks).unwrap();
            let mut simulation = simulation.restored(&checkpoint.snapshot).ok()?;
            simulation.solver.bodies();
            Some((simulation.row(), simulation.solver.cells(), simulation.solver.facets()))
        };
        let read = || Ranks::on_threads(if seed % 4 == 0 { 2 } else { 1 }, read_among).remove(0);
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
