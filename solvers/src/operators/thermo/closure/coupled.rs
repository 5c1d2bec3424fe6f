//! Solves all the interface conditions together: by Newton's method from the last root, or else by
//! continuation. Where both fail, it finds the physical cause.

use super::balances::{Balances, Problem};
use super::continuation;
use super::error::ClosureError;
use super::state::FacetState;
use super::surroundings::{Local, Surroundings};
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::Equilibrium;
use crate::operators::thermo::mixture::{Mixture, PerSpecies};

impl Mixture {
    /// Converges all the interface conditions, starting from `state`. An error leaves its public
    /// fields as they were.
    pub fn close(
        &self,
        surroundings: &Surroundings,
        state: &mut FacetState,
    ) -> Result<(), ClosureError> {
        state.enter(surroundings);
        if self.species.is_empty() {
            self.close_heat(surroundings, state);
            return if state.conduction.gas.is_finite() {
                Ok(())
            } else {
                Err(ClosureError::NotFinite)
            };
        }
        let problem = Problem::new(self, surroundings);
        let mut balances = Balances::new(&problem);
        if !state.follow_root(&problem, &mut balances) {
            (state.root, state.jacobian) =
                continuation::from_rest(self, surroundings, state.temperature, &mut balances)
                    .ok_or_else(|| self.diagnose(surroundings, state.temperature))?;
        }
        self.adopt_root(&balances, state);
        state.derive_diffusion();
        state.derive_conduction(
            surroundings.heat,
            self.latent_flux(surroundings.local.as_ref(), &state.partial_fluxes),
        );
        Ok(())
    }

    /// A positive estimate of dY_gas / dY_liquid at the interface; zero for a non-volatile species.
    pub fn partition(&self, species: usize, state: &FacetState) -> f64 {
        if !self.is_present(species, Phase::Gas) {
            return 0.0;
        }
        let ratio = if state.is_at_root() {
            state.root.ratios[species]
        } else {
            self.local_ratios(state.ambient, state.temperature, &state.mass_fractions.liquid)
                [species]
        };
        ratio.max(f64::MIN_POSITIVE)
    }

    fn adopt_root(&self, balances: &Balances, state: &mut FacetState) {
        let root = &state.root;
        state.temperature = root.temperature;
        state.mass_fractions.liquid.copy_from_slice(&root.liquid);
        let total = if self.fluids.gas.has_carrier { 1.0 } else { root.gas_total() };
        for (fraction, gas) in state.mass_fractions.gas.iter_mut().zip(root.gas()) {
            *fraction = gas / total;
        }

        // What the tolerance leaves between ṁ and Σ ṁ_k goes to the least certain of them.
        let missing = root.mass_flux - balances.partials.iter().map(|term| term.value).sum::<f64>();
        let size: f64 = balances.partials.iter().map(|term| term.size).sum();
        let per_size = if size > 0.0 { missing / size } else { 0.0 };
        for (flux, partial) in state.partial_fluxes.iter_mut().zip(&balances.partials) {
            *flux = partial.value + per_size * partial.size;
        }
    }

    /// Solves the heat jump for the temperature, given the partial fluxes.
    pub(super) fn close_heat(&self, surroundings: &Surroundings, state: &mut FacetState) {
        let heat = surroundings.heat;
        let latent = self.latent_flux(surroundings.local.as_ref(), &state.partial_fluxes);
        if let Some(PerPhase { liquid, gas }) = heat {
            let conductance = liquid.conductance + gas.conductance;
            if conductance != 0.0 {
                state.temperature = liquid.value - (gas.flux(liquid.value) + latent) / conductance;
            }
        }
        state.derive_conduction(heat, latent);
    }

    fn diagnose(&self, surroundings: &Surroundings, temperature: f64) -> ClosureError {
        let PerPhase { liquid, gas } = &surroundings.species;
        let heat = surroundings.heat.iter().flat_map(|films| [&films.liquid, &films.gas]);
        let mut films = liquid.iter().chain(gas).chain(heat);
        if !films.all(|film| (film.value + film.conductance).is_finite()) {
            return ClosureError::NotFinite;
        }
        let has_heat = surroundings.heat.is_some();
        if !has_heat && self.species.len() == 1 && self.continuous_phase().is_none() {
            return ClosureError::NeedsHeat;
        }
        let bulk: PerPhase<PerSpecies> =
            surroundings.species.map(|films| films.iter().map(|film| film.value).collect());
        let ambient = surroundings.local.as_ref().map(Local::ambient);
        let ratios = self.local_ratios(ambient, temperature, &bulk.liquid);
        let in_gas = |has_vapour_pressure: bool| -> f64 {
            let is_counted = |&k: &usize| {
                has_vapour_pressure
                    == matches!(self.species[k].equilibrium, Equilibrium::Raoult { .. })
            };
            (0..ratios.len()).filter(is_counted).map(|k| ratios[k] * bulk.liquid[k]).sum()
        };
        // With heat, evaporation cools the interface to its boiling point.
        if !has_heat && in_gas(true) >= 1.0 {
            return ClosureError::Boiling { temperature };
        }
        // A phase with a carrier can thin out at the interface, but one without imposes its state.
        let (phase, total) = if !self.fluids.liquid.has_carrier {
            (Phase::Gas, in_gas(false))
        } else if !self.fluids.gas.has_carrier {
            let dissolved = self.equilibrium_liquid(ambient, temperature, &bulk.gas, &bulk.liquid);
            (Phase::Liquid, dissolved.iter().flatten().sum())
        } else {
            return ClosureError::NotConverged { temperature };
        };
        if total >= 1.0 {
            ClosureError::Overfull { phase, total }
        } else {
            ClosureError::NotConverged { temperature }
        }
    }
}
