//! `frame: Body`: the box travels with the body.
//!
//! The flow's velocity is relative to the box, and the tree's origin moves, so every place stays
//! one of the fixed frame. A change of the box's velocity is taken from all the fluid at once,
//! which is exact and needs no inertial force.

use stilla_tree::Tree;

use super::Flow;
use super::walls::velocity_walls;
use crate::base::setup::Setup;
use crate::driver::solver::Solver;

/// The box makes up for the body's drift from its first place over about this many steps.
const CATCHING_UP: f64 = 50.0;

#[derive(Clone, Debug)]
pub struct Frame<const D: usize> {
    pub velocity: [f64; D],
    pub displacement: [f64; D],
    /// Where the body's centroid started.
    pub anchor: [f64; D],
}

impl<const D: usize> Default for Frame<D> {
    fn default() -> Self {
        Self { velocity: [0.0; D], displacement: [0.0; D], anchor: [0.0; D] }
    }
}

impl<const D: usize> Flow<D> {
    /// Puts the tree and the walls where the frame has them.
    pub fn place_frame(&mut self, setup: &Setup, tree: &mut Tree<D>) {
        self.walls = velocity_walls(&setup.sides, self.frame.velocity);
        for axis in (0..D).filter(|&axis| setup.follows_body(axis)) {
            tree.move_to(axis, setup.domain.origin[axis] + self.frame.displacement[axis]);
        }
    }
}

impl<const D: usize> Solver<D> {
    /// Gives the box the body's velocity, once the step's limits are known.
    pub fn steer_frame(&mut self) {
        if !(0..D).any(|axis| self.setup.follows_body(axis)) || !self.cuts.exist() {
            return;
        }
        let (body, step) = (self.body(), self.pace.next_step(f64::INFINITY));
        let Some(flow) = &mut self.flow else { return };
        let (frame, extent) = (&mut flow.frame, *self.tree.extent());
        if self.clock.steps == 0 {
            frame.anchor = body.centroid;
        }
        for axis in (0..D).filter(|&axis| self.setup.follows_body(axis)) {
            let mut drift = body.centroid[axis] - frame.displacement[axis] - frame.anchor[axis];
            if extent.periodic[axis] {
                let period = extent.root_size * f64::from(extent.roots[axis]);
                drift -= period * (drift / period).round();
            }
            // A body that breaks up or leaves makes its centroid jump, and the box must not race.
            let most = 0.1 * self.setup.finest_cell();
            let regained = (drift / CATCHING_UP).clamp(-most, most);
            let wanted = body.velocity[axis] + regained / step;
            let change = wanted - std::mem::replace(&mut frame.velocity[axis], wanted);
            self.tree.leaves().for_each(|cell| flow.velocity[axis][cell] -= change);
        }
        flow.place_frame(&self.setup, &mut self.tree);
    }

    /// Must follow the advection over `dt`.
    pub fn move_frame(&mut self, dt: f64) {
        let Some(flow) = &mut self.flow else { return };
        let Frame { velocity, displacement, .. } = &mut flow.frame;
        (0..D).for_each(|axis| displacement[axis] += velocity[axis] * dt);
        flow.place_frame(&self.setup, &mut self.tree);
    }

    /// How far the box has travelled.
    pub fn displacement(&self) -> [f64; D] {
        self.flow.as_ref().map_or([0.0; D], |flow| flow.frame.displacement)
    }
}
