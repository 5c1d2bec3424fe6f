//! The exact residual: what flows into each phase of each cell, less what it stores.

use stilla_tree::Tree;

use super::layout::Layout;
use super::preconditioner::Block;
use super::stencils::Stencil;
use super::{Crossing, Film, Outside, factor, rise};
use crate::phase::{PerPhase, Phase};

impl<const D: usize> Block<D> {
    #[inline]
    pub fn film(&self, phase: Phase, stencil: &Stencil, x: &[f64]) -> Film {
        let (scale, walls) = (self.equation.scale[phase], &self.equation.walls);
        let value = scale * stencil.film_value(x, |axis, side| Some(walls[axis][side]? / scale));
        let conductivity =
            if self.equation.is_solved[phase] { self.equation.conductivity[phase] } else { 0.0 };
        Film {
            value,
            conductance: conductivity
                * factor(&self.variation.conductivity, stencil.slot)
                * stencil.closeness,
        }
    }

    /// The far field's value and flux at one of its facets.
    #[inline]
    pub fn far_crossing(&self, layout: &Layout<D>, place: usize, x: &[f64]) -> (Film, f64) {
        let (far, phase) =
            (layout.far.as_ref().expect("only asked with a far field"), layout.ambient);
        let film = self.film(phase, &far.stencils[place], x);
        let resistance = if film.conductance > 0.0 {
            far.length() * far.stencils[place].closeness / film.conductance
        } else {
            0.0
        };
        (film, film.value + rise(film, [1.0, resistance, self.far_values[place]]))
    }

    /// Gives `image`: what each slot stores, per stage length, plus what diffuses out of it.
    /// `facet(place)` has the films and the crossing there. Also gives each cut row's mean value,
    /// and returns what diffuses out of the domain.
    pub fn diffuse(
        &self,
        (tree, layout): (&Tree<D>, &Layout<D>),
        x: &[f64],
        facet: impl Fn(usize) -> (PerPhase<Film>, Crossing),
        (image, means): (&mut [f64], &mut Vec<f64>),
    ) -> f64 {
        self.operator.apply(tree, x, image);
        image[tree.slots()..].fill(0.0);
        means.clear();
        let mut add_row = |phase: Phase, stencil: &Stencil, film: Film, value: f64, inflow: f64| {
            let gradient =
                if film.conductance > 0.0 { stencil.closeness * (value - film.value) } else { 0.0 };
            let mean =
                x[stencil.slot] - stencil.centroid_offset * gradient / self.equation.scale[phase];
            means.push(mean * self.equation.scale[phase]);
            let mut total = self.inertia_at(phase, stencil.slot) * stencil.volume * mean
                - stencil.area * inflow;
            for link in stencil.links().iter().filter(|link| link.is_counted) {
                let flux =
                    self.conductance(phase, stencil.slot, link) * link.fall::<D>(stencil.slot, x);
                image[link.beside as usize] -= flux;
                total += flux;
            }
            image[stencil.slot] += total;
        };
        for phase in Phase::BOTH {
            for (place, stencil) in layout.stencils[phase].iter().enumerate() {
                let (films, crossing) = facet(place);
                add_row(
                    phase,
                    stencil,
                    films[phase],
                    crossing.value[phase],
                    crossing.inflow[phase],
                );
            }
        }
        let mut leaving = 0.0;
        for (place, stencil) in layout
            .far
            .iter()
            .filter(|_| !self.fills_box())
            .flat_map(|far| &far.stencils)
            .enumerate()
        {
            let (film, value) = self.far_crossing(layout, place, x);
            add_row(layout.ambient, stencil, film, value, film.flux(value));
            leaving -= stencil.area * film.flux(value);
        }
        for (index, face) in layout.outer.iter().enumerate() {
            let flux = self.outer_flux(layout, index, x)
                * if self.fills_box() { 1.0 } else { face.inside };
            image[face.slot] += flux;
            leaving += flux;
        }
        leaving
    }

    /// What diffuses out through one of the outer faces, were it all inside the far field.
    #[inline]
    pub fn outer_flux(&self, layout: &Layout<D>, index: usize, x: &[f64]) -> f64 {
        let face = &layout.outer[index];
        match self.outside[index] {
            Outside::Held(value) => {
                self.conductivity_at(face.phase, face.slot)
                    * face.conductance
                    * (x[face.slot] - value / self.equation.scale[face.phase])
            }
            Outside::Flux(entering) => -entering * face.area,
        }
    }
}
