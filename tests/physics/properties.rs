//! Properties that vary with temperature and composition, in the scalars' equations.

use stilla::Simulation;

use crate::figure::{at_most, near, order, require};
use crate::run::{Run, case};

const SLAB: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [1, 1]),
    boundaries: (x_min: Wall(temperature: 1), x_max: Wall(temperature: 3)),
    mesh: (max_level: 4, min_level: 3),
    model: (flow: Still, heat: true),
    liquid: (density: 1, heat_capacity: "1 + T", conductivity: "T"),
    initial: (temperature: 2),
    time: (end: 20),
    output: (probes: {"middle": [0.5, 0.5]}),
)"#;

/// By Kirchhoff's transform, T² is linear across the slab.
#[test]
fn a_varying_conductivity_gives_the_exact_profile_at_second_order() {
    let runs = [3, 4, 5].map(|level| {
        Run::to_end(&case(SLAB, &[&format!("mesh=(max_level: {level}, min_level: {level})")]), 1)
    });
    let errors = runs.each_ref().map(|run| (run.last("middle_T") - 5f64.sqrt()).abs());
    require(&runs, [at_most("error", errors[2], 1e-3), order("the error", errors, 1.8)]);
}

#[test]
fn a_table_gives_what_its_formula_does() {
    let table = r#"liquid.conductivity=Table(of: "T", points: [(0.5, 0.5), (2.2, 2.2), (4, 4)])"#;
    let [formula, table] =
        [&[][..], &[table]].map(|overrides| Run::to_end(&case(SLAB, overrides), 4));
    require([&table], [at_most("difference", table.distance(&formula, "middle_T"), 1e-9)]);
}

/// (1 + T) dT/dt = 1, from T = 2.
#[test]
fn a_varying_heat_capacity_slows_the_warming() {
    let overrides = ["boundaries=()", "liquid.heat_source=1", "time.end=8", "time.max_step=0.2"];
    let run = Run::to_end(&case(SLAB, &overrides), 4);
    require(
        [&run],
        [at_most("error", run.error("middle_T", |time| (9.0 + 2.0 * time).sqrt() - 1.0), 2.5e-4)],
    );
}

#[test]
fn a_bad_value_stops_the_run_with_its_name_place_and_state() {
    let failure = |law: &str| {
        let overrides =
            ["boundaries=()", "liquid.heat_source=10", &format!("liquid.conductivity={law}")];
        Simulation::new(&case(SLAB, &overrides)).unwrap().advance_to(20.0).unwrap_err().to_string()
    };
    for (law, cause) in [
        (r#""4 - T""#, "liquid.conductivity is not positive"),
        (r#""sqrt(4 - T)""#, "liquid.conductivity is not finite"),
        (
            r#"Table(of: "T", points: [(1, 1), (4, 2)])"#,
            "table of liquid.conductivity runs from T = 1.0 to 4.0",
        ),
    ] {
        let message = failure(law);
        assert!([cause, "T = ", " at [0."].iter().all(|part| message.contains(part)), "{message}");
    }
}

/// Both phases warm from 1 to 2, and the drop's density falls by a third.
const SWELLING: &str = r#"Case(
    version: 1,
    domain: (geometry: Axisymmetric, min: [0, 0], max: [4, 4]),
    boundaries: (x_min: Symmetry, y_min: Symmetry, x_max: Open, y_max: Open),
    mesh: (max_level: 5, min_level: 2),
    model: (flow: Stefan, heat: true),
    liquid: (density: "6 / (1 + T)", viscosity: 1, heat_capacity: "T", conductivity: 1),
    gas: (density: "1 / T", viscosity: 0.1, heat_capacity: 1, conductivity: "T"),
    surface_tension: 0.1,
    initial: (drops: [Sphere(centre: [0, 0], radius: 1)], temperature: "2 - exp(-t)"),
    time: (end: 100),
)"#;

#[test]
fn a_warmed_drop_swells_by_its_density() {
    let solid = [
        "domain=(geometry: ThreeD, min: [0, 0, 0], max: [4, 4, 4])",
        "boundaries.z_min=Symmetry",
        "initial.drops=[Sphere(centre: [0, 0, 0], radius: 1)]",
        "mesh.max_level=4",
    ];
    for overrides in [
        &[][..],
        &["domain.geometry=Planar"],
        &solid,
        &["model.flow=NavierStokes"],
        &["model.shape=Equilibrium"],
    ] {
        let run = Run::to_end(&case(SWELLING, overrides), 2).swelling();
        let growth = run.last("liquid_volume") / run.first("liquid_volume");
        require([&run], [near(&format!("growth with {overrides:?}"), growth, 1.5, 1e-8)]);
    }
}

/// Three liquids that shrink as they mix, with diffusivities that differ and vary.
const MIXING: &str = r#"Case(
    version: 1,
    domain: (geometry: Planar, min: [0, 0], max: [2, 2]),
    boundaries: (x_max: Open),
    mesh: (max_level: 4, min_level: 4),
    model: (flow: Stefan),
    liquid: (density: "1 + Y_a + Y_a * Y_b"),
    gas: (density: 0.01),
    species: [
        (name: "a", diffusivity: (liquid: "1 + Y_b"), equilibrium: NonVolatile),
        (name: "b", diffusivity: (liquid: "3 - 2 * Y_a"), equilibrium: NonVolatile),
        (name: "c", diffusivity: (liquid: 0.5), equilibrium: NonVolatile),
    ],
    initial: (
        drops: [Layer(axis: X, to: 1.03)],
        liquid: (mass_fractions: {"a": "0.4 + 0.3 * cos(3 * x)", "b": "0.3 - 0.25 * cos(3 * x)", "c": "0.3 - 0.05 * cos(3 * x)"}),
    ),
    time: (end: 5),
    output: (probes: {"wall": [0.1, 1]}),
)"#;

#[test]
fn a_mixture_takes_the_volume_that_its_law_gives() {
    let run = Run::to_end(&case(MIXING, &[]), 10).swelling();
    let mass = |name: &str| run.first(&format!("liquid_mass_{name}"));
    let whole = mass("a") + mass("b") + mass("c");
    let [a, b] = ["a", "b"].map(|name| mass(name) / whole);
    let sum = |time: f64| {
        ["a", "b", "c"]
            .map(|name| run.at(time, &format!("liquid_fraction_{name}")))
            .iter()
            .sum::<f64>()
    };
    let figures = [
        near("volume", run.last("liquid_volume"), whole / (1.0 + a + a * b), 1e-8),
        near("concentration", run.last("wall_c_a"), a * (1.0 + a + a * b), 1e-8),
        at_most("sum of the fractions", (sum(0.5) - 1.0).abs(), 1e-9),
    ];
    require([&run], figures);
}

/// The drop starts near the temperature that it settles at, so a law that crosses a constant there acts like it.
#[test]
fn a_varying_latent_heat_acts_at_the_interfaces_temperature() {
    let run = |latent_heat: &str| {
        let latent_heat = format!("species.0.latent_heat={latent_heat}");
        Run::to_end(
            &case(
                "heptane-drop",
                &[
                    "mesh.max_level=6",
                    "initial.liquid.temperature=430",
                    "time.end=1e-4",
                    &latent_heat,
                ],
            ),
            1,
        )
    };
    let constant = run("3e5");
    let wet_bulb = constant.last("interface_temperature");
    let [crossing, lower] =
        [3e5, 2e5].map(|at| run(&format!(r#""{at} - 500 * (T - {wet_bulb})""#)));
    let rise = |run: &Run| run.last("interface_temperature") - wet_bulb;
    let figures = [
        at_most("with the same latent heat there", rise(&crossing).abs(), 0.2),
        at_most("with a lower one", -rise(&lower), -7.0),
    ];
    require([&crossing, &lower], figures);
}

/// The gas's density doubles as it cools, most of it at the surface in the first steps.
#[test]
fn a_hot_bubble_rises_and_shrinks_within_its_temperatures() {
    const HOT: &str = r#"Case(
        version: 1,
        domain: (geometry: Axisymmetric, min: [0, 0], max: [12, 6]),
        boundaries: (x_min: Wall(), x_max: Open),
        mesh: (max_level: 5),
        model: (heat: true),
        gravity: [-8, 0],
        liquid: (density: 1, viscosity: 0.5, heat_capacity: 1, conductivity: 0.05),
        gas: (density: "0.02 / T", viscosity: 0.025, heat_capacity: 1, conductivity: 0.005),
        surface_tension: 10,
        initial: (bubbles: [Sphere(centre: [3, 0], radius: 1)], liquid: (temperature: 1), gas: (temperature: 2)),
        time: (end: 1.5),
    )"#;
    for overrides in [&[][..], &["time.max_step=1e-3", "time.end=0.3"]] {
        let run = Run::to_end(&case(HOT, overrides), 10).swelling();
        let figures = [
            at_most(
                "interface's temperature, off 1.5",
                run.error("interface_temperature", |_| 1.5),
                0.5,
            ),
            at_most(
                "volume, off 3/4",
                (run.last("gas_volume") / run.first("gas_volume") - 0.75).abs(),
                0.25,
            ),
        ];
        require([&run], figures);
    }
}

/// The first steps are microseconds long, and the concentration layer is far thinner than a cell.
#[test]
fn a_density_that_follows_the_composition_drives_no_flow_of_its_own_at_the_start() {
    const SPIRIT: &str = r#"Case(
        version: 1,
        domain: (geometry: Axisymmetric, min: [0, 0], max: [8e-4, 8e-4]),
        boundaries: (x_min: Wall(contact: Pinned), x_max: Open, y_max: Open),
        mesh: (max_level: 5),
        model: (shape: Equilibrium, flow: Stefan),
        gas: (carrier: "air"),
        species: [(substance: "ethanol"), (substance: "water")],
        initial: (
            drops: [Sphere(centre: [0, 0], radius: 3e-4)],
            temperature: 298.15,
            liquid: (mass_fractions: {"ethanol": 0.4, "water": 0.6}),
        ),
        time: (end: 5e-5),
        output: (probes: {"apex": [2e-4, 0]}),
    )"#;
    let run = Run::to_end(&case(SPIRIT, &[]), 4).swelling();
    require([&run], [at_most("speed under the apex", run.error("apex_velocity_x", |_| 0.0), 1e-4)]);
}
