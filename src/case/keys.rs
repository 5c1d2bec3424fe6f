//! What each key holds, and a walk over the values of a case's text.
//!
//! Every key holds numbers unless [`TEXTS`] lists it, so a new key takes parameters as it is. A row
//! in [`UNITS`] lets it take a unit.

use super::tokens::tokens;

/// The SI unit of the numbers under a key or a variant, wherever it stands.
const UNITS: &[(&str, &str)] = &[
    ("min", "m"),
    ("max", "m"),
    ("centre", "m"),
    ("radius", "m"),
    ("radii", "m"),
    ("gap", "m"),
    ("from", "m"),
    ("to", "m"),
    ("amplitude", "m"),
    ("wavelength", "m"),
    ("crest", "m"),
    ("probes", "m"),
    ("end", "s"),
    ("max_step", "s"),
    ("at_most", "s"),
    ("For", "s"),
    ("series_every", "s"),
    ("fields_every", "s"),
    ("velocity", "m/s"),
    ("gravity", "m/s^2"),
    ("contact", "deg"),
    ("receding", "deg"),
    ("advancing", "deg"),
    ("temperature", "K"),
    ("range", "K"),
    ("b", "K"),
    ("c", "K"),
    ("interactions", "K"),
    ("pressure", "Pa"),
    ("HenryPressure", "Pa"),
    ("pressure_gradient", "Pa/m"),
    ("density", "kg/m^3"),
    ("concentrations", "kg/m^3"),
    ("viscosity", "Pa s"),
    ("surface_tension", "N/m"),
    ("heat_capacity", "J/(kg K)"),
    ("conductivity", "W/(m K)"),
    ("latent_heat", "J/kg"),
    ("heat_flux", "W/m^2"),
    ("heat_source", "W/m^3"),
    ("source", "kg/(m^3 s)"),
    ("diffusivity", "m^2/s"),
    ("molar_mass", "kg/mol"),
    ("carrier_molar_mass", "kg/mol"),
    ("boiling_volume", "m^3/mol"),
];

/// The keys whose texts are names, and not formulas.
const TEXTS: &[&str] = &["name", "substance", "carrier", "of", "main_group"];

/// The keys whose numbers are of the same kind as those of the key above them.
const PARTS: &[&str] = &["liquid", "gas", "points", "values"];

/// The unit of a column of the series, by a word of its name. The first that matches counts.
const COLUMN_UNITS: &[(&str, &str)] = &[
    ("time", "s"),
    ("radius", "m"),
    ("centroid", "m"),
    ("velocity", "m/s"),
    ("temperature", "K"),
    ("pressure", "Pa"),
    ("angle", "deg"),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Holds {
    Text,
    /// A shape's formula, which stays a text even if it is constant.
    Inequality,
    PureNumber,
    NumberIn(&'static str),
    /// A parameter, or a number whose kind the key does not tell.
    AnyNumber,
}

pub(super) fn holds_text(key: &str) -> bool {
    TEXTS.contains(&key)
}

/// A pair of brackets that a value stands in, and its place there.
#[derive(Default)]
pub(super) struct Bracket<'a> {
    opening: &'a str,
    /// The name before it.
    variant: &'a str,
    /// As written: that of a map has its quotes.
    key: Option<&'a str>,
    index: usize,
    /// The variable of a table or the column of a stop, once it has been passed.
    subject: &'a str,
}

/// The brackets about a value, outermost first.
pub(super) struct Path<'a, 'b>(&'b [Bracket<'a>]);

/// Visits each number, word and quoted text that is a value. The text need not be valid RON.
pub(super) fn walk<'a>(text: &'a str, mut visit: impl FnMut(Path<'a, '_>, &'a str)) {
    let (mut brackets, mut variant) = (Vec::<Bracket>::new(), "");
    let mut tokens = tokens(text).peekable();
    while let Some(token) = tokens.next() {
        let next = tokens.peek().map(|next| next.as_bytes()[0]);
        match (token.as_bytes()[0], brackets.last_mut()) {
            (b'(' | b'[' | b'{', _) => {
                let variant = std::mem::take(&mut variant);
                brackets.push(Bracket { opening: token, variant, ..Bracket::default() });
            }
            (b')' | b']' | b'}', _) => drop(brackets.pop()),
            (b',', Some(inner)) => (inner.key, inner.index) = (None, inner.index + 1),
            (b':', _) | (_, None) => {}
            (_, Some(inner)) if next == Some(b':') => inner.key = Some(token),
            _ if next == Some(b'(') => variant = token,
            (_, Some(inner)) => {
                if inner.key == Some("of") || inner.index == 0 && is_stop(inner) {
                    inner.subject = token.trim_matches('"');
                }
                visit(Path(&brackets), token);
            }
        }
    }
}

fn is_stop(bracket: &Bracket) -> bool {
    matches!(bracket.variant, "Below" | "Above")
}

impl Path<'_, '_> {
    /// As `--set` takes it.
    pub fn key(&self) -> String {
        let step = |bracket: &Bracket| match bracket.key {
            Some(key) => Some(key.trim_matches('"').to_owned()),
            None if !bracket.variant.is_empty() && bracket.index == 0 => None,
            None => Some(bracket.index.to_string()),
        };
        self.0.iter().filter_map(step).collect::<Vec<_>>().join(".")
    }

    /// Whether the value has a key of its own, unlike an entry of a list.
    pub fn is_named(&self) -> bool {
        self.0.last().is_some_and(|inner| inner.key.is_some())
    }

    pub fn holds(&self) -> Holds {
        let unit = |name: &str| UNITS.iter().find(|row| row.0 == name).map(|row| row.1);
        for (depth, bracket) in self.0.iter().enumerate().rev() {
            let above = |levels: usize| depth.checked_sub(levels).map(|depth| &self.0[depth]);
            let key_above = |levels| above(levels).and_then(|outer| outer.key).unwrap_or_default();
            return match (bracket.opening, bracket.key) {
                ("{", Some(variable)) if key_above(1) == "grid" => of_variable(variable),
                ("(", Some("parameters")) => Holds::AnyNumber,
                ("(", Some(key)) if holds_text(key) => Holds::Text,
                ("(", Some(key)) if !PARTS.contains(&key) => {
                    unit(key).map_or(Holds::PureNumber, Holds::NumberIn)
                }
                ("(", None) if is_stop(bracket) && bracket.index == 0 => Holds::Text,
                ("(", None) if is_stop(bracket) => of_column(bracket.subject),
                ("(", None) if bracket.variant == "Formula" => Holds::Inequality,
                ("(", None) if key_above(2) == "interactions" && bracket.index < 2 => Holds::Text,
                ("(", None) if key_above(2) == "points" && bracket.index == 0 => {
                    of_variable(above(2).map_or("", |table| table.subject))
                }
                _ => match unit(bracket.variant) {
                    Some(unit) => Holds::NumberIn(unit),
                    None => continue,
                },
            };
        }
        Holds::PureNumber
    }
}

fn of_variable(name: &str) -> Holds {
    match name.trim_matches('"') {
        "" => Holds::AnyNumber,
        "x" | "y" | "z" => Holds::NumberIn("m"),
        "t" => Holds::NumberIn("s"),
        "T" => Holds::NumberIn("K"),
        _ => Holds::PureNumber,
    }
}

fn of_column(name: &str) -> Holds {
    let row = COLUMN_UNITS.iter().find(|row| name.split('_').any(|word| word == row.0));
    row.map_or(Holds::AnyNumber, |row| Holds::NumberIn(row.1))
}
