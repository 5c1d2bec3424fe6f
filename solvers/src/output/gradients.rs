//! What follows from the velocity's gradient: the vorticity ∇×u, and Q = -tr(∇u ∇u)/2, which is
//! positive where rotation outweighs strain (Hunt, Wray & Moin 1988).

use std::array::from_fn;

use stilla_tree::{Field, Reflection};

use super::tables::Column;
use crate::base::setup::Side;
use crate::physics::view::View;

/// Central differences. At a side of the box they are one-sided, unless it is a mirror.
pub(super) fn vortex_columns<const D: usize>(view: View<D>) -> Vec<Column> {
    let (tree, sides) = (view.tree, &view.setup.sides);
    let is_mirror =
        |axis: usize, end: usize| matches!(sides[axis][end], Side::Slip | Side::Symmetry);
    let mut velocity: [Field; D] = from_fn(|_| tree.field());
    for cell in tree.own_leaves() {
        let own = view.velocity_at_centre(cell);
        (0..D).for_each(|axis| velocity[axis][cell] = own[axis]);
    }
    for (component, field) in velocity.iter_mut().enumerate() {
        let rule = |axis: usize, end: usize| {
            let is_odd = axis == component && is_mirror(axis, end);
            if is_odd { Reflection::about(0.0) } else { Reflection::EVEN }
        };
        tree.fill(field, &from_fn(|axis| [rule(axis, 0), rule(axis, 1)]));
    }
    let gradient = |cell: usize| -> [[f64; D]; D] {
        from_fn(|axis| {
            let last = (tree.extent().roots[axis] << tree.level(cell)) - 1;
            let is_open_ended = |end: usize| {
                tree.coordinates(cell)[axis] == [0, last][end]
                    && !(is_mirror(axis, end) || tree.extent().periodic[axis])
            };
            let cells = if is_open_ended(0) || is_open_ended(1) { 1.0 } else { 2.0 };
            let [below, above] = [false, true].map(|upper| tree.step(cell, axis, upper));
            from_fn(|of| {
                (velocity[of][above] - velocity[of][below]) / (cells * tree.size(cell >> D))
            })
        })
    };
    let (mut vorticity, mut q) = (Vec::new(), Vec::new());
    for along in tree.own_leaves().map(gradient) {
        let curl = |i: usize, j: usize| along[i][j] - along[j][i];
        if D == 2 {
            vorticity.push(curl(0, 1));
        } else {
            vorticity.extend([curl(1, D - 1), curl(D - 1, 0), curl(0, 1)]);
            let products = (0..D).flat_map(|i| (0..D).map(move |j| along[i][j] * along[j][i]));
            q.push(-0.5 * products.sum::<f64>());
        }
    }
    let components = if D == 2 { 1 } else { 3 };
    let vorticity = Column { name: "vorticity".into(), components, values: vorticity };
    let q = (D == 3).then(|| Column { name: "q_criterion".into(), components: 1, values: q });
    [vorticity].into_iter().chain(q).collect()
}
