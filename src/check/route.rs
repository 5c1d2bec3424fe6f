//! Whether the bodies rest, or what keeps them from it.

use stilla_solvers::Plan;
use stilla_solvers::setup::{Route, Setup};

use super::rows::Rows;

/// Empty unless the case asks for `shape: Equilibrium`.
pub fn resting(setup: &Setup) -> Rows {
    let (plan, label) = (Plan::new(setup.clone()), "The shape".to_owned());
    match plan.hindrance {
        Some(hindrance) => vec![
            (label, "is solved for, with a softened tension".into()),
            ("The bodies cannot rest, because".into(), hindrance.to_string()),
        ],
        None if plan.route == Route::Resting => vec![(label, "follows from the volume".into())],
        None => Vec::new(),
    }
}
