//! The values and fluxes at one facet, which the closure finds.

use smallvec::smallvec;

use super::balances::{Balances, Problem, Trial};
use super::newton::{self, InverseJacobian};
use super::surroundings::{Film, Local, Surroundings};
use crate::base::phase::{PerPhase, Phase};
use crate::operators::thermo::equilibrium::Ambient;
use crate::operators::thermo::mixture::PerSpecies;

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
    /// That of the last closure.
    pub(super) ambient: Option<Ambient>,
    /// The last root, whose equilibrium ratios hold until someone changes the fields above.
    pub(super) root: Trial,
    pub(super) jacobian: InverseJacobian,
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
            ambient: None,
            root: Trial { temperature: f64::NAN, ..Trial::default() },
            jacobian: InverseJacobian::default(),
        }
    }

    /// Other densities or another pressure give other equilibrium ratios.
    pub(super) fn enter(&mut self, surroundings: &Surroundings) {
        let ambient = surroundings.local.as_ref().map(Local::ambient);
        if std::mem::replace(&mut self.ambient, ambient) != ambient {
            self.root.temperature = f64::NAN;
        }
    }

    pub(super) fn is_at_root(&self) -> bool {
        self.root.temperature == self.temperature && self.root.liquid == self.mass_fractions.liquid
    }

    /// Newton's method from this state, unless it is a mere guess, which may lead to a far root.
    pub(super) fn follow_root(&mut self, problem: &Problem, balances: &mut Balances) -> bool {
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
    pub(super) fn derive_diffusion(&mut self) {
        self.mass_flux = self.partial_fluxes.iter().sum();
        for phase in Phase::BOTH {
            let species = self.mass_fractions[phase].iter().zip(&self.partial_fluxes);
            for (diffusion, (fraction, partial)) in self.diffusion[phase].iter_mut().zip(species) {
                *diffusion = phase.outward() * (fraction * self.mass_flux - partial);
            }
        }
    }

    /// The better conductor takes what the heat jump leaves, as round-off spoils its flux more.
    pub(super) fn derive_conduction(&mut self, heat: Option<PerPhase<Film>>, latent: f64) {
        self.conduction = PerPhase::default();
        let Some(films) = heat else { return };
        let is_gas = films.gas.conductance < films.liquid.conductance;
        let poorer = if is_gas { Phase::Gas } else { Phase::Liquid };
        self.conduction[poorer] = films[poorer].flux(self.temperature);
        self.conduction[poorer.other()] = -latent - self.conduction[poorer];
    }
}
