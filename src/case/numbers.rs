//! Writes a copy of a case's text with plain SI numbers for its parameters and units, so the schema
//! and the solvers know nothing of them.

use std::ops::Range;

use stilla_solvers::formula::{Dimension, FormulaError, MAX_CHARACTERS};

use super::error::{Checked, Mistake, Place};
use super::hints::EXPECTED_NUMBER;
use super::keys::{self, Holds};
use super::outline::{self, span_of};
use super::parameters::{Amount, Evaluated, Parameters};
use super::units::Unit;

const PARAMETERS: &str = "parameters.";
/// Whole numbers below this are written without a point, so that a count can take them.
const LARGEST_COUNT: f64 = 1e15;

pub(super) struct Resolved<'a> {
    pub text: String,
    /// The numbers that have a key of their own and no unit.
    pub bare: Vec<(String, f64)>,
    /// Whether the case has a unit, or something else that makes sense only in SI.
    pub needs_si: bool,
    pub parameters: Parameters,
    written: &'a str,
    /// Each stretch of the written text that was replaced, and the length of what took its place.
    edits: Vec<(Range<usize>, usize)>,
    /// The formulas that are not numbers, by their place in the written text.
    formulas: Vec<Value<'a>>,
}

struct Value<'a> {
    key: String,
    token: &'a str,
    holds: Holds,
    is_named: bool,
}

/// The text must be RON. A faulty formula is left as it is, since a mistake of the schema, such as
/// a misspelt key, would explain it better. [`Resolved::trace`] names it when a later stage meets it.
pub(super) fn resolve(written: &str) -> Checked<Resolved<'_>> {
    let (mut values, mut needs_si) = (Vec::new(), false);
    keys::walk(written, |path, token| {
        let is_named = path.is_named();
        if is_named || token.ends_with(['"', '#']) {
            let value = Value { key: path.key(), token, holds: path.holds(), is_named };
            needs_si |= [".substance", ".carrier", ".equilibrium.a"]
                .iter()
                .any(|key| value.key.ends_with(key) && token != "None");
            values.extend((value.holds != Holds::Text).then_some(value));
        }
    });
    let parameters = read_parameters(&values)?;
    let mut resolved = Resolved {
        text: String::new(),
        bare: Vec::new(),
        needs_si,
        parameters,
        written,
        edits: Vec::new(),
        formulas: Vec::new(),
    };
    let mut done = 0;
    for value in values {
        let span = span_of(value.token, written);
        if let Some(new) = resolved.replacement(value) {
            resolved.text += &written[done..span.start];
            resolved.text += &new;
            done = span.end;
            resolved.edits.push((span, new.len()));
        }
    }
    resolved.text += &written[done..];
    resolved.needs_si |= resolved.parameters.has_met_unit;
    Ok(resolved)
}

/// Each may use those before it.
fn read_parameters(values: &[Value]) -> Checked<Parameters> {
    let mut parameters = Parameters::default();
    for value in values {
        let Some(name) = value.key.strip_prefix(PARAMETERS) else { continue };
        let amount = match (ron::from_str(value.token), value.formula()) {
            (Ok(number), _) => Amount { value: number, dimension: None },
            (_, Some(formula)) => {
                let found =
                    value.evaluate(&formula, &mut parameters, false).map_err(|mut error| {
                        if error.cause.starts_with("unknown name") {
                            error.cause += "; a parameter can use only those before it";
                        }
                        error
                    })?;
                Amount { value: found.value.unwrap_or_default(), dimension: found.dimension }
            }
            _ => return Err(Mistake::new(&value.key, "expected a number or a formula in quotes")),
        };
        let mistake = |cause| Mistake::new(&value.key, cause);
        if !amount.value.is_finite() {
            return Err(mistake(format!("must be finite, not {}", amount.value)));
        }
        parameters.add(name, amount).map_err(mistake)?;
    }
    Ok(parameters)
}

impl Value<'_> {
    fn formula(&self) -> Option<String> {
        ron::from_str(self.token).ok()
    }

    fn evaluate(&self, text: &str, known: &mut Parameters, may_vary: bool) -> Checked<Evaluated> {
        let mistake = |cause: String| Mistake::new(&self.key, cause);
        if text.chars().nth(MAX_CHARACTERS).is_some() {
            return Err(mistake(format!("a formula may have at most {MAX_CHARACTERS} characters")));
        }
        let found =
            known.evaluate(text, may_vary).map_err(|FormulaError { position, cause }| Mistake {
                place: Place::InFormula(position),
                ..mistake(cause)
            })?;
        if let Some(value) = found.value.filter(|value| !value.is_finite()) {
            return Err(mistake(format!("must be finite, not {value}")));
        }
        let Some(given) = found.dimension else { return Ok(found) };
        let is = match given.agrees_with(Dimension::NONE) {
            true => format!("{text:?} is a pure number"),
            false => format!("{text:?} is in {given}"),
        };
        match self.holds {
            Holds::NumberIn(unit) if !given.agrees_with(Unit::known(unit).dimension) => {
                Err(mistake(format!("takes a unit like {unit}, but {is}")))
            }
            Holds::PureNumber if !given.agrees_with(Dimension::NONE) => {
                Err(mistake(format!("takes no unit, but {is}")))
            }
            _ => Ok(found),
        }
    }
}

impl<'a> Resolved<'a> {
    fn replacement(&mut self, value: Value<'a>) -> Option<String> {
        if let Ok(number) = value.token.parse() {
            self.bare.push((value.key, number));
            return None;
        }
        let formula = value.formula()?;
        match value.evaluate(&formula, &mut self.parameters, true) {
            Ok(Evaluated { value: Some(number), dimension, .. })
                if value.holds != Holds::Inequality =>
            {
                if value.is_named && dimension.is_none() {
                    self.bare.push((value.key, number));
                }
                let is_count = number.fract() == 0.0 && (1.0..LARGEST_COUNT).contains(&number);
                Some(if is_count { format!("{number}") } else { format!("{number:?}") })
            }
            outcome => {
                self.formulas.push(value);
                let changed = outcome.ok().filter(|found| found.text != formula);
                changed.map(|found| format!("{:?}", found.text))
            }
        }
    }

    /// From a mistake that a later stage found in the copy, to the one in the written text.
    pub fn trace(&mut self, mut mistake: Mistake) -> Mistake {
        let at = match &mut mistake.place {
            Place::Bytes(span) => {
                *span = self.origin(span.start).start..self.origin(span.end).end;
                span.end
            }
            _ => outline::locate(self.written, &mistake.key).start,
        };
        // A key's value may start with a variant, as in Henry("...").
        let is_it = |value: &&Value| {
            span_of(value.token, self.written).start == at
                || value.key == mistake.key && matches!(mistake.place, Place::InFormula(_))
        };
        let Some(value) = self.formulas.iter().find(is_it) else { return mistake };
        let formula = value.formula().unwrap_or_default();
        let may_vary = match mistake.place {
            Place::InFormula(_) => true,
            Place::Bytes(_) if mistake.cause.starts_with(EXPECTED_NUMBER) => false,
            _ => return mistake,
        };
        match value.evaluate(&formula, &mut self.parameters, may_vary) {
            // With no parameters, the later stage has the better list of names to choose from.
            Err(own)
                if self.parameters.is_empty()
                    && own.place == mistake.place
                    && is_about_names(&own) =>
            {
                mistake
            }
            Err(own) => own,
            Ok(found) if found.text != formula => Mistake { place: Place::Value, ..mistake },
            Ok(_) => mistake,
        }
    }

    /// The written text that an offset in the copy comes from.
    fn origin(&self, offset: usize) -> Range<usize> {
        let (mut written, mut copied) = (0, 0);
        for (span, length) in &self.edits {
            let start = copied + span.start - written;
            if offset <= start {
                break;
            }
            if offset < start + length {
                return span.clone();
            }
            (written, copied) = (span.end, start + length);
        }
        written + offset - copied..written + offset - copied
    }
}

fn is_about_names(mistake: &Mistake) -> bool {
    mistake.cause.starts_with("unknown name")
}

/// For a text that is not RON: a copy of the same length, with 1 for each formula. The schema then
/// reads on to the real mistake.
pub(super) fn masked(text: &str) -> String {
    let mut copy = text.as_bytes().to_vec();
    keys::walk(text, |path, token| {
        let is_formula = token.len() > 1 && token.starts_with('"') && token.ends_with('"');
        if is_formula
            && !token.contains('\n')
            && !matches!(path.holds(), Holds::Text | Holds::Inequality)
        {
            let span = span_of(token, text);
            copy[span.clone()].fill(b' ');
            copy[span.start] = b'1';
        }
    });
    String::from_utf8_lossy(&copy).into_owned()
}
