//! Turns the signals that would end the process into requests to stop after a step.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag::register;

use crate::error::Error;

pub struct Signals(Arc<AtomicBool>);

/// What batch systems send before their limit, and what a closed terminal sends.
#[cfg(unix)]
fn further_signals() -> Vec<i32> {
    use signal_hook::consts::{SIGHUP, SIGUSR1, SIGUSR2, SIGXCPU};
    use std::io::IsTerminal;

    // Under `nohup` a run must outlive its terminal. Where the system does not say whether that signal
    // is ignored, `nohup` shows by having taken the output off the terminal.
    let is_shielded = crate::machine::ignores_signal(SIGHUP);
    let is_shielded = is_shielded.unwrap_or_else(|| !std::io::stderr().is_terminal());
    [SIGUSR1, SIGUSR2, SIGXCPU].into_iter().chain((!is_shielded).then_some(SIGHUP)).collect()
}

#[cfg(not(unix))]
fn further_signals() -> Vec<i32> {
    Vec::new()
}

impl Signals {
    /// A second signal is taken like the first, since `timeout` and batch systems send several.
    pub fn catch() -> Result<Self, Error> {
        let failed = |cause| Error::failed(format!("cannot catch signals: {cause}"));
        let has_come = Arc::default();
        for signal in [SIGINT, SIGTERM].into_iter().chain(further_signals()) {
            register(signal, Arc::clone(&has_come)).map_err(failed)?;
        }
        // A write past the limit on a file's size then fails as on a full disk.
        #[cfg(unix)]
        register(signal_hook::consts::SIGXFSZ, Arc::default()).map_err(failed)?;
        Ok(Self(has_come))
    }

    #[cfg(test)]
    pub fn never() -> Self {
        Self(Arc::default())
    }

    pub fn has_come(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
