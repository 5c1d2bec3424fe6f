//! Parameters, units, and values in the wrong unit.

use super::mistakes::assert_refused;
use super::*;
use crate::case::units::Unit;

const DROP: &str = "water-drop";

/// A toluene drop with all its values written out in SI.
pub(super) const TOLUENE: &str = r#"Case(
    version: 1,
    domain: (geometry: Axisymmetric, min: [0, 0], max: [2e-3, 2e-3]),
    boundaries: (x_min: Symmetry, x_max: Open, y_max: Open),
    mesh: (max_level: 5),
    model: (flow: Stefan, heat: true),
    pressure: 101325,
    liquid: (density: 862, heat_capacity: 1700, conductivity: 0.13),
    gas: (density: 1.18, heat_capacity: 1006, conductivity: 0.026, carrier_molar_mass: 0.029),
    species: [(
        name: "toluene", molar_mass: 0.09214, diffusivity: (gas: 8.5e-6), latent_heat: 4.13e5,
        equilibrium: Raoult(Antoine(a: 4.07827, b: 1343.943, c: -53.773)),
    )],
    initial: (
        drops: [Sphere(centre: [0, 0], radius: 5e-4)],
        temperature: 298.15, liquid: (mass_fractions: {"toluene": 1}),
    ),
    time: (end: 60),
)"#;

fn assert_same(name: &str, rows: &[(&str, &str)]) {
    let read = |overrides: &str| meaning(&case(name, &overrides.split(';').collect::<Vec<_>>()));
    for (written, plain) in rows {
        assert_eq!(read(written), read(plain), "{written}");
    }
}

/// The notes of a refusal, or else the reader's warnings.
pub(super) fn remarks(text: &str) -> String {
    match parse("test.ron", text, &[]) {
        Ok(case) => survey(&case).unwrap().caveats.notes.join("\n"),
        Err(error) => error.to_string(),
    }
}

#[test]
fn units_have_their_values_in_si() {
    for (unit, value, same_kind) in [
        ("µm", 1e-6, "m"),
        ("min", 60.0, "s"),
        ("g/cm3", 1e3, "kg/m^3"),
        ("g cm⁻³", 1e3, "kg m-3"),
        ("mg/L", 1e-3, "kg/m**3"),
        ("mPa·s", 1e-3, "kg/m/s"),
        ("cP", 1e-3, "N.s/m2"),
        ("dyn/cm", 1e-3, "J/m²"),
        ("kJ/kg K", 1e3, "m2/(s2 K)"),
        ("cal/(g °C)", 4184.0, "J/kg/K"),
        ("mW / (m K)", 1e-3, "N/(s*K)"),
        ("kg/kmol", 1e-3, "g/mol"),
        ("cSt", 1e-6, "cm2/s"),
        ("hPa", 100.0, "bar"),
        ("mmHg", 133.322_368_421, "psi"),
        ("degC", 274.15, "K"),
    ] {
        let (found, rest) = Unit::starting(unit, &|_| false).expect(unit);
        assert!(rest.is_empty() && (found.to_si(1.0) / value - 1.0).abs() < 1e-11, "{unit}");
        assert!(found.dimension.agrees_with(Unit::known(same_kind).dimension), "{unit}");
    }
}

#[test]
fn one_parameter_sizes_the_drop_and_its_box() {
    let plain = |radius: &str, side: &str| {
        meaning(&parsed(&text_of(DROP).replace("\"4 * R\"", side).replace(": \"R\"", radius)))
    };
    assert_eq!(meaning(&case(DROP, &[])), plain(": 5e-5", "2e-4"));
    for value in ["1e-4", "0.1mm", "100 um", "\"0.2 mm / 2\"", "1e\u{2212}4"] {
        let changed = case(DROP, &[&format!("parameters.R={value}")]);
        assert_eq!(meaning(&changed), plain(": 1e-4", "4e-4"), "{value}");
        assert_eq!(meaning(&parsed(&changed.text)), meaning(&changed));
    }
}

#[test]
fn any_number_takes_parameters_and_units() {
    assert_same(
        DROP,
        &[
            ("initial.temperature=20 degC", "initial.temperature=293.15"),
            ("initial.temperature=-5°C + 10 K", "initial.temperature=278.15"),
            ("initial.gas.relative_humidity=30%", "initial.gas.relative_humidity=0.3"),
            ("parameters.n=3;mesh.max_level=n + 2", "mesh.max_level=5"),
            ("parameters.D=2 * R;far_field.radius=D", "far_field.radius=1e-4"),
            ("far_field.radius=10^-1 mm", "far_field.radius=1e-4"),
            ("far_field.radius=0.2 mm-2*R", "far_field.radius=1e-4"),
            ("time.end=2 min;pressure=1 bar", "time.end=120;pressure=1e5"),
            ("time.end=sqrt(4 m / 1 m/s2)", "time.end=2"),
            ("parameters.h=2;far_field.radius=0.2 mm / h", "far_field.radius=1e-4"),
            (r#"time.stop=Below("radius", "R / 2")"#, r#"time.stop=Below("radius", 2.5e-5)"#),
            (r#"output.probes.name=["2 * R", "0 mm"]"#, "output.probes.name=[1e-4, 0]"),
            (
                "initial.gas.temperature=20 degC + x / R",
                "initial.gas.temperature=293.15 + x / 5e-5",
            ),
            ("species.0.source.gas=-0.5/s * c_water", "species.0.source.gas=-0.5 * c_water"),
            ("liquid.density=1e3 - (T - 20 degC)", "liquid.density=1e3 - (T - 293.15)"),
            (
                r#"initial.drops.0=Formula("hypot(x, y) < R")"#,
                r#"initial.drops.0=Formula("hypot(x, y) < 5e-5")"#,
            ),
            (
                r#"liquid.density=Table(of: "T", points: [("0 degC", "1 g/mL"), (373, "0.9 kg/L")])"#,
                r#"liquid.density=Table(of: "T", points: [(273.15, 1000), (373, 900)])"#,
            ),
            (
                r#"liquid.density=Table(grid: {"T": ["0 degC", 373]}, values: ["1 g/mL", 900])"#,
                r#"liquid.density=Table(grid: {"T": [273.15, 373]}, values: [1000, 900])"#,
            ),
        ],
    );
    // The contact angle is a plain `f64` in the schema.
    let angle = "boundaries.x_min=Wall(contact: 60)";
    assert_same(
        "hysing-1",
        &[
            (r#"boundaries.x_min=Wall(contact: "60 deg")"#, angle),
            (r#"parameters.a=30;boundaries.x_min=Wall(contact: Angle("2 * a"))"#, angle),
        ],
    );
}

#[test]
fn faulty_parameters_and_units_are_named() {
    let radius = "initial.drops.0.radius";
    assert_refused(
        DROP,
        &[
            ("time.end=5 mm", "time.end", "takes a unit like s, but \"5 mm\" is in m"),
            ("time.end=4 * R", "time.end", "is in m"),
            ("time.end=5 %", "time.end", "is a pure number"),
            ("parameters.R=1 s", "domain.max.0", "is in s"),
            ("liquid.viscosity=1 cSt", "liquid.viscosity", "is in m^2/s"),
            ("initial.temperature=3 mm + x", "initial.temperature", "like K"),
            (
                "initial.gas=();species.0.equilibrium=HenryPressure(\"1 m\")",
                "species.0.equilibrium",
                "like Pa",
            ),
            (r#"time.stop=Below("radius", "1 s")"#, "time.stop.1", "like m"),
            ("mesh.max_level=5 m", "mesh.max_level", "takes no unit"),
            ("time.end=1 s + R", "time.end", "in s is added to or compared with one in m"),
            ("time.end=sin(30 deg)", "time.end", "must be a pure number"),
            ("initial.temperature=20 C", "initial.temperature", "did you mean `degC`"),
            ("initial.temperature=20 degC + 5 degC", "initial.temperature", "in K"),
            ("initial.temperature=2 * 20 degC", "initial.temperature", "in K"),
            ("initial.drops.0.radius=2 R", radius, "as in 2 * R"),
            ("initial.drops.0.radius=1 * r", radius, "did you mean `R`"),
            ("initial.drops.0.radius=R * x", radius, "cannot depend on `x`"),
            ("initial.drops.0.radius=-R", radius, "must be positive"),
            ("initial.drops.0.radius=R / 0", radius, "must be finite"),
            ("liquid.density=1 g/mL * Y_watr", "liquid.density", "did you mean `Y_water`"),
            ("parameters.r=1e-4", "--set parameters.r=1e-4", "did you mean `R`"),
            ("parameters.R=0,05 mm", "parameters.R", "decimal comma"),
            ("parameters.T=1", "parameters.T", "its own meaning"),
            ("parameters.Y_water=1", "parameters.Y_water", "the amount of water"),
            ("parameters.R=2 * R", "parameters.R", "only those before it"),
        ],
    );
    let spare = text_of(DROP).replace("{\"R\"", "{\"spare\": 1, \"R\"");
    assert_eq!(remarks(&spare), "nothing in the case uses the parameter `spare`");
}

#[test]
fn mistakes_keep_their_place_behind_formulas() {
    let expected = "\
far_field.conditon: unknown key `conditon` (did you mean `condition`?)
 --> test.ron:7:50
  |
7 |     far_field: (centre: [0, 0], radius: \"4 * R\", conditon: Unbounded),
  |                                                  ^^^^^^^^";
    assert_eq!(refusal(&text_of(DROP).replace("condition", "conditon")), expected);
    for (right, wrong, line, cause) in [
        ("radius: \"R\"", "radius: 1e-4/2", 13, "write \"1e-4/2\""),
        ("radius: \"R\"", "radius: 0.05 mm", 13, "write \"0.05 mm\""),
        ("radius: \"R\"", "radius: R", 13, "in double quotes"),
        ("radius: \"R\"", "radius: 5d-5", 13, "write 5e-5"),
        ("radius: \"R\"", "radius: \"R", 13, "not closed"),
        ("// A water", "# A water", 1, "a comment starts with //"),
        ("Axisymmetric", "3D", 5, "write `ThreeD`"),
        ("min: [0, 0]", "min: (0, 0)", 5, "square brackets"),
        ("max_level: 6),", "max_level: 6) // fine", 8, "expected comma"),
        ("\"water\": 1", "\"water\": 0.999", 14, "sum to 0.999"),
        ("substance:", "name:", 11, "`substance: \"water\"`"),
        ("substance:", "substnce:", 11, "did you mean `substance`"),
    ] {
        let message = refusal(&text_of(DROP).replace(right, wrong));
        assert!(message.contains(cause) && message.contains(&format!(".ron:{line}:")), "{message}");
    }
    let pasted = text_of(DROP).replace("    ", "\u{a0}\u{a0}").replace("0.05 mm", "5e\u{2212}5");
    assert_eq!(meaning(&parsed(&pasted)), meaning(&case(DROP, &[])));
}

#[test]
fn absurd_values_name_their_key_and_likely_unit() {
    assert_eq!(remarks(TOLUENE), "");
    let (in_bar, in_mmhg) =
        ("a: 4.07827, b: 1343.943, c: -53.773", "a: 6.95464, b: 1344.8, c: 219.48");
    for (right, wrong, key, unit) in [
        ("862", "0.862", "liquid.density", "\"0.862 g/cm^3\""),
        ("1.18", "0.00118", "gas.density", "g/cm^3"),
        ("1700", "1.7", "liquid.heat_capacity", "kJ/(kg K)"),
        ("0.026", "26", "gas.conductivity", "mW/(m K)"),
        ("0.09214", "92.14", "species.0.molar_mass", "g/mol"),
        ("0.029", "29", "gas.carrier_molar_mass", "g/mol"),
        ("8.5e-6", "0.085", "species.0.diffusivity.gas", "cm^2/s"),
        ("4.13e5", "413", "species.0.latent_heat", "kJ/kg"),
        ("101325", "1", "pressure", "bar"),
        ("101325", "101.3", "pressure", "kPa"),
        ("5e-4", "0.5", "initial.drops.0.radius", "mm"),
        ("298.15", "25", "initial.temperature", "degC"),
        (in_bar, in_mmhg, "species.0.equilibrium", "mmHg and degC: if so, write a: 4.0795"),
    ] {
        let said = remarks(&TOLUENE.replace(right, wrong));
        let names_both = |line: &str| line.contains(&format!("`{key}`")) && line.contains(unit);
        assert!(said.lines().any(names_both), "{wrong}: {said}");
    }
    assert_eq!(remarks(&TOLUENE.replace("862", "\"0.862 kg/m3\"")), "");
    assert_eq!(remarks(&TOLUENE.replace("862", "1").replace("1700", "1e-3")), "");
    for (name, text) in built_in() {
        assert!(!remarks(text).contains("likely"), "{name}: {}", remarks(text));
    }
}

#[test]
fn an_override_takes_bare_words_and_a_species_name() {
    assert_same(
        DROP,
        &[
            ("gas.carrier=N2", "gas.carrier=\"N2\""),
            ("gas.carrier=carbon dioxide", "gas.carrier=\"CO2\""),
            ("species.water.diffusivity.gas=0.25 cm2/s", "species.0.diffusivity.gas=2.5e-5"),
            ("species.0.name=w;species.w.name=water", "species.0.name=\"water\""),
        ],
    );
    let message = try_case(DROP, &["species.watr.molar_mass=1"]).unwrap_err().to_string();
    assert!(message.contains("no species `watr` (did you mean `water`?)"), "{message}");
}

#[test]
fn all_missing_keys_are_reported_together() {
    let removals = [
        ("version: 1,", "version"),
        ("max_level: 5", "mesh.max_level"),
        ("end: 60", "time.end"),
        ("pressure: 101325,", "pressure"),
        ("density: 862,", "liquid.density"),
        ("conductivity: 0.026,", "gas.conductivity"),
        ("molar_mass: 0.09214,", "species.0.molar_mass"),
        ("diffusivity: (gas: 8.5e-6),", "species.0.diffusivity.gas"),
        ("latent_heat: 4.13e5,", "species.0.latent_heat"),
        ("temperature: 298.15,", "initial.liquid.temperature"),
    ];
    let text = removals.iter().fold(TOLUENE.to_owned(), |text, (part, _)| text.replace(part, ""));
    let message = refusal(&text);
    for (_, key) in removals {
        assert!(message.contains(&format!("{key}: missing")), "{key}: {message}");
    }
    // The gas lacks its temperature too.
    assert_eq!(message.matches(": missing").count(), removals.len() + 1, "{message}");
}
