//! The direct solve on level 1: a Cholesky factorisation kept within each row's envelope, so that
//! a long domain costs in proportion to its length.

use smallvec::SmallVec;

use super::smoother::Operator;

/// A pivot below this share of its diagonal is taken for zero, as the last one is when no side is
/// held. It is a chosen margin over the round-off of the elimination.
const NULL_PIVOT: f64 = 1e-11;

#[derive(Clone, Debug, Default)]
pub struct Coarsest {
    /// For each row: its first column, and where that entry is stored.
    rows: Vec<(usize, usize)>,
    /// The lower factor. The diagonal is stored inverted, and is zero for a null space.
    entries: Vec<f64>,
}

impl Coarsest {
    fn at(&self, row: usize, column: usize) -> usize {
        self.rows[row].1 + column - self.rows[row].0
    }

    pub fn new<const D: usize>(operator: Operator<D>) -> Self {
        let mut coarsest = Self::default();
        coarsest.factorise(operator);
        coarsest
    }

    fn factorise<const D: usize>(&mut self, operator: Operator<D>) {
        let Operator { tree, conductances, stretch, capacity, .. } = operator;
        let count = tree.groups_on(1).end << D;
        let links = |cell: usize| {
            let sides = (0..D).flat_map(|axis| [(axis, false), (axis, true)]);
            sides.map(move |(axis, upper)| {
                (
                    tree.step(cell, axis, upper),
                    f64::from(stretch[axis] * conductances[axis][tree.face(cell, axis, upper)]),
                )
            })
        };

        let mut stored = 0;
        for row in 0..count {
            let first = links(row).fold(row, |first, (column, _)| first.min(column));
            self.rows.push((first, stored));
            stored += row - first + 1;
        }
        self.entries = vec![0.0; stored];
        for row in 0..count {
            let mut diagonal = f64::from(capacity[row]);
            for (column, conductance) in links(row) {
                diagonal += conductance;
                if column < row {
                    let at = self.at(row, column);
                    self.entries[at] -= conductance;
                }
            }
            self.eliminate(row, diagonal);
        }
    }

    fn eliminate(&mut self, row: usize, diagonal: f64) {
        let mut pivot = diagonal;
        for column in self.rows[row].0..row {
            let shared = self.rows[row].0.max(self.rows[column].0)..column;
            let known: f64 = shared
                .map(|k| self.entries[self.at(row, k)] * self.entries[self.at(column, k)])
                .sum();
            let at = self.at(row, column);
            self.entries[at] = (self.entries[at] - known) * self.entries[self.at(column, column)];
            pivot -= self.entries[at] * self.entries[at];
        }
        let at = self.at(row, row);
        self.entries[at] = if pivot > NULL_PIVOT * diagonal { pivot.sqrt().recip() } else { 0.0 };
    }

    pub fn solve(&self, right_side: &[f32], solution: &mut [f32]) {
        let mut work = SmallVec::<[f64; 64]>::new();
        for (row, &(first, start)) in self.rows.iter().enumerate() {
            let known: f64 =
                self.entries[start..].iter().zip(&work[first..row]).map(|(a, x)| a * x).sum();
            work.push((f64::from(right_side[row]) - known) * self.entries[self.at(row, row)]);
        }
        for (row, &(first, start)) in self.rows.iter().enumerate().rev() {
            let value = work[row] * self.entries[self.at(row, row)];
            work[first..row]
                .iter_mut()
                .zip(&self.entries[start..])
                .for_each(|(x, a)| *x -= a * value);
            solution[row] = value as f32;
        }
    }
}
