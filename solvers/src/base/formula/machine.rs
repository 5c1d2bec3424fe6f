//! The machine that evaluates a formula. Properties are evaluated in every cell at every step, so it
//! keeps the last value in a register, and takes numbers and variables straight into the operation
//! that uses them. The results are those of the postfix order, to the last bit.

use super::operation::Operation;

/// Values that an evaluation may hold at once.
pub(super) const STACK_SIZE: usize = 64;
/// Nearly all formulas hold no more, and clearing the whole stack would cost as much as they do.
const SHORT_STACK: usize = 8;

/// Of a formula in postfix order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Instruction {
    Number(f64),
    Variable(usize),
    Apply(Operation),
}

/// What is done to the register.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    /// These two first put it on the stack.
    Number(f64),
    Variable(usize),
    Plus(f64),
    Times(f64),
    TimesVariable(usize),
    /// Times a variable, plus a number: one term of a polynomial in Horner's form.
    Horner(usize, f64),
    /// These take their first operand from the stack.
    Add,
    Subtract,
    Multiply,
    Divide,
    /// It is the last operand.
    Apply(Operation),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Machine {
    steps: Vec<Step>,
    is_short: bool,
}

/// The steps that apply `operation` to the value that `steps` give and a lone `operand`, where their
/// order does not matter.
fn with_operand(mut steps: Vec<Step>, operation: Operation, operand: Step) -> Vec<Step> {
    let step = match (operation, operand) {
        (Operation::Add, Step::Number(term)) => match steps.last() {
            Some(&Step::TimesVariable(index)) => {
                steps.pop();
                Step::Horner(index, term)
            }
            _ => Step::Plus(term),
        },
        (Operation::Multiply, Step::Number(factor)) => Step::Times(factor),
        (Operation::Multiply, Step::Variable(index)) => Step::TimesVariable(index),
        _ => return on_stack([steps, vec![operand]], operation),
    };
    steps.push(step);
    steps
}

fn on_stack(operands: impl IntoIterator<Item = Vec<Step>>, operation: Operation) -> Vec<Step> {
    let mut operands = operands.into_iter();
    let mut steps = operands.next().unwrap_or_default();
    steps.extend(operands.flatten());
    steps.push(match operation {
        Operation::Add => Step::Add,
        Operation::Subtract => Step::Subtract,
        Operation::Multiply => Step::Multiply,
        Operation::Divide => Step::Divide,
        _ => Step::Apply(operation),
    });
    steps
}

fn combine(operation: Operation, mut operands: Vec<Vec<Step>>) -> Vec<Step> {
    if matches!(operation, Operation::Add | Operation::Multiply) {
        let is_number = |steps: &[Step]| matches!(steps, [Step::Number(_)]);
        let lone = match [&operands[0], &operands[1]] {
            // A number that is multiplied by a variable starts a polynomial.
            [first, second] if second.len() == 1 && first.len() == 1 => {
                Some(usize::from(is_number(second) == (operation == Operation::Add)))
            }
            [first, second] => [first, second].iter().position(|steps| steps.len() == 1),
        };
        if let Some(lone) = lone {
            let operand = operands.swap_remove(lone)[0];
            return with_operand(operands.swap_remove(0), operation, operand);
        }
    }
    on_stack(operands, operation)
}

impl Machine {
    pub fn new(postfix: &[Instruction]) -> Self {
        let mut values: Vec<Vec<Step>> = Vec::new();
        for instruction in postfix {
            let steps = match *instruction {
                Instruction::Number(value) => vec![Step::Number(value)],
                Instruction::Variable(index) => vec![Step::Variable(index)],
                Instruction::Apply(operation) => {
                    combine(operation, values.split_off(values.len() - operation.arity()))
                }
            };
            values.push(steps);
        }
        let steps = values.pop().unwrap_or_default();
        let mut held = 0;
        let is_short = steps.iter().all(|step| {
            match step {
                Step::Number(_) | Step::Variable(_) => held += 1,
                Step::Add | Step::Subtract | Step::Multiply | Step::Divide => held -= 1,
                Step::Apply(operation) => held -= operation.arity() - 1,
                _ => {}
            }
            held < SHORT_STACK
        });
        Self { steps, is_short }
    }

    #[inline]
    pub fn run(&self, variables: &[f64]) -> f64 {
        if self.is_short {
            self.run_on::<SHORT_STACK>(variables)
        } else {
            // Reordering holds at most one value more, and the first step puts by an empty register.
            self.run_on::<{ STACK_SIZE + 2 }>(variables)
        }
    }

    fn run_on<const SIZE: usize>(&self, variables: &[f64]) -> f64 {
        let (mut stack, mut height, mut register) = ([0.0; SIZE], 0, 0.0);
        for step in &self.steps {
            register = match *step {
                Step::Number(value) => {
                    (stack[height], height) = (register, height + 1);
                    value
                }
                Step::Variable(index) => {
                    (stack[height], height) = (register, height + 1);
                    variables[index]
                }
                Step::Plus(term) => register + term,
                Step::Times(factor) => register * factor,
                Step::TimesVariable(index) => register * variables[index],
                Step::Horner(index, term) => register * variables[index] + term,
                Step::Add => pop(&stack, &mut height) + register,
                Step::Subtract => pop(&stack, &mut height) - register,
                Step::Multiply => pop(&stack, &mut height) * register,
                Step::Divide => pop(&stack, &mut height) / register,
                Step::Apply(operation) => {
                    (stack[height], height) = (register, height + 1 - operation.arity());
                    operation.apply(&stack[height..])
                }
            };
        }
        register
    }
}

#[inline(always)]
fn pop(stack: &[f64], height: &mut usize) -> f64 {
    *height -= 1;
    stack[*height]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A random expression in three variables, with its value.
    fn grow(
        rng: &mut fastrand::Rng,
        depth: u32,
        at: &[f64],
        postfix: &mut Vec<Instruction>,
    ) -> f64 {
        use Operation::{Add, Call, Divide, Less, Multiply, Negate, Subtract};
        if depth == 0 || rng.u8(..5) == 0 {
            let (index, number) = (rng.usize(..6), rng.f64() - 0.3);
            postfix.push(match at.get(index) {
                Some(_) => Instruction::Variable(index),
                None => Instruction::Number(number),
            });
            return *at.get(index).unwrap_or(&number);
        }
        let last = super::super::operation::FUNCTIONS.len() - 1;
        let operations = [Add, Add, Multiply, Multiply, Subtract, Divide, Negate, Less, Call(last)];
        let operation = operations[rng.usize(..operations.len())];
        let operands =
            Vec::from_iter((0..operation.arity()).map(|_| grow(rng, depth - 1, at, postfix)));
        postfix.push(Instruction::Apply(operation));
        operation.apply(&operands)
    }

    #[test]
    fn it_gives_what_the_postfix_order_does() {
        let (mut rng, at) = (fastrand::Rng::with_seed(5), [0.7, -1.3, 2.9]);
        for depth in (0..2000).map(|count| count % 10) {
            let mut postfix = Vec::new();
            let expected = grow(&mut rng, depth, &at, &mut postfix);
            let found = Machine::new(&postfix).run(&at);
            assert!(found == expected || found.is_nan() && expected.is_nan(), "{postfix:?}");
        }
    }
}
