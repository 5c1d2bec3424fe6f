//! What a run keeps to know its bodies again.

use crate::base::snapshot::Keeper;
use crate::geometry::bodies::Lineage;

#[derive(Clone, Debug)]
pub struct Census {
    pub lineage: Lineage,
    /// In cells: how much farther the fastest fluid may go before the next look. It is infinite
    /// while the lineage holds no places.
    pub leeway: f64,
}

impl Default for Census {
    fn default() -> Self {
        Self { lineage: Lineage::default(), leeway: f64::INFINITY }
    }
}

impl Census {
    pub fn keep(&mut self, keeper: &mut Keeper) {
        keeper.number("bodies/leeway", &mut self.leeway);
        if self.leeway.is_finite() {
            self.lineage.keep(keeper, "bodies");
        } else {
            self.lineage.keep_numbers(keeper, "bodies");
        }
    }
}
