use stilla_solvers::setup::{Contact, Setup, ShapeModel, Side};

use super::mistakes::assert_refused;
use super::*;

const SESSILE: &str = "sessile-water-glycerol";

fn sessile(overrides: &[&str]) -> Setup {
    case(SESSILE, overrides).setup
}

fn assert_near(value: f64, expected: f64) {
    assert!((value / expected - 1.0).abs() < 1e-12, "{value} is not {expected}");
}

#[test]
fn a_rule_is_kept_with_its_value_at_the_start() {
    let setup = sessile(&[]);
    assert_eq!(setup.model.shape, ShapeModel::Equilibrium);
    assert_near(setup.fluids.liquid.density, 0.9 * 997.075 + 126.1);
    assert_near(setup.species[0].diffusivity.liquid.unwrap(), 1.024e-9 * 0.6647 / 0.786111);
    let density = setup.varying.fluids.liquid.density.unwrap();
    assert_eq!(density.variables, [(5, "Y_water".into()), (6, "Y_glycerol".into())]);
    assert!(setup.varying.surface_tension.is_some() && setup.surface_tension > 0.071);
    assert!(setup.varying.fluids.liquid.heat_capacity.is_none());
    assert!(case("sessile-thermal", &[]).setup.varying.fluids.liquid.heat_capacity.is_some());
}

#[test]
fn what_cannot_change_is_a_plain_number() {
    for (formula, value) in [("2 * 3", 6.0), ("2 * T", 596.3)] {
        let setup = sessile(&[&format!("gas.density={formula:?}")]);
        assert_eq!(setup.fluids.gas.density, value);
        assert!(setup.varying.fluids.gas.density.is_none());
    }
}

#[test]
fn the_interface_takes_the_liquids_state_and_moles_count_the_carrier() {
    let setup = case(
        "sessile-thermal",
        &[
            "initial.gas=(temperature: 350, mole_fractions: {\"water\": 0.01})",
            "surface_tension=\"T * Y_water\"",
            "species.0.latent_heat=\"T\"",
            "gas.viscosity=\"T * X_water\"",
        ],
    )
    .setup;
    assert_near(setup.surface_tension, 298.15 * 0.9);
    assert_near(setup.species[0].latent_heat, 298.15);
    assert_near(setup.fluids.gas.viscosity, 3.5);
}

#[test]
fn tables_are_read_along_their_variables() {
    let line = r#"Table(of: "Y_glycerol", points: [(0, 1), (0.5, 6), (1, 100)])"#;
    let grid = r#"Table(grid: {"Y_glycerol": [0, 0.2, 1], "T": [288.15, 328.15]},
                        values: [[1, 5], [3, 7], [90, 99]])"#;
    for (table, value) in [(line, 2.0), (grid, 3.0)] {
        assert_near(
            sessile(&[&format!("liquid.viscosity={table}")]).fluids.liquid.viscosity,
            value,
        );
    }
}

#[test]
fn concentrations_and_density_agree() {
    let mixed = 0.9 * 997.075 + 126.1;
    let (water, glycerol) = (0.9 * mixed, 0.1 * mixed);
    let whole = format!(r#"{{"water": {water}, "glycerol": {glycerol}}}"#);
    let setup = sessile(&[&format!("initial.liquid=(concentrations: {whole})")]);
    assert!(!setup.fluids.liquid.has_carrier);
    assert_near(setup.fluids.liquid.density, mixed);

    // Each gives 1100 at Y = 0.2. The tables know nothing of a pure solute, or of its absence.
    for density in [
        r#""1000 + 500 * Y_glycerol""#,
        r#""5500 * Y_glycerol""#,
        r#"Table(of: "Y_glycerol", points: [(0, 1000), (0.201, 1100.5)])"#,
        r#"Table(of: "Y_glycerol", points: [(0.1, 1050), (0.3, 1150)])"#,
    ] {
        let setup = sessile(&[
            "initial.liquid=(concentrations: {\"glycerol\": 220})",
            "liquid=(viscosity: 1, carrier_molar_mass: 0.02)",
            "species.1.diffusivity.liquid=1e-9",
            &format!("liquid.density={density}"),
        ]);
        assert!(setup.fluids.liquid.has_carrier);
        assert_near(setup.fluids.liquid.density, 1100.0);
    }
}

#[test]
fn faulty_properties() {
    let refused = |value: &str, key: &str, cause: &str| {
        let (set, key) = (format!("liquid.viscosity={value}"), format!("liquid.viscosity{key}"));
        assert_refused(SESSILE, &[(&set, &key, cause)]);
    };
    refused(r#""Y_glycerol - 1""#, "", "not positive (-0.9) for Y_glycerol = 0.1");
    refused(r#""sqrt(x - 2e-4)""#, "", "not finite");
    refused(r#""Y_glycerine""#, "", "did you mean `Y_glycerol`");
    refused(r#""1 - 2""#, "", "zero or more");
    refused("[(1, 2), (3, 4)]", "", "a table is Table(");
    refused(r#"Table(of: "T")"#, "", "a table is Table(");
    refused(r#"Table(of: "T", pionts: [])"#, ".pionts", "did you mean `points`");
    refused(r#"Table(of: "T", points: [(1, 1)])"#, ".points", "two or more");
    refused(r#"Table(of: "T", points: [(2, 1), (2, 1)])"#, ".points.1", "not sorted");
    refused(r#"Table(of: "T", points: [(1, 1), (2, -1)])"#, ".points.1.1", "zero or more");
    refused(r#"Table(of: "T", points: [(1, 1), (2, 1)])"#, "", "read at T = 298.15");
    refused(r#"Table(of: "Y_watre", points: [])"#, ".of", "did you mean `Y_water`");
    refused(r#"Table(of: "z", points: [])"#, ".of", "ThreeD");
    refused("Table(grid: {}, values: 1)", ".grid", "1 to 8");
    let grid = |values| format!(r#"Table(grid: {{"T": [1, 2], "t": [0, 1]}}, values: {values})"#);
    refused(&grid("[[1, 2], [3]]"), ".values.1", "has 1 entries, but the grid has 2 of t");
    refused(&grid("[1, 2]"), ".values.0", "must be a list");
    refused(&grid("[[1, 2], [3, [4]]]"), ".values.1.1", "must be a number");
    refused(r#"Table(grid: {"T": [2, 1]}, values: [1, 1])"#, ".grid.T.1", "not sorted");
    assert_refused(
        SESSILE,
        &[
            (r#"gas.density="1 + t""#, "gas.density", "not on x, y, z or t"),
            (r#"species.0.source.gas=Table(of: "T")"#, "species.0.source.gas", "no table"),
            (
                r#"initial.liquid=(concentrations: {"water": 1000})"#,
                "initial.liquid.concentrations",
                "above the phase's density",
            ),
        ],
    );
}

#[test]
fn a_property_needs_what_it_uses() {
    let still = "model.flow=Still;liquid=();species.0.diffusivity.liquid=\"1 + Y_A\"";
    assert_refused(
        "rising-bubble",
        &[
            ("surface_tension=\"T\"", "initial.liquid.temperature", "a property needs it"),
            ("gas.viscosity=\"1 + X_A\"", "species.0.molar_mass", "a property that uses mole"),
            (still, "liquid.density", "a property that uses fractions"),
        ],
    );
}

#[test]
fn a_density_that_varies_needs_room() {
    let warm = "model.heat=true;initial.temperature=1;initial.bubbles=None;gravity=None;\
                liquid=(density: \"2 - T\", viscosity: 1, heat_capacity: 1, conductivity: 1)";
    let still = format!("{warm};model.flow=Still;boundaries.x_max=Open");
    assert_refused(
        "hysing-1",
        &[(warm, "boundaries", "liquid.density varies"), (&still, "model.flow", "Still")],
    );
    let boussinesq: Vec<_> = warm.split(';').chain(["model.volume_change=false"]).collect();
    assert!(case("hysing-1", &boussinesq).setup.varying.fluids.liquid.density.is_some());
}

#[test]
fn contacts_are_read() {
    for (written, expected) in [
        ("Pinned", Contact::Pinned),
        ("Angle(20)", Contact::Angle(20.0)),
        ("160", Contact::Angle(160.0)),
        ("62.5", Contact::Angle(62.5)),
        ("None", Contact::Angle(90.0)),
        (
            "Hysteresis(receding: 40, advancing: 90.5)",
            Contact::Hysteresis { receding: 40.0, advancing: 90.5 },
        ),
    ] {
        let setup = sessile(&[&format!("boundaries.x_min.contact={written}")]);
        assert!(matches!(setup.sides[0][0], Side::Wall { contact, .. } if contact == expected));
    }
    sessile(&["model.flow=Stefan"]);
    case("static-bubble", &["boundaries.x_min=Wall(contact: 30)"]);
}

#[test]
fn faulty_contacts_and_shapes() {
    let key = "boundaries.x_min.contact";
    let layer = "far_field=None;initial.drops=[Layer(axis: X, to: 1e-3)]";
    let upright = "far_field=None;initial.drops=[Layer(axis: Y, to: 1e-3)];model.flow=Stefan";
    assert_refused(
        SESSILE,
        &[
            ("boundaries.x_min.contact=Angle(19);model.shape=Free", key, "from 20 to 160"),
            ("boundaries.x_min.contact=Angle(1.9)", key, "from 2 to 175"),
            ("boundaries.x_min.contact=170;gravity=[-1e6, 0]", key, "none rests here"),
            ("boundaries.x_min.contact=Hysteresis(receding: 60, advancing: 50)", key, "not exceed"),
            ("boundaries.x_min.contact=Hysteresis(receding: 60)", key, "advancing"),
            ("boundaries.x_min.contact=NaN", key, "from 20 to 160"),
            ("boundaries.x_min.contact=Pined", key, "did you mean `Pinned`"),
            ("initial.drops.0.centre.0=3e-4", key, "no interface touches"),
            ("boundaries.y_max=Wall(contact: Pinned)", "boundaries.y_max.contact", "no interface"),
            (layer, key, "no interface touches"),
            ("model.flow=Stefan;model.shape=Free", key, "shape: Equilibrium"),
            (upright, "model.shape", "only spheres"),
        ],
    );
}

#[test]
fn faulty_ellipsoids_and_formulas() {
    let (key, radii) = ("initial.drops.0", "initial.drops.0.radii");
    for (shape, key, cause) in [
        ("Ellipsoid(centre: [0, 0], radii: [1e-4])", radii, "2 entries, not 1"),
        ("Ellipsoid(centre: [-2e-4, 0], radii: [1e-4, 3e-4])", key, "wholly outside"),
        ("Ellipsoid(centre: [0, 0], radii: [2.3e-3, 4e-3])", key, "outside the far_field"),
        (r#"Formula("hypot(x, y) - 1e-4")"#, key, "must be an inequality"),
        (r#"Formula("hypot(x, y) < t")"#, key, "`t`"),
        (r#"Formula("hypot(x, z) < 1e-4")"#, key, "only a ThreeD"),
        (r#"Formula("hypot(x, y) < -1")"#, key, "holds nowhere"),
        (r#"Formula("hypot(x - 3e-4, y) < 2e-4")"#, "boundaries.x_min.contact", "no interface"),
    ] {
        assert_refused(SESSILE, &[(&format!("initial.drops.0={shape}"), key, cause)]);
    }
}

#[test]
fn only_the_part_of_a_sphere_in_the_box_must_lie_in_the_far_field() {
    // The cap is 0.2 mm high, and its base has a radius of 1.4 mm.
    let cap = "initial.drops.0=Sphere(centre: [-4.8e-3, 0], radius: 5e-3)";
    assert_near(sessile(&[cap, "far_field.radius=1.41e-3"]).fluids.liquid.density, 1023.4675);
    let tight = format!("{cap};far_field.radius=1.39e-3");
    assert_refused(SESSILE, &[(&tight, "initial.drops.0", "outside the far_field")]);
}

/// The yardstick is one pass of RON's parser, so that the machine's speed does not count.
#[test]
fn a_large_table_is_parsed_only_a_few_times() {
    let rows: Vec<_> =
        (0..20_000).map(|row| format!("({}, 0.6)", 200.0 + 0.01 * f64::from(row))).collect();
    let table = format!(
        "liquid: (conductivity: Table(of: \"T\", points: [{}])), species:",
        rows.join(", ")
    );
    let text = text_of("water-drop").replace("species:", &table);
    let quickest = |work: &dyn Fn()| {
        let once = |_| {
            let start = std::time::Instant::now();
            work();
            start.elapsed()
        };
        (0..3).map(once).min().unwrap()
    };
    let one_pass = quickest(&|| assert!(ron::from_str::<serde::de::IgnoredAny>(&text).is_ok()));
    let loading = quickest(&|| assert_near(parsed(&text).setup.fluids.liquid.conductivity, 0.6));
    assert!(loading < 30 * one_pass, "{loading:?} against {one_pass:?}");
    let filled = survey(&parsed(&text)).unwrap().filled_text;
    assert!(filled.lines().count() < rows.len() / 3);
    assert_eq!(meaning(&parsed(&filled)), meaning(&parsed(&text)));
}
