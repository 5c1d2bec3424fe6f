//! `gas_pressure: Local`, and the warning without it.

use stilla::{Case, Simulation};

use crate::figure::{at_least, at_most, largest, near, require};
use crate::run::{Run, case, times};
use crate::table::Table;

const ATMOSPHERE: f64 = 101_325.0;

/// The liquid has no inertia in the table, so `faster` diffusion only shortens its times.
fn microbubble_follows_its_table(overrides: &[&str], faster: f64, rows: usize) {
    let table = Table::reference("microbubble");
    let times = Vec::from_iter(table.column("time")[1..=rows].iter().map(|time| time / faster));
    let run = Run::through(&case("microbubble", overrides), &times).swelling();
    let errors = run.column("radius").into_iter().zip(table.column("radius")).map(|(a, b)| a - b);
    let laplace = (run.last("gas_pressure") - ATMOSPHERE) * run.last("radius") / 2.0;
    require(
        [&run],
        [at_most("radius", largest(errors) / 5e-6, 0.01), near("tension", laplace, 0.0728, 0.02)],
    );
}

#[test]
fn a_microbubble_dissolves_in_saturated_water() {
    microbubble_follows_its_table(&[], 1.0, 10);
}

#[test]
fn a_microbubble_dissolves_in_navier_stokes_flow() {
    let overrides = [
        "mesh.max_level=8",
        "model.flow=NavierStokes",
        "liquid.viscosity=1e-3",
        "gas.viscosity=1.8e-5",
        "species.0.diffusivity.liquid=2e-5",
    ];
    microbubble_follows_its_table(&overrides, 1e4, 3);
}

/// An eighth of the bubble, which must dissolve as the revolved one does.
#[test]
fn a_microbubble_dissolves_in_3d() {
    let overrides = [
        "domain=(geometry: ThreeD, min: [0, 0, 0], max: [4e-5, 4e-5, 4e-5])",
        "boundaries=(x_min: Symmetry, y_min: Symmetry, z_min: Symmetry, x_max: Open, y_max: Open, z_max: Open)",
        "far_field=(centre: [0, 0, 0], radius: 4e-5, condition: Unbounded)",
        "mesh=(max_level: 6, min_level: 2)",
        "initial.bubbles=[Sphere(centre: [0, 0, 0], radius: 5e-6)]",
    ];
    microbubble_follows_its_table(&overrides, 1.0, 2);
}

#[test]
fn a_small_bubble_feeds_a_large_one_in_a_closed_box() {
    let run = Run::to_end(&case("ripening-bubbles", &["mesh.max_level=5"]), 100).swelling();
    let sphere = 4.0 * std::f64::consts::PI * run.last("radius").powi(2);
    require(
        [&run],
        [
            near("area against one sphere's", run.last("area"), sphere, 0.01),
            near("centroid against the large one's", run.last("centroid_x"), 2.6e-5, 0.03),
            at_most("change of the gas's volume", run.drift("gas_volume"), 1e-4),
        ],
    );
}

#[test]
fn a_rising_bubble_swells_by_boyle_s_law() {
    let run = Run::to_end(&case("deep-bubble", &["time.end=2.5"]), 10).swelling();
    let [heights, radii, volumes] =
        ["centroid_x", "radius", "gas_volume"].map(|name| run.column(name));
    let product =
        |row: usize| (199_425.0 - 9810.0 * heights[row] + 2e3 / radii[row]) * volumes[row];
    let error = largest((0..volumes.len()).map(|row| product(row) / product(0) - 1.0));
    require(
        [&run],
        [
            at_most("change of p V", error, 2e-3),
            at_least("swelling", run.drift("gas_volume"), 0.15),
        ],
    );
}

/// The fast clock skips most of the way, and the pressure must follow the whole of it.
#[test]
#[ignore = "ten seconds"]
fn it_swells_so_in_a_quasi_steady_flow() {
    let overrides = ["model.flow=QuasiSteady", "pressure=2e6", "time.end=60"];
    let run = Run::to_end(&case("deep-bubble", &overrides), 2).swelling();
    let pressure = |time| 2e6 - 9810.0 * run.at(time, "centroid_x") + 2e3 / run.at(time, "radius");
    let product = |time| pressure(time) * run.at(time, "gas_volume");
    require(
        [&run],
        [
            near("p V", product(60.0), product(0.0), 2e-3),
            at_least("swelling", run.drift("gas_volume"), 0.3),
        ],
    );
}

/// Water's vapour pressure at 20 °C is 2339 Pa.
#[test]
fn a_sealed_drop_saturates_its_vessel() {
    let run = Run::to_end(&case("sealed-drop", &["mesh.max_level=8"]), 4).swelling();
    let rise = run.last("gas_pressure") - ATMOSPHERE;
    require(
        [&run],
        [
            near("radius", run.last("radius"), 26.4e-6, 0.015),
            near("rise", rise, 2339.0, 2e-3),
            at_most("steps", run.last("step"), 200.0),
        ],
    );
}

#[test]
fn a_stream_of_liquid_compresses_a_gas_adiabatically() {
    let run = Run::to_end(&case("compressed-gas", &[]), 4).swelling();
    require(
        [&run],
        [
            near("volume", run.last("gas_volume"), 0.1, 1e-5),
            near("temperature", run.last("air_T"), 300.0 * 2f64.powf(0.4), 5e-3),
            near("pressure", run.last("gas_pressure"), 1e5 * 2f64.powf(1.4), 0.01),
        ],
    );
}

/// Q = ρ c_v ΔT, which the enthalpy gives only with the work of compression.
#[test]
fn a_gas_in_a_rigid_vessel_warms_at_its_constant_volume() {
    let overrides = [
        "boundaries=()",
        "model.flow=Stefan",
        "initial=(drops: [], temperature: 300)",
        "gas.heat_source=2e5",
    ];
    let run = Run::to_end(&case("compressed-gas", &overrides), 4).swelling();
    let rise = 2e5 * 0.4 / (1e5 / (287.0 * 300.0) * (1004.5 - 287.0));
    require(
        [&run],
        [
            near("rise", run.last("air_T") - 300.0, rise, 2e-3),
            near("pressure", run.last("gas_pressure"), 1e5 * (1.0 + rise / 300.0), 2e-3),
        ],
    );
}

/// Water boils at 120 °C under 198.7 kPa. A pressure that lagged would hold the steps to 2 ms.
#[test]
fn a_pressure_cooker_follows_its_boiling_point_in_long_steps() {
    let run = Run::to_end(
        &case("pressure-cooker", &["domain.max=[2e-3, 1.25e-4]", "mesh.max_level=1"]),
        4,
    )
    .swelling();
    require(
        [&run],
        [
            near("pressure", run.last("gas_pressure"), 198.7e3, 0.01),
            at_most("steps", run.last("step"), 600.0),
        ],
    );
}

/// The bubble has its own Laplace pressure on top of the drop's, and the air about them has none.
#[test]
fn a_bubble_within_a_drop_has_both_laplace_pressures() {
    const SHELL: &str = r#"Case(
        version: 1,
        domain: (geometry: Planar, min: [-1, -1], max: [1, 1]),
        boundaries: (x_max: Open),
        mesh: (max_level: 6),
        model: (flow: Stefan, gas_pressure: Local),
        pressure: 10,
        liquid: (density: 100),
        gas: (density: 1),
        surface_tension: 1,
        initial: (drops: [Formula("abs(hypot(x, y) - 0.6) < 0.2")]),
        time: (end: 1),
    )"#;
    let run = Run::to_end(&case(SHELL, &[]), 2).swelling();
    let excess = (run.last("gas_pressure") - 10.0) * run.last("gas_volume");
    let expected = (1.0 / 0.8 + 1.0 / 0.4) * std::f64::consts::PI * 0.16;
    require(
        [&run],
        [
            near("excess of p V", excess, expected, 0.01),
            at_most("swelling", run.drift("gas_volume"), 1e-6),
        ],
    );
}

/// At one temperature p V is kept, and the one bubble has less of Laplace's pressure than the two.
/// Apart they have 18% more area than it. Their film may leave a droplet inside, which adds 2%.
#[test]
#[ignore = "a thousand capillary steps"]
fn bubbles_that_merge_take_one_pressure() {
    let overrides = [
        "mesh.max_level=5",
        "boundaries=(y_max: Open)",
        "model.flow=NavierStokes",
        "liquid.viscosity=1e-2",
        "gas.viscosity=1.8e-5",
        "species=[]",
        r#"initial=(bubbles: [Sphere(centre: [1.48e-5, 0], radius: 4e-6), Sphere(centre: [2.6e-5, 0], radius: 6e-6)],
            liquid: (velocity: ["1e6 * (1.94e-5 - x)", "5e5 * y"]))"#,
        "time.end=1e-5",
    ];
    let run = Run::to_end(&case("ripening-bubbles", &overrides), 4).swelling();
    let product = |radius: f64| (ATMOSPHERE + 2.0 * 0.0728 / radius) * radius.powi(3);
    let (radius, whole) = (run.last("radius"), product(4e-6) + product(6e-6));
    let sphere = 4.0 * std::f64::consts::PI * radius * radius;
    require(
        [&run],
        [near("area", run.last("area"), sphere, 0.05), near("p V", product(radius), whole, 0.01)],
    );
}

fn warns_of_pressure(case: &Case) -> bool {
    let mut simulation = Simulation::new(case).unwrap();
    times(case.end_time(), 2).into_iter().for_each(|time| simulation.advance_to(time).unwrap());
    simulation.warnings().iter().any(|warning| warning.contains("gas_pressure: Local"))
}

#[test]
fn a_fixed_pressure_warns_where_it_matters() {
    let fixed = |name, more: &[&str]| {
        warns_of_pressure(&case(name, &[&["model.gas_pressure=Fixed"], more].concat()))
    };
    assert!(fixed("microbubble", &["mesh.max_level=8"]));
    assert!(fixed("deep-bubble", &["time.end=1"]) && !fixed("deep-bubble", &["time.end=0.2"]));
    // Laplace's pressure is now 0.3%, but in saturated water it is all that drives the transfer.
    let weak = ["mesh.max_level=8", "surface_tension=7e-4", "time.end=0.01"];
    assert!(fixed("microbubble", &weak));
    assert!(!fixed("microbubble", &[&weak[..], &["initial.liquid=()"]].concat()));
}

#[test]
fn a_case_that_cannot_have_a_local_pressure_is_told_why() {
    for (name, setting, cause) in [
        ("microbubble", "model.flow=Still", "choose Stefan"),
        ("microbubble", "boundaries=(x_min: Symmetry)", "needs an Open side"),
        ("insulated-box", "model.gas_pressure=Local", "`gas_pressure: Local` needs it"),
        ("sealed-drop", "model.gas_pressure=Fixed", "set `model.gas_pressure: Local`"),
        ("compressed-gas", "model.gas_pressure=Fixed", "a gas to compress"),
        ("microbubble", "radiation=(temperature: 300, emissivity: 1)", "needs `model.heat: true`"),
        ("nomura-heptane", "radiation=(temperature: 741, emissivity: 93)", "from 0 to 1"),
    ] {
        let error = Case::load(name, &[setting]).err().map(|error| error.to_string());
        assert!(error.as_ref().is_some_and(|error| error.contains(cause)), "{setting}: {error:?}");
    }
}
