//! What the inflows of a closed vessel bring in beyond what they take out.
//!
//! That compresses the gas, so it belongs to the flow that changes volumes: the Stefan flow's
//! potential takes it, spread evenly over each side, and the rest of the velocity has no net inflow.

use stilla_tree::{Total, Tree};

use crate::base::setup::{Setup, Side};
use crate::base::vector::padded;

/// By axis and side: the speed into the box.
pub type Surplus = [[f64; 2]; 3];

/// The sides whose flow is in the net flow's direction share it, in proportion to their own.
pub fn surplus<const D: usize>(setup: &Setup, tree: &Tree<D>, time: f64) -> Surplus {
    let is_inflow = |side: &Side| matches!(side, Side::Inflow { .. });
    if !setup.is_closed_vessel() || !setup.sides.as_flattened().iter().any(is_inflow) {
        return Surplus::default();
    }
    // For each side: its flow, and its area.
    let mut sums = [[Total::default(); 2]; 6];
    for axis in 0..D {
        for (upper, cell, _) in tree.own_wall_faces(axis) {
            if let Side::Inflow { velocity } = &setup.sides[axis][usize::from(upper)] {
                let (place, area) = (
                    padded(tree.face_centre(cell, axis, upper)),
                    tree.face_area(cell, axis, upper),
                );
                let speed = velocity.component(axis, place, time) * if upper { -1.0 } else { 1.0 };
                sums[2 * axis + usize::from(upper)][0] += speed * area;
                sums[2 * axis + usize::from(upper)][1] += area;
            }
        }
    }
    tree.ranks().complete(sums.as_flattened_mut());
    let sides = sums.map(|sums| sums.map(Total::value));
    let net: f64 = sides.iter().map(|side| side[0]).sum();
    let gross: f64 = sides.iter().map(|side| side[0]).filter(|flow| flow * net > 0.0).sum();
    let speed =
        |[flow, area]: [f64; 2]| if flow * net > 0.0 { flow / area * net / gross } else { 0.0 };
    std::array::from_fn(|axis| [0, 1].map(|side| speed(sides[2 * axis + side])))
}
