//! `stilla check`: what a case means, what it will cost and where it may mislead, without a run.

mod bisection;
mod body;
mod boundary_layer;
mod cost;
mod film;
mod forecast;
mod groups;
mod outlook;
mod quasi_steady;
mod reaction;
mod route;
mod rows;
mod speeds;
#[cfg(test)]
mod tests;
mod thermodynamics;
mod warnings;

use crate::case::{self, Survey};
use crate::error::Error;
use crate::machine;
use crate::simulation::Case;
pub use bisection::root;
use cost::Cost;
pub use forecast::Forecast;
use outlook::Outlook;
pub use rows::{Rows, rough};

pub struct Review {
    pub report: String,
    pub warnings: Vec<String>,
}

pub fn review(case: &Case) -> Result<Review, Error> {
    let survey = case::survey(&case.0).map_err(Error::bad_input)?;
    let outlook = estimate(&case.0, &survey);
    let cost = Cost::new(&outlook, cost::initial_cells(&outlook)?);
    let sections = [
        ("Dimensionless groups", groups::dimensionless(&outlook)),
        ("Estimated scales", groups::scales(&outlook)),
        ("Resolution", groups::resolution(&outlook)),
        ("Sub-grid layers", groups::subgrid_layers(&outlook)),
        ("Resting shapes", route::resting(&case.0.setup)),
        ("Limits on the step", cost.limit_rows()),
        ("Estimated cost", cost.rows()),
    ];
    let mut report = survey.filled_text.clone();
    for (title, rows) in sections.iter().filter(|(_, rows)| !rows.is_empty()) {
        report += &format!("\n\n{title}");
        report.extend(rows.iter().map(|(label, value)| format!("\n  {label:<44} {value}")));
    }
    Ok(Review { report, warnings: warnings::all(&outlook, &cost, machine::available_memory(1)) })
}

/// For a run whose first mesh has so many `cells`, and which has `free` bytes.
pub fn forecast(case: &Case, cells: usize, free: Option<u64>) -> Result<Forecast, Error> {
    let survey = case::survey(&case.0).map_err(Error::bad_input)?;
    let outlook = estimate(&case.0, &survey);
    let warnings = warnings::all(&outlook, &Cost::new(&outlook, cells as f64), free);
    Ok(Forecast::new(&outlook, warnings))
}

/// Empty for a case that cannot be surveyed.
pub fn dimensionless_groups(case: &case::Case) -> Rows {
    case::survey(case).map_or(Rows::new(), |survey| groups::dimensionless(&estimate(case, &survey)))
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
