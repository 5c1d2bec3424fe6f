//! Reactions within the layers of one phase, at one facet.
//!
//! A field that crosses the facet and is consumed has the first-order rate that gives the same
//! flux in a fast reaction (Hikita & Asai 1964). With S its source, at the others' surface values,
//!
//! ```text
//! r = -2 ∫ (S(φ) - S(φ_outer)) dφ / (φ_facet - φ_outer)²
//! ```
//!
//! To the other fields its reaction zone is a source on the surface, in proportion to the flux that
//! the reaction adds. That shifts their surface values, and so r (van Krevelen & Hoftijzer 1948). A
//! reactant that runs out thus leads to the limit of an instantaneous reaction.

use std::f64::consts::FRAC_2_PI;

use smallvec::SmallVec;

use super::growth::Course;
use super::profile::Profile;
use crate::operators::thermo::mixture::PerSpecies;

/// Simpson's rule, from the outer value to the facet's. It is exact up to the third order.
const WEIGHTS: [f64; 5] = [1.0 / 12.0, 4.0 / 12.0, 2.0 / 12.0, 4.0 / 12.0, 1.0 / 12.0];
/// Of the reaction's flux: a tenth of the approximation's own error.
const TOLERANCE: f64 = 2e-3;
/// Enough halvings to find a flux that depletion has cut a millionfold.
const MOST_ITERATIONS: usize = 30;

/// One field in the zone's phase.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub at_facet: f64,
    pub outer: f64,
    pub capacity: f64,
    /// Of its film, without any reaction.
    pub conductance: f64,
    /// The layer's part in that.
    pub share: f64,
    pub crosses: bool,
}

/// `sources` gives every field's source for the values of all.
pub(super) struct Zone<'a> {
    pub members: &'a [Member],
    pub sources: &'a dyn Fn(&[f64]) -> PerSpecies,
    pub size: f64,
}

impl Zone<'_> {
    /// Of one field, at these surface `values`. A source that the `bulk` has too does not count, nor
    /// the part of the layer in which a reaction runs backwards.
    fn rate(&self, field: usize, values: &[f64], bulk: &[f64]) -> f64 {
        let (Member { at_facet, outer, capacity, .. }, mut values) =
            (self.members[field], PerSpecies::from(values));
        let rise = at_facet - outer;
        let mut loss = |node: usize| {
            values[field] = outer + rise * node as f64 / (WEIGHTS.len() - 1) as f64;
            -(self.sources)(&values)[field] / rise
        };
        let base = loss(0).max(-bulk[field] / rise);
        let sum: f64 =
            (1..WEIGHTS.len()).map(|node| WEIGHTS[node] * (loss(node) - base).max(0.0)).sum();
        Some(2.0 * sum / capacity).filter(|rate| rate.is_finite()).unwrap_or(0.0)
    }

    /// The flux that a reaction of this rate adds to a field's.
    fn added_flux(&self, field: usize, course: &Course, reaction_rate: f64) -> f64 {
        let Member { at_facet, outer, capacity, .. } = self.members[field];
        let plain = Profile { reaction_rate: 0.0, blowing: 0.0, ..course.profile };
        let gain = Profile { reaction_rate, ..plain }.enhancement() - 1.0;
        capacity * plain.transfer_coefficient() * gain * (at_facet - outer)
    }

    /// How far a surface source shifts a field, given how far it would through the field's film.
    ///
    /// That film is for a surface value that is held. A flux that is held on an ageing surface
    /// needs only 2/π of the difference, until the field runs out and its value is held after all.
    fn shift(&self, field: usize, course: &Course, through_film: f64) -> f64 {
        let Member { at_facet, share, .. } = self.members[field];
        let used = if at_facet > 0.0 { (-through_film / at_facet).clamp(0.0, 1.0) } else { 0.0 };
        let relief = share * course.ageing * (1.0 - FRAC_2_PI) * (1.0 - used.powi(3));
        (through_film * (1.0 - relief)).max(-at_facet.max(0.0))
    }

    /// Gives the `courses`, one for each field, their reaction rates and their rises.
    pub fn react(&self, courses: &mut [Course]) {
        let (members, count) = (self.members, self.members.len());
        let surface: PerSpecies = members.iter().map(|member| member.at_facet).collect();
        let bulk =
            (self.sources)(&members.iter().map(|member| member.outer).collect::<PerSpecies>());
        let has_layer = |field: &usize| courses[*field].profile.diffusivity > 0.0;
        let mut consumed: SmallVec<[usize; 4]> = (0..count).filter(has_layer).collect();
        consumed.retain(|&mut field| {
            let rate = if members[field].crosses { self.rate(field, &surface, &bulk) } else { 0.0 };
            courses[field].profile.reaction_rate = rate;
            rate > 0.0
        });
        // What the zones would do to the other fields if that did not slow them. A zone that the
        // mesh resolves acts through the cells.
        let mut pulls: PerSpecies = surface.iter().map(|_| 0.0).collect();
        let (at_surface, mut whole) = ((self.sources)(&surface), 0.0);
        for &field in &consumed {
            let (course, mut without) = (&courses[field], surface.clone());
            let flux = self.added_flux(field, course, course.profile.reaction_rate);
            without[field] = members[field].outer;
            let without = (self.sources)(&without);
            let extent =
                course.profile.share(self.size) * flux / (without[field] - at_surface[field]);
            for other in (0..count).filter(|other| !consumed.contains(other)) {
                let pull =
                    extent * (at_surface[other] - without[other]) / members[other].conductance;
                pulls[other] += if pull.is_finite() { pull } else { 0.0 };
            }
            whole += flux.abs();
        }
        if pulls.iter().all(|&pull| pull == 0.0) {
            return;
        }
        // Gives the share of their flux that the zones keep, if this share acts on the other fields.
        let mut kept = |acting: f64| {
            let mut values = surface.clone();
            for (field, course) in courses.iter_mut().enumerate() {
                course.rise = self.shift(field, course, acting * pulls[field]);
                // The other phase holds the value of a field that crosses.
                if !members[field].crosses {
                    values[field] += course.rise;
                    course.depletion = (-course.rise / surface[field]).max(0.0);
                }
            }
            let flux = |&field: &usize| {
                let rate = self.rate(field, &values, &bulk);
                courses[field].profile.reaction_rate = rate;
                self.added_flux(field, &courses[field], rate).abs()
            };
            consumed.iter().map(flux).sum::<f64>() / whole
        };
        // It falls as more acts, so each value brackets the root with its argument.
        let (mut low, mut high, mut acting) = (0.0f64, 1.0f64, 1.0);
        for _ in 0..MOST_ITERATIONS {
            let share = kept(acting);
            (low, high) = (low.max(share.min(acting)), high.min(share.max(acting)));
            if (share - acting).abs() <= TOLERANCE * acting || low >= high {
                break;
            }
            acting = 0.5 * (low + high);
        }
    }
}
