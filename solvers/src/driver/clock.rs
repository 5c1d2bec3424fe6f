//! What a run costs: counts, and wall time by stage.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

#[derive(Clone, Copy, Debug)]
pub enum Stage {
    Flow,
    Advection,
    Interface,
    Scalars,
    Adaptation,
}

const NAMES: [&str; 5] = ["flow", "advection", "interface", "scalars", "adaptation"];

#[derive(Clone, Debug, Default)]
pub struct Clock {
    pub steps: u64,
    pub retried_steps: u64,
    pub cell_steps: u64,
    nanoseconds: Arc<[AtomicU64; NAMES.len()]>,
}

/// Adds its lifetime to a stage.
pub struct Timer {
    nanoseconds: Arc<[AtomicU64; NAMES.len()]>,
    stage: Stage,
    start: Instant,
}

impl Drop for Timer {
    fn drop(&mut self) {
        self.nanoseconds[self.stage as usize]
            .fetch_add(self.start.elapsed().as_nanos() as u64, Ordering::Relaxed);
    }
}

impl Clock {
    pub fn time(&self, stage: Stage) -> Timer {
        Timer { nanoseconds: Arc::clone(&self.nanoseconds), stage, start: Instant::now() }
    }

    pub fn count_step(&mut self, leaves: usize) {
        self.steps += 1;
        self.cell_steps += leaves as u64;
    }

    /// Lets `revise` read and change each stage's total.
    pub fn revise_nanoseconds(&mut self, mut revise: impl FnMut(&str, &mut u64)) {
        for (name, total) in NAMES.into_iter().zip(self.nanoseconds.iter()) {
            let mut nanoseconds = total.load(Ordering::Relaxed);
            revise(name, &mut nanoseconds);
            total.store(nanoseconds, Ordering::Relaxed);
        }
    }

    pub fn stage_seconds(&self) -> Vec<(&'static str, f64)> {
        NAMES
            .into_iter()
            .zip(self.nanoseconds.iter().map(|total| 1e-9 * total.load(Ordering::Relaxed) as f64))
            .collect()
    }
}
