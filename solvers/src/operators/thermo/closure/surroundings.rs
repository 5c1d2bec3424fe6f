//! What the closure is given at one point of the interface.

use smallvec::SmallVec;

use crate::base::phase::PerPhase;
use crate::operators::thermo::equilibrium::Ambient;
use crate::operators::thermo::mixture::{Mixture, PerSpecies};

/// One phase as the interface sees it: the diffusive flux per area into the phase is
/// `conductance` × (interfacial value - `value`).
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Film {
    /// Extrapolated, so a mass fraction may lie somewhat outside [0, 1].
    pub value: f64,
    /// ρD/δ for a mass fraction, λ/δ for temperature.
    pub conductance: f64,
}

impl Film {
    #[inline(always)]
    pub fn flux(self, interfacial: f64) -> f64 {
        self.conductance * (interfacial - self.value)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Surroundings {
    /// A film for every species in each phase. That of an absent species is ignored.
    pub species: PerPhase<SmallVec<[Film; 4]>>,
    /// With `None`, the state's temperature is left as given.
    pub heat: Option<PerPhase<Film>>,
    /// With `None`, the mixture's constants hold.
    pub local: Option<Local>,
}

/// The properties at one point of the interface, where they vary.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Local {
    pub densities: PerPhase<f64>,
    /// The gas's pressure over the case's.
    pub compression: f64,
    /// What equilibrium takes that pressure and the gas's density to be multiplied by.
    pub overpressure: f64,
    pub latent_heats: PerSpecies,
}

impl Local {
    pub(super) fn ambient(&self) -> Ambient {
        let densities = PerPhase { gas: self.densities.gas * self.overpressure, ..self.densities };
        Ambient { densities, compression: self.compression * self.overpressure }
    }
}

impl Mixture {
    #[inline(always)]
    pub(super) fn latent_heat(&self, local: Option<&Local>, species: usize) -> f64 {
        local.map_or(self.species[species].latent_heat, |local| local.latent_heats[species])
    }

    /// The heat per area that the partial fluxes take.
    pub fn latent_flux(&self, local: Option<&Local>, partial_fluxes: &[f64]) -> f64 {
        partial_fluxes.iter().enumerate().map(|(k, flux)| self.latent_heat(local, k) * flux).sum()
    }
}
