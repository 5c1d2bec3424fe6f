//! summary.json: how a run stands, and what it has cost.

use serde_json::{Value, json};
use stilla_solvers::tables::{Effort, Portion};

use crate::error::Error;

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
    pub subgrid_shares: Vec<(String, f64)>,
    pub ranks: Vec<RankUsage>,
}

/// One rank's part of the mesh, and the most bytes that it has held.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct RankUsage {
    pub portion: Portion,
    pub peak_memory: Option<u64>,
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
        let mut summary = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "case": self.case,
            "status": status,
            "ended_by": ended_by,
            "message": message,
            "warnings": self.warnings,
            "subgrid_shares": Value::from_iter(self.subgrid_shares.iter().cloned()),
            "time": self.time,
            "steps": self.effort.steps,
            "retried_steps": self.effort.retried_steps,
            "cell_steps": self.effort.cell_steps,
            "threads": rayon::current_num_threads(),
            "ranks": self.ranks.len(),
            "wall_seconds": self.wall_seconds,
            "peak_memory_bytes": self.ranks.iter().filter_map(|rank| rank.peak_memory).max(),
            "stage_seconds": Value::from_iter(self.effort.stage_seconds.iter().copied()),
            "solver_iterations": Value::from_iter(self.effort.solver_iterations.iter().copied()),
        });
        if self.ranks.len() > 1 {
            summary["rebalances"] = self.effort.rebalances.into();
            summary["by_rank"] = self.ranks.iter().map(describe_rank).collect();
        }
        format!("{summary:#}\n")
    }
}

fn describe_rank(RankUsage { portion, peak_memory }: &RankUsage) -> Value {
    json!({
        "leaves": portion.leaves,
        "cut_cells": portion.cut_cells,
        "load": portion.load,
        "copied_leaves": portion.copies,
        "peak_memory_bytes": peak_memory,
        "exchanges": portion.traffic.exchanges,
        "broadcasts": portion.traffic.broadcasts,
        "reductions": portion.traffic.reductions,
        "messages": portion.traffic.messages,
        "bytes_sent": portion.traffic.bytes,
    })
}
