//! sweep.csv and convergence.csv.

use std::collections::{HashMap, HashSet};

use stilla_solvers::tables::Row;

use super::convergence::{Estimate, Verdict, estimate};
use super::variants::{Variant, Varied};
use crate::digits::short;
use crate::results::shortest_exact;

/// How one run of a study stands.
#[derive(Clone, Default)]
pub struct Outcome {
    /// As in summary.json, or `pending`.
    pub status: &'static str,
    pub ended_by: String,
    pub warnings: usize,
    pub message: String,
    pub last_row: Row,
}

/// Every column that any run has, in their order.
fn columns_of<'a>(rows: impl Iterator<Item = &'a Row>) -> Vec<&'a str> {
    let mut seen = HashSet::new();
    rows.flatten().map(|(name, _)| name.as_str()).filter(|&name| seen.insert(name)).collect()
}

fn by_name(row: &Row) -> HashMap<&str, f64> {
    row.iter().map(|(name, value)| (name.as_str(), *value)).collect()
}

fn as_csv(rows: impl Iterator<Item = Vec<String>>) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.for_each(|row| writer.write_record(row).expect("rows of one length fit in memory"));
    writer.into_inner().expect("memory takes every write")
}

pub fn sweep(varied: &[Varied], variants: &[Variant], outcomes: &[Outcome]) -> Vec<u8> {
    let columns = columns_of(outcomes.iter().map(|outcome| &outcome.last_row));
    let paths = varied.iter().map(|one| one.path.as_str());
    let last = ["ended_by", "warnings", "folder", "message"];
    let head = paths.chain(["status"]).chain(columns.iter().copied()).chain(last);
    let row = |(variant, outcome): (&Variant, &Outcome)| {
        let values = by_name(&outcome.last_row);
        let numbers =
            columns.iter().map(|name| shortest_exact(*values.get(name).unwrap_or(&f64::NAN)));
        let message = outcome.message.lines().next().unwrap_or_default().to_owned();
        let last = [
            outcome.ended_by.clone(),
            outcome.warnings.to_string(),
            variant.folder.clone(),
            message,
        ];
        variant
            .values
            .iter()
            .cloned()
            .chain([outcome.status.into()])
            .chain(numbers)
            .chain(last)
            .collect()
    };
    as_csv(
        [head.map(String::from).collect()]
            .into_iter()
            .chain(variants.iter().zip(outcomes).map(row)),
    )
}

/// Each column's value on each level, and what follows from them.
pub struct Convergence<'a> {
    levels: &'a [u32],
    rows: Vec<(&'a str, Vec<f64>, Estimate)>,
}

impl<'a> Convergence<'a> {
    /// Only runs that are done count, since the others have not reached the end.
    pub fn new(levels: &'a [u32], outcomes: &'a [Outcome]) -> Self {
        let done = |outcome: &'a Outcome| (outcome.status == "done").then_some(&outcome.last_row);
        let runs = Vec::from_iter(outcomes.iter().map(|outcome| done(outcome).map(by_name)));
        let row = |column: &'a str| {
            let values =
                runs.iter().map(|run| Some(*run.as_ref()?.get(column).unwrap_or(&f64::NAN)));
            let known = levels
                .iter()
                .zip(values.clone())
                .filter_map(|(&level, value)| Some((level, value?)));
            let estimate = estimate(column, &Vec::from_iter(known));
            (column, values.map(|value| value.unwrap_or(f64::NAN)).collect(), estimate)
        };
        Self {
            levels,
            rows: columns_of(outcomes.iter().filter_map(done)).into_iter().map(row).collect(),
        }
    }

    fn cells(
        &self,
        number: impl Fn(f64) -> String,
    ) -> impl Iterator<Item = (Option<Verdict>, Vec<String>)> {
        let levels = self.levels.iter().map(|level| format!("level_{level}"));
        let last = ["order", "extrapolated", "error", "verdict"].map(String::from);
        let head = ["column".to_owned()].into_iter().chain(levels).chain(last).collect();
        let rows = self.rows.iter().map(move |(column, values, estimate)| {
            let numbers = values.iter().copied().chain([
                estimate.order,
                estimate.extrapolated,
                estimate.error,
            ]);
            let cells = [column.to_string()].into_iter().chain(numbers.map(&number));
            (Some(estimate.verdict), cells.chain([estimate.verdict.word().into()]).collect())
        });
        [(None, head)].into_iter().chain(rows)
    }

    pub fn to_csv(&self) -> Vec<u8> {
        as_csv(self.cells(shortest_exact).map(|(_, cells)| cells))
    }

    /// For the terminal, with only the columns of the solution that depend on the mesh.
    pub fn to_text(&self) -> String {
        let number = |value: f64| if value.is_nan() { "-".into() } else { short(value) };
        let tells = |verdict: &Option<Verdict>| {
            !matches!(verdict, Some(Verdict::Unchanged | Verdict::Diagnostic | Verdict::Undefined))
        };
        let rows = Vec::from_iter(self.cells(number).filter(|row| tells(&row.0)).map(|row| row.1));
        let width = |at: usize| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0);
        let widths = Vec::from_iter((0..rows[0].len()).map(width));
        let line = |row: &Vec<String>| {
            let cells = row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  "));
            cells.collect::<String>().trim_end().to_owned()
        };
        Vec::from_iter(rows.iter().map(line)).join("\n")
    }
}
