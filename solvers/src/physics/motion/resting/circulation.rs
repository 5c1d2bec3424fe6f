//! The flow inside a drop of a given shape, by Galerkin's method in splines free of divergence.
//!
//! Viscosity is implicit and no pressure is needed, so a creeping flow is found in one solve. A
//! penalty holds the normal velocity; the tangential stress is the natural boundary condition.

use super::splines::{Mode, Splines};
use crate::base::linear::Banded;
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

/// Adds the products of the splines' terms, whose squares are a rate of work.
#[inline(always)]
fn add_products<const N: usize>(matrix: &mut Banded, rows: &[(usize, [f64; N])]) {
    for (at, &(index, terms)) in rows.iter().enumerate() {
        for &(other, other_terms) in &rows[..=at] {
            *matrix.at(index.max(other), index.min(other)) += dot(terms, other_terms);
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
        let square = |coefficients: &[f64]| {
            let velocity =
                |parcel: &Parcel<D>| self.splines.velocity(coefficients, parcel.centroid);
            let squares = parcels.iter().map(|own| (velocity(own), own.volume));
            squares.map(|(velocity, volume)| volume * dot(velocity, velocity)).sum::<f64>()
        };
        (square(&change) / square(coefficients).max(f64::MIN_POSITIVE)).sqrt()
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
        let (mut modes, mut rows) = (Vec::new(), Vec::new());
        for &Parcel { centroid, volume, viscosity, density } in drive.parcels {
            modes.clear();
            self.splines.for_each_mode(centroid, |mode| modes.push(mode));
            let before = |part: &dyn Fn(&Mode<D>) -> f64| {
                modes.iter().map(|mode| self.coefficients[mode.index] * part(mode)).sum::<f64>()
            };
            let velocity: [f64; D] =
                std::array::from_fn(|axis| before(&|mode| mode.velocity[axis]));
            let force: [f64; D] = std::array::from_fn(|axis| {
                let carried = before(&|mode| dot(mode.gradient[axis], velocity));
                density * (velocity[axis] / drive.dt - carried)
                    + (density - mean_density) * drive.gravity[axis]
            });
            let (inertial, shear) =
                ((volume * density / drive.dt).sqrt(), (volume * viscosity).sqrt());
            let normal = std::f64::consts::SQRT_2 * shear;
            rows.clear();
            for Mode { index, velocity, gradient } in &modes {
                let mut terms = [0.0; N];
                for axis in 0..D {
                    let next = (axis + 1) % D;
                    terms[axis] = inertial * velocity[axis];
                    terms[D + axis] = normal * gradient[axis][axis];
                    terms[2 * D + axis] = shear * (gradient[axis][next] + gradient[next][axis]);
                }
                // Two dimensions have one shear; the hoop strain takes the other's place.
                if D == 2 {
                    terms[5] =
                        if drive.is_revolved { normal * velocity[1] / centroid[1] } else { 0.0 };
                }
                rows.push((*index, terms));
                forces[*index] += volume * dot(force, *velocity);
            }
            add_products(matrix, &rows);
        }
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
            add_products(matrix, &rows);
        }
    }
}
