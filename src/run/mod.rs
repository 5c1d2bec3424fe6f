//! The run loop: from one output time to the next, until the end.

mod progress;
mod schedule;
mod stop;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use crate::error::Error;
use crate::results::{Ending, Folder, Results, Status};
use crate::simulation::{Case, Simulation};
use progress::Progress;
use schedule::Schedule;
use stop::StopWatcher;

/// Solves a case into a folder, which is left untouched until the case is known to be sound.
pub fn run(case: &Case, folder: &Folder) -> Result<(), Error> {
    let started = Instant::now();
    let simulation = Simulation::new(case)?;
    let case = &case.0;
    let stop = case.stop.as_ref().map(|stop| StopWatcher::new(stop, &simulation.row()));
    let mut run = Run {
        stop: stop.transpose()?,
        results: Results::create(folder, case, started)?,
        progress: Progress::start(&case.name, case.end),
        simulation,
    };
    let schedule = Schedule::new(case.end, case.series_every, case.fields_every);
    // Even a defect in the solver must not leave a summary that says "running".
    let outcome = catch_unwind(AssertUnwindSafe(|| run.follow(schedule)))
        .unwrap_or_else(|_| Err(Error::failed("the solver stopped on an internal error")));
    match outcome {
        Ok(ending) => {
            run.results.write_summary(&run.simulation, Status::Done(ending))?;
            run.progress.finish(&run.simulation, ending, folder.path());
            Ok(())
        }
        Err(error) => {
            // The first error is the one to report, should the summary fail too.
            let _ = run.results.write_summary(&run.simulation, Status::Failed(&error));
            Err(error)
        }
    }
}

struct Run<'a> {
    simulation: Simulation,
    stop: Option<StopWatcher<'a>>,
    results: Results<'a>,
    progress: Progress,
}

impl Run<'_> {
    fn follow(&mut self, schedule: Schedule) -> Result<Ending, Error> {
        self.results.write_summary(&self.simulation, Status::Running)?;
        for output in schedule {
            let early_ending = self.advance_to(output.time)?;
            if output.series || early_ending.is_some() {
                self.results.write_row(&self.simulation)?;
            }
            if output.fields || early_ending.is_some() {
                self.results.write_fields(&self.simulation)?;
                self.results.write_summary(&self.simulation, Status::Running)?;
            }
            if let Some(ending) = early_ending {
                return Ok(ending);
            }
        }
        Ok(Ending::EndTime)
    }

    /// Steps through any hold and on to `time`, unless the run ends on the way.
    fn advance_to(&mut self, time: f64) -> Result<Option<Ending>, Error> {
        let simulation = &mut self.simulation;
        loop {
            simulation.step(time)?;
            self.progress.show(simulation);
            if simulation.has_vanished() {
                return Ok(Some(Ending::BodyVanished));
            }
            if self.stop.as_mut().is_some_and(|stop| stop.is_met(simulation, time)) {
                return Ok(Some(Ending::StopCondition));
            }
            if simulation.is_at(time) {
                return Ok(None);
            }
        }
    }
}
