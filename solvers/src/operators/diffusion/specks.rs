//! Specks: slivers with nothing but slivers of their phase about them.
//!
//! A solve cannot find a speck's value, since any value leaves almost no residual in so small a
//! volume. So a speck has no unknown and no open face. It is a lump at its value φ₀ from the start of
//! the step, whose capacity acts in series with its film:
//!
//! ```text
//! J = (φ_facet - φ₀) / (1 / (k g) + A Δt / (C V))
//! ```
//!
//! That is the lump's backward Euler step. It takes the speck towards the facet's value and never
//! past it, however small the speck is and whatever the solve leaves.

use stilla_tree::Tree;

use super::stencils::{SLIVER, Stencil};
use crate::base::phase::Phase;

/// By axis, then lower or upper. A film on a wall takes heat from it, and is no speck.
pub type Walls = [[bool; 2]; 3];

/// Whether a phase of a cut cell is one.
#[inline]
pub(super) fn is_speck<const D: usize>(
    (tree, fraction): (&Tree<D>, &[f64]),
    walls: &Walls,
    phase: Phase,
    cell: usize,
) -> bool {
    let is_sliver = |cell: usize| phase.share(fraction[cell]) < SLIVER;
    let is_on_wall = |axis: usize| {
        let ends = [0, (tree.extent().roots[axis] << tree.level(cell)) - 1];
        (0..2).any(|side| walls[axis][side] && tree.coordinates(cell)[axis] == ends[side])
    };
    is_sliver(cell)
        && tree.cells_about(cell)[..3usize.pow(D as u32)].iter().all(|&cell| is_sliver(cell))
        && !(0..D).any(is_on_wall)
}

/// That of a speck, given its `film`'s. The potential has no `capacity`, so nothing flows in.
#[cold]
pub(super) fn lumped_conductance<const D: usize>(
    stencil: &Stencil<D>,
    capacity: f64,
    film: f64,
    dt: f64,
) -> f64 {
    let held = capacity * stencil.volume;
    if held > 0.0 { film * held / (held + film * stencil.area * dt) } else { 0.0 }
}
