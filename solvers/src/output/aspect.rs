//! The bodies' aspect ratio: their largest projected area over their least.
//!
//! A convex surface's shadow along e is ∫ |n·e| dA / 2. It is taken along the principal axes of
//! ∫ n n dA, which gives an ellipsoid's longest axis over its shortest, wherever it lies and however
//! it is turned. Several bodies add their shadows, so the distances between them do not count.

use std::array::from_fn;
use std::f64::consts::FRAC_2_PI;

use crate::base::setup::Side;
use crate::base::vector::dot;
use crate::physics::view::View;

/// Jacobi's method converges quadratically, so these leave round-off.
const SWEEPS: usize = 6;
/// A layer's shadow along itself is round-off, or nothing.
const LARGEST: f64 = 1e6;

/// The eigenvectors of a symmetric matrix, by Jacobi's rotations.
fn principal_axes<const D: usize>(matrix: [[f64; D]; D]) -> [[f64; D]; D] {
    let mut axes: [[f64; D]; D] = from_fn(|i| from_fn(|j| f64::from(i == j)));
    let pairs = (0..D).flat_map(|i| (i + 1..D).map(move |j| (i, j)));
    for (i, j) in std::iter::repeat_n(pairs, SWEEPS).flatten() {
        let (a, b) = (axes[i], axes[j]);
        let form = |left: [f64; D], right: [f64; D]| dot(left, matrix.map(|row| dot(row, right)));
        if form(a, b) != 0.0 {
            let (sine, cosine) =
                (0.5 * (2.0 * form(a, b) / (form(a, a) - form(b, b))).atan()).sin_cos();
            axes[i] = from_fn(|k| cosine * a[k] + sine * b[k]);
            axes[j] = from_fn(|k| cosine * b[k] - sine * a[k]);
        }
    }
    axes
}

/// n dA of a cut cell, from the steps of the fraction. Along an axis those add up to a shadow
/// exactly, where the facets would leave gaps.
fn area_vector<const D: usize>(
    View { tree, fraction, cuts, .. }: View<D>,
    cell: usize,
) -> [f64; D] {
    let step = |axis: usize, upper: bool| {
        let beside = tree.step(cell, axis, upper);
        let share = if cuts.place_of(beside).is_some() { 0.5 } else { 1.0 };
        share * (fraction[beside] - fraction[cell]) * tree.face_area(cell, axis, upper)
    };
    from_fn(|axis| step(axis, false) - step(axis, true))
}

pub(super) fn aspect_ratio<const D: usize>(view: View<D>) -> f64 {
    let (tree, cells) = (view.tree, &view.cuts.cells()[view.cuts.own()]);
    let vectors = Vec::from_iter(cells.iter().map(|&cell| area_vector(view, cell)));
    let integral =
        |value: &dyn Fn([f64; D]) -> f64| tree.ranks().sum(vectors.iter().copied().map(value));
    let is_revolved = |axis: usize| tree.extent().axisymmetric && axis == 1;
    let is_mirrored =
        |axis: usize| is_revolved(axis) || view.setup.sides[axis].contains(&Side::Symmetry);
    let moment = |i: usize, j: usize| {
        let cancels = i != j && (is_mirrored(i) || is_mirrored(j));
        if cancels {
            0.0
        } else {
            integral(&|area| area[i] * area[j] / dot(area, area).sqrt().max(f64::MIN_POSITIVE))
        }
    };
    // A wall that cuts a body closes its surface, with what the normals leave over.
    let base: [f64; D] =
        from_fn(|axis| if is_mirrored(axis) { 0.0 } else { integral(&|area| area[axis]) });
    let axes = principal_axes::<D>(from_fn(|i| from_fn(|j| moment(i, j))));
    let shadows: [f64; D] = from_fn(|index| {
        let shadow = integral(&|area| dot(area, axes[index]).abs()) + dot(base, axes[index]).abs();
        // The mean of |cos| about the axis of revolution.
        if is_revolved(index) { FRAC_2_PI * shadow } else { shadow }
    });
    let ratio =
        shadows.into_iter().fold(0.0, f64::max) / shadows.into_iter().fold(f64::MAX, f64::min);
    if 0.0 < ratio && ratio < LARGEST { ratio } else { f64::NAN }
}
