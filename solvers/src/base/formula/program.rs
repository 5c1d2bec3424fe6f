//! A compiled formula.

use super::machine::{Instruction, Machine};
use super::operation::Operation;

/// A number, or an expression in a list of variables that is fixed when it is compiled.
#[derive(Clone, Debug, PartialEq)]
pub struct Formula {
    pub(super) postfix: Vec<Instruction>,
    machine: Machine,
}

impl Formula {
    pub(super) fn new(postfix: Vec<Instruction>) -> Self {
        Self { machine: Machine::new(&postfix), postfix }
    }

    pub fn constant(value: f64) -> Self {
        Self::new(vec![Instruction::Number(value)])
    }

    /// The value, if no variable appears.
    pub fn as_constant(&self) -> Option<f64> {
        match self.postfix[..] {
            [Instruction::Number(value)] => Some(value),
            _ => None,
        }
    }

    pub fn uses(&self, variable_index: usize) -> bool {
        self.postfix.contains(&Instruction::Variable(variable_index))
    }

    /// Whether it has no function and no comparison, and so no branch.
    pub fn is_arithmetic(&self) -> bool {
        use Operation::{Add, Divide, Multiply, Negate, Power, Subtract};
        self.postfix.iter().all(|instruction| match instruction {
            Instruction::Apply(own) => {
                matches!(own, Negate | Add | Subtract | Multiply | Divide | Power)
            }
            _ => true,
        })
    }

    /// `variables` follows the list of names given when compiling.
    #[inline]
    pub fn eval(&self, variables: &[f64]) -> f64 {
        self.as_constant().unwrap_or_else(|| self.machine.run(variables))
    }
}
