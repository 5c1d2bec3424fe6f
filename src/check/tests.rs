use super::*;
use crate::Simulation;

fn load(name: &str, overrides: &str) -> Case {
    let overrides: Vec<_> = overrides.split(';').filter(|text| !text.is_empty()).collect();
    Case::load(name, &overrides).unwrap_or_else(|error| panic!("{error}"))
}

fn figure(case: &Case, label: &str) -> f64 {
    let report = review(case).unwrap().report;
    let row = report.lines().find_map(|line| line.strip_prefix(&format!("  {label}  ")));
    row.expect(&report).split_whitespace().next().unwrap().parse().unwrap()
}

#[test]
fn groups_are_those_that_the_cases_were_made_with() {
    let rising = load("rising-bubble", "");
    // Its heading takes the liquid's density for the difference.
    assert_eq!(figure(&rising, "Bond"), 3.09);
    assert_eq!(figure(&rising, "Morton"), 4.95e-4);
    assert_eq!(figure(&rising, "Schmidt, A in liquid"), 1.0);
    assert_eq!(figure(&rising, "Cells per diameter"), 51.2);
    assert!((figure(&rising, "Reynolds") / 11.0 - 1.0).abs() < 0.25);
    assert_eq!(figure(&load("hysing-1", ""), "Cells per diameter"), 64.0);
    assert_eq!(figure(&load("sessile-water-glycerol", ""), "Cells across the body"), 38.7);
}

#[test]
fn a_water_drop_cools_and_vanishes_as_estimated() {
    let case = load("water-drop", "mesh.max_level=5");
    let mut simulation = Simulation::new(&case).unwrap();
    let start = simulation.value("radius").unwrap();
    simulation.advance_to(5.0).unwrap();
    let temperature = simulation.value("interface_temperature").unwrap();
    let lifetime = 5.0 / (1.0 - (simulation.value("radius").unwrap() / start).powi(2));
    let survey = case::survey(&case.0).unwrap();
    let outlook = estimate(&case.0, &survey);
    assert!((outlook.film.as_ref().unwrap().temperature - temperature).abs() < 0.2);
    assert!((outlook.lifetime().unwrap() / lifetime - 1.0).abs() < 0.05);
    // The wet-bulb temperature by CoolProp. A still drop is a little colder, as its Lewis number is not 1.
    assert!((286.93 - 1.0..286.93).contains(&temperature));
}

#[test]
fn steps_are_estimated_within_a_factor_of_two() {
    for (name, overrides, limit) in [
        ("hysing-1", "mesh.max_level=5", "Capillary waves"),
        ("static-bubble", "mesh.max_level=6;output.series_every=5", "The accuracy of diffusion"),
        ("static-bubble", "mesh.max_level=5;time.max_step=0.02", "time.max_step"),
        ("heptane-drop", "mesh.max_level=6", "The interface's motion by mass transfer"),
    ] {
        let case = load(name, overrides);
        let survey = case::survey(&case.0).unwrap();
        let outlook = estimate(&case.0, &survey);
        let cost = Cost::new(&outlook, cost::initial_cells(&outlook).unwrap());
        let mut simulation = Simulation::new(&case).unwrap();
        assert_eq!(Some(cost.cells), simulation.value("cells"));
        simulation.advance_to(case.end_time()).unwrap();
        let steps = simulation.value("step").unwrap();
        assert!((0.5..2.0).contains(&(cost.steps / steps)), "{name}: {} for {steps}", cost.steps);
        assert_eq!(cost.limits[0].0, limit);
    }
}

/// The counts are those of the whole runs in docs/validation.md.
#[test]
fn steps_are_estimated_within_a_factor_of_three_where_heat_drives_the_transfer() {
    for (name, steps) in [
        ("stefan-problem", 1284.0),
        ("sucking-interface", 3631.0),
        ("boiling-bubble", 836.0),
        ("steam-bubble", 158.0),
    ] {
        let ratio = figure(&load(name, ""), "Steps") / steps;
        assert!((1.0 / 3.0..3.0).contains(&ratio), "{name}: {ratio}");
    }
}

/// The count is that of the whole run, which stops after a quarter of `time.end`.
#[test]
fn steps_are_counted_up_to_a_stop_condition_on_the_body_s_travel() {
    let ratio = figure(&load("deep-bubble", ""), "Steps") / 2298.0;
    assert!((0.5..2.0).contains(&ratio), "{ratio}");
}

/// The counts are those in docs/validation-tests.md.
#[test]
fn steps_on_a_fast_clock_are_estimated_within_a_factor_of_three() {
    for (name, steps) in
        [("dissolving-bubble", 16_400.0), ("raindrop", 13_300.0), ("held-drop", 14_700.0)]
    {
        let ratio = figure(&load(name, ""), "Steps") / steps;
        assert!((1.0 / 3.0..3.0).contains(&ratio), "{name}: {ratio}");
    }
}

#[test]
fn steps_in_a_closed_vessel_are_estimated_within_a_factor_of_two() {
    for name in ["compressed-gas", "sealed-drop", "pressure-cooker"] {
        let case = load(name, "");
        let mut simulation = Simulation::new(&case).unwrap();
        // The rows of a run cut its steps short.
        for row in 1..=100 {
            simulation.advance_to(case.end_time() * f64::from(row) / 100.0).unwrap();
        }
        let ratio = figure(&case, "Steps") / simulation.value("step").unwrap();
        assert!((0.5..2.0).contains(&ratio), "{name}: {ratio}");
    }
}

/// The drop has 1.17 times the water that saturates its vessel.
#[test]
fn a_drop_has_a_lifetime_only_if_its_vessel_can_hold_its_vapour() {
    for (radius, vanishes) in [(5e-5, false), (4.5e-5, true)] {
        let case = load("sealed-drop", &format!("initial.drops.0.radius={radius}"));
        let survey = case::survey(&case.0).unwrap();
        assert_eq!(estimate(&case.0, &survey).lifetime().is_some(), vanishes, "{radius}");
    }
}

#[test]
fn a_built_in_case_gets_no_warning_unless_its_comment_expects_one() {
    for (name, text) in case::built_in() {
        let warnings = forecast(&load(name, ""), 1000, None).unwrap().warnings;
        let is_expected = text
            .lines()
            .take_while(|line| line.starts_with("//"))
            .any(|line| line.contains("warning"));
        assert!(warnings.is_empty() || is_expected, "{name}: {warnings:?}");
    }
}

#[test]
fn a_rising_bubble_is_not_told_to_rest() {
    let warnings = review(&load(
        "oxygen-bubble",
        "time.end=100;initial.bubbles.0.radius=1e-4;mesh.max_level=10",
    ))
    .unwrap()
    .warnings;
    let is_apt = |text: &String| {
        text.contains("steps; `flow: QuasiSteady`") && !text.contains("Equilibrium")
    };
    assert!(warnings.iter().any(is_apt), "{warnings:?}");
}

#[test]
fn a_pool_given_by_a_formula_is_no_round_body() {
    let pool =
        r#"boundaries=(x_max: Open, y_max: Open);initial=(drops: [Formula("x < 0.9 + 0.1 * y")])"#;
    assert_eq!(review(&load("hysing-1", pool)).unwrap().warnings, [""; 0]);
}

#[test]
fn sound_cases_get_no_warning() {
    for name in ["water-drop", "rising-bubble", "static-bubble", "sessile-water-glycerol"] {
        assert_eq!(review(&load(name, "")).unwrap().warnings, [""; 0], "{name}");
    }
}

#[test]
fn setups_that_mislead_are_named() {
    let salt = r#"species.1=(name: "salt", molar_mass: 0.058, equilibrium: NonVolatile, diffusivity: (liquid: 1e-9));initial.liquid.mass_fractions={"water": 0.8, "salt": 0.2}"#;
    let oil = r#"species.1=(substance: "heptane");initial.liquid.mass_fractions={"water": 0.001, "heptane": 0.999}"#;
    let stirred = format!("{oil};model.flow=NavierStokes");
    for (name, overrides, warning) in [
        ("co2-bubble-rising", "model.thin_layers=false", "boundary layer of CO2 in liquid"),
        (
            "water-drop",
            "mesh.max_level=4",
            "spans 8 cells, so its shape and its fluxes are rough; `mesh.max_level: 5`",
        ),
        ("sessile-water-glycerol", "initial.drops.0.centre.0=-2e-4", "the thinnest body"),
        (
            "rising-bubble",
            "initial.bubbles.0.centre.0=1.5",
            "within a diameter of boundaries.x_min",
        ),
        ("rising-bubble", "time.end=10", "may reach boundaries.x_max"),
        ("static-bubble", "boundaries.x_min=Open", "use Symmetry"),
        (
            "hysing-2",
            "gas.viscosity=1e-6;initial=(drops: [Layer(axis: X, to: 1, wave: (amplitude: 0.02, wavelength: 1))])",
            "the gas's viscous layer on the wave",
        ),
        (
            "thermocapillary-drop",
            "domain.geometry=Planar;initial.drops.0.centre=[0, 4];liquid.viscosity=1e4",
            "may start to spin by itself",
        ),
        ("water-drop", "far_field.condition=Fixed", "about 33% faster"),
        ("water-drop", "gravity=[-9.81, 0]", "gravity acts only"),
        ("water-drop", "model.heat=false", "does not cool"),
        ("water-drop", "model.flow=NavierStokes", "`shape: Equilibrium` or `flow: Stefan`"),
        (
            "water-drop",
            "initial.temperature=275;initial.gas=()",
            "water (liquid) hold from 273 to 400 K",
        ),
        ("ethanol-isooctane-y35", "model.coupling=Sequential", "may oscillate"),
        ("water-drop", "pressure=2e6", "above 10 bar"),
        ("water-drop", "output.fields_every=1e-3", "frames"),
        ("water-drop", salt, "salt is not dilute in the liquid"),
        ("water-drop", oil, "two liquids"),
        ("water-drop", &stirred, "mixing rules are rough"),
        (
            "hysing-1",
            "model.shape=Equilibrium;surface_tension=1",
            "too large for `shape: Equilibrium`",
        ),
        ("sessile-water-glycerol", "boundaries.x_min.temperature=350", "only with `heat: true`"),
    ] {
        let warnings = review(&load(name, overrides)).unwrap().warnings;
        assert!(warnings.iter().any(|text| text.contains(warning)), "{overrides}: {warnings:?}");
    }
}

#[test]
fn what_keeps_a_drop_from_resting_is_named() {
    for (overrides, finding) in [
        ("", "follows from the volume"),
        ("gravity=[-900, 0]", "the Bond number on a drop's radius is 16.8, above 10"),
        ("boundaries.x_min.temperature=320", "makes the gas convect"),
        ("initial.gas.velocity=[1e-3, 0]", "drives a flow"),
        ("gas.viscosity=1e-4", "5% of the liquid's viscosity"),
    ] {
        let report = review(&load("drying-water", overrides)).unwrap().report;
        assert!(report.contains(finding), "{overrides}: {report}");
    }
}

#[test]
fn sub_grid_layers_are_named_with_what_they_cannot_do() {
    let plain = review(&load("oxygen-bubble", "")).unwrap();
    let row = plain.report.lines().find(|line| line.contains("Of O2 in liquid")).unwrap();
    assert!(row.ends_with("carries the flux") && plain.warnings.is_empty(), "{:?}", plain.warnings);

    let reacting = |sulphite: f64| {
        let overrides = [
            r#"species.0.source=(liquid: "-1e5 * c_O2 * c_B")"#,
            r#"species.1=(name: "B", molar_mass: 0.08, equilibrium: NonVolatile, diffusivity: (liquid: 1e-9), source: (liquid: "-5e5 * c_O2 * c_B"))"#,
            &format!(r#"initial.liquid=(concentrations: {{"B": {sulphite}}})"#),
        ];
        load("oxygen-bubble", &overrides.join(";"))
    };
    let depth = figure(&reacting(10.0), "Cells in the layer of O2 in liquid") * 0.005 / 256.0;
    assert!((depth / (2.2e-9f64 / 1e6).sqrt() - 1.0).abs() < 0.1, "{depth}");
    let warnings = review(&reacting(1.0)).unwrap().warnings;
    assert!(warnings.iter().any(|text| text.contains("B runs out")), "{warnings:?}");
}

#[test]
fn a_mesh_beyond_any_memory_is_sized_without_being_built() {
    let case = load("rising-bubble-3d", "mesh.max_level=18");
    assert!(figure(&case, "Cells at the start") > 1e9);
    assert!(figure(&case, "Memory") > 1e6);
}
