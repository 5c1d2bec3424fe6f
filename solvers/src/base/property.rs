//! A material property that depends on the local state, as a formula or a table.
//!
//! A state is `[x, y, z, t, T]`, then each species' mass fraction, then each one's mole fraction.

use crate::base::formula::Formula;

/// The temperature's place in a state. The fractions follow it.
pub const TEMPERATURE: usize = 4;

/// A state this far outside a table, as a share of its range, is rounding and reads the edge.
const OVERSHOOT: f64 = 1e-3;

#[derive(Clone, Debug)]
pub struct Property {
    /// Its key in the case.
    pub name: String,
    pub rule: Rule,
    pub may_be_zero: bool,
    /// The index and name of each variable that it depends on.
    pub variables: Vec<(usize, String)>,
}

#[derive(Clone, Debug)]
pub enum Rule {
    Formula(Formula),
    /// Interpolated linearly along each of the property's variables, the last varying fastest.
    /// Each list of `points` rises, and has two or more.
    Table {
        points: Vec<Vec<f64>>,
        values: Vec<f64>,
    },
}

/// The properties that are not constants. The constants in the setup hold their initial values.
#[derive(Clone, Debug, Default)]
pub struct Varying {
    pub fluids: crate::base::phase::PerPhase<VaryingFluid>,
    /// One for each species, or none at all.
    pub species: Vec<VaryingSpecies>,
    /// Of the interface's temperature, and the liquid's composition there.
    pub surface_tension: Option<Property>,
}

#[derive(Clone, Debug, Default)]
pub struct VaryingFluid {
    pub density: Option<Property>,
    pub viscosity: Option<Property>,
    pub heat_capacity: Option<Property>,
    pub conductivity: Option<Property>,
}

#[derive(Clone, Debug, Default)]
pub struct VaryingSpecies {
    pub diffusivity: crate::base::phase::PerPhase<Option<Property>>,
    /// Of the same state as the surface tension.
    pub latent_heat: Option<Property>,
}

impl Property {
    /// The value, or what is wrong with it, naming the property and the state.
    #[inline]
    pub fn at(&self, state: &[f64]) -> Result<f64, String> {
        let value = match &self.rule {
            Rule::Formula(formula) => formula.eval(state),
            Rule::Table { points, values } => self.interpolate(points, values, state)?,
        };
        if value.is_finite() && (value > 0.0 || value == 0.0 && self.may_be_zero) {
            return Ok(value);
        }
        let fault = if value.is_finite() { "not positive" } else { "not finite" };
        Err(format!("{} is {fault} ({:?}) for {}", self.name, value as f32, self.describe(state)))
    }

    /// Whether it depends on the temperature or the composition.
    pub fn follows_scalars(&self) -> bool {
        self.variables.iter().any(|variable| variable.0 >= TEMPERATURE)
    }

    fn describe(&self, state: &[f64]) -> String {
        let entry =
            |(index, name): &(usize, String)| format!("{name} = {:?}", state[*index] as f32);
        self.variables.iter().map(entry).collect::<Vec<_>>().join(", ")
    }

    fn interpolate(
        &self,
        points: &[Vec<f64>],
        values: &[f64],
        state: &[f64],
    ) -> Result<f64, String> {
        let Some((axis, inner)) = points.split_first() else { return Ok(values[0]) };
        let (index, name) = &self.variables[self.variables.len() - points.len()];
        let (at, low, high) = (state[*index], axis[0], axis[axis.len() - 1]);
        let margin = OVERSHOOT * (high - low);
        if !(low - margin..=high + margin).contains(&at) {
            return Err(format!(
                "the table of {} runs from {name} = {low:?} to {high:?}, but was read at {}",
                self.name,
                self.describe(state)
            ));
        }
        let above = axis.partition_point(|&point| point < at).clamp(1, axis.len() - 1);
        let share = ((at - axis[above - 1]) / (axis[above] - axis[above - 1])).clamp(0.0, 1.0);
        let stride = values.len() / axis.len();
        let row = |row: usize| self.interpolate(inner, &values[row * stride..][..stride], state);
        Ok((1.0 - share) * row(above - 1)? + share * row(above)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn property(rule: Rule) -> Property {
        let variables = vec![(4, "T".into()), (5, "Y_a".into())];
        Property { name: "liquid.viscosity".into(), rule, may_be_zero: false, variables }
    }

    fn table() -> Property {
        let points = vec![vec![280.0, 300.0, 340.0], vec![0.0, 1.0]];
        let values = points[0].iter().flat_map(|&t| [t, 3.0 * t]).collect();
        property(Rule::Table { points, values })
    }

    #[test]
    fn a_table_is_exact_for_a_bilinear_law() {
        for (t, y) in [(280.0, 0.0), (291.0, 0.25), (300.0, 0.5), (333.0, 1.0), (340.0, 1.0)] {
            let value = table().at(&[0.0, 0.0, 0.0, 0.0, t, y]).unwrap();
            assert!((value - t * (1.0 + 2.0 * y)).abs() < 1e-12);
        }
    }

    #[test]
    fn a_table_is_not_read_outside_its_range() {
        assert_eq!(
            table().at(&[0.0, 0.0, 0.0, 0.0, 350.0, 0.5]).unwrap_err(),
            "the table of liquid.viscosity runs from T = 280.0 to 340.0, \
             but was read at T = 350.0, Y_a = 0.5"
        );
    }

    #[test]
    fn a_bad_value_names_the_property_and_the_state() {
        let formula = Formula::parse("(300 - T) / Y_a", &["x", "y", "z", "t", "T", "Y_a"]).unwrap();
        let at = |t, y| property(Rule::Formula(formula.clone())).at(&[0.0, 0.0, 0.0, 0.0, t, y]);
        assert_eq!(at(299.0, 0.5), Ok(2.0));
        let negative = "liquid.viscosity is not positive (-2.0) for T = 301.0, Y_a = 0.5";
        assert_eq!(at(301.0, 0.5).unwrap_err(), negative);
        assert!(at(299.0, 0.0).unwrap_err().contains("not finite"));
    }
}
