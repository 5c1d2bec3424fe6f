//! What a run has cost.

use super::tables::{Effort, Portion};
use crate::driver::Solver;

pub fn effort<const D: usize>(solver: &Solver<D>) -> Effort {
    let (clock, flow) = (&solver.clock, solver.motion.flow());
    Effort {
        steps: clock.steps,
        retried_steps: clock.retried_steps,
        cell_steps: clock.cell_steps,
        rebalances: solver.balancing.rebalances,
        stage_seconds: clock.stage_seconds(),
        solver_iterations: vec![
            ("pressure", flow.map_or(0, |flow| flow.pressure_iterations)),
            ("viscous", flow.map_or(0, |flow| flow.viscous_iterations)),
            ("scalars", solver.transfer.iterations),
        ],
    }
}

pub fn portion<const D: usize>(solver: &Solver<D>) -> Portion {
    let (tree, leaves) = (&solver.tree, solver.tree.own_leaf_count());
    Portion {
        leaves,
        cut_cells: solver.cuts.own().len(),
        load: solver.load(),
        copies: tree.held_leaf_count() - leaves,
        traffic: tree.ranks().traffic(),
    }
}
