//! Material properties: a number, or a formula or table of the local state.

use stilla_solvers::property::{Property, Rule, TEMPERATURE};

use super::error::{Checked, Mistake, ensure};
use super::values::Quantity;
use super::variables::Variables;

/// What needs a property, if anything does.
pub(super) type Need = Option<&'static str>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sign {
    Positive,
    ZeroOrMore,
}

/// A constant, or a rule and a zero that `references` replaces by the rule's value at the start.
pub(super) type Given = (f64, Option<Property>);

/// A property that is neither given nor needed is zero.
pub(super) fn read(
    written: Option<&Quantity>,
    key: &str,
    sign: Sign,
    need: Need,
    known: &Variables,
) -> Checked<Given> {
    let (rule, variables) = match (written, need) {
        (None, Some(user)) => return Err(Mistake::missing(key, user)),
        (None, None) => return Ok((0.0, None)),
        (Some(Quantity::Table(table)), _) => {
            table.read(key, known, &|value, key| sign.check(value, key))?
        }
        (Some(quantity), _) => {
            let formula = known.compile(quantity, key)?;
            if let Some(value) = formula.as_constant() {
                return Ok((sign.check(value, key)?, None));
            }
            let variables = known.used_by(&formula);
            (Rule::Formula(formula), variables)
        }
    };
    let may_be_zero = sign == Sign::ZeroOrMore;
    Ok((0.0, Some(Property { name: key.into(), rule, may_be_zero, variables })))
}

impl Sign {
    pub fn check(self, value: f64, key: &str) -> Checked<f64> {
        let (holds, rule) = match self {
            Self::Positive => (value > 0.0, "positive"),
            Self::ZeroOrMore => (value >= 0.0, "zero or more"),
        };
        ensure(holds, key, format!("must be {rule}, not {value:?}")).map(|()| value)
    }
}

/// Whether it uses a variable whose name starts with `prefix`.
pub(super) fn uses(property: &Property, prefix: &str) -> bool {
    property.variables.iter().any(|(_, name)| name.starts_with(prefix))
}

pub(super) fn uses_place_or_time(property: &Property) -> bool {
    property.variables.iter().any(|&(index, _)| index < TEMPERATURE)
}

pub(super) fn uses_composition(property: &Property) -> bool {
    property.variables.iter().any(|&(index, _)| index > TEMPERATURE)
}
