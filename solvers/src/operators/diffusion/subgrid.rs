//! The film of a boundary layer that is thinner than the probes can resolve.
//!
//! The layer has a normal-gradient coefficient g_layer of its own, which acts on the outer probe
//! alone. It takes a share w of the flux, and the parabola through both probes keeps the rest:
//!
//! ```text
//! J = k ((1 - w) (1 + ε) g (φ_facet - φ_film) + w g_layer (φ_facet - φ_outer))
//! ```
//!
//! Here ε makes up for the parabola's known error in a layer that it only just resolves. The whole
//! is again a linear film, so the interface conditions and conservation are as without it.

use super::stencils::Stencil;
use crate::operators::thermo::closure::Film;

/// One scalar on one side of one facet. The default leaves the flux to the mesh.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct SubgridFilm {
    pub share: f64,
    pub gradient_coefficient: f64,
    /// ε.
    pub correction: f64,
    /// What a reaction zone at the facet adds to the film's value.
    pub rise: f64,
    /// How far the layer's bend puts the value at the cut cell's centre below a straight profile's.
    pub sag: f64,
}

impl SubgridFilm {
    pub fn acts(self) -> bool {
        self.share != 0.0 || self.correction != 0.0
    }

    /// With this share of its flux.
    pub fn scaled(self, kept: f64) -> Self {
        let correction = self.correction * kept + (kept - 1.0);
        Self { gradient_coefficient: self.gradient_coefficient * kept, correction, ..self }
    }

    /// The film that the interface conditions see, given the `mesh`'s and the `outer` probe's value.
    #[inline]
    pub fn over<const D: usize>(self, mesh: Film, outer: f64, stencil: &Stencil<D>) -> Film {
        let own = self.share * self.gradient_coefficient / stencil.gradient_coefficient;
        let whole = (1.0 - self.share) * (1.0 + self.correction) + own;
        Film {
            value: mesh.value + own / whole * (outer - mesh.value) + self.rise,
            conductance: mesh.conductance * whole,
        }
    }
}
