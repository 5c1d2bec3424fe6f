//! The physical dimension of a formula, from those of its variables.
//!
//! A bare number is a pure factor in a product, and takes the dimension of the other term in a
//! sum. Whatever is multiplied by a value of unknown dimension is unknown too.

use std::array::from_fn;
use std::fmt;

use super::machine::Instruction;
use super::operation::{FUNCTIONS, Operation};
use super::program::Formula;

const BASE_UNITS: [&str; 6] = ["kg", "m", "s", "K", "mol", "deg"];
/// Powers may be fractions such as 1/3, which do not sum exactly.
const ROUNDING: f64 = 1e-9;

/// The powers of the kilogram, metre, second, kelvin, mole and degree of angle.
#[derive(Clone, Copy, Debug)]
pub struct Dimension(pub [f64; 6]);

impl Dimension {
    pub const NONE: Self = Self([0.0; 6]);

    /// The dimension of a product with `other` raised to `power`.
    pub fn times(self, other: Self, power: f64) -> Self {
        Self(from_fn(|base| self.0[base] + power * other.0[base]))
    }

    pub fn agrees_with(self, other: Self) -> bool {
        self.times(other, -1.0).0.iter().all(|power| power.abs() < ROUNDING)
    }
}

impl fmt::Display for Dimension {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let factors = |sign: f64| -> Vec<String> {
            let powers = BASE_UNITS.iter().zip(self.0.map(|power| sign * power));
            let written = |(unit, power): (&&str, f64)| match power as f32 {
                1.0 => unit.to_string(),
                power => format!("{unit}^{power}"),
            };
            powers.filter(|(_, power)| *power > ROUNDING).map(written).collect()
        };
        let (above, below) = (factors(1.0), factors(-1.0));
        let above = if above.is_empty() { "1".into() } else { above.join(" ") };
        match &below[..] {
            [] => write!(formatter, "{above}"),
            [only] => write!(formatter, "{above}/{only}"),
            _ => write!(formatter, "{above}/({})", below.join(" ")),
        }
    }
}

#[derive(Clone, Copy)]
enum Term {
    /// A number with no unit, and its value if that is written out.
    Bare(Option<f64>),
    Unknown,
    Of(Dimension),
    /// A sum with an unknown term, such as `T - 20 degC`. Fitted laws scale these by bare numbers
    /// that stand for coefficients in SI, so any further use makes it unknown.
    Offset(Dimension),
}

impl Formula {
    /// `None` stands for a dimension that is not known. The error names two that clash.
    pub fn dimension(&self, variables: &[Option<Dimension>]) -> Result<Option<Dimension>, String> {
        let mut stack = Vec::new();
        for instruction in &self.postfix {
            let term = match *instruction {
                Instruction::Number(value) => Term::Bare(Some(value)),
                Instruction::Variable(index) => variables[index].map_or(Term::Unknown, Term::Of),
                Instruction::Apply(operation) => {
                    apply(operation, &stack.split_off(stack.len() - operation.arity()))?
                }
            };
            stack.push(term);
        }
        Ok(if let [Term::Of(dimension) | Term::Offset(dimension)] = stack[..] {
            Some(dimension)
        } else {
            None
        })
    }
}

fn apply(operation: Operation, terms: &[Term]) -> Result<Term, String> {
    match operation {
        Operation::Negate => Ok(terms[0]),
        Operation::Add | Operation::Subtract => common(terms[0], terms[1]),
        Operation::Multiply => Ok(product(terms[0], terms[1], 1.0)),
        Operation::Divide => Ok(product(terms[0], terms[1], -1.0)),
        Operation::Power => power(terms[0], terms[1]),
        Operation::Call(index) => match FUNCTIONS[index].name {
            "sqrt" => power(terms[0], Term::Bare(Some(0.5))),
            "cbrt" => power(terms[0], Term::Bare(Some(1.0 / 3.0))),
            "pow" => power(terms[0], terms[1]),
            "abs" => Ok(terms[0]),
            "min" | "max" | "hypot" => common(terms[0], terms[1]),
            "if" => common(terms[1], terms[2]),
            "atan2" => common(terms[0], terms[1]).and(Ok(Term::Bare(None))),
            name => require_pure(terms[0], &format!("the argument of `{name}`")),
        },
        _comparison => common(terms[0], terms[1]).and(Ok(Term::Bare(None))),
    }
}

fn common(first: Term, second: Term) -> Result<Term, String> {
    match (first, second) {
        (Term::Of(a), Term::Of(b)) if !a.agrees_with(b) => {
            Err(format!("a term in {a} is added to or compared with one in {b}"))
        }
        (Term::Offset(_), _) | (_, Term::Offset(_)) => Ok(Term::Unknown),
        (Term::Of(own), Term::Unknown) | (Term::Unknown, Term::Of(own))
            if !own.agrees_with(Dimension::NONE) =>
        {
            Ok(Term::Offset(own))
        }
        (Term::Of(own), _) | (_, Term::Of(own)) if !own.agrees_with(Dimension::NONE) => {
            Ok(Term::Of(own))
        }
        (Term::Unknown, _) | (_, Term::Unknown) => Ok(Term::Unknown),
        _ => Ok(Term::Bare(None)),
    }
}

fn product(first: Term, second: Term, power: f64) -> Term {
    let dimension = |term| if let Term::Of(own) = term { own } else { Dimension::NONE };
    let result = dimension(first).times(dimension(second), power);
    match (first, second) {
        (Term::Unknown | Term::Offset(_), _) | (_, Term::Unknown | Term::Offset(_)) => {
            Term::Unknown
        }
        // In `1000 * (a / b)` the bare number may be a value in SI.
        (Term::Bare(_), _) | (_, Term::Bare(_)) if result.agrees_with(Dimension::NONE) => {
            Term::Bare(None)
        }
        _ => Term::Of(result),
    }
}

fn power(base: Term, exponent: Term) -> Result<Term, String> {
    require_pure(exponent, "an exponent")?;
    Ok(match (base, exponent) {
        (Term::Of(own), Term::Bare(Some(power))) => Term::Of(Dimension::NONE.times(own, power)),
        (Term::Bare(_), _) => Term::Bare(None),
        _ => Term::Unknown,
    })
}

fn require_pure(term: Term, what: &str) -> Result<Term, String> {
    match term {
        Term::Of(own) if !own.agrees_with(Dimension::NONE) => {
            Err(format!("{what} must be a pure number, but is in {own}"))
        }
        _ => Ok(Term::Bare(None)),
    }
}
