//! Every case and command that the manual shows works.

#[path = "../examples/drop_lifetime.rs"]
mod drop_lifetime;

use std::fs;
use std::path::{Path, PathBuf};

use stilla::{Case, Simulation};

/// Each page with its text.
fn pages() -> Vec<(PathBuf, String)> {
    let docs = fs::read_dir("docs").unwrap().map(|entry| entry.unwrap().path());
    let paths = docs.filter(|path| path.extension().is_some_and(|end| end == "md"));
    let read = |path: PathBuf| (path.clone(), fs::read_to_string(path).unwrap());
    paths.chain(["README.md".into()]).map(read).collect()
}

fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    page.split("```").skip(1).step_by(2).filter_map(move |block| block.strip_prefix(language))
}

#[test]
fn every_case_takes_its_first_steps() {
    let mut count = 0;
    for (path, page) in pages() {
        for text in blocks(&page, "ron").filter(|text| text.contains("Case(")) {
            let start = || {
                let case = Case::parse(text, &[])?;
                let mut simulation = Simulation::new(&case)?;
                (0..3).try_for_each(|_| simulation.step(case.end_time()))
            };
            start().unwrap_or_else(|error| panic!("{}: {error}", path.display()));
            count += 1;
        }
    }
    assert!(count >= 6);
}

/// A page's commands run in their order, in one folder. A run is stopped after two steps.
#[cfg(unix)]
#[test]
fn every_command_succeeds() {
    let mut count = 0;
    for (path, page) in pages() {
        let desk = tempfile::tempdir().unwrap();
        for line in blocks(&page, "sh").flat_map(str::lines) {
            let line = line.split(" #").next().unwrap();
            let mut starts = ["stilla ", "cargo run --release -- "].into_iter();
            let Some(arguments) = starts.find_map(|start| line.strip_prefix(start)) else {
                continue;
            };
            let brief =
                if ["run ", "sweep ", "converge "].iter().any(|verb| arguments.starts_with(verb)) {
                    r#"--set 'time.stop=Above("step", 2)'"#
                } else {
                    ""
                };
            let output = std::process::Command::new("sh")
                .args(["-c", &format!("\"$0\" {arguments} {brief}"), env!("CARGO_BIN_EXE_stilla")])
                .current_dir(&desk)
                .env("HOME", desk.path())
                .output()
                .unwrap();
            let printed = String::from_utf8_lossy(&output.stderr);
            assert!(output.status.success(), "{}: {line}\n{printed}", path.display());
            count += 1;
        }
    }
    assert!(count >= 10);
}

/// This covers the commands that need Python or a build, as far as a test can.
#[test]
fn every_link_and_path_leads_to_a_file() {
    let folders = ["tools/", "src/", "solvers/", "tree/", "tests/", "examples/", "cases/", ".ci/"];
    for (path, page) in pages() {
        let links = page.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for link in links.filter(|link| !link.is_empty() && !link.contains("://")) {
            assert!(path.with_file_name(link).exists(), "{}: {link}", path.display());
        }
        let words =
            page.split(|letter: char| letter.is_whitespace() || "`()[],;:".contains(letter));
        for word in words.filter(|word| folders.iter().any(|folder| word.starts_with(folder))) {
            let is_pattern = word.contains(['*', '{']) || word.contains("NAME");
            assert!(
                is_pattern || Path::new(word.trim_end_matches('.')).exists(),
                "{}: {word}",
                path.display()
            );
        }
    }
}

#[test]
fn the_example_program_runs() {
    drop_lifetime::main().unwrap();
}
