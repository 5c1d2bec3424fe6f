//! Which phase flows into the box.

use stilla_tree::Tree;

use super::shapes::body_fraction;
use super::surroundings::Surroundings;
use crate::base::setup::{Setup, Side};

#[derive(Clone, Copy)]
pub struct Inlets<'a, const D: usize> {
    pub setup: &'a Setup,
    pub surroundings: &'a Surroundings<D>,
}

impl<const D: usize> Inlets<'_, D> {
    /// The liquid's share of what lies beyond a cell's side. An `Inflow` continues layers as they
    /// met it at the start. At an open side their level may move, so nothing is given.
    pub fn beyond(&self, tree: &Tree<D>, cell: usize, axis: usize, upper: bool) -> Option<f64> {
        let (initial, surroundings) = (&self.setup.initial, self.surroundings);
        match self.setup.sides[axis][usize::from(upper)] {
            Side::Open | Side::Inflow { .. } if !surroundings.is_layered => {
                Some(surroundings.ambient.share(1.0))
            }
            Side::Inflow { .. } => {
                let inside =
                    body_fraction(&initial.shapes, tree.centre(cell), tree.size(cell >> D));
                Some(initial.body.share(inside))
            }
            _ => None,
        }
    }

    /// The liquid's share of what enters a cell through a side, unless it is the cell's own. That is
    /// so in coarse cells too, which must stay pure.
    pub fn entering(&self, tree: &Tree<D>, cell: usize, axis: usize, upper: bool) -> Option<f64> {
        let is_finest = tree.level(cell) == self.setup.mesh.max_level;
        is_finest.then(|| self.beyond(tree, cell, axis, upper)).flatten()
    }
}
