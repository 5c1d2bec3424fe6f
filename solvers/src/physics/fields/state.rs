//! The local state that properties depend on.

use smallvec::SmallVec;

use crate::base::error::StepError;
use crate::base::phase::Phase;
use crate::base::property::{Property, TEMPERATURE};
use crate::operators::thermo::mixture::Mixture;

/// The variables of a [`Property`].
pub type State = SmallVec<[f64; 13]>;

pub fn evaluate(property: &Property, state: &State) -> Result<f64, StepError> {
    let place = [state[0], state[1], state[2]];
    property.at(state).map_err(|cause| StepError::Source { cause, place })
}

pub(super) fn state_of(
    mixture: &Mixture,
    phase: Phase,
    at: [f64; 4],
    temperature: f64,
    mass_fractions: impl Iterator<Item = f64>,
) -> State {
    let mut state = State::from_slice(&at);
    state.push(temperature);
    // An overshoot must not reach where roots and logarithms fail.
    state.extend(mass_fractions.map(|fraction| fraction.clamp(0.0, 1.0)));
    let count = state.len() - (TEMPERATURE + 1);
    state.resize(state.len() + count, 0.0);
    let (masses, moles) = state[TEMPERATURE + 1..].split_at_mut(count);
    mixture.write_mole_fractions(phase, masses, moles);
    state
}
