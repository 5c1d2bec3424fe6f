//! A compiled formula, and the stack machine that evaluates it.

use super::operation::Operation;

/// Values that an evaluation may hold at once.
pub(super) const STACK_SIZE: usize = 64;

/// A number, or an expression in a list of variables that is fixed when it is compiled.
#[derive(Clone, Debug, PartialEq)]
pub struct Formula(pub(super) Vec<Instruction>);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Instruction {
    Number(f64),
    Variable(usize),
    Apply(Operation),
}

impl Formula {
    pub fn constant(value: f64) -> Self {
        Self(vec![Instruction::Number(value)])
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

    /// Whether it has no function and no comparison, and so no branch.
    pub fn is_arithmetic(&self) -> bool {
        use Operation::{Add, Divide, Multiply, Negate, Power, Subtract};
        self.0.iter().all(|instruction| match instruction {
            Instruction::Apply(own) => {
                matches!(own, Negate | Add | Subtract | Multiply | Divide | Power)
            }
            _ => true,
        })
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
