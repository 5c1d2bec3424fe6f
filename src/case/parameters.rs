//! A case's named numbers, and the value of a formula that uses them or carries units.
//!
//! Each parameter, and each number with a unit, becomes a variable of the formula's own. The
//! formula parser then finds the value and the dimension, and needs to know nothing of units.

use std::ops::Range;

use stilla_solvers::formula::{
    Dimension, Formula, FormulaError, leading_name, leading_number, suggest_name,
};

use super::hints;
use super::units::{self, Unit};

const MAX_PARAMETERS: usize = 1000;
const VARIABLES: [&str; 5] = ["x", "y", "z", "t", "T"];
pub(super) const SPECIES_PREFIXES: [&str; 3] = ["c_", "Y_", "X_"];

/// In SI. The dimension is unknown where no unit was given.
#[derive(Clone, Copy)]
pub(super) struct Amount {
    pub value: f64,
    pub dimension: Option<Dimension>,
}

struct Parameter {
    name: String,
    amount: Amount,
    is_used: bool,
}

#[derive(Default)]
pub(super) struct Parameters {
    list: Vec<Parameter>,
    /// Whether any formula so far has had a unit.
    pub has_met_unit: bool,
}

pub(super) struct Evaluated {
    /// `None` if the formula depends on the place, the time or the state.
    pub value: Option<f64>,
    pub dimension: Option<Dimension>,
    /// The formula with plain numbers for its parameters and units.
    pub text: String,
}

/// A stretch of a formula that stands for a number or, with `None`, for a variable.
type Term = (Range<usize>, Option<Amount>);

impl Parameters {
    pub fn add(&mut self, name: &str, amount: Amount) -> Result<(), String> {
        if name.is_empty() || leading_name(name) != name {
            return Err("a name has letters, digits and `_`, and starts with a letter".into());
        }
        if VARIABLES.contains(&name) || name == "pi" {
            return Err(format!("`{name}` has its own meaning in formulas: choose another name"));
        }
        if self.list.len() == MAX_PARAMETERS {
            return Err(format!("a case may have at most {MAX_PARAMETERS} parameters"));
        }
        self.list.push(Parameter { name: name.into(), amount, is_used: false });
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    pub fn unused(&self) -> impl Iterator<Item = &str> {
        self.list.iter().filter(|one| !one.is_used).map(|one| one.name.as_str())
    }

    pub fn names(&self) -> Vec<&str> {
        self.list.iter().map(|one| one.name.as_str()).collect()
    }

    /// Without `may_vary`, a variable such as `x` is a mistake. A clash of dimensions has no one
    /// place, and is put at the start.
    pub fn evaluate(&mut self, text: &str, may_vary: bool) -> Result<Evaluated, FormulaError> {
        let terms = self.terms(text, may_vary)?;
        let names: Vec<_> = (0..terms.len()).map(|index| format!("_{index}")).collect();
        let names: Vec<_> = names.iter().map(String::as_str).collect();
        let (plain, origins) = substitute(text, &terms, |index| format!(" {} ", names[index]));
        let formula = Formula::parse(&plain, &names).map_err(|error| {
            let at = plain.char_indices().nth(error.position).map_or(plain.len(), |(at, _)| at);
            let origin = origins.get(at).copied().unwrap_or(text.len());
            let found = text[origin..].chars().next().unwrap_or('_');
            if found == ',' && hints::decimal_comma(text, origin).is_some() {
                return mistake(text, origin, hints::DECIMAL_COMMA.into());
            }
            mistake(text, origin, error.cause.replace("found `_`", &format!("found `{found}`")))
        })?;
        let dimensions = Vec::from_iter(terms.iter().map(|(_, amount)| amount.as_ref()?.dimension));
        let dimension = formula.dimension(&dimensions).map_err(|cause| mistake(text, 0, cause))?;
        let values: Option<Vec<f64>> =
            terms.iter().map(|(_, amount)| Some(amount.as_ref()?.value)).collect();
        let (text, _) = substitute(text, &terms, |index| match &terms[index] {
            (_, Some(Amount { value, .. })) if value.is_sign_negative() => format!("({value:?})"),
            (_, Some(Amount { value, .. })) => format!("{value:?}"),
            (span, None) => text[span.clone()].into(),
        });
        Ok(Evaluated { value: values.map(|values| formula.eval(&values)), dimension, text })
    }

    fn terms(&mut self, text: &str, may_vary: bool) -> Result<Vec<Term>, FormulaError> {
        let (mut terms, mut at) = (Vec::new(), 0);
        while let Some(first) = text[at..].chars().next() {
            let (name, digits) = (leading_name(&text[at..]), leading_number(&text[at..]));
            let end = at + name.len().max(digits.len()).max(first.len_utf8());
            if let Ok(value) = digits.parse() {
                terms.extend(self.measured(text, at..end, value, terms.last())?);
            } else if !name.is_empty() && name != "pi" && !is_call(&text[end..]) {
                let amount = self.find(name, may_vary).map_err(|cause| mistake(text, at, cause))?;
                terms.push((at..end, amount));
            }
            at = terms.last().map_or(end, |(span, _)| span.end.max(end));
        }
        Ok(terms)
    }

    fn find(&mut self, name: &str, may_vary: bool) -> Result<Option<Amount>, String> {
        if let Some(parameter) = self.list.iter_mut().find(|one| one.name == name) {
            parameter.is_used = true;
            return Ok(Some(parameter.amount));
        }
        let is_variable = VARIABLES.contains(&name)
            || SPECIES_PREFIXES.iter().any(|prefix| name.starts_with(prefix));
        match (is_variable, may_vary) {
            (true, true) => Ok(None),
            (true, false) => Err(format!("this is one number, and cannot depend on `{name}`")),
            (false, _) if self.is_empty() => Err(format!(
                "unknown name `{name}` (define it as in `parameters: {{{name:?}: 1}}`)"
            )),
            (false, _) => {
                let known = [&self.names()[..], if may_vary { &VARIABLES } else { &[] }].concat();
                Err(format!("unknown name `{name}` ({})", suggest_name(name, &known)))
            }
        }
    }

    /// The number at `span` with its unit, if it has one.
    fn measured(
        &mut self,
        text: &str,
        span: Range<usize>,
        value: f64,
        previous: Option<&Term>,
    ) -> Result<Option<Term>, FormulaError> {
        let after = text[span.end..].trim_start();
        let is_name = |name: &str| self.list.iter().any(|one| one.name == name);
        let Some((unit, rest)) = Unit::starting(after, &is_name) else {
            let cause = match units::symbol(after) {
                "" => return Ok(None),
                _ if is_name(leading_name(after)) || VARIABLES.contains(&leading_name(after)) => {
                    format!("expected an operator, as in {} * {}", &text[span], leading_name(after))
                }
                symbol => format!("unknown unit `{symbol}` ({})", units::suggest(symbol)),
            };
            return Err(mistake(text, text.len() - after.len(), cause));
        };
        let (mut span, mut value) = (span.start..text.len() - rest.len(), value);
        self.has_met_unit = true;
        if let Some((start, power)) = power_of_ten(&text[..span.start], value) {
            (span.start, value) = (start, power);
        }
        if unit.is_celsius {
            (span.start, value) = signed_celsius(text, &span, value, previous)
                .ok_or_else(|| mistake(text, span.start, CELSIUS_IS_ABSOLUTE.into()))?;
        }
        Ok(Some((span, Some(Amount { value: unit.to_si(value), dimension: Some(unit.dimension) }))))
    }
}

const CELSIUS_IS_ABSOLUTE: &str =
    "degC adds 273.15, so write a difference or a factor in K, as in \"20 degC + 5 K\"";

fn mistake(text: &str, at: usize, cause: String) -> FormulaError {
    FormulaError { position: text[..at].chars().count(), cause }
}

/// The text with each term replaced, and where each of its bytes came from.
fn substitute(text: &str, terms: &[Term], new: impl Fn(usize) -> String) -> (String, Vec<usize>) {
    let (mut result, mut origins, mut done) = (String::new(), Vec::new(), 0);
    for (index, (span, _)) in terms.iter().enumerate() {
        result += &text[done..span.start];
        origins.extend(done..span.start);
        result += &new(index);
        origins.resize(result.len(), span.start);
        done = span.end;
    }
    origins.extend(done..text.len());
    (result + &text[done..], origins)
}

/// Where a temperature in degC starts with its sign, and its value. `None` where it stands as a
/// difference or a factor would. It may be taken from `T`, or from another in degC.
fn signed_celsius(
    text: &str,
    span: &Range<usize>,
    value: f64,
    previous: Option<&Term>,
) -> Option<(usize, f64)> {
    if text[span.end..].trim_start().starts_with(['*', '/', '^']) {
        return None;
    }
    let opens = |before: &str| before.is_empty() || before.ends_with(['(', ',', '<', '>', '=']);
    let before = text[..span.start].trim_end();
    let Some(minuend) = before.strip_suffix('-').map(str::trim_end) else {
        return opens(before).then_some((span.start, value));
    };
    if opens(minuend) {
        return Some((minuend.len(), -value));
    }
    let term = &text[previous.filter(|(own, _)| own.end == minuend.len())?.0.clone()];
    let is_absolute = term == "T" || leading_name(term).is_empty() && term.ends_with(['C', '℃']);
    is_absolute.then_some((span.start, value))
}

/// In `5 * 10^-3 m` the unit belongs to the whole power. Gives where that starts, and its value.
fn power_of_ten(before: &str, exponent: f64) -> Option<(usize, f64)> {
    let unsigned = before.strip_suffix('-');
    let start = unsigned.unwrap_or(before).strip_suffix("10^")?;
    let sign = if unsigned.is_some() { "-" } else { "" };
    let is_ten = !start.ends_with(|c: char| c.is_alphanumeric() || "._+-^".contains(c));
    Some((start.len(), format!("1e{sign}{exponent}").parse().ok().filter(|_| is_ten)?))
}

fn is_call(after_name: &str) -> bool {
    after_name.trim_start().starts_with('(')
}
