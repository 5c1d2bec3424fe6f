//! Whole runs on ranks that are threads, against one process.

use std::path::Path;

use stilla_solvers::Ranks;

use super::*;
use crate::results::read_summary;

fn solve(ranks: usize, case: &str, settings: &[&str], out: &Path, from: Option<&Path>) {
    let (case, signals) = (Case::load(case, settings).unwrap(), &Signals::never());
    let options = Options { from: from.map(Path::to_owned), ..Options::default() };
    Ranks::on_threads(ranks, |ranks| {
        let host =
            Host { console: &Console::new(), signals, threads: 1, jobs: 1, input: Path::new("") };
        run(&case, Folder::among(out.to_owned(), &ranks), &options, host).unwrap();
    });
}

/// To eight digits, and without the balances, which are round-off.
fn results(folder: &Path) -> String {
    let folder = Folder::new(folder.to_owned());
    let columns = crate::results::Series::read(&folder).unwrap().0.into_iter();
    let columns = columns.filter(|(name, _)| !name.starts_with("balance_"));
    let columns: String = columns
        .map(|(name, values)| {
            format!(
                "{name}: {:?}\n",
                Vec::from_iter(values.iter().map(|value| format!("{value:.7e}")))
            )
        })
        .collect();
    columns + &read_summary(&folder)["warnings"].to_string()
}

#[test]
fn a_start_from_another_state_and_an_early_end_are_the_same_on_ranks() {
    for (case, levels, stop) in [
        ("water-drop", ["mesh.max_level=4", "mesh.max_level=5"], r#"time.stop=Above("step", 10)"#),
        (
            "oxygen-bubble",
            ["mesh.max_level=7", "mesh.max_level=8"],
            r#"time.stop=Above("step", 30)"#,
        ),
    ] {
        let desk = tempfile::tempdir().unwrap();
        let [old, alone, shared] = ["old", "alone", "shared"].map(|name| desk.path().join(name));
        solve(2, case, &[levels[0], stop], &old, None);
        solve(1, case, &[levels[1], stop], &alone, Some(&old));
        solve(3, case, &[levels[1], stop], &shared, Some(&old));
        assert_eq!(results(&shared), results(&alone), "{case}");
    }
}
