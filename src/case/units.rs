//! The units that may follow a number, such as `mm`, `mPa s` or `kJ/(kg K)`.

use stilla_solvers::formula::{Dimension, leading_name};

/// Zero degrees Celsius, in kelvin.
pub(super) const ICE_POINT: f64 = 273.15;

/// A chosen limit, which keeps the recursion within the stack.
const MAX_BRACKETS: usize = 4;

const PURE: [i8; 6] = [0; 6];
const LENGTH: [i8; 6] = [0, 1, 0, 0, 0, 0];
const TIME: [i8; 6] = [0, 0, 1, 0, 0, 0];
const TEMPERATURE: [i8; 6] = [0, 0, 0, 1, 0, 0];
const ANGLE: [i8; 6] = [0, 0, 0, 0, 0, 1];
const FORCE: [i8; 6] = [1, 1, -2, 0, 0, 0];
const PRESSURE: [i8; 6] = [1, -1, -2, 0, 0, 0];
const ENERGY: [i8; 6] = [1, 2, -2, 0, 0, 0];

/// A unit's spellings, its value in SI as a factor and a power of ten, and its dimension.
type Row = (&'static [&'static str], f64, i32, [i8; 6]);

const WITH_PREFIXES: &[Row] = &[
    (&["m"], 1.0, 0, LENGTH),
    (&["g"], 1.0, -3, [1, 0, 0, 0, 0, 0]),
    (&["s"], 1.0, 0, TIME),
    (&["mol"], 1.0, 0, [0, 0, 0, 0, 1, 0]),
    (&["L", "l"], 1.0, -3, [0, 3, 0, 0, 0, 0]),
    (&["N"], 1.0, 0, FORCE),
    (&["Pa"], 1.0, 0, PRESSURE),
    (&["bar"], 1.0, 5, PRESSURE),
    (&["J"], 1.0, 0, ENERGY),
    (&["cal"], 4.184, 0, ENERGY),
    (&["W"], 1.0, 0, [1, 2, -3, 0, 0, 0]),
    (&["Hz"], 1.0, 0, [0, 0, -1, 0, 0, 0]),
];

/// The kelvin takes no prefix, since `W/mK` is not per millikelvin.
const WITHOUT_PREFIXES: &[Row] = &[
    (&["K"], 1.0, 0, TEMPERATURE),
    (CELSIUS, 1.0, 0, TEMPERATURE),
    (&["min"], 60.0, 0, TIME),
    (&["h"], 3600.0, 0, TIME),
    (&["day"], 86400.0, 0, TIME),
    (&["atm"], 101_325.0, 0, PRESSURE),
    (&["mmHg", "Torr"], 101_325.0 / 760.0, 0, PRESSURE),
    (&["psi"], 6_894.757_293_168, 0, PRESSURE),
    (&["dyn"], 1.0, -5, FORCE),
    (&["cP"], 1.0, -3, [1, -1, -1, 0, 0, 0]),
    (&["cSt"], 1.0, -6, [0, 2, -1, 0, 0, 0]),
    (&["deg", "°"], 1.0, 0, ANGLE),
    (&["rad"], 180.0 / std::f64::consts::PI, 0, ANGLE),
    (&["%"], 1.0, -2, PURE),
    (&["ppm"], 1.0, -6, PURE),
];

const CELSIUS: &[&str] = &["degC", "°C", "ºC", "℃"];

/// The micro sign and the Greek letter look alike.
const PREFIXES: &[(&str, i32)] = &[
    ("", 0),
    ("p", -12),
    ("n", -9),
    ("u", -6),
    ("\u{b5}", -6),
    ("\u{3bc}", -6),
    ("m", -3),
    ("c", -2),
    ("d", -1),
    ("h", 2),
    ("k", 3),
    ("M", 6),
    ("G", 9),
];

#[derive(Clone, Copy)]
pub(super) struct Unit {
    factor: f64,
    /// Kept apart from the factor, so that `0.05 mm` is `5e-5` to the last bit.
    decade: i32,
    pub dimension: Dimension,
    /// Only by itself: within a compound unit, a degree Celsius is a kelvin.
    pub is_celsius: bool,
}

impl Unit {
    const ONE: Self =
        Self { factor: 1.0, decade: 0, dimension: Dimension::NONE, is_celsius: false };

    /// One of the program's own texts.
    pub fn known(text: &str) -> Self {
        let (unit, _) = Self::starting(text, &|_| false).expect("the program's units are valid");
        unit
    }

    /// The longest unit that starts `text`, and what follows it. A symbol for which `is_name` holds
    /// is left to the formula if it stands after a spaced operator, as in `2 mm / h`.
    pub fn starting<'a>(text: &'a str, is_name: &dyn Fn(&str) -> bool) -> Option<(Self, &'a str)> {
        let Some(below) = text.strip_prefix('/') else {
            return Some(product(factor(text, is_name, 0)?, is_name, 0));
        };
        // `0.1/s` is a rate, unless `s` is a name.
        let (unit, rest) = product((Self::ONE, text), is_name, 0);
        (rest.len() < text.len() && !is_name(leading_name(below.trim_start())))
            .then_some((unit, rest))
    }

    pub fn to_si(self, value: f64) -> f64 {
        let written = format!("{value:e}");
        let shifted = written.split_once('e').and_then(|(digits, exponent)| {
            let exponent = exponent.parse::<i32>().ok()?.saturating_add(self.decade);
            format!("{digits}e{exponent}").parse().ok()
        });
        shifted.unwrap_or(value) * self.factor + if self.is_celsius { ICE_POINT } else { 0.0 }
    }

    fn times(self, other: Self, power: i32) -> Self {
        Self {
            factor: self.factor * other.factor.powi(power),
            decade: self.decade.saturating_add(other.decade.saturating_mul(power)),
            dimension: self.dimension.times(other.dimension, f64::from(power)),
            is_celsius: false,
        }
    }
}

/// The letters and signs that start `text`, which may spell a unit.
pub(super) fn symbol(text: &str) -> &str {
    &text[..text.find(|c: char| !c.is_alphabetic() && !"%°℃".contains(c)).unwrap_or(text.len())]
}

/// Takes the further factors that start `rest`. All that follows a slash is below it, as in `J/kg K`.
fn product<'a>(
    (mut unit, mut rest): (Unit, &'a str),
    is_name: &dyn Fn(&str) -> bool,
    depth: usize,
) -> (Unit, &'a str) {
    let mut power = 1;
    loop {
        let ahead = rest.trim_start();
        let operator = ahead.chars().next().filter(|c| "/*.·⋅".contains(*c));
        let next = ahead[operator.map_or(0, char::len_utf8)..].trim_start();
        let is_spaced = rest.len() - next.len() > operator.map_or(0, char::len_utf8);
        if operator.is_some() && is_spaced && is_name(symbol(next.trim_start_matches('('))) {
            return (unit, rest);
        }
        let Some((other, after)) = factor(next, is_name, depth) else { return (unit, rest) };
        power = if operator == Some('/') { -1 } else { power };
        (unit, rest) = (unit.times(other, power), after);
    }
}

fn factor<'a>(
    text: &'a str,
    is_name: &dyn Fn(&str) -> bool,
    depth: usize,
) -> Option<(Unit, &'a str)> {
    let (unit, rest) = match text.strip_prefix('(').filter(|_| depth < MAX_BRACKETS) {
        Some(inner) => {
            let (unit, rest) = product(factor(inner, is_name, depth + 1)?, is_name, depth + 1);
            (unit, rest.strip_prefix(')')?)
        }
        None => (find(symbol(text))?, &text[symbol(text).len()..]),
    };
    let (unit, rest) =
        exponent(rest).map_or((unit, rest), |(n, rest)| (Unit::ONE.times(unit, n), rest));
    // `min(` is a function, `s_0` a name, and `m^1.5` no unit.
    let goes_on = rest.starts_with(|c: char| c.is_alphanumeric() || "_(^".contains(c))
        || rest.starts_with("**");
    (!goes_on).then_some((unit, rest))
}

/// One digit, as in `m^3`, `m3`, `m³`, `s^-1` or `s⁻¹`.
fn exponent(text: &str) -> Option<(i32, &str)> {
    let raised = text.strip_prefix('^').or(text.strip_prefix("**"));
    let text = raised.unwrap_or(text);
    let unsigned = text.strip_prefix(['-', '⁻']);
    let mut letters = unsigned.unwrap_or(text).chars();
    let digit = letters.next()?;
    let position = |digits: &str| digits.chars().position(|known| known == digit);
    let size = position("1234").or(position("¹²³⁴"))? as i32 + 1;
    let rest = letters.as_str();
    let has_decimals =
        rest.strip_prefix('.').is_some_and(|tail| tail.starts_with(char::is_numeric));
    // `kg m-3` is a density, but `5 mm-2*R` is a difference.
    let is_difference = raised.is_none()
        && text.starts_with('-')
        && !(rest.is_empty() || rest.starts_with(' ') && find(symbol(rest.trim_start())).is_some());
    (!has_decimals && !is_difference)
        .then_some((if unsigned.is_some() { -size } else { size }, rest))
}

fn find(symbol: &str) -> Option<Unit> {
    let among = |rows: &[Row], symbol: &str, shift: i32| {
        let &(names, factor, decade, powers) = rows.iter().find(|row| row.0.contains(&symbol))?;
        let dimension = Dimension(powers.map(f64::from));
        Some(Unit { factor, decade: decade + shift, dimension, is_celsius: names == CELSIUS })
    };
    let prefixed = |&(prefix, shift)| among(WITH_PREFIXES, symbol.strip_prefix(prefix)?, shift);
    among(WITHOUT_PREFIXES, symbol, 0).or_else(|| PREFIXES.iter().find_map(prefixed))
}

/// What to tell someone who wrote `symbol` after a number.
pub(super) fn suggest(symbol: &str) -> String {
    let meant = match symbol {
        "C" | "c" | "degc" | "celsius" | "Celsius" => "degC",
        "k" | "°K" | "kelvin" | "Kelvin" => "K",
        "pa" => "Pa",
        "kpa" | "KPa" => "kPa",
        "sec" | "second" | "seconds" => "s",
        "hr" | "hour" | "hours" => "h",
        "micron" | "microns" => "um",
        "degree" | "degrees" => "deg",
        "d" | "D" => return "an exponent takes an e, as in 5e-3, and a day is `day`".into(),
        _ => {
            let first = |rows: &[Row]| Vec::from_iter(rows.iter().map(|row| row.0[0])).join(", ");
            let (prefixed, plain) = (first(WITH_PREFIXES), first(WITHOUT_PREFIXES));
            return format!("the units are {prefixed}, with their prefixes, and {plain}");
        }
    };
    format!("did you mean `{meant}`?")
}
