//! `flow: QuasiSteady`: the full tension on the body's shape, and less on its ripples.
//!
//! The shortest capillary waves set the step, yet a steady shape has none. So with P the projection
//! onto the spherical harmonics of low degree, the pressure's jump is
//!
//! ```text
//! σ P κ + σ_soft (κ - P κ)
//! ```
//!
//! A shape that is made of those harmonics is as it would be with the true tension.

use std::f64::consts::PI;

use smallvec::SmallVec;
use stilla_tree::{Total, share_range};

use super::tension::{capillary_step, joint_time};
use crate::base::linear::Banded;
use crate::base::setup::{Geometry, Setup, Side};
use crate::base::vector::dot;
use crate::geometry::fluids::Fluids;

/// A flow flattens a body by the second harmonic, and makes its front and rear differ by the third.
const DEGREE: usize = 4;
/// In 3D.
const MOST_HARMONICS: usize = (DEGREE + 1) * (DEGREE + 1);
/// The harmonics keep their true frequency ω, and a leapfrog is stable up to ω dt = 2. This is the
/// ω dt allowed.
const PHASE_PER_STEP: f64 = 1.5;
/// The ripples' Weber and Bond numbers may reach the first, and their capillary number the second.
/// The fifth harmonic is seven times as stiff as the second, so the flow deforms it no more than it does a
/// body at a Weber number of 0.36. A stream's suction would overcome it at a Weber number of about 4.4.
const WEBER_NUMBER: f64 = 2.5;
const CAPILLARY_NUMBER: f64 = 0.25;
/// The differences of a tension that varies may be this share of what is left of it.
const MOST_VARIATION: f64 = 0.1;
/// Keeps the projection regular for a body of a few cells, as a share of its area.
const REGULARISATION: f64 = 1e-9;

type Harmonics = SmallVec<[f64; MOST_HARMONICS]>;

/// A body, and its speed through the surrounding phase.
#[derive(Clone, Copy, Debug)]
pub struct Ripples<const D: usize> {
    pub centre: [f64; D],
    pub radius: f64,
    pub speed: f64,
}

impl<const D: usize> Ripples<D> {
    /// The capillary limit that is left, for the initial properties.
    pub fn capillary_step(&self, setup: &Setup) -> f64 {
        let surface_tension = self.tension(setup, [setup.surface_tension; 2]);
        let of_ripples = capillary_step(&Setup { surface_tension, ..setup.clone() });
        of_ripples.min(self.harmonic_step(setup, setup.surface_tension))
    }

    /// The longest step for the last harmonic that keeps the true `tension`. Its frequency is Lamb's,
    /// and viscosity lengthens the step by well under the time in which it lets that harmonic creep.
    pub(super) fn harmonic_step(&self, setup: &Setup, tension: f64) -> f64 {
        let (fluids, body, degree) = (&setup.fluids, setup.initial.body, DEGREE as f64);
        let inertia = fluids[body].density / degree + fluids[body.other()].density / (degree + 1.0);
        let stiffness = (degree - 1.0) * (degree + 2.0) * tension / self.radius.powi(3);
        let viscosity = fluids.liquid.viscosity + fluids.gas.viscosity;
        let creep = viscosity * self.radius / (degree * tension);
        joint_time(creep, PHASE_PER_STEP.powi(2) * inertia / stiffness)
    }

    /// σ_soft, where the true tension spans `range`.
    pub(super) fn tension(&self, setup: &Setup, [least, largest]: [f64; 2]) -> f64 {
        let (fluids, diameter, size) = (&setup.fluids, 2.0 * self.radius, setup.finest_cell());
        let ambient = &fluids[setup.initial.body.other()];
        let gravity = dot(setup.gravity, setup.gravity).sqrt();
        let mean_density = 0.5 * (fluids.liquid.density + fluids.gas.density);
        let needs = [
            ambient.density * self.speed * self.speed * diameter / WEBER_NUMBER,
            (fluids.liquid.density - fluids.gas.density).abs() * gravity * diameter * diameter
                / WEBER_NUMBER,
            ambient.viscosity * self.speed / CAPILLARY_NUMBER,
            (largest - least) / MOST_VARIATION,
            // Nothing is gained once the harmonics' limit or the Courant limit is the shorter.
            mean_density * size.powi(3) / (PI * self.harmonic_step(setup, largest).powi(2)),
            mean_density * size * (self.speed / setup.stepping.cfl).powi(2),
        ];
        needs.into_iter().fold(0.0, f64::max).min(least)
    }

    /// P κ in each cut cell.
    pub(super) fn smooth_curvatures(&self, setup: &Setup, fluids: Fluids<D>) -> Vec<f64> {
        let (Fluids { tree, cuts, .. }, powers) = (fluids, powers::<D>(setup));
        let (own, count) = (cuts.own(), powers.len());
        let harmonics = |place: usize| self.harmonics(fluids, place, &powers);
        // Row by row: the normal equations up to the diagonal, and their right side.
        let sums = |part: std::ops::Range<usize>| {
            let mut sums = vec![Total::default(); count * (count + 3) / 2];
            for place in own.start + part.start..own.start + part.end {
                let (cut, terms) = (&cuts.list[place], harmonics(place));
                let Some(curvature) = cut.curvature else { continue };
                let area = cut.plane.facet().area * tree.volume(cut.cell);
                let rows = (0..count).flat_map(|row| {
                    let weight = area * terms[row];
                    terms[..=row].iter().chain([&curvature]).map(move |term| weight * term)
                });
                sums.iter_mut().zip(rows).for_each(|(sum, term)| *sum += term);
            }
            sums
        };
        let mut sums = share_range(own.len(), sums, |first, second| {
            first.into_iter().zip(second).map(|(first, second)| first + second).collect()
        });
        tree.ranks().complete(&mut sums);
        let (area, mut sums) = (sums[0].value(), sums.into_iter().map(Total::value));
        let (mut matrix, mut amplitudes) = (Banded::default(), Harmonics::new());
        matrix.reset(count, count - 1);
        for row in 0..count {
            (0..=row).zip(&mut sums).for_each(|(column, sum)| *matrix.at(row, column) = sum);
            *matrix.at(row, row) += REGULARISATION * area + f64::MIN_POSITIVE;
            amplitudes.extend(sums.next());
        }
        matrix.solve(&mut amplitudes);
        let smooth = |place| harmonics(place).iter().zip(&amplitudes).map(|(a, b)| a * b).sum();
        (0..cuts.list.len()).map(smooth).collect()
    }

    fn harmonics(&self, fluids: Fluids<D>, place: usize, powers: &[[i32; D]]) -> Harmonics {
        let (cut, extent) = (&fluids.cuts.list[place], fluids.tree.extent());
        let within = cut.point.unwrap_or_else(|| cut.plane.facet().centroid);
        let point = fluids.tree.point_in(cut.cell, within);
        let way: [f64; D] = std::array::from_fn(|axis| {
            let (way, period) =
                (point[axis] - self.centre[axis], extent.root_size * f64::from(extent.roots[axis]));
            if extent.periodic[axis] { way - period * (way / period).round() } else { way }
        });
        let length = dot(way, way).sqrt().max(f64::MIN_POSITIVE);
        let monomial = |own: &[i32; D]| (0..D).map(|at| (way[at] / length).powi(own[at])).product();
        powers.iter().map(monomial).collect()
    }
}

/// Those of the monomials of a direction that span the harmonics with the box's symmetry. The last
/// component's square follows from the others'.
fn powers<const D: usize>(setup: &Setup) -> Vec<[i32; D]> {
    let is_mirrored = |axis: usize| {
        setup.sides[axis].contains(&Side::Symmetry)
            || axis == 1 && setup.domain.geometry == Geometry::Axisymmetric
    };
    let is_kept = |own: &[i32; D]| {
        own.iter().sum::<i32>() <= DEGREE as i32
            && own[D - 1] < 2
            && (0..D).all(|axis| own[axis] % 2 == 0 || !is_mirrored(axis))
    };
    stilla_tree::offsets(0, DEGREE as i32).filter(is_kept).collect()
}
