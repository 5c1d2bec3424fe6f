//! Measured figures and their bounds.

use crate::run::Run;

#[must_use]
pub struct Figure {
    text: String,
    holds: bool,
}

pub fn at_most(what: &str, value: f64, bound: f64) -> Figure {
    Figure { text: format!("{what}: {value:.3e}, at most {bound:.2e}"), holds: value <= bound }
}

pub fn at_least(what: &str, value: f64, bound: f64) -> Figure {
    Figure { text: format!("{what}: {value:.3e}, at least {bound:.2e}"), holds: value >= bound }
}

/// `value` is within the share `bound` of `expected`.
pub fn near(what: &str, value: f64, expected: f64, bound: f64) -> Figure {
    let what = format!("{what} {value:.5e} against {expected:.5e}");
    at_most(&what, (value / expected - 1.0).abs(), bound)
}

/// Prints the figures and the runs' balances, then fails if any is out of bounds.
#[track_caller]
pub fn require<'a>(
    runs: impl IntoIterator<Item = &'a Run>,
    figures: impl IntoIterator<Item = Figure>,
) {
    let mut missed = Vec::new();
    for figure in figures.into_iter().chain(balances(runs)) {
        println!("  {} {}", if figure.holds { "ok    " } else { "MISSED" }, figure.text);
        missed.extend((!figure.holds).then_some(figure.text));
    }
    assert!(missed.is_empty(), "{}", missed.join("; "));
}

/// The worst of each kind of balance, over all rows of all runs.
fn balances<'a>(runs: impl IntoIterator<Item = &'a Run>) -> Vec<Figure> {
    let (mut scalars, mut mass, mut volume) = (Vec::new(), Vec::new(), Vec::new());
    for run in runs {
        for name in &run.names {
            match name.as_str() {
                "balance_mass" => mass.push(run.peak(name)),
                "transferred_volume" => volume.push(run.unexplained_volume()),
                _ if name.starts_with("balance_") => scalars.push(run.peak(name)),
                _ => {}
            }
        }
    }
    [
        ("species and energy balances", scalars, 1e-9),
        ("mass balance", mass, 1e-6),
        ("volume against integrated flux", volume, 1e-6),
    ]
    .into_iter()
    .filter(|(_, errors, _)| !errors.is_empty())
    .map(|(what, errors, bound)| at_most(what, largest(errors), bound))
    .collect()
}

/// The largest magnitude, or NaN if there is one, so that it fails every bound.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
}

/// The least-squares order of errors on three meshes, each twice as fine as the last.
pub fn order(what: &str, errors: [f64; 3], bound: f64) -> Figure {
    let [coarse, middle, fine] = errors;
    let what = format!("order of {what} ({coarse:.2e}, {middle:.2e}, {fine:.2e})");
    at_least(&what, 0.5 * (coarse / fine).log2(), bound)
}
