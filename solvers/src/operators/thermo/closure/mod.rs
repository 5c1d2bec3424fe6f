//! The conditions at one point of the interface (Zhao, Zhang & Ni, sections 2.2 and 2.3).
//!
//! With ṁ the mass flux from liquid to gas, and J and q the diffusion and conduction from the
//! interface into a phase:
//!
//! ```text
//! ṁ_k = Y_liquid,k ṁ - J_liquid,k = Y_gas,k ṁ + J_gas,k      each species
//! Y_gas,k = K_k(T, Y_liquid) Y_liquid,k                      equilibrium
//! Σ ṁ_k = ṁ                                                  no carrier crosses
//! q_liquid + q_gas + Σ ṁ_k L_k = 0                           heat
//! ```
//!
//! [`Mixture::close`] solves them together, and [`Mixture::close_lagged`] in the paper's order.

mod balances;
mod continuation;
mod lagged;
mod newton;
#[cfg(test)]
mod tests;
mod warm_start;

use balances::{Balances, Problem, Trial};
use newton::InverseJacobian;
use smallvec::{SmallVec, smallvec};

use crate::base::error::rounded;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::Equilibrium;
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
    pub latent_heats: PerSpecies,
}

/// Fluxes are per area. After a closure they balance to round-off, whatever the tolerance.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct FacetState {
    pub temperature: f64,
    pub mass_fractions: PerPhase<PerSpecies>,
    /// From liquid to gas.
    pub mass_flux: f64,
    pub partial_fluxes: PerSpecies,
    /// Into each phase. In one with no carrier, these sum to zero.
    pub diffusion: PerPhase<PerSpecies>,
    /// Into each phase.
    pub conduction: PerPhase<f64>,
    /// Those of the last closure.
    densities: Option<PerPhase<f64>>,
    /// The last root, whose equilibrium ratios hold until someone changes the fields above.
    root: Trial,
    jacobian: InverseJacobian,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ClosureError {
    #[error("a value or conductance beside the interface is not finite")]
    NotFinite,
    #[error("the liquid at the interface is above its boiling point at {} K", rounded(*temperature))]
    Boiling { temperature: f64 },
    #[error(
        "Henry's law asks for more than the {} can hold: its mass fractions would sum to {}",
        phase.name(),
        rounded(*total)
    )]
    Overfull { phase: Phase, total: f64 },
    #[error(
        "the lagged values have overshot, to mass fractions in the {} that sum to {}",
        phase.name(),
        rounded(*total)
    )]
    Overshot { phase: Phase, total: f64 },
    #[error("the flux between a pure liquid and its own vapour is set by heat, which is off")]
    NeedsHeat,
    #[error("sequential coupling needs a solvent or an inert gas in one of the phases")]
    NoContinuousPhase,
    #[error("no physical state meets the interface conditions near a temperature of {}", rounded(*temperature))]
    NotConverged { temperature: f64 },
}

impl FacetState {
    /// A cold start: the films' values, and no flux.
    pub fn guess(surroundings: &Surroundings, temperature: f64) -> Self {
        let zeros: PerSpecies = smallvec![0.0; surroundings.species.liquid.len()];
        Self {
            temperature,
            mass_fractions: surroundings
                .species
                .map(|films| films.iter().map(|film| film.value.clamp(0.0, 1.0)).collect()),
            mass_flux: 0.0,
            diffusion: PerPhase::from_fn(|_| zeros.clone()),
            partial_fluxes: zeros,
            conduction: PerPhase::default(),
            densities: None,
            root: Trial { temperature: f64::NAN, ..Trial::default() },
            jacobian: InverseJacobian::default(),
        }
    }

    /// Other densities give other equilibrium ratios.
    fn enter(&mut self, surroundings: &Surroundings) {
        let densities = surroundings.local.as_ref().map(|local| local.densities);
        if std::mem::replace(&mut self.densities, densities) != densities {
            self.root.temperature = f64::NAN;
        }
    }

    fn is_at_root(&self) -> bool {
        self.root.temperature == self.temperature && self.root.liquid == self.mass_fractions.liquid
    }

    /// Newton's method from this state, unless it is a mere guess, which may lead to a far root.
    fn follow_root(&mut self, problem: &Problem, balances: &mut Balances) -> bool {
        if !self.is_at_root() {
            if self.mass_flux == 0.0 {
                return false;
            }
            self.root = problem.trial(self.temperature, &self.mass_fractions.liquid);
        }
        self.root.mass_flux = self.mass_flux;
        newton::converge(problem, &mut self.root, &mut self.jacobian, balances)
    }

    /// Derives diffusion from the partial fluxes, so that each species is conserved exactly.
    fn derive_diffusion(&mut self) {
        self.mass_flux = self.partial_fluxes.iter().sum();
        for phase in Phase::BOTH {
            let species = self.mass_fractions[phase].iter().zip(&self.partial_fluxes);
            for (diffusion, (fraction, partial)) in self.diffusion[phase].iter_mut().zip(species) {
                *diffusion = phase.outward() * (fraction * self.mass_flux - partial);
            }
        }
    }

    /// The better conductor takes what the heat jump leaves, as round-off spoils its flux more.
    fn derive_conduction(&mut self, heat: Option<PerPhase<Film>>, latent: f64) {
        self.conduction = PerPhase::default();
        let Some(films) = heat else { return };
        let is_gas = films.gas.conductance < films.liquid.conductance;
        let poorer = if is_gas { Phase::Gas } else { Phase::Liquid };
        self.conduction[poorer] = films[poorer].flux(self.temperature);
        self.conduction[poorer.other()] = -latent - self.conduction[poorer];
    }
}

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
            self.local_ratios(state.densities, state.temperature, &state.mass_fractions.liquid)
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
    fn close_heat(&self, surroundings: &Surroundings, state: &mut FacetState) {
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

    #[inline(always)]
    fn latent_heat(&self, local: Option<&Local>, species: usize) -> f64 {
        local.map_or(self.species[species].latent_heat, |local| local.latent_heats[species])
    }

    /// The heat per area that the partial fluxes take.
    pub fn latent_flux(&self, local: Option<&Local>, partial_fluxes: &[f64]) -> f64 {
        partial_fluxes.iter().enumerate().map(|(k, flux)| self.latent_heat(local, k) * flux).sum()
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
        let state = (surroundings.local.as_ref().map(|local| local.densities), temperature);
        let ratios = self.local_ratios(state.0, temperature, &bulk.liquid);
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
            let dissolved = self.equilibrium_liquid(state, &bulk.gas, &bulk.liquid);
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
