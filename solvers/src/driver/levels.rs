//! `keep_resolution`: which finest level a body of a given size has, and all that depends on it.

use crate::base::setup::{Geometry, Refinement, Setup};

/// The cells across the body stay within this factor of the first. It is above sqrt(2), so that a
/// change of level never calls for its own undoing.
const LEEWAY: f64 = 1.5;

#[derive(Clone, Debug)]
pub struct Levels {
    /// The case's.
    first: Refinement,
    pub first_volume: f64,
}

impl Levels {
    pub fn new(setup: &Setup) -> Self {
        Self { first: setup.mesh.clone(), first_volume: 0.0 }
    }

    /// The mesh with this finest level, if the case can have it.
    pub fn mesh(&self, max_level: u32) -> Option<Refinement> {
        let first = &self.first;
        let is_possible = max_level == first.max_level
            || first.keep_resolution && (1..=first.deepest_level()).contains(&max_level);
        is_possible.then(|| Refinement {
            max_level,
            min_level: first.min_level.min(max_level),
            levels_added: max_level as i32 - first.max_level as i32,
            ..first.clone()
        })
    }

    /// The mesh that a body of this `volume` is to move to.
    pub fn next(&self, setup: &Setup, volume: f64) -> Option<Refinement> {
        let ratio = volume / self.first_volume;
        let size =
            if setup.domain.geometry == Geometry::Planar { ratio.sqrt() } else { ratio.cbrt() };
        match size * 2f64.powi(setup.mesh.levels_added) {
            cells if cells > LEEWAY => self.mesh(setup.mesh.max_level - 1),
            cells if cells > 0.0 && cells < LEEWAY.recip() => self.mesh(setup.mesh.max_level + 1),
            _ => None,
        }
    }
}
