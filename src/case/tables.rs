//! A property given as a table, in one variable or on a grid of several.

use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, Error, SeqAccess, Visitor};
use stilla_solvers::property::Rule;

use super::error::{Checked, Mistake, ensure};
use super::syntax::SPLIT_NUMBER;
use super::values::{Named, Real};
use super::variables::Variables;

pub(super) const FORMS: &str = "a table is Table(of: \"T\", points: [(280, 1.4), (300, 0.9)]) or \
                                Table(grid: {\"T\": [...], \"Y_a\": [...]}, values: [[...], ...])";
/// A reading visits two points along each variable.
const MAX_VARIABLES: usize = 8;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Table {
    of: Option<String>,
    points: Option<Vec<(Real, Real)>>,
    grid: Option<Named<Vec<Real>>>,
    values: Option<Values>,
}

/// Lists within lists, one level for each variable.
#[derive(Clone, Debug)]
enum Values {
    One(Real),
    List(Vec<Values>),
}

/// Checks one value of a property, given its key.
pub(super) type CheckValue<'a> = &'a dyn Fn(f64, &str) -> Checked<f64>;

impl Table {
    /// The rule, and the index and name of each of its variables.
    pub fn read(
        &self,
        key: &str,
        known: &Variables,
        check: CheckValue,
    ) -> Checked<(Rule, Vec<(usize, String)>)> {
        let (mut variables, mut points, mut values) = (Vec::new(), Vec::new(), Vec::new());
        match self {
            Self { of: Some(name), points: Some(rows), grid: None, values: None } => {
                variables.push(known.find(name, &format!("{key}.of"))?);
                points.push(rising(rows.iter().map(|row| row.0), name, &format!("{key}.points"))?);
                for (index, (_, value)) in rows.iter().enumerate() {
                    values.push(check(value.0, &format!("{key}.points.{index}.1"))?);
                }
            }
            Self { of: None, points: None, grid: Some(Named(grid)), values: Some(nested) } => {
                let cause = format!("must name 1 to {MAX_VARIABLES} variables");
                ensure((1..=MAX_VARIABLES).contains(&grid.len()), format!("{key}.grid"), cause)?;
                for (name, along) in grid {
                    let key = format!("{key}.grid.{name}");
                    variables.push(known.find(name, &key)?);
                    points.push(rising(along.iter().copied(), name, &key)?);
                }
                nested.flatten(grid, &format!("{key}.values"), check, &mut values)?;
            }
            _ => return Err(Mistake::new(key, FORMS)),
        }
        Ok((Rule::Table { points, values }, variables))
    }
}

fn rising(points: impl Iterator<Item = Real>, name: &str, key: &str) -> Checked<Vec<f64>> {
    let points: Vec<_> = points.map(|point| point.0).collect();
    let count = points.len();
    ensure(count >= 2, key, format!("a table needs two or more values of {name}, not {count}"))?;
    let Some(index) = (1..count).find(|&index| points[index] <= points[index - 1]) else {
        return Ok(points);
    };
    let (before, here) = (points[index - 1], points[index]);
    let cause = format!("the table is not sorted: {name} must rise, but {here} follows {before}");
    Err(Mistake::new(format!("{key}.{index}"), cause))
}

impl Values {
    fn flatten(
        &self,
        grid: &[(String, Vec<Real>)],
        key: &str,
        check: CheckValue,
        flat: &mut Vec<f64>,
    ) -> Checked {
        match (self, grid) {
            (Self::One(value), []) => flat.push(check(value.0, key)?),
            (Self::List(_), []) => {
                return Err(Mistake::new(key, "must be a number: the grid has no more variables"));
            }
            (Self::One(_), [(name, _), ..]) => {
                return Err(Mistake::new(key, format!("must be a list, with an entry per {name}")));
            }
            (Self::List(rows), [(name, along), inner @ ..]) => {
                let (found, needed) = (rows.len(), along.len());
                let hint = if found > needed { SPLIT_NUMBER } else { "" };
                let cause =
                    format!("has {found} entries, but the grid has {needed} of {name}{hint}");
                ensure(found == needed, key, cause)?;
                for (index, row) in rows.iter().enumerate() {
                    row.flatten(inner, &format!("{key}.{index}"), check, flat)?;
                }
            }
        }
        Ok(())
    }
}

impl<'de> Deserialize<'de> for Values {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ValuesVisitor)
    }
}

struct ValuesVisitor;

impl<'de> Visitor<'de> for ValuesVisitor {
    type Value = Values;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a number or a list")
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<Values, E> {
        Real::try_from(value).map(Values::One).map_err(E::custom)
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Values, E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: Error>(self, value: u64) -> Result<Values, E> {
        self.visit_f64(value as f64)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut rows: A) -> Result<Values, A::Error> {
        let rows = std::iter::from_fn(|| rows.next_element().transpose());
        rows.collect::<Result<_, _>>().map(Values::List)
    }
}
