//! A run's series and summary, read back from its folder.

use std::fs;

use serde_json::Value;
use stilla_solvers::tables::Row;

use super::folder::{Folder, SERIES, SUMMARY};
use crate::error::Error;

/// The columns of series.csv, or of a table like it, by name.
#[derive(Default)]
pub struct Series(pub Vec<(String, Vec<f64>)>);

impl Series {
    pub fn read(folder: &Folder) -> Result<Self, Error> {
        Self::read_table(folder, SERIES)
    }

    pub fn read_table(folder: &Folder, name: &str) -> Result<Self, Error> {
        let path = folder.path().join(name);
        let bytes = fs::read(&path).map_err(|cause| Error::file("read", &path, cause))?;
        let unreadable = |cause| Error::bad_input(Error::file("read", &path, cause));
        // A run may still be writing the last row.
        let whole_rows = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        let mut reader = csv::Reader::from_reader(&bytes[..whole_rows]);
        let names = reader.headers().map_err(unreadable)?.iter();
        let mut columns = Vec::from_iter(names.map(|name| (name.to_owned(), Vec::new())));
        for row in reader.records() {
            for ((_, column), text) in columns.iter_mut().zip(&row.map_err(unreadable)?) {
                column.push(text.parse().unwrap_or(f64::NAN));
            }
        }
        Ok(Self(columns))
    }

    pub fn column(&self, name: &str) -> Option<&[f64]> {
        self.0.iter().find(|(own, _)| own == name).map(|(_, values)| &values[..])
    }

    /// Empty if there is no row.
    pub fn last_row(&self) -> Row {
        self.0.iter().filter_map(|(name, values)| Some((name.clone(), *values.last()?))).collect()
    }
}

/// Null if there is none, or if it cannot be read.
pub fn read_summary(folder: &Folder) -> Value {
    let bytes = fs::read(folder.path().join(SUMMARY)).unwrap_or_default();
    serde_json::from_slice(&bytes).unwrap_or_default()
}

pub fn warnings_in(summary: &Value) -> impl Iterator<Item = &str> {
    summary["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str)
}
