//! The exact residual: what flows into each phase of each cell, less what it stores.

use stilla_tree::{Shared, Total};

use super::block::Block;
use super::crossing::rise;
use super::equation::{Coverage, Outside, factor};
use super::layout::Layout;
use super::rows::CutRow;
use super::specks::lumped_conductance;
use super::stencils::Stencil;
use crate::base::phase::Phase;
use crate::operators::thermo::closure::Film;

/// This many equations go through the cut cells together, and share the reading of each stencil. It
/// is a chosen number: a larger batch reads stencils less often, and crowds the cache with its
/// vectors.
const BATCH: usize = 4;

/// One equation's part in [`diffuse_in_cut_rows`].
pub(super) struct Part<'a, const D: usize> {
    pub index: usize,
    pub block: &'a Block<D>,
    pub x: &'a [f64],
    pub image: Shared<'a, f64>,
    /// Of the cut rows.
    pub means: Shared<'a, f64>,
}

/// Adds to the images what the cut rows store, per stage length, and what diffuses out of them, and
/// finds their means. `facet(place, equation, phase)` has the film, the value and the inflow there,
/// and `sag` that of any sub-grid layer.
pub(super) fn diffuse_in_cut_rows<const D: usize>(
    layout: &Layout<D>,
    parts: &[Part<D>],
    facet: impl Fn(usize, usize, Phase) -> (Film, f64, f64) + Sync,
    sag: impl Fn(usize, usize, Phase) -> f64 + Sync,
) {
    for batch in parts.chunks(BATCH) {
        layout.scatter_from_cut_rows(
            Coverage::InsideFarField,
            #[inline(always)]
            |row| {
                let CutRow { phase, place, stencil, .. } = row;
                let (slot, parts) = (stencil.slot, batch.iter().filter(|part| part.block.has(row)));
                for link in stencil.counted_links() {
                    for &Part { block, x, image, .. } in parts.clone() {
                        let flux = block.conductance(phase, slot, &link) * link.fall::<D>(slot, x);
                        image.add(link.beside, -flux);
                        image.add(slot, flux);
                    }
                }
                for &Part { index, block, x, image, means } in parts {
                    let (film, value, inflow) = if row.is_far {
                        let (film, value) = block.far_crossing(layout, place, x);
                        (film, value, film.flux(value))
                    } else {
                        facet(place, index, phase)
                    };
                    let gradient = if film.conductance > 0.0 {
                        stencil.gradient_coefficient * (value - film.value)
                    } else {
                        0.0
                    };
                    let scale = block.equation.scale[phase];
                    let sag = if row.is_far { 0.0 } else { sag(place, index, phase) };
                    let mean = x[slot] - (stencil.centroid_offset * gradient - sag) / scale;
                    means.set(row.index, mean * scale);
                    image.add(
                        slot,
                        block.inertia_at(phase, slot) * stencil.volume * mean
                            - stencil.area * inflow,
                    );
                }
            },
        );
    }
}

impl<const D: usize> Block<D> {
    #[inline(always)]
    pub fn film(&self, phase: Phase, stencil: &Stencil<D>, x: &[f64]) -> Film {
        let (scale, walls) = (self.equation.scale[phase], &self.equation.walls);
        let value = scale
            * stencil.film_value(|slot| x[slot], |axis, side| Some(walls[axis][side]? / scale));
        let conductivity =
            if self.equation.is_solved[phase] { self.equation.conductivity[phase] } else { 0.0 };
        let conductance = conductivity
            * factor(&self.variation.conductivity, stencil.slot)
            * stencil.gradient_coefficient;
        if stencil.is_speck {
            let capacity =
                self.equation.capacity[phase] * factor(&self.variation.capacity, stencil.slot);
            return Film {
                value,
                conductance: lumped_conductance(stencil, capacity, conductance, self.step_length),
            };
        }
        Film { value, conductance }
    }

    /// The value at a facet's farthest probe point.
    #[inline]
    pub fn outer_value(&self, phase: Phase, stencil: &Stencil<D>, x: &[f64]) -> f64 {
        let (scale, walls) = (self.equation.scale[phase], &self.equation.walls);
        scale * stencil.outer_value(|slot| x[slot], |axis, side| Some(walls[axis][side]? / scale))
    }

    /// The far field's value and flux at one of its facets.
    #[inline]
    pub fn far_crossing(&self, layout: &Layout<D>, place: usize, x: &[f64]) -> (Film, f64) {
        let (far, phase) =
            (layout.far.as_ref().expect("only asked with a far field"), layout.ambient);
        let film = self.film(phase, &far.stencils[place], x);
        let resistance = if film.conductance > 0.0 {
            far.length() * far.stencils[place].gradient_coefficient / film.conductance
        } else {
            0.0
        };
        (film, film.value + rise(film, [1.0, resistance, self.far_values[place]]))
    }

    /// Adds to `image` what diffuses out through the sides, and gives all that leaves the domain
    /// from this rank.
    pub fn diffuse_out(&self, layout: &Layout<D>, x: &[f64], image: &mut [f64]) -> Total {
        let entering = |place: usize| {
            let (film, value) = self.far_crossing(layout, place, x);
            film.flux(value)
        };
        let far = layout.own_far_rows(self.coverage());
        let mut leaving: Total = far.map(|row| -row.stencil.area * entering(row.place)).collect();
        for (index, face) in layout.outer.iter().enumerate() {
            let flux = self.outer_flux(layout, index, x)
                * if self.fills_box() { 1.0 } else { face.inside };
            image[face.slot] += flux;
            leaving += if face.is_own { flux } else { 0.0 };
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
