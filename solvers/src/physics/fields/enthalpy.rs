//! The enthalpy of a phase whose heat capacity varies with its temperature and composition.
//!
//! ```text
//! θ(T, Y) = T₀ + ∫ c_p(T', Y) / c_p,ref dT'        from T₀ to T
//! ```
//!
//! θ is the enthalpy per mass over the reference heat capacity, so it is T itself where that is
//! constant. Mixing has no heat at T₀, the phase's temperature at the start; where c_p is a mean by
//! mass, it has none at any temperature. The fields hold T, and are turned to θ for every operation
//! that must conserve.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::caloric::{Caloric, Polynomials};
use crate::base::phase::{PerPhase, Phase};
use crate::base::property::{Property, TEMPERATURE};
use crate::base::setup::Setup;
use crate::operators::thermo::mixture::{Mixture, PerSpecies};

/// The finite difference in a mass fraction. It is exact for a mean by mass, whatever its size.
const NUDGE: f64 = 1e-4;
/// Newton's last step, relative to the temperatures. What it leaves is that step's square.
const SETTLED: f64 = 1e-9;
/// Enough for bisection alone to get there.
const MOST_STEPS: usize = 100;

#[derive(Clone, Debug)]
pub struct Enthalpy {
    /// `None` for a constant heat capacity.
    laws: PerPhase<Option<Caloric>>,
    densities: PerPhase<f64>,
    /// T₀.
    datum: PerPhase<f64>,
}

/// θ about one state, as  c T + Σ a_k v_k + b,  where v_k is a species' field. Each of a_k, c and b
/// is `[w0, w1]` in  w0 + w1 T,  and they stand in that order.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tangent(pub SmallVec<[[f64; 2]; 6]>);

impl Tangent {
    pub fn weight(&self, index: usize, temperature: f64) -> f64 {
        self.0[index][0] + self.0[index][1] * temperature
    }

    /// `value` gives each species' field by its index, and then the temperature.
    pub fn at(&self, value: impl Fn(usize) -> f64) -> f64 {
        let heat = self.0.len() - 2;
        let temperature = value(heat);
        let terms = (0..=heat).map(|index| self.weight(index, temperature) * value(index));
        terms.sum::<f64>() + self.weight(heat + 1, temperature)
    }
}

/// What a phase's heat capacity per volume varies by, beyond a density that is a field of its own.
fn factors(setup: &Setup, phase: Phase) -> impl Iterator<Item = (&Property, f64)> {
    let (laws, fluid) = (&setup.varying.fluids[phase], &setup.fluids[phase]);
    let density = laws.density.as_ref().filter(|_| !setup.density_changes_volume());
    let both = [(laws.heat_capacity.as_ref(), fluid.heat_capacity), (density, fluid.density)];
    both.into_iter().filter_map(|(law, reference)| Some((law?, reference)))
}

impl Enthalpy {
    /// `None` where the heat capacities are constant. One that depends on place or time defines no
    /// enthalpy that is conserved.
    pub fn of(setup: &Setup) -> Option<Self> {
        let all = || Phase::BOTH.into_iter().flat_map(|phase| factors(setup, phase));
        let is_of_state = |law: &Property| law.variables.iter().all(|own| own.0 >= TEMPERATURE);
        let exists = all().next().is_some() && all().all(|(law, _)| is_of_state(law));
        let law = |phase| {
            let factors = Vec::from_iter(factors(setup, phase).map(|(law, by)| (law.clone(), by)));
            (!factors.is_empty()).then(|| Caloric::new(factors, Mixture::new(setup), phase))
        };
        (setup.model.heat && exists).then(|| Self {
            laws: PerPhase::from_fn(law),
            densities: setup.fluids.map(|fluid| fluid.density),
            datum: PerPhase::default(),
        })
    }

    pub fn datum(&self) -> PerPhase<f64> {
        self.datum
    }

    pub fn set_datum(&mut self, setup: &Setup, datum: PerPhase<f64>) {
        self.datum = datum;
        for phase in Phase::BOTH {
            if let Some(law) = &mut self.laws[phase] {
                law.polynomials = Polynomials::of(law, setup, datum[phase]);
            }
        }
    }

    pub fn varies(&self, phase: Phase) -> bool {
        self.laws[phase].is_some()
    }

    /// Whether the species carry enthalpies of their own.
    pub fn follows_composition(&self) -> bool {
        Phase::BOTH.iter().flat_map(|&phase| &self.laws[phase]).any(Caloric::follows_composition)
    }

    fn fractions(&self, phase: Phase, species: &[f64]) -> PerSpecies {
        species.iter().map(|value| value / self.densities[phase]).collect()
    }

    /// θ, for the species' fields.
    pub fn at(&self, phase: Phase, temperature: f64, species: &[f64]) -> f64 {
        let Some(law) = &self.laws[phase] else { return temperature };
        let datum = self.datum[phase];
        datum + law.curve(&self.fractions(phase, species)).rise(datum, temperature).0
    }

    /// The inverse of [`Self::at`], by Newton's method within a bracket.
    pub fn temperature(&self, phase: Phase, enthalpy: f64, species: &[f64]) -> f64 {
        let Some(law) = &self.laws[phase] else { return enthalpy };
        let (datum, curve) = (self.datum[phase], law.curve(&self.fractions(phase, species)));
        let (mut at, mut lack, mut slope) = (datum, enthalpy - datum, curve.rise(datum, datum).1);
        let mut bracket = [f64::NEG_INFINITY, f64::INFINITY];
        for _ in 0..MOST_STEPS {
            // Beyond its range a fit may turn down. That is too far, whichever way it lies.
            let is_above = if slope > 0.0 { lack < 0.0 } else { at > datum };
            bracket[usize::from(is_above)] = at;
            let newton = at + lack / slope;
            if slope > 0.0 && (newton - at).abs() <= SETTLED * at.abs().max(datum.abs()) {
                return newton;
            }
            let is_inside = slope > 0.0 && newton > bracket[0] && newton < bracket[1];
            let next = if is_inside { newton } else { 0.5 * (bracket[0] + bracket[1]) };
            if !next.is_finite() {
                break;
            }
            let (rise, next_slope) = curve.rise(at, next);
            (at, lack, slope) = (next, lack - rise, next_slope);
        }
        if lack.is_finite() { at } else { f64::NAN }
    }

    pub fn tangent(&self, phase: Phase, temperature: f64, species: &[f64]) -> Tangent {
        let mut weights = SmallVec::<[[f64; 2]; 6]>::from_elem([0.0; 2], species.len() + 2);
        let Some(law) = &self.laws[phase] else {
            weights[species.len()][0] = 1.0;
            return Tangent(weights);
        };
        let (datum, mut fractions) = (self.datum[phase], self.fractions(phase, species));
        let (rise, slope) = law.curve(&fractions).rise(datum, temperature);
        let mut rest = [datum + rise - slope * temperature, 0.0];
        for index in (0..species.len()).filter(|_| law.follows_composition()) {
            let own = fractions[index];
            let nudge = if own < 0.5 { NUDGE } else { -NUDGE };
            fractions[index] += nudge;
            let (nudged_rise, nudged_slope) = law.curve(&fractions).rise(datum, temperature);
            fractions[index] = own;
            let per_value = (nudge * self.densities[phase]).recip();
            let capacity = (nudged_slope - slope) * per_value;
            weights[index] = [(nudged_rise - rise) * per_value - capacity * temperature, capacity];
            (0..2).for_each(|power| rest[power] -= weights[index][power] * species[index]);
        }
        (weights[species.len()], weights[species.len() + 1]) = ([slope, 0.0], rest);
        Tangent(weights)
    }
}
