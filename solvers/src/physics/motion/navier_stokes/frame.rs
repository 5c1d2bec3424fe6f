//! `frame: Body`: the box travels with the body.
//!
//! The flow's velocity is relative to the box, and the tree's origin moves, so every place stays
//! one of the fixed frame. A change of the box's velocity is taken from all the fluid at once,
//! which is exact and needs no inertial force.
//!
//! A body that kept its place in a cell would keep that place's errors, where in a fixed box they
//! average out. So the box lets it sway over one cell.

use stilla_tree::Tree;

use crate::base::setup::Setup;

/// The box makes up for the body's drift from its first place over about this many steps.
const CATCHING_UP: f64 = 50.0;
/// In cells a step. A body that breaks up or leaves makes its centroid jump, and the box must not race.
const MOST_REGAINED: f64 = 0.1;
/// The cells that the body travels in one sway. A bubble's speed takes about twice as far to settle.
const SWAY_PERIOD: f64 = 10.0;
/// The cell Reynolds number from which it sways in full. The errors of place are the advection's:
/// at 0.6 they change a bubble's speed by 0.1%, and at 4 by 2%.
const FULL_SWAY: f64 = 2.0;

/// Between -1 and 1, with a period of one. It rises from zero.
fn triangle_wave(phase: f64) -> f64 {
    4.0 * ((phase - 0.25).rem_euclid(1.0) - 0.5).abs() - 1.0
}

#[derive(Clone, Debug)]
pub struct Frame<const D: usize> {
    pub velocity: [f64; D],
    pub displacement: [f64; D],
    /// Where the body's centroid started.
    pub anchor: [f64; D],
    /// How much farther a body with a faster clock has come than its flow has taken it.
    pub skipped: [f64; D],
    pub sways: bool,
}

impl<const D: usize> Default for Frame<D> {
    fn default() -> Self {
        Self {
            velocity: [0.0; D],
            displacement: [0.0; D],
            anchor: [0.0; D],
            skipped: [0.0; D],
            sways: true,
        }
    }
}

/// Where the body is, and how it moves.
#[derive(Clone, Copy, Debug)]
pub struct Course<const D: usize> {
    pub centroid: [f64; D],
    pub velocity: [f64; D],
}

impl<const D: usize> Frame<D> {
    /// How far the box is from its first place.
    pub fn travel(&self) -> [f64; D] {
        std::array::from_fn(|axis| self.displacement[axis] + self.skipped[axis])
    }

    /// Takes the body's velocity, and a little more to undo its drift. Gives the change.
    pub fn steer(
        &mut self,
        setup: &Setup,
        tree: &Tree<D>,
        body: Course<D>,
        cell_reynolds: [f64; D],
        dt: f64,
    ) -> [f64; D] {
        let (extent, mut change) = (tree.extent(), [0.0; D]);
        for axis in (0..D).filter(|&axis| setup.follows_body(axis)) {
            let mut drift = body.centroid[axis] - self.travel()[axis] - self.anchor[axis];
            if extent.periodic[axis] {
                let period = extent.root_size * f64::from(extent.roots[axis]);
                drift -= period * (drift / period).round();
            }
            let size = setup.finest_cell();
            let amplitude =
                f64::from(self.sways) * 0.5 * size * (cell_reynolds[axis] / FULL_SWAY).min(1.0);
            let sway = |travelled: f64| amplitude * triangle_wave(travelled / (SWAY_PERIOD * size));
            let travelled = self.displacement[axis] + drift;
            let swayed = sway(travelled + body.velocity[axis] * dt) - sway(travelled);
            let most = MOST_REGAINED * size;
            let regained = ((drift - sway(travelled)) / CATCHING_UP).clamp(-most, most);
            let wanted = body.velocity[axis] + (regained - swayed) / dt;
            change[axis] = wanted - std::mem::replace(&mut self.velocity[axis], wanted);
        }
        change
    }
}
