//! The interface about one point of a contact line: the quadric that meets the wall as it must,
//! and otherwise holds the volumes of the cut cells nearby as well as it can.
//!
//! It is fitted to volumes, not to heights, so one form serves steep and shallow angles, and a cap
//! thinner than a cell. Spheres, and cylinders along the line, are among its shapes.

use std::array::from_fn;

use smallvec::SmallVec;
use stilla_tree::offsets;

use super::least_squares::{LeastSquares, MOST_TERMS};
use super::normal::{normal_at, unit};
use super::pins::Pin;
use super::plane::Plane;
use super::quadric::{Moments, Quadric};
use crate::base::vector::dot;

/// The facets next to the wall take their normals from the fit, so it is repeated. The count is
/// chosen: each round costs one more fit.
const ROUNDS: usize = 4;

/// The surface must not curl back to the wall within the stencils that read it. This is the
/// shortest half chord that it may cut from the wall, in cells.
const SHORTEST_HALF_CHORD: f64 = 2.5;

/// The sine of the flattest wedge that still has a direction, about one degree. It is a chosen
/// floor: a lower one follows flatter wedges, and amplifies their noise.
const FLATTEST: f64 = 0.02;

/// A facet whose sine against the wall has a smaller square is parallel to it, to round-off.
const PARALLEL: f64 = 1e-12;

/// The weights of a condition that must hold, and of the wish that an undetermined term be zero,
/// relative to that of all cells. They are chosen far from one, yet near enough to each other for
/// the normal equations to keep some digits.
const BINDING: f64 = 1e5;
const SLIGHT: f64 = 1e-6;

/// Newton's method finds a wedge's line to this distance, in cells, or else the wedge has none.
const ON_LINE: f64 = 1e-10;
const MOST_TRACING_STEPS: usize = 12;

/// The unknowns, in a [`Frame`] with coordinates (u, v, w), are the coefficients after the first in
/// w + 1 + u + (u² + w²)/2 + v + v²/2 + u v. The last three are absent in 2D.
const SLOPE: usize = 1;
const BEND: usize = 2;
const CURVATURES: [usize; 3] = [BEND, 4, 5];

/// What the wall demands.
pub enum Demand<'a, const D: usize> {
    /// The cosine of the angle through the liquid.
    Cosine(f64),
    /// Gives the distance to the line from a point on the wall, in a direction towards the dry side.
    Line(&'a dyn Fn([f64; D], [f64; D]) -> f64),
    /// The surface goes on as it comes.
    Nothing,
}

/// A cut cell near the line.
struct Sample<const D: usize> {
    centre: [f64; D],
    fraction: f64,
    /// How far it faces the same way as the central cell: the far side of a small drop does not.
    kinship: f64,
    /// Known beforehand, except next to the wall.
    facet: Option<Moments<D>>,
}

/// Orthonormal axes at a point of the surface.
struct Frame<const D: usize> {
    origin: [f64; D],
    /// Along the wall, towards the dry side.
    outward: [f64; D],
    /// Of the angle between the surface and the wall.
    sine: f64,
    cosine: f64,
    /// Along the surface away from the wall, along the contact line (zero in 2D), and the normal.
    axes: [[f64; D]; 3],
}

impl<const D: usize> Frame<D> {
    fn new(origin: [f64; D], inward: [f64; D], outward: [f64; D], cosine: f64) -> Self {
        let sine = (1.0 - cosine * cosine).max(FLATTEST * FLATTEST).sqrt();
        let cosine = (1.0 - sine * sine).sqrt().copysign(cosine);
        let turned = |i: usize, j: usize| inward[i % D] * outward[j % D];
        let axes = [
            from_fn(|a| sine * inward[a] - cosine * outward[a]),
            from_fn(|a| if D == 3 { turned(a + 1, a + 2) - turned(a + 2, a + 1) } else { 0.0 }),
            from_fn(|a| cosine * inward[a] + sine * outward[a]),
        ];
        Self { origin, outward, sine, cosine, axes }
    }

    /// Asks that the mean of the quadric over a facet be zero.
    fn add(&self, fit: &mut LeastSquares<D>, facet: &Moments<D>, weight: f64) {
        let [u, v, w] = self.axes;
        let mean = |axis| dot(axis, facet.centroid) - dot(axis, self.origin);
        let product = |a, b| facet.mean_product(self.origin, a, b);
        let bend = 0.5 * (product(u, u) + product(w, w));
        let terms = [1.0, mean(u), bend, mean(v), 0.5 * product(v, v), product(u, v)];
        fit.add(terms, -mean(w), weight);
    }

    /// About the centre of the central cell.
    fn quadric(&self, [value, slope, bend, skew, curl, twist]: [f64; MOST_TERMS]) -> Quadric<D> {
        let [u, v, w] = self.axes;
        let second = |i: usize, j: usize| {
            bend * (u[i] * u[j] + w[i] * w[j])
                + curl * v[i] * v[j]
                + twist * (u[i] * v[j] + v[i] * u[j])
        };
        let gradient = from_fn(|a| w[a] + slope * u[a] + skew * v[a]);
        Quadric { value, gradient, hessian: from_fn(|i| from_fn(|j| second(i, j))) }
            .about(self.origin.map(|x| -x))
    }
}

/// The quadric about the centre of a cell on a wall whose normal into the box is `inward`.
///
/// `fraction` takes an offset from the cell, and is mirrored in the walls. Only offsets that are
/// `is_inside` are fitted. A blob that faces no way along the wall has no wedge.
pub fn fit_wedge<const D: usize>(
    fraction: &impl Fn([i32; D]) -> f64,
    is_inside: impl Fn([i32; D]) -> bool,
    inward: [f64; D],
    demand: Demand<D>,
) -> Option<Quadric<D>> {
    let along_wall =
        |vector: [f64; D]| -> [f64; D] { from_fn(|a| vector[a] - dot(vector, inward) * inward[a]) };
    let guess = normal_at(fraction, [0; D]);
    if dot(along_wall(guess), guess) < PARALLEL {
        return None;
    }
    let samples = samples(fraction, is_inside, inward, guess);
    let origin = Plane::with_fraction(guess, fraction([0; D])).facet().centroid;
    let cosine = if let Demand::Cosine(cosine) = demand { cosine } else { dot(guess, inward) };
    let mut frame = Frame::new(origin, inward, unit(along_wall(guess)), cosine);
    let mut quadric = frame.quadric([0.0; MOST_TERMS]);
    for _ in 0..ROUNDS {
        let (mut fit, total) = fit_samples(&samples, &frame, &quadric);
        let height = 0.5 + dot(frame.origin, inward);
        match &demand {
            // On a circle the angle's cosine changes in proportion to the distance from the wall.
            Demand::Cosine(cosine) => {
                let mut terms = [0.0; MOST_TERMS];
                (terms[SLOPE], terms[BEND]) = (frame.sine, -height);
                fit.add(terms, cosine - frame.cosine, BINDING * total);
            }
            Demand::Line(distance) => {
                let foot = from_fn(|a| frame.origin[a] - height * inward[a]);
                let distance = distance(foot, frame.outward);
                let centroid = from_fn(|a| foot[a] + distance * frame.outward[a]);
                let point = Moments { area: 0.0, centroid, spread: [[0.0; D]; D] };
                frame.add(&mut fit, &point, BINDING * total);
            }
            Demand::Nothing => {}
        }
        quadric = frame.quadric(solve_within(fit, total, frame.sine / SHORTEST_HALF_CHORD)?);

        let Quadric { value, gradient, .. } = quadric.about(frame.origin);
        let step = value / dot(gradient, gradient);
        let origin = from_fn(|a| frame.origin[a] - step * gradient[a]);
        let normal = unit(quadric.about(origin).gradient);
        let is_upright = dot(normal, frame.outward) > FLATTEST;
        let outward = if is_upright { unit(along_wall(normal)) } else { frame.outward };
        frame = Frame::new(origin, inward, outward, dot(normal, inward));
    }
    quadric.value.is_finite().then_some(quadric)
}

/// Where a wedge meets its wall, and the cosine of its angle there.
pub fn trace<const D: usize>(wedge: &Quadric<D>, inward: [f64; D]) -> Option<(Pin<D>, f64)> {
    let mut point = inward.map(|part| -0.5 * part);
    for _ in 0..MOST_TRACING_STEPS {
        let Quadric { value, gradient, .. } = wedge.about(point);
        let along: [f64; D] = from_fn(|a| gradient[a] - dot(gradient, inward) * inward[a]);
        let square = dot(along, along);
        if value * value < ON_LINE * ON_LINE * square {
            return Some((Pin { point, outward: unit(along) }, dot(unit(gradient), inward)));
        }
        point = from_fn(|a| point[a] - value / square * along[a]);
    }
    None
}

/// The cut cells within two of the central one, whose mirrored normal is `guess`.
fn samples<const D: usize>(
    fraction: &impl Fn([i32; D]) -> f64,
    is_inside: impl Fn([i32; D]) -> bool,
    inward: [f64; D],
    guess: [f64; D],
) -> SmallVec<[Sample<D>; 8]> {
    let sample = |offset: [i32; D]| {
        let (centre, f) = (offset.map(f64::from), fraction(offset));
        let below = |axis: usize| fraction(from_fn(|a| offset[a] - i32::from(a == axis)));
        if f * (1.0 - f) <= 0.0 && (0..D).all(|axis| (f - below(axis)).abs() < 1.0) {
            return None;
        }
        let normal = normal_at(fraction, offset);
        let facet = (dot(centre, inward) > 0.0).then(|| facet_in(centre, normal, f));
        let kinship = (2.0 * dot(normal, guess)).min(1.0);
        (kinship > 0.0).then_some(Sample { centre, fraction: f, kinship, facet })
    };
    offsets::<D>(-2, 2).filter(|&offset| is_inside(offset)).filter_map(sample).collect()
}

fn facet_in<const D: usize>(centre: [f64; D], normal: [f64; D], fraction: f64) -> Moments<D> {
    let facet = Moments::of(&Plane::with_fraction(normal, fraction));
    Moments { centroid: from_fn(|a| centre[a] + facet.centroid[a]), ..facet }
}

/// The equations of the samples, and their total weight. A misfit counts as a volume, so that a
/// sliver comes and goes without a jolt.
fn fit_samples<const D: usize>(
    samples: &[Sample<D>],
    frame: &Frame<D>,
    last: &Quadric<D>,
) -> (LeastSquares<D>, f64) {
    let (mut fit, mut total) = (LeastSquares::default(), 0.0);
    for &Sample { centre, fraction, kinship, facet } in samples {
        let facet = facet.unwrap_or_else(|| {
            let normal_near =
                |x: [f64; D]| unit(last.about(from_fn(|a| centre[a] + x[a])).gradient);
            let rough = Plane::with_fraction(normal_near([0.0; D]), fraction);
            facet_in(centre, normal_near(rough.facet().centroid), fraction)
        });
        let gap: [f64; D] = from_fn(|a| facet.centroid[a] - frame.origin[a]);
        let weight = kinship * (facet.area / (1.0 + dot(gap, gap))).powi(2);
        if weight > 0.0 {
            frame.add(&mut fit, &facet, weight);
            total += weight;
        }
    }
    (fit, total)
}

/// The best fit whose curvatures are within `limit`.
fn solve_within<const D: usize>(
    mut fit: LeastSquares<D>,
    total: f64,
    limit: f64,
) -> Option<[f64; MOST_TERMS]> {
    let only = |term: usize| from_fn(|other| f64::from(other == term));
    (SLOPE..LeastSquares::<D>::TERMS).for_each(|term| fit.add(only(term), 0.0, SLIGHT * total));
    let mut unknowns = fit.solve(0.0)?;
    for term in CURVATURES {
        if unknowns[term].abs() > limit {
            fit.add(only(term), limit.copysign(unknowns[term]), BINDING * total);
            unknowns = fit.solve(0.0)?;
        }
    }
    Some(unknowns)
}
