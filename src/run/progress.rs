//! Shows how far a run has come: a bar on a terminal, and plain lines now and then elsewhere.

use std::time::{Duration, Instant};

use indicatif::{HumanCount, HumanDuration, ProgressBar};

use super::console::Console;
use crate::digits::short;
use crate::results::Ending;
use crate::simulation::Simulation;

/// The bar counts whole ticks, and a long run should gain some at every step.
const TICKS: u64 = 1_000_000_000;
const BETWEEN_PLAIN_LINES: Duration = Duration::from_secs(10);
/// Every sudden start has a thin layer for a while. Under this share it is not worth a line.
const NOTABLE_SHARE: f64 = 0.1;

pub struct Progress<'a> {
    console: &'a Console,
    bar: ProgressBar,
    /// The times at which the run starts and ends.
    span: [f64; 2],
    last_line: Instant,
    warnings_shown: Vec<String>,
}

impl<'a> Progress<'a> {
    /// `sooner` says what else may end the run.
    pub fn start(
        console: &'a Console,
        case_name: &str,
        simulation: &Simulation,
        end: f64,
        sooner: &str,
    ) -> Self {
        let (time, ranks) = (simulation.time(), simulation.solver.ranks().count());
        let ranks = if ranks == 1 { String::new() } else { format!("{ranks} ranks of ") };
        let threads = rayon::current_num_threads();
        let plural = if threads == 1 { "" } else { "s" };
        console.print(&format!(
            "Solving {case_name} to t = {}{sooner} on {ranks}{threads} thread{plural}",
            short(end)
        ));
        let (bar, start) =
            (console.bar(TICKS), if simulation.solver.steps() == 0 { time } else { 0.0 });
        bar.set_position(((time - start) / (end - start) * TICKS as f64) as u64);
        bar.reset_eta();
        Self {
            console,
            bar,
            span: [start, end],
            last_line: Instant::now(),
            warnings_shown: Vec::new(),
        }
    }

    /// Prints those that are new.
    pub fn warn(&mut self, warnings: Vec<String>) {
        for warning in warnings {
            if !self.warnings_shown.contains(&warning) {
                self.console.print(&format!("warning: {warning}"));
                self.warnings_shown.push(warning);
            }
        }
    }

    /// `early` is the share of the way to an end before `time.end`. The nearer end counts.
    pub fn show(&mut self, simulation: &Simulation, early: f64) {
        let message = if simulation.is_holding() {
            self.bar.reset_eta();
            let held = short(simulation.solver.time());
            format!("Holding the body before t = 0: held for {held}, {}", work(simulation))
        } else {
            let [start, end] = self.span;
            let share = ((simulation.time() - start) / (end - start)).max(early).clamp(0.0, 1.0);
            self.bar.set_position((share * TICKS as f64) as u64);
            let (percent, time) = ((100.0 * share).floor(), short(simulation.time()));
            let left = HumanDuration(self.bar.eta());
            let left = if share > 0.0 { format!(", {left:#} left") } else { String::new() };
            format!("{percent:3}% t = {time}, {}{left}", work(simulation))
        };
        if !self.bar.is_hidden() {
            self.bar.set_message(message);
        } else if self.last_line.elapsed() >= BETWEEN_PLAIN_LINES {
            self.last_line = Instant::now();
            self.console.print(&message);
        }
    }

    pub fn finish(&self, simulation: &Simulation, ending: Ending) {
        self.bar.finish_and_clear();
        for (name, share) in simulation.subgrid_shares() {
            if share >= NOTABLE_SHARE {
                self.console.print(&format!(
                    "A sub-grid layer carried {:.0}% of the transfer of {name}",
                    100.0 * share
                ));
            }
        }
        let what = match ending {
            Ending::EndTime => "Done",
            Ending::StopCondition => "The stop condition was met",
            Ending::BodyVanished => "The body vanished",
        };
        let (time, elapsed) = (short(simulation.time()), HumanDuration(self.bar.elapsed()));
        let doubts = match self.warnings_shown.len() {
            0 => String::new(),
            1 => ", with 1 warning".to_owned(),
            count => format!(", with {count} warnings"),
        };
        self.console
            .print(&format!("{what} at t = {time} after {elapsed}: {}{doubts}", work(simulation)));
    }
}

fn work(simulation: &Simulation) -> String {
    let (steps, leaves) = (simulation.solver.steps(), simulation.solver.leaves());
    format!("step {}, {} cells", HumanCount(steps), HumanCount(leaves as u64))
}
