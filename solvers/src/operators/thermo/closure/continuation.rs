//! Finds the physical root from a cold start, and where Newton's method has lost it.
//!
//! An interface in equilibrium with its films is a root, and a physical one. From there the films
//! move to their true values in strides short enough for Newton's method to follow. The branch
//! may end at a fold, where a liquid tends to separate or a solute piles up. So after a failure the
//! interface gets a store of liquid, which makes each stride an implicit step in pseudo-time
//! towards the next stable root.

use super::balances::{Balances, Problem, Trial};
use super::newton::{InverseJacobian, converge};
use super::surroundings::{Film, Surroundings};
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::Activity;
use crate::operators::thermo::mixture::{Mixture, PerSpecies};

/// The constants of this search are chosen. They trade its cost against the hardest root that it
/// finds, and the tests in random surroundings hold them to that.
const MAX_STRIDES: usize = 400;
const MIN_STRIDE: f64 = 1e-14;
/// The store is a conductance, relative to the films'. Less than this is none.
const MIN_STORE: f64 = 1e-4;
/// A store that all but holds the composition, and the stride at which holding it is given up.
const HOLDING_STORE: f64 = 100.0;
const MIN_HELD_STRIDE: f64 = 1e-3;

/// After a success, the stride grows and the store shrinks by this factor.
const GROWTH: f64 = 3.0;

/// After a failure they go back by more, so that successes and failures by turns still gain
/// caution.
const STRIDE_CUT: f64 = 4.0;
const STORE_RAISE: f64 = 8.0;

/// `temperature` is used only if the surroundings have no heat.
pub fn from_rest(
    mixture: &Mixture,
    surroundings: &Surroundings,
    temperature: f64,
    balances: &mut Balances,
) -> Option<(Trial, InverseJacobian)> {
    let rest = Rest::new(mixture, surroundings, temperature);
    let mut reached = rest.state.clone();
    let (mut progress, mut stride, mut store) = (0.0, 1.0, 0.0);
    // A real mixture may have several stable roots. Heat diffuses faster than species, so it
    // settles first, and the drift of the composition from there picks the root.
    let mut is_held = surroundings.heat.is_some()
        && mixture.species.iter().any(|one| !matches!(one.activity, Activity::Ideal));
    for _ in 0..MAX_STRIDES {
        let target = f64::min(progress + stride, 1.0);
        let mut films = rest.towards(surroundings, target);
        add_store(&mut films, &reached, if is_held { HOLDING_STORE } else { store });
        let mut problem = Problem::new(mixture, &films);
        problem.volatility = rest.volatility.powf(1.0 - target);

        let mut trial = problem.trial(reached.temperature, &reached.liquid);
        trial.mass_flux = reached.mass_flux;
        let mut jacobian = InverseJacobian::default();
        if converge(&problem, &mut trial, &mut jacobian, balances) {
            if target == 1.0 && store == 0.0 && !is_held {
                return Some((trial, jacobian));
            }
            (reached, progress) = (trial, target);
            is_held &= progress < 1.0;
            stride = f64::min(GROWTH * stride, 1.0);
            store = if store > MIN_STORE { store / GROWTH } else { 0.0 };
        } else {
            stride = f64::max(stride / STRIDE_CUT, MIN_STRIDE);
            store = f64::max(STORE_RAISE * store, MIN_STORE);
            is_held &= stride > MIN_HELD_STRIDE;
        }
    }
    None
}

/// An equilibrium near the surroundings.
struct Rest {
    state: Trial,
    /// The factor on K that makes it one: the gas must sum to one, or leave room for its carrier.
    volatility: f64,
}

impl Rest {
    fn new(mixture: &Mixture, surroundings: &Surroundings, temperature: f64) -> Self {
        const MAX_SHARE_BESIDE_CARRIER: f64 = 0.9;
        let temperature = surroundings.heat.map_or(temperature, |heat| heat.liquid.value);
        let PerPhase { mut liquid, gas }: PerPhase<PerSpecies> = surroundings
            .species
            .map(|films| films.iter().map(|film| film.value.max(0.0)).collect());
        let to_fit = |phase: Phase, total: f64| {
            if mixture.fluids[phase].has_carrier {
                (MAX_SHARE_BESIDE_CARRIER / total.abs()).min(1.0)
            } else {
                total.recip()
            }
        };

        // The solvent around a bubble may hold no gas at all, so there the bubble decides.
        if mixture.fluids.liquid.has_carrier && !mixture.fluids.gas.has_carrier {
            let ratios = mixture.equilibrium_ratios(temperature, &liquid);
            for k in (0..liquid.len()).filter(|&k| ratios[k] > 0.0) {
                liquid[k] = gas[k] / ratios[k];
            }
        }
        let factor = to_fit(Phase::Liquid, liquid.iter().sum());
        liquid.iter_mut().for_each(|fraction| *fraction *= factor);

        let mut state = Problem::new(mixture, surroundings).trial(temperature, &liquid);
        let volatility = to_fit(Phase::Gas, state.gas_total());
        state.ratios.iter_mut().for_each(|ratio| *ratio *= volatility);
        Self { state, volatility }
    }

    /// The films at `progress` from this equilibrium, at 0, to `surroundings`, at 1.
    fn towards(&self, surroundings: &Surroundings, progress: f64) -> Surroundings {
        let blend = |film: &mut Film, at_rest: f64| {
            film.value += (1.0 - progress) * (at_rest - film.value);
        };
        let mut films = surroundings.clone();
        for (k, gas) in self.state.gas().enumerate() {
            blend(&mut films.species.liquid[k], self.state.liquid[k]);
            blend(&mut films.species.gas[k], gas);
        }
        if let Some(heat) = &mut films.heat {
            blend(&mut heat.liquid, self.state.temperature);
            blend(&mut heat.gas, self.state.temperature);
        }
        films
    }
}

/// Adds a film in parallel that draws the liquid to its composition at the last stride.
fn add_store(films: &mut Surroundings, last: &Trial, store: f64) {
    let PerPhase { liquid, gas } = &mut films.species;
    let through_liquid = liquid.iter().map(|film| film.conductance).fold(0.0, f64::max);
    let through_gas: f64 = last.gas().zip(&*gas).map(|(y, film)| y.abs() * film.conductance).sum();
    let added = store * (through_liquid + through_gas);
    if added == 0.0 {
        return;
    }
    for (film, anchor) in liquid.iter_mut().zip(&last.liquid) {
        film.conductance += added;
        film.value += added / film.conductance * (anchor - film.value);
    }
}
