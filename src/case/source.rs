//! Finds a case's text, in a file or among the built-in cases, and takes it through each stage.

use std::path::Path;

use stilla_solvers::formula::suggest_name;

use super::error::CaseError;
use super::numbers::{self, Resolved};
use super::validated::Case;
use super::{assemble, encoding, missing, overrides, plausible, substances, syntax};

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
    let refusal = |mistake| CaseError::in_text(&origin, &text, mistake);
    let mut resolved = numbers::resolve(&text).map_err(refusal)?;
    let read = |resolved: &str| {
        let expanded = substances::expand(resolved)?;
        assemble::case(stem, &text, &expanded.file).map_err(|mistake| expanded.explain(mistake))
    };
    match read(&resolved.text) {
        Ok(case) => check_parameters_are_used(overrides, &resolved).map(|()| case),
        Err(mistake) => {
            let others = missing::others(&resolved.text, &mistake, |text| read(text).map(drop));
            let others = others.iter().map(|other| format!("{}: {}", other.key, other.cause));
            // A value in the wrong unit often shows as some other mistake, such as boiling.
            let notes: Vec<_> = others.chain(plausible::doubts(&resolved)).collect();
            Err(CaseError::with_notes(&origin, &text, resolved.trace(mistake), &notes))
        }
    }
}

/// A misspelt parameter would otherwise give a whole sweep the same case.
fn check_parameters_are_used(overrides: &[String], case: &Resolved) -> Result<(), CaseError> {
    for name in case.parameters.unused() {
        let sets_it = |assignment: &&String| {
            overrides::split(assignment).is_ok_and(|(path, _)| path == ["parameters", name])
        };
        if let Some(assignment) = overrides.iter().find(sets_it) {
            let mut others = case.parameters.names();
            others.retain(|other| *other != name);
            let cause =
                format!("nothing in the case uses `{name}` ({})", suggest_name(name, &others));
            return Err(CaseError::of_source(&format!("--set {assignment}"), cause));
        }
    }
    Ok(())
}
