//! Whether tension is as strong as `shape: Equilibrium` assumes.

use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::ShapeModel;
use crate::driver::solver::Solver;

/// The capillary or Weber number at which a body visibly deforms.
const DEFORMING: f64 = 0.1;

impl<const D: usize> Solver<D> {
    /// The body's radius, and each phase's largest speed relative to the body. Cut cells do not
    /// count, as they mix the gas's Stefan flow with the liquid's.
    pub fn speeds_about_body(&self) -> (f64, PerPhase<f64>) {
        let (body, mut squares) = (self.body(), PerPhase::<f64>::default());
        for cell in self.tree.own_leaves().filter(|&cell| self.cuts.place_of(cell).is_none()) {
            let (phase, velocity) = (Phase::dominant(self.fraction[cell]), self.velocity(cell));
            let square = (0..D).map(|axis| (velocity[axis] - body.velocity[axis]).powi(2)).sum();
            squares[phase] = squares[phase].max(square);
        }
        (body.radius, squares.map(|&square| self.tree.ranks().max(square).sqrt()))
    }

    /// Notes when the true capillary or Weber number is first too large.
    pub fn judge_shape(&mut self) {
        let model = self.setup.model;
        let is_watched = model.shape == ShapeModel::Equilibrium
            && (self.flow.is_some()
                || self.resting.as_ref().is_some_and(|resting| resting.has_momentum))
            && self.shape_failure == [0.0; 3];
        let Some(strain) = is_watched.then(|| self.strain()).flatten() else { return };
        let on_facets = self.setup.varying.surface_tension.as_ref().and_then(|tension| {
            let values = self.scalars.on_facets(self.fluids(), tension, self.pace.time);
            let least =
                self.tree.ranks().min(values.into_iter().flatten().fold(f64::INFINITY, f64::min));
            least.is_finite().then_some(least)
        });
        let tension = on_facets.unwrap_or(self.setup.surface_tension);
        let [capillary, weber] = strain.tensions().map(|needed| needed / tension);
        if capillary.max(weber) > DEFORMING {
            self.shape_failure = [self.pace.time, capillary, weber];
        }
    }

    pub fn shape_warning(&self) -> Option<String> {
        let [time, capillary, weber] = self.shape_failure;
        (capillary.max(weber) > DEFORMING).then(|| {
            format!(
                "at t = {time:.3e} the capillary number is {capillary:.2e} and the Weber number \
                 {weber:.2e}, but `shape: Equilibrium` assumes that both stay below {DEFORMING}; \
                 use `shape: Free`"
            )
        })
    }
}
