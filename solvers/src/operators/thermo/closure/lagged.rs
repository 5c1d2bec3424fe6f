//! The pointwise steps of the sequential coupling (Zhao, Zhang & Ni, section 4.3).

use super::error::ClosureError;
use super::state::FacetState;
use super::surroundings::{Film, Surroundings};
use crate::base::phase::Phase;
use crate::operators::thermo::mixture::{Counterflow, Mixture};

/// A chosen limit on Newton's method for the inflow that makes the fractions sum to one.
const MAX_CORRECTIONS: usize = 20;

impl Mixture {
    /// Steps 2 to 4: the partial fluxes from the continuous side, whose mass fractions in `state`
    /// are held, then the dispersed side's fractions, then the temperature.
    ///
    /// # Panics
    /// If there are species but no [`continuous_phase`](Self::continuous_phase).
    pub fn close_lagged(&self, surroundings: &Surroundings, state: &mut FacetState) {
        state.enter(surroundings);
        if !self.species.is_empty() {
            let continuous = self.continuous_phase().expect("sequential coupling needs a carrier");
            self.transfer_from(continuous, &surroundings.species[continuous], state);
            self.meet_robin(continuous.other(), &surroundings.species[continuous.other()], state);
            state.derive_diffusion();
        }
        self.close_heat(surroundings, state);
    }

    /// Step 5: the continuous side's mass fractions from the dispersed side's and the temperature.
    /// An error leaves `state` as it was.
    pub fn update_equilibrium(&self, state: &mut FacetState) -> Result<(), ClosureError> {
        if self.species.is_empty() {
            return Ok(());
        }
        let continuous = self.continuous_phase().ok_or(ClosureError::NoContinuousPhase)?;
        let (temperature, old) = (state.temperature, &state.mass_fractions);
        let fractions = match continuous {
            Phase::Gas => {
                let ratios = self.local_ratios(state.ambient, temperature, &old.liquid);
                ratios.iter().zip(&old.liquid).map(|(ratio, liquid)| ratio * liquid).collect()
            }
            Phase::Liquid => self
                .equilibrium_liquid(state.ambient, temperature, &old.gas, &old.liquid)
                .ok_or(ClosureError::NotConverged { temperature })?,
        };
        let total: f64 = fractions.iter().sum();
        if !total.is_finite() {
            return Err(ClosureError::NotFinite);
        }
        if total >= 1.0 {
            return Err(ClosureError::Overshot { phase: continuous, total });
        }
        state.mass_fractions[continuous] = fractions;
        Ok(())
    }

    /// The factor by which each step multiplies a small error of the lagged values, if the steps are
    /// too short to change the films. Above one they oscillate, however short the steps.
    /// `None` where the conditions have no root, or nothing can lag.
    pub fn lag_gain(&self, surroundings: &Surroundings, temperature: f64) -> Option<f64> {
        const NUDGE: f64 = 1e-7;
        const POWER_ITERATIONS: usize = 12;
        let continuous = self.continuous_phase()?;
        let mut root = FacetState::guess(surroundings, temperature);
        self.close(surroundings, &mut root).ok()?;
        let after_a_step = |error: &[f64]| {
            let mut state = root.clone();
            let fractions = state.mass_fractions[continuous].iter_mut();
            fractions.zip(error).for_each(|(fraction, error)| *fraction += NUDGE * error);
            self.close_lagged(surroundings, &mut state);
            self.update_equilibrium(&mut state).ok()?;
            Some(state.mass_fractions[continuous].clone())
        };
        let unmoved = after_a_step(&[])?;
        let mut error = root.mass_fractions[continuous].clone();
        let mut gain = 0.0;
        for _ in 0..POWER_ITERATIONS {
            let moved = after_a_step(&error)?;
            error = moved.iter().zip(&unmoved).map(|(moved, at)| (moved - at) / NUDGE).collect();
            gain = error.iter().copied().fold(0.0, f64::hypot);
            error.iter_mut().for_each(|entry| *entry /= gain.max(f64::MIN_POSITIVE));
        }
        Some(gain)
    }

    /// Step 2: ṁ_k - Y_k Σ ṁ_i = ±J_k, whose sum gives ṁ.
    fn transfer_from(&self, phase: Phase, films: &[Film], state: &mut FacetState) {
        let fractions = &mut state.mass_fractions[phase];
        let volatile = || (0..films.len()).filter(|&k| self.is_present(k, Phase::Gas));
        let onward = |k: usize| -phase.outward() * films[k].flux(fractions[k]);
        let staying = 1.0 - volatile().map(|k| fractions[k]).sum::<f64>();
        let mass_flux = volatile().map(onward).sum::<f64>() / staying.max(f64::EPSILON);
        state.mass_flux = mass_flux;
        state.partial_fluxes.fill(0.0);
        volatile().for_each(|k| state.partial_fluxes[k] = fractions[k] * mass_flux + onward(k));

        // No equilibrium holds a non-volatile species: it piles up until diffusion takes it back.
        for k in (0..films.len()).filter(|&k| !self.is_present(k, Phase::Gas)) {
            fractions[k] = match phase {
                Phase::Liquid => robin_value(films[k], 0.0, -mass_flux),
                Phase::Gas => 0.0,
            };
        }
    }

    /// Step 3.
    fn meet_robin(&self, phase: Phase, films: &[Film], state: &mut FacetState) {
        let inward = -phase.outward();
        let (fractions, partials) = (&mut state.mass_fractions[phase], &state.partial_fluxes);
        let present = || (0..films.len()).filter(|&k| self.is_present(k, phase));
        let solve = |fractions: &mut [f64], inflow: f64| {
            present()
                .for_each(|k| fractions[k] = robin_value(films[k], inward * partials[k], inflow));
        };
        let mut inflow = inward * state.mass_flux;
        fractions.fill(0.0);
        solve(fractions, inflow);

        let dependent = match self.counterflow[phase] {
            Counterflow::Carrier => return,
            Counterflow::Species(balancing) => balancing,
            Counterflow::Shared => {
                // Taking Y_k ΣJ from each flux acts as a change of inflow: the one that makes ΣY = 1.
                for _ in 0..MAX_CORRECTIONS {
                    let excess = fractions.iter().sum::<f64>() - 1.0;
                    let slope: f64 =
                        present().map(|k| fractions[k].abs() / removal(films[k], inflow)).sum();
                    if excess.abs() < 4.0 * f64::EPSILON || !slope.is_normal() {
                        break;
                    }
                    inflow += excess / slope;
                    solve(fractions, inflow);
                }
                present().max_by(|&a, &b| fractions[a].total_cmp(&fractions[b])).unwrap_or(0)
            }
        };
        fractions[dependent] = 0.0;
        fractions[dependent] = 1.0 - fractions.iter().sum::<f64>();
    }
}

/// The Y that solves `partial` = Y `inflow` + J(Y), both fluxes being into the phase.
fn robin_value(film: Film, partial: f64, inflow: f64) -> f64 {
    let removal = removal(film, inflow);
    if removal > 0.0 { film.value + (partial - film.value * inflow) / removal } else { film.value }
}

/// How the flux into the phase grows with Y. Suction as strong as diffusion would make it zero, so
/// from two thirds of that it is bounded. The film is then too thick to resolve the layer anyway.
fn removal(film: Film, inflow: f64) -> f64 {
    (film.conductance + inflow).max(0.5 * inflow.abs())
}
