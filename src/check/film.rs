//! The film model of steady transfer: how fast a body changes its size, and how far it cools.
//!
//! A species with the equilibrium ratio K crosses a film on each side of the interface. Its mass
//! flux from liquid to gas is
//!
//! ```text
//! j = (K Y_liquid - Y_gas) / (K r_liquid + r_gas / b),    r = δ / (ρ D)
//! ```
//!
//! where δ is a boundary layer's depth and b is the gain by Stefan flow. The interface has the
//! temperature at which conduction through the ambient film supplies the latent heat.

use stilla_solvers::operators::thermo::closure::{self, Surroundings};
use stilla_solvers::operators::thermo::mixture::Mixture;
use stilla_solvers::phase::{PerPhase, Phase};
use stilla_solvers::property::TEMPERATURE;
use stilla_solvers::setup::{Side, Species, WallHeat};

use super::bisection::root;
use super::body::box_volume;
use super::boundary_layer;
use super::outlook::{Cooling, Film, LiquidChange, Outlook};
use crate::case::is_volatile;

/// A chosen floor on the carrier's share of the gas, which keeps Stefan flow finite at boiling.
const LEAST_INERT_SHARE: f64 = 1e-6;
/// The interface's temperature is sought this far below and above the ambient one, as shares of
/// it. The bracket is a choice. It is wider below, as a drop in a furnace stays far colder.
const MOST_COOLING: f64 = 0.6;
const MOST_WARMING: f64 = 0.3;

/// The interface's temperature, and each species' mass flux from liquid to gas.
struct Transfer {
    temperature: f64,
    fluxes: Vec<f64>,
}

struct Balance<'a> {
    outlook: &'a Outlook<'a>,
    mixture: Mixture,
    states: PerPhase<Vec<f64>>,
}

/// `None` where no mass moves the interface.
pub fn estimate(outlook: &Outlook) -> Option<Film> {
    let setup = outlook.setup;
    let transfers = !outlook.bodies.is_empty() && setup.species.iter().any(is_volatile);
    if !(transfers && setup.model.volume_change) {
        return None;
    }
    let states = PerPhase::from_fn(|phase| outlook.typical_state(phase));
    let balance = Balance { outlook, mixture: Mixture::new(setup), states };
    let Transfer { temperature, fluxes } = balance.solve();
    let body = setup.initial.body;
    let stays = |(species, fraction)| !is_volatile(species) && fraction > &0.0;
    let has_residue = setup.species.iter().zip(balance.fractions(body)).any(stays);
    // What a bubble takes in from the liquid is slow to dissolve again.
    let has_residue = has_residue || body == Phase::Gas && fluxes.iter().any(|&flux| flux > 0.0);
    let recession = body.outward() * fluxes.iter().sum::<f64>() / setup.fluids[body].density;
    recession.is_finite().then(|| Film {
        temperature,
        recession,
        leaves_nothing: !setup.fluids[body].has_carrier
            && !has_residue
            && !balance.saturates_box(temperature),
        buoyant_share: balance.buoyant_share(),
        cooling: balance.cooling(temperature, &fluxes),
        liquid_changes: balance.liquid_changes(&fluxes),
        lag_gain: balance.lag_gain(),
    })
}

impl Balance<'_> {
    fn fractions(&self, phase: Phase) -> &[f64] {
        &self.states[phase][TEMPERATURE + 1..][..self.outlook.setup.species.len()]
    }

    /// A species that is given no diffusivity takes the largest of the others.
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
        let inert = [1.0 - saturated, 1.0 - gas.iter().sum::<f64>()]
            .map(|share| share.max(LEAST_INERT_SHARE));
        let blowing = (inert[1] / inert[0]).ln() / (inert[1] - inert[0]);
        let blowing = if fluids.liquid.has_carrier || !blowing.is_finite() { 1.0 } else { blowing };
        let resistance = |index, phase: Phase| {
            let counts =
                fluids[phase].has_carrier || phase == Phase::Liquid && !fluids.gas.has_carrier;
            let of = |own| {
                boundary_layer::depth(self.outlook, phase, own) / (fluids[phase].density * own)
            };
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

    /// Whether the box is closed, and what surrounds the round bodies is saturated before they are gone.
    fn saturates_box(&self, temperature: f64) -> bool {
        let (outlook, setup, ambient) = (self.outlook, self.outlook.setup, self.outlook.ambient());
        let is_passable = |side: &Side| matches!(side, Side::Open | Side::Inflow { .. });
        if setup.far_field.is_some()
            || setup.sides.as_flattened().iter().any(is_passable)
            || !setup.fluids[ambient].has_carrier
        {
            return false;
        }
        let (liquid, gas) = (self.fractions(Phase::Liquid), self.fractions(Phase::Gas));
        let ratios = self.mixture.equilibrium_ratios(temperature, liquid);
        let deficit = |index: usize| match ambient {
            Phase::Gas => ratios[index] * liquid[index] - gas[index],
            Phase::Liquid => gas[index] / ratios[index] - liquid[index],
        };
        let room: f64 = (0..liquid.len()).filter(|&index| ratios[index] > 0.0).map(deficit).sum();
        let held: f64 = outlook.bodies.iter().map(|body| body.volume(setup)).sum();
        room * setup.fluids[ambient].density * box_volume(setup)
            < held * setup.fluids[ambient.other()].density
    }

    /// What the first species' Sherwood number has beyond the two of a sphere at rest.
    fn buoyant_share(&self) -> f64 {
        let (outlook, ambient) = (self.outlook, self.outlook.ambient());
        let diffusivity = self.diffusivity(0, ambient).filter(|_| outlook.rise_speed > 0.0);
        diffusivity.map_or(0.0, |own| {
            1.0 - 2.0 * boundary_layer::depth(outlook, ambient, own) / outlook.length
        })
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

    /// Finds the interface's temperature, at which conduction supplies the latent heat.
    fn solve(&self) -> Transfer {
        let (outlook, setup) = (self.outlook, self.outlook.setup);
        let at = |temperature| Transfer { temperature, fluxes: self.fluxes(temperature) };
        if !setup.model.heat {
            return at(self.states.liquid[TEMPERATURE]);
        }
        let mut touched = outlook.bodies.iter().flat_map(|body| body.touched_sides(setup));
        let wall = touched.find_map(|side| match side {
            Side::Wall { heat: WallHeat::Temperature(wall), .. } => Some(*wall),
            _ => None,
        });
        let has_carrier = setup.fluids.liquid.has_carrier || setup.fluids.gas.has_carrier;
        if let Some(wall) = wall.filter(|_| has_carrier) {
            return at(wall);
        }
        let ambient = outlook.ambient();
        let depth = boundary_layer::depth(outlook, ambient, outlook.thermal_diffusivity(ambient));
        let far = self.states[ambient][TEMPERATURE];
        let heating =
            |temperature: f64| setup.fluids[ambient].conductivity * (far - temperature) / depth;
        let (low, high) = (far - MOST_COOLING * far.abs(), far + MOST_WARMING * far.abs());
        if has_carrier {
            return at(root(low, high, |at| self.latent_flux(&self.fluxes(at)) - heating(at)));
        }
        // Between a liquid and its own vapour, only heat limits the flux. A wall's passes through the body.
        let liquid = self.fractions(Phase::Liquid);
        let boiling = root(low, high, |at| {
            self.mixture.equilibrium_gas(at, liquid).iter().sum::<f64>() - 1.0
        });
        let vapour = self.mixture.equilibrium_gas(boiling, liquid);
        let thickness = outlook.bodies.iter().map(|body| body.thickness).fold(f64::MAX, f64::min);
        let conductance = setup.fluids[setup.initial.body].conductivity / thickness;
        let by_wall = wall.map_or(0.0, |wall| conductance * (wall - boiling));
        let flux = (heating(boiling) + by_wall) / self.latent_flux(&vapour);
        Transfer { temperature: boiling, fluxes: vapour.iter().map(|share| share * flux).collect() }
    }

    /// Towards the `steady` temperature and `fluxes`, by the latent heat in excess of theirs.
    fn cooling(&self, steady: f64, fluxes: &[f64]) -> Cooling {
        let (setup, first) = (self.outlook.setup, self.states.liquid[TEMPERATURE]);
        if setup.initial.body == Phase::Gas || !setup.fluids.gas.has_carrier || first == steady {
            return Cooling::default();
        }
        let (at_first, liquid) = (self.fluxes(first), &setup.fluids.liquid);
        let stored =
            liquid.density * liquid.heat_capacity * (first - steady) * self.outlook.length / 6.0;
        Cooling {
            fluxes: [at_first.iter().sum(), fluxes.iter().sum()],
            rate: ((self.latent_flux(&at_first) - self.latent_flux(fluxes)) / stored).abs(),
        }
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

    fn liquid_changes(&self, fluxes: &[f64]) -> Vec<LiquidChange> {
        let (setup, radius) = (self.outlook.setup, 0.5 * self.outlook.length);
        let (liquid, total) = (&setup.fluids.liquid, fluxes.iter().sum::<f64>());
        let mut changes = Vec::new();
        if setup.model.heat {
            let cooling = -self.latent_flux(fluxes) * radius / liquid.conductivity;
            let diffusivity = self.outlook.thermal_diffusivity(Phase::Liquid);
            changes.push(LiquidChange { amounts: vec![cooling], diffusivity });
        }
        if let Some(diffusivity) = self.diffusivity(0, Phase::Liquid) {
            let enrichment = |(own, flux): (&f64, &f64)| {
                (total * own - flux) * radius / (liquid.density * diffusivity)
            };
            let by_mass: Vec<_> =
                self.fractions(Phase::Liquid).iter().zip(fluxes).map(enrichment).collect();
            // Mole fractions move about as far as mass fractions.
            let amounts = [&[0.0], &by_mass[..], &by_mass[..]].concat();
            changes.push(LiquidChange { amounts, diffusivity });
        }
        changes
    }
}
