//! Whether a launcher such as `mpirun` has started this process among others, and joining them.

#[cfg(feature = "mpi")]
mod mpi;
#[cfg(any(feature = "mpi", test))]
mod parts;

use std::time::Duration;
use std::{env, fs, thread};

use stilla_solvers::Ranks;

use crate::error::Error;

/// The variables for the rank and their count: of Open MPI, of MPICH and its kin, and of Slurm.
const VARIABLES: [[&str; 2]; 5] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["PMI_RANK", "PMI_SIZE"],
    ["PMIX_RANK", "SLURM_STEP_NUM_TASKS"],
    ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
    ["SLURM_PROCID", "SLURM_NTASKS"],
];

/// If this variable is set, each process of a launch is a run of its own.
const ALONE: &str = "STILLA_ALONE";

/// This process's rank and the count of all, if a launcher has started several.
fn launched() -> Option<[usize; 2]> {
    let number = |name: &str| env::var(name).ok()?.parse().ok();
    let is_set = |name: &str| env::var_os(name).is_some();
    // A batch script is itself Slurm's task 0 of the job's many, but it is no step, and runs once.
    let is_script =
        is_set("SLURM_JOB_ID") && !is_set("SLURM_STEP_ID") && number("SLURM_PROCID") == Some(0);
    let pairs = VARIABLES.iter().filter(|[rank, _]| !(is_script && *rank == "SLURM_PROCID"));
    let mut found = pairs.filter_map(|[rank, count]| Some([number(rank)?, number(count)?]));
    found.next().filter(|&[_, count]| count > 1 && !is_set(ALONE))
}

/// For a command that cannot be shared among ranks.
pub fn check_is_alone() -> Result<(), Error> {
    launched().map_or(Ok(()), |[_, count]| {
        Err(Error::bad_input(format!(
            "this stilla is one of {count} ranks, but a study is one process; start it once, and use --jobs"
        )))
    })
}

/// Whether another process of the same launch prints what all have to say.
pub fn is_silent() -> bool {
    launched().is_some_and(|[rank, _]| rank > 0)
}

/// A launcher kills all ranks when one fails, so the silent ones give the first time to say why.
pub fn wait_if_silent() {
    if is_silent() {
        thread::sleep(Duration::from_secs(1));
    }
}

/// Runs `work` as one of the launcher's ranks, or alone.
#[cfg(feature = "mpi")]
pub fn among_ranks<T>(work: impl FnOnce(Result<Ranks, Error>) -> T) -> T {
    if launched().is_some() { mpi::join(work) } else { work(Ok(Ranks::default())) }
}

/// Runs `work` alone, or tells it that it cannot.
#[cfg(not(feature = "mpi"))]
pub fn among_ranks<T>(work: impl FnOnce(Result<Ranks, Error>) -> T) -> T {
    work(launched().map_or(Ok(Ranks::default()), |[_, count]| {
        Err(Error::bad_input(format!(
            "this stilla is one of {count} ranks, but was built without MPI, so each would solve \
             the whole case; install it with `--features mpi`, or start it once; set {ALONE}=1 if \
             each is to solve a case of its own"
        )))
    }))
}

/// How many ranks, this one among them, have the same `trait_` on the same machine.
fn ranks_alike(ranks: &Ranks, trait_: &str) -> usize {
    let own =
        (fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default(), trait_.to_owned());
    ranks.gather(vec![own.clone()]).iter().filter(|&other| *other == own).count()
}

pub fn ranks_on_this_machine(ranks: &Ranks) -> usize {
    ranks_alike(ranks, "")
}

/// This rank's share of the cores that it may run on. Zero, for all of them, if it is alone.
pub fn default_threads(ranks: &Ranks) -> usize {
    if ranks.is_alone() {
        return 0;
    }
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let cores = status.lines().find(|line| line.starts_with("Cpus_allowed:")).unwrap_or_default();
    let available = thread::available_parallelism().map_or(1, usize::from);
    (available / ranks_alike(ranks, cores)).max(1)
}
