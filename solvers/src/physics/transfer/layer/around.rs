//! The cells about a facet, with their images in the sides that mirror the flow.

use std::array::from_fn;

use stilla_tree::{Tree, offsets};

use crate::base::setup::{Setup, Side};
use crate::base::vector::dot;

/// A cell as it appears from another.
#[derive(Clone, Copy)]
pub(super) struct Image<const D: usize> {
    pub cell: usize,
    offset: [f64; D],
    /// -1 along each axis in which it is mirrored.
    signs: [f64; D],
}

impl<const D: usize> Image<D> {
    #[inline(always)]
    pub fn vector(&self, vector: [f64; D]) -> [f64; D] {
        from_fn(|axis| self.signs[axis] * vector[axis])
    }

    /// The way from `origin`, about the other cell's centre, to `point`, about this one's. In cells.
    #[inline(always)]
    pub fn way(&self, origin: [f64; D], point: [f64; D]) -> [f64; D] {
        from_fn(|axis| self.offset[axis] + self.signs[axis] * point[axis] - origin[axis])
    }
}

pub(super) struct Around<'a, const D: usize> {
    tree: &'a Tree<D>,
    /// By axis, then lower or upper.
    is_mirror: [[bool; 2]; D],
    block: Vec<[i32; D]>,
}

impl<'a, const D: usize> Around<'a, D> {
    pub fn new(setup: &Setup, tree: &'a Tree<D>) -> Self {
        let mirrors = |side: &Side| matches!(side, Side::Slip | Side::Symmetry);
        let is_mirror = from_fn(|axis| setup.sides[axis].each_ref().map(mirrors));
        Self { tree, is_mirror, block: offsets(-1, 1).collect() }
    }

    /// Visits the `wanted` of the 3^D cells about the one at `shift` from a cut `cell`.
    #[inline(always)]
    pub fn each(
        &self,
        (cell, shift): (usize, [i32; D]),
        wanted: impl Fn(usize) -> bool,
        mut visit: impl FnMut(Image<D>),
    ) {
        let (tree, extent) = (self.tree, self.tree.extent());
        let (at, level) = (tree.coordinates(cell), tree.level(cell));
        let is_inner = |axis: usize| {
            extent.periodic[axis] || at[axis] >= 2 && at[axis] + 2 < extent.roots[axis] << level
        };
        if !(0..D).all(is_inner) {
            return self.near_side(cell, shift).filter(|image| wanted(image.cell)).for_each(visit);
        }
        // About half are wanted, so a branch for each would mostly be mispredicted.
        let cells = tree.cells_about(tree.covering(cell, shift));
        let mut left = (0..3usize.pow(D as u32))
            .fold(0u32, |bits, at| bits | u32::from(wanted(cells[at])) << at);
        while left != 0 {
            let at = left.trailing_zeros() as usize;
            left &= left - 1;
            let offset = from_fn(|axis| f64::from(self.block[at][axis] + shift[axis]));
            visit(Image { cell: cells[at], offset, signs: [1.0; D] });
        }
    }

    /// Beyond a side there are mirror images, or no cells.
    fn near_side(&self, cell: usize, shift: [i32; D]) -> impl Iterator<Item = Image<D>> {
        let (tree, extent) = (self.tree, self.tree.extent());
        let (at, level) = (tree.coordinates(cell), tree.level(cell));
        self.block.iter().filter_map(move |step| {
            let (offset, mut signs) = (from_fn(|axis| step[axis] + shift[axis]), [1.0; D]);
            for axis in (0..D).filter(|&axis| !extent.periodic[axis]) {
                let inside = at[axis].checked_add_signed(offset[axis]);
                if inside.is_none_or(|inside| inside >= extent.roots[axis] << level) {
                    signs[axis] =
                        self.is_mirror[axis][usize::from(offset[axis] > 0)].then_some(-1.0)?;
                }
            }
            Some(Image { cell: tree.linked(cell, offset)?, offset: offset.map(f64::from), signs })
        })
    }
}

/// The part of a vector that lies in a facet's plane.
#[inline(always)]
pub(super) fn tangential<const D: usize>(vector: [f64; D], normal: [f64; D]) -> [f64; D] {
    let height = dot(vector, normal);
    from_fn(|axis| vector[axis] - height * normal[axis])
}
