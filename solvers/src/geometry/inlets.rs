//! Which phase flows into the box.

use stilla_tree::Tree;

use crate::base::setup::{Setup, Shape, Side};
use crate::geometry::shapes::body_fraction;

fn layers(setup: &Setup) -> impl Iterator<Item = &Shape> {
    setup.initial.shapes.iter().filter(|shape| matches!(shape, Shape::Layer { .. }))
}

/// Whether only the ambient phase comes in at a side.
pub fn admits_only_ambient(setup: &Setup, axis: usize, upper: bool) -> bool {
    matches!(setup.sides[axis][usize::from(upper)], Side::Open | Side::Inflow { .. })
        && layers(setup).next().is_none()
}

/// The liquid's share of what enters a cell through a side, unless it is the cell's own. That is so
/// at an open side with layers, whose level may move, and in coarse cells, which must stay pure.
pub fn entering_fraction<const D: usize>(
    setup: &Setup,
    tree: &Tree<D>,
    cell: usize,
    axis: usize,
    upper: bool,
) -> Option<f64> {
    let is_given = matches!(setup.sides[axis][usize::from(upper)], Side::Inflow { .. })
        || admits_only_ambient(setup, axis, upper);
    let inside =
        |layer| body_fraction(std::slice::from_ref(layer), tree.centre(cell), tree.size(cell >> D));
    (is_given && tree.level(cell) == setup.mesh.max_level)
        .then(|| setup.initial.body.share(layers(setup).map(inside).sum::<f64>().min(1.0)))
}
