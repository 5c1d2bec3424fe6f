//! Keeping the ranks' loads even as the mesh adapts.

use super::clock::Stage;
use super::solver::Solver;

impl<const D: usize> Solver<D> {
    /// The state moves as it does through a checkpoint, so the results cannot tell.
    pub(super) fn rebalance_if_due(&mut self) {
        // A state that has diverged cannot be restored, and is about to be reported.
        if self.balancing.is_due(self.tree.ranks(), self.load())
            && self.view().non_finite().is_none()
        {
            self.tree.release_scratch();
            let (snapshot, _timer) = (self.snapshot(), self.clock.time(Stage::Adaptation));
            self.restore(&snapshot).expect("a solver's own snapshot fits it");
            self.balancing.rebalances += 1;
        }
    }
}
