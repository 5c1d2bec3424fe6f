//! How far a growing surface may move in a step under the Stefan flow.
//!
//! The interface is frozen within a step, so a body grows too slowly by about its shift over its
//! radius. That error is of second order if the shift is held to a cell squared over the radius.

use std::f64::consts::PI;

use crate::geometry::fluids::Fluids;
use crate::geometry::surfaces::Surface;
use crate::physics::fields::{NO_RANGE, widen};

/// Shift times radius, in cells squared. It keeps Scriven's bubbles within 0.2% of their radius.
const SHIFT_TIMES_RADIUS: f64 = 1.2;
/// In cells. A flatter surface counts as one of this radius.
const LARGEST_RADIUS: f64 = 64.0;
/// A narrow surface counts as one of at most this radius, over its width.
const RADIUS_PER_WIDTH: f64 = 8.0 / PI;

/// How far a surface of this radius and width may grow in a step, on cells of this size.
pub fn largest_growth(size: f64, radius: f64, width: f64) -> f64 {
    let radius = radius.min(LARGEST_RADIUS * size).min(RADIUS_PER_WIDTH * width);
    SHIFT_TIMES_RADIUS * size * size / radius
}

/// A surface's mean `growth` in a step, over what it may be.
pub(super) fn growth_strain<const D: usize>(
    fluids: Fluids<D>,
    surface: &Surface,
    growth: f64,
    mean_curvature: f64,
) -> f64 {
    if growth.is_nan() || growth <= 0.0 {
        return 0.0;
    }
    let size = fluids.tree.extent().cell_size(fluids.tree.depth());
    growth / largest_growth(size, 2.0 / mean_curvature.abs(), width(fluids, surface) + size)
}

/// The diagonal of the box about the centres of a surface's cells.
fn width<const D: usize>(Fluids { tree, cuts, .. }: Fluids<D>, surface: &Surface) -> f64 {
    let along = |axis: usize| {
        let mut range = NO_RANGE;
        for &facet in surface.own() {
            widen(&mut range, tree.centre(cuts.list[facet].cell)[axis]);
        }
        let [low, high] = tree.ranks().range(range);
        high - low
    };
    (0..D).map(along).fold(0.0, f64::hypot)
}
