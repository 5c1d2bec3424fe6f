//! A first stage in which the body keeps its volume and composition, and the start of the clock.

use super::pace::Milestone;
use super::pressure_watch::PressureWatch;
use super::solver::{Solver, fluids};
use crate::base::error::StepError;
use crate::base::setup::Hold;
use crate::physics::transfer::Regime;

impl<const D: usize> Solver<D> {
    /// Finds the interfacial state and opens the budgets, as the clock starts.
    pub(super) fn open_budgets(&mut self) -> Result<(), StepError> {
        self.transfer.close(&self.setup, fluids!(self), &mut self.fields)?;
        self.open_budgets_as_closed();
        Ok(())
    }

    fn open_budgets_as_closed(&mut self) {
        self.fields.open_budgets(&self.tree, &self.fraction);
        self.transfer.transferred_volume = 0.0;
        self.note_stiffness();
        self.pressure_watch = PressureWatch::started(self.view());
    }

    /// When a hold ends at the latest.
    pub fn hold_end(&self) -> Option<f64> {
        match self.setup.initial.hold.filter(|_| self.transfer.law.regime == Regime::Held)? {
            Hold::For(duration) | Hold::UntilSteady { at_most: duration, .. } => Some(duration),
        }
    }

    pub(super) fn update_hold(&mut self) -> Result<(), StepError> {
        let Some(end) = self.hold_end() else { return Ok(()) };
        if self.pace.time >= end || self.has_become_steady() {
            self.transfer.law.regime = Regime::Free;
            self.pace.time = 0.0;
            self.pace.take_owed_time();
            self.fields.set_initial(fluids!(self), self.setup.initial.body);
            self.release_fast_clock();
            self.transfer.start_pressures(&self.setup, fluids!(self), &mut self.fields)?;
            if self.fast_clock.is_some() && self.transfer.has_rates {
                // A flow that has settled keeps its interfacial state.
                self.open_budgets_as_closed();
            } else {
                self.open_budgets()?;
            }
        }
        Ok(())
    }

    /// Compares the body's speed with that one diameter back.
    fn has_become_steady(&mut self) -> bool {
        let Some(Hold::UntilSteady { change, .. }) = self.setup.initial.hold else { return false };
        if let Some(clock) = &mut self.fast_clock {
            return clock.has_settled(change);
        }
        let body = self.view().body();
        let speed = body.velocity.iter().map(|component| component * component).sum::<f64>().sqrt();
        self.pace.milestone.travelled += speed * self.pace.last_step;
        if self.pace.milestone.travelled < 2.0 * body.radius {
            return false;
        }
        let earlier =
            std::mem::replace(&mut self.pace.milestone, Milestone { travelled: 0.0, speed });
        (speed - earlier.speed).abs() < change * speed
    }
}
