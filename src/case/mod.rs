//! Reads a case: decodes it, applies overrides, validates it and fills in its defaults.
//!
//! `schema` is the file as written, to which `substances` adds what the built-in ones supply.
//! `assemble` turns it into a [`Case`], through one module for each part. Those name a mistake by
//! its dotted key, which `outline` finds in the text.

mod assemble;
mod bodies;
mod changes;
mod domain;
mod encoding;
mod error;
mod filled;
mod fluids;
mod initial;
mod outline;
mod output;
mod overrides;
mod physics;
mod properties;
mod references;
mod schema;
mod sides;
mod species;
mod substances;
mod survey;
mod syntax;
mod tables;
#[cfg(test)]
mod tests;
mod tokens;
mod values;
mod variables;

use std::path::Path;

use stilla_solvers::formula::suggest_name;
use stilla_solvers::setup::{Point, Setup};

pub(crate) use changes::changes;
pub use error::CaseError;
pub(crate) use sides::key as side_key;
pub(crate) use species::is_volatile;
pub(crate) use survey::{Survey, survey};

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
    pub probes: Vec<(String, Point)>,
    pub lines: Vec<LineProbe>,
}

impl Case {
    /// A mistake that shows only once the mesh is built, at its place in the text.
    pub fn mistake(&self, key: &str, cause: impl std::fmt::Display) -> CaseError {
        CaseError::in_text(&self.name, &self.text, error::Mistake::new(key, cause))
    }
}

/// Ends a run once a column of the series passes a threshold.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stop {
    pub column: String,
    pub threshold: f64,
    pub below: bool,
}

/// Evenly spaced points, both ends included.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LineProbe {
    pub name: String,
    pub from: Point,
    pub to: Point,
    pub points: usize,
}

/// The name and text of every file in `cases/`.
pub(crate) fn built_in() -> &'static [(&'static str, &'static str)] {
    include!(concat!(env!("OUT_DIR"), "/built_in_cases.rs"))
}

/// `source` is a path, or else a built-in case's name. Each override is `PATH=VALUE`.
pub(crate) fn load(source: &str, overrides: &[String]) -> Result<Case, CaseError> {
    let path = Path::new(source);
    // A folder of results often has the name of its case, and must not hide it.
    if path.exists() && !path.is_dir() {
        let text = encoding::read(path).map_err(|cause| CaseError::of_source(source, cause))?;
        return parse(source, &text, overrides);
    }
    if let Some((name, text)) = built_in().iter().find(|(name, _)| *name == source) {
        return parse(name, text, overrides);
    }
    let cause = if path.join("case.ron").is_file() {
        let file = path.join("case.ron");
        format!(
            "this is a folder; to go on with its run, give {} --out {source} --resume",
            file.display()
        )
    } else {
        format!("neither a file nor a built-in case ({})", suggest_built_in(source))
    };
    Err(CaseError::of_source(source, cause))
}

pub(crate) fn suggest_built_in(unknown: &str) -> String {
    suggest_name(unknown, &Vec::from_iter(built_in().iter().map(|&(name, _)| name)))
}

/// Messages cite `name`, which may be a path.
pub(crate) fn parse(name: &str, text: &str, overrides: &[String]) -> Result<Case, CaseError> {
    let mut text = encoding::normalise(text).map_err(|cause| CaseError::of_source(name, cause))?;
    syntax::check(&text).map_err(|mistake| CaseError::in_text(name, &text, mistake))?;
    for assignment in overrides {
        text = overrides::apply(&text, assignment)
            .map_err(|cause| CaseError::of_source(&format!("--set {assignment}"), cause))?;
    }
    let stem = Path::new(name).file_stem().and_then(|stem| stem.to_str()).unwrap_or(name);
    let origin = if overrides.is_empty() { name.into() } else { format!("{name} (after --set)") };
    let assemble = |expanded: substances::Expansion| {
        assemble::case(stem, &text, &expanded.file).map_err(|mistake| expanded.explain(mistake))
    };
    substances::expand(&text)
        .and_then(assemble)
        .map_err(|mistake| CaseError::in_text(&origin, &text, mistake))
}
