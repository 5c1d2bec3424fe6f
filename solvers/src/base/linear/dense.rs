//! Small dense systems, stored by rows.

/// Replaces `right` by `matrix`⁻¹ `right`, by Gauss-Jordan elimination. Returns whether the
/// determinant is positive.
pub fn divide(matrix: &mut [f64], right: &mut [f64], size: usize) -> bool {
    let mut is_positive = true;
    for column in 0..size {
        let height = |row: usize| matrix[row * size + column].abs();
        let best = (column..size).max_by(|&a, &b| height(a).total_cmp(&height(b)));
        let best = best.unwrap_or(column);
        let pivot = matrix[best * size + column];
        if !pivot.is_normal() {
            return false;
        }
        is_positive ^= (pivot < 0.0) ^ (best != column);
        let reciprocal = pivot.recip();
        for entries in [&mut *matrix, &mut *right] {
            for j in 0..size {
                entries.swap(best * size + j, column * size + j);
                entries[column * size + j] *= reciprocal;
            }
        }
        for row in (0..size).filter(|&row| row != column) {
            let factor = matrix[row * size + column];
            for j in 0..size {
                matrix[row * size + j] -= factor * matrix[column * size + j];
                right[row * size + j] -= factor * right[column * size + j];
            }
        }
    }
    is_positive
}
