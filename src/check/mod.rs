//! `stilla check`: what a case means, what it will cost and where it may mislead, without a run.

mod bisection;
mod body;
mod boundary_layer;
mod cost;
mod film;
mod groups;
mod outlook;
mod reaction;
mod rows;
mod speeds;
#[cfg(test)]
mod tests;
mod warnings;

use crate::case::{self, Survey};
use crate::error::Error;
use crate::simulation::Case;
use cost::Cost;
use outlook::Outlook;

pub struct Review {
    pub report: String,
    pub warnings: Vec<String>,
}

pub fn review(case: &Case) -> Result<Review, Error> {
    let survey = case::survey(&case.0).map_err(Error::bad_input)?;
    let outlook = estimate(&case.0, &survey);
    let cost = Cost::new(&outlook)?;
    let sections = [
        ("Dimensionless groups", groups::dimensionless(&outlook)),
        ("Estimated scales", groups::scales(&outlook)),
        ("Resolution", groups::resolution(&outlook)),
        ("Sub-grid layers", groups::subgrid_layers(&outlook)),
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

/// Makes the estimates in turn. Each takes those before it as known, and neglects those after it.
fn estimate<'a>(case: &'a case::Case, survey: &'a Survey) -> Outlook<'a> {
    let mut outlook = Outlook::at_rest(case, survey);
    outlook.given_speed = speeds::given(&outlook);
    outlook.rise_speed = speeds::by_buoyancy(&outlook);
    outlook.film = film::estimate(&outlook);
    outlook.marangoni_speed = speeds::by_marangoni_stress(&outlook);
    outlook
}
