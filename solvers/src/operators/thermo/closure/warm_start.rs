//! What a facet remembers of its last Newton iteration, in rows of a fixed length for a checkpoint.

use smallvec::smallvec;

use super::balances::Trial;
use super::newton::InverseJacobian;
use super::state::FacetState;
use super::surroundings::{Film, Surroundings};
use crate::base::phase::PerPhase;
use crate::operators::thermo::equilibrium::Ambient;

pub struct WarmStart {
    /// Of the last root; NaN if there is none.
    pub temperature: f64,
    /// The liquid's and the gas's; NaN if they are the case's constants.
    pub densities: [f64; 2],
    pub compression: f64,
    pub liquid: Vec<f64>,
    pub ratios: Vec<f64>,
    pub main_species: usize,
    /// The inverse Jacobian's size, which is zero if there is none.
    pub unknowns: usize,
    /// By rows, and then zeros up to the most that it could need.
    pub inverse_jacobian: Vec<f64>,
}

impl FacetState {
    /// All zeros.
    pub fn blank(species: usize) -> Self {
        let films = PerPhase::from_fn(|_| smallvec![Film::default(); species]);
        Self::guess(&Surroundings { species: films, ..Surroundings::default() }, 0.0)
    }

    pub fn warm_start(&self) -> WarmStart {
        let species = self.partial_fluxes.len();
        let padded = |values: &[f64], length: usize| {
            values.iter().copied().chain(std::iter::repeat(0.0)).take(length).collect()
        };
        WarmStart {
            temperature: self.root.temperature,
            densities: self
                .ambient
                .map_or([f64::NAN; 2], |own| [own.densities.liquid, own.densities.gas]),
            compression: self.ambient.map_or(1.0, |own| own.compression),
            liquid: padded(&self.root.liquid, species),
            ratios: padded(&self.root.ratios, species),
            main_species: self.jacobian.main,
            unknowns: self.jacobian.entries.len().isqrt(),
            inverse_jacobian: padded(&self.jacobian.entries, (species + 2).pow(2)),
        }
    }

    pub fn with_warm_start(self, start: &WarmStart) -> Self {
        let root = Trial {
            temperature: start.temperature,
            mass_flux: self.mass_flux,
            liquid: start.liquid[..].into(),
            ratios: start.ratios[..].into(),
        };
        let entries = start.inverse_jacobian.get(..start.unknowns.saturating_pow(2));
        let jacobian = InverseJacobian {
            entries: entries.unwrap_or_default().into(),
            main: start.main_species.min(start.ratios.len().saturating_sub(1)),
        };
        let [liquid, gas] = start.densities;
        let ambient =
            Ambient { densities: PerPhase { liquid, gas }, compression: start.compression };
        Self { ambient: Some(ambient).filter(|_| !liquid.is_nan()), root, jacobian, ..self }
    }
}
