//! Which gas is in equilibrium with a liquid (Zhao, Zhang & Ni, section 2.3).
//!
//! With X a mole fraction, Y a mass fraction and p a partial pressure, a volatile species follows
//! one of
//!
//! ```text
//! p = γ X_liquid p_sat,   log10(p_sat / bar) = a - b / (T + c)      Raoult, with Antoine's p_sat
//! p = H(T) X_liquid                                                 Henry, by pressure
//! ρ_liquid Y_liquid = H(T) ρ_gas Y_gas                              Henry, by concentration
//! ```
//!
//! The closure takes each as the ratio K = Y_gas / Y_liquid.

use std::f64::consts::LN_10;

use smallvec::{SmallVec, smallvec};

use crate::base::formula::Formula;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::{Activity, Equilibrium, Setup, Vapour};
use crate::operators::thermo::mixture::{Mixture, PerSpecies};

/// J/(mol K).
pub const GAS_CONSTANT: f64 = 8.314_462_618_153_24;
/// Antoine's coefficients give a pressure in bar.
const BAR: f64 = 1e5;
/// A chosen limit on the fixed-point iteration for a dissolved composition.
const MAX_SUBSTITUTIONS: usize = 500;

/// The relative change at which that iteration ends, a few hundred times round-off.
const SETTLED: f64 = 1e-13;

/// What equilibrium depends on at one point, besides the temperature and the composition.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Ambient {
    pub densities: PerPhase<f64>,
    /// The gas's pressure over the case's.
    pub compression: f64,
}

/// The sum of the partial pressures of the species that follow Raoult's law. A liquid boils where
/// this exceeds the pressure.
pub fn bubble_point_pressure(
    setup: &Setup,
    temperature: f64,
    liquid_mass_fractions: &[f64],
) -> f64 {
    let mixture = Mixture::new(setup);
    let mut moles: PerSpecies = smallvec![0.0; setup.species.len()];
    let mut volatilities = moles.clone();
    mixture.write_mole_fractions(Phase::Liquid, liquid_mass_fractions, &mut moles);
    mixture.write_volatilities(temperature, liquid_mass_fractions, &moles, &mut volatilities);
    (0..moles.len())
        .filter(|&k| matches!(setup.species[k].equilibrium, Equilibrium::Raoult { .. }))
        .map(|k| volatilities[k] * moles[k])
        .sum()
}

impl Mixture {
    /// The gas mass fractions in equilibrium with a liquid. They sum to one at its bubble point.
    pub fn equilibrium_gas(&self, temperature: f64, liquid: &[f64]) -> PerSpecies {
        let ratios = self.equilibrium_ratios(temperature, liquid);
        ratios.iter().zip(liquid).map(|(ratio, liquid)| ratio * liquid).collect()
    }

    /// K = Y_gas / Y_liquid for each species, finite also for one that the liquid lacks.
    pub fn equilibrium_ratios(&self, temperature: f64, liquid: &[f64]) -> PerSpecies {
        self.local_ratios(None, temperature, liquid)
    }

    /// The same, where densities or the pressure are not the mixture's constants.
    pub(super) fn local_ratios(
        &self,
        ambient: Option<Ambient>,
        temperature: f64,
        liquid: &[f64],
    ) -> PerSpecies {
        let mut ratios: PerSpecies = smallvec![0.0; liquid.len()];
        self.write_ratios(ambient, temperature, liquid, None, &mut ratios);
        ratios
    }

    /// The solution in a carrier that is in equilibrium with a gas, found from a first guess.
    /// Non-volatile species keep their guessed fractions.
    pub(super) fn equilibrium_liquid(
        &self,
        ambient: Option<Ambient>,
        temperature: f64,
        gas: &[f64],
        guess: &[f64],
    ) -> Option<PerSpecies> {
        let mut liquid = PerSpecies::from_slice(guess);
        let mut ratios = liquid.clone();
        let gas_moles = self.write_mole_fractions(Phase::Gas, gas, &mut ratios);
        for _ in 0..MAX_SUBSTITUTIONS {
            self.write_ratios(ambient, temperature, &liquid, Some(gas_moles), &mut ratios);
            let mut has_settled = true;
            for k in (0..gas.len()).filter(|&k| self.is_present(k, Phase::Gas)) {
                let next = gas[k] / ratios[k];
                has_settled &= (next - liquid[k]).abs() <= SETTLED * next.abs();
                liquid[k] = next;
            }
            if has_settled {
                return Some(liquid);
            }
        }
        None
    }

    /// `gas_moles` is the gas's moles per mass, where its composition is already known.
    pub(super) fn write_ratios(
        &self,
        ambient: Option<Ambient>,
        temperature: f64,
        liquid: &[f64],
        gas_moles: Option<f64>,
        ratios: &mut [f64],
    ) {
        let densities = ambient.map_or(self.fluids.map(|fluid| fluid.density), |own| own.densities);
        let pressure = self.pressure * ambient.map_or(1.0, |own| own.compression);
        let moles = &mut PerSpecies::from_elem(0.0, liquid.len())[..];
        let by_pressure = |k: usize| sets_pressure(&self.species[k].equilibrium);
        let any_by_pressure = (0..liquid.len()).any(by_pressure);
        let mut liquid_moles = 0.0;
        if any_by_pressure {
            liquid_moles = self.write_mole_fractions(Phase::Liquid, liquid, moles);
            self.write_volatilities(temperature, liquid, moles, ratios);
        }
        for (species, ratio) in self.species.iter().zip(&mut *ratios) {
            match &species.equilibrium {
                Equilibrium::Henry(solubility) => {
                    *ratio = densities.liquid / (densities.gas * solubility.eval(&[temperature]));
                }
                Equilibrium::NonVolatile => *ratio = 0.0,
                _ => {}
            }
        }
        if !any_by_pressure {
            return;
        }

        // Y_gas = M p n_gas / P and X_liquid = Y_liquid / (M n_liquid), n being moles per mass.
        let gas_moles_per_pressure = match self.vapour {
            Vapour::Concentration => 1.0 / (GAS_CONSTANT * temperature * densities.gas),
            Vapour::MoleFraction => {
                gas_moles.unwrap_or_else(|| self.gas_moles(pressure, liquid, moles, ratios))
                    / pressure
            }
        };
        let factor = gas_moles_per_pressure / liquid_moles;
        (0..liquid.len()).filter(|&k| by_pressure(k)).for_each(|k| ratios[k] *= factor);
    }

    /// Moles per mass of a gas in which some species have known mole fractions, the others known
    /// mass fractions, and the carrier is the rest. `laws` holds p / X_liquid for the first kind
    /// and Y_gas / Y_liquid for the second.
    fn gas_moles(&self, pressure: f64, liquid: &[f64], liquid_moles: &[f64], laws: &[f64]) -> f64 {
        let per_mass = &self.moles_per_mass.gas;
        let lightest = per_mass.iter().copied().fold(0.0, f64::max);
        // With no carrier there is no rest at the bubble point, so any molar mass serves for it.
        // The lightest keeps the result positive away from that point.
        let rest =
            if self.fluids.gas.has_carrier { self.carrier_moles_per_mass.gas } else { lightest };
        let (mut moles, mut mass) = (rest, 1.0);
        for (k, species) in self.species.iter().enumerate() {
            if sets_pressure(&species.equilibrium) {
                mass += laws[k] * liquid_moles[k] / pressure * (rest / per_mass[k] - 1.0);
            } else {
                moles += laws[k] * liquid[k] * (per_mass[k] - rest);
            }
        }
        // Only a trial state far above the bubble point meets these floors, which keep it positive.
        let heaviest = per_mass.iter().copied().filter(|&n| n > 0.0).fold(rest, f64::min);
        moles.max(0.5 * heaviest) / mass.max(0.5 * (rest / lightest).min(1.0))
    }

    /// Partial pressure over liquid mole fraction, for the species whose law sets a pressure.
    fn write_volatilities(&self, temperature: f64, mass: &[f64], moles: &[f64], out: &mut [f64]) {
        if let Some(unifac) = &self.unifac {
            unifac.log_activity_coefficients(temperature, moles, out);
        }
        for (species, out) in self.species.iter().zip(out) {
            *out = match &species.equilibrium {
                Equilibrium::Raoult { a, b, c } => {
                    // Antoine's pressure falls to zero at its pole, and means nothing below it.
                    let log_saturation = LN_10 * (a - b / (temperature + c).max(0.0));
                    BAR * match &species.activity {
                        Activity::Ideal => log_saturation.exp(),
                        Activity::Unifac(_) => (log_saturation + *out).exp(),
                        Activity::Given(formula) => {
                            log_saturation.exp() * given_activity(formula, temperature, mass, moles)
                        }
                    }
                }
                Equilibrium::HenryPressure(constant) => constant.eval(&[temperature]),
                Equilibrium::Henry(_) | Equilibrium::NonVolatile => 0.0,
            };
        }
    }
}

fn sets_pressure(law: &Equilibrium) -> bool {
    matches!(law, Equilibrium::Raoult { .. } | Equilibrium::HenryPressure(_))
}

/// A fit holds only for real compositions, so an overshoot takes the nearest one's value.
fn given_activity(formula: &Formula, temperature: f64, mass: &[f64], moles: &[f64]) -> f64 {
    let mut variables: SmallVec<[f64; 17]> = smallvec![temperature];
    variables.extend(mass.iter().chain(moles).map(|fraction| fraction.clamp(0.0, 1.0)));
    formula.eval(&variables)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::setup::Basis;
    use crate::operators::thermo::examples::{ethanol_isooctane, heptane_drop, root, soda};

    #[test]
    fn ethanol_and_isooctane_have_their_azeotrope() {
        let setup = ethanol_isooctane();
        let mixture = Mixture::new(&setup);
        let liquid = |x| mixture.mass_fractions(Phase::Liquid, Basis::MoleFraction, &[x, 1.0 - x]);
        let boiling_point =
            |x| root(300.0, 400.0, |t| bubble_point_pressure(&setup, t, &liquid(x)) - BAR);
        let enrichment = |x| mixture.equilibrium_ratios(boiling_point(x), &liquid(x))[0] - 1.0;
        let azeotrope = root(0.3, 0.9, enrichment);
        assert!((azeotrope - 0.629).abs() < 5e-4, "{azeotrope}");
        assert!((boiling_point(azeotrope) - 343.62).abs() < 5e-3);
    }

    #[test]
    fn both_forms_of_vapour_follow_their_definitions() {
        let mut setup = heptane_drop();
        let pressure = BAR * 10f64.powf(4.02832 - 1268.636 / (400.0 - 56.199));
        assert!((bubble_point_pressure(&setup, 400.0, &[1.0]) / pressure - 1.0).abs() < 1e-14);

        let mass = pressure * 0.1002;
        let by_moles = mass / (mass + (setup.pressure - pressure) * 0.029);
        let by_concentration = mass / (GAS_CONSTANT * 400.0 * 17.51);
        for (vapour, expected) in
            [(Vapour::MoleFraction, by_moles), (Vapour::Concentration, by_concentration)]
        {
            setup.model.vapour = vapour;
            let found = Mixture::new(&setup).equilibrium_gas(400.0, &[1.0])[0];
            assert!((found - expected).abs() < 1e-14, "{vapour:?}");
        }
    }

    #[test]
    fn each_species_keeps_its_own_law_in_a_mix_of_laws() {
        let setup = soda();
        let mixture = Mixture::new(&setup);
        let liquid = [0.9, 2e-4, 1e-6, 0.099799];
        let gas = mixture.equilibrium_gas(330.0, &liquid);
        let x = mixture.mole_fractions(Phase::Liquid, &liquid).unwrap();
        let y = mixture.mole_fractions(Phase::Gas, &gas).unwrap();
        let ratios = [
            y[0] * setup.pressure / bubble_point_pressure(&setup, 330.0, &liquid),
            0.827 * 1.2 * gas[1] / (1000.0 * liquid[1]),
            y[2] * setup.pressure / (4.4e9 * x[2]),
        ];
        assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 1e-14), "{ratios:?}");
        assert_eq!(gas[3], 0.0);
    }
}
