//! A closed surface's tension exerts no net force and no torque, nor does the stress in its cells.
//!
//! Their discrete forms do, a little. The force would pin a small, slow bubble to the mesh. The torque
//! would spin up a very viscous drop, which its gas hardly brakes. So both are measured and taken out:
//! the force by a jump that grows along it, and the torque by an even turning pull on the surface.

use std::array::from_fn;

use stilla_tree::{Shared, Total, Tree, share_range, visit_list};

use super::faces::{Step, steps};
use super::gravity::HydrostaticJump;
use super::projection::Projection;
use crate::base::linear::{divide, slices};
use crate::base::vector::{dot, padded};
use crate::geometry::fluids::Fluids;
use crate::geometry::surfaces::Surface;

/// The planes in which a body may turn, each from one axis towards another. Two dimensions have the
/// first only.
pub const PLANES: [[usize; 2]; 3] = [[0, 1], [1, 2], [2, 0]];

/// In each of the [`PLANES`].
pub type Torque = [f64; 3];

/// A fragment's faces may have no lever at all, so each counts with this one too, in cells.
const LEAST_LEVER: f64 = 1e-3;

/// Takes a surface that lies across periodic sides in one piece.
#[derive(Clone, Copy)]
struct Unwrapping<const D: usize> {
    /// Cells before this coordinate lie a period further on. `None` along an axis that is not
    /// periodic, or that the surface runs through.
    gaps: [Option<u32>; D],
}

impl<const D: usize> Unwrapping<D> {
    fn of(Fluids { tree, cuts, .. }: Fluids<D>, surface: &Surface) -> Self {
        let periodic = tree.extent().periodic;
        let gaps = if periodic.contains(&true) { cuts.gaps(tree, surface) } else { [None; D] };
        Self { gaps: std::array::from_fn(|axis| gaps[axis].filter(|_| periodic[axis])) }
    }

    /// What is added to the places in a cell.
    fn shift(&self, tree: &Tree<D>, cell: usize) -> [f64; D] {
        std::array::from_fn(|axis| {
            let is_beyond = self.gaps[axis].is_some_and(|gap| tree.coordinates(cell)[axis] < gap);
            f64::from(is_beyond) * tree.extent().root_size * f64::from(tree.extent().roots[axis])
        })
    }
}

/// One connected surface, as a whole.
pub struct Whole<'a, const D: usize> {
    fluids: Fluids<'a, D>,
    pub surface: Surface,
    unwrapping: Unwrapping<D>,
    middle: [f64; D],
    /// The jump at one of its cells. A uniform jump exerts nothing, and is left out of the sums.
    reference: f64,
    /// The gradient that must be taken out of the jump for the surface to feel no net force.
    tilt: [f64; D],
    /// In which of the [`PLANES`] it is free to turn.
    turns: [bool; 3],
}

impl<'a, const D: usize> Whole<'a, D> {
    /// `pull` is the tension's tangential part. A surface is not closed along an axis on which it
    /// reaches a side or its own image, nor at all if that side `grips` it.
    pub fn new(
        fluids: Fluids<'a, D>,
        (surface, grips): (Surface, [[bool; 2]; D]),
        laplace: impl Fn(usize) -> f64 + Sync,
        hydrostatic: impl Fn(usize) -> HydrostaticJump<D> + Sync,
        pull: [Total; D],
    ) -> Self {
        let (Fluids { tree, cuts, .. }, unwrapping) = (fluids, Unwrapping::of(fluids, &surface));
        let first =
            surface.first.map(|place| (padded(tree.centre(cuts.list[place].cell)), laplace(place)));
        let (origin, reference) = tree.ranks().first(first).expect("a surface has a cell");
        let sums = |part: std::ops::Range<usize>| {
            // By axis: the force, the volume, the opening, the cells at each side, their centres and count.
            let mut sums = [[Total::default(); 7]; D];
            for &place in &surface.own()[part] {
                let (cell, mut terms) = (cuts.list[place].cell, [[0.0; 3]; D]);
                let (hydrostatic, shift) = (hydrostatic(place), unwrapping.shift(tree, cell));
                for Step { axis, face, centre, rise, share, .. } in steps(fluids, place) {
                    let (area, [force, volume, opening]) =
                        (rise * tree.area(axis, face), &mut terms[axis]);
                    *force +=
                        (laplace(place) - reference + hydrostatic.at(axis, share > 0.0)) * area;
                    *volume += (centre[axis] + shift[axis] - origin[axis]) * area;
                    *opening += area;
                }
                for (axis, at) in tree.coordinates(cell).into_iter().enumerate() {
                    let last = (tree.extent().roots[axis] << tree.depth()) - 1;
                    let [force, volume, opening] = terms[axis];
                    let has_sides = unwrapping.gaps[axis].is_none();
                    let sides = [0, last].map(|side| f64::from(has_sides && at == side));
                    let centre = tree.centre(cell)[axis] + shift[axis];
                    let terms = [force, volume, opening, sides[0], sides[1], centre, 1.0];
                    sums[axis].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
                }
            }
            sums
        };
        let mut sums = share_range(surface.own().len(), sums, |first, second| {
            std::array::from_fn(|axis| Total::add_each(first[axis], second[axis]))
        });
        (0..D).for_each(|axis| sums[axis][0] = sums[axis][0] + pull[axis]);
        tree.ranks().complete(sums.as_flattened_mut());
        let sums = sums.map(|sums| sums.map(Total::value));
        let is_gripped =
            (0..D).any(|axis| (0..2).any(|side| grips[axis][side] && sums[axis][3 + side] > 0.0));
        let is_free: [bool; D] = from_fn(|axis| {
            let [_, volume, opening, at_lower, at_upper, ..] = sums[axis];
            let is_closed = at_lower + at_upper == 0.0
                && (opening * tree.extent().cell_size(tree.depth())).abs() < 1e-6 * volume.abs();
            let is_radial = tree.extent().axisymmetric && axis == 1;
            is_closed && !is_radial && !is_gripped
        });
        Self {
            fluids,
            surface,
            unwrapping,
            middle: sums.map(|[.., centres, count]| centres / count),
            reference,
            tilt: from_fn(|axis| if is_free[axis] { sums[axis][0] / sums[axis][1] } else { 0.0 }),
            turns: PLANES.map(|plane| plane.iter().all(|&axis| axis < D && is_free[axis])),
        }
    }

    /// From the surface's middle to a point in a cell or on its faces.
    pub fn arm(&self, cell: usize, point: [f64; D]) -> [f64; D] {
        let shift = self.unwrapping.shift(self.fluids.tree, cell);
        from_fn(|axis| point[axis] + shift[axis] - self.middle[axis])
    }

    /// What is left of a `jump` at the end of an `arm` once the net force is taken out.
    pub fn balanced(&self, jump: f64, arm: [f64; D]) -> f64 {
        jump - dot(self.tilt, arm)
    }

    /// The torque of a unit force along an axis.
    fn levers(&self, arm: [f64; D], axis: usize) -> Torque {
        from_fn(|plane| match PLANES[plane] {
            _ if !self.turns[plane] => 0.0,
            [from, to] if axis == to => arm[from],
            [from, to] if axis == from => -arm[to],
            _ => 0.0,
        })
    }

    /// Of a force on a cell.
    pub fn torque_of_force(&self, cell: usize, force: [f64; D]) -> Torque {
        let arm = self.arm(cell, self.fluids.tree.centre(cell));
        from_fn(|plane| (0..D).map(|axis| self.levers(arm, axis)[plane] * force[axis]).sum())
    }

    /// Of the balanced jump on a cut cell's faces, which is `jump(axis, upper)` before it is balanced.
    pub fn torque_of_jump(&self, place: usize, jump: impl Fn(usize, bool) -> f64) -> Torque {
        let (cell, mut torque) = (self.fluids.cuts.list[place].cell, [0.0; 3]);
        for Step { axis, face, centre, rise, share } in steps(self.fluids, place) {
            let arm = self.arm(cell, centre);
            let jump = self.balanced(jump(axis, share > 0.0) - self.reference, arm);
            let (force, levers) =
                (jump * rise * self.fluids.tree.area(axis, face), self.levers(arm, axis));
            (0..3).for_each(|plane| torque[plane] += force * levers[plane]);
        }
        torque
    }

    pub fn can_turn(&self) -> bool {
        self.turns.contains(&true)
    }

    /// Accelerates the surface's faces so as to cancel the `torque` of its cut cells.
    pub fn cancel(&self, torque: impl Fn(usize) -> Torque + Sync, projection: &mut Projection<D>) {
        let (fluids, rates) = (self.fluids, self.turning_for(torque));
        let (poisson, accelerations) = projection.parts();
        let conductances = slices(&poisson.operator.conductances);
        let accelerations = accelerations.each_mut().map(|along| Shared::new(along));
        // One side at a time, so that no two cells push the same face at once.
        for upper in [false, true] {
            visit_list(&self.surface.places, |&place| {
                for axis in 0..D {
                    let Step { face, centre, rise, .. } = Step::of(fluids, place, axis, upper);
                    let levers = self.levers(self.arm(fluids.cuts.list[place].cell, centre), axis);
                    accelerations[axis]
                        .add(face, -dot(rates, levers) * rise.abs() * conductances[axis][face]);
                }
            });
        }
    }

    /// The pull per area and lever, in each plane, that exerts the cut cells' `torque`.
    fn turning_for(&self, torque: impl Fn(usize) -> Torque + Sync) -> [f64; 3] {
        let (fluids @ Fluids { tree, cuts, .. }, own) = (self.fluids, self.surface.own());
        let least = (LEAST_LEVER * tree.extent().cell_size(tree.depth())).powi(2);
        let sums = |part: std::ops::Range<usize>| {
            // The surface's tensor of inertia, by rows, and then the torque.
            let mut sums = [Total::default(); 12];
            for &place in &own[part] {
                let mut terms = [[0.0; 3], [0.0; 3], [0.0; 3], torque(place)];
                for Step { axis, face, centre, rise, .. } in steps(fluids, place) {
                    let levers = self.levers(self.arm(cuts.list[place].cell, centre), axis);
                    let area = rise.abs() * tree.area(axis, face);
                    for row in 0..3 {
                        (0..3).for_each(|at| terms[row][at] += area * levers[row] * levers[at]);
                        terms[row][row] += area * least;
                    }
                }
                sums.iter_mut().zip(terms.as_flattened()).for_each(|(sum, &term)| *sum += term);
            }
            sums
        };
        let mut sums = tree.ranks().totals(share_range(own.len(), sums, Total::add_each));
        let (inertia, torque) = sums.split_at_mut(9);
        let mut inverse = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0];
        if !divide(inertia, &mut inverse, 3) {
            return [0.0; 3];
        }
        from_fn(|row| (0..3).map(|at| inverse[3 * row + at] * torque[at]).sum())
    }
}
