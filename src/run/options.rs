//! How a run treats its folder and its machine.

use std::path::PathBuf;

use clap::Args;

#[derive(Args, Default)]
pub struct Options {
    /// Go on from the checkpoint in DIR, also to a later end time
    #[arg(long, conflicts_with = "overwrite")]
    pub resume: bool,
    /// Replace the results in DIR; other files there are kept
    #[arg(long)]
    pub overwrite: bool,
    /// Start from the last state and time of the run in this folder, on this case's mesh and settings
    #[arg(long, value_name = "DIR")]
    pub from: Option<PathBuf>,
    /// Wall time between checkpoints [default: 60, or longer if they are slow to write]
    #[arg(long, value_name = "SECONDS", value_parser = non_negative)]
    pub checkpoint_every: Option<f64>,
    /// Stop, with a checkpoint, before the mesh outgrows this on any rank [default: what is free]
    #[arg(long, value_name = "GB", value_parser = non_negative)]
    pub max_memory: Option<f64>,
}

fn non_negative(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&number| number >= 0.0).ok_or("expected a number, zero or more")
}
