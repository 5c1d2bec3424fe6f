//! Height functions, as in Zhao, Zhang & Ni, section 3.1.
//!
//! A height is the sum of the fraction along a column of cells, from a full cell to an empty one. It
//! is the exact mean position of the interface over the column's width.

use std::array::from_fn;

/// How far a column runs each way, in cells. It is a chosen length: longer columns find more
/// heights on an oblique interface, and read further from the cell.
pub const REACH: i32 = 5;

/// A cell with less than this of a phase ends a column. Its content still counts in the height. It
/// is a chosen margin over the traces that advection leaves, which would otherwise spoil columns.
const WISP: f64 = 1e-8;

pub(super) fn is_full(f: f64) -> bool {
    f >= 1.0 - WISP
}

pub(super) fn is_empty(f: f64) -> bool {
    f <= WISP
}

/// The interface's mean position in the column along `axis` through the cell at `base`. `fraction`
/// takes an offset like `base`, and `up` is the step along the axis from liquid to gas.
#[inline(always)]
pub(super) fn column_point<const D: usize>(
    fraction: &impl Fn([i32; D]) -> f64,
    base: [i32; D],
    axis: usize,
    up: i32,
) -> Option<[f64; D]> {
    let step: [i32; D] = from_fn(|a| if a == axis { up } else { 0 });
    let height = column_height(|k| fraction(from_fn(|a| base[a] + k * step[a])))?;
    Some(from_fn(|a| f64::from(base[a]) + height * f64::from(step[a])))
}

/// The height of the interface over the centre of cell 0, where the column passes from full cells
/// below to empty ones above. It does not depend on which of the column's cells is cell 0.
#[inline(always)]
fn column_height(fraction: impl Fn(i32) -> f64) -> Option<f64> {
    let start = fraction(0);
    let (mut low, mut high) = (0, 0);
    let (mut bottom, mut top) = (start, start);
    let mut liquid = start;
    while !is_full(bottom) {
        low -= 1;
        if low < -REACH {
            return None;
        }
        bottom = fraction(low);
        if !is_empty(bottom) {
            liquid += bottom;
        } else if high == low + 1 && is_empty(top) {
            (high, top, liquid) = (low, bottom, bottom);
        } else {
            return None;
        }
    }
    while !is_empty(top) {
        high += 1;
        if high > REACH {
            return None;
        }
        top = fraction(high);
        if !is_full(top) {
            liquid += top;
        } else if low == high - 1 {
            (low, liquid) = (high, top);
        } else {
            return None;
        }
    }
    Some(f64::from(low) - 0.5 + liquid)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cell_of_a_column_finds_the_same_height() {
        for row in -2..=2 {
            let fraction = |k: i32| (0.7 - 0.4 * f64::from(k + row)).clamp(0.0, 1.0);
            assert!((column_height(fraction).unwrap() + f64::from(row) - 0.5).abs() < 1e-14);
        }
    }

    #[test]
    fn a_film_thinner_than_a_cell_has_no_height() {
        for ambient in [0.0, 1.0] {
            assert!(column_height(|k| if k == 0 { 0.4 } else { ambient }).is_none());
        }
    }
}
