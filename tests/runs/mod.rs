//! Runs that are stopped, killed, resumed and reported, and runs that fail.

mod bodies;
mod columns;
mod effort;
mod failures;
mod kills;
mod old_checkpoints;
mod random;
#[cfg(feature = "mpi")]
mod ranks;
mod report;
mod resuming;
mod starting_from;
mod studies;
mod surroundings;
mod warnings;

use std::collections::BTreeMap;
use std::fs;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use super::Desk;

/// The files whose bytes must not depend on where a run was stopped.
const REPEATABLE: [&str; 4] = ["csv", "pvd", "vtu", "vtp"];

/// A run in the background. It cannot outlive its test.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Running {
    /// Waits until something holds, or the run has ended.
    fn wait_until(&mut self, holds: impl Fn() -> bool) {
        while !holds() && self.0.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_micros(200));
        }
    }
}

impl Desk {
    /// Starts the tiny case into `out`.
    fn start(&self, options: &[&str]) -> Running {
        let mut command = Command::new(env!("CARGO_BIN_EXE_stilla"));
        command.args(["run", "tiny.ron", "--out", "out", "--threads", "1"]).args(options);
        Running(command.current_dir(&self.0).stderr(Stdio::null()).spawn().unwrap())
    }

    /// Runs the tiny case into `straight`, with no stop on the way.
    fn run_straight(&self, options: &[&str]) {
        self.stilla(&[&["run", "tiny.ron", "--out", "straight"], options].concat(), 0);
    }

    /// Zero for a file that is not there.
    fn length(&self, name: &str) -> u64 {
        fs::metadata(self.path(name)).map_or(0, |file| file.len())
    }

    /// Every file in a folder and below it.
    fn contents(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let mut files = BTreeMap::new();
        for name in self.list(folder) {
            let path = format!("{folder}/{name}");
            if self.path(&path).is_dir() {
                let below = self.contents(&path).into_iter();
                files.extend(below.map(|(file, bytes)| (format!("{name}/{file}"), bytes)));
            } else {
                files.insert(name, fs::read(self.path(&path)).unwrap());
            }
        }
        files
    }

    #[track_caller]
    fn assert_results_are_straight(&self) {
        let [straight, out] = ["straight", "out"].map(|folder| {
            let mut files = self.contents(folder);
            files.retain(|name, _| REPEATABLE.iter().any(|kind| name.ends_with(kind)));
            files
        });
        assert_eq!(Vec::from_iter(out.keys()), Vec::from_iter(straight.keys()));
        for (name, bytes) in out {
            assert!(bytes == straight[&name], "{name} differs");
        }
    }
}
