//! What becomes of a run when the program has a defect.

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use stilla_solvers::Ranks;

use crate::error::Error;

/// A rank that panics is out of step with the others, which would wait for it forever.
pub fn aborting<T>(ranks: &Ranks, work: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        if !ranks.is_alone() {
            let rank = ranks.rank();
            let _ = writeln!(
                io::stderr(),
                "error: rank {rank} stopped on an internal error; --resume goes on from the last checkpoint"
            );
        }
        ranks.abort_unless_alone();
        resume_unwind(panic)
    })
}

/// In a single process a panic becomes an error, so that the run still saves its state and summary.
pub fn guarded<T>(ranks: &Ranks, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    if !ranks.is_alone() {
        return work();
    }
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(Error::failed("the solver stopped on an internal error")))
}
