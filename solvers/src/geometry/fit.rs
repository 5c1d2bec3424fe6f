//! Normal and curvature where height functions fail.
//!
//! The paraboloid  z = a + b·x + x·C x / 2  is fitted by least squares to nearby points of the
//! interface, with z along the facet's normal. The points are the heights that do exist, or else
//! the centroids of the neighbouring facets.

use std::array::from_fn;

use super::heights::{Columns, Graph, LocalShape, height_shape, is_empty, is_full};
use super::least_squares::{LeastSquares, MOST_TERMS};
use super::normal::{block_offset, normal_at, stride, unit};
use super::plane::Plane;
use crate::base::vector::dot;

/// The smallest radius of curvature that the mesh can show, in cells.
const SMALLEST_RADIUS: f64 = 1.0;

/// Columns that meet the interface at a smaller sine than this are too oblique to sample it. It is
/// a chosen value: a lower one gives the fit more points, but worse ones.
const GRAZING: f64 = 0.3;

/// A term of the fit is determined if the earlier ones leave this much of its mean square over the
/// points. Points one cell apart leave about 0.05, and this is a chosen margin below that.
const INDEPENDENCE: f64 = 2e-3;

/// A cell's plane, with fraction `f` and the best normal at hand, and the shape about it.
///
/// `fraction` takes an offset from the cell. An isolated fragment has no shape.
#[inline]
pub fn local_shape<const D: usize>(
    fraction: impl Fn([i32; D]) -> f64,
    f: f64,
) -> (Plane<D>, Option<LocalShape<D>>) {
    let guess = normal_at(&fraction, [0; D]);
    let shape = height_shape(&fraction, guess)
        .or_else(|| fitted_shape(&fraction, &Plane::with_fraction(guess, f)));
    (Plane::with_fraction(shape.map_or(guess, |shape| shape.normal), f), shape)
}

/// The shape of a paraboloid over `plane`, fitted to the heights along all axes or, failing that, to
/// the neighbours' facets. `point` lies over the centroid of the plane's facet.
pub fn fitted_shape<const D: usize>(
    fraction: impl Fn([i32; D]) -> f64,
    plane: &Plane<D>,
) -> Option<LocalShape<D>> {
    let frame = Frame::on(plane);
    let of_heights = fit_heights(&fraction, &frame, plane.normal);
    let mean_point = of_heights.is_some().then_some(frame.origin);
    let (height, graph) = of_heights.or_else(|| fit_facets(&fraction, &frame, plane.normal))?;

    let normal_over = |x: [f64; D]| {
        let slope = graph.slope_at(x);
        unit(frame.vector_to_cell(from_fn(|i| if i < D - 1 { -slope[i] } else { 1.0 })))
    };
    let point_normal = normal_over([0.0; D]);
    let centroid = Plane::with_fraction(point_normal, plane.fraction()).facet().centroid;
    let limit = (D - 1) as f64 / SMALLEST_RADIUS;
    Some(LocalShape {
        normal: normal_over(frame.point_from_cell(centroid)),
        curvature: graph.curvature().clamp(-limit, limit),
        point: from_fn(|a| frame.origin[a] + height * plane.normal[a]),
        point_normal,
        mean_point,
    })
}

fn fit_heights<const D: usize>(
    fraction: &impl Fn([i32; D]) -> f64,
    frame: &Frame<D>,
    normal: [f64; D],
) -> Option<(f64, Graph<D>)> {
    let mut fit = ParaboloidFit::default();
    for axis in (0..D).filter(|&axis| normal[axis].abs() > GRAZING) {
        // A height is a mean over the patch that its column cuts from the interface. Patches differ
        // between axes, and to ignore that would cost an error in curvature that never converges.
        let mut spread = [[0.0; D]; D];
        for across in (0..D).filter(|&a| a != axis) {
            let rise = -normal[across] / normal[axis];
            let edge = frame.axes.map(|direction| direction[across] + rise * direction[axis]);
            spread = from_fn(|i| from_fn(|j| spread[i][j] + edge[i] * edge[j] / 12.0));
        }
        let columns = Columns::new(axis, normal);
        for point in (0..Columns::<D>::COUNT).filter_map(|column| columns.point(fraction, column)) {
            let point = frame.point_from_cell(point);
            // Far points and wide patches depart most from a paraboloid.
            let closeness = normal[axis] / (1.0 + dot(point, point));
            fit.add(point, &spread, closeness * closeness);
        }
    }
    fit.solve()
}

fn fit_facets<const D: usize>(
    fraction: &impl Fn([i32; D]) -> f64,
    frame: &Frame<D>,
    normal: [f64; D],
) -> Option<(f64, Graph<D>)> {
    let mut fit = ParaboloidFit::default();
    for cell in (0..stride(D)).map(block_offset::<D>) {
        let f = fraction(cell);
        if is_empty(f) || is_full(f) {
            continue;
        }
        let plane = Plane::with_fraction(normal_at(fraction, cell), f);
        if dot(plane.normal, normal) > 0.0 {
            let facet = plane.facet();
            let centroid = from_fn(|a| f64::from(cell[a]) + facet.centroid[a]);
            // A facet too is a mean of the interface, here taken over a square of its area.
            let variance = if D == 2 { facet.area * facet.area } else { facet.area } / 12.0;
            let spread = from_fn(|i| from_fn(|j| if i == j { variance } else { 0.0 }));
            // However small, the cell's own facet may be the only point between its neighbours'.
            let weight = if cell == [0; D] { 1.0 } else { facet.area };
            fit.add(frame.point_from_cell(centroid), &spread, weight);
        }
    }
    fit.solve()
}

/// Orthonormal axes at a facet's centroid, the last being its normal.
struct Frame<const D: usize> {
    origin: [f64; D],
    axes: [[f64; D]; D],
}

impl<const D: usize> Frame<D> {
    /// The tangents are the images of the cell's axes in the mirror that takes the last to ±normal.
    fn on(plane: &Plane<D>) -> Self {
        let normal = plane.normal;
        let mut mirror = normal;
        mirror[D - 1] += 1f64.copysign(normal[D - 1]);
        let scale = 1.0 / mirror[D - 1].abs();
        let tangent = |i: usize| from_fn(|a| f64::from(a == i) - scale * mirror[i] * mirror[a]);
        let axes = from_fn(|i| if i < D - 1 { tangent(i) } else { normal });
        Self { origin: plane.facet().centroid, axes }
    }

    #[inline(always)]
    fn point_from_cell(&self, point: [f64; D]) -> [f64; D] {
        let relative = from_fn(|a| point[a] - self.origin[a]);
        self.axes.map(|axis| dot(axis, relative))
    }

    fn vector_to_cell(&self, vector: [f64; D]) -> [f64; D] {
        from_fn(|a| (0..D).map(|i| vector[i] * self.axes[i][a]).sum())
    }
}

/// The fit of a point's last coordinate as a quadratic in its others. The unknowns are
/// the height, the slopes, then the Hessian's lower triangle by rows.
#[derive(Default)]
struct ParaboloidFit<const D: usize>(LeastSquares<D>);

impl<const D: usize> ParaboloidFit<D> {
    const fn hessian_term(i: usize, j: usize) -> usize {
        D + i * (i + 1) / 2 + j
    }

    /// Adds the mean `point` of a patch whose covariance is `spread`.
    #[inline(always)]
    fn add(&mut self, point: [f64; D], spread: &[[f64; D]; D], weight: f64) {
        let mut terms = [1.0; MOST_TERMS];
        for i in 0..D - 1 {
            terms[1 + i] = point[i];
            for j in 0..=i {
                let mean = point[i] * point[j] + spread[i][j];
                terms[Self::hessian_term(i, j)] = if i == j { 0.5 * mean } else { mean };
            }
        }
        self.0.add(terms, point[D - 1], weight);
    }

    /// The height and derivatives at the origin, if the points determine them.
    fn solve(self) -> Option<(f64, Graph<D>)> {
        let x = self.0.solve(INDEPENDENCE)?;
        let mut graph = Graph { slope: [0.0; D], hessian: [[0.0; D]; D] };
        for i in 0..D - 1 {
            graph.slope[i] = x[1 + i];
            for j in 0..D - 1 {
                graph.hessian[i][j] = x[Self::hessian_term(i.max(j), i.min(j))];
            }
        }
        // A surface that misses the cell, or is tilted 45 degrees from its plane, is another one.
        (x[0].abs() < 1.0 && dot(graph.slope, graph.slope) < 1.0).then_some((x[0], graph))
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

    fn check_convergence<const D: usize>(curvature_bounds: [f64; 3], samples: usize) {
        let errors = [13.0, 26.0, 51.0].map(|diameter| sphere_errors::<D>(diameter, samples));
        for (errors, bound) in errors.iter().zip(curvature_bounds) {
            assert!(errors.curvature < bound && errors.missing == 0.0, "{errors:?}");
        }
        // On the coarsest mesh the fit serves many cells, and its errors have other constants.
        let order = |error: fn(&Errors) -> f64| {
            (error(&errors[1]) / error(&errors[2])).ln() / (51.0f64 / 26.0).ln()
        };
        assert!(order(|e| e.curvature) > 1.8);
        assert!(order(|e| e.normal) > 1.8);
        assert!(order(|e| e.point_normal) > 1.8);
        assert!(order(|e| e.point) > 1.8);
    }

    // The bounds are 1.5 times Basilisk's errors.
    #[test]
    fn a_circle_converges_at_second_order() {
        check_convergence::<2>([1.4e-2, 0.31e-2, 0.076e-2].map(|error| 1.5 * error), 100);
    }

    #[test]
    fn a_sphere_converges_at_second_order() {
        check_convergence::<3>([4.4e-2, 0.80e-2, 0.15e-2].map(|error| 1.5 * error), 2);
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
