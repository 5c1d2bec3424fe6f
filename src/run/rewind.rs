//! Recovers the state before a failed step, which leaves the simulation half updated.
//!
//! Steps repeat exactly, so a snapshot now and then is enough: the steps since are taken again.

use stilla_solvers::state::Snapshot;

use crate::checkpoint::Checkpoint;
use crate::error::Error;
use crate::results::Folder;
use crate::simulation::{Case, Simulation};

/// A choice between the cost of snapshots and the steps to repeat after a failure.
const STEPS_BETWEEN_SNAPSHOTS: usize = 64;

/// A larger mesh keeps no snapshot, and goes back to the checkpoint instead. The limit is a choice
/// between memory and the time to recover.
const MOST_LEAVES_IN_MEMORY: usize = 200_000;

pub struct Rewind {
    /// None if it is the folder's checkpoint.
    snapshot: Option<Snapshot>,
    /// The time that each step since was heading for.
    targets: Vec<f64>,
}

fn snapshot_if_small(simulation: &mut Simulation) -> Option<Snapshot> {
    (simulation.solver.leaves() <= MOST_LEAVES_IN_MEMORY).then(|| simulation.solver.snapshot())
}

impl Rewind {
    /// From a simulation whose checkpoint has just been written.
    pub fn at_checkpoint(simulation: &mut Simulation) -> Self {
        Self { snapshot: snapshot_if_small(simulation), targets: Vec::new() }
    }

    pub fn step(&mut self, simulation: &mut Simulation, until: f64) -> Result<(), Error> {
        if self.targets.len() % STEPS_BETWEEN_SNAPSHOTS == STEPS_BETWEEN_SNAPSHOTS - 1 {
            simulation.check_finite()?;
            if let Some(snapshot) = snapshot_if_small(simulation) {
                *self = Self { snapshot: Some(snapshot), targets: Vec::new() };
            }
        }
        simulation.step(until)?;
        self.targets.push(until);
        Ok(())
    }

    /// Replays the steps up to the last finite state. If an earlier step already left a value that
    /// is not finite, that failure is the cause, and replaces `error`.
    pub fn last_good(
        mut self,
        case: &Case,
        folder: &Folder,
        error: &mut Error,
    ) -> Result<Simulation, Error> {
        'again: loop {
            let new = Simulation::within(case, usize::MAX, folder.ranks())?;
            let simulation = match &self.snapshot {
                Some(snapshot) => new.restored(snapshot),
                None => new.restored(&Checkpoint::read(folder, &case.0)?.snapshot),
            };
            let mut simulation = simulation.map_err(Error::failed)?;
            for step in 0..self.targets.len() {
                simulation.step(self.targets[step])?;
                if let Err(first) = simulation.check_finite() {
                    *error = first;
                    self.targets.truncate(step);
                    continue 'again;
                }
            }
            return Ok(simulation);
        }
    }
}
