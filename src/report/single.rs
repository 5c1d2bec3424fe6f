//! The page of one run.

use std::time::Duration;

use indicatif::{DecimalBytes, HumanCount, HumanDuration};
use serde_json::Value;

use super::markup::{self, escape};
use super::{bodies, charts, frames};
use crate::case::{self, Case};
use crate::check;
use crate::digits::short;
use crate::error::Error;
use crate::results::folder::{CASE, Folder, SERIES};
use crate::results::{Series, read_summary, warnings_in};

pub const UNITS: &str = "Units are SI if the case's are; otherwise read them as the case's own.";

pub fn load_case(folder: &Folder) -> Result<Case, Error> {
    let has_case = folder.case_file().is_file();
    if let Some((missing, _)) =
        [(SERIES, folder.has(SERIES)), (CASE, has_case)].iter().find(|file| !file.1)
    {
        let shown = folder.path().display();
        let lack = if folder.path().is_dir() {
            format!("it has no {missing}")
        } else {
            "it is no folder".into()
        };
        return Err(Error::bad_input(format!("{shown} holds no results: {lack}")));
    }
    case::load(&folder.case_file().to_string_lossy(), &[]).map_err(Error::bad_input)
}

pub fn page(folder: &Folder) -> Result<String, Error> {
    let (case, series, summary) = (load_case(folder)?, Series::read(folder)?, read_summary(folder));
    let charts = charts::of_series(&series, &case);
    let last = series.last_row().into_iter().take(markup::MOST_VALUES);
    let last = Vec::from_iter(last.map(|(name, value)| (name, markup::number(value))));
    let groups = "As `stilla check` estimates them, from the start. The series has those that the run found.";
    let parts = [
        overview(&summary, &series, &case),
        frames::of_run(folder, &case.setup),
        markup::section(
            "Over time",
            if charts.is_empty() { "No rows yet." } else { UNITS },
            &charts,
        ),
        bodies::of_run(folder, &case.setup),
        markup::values("Final values", "The last row of series.csv.", &last),
        markup::values("Dimensionless groups", groups, &check::dimensionless_groups(&case)),
        format!("<h2>The case</h2><pre>{}</pre>\n", escape(&case.text)),
    ];
    Ok(markup::page(&escape(summary["case"].as_str().unwrap_or(&case.name)), &parts.concat()))
}

pub fn status(summary: &Value) -> Option<String> {
    match (summary["status"].as_str(), summary["ended_by"].as_str()) {
        (Some("done"), Some(ending)) => Some(format!("done: {}", ending.replace('_', " "))),
        (Some("running"), _) => Some("running, or killed".to_owned()),
        (status, _) => status.map(String::from),
    }
}

fn overview(summary: &Value, Series(series): &Series, case: &Case) -> String {
    // While a run goes on, its series is ahead of its summary.
    let latest = |column: &str, key: &str| {
        let values = series.iter().filter(|(name, _)| name == column);
        let values = values.filter_map(|(_, values)| values.last().copied());
        values.chain(summary[key].as_f64()).reduce(f64::max)
    };
    let count = |count: f64| HumanCount(count as u64).to_string();
    let balances = series.iter().filter(|(name, _)| name.starts_with("balance_"));
    let wall_time = summary["wall_seconds"].as_f64().map(Duration::try_from_secs_f64);
    let facts = [
        ("Status", status(summary)),
        ("Time", latest("time", "time").map(|t| format!("{} of {} s", short(t), short(case.end)))),
        ("Geometry", Some(format!("{:?}", case.setup.domain.geometry))),
        ("Steps", latest("step", "steps").map(count)),
        ("Cells", latest("cells", "cells").map(count)),
        ("Worst balance", balances.flat_map(|(_, all)| all).copied().reduce(f64::max).map(short)),
        ("Wall time", wall_time.and_then(Result::ok).map(|time| HumanDuration(time).to_string())),
        ("Memory", summary["peak_memory_bytes"].as_u64().map(|n| DecimalBytes(n).to_string())),
        ("Stilla", summary["version"].as_str().map(String::from)),
    ];
    let fact = |(name, value): (&str, Option<String>)| {
        Some(format!("<div><dt>{name}</dt><dd>{}</dd></div>", escape(&value?)))
    };
    let alerts: String =
        warnings_in(summary).chain(summary["message"].as_str()).map(markup::alert).collect();
    let facts: String = facts.into_iter().filter_map(fact).collect();
    format!("{alerts}<dl>{facts}</dl>\n")
}
