use super::*;

/// Each row is overrides joined by `;`, the key that the message opens with, and part of its cause.
pub(super) fn assert_refused(name: &str, rows: &[(&str, &str, &str)]) {
    for (overrides, key, cause) in rows {
        let outcome = try_case(name, &overrides.split(';').collect::<Vec<_>>());
        let message = outcome.expect_err(overrides).to_string();
        let title = message.lines().next().unwrap();
        assert!(title.starts_with(&format!("{key}: ")) && title.contains(cause), "{message}");
    }
}

#[test]
fn a_message_shows_key_cause_file_line_and_snippet() {
    let expected = "\
gas.viscosty: unknown key `viscosty` (did you mean `viscosity`?)
  --> test.ron:10:25
   |
10 |     gas: (density: 100, viscosty: 1),
   |                         ^^^^^^^^";
    assert_eq!(refusal(&text_of("hysing-1").replace("viscosity: 1)", "viscosty: 1)")), expected);

    let expected = "\
initial.velocity.0: unknown variable `w` (choose from `x`, `y`, `z`, `t`, `pi`), at character 5 of the formula
  --> test.ron:12:31
   |
12 |     initial: (velocity: [\"1 + w\", 0], bubbles: [Sphere(centre: [0.5, 0], radius: 0.25)]),
   |                               ^";
    let text = text_of("hysing-1").replace("(bubbles", "(velocity: [\"1 + w\", 0], bubbles");
    assert_eq!(refusal(&text), expected);
}

#[test]
fn slips_of_typing_are_placed() {
    for (right, wrong, line, cause) in [
        ("version: 1,", "version: 2, novelty: 1,", 3, "newer than format 1"),
        ("max_level: 8", "", 6, "mesh.max_level: missing"),
        ("max_level: 8),", "max_level: 8)", 6, "expected comma"),
        ("end: 5", "end: 5, end: 6", 15, "`end` is given twice"),
        ("\"outside\"", "\"inside\"", 16, "`inside` is given twice"),
        ("name: \"A\"", "name: “A”", 9, "plain \" quotes"),
        ("end: 5", "end: ‰5", 15, "U+2030"),
        ("Case(", "\u{1b}[0mCase(", 2, "control character U+001B"),
        ("end: 5", "end: 5 s", 15, "write \"5 s\""),
        ("end: 5", "end: 5*60", 15, "goes in double quotes"),
        ("x_min: Symmetry", "x_min: Wall", 5, "`Wall()`"),
        ("end: 5", "end: 5 cfl: 0.1", 15, "expected comma"),
        ("Still", "still", 7, "did you mean `Still`?"),
    ] {
        let message = refusal(&text_of("static-bubble").replace(right, wrong));
        assert!(message.contains(cause) && message.contains(&format!(".ron:{line}:")), "{message}");
    }
    let message = try_case("rising-buble", &[]).unwrap_err().to_string();
    assert!(message.contains("did you mean `rising-bubble`?"), "{message}");
}

#[test]
fn values_out_of_range() {
    assert_refused(
        "rising-bubble",
        &[
            ("liquid.density=-1", "liquid.density", "must be positive, not -1"),
            ("gas.viscosity=NaN", "gas.viscosity", "must be finite, not NaN"),
            ("surface_tension=-1", "surface_tension", "zero or more"),
            ("time.end=inf", "time.end", "finite"),
            ("time.cfl=0.6", "time.cfl", "at most 0.5"),
            ("gravity=[0, 0, 1]", "gravity", "2 entries, not 3"),
            ("mesh.max_level=21", "mesh.max_level", "from 1 to 20"),
            ("mesh.max_level=7.5", "mesh.max_level", "whole number"),
            ("mesh.min_level=10", "mesh.min_level", "from 1 to 9"),
            ("mesh=(min_level: 16, max_level: 16)", "mesh.min_level", "above the limit"),
            ("species.0.equilibrium=Henry(0)", "species.0.equilibrium", "positive"),
            ("initial.bubbles.0.radius=0", "initial.bubbles.0.radius", "positive"),
            (
                "initial.gas.concentrations.A=\"4 - x\"",
                "initial.gas.concentrations.A",
                "zero or more",
            ),
            ("initial.velocity=[\"sqrt(-x)\", 0]", "initial.velocity.0", "is NaN at ["),
        ],
    );
}

#[test]
fn impossible_driving() {
    let inflow = "boundaries.x_min.velocity";
    assert_refused(
        "rising-bubble",
        &[
            ("pressure_gradient=[1, 0]", "pressure_gradient", "Periodic"),
            (
                "boundaries=(x_min: Periodic, x_max: Periodic);pressure_gradient=[1, 1]",
                "pressure_gradient.1",
                "must be 0",
            ),
            (r#"boundaries.x_min=Inflow(velocity: ["sqrt(y - 1)", 0])"#, inflow, "not finite"),
            (r#"boundaries.x_min=Inflow(velocity: ["t * y", 0])"#, "boundaries.x_min", "Open side"),
            (r#"boundaries.x_min=Wall(velocity: ["y", 0])"#, &format!("{inflow}.0"), "slides"),
        ],
    );
}

#[test]
fn impossible_geometry() {
    assert_refused(
        "rising-bubble",
        &[
            ("domain.max.0=30", "domain.max.0", "1.5 times the shortest"),
            ("domain.max.0=-1", "domain.max.0", "above domain.min"),
            ("domain.min.1=-20", "domain.min.1", "the axis"),
            ("gravity.1=1", "gravity.1", "along x"),
            ("boundaries.y_min=Open", "boundaries.y_min", "the axis"),
            ("boundaries.z_min=Open", "boundaries.z_min", "ThreeD"),
            ("boundaries.x_max=Periodic", "boundaries.x_max", "needs boundaries.x_min"),
            ("boundaries.x_min=Wall(velocity: [1, 0])", "boundaries.x_min.velocity.0", "slides"),
            ("boundaries.x_min=Wall(temperature: 1, heat_flux: 1)", "boundaries.x_min", "not both"),
            ("boundaries.x_min=Inflow(velocity: [1, 0])", "boundaries.x_min", "needs an Open side"),
            ("initial.bubbles.0.centre.0=-1", "initial.bubbles.0", "wholly outside"),
            ("initial.bubbles.1=Layer(axis: X, from: 20)", "initial.bubbles.1", "wholly outside"),
            ("initial.drops=[]", "initial.drops", "not both"),
            ("initial.temperature=\"z\"", "initial.temperature", "ThreeD"),
            ("output.probes.p=[21, 0]", "output.probes.p", "outside the domain"),
            ("output.lines.l=(from: [0, 0], to: [0, 21])", "output.lines.l.to", "outside"),
        ],
    );
    assert_refused(
        "heptane-drop",
        &[
            ("far_field.radius=2e-6", "initial.drops.0", "outside the far_field"),
            ("output.probes.p=[9e-6, 9e-6]", "output.probes.p", "outside the far_field"),
        ],
    );
}

#[test]
fn faulty_species() {
    assert_refused(
        "ethanol-isooctane-y35",
        &[
            ("species.1.name=\"ethanol\"", "species.1.name", "listed twice"),
            ("species.1.name=\"a,b\"", "species.1.name", "cannot name a column"),
            ("species.1.name=\"mass\"", "species.1.name", "two columns"),
            (
                "initial.gas.mass_fractions.etanol=0",
                "initial.gas.mass_fractions.etanol",
                "mean `ethanol`",
            ),
            (
                "initial.liquid.mass_fractions.ethanol=0.4",
                "initial.liquid.mass_fractions",
                "sum to 1.05",
            ),
            ("initial.liquid.mass_fractions.ethanol=0.3", "initial.liquid", "any solvent"),
            ("initial.liquid.concentrations={}", "initial.liquid.mass_fractions", "already"),
            ("species.1.activity.CH4=1", "species.1.activity.CH4", "unknown UNIFAC group"),
            ("species.1.activity=None", "species.1.activity", "other species use UNIFAC"),
            ("species.1.activity={\"ACOH\": 1}", "species.1.activity", "expected"),
            (
                "species.1.activity=Unifac({\"ACOH\": 1, \"CH3NH\": 1})",
                "unifac.interactions",
                "no interaction",
            ),
            ("unifac.interactions.0=(\"OH\", \"H20\", 1)", "unifac.interactions.0", "mean `H2O`"),
            ("model.volume_change=false", "species.0.equilibrium", "Henry(...) or NonVolatile"),
        ],
    );
}

#[test]
fn missing_properties_that_the_model_needs() {
    let removals = [
        "pressure",
        "gas.density",
        "gas.conductivity",
        "gas.carrier_molar_mass",
        "species.0.molar_mass",
        "species.0.latent_heat",
        "species.0.equilibrium",
        "species.0.diffusivity.gas",
        "initial.gas.temperature",
    ];
    for key in removals {
        assert_refused("heptane-drop", &[(&format!("{key}=None"), key, "missing")]);
    }
    for key in ["surface_tension", "liquid.viscosity", "species.0.diffusivity.liquid"] {
        assert_refused("rising-bubble", &[(&format!("{key}=None"), key, "missing")]);
    }
    let neither = "species.0.diffusivity.gas=None;species.2.diffusivity.gas=None";
    assert_refused(
        "co2-bubble-at-rest",
        &[
            (neither, "species.2.diffusivity.gas", "only one species"),
            (
                "initial.liquid=(mole_fractions: {\"N2\": 1e-5})",
                "liquid.carrier_molar_mass",
                "missing",
            ),
            ("species.0.equilibrium=Henry(\"300 / T\")", "initial.liquid.temperature", "missing"),
        ],
    );
}

#[test]
fn problems_with_no_solution() {
    let own_vapour = "initial.gas.mass_fractions.heptane=1;model.heat=false";
    assert_refused(
        "heptane-drop",
        &[
            ("model.flow=Still", "model.flow", "keeps the interface from moving"),
            ("boundaries=()", "boundaries", "closed box"),
            ("pressure=0.5e5", "initial.liquid.temperature", "above its boiling point"),
            (
                "initial.liquid.temperature=\"363 + 1e8 * x\"",
                "initial.liquid.temperature",
                "boiling",
            ),
            ("initial.gas.temperature=-20", "initial.gas.temperature", "kelvin"),
            ("initial.velocity=[1, 0]", "initial.velocity", "NavierStokes"),
            ("species.0.equilibrium=Henry(\"1 - T\")", "species.0.equilibrium", "at T = 363"),
            (own_vapour, "model.heat", "only heat"),
        ],
    );
    let isothermal = r#"model.heat=false;initial.liquid.temperature=380;initial.gas=(mass_fractions: {"water": 0.9});gas.carrier_molar_mass=0.029;species.0.diffusivity=(gas: 2e-5)"#;
    assert_refused(
        "boiling-bubble",
        &[
            ("initial.bubbles=[]", "initial.liquid.temperature", "its own vapour"),
            (isothermal, "initial.liquid.temperature", "`model.heat: true`"),
        ],
    );
}

#[test]
fn a_temperature_that_varies_needs_heat() {
    let overrides = r#"model.heat=false;initial.liquid.temperature="363 + 1e6 * x""#;
    assert_refused("heptane-drop", &[(overrides, "initial.liquid.temperature", "one number")]);
}

#[test]
fn a_flow_that_cannot_be_posed_is_refused() {
    let passable = "model.frame=Body;boundaries=(x_min: Open, x_max: Open)";
    let with = |more: &str| format!("{passable};{more}");
    assert_refused(
        "thermocapillary-drop",
        &[
            ("liquid.viscosity=0;gas.viscosity=0", "surface_tension", "only viscosity"),
            ("model.frame=Body", "model.frame", "put an Inflow"),
            (&with("model.flow=Still"), "model.frame", "NavierStokes"),
            (&with("initial.drops=[Layer(axis: Y, to: 1)]"), "model.frame", "no Layer"),
            (
                &with("far_field=(centre: [0, 0], radius: 8, condition: Fixed)"),
                "model.frame",
                "far_field",
            ),
        ],
    );
}
