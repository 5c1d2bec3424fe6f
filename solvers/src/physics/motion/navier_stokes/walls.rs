//! What each kind of side does to the velocity.

use stilla_tree::Reflection;

use crate::base::setup::Side;

/// For each component, axis and side.
pub type Walls<const D: usize> = [[[Reflection; 2]; D]; D];

/// In a box that moves with the velocity `frame`.
pub fn velocity_walls<const D: usize>(sides: &[[Side; 2]; 3], frame: [f64; D]) -> Walls<D> {
    std::array::from_fn(|component| {
        std::array::from_fn(|axis| {
            sides[axis].each_ref().map(|side| match side {
                Side::Wall { velocity, .. } | Side::Inflow { velocity } => {
                    Reflection::about(velocity[component] - frame[component])
                }
                Side::Slip | Side::Symmetry if component == axis => Reflection::about(0.0),
                Side::Slip | Side::Symmetry | Side::Open | Side::Periodic => Reflection::EVEN,
            })
        })
    })
}
