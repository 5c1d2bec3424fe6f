mod fuzz;
mod mistakes;
mod numbers;
mod overriding;
mod properties;
mod saved_forms;
mod substances;
mod swarms;
mod values;

use super::error::CaseError;
use super::*;

fn try_case(name: &str, overrides: &[&str]) -> Result<Case, CaseError> {
    load(name, &overrides.iter().map(|text| text.to_string()).collect::<Vec<_>>())
}

fn case(name: &str, overrides: &[&str]) -> Case {
    try_case(name, overrides).unwrap_or_else(|error| panic!("{error}"))
}

fn text_of(name: &str) -> String {
    case(name, &[]).text
}

fn parsed(text: &str) -> Case {
    parse("test.ron", text, &[]).unwrap_or_else(|error| panic!("{error}"))
}

fn refusal(text: &str) -> String {
    parse("test.ron", text, &[]).expect_err(text).to_string()
}

/// All that a run depends on.
fn meaning(case: &Case) -> String {
    format!("{:?}", Case { name: String::new(), text: String::new(), ..case.clone() })
}

/// A page's code blocks in one language.
fn blocks(page: &'static str, language: &str) -> Vec<&'static str> {
    let blocks = page.split("```").skip(1).step_by(2);
    blocks.filter_map(|block| block.strip_prefix(language)).map(str::trim).collect()
}

fn documented(language: &str) -> Vec<&'static str> {
    blocks(include_str!("../../../docs/cases.md"), language)
}

fn documented_overrides() -> Vec<&'static str> {
    let lines = documented("sh")[0].lines();
    lines.map(|line| line.trim_start_matches("--set ").trim_matches('\'')).collect()
}

#[test]
fn every_file_in_cases_is_built_in_and_loads() {
    let mut files = 0;
    for entry in std::fs::read_dir("cases").unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "ron") {
            let from_file = case(path.to_str().unwrap(), &[]);
            assert_eq!(text_of(&from_file.name), from_file.text);
            files += 1;
        }
    }
    assert_eq!(files, built_in().len());
}

#[test]
fn the_documented_examples_load() {
    let examples = documented("ron");
    let ends: Vec<_> = examples.iter().map(|text| parsed(text).end).collect();
    assert_eq!(ends, [3.0, 60.0, 0.01, 2.0]);

    let overrides: Vec<_> = documented_overrides().into_iter().map(String::from).collect();
    let changed = parse("example", examples[0], &overrides).unwrap();
    assert_eq!((changed.setup.initial.shapes.len(), changed.stop), (2, None));
}
