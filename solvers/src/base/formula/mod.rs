//! Formulas from a case, compiled once to postfix instructions.

mod operation;
mod parser;
mod range;
#[cfg(test)]
mod tests;

use operation::Operation;
pub use range::Range;

/// Values that an evaluation may hold at once.
const STACK_SIZE: usize = 64;

/// A number, or an expression in a list of variables that is fixed when it is compiled.
#[derive(Clone, Debug, PartialEq)]
pub struct Formula(Vec<Instruction>);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Instruction {
    Number(f64),
    Variable(usize),
    Apply(Operation),
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}, at character {} of the formula", position + 1)]
pub struct FormulaError {
    /// Characters before the mistake.
    pub position: usize,
    pub cause: String,
}

impl Formula {
    pub fn constant(value: f64) -> Self {
        Self(vec![Instruction::Number(value)])
    }

    pub fn parse(text: &str, variables: &[&str]) -> Result<Self, FormulaError> {
        parser::compile(text, variables).map(Self)
    }

    /// The value, if no variable appears.
    pub fn as_constant(&self) -> Option<f64> {
        match self.0[..] {
            [Instruction::Number(value)] => Some(value),
            _ => None,
        }
    }

    pub fn uses(&self, variable_index: usize) -> bool {
        self.0.contains(&Instruction::Variable(variable_index))
    }

    /// `variables` follows the list of names given when compiling.
    #[inline]
    pub fn eval(&self, variables: &[f64]) -> f64 {
        self.as_constant().unwrap_or_else(|| self.execute(variables))
    }

    fn execute(&self, variables: &[f64]) -> f64 {
        let mut stack = [0.0; STACK_SIZE];
        let mut height = 0;
        for instruction in &self.0 {
            let value = match *instruction {
                Instruction::Number(value) => value,
                Instruction::Variable(index) => variables[index],
                Instruction::Apply(operation) => {
                    height -= operation.arity();
                    operation.apply(&stack[height..])
                }
            };
            stack[height] = value;
            height += 1;
        }
        stack[0]
    }
}

/// What to tell someone who wrote `unknown` where one of `valid` belongs.
pub fn suggest_name(unknown: &str, valid: &[&str]) -> String {
    let likeness = |name: &str| {
        strsim::normalized_damerau_levenshtein(&unknown.to_lowercase(), &name.to_lowercase())
    };
    // No name is this long, and the comparison takes quadratic time.
    let comparable = if unknown.len() <= 200 { valid } else { &[] };
    let nearest = comparable.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    match nearest {
        Some(name) if likeness(name) >= 0.5 => format!("did you mean `{name}`?"),
        _ if valid.is_empty() => "there is none to choose from here".to_string(),
        _ => format!("choose from `{}`", valid.join("`, `")),
    }
}
