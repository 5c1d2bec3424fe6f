//! The flow inside a drop of a given shape, by Galerkin's method in splines free of divergence.
//!
//! Viscosity is implicit and no pressure is needed, so a creeping flow is found in one solve. A
//! penalty holds the normal velocity; the tangential stress is the natural boundary condition.

use smallvec::SmallVec;

use super::splines::{Mode, Splines};
use crate::base::linear::{Banded, inner};
use crate::base::vector::dot;

/// The stress per slip through the surface, over the fluid's own resistance to it.
const PENALTY: f64 = 1500.0;
/// A spline with less than this share of the stiffest one's stiffness barely reaches the drop.
const BARELY: f64 = 1e-3;
/// The share that is added to such a spline, which holds it near zero.
const RIDGE: f64 = 1e-7;
/// Some potentials give no velocity at all. This share of the diagonal settles them.
const GAUGE: f64 = 1e-10;
/// The steps over which the surface's usual stretching is averaged.
pub const MEMORY: f64 = 10.0;

/// A small part of the drop.
#[derive(Clone, Copy, Debug)]
pub struct Parcel<const D: usize> {
    pub centroid: [f64; D],
    pub volume: f64,
    pub viscosity: f64,
    pub density: f64,
}

/// A small part of its surface.
#[derive(Clone, Copy, Debug)]
pub struct Patch<const D: usize> {
    pub centroid: [f64; D],
    pub normal: [f64; D],
    pub curvature: f64,
    pub area: f64,
    pub tension: f64,
    /// The liquid's velocity along the normal.
    pub speed: f64,
    /// A surface viscosity that resists only changes in the surface's stretching.
    pub damping: f64,
}

#[derive(Clone, Debug)]
pub struct Circulation<const D: usize> {
    pub splines: Splines<D>,
    pub coefficients: Vec<f64>,
    /// Their running mean.
    pub usual: Vec<f64>,
}

/// What drives a circulation over one step.
pub struct Drive<'a, const D: usize> {
    pub parcels: &'a [Parcel<D>],
    pub patches: &'a [Patch<D>],
    pub gravity: [f64; D],
    pub dt: f64,
    /// The knots' spacing, and the drop's size.
    pub lengths: (f64, f64),
    pub is_revolved: bool,
}

fn weighted_mean(pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (sum, total) = pairs
        .fold((0.0, 0.0), |(sum, total), (value, weight)| (sum + value * weight, total + weight));
    sum / total
}

/// The surface divergence, since the whole divergence is zero.
fn stretching<const D: usize>(mode: &Mode<D>, normal: [f64; D]) -> f64 {
    -dot(normal, mode.gradient.map(|row| dot(row, normal)))
}

/// A spline's velocity and strain rates, times the roots of a parcel's inertia and viscosity. `hoop`
/// is one over the distance from any axis of revolution.
#[inline(always)]
fn work_terms<const D: usize, const N: usize>(
    Mode { velocity, gradient, .. }: &Mode<D>,
    [inertial, shear]: [f64; 2],
    hoop: f64,
) -> [f64; N] {
    let (mut terms, normal) = ([0.0; N], std::f64::consts::SQRT_2 * shear);
    for axis in 0..D {
        let next = (axis + 1) % D;
        terms[axis] = inertial * velocity[axis];
        terms[D + axis] = normal * gradient[axis][axis];
        terms[2 * D + axis] = shear * (gradient[axis][next] + gradient[next][axis]);
    }
    // Two dimensions have one shear; the hoop strain takes the other's place.
    if D == 2 {
        terms[5] = normal * velocity[1] * hoop;
    }
    terms
}

/// Adds the products of the splines' terms, whose squares are a rate of work.
#[inline(always)]
fn add_products<'a>(matrix: &mut Banded, rows: impl Iterator<Item = (usize, &'a [f64])>) {
    let rows = SmallVec::<[_; 16]>::from_iter(rows);
    for (at, &(index, terms)) in rows.iter().enumerate() {
        for &(other, other_terms) in &rows[..=at] {
            *matrix.at(index.max(other), index.min(other)) += inner(terms, other_terms);
        }
    }
}

impl<const D: usize> Circulation<D> {
    pub fn at_rest(splines: Splines<D>) -> Self {
        let zeros = vec![0.0; splines.count()];
        Self { splines, usual: zeros.clone(), coefficients: zeros }
    }

    /// Follows the drop onto other splines of the same lattice.
    pub fn move_to(&mut self, splines: Splines<D>) {
        if splines != self.splines {
            for coefficients in [&mut self.coefficients, &mut self.usual] {
                *coefficients = splines.adopt(&self.splines, coefficients);
            }
            self.splines = splines;
        }
    }

    pub fn accept(&mut self, coefficients: Vec<f64>) {
        self.usual
            .iter_mut()
            .zip(&coefficients)
            .for_each(|(usual, new)| *usual += (new - *usual) / MEMORY);
        self.coefficients = coefficients;
    }

    /// The largest speed in the parcels, summed over the axes.
    pub fn fastest(&self, parcels: &[Parcel<D>]) -> f64 {
        let velocity =
            |parcel: &Parcel<D>| self.splines.velocity(&self.coefficients, parcel.centroid);
        parcels.iter().map(|own| velocity(own).map(f64::abs).iter().sum()).fold(0.0, f64::max)
    }

    /// How far a flow is from the usual one, over its own speed, in the root mean square.
    pub fn departure(&self, coefficients: &[f64], parcels: &[Parcel<D>]) -> f64 {
        let change =
            Vec::from_iter(coefficients.iter().zip(&self.usual).map(|(new, old)| new - old));
        let mut squares = [0.0; 2];
        for parcel in parcels {
            let velocities = self.splines.velocities([&change, coefficients], parcel.centroid);
            for (square, velocity) in squares.iter_mut().zip(velocities) {
                *square += parcel.volume * dot(velocity, velocity);
            }
        }
        (squares[0] / squares[1].max(f64::MIN_POSITIVE)).sqrt()
    }

    /// The coefficients after a step.
    pub fn after(&self, drive: &Drive<D>, matrix: &mut Banded) -> Vec<f64> {
        let mut forces = vec![0.0; self.splines.count()];
        matrix.reset(forces.len(), self.splines.reach());
        if D == 2 {
            self.add_bulk::<6>(drive, matrix, &mut forces);
        } else {
            self.add_bulk::<9>(drive, matrix, &mut forces);
        }
        let stiffest = (0..forces.len()).map(|row| *matrix.at(row, row)).fold(0.0, f64::max);

        for row in 0..forces.len() {
            let diagonal = matrix.at(row, row);
            *diagonal = *diagonal * (1.0 + GAUGE)
                + if *diagonal < BARELY * stiffest { RIDGE * stiffest } else { 0.0 };
        }
        self.add_surface(drive, matrix, &mut forces);
        self.add_tension(drive, &mut forces);
        matrix.solve(&mut forces);
        forces
    }

    /// Viscosity, inertia and buoyancy. `N` counts the velocity's and the strain rate's components.
    fn add_bulk<const N: usize>(&self, drive: &Drive<D>, matrix: &mut Banded, forces: &mut [f64]) {
        let mean_density =
            weighted_mean(drive.parcels.iter().map(|parcel| (parcel.density, parcel.volume)));
        // Parcels between the same knots have the same splines, and go into the matrix together.
        let interval = |parcel: &Parcel<D>| -> [i64; D] {
            std::array::from_fn(|axis| self.splines.knots[axis].interval(parcel.centroid[axis]).0)
        };
        let mut parcels = Vec::from_iter(drive.parcels.iter().map(|own| (interval(own), own)));
        parcels.sort_by_key(|own| own.0);
        let (mut modes, mut terms) = (Vec::new(), Vec::new());
        for together in parcels.chunk_by(|first, second| first.0 == second.0) {
            for (at, &(_, parcel)) in together.iter().enumerate() {
                modes.clear();
                self.splines.for_each_mode(parcel.centroid, |mode| modes.push(mode));
                terms.resize(modes.len() * together.len(), [0.0; N]);
                let force = self.force_on(parcel, &modes, drive, mean_density);
                let own = terms[at..].iter_mut().step_by(together.len());
                let roots = [parcel.density / drive.dt, parcel.viscosity]
                    .map(|factor| (parcel.volume * factor).sqrt());
                let hoop = if drive.is_revolved { parcel.centroid[1].recip() } else { 0.0 };
                for (mode, terms) in modes.iter().zip(own) {
                    *terms = work_terms(mode, roots, hoop);
                    forces[mode.index] += parcel.volume * dot(force, mode.velocity);
                }
            }
            let rows = modes.iter().zip(terms.as_flattened().chunks(N * together.len()));
            add_products(matrix, rows.map(|(mode, terms)| (mode.index, terms)));
        }
    }

    /// Per volume: the momentum that a parcel has and is brought, per step, and its buoyancy.
    fn force_on(
        &self,
        &Parcel { density, .. }: &Parcel<D>,
        modes: &[Mode<D>],
        drive: &Drive<D>,
        mean_density: f64,
    ) -> [f64; D] {
        let (mut velocity, mut gradient) = ([0.0; D], [[0.0; D]; D]);
        for mode in modes {
            let coefficient = self.coefficients[mode.index];
            for axis in 0..D {
                velocity[axis] += coefficient * mode.velocity[axis];
                (0..D).for_each(|by| gradient[axis][by] += coefficient * mode.gradient[axis][by]);
            }
        }
        std::array::from_fn(|axis| {
            density * (velocity[axis] / drive.dt - dot(gradient[axis], velocity))
                + (density - mean_density) * drive.gravity[axis]
        })
    }

    /// Tension does work as the surface stretches, so its gradient is never formed. A uniform one
    /// does none, so each spline takes it relative to its own mean; else the quadrature's errors
    /// would drive a flow that no refinement removes.
    fn add_tension(&self, drive: &Drive<D>, forces: &mut [f64]) {
        let mut sums = vec![[0.0; 4]; forces.len()];
        let reference = drive.patches.first().map_or(0.0, |patch| patch.tension);
        for &Patch { centroid, normal, curvature, area, tension, .. } in drive.patches {
            self.splines.for_each_mode(centroid, |mode| {
                let along =
                    area * (stretching(&mode, normal) - curvature * dot(mode.velocity, normal));
                let terms = [
                    along,
                    along * (tension - reference),
                    along.abs(),
                    along.abs() * (tension - reference),
                ];
                sums[mode.index].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            });
        }
        for (force, [stretched, work, weight, weighted]) in forces.iter_mut().zip(sums) {
            *force += if weight > 0.0 { weighted / weight * stretched - work } else { 0.0 };
        }
    }

    /// The penalty and the damping.
    fn add_surface(&self, drive: &Drive<D>, matrix: &mut Banded, forces: &mut [f64]) {
        let (spacing, size) = drive.lengths;
        let resistance =
            |parcel: &Parcel<D>| parcel.viscosity / spacing + parcel.density * size / drive.dt;
        let penalty = PENALTY
            * weighted_mean(drive.parcels.iter().map(|parcel| (resistance(parcel), parcel.volume)));
        let mut rows = Vec::new();
        for &Patch { centroid, normal, area, speed, damping, .. } in drive.patches {
            rows.clear();
            self.splines.for_each_mode(centroid, |mode| {
                rows.push((mode.index, [dot(mode.velocity, normal), stretching(&mode, normal)]));
            });
            let usual: f64 =
                rows.iter().map(|&(index, [_, stretching])| self.usual[index] * stretching).sum();
            let stresses = [penalty * speed, damping * usual];
            let roots = [penalty, damping].map(|factor| (area * factor).sqrt());
            for (index, terms) in &mut rows {
                forces[*index] += area * dot(stresses, *terms);
                *terms = [roots[0] * terms[0], roots[1] * terms[1]];
            }
            add_products(matrix, rows.iter().map(|(index, terms)| (*index, &terms[..])));
        }
    }
}
