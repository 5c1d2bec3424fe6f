//! A body whose clock runs S times as fast as that of the phase about it.
//!
//! The exchange is stepped in the surrounding phase's time. Within the body every diffusivity,
//! every source and every flux from the facets is then S times as large. The interface conditions
//! are those of the true fluxes. This is the exchange of a body that has an S-th of its inertia, so
//! it is as conservative and as stable as any other.

use crate::base::phase::{PerPhase, Phase};
use crate::operators::diffusion::{Crossing, Film};

#[derive(Clone, Debug)]
pub struct BodyClock {
    /// S in the body, and one about it.
    pub speed_up: PerPhase<f64>,
    /// For each species and for heat: what the body's circulation, which is not sped up, would
    /// have added to its conductivity there.
    pub enhancements: Vec<f64>,
    pub body: Phase,
}

impl BodyClock {
    pub fn new(body: Phase, diffusing_fields: usize) -> Self {
        Self {
            speed_up: PerPhase::from_fn(|_| 1.0),
            enhancements: vec![1.0; diffusing_fields],
            body,
        }
    }

    /// S.
    pub fn factor(&self) -> f64 {
        self.speed_up[self.body]
    }

    pub(super) fn conductivity(&self, field: usize, mut own: PerPhase<f64>) -> PerPhase<f64> {
        if let Some(enhancement) = self.enhancements.get(field) {
            own[self.body] *= self.factor() * enhancement;
        }
        own
    }

    /// Takes the films of facets with `count` fields each to the true time. `None` if they are in it.
    pub(super) fn true_films(
        &self,
        films: &[PerPhase<Film>],
        count: usize,
    ) -> Option<Vec<PerPhase<Film>>> {
        let mut films = (self.factor() != 1.0).then(|| films.to_vec())?;
        for film in films.chunks_mut(count).flat_map(|own| &mut own[..self.enhancements.len()]) {
            film[self.body].conductance /= self.factor();
        }
        Some(films)
    }

    /// The reverse, for the fluxes that those films gave.
    pub(super) fn speed_up_inflows(&self, crossings: &mut [Crossing], count: usize) {
        let facets = crossings.chunks_mut(count).take_while(|_| self.factor() != 1.0);
        for crossing in facets.flat_map(|own| &mut own[..self.enhancements.len()]) {
            crossing.inflow[self.body] *= self.factor();
        }
    }
}
