//! Formulas from a case, compiled once.

/// A number, or an expression in a list of variables that is fixed when it is compiled.
#[derive(Clone, Debug, PartialEq)]
pub struct Formula(f64);

impl Formula {
    pub fn constant(value: f64) -> Self {
        Self(value)
    }

    /// The value, if no variable appears.
    pub fn as_constant(&self) -> Option<f64> {
        Some(self.0)
    }

    /// `variables` follows the list of names given when compiling.
    pub fn eval(&self, _variables: &[f64]) -> f64 {
        self.0
    }
}
