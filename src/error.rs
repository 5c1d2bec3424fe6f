//! The one error type, and the exit status that goes with it.

use std::fmt::Display;
use std::path::Path;

/// Why a case was refused or a run failed. It displays as a complete message for the user.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    kind: Kind,
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    BadInput,
    Failed,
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

    pub(crate) fn file(action: &str, path: &Path, cause: impl Display) -> Self {
        Self::failed(format!("cannot {action} {}: {cause}", path.display()))
    }

    pub(crate) fn exit_status(&self) -> u8 {
        match self.kind {
            Kind::BadInput => 2,
            Kind::Failed => 1,
        }
    }
}
