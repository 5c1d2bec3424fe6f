//! The budget of a conserved quantity: content = initial + made - lost.

use super::snapshot::Keeper;

#[derive(Clone, Copy, Debug, Default)]
pub struct Budget {
    pub initial: f64,
    /// Through the sides and the far field.
    pub lost: f64,
    /// By sources, less what phase change took.
    pub made: f64,
}

impl Budget {
    /// Relative to the initial content, or to what has come since if that is more.
    pub fn error(&self, content: f64) -> f64 {
        let scale = self.initial.abs().max(content.abs());
        let scale = if self.initial == 0.0 {
            scale.max(self.lost.abs()).max(self.made.abs())
        } else {
            scale
        };
        if scale == 0.0 {
            0.0
        } else {
            ((content + self.lost - self.made - self.initial) / scale).abs()
        }
    }

    pub fn keep(&mut self, keeper: &mut Keeper, name: &str) {
        keeper.number(&format!("{name}/ledger/initial"), &mut self.initial);
        keeper.number(&format!("{name}/ledger/lost"), &mut self.lost);
        keeper.number(&format!("{name}/ledger/made"), &mut self.made);
    }
}
