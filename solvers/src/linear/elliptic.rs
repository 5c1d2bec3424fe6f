//! The operator  capacity x - div(coefficient grad x),  integrated over each leaf.
//!
//! Vectors must be zero on ghosts, which makes a wall with a conductance a wall held at zero. At a
//! level jump the gradient is that of `Tree::fill_ghosts`, which keeps the solution second order.

use stilla_tree::{FaceField, Field, Jump, Lanes, Tree, sweep, sweep_along};

use super::fit;
use super::multigrid::{CycleSpace, Multigrid};

#[derive(Clone, Debug)]
pub struct Elliptic<const D: usize> {
    /// Times the cell's volume.
    pub capacity: Field,
    /// Coefficient times area over distance. Zero but on the leaves' faces.
    pub conductances: FaceField<D>,
    multigrid: Multigrid<D>,
}

impl<const D: usize> Default for Elliptic<D> {
    fn default() -> Self {
        let conductances = std::array::from_fn(|_| Field::new());
        Self { capacity: Field::new(), conductances, multigrid: Multigrid::default() }
    }
}

impl<const D: usize> Elliptic<D> {
    /// `capacity(group)` is per volume.
    #[inline(always)]
    pub fn set_capacity(
        &mut self,
        tree: &Tree<D>,
        capacity: impl Fn(usize) -> Lanes<f64, D> + Sync,
    ) {
        fit(&mut self.capacity, tree.slots());
        sweep(
            tree.groups(),
            [&mut self.capacity],
            #[inline(always)]
            |group, [value]| {
                let volume = Lanes::load(tree.volumes(), group);
                *value = volume.mask(volume * capacity(group));
            },
        );
    }

    /// `coefficient(axis, group)` is on the lower faces, of ghost groups too. A wall passes flux
    /// only if `is_held(axis, upper)`.
    #[inline(always)]
    pub fn set_conductances(
        &mut self,
        tree: &Tree<D>,
        coefficient: impl Fn(usize, usize) -> Lanes<f64, D> + Sync,
        is_held: impl Fn(usize, bool) -> bool,
    ) {
        for (axis, conductance) in self.conductances.iter_mut().enumerate() {
            fit(conductance, tree.slots());
            sweep_along(
                axis,
                tree.groups_and_ghosts(),
                [conductance],
                #[inline(always)]
                |axis, group, [value]| {
                    let area = Lanes::load(tree.areas(axis), group);
                    *value = area.mask(area * coefficient(axis, group) * tree.size(group).recip());
                },
            );
            for jump in tree.jumps(axis) {
                jump.seam.faces().for_each(|(.., face)| conductance[face] *= 2.0 / 3.0);
            }
            for seam in tree.walls(axis) {
                let factor = if is_held(axis, seam.upper) { 2.0 } else { 0.0 };
                seam.faces().for_each(|(.., face)| conductance[face] *= factor);
            }
        }
    }

    /// Builds the cycle for the present coefficients. Each anchor ties a leaf to zero through a
    /// conductance, in the cycle only.
    pub fn prepare_cycle(&mut self, tree: &Tree<D>, anchors: &[(usize, f64)]) {
        self.multigrid.prepare(tree, &self.capacity, &self.conductances, anchors);
    }

    /// One multigrid cycle: roughly the `correction` that removes `residual`.
    pub fn cycle(
        &self,
        tree: &Tree<D>,
        space: &mut CycleSpace,
        residual: &[f64],
        correction: &mut [f64],
    ) {
        self.multigrid.cycle(tree, space, residual, correction);
    }

    pub fn apply(&self, tree: &Tree<D>, x: &[f64], image: &mut [f64]) {
        sweep(
            tree.groups(),
            [image],
            #[inline(always)]
            |group, [image]| {
                *image = apply_to_group(tree, &self.capacity, &self.conductances, x, group)
            },
        );
        for axis in 0..D {
            let conductance = &self.conductances[axis][..];
            for jump in tree.jumps(axis) {
                let drop = drop_across(jump, (conductance, tree.areas(axis)), x);
                let mut total = 0.0;
                for (cell, _, face) in jump.seam.faces() {
                    image[cell] += conductance[face] * (drop - x[cell]);
                    total += conductance[face];
                }
                image[jump.coarse()] -= total * drop;
            }
        }
    }

    /// Adds the flux of `-factor` coefficient grad x through each face.
    pub fn add_fluxes(&self, tree: &Tree<D>, x: &[f64], factor: f64, fluxes: &mut FaceField<D>) {
        for (axis, flux) in fluxes.iter_mut().enumerate() {
            let conductance = &self.conductances[axis][..];
            sweep_along(
                axis,
                tree.groups_and_ghosts(),
                [flux],
                #[inline(always)]
                |axis, group, [flux]: &mut [Lanes<f64, D>; 1]| {
                    let drop = tree.below(x, group, axis) - Lanes::load(x, group);
                    *flux += Lanes::load(conductance, group) * drop * factor;
                },
            );
            for jump in tree.jumps(axis) {
                let drop = drop_across(jump, (conductance, tree.areas(axis)), x);
                for (cell, _, face) in jump.seam.faces() {
                    flux[face] +=
                        factor * jump.seam.outward() * conductance[face] * (drop - x[cell]);
                }
            }
            tree.gather_fluxes(flux, axis);
        }
    }
}

/// The fine cells' mean less the coarse leaf. Weighting by the coefficient keeps the operator
/// symmetric where that varies along the jump; the area stays out, since about an axis of revolution
/// it would move the mean off the coarse leaf's centre line.
#[inline(always)]
fn drop_across<const D: usize>(
    jump: &Jump<D>,
    (conductance, area): (&[f64], &[f64]),
    x: &[f64],
) -> f64 {
    let (mut sum, mut total) = (0.0, f64::MIN_POSITIVE);
    for (cell, _, face) in jump.seam.faces() {
        // In two dimensions the other face's area serves as this one's inverse.
        let weight = if D == 2 {
            conductance[face] * area[face ^ jump.seam.across()]
        } else {
            conductance[face]
        };
        sum += weight * x[cell];
        total += weight;
    }
    sum / total - x[jump.coarse()]
}

/// The stencil, in differences, so that a large constant in `x` costs no precision.
#[inline(always)]
pub(super) fn apply_to_group<T: stilla_tree::Real, const D: usize>(
    tree: &Tree<D>,
    capacity: &[T],
    conductances: &[Vec<T>; D],
    x: &[T],
    group: usize,
) -> Lanes<T, D> {
    let centre = Lanes::load(x, group);
    let mut image = Lanes::load(capacity, group) * centre;
    stilla_tree::for_each_axis!(axis, D, {
        let conductance = &conductances[axis];
        image += Lanes::load(conductance, group) * (centre - tree.below(x, group, axis));
        image += tree.above(conductance, group, axis) * (centre - tree.above(x, group, axis));
    });
    image
}
