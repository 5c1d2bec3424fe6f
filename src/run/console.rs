//! Where a run prints. The runs of a study share one terminal, so each puts its label first.

use std::io::{self, Write};

use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use crate::launch;

#[derive(Clone)]
pub struct Console {
    bars: MultiProgress,
    label: String,
}

impl Console {
    pub fn new() -> Self {
        let bars = MultiProgress::new();
        if launch::is_silent() {
            bars.set_draw_target(ProgressDrawTarget::hidden());
        }
        Self { bars, label: String::new() }
    }

    pub fn labelled(&self, label: &str) -> Self {
        Self { bars: self.bars.clone(), label: format!("{label} ") }
    }

    /// It is hidden unless standard error is a terminal.
    pub fn bar(&self, ticks: u64) -> ProgressBar {
        let style =
            ProgressStyle::with_template("{prefix}{bar:20} {wide_msg}").expect("a valid template");
        let bar = ProgressBar::new(ticks).with_style(style).with_prefix(self.label.clone());
        self.bars.add(bar.with_finish(ProgressFinish::AndClear))
    }

    /// A closed terminal or pipe must not end the run, as `eprintln!` would. One rank prints for all.
    pub fn print(&self, line: &str) {
        if !launch::is_silent() {
            let _ = self.bars.suspend(|| writeln!(io::stderr(), "{}{line}", self.label));
        }
    }
}
