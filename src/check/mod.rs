//! `stilla check`: what a case means, what it will cost and where it may mislead, without a run.

mod body;
mod cost;
mod film;
mod groups;
mod outlook;
#[cfg(test)]
mod tests;
mod warnings;

use crate::case;
use crate::error::Error;
use crate::simulation::Case;
use cost::Cost;
use outlook::Outlook;

/// Labels with their values.
type Rows = Vec<(String, String)>;

pub struct Review {
    pub report: String,
    pub warnings: Vec<String>,
}

pub fn review(case: &Case) -> Result<Review, Error> {
    let survey = case::survey(&case.0).map_err(Error::bad_input)?;
    let outlook = Outlook::new(&case.0, &survey);
    let cost = Cost::new(&outlook)?;
    let sections = [
        ("Dimensionless groups", groups::dimensionless(&outlook)),
        ("Estimated scales", groups::scales(&outlook)),
        ("Resolution", groups::resolution(&outlook)),
        ("Limits on the step", cost.limit_rows()),
        ("Estimated cost", cost.rows()),
    ];
    let mut report = survey.filled_text.clone();
    for (title, rows) in sections.iter().filter(|(_, rows)| !rows.is_empty()) {
        report += &format!("\n\n{title}");
        report.extend(rows.iter().map(|(label, value)| format!("\n  {label:<44} {value}")));
    }
    Ok(Review { report, warnings: warnings::all(&outlook, &cost) })
}

/// Three digits.
fn rough(value: f64) -> String {
    let text = format!("{value:.2e}");
    match text.parse::<f64>() {
        Ok(rounded) if rounded == 0.0 || (1e-2..1e5).contains(&rounded.abs()) => {
            rounded.to_string()
        }
        _ => text,
    }
}

/// The rows of those values that are positive and finite: the others do not apply.
fn rows_of<Label: Into<String>>(values: impl IntoIterator<Item = (Label, f64)>) -> Rows {
    let applicable = values.into_iter().filter(|(_, value)| *value > 0.0 && value.is_finite());
    applicable.map(|(label, value)| (label.into(), rough(value))).collect()
}

/// Where a function that rises passes zero, or else the end at which it comes nearest.
fn root(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        *(if function(middle) < 0.0 { &mut low } else { &mut high }) = middle;
    }
    low
}
