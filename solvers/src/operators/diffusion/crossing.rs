//! The conditions at a facet, and the values and fluxes that meet them (Zhao, Zhang & Ni, sections
//! 4.2.1 and 4.2.2).

use std::ops::Range;

use crate::base::error::StepError;
use crate::base::phase::PerPhase;
use crate::operators::thermo::closure::Film;

/// One scalar at one facet.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Crossing {
    pub value: PerPhase<f64>,
    /// The diffusive flux into each phase.
    pub inflow: PerPhase<f64>,
}

impl Crossing {
    /// The two-sided condition: the liquid's value is `ratio` times the gas's, and the fluxes into
    /// the phases add up to `source`.
    #[inline]
    pub fn joined(films: PerPhase<Film>, ratio: f64, source: f64) -> Self {
        let PerPhase { liquid, gas } = films;
        let conductance = liquid.conductance * ratio + gas.conductance;
        if conductance == 0.0 {
            return Self { value: films.map(|film| film.value), inflow: PerPhase::default() };
        }
        // From the mismatch, so that a large common value costs no precision.
        let mismatch = liquid.value - ratio * gas.value;
        let rise = (source + liquid.conductance * mismatch) / conductance;
        let into_gas = gas.conductance * rise;
        Self {
            value: PerPhase { liquid: ratio * (gas.value + rise), gas: gas.value + rise },
            inflow: PerPhase { liquid: source - into_gas, gas: into_gas },
        }
    }

    /// Each phase has its own condition, `[a, b, c]`:  a value + b inflow = c.
    /// That is Dirichlet for b = 0, Neumann for a = 0, and otherwise Robin.
    #[inline]
    pub fn apart(films: PerPhase<Film>, conditions: PerPhase<[f64; 3]>) -> Self {
        let value =
            PerPhase::from_fn(|phase| films[phase].value + rise(films[phase], conditions[phase]));
        let inflow = PerPhase::from_fn(|phase| {
            films[phase].conductance * rise(films[phase], conditions[phase])
        });
        Self { value, inflow }
    }
}

/// How far a Robin condition puts the boundary's value above the film's.
#[inline]
pub(super) fn rise(film: Film, [a, b, c]: [f64; 3]) -> f64 {
    let resistance = a + b * film.conductance;
    if resistance == 0.0 { 0.0 } else { (c - a * film.value) / resistance }
}

/// Closes the conditions at some facets. Both slices run over all facets, then the equations.
pub trait InterfaceLaw {
    fn close(
        &mut self,
        facets: Range<usize>,
        films: &[PerPhase<Film>],
        crossings: &mut [Crossing],
    ) -> Result<(), StepError>;

    /// Takes the gas's pressure to be this many times the one that it was given.
    fn compress(&mut self, _factor: f64) {}
}
