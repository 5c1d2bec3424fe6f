//! Rows kept aside, which fill the series of a run that ends long before `time.end`.
//!
//! The default interval is a hundredth of `time.end`, so "run until it vanishes" would leave two
//! rows. Whether a run ends early is known only then, and one that does not must keep to its times.

use stilla_solvers::state::Keeper;
use stilla_solvers::tables::Row;

/// A series of this many rows needs no filling, and between one and two times as many are kept.
pub const ENOUGH_ROWS: usize = 50;

/// The row of every so many steps. When they are too many, every second one is dropped.
pub struct SpareRows {
    stride: u64,
    steps: Vec<u64>,
    /// Row after row.
    values: Vec<f64>,
}

impl Default for SpareRows {
    fn default() -> Self {
        Self { stride: 1, steps: Vec::new(), values: Vec::new() }
    }
}

impl SpareRows {
    pub fn keep(&mut self, keeper: &mut Keeper) {
        keeper.number("results/spare_rows/stride", &mut self.stride);
        keeper.list("results/spare_rows/steps", &mut self.steps);
        keeper.list("results/spare_rows/values", &mut self.values);
    }

    pub fn wants(&self, step: u64) -> bool {
        step.is_multiple_of(self.stride)
    }

    pub fn add(&mut self, step: u64, row: &Row) {
        if self.values.len() != self.steps.len() * row.len() {
            // They are of a version with other columns.
            *self = Self::default();
        }
        self.steps.push(step);
        self.values.extend(row.iter().map(|(_, value)| value));
        if self.steps.len() >= 2 * ENOUGH_ROWS {
            self.stride = self.stride.saturating_mul(2);
            let rows = self.steps.iter().zip(self.values.chunks(row.len()));
            let kept = rows.filter(|(step, _)| step.is_multiple_of(self.stride));
            let (steps, values): (Vec<u64>, Vec<&[f64]>) = kept.unzip();
            (self.steps, self.values) = (steps, values.concat());
        }
    }

    /// Empties it. The rows have the columns of `like`.
    pub fn take(&mut self, like: &Row) -> Vec<Row> {
        let Self { steps, values, .. } = std::mem::take(self);
        let named = |values: &[f64]| {
            like.iter().map(|(name, _)| name.clone()).zip(values.to_vec()).collect()
        };
        let fits = values.len() == steps.len() * like.len();
        values.chunks(like.len()).filter(|_| fits).map(named).collect()
    }
}
