//! Radiation between an opaque, grey interface and black surroundings, through a transparent gas.
//!
//! ```text
//! q_liquid + q_gas + Σ ṁ_k L_k = ε σ (T_surroundings⁴ - T⁴)
//! ```
//!
//! Its tangent at a temperature is one more film beside the gas's, so every closure takes it as it
//! is. Closing again with the tangent at the temperature found is Newton's method.

use super::closure::Film;
use crate::base::phase::PerPhase;
use crate::base::setup::Radiation;

/// W/(m² K⁴).
const STEFAN_BOLTZMANN: f64 = 5.670_374_419e-8;
/// A tangent that is this near, relative to the temperature, errs by 6e-14 of what is emitted.
const SETTLED: f64 = 1e-7;
/// A chosen limit. Newton's method needs two or three.
const MOST_TANGENTS: usize = 20;

impl Radiation {
    /// What an interface at this temperature gains, per area.
    pub fn absorbed(&self, temperature: f64) -> f64 {
        self.emissivity * STEFAN_BOLTZMANN * (self.temperature.powi(4) - temperature.powi(4))
    }

    /// Meets the heat jump, from a guess of the temperature. `close` meets it without radiation for
    /// given films, and gives the temperature and the conduction into each phase, as this does.
    pub fn close<E>(
        &self,
        films: PerPhase<Film>,
        mut guess: f64,
        mut close: impl FnMut(PerPhase<Film>) -> Result<(f64, PerPhase<f64>), E>,
    ) -> Result<(f64, PerPhase<f64>), E> {
        let mut tries = 0;
        loop {
            // An extrapolated film may lie below absolute zero, where the tangent has the wrong sign.
            let at = if guess > 0.0 { guess } else { self.temperature };
            let slope = 4.0 * self.emissivity * STEFAN_BOLTZMANN * at.powi(3);
            let conductance = films.gas.conductance + slope;
            let shift = (self.absorbed(at) + slope * (at - films.gas.value)) / conductance;
            let gas = Film { value: films.gas.value + shift, conductance };
            let (temperature, mut conduction) = close(PerPhase { gas, ..films })?;
            (guess, tries) = (temperature, tries + 1);
            if (temperature - at).abs() <= SETTLED * at || tries == MOST_TANGENTS {
                conduction.gas += self.absorbed(temperature);
                return Ok((temperature, conduction));
            }
        }
    }
}
