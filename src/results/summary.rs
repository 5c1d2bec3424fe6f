//! summary.json: how a run stands, and what it has cost.

use serde_json::{Value, json};
use stilla_solvers::tables::Effort;

use crate::error::Error;
use crate::memory;

#[derive(Clone, Copy)]
pub enum Status<'a> {
    Running,
    Done(Ending),
    Interrupted,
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
    pub warnings: Vec<String>,
}

impl Summary<'_> {
    pub fn to_json(&self) -> String {
        let (status, ended_by, message) = match self.status {
            Status::Running => ("running", None, None),
            Status::Done(Ending::EndTime) => ("done", Some("end_time"), None),
            Status::Done(Ending::StopCondition) => ("done", Some("stop_condition"), None),
            Status::Done(Ending::BodyVanished) => ("done", Some("body_vanished"), None),
            Status::Interrupted => ("interrupted", None, None),
            Status::Failed(error) => ("failed", None, Some(error.to_string())),
        };
        let summary = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "case": self.case,
            "status": status,
            "ended_by": ended_by,
            "message": message,
            "warnings": self.warnings,
            "time": self.time,
            "steps": self.effort.steps,
            "retried_steps": self.effort.retried_steps,
            "cell_steps": self.effort.cell_steps,
            "threads": rayon::current_num_threads(),
            "wall_seconds": self.wall_seconds,
            "peak_memory_bytes": memory::peak(),
            "stage_seconds": Value::from_iter(self.effort.stage_seconds.iter().copied()),
            "solver_iterations": Value::from_iter(self.effort.solver_iterations.iter().copied()),
        });
        format!("{summary:#}\n")
    }
}
