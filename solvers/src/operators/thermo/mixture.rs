//! The species of a problem, and conversions between ways to state a composition.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::{Activity, Basis, Equilibrium, Fluid, Setup, Species, Vapour};
use crate::base::unifac::Unifac;

pub type PerSpecies = SmallVec<[f64; 4]>;

/// What makes the diffusive fluxes of a phase sum to zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Counterflow {
    Carrier,
    /// This species takes minus the sum of the others' fluxes.
    Species(usize),
    /// Each species gives up its mass fraction of the sum.
    Shared,
}

impl Counterflow {
    fn of(setup: &Setup, phase: Phase) -> Self {
        let present = || (0..setup.species.len()).filter(|&k| lives_in(&setup.species[k], phase));
        let is_pure = present().count() == 1;
        if setup.fluids[phase].has_carrier {
            return Self::Carrier;
        }
        present()
            .find(|&k| is_pure || setup.species[k].diffusivity[phase].is_none())
            .map_or(Self::Shared, Self::Species)
    }
}

#[derive(Clone, Debug)]
pub struct Mixture {
    pub(super) species: Vec<Species>,
    pub(super) fluids: PerPhase<Fluid>,
    pub(super) counterflow: PerPhase<Counterflow>,
    pub(super) ambient: Phase,
    pub(super) pressure: f64,
    pub(super) vapour: Vapour,
    pub(super) unifac: Option<Arc<Unifac>>,
    /// 1/M of each species: zero where it is absent, NaN where unknown.
    pub(super) moles_per_mass: PerPhase<Vec<f64>>,
    /// Likewise for the carriers.
    pub(super) carrier_moles_per_mass: PerPhase<f64>,
}

impl Mixture {
    pub fn new(setup: &Setup) -> Self {
        let reciprocal = |is_present: bool, molar_mass: Option<f64>| {
            if is_present { molar_mass.map_or(f64::NAN, f64::recip) } else { 0.0 }
        };
        let moles_per_mass = PerPhase::from_fn(|phase| {
            let species = setup.species.iter();
            species.map(|one| reciprocal(lives_in(one, phase), one.molar_mass)).collect()
        });
        let unifac = setup.species.iter().find_map(|species| match &species.activity {
            Activity::Unifac(model) => Some(model.clone()),
            _ => None,
        });
        Self {
            species: setup.species.clone(),
            fluids: setup.fluids.clone(),
            counterflow: PerPhase::from_fn(|phase| Counterflow::of(setup, phase)),
            ambient: setup.initial.body.other(),
            pressure: setup.pressure,
            vapour: setup.model.vapour,
            unifac,
            moles_per_mass,
            carrier_moles_per_mass: setup
                .fluids
                .map(|fluid| reciprocal(fluid.has_carrier, fluid.carrier_molar_mass)),
        }
    }

    /// The phase with a carrier; the ambient one if both have one.
    pub fn continuous_phase(&self) -> Option<Phase> {
        [self.ambient, self.ambient.other()]
            .into_iter()
            .find(|&phase| self.fluids[phase].has_carrier)
    }

    /// A non-volatile species is absent from the gas. All others live in both phases.
    pub fn is_present(&self, species: usize, phase: Phase) -> bool {
        lives_in(&self.species[species], phase)
    }

    /// Shares of all the phase's moles, the carrier's included. `None` if a molar mass is unknown.
    pub fn mole_fractions(&self, phase: Phase, mass_fractions: &[f64]) -> Option<PerSpecies> {
        let mut fractions: PerSpecies = smallvec![0.0; mass_fractions.len()];
        let moles = self.write_mole_fractions(phase, mass_fractions, &mut fractions);
        (!moles.is_nan()).then_some(fractions)
    }

    /// Returns the moles in a unit mass of the phase.
    pub fn write_mole_fractions(&self, phase: Phase, mass: &[f64], out: &mut [f64]) -> f64 {
        let mut moles = (1.0 - mass.iter().sum::<f64>()) * self.carrier_moles_per_mass[phase];
        for ((out, mass), per_mass) in out.iter_mut().zip(mass).zip(&self.moles_per_mass[phase]) {
            *out = mass * per_mass;
            moles += *out;
        }
        if moles != 0.0 {
            out.iter_mut().for_each(|out| *out /= moles);
        }
        moles
    }

    /// Converts a composition. Mole fractions need the molar masses, and give NaN without them.
    pub fn mass_fractions(&self, phase: Phase, basis: Basis, values: &[f64]) -> PerSpecies {
        let fluid = &self.fluids[phase];
        match basis {
            Basis::MassFraction => values.into(),
            Basis::Concentration => values.iter().map(|value| value / fluid.density).collect(),
            Basis::MoleFraction => {
                let mass = |moles: f64, molar_mass: Option<f64>| {
                    if moles == 0.0 { 0.0 } else { moles * molar_mass.unwrap_or(f64::NAN) }
                };
                let masses =
                    values.iter().zip(&self.species).map(|(&x, one)| mass(x, one.molar_mass));
                let mut total: f64 = masses.clone().sum();
                if total == 0.0 {
                    return masses.collect();
                }
                if fluid.has_carrier {
                    total += mass(1.0 - values.iter().sum::<f64>(), fluid.carrier_molar_mass);
                }
                masses.map(|mass| mass / total).collect()
            }
        }
    }
}

fn lives_in(species: &Species, phase: Phase) -> bool {
    phase == Phase::Liquid || !matches!(species.equilibrium, Equilibrium::NonVolatile)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::operators::thermo::examples::{co2_bubble, heptane_drop, water_glycerol};

    #[test]
    fn the_carrier_counts_in_mole_fractions() {
        let mixture = Mixture::new(&heptane_drop());
        let moles = mixture.mole_fractions(Phase::Gas, &[0.5]).unwrap();
        assert!((moles[0] - 0.029 / (0.029 + 0.1002)).abs() < 1e-15);
        let back = mixture.mass_fractions(Phase::Gas, Basis::MoleFraction, &moles);
        assert!((back[0] - 0.5).abs() < 1e-15);
        assert_eq!(mixture.mass_fractions(Phase::Gas, Basis::Concentration, &[17.51])[0], 1.0);
    }

    #[test]
    fn mole_fractions_need_the_molar_masses_of_their_own_phase_only() {
        let bubble = Mixture::new(&co2_bubble());
        assert_eq!(bubble.mole_fractions(Phase::Liquid, &[1e-3, 0.0, 0.0]), None);
        assert_eq!(bubble.mole_fractions(Phase::Gas, &[1.0, 0.0, 0.0]).unwrap()[0], 1.0);

        let mut setup = water_glycerol();
        setup.species[1].molar_mass = None;
        let drop = Mixture::new(&setup);
        assert!(drop.is_present(1, Phase::Liquid) && !drop.is_present(1, Phase::Gas));
        assert!(drop.mole_fractions(Phase::Gas, &[0.01, 0.0]).is_some());
    }
}
