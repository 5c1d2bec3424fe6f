//! `sweep` and `converge`: many runs of one case, each in a folder of its own, and what compares them.
//!
//! The runs' folders are the only state. So the same command goes on with a study that was stopped,
//! and one with more values adds to it.

mod convergence;
mod tables;
mod variants;

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{fs, thread};

use clap::Args;

use crate::case;
use crate::error::Error;
use crate::results::folder::{CHECKPOINT, CONVERGENCE, Folder, REPORT, SERIES, SWEEP};
use crate::results::{Series, read_summary, warnings_in};
use crate::run::{self, Console, Host, Signals};
use crate::simulation::Case;
use crate::{launch, report};
use tables::{Convergence, Outcome};
pub use variants::Varied;
use variants::{Variant, combinations};

#[derive(Args)]
pub struct Options {
    /// A case file, or the name of a built-in case
    case: String,
    /// The folder for the study [default: results/NAME-sweep or results/NAME-converge]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Override a key of the case in every run; may be repeated
    #[arg(long, value_name = "PATH=VALUE")]
    set: Vec<String>,
    /// How many runs go on at once
    #[arg(long, value_name = "N", default_value = "1")]
    jobs: NonZeroUsize,
    /// The number of threads of each run [default: the cores, shared among the jobs]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Keep the runs in DIR that are done, and go on with the others. This is the default
    #[arg(long, conflicts_with = "overwrite")]
    resume: bool,
    /// Solve every run again
    #[arg(long)]
    overwrite: bool,
}

pub fn sweep(options: &Options, varied: &[Varied]) -> Result<(), Error> {
    Study::open(options, varied, &[])?.solve()
}

pub fn converge(options: &Options, levels: &[u32]) -> Result<(), Error> {
    let mut levels = levels.to_vec();
    levels.sort_unstable();
    levels.dedup();
    if levels.len() < 2 {
        return Err(Error::bad_input(
            "--levels needs two levels to compare, and three for an order, as in 5,6,7",
        ));
    }
    let values = levels.iter().map(u32::to_string).collect();
    Study::open(options, &[Varied { path: "mesh.max_level".into(), values }], &levels)?.solve()
}

struct Study<'a> {
    options: &'a Options,
    varied: &'a [Varied],
    /// Empty for a sweep.
    levels: &'a [u32],
    variants: Vec<Variant>,
    /// One for each variant. All are read at the start, so that an edit of the file splits no study.
    cases: Vec<Result<Case, String>>,
    folder: Folder,
    console: Console,
}

impl<'a> Study<'a> {
    /// Writes nothing unless a run's case is sound.
    fn open(options: &'a Options, varied: &'a [Varied], levels: &'a [u32]) -> Result<Self, Error> {
        launch::check_is_alone()?;
        let variants = combinations(varied)?;
        let load = |variant: &Variant| {
            let settings = [&options.set[..], &variant.settings].concat();
            case::load(&options.case, &settings).map(Case).map_err(|error| error.to_string())
        };
        let cases = Vec::from_iter(variants.iter().map(load));
        let first = cases.iter().find(|case| case.is_ok()).unwrap_or(&cases[0]);
        let name = &first.as_ref().map_err(Error::bad_input)?.0.name;
        let kind = if levels.is_empty() { "sweep" } else { "converge" };
        let path = options
            .out
            .clone()
            .unwrap_or_else(|| Path::new("results").join(format!("{name}-{kind}")));
        let (mut folder, console) = (Folder::new(path), Console::new());
        folder.claim_if_used()?;
        if folder.has(SERIES) {
            let shown = folder.path().display();
            return Err(Error::bad_input(format!(
                "{shown} holds a single run; choose another folder with --out"
            )));
        }
        folder.claim()?;
        folder.lock_warning().inspect(|warning| console.print(warning));
        Ok(Self { options, varied, levels, variants, cases, folder, console })
    }

    fn solve(&self) -> Result<(), Error> {
        let (signals, count) = (Signals::catch()?, self.variants.len());
        let jobs = self.options.jobs.get().min(count);
        let known = (0..count).map(|index| match self.is_done(index) {
            true => self.outcome(index, "done", String::new()),
            false => Outcome { status: "pending", ..Outcome::default() },
        });
        let outcomes = Vec::from_iter(known);
        let left = Vec::from_iter((0..count).filter(|&index| outcomes[index].status != "done"));
        if left.len() < count {
            self.console
                .print(&format!("{} of the {count} runs are done already", count - left.len()));
        }
        self.write_tables(&outcomes)?;
        let (outcomes, next) = (Mutex::new(outcomes), AtomicUsize::new(0));
        let work = || {
            while let Some(&index) = left.get(next.fetch_add(1, Ordering::Relaxed)) {
                if signals.has_come() {
                    break;
                }
                let outcome = self.solve_one(index, jobs, &signals);
                let mut outcomes = outcomes.lock().expect("no job panics with the lock");
                outcomes[index] = outcome;
                // The last writing reports a failure.
                let _ = self.write_tables(&outcomes);
            }
        };
        thread::scope(|scope| (0..jobs).for_each(|_| drop(scope.spawn(work))));
        self.conclude(&outcomes.into_inner().expect("no job panics with the lock"))
    }

    fn folder_of(&self, index: usize) -> Folder {
        Folder::new(self.folder.path().join(&self.variants[index].folder))
    }

    /// Whether the folder holds a finished run of the very same case.
    fn is_done(&self, index: usize) -> bool {
        let (folder, Ok(case)) = (self.folder_of(index), &self.cases[index]) else { return false };
        !self.options.overwrite
            && folder.has(SERIES)
            && read_summary(&folder)["status"] == "done"
            && fs::read_to_string(folder.case_file()).is_ok_and(|text| text == case.0.text)
    }

    fn solve_one(&self, index: usize, jobs: usize, signals: &Signals) -> Outcome {
        let (variant, folder) = (&self.variants[index], self.folder_of(index));
        let console = self.console.labelled(&format!("[{}/{}]", index + 1, self.variants.len()));
        console.print(&variant.settings.join(", "));
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let threads = self.options.threads.map_or((cores / jobs).max(1), NonZeroUsize::get);
        let overwrite = self.options.overwrite;
        let resume = !overwrite && folder.has(CHECKPOINT);
        let options = run::Options { resume, overwrite, ..Default::default() };
        let host = Host {
            console: &console,
            signals,
            threads,
            jobs,
            input: Path::new(&self.options.case),
        };
        let case = self.cases[index].as_ref().map_err(Error::bad_input);
        let solved = case.and_then(|case| {
            run::guarded(&Default::default(), || run::run(case, folder, &options, host))
        });
        let Err(error) = solved else { return self.outcome(index, "done", String::new()) };
        console.print(&error.labelled());
        match error.exit_status() {
            130 => self.outcome(index, "interrupted", String::new()),
            // It never started, so whatever its folder holds is of another case.
            2 => Outcome { status: "failed", message: error.to_string(), ..Outcome::default() },
            _ => self.outcome(index, "failed", error.to_string()),
        }
    }

    fn outcome(&self, index: usize, status: &'static str, message: String) -> Outcome {
        let folder = self.folder_of(index);
        let summary = read_summary(&folder);
        Outcome {
            status,
            ended_by: summary["ended_by"].as_str().unwrap_or_default().to_owned(),
            warnings: warnings_in(&summary).count(),
            message,
            last_row: Series::read(&folder).unwrap_or_default().last_row(),
        }
    }

    fn write_tables(&self, outcomes: &[Outcome]) -> Result<(), Error> {
        self.folder.replace(SWEEP, &tables::sweep(self.varied, &self.variants, outcomes))?;
        if self.levels.is_empty() {
            return self.folder.remove(CONVERGENCE);
        }
        self.folder.replace(CONVERGENCE, &Convergence::new(self.levels, outcomes).to_csv())
    }

    fn conclude(&self, outcomes: &[Outcome]) -> Result<(), Error> {
        self.write_tables(outcomes)?;
        report::write(&self.folder)?;
        let count =
            |holds: &dyn Fn(&Outcome) -> bool| outcomes.iter().filter(|one| holds(one)).count();
        let (all, path) = (outcomes.len(), self.folder.path());
        let [done, failed] = ["done", "failed"].map(|status| count(&|one| one.status == status));
        if done + failed < all {
            return Err(Error::interrupted(format!(
                "Stopped with {done} of {all} runs done; the same command goes on"
            )));
        }
        if !self.levels.is_empty() && done > 1 {
            self.console.print(&Convergence::new(self.levels, outcomes).to_text());
            if count(&|one| one.status == "done" && one.ended_by != "end_time") > 0 {
                self.console.print("warning: runs ended before time.end, so each is compared at its own last `time`");
            }
        }
        let doubted = count(&|one| one.warnings > 0);
        if doubted > 0 {
            self.console.print(&format!("{doubted} of {all} runs have warnings"));
        }
        let table = if self.levels.is_empty() { SWEEP } else { CONVERGENCE };
        let (table, page) = (path.join(table), path.join(REPORT));
        self.console.print(&format!("The table is {}; open {}", table.display(), page.display()));
        if failed > 0 {
            return Err(Error::failed(format!(
                "{failed} of {all} runs failed; {SWEEP} has their messages"
            )));
        }
        Ok(())
    }
}
