//! Rows kept aside, which fill the series of a run that ends long before `time.end`.
//!
//! The default interval is a hundredth of `time.end`, so "run until it vanishes" would leave two
//! rows. Whether a run ends early is known only then, and one that does not must keep to its times.

use stilla_solvers::state::Keeper;

use super::table::Rows;

/// A series of this many rows needs no filling, and between one and two times as many are kept.
pub const ENOUGH_ROWS: usize = 50;

/// The rows of one table, each with its step.
#[derive(Default)]
pub struct Shelf {
    steps: Vec<u64>,
    /// Row after row.
    values: Vec<f64>,
}

impl Shelf {
    fn keep(&mut self, keeper: &mut Keeper, name: &str) {
        keeper.list(&format!("{name}/steps"), &mut self.steps);
        keeper.list(&format!("{name}/values"), &mut self.values);
    }

    /// Drops the rows if they are of a version with other columns.
    fn fit_to(&mut self, like: &Rows) {
        if self.values.len() != self.steps.len() * like.names.len() {
            *self = Self::default();
        }
    }

    fn add(&mut self, step: u64, rows: Rows) {
        self.fit_to(&rows);
        self.steps.extend(rows.each().map(|_| step));
        self.values.extend(rows.values);
    }

    fn thin(&mut self, stride: u64) {
        let width = (self.values.len() / self.steps.len().max(1)).max(1);
        let rows = self.steps.iter().zip(self.values.chunks(width));
        let kept = rows.filter(|(step, _)| step.is_multiple_of(stride));
        let (steps, values): (Vec<u64>, Vec<&[f64]>) = kept.unzip();
        (self.steps, self.values) = (steps, values.concat());
    }

    /// The rows have the columns of `like`.
    pub fn into_rows(mut self, like: Rows) -> Rows {
        self.fit_to(&like);
        Rows { values: self.values, ..like }
    }
}

/// The rows of every so many steps. When they are too many, those of every second one are dropped.
pub struct SpareRows {
    stride: u64,
    pub series: Shelf,
    pub bodies: Shelf,
}

impl Default for SpareRows {
    fn default() -> Self {
        Self { stride: 1, series: Shelf::default(), bodies: Shelf::default() }
    }
}

impl SpareRows {
    pub fn keep(&mut self, keeper: &mut Keeper) {
        keeper.number("results/spare_rows/stride", &mut self.stride);
        self.series.keep(keeper, "results/spare_rows");
        self.bodies.keep(keeper, "results/spare_rows/bodies");
    }

    pub fn wants(&self, step: u64) -> bool {
        step.is_multiple_of(self.stride)
    }

    pub fn add(&mut self, step: u64, series: Rows, bodies: Option<Rows>) {
        self.series.add(step, series);
        bodies.into_iter().for_each(|rows| self.bodies.add(step, rows));
        if self.series.steps.len() >= 2 * ENOUGH_ROWS {
            self.stride = self.stride.saturating_mul(2);
            self.series.thin(self.stride);
            self.bodies.thin(self.stride);
        }
    }
}
