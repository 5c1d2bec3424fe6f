//! The bodies' aspect ratio: their largest projected area over their least.
//!
//! A convex surface's shadow along e is ∫ |n·e| dA / 2. It is taken along the principal axes of
//! ∫ n n dA, which gives an ellipsoid's longest axis over its shortest, wherever it lies and however
//! it is turned. Several bodies add their shadows, so the distances between them do not count.

use std::array::from_fn;
use std::f64::consts::FRAC_2_PI;

use crate::base::setup::Side;
use crate::base::vector::{dot, padded};
use crate::geometry::bodies::totals_by;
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

/// Of all the bodies together.
pub(super) fn aspect_ratio<const D: usize>(view: View<D>) -> f64 {
    let is_mirrored = from_fn(|axis| {
        view.tree.extent().axisymmetric && axis == 1
            || view.setup.sides[axis].contains(&Side::Symmetry)
    });
    aspect_ratios(view, &[is_mirrored], |_| Some(0))[0]
}

/// Of each part of the interface, given the axes along which it joins its own image. `part_of` gives
/// a cut cell's part.
pub(super) fn aspect_ratios<const D: usize>(
    view: View<D>,
    is_mirrored: &[[bool; D]],
    part_of: impl Fn(usize) -> Option<usize>,
) -> Vec<f64> {
    let (tree, cells) = (view.tree, &view.cuts.cells()[view.cuts.own()]);
    let vectors = cells.iter().filter_map(|&cell| Some((part_of(cell)?, area_vector(view, cell))));
    let vectors = Vec::from_iter(vectors);
    // The rows of ∫ n n dA, and then ∫ n dA.
    let terms = vectors.iter().map(|&(part, area)| {
        let (size, area) = (dot(area, area).sqrt().max(f64::MIN_POSITIVE), padded(area));
        let factors = [area[0] / size, area[1] / size, area[2] / size, 1.0];
        (part, from_fn::<_, 12, _>(|at| factors[at / 3] * area[at % 3]))
    });
    let (mut axes, mut bases) =
        (vec![[[0.0; D]; D]; is_mirrored.len()], vec![[0.0; D]; is_mirrored.len()]);
    for (part, sums) in totals_by(tree, terms) {
        let cancels = |axis: usize| is_mirrored[part][axis];
        let moment = |i: usize, j: usize| {
            if i != j && (cancels(i) || cancels(j)) { 0.0 } else { sums[3 * i.min(j) + i.max(j)] }
        };
        axes[part] = principal_axes::<D>(from_fn(|i| from_fn(|j| moment(i, j))));
        // A wall that cuts a body closes its surface, with what the normals leave over.
        bases[part] = from_fn(|axis| if cancels(axis) { 0.0 } else { sums[9 + axis] });
    }
    let shadows = |part: usize, area: [f64; D]| axes[part].map(|axis| dot(area, axis).abs());
    let mut ratios = vec![f64::NAN; is_mirrored.len()];
    let terms = vectors.iter().map(|&(part, area)| (part, shadows(part, area)));
    for (part, sums) in totals_by(tree, terms) {
        let mut whole: [f64; D] = from_fn(|at| sums[at] + shadows(part, bases[part])[at]);
        if tree.extent().axisymmetric {
            // The mean of |cos| about the axis of revolution.
            whole[1] *= FRAC_2_PI;
        }
        let ratio =
            whole.into_iter().fold(0.0, f64::max) / whole.into_iter().fold(f64::MAX, f64::min);
        if 0.0 < ratio && ratio < LARGEST {
            ratios[part] = ratio;
        }
    }
    ratios
}
