//! Where the leaves of a cell table lie in space.

use stilla_solvers::setup::{Geometry, Point, Setup};

pub fn dimensions(geometry: Geometry) -> usize {
    if geometry == Geometry::ThreeD { 3 } else { 2 }
}

/// Whether a side of the box is the axis of revolution.
pub fn is_axis(geometry: Geometry, axis: usize, end: usize) -> bool {
    geometry == Geometry::Axisymmetric && (axis, end) == (1, 0)
}

/// The lattice of the finest cells that a run may have, on which every leaf has its corners.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    pub dimension: usize,
    pub origin: Point,
    pub finest_size: f64,
    pub max_level: u32,
}

impl Grid {
    pub fn of(setup: &Setup) -> Self {
        Self {
            dimension: dimensions(setup.domain.geometry),
            origin: setup.domain.origin,
            finest_size: setup.cell_size(setup.mesh.deepest_level()),
            max_level: setup.mesh.deepest_level(),
        }
    }

    pub fn moved(self, by: Point) -> Self {
        Self { origin: std::array::from_fn(|axis| self.origin[axis] + by[axis]), ..self }
    }

    /// The side of a leaf, in finest cells.
    pub fn span(&self, level: u8) -> u32 {
        1 << (self.max_level - u32::from(level))
    }

    pub fn size(&self, level: u8) -> f64 {
        f64::from(self.span(level)) * self.finest_size
    }

    pub fn position(&self, node: [u32; 3]) -> Point {
        std::array::from_fn(|axis| self.origin[axis] + f64::from(node[axis]) * self.finest_size)
    }

    pub fn centre(&self, corner: [u32; 3], level: u8) -> Point {
        let mut centre = self.position(corner);
        for coordinate in &mut centre[..self.dimension] {
            *coordinate += 0.5 * self.size(level);
        }
        centre
    }
}
