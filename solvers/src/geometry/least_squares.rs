//! Small linear least squares, by the normal equations.

/// The coefficients of a paraboloid in 3D.
pub const MOST_TERMS: usize = 6;

/// The unknowns of a quadratic surface in D dimensions.
#[derive(Clone, Copy, Default)]
pub struct LeastSquares<const D: usize> {
    /// The lower triangle.
    matrix: [[f64; MOST_TERMS]; MOST_TERMS],
    right: [f64; MOST_TERMS],
}

impl<const D: usize> LeastSquares<D> {
    pub const TERMS: usize = D * (D + 1) / 2;

    /// Asks that the unknowns, times `terms`, add up to `value`.
    #[inline(always)]
    pub fn add(&mut self, terms: [f64; MOST_TERMS], value: f64, weight: f64) {
        for row in 0..Self::TERMS {
            let weighted = weight * terms[row];
            self.right[row] += weighted * value;
            for column in 0..=row {
                self.matrix[row][column] += weighted * terms[column];
            }
        }
    }

    /// The unknowns, if each term keeps more than `independence` of the first one's square once the
    /// earlier terms are taken out.
    pub fn solve(self, independence: f64) -> Option<[f64; MOST_TERMS]> {
        let Self { mut matrix, right: mut x } = self;
        let least_pivot = independence * matrix[0][0];
        for k in 0..Self::TERMS {
            if matrix[k][k] <= least_pivot {
                return None;
            }
            for row in k + 1..Self::TERMS {
                let factor = matrix[row][k] / matrix[k][k];
                x[row] -= factor * x[k];
                for column in k + 1..=row {
                    matrix[row][column] -= factor * matrix[column][k];
                }
            }
        }
        for k in (0..Self::TERMS).rev() {
            let known: f64 = (k + 1..Self::TERMS).map(|row| matrix[row][k] * x[row]).sum();
            x[k] = (x[k] - known) / matrix[k][k];
        }
        Some(x)
    }
}
