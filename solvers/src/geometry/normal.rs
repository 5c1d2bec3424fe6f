//! The interface normal from the 3^D fractions about a cell.
//!
//! This is the mixed Youngs-centred scheme, with the centred slopes corrected for the liquid that
//! three-cell columns miss. In two dimensions it is then exact for every straight line.

use std::array::from_fn;

/// A smaller gradient has no direction: the block is symmetric.
const ROUND_OFF: f64 = 1e-15;

/// The unit normal out of the liquid. The cell at `offset` is `block[Σ (offset[a] + 1) 3^a]`.
#[inline]
pub fn estimate_normal<const D: usize>(block: &[f64]) -> [f64; D] {
    let block = &block[..stride(D)];
    let youngs = youngs_normal::<D>(block);
    let axis =
        (1..D).fold(0, |best, a| if youngs[a].abs() > youngs[best].abs() { a } else { best });
    let centred = centred_normal::<D>(block, axis, youngs[axis]);
    // Columns that are too short for the shape flatten it, so the steeper estimate is the better.
    let is_steeper = square(youngs) > square(centred) * youngs[axis] * youngs[axis];
    unit(if is_steeper && youngs[axis].abs() > ROUND_OFF { youngs } else { centred })
}

/// `vector` scaled to unit length.
#[inline(always)]
pub(super) fn unit<const D: usize>(vector: [f64; D]) -> [f64; D] {
    let scale = 1.0 / square(vector).sqrt();
    vector.map(|x| x * scale)
}

/// The offset of the cell at `index` in a block.
#[inline(always)]
pub(super) fn block_offset<const D: usize>(index: usize) -> [i32; D] {
    from_fn(|a| (index / stride(a) % 3) as i32 - 1)
}

/// The normal of the cell at `centre`, from a field of fractions.
#[inline]
pub fn normal_at<const D: usize>(
    fraction: &impl Fn([i32; D]) -> f64,
    centre: [i32; D],
) -> [f64; D] {
    let mut block = [0.0; 27];
    for index in 0..stride(D) {
        let offset = block_offset::<D>(index);
        block[index] = fraction(from_fn(|a| centre[a] + offset[a]));
    }
    estimate_normal(&block)
}

#[inline(always)]
pub(super) const fn stride(axis: usize) -> usize {
    [1, 3, 9, 27][axis]
}

#[inline(always)]
fn square<const D: usize>(vector: [f64; D]) -> f64 {
    vector.iter().map(|x| x * x).sum()
}

/// Minus the gradient, smoothed across each direction by the weights 1, 2, 1.
#[inline(always)]
fn youngs_normal<const D: usize>(block: &[f64]) -> [f64; D] {
    from_fn(|axis| {
        let (u, v) = (stride((axis + 1) % D), stride((axis + 2) % D));
        let drop = |i: usize| block[i] - block[i + 2 * stride(axis)];
        let row = |i: usize| drop(i) + 2.0 * drop(i + u) + drop(i + 2 * u);
        if D == 2 { row(0) } else { row(0) + 2.0 * row(v) + row(2 * v) }
    })
}

/// The normal from the sums of columns along `axis`, on which it is ±1 as `direction` is.
#[inline(always)]
fn centred_normal<const D: usize>(block: &[f64], axis: usize, direction: f64) -> [f64; D] {
    let (centre, step) = (stride(D) / 2, stride(axis));
    let column = |i: usize| block[i - step] + block[i] + block[i + step];
    let headroom = column(centre).min(3.0 - column(centre));
    from_fn(|a| {
        if a == axis {
            return 1f64.copysign(direction);
        }
        let slope = 0.5 * (column(centre - stride(a)) - column(centre + stride(a)));
        untruncated_slope(slope.abs(), headroom).copysign(slope)
    })
}

/// The slope s of a line whose columns show the slope `seen`, and which passes the middle column at
/// `headroom` from its nearer end. If the line leaves a side column by e = 3 s / 2 - headroom, a
/// triangle is lost, and seen = s - e² / (4 s).
#[inline(always)]
fn untruncated_slope(seen: f64, headroom: f64) -> f64 {
    if 1.5 * seen <= headroom {
        return seen;
    }
    let b = 4.0 * seen - 3.0 * headroom;
    let slope = (b + (b * b + 7.0 * headroom * headroom).sqrt()) * (1.0 / 3.5);
    // The columns run along the normal's largest component, so no line is steeper than this.
    slope.min(seen.max(1.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::plane::Plane;

    /// The largest error in the normal over random planes through the middle cell.
    fn worst_error<const D: usize>() -> f64 {
        let mut rng = fastrand::Rng::with_seed(7);
        let errors = (0..20_000).map(|_| {
            let normal: [f64; D] = unit(from_fn(|_| rng.f64() - 0.5));
            let f = *[1e-12, 1.0 - 1e-12].get(rng.usize(..10)).unwrap_or(&rng.f64());
            let offset = Plane::with_fraction(normal, f).offset;
            let fraction = |cell: [i32; D]| {
                let shift: f64 = (0..D).map(|a| normal[a] * f64::from(cell[a])).sum();
                Plane { normal, offset: offset - shift }.fraction()
            };
            let estimate = normal_at(&fraction, [0; D]);
            square::<D>(from_fn(|a| estimate[a] - normal[a])).sqrt()
        });
        errors.max_by(f64::total_cmp).unwrap()
    }

    #[test]
    fn lines_are_exact_and_planes_within_two_degrees() {
        assert!(worst_error::<2>() < 1e-13);
        assert!(worst_error::<3>() < 2f64.to_radians());
    }

    #[test]
    fn a_symmetric_block_gets_a_unit_normal() {
        for (ambient, middle) in [(0.0, 0.3), (1.0, 0.3), (0.0, 0.0), (1.0, 1.0)] {
            let fraction = |cell: [i32; 3]| if cell == [0; 3] { middle } else { ambient };
            assert_eq!(square(normal_at(&fraction, [0; 3])), 1.0);
        }
    }
}
