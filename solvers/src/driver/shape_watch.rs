//! Whether tension is as strong as `shape: Equilibrium` assumes.

use crate::base::setup::ShapeModel;
use crate::base::snapshot::Keeper;
use crate::physics::view::View;

/// The capillary or Weber number at which a body visibly deforms.
const DEFORMING: f64 = 0.1;

/// When the true numbers were first too large. All are zero until then.
#[derive(Clone, Copy, Debug, Default)]
pub struct ShapeWatch {
    time: f64,
    capillary: f64,
    weber: f64,
}

impl ShapeWatch {
    fn has_failed(&self) -> bool {
        self.capillary.max(self.weber) > DEFORMING
    }

    pub fn after<const D: usize>(self, view: View<D>) -> Self {
        let (setup, model) = (view.setup, view.setup.model);
        let is_watched = model.shape == ShapeModel::Equilibrium
            && model.flow.has_momentum()
            && !self.has_failed();
        let Some(strain) = is_watched.then(|| view.strain()).flatten() else { return self };
        let on_facets = setup.varying.surface_tension.as_ref().and_then(|tension| {
            let values = view.facets().property(view.fluids(), tension, view.time);
            let least =
                view.tree.ranks().min(values.into_iter().flatten().fold(f64::INFINITY, f64::min));
            least.is_finite().then_some(least)
        });
        let tension = on_facets.unwrap_or(setup.surface_tension);
        let [capillary, weber] = strain.tensions().map(|needed| needed / tension);
        Some(Self { time: view.time, capillary, weber }).filter(Self::has_failed).unwrap_or(self)
    }

    pub fn warning(&self) -> Option<String> {
        let Self { time, capillary, weber } = *self;
        self.has_failed().then(|| {
            format!(
                "at t = {time:.3e} the capillary number is {capillary:.2e} and the Weber number \
                 {weber:.2e}, but `shape: Equilibrium` assumes that both stay below {DEFORMING}; \
                 use `shape: Free`"
            )
        })
    }

    pub fn keep(&mut self, keeper: &mut Keeper) {
        let mut numbers = [self.time, self.capillary, self.weber];
        keeper.numbers("shape/failure", &mut numbers);
        [self.time, self.capillary, self.weber] = numbers;
    }
}
