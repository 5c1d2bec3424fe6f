//! The run loop: from one output time to the next, until the end, a signal or a failure.
//!
//! All ranks run the loop in step. What only one of them knows is shared before any acts on it.

mod options;
mod panics;
mod progress;
mod rewind;
mod schedule;
mod signals;
mod stop;

use std::time::Instant;

use stilla_solvers::Ranks;
use stilla_solvers::state::Keeper;

use crate::checkpoint::{self, Checkpoint};
use crate::digits::short;
use crate::error::{Error, on_all, on_first};
use crate::results::{Ending, Folder, Results, Status, folder};
use crate::simulation::{Case, Simulation};
use crate::{launch, machine, memory, report};
pub use options::Options;
pub use panics::aborting;
use panics::guarded;
use progress::{Progress, print};
use rewind::Rewind;
use schedule::Schedule;
use signals::Signals;
pub use stop::StopWatcher;

/// The default interval. It is a choice between the work that a kill loses and the time spent
/// writing.
const SECONDS_BETWEEN_CHECKPOINTS: f64 = 60.0;
/// Slow checkpoints stretch the default interval, so that they take at most this share of the run.
/// It is chosen to be too small to notice.
const CHECKPOINT_SHARE: f64 = 0.02;

/// Solves a case into a folder, which is left untouched until the case is known to be sound.
pub fn run(case: &Case, mut folder: Folder, options: &Options) -> Result<(), Error> {
    let ranks = &folder.ranks().clone();
    let (started, signals) = (Instant::now(), on_all(ranks, Signals::catch())?);
    on_first(ranks, || folder.claim_if_used())?;
    let resumes = ranks.any(ranks.is_first() && options.resume && folder.has(folder::CHECKPOINT));
    let checkpoint = resumes.then(|| Checkpoint::read(&folder, &case.0)).transpose()?;
    let check_is_free = |folder: &Folder| {
        if resumes || options.overwrite { Ok(()) } else { folder.check_holds_no_results() }
    };
    on_first(ranks, || check_is_free(&folder))?;
    let mut simulation = starting_state(case, ranks, options, checkpoint.as_ref())?;
    let stop = StopWatcher::of(&case.0, &simulation)?;
    // Another run may have come and gone while this one was building its mesh.
    on_first(ranks, || folder.claim().and_then(|()| check_is_free(&folder)))?;
    on_all(ranks, folder.check_is_shared())?;

    let mut run = Run {
        case,
        folder: &folder,
        options,
        stop,
        results: Results::new(&folder, &case.0, started),
        last_checkpoint: Timing { finished: started, seconds: 0.0 },
    };
    run.open(&mut simulation, checkpoint)?;
    let outcome = run.solve(simulation, &signals);
    // The simulation has been dropped, which frees its memory for the report.
    let page = ranks.is_first().then(|| report::write(&folder));
    outcome?;
    if let Some(page) = page {
        print(&format!("Results are in {}; open {}", folder.path().display(), page?.display()));
    }
    Ok(())
}

fn starting_state(
    case: &Case,
    ranks: &Ranks,
    options: &Options,
    checkpoint: Option<&Checkpoint>,
) -> Result<Simulation, Error> {
    let bytes = options.max_memory.map(|gigabytes| (1e9 * gigabytes) as u64);
    let sharers = launch::ranks_on_this_machine(ranks) as u64;
    let bytes = bytes.or_else(|| Some(machine::available_memory()? / sharers)).unwrap_or(u64::MAX);
    let simulation =
        Simulation::within(case, memory::most_leaves(&case.0.setup, bytes, ranks.count()), ranks)?;
    let Some(checkpoint) = checkpoint else { return Ok(simulation) };
    let simulation = simulation.restored(&checkpoint.snapshot);
    let simulation = simulation.map_err(|unfit| checkpoint.damage(unfit))?;
    let (time, end) = (simulation.time(), case.0.end);
    if time > end {
        return Err(Error::bad_input(format!(
            "time.end is {end}, but the checkpoint is at t = {time} already; set a later one"
        )));
    }
    Ok(simulation)
}

/// Why a run has left its loop before the end.
enum Halt {
    Signal,
    /// The simulation is sound, but a file could not be written.
    File(Error),
    /// A step failed, and left the simulation unusable.
    Solver(Error),
}

struct Run<'a> {
    case: &'a Case,
    folder: &'a Folder,
    options: &'a Options,
    stop: Option<StopWatcher<'a>>,
    results: Results<'a>,
    last_checkpoint: Timing,
}

/// When a task finished, and how long it took.
struct Timing {
    finished: Instant,
    seconds: f64,
}

impl Run<'_> {
    /// A new run's first file is its checkpoint, so whatever a kill leaves can be resumed.
    fn open(
        &mut self,
        simulation: &mut Simulation,
        checkpoint: Option<Checkpoint>,
    ) -> Result<(), Error> {
        if let Some(checkpoint) = checkpoint {
            let mut keeper = Keeper::loading(&checkpoint.snapshot);
            self.keep(&mut keeper);
            keeper.finish().map_err(|unfit| checkpoint.damage(unfit))?;
            self.results.check()?;
            let (time, steps) = (short(simulation.time()), simulation.solver.steps());
            print(&format!("Resuming at t = {time}, after {steps} steps"));
        } else {
            if self.options.resume {
                print("There is no checkpoint yet, so the run starts from the beginning");
            }
            on_first(self.folder.ranks(), || self.folder.clear())?;
            self.write_checkpoint(simulation)?;
        }
        self.results.open()?;
        self.results.write_summary(simulation, Status::Running)
    }

    /// The run's own part of a checkpoint.
    fn keep(&mut self, keeper: &mut Keeper) {
        self.results.keep(keeper);
        if let Some(stop) = &mut self.stop {
            stop.keep(keeper);
        }
    }

    fn write_checkpoint(&mut self, simulation: &mut Simulation) -> Result<(), Error> {
        let begun = Instant::now();
        self.results.sync()?;
        simulation.solver.make_room();
        let mut snapshot = simulation.solver.snapshot();
        self.keep(&mut Keeper::saving(&mut snapshot));
        checkpoint::write(self.folder, &self.case.0, snapshot)?;
        self.last_checkpoint =
            Timing { finished: Instant::now(), seconds: begun.elapsed().as_secs_f64() };
        Ok(())
    }

    fn is_checkpoint_due(&self) -> bool {
        let Timing { finished, seconds } = self.last_checkpoint;
        let default = SECONDS_BETWEEN_CHECKPOINTS.max(seconds / CHECKPOINT_SHARE);
        finished.elapsed().as_secs_f64() >= self.options.checkpoint_every.unwrap_or(default)
    }

    /// Runs to whatever end comes, and leaves a checkpoint and a summary of it.
    fn solve(&mut self, mut simulation: Simulation, signals: &Signals) -> Result<(), Error> {
        let case = &self.case.0;
        let mut progress = Progress::start(&case.name, &simulation, case.end);
        let mut rewind = Rewind::at_checkpoint(&mut simulation);
        let outcome = guarded(self.folder.ranks(), || {
            Ok(self.follow(&mut simulation, &mut rewind, &mut progress, signals))
        });
        let (status, result) = match outcome.unwrap_or_else(|error| Err(Halt::Solver(error))) {
            Ok(ending) => {
                progress.finish(&simulation, ending);
                (Status::Done(ending), Ok(()))
            }
            Err(Halt::Signal) => {
                let time = short(simulation.time());
                let message =
                    format!("Stopped at t = {time}, with a checkpoint; go on with --resume");
                (Status::Interrupted, Err(Error::interrupted(message)))
            }
            Err(Halt::File(error)) => {
                // If this fails too, the last checkpoint is still there.
                let _ = self.write_checkpoint(&mut simulation);
                return Err(self.fail_to_write(&simulation, error));
            }
            Err(Halt::Solver(error)) => return Err(self.salvage(simulation, rewind, error)),
        };
        drop(rewind);
        self.write_checkpoint(&mut simulation)
            .and_then(|()| self.results.write_summary(&simulation, status))
            .map_err(|error| self.fail_to_write(&simulation, error))?;
        result
    }

    fn follow(
        &mut self,
        simulation: &mut Simulation,
        rewind: &mut Rewind,
        progress: &mut Progress,
        signals: &Signals,
    ) -> Result<Ending, Halt> {
        let (case, start) = (&self.case.0, simulation.time());
        let schedule = Schedule::new(case.end, case.series_every, case.fields_every);
        for output in schedule.skip_while(|output| output.time < start) {
            let early_ending = loop {
                let ending = self.early_ending(simulation, output.time);
                if ending.is_some() || simulation.is_at(output.time) {
                    break ending;
                }
                rewind.step(simulation, output.time).map_err(Halt::Solver)?;
                progress.show(simulation);
                let ranks = self.folder.ranks();
                if ranks.any(signals.has_come() || self.is_checkpoint_due()) {
                    simulation.check_finite().map_err(Halt::Solver)?;
                    if ranks.any(signals.has_come()) {
                        return Err(Halt::Signal);
                    }
                    self.write_checkpoint(simulation).map_err(Halt::File)?;
                    *rewind = Rewind::at_checkpoint(simulation);
                }
            };
            simulation.check_finite().map_err(Halt::Solver)?;
            if output.series || early_ending.is_some() {
                self.results.write_row(simulation).map_err(Halt::File)?;
            }
            if output.fields || early_ending.is_some() {
                self.results.write_fields(simulation).map_err(Halt::File)?;
                self.results.write_summary(simulation, Status::Running).map_err(Halt::File)?;
            }
            if let Some(ending) = early_ending {
                return Ok(ending);
            }
        }
        Ok(Ending::EndTime)
    }

    fn early_ending(&mut self, simulation: &Simulation, next_output: f64) -> Option<Ending> {
        if simulation.has_vanished() {
            return Some(Ending::BodyVanished);
        }
        self.stop.as_mut()?.is_met(simulation, next_output).then_some(Ending::StopCondition)
    }

    /// Leaves the last good state as the checkpoint, and as a frame that a resumed run drops.
    fn salvage(&mut self, failed: Simulation, rewind: Rewind, mut error: Error) -> Error {
        // The summary comes first, in case the recovery fails.
        let _ = self.results.write_summary(&failed, Status::Failed(&error));
        drop(failed);
        let salvaged = guarded(self.folder.ranks(), || {
            let mut simulation = rewind.last_good(self.case, self.folder, &mut error)?;
            self.write_checkpoint(&mut simulation)?;
            self.results.write_fields(&simulation)?;
            Ok(simulation)
        });
        match salvaged {
            Ok(simulation) => {
                let time = short(simulation.time());
                let note = format!(
                    "The last good state, at t = {time}, is the last frame of fields.pvd, and \
                     --resume goes on from it."
                );
                self.fail(&simulation, error.and(note))
            }
            Err(cause) => error.and(format!("The last good state could not be kept: {cause}")),
        }
    }

    fn fail_to_write(&self, simulation: &Simulation, error: Error) -> Error {
        let note =
            "Earlier results are unharmed. Once the file can be written, go on with --resume.";
        self.fail(simulation, error.and(note))
    }

    fn fail(&self, simulation: &Simulation, error: Error) -> Error {
        // The first error is the one to report, should the summary fail too.
        let _ = self.results.write_summary(simulation, Status::Failed(&error));
        error
    }
}
