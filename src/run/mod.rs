//! The run loop: from one output time to the next, until the end, a signal or a failure.
//!
//! All ranks run the loop in step. What only one of them knows is shared before any acts on it.

mod console;
mod options;
mod panics;
mod progress;
mod rewind;
mod schedule;
mod signals;
mod source;
#[cfg(test)]
mod tests;
mod watch;

use std::path::Path;
use std::time::Instant;

use stilla_solvers::state::Keeper;

use crate::check::{self, Forecast};
use crate::checkpoint::{self, Checkpoint};
use crate::digits::short;
use crate::error::{Error, on_all, on_first};
use crate::results::{Ending, Folder, Results, Status, folder};
use crate::simulation::{Case, Simulation};
use crate::stop::StopWatcher;
use crate::{launch, machine, memory, report};
pub use console::Console;
pub use options::Options;
pub use panics::{aborting, guarded};
use progress::Progress;
use rewind::Rewind;
use schedule::{Output, Schedule};
pub use signals::Signals;
use watch::Watch;

/// The default interval. It is a choice between the work that a kill loses and the time spent
/// writing.
const SECONDS_BETWEEN_CHECKPOINTS: f64 = 60.0;
/// Slow checkpoints stretch the default interval, so that they take at most this share of the run.
/// It is chosen to be too small to notice.
const CHECKPOINT_SHARE: f64 = 0.02;

/// What a run is given by the command that starts it.
#[derive(Clone, Copy)]
pub struct Host<'a> {
    pub console: &'a Console,
    pub signals: &'a Signals,
    /// Zero for one on each core.
    pub threads: usize,
    /// How many runs of this process share its memory.
    pub jobs: usize,
    /// The case's file, if it has one.
    pub input: &'a Path,
}

/// Solves a case into a folder, which is left untouched until the case is known to be sound.
pub fn run(case: &Case, folder: Folder, options: &Options, host: Host) -> Result<(), Error> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(host.threads).build();
    let pool = pool.map_err(|cause| Error::failed(format!("cannot start the threads: {cause}")));
    // A parallel loop forks four times faster from inside the pool than from outside.
    on_all(folder.ranks(), pool)?.install(|| run_in_pool(case, folder, options, host))
}

fn run_in_pool(
    case: &Case,
    mut folder: Folder,
    options: &Options,
    host: Host,
) -> Result<(), Error> {
    let (ranks, started) = (&folder.ranks().clone(), Instant::now());
    on_first(ranks, || folder.claim_if_used())?;
    let resumes = ranks.any(ranks.is_first() && options.resume && folder.has(folder::CHECKPOINT));
    let checkpoint = resumes.then(|| Checkpoint::read(&folder, &case.0)).transpose()?;
    on_first(ranks, || if resumes { Ok(()) } else { folder.spare(host.input) })?;
    let check_is_free = |folder: &Folder| {
        if resumes || options.overwrite { Ok(()) } else { folder.check_holds_no_results() }
    };
    on_first(ranks, || check_is_free(&folder))?;

    let free = machine::available_memory(launch::ranks_on_this_machine(ranks));
    let bytes = options.max_memory.map(|gigabytes| (1e9 * gigabytes) as u64);
    let bytes = bytes.or(free.map(|free| free / host.jobs as u64)).unwrap_or(u64::MAX);
    let most_leaves = memory::most_leaves(&case.0.setup, bytes, ranks.count());
    let mut simulation = Simulation::within(case, most_leaves, ranks)?;
    let stop = StopWatcher::of(&case.0, &simulation)?;
    let forecast =
        check::forecast(case, simulation.solver.leaves(), free.filter(|_| ranks.is_alone()))?;
    let mut watch = Watch::new(&case.0.setup, &forecast);
    if let Some(checkpoint) = &checkpoint {
        simulation =
            simulation.restored(&checkpoint.snapshot).map_err(|unfit| checkpoint.damage(unfit))?;
    } else if let Some(source) = &options.from {
        source::take_state(&mut simulation, source, &folder)?
            .iter()
            .for_each(|one| watch.inherit(one));
    }
    let (time, end) = (simulation.time(), case.0.end);
    if time > end {
        return Err(Error::bad_input(format!(
            "time.end is {end}, but the checkpoint is at t = {time} already; set a later one"
        )));
    }

    // Another run may have come and gone while this one was building its mesh.
    on_first(ranks, || folder.claim().and_then(|()| check_is_free(&folder)))?;
    on_all(ranks, folder.check_is_shared())?;
    folder.lock_warning().inspect(|warning| host.console.print(warning));
    on_first(ranks, || if resumes { Ok(()) } else { folder.clear() })?;

    let mut run = Run {
        case,
        folder: &folder,
        options,
        host,
        forecast: &forecast,
        stop,
        watch,
        results: Results::new(&folder, &case.0, started),
        last_checkpoint: Timing { finished: started, seconds: 0.0 },
    };
    run.open(&mut simulation, checkpoint)?;
    let outcome = run.solve(simulation);
    // The simulation has been dropped, which frees its memory for the report.
    let page = ranks.is_first().then(|| report::write(&folder));
    outcome?;
    if let Some(page) = page {
        let (folder, page) = (folder.path().display(), page?);
        host.console.print(&format!("Results are in {folder}; open {}", page.display()));
    }
    Ok(())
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
    host: Host<'a>,
    forecast: &'a Forecast,
    stop: Option<StopWatcher<'a>>,
    watch: Watch<'a>,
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
            self.host.console.print(&format!("Resuming at t = {time}, after {steps} steps"));
        } else {
            if let Some(source) = &self.options.from {
                let (source, time) = (source.display(), short(simulation.time()));
                self.host
                    .console
                    .print(&format!("Starting from the state of {source}, at t = {time}"));
            } else if self.options.resume {
                self.host
                    .console
                    .print("There is no checkpoint yet, so the run starts from the beginning");
            }
            self.watch.look(simulation);
            self.write_checkpoint(simulation)?;
        }
        self.results.open()?;
        self.write_summary(simulation, Status::Running)
    }

    /// The run's own part of a checkpoint.
    fn keep(&mut self, keeper: &mut Keeper) {
        self.results.keep(keeper);
        self.watch.keep(keeper);
        if let Some(stop) = &mut self.stop {
            stop.keep(keeper);
        }
    }

    /// Those of `check`, of the watch, and of the solver's own models.
    fn warnings(&self, simulation: &Simulation) -> Vec<String> {
        [self.watch.warnings(), simulation.warnings()].concat()
    }

    fn write_summary(&self, simulation: &Simulation, status: Status) -> Result<(), Error> {
        self.results.write_summary(simulation, status, self.warnings(simulation))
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
    fn solve(&mut self, mut simulation: Simulation) -> Result<(), Error> {
        let case = &self.case.0;
        let sooner = match (&case.stop, self.forecast.may_vanish) {
            (Some(_), _) => ", or its stop condition,",
            (None, true) => ", or until the body vanishes,",
            (None, false) => "",
        };
        let mut progress =
            Progress::start(self.host.console, &case.name, &simulation, case.end, sooner);
        progress.warn(self.warnings(&simulation));
        let mut rewind = Rewind::at_checkpoint(&mut simulation);
        let outcome = guarded(self.folder.ranks(), || {
            Ok(self.follow(&mut simulation, &mut rewind, &mut progress))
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
            .and_then(|()| self.write_summary(&simulation, status))
            .map_err(|error| self.fail_to_write(&simulation, error))?;
        result
    }

    fn follow(
        &mut self,
        simulation: &mut Simulation,
        rewind: &mut Rewind,
        progress: &mut Progress,
    ) -> Result<Ending, Halt> {
        let (case, start, signals) = (&self.case.0, simulation.time(), self.host.signals);
        let schedule = Schedule::new(case.end, case.series_every, case.fields_every);
        // A run that starts from another's state writes that state, whatever its time.
        let first = (simulation.solver.steps() == 0).then_some(Output {
            time: start,
            series: true,
            fields: true,
        });
        for output in first.into_iter().chain(schedule.skip_while(|output| output.time < start)) {
            let early_ending = loop {
                let ending = self.early_ending(simulation, output.time);
                if ending.is_some() || simulation.is_at(output.time) {
                    break ending;
                }
                rewind.step(simulation, output.time).map_err(Halt::Solver)?;
                if self.watch.is_due(simulation) || simulation.is_at(output.time) {
                    self.watch.look(simulation);
                }
                self.results.note_step(simulation);
                progress.warn(self.warnings(simulation));
                let stopping = self.stop.as_ref().map_or(0.0, StopWatcher::share_of_way);
                progress.show(simulation, stopping.max(self.watch.share_of_life()));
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
                self.write_summary(simulation, Status::Running).map_err(Halt::File)?;
            }
            if let Some(ending) = early_ending {
                self.watch.look(simulation);
                self.watch.audit(&simulation.row());
                progress.warn(self.warnings(simulation));
                self.fill_series(simulation).map_err(Halt::File)?;
                return Ok(ending);
            }
        }
        self.watch.audit(&simulation.row());
        progress.warn(self.warnings(simulation));
        Ok(Ending::EndTime)
    }

    fn fill_series(&mut self, simulation: &mut Simulation) -> Result<(), Error> {
        if self.results.fill_series(simulation)? {
            self.write_checkpoint(simulation)?;
            self.results.write_filled_series()?;
        }
        Ok(())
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
        let _ = self.write_summary(&failed, Status::Failed(&error));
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
        let _ = self.write_summary(simulation, Status::Failed(&error));
        error
    }
}
