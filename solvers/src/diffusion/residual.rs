//! The exact residual: what flows into each phase of each cell, less what it stores.

use stilla_tree::{Shared, Tree};

use super::block::Block;
use super::layout::{CutRow, Layout};
use super::stencils::Stencil;
use super::{Film, Outside, factor, rise};
use crate::phase::Phase;

impl<const D: usize> Block<D> {
    #[inline(always)]
    pub fn film(&self, phase: Phase, stencil: &Stencil<D>, x: &[f64]) -> Film {
        let (scale, walls) = (self.equation.scale[phase], &self.equation.walls);
        let value = scale
            * stencil.film_value(|slot| x[slot], |axis, side| Some(walls[axis][side]? / scale));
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
    /// `facet(place, phase)` has the film, the value and the inflow there. Also gives each cut row's
    /// mean value, and returns what diffuses out of the domain.
    pub fn diffuse(
        &self,
        (tree, layout): (&Tree<D>, &Layout<D>),
        x: &[f64],
        facet: impl Fn(usize, Phase) -> (Film, f64, f64) + Sync,
        (image, means): (&mut [f64], &mut [f64]),
    ) -> f64 {
        self.operator.apply(tree, x, image);
        tree.clear(tree.ghosts().end..layout.length >> D, image);
        let (shared, means) = (Shared::new(image), Shared::new(means));
        let far = |place: usize| {
            let (film, value) = self.far_crossing(layout, place, x);
            (film, value, film.flux(value))
        };
        let per_scale = self.equation.scale.map(|scale| scale.recip());
        layout.each_cut_row(
            self.fills_box(),
            #[inline(always)]
            |CutRow { index, phase, place, is_far, stencil }| {
                let (film, value, inflow) = if is_far { far(place) } else { facet(place, phase) };
                let gradient = if film.conductance > 0.0 {
                    stencil.closeness * (value - film.value)
                } else {
                    0.0
                };
                let mean = x[stencil.slot] - stencil.centroid_offset * gradient * per_scale[phase];
                means.set(index, mean * self.equation.scale[phase]);
                let mut total = self.inertia_at(phase, stencil.slot) * stencil.volume * mean
                    - stencil.area * inflow;
                for link in stencil.counted_links() {
                    let flux = self.conductance(phase, stencil.slot, &link)
                        * link.fall::<D, _>(stencil.slot, |slot| x[slot]);
                    shared.add(link.beside, -flux);
                    total += flux;
                }
                shared.add(stencil.slot, total);
            },
        );
        let mut leaving = layout
            .far_rows(self.fills_box())
            .fold(0.0, |sum, row| sum - row.stencil.area * far(row.place).2);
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
