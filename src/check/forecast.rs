//! What a run needs to know of the estimates, to tell the expected from the doubtful.

use stilla_solvers::Plan;
use stilla_solvers::phase::PerPhase;
use stilla_solvers::setup::Route;

use super::outlook::Outlook;
use crate::case::Caveats;

pub struct Forecast {
    /// All that `check` warns of.
    pub warnings: Vec<String>,
    /// Of the walls, the inflows and the initial velocity.
    pub given_speed: f64,
    /// Whether the body is expected to vanish about `time.end` or before.
    pub may_vanish: bool,
    /// Whether the interface is free, and moved by the momentum equation.
    pub solves_momentum: bool,
    /// Whether a tension or a weight that varies, or a given gradient, can drive a flow past a body at rest.
    pub has_varying_forces: bool,
    caveats: Caveats,
}

impl Forecast {
    pub fn new(outlook: &Outlook, warnings: Vec<String>) -> Self {
        let (setup, varying) = (outlook.setup, &outlook.setup.varying);
        let weight_varies =
            varying.fluids.liquid.density.is_some() || varying.fluids.gas.density.is_some();
        Self {
            warnings,
            given_speed: outlook.given_speed,
            may_vanish: outlook.lifetime().is_some_and(|lifetime| lifetime < outlook.case.end),
            solves_momentum: Plan::new(setup.clone()).route == Route::NavierStokes,
            has_varying_forces: varying.surface_tension.is_some()
                || outlook.gravity > 0.0 && weight_varies
                || setup.pressure_gradient.is_some(),
            caveats: outlook.survey.caveats.clone(),
        }
    }

    /// The substances' data that do not hold over each phase's span of temperatures, but for those that
    /// have a warning already. Each is given by its name, and with a sentence.
    pub fn data_out_of_range(&self, spans: PerPhase<(f64, f64)>) -> Vec<(String, String)> {
        let mut found = self.caveats.out_of_range(spans);
        found.retain(|(name, _)| !self.warnings.iter().any(|warning| warning.contains(name)));
        found
    }
}
