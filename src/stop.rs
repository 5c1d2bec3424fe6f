//! Ends a run when a column of the series crosses a threshold.

use stilla_solvers::formula::suggest_name;
use stilla_solvers::state::Keeper;

use crate::case::{Case, Crossing, Stop};
use crate::error::Error;
use crate::simulation::Simulation;

/// The most steps between two looks. A look costs a third of a step, so this keeps the cost near
/// 4%, and a sudden crossing is seen at most seven steps late.
const LONGEST_WAIT: f64 = 8.0;
/// The approach to the threshold may speed up by this factor between looks, and the crossing is
/// still seen at once. It is a chosen margin: a larger one costs more looks.
const SPEED_UP: f64 = 3.0;

pub struct StopWatcher<'a> {
    stop: &'a Stop,
    pace: Pace,
    /// At the first look since the run was started or resumed.
    first_margin: Option<f64>,
}

impl<'a> StopWatcher<'a> {
    /// `None` for a case with no stop condition.
    pub fn of(case: &'a Case, simulation: &Simulation) -> Result<Option<Self>, Error> {
        let Some(stop) = &case.stop else { return Ok(None) };
        let row = simulation.row();
        let columns: Vec<_> = row.iter().map(|(name, _)| name.as_str()).collect();
        if !columns.contains(&stop.column.as_str()) {
            let (column, hint) = (&stop.column, suggest_name(&stop.column, &columns));
            let cause = format!("series.csv has no column `{column}` in this case ({hint})");
            return Err(Error::bad_input(case.mistake("time.stop", cause)));
        }
        Ok(Some(Self { stop, pace: Pace::default(), first_margin: None }))
    }

    pub fn keep(&mut self, keeper: &mut Keeper) {
        let Pace { last_look, next_look } = &mut self.pace;
        let (mut steps, mut margins): (Vec<u64>, Vec<f64>) =
            last_look.iter().map(|look| (look.step, look.margin)).unzip();
        keeper.list("stop/last_step", &mut steps);
        keeper.list("stop/last_margin", &mut margins);
        keeper.number("stop/next_step", next_look);
        *last_look = steps.pop().zip(margins.pop()).map(|(step, margin)| Look { step, margin });
    }

    /// How much of the way to the threshold the column has come.
    pub fn share_of_way(&self) -> f64 {
        let margins = self.first_margin.zip(self.pace.last_look);
        margins.map_or(0.0, |(first, last)| 1.0 - last.margin / first)
    }

    /// To be asked after each step, once or more. It always looks on reaching `next_output`, so
    /// that only the last row can be past the threshold.
    pub fn is_met(&mut self, simulation: &Simulation, next_output: f64) -> bool {
        let step = simulation.solver.steps();
        if simulation.is_holding() || !(self.pace.is_due(step) || simulation.is_at(next_output)) {
            return false;
        }
        let excess = simulation.value(&self.stop.column).unwrap_or(f64::NAN) - self.stop.threshold;
        let margin = match self.stop.crossing {
            Crossing::Below => excess,
            Crossing::Above => -excess,
        };
        if margin <= 0.0 {
            // A run that is resumed here must look again at once.
            self.pace = Pace::default();
            return true;
        }
        self.first_margin = self.first_margin.or(Some(margin).filter(|margin| margin.is_finite()));
        self.pace.record(step, margin);
        false
    }
}

/// Spaces the looks at a margin so that they come at every step as it nears zero.
#[derive(Default)]
struct Pace {
    last_look: Option<Look>,
    next_look: u64,
}

/// One evaluation of the stop condition.
#[derive(Clone, Copy)]
struct Look {
    step: u64,
    /// The distance left to the threshold.
    margin: f64,
}

impl Pace {
    fn is_due(&self, step: u64) -> bool {
        step >= self.next_look
    }

    fn record(&mut self, step: u64, margin: f64) {
        if self.last_look.is_some_and(|last| last.step == step) {
            return;
        }
        let wait = self.last_look.map_or(1.0, |last| {
            let change_per_step = (margin - last.margin).abs() / step.abs_diff(last.step) as f64;
            (margin / change_per_step / SPEED_UP).clamp(1.0, LONGEST_WAIT)
        });
        self.last_look = Some(Look { step, margin });
        self.next_look = step.saturating_add(wait as u64);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The step at which the crossing is seen, and the looks that it took.
    fn watch(margin: impl Fn(f64) -> f64) -> (u64, usize) {
        let mut pace = Pace::default();
        let mut looks = 0;
        for step in 0..10_000 {
            if pace.is_due(step) {
                looks += 1;
                if margin(step as f64) <= 0.0 {
                    return (step, looks);
                }
                pace.record(step, margin(step as f64));
            }
        }
        panic!("the crossing was missed");
    }

    #[test]
    fn a_smooth_crossing_is_seen_at_once_with_few_looks() {
        let shrinking_drop = |step: f64| (1.0 - step / 1000.0).max(0.0).sqrt() - 0.05;
        let (step, looks) = watch(shrinking_drop);
        assert_eq!(step, 998);
        assert!(looks < 150, "{looks} looks");
    }

    #[test]
    fn a_sudden_crossing_is_seen_within_the_longest_wait() {
        for before in [1.0, f64::NAN] {
            let (step, _) = watch(|step| if step < 100.0 { before } else { -1.0 });
            assert!((100..108).contains(&step), "seen at step {step}");
        }
    }
}
