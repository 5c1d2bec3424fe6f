//! Gradients along the interface.

use std::array::from_fn;

use stilla_tree::{fill_list, offsets};

use super::fluids::Fluids;
use crate::base::vector::dot;

/// The gradient along the interface of `values`, which stand at the facets' centroids.
///
/// A linear function in each facet's plane is fitted to the facets about it, weighted by area. The
/// interface goes on beyond a side only if `is_mirror` says so, by axis and side.
pub fn surface_gradients<const D: usize>(
    Fluids { tree, cuts, .. }: Fluids<D>,
    is_mirror: [[bool; 2]; D],
    values: &[f64],
    gradients: &mut Vec<[f64; D]>,
) {
    let facets: Vec<_> = cuts.list.iter().map(|cut| cut.plane.facet()).collect();
    let around: Vec<[i32; D]> = offsets(-1, 1).collect();
    fill_list(gradients, cuts.list.len(), |place| {
        let (cell, normal) = (cuts.list[place].cell, cuts.list[place].plane.normal);
        let (coordinates, extent) = (tree.coordinates(cell), tree.extent());
        let mut fit = LinearFit::default();
        for &offset in &around {
            let is_beyond: [bool; D] = from_fn(|axis| {
                let count = i64::from(extent.roots[axis]) << tree.level(cell);
                let at = i64::from(coordinates[axis]) + i64::from(offset[axis]);
                !extent.periodic[axis] && !(0..count).contains(&at)
            });
            let ends =
                |axis: usize| is_beyond[axis] && !is_mirror[axis][usize::from(offset[axis] > 0)];
            let other = tree.linked(cell, offset).and_then(|beside| cuts.place_of(beside));
            let Some(other) = other.filter(|_| !(0..D).any(ends)) else { continue };
            let image = |vector: [f64; D]| {
                from_fn(|axis| if is_beyond[axis] { -vector[axis] } else { vector[axis] })
            };
            // The far side of a thin film faces the other way, and does not count.
            let facing = dot(normal, image(cuts.list[other].plane.normal)).max(0.0);
            let centroid: [f64; D] = image(facets[other].centroid);
            let apart = from_fn(|axis| {
                f64::from(offset[axis]) + centroid[axis] - facets[place].centroid[axis]
            });
            let height = dot(apart, normal);
            let along = from_fn(|axis| apart[axis] - height * normal[axis]);
            fit.add(along, values[other] - values[place], facing * facets[other].area);
        }
        fit.slope().map(|slope| slope / tree.size(cell >> D))
    });
}

/// Weighted sums for a least-squares fit, over points in cell units.
struct LinearFit<const D: usize> {
    weight: f64,
    value: f64,
    point: [f64; D],
    moments: [f64; D],
    squares: [[f64; D]; D],
}

impl<const D: usize> Default for LinearFit<D> {
    fn default() -> Self {
        let zero = [0.0; D];
        Self { weight: 1e-100, value: 0.0, point: zero, moments: zero, squares: [zero; D] }
    }
}

impl<const D: usize> LinearFit<D> {
    fn add(&mut self, point: [f64; D], value: f64, weight: f64) {
        self.weight += weight;
        self.value += weight * value;
        for row in 0..D {
            self.point[row] += weight * point[row];
            self.moments[row] += weight * point[row] * value;
            (0..D).for_each(|column| {
                self.squares[row][column] += weight * point[row] * point[column]
            });
        }
    }

    /// Zero in any direction in which the points do not spread, such as the normal.
    fn slope(&self) -> [f64; D] {
        const LEAST_SPREAD: f64 = 1e-5;
        let mean = self.point.map(|sum| sum / self.weight);
        let mut slope: [f64; D] = from_fn(|row| self.moments[row] - mean[row] * self.value);
        let mut matrix: [[f64; D]; D] = from_fn(|row| {
            from_fn(|column| {
                self.squares[row][column] - mean[row] * self.point[column]
                    + f64::from(row == column) * LEAST_SPREAD * self.weight
            })
        });
        for pivot in 0..D {
            for row in (0..D).filter(|&row| row != pivot) {
                let factor = matrix[row][pivot] / matrix[pivot][pivot];
                matrix[row] =
                    from_fn(|column| matrix[row][column] - factor * matrix[pivot][column]);
                slope[row] -= factor * slope[pivot];
            }
        }
        from_fn(|row| slope[row] / matrix[row][row])
    }
}
