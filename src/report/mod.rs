//! report.html: one page with no script and no link, made from the result files alone.

mod axes;
mod charts;
mod markup;
mod pictures;
mod section;

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use indicatif::{DecimalBytes, HumanCount, HumanDuration};
use serde_json::Value;

use crate::case::{self, Case};
use crate::digits::short;
use crate::error::Error;
use crate::results::folder::{CASE, Folder, REPORT, SERIES, SUMMARY};
use charts::Series;
use markup::escape;
use section::Section;

const UNITS: &str = "Units are SI if the case's are; otherwise read them as the case's own.";

/// Gives the page's path. A run may be writing to the folder meanwhile.
pub fn write(folder: &Folder) -> Result<PathBuf, Error> {
    if let Some(missing) = [SERIES, CASE].into_iter().find(|name| !folder.has(name)) {
        let shown = folder.path().display();
        let lack = if folder.path().is_dir() {
            format!("it has no {missing}")
        } else {
            "it is no folder".into()
        };
        return Err(Error::bad_input(format!("{shown} holds no results: {lack}")));
    }
    let case = case::load(&folder.path().join(CASE).to_string_lossy(), &[]);
    let (case, series) = (case.map_err(Error::bad_input)?, read_series(folder)?);
    let summary = fs::read(folder.path().join(SUMMARY)).unwrap_or_default();
    let summary: Value = serde_json::from_slice(&summary).unwrap_or_default();
    let name = escape(summary["case"].as_str().unwrap_or(&case.name));
    let charts = charts::of_series(&series, &case);
    let page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" \
         content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>{name} · Stilla</title>\n<style>\n{}</style></head>\n\
         <body><h1>{name}</h1>\n{}{}{}<h2>The case</h2><pre>{}</pre>\n</body></html>\n",
        include_str!("style.css"),
        overview(&summary, &series, &case),
        last_frame(folder, &case),
        markup::section(
            "Over time",
            if charts.is_empty() { "No rows yet." } else { UNITS },
            &charts
        ),
        escape(&case.text),
    );
    folder.replace(REPORT, page.as_bytes())?;
    Ok(folder.path().join(REPORT))
}

fn read_series(folder: &Folder) -> Result<Series, Error> {
    let path = folder.path().join(SERIES);
    let bytes = fs::read(&path).map_err(|cause| Error::file("read", &path, cause))?;
    let unreadable = |cause| Error::bad_input(Error::file("read", &path, cause));
    // A run may still be writing the last row.
    let whole_rows = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
    let mut reader = csv::Reader::from_reader(&bytes[..whole_rows]);
    let names = reader.headers().map_err(unreadable)?.iter();
    let mut series: Series = names.map(|name| (name.to_owned(), Vec::new())).collect();
    for row in reader.records() {
        for ((_, column), text) in series.iter_mut().zip(&row.map_err(unreadable)?) {
            column.push(text.parse().unwrap_or(f64::NAN));
        }
    }
    Ok(series)
}

fn overview(summary: &Value, series: &Series, case: &Case) -> String {
    let status = match (summary["status"].as_str(), summary["ended_by"].as_str()) {
        (Some("done"), Some(ending)) => Some(format!("done: {}", ending.replace('_', " "))),
        (Some("running"), _) => Some("running, or killed".to_owned()),
        (status, _) => status.map(String::from),
    };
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
        ("Status", status),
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
    let warnings = summary["warnings"].as_array().into_iter().flatten();
    let alerts = warnings.chain([&summary["message"]]).filter_map(Value::as_str);
    let alerts: String =
        alerts.map(|text| format!("<pre class=\"alert\">{}</pre>\n", escape(text))).collect();
    let facts: String = facts.into_iter().filter_map(fact).collect();
    format!("<dl>{facts}</dl>\n{alerts}")
}

/// A frame that cannot be read, as when it has been removed to make room, costs only the pictures.
fn last_frame(folder: &Folder, case: &Case) -> String {
    let section = match Section::read(folder, &case.setup) {
        Ok(Some(section)) => section,
        Ok(None) => return markup::section("Fields", "There is no frame yet.", &[]),
        Err(error) => return markup::section("Fields", &error.to_string(), &[]),
    };
    let mut note =
        section.z.map_or(String::new(), |z| format!("In the plane z = {} m. ", short(z)));
    if section.is_mirrored {
        note += "Shown with the mirror images in the axis or the planes of symmetry. ";
    }
    note += "Fields that are uniform are left out. For more, open fields.pvd in ParaView.";
    let heading = format!("Fields at t = {} s", short(section.time));
    markup::section(&heading, &note, &pictures::of_section(&section, &case.setup))
}
