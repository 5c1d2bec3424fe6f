//! Values at a point: a quadratic fitted to the cells of the phase that the point is in.

use stilla_tree::offsets;

use super::AXES;
use crate::base::phase::Phase;
use crate::base::setup::Point;
use crate::driver::solver::Solver;
use crate::output::tables::Row;

/// 1, then the coordinates, then their products.
fn monomials<const D: usize>(at: [f64; D]) -> Vec<f64> {
    let products = (0..D).flat_map(|first| (first..D).map(move |second| at[first] * at[second]));
    [1.0].into_iter().chain(at).chain(products).collect()
}

/// Solves a symmetric positive definite system for the first unit vector.
fn first_column_of_inverse(mut matrix: Vec<Vec<f64>>) -> Vec<f64> {
    let count = matrix.len();
    let mut column: Vec<f64> = (0..count).map(|row| f64::from(row == 0)).collect();
    for pivot in 0..count {
        let (pivot_row, pivot_value) = (matrix[pivot].clone(), column[pivot]);
        for row in (0..count).filter(|&row| row != pivot) {
            let factor = matrix[row][pivot] / pivot_row[pivot];
            matrix[row]
                .iter_mut()
                .zip(&pivot_row)
                .for_each(|(entry, above)| *entry -= factor * above);
            column[row] -= factor * pivot_value;
        }
    }
    (0..count).map(|row| column[row] / matrix[row][row]).collect()
}

impl<const D: usize> Solver<D> {
    fn phase_at(&self, cell: usize, point: [f64; D]) -> Phase {
        let Some(place) = self.cuts.place_of(cell) else {
            return Phase::dominant(self.fraction[cell]);
        };
        let (plane, centre) = (&self.cuts.list[place].plane, self.tree.centre(cell));
        let height: f64 =
            (0..D).map(|axis| plane.normal[axis] * (point[axis] - centre[axis])).sum();
        let phase = if height < plane.offset * self.tree.size(cell >> D) {
            Phase::Liquid
        } else {
            Phase::Gas
        };
        if phase.share(self.fraction[cell]) > 0.0 { phase } else { phase.other() }
    }

    /// The cells about a point, and the weights that give the fit's value there. `place` says where
    /// a cell's value stands.
    pub(super) fn fit_about(
        &self,
        cell: usize,
        point: [f64; D],
        phase: Phase,
        place: impl Fn(usize) -> [f64; D],
    ) -> Vec<(usize, f64)> {
        let size = self.tree.size(cell >> D);
        // Finer leaves count only beside the cell, which is as far as a rank is sure to hold them.
        let last =
            self.tree.extent().roots.map(|roots| (i64::from(roots) << self.tree.level(cell)) - 1);
        let at = self.tree.coordinates(cell).map(i64::from);
        let within_box = |offset: [i32; D]| {
            std::array::from_fn(|axis| (at[axis] + i64::from(offset[axis])).clamp(0, last[axis]))
        };
        let mut cells: Vec<usize> = offsets::<D>(-2, 2)
            .map(|offset| self.tree.locate(self.tree.level(cell), within_box(offset)))
            .collect();
        cells.extend(
            offsets::<D>(-1, 1)
                .filter_map(|offset| self.tree.child_group(self.tree.covering(cell, offset)))
                .flat_map(|group| group << D..(group + 1) << D),
        );
        cells.sort_unstable();
        cells.dedup();
        cells.retain(|&other| self.tree.is_leaf(other) && phase.share(self.fraction[other]) > 0.0);
        let terms = |&other: &usize| {
            let centroid = place(other);
            let at: [f64; D] = std::array::from_fn(|axis| (centroid[axis] - point[axis]) / size);
            let weight = phase.share(self.fraction[other])
                / (0.5 + at.iter().map(|x| x * x).sum::<f64>()).powi(4);
            (monomials(at), weight)
        };
        let terms: Vec<_> = cells.iter().map(terms).collect();
        let (count, total) = (terms[0].0.len(), terms.iter().map(|term| term.1).sum::<f64>());
        // A slight penalty lowers the degree where the cells cannot fix a quadratic.
        let penalty = |row: usize| {
            total
                * if row == 0 {
                    0.0
                } else if row <= D {
                    1e-9
                } else {
                    1e-7
                }
        };
        let entry = |row: usize, column: usize| {
            terms.iter().map(|(powers, weight)| weight * powers[row] * powers[column]).sum::<f64>()
                + f64::from(row == column) * penalty(row)
        };
        let inverse = first_column_of_inverse(
            (0..count).map(|row| (0..count).map(|column| entry(row, column)).collect()).collect(),
        );
        let weight = |(powers, weight): &(Vec<f64>, f64)| {
            weight * powers.iter().zip(&inverse).map(|(a, b)| a * b).sum::<f64>()
        };
        cells.into_iter().zip(terms.iter().map(weight)).collect()
    }

    /// The points travel with the box.
    pub fn sample(&self, points: &[Point]) -> Vec<Row> {
        let if_own = |(index, point): (usize, &Point)| {
            let point = std::array::from_fn(|axis| point[axis] + self.displacement()[axis]);
            let cell = self.tree.leaf_at(point);
            (self.tree.is_leaf(cell) && self.tree.owns(cell))
                .then(|| (index, self.sample_in(cell, point)))
        };
        let mut rows =
            self.tree.ranks().gather(points.iter().enumerate().filter_map(if_own).collect());
        rows.sort_by_key(|&(index, _)| index);
        rows.into_iter().map(|(_, row)| row).collect()
    }

    fn sample_in(&self, cell: usize, point: [f64; D]) -> Row {
        let phase = self.phase_at(cell, point);
        let weights =
            self.fit_about(cell, point, phase, |cell| self.fluids().centroid(cell, phase));
        let fitted = |value: &dyn Fn(usize) -> f64| {
            value(cell)
                + weights
                    .iter()
                    .map(|&(other, weight)| weight * (value(other) - value(cell)))
                    .sum::<f64>()
        };
        let mut row = vec![("f".to_owned(), phase.share(1.0))];
        for (index, scalar) in self.scalars.diffusing().iter().enumerate() {
            row.push((
                self.field_name(index, None),
                fitted(&|cell| self.scalars.reading(scalar, phase, cell)),
            ));
        }
        if self.flow.is_some() || self.scalars.law.moves_mass {
            row.extend((0..D).map(|axis| {
                (format!("velocity_{}", AXES[axis]), fitted(&|cell| self.velocity(cell)[axis]))
            }));
            row.push(("pressure".to_owned(), fitted(&|cell| self.pressure(cell))));
        }
        row
    }
}
