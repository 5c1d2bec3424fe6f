//! Checks a table, in one variable or on a grid of several, and makes a property's rule of it.

use stilla_solvers::property::Rule;

use super::error::{Checked, Mistake, ensure};
use super::hints::SPLIT_NUMBER;
use super::quantity::{FORMS, Table, Values};
use super::values::{Named, Real};
use super::variables::Variables;

/// Interpolation visits two points along each variable, so its cost doubles with each.
const MAX_VARIABLES: usize = 8;

/// Checks one value of a property, given its key.
pub(super) type CheckValue<'a> = &'a dyn Fn(f64, &str) -> Checked<f64>;

/// The rule, and the index and name of each of its variables.
pub(super) fn read(
    table: &Table,
    key: &str,
    known: &Variables,
    check: CheckValue,
) -> Checked<(Rule, Vec<(usize, String)>)> {
    let (mut variables, mut points, mut values) = (Vec::new(), Vec::new(), Vec::new());
    match table {
        Table { of: Some(name), points: Some(rows), grid: None, values: None } => {
            variables.push(known.find(name, &format!("{key}.of"))?);
            points.push(rising(rows.iter().map(|row| row.0), name, &format!("{key}.points"))?);
            for (index, (_, value)) in rows.iter().enumerate() {
                values.push(check(value.0, &format!("{key}.points.{index}.1"))?);
            }
        }
        Table { of: None, points: None, grid: Some(Named(grid)), values: Some(nested) } => {
            let cause = format!("must name 1 to {MAX_VARIABLES} variables");
            ensure((1..=MAX_VARIABLES).contains(&grid.len()), format!("{key}.grid"), cause)?;
            for (name, along) in grid {
                let key = format!("{key}.grid.{name}");
                variables.push(known.find(name, &key)?);
                points.push(rising(along.iter().copied(), name, &key)?);
            }
            flatten(nested, grid, &format!("{key}.values"), check, &mut values)?;
        }
        _ => return Err(Mistake::new(key, FORMS)),
    }
    Ok((Rule::Table { points, values }, variables))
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

/// Appends the values to `flat`, if their nesting matches the grid.
fn flatten(
    nested: &Values,
    grid: &[(String, Vec<Real>)],
    key: &str,
    check: CheckValue,
    flat: &mut Vec<f64>,
) -> Checked {
    match (nested, grid) {
        (Values::One(value), []) => flat.push(check(value.0, key)?),
        (Values::List(_), []) => {
            return Err(Mistake::new(key, "must be a number: the grid has no more variables"));
        }
        (Values::One(_), [(name, _), ..]) => {
            return Err(Mistake::new(key, format!("must be a list, with an entry per {name}")));
        }
        (Values::List(rows), [(name, along), inner @ ..]) => {
            let (found, needed) = (rows.len(), along.len());
            let hint = if found > needed { SPLIT_NUMBER } else { "" };
            let cause = format!("has {found} entries, but the grid has {needed} of {name}{hint}");
            ensure(found == needed, key, cause)?;
            for (index, row) in rows.iter().enumerate() {
                flatten(row, inner, &format!("{key}.{index}"), check, flat)?;
            }
        }
    }
    Ok(())
}
