//! The Marangoni stress between phases of one viscosity, which need no sharp stress.
//!
//! A gradient g of tension is balanced by the jump g nᵀ + n gᵀ of the shear stress. That jump is
//! differenced on the faces as the viscous stress is. On a drop of 16 cells it errs by 1%, where the
//! sharp form errs by 3%.

use std::array::from_fn;

use super::faces::{Step, steps};
use crate::geometry::fluids::Fluids;

/// A cell and the force on it.
pub type Load<const D: usize> = (usize, [f64; D]);

/// Those by which a cut cell's facet pulls the cells on both sides of its faces.
pub fn loads<const D: usize>(
    fluids: Fluids<D>,
    place: usize,
    gradient: [f64; D],
) -> impl Iterator<Item = Load<D>> {
    let (tree, cut) = (fluids.tree, fluids.cuts.list[place]);
    let on_face = move |Step { axis, face, share, rise, .. }: Step<D>| {
        let (beside, normal) = (tree.step(cut.cell, axis, share > 0.0), cut.plane.normal);
        let half = -0.5 * rise * tree.area(axis, face);
        let force = from_fn(|along| {
            half * (gradient[along] * normal[axis] + normal[along] * gradient[axis])
        });
        tree.is_leaf(beside).then_some([(cut.cell, force), (beside, force)])
    };
    steps(fluids, place).filter_map(on_face).flatten()
}
