//! Shows how far a run has come: a bar on a terminal, and plain lines now and then elsewhere.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use indicatif::{
    HumanCount, HumanDuration, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle,
};

use crate::digits::short;
use crate::launch;
use crate::results::Ending;
use crate::simulation::Simulation;

/// The bar counts whole ticks, and a long run should gain some at every step.
const TICKS: u64 = 1_000_000_000;
const BETWEEN_PLAIN_LINES: Duration = Duration::from_secs(10);
/// Every sudden start has a thin layer for a while. Under this share it is not worth a line.
const NOTABLE_SHARE: f64 = 0.1;

pub struct Progress {
    bar: ProgressBar,
    end: f64,
    last_line: Instant,
    warnings_shown: Vec<String>,
}

impl Progress {
    pub fn start(case_name: &str, simulation: &Simulation, end: f64) -> Self {
        let (time, ranks) = (simulation.time(), simulation.solver.ranks().count());
        let ranks = if ranks == 1 { String::new() } else { format!("{ranks} ranks of ") };
        let threads = rayon::current_num_threads();
        let plural = if threads == 1 { "" } else { "s" };
        print(&format!(
            "Solving {case_name} to t = {} on {ranks}{threads} thread{plural}",
            short(end)
        ));
        let style = ProgressStyle::with_template("{bar:20} {wide_msg}").expect("a valid template");
        let bar = ProgressBar::new(TICKS).with_style(style).with_finish(ProgressFinish::AndClear);
        if launch::is_silent() {
            bar.set_draw_target(ProgressDrawTarget::hidden());
        }
        bar.set_position((time / end * TICKS as f64) as u64);
        bar.reset_eta();
        Self { bar, end, last_line: Instant::now(), warnings_shown: Vec::new() }
    }

    pub fn show(&mut self, simulation: &Simulation) {
        for warning in simulation.solver.warnings() {
            if !self.warnings_shown.contains(&warning) {
                self.bar.suspend(|| print(&format!("warning: {warning}")));
                self.warnings_shown.push(warning);
            }
        }
        let message = if simulation.is_holding() {
            self.bar.reset_eta();
            let held = short(simulation.solver.time());
            format!("Holding the body before t = 0: held for {held}, {}", work(simulation))
        } else {
            let share = if self.end > 0.0 { simulation.time() / self.end } else { 1.0 };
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
            print(&message);
        }
    }

    pub fn finish(&self, simulation: &Simulation, ending: Ending) {
        self.bar.finish_and_clear();
        for (name, share) in simulation.subgrid_shares() {
            if share >= NOTABLE_SHARE {
                print(&format!(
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
        print(&format!("{what} at t = {time} after {elapsed}: {}", work(simulation)));
    }
}

fn work(simulation: &Simulation) -> String {
    let (steps, leaves) = (simulation.solver.steps(), simulation.solver.leaves());
    format!("step {}, {} cells", HumanCount(steps), HumanCount(leaves as u64))
}

/// A closed terminal or pipe must not end the run, as `eprintln!` would. One rank prints for all.
pub fn print(line: &str) {
    if !launch::is_silent() {
        let _ = writeln!(io::stderr(), "{line}");
    }
}
