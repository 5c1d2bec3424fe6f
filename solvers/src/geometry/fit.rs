//! Normal and curvature, from one weighted fit to the heights along all axes.
//!
//! With z along a rough normal and x = (u, v, z), the surface is
//!
//! ```text
//! Q = z + c + b·(u, v) + a |x|² + d (u² - v²) + 2 e u v = 0
//! ```
//!
//! Spheres are among these, and Q has a mean of zero over each column's patch of them. So a sphere
//! is at rest wherever it lies on the mesh. An axis's weight fades with its part of the normal, so
//! the curvature does not jump where the columns change axis. Where too few heights exist, the
//! neighbours' facets are fitted.

use std::array::from_fn;

use smallvec::SmallVec;

use super::heights::{column_point, is_empty, is_full};
use super::least_squares::{LeastSquares, MOST_TERMS};
use super::normal::{block_offset, normal_at, stride, unit};
use super::plane::{Facet, Plane};
use crate::base::vector::dot;

/// The smallest radius of curvature that the mesh can show, in cells.
const SMALLEST_RADIUS: f64 = 1.0;

/// An axis loses its weight as its part of the normal falls short of the largest part, by a share
/// that is this many times the curvature, within these bounds. So axes mix over about a cell and a
/// half to each side of a diagonal, and elsewhere a column's cells agree, as exact rest needs. The
/// upper bound is chosen: steeper columns are long, and poor samples.
const FADE_PER_CURVATURE: f64 = 3.0;
const FADES: [f64; 2] = [0.1, 0.5];

/// A term of the fit is determined if the earlier ones leave this much of its mean square over the
/// points. Points one cell apart leave about 0.05, and these are chosen margins below that. Heights
/// are exact, and so need less than facets do.
const INDEPENDENCE_OF_HEIGHTS: f64 = 1e-4;
const INDEPENDENCE_OF_FACETS: f64 = 2e-3;

/// What a bulge of the cell's own columns beyond the fit adds to the curvature: the middle weight of
/// a second difference. A fit alone does not resist a ripple in which the axes' heights disagree, and
/// that ripple would grow.
const STIFFNESS: f64 = 2.0;

/// A column's sum hides a crease or a lip within it, which a converging flow would draw out into
/// specks. So the volume by which a cell itself departs from the fit is resisted too, beyond this
/// share of the cell. The sweeps leave about so much on a smooth bubble of 13 cells, and to resist
/// a quarter of it slows that bubble in water by 9%.
const SMOOTH: f64 = 0.08;
/// The middle weight of the second differences along two axes.
const CREASE_STIFFNESS: f64 = 4.0;

/// The fit is repeated until a pass changes `a` by less than this share, in 2D and in 3D, where passes
/// cost more. Each gains a factor of about the square of the radius in cells.
const SETTLED: [f64; 2] = [1e-6, 3e-3];
const MOST_PASSES: usize = 6;

/// The interface about one cell, in cell units and relative to the cell's centre.
#[derive(Clone, Copy, Debug)]
pub struct LocalShape<const D: usize> {
    /// The unit normal at the centroid of the cell's facet.
    pub normal: [f64; D],
    /// The divergence of the normal at `point`: positive for a drop.
    pub curvature: f64,
    /// A point of the interface. Where one axis has all the weight, a column's cells find the same.
    pub point: [f64; D],
    pub point_normal: [f64; D],
    /// The interface's mean place over the patch about `point`, if there are heights.
    pub mean_point: Option<[f64; D]>,
}

/// A cell's plane, with fraction `f` and the best normal at hand, and the shape about it.
///
/// `fraction` takes an offset from the cell. An isolated fragment has no shape.
#[inline]
pub fn local_shape<const D: usize>(
    fraction: impl Fn([i32; D]) -> f64,
    f: f64,
) -> (Plane<D>, Option<LocalShape<D>>) {
    let rough = Plane::with_fraction(normal_at(&fraction, [0; D]), f);
    let surface = fit_heights(&fraction, &rough).or_else(|| fit_facets(&fraction, &rough));
    let shape = surface.map(|surface| surface.shape(f));
    (shape.map_or(rough, |shape| Plane::with_fraction(shape.normal, f)), shape)
}

/// One height.
#[derive(Clone, Copy)]
struct Column<const D: usize> {
    axis: usize,
    point: [f64; D],
    weight: f64,
    /// Whether it runs through the cell itself.
    is_own: bool,
}

/// Adds the 3^(D-1) columns along an axis. For one that passes the body by, the next on the other
/// side stands in. Gives whether none had to.
#[inline(always)]
fn add_columns<const D: usize>(
    fraction: &impl Fn([i32; D]) -> f64,
    (axis, part): (usize, f64),
    weight: f64,
    columns: &mut SmallVec<[Column<D>; 27]>,
) -> bool {
    let (up, weight, mut is_whole) = (if part < 0.0 { -1 } else { 1 }, weight * part * part, true);
    for across in (0..stride(D - 1)).map(block_offset::<D>) {
        let base = from_fn(|a| if a == axis { 0 } else { across[a - usize::from(a > axis)] });
        let point = column_point(fraction, base, axis, up).or_else(|| {
            is_whole = false;
            column_point(fraction, base.map(|step| -2 * step), axis, up)
        });
        columns.extend(point.map(|point| Column { axis, point, weight, is_own: base == [0; D] }));
    }
    is_whole
}

/// The columns of every axis that has a weight.
#[inline(always)]
fn gather_columns<const D: usize>(
    fraction: &impl Fn([i32; D]) -> f64,
    normal: [f64; D],
    columns: &mut SmallVec<[Column<D>; 27]>,
) {
    let main =
        (1..D).fold(0, |best, a| if normal[a].abs() > normal[best].abs() { a } else { best });
    let (largest, mut fade) = (normal[main].abs(), FADES[1]);
    if add_columns(fraction, (main, normal[main]), 1.0, columns) {
        let (height, middle) = (|at: usize| columns[at].point[main], stride(D - 1) / 2);
        let bend =
            |i| height(middle - stride(i)) + height(middle + stride(i)) - 2.0 * height(middle);
        let curvature = (0..D - 1).map(|i| bend(i).abs()).fold(0.0, f64::max) * largest.powi(3);
        fade = (FADE_PER_CURVATURE * curvature).clamp(FADES[0], FADES[1]);
    }
    for axis in (0..D).filter(|&axis| axis != main) {
        let rise = 1.0 - (1.0 - normal[axis].abs() / largest) / fade;
        if rise > 0.0 {
            add_columns(fraction, (axis, normal[axis]), rise * rise * (3.0 - 2.0 * rise), columns);
        }
    }
}

fn fit_heights<const D: usize>(
    fraction: &impl Fn([i32; D]) -> f64,
    rough: &Plane<D>,
) -> Option<Surface<D>> {
    let mut columns = SmallVec::new();
    gather_columns(fraction, rough.normal, &mut columns);
    let own = || columns.iter().filter(|column| column.is_own);
    let own_weight: f64 = own().map(|column| column.weight).sum();
    let origin = if own_weight > 0.0 {
        from_fn(|a| own().map(|column| column.weight / own_weight * column.point[a]).sum())
    } else {
        rough.facet().centroid
    };
    let mut surface = Surface::flat(origin, rough.normal);
    let stretches: [_; D] = from_fn(|axis| surface.stretch_of_patch(axis));
    let mut samples = SmallVec::<[Sample; 27]>::new();
    samples.extend(columns.iter().map(|column| {
        surface.sample(column.point, stretches[column.axis]).nearer_first(column.weight)
    }));
    for _ in 0..MOST_PASSES {
        let (mut fit, before, slope) = (LeastSquares::default(), surface.a(), surface.slope());
        for (column, sample) in columns.iter().zip(&mut samples) {
            let gradient = from_fn(|a| slope[a] + 2.0 * before * (column.point[a] - origin[a]));
            sample.terms[D] = sample.square + spread_of_patch::<D>(gradient, before, column.axis);
            fit.add(sample.terms, -sample.z, sample.weight);
        }
        surface.solve(fit, INDEPENDENCE_OF_HEIGHTS)?;
        if (surface.a() - before).abs() <= SETTLED[D - 2] * surface.a().abs() {
            break;
        }
    }
    for (column, sample) in columns.iter().zip(&samples).filter(|(column, _)| column.is_own) {
        surface.bulge +=
            column.weight / own_weight * (sample.z + dot(sample.terms, surface.unknowns));
    }
    Some(Surface { has_heights: true, ..surface })
}

/// The mean square distance of a column's patch of a sphere from its mean point; in 3D up to the
/// square of the curvature. The sphere is a |x|² and a linear part, with this `gradient` at that point.
#[inline(always)]
fn spread_of_patch<const D: usize>(gradient: [f64; D], a: f64, axis: usize) -> f64 {
    // A column with less of the normal would leave the sphere, where the series means nothing.
    const GRAZING: f64 = 0.2;
    let per_square = gradient[axis].powi(2).max(GRAZING * GRAZING).recip();
    let [u, v] = [1, 2]
        .map(|step| if step < D { gradient[(axis + step) % D].powi(2) * per_square } else { 0.0 });
    let (across, slope) = ((D - 1) as f64, u + v);
    let curved = across / 720.0 + slope / 120.0 + (slope * slope + 3.0 * u * v) / 144.0;
    let series = (across + slope) / 12.0 + (4.0 * a * a * per_square).min(1.0) * curved;
    if D == 3 {
        return series;
    }
    // An arc's is cheap to find in full, by Gauss's rule of four points.
    const NODES: [f64; 2] = [0.169_990_521_792_428_13, 0.430_568_155_797_026_3];
    const WEIGHTS: [f64; 2] = [0.326_072_577_431_273_07, 0.173_927_422_568_726_93];
    let (along, mut mean, mut square) = (gradient[axis].abs().max(GRAZING), 0.0, 0.0);
    for node in 0..4 {
        let x = NODES[node / 2] * if node % 2 == 0 { 1.0 } else { -1.0 };
        let level = gradient[1 - axis] * x + a * (x * x - series);
        let depth = 2.0 * level / (along + (along * along - 4.0 * a * level).max(0.0).sqrt());
        mean += WEIGHTS[node / 2] * depth;
        square += WEIGHTS[node / 2] * depth * depth;
    }
    1.0 / 12.0 + square - mean * mean
}

fn fit_facets<const D: usize>(
    fraction: &impl Fn([i32; D]) -> f64,
    rough: &Plane<D>,
) -> Option<Surface<D>> {
    let mut surface = Surface::flat(rough.facet().centroid, rough.normal);
    let mut fit = LeastSquares::default();
    for cell in (0..stride(D)).map(block_offset::<D>) {
        let f = fraction(cell);
        if is_empty(f) || is_full(f) {
            continue;
        }
        let plane = Plane::with_fraction(normal_at(fraction, cell), f);
        if dot(plane.normal, rough.normal) > 0.0 {
            let facet = plane.facet();
            let centroid = from_fn(|a| f64::from(cell[a]) + facet.centroid[a]);
            let sample = surface.sample_of_facet(centroid, facet.area);
            // However small, the cell's own facet may be the only point between its neighbours'.
            fit.add(sample.terms, -sample.z, if cell == [0; D] { 1.0 } else { facet.area });
        }
    }
    surface.solve(fit, INDEPENDENCE_OF_FACETS).map(|()| surface)
}

/// The means over one patch of what the unknowns multiply.
#[derive(Clone, Copy)]
struct Sample {
    terms: [f64; MOST_TERMS],
    z: f64,
    /// Of the mean point's distance from the origin.
    square: f64,
    weight: f64,
}

impl Sample {
    /// Far points depart most from the fitted form.
    #[inline(always)]
    fn nearer_first(self, weight: f64) -> Self {
        Self { weight: weight / (1.0 + self.square).powi(2), ..self }
    }
}

/// The zeros of Q.
struct Surface<const D: usize> {
    origin: [f64; D],
    /// Orthonormal, the last being the rough normal.
    axes: [[f64; D]; D],
    /// c, b and a; then in 3D d and e.
    unknowns: [f64; MOST_TERMS],
    /// How far the cell's own columns stand out of it, towards the gas.
    bulge: f64,
    has_heights: bool,
}

impl<const D: usize> Surface<D> {
    /// The tangents are the images of the cell's axes in the mirror that takes the last to ±normal.
    fn flat(origin: [f64; D], normal: [f64; D]) -> Self {
        let mut mirror = normal;
        mirror[D - 1] += 1f64.copysign(normal[D - 1]);
        let scale = 1.0 / mirror[D - 1].abs();
        let tangent = |i: usize| from_fn(|a| f64::from(a == i) - scale * mirror[i] * mirror[a]);
        let axes = from_fn(|i| if i < D - 1 { tangent(i) } else { normal });
        Self { origin, axes, unknowns: [0.0; MOST_TERMS], bulge: 0.0, has_heights: false }
    }

    fn a(&self) -> f64 {
        self.unknowns[D]
    }

    /// The gradient of Q at the origin.
    fn slope(&self) -> [f64; D] {
        let tilt =
            |a: usize| (0..D - 1).map(|i| self.unknowns[1 + i] * self.axes[i][a]).sum::<f64>();
        from_fn(|a| self.axes[D - 1][a] + tilt(a))
    }

    #[inline(always)]
    fn local(&self, point: [f64; D]) -> [f64; D] {
        let relative = from_fn(|a| point[a] - self.origin[a]);
        self.axes.map(|axis| dot(axis, relative))
    }

    /// What the patch of a column along `axis` adds to the means of u² - v² and 2 u v. Patches differ
    /// between axes, and to ignore that would cost an error in curvature that never converges.
    fn stretch_of_patch(&self, axis: usize) -> [f64; 2] {
        let normal = self.axes[D - 1];
        (0..D).filter(|&across| D == 3 && across != axis).fold([0.0; 2], |[plus, cross], across| {
            let rise = -normal[across] / normal[axis];
            let [u, v] = [0, 1].map(|i| self.axes[i][across] + rise * self.axes[i][axis]);
            [plus + (u * u - v * v) / 12.0, cross + u * v / 6.0]
        })
    }

    #[inline(always)]
    fn sample(&self, point: [f64; D], [plus, cross]: [f64; 2]) -> Sample {
        let x = self.local(point);
        let (u, v, square) = (x[0], x[1], dot(x, x));
        let terms = if D == 2 {
            [1.0, u, square, 0.0, 0.0, 0.0]
        } else {
            [1.0, u, v, square, u * u - v * v + plus, 2.0 * u * v + cross]
        };
        Sample { terms, z: x[D - 1], square, weight: 1.0 }
    }

    /// Takes the unknowns from a fit, if it determines them.
    fn solve(&mut self, fit: LeastSquares<D>, independence: f64) -> Option<()> {
        self.unknowns = fit.solve(independence)?;
        let (c, square) = (self.unknowns[0], dot(self.slope(), self.slope()));
        // A surface that misses the cell, or is tilted 45 degrees from its plane, is another one.
        (c.abs() < 1.0 && square < 2.0 && square > 4.0 * self.a() * c).then_some(())
    }

    fn normal_at(&self, point: [f64; D]) -> [f64; D] {
        let (x, [.., d, e], slope) = (self.local(point), self.unknowns, self.slope());
        let saddle = [d * x[0] + e * x[1], e * x[0] - d * x[1]];
        unit(from_fn(|a| {
            let round = self.a() * (point[a] - self.origin[a]);
            slope[a] + 2.0 * (round + saddle[0] * self.axes[0][a] + saddle[1] * self.axes[1][a])
        }))
    }

    /// A facet too is a mean of the interface, here taken over a square of its area.
    #[inline(always)]
    fn sample_of_facet(&self, centroid: [f64; D], area: f64) -> Sample {
        let mut sample = self.sample(centroid, [0.0; 2]);
        sample.terms[D] += if D == 2 { area * area } else { 2.0 * area } / 12.0;
        sample
    }

    /// The curvature of what the heights miss: the liquid between the fit and the cell's own facet.
    fn crease(&self, facet: &Facet<D>) -> f64 {
        let sample = self.sample_of_facet(facet.centroid, facet.area);
        let volume = facet.area * (sample.z + dot(sample.terms, self.unknowns));
        if self.has_heights {
            CREASE_STIFFNESS * (volume - volume.clamp(-SMOOTH, SMOOTH))
        } else {
            0.0
        }
    }

    /// About the point nearest to the origin, in a cell with fraction `f`.
    fn shape(&self, f: f64) -> LocalShape<D> {
        let (slope, c) = (self.slope(), self.unknowns[0]);
        let (square, point_normal) = (dot(slope, slope), unit(slope));
        // The length of the gradient on the surface.
        let length = (square - 4.0 * self.a() * c).sqrt();
        let distance = -2.0 * c / (square.sqrt() + length);
        let limit = (D - 1) as f64 / SMALLEST_RADIUS;
        let curvature = (D - 1) as f64 * 2.0 * self.a() / length + STIFFNESS * self.bulge;
        let facet_of = |normal| Plane::with_fraction(normal, f).facet();
        let first = self.normal_at(facet_of(point_normal).centroid);
        let facet = facet_of(first);
        let (next, curvature) = (self.normal_at(facet.centroid), curvature + self.crease(&facet));
        LocalShape {
            // A thin facet's centroid moves so far with its normal that a whole step would overshoot.
            normal: unit(from_fn(|a| first[a] + next[a])),
            curvature: curvature.clamp(-limit, limit),
            point: from_fn(|a| self.origin[a] + distance * point_normal[a]),
            point_normal,
            mean_point: self.has_heights.then_some(self.origin),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::phase::Phase;
    use crate::base::setup::Shape;
    use crate::geometry::shapes::body_fraction;

    /// Root mean squares over the cut cells.
    #[derive(Debug, Default)]
    struct Errors {
        /// Relative to the exact curvature.
        curvature: f64,
        normal: f64,
        point_normal: f64,
        /// Distance from the sphere, in cells.
        point: f64,
        /// The share of cut cells that got no shape.
        missing: f64,
    }

    /// Errors on drops and bubbles of a diameter in cells, at random centres.
    fn sphere_errors<const D: usize>(diameter: f64, samples: usize) -> Errors {
        let mut rng = fastrand::Rng::with_seed(2);
        let (radius, width) = (0.5 * diameter, diameter as usize + 16);
        let cell_at = |index: usize| from_fn(|a| (index / width.pow(a as u32) % width) as i32);
        let (mut sums, mut found, mut missing) = ([0.0; 4], 0.0, 0.0);
        for body in Phase::BOTH.into_iter().cycle().take(samples) {
            let centre = from_fn(|_| (width / 2) as f64 - rng.f64());
            let sphere = [Shape::Sphere { centre, radius }];
            let field: Vec<f64> = (0..width.pow(D as u32))
                .map(|i| body.share(body_fraction::<D>(&sphere, cell_at(i).map(f64::from), 1.0)))
                .collect();
            for (index, &f) in field.iter().enumerate().filter(|&(_, &f)| f > 0.0 && f < 1.0) {
                let cell: [i32; D] = cell_at(index);
                let fraction = |offset: [i32; D]| {
                    field[(0..D).rfold(0, |i, a| i * width + (cell[a] + offset[a]) as usize)]
                };
                let (plane, Some(shape)) = local_shape(fraction, f) else {
                    missing += 1.0;
                    continue;
                };
                let radial = |x: [f64; D]| from_fn(|a| f64::from(cell[a]) + x[a] - centre[a]);
                let misfit = |normal: [f64; D], x: [f64; D]| {
                    let exact: [f64; D] = unit(radial(x));
                    (0..D).map(|a| (normal[a] - body.outward() * exact[a]).powi(2)).sum::<f64>()
                };
                let curvature = body.outward() * (D - 1) as f64 / radius;
                sums[0] += (shape.curvature / curvature - 1.0).powi(2);
                sums[1] += misfit(plane.normal, plane.facet().centroid);
                sums[2] += misfit(shape.point_normal, shape.point);
                sums[3] += (dot(radial(shape.point), radial(shape.point)).sqrt() - radius).powi(2);
                found += 1.0;
            }
        }
        let [curvature, normal, point_normal, point] = sums.map(|sum| f64::sqrt(sum / found));
        let missing = missing / (found + missing);
        let errors = Errors { curvature, normal, point_normal, point, missing };
        println!("{D}D, {diameter} cells per diameter: {errors:.5?}");
        errors
    }

    fn check_exactness<const D: usize>(diameters: [f64; 3], samples: usize) {
        for (diameter, bound) in diameters.into_iter().zip([6e-4, 4e-4, 5e-5]) {
            let errors = sphere_errors::<D>(diameter, samples);
            assert!(errors.curvature < bound && errors.missing == 0.0, "{errors:?}");
            assert!(errors.point.max(errors.point_normal) < bound, "{errors:?}");
        }
        // The facet's centroid moves with its normal, so that one is only of second order.
        let [coarse, fine] =
            [26.0, 51.0].map(|diameter| sphere_errors::<D>(diameter, samples).normal);
        assert!((coarse / fine).ln() / (51.0f64 / 26.0).ln() > 1.8);
    }

    #[test]
    fn a_circle_is_all_but_exact() {
        check_exactness::<2>([8.0, 13.0, 26.0], 100);
    }

    #[test]
    fn a_sphere_is_all_but_exact() {
        check_exactness::<3>([12.0, 16.0, 26.0], 2);
    }

    /// The root mean square error in the curvature of an ellipsoid, over that of a sphere of `size`.
    fn ellipsoid_error<const D: usize>(size: f64) -> f64 {
        let mut rng = fastrand::Rng::with_seed(4);
        let squares: [f64; D] = from_fn(|a| (size * [1.0, 1.5, 1.2][a]).powi(2));
        let errors = (0..200).map(|_| {
            let direction: [f64; D] = unit(from_fn(|_| rng.f64() + 0.01));
            let centre: [f64; D] =
                from_fn(|a| direction[a] * squares[a].sqrt() + 0.4 * (rng.f64() - 0.5));
            let axis = (0..D).max_by(|&a, &b| direction[a].total_cmp(&direction[b])).unwrap();
            // By the midpoint rule across the axis.
            let fraction = |cell: [i32; D]| {
                let count = [0, 0, 400_usize, 40][D];
                let depths = (0..count.pow(D as u32 - 1)).map(|index| {
                    let term = |step: usize| {
                        let (a, at) =
                            ((axis + 1 + step) % D, index / count.pow(step as u32) % count);
                        let x =
                            centre[a] + f64::from(cell[a]) + (at as f64 + 0.5) / count as f64 - 0.5;
                        x * x / squares[a]
                    };
                    let top =
                        (squares[axis] * (1.0 - (0..D - 1).map(term).sum::<f64>()).max(0.0)).sqrt();
                    (top - centre[axis] - f64::from(cell[axis]) + 0.5).clamp(0.0, 1.0)
                });
                depths.sum::<f64>() / count.pow(D as u32 - 1) as f64
            };
            let shape = local_shape(fraction, fraction([0; D])).1.unwrap();
            let gradient: [f64; D] = from_fn(|a| (centre[a] + shape.point[a]) / squares[a]);
            let across = |a: usize| (1.0 - unit(gradient)[a].powi(2)) / squares[a];
            let exact = (0..D).map(across).sum::<f64>() / dot(gradient, gradient).sqrt();
            ((shape.curvature - exact) * size / (D - 1) as f64).powi(2)
        });
        (errors.sum::<f64>() / 200.0).sqrt()
    }

    #[test]
    fn ellipses_and_ellipsoids_converge() {
        for error in [ellipsoid_error::<2>, ellipsoid_error::<3>] {
            let errors = [6.5, 13.0, 26.0].map(error);
            println!("{errors:.5?}");
            assert!(errors[1] < 0.003 && errors[2] < errors[0] / 8.0, "{errors:?}");
        }
    }

    #[test]
    fn an_interface_on_a_face_is_found_from_both_sides_among_wisps() {
        for (last_full, face) in [(0, 0.5), (-1, -0.5)] {
            let fraction = |[x, _, z]: [i32; 3]| {
                let wisp = 1e-10 * f64::from((x + z) & 1);
                if -z <= last_full { 1.0 - wisp } else { wisp }
            };
            let shape = local_shape(fraction, fraction([0; 3])).1.unwrap();
            assert!(shape.curvature.abs() < 1e-9 && (shape.point[2] + face).abs() < 1e-9);
            assert!((shape.normal[2] + 1.0).abs() < 1e-9);
        }
    }

    #[test]
    fn a_lip_that_leaves_all_heights_as_they_are_is_resisted() {
        let curvature = |row: i32| {
            let fraction = |[x, y, z]: [i32; 3]| {
                let lip = if [x, y] == [0, 0] { 0.2 } else { 0.0 };
                match z + row {
                    -1 => 1.0 - lip,
                    0 => 0.5 + lip,
                    other => f64::from(other < 0),
                }
            };
            local_shape(fraction, fraction([0; 3])).1.unwrap().curvature
        };
        assert!(curvature(0) > 0.3 && curvature(-1) < -0.3);
    }

    #[test]
    fn coarse_drops_keep_a_sensible_shape() {
        for diameter in [3.0, 4.0, 6.0, 9.0] {
            for errors in [sphere_errors::<2>(diameter, 100), sphere_errors::<3>(diameter, 10)] {
                assert!(errors.curvature < 1.5 / diameter, "{errors:?}");
                assert!(errors.normal < 1.0 / diameter && errors.missing < 0.05, "{errors:?}");
            }
        }
    }

    #[test]
    fn an_isolated_fragment_has_a_plane_but_no_shape() {
        let (plane, shape) = local_shape(|cell| if cell == [0; 3] { 0.2 } else { 0.0 }, 0.2);
        assert!(shape.is_none() && (plane.fraction() - 0.2).abs() < 1e-15);
    }

    #[test]
    fn noise_gives_finite_shapes() {
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..5000 {
            let field: [f64; 125] = from_fn(|_| (2.0 * rng.f64() - 0.5).clamp(0.0, 1.0));
            let fraction =
                |x: [i32; 3]| field[(x[0] + 5 * x[1] + 25 * x[2]).rem_euclid(125) as usize];
            let (plane, shape) = local_shape(fraction, field[0]);
            assert!((dot(plane.normal, plane.normal) - 1.0).abs() < 1e-14);
            assert!(shape.is_none_or(|shape| shape.curvature.is_finite()));
        }
    }
}
