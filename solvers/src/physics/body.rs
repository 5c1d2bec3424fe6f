//! The bubbles or drops taken together: their size, their motion, and what strains their shape.

use std::f64::consts::{PI, TAU};

use stilla_tree::Lanes;

use super::motion::navier_stokes::Strain;
use super::transfer::Blowing;
use super::view::View;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::{Geometry, Side};
use crate::geometry::fluids::share;

/// The whole body, with its mirror images.
#[derive(Clone, Copy, Debug)]
pub struct Body<const D: usize> {
    pub radius: f64,
    pub centroid: [f64; D],
    pub velocity: [f64; D],
}

impl<const D: usize> View<'_, D> {
    /// Where the body is mirrored or revolved along an axis.
    fn mirror(&self, axis: usize) -> Option<f64> {
        let extent = self.tree.extent();
        let side = self.setup.sides[axis].iter().position(|side| *side == Side::Symmetry);
        let side = side.or((extent.axisymmetric && axis == 1).then_some(0))?;
        Some(extent.origin[axis] + side as f64 * extent.root_size * f64::from(extent.roots[axis]))
    }

    /// Whether a mirror repeats the box along an axis.
    pub fn repeats_along(&self, axis: usize) -> bool {
        self.setup.sides[axis].contains(&Side::Symmetry)
            && !(self.tree.extent().axisymmetric && axis == 1)
    }

    /// How many times the mirrors repeat the box.
    pub fn copies(&self) -> f64 {
        f64::from(1 << (0..D).filter(|&axis| self.repeats_along(axis)).count())
    }

    /// Of the sphere with this volume, or of the circle in a planar case.
    pub fn radius_of(&self, volume: f64) -> f64 {
        let is_planar = self.setup.domain.geometry == Geometry::Planar;
        if is_planar { (volume / PI).sqrt() } else { (0.75 * (volume / PI)).cbrt() }
    }

    /// What [`Self::body_velocity`] needs of the facets.
    pub fn blowing(&self) -> Vec<Blowing> {
        self.motion.flow().map_or(Vec::new(), |_| self.facets().blowing(self.fluids()))
    }

    /// Of the body's part of a leaf.
    #[inline]
    pub fn body_velocity(&self, cell: usize, blowing: &[Blowing]) -> [f64; D] {
        let mut velocity = self.velocity(cell);
        // A cut cell's Stefan velocity mixes both phases', and a drop's gas is far faster than it.
        if let Some(place) = self.cuts.place_of(cell).filter(|_| !blowing.is_empty()) {
            let (mixed, normal) = (self.stefan_velocity(cell), self.cuts.list[place].plane.normal);
            let speed = blowing[place].speed(self.setup.initial.body);
            (0..D).for_each(|axis| velocity[axis] += speed * normal[axis] - mixed[axis]);
        }
        velocity
    }

    /// The period along an axis, and the body's mean place on that circle.
    fn circular_mean(&self, axis: usize) -> Option<(f64, f64)> {
        let (extent, body) = (self.tree.extent(), self.setup.initial.body);
        let period =
            extent.periodic[axis].then(|| extent.root_size * f64::from(extent.roots[axis]))?;
        let [sine, cosine, volume] =
            self.tree.sweep_and_sum(self.tree.groups(), [], |group, []| {
                let held = share(body, self.fraction, group) * self.tree.volumes(group);
                if held.largest() <= 0.0 {
                    return [Lanes::default(); 3];
                }
                // A group's cells have two places along an axis.
                let centres = self.tree.centres(group, axis);
                let [lower, upper] = [0, 1 << axis].map(|lane| {
                    ((centres.0[lane] - extent.origin[axis]) * (TAU / period)).sin_cos()
                });
                let weigh = |lower, upper| {
                    held * Lanes::halves(axis, Lanes::splat(lower), Lanes::splat(upper))
                };
                [weigh(lower.0, upper.0), weigh(lower.1, upper.1), held]
            });
        // A layer along the axis is spread evenly, and has no such place.
        let is_spread = sine.hypot(cosine) < 0.25 * volume;
        (!is_spread).then(|| {
            (period, extent.origin[axis] + (sine.atan2(cosine) / TAU).rem_euclid(1.0) * period)
        })
    }

    pub fn body(&self) -> Body<D> {
        let circles: [_; D] = std::array::from_fn(|axis| self.circular_mean(axis));
        let (phase, fluids) = (self.setup.initial.body, self.fluids());
        let blowing = self.blowing();
        // The volume, and then its moment and its momentum along each axis.
        let sums: [f64; 7] = self.tree.sweep_and_sum(self.tree.groups(), [], |group, []| {
            let mut terms = [Lanes::default(); 7];
            terms[0] = share(phase, self.fraction, group) * self.tree.volumes(group);
            let held = terms[0].0;
            for lane in (0..1 << D).filter(|&lane| held[lane] > 0.0) {
                let cell = group << D | lane;
                let (centroid, velocity) =
                    (fluids.centroid(cell, phase), self.body_velocity(cell, &blowing));
                for axis in 0..D {
                    let turns = |(period, mean): (f64, f64)| {
                        period * ((centroid[axis] - mean) / period).round()
                    };
                    let place = centroid[axis] - circles[axis].map_or(0.0, turns);
                    terms[1 + axis].0[lane] = held[lane] * place;
                    terms[4 + axis].0[lane] = held[lane] * velocity[axis];
                }
            }
            terms
        });
        let (volume, moments, momenta) = (sums[0], &sums[1..4], &sums[4..]);
        Body {
            radius: self.radius_of(volume * self.copies()),
            centroid: std::array::from_fn(|axis| {
                self.mirror(axis).unwrap_or(moments[axis] / volume)
            }),
            velocity: std::array::from_fn(|axis| {
                self.mirror(axis).map_or(momenta[axis] / volume, |_| 0.0)
            }),
        }
    }

    pub fn has_vanished(&self) -> bool {
        const FEWEST_CELLS: f64 = 2.0;
        let body = self.setup.initial.body;
        let held = || {
            let (mut sum, mut shares) =
                (0.0, self.tree.own_leaves().map(|cell| body.share(self.fraction[cell])));
            // One rank's share is mostly enough to tell.
            shares.any(|share| {
                sum += share;
                sum >= FEWEST_CELLS
            });
            sum
        };
        self.transfer.transferred_volume < 0.0 && self.tree.ranks().sum([held()]) < FEWEST_CELLS
    }

    /// The body's radius, and each phase's largest speed relative to the body. Cut cells do not
    /// count, as they mix the gas's Stefan flow with the liquid's.
    fn speeds_about_body(&self) -> (f64, PerPhase<f64>) {
        let (body, mut squares) = (self.body(), PerPhase::<f64>::default());
        for cell in self.tree.own_leaves().filter(|&cell| self.cuts.place_of(cell).is_none()) {
            let (phase, velocity) = (Phase::dominant(self.fraction[cell]), self.velocity(cell));
            let square = (0..D).map(|axis| (velocity[axis] - body.velocity[axis]).powi(2)).sum();
            squares[phase] = squares[phase].max(square);
        }
        (body.radius, squares.map(|&square| self.tree.ranks().max(square).sqrt()))
    }

    /// What acts on the body's shape, if there is an interface.
    pub fn strain(&self) -> Option<Strain> {
        if !self.cuts.exist() {
            return None;
        }
        let (radius, speeds) = self.speeds_about_body();
        let mut viscosities = self.setup.fluids.map(|fluid| fluid.viscosity);
        if let Some(property) = &self.setup.varying.fluids.liquid.viscosity {
            // A fault in the property is reported where the flow evaluates it.
            let values = self.facets().property(self.fluids(), property, self.time);
            viscosities.liquid =
                self.tree.ranks().max(values.into_iter().flatten().fold(0.0, f64::max));
        }
        Some(Strain {
            radius,
            speeds,
            transfer_speed: self.transfer.fastest,
            densities: self.setup.fluids.map(|fluid| fluid.density),
            viscosities,
        })
    }
}
