//! Finds the state before a failed step, which has spoilt the simulation on its way.
//!
//! Steps repeat exactly, so a snapshot now and then is enough: the steps since are taken again.

use std::panic::{AssertUnwindSafe, catch_unwind};

use stilla_solvers::state::Snapshot;

use crate::diagnosis::check_finite;
use crate::error::Error;
use crate::simulation::{Case, Simulation};

const STEPS_BETWEEN_SNAPSHOTS: usize = 64;

pub struct Rewind {
    snapshot: Snapshot,
    /// The time that each step since was heading for.
    targets: Vec<f64>,
}

/// Even a defect in the solver must not cost the run, or leave a summary that says "running".
pub fn guarded<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(Error::failed("the solver stopped on an internal error")))
}

impl Rewind {
    pub fn new(simulation: &mut Simulation) -> Self {
        Self { snapshot: simulation.solver.snapshot(), targets: Vec::new() }
    }

    pub fn step(&mut self, simulation: &mut Simulation, until: f64) -> Result<(), Error> {
        if self.targets.len() == STEPS_BETWEEN_SNAPSHOTS {
            check_finite(simulation)?;
            // The old one goes first, to spare memory.
            self.snapshot = Snapshot::default();
            *self = Self::new(simulation);
        }
        simulation.step(until)?;
        self.targets.push(until);
        Ok(())
    }

    /// The last state that is finite. If a step since the snapshot left one that is not, that is
    /// where the trouble began, and it replaces `error`.
    pub fn last_good(mut self, case: &Case, error: &mut Error) -> Result<Simulation, Error> {
        'again: loop {
            let simulation = Simulation::new(case)?.restored(&self.snapshot);
            let mut simulation = simulation.map_err(Error::failed)?;
            for step in 0..self.targets.len() {
                simulation.step(self.targets[step])?;
                if let Err(first) = check_finite(&simulation) {
                    *error = first;
                    self.targets.truncate(step);
                    continue 'again;
                }
            }
            return Ok(simulation);
        }
    }
}
