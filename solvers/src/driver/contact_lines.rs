//! The memory of contact lines with hysteresis.

use super::solver::Solver;
use crate::geometry::walls::Wall;

impl<const D: usize> Solver<D> {
    /// Comes before a step, so that a checkpoint has the pins that its cut cells were shaped with.
    /// A resting body's line is part of its own shape.
    pub(super) fn follow_contact_lines(&mut self) {
        if self.motion.flow().is_none() {
            return;
        }
        let (sides, time, dt) = (&self.setup.sides, self.pace.time, self.pace.last_step);
        let carried = |wall: Wall, place| {
            let velocity = sides[wall.axis][usize::from(wall.upper)].velocity();
            velocity.map_or([0.0; 3], |own| own.at(place, time - 0.5 * dt).map(|speed| speed * dt))
        };
        self.contacts.follow_lines(&self.tree, &self.fraction, self.cuts.cells(), carried);
    }
}
