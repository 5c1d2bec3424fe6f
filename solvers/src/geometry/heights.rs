//! Normal and curvature from height functions, as in Zhao, Zhang & Ni, section 3.1.
//!
//! A height h is the sum of the fraction along a column of cells. Central differences between
//! neighbouring columns give its derivatives, and up to the sign that the liquid's side sets,
//!
//! ```text
//! n = (-∇h, 1) / sqrt(1 + |∇h|²)        κ = -∇·(∇h / sqrt(1 + |∇h|²))
//! ```

use std::array::from_fn;

use super::normal::{block_offset, stride, unit};
use super::plane::Plane;

/// How far a column runs each way, in cells. It is a chosen length: longer columns find more
/// heights on an oblique interface, and read further from the cell.
pub const REACH: i32 = 5;

/// A cell with less than this of a phase ends a column. Its content still counts in the height. It
/// is a chosen margin over the traces that advection leaves, which would otherwise spoil columns.
const WISP: f64 = 1e-8;

/// The interface about one cell, in cell units and relative to the cell's centre.
#[derive(Clone, Copy, Debug)]
pub struct LocalShape<const D: usize> {
    /// The unit normal at the centroid of the cell's facet.
    pub normal: [f64; D],
    /// The divergence of the normal at `point`: positive for a drop.
    pub curvature: f64,
    /// A point of the interface. From heights, all cells of a column find the same one.
    pub point: [f64; D],
    pub point_normal: [f64; D],
    /// The interface's mean place over the patch about `point`, if there are heights.
    pub mean_point: Option<[f64; D]>,
}

/// The shape from the 3^(D-1) columns about a cell, along the first axis on which all have a height.
///
/// `fraction` takes an offset from the cell. Axes are tried in falling order of `guess`, a rough
/// normal.
#[inline]
pub fn height_shape<const D: usize>(
    fraction: impl Fn([i32; D]) -> f64,
    guess: [f64; D],
) -> Option<LocalShape<D>> {
    let mut axes: [usize; D] = from_fn(|a| a);
    axes.sort_unstable_by(|&a, &b| guess[b].abs().total_cmp(&guess[a].abs()));
    axes.into_iter().find_map(|axis| shape_along(&fraction, Columns::new(axis, guess)))
}

pub(super) fn is_full(f: f64) -> bool {
    f >= 1.0 - WISP
}

pub(super) fn is_empty(f: f64) -> bool {
    f <= WISP
}

/// The 3^(D-1) columns along one axis about a cell, numbered like a block of the other axes.
#[derive(Clone, Copy)]
pub(super) struct Columns<const D: usize> {
    axis: usize,
    /// The step along `axis` from liquid to gas.
    up: i32,
}

impl<const D: usize> Columns<D> {
    pub const COUNT: usize = stride(D - 1);

    #[inline(always)]
    pub fn new(axis: usize, normal: [f64; D]) -> Self {
        Self { axis, up: if normal[axis] < 0.0 { -1 } else { 1 } }
    }

    /// The interface's mean position over a column.
    #[inline(always)]
    pub fn point(self, fraction: &impl Fn([i32; D]) -> f64, column: usize) -> Option<[f64; D]> {
        let height = self.height(fraction, column)?;
        Some(self.to_cell(block_offset::<D>(column).map(f64::from), f64::from(self.up) * height))
    }

    #[inline(always)]
    fn height(self, fraction: &impl Fn([i32; D]) -> f64, column: usize) -> Option<f64> {
        let base = self.to_cell(block_offset(column), 0);
        let step = self.to_cell([0; D], self.up);
        column_height(|k| fraction(from_fn(|a| base[a] + k * step[a])))
    }

    /// The vector whose first D - 1 components across the columns are `across`.
    #[inline(always)]
    fn to_cell<T: Copy>(self, across: [T; D], along: T) -> [T; D] {
        from_fn(|a| if a == self.axis { along } else { across[a - usize::from(a > self.axis)] })
    }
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

#[inline(always)]
fn shape_along<const D: usize>(
    fraction: &impl Fn([i32; D]) -> f64,
    columns: Columns<D>,
) -> Option<LocalShape<D>> {
    let mut heights = [0.0; 9];
    for column in 0..Columns::<D>::COUNT {
        heights[column] = columns.height(fraction, column)?;
    }

    // Central differences; the last component of each array is unused.
    let centre = Columns::<D>::COUNT / 2;
    let mut slope = [0.0; D];
    let mut hessian = [[0.0; D]; D];
    for i in 0..D - 1 {
        let (ahead, behind) = (centre + stride(i), centre - stride(i));
        slope[i] = 0.5 * (heights[ahead] - heights[behind]);
        hessian[i][i] = heights[ahead] - 2.0 * heights[centre] + heights[behind];
        for j in 0..i {
            let rise = |column: usize| heights[column + stride(j)] - heights[column - stride(j)];
            hessian[i][j] = 0.25 * (rise(ahead) - rise(behind));
            hessian[j][i] = hessian[i][j];
        }
    }
    let graph = Graph { slope, hessian };

    let up = f64::from(columns.up);
    let normal_over = |x| unit(columns.to_cell(graph.slope_at(x).map(|s| -s), up));
    let point_normal = normal_over([0.0; D]);
    let centroid = Plane::with_fraction(point_normal, fraction([0; D])).facet().centroid;
    let across = from_fn(|i| centroid[(i + usize::from(i >= columns.axis)).min(D - 1)]);
    // A column gives the mean height over its width, not the height at its centre.
    let height = heights[centre] - graph.laplacian() / 24.0;
    Some(LocalShape {
        normal: normal_over(across),
        curvature: graph.curvature(),
        point: columns.to_cell([0.0; D], up * height),
        point_normal,
        mean_point: Some(columns.to_cell([0.0; D], up * heights[centre])),
    })
}

/// The derivatives at the origin of a height over D - 1 coordinates, with the liquid below. Entries
/// for the last coordinate are zero.
pub(super) struct Graph<const D: usize> {
    pub slope: [f64; D],
    pub hessian: [[f64; D]; D],
}

impl<const D: usize> Graph<D> {
    #[inline(always)]
    pub fn slope_at(&self, x: [f64; D]) -> [f64; D] {
        from_fn(|i| self.slope[i] + (0..D - 1).map(|j| self.hessian[i][j] * x[j]).sum::<f64>())
    }

    #[inline(always)]
    pub fn curvature(&self) -> f64 {
        let (mut metric, mut along_slope) = (1.0, 0.0);
        for i in 0..D - 1 {
            metric += self.slope[i] * self.slope[i];
            for j in 0..D - 1 {
                along_slope += self.slope[i] * self.hessian[i][j] * self.slope[j];
            }
        }
        (along_slope - metric * self.laplacian()) / (metric * metric.sqrt())
    }

    #[inline(always)]
    fn laplacian(&self) -> f64 {
        (0..D - 1).map(|i| self.hessian[i][i]).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Cell means of the height 0.3 + 0.6 x - 0.05 x², as fractions of columns along y.
    fn parabola([x, y]: [i32; 2]) -> f64 {
        let x = f64::from(x);
        let height = 0.3 + 0.6 * x - 0.05 * (x * x + 1.0 / 12.0);
        (height - f64::from(y) + 0.5).clamp(0.0, 1.0)
    }

    #[test]
    fn every_cell_of_a_column_finds_a_parabola_exactly() {
        for row in -1..=1 {
            let shape = height_shape(|[x, y]| parabola([x, y + row]), [-0.5, 0.8]).unwrap();
            assert!((shape.curvature - 0.1 / 1.36f64.powf(1.5)).abs() < 1e-14);
            assert!((shape.point[1] + f64::from(row) - 0.3).abs() < 1e-14);
            assert!((shape.point_normal[0] / shape.point_normal[1] + 0.6).abs() < 1e-14);
        }
    }

    #[test]
    fn an_interface_on_a_face_is_found_from_both_sides_among_wisps() {
        for (last_full, face) in [(0, 0.5), (-1, -0.5)] {
            let fraction = |[x, _, z]: [i32; 3]| {
                let wisp = 1e-10 * f64::from((x + z) & 1);
                if -z <= last_full { 1.0 - wisp } else { wisp }
            };
            let shape = height_shape(fraction, [0.0, 0.0, -1.0]).unwrap();
            assert!(shape.curvature.abs() < 1e-9 && (shape.point[2] + face).abs() < 1e-9);
            assert!((shape.normal[2] + 1.0).abs() < 1e-9);
        }
    }

    #[test]
    fn a_film_thinner_than_a_cell_has_no_heights() {
        for (film, ambient) in [(0.4, 0.0), (0.4, 1.0)] {
            let fraction = |[_, y]: [i32; 2]| if y == 0 { film } else { ambient };
            assert!(height_shape(fraction, [0.0, 1.0]).is_none());
        }
    }
}
