//! The fractions of a cut cell's children.
//!
//! The cell's own plane would leave a polygon, whose corners tension and the fluxes would feel. So
//! each child takes the tangent plane of a surface with the cell's curvature. That surface is moved
//! along its normal until the children hold exactly the cell's liquid.

use std::array::from_fn;

use stilla_tree::{Lanes, Tree};

use super::cuts::Cut;
use super::plane::Plane;
use crate::base::vector::dot;

/// They take the offset from a cell's width to round-off.
const BISECTIONS: usize = 56;
/// In cells: a fragment's curvature says nothing of its shape.
const MOST_BEND: f64 = 0.5;
/// A child with less of a phase than this is pure, as the advection would make it.
const ROUND_OFF: f64 = 1e-13;

/// `volumes` are the children's.
pub fn children_fractions<const D: usize>(
    tree: &Tree<D>,
    cut: &Cut<D>,
    fraction: f64,
    volumes: Lanes<f64, D>,
) -> Lanes<f64, D> {
    if fraction * (1.0 - fraction) <= 0.0 {
        return Lanes::splat(fraction);
    }
    // The surface is taken to be equally curved in all directions.
    let directions = if D == 3 || tree.extent().axisymmetric { 2.0 } else { 1.0 };
    let bend = cut.curvature.unwrap_or(0.0) * tree.size(cut.cell >> D) / directions;
    let (bend, normal) = (bend.clamp(-MOST_BEND, MOST_BEND), cut.plane.normal);
    let middle = cut.plane.facet().centroid;
    let with_shift = |shift: f64| {
        Lanes::<f64, D>::from_fn(|lane| {
            let way: [f64; D] =
                from_fn(|axis| 0.5 * (lane >> axis & 1) as f64 - 0.25 - middle[axis]);
            let height = dot(way, normal);
            let along: [f64; D] = from_fn(|axis| way[axis] - height * normal[axis]);
            let tilted: [f64; D] = from_fn(|axis| normal[axis] + bend * along[axis]);
            let length = dot(tilted, tilted).sqrt();
            // In the child's own size.
            let offset = 2.0 * (shift - height - 0.5 * bend * dot(along, along)) / length;
            let own = Plane { normal: tilted.map(|part| part / length), offset }.fraction();
            if own.min(1.0 - own) < ROUND_OFF { own.round() } else { own }
        })
    };
    let mut shifts = [-2.0, 2.0];
    for _ in 0..BISECTIONS {
        let shift = 0.5 * (shifts[0] + shifts[1]);
        let is_too_full = (with_shift(shift) * volumes).sum() > fraction * volumes.sum();
        shifts[usize::from(is_too_full)] = shift;
    }
    with_shift(shifts[0])
}
