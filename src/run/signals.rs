//! Turns the signals that would end the process into requests to stop after a step.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag::register;

use crate::error::Error;

pub struct Signals(Arc<AtomicBool>);

impl Signals {
    /// A second signal is taken like the first, since `timeout` and batch systems send several.
    pub fn catch() -> Result<Self, Error> {
        let failed = |cause| Error::failed(format!("cannot catch signals: {cause}"));
        let has_come = Arc::default();
        for signal in [SIGINT, SIGTERM] {
            register(signal, Arc::clone(&has_come)).map_err(failed)?;
        }
        // A write past the limit on a file's size then fails as on a full disk.
        #[cfg(unix)]
        register(signal_hook::consts::SIGXFSZ, Arc::default()).map_err(failed)?;
        Ok(Self(has_come))
    }

    pub fn has_come(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
