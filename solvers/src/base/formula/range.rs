//! Bounds on a formula over a box of its variables, by interval arithmetic.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use smallvec::SmallVec;

use super::machine::Instruction;
use super::operation::{FUNCTIONS, Operation};
use super::program::Formula;

/// Holds every value that something can take. `low` is above `high` if it is never defined.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub low: f64,
    pub high: f64,
    pub may_be_undefined: bool,
}

impl Range {
    const EMPTY: Self = Self::between(f64::INFINITY, f64::NEG_INFINITY);
    const ANYTHING: Self =
        Self { may_be_undefined: true, ..Self::between(f64::NEG_INFINITY, f64::INFINITY) };

    pub const fn between(low: f64, high: f64) -> Self {
        Self { low, high, may_be_undefined: false }
    }

    fn with(self, value: f64) -> Self {
        let may_be_undefined = self.may_be_undefined || value.is_nan();
        Self { low: self.low.min(value), high: self.high.max(value), may_be_undefined }
    }

    /// Its ends, and the values between them at which an operation may turn, jump or end.
    fn landmarks(self, is_periodic: bool) -> SmallVec<[f64; 12]> {
        let Self { low, high, .. } = self;
        let mut marks = SmallVec::new();
        if low <= high {
            marks.extend([low, high]);
            marks.extend([-1.0, -0.0, 0.0, 1.0].into_iter().filter(|at| (low..=high).contains(at)));
        }
        if is_periodic && low < high {
            let first = if high - low < TAU { (low / FRAC_PI_2).ceil() } else { 0.0 };
            let quarters = (0..4).map(|count| (first + f64::from(count)) * FRAC_PI_2);
            marks.extend(quarters.filter(|&at| at < high || high - low >= TAU));
        }
        marks.extend(self.may_be_undefined.then_some(f64::NAN));
        marks
    }
}

/// Between landmarks an operation is monotonic in each operand, but for the cases taken first.
fn apply(operation: Operation, operands: &[Range]) -> Range {
    let name = if let Operation::Call(index) = operation { FUNCTIONS[index].name } else { "" };
    let (first, last) = (operands[0], operands[operands.len() - 1]);
    if matches!(operation, Operation::Equal | Operation::Unequal)
        && first.low <= last.high
        && last.low <= first.high
    {
        return Range::between(0.0, 1.0);
    }
    let is_power = operation == Operation::Power || name == "pow";
    let has_pole = || (first.low / PI).round() != (first.high / PI).round();
    if is_power && first.low < 0.0 && last.low < last.high || name == "tan" && has_pole() {
        return Range::ANYTHING;
    }
    let landmarks: SmallVec<[_; 3]> =
        operands.iter().map(|range| range.landmarks(name == "sin" || name == "cos")).collect();
    let combinations = landmarks.iter().map(|marks| marks.len()).product();
    (0..combinations).fold(Range::EMPTY, |range, mut index: usize| {
        let mut values = [0.0; 3];
        for (value, marks) in values.iter_mut().zip(&landmarks) {
            (*value, index) = (marks[index % marks.len()], index / marks.len());
        }
        range.with(operation.apply(&values))
    })
}

impl Formula {
    /// It may be too wide where a variable appears more than once, but is never too narrow.
    pub fn range(&self, variables: &[Range]) -> Range {
        let mut stack = SmallVec::<[Range; 16]>::new();
        for instruction in &self.postfix {
            let range = match *instruction {
                Instruction::Number(value) => Range::EMPTY.with(value),
                Instruction::Variable(index) => variables[index],
                Instruction::Apply(operation) => {
                    let first = stack.len() - operation.arity();
                    let range = apply(operation, &stack[first..]);
                    stack.truncate(first);
                    range
                }
            };
            stack.push(range);
        }
        stack[0]
    }

    /// For an inequality, the difference of its sides that is negative where it holds.
    pub fn shortfall(&self) -> Option<Self> {
        let (&Instruction::Apply(comparison), sides) = self.postfix.split_last()? else {
            return None;
        };
        let operations: &[Operation] = match comparison {
            Operation::Less | Operation::LessOrEqual => &[Operation::Subtract],
            Operation::Greater | Operation::GreaterOrEqual => {
                &[Operation::Subtract, Operation::Negate]
            }
            _ => return None,
        };
        let ending = operations.iter().copied().map(Instruction::Apply);
        Some(Self::new(sides.iter().copied().chain(ending).collect()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_hold_the_values_of_every_operation() {
        let mut rng = fastrand::Rng::with_seed(11);
        let operands = ["x", "y", "sqrt(x)"];
        let calls = FUNCTIONS.iter().flat_map(|function| {
            [&operands[..function.arity], &operands[3 - function.arity..]]
                .map(|arguments| format!("{}({})", function.name, arguments.join(", ")))
        });
        let operators = ["+", "-", "*", "/", "^", "<", ">=", "==", "!="];
        let others = operators.map(|operator| format!("floor(x) {operator} ceil(y)"));
        for text in calls.chain(others).chain(["x^2 - y^-1".into(), "-x^0.5".into()]) {
            let formula = Formula::parse(&text, &["x", "y"]).unwrap();
            for _ in 0..300 {
                let ranges = [(); 2].map(|()| {
                    let low = 10.0 * (rng.f64() - 0.6);
                    Range::between(low, low + 8.0 * rng.f64().powi(2))
                });
                let range = formula.range(&ranges);
                for _ in 0..10 {
                    let value = formula.eval(&ranges.map(|x| x.low + rng.f64() * (x.high - x.low)));
                    assert_eq!(range.with(value), range, "{text} is {value} within {ranges:?}");
                }
            }
        }
    }

    #[test]
    fn a_range_is_tight_where_each_variable_appears_once() {
        let formula = Formula::parse("4 > x^2 + abs(y)", &["x", "y"]).unwrap().shortfall().unwrap();
        let range = formula.range(&[Range::between(-1.5, 3.0), Range::between(-3.0, -2.0)]);
        assert_eq!(range, Range::between(-2.0, 8.0));
    }
}
