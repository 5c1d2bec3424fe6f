//! Gravity, in a form that a pressure can balance on any interface.
//!
//! Within a phase of constant density the weight is a gradient, and all that is left of it is a jump
//! of pressure at the interface's own place x_I (Popinet 2018):
//!
//! ```text
//! ρ g = grad(ρ g·x) - g·x_I grad ρ
//! ```
//!
//! Across a face, the right side is exactly the face's mean density times g, less the jump
//! Δρ g·(x_I - x_face) times grad f. That is the form used here. It holds only differences of place,
//! so it serves along periodic axes too, and it leaves the pressure its meaning.

use super::mixing::Material;
use crate::base::vector::dot;
use crate::geometry::fluids::Fluids;

/// The jump that moves the weight of a cut cell's faces to where its interface is.
#[derive(Clone, Copy, Debug)]
pub struct HydrostaticJump<const D: usize> {
    /// Δρ g, times the cell's size.
    weight: [f64; D],
    /// From the cell's centre, in cells.
    point: [f64; D],
}

impl<const D: usize> HydrostaticJump<D> {
    pub fn new(fluids: Fluids<D>, density: &Material, gravity: [f64; D], place: usize) -> Self {
        let cut = &fluids.cuts.list[place];
        if gravity == [0.0; D] || is_sheet(fluids, place) {
            return Self { weight: [0.0; D], point: cut.point };
        }
        let densities = density.at_facet(fluids, cut.cell);
        let excess = (densities.liquid - densities.gas) * fluids.tree.size(cut.cell >> D);
        Self { weight: gravity.map(|component| excess * component), point: cut.point }
    }

    /// It adds to the Laplace jump on that face.
    pub fn at(&self, axis: usize, upper: bool) -> f64 {
        self.weight[axis] * if upper { 0.5 } else { -0.5 } - dot(self.weight, self.point)
    }
}

/// Whether a cell holds both surfaces of a sheet, so that the fraction turns back across it. One
/// place cannot stand for both: their jumps would cancel the sheet's weight.
fn is_sheet<const D: usize>(Fluids { tree, fraction, cuts }: Fluids<D>, place: usize) -> bool {
    let cell = cuts.list[place].cell;
    let (mut net, mut gross) = (0.0, 0.0);
    for axis in 0..D {
        let [below, above] = [false, true].map(|upper| fraction[tree.step(cell, axis, upper)]);
        net += (above - below).abs();
        gross += (above - fraction[cell]).abs() + (fraction[cell] - below).abs();
    }
    net < 0.5 * gross
}
