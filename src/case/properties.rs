//! Material properties: a number, or a formula or table of the local state.

use stilla_solvers::property::{Property, Rule, TEMPERATURE};

use super::error::{Checked, Mistake, ensure};
use super::quantity::Quantity;
use super::tables;
use super::variables::Variables;

/// What needs a property, if anything does.
pub(super) type Need = Option<&'static str>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sign {
    Positive,
    ZeroOrMore,
}

/// A property as the case gives it.
#[derive(Default)]
pub(super) struct Given {
    /// With a rule this is zero, until `references` sets it to the rule's mean at the start.
    pub constant: f64,
    pub rule: Option<Property>,
}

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
        (None, None) => return Ok(Given::default()),
        (Some(Quantity::Table(table)), _) => {
            tables::read(table, key, known, &|value, key| sign.check(value, key))?
        }
        (Some(quantity), _) => {
            let formula = known.compile(quantity, key)?;
            if let Some(value) = formula.as_constant() {
                return Ok(Given { constant: sign.check(value, key)?, rule: None });
            }
            let variables = known.used_by(&formula);
            (Rule::Formula(formula), variables)
        }
    };
    let may_be_zero = sign == Sign::ZeroOrMore;
    let rule = Some(Property { name: key.into(), rule, may_be_zero, variables });
    Ok(Given { constant: 0.0, rule })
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
