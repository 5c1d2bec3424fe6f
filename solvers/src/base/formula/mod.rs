//! Formulas from a case, compiled once to postfix instructions.

mod dimension;
mod machine;
mod operation;
mod parser;
mod program;
mod range;
mod suggestion;
#[cfg(test)]
mod tests;

pub use dimension::Dimension;
pub use parser::{FormulaError, MAX_CHARACTERS, leading_name, leading_number};
pub use program::Formula;
pub use range::Range;
pub use suggestion::suggest_name;
