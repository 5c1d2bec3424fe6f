//! What acts on the body as a whole before a momentum step: the fast clock, the anchor, and a box
//! that travels with it.

use super::fast_clock::{FastClock, stream_speed};
use super::solver::{Solver, fluids};
use crate::base::setup::{FlowModel, ShapeModel};
use crate::physics::body::Body;
use crate::physics::motion::navier_stokes::{Anchor, Course, Ripples};
use crate::physics::transfer::Regime;

impl<const D: usize> Solver<D> {
    /// Once the flow has its first velocity.
    pub(super) fn start_steering(&mut self) {
        if self.setup.model.flow == FlowModel::QuasiSteady && self.motion.flow().is_some() {
            self.fast_clock = Some(FastClock::new(self.view()));
            if !FastClock::has_stream(self.view()) {
                self.transfer.law.regime = Regime::Free;
            }
        }
    }

    /// The step's limits must be known.
    pub(super) fn steer(&mut self) {
        let travels = (0..D).any(|axis| self.setup.follows_body(axis));
        if !(travels || self.setup.model.anchored) || !self.cuts.exist() {
            return;
        }
        let mut body = self.view().body();
        let sways = self.run_fast_clock(&mut body);
        let dt = self.pace.next_step(f64::INFINITY);
        let Some(flow) = self.motion.flow_mut() else { return };
        if self.clock.steps == 0 {
            let travel = flow.frame.travel();
            flow.frame.anchor = std::array::from_fn(|axis| body.centroid[axis] - travel[axis]);
            flow.anchor = flow.anchor.take().map(|_| Anchor::at(&self.setup, body.centroid));
        }
        let course = Course { centroid: body.centroid, velocity: body.velocity };
        flow.hold_body(&self.setup, course, body.radius, [self.pace.last_step, dt]);
        if travels {
            flow.frame.sways = sways;
            flow.steer_frame(&self.setup, &mut self.tree, course, dt);
        }
    }

    /// Says whether the box may let the body sway.
    fn run_fast_clock(&mut self, body: &mut Body<D>) -> bool {
        let Some(mut clock) = self.fast_clock.take() else { return true };
        let speed = stream_speed(self.view(), body);
        let is_up_to_date = self.pace.owed.time == 0.0 || self.fields.is_empty();
        clock.observe(self.view(), body, speed, is_up_to_date);
        if let Some(flow) =
            self.motion.flow_mut().filter(|_| self.setup.model.shape == ShapeModel::Free)
        {
            let ripples = Ripples { centre: body.centroid, radius: body.radius, speed };
            self.pace.limit_flow(flow.soften_ripples(&self.setup, fluids!(self), ripples));
        }
        let push = clock.push(self.view(), body);
        if let Some((flow, push)) = self.motion.flow_mut().zip(push) {
            flow.push(fluids!(self), self.setup.initial.body, push);
            (0..D).for_each(|axis| body.velocity[axis] += push[axis]);
        }
        if let Some(flow) = self.motion.flow_mut() {
            flow.pull_body(&self.setup, clock.force);
        }
        self.pace.speed_up = clock.speed_up;
        self.fast_clock = Some(clock);
        push.is_none()
    }

    /// Takes the box as far as the body has come on its own clock, in a step `dt` of the flow's.
    pub(super) fn skip_ahead(&mut self, dt: f64) {
        let skipped = (self.pace.speed_up - 1.0) * dt;
        let moves = skipped > 0.0 && !self.setup.model.anchored;
        let Some(flow) = self.motion.flow_mut().filter(|_| moves) else { return };
        for axis in (0..D).filter(|&axis| self.setup.follows_body(axis)) {
            // The box keeps to the body's mean velocity.
            flow.frame.skipped[axis] += skipped * flow.frame.velocity[axis];
        }
        flow.place_frame(&self.setup, &mut self.tree);
    }

    /// Gives the next exchange the body's clock. If that is fast, also gives the body's velocity.
    pub(super) fn set_body_clock(&mut self) -> Option<[f64; D]> {
        let (fast, clock) = (self.fast_clock.as_ref()?, &mut self.transfer.law.clock);
        clock.speed_up[clock.body] = fast.speed_up;
        clock.enhancements.clone_from(&fast.enhancements);
        let flow = self.motion.flow().filter(|_| fast.speed_up > 1.0)?;
        Some(flow.mean_velocity(fluids!(self), clock.body))
    }

    /// A drop loses its surface, which moves backwards, and so what is left of it gains speed. An
    /// exchange on the fast clock makes that S times too much for the flow's time.
    pub(super) fn undo_recoil(&mut self, before: Option<[f64; D]>) {
        let Some((flow, before)) = self.motion.flow_mut().zip(before) else { return };
        let (body, excess) = (self.setup.initial.body, 1.0 - self.pace.speed_up.recip());
        let after = flow.mean_velocity(fluids!(self), body);
        if self.cuts.exist() {
            let back = std::array::from_fn(|axis| excess * (before[axis] - after[axis]));
            flow.push(fluids!(self), body, back);
        }
    }

    /// After a jump of the state, which is no change for the clock to measure.
    pub(super) fn restart_fast_clock(&mut self) {
        if let Some(mut clock) = self.fast_clock.take() {
            clock.restart(self.view());
            self.fast_clock = Some(clock);
        }
    }

    /// A steady flow has no history, so the body starts where the case puts it.
    pub(super) fn release_fast_clock(&mut self) {
        if let Some(flow) = self.motion.flow_mut().filter(|_| self.fast_clock.is_some()) {
            flow.frame.skipped = flow.frame.displacement.map(|travelled| -travelled);
            flow.place_frame(&self.setup, &mut self.tree);
        }
        self.restart_fast_clock();
    }
}
