//! A curved interface as the zeros of a quadratic, and the share of a cell that it leaves liquid.

use std::array::from_fn;

use super::plane::Plane;
use crate::base::vector::dot;

/// A function of place, in cells, that is negative in the liquid and about the distance from it.
#[derive(Clone, Copy, Debug)]
pub struct Quadric<const D: usize> {
    pub value: f64,
    pub gradient: [f64; D],
    pub hessian: [[f64; D]; D],
}

/// A facet's area and first two moments. A curved surface holds the same volume as the facet's
/// plane if its mean height over the facet is zero.
#[derive(Clone, Copy, Debug)]
pub struct Moments<const D: usize> {
    pub area: f64,
    pub centroid: [f64; D],
    /// The covariance of its points.
    pub spread: [[f64; D]; D],
}

impl<const D: usize> Moments<D> {
    pub fn of(plane: &Plane<D>) -> Self {
        let facet = plane.facet();
        let mut corners = plane.polygon();
        corners.iter_mut().for_each(|at| *at = from_fn(|a| at[a] - facet.centroid[a]));
        let (mut spread, mut total) = ([[0.0; D]; D], 0.0);
        // Over the simplices between the centroid and each edge; in 2D an edge is one corner.
        for (index, &a) in corners.iter().enumerate() {
            let b = if D == 2 { [0.0; D] } else { corners[(index + 1) % corners.len()] };
            let square = if D == 2 { dot(a, a) } else { dot(a, a) * dot(b, b) - dot(a, b).powi(2) };
            let size = square.max(0.0).sqrt();
            let moment = |i: usize, j: usize| {
                (a[i] * a[j] + b[i] * b[j] + (a[i] + b[i]) * (a[j] + b[j])) / (D * (D + 1)) as f64
            };
            spread = from_fn(|i| from_fn(|j| spread[i][j] + size * moment(i, j)));
            total += size;
        }
        let scale = if total > 0.0 { total.recip() } else { 0.0 };
        let spread = spread.map(|row| row.map(|sum| sum * scale));
        Self { area: facet.area, centroid: facet.centroid, spread }
    }

    /// The mean over the facet of (a · x)(b · x), with x taken from `origin`.
    pub fn mean_product(&self, origin: [f64; D], a: [f64; D], b: [f64; D]) -> f64 {
        let x = from_fn(|axis| self.centroid[axis] - origin[axis]);
        dot(a, x) * dot(b, x) + dot(a, self.spread.map(|row| dot(row, b)))
    }
}

impl<const D: usize> Quadric<D> {
    pub const ZERO: Self = Self { value: 0.0, gradient: [0.0; D], hessian: [[0.0; D]; D] };

    /// The same function, with its origin moved to `point`.
    pub fn about(&self, point: [f64; D]) -> Self {
        let change = self.hessian.map(|row| dot(row, point));
        Self {
            value: self.value + dot(self.gradient, point) + 0.5 * dot(change, point),
            gradient: from_fn(|a| self.gradient[a] + change[a]),
            hessian: self.hessian,
        }
    }

    /// Reflected through the origin along each axis whose sign is -1.
    pub fn reflected(&self, signs: [f64; D]) -> Self {
        Self {
            value: self.value,
            gradient: from_fn(|a| signs[a] * self.gradient[a]),
            hessian: from_fn(|i| from_fn(|j| signs[i] * signs[j] * self.hessian[i][j])),
        }
    }

    pub fn add(&mut self, other: &Self, weight: f64) {
        self.value += weight * other.value;
        self.gradient = from_fn(|a| self.gradient[a] + weight * other.gradient[a]);
        self.hessian = from_fn(|i| from_fn(|j| self.hessian[i][j] + weight * other.hessian[i][j]));
    }

    /// The liquid's share of the cell about the origin.
    pub fn fraction(&self) -> f64 {
        let sum = |entries: &[f64]| entries.iter().map(|entry| entry.abs()).sum::<f64>();
        let range = 0.5 * sum(&self.gradient) + 0.125 * sum(self.hessian.as_flattened());
        let pure = f64::from(self.value < 0.0);
        if self.value.abs() >= range {
            return pure;
        }
        let over = |plane: Plane<D>| {
            let facet = Moments::of(&plane);
            let bulge: f64 = (0..D).map(|a| dot(self.hessian[a], facet.spread[a])).sum();
            self.tangent_plane(facet.centroid, 0.5 * bulge)
        };
        let plane = self.tangent_plane([0.0; D], 0.0).and_then(over).and_then(over);
        plane.map_or(pure, |plane| plane.fraction())
    }

    /// The zeros of the linear part about `point`, with `excess` added to its value.
    fn tangent_plane(&self, point: [f64; D], excess: f64) -> Option<Plane<D>> {
        let Self { value, gradient, .. } = self.about(point);
        let length = dot(gradient, gradient).sqrt();
        (length > 0.0).then(|| Plane {
            normal: gradient.map(|slope| slope / length),
            offset: (dot(gradient, point) - value - excess) / length,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::setup::Shape;
    use crate::geometry::normal::unit;
    use crate::geometry::shapes::body_fraction;

    /// The root mean square error in the fractions of random cells on a sphere.
    fn error<const D: usize>(radius: f64) -> f64 {
        let mut rng = fastrand::Rng::with_seed(8);
        let hessian = from_fn(|i| from_fn(|j| f64::from(i == j) / radius));
        let sphere = Quadric { value: -0.5 * radius, gradient: [0.0; D], hessian };
        let squares = (0..500).map(|_| {
            let direction: [f64; D] = unit(from_fn(|_| rng.f64() - 0.5));
            let centre = direction.map(|along| radius * along + 2.0 * rng.f64() - 1.0);
            let exact = body_fraction(&[Shape::Sphere { centre: [0.0; 3], radius }], centre, 1.0);
            (sphere.about(centre).fraction() - exact).powi(2)
        });
        (squares.sum::<f64>() / 500.0).sqrt()
    }

    #[test]
    fn fractions_are_far_closer_than_a_tangent_plane_gives() {
        for radius in [8.0, 32.0] {
            let of_tangent = 1.0 / (24.0 * radius);
            assert!(error::<2>(radius) < 0.05 * of_tangent, "{}", error::<2>(radius));
            assert!(error::<3>(radius) < 0.05 * of_tangent, "{}", error::<3>(radius));
        }
    }
}
