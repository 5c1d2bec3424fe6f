//! What a run reports: totals, point samples, and tables of cells and facets.

mod contact;
mod fields;
mod outline;
mod sample;
mod shape;
mod suspect;
pub mod tables;
mod totals;

use crate::base::phase::Phase;
use crate::driver::solver::Solver;
use crate::output::tables::Effort;

const AXES: [&str; 3] = ["x", "y", "z"];

impl<const D: usize> Solver<D> {
    /// The whole velocity, at the interface's time: the flow's own is half a step behind.
    #[inline]
    fn velocity(&self, cell: usize) -> [f64; D] {
        let liquid = self.fraction[cell];
        let circulation = self
            .resting
            .as_ref()
            .filter(|_| liquid > 0.0)
            .and_then(|resting| resting.velocity(self.fluids().centroid(cell, Phase::Liquid)));
        std::array::from_fn(|axis| {
            let own = self.flow.as_ref().map_or(0.0, |flow| {
                flow.velocity[axis][cell]
                    + flow.frame.velocity[axis]
                    + 0.5 * self.pace.last_step * flow.acceleration[axis][cell]
            });
            own + circulation.map_or(0.0, |velocity| liquid * velocity[axis])
                + self.scalars.stefan_velocity[axis].get(cell).unwrap_or(&0.0)
        })
    }

    fn pressure(&self, cell: usize) -> f64 {
        if let Some(resting) = &self.resting {
            return resting.pressure(&self.setup, &self.tree, self.fraction[cell], cell);
        }
        self.flow.as_ref().map_or(0.0, |flow| flow.pressure[cell])
            + self.scalars.stefan_pressure(self.fraction[cell], cell)
    }

    /// A scalar's name, in one phase or merged: `c_liquid_A`, `c_A`, `T_gas`, `T`.
    fn field_name(&self, scalar: usize, phase: Option<Phase>) -> String {
        let phase = phase.map_or(String::new(), |phase| format!("_{}", phase.name()));
        self.setup
            .species
            .get(scalar)
            .map_or(format!("T{phase}"), |species| format!("c{phase}_{}", species.name))
    }

    pub fn effort(&self) -> Effort {
        let (pressure, viscous) = self
            .flow
            .as_ref()
            .map_or((0, 0), |flow| (flow.pressure_iterations, flow.viscous_iterations));
        Effort {
            steps: self.clock.steps,
            retried_steps: self.clock.retried_steps,
            cell_steps: self.clock.cell_steps,
            rebalances: self.balancing.rebalances,
            stage_seconds: self.clock.stage_seconds(),
            solver_iterations: vec![
                ("pressure", pressure),
                ("viscous", viscous),
                ("scalars", self.scalars.iterations),
            ],
        }
    }
}
