//! One page for several runs: a study's, or any that the user names.

use std::path::Path;

use serde_json::Value;

use super::charts::{self, Run};
use super::markup::{self, escape};
use super::single::{UNITS, load_case, status};
use crate::digits::short;
use crate::error::Error;
use crate::results::folder::{CONVERGENCE, Folder, SWEEP};
use crate::results::{Series, read_summary, warnings_in};

/// A table's head and its rows.
fn read_table(path: &Path) -> Result<(Vec<String>, Vec<Vec<String>>), Error> {
    let read = || -> csv::Result<_> {
        let mut reader = csv::Reader::from_path(path)?;
        let cells = |record: &csv::StringRecord| Vec::from_iter(record.iter().map(String::from));
        let head = cells(reader.headers()?);
        Ok((head, reader.records().map(|record| Ok(cells(&record?))).collect::<csv::Result<_>>()?))
    };
    read().map_err(|cause| Error::bad_input(Error::file("read", path, cause)))
}

/// A run that has no results yet, or never started, has no curve.
struct Entry {
    label: String,
    folder: Folder,
    /// As the study has it, which knows of runs that never started.
    failure: Option<String>,
}

pub fn of_folders(folders: Vec<Folder>) -> Result<String, Error> {
    folders.iter().try_for_each(|folder| load_case(folder).map(drop))?;
    let entry = |folder: Folder| Entry {
        label: folder.path().display().to_string(),
        folder,
        failure: None,
    };
    Ok(page("Runs compared", &Vec::from_iter(folders.into_iter().map(entry)), ""))
}

pub fn of_study(study: &Folder) -> Result<String, Error> {
    let (head, rows) = read_table(&study.path().join(SWEEP))?;
    let place = |name: &str| {
        let lack = || {
            Error::bad_input(format!(
                "{} has no column `{name}`",
                study.path().join(SWEEP).display()
            ))
        };
        head.iter().rposition(|own| own == name).ok_or_else(lack)
    };
    let (status, folder, message) = (place("status")?, place("folder")?, place("message")?);
    let entry = |row: &Vec<String>| {
        let key = |path: &str| path.strip_prefix("parameters.").unwrap_or(path).to_owned();
        let settings = head
            .iter()
            .zip(row)
            .take(status)
            .map(|(path, value)| format!("{} = {value}", key(path)));
        Entry {
            label: Vec::from_iter(settings).join(", "),
            folder: Folder::new(study.path().join(&row[folder])),
            failure: (row[status] == "failed").then(|| row[message].clone()),
        }
    };
    let entries = Vec::from_iter(rows.iter().map(entry));
    if !study.has(CONVERGENCE) {
        return Ok(page("Sweep", &entries, ""));
    }
    let (head, mut rows) = read_table(&study.path().join(CONVERGENCE))?;
    rows.retain(|row| {
        row.last().is_some_and(|verdict| !["diagnostic", "undefined"].contains(&&verdict[..]))
    });
    for cell in rows.iter_mut().flat_map(|row| row.iter_mut().skip(1)) {
        *cell = cell.parse().map_or(cell.clone(), markup::number);
    }
    let note = "At the end of the runs. An order is given only where the three finest levels approach a \
                limit; elsewhere the error is their spread.";
    let table = markup::section("Convergence", note, &[]) + &markup::table(&head, &rows);
    Ok(page("Convergence study", &entries, &table))
}

fn page(title: &str, entries: &[Entry], first: &str) -> String {
    let summaries = Vec::from_iter(entries.iter().map(|entry| read_summary(&entry.folder)));
    let is_common =
        |text: &str| summaries.iter().all(|one| warnings_in(one).any(|own| own == text));
    let common = Vec::from_iter(
        summaries.iter().take(1).flat_map(warnings_in).filter(|text| is_common(text)),
    );
    let mut alerts: String =
        common.iter().map(|text| markup::alert(&format!("In every run: {text}"))).collect();
    let mut rows = Vec::new();
    for (entry, summary) in entries.iter().zip(&summaries) {
        let message = entry.failure.as_deref().or(summary["message"].as_str());
        for text in warnings_in(summary).filter(|text| !common.contains(text)).chain(message) {
            alerts += &markup::alert(&format!("{}: {text}", entry.label));
        }
        let status = entry.failure.as_ref().map(|_| "failed".into()).or(status(summary));
        let number = |key: &str| summary[key].as_f64().map_or(String::new(), short);
        let numbers = ["time", "steps", "wall_seconds"].map(number);
        rows.push(
            [&[entry.label.clone(), status.unwrap_or("pending".into())][..], &numbers].concat(),
        );
    }
    // What a folder holds after a refusal is of another case.
    let is_own = |(entry, summary): &(&Entry, &Value)| {
        entry.failure.is_none() || summary["status"] == "failed"
    };
    let run = |(entry, _): (&Entry, &Value)| {
        let (case, series) = (load_case(&entry.folder).ok()?, Series::read(&entry.folder).ok()?);
        Some(Run { label: entry.label.clone(), case, series })
    };
    let runs = Vec::from_iter(entries.iter().zip(&summaries).filter(is_own).filter_map(run));
    let name = summaries.iter().find_map(|summary| summary["case"].as_str());
    let name = name.filter(|name| {
        summaries.iter().all(|one| one["case"].as_str().is_none_or(|own| own == *name))
    });
    let head = ["run", "status", "time", "steps", "wall time (s)"].map(String::from);
    let body = format!(
        "{alerts}{}{first}{}{}",
        markup::table(&head, &rows),
        markup::section("Over time", UNITS, &charts::of_runs(&runs)),
        final_values(&runs)
    );
    markup::page(&escape(&name.map_or(title.into(), |name| format!("{title} of {name}"))), &body)
}

fn final_values(runs: &[Run]) -> String {
    let Some(first) = runs.first() else { return String::new() };
    let head = ["column".to_owned()].into_iter().chain(runs.iter().map(|run| run.label.clone()));
    let row = |(name, _): &(String, Vec<f64>)| {
        let last =
            |run: &Run| *run.series.column(name).and_then(<[f64]>::last).unwrap_or(&f64::NAN);
        [name.clone()].into_iter().chain(runs.iter().map(last).map(markup::number)).collect()
    };
    let rows = Vec::from_iter(first.series.0.iter().take(markup::MOST_VALUES).map(row));
    markup::section("Final values", "", &[]) + &markup::table(&Vec::from_iter(head), &rows)
}
