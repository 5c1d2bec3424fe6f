//! Recursive descent from a formula's text to its instructions, folding constants on the way.

use super::machine::{Instruction, STACK_SIZE};
use super::operation::{FUNCTIONS, Operation};
use super::program::Formula;
use super::suggestion::suggest_name;

/// Chosen limits, far beyond a real formula. The second keeps the recursion within the stack.
pub const MAX_CHARACTERS: usize = 10_000;
const MAX_NESTING: usize = 64;

/// Longer symbols come before those that begin them.
const COMPARISONS: &[(&str, Operation)] = &[
    ("<=", Operation::LessOrEqual),
    (">=", Operation::GreaterOrEqual),
    ("==", Operation::Equal),
    ("!=", Operation::Unequal),
    ("<", Operation::Less),
    (">", Operation::Greater),
];

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}, at character {} of the formula", position + 1)]
pub struct FormulaError {
    /// Characters before the mistake.
    pub position: usize,
    pub cause: String,
}

impl Formula {
    pub fn parse(text: &str, variables: &[&str]) -> Result<Self, FormulaError> {
        compile(text, variables).map(Self::new)
    }
}

type Parsed = Result<(), FormulaError>;

fn compile(text: &str, variables: &[&str]) -> Result<Vec<Instruction>, FormulaError> {
    if text.chars().nth(MAX_CHARACTERS).is_some() {
        let cause = format!("a formula may have at most {MAX_CHARACTERS} characters");
        return Err(FormulaError { position: MAX_CHARACTERS, cause });
    }
    let rest = text.trim_start();
    let mut parser = Parser { text, rest, variables, program: Vec::new(), nesting: 0, height: 0 };
    parser.comparison()?;
    if !parser.rest.is_empty() {
        return Err(parser.unexpected("an operator"));
    }
    Ok(parser.program)
}

struct Parser<'a> {
    text: &'a str,
    /// The unread end of `text`, which never starts with a space.
    rest: &'a str,
    variables: &'a [&'a str],
    program: Vec<Instruction>,
    nesting: usize,
    /// Values on the stack once `program` has run.
    height: usize,
}

impl<'a> Parser<'a> {
    fn comparison(&mut self) -> Parsed {
        self.sum()?;
        if let Some(operation) = self.take_operator(COMPARISONS) {
            self.sum()?;
            self.apply(operation);
            if COMPARISONS.iter().any(|(symbol, _)| self.rest.starts_with(symbol)) {
                return Err(self.error("comparisons do not chain: write (a < b) * (b < c)"));
            }
        }
        Ok(())
    }

    fn sum(&mut self) -> Parsed {
        self.chain(&[("+", Operation::Add), ("-", Operation::Subtract)], Self::product)
    }

    fn product(&mut self) -> Parsed {
        self.chain(&[("*", Operation::Multiply), ("/", Operation::Divide)], Self::signed)
    }

    fn chain(&mut self, operators: &[(&str, Operation)], term: fn(&mut Self) -> Parsed) -> Parsed {
        term(self)?;
        while let Some(operation) = self.take_operator(operators) {
            term(self)?;
            self.apply(operation);
        }
        Ok(())
    }

    /// Every recursion passes through here, so this is where nesting is counted.
    fn signed(&mut self) -> Parsed {
        if self.nesting == MAX_NESTING || self.height == STACK_SIZE {
            return Err(self.error("the formula is nested too deeply"));
        }
        self.nesting += 1;
        if self.take("-") {
            self.signed()?;
            self.apply(Operation::Negate);
        } else if self.take("+") {
            self.signed()?;
        } else {
            self.power()?;
        }
        self.nesting -= 1;
        Ok(())
    }

    fn power(&mut self) -> Parsed {
        self.operand()?;
        if self.take("^") || self.take("**") {
            self.signed()?;
            self.apply(Operation::Power);
        }
        Ok(())
    }

    fn operand(&mut self) -> Parsed {
        if self.take("(") {
            self.comparison()?;
            return self.close();
        }
        match self.rest.chars().next() {
            Some('0'..='9' | '.') => self.number(),
            Some(first) if first.is_alphabetic() || first == '_' => self.name(),
            _ => Err(self.unexpected("a number, a name or `(`")),
        }
    }

    fn number(&mut self) -> Parsed {
        let written = leading_number(self.rest);
        match written.parse::<f64>() {
            Ok(value) if value.is_finite() => {
                self.take(written);
                self.push(Instruction::Number(value));
                Ok(())
            }
            _ => Err(self.error(format!("`{written}` is not a finite number"))),
        }
    }

    fn name(&mut self) -> Parsed {
        let start = self.rest;
        let name = leading_name(start);
        self.take(name);
        if self.take("(") {
            return self.call(name, start);
        }
        if let Some(index) = self.variables.iter().position(|&variable| variable == name) {
            self.push(Instruction::Variable(index));
        } else if name == "pi" {
            self.push(Instruction::Number(std::f64::consts::PI));
        } else if FUNCTIONS.iter().any(|function| function.name == name) {
            return Err(self.error_at(start, format!("`{name}` is a function: write {name}(...)")));
        } else {
            let hint = suggest_name(name, &[self.variables, &["pi"]].concat());
            return Err(self.error_at(start, format!("unknown variable `{name}` ({hint})")));
        }
        Ok(())
    }

    fn call(&mut self, name: &str, start: &'a str) -> Parsed {
        let Some(index) = FUNCTIONS.iter().position(|function| function.name == name) else {
            let names: Vec<_> = FUNCTIONS.iter().map(|function| function.name).collect();
            // Fields disagree on the base of `log`.
            let hint = match name {
                "log" => "write `ln` or `log10`".to_string(),
                _ => suggest_name(name, &names),
            };
            return Err(self.error_at(start, format!("unknown function `{name}` ({hint})")));
        };
        let mut given = 1;
        self.comparison()?;
        while self.take(",") {
            self.comparison()?;
            given += 1;
        }
        self.close()?;
        let arity = FUNCTIONS[index].arity;
        if given != arity {
            let plural = if arity == 1 { "" } else { "s" };
            let cause = format!("`{name}` takes {arity} argument{plural}, not {given}");
            return Err(self.error_at(start, cause));
        }
        self.apply(Operation::Call(index));
        Ok(())
    }

    fn close(&mut self) -> Parsed {
        if self.take(")") { Ok(()) } else { Err(self.unexpected("an operator or `)`")) }
    }

    fn take(&mut self, symbol: &str) -> bool {
        self.rest.strip_prefix(symbol).map(|rest| self.rest = rest.trim_start()).is_some()
    }

    fn take_operator(&mut self, operators: &[(&str, Operation)]) -> Option<Operation> {
        operators.iter().find(|(symbol, _)| self.take(symbol)).map(|&(_, operation)| operation)
    }

    fn push(&mut self, instruction: Instruction) {
        self.program.push(instruction);
        self.height += 1;
    }

    fn apply(&mut self, operation: Operation) {
        let first = self.program.len() - operation.arity();
        let constants: Option<Vec<f64>> = self.program[first..]
            .iter()
            .map(|instruction| match *instruction {
                Instruction::Number(value) => Some(value),
                _ => None,
            })
            .collect();
        self.height -= operation.arity();
        match constants {
            Some(operands) => {
                self.program.truncate(first);
                self.push(Instruction::Number(operation.apply(&operands)));
            }
            None => self.push(Instruction::Apply(operation)),
        }
    }

    fn unexpected(&self, expected: &str) -> FormulaError {
        let mut ahead = self.rest.chars();
        self.error(match (ahead.next(), ahead.next()) {
            (None, _) => format!("expected {expected}, but the formula ends"),
            (Some(','), Some('0'..='9')) => "a decimal comma must be written as a point".into(),
            (Some(found), _) => format!("expected {expected}, found `{found}`"),
        })
    }

    fn error(&self, cause: impl Into<String>) -> FormulaError {
        self.error_at(self.rest, cause)
    }

    fn error_at(&self, rest: &str, cause: impl Into<String>) -> FormulaError {
        let position = self.text[..self.text.len() - rest.len()].chars().count();
        FormulaError { position, cause: cause.into() }
    }
}

/// The name that starts `text`, if one does.
pub fn leading_name(text: &str) -> &str {
    if !text.starts_with(|c: char| c.is_alphabetic() || c == '_') {
        return "";
    }
    &text[..text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len())]
}

/// The unsigned number that starts `text`, if one does.
pub fn leading_number(text: &str) -> &str {
    let mut rest = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    if let Some(exponent) = rest.strip_prefix(['e', 'E']).filter(|_| rest.len() < text.len()) {
        let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
        if digits.starts_with(|c: char| c.is_ascii_digit()) {
            rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
        }
    }
    &text[..text.len() - rest.len()]
}
