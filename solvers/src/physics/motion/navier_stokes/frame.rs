//! `frame: Body`: the box travels with the body.
//!
//! The flow's velocity is relative to the box, and the tree's origin moves, so every place stays
//! one of the fixed frame. A change of the box's velocity is taken from all the fluid at once,
//! which is exact and needs no inertial force.

use stilla_tree::Tree;

use crate::base::setup::Setup;

/// The box makes up for the body's drift from its first place over about this many steps.
const CATCHING_UP: f64 = 50.0;
/// In cells a step. A body that breaks up or leaves makes its centroid jump, and the box must not race.
const MOST_REGAINED: f64 = 0.1;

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

/// Where the body is, and how it moves.
#[derive(Clone, Copy, Debug)]
pub struct Course<const D: usize> {
    pub centroid: [f64; D],
    pub velocity: [f64; D],
}

impl<const D: usize> Frame<D> {
    /// Takes the body's velocity, and a little more to undo its drift. Gives the change.
    pub fn steer(&mut self, setup: &Setup, tree: &Tree<D>, body: Course<D>, dt: f64) -> [f64; D] {
        let (extent, mut change) = (tree.extent(), [0.0; D]);
        for axis in (0..D).filter(|&axis| setup.follows_body(axis)) {
            let mut drift = body.centroid[axis] - self.displacement[axis] - self.anchor[axis];
            if extent.periodic[axis] {
                let period = extent.root_size * f64::from(extent.roots[axis]);
                drift -= period * (drift / period).round();
            }
            let most = MOST_REGAINED * setup.finest_cell();
            let wanted = body.velocity[axis] + (drift / CATCHING_UP).clamp(-most, most) / dt;
            change[axis] = wanted - std::mem::replace(&mut self.velocity[axis], wanted);
        }
        change
    }
}
