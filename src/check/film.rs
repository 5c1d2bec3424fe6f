//! Steady transfer through a film on each side of the interface: how fast a body changes its size,
//! and how far it cools.

use stilla_solvers::operators::thermo::closure::{self, Surroundings};
use stilla_solvers::operators::thermo::mixture::Mixture;
use stilla_solvers::phase::{PerPhase, Phase};
use stilla_solvers::property::TEMPERATURE;
use stilla_solvers::setup::{Side, Species, WallHeat};

use super::outlook::Outlook;
use super::root;
use crate::case::is_volatile;

pub struct Film {
    pub temperature: f64,
    /// The speed at which the body's surface retreats. It is negative for one that grows.
    pub recession: f64,
    /// Whether all of the body can leave it.
    pub leaves_nothing: bool,
    /// How far transfer would move the liquid's temperature, and its fractions, if they only
    /// diffused; each with its diffusivity. A change starts at a state's temperature.
    pub liquid_changes: Vec<(Vec<f64>, f64)>,
    /// How much a short step of `coupling: Sequential` would magnify an error at the interface.
    pub lag_gain: Option<f64>,
}

struct Balance<'a> {
    outlook: &'a Outlook<'a>,
    mixture: Mixture,
    states: PerPhase<Vec<f64>>,
}

impl Film {
    /// `None` where no mass moves the interface.
    pub fn new(outlook: &Outlook) -> Option<Self> {
        let setup = outlook.setup;
        let transfers = !outlook.bodies.is_empty() && setup.species.iter().any(is_volatile);
        if !(transfers && setup.model.volume_change) {
            return None;
        }
        let states = PerPhase::from_fn(|phase| outlook.typical_state(phase));
        let balance = Balance { outlook, mixture: Mixture::new(setup), states };
        let (temperature, fluxes) = balance.solve();
        let body = setup.initial.body;
        let stays = |(species, fraction)| !is_volatile(species) && fraction > &0.0;
        let has_residue = setup.species.iter().zip(balance.fractions(body)).any(stays);
        // What a bubble takes in from the liquid is slow to dissolve again.
        let has_residue =
            has_residue || body == Phase::Gas && fluxes.iter().any(|&flux| flux > 0.0);
        let recession = body.outward() * fluxes.iter().sum::<f64>() / setup.fluids[body].density;
        recession.is_finite().then(|| Self {
            temperature,
            recession,
            leaves_nothing: !setup.fluids[body].has_carrier && !has_residue,
            liquid_changes: balance.liquid_changes(&fluxes),
            lag_gain: balance.lag_gain(),
        })
    }
}

impl Balance<'_> {
    fn fractions(&self, phase: Phase) -> &[f64] {
        &self.states[phase][TEMPERATURE + 1..][..self.outlook.setup.species.len()]
    }

    /// A species' own, or else the others' largest.
    fn diffusivity(&self, index: usize, phase: Phase) -> Option<f64> {
        let species = &self.outlook.setup.species;
        let largest = || species.iter().filter_map(|one| one.diffusivity[phase]).reduce(f64::max);
        species[index].diffusivity[phase].or_else(largest)
    }

    /// The mass flux of each species from liquid to gas.
    fn fluxes(&self, temperature: f64) -> Vec<f64> {
        let fluids = &self.outlook.setup.fluids;
        let (liquid, gas) = (self.fractions(Phase::Liquid), self.fractions(Phase::Gas));
        let ratios = self.mixture.equilibrium_ratios(temperature, liquid);
        // Stefan flow adds to diffusion through a carrier, without bound near the boiling point.
        let saturated: f64 = ratios.iter().zip(liquid).map(|(ratio, own)| ratio * own).sum();
        let inert = [1.0 - saturated, 1.0 - gas.iter().sum::<f64>()].map(|share| share.max(1e-6));
        let blowing = (inert[1] / inert[0]).ln() / (inert[1] - inert[0]);
        let blowing = if fluids.liquid.has_carrier || !blowing.is_finite() { 1.0 } else { blowing };
        let resistance = |index, phase: Phase| {
            let counts =
                fluids[phase].has_carrier || phase == Phase::Liquid && !fluids.gas.has_carrier;
            let of = |own| self.outlook.layer_depth(phase, own) / (fluids[phase].density * own);
            self.diffusivity(index, phase).filter(|_| counts).map_or(0.0, of)
        };
        let flux = |index: usize| {
            let total = ratios[index] * resistance(index, Phase::Liquid)
                + resistance(index, Phase::Gas) / blowing;
            if ratios[index] == 0.0 {
                0.0
            } else {
                (ratios[index] * liquid[index] - gas[index]) / total
            }
        };
        (0..liquid.len()).map(flux).collect()
    }

    fn latent_flux(&self, fluxes: &[f64]) -> f64 {
        self.outlook
            .setup
            .species
            .iter()
            .zip(fluxes)
            .map(|(one, flux)| one.latent_heat * flux)
            .sum()
    }

    /// The interface's temperature, at which the heat that arrives is what the transfer takes.
    fn solve(&self) -> (f64, Vec<f64>) {
        let (outlook, setup) = (self.outlook, self.outlook.setup);
        let at = |temperature| (temperature, self.fluxes(temperature));
        if !setup.model.heat {
            return at(self.states.liquid[TEMPERATURE]);
        }
        for side in outlook.bodies.iter().flat_map(|body| body.touched_sides(setup)) {
            if let Side::Wall { heat: WallHeat::Temperature(wall), .. } = side {
                return at(*wall);
            }
        }
        let ambient = outlook.ambient();
        let depth = outlook.layer_depth(ambient, outlook.thermal_diffusivity(ambient));
        let far = self.states[ambient][TEMPERATURE];
        let heating =
            |temperature: f64| setup.fluids[ambient].conductivity * (far - temperature) / depth;
        let (low, high) = (far - 0.6 * far.abs(), far + 0.3 * far.abs());
        if setup.fluids.liquid.has_carrier || setup.fluids.gas.has_carrier {
            return at(root(low, high, |at| self.latent_flux(&self.fluxes(at)) - heating(at)));
        }
        // Between a liquid and its own vapour, only heat limits the flux.
        let liquid = self.fractions(Phase::Liquid);
        let boiling = root(low, high, |at| {
            self.mixture.equilibrium_gas(at, liquid).iter().sum::<f64>() - 1.0
        });
        let vapour = self.mixture.equilibrium_gas(boiling, liquid);
        let flux = heating(boiling) / self.latent_flux(&vapour);
        (boiling, vapour.iter().map(|share| share * flux).collect())
    }

    /// In a short step both films are as thick as a cell, and the gain does not depend on its size.
    fn lag_gain(&self) -> Option<f64> {
        let setup = self.outlook.setup;
        let species = PerPhase::from_fn(|phase| {
            let film = |(one, &value): (&Species, _)| closure::Film {
                value,
                conductance: setup.fluids[phase].density * one.diffusivity[phase].unwrap_or(0.0),
            };
            setup.species.iter().zip(self.fractions(phase)).map(film).collect()
        });
        let heat = PerPhase::from_fn(|phase| closure::Film {
            value: self.states[phase][TEMPERATURE],
            conductance: setup.fluids[phase].conductivity,
        });
        let films = Surroundings { species, heat: setup.model.heat.then_some(heat), local: None };
        self.mixture.lag_gain(&films, heat.liquid.value)
    }

    fn liquid_changes(&self, fluxes: &[f64]) -> Vec<(Vec<f64>, f64)> {
        let (setup, radius) = (self.outlook.setup, 0.5 * self.outlook.length);
        let (liquid, total) = (&setup.fluids.liquid, fluxes.iter().sum::<f64>());
        let mut changes = Vec::new();
        if setup.model.heat {
            let cooling = -self.latent_flux(fluxes) * radius / liquid.conductivity;
            changes.push((vec![cooling], self.outlook.thermal_diffusivity(Phase::Liquid)));
        }
        if let Some(diffusivity) = self.diffusivity(0, Phase::Liquid) {
            let enrichment = |(own, flux): (&f64, &f64)| {
                (total * own - flux) * radius / (liquid.density * diffusivity)
            };
            let by_mass: Vec<_> =
                self.fractions(Phase::Liquid).iter().zip(fluxes).map(enrichment).collect();
            // Mole fractions move about as far as mass fractions.
            changes.push(([&[0.0], &by_mass[..], &by_mass[..]].concat(), diffusivity));
        }
        changes
    }
}
