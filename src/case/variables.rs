//! The variables that each kind of formula knows, in the order that the solvers pass them.

use stilla_solvers::formula::{Formula, suggest_name};

use super::error::{Checked, Mistake, Place, ensure};
use super::quantity::Quantity;

const NO_Z: &str = "only a ThreeD domain has a z";

pub(super) struct Variables {
    names: Vec<String>,
    /// The index of z, where there are only two dimensions.
    unusable_z: Option<usize>,
}

/// A formula would read `-` as a minus sign.
pub(super) fn spelling_in_formulas(species: &str) -> String {
    species.replace('-', "_")
}

impl Variables {
    fn new(plain: &[&str], prefixes: &[&str], species: &[&str], dimensions: usize) -> Self {
        let mut names: Vec<_> = plain.iter().map(|name| name.to_string()).collect();
        for prefix in prefixes {
            names.extend(
                species.iter().map(|name| prefix.to_string() + &spelling_in_formulas(name)),
            );
        }
        let unusable_z = plain.iter().position(|&name| name == "z" && dimensions == 2);
        Self { names, unusable_z }
    }

    pub fn of_place(dimensions: usize) -> Self {
        Self::new(&["x", "y", "z", "t"], &[], &[], dimensions)
    }

    pub fn of_shape(dimensions: usize) -> Self {
        Self::new(&["x", "y", "z"], &[], &[], dimensions)
    }

    pub fn of_temperature() -> Self {
        Self::new(&["T"], &[], &[], 0)
    }

    pub fn of_activity(species: &[&str]) -> Self {
        Self::new(&["T"], &["Y_", "X_"], species, 0)
    }

    pub fn of_source(species: &[&str], dimensions: usize) -> Self {
        Self::new(&["x", "y", "z", "t", "T"], &["c_", "Y_", "X_"], species, dimensions)
    }

    pub fn of_property(species: &[&str], dimensions: usize) -> Self {
        Self::new(&["x", "y", "z", "t", "T"], &["Y_", "X_"], species, dimensions)
    }

    fn names(&self) -> Vec<&str> {
        self.names.iter().map(String::as_str).collect()
    }

    /// A variable's index and name.
    pub fn find(&self, name: &str, key: &str) -> Checked<(usize, String)> {
        let index = self.names.iter().position(|known| known == name).ok_or_else(|| {
            let hint = suggest_name(name, &self.names());
            Mistake::new(key, format!("unknown variable `{name}` ({hint})"))
        })?;
        ensure(Some(index) != self.unusable_z, key, NO_Z)?;
        Ok((index, name.into()))
    }

    pub fn used_by(&self, formula: &Formula) -> Vec<(usize, String)> {
        self.names.iter().cloned().enumerate().filter(|(index, _)| formula.uses(*index)).collect()
    }

    pub fn compile(&self, quantity: &Quantity, key: &str) -> Checked<Formula> {
        let text = match quantity {
            Quantity::Number(value) => return Ok(Formula::constant(*value)),
            Quantity::Formula(text) => text,
            Quantity::Table(_) => {
                return Err(Mistake::new(key, "takes a number or a formula, and no table"));
            }
        };
        let formula = Formula::parse(text, &self.names()).map_err(|error| Mistake {
            place: Place::InFormula(error.position),
            ..Mistake::new(key, error.cause)
        })?;
        let uses_z = self.unusable_z.is_some_and(|z| formula.uses(z));
        ensure(!uses_z, key, NO_Z)?;
        if let Some(value) = formula.as_constant() {
            ensure(value.is_finite(), key, format!("must be finite, not {value}"))?;
        }
        Ok(formula)
    }

    /// Whether `formula` uses a variable whose name starts with `prefix`.
    pub fn is_used(&self, prefix: &str, formula: &Formula) -> bool {
        let mut names = self.names.iter().enumerate();
        names.any(|(index, name)| name.starts_with(prefix) && formula.uses(index))
    }
}
