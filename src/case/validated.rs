//! A case that is ready to run, with its defaults filled in.

use stilla_solvers::setup::{Point, Setup};

use super::error::{CaseError, Mistake};
use super::schema::Compression;

#[derive(Clone, Debug)]
pub(crate) struct Case {
    /// The file's stem.
    pub name: String,
    /// The case as run, with overrides spliced in. It loads again to the same case.
    pub text: String,
    pub setup: Setup,
    pub end: f64,
    pub stop: Option<Stop>,
    pub series_every: f64,
    pub fields_every: Option<f64>,
    pub probes: Vec<Probe>,
    pub lines: Vec<LineProbe>,
    pub compression: Compression,
}

/// `output.series_every` divides the run into this many, unless it is given.
pub(super) const DEFAULT_SERIES_INTERVALS: f64 = 100.0;

impl Case {
    pub fn has_default_rows(&self) -> bool {
        self.series_every == self.end / DEFAULT_SERIES_INTERVALS
    }

    /// A mistake that shows only once the mesh is built, at its place in the text.
    pub fn mistake(&self, key: &str, cause: impl std::fmt::Display) -> CaseError {
        CaseError::in_text(&self.name, &self.text, Mistake::new(key, cause))
    }
}

/// Ends a run once a column of the series passes a threshold.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stop {
    pub column: String,
    pub threshold: f64,
    pub crossing: Crossing,
}

/// The side of its threshold on which a column ends the run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Crossing {
    Below,
    Above,
}

/// A point whose fields get columns in the series.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Probe {
    pub name: String,
    pub point: Point,
}

/// Evenly spaced points, both ends included.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LineProbe {
    pub name: String,
    pub from: Point,
    pub to: Point,
    pub points: usize,
}
