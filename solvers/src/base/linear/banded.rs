//! A symmetric positive definite band matrix, solved by Cholesky's method.

use super::vectors::reset;

#[derive(Clone, Debug, Default)]
pub struct Banded {
    /// Entries in a row, up to and including the diagonal.
    width: usize,
    entries: Vec<f64>,
}

/// The inner product, in four sums, which the compiler can keep in one vector.
#[inline(always)]
pub fn inner(first: &[f64], second: &[f64]) -> f64 {
    let ((fours, rest), (other_fours, other_rest)) =
        (first.as_chunks::<4>(), second.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (four, other) in fours.iter().zip(other_fours) {
        (0..4).for_each(|lane| sums[lane] += four[lane] * other[lane]);
    }
    sums.iter().sum::<f64>() + rest.iter().zip(other_rest).map(|(a, b)| a * b).sum::<f64>()
}

impl Banded {
    /// Zeros, with entries at most `reach` columns from the diagonal.
    pub fn reset(&mut self, rows: usize, reach: usize) {
        self.width = reach + 1;
        reset(&mut self.entries, rows * self.width);
    }

    /// `column` is at most `row`.
    #[inline(always)]
    pub fn at(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.entries[(row + 1) * self.width - 1 - (row - column)]
    }

    /// Turns `vector` from the right side into the solution, and the matrix into its factor.
    pub fn solve(&mut self, vector: &mut [f64]) {
        let (width, reach) = (self.width, self.width - 1);
        for row in 0..vector.len() {
            let (above, own) = self.entries.split_at_mut(row * width);
            // The factor fills in only from a row's first entry.
            let start = own[..reach].iter().position(|&entry| entry != 0.0).unwrap_or(reach);
            for at in start..reach {
                let other = &above[(row + at - reach) * width..][..width];
                let known = inner(&own[start..at], &other[reach - (at - start)..reach]);
                own[at] = (own[at] - known) / other[reach];
            }
            own[reach] = (own[reach] - inner(&own[start..reach], &own[start..reach])).sqrt();
            let known = inner(&own[start..reach], &vector[row + start - reach..row]);
            vector[row] = (vector[row] - known) / own[reach];
        }
        for row in (0..vector.len()).rev() {
            let (own, count) = (&self.entries[row * width..][..width], reach.min(row));
            let value = vector[row] / own[reach];
            vector[row] = value;
            let earlier = vector[row - count..row].iter_mut().zip(&own[reach - count..]);
            earlier.for_each(|(entry, factor)| *entry -= factor * value);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_random_band_with_gaps_is_solved() {
        let (mut rng, mut matrix) = (fastrand::Rng::with_seed(1), Banded::default());
        let (rows, reach) = (40, 7);
        let exact: Vec<f64> = (0..rows).map(|_| rng.f64()).collect();
        let mut vector: Vec<f64> = exact.iter().map(|x| 20.0 * x).collect();
        matrix.reset(rows, reach);
        for row in 0..rows {
            *matrix.at(row, row) = 20.0;
            for column in row.saturating_sub(rng.usize(0..=reach))..row {
                let entry = rng.f64();
                *matrix.at(row, column) = entry;
                vector[row] += entry * exact[column];
                vector[column] += entry * exact[row];
            }
        }
        matrix.solve(&mut vector);
        assert!(vector.iter().zip(exact).all(|(found, exact)| (found - exact).abs() < 1e-14));
    }
}
