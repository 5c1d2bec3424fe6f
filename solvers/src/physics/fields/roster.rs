//! Which fields a model has, and the order in which they are solved and stored.

use crate::base::setup::{FlowModel, Route, Setup};
use crate::operators::diffusion::Role;

/// Each field's index in any list that runs over all of them. The species come first.
#[derive(Clone, Copy, Debug)]
pub struct Roster {
    /// How many species there are.
    pub species: usize,
    pub heat: Option<usize>,
    /// Where a phase swells or shrinks, its density is a field of its own.
    pub density: Option<usize>,
    /// Of the Stefan flow. Without one the species are tracers, and the interface does not recede.
    pub potential: Option<usize>,
}

impl Roster {
    pub fn of(setup: &Setup, route: Route) -> Self {
        let (model, species) = (setup.model, setup.species.len());
        // With no flow at all, a phase without a carrier still needs its mass balance.
        let has_carriers = setup.fluids.liquid.has_carrier && setup.fluids.gas.has_carrier;
        let displaces =
            model.volume_change && species > 0 && (model.flow != FlowModel::Still || !has_carriers);
        // A resting drop's circulation carries heat as a part of the Stefan flow.
        let circulates = route == Route::Resting && model.heat && species == 0;
        let expands = setup.density_changes_volume();
        let mut count = species;
        let mut next_if = |is_present: bool| {
            count += usize::from(is_present);
            is_present.then(|| count - 1)
        };
        Self {
            species,
            heat: next_if(model.heat),
            density: next_if(expands),
            potential: next_if(displaces || circulates || expands),
        }
    }

    /// How many diffuse: the species and heat.
    pub fn diffusing(&self) -> usize {
        self.species + usize::from(self.heat.is_some())
    }

    /// How many have a budget: all but the potential.
    pub fn conserved(&self) -> usize {
        self.diffusing() + usize::from(self.density.is_some())
    }

    pub fn count(&self) -> usize {
        self.conserved() + usize::from(self.moves_mass())
    }

    pub fn moves_mass(&self) -> bool {
        self.potential.is_some()
    }

    pub fn role(&self, index: usize) -> Role {
        match Some(index) {
            index if index == self.heat => Role::Heat,
            index if index == self.density => Role::Mass,
            index if index == self.potential => Role::Potential,
            _ => Role::Species,
        }
    }
}
