//! The operator  capacity x - div(coefficient grad x),  integrated over each leaf.
//!
//! Its ghosts are zero beyond the walls, which makes a wall with a conductance a wall held at zero.
//! At a level jump the gradient is that of `Tree::fill_ghosts`, which keeps the solution second order.

use stilla_tree::{FaceField, Jump, Lanes, Real, Reflection, Scratch, Shared, Tree, for_each_axis};

use super::vectors::{slices, slices_mut};

#[derive(Debug)]
pub struct Elliptic<const D: usize, T = f64> {
    /// Times the cell's volume. Empty if there is none.
    pub capacity: Scratch,
    /// Coefficient times area over distance, over `unit`. Zero but on the leaves' faces. They multiply
    /// differences, so constants and contents stay exact even if these are in single precision.
    pub conductances: [Scratch<T>; D],
    /// Zero if nothing is conducted.
    pub unit: f64,
}

/// `coefficient(axis, group)` is on the lower faces, of ghost groups too. A wall passes flux only if
/// `is_held(axis, upper)`.
#[inline(always)]
pub fn conductances<T: Real, const D: usize>(
    tree: &Tree<D>,
    coefficient: impl Fn(usize, usize) -> Lanes<f64, D> + Copy + Sync,
    is_held: impl Fn(usize, bool) -> bool,
    convert: impl Fn(f64) -> T + Copy + Sync,
) -> [Scratch<T>; D] {
    let mut conductances: [_; D] = std::array::from_fn(|_| tree.scratch());
    let fields = slices_mut(&mut conductances);
    tree.sweep(
        tree.groups_and_ghosts(),
        fields,
        #[inline(always)]
        move |group, values| {
            let closeness = tree.size(group).recip();
            for_each_axis!(axis, D, {
                let area = tree.areas(axis, group);
                values[axis] = area.mask(area * coefficient(axis, group) * closeness).map(convert);
            });
        },
    );
    let (shared, at_jumps) =
        (conductances.each_mut().map(|field| Shared::new(field)), convert(2.0 / 3.0));
    tree.each_jump_on(
        2..=tree.depth(),
        #[inline(always)]
        move |jump| {
            let along = shared[jump.seam.axis()];
            jump.seam.faces().for_each(|(.., face)| along.set(face, along.get(face) * at_jumps));
        },
    );
    for (axis, along) in shared.into_iter().enumerate() {
        for seam in tree.walls(axis) {
            let factor = convert(if is_held(axis, seam.upper) { 2.0 } else { 0.0 });
            seam.faces().for_each(|(.., face)| along.set(face, along.get(face) * factor));
        }
    }
    conductances
}

impl<const D: usize, T: Real + Into<f64>> Elliptic<D, T> {
    fn faces(&self) -> [&[T]; D] {
        slices(&self.conductances)
    }

    /// Must come before `x` is used. Its copies of other ranks' cells must be current.
    pub fn fill_ghosts(&self, tree: &Tree<D>, x: &mut [f64]) {
        if self.unit == 0.0 {
            return;
        }
        let (shared, faces) = (Shared::new(x), self.faces());
        tree.each_jump_on(
            2..=tree.depth(),
            #[inline(always)]
            move |jump| {
                let drop = drop_across(tree, jump, faces[jump.seam.axis()], shared);
                jump.seam
                    .faces()
                    .for_each(|(cell, ghost, _)| shared.set(ghost, shared.get(cell) - drop));
            },
        );
        (0..D).for_each(|axis| tree.reflect(x, axis, [Reflection { sign: 0.0, offset: 0.0 }; 2]));
    }

    /// On this rank's own cells.
    pub fn apply(&self, tree: &Tree<D>, x: &[f64], image: &mut [f64]) {
        let (capacity, faces, unit) = (&self.capacity[..], self.faces(), self.unit);
        tree.sweep(
            tree.own_groups(),
            [image],
            #[inline(always)]
            move |group, [image]| {
                *image = Lanes::default();
                if unit > 0.0 {
                    let outflows = outflows(tree, faces, x, group, T::into);
                    *image = outflows.into_iter().fold(*image, |a, b| a + b) * unit;
                }
                if !capacity.is_empty() {
                    *image += Lanes::load(capacity, group) * Lanes::load(x, group);
                }
            },
        );
        if unit == 0.0 {
            return;
        }
        let image = Shared::new(image);
        tree.each_jump_on(
            2..=tree.depth(),
            #[inline(always)]
            move |jump| {
                let along = faces[jump.seam.axis()];
                let fluxes = jump
                    .seam
                    .faces()
                    .map(|(cell, ghost, face)| along[face].into() * (x[ghost] - x[cell]));
                image.add(jump.coarse(), unit * fluxes.sum::<f64>());
            },
        );
    }

    /// Adds the flux of `-factor` coefficient grad x through each face.
    pub fn add_fluxes(&self, tree: &Tree<D>, x: &[f64], factor: f64, fluxes: &mut FaceField<D>) {
        let (fields, faces, factor) = (slices_mut(fluxes), self.faces(), factor * self.unit);
        tree.sweep(
            tree.groups_and_ghosts(),
            fields,
            #[inline(always)]
            move |group, fluxes| {
                for_each_axis!(axis, D, {
                    let drop = tree.below(x, group, axis) - Lanes::load(x, group);
                    fluxes[axis] += Lanes::load(faces[axis], group).map(T::into) * drop * factor;
                });
            },
        );
        (0..D).for_each(|axis| tree.gather_fluxes(&mut fluxes[axis], axis));
    }
}

/// The fine cells' mean less the coarse leaf. Weighting by the coefficient keeps the operator
/// symmetric where that varies along the jump; the area stays out, since about an axis of revolution
/// it would move the mean off the coarse leaf's centre line.
#[inline(always)]
fn drop_across<const D: usize>(
    tree: &Tree<D>,
    jump: &Jump<D>,
    conductance: &[impl Copy + Into<f64>],
    x: Shared<f64>,
) -> f64 {
    let (mut sum, mut total, coarse) = (0.0, f64::MIN_POSITIVE, x.get(jump.coarse()));
    for (cell, _, face) in jump.seam.faces() {
        let mut weight: f64 = conductance[face].into();
        if D == 2 {
            // The other face's area serves as this one's inverse.
            weight *= tree.area(jump.seam.axis(), face ^ jump.seam.across());
        }
        sum += weight * (x.get(cell) - coarse);
        total += weight;
    }
    sum / total
}

/// What leaves each cell along each axis. It is taken in differences, so that a large constant in
/// `x` costs no precision.
#[inline(always)]
pub(super) fn outflows<C: Real, T: Real, const D: usize>(
    tree: &Tree<D>,
    conductances: [&[C]; D],
    x: &[T],
    group: usize,
    convert: impl Fn(C) -> T + Copy,
) -> [Lanes<T, D>; D] {
    // With one length for all, one check of each index serves them all.
    let (length, mut outflows) = (conductances[0].len(), [Lanes::default(); D]);
    let x = &x[..length];
    let centre = Lanes::load(x, group);
    for_each_axis!(axis, D, {
        let conductance = &conductances[axis][..length];
        outflows[axis] = Lanes::load(conductance, group).map(convert)
            * (centre - tree.below(x, group, axis))
            + tree.above(conductance, group, axis).map(convert)
                * (centre - tree.above(x, group, axis));
    });
    outflows
}
