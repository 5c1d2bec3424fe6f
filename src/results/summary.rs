//! summary.json: how a run stands, and what it has cost.

use serde_json::{Value, json};
use stilla_solvers::tables::Effort;

use crate::error::Error;

#[derive(Clone, Copy)]
pub enum Status<'a> {
    Running,
    Done(Ending),
    Failed(&'a Error),
}

#[derive(Clone, Copy)]
pub enum Ending {
    EndTime,
    StopCondition,
    BodyVanished,
}

pub struct Summary<'a> {
    pub case: &'a str,
    pub status: Status<'a>,
    pub time: f64,
    pub wall_seconds: f64,
    pub effort: Effort,
}

impl Summary<'_> {
    pub fn to_json(&self) -> String {
        let (status, ended_by, message) = match self.status {
            Status::Running => ("running", None, None),
            Status::Done(Ending::EndTime) => ("done", Some("end_time"), None),
            Status::Done(Ending::StopCondition) => ("done", Some("stop_condition"), None),
            Status::Done(Ending::BodyVanished) => ("done", Some("body_vanished"), None),
            Status::Failed(error) => ("failed", None, Some(error.to_string())),
        };
        let summary = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "case": self.case,
            "status": status,
            "ended_by": ended_by,
            "message": message,
            "time": self.time,
            "steps": self.effort.steps,
            "retried_steps": self.effort.retried_steps,
            "cell_steps": self.effort.cell_steps,
            "threads": rayon::current_num_threads(),
            "wall_seconds": self.wall_seconds,
            "peak_memory_bytes": peak_memory_bytes(),
            "stage_seconds": Value::from_iter(self.effort.stage_seconds.iter().copied()),
            "solver_iterations": Value::from_iter(self.effort.solver_iterations.iter().copied()),
        });
        format!("{summary:#}\n")
    }
}

/// The most memory that the process has held, where the system tells as Linux does.
fn peak_memory_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let entry = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    let kibibytes: u64 = entry.strip_suffix("kB")?.trim().parse().ok()?;
    Some(1024 * kibibytes)
}
