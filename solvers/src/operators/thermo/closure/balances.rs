//! The interface conditions as residuals of the fewest unknowns.
//!
//! The unknowns are the liquid's mass fractions, ṁ and, with heat, T. A liquid with no carrier has
//! one fraction fewer, as its main species is one minus the others. Each unknown has its equation,
//! signed so that the Jacobian's determinant is positive at a stable root.

use std::ops::{Add, Mul, Sub};

use smallvec::{SmallVec, smallvec};

use super::surroundings::{Film, Local, Surroundings};
use crate::base::phase::{PerPhase, Phase};
use crate::operators::thermo::mixture::{Counterflow, Mixture, PerSpecies};

/// A mass fraction below this is converged in absolute terms, not relative to itself.
const TRACE: f64 = 1e-12;
/// About d ln p / d ln T of a vapour: temperature must be this much more exact than a fraction.
const TEMPERATURE_SENSITIVITY: f64 = 16.0;

/// A sum, with the size of its terms. Their ratio tells convergence in any units.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum {
    pub value: f64,
    pub size: f64,
}

impl Sum {
    fn of(value: f64) -> Self {
        Self { value, size: value.abs() }
    }

    fn through(film: Film, interfacial: f64) -> Self {
        (Self::of(interfacial) - Self::of(film.value)) * film.conductance
    }
}

impl Add for Sum {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, size: self.size + other.size }
    }
}

impl Sub for Sum {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul<f64> for Sum {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { value: self.value * factor, size: self.size * factor.abs() }
    }
}

/// Values of the unknowns, with the equilibrium ratios K that belong to them.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Trial {
    pub temperature: f64,
    pub mass_flux: f64,
    pub liquid: PerSpecies,
    pub ratios: PerSpecies,
}

impl Trial {
    pub fn gas(&self) -> impl Iterator<Item = f64> {
        self.ratios.iter().zip(&self.liquid).map(|(ratio, liquid)| ratio * liquid)
    }

    pub fn gas_total(&self) -> f64 {
        self.gas().sum()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unknown {
    Fraction(usize),
    MassFlux,
    Temperature,
}

pub struct Balances {
    pub residuals: SmallVec<[Sum; 6]>,
    /// Each ṁ_k, weighted to the side that resists it more, where less is lost to cancellation.
    pub partials: SmallVec<[Sum; 4]>,
}

impl Balances {
    pub fn new(problem: &Problem) -> Self {
        Self {
            residuals: SmallVec::from_elem(Sum::default(), problem.unknowns()),
            partials: SmallVec::from_elem(Sum::default(), problem.mixture.species.len()),
        }
    }

    /// The largest relative residual; infinite if one is not a number.
    pub fn error(&self) -> f64 {
        self.residuals.iter().fold(0.0, |worst, residual| {
            let error = residual.value.abs() / (residual.size + f64::MIN_POSITIVE);
            if error.is_nan() { f64::INFINITY } else { error.max(worst) }
        })
    }
}

/// Diffusion into one phase.
struct Side<'a> {
    films: &'a [Film],
    counterflow: Counterflow,
    /// The largest among the species that diffuse by their own gradient.
    top_conductance: f64,
}

impl Side<'_> {
    fn conductance(&self, species: usize) -> f64 {
        if self.counterflow == Counterflow::Species(species) {
            self.top_conductance
        } else {
            self.films[species].conductance
        }
    }

    /// By Fick's law alone.
    #[inline(always)]
    fn own_flux(&self, species: usize, fraction: f64) -> Sum {
        if self.counterflow == Counterflow::Species(species) {
            return Sum::default();
        }
        Sum::through(self.films[species], fraction)
    }

    /// `net` is the sum of all the species' own fluxes.
    #[inline(always)]
    fn flux(&self, species: usize, fraction: f64, net: Sum) -> Sum {
        match self.counterflow {
            Counterflow::Species(balancing) if balancing == species => net * -1.0,
            Counterflow::Shared => self.own_flux(species, fraction) - net * fraction,
            _ => self.own_flux(species, fraction),
        }
    }
}

pub struct Problem<'a> {
    pub mixture: &'a Mixture,
    pub heat: Option<PerPhase<Film>>,
    /// Multiplies every K. It differs from one only on the way to a root.
    pub volatility: f64,
    local: Option<&'a Local>,
    sides: PerPhase<Side<'a>>,
}

impl<'a> Problem<'a> {
    pub fn new(mixture: &'a Mixture, surroundings: &'a Surroundings) -> Self {
        let sides = PerPhase::from_fn(|phase| {
            let (films, counterflow) =
                (&surroundings.species[phase][..], mixture.counterflow[phase]);
            let top_conductance = (0..mixture.species.len())
                .filter(|&k| mixture.is_present(k, phase) && counterflow != Counterflow::Species(k))
                .fold(0.0, |top, k| films[k].conductance.max(top));
            Side { films, counterflow, top_conductance }
        });
        Self {
            mixture,
            heat: surroundings.heat,
            volatility: 1.0,
            local: surroundings.local.as_ref(),
            sides,
        }
    }

    fn has_carrier(&self, phase: Phase) -> bool {
        self.sides[phase].counterflow == Counterflow::Carrier
    }

    fn free_fractions(&self) -> usize {
        self.mixture.species.len() - usize::from(!self.has_carrier(Phase::Liquid))
    }

    pub fn unknowns(&self) -> usize {
        self.free_fractions() + 1 + usize::from(self.heat.is_some())
    }

    pub fn unknown(&self, index: usize, main: usize) -> Unknown {
        let skips_main = !self.has_carrier(Phase::Liquid) && index >= main;
        match index.checked_sub(self.free_fractions()) {
            None => Unknown::Fraction(index + usize::from(skips_main)),
            Some(0) => Unknown::MassFlux,
            Some(_) => Unknown::Temperature,
        }
    }

    /// The most plentiful species of the phase that has no carrier, the liquid if neither has.
    pub fn main_species(&self, trial: &Trial) -> usize {
        let in_gas = self.has_carrier(Phase::Liquid);
        let amount = |k: usize| trial.liquid[k] * if in_gas { trial.ratios[k] } else { 1.0 };
        (0..trial.liquid.len()).max_by(|&a, &b| amount(a).total_cmp(&amount(b))).unwrap_or(0)
    }

    /// A mass flux at which convection rivals the fastest diffusion.
    pub fn flux_scale(&self) -> f64 {
        self.sides.liquid.top_conductance + self.sides.gas.top_conductance
    }

    /// A trial with no flux.
    pub fn trial(&self, temperature: f64, liquid: &[f64]) -> Trial {
        let ratios = smallvec![1.0; liquid.len()];
        let mut trial = Trial { temperature, mass_flux: 0.0, liquid: liquid.into(), ratios };
        self.equilibrate(self.main_species(&trial), &mut trial);
        trial
    }

    /// Brings what depends on the unknowns up to date.
    pub fn equilibrate(&self, main: usize, trial: &mut Trial) {
        let (liquid, ratios) = (&mut trial.liquid[..], &mut trial.ratios[..]);
        if !self.has_carrier(Phase::Liquid) {
            liquid[main] = 0.0;
            liquid[main] = 1.0 - liquid.iter().sum::<f64>();
        }
        let ambient = self.local.map(Local::ambient);
        self.mixture.write_ratios(ambient, trial.temperature, liquid, None, ratios);
        ratios.iter_mut().for_each(|ratio| *ratio *= self.volatility);
    }

    #[inline(always)]
    fn net_fluxes(&self, liquid: &[f64], ratios: &[f64]) -> PerPhase<Sum> {
        let mut net = PerPhase::<Sum>::default();
        for (k, (&fraction, ratio)) in liquid.iter().zip(ratios).enumerate() {
            net.liquid = net.liquid + self.sides.liquid.own_flux(k, fraction);
            if self.mixture.is_present(k, Phase::Gas) {
                net.gas = net.gas + self.sides.gas.own_flux(k, ratio * fraction);
            }
        }
        net
    }

    pub fn evaluate(&self, main: usize, trial: &Trial, balances: &mut Balances) {
        let (liquid, ratios) = (&trial.liquid[..], &trial.ratios[..]);
        let (residuals, partials) = (&mut balances.residuals[..], &mut balances.partials[..]);
        let carriers = PerPhase::from_fn(|phase| self.has_carrier(phase));
        let net = self.net_fluxes(liquid, ratios);
        let mass_flux = Sum::of(trial.mass_flux);

        let mut totals = PerPhase::<Sum>::default();
        let [mut total, mut latent, mut gas_total, mut main_gain] = [Sum::default(); 4];
        let mut row = 0;
        for k in 0..self.mixture.species.len() {
            let arriving = mass_flux * liquid[k] - self.sides.liquid.flux(k, liquid[k], net.liquid);
            let mut conductance = self.sides.liquid.conductance(k);
            let mut leaving = Sum::default();
            if self.mixture.is_present(k, Phase::Gas) {
                let gas = ratios[k] * liquid[k];
                leaving = mass_flux * gas + self.sides.gas.flux(k, gas, net.gas);
                let through_gas = ratios[k].abs() * self.sides.gas.conductance(k);
                conductance += through_gas;
                let weight = if conductance > 0.0 { through_gas / conductance } else { 1.0 };
                partials[k] = arriving * weight + leaving * (1.0 - weight);
                total = total + partials[k];
                latent = latent + partials[k] * self.mixture.latent_heat(self.local, k);
                gas_total = gas_total + Sum::of(gas);
            }
            totals = PerPhase { liquid: totals.liquid + arriving, gas: totals.gas + leaving };
            if carriers.liquid || k != main {
                let floor = TRACE * conductance / ratios[k].max(1.0);
                residuals[row] = leaving - arriving + Sum { value: 0.0, size: floor };
                row += 1;
            } else {
                main_gain = arriving - leaving;
            }
        }

        // The total balance stands in for the main species'. It is free of the diffusion in the
        // phase with no carrier, which cancels in the sum and may dwarf ṁ.
        let floor = Sum { value: 0.0, size: TRACE * TRACE * self.flux_scale() };
        residuals[row] = match (carriers.liquid, carriers.gas) {
            (true, true) => mass_flux - total + floor,
            (false, true) => {
                // Where it is the gas's diffusion that dwarfs ṁ, the species' own is the sharper.
                let weight =
                    self.sides.liquid.top_conductance / self.flux_scale().max(f64::MIN_POSITIVE);
                (mass_flux - totals.gas) * weight + main_gain * (1.0 - weight) + floor
            }
            (_, false) => Sum::of(1.0) - gas_total,
        };
        if carriers.liquid && !carriers.gas {
            residuals[main] = mass_flux - totals.liquid;
        }
        if let Some(films) = self.heat {
            let mut conduction = Sum::through(films.liquid, trial.temperature)
                + Sum::through(films.gas, trial.temperature);
            conduction.size /= TEMPERATURE_SENSITIVITY;
            residuals[row + 1] = conduction + latent;
        }
    }

    /// The equations have further roots, where suction outruns diffusion and a fraction turns
    /// negative though the films supply it. A negative film value excuses a negative fraction.
    pub fn is_physical(&self, trial: &Trial) -> bool {
        const NEGLIGIBLE: f64 = 1e-9;
        let (liquid, ratios) = (&trial.liquid[..], &trial.ratios[..]);
        let inflow = |phase: Phase| -phase.outward() * trial.mass_flux;

        let totals = PerPhase { liquid: liquid.iter().sum(), gas: trial.gas_total() };
        let has_negative_carrier = |phase: Phase| {
            let mut present = (0..liquid.len()).filter(|&k| self.mixture.is_present(k, phase));
            self.has_carrier(phase)
                && totals[phase] > 1.0 + NEGLIGIBLE
                && present.any(|k| self.sides[phase].conductance(k) + inflow(phase) < 0.0)
        };
        let is_negative = |k: usize| {
            let removal = |phase: Phase| {
                let side = &self.sides[phase];
                let net = self.net_fluxes(liquid, ratios)[phase].value;
                let shared = if side.counterflow == Counterflow::Shared { net } else { 0.0 };
                side.conductance(k) + inflow(phase) - shared
            };
            liquid[k] * ratios[k].max(1.0) < -NEGLIGIBLE
                && removal(Phase::Liquid) + ratios[k] * removal(Phase::Gas) < 0.0
        };
        !Phase::BOTH.into_iter().any(has_negative_carrier) && !(0..liquid.len()).any(is_negative)
    }
}
