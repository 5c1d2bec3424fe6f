//! Finds the numbers of an SI case that are absurd for their key, and the unit that they are likely in.

use super::numbers::Resolved;
use super::units::{ICE_POINT, Unit};

/// What real fluids have under a key. The ranges are chosen wide.
struct Row {
    /// The key's end, without its indices.
    key: &'static str,
    /// From liquid hydrogen to molten metals. Beyond this a value is absurd.
    possible: [f64; 2],
    /// Another unit explains an absurd value if it brings it within this.
    common: [f64; 2],
    usual: f64,
    /// Those in which handbooks give it.
    units: &'static [&'static str],
}

const fn row(
    key: &'static str,
    [least, low, usual, high, most]: [f64; 5],
    units: &'static [&'static str],
) -> Row {
    Row { key, possible: [least, most], common: [low, high], usual, units }
}

const ROWS: &[Row] = &[
    row("liquid.density", [30.0, 60.0, 1e3, 2e4, 25e3], &["g/cm^3"]),
    row("gas.density", [3e-3, 0.01, 1.2, 3.0, 2e3], &["g/cm^3"]),
    row("liquid.viscosity", [0.0, 1e-4, 1e-3, 100.0, 200.0], &["mPa s", "uPa s"]),
    row("gas.viscosity", [0.0, 3e-6, 1.5e-5, 1e-4, 2e-3], &["mPa s", "uPa s"]),
    row("surface_tension", [0.0, 3e-3, 0.04, 0.6, 3.0], &["mN/m"]),
    row("heat_capacity", [50.0, 100.0, 2e3, 2e4, 1e6], &["kJ/(kg K)"]),
    row("liquid.conductivity", [0.0, 0.05, 0.3, 1.0, 100.0], &["mW/(m K)"]),
    row("gas.conductivity", [0.0, 3e-3, 0.03, 0.6, 3.0], &["mW/(m K)"]),
    row("molar_mass", [1e-3, 2e-3, 0.05, 1.5, 1.5], &["g/mol"]),
    row("latent_heat", [5e3, 1e4, 1e6, 5e6, 1e8], &["kJ/kg"]),
    row("diffusivity.liquid", [0.0, 1e-10, 1e-9, 2e-8, 1e-6], &["cm^2/s"]),
    row("diffusivity.gas", [0.0, 2e-6, 1.5e-5, 1e-3, 0.02], &["cm^2/s"]),
    row("pressure", [200.0, 1e3, 1e5, 2e7, 1e9], &["bar", "kPa", "MPa"]),
    row("bubbles.radius", [0.0, 1e-7, 3e-4, 0.02, 0.1], &["mm", "um"]),
    row("drops.radius", [0.0, 1e-7, 3e-4, 0.02, 0.1], &["mm", "um"]),
];

/// A case with no other sign of it is in SI if this many of its values are within a factor of
/// `NEAR` of the usual ones. Usual values near one do not count, as scaled cases have them too.
const WITNESSES: usize = 3;
const NEAR: f64 = 5.0;

/// Antoine's c is near -50 in kelvin, and near 220 in degrees Celsius.
const LARGEST_C: f64 = 100.0;
/// Antoine's a is 4 to 5.5 in bar. The other forms, each with the a from which it is the likeliest,
/// and its unit in bar.
const LARGEST_A: f64 = 6.5;
const PRESSURE_FORMS: [(f64, &str, f64); 2] = [(8.7, "Pa", 1e-5), (0.0, "mmHg", 1.01325 / 760.0)];
/// Above this, a is that of a natural logarithm.
const LARGEST_DECIMAL_A: f64 = 11.5;
/// log10 of a vapour pressure in bar at which nothing evaporates.
const NO_VAPOUR: f64 = -15.0;

pub(super) fn doubts(case: &Resolved) -> Vec<String> {
    let rows = case.bare.iter().filter_map(|(key, value)| Some((key, *value, row_of(key)?)));
    let rows: Vec<_> = rows.filter(|(_, value, _)| *value > 0.0).collect();
    let is_witness = |&&(_, value, row): &&(_, f64, &Row)| {
        distance(row.usual, 1.0) > NEAR.ln() && distance(value, row.usual) < NEAR.ln()
    };
    if !case.needs_si && rows.iter().filter(is_witness).count() < WITNESSES {
        return Vec::new();
    }
    let is_within = |value: f64, [low, high]: [f64; 2]| (low..=high).contains(&value);
    let (mut found, mut has_named_radius) = (Vec::new(), false);
    for (key, value, row) in rows.into_iter().filter(|one| !is_within(one.1, one.2.possible)) {
        let converted = row.units.iter().map(|unit| (unit, Unit::known(unit).to_si(value)));
        let likeliest = converted
            .filter(|(_, value)| is_within(*value, row.common))
            .min_by(|a, b| distance(a.1, row.usual).total_cmp(&distance(b.1, row.usual)));
        // A value that no unit explains shows a fluid that was made up on purpose.
        let Some((unit, _)) = likeliest else { return Vec::new() };
        // One warning serves a whole swarm.
        if !(row.key.ends_with("radius") && std::mem::replace(&mut has_named_radius, true)) {
            found.push(format!(
                "`{key}` is {value}, which is absurd in SI and likely in {unit}: \
                 write \"{value} {unit}\", or give the unit that is meant"
            ));
        }
    }
    antoine(&case.bare, &mut found);
    found
}

fn row_of(key: &str) -> Option<&'static Row> {
    if key.starts_with("parameters.") || key.contains("_fractions.") {
        return None;
    }
    let words: Vec<_> = key.split('.').filter(|word| word.parse::<usize>().is_err()).collect();
    let key = words.join(".");
    ROWS.iter().find(|row| key.ends_with(row.key))
}

fn distance(a: f64, b: f64) -> f64 {
    (a / b).ln().abs()
}

/// Constants from a table in other units, and temperatures at which the law gives no vapour.
fn antoine(numbers: &[(String, f64)], found: &mut Vec<String>) {
    let mut laws = Vec::new();
    for three in numbers.windows(3) {
        let Some((law, _)) = three[0].0.rsplit_once('.') else { continue };
        if !law.ends_with("equilibrium") && !law.ends_with("vapour_pressure") {
            continue;
        }
        let constant = |name| three.iter().find(|one| one.0 == format!("{law}.{name}"));
        let [Some(&(_, a)), Some(&(_, b)), Some(&(_, c))] = ["a", "b", "c"].map(constant) else {
            continue;
        };
        if a <= LARGEST_A && c <= LARGEST_C {
            laws.push((a, b, c));
            continue;
        }
        let (degrees, c) = if c > LARGEST_C { ("degC", c - ICE_POINT) } else { ("K", c) };
        let form = PRESSURE_FORMS.iter().find(|form| a > LARGEST_A && a > form.0);
        let (unit, a) = form.map_or(("bar", a), |&(_, unit, bar)| (unit, a + bar.log10()));
        let rule = format!("`{law}` takes Antoine's constants for log10, bar and K, but these are");
        found.push(match three.iter().any(|one| one.0.ends_with(".a") && one.1 > LARGEST_DECIMAL_A) {
            true => format!("{rule} likely for a natural logarithm"),
            false => format!(
                "{rule} likely for {unit} and {degrees}: if so, write a: {a:.5}, b: {b}, c: {c:.3}"
            ),
        });
    }
    for (key, value) in numbers.iter().filter(|(key, _)| key.ends_with(".temperature")) {
        let has_vapour =
            |at: f64| laws.iter().any(|(a, b, c)| at + c > 0.0 && a - b / (at + c) > NO_VAPOUR);
        if !has_vapour(*value) && has_vapour(value + ICE_POINT) {
            found.push(format!(
                "`{key}` is {value}, which is absurd in kelvin and likely in degC: write \"{value} degC\""
            ));
        }
    }
}
