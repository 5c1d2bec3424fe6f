//! The one error type, and the exit status that goes with it.

use std::fmt::Display;
use std::path::Path;

use stilla_solvers::Ranks;

/// Why a case was refused or a run failed. It displays as a complete message for the user.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    kind: Kind,
}

#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
enum Kind {
    BadInput,
    Failed,
    Interrupted,
}

impl Error {
    /// A mistake in the case or on the command line.
    pub(crate) fn bad_input(message: impl Display) -> Self {
        Self { message: message.to_string(), kind: Kind::BadInput }
    }

    /// A valid request that could not be carried out.
    pub(crate) fn failed(message: impl Display) -> Self {
        Self { message: message.to_string(), kind: Kind::Failed }
    }

    /// A signal has stopped the run, which has left a checkpoint.
    pub(crate) fn interrupted(message: impl Display) -> Self {
        Self { message: message.to_string(), kind: Kind::Interrupted }
    }

    /// The same error, with a further line.
    pub(crate) fn and(self, line: impl Display) -> Self {
        Self { message: format!("{}\n{line}", self.message), ..self }
    }

    pub(crate) fn file(action: &str, path: &Path, cause: impl Display) -> Self {
        Self::failed(format!("cannot {action} {}: {cause}", path.display()))
    }

    /// As the command prints it. A stop that was asked for is no error.
    pub(crate) fn labelled(&self) -> String {
        let label = if matches!(self.kind, Kind::Interrupted) { "" } else { "error: " };
        format!("{label}{self}")
    }

    pub(crate) fn exit_status(&self) -> u8 {
        match self.kind {
            Kind::BadInput => 2,
            Kind::Failed => 1,
            Kind::Interrupted => 130,
        }
    }
}

/// If any rank has failed, all fail with the error of the lowest such rank.
pub fn on_all<T>(ranks: &Ranks, result: Result<T, Error>) -> Result<T, Error> {
    let result = ranks.agree(result.map_err(|Error { message, kind }| (message, kind)));
    result.map_err(|(message, kind)| Error { message, kind })
}

/// Runs `work` on the first rank alone, and gives its result to all ranks.
pub fn on_first(ranks: &Ranks, work: impl FnOnce() -> Result<(), Error>) -> Result<(), Error> {
    on_all(ranks, if ranks.is_first() { work() } else { Ok(()) })
}
