//! What the tests of the closure share: surroundings, and a check of every condition.

mod exact;
mod random;

use smallvec::SmallVec;

use super::*;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::{Equilibrium, Setup};
use crate::operators::thermo::mixture::Mixture;

fn films(values: &[f64], conductance: f64) -> SmallVec<[Film; 4]> {
    values.iter().map(|&value| Film { value, conductance }).collect()
}

/// Each pair is for the liquid, then the gas.
fn isothermal(values: [&[f64]; 2], conductances: [f64; 2]) -> Surroundings {
    let [liquid, gas] = [0, 1].map(|side| films(values[side], conductances[side]));
    Surroundings { species: PerPhase { liquid, gas }, heat: None, local: None }
}

impl Surroundings {
    fn heated(self, temperatures: [f64; 2], conductances: [f64; 2]) -> Self {
        let [liquid, gas] =
            [0, 1].map(|side| Film { value: temperatures[side], conductance: conductances[side] });
        Self { heat: Some(PerPhase { liquid, gas }), ..self }
    }
}

/// From a cold start, checked.
fn closed(setup: &Setup, surroundings: &Surroundings, temperature: f64) -> FacetState {
    let mixture = Mixture::new(setup);
    let mut state = FacetState::guess(surroundings, temperature);
    if let Err(error) = mixture.close(surroundings, &mut state) {
        panic!("{error} in {surroundings:?}");
    }
    assert_closed(&mixture, surroundings, &state);
    state
}

#[track_caller]
fn assert_near(found: f64, expected: f64, relative: f64) {
    assert!((found - expected).abs() <= relative * expected.abs(), "{found} is not {expected}");
}

#[track_caller]
fn assert_cancels(terms: impl IntoIterator<Item = f64>, scale: f64) {
    let terms: Vec<f64> = terms.into_iter().collect();
    let size = scale + terms.iter().map(|term| term.abs()).sum::<f64>();
    assert!(terms.iter().sum::<f64>().abs() <= 4.0 * f64::EPSILON * size, "{terms:?}");
}

/// The identities on which conservation hangs, to round-off.
fn assert_conserves(mixture: &Mixture, surroundings: &Surroundings, state: &FacetState) {
    let partials = &state.partial_fluxes;
    assert_cancels(partials.iter().copied().chain([-state.mass_flux]), 0.0);
    for phase in Phase::BOTH {
        let (fractions, diffusion) = (&state.mass_fractions[phase], &state.diffusion[phase]);
        for k in 0..partials.len() {
            let carried = fractions[k] * state.mass_flux;
            assert_cancels([carried, -phase.outward() * diffusion[k], -partials[k]], 0.0);
            if !mixture.is_present(k, phase) {
                assert_eq!([partials[k], fractions[k], diffusion[k]], [0.0; 3]);
            }
        }
        if !mixture.fluids[phase].has_carrier {
            assert_cancels(fractions.iter().copied().chain([-1.0]), 0.0);
            assert_cancels(diffusion.iter().copied(), partials.iter().map(|flux| flux.abs()).sum());
        }
    }
    if surroundings.heat.is_some() {
        let latent = mixture.species.iter().zip(partials).map(|(one, flux)| one.latent_heat * flux);
        assert_cancels(latent.chain([state.conduction.liquid, state.conduction.gas]), 0.0);
    }
}

/// Fick's law in one phase, written out apart from the solver's form of it.
fn assert_diffuses(mixture: &Mixture, phase: Phase, films: &[Film], state: &FacetState) {
    let fractions = &state.mass_fractions[phase];
    let present: Vec<_> = (0..films.len()).filter(|&k| mixture.is_present(k, phase)).collect();
    let balancing = present.iter().find(|&&k| mixture.species[k].diffusivity[phase].is_none());
    let net: f64 = present.iter().map(|&k| films[k].flux(fractions[k])).sum();
    let size = |k: usize| {
        films[k].conductance * (films[k].value.abs() + fractions[k].abs() + 1e-9)
            + state.partial_fluxes[k].abs()
    };
    let scale: f64 = present.iter().map(|&k| size(k)).sum();
    for &k in &present {
        let correction = match balancing {
            _ if mixture.fluids[phase].has_carrier => 0.0,
            Some(&balancing) => f64::from(k == balancing) * net,
            None => fractions[k] * net,
        };
        let error = films[k].flux(fractions[k]) - correction - state.diffusion[phase][k];
        assert!(error.abs() <= 1e-10 * scale, "{phase:?} {k} {error} {films:?} {state:?}");
    }
}

fn assert_closed(mixture: &Mixture, surroundings: &Surroundings, state: &FacetState) {
    assert_conserves(mixture, surroundings, state);
    let gas = mixture.equilibrium_gas(state.temperature, &state.mass_fractions.liquid);
    for k in 0..gas.len() {
        assert_near(state.mass_fractions.gas[k], gas[k], 1e-11);
        assert_eq!(mixture.partition(k, state) > 0.0, mixture.is_present(k, Phase::Gas));
    }
    for phase in Phase::BOTH {
        assert_diffuses(mixture, phase, &surroundings.species[phase], state);
        if let Some(heat) = surroundings.heat {
            let latent = |k: usize| {
                let gas = surroundings.species.gas[k].conductance;
                mixture.species[k].latent_heat * (gas + state.partial_fluxes[k].abs())
            };
            let scale = heat[phase].conductance * state.temperature.abs()
                + (0..gas.len()).map(latent).sum::<f64>();
            let error = heat[phase].flux(state.temperature) - state.conduction[phase];
            assert!(error.abs() <= 1e-11 * scale, "{surroundings:?} {state:?}");
        }
    }
}
