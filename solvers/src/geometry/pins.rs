//! Where contact lines with hysteresis last stuck. Every rank holds all of them.

use std::collections::BTreeMap;

use crate::base::snapshot::Keeper;
use crate::base::vector::{Point, dot, padded, trimmed};

/// The least cosine that a direction counts with against a pin's own. A search that runs nearly along
/// the line would otherwise find it far away.
const MOST_OBLIQUE: f64 = 0.5;

/// A short straight piece of a contact line, in cells from the centre of a cell on the wall.
#[derive(Clone, Copy, Debug)]
pub struct Pin<const D: usize> {
    pub point: [f64; D],
    /// Along the wall, towards the dry side.
    pub outward: [f64; D],
}

impl<const D: usize> Pin<D> {
    /// From a point on the wall to the line, in a direction towards the dry side.
    pub fn distance(&self, from: [f64; D], direction: [f64; D]) -> f64 {
        (dot(self.outward, self.point) - dot(self.outward, from))
            / dot(self.outward, direction).max(MOST_OBLIQUE)
    }

    pub fn moved(self, by: [f64; D]) -> Self {
        Self { point: std::array::from_fn(|axis| self.point[axis] + by[axis]), ..self }
    }

    pub fn numbers(self) -> [Point; 2] {
        [self.point, self.outward].map(padded)
    }
}

/// The wall's number, then the level and the coordinates of the cell.
pub type Place = [u32; 5];

#[derive(Clone, Debug, Default)]
pub struct Pins(pub BTreeMap<Place, [Point; 2]>);

impl Pins {
    pub fn at<const D: usize>(&self, place: Place) -> Option<Pin<D>> {
        let [point, outward] = self.0.get(&place)?.map(trimmed);
        Some(Pin { point, outward })
    }

    pub fn keep(&mut self, keeper: &mut Keeper) {
        let mut places: Vec<u32> = self.0.keys().flatten().copied().collect();
        keeper.list("contact/pinned_cells", &mut places);
        let places = places.as_chunks().0;
        let mut lines: Vec<[Point; 2]> = self.0.values().copied().collect();
        lines.resize(places.len(), Default::default());
        keeper.numbers("contact/pinned_lines", lines.as_flattened_mut().as_flattened_mut());
        self.0 = places.iter().copied().zip(lines).collect();
    }
}
