//! The rows of the system: one for each phase of each leaf.

use stilla_tree::Shared;

use super::stencils::{SLIVER, Stencil};
use crate::base::phase::Phase;

/// One phase of one leaf.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub phase: Phase,
    pub cell: usize,
    pub slot: usize,
    pub volume: f64,
    /// The cell whose state stands for it: a sliver's own is too rough.
    pub sample: usize,
    pub is_speck: bool,
}

impl Row {
    pub(super) fn cut<const D: usize>(phase: Phase, stencil: &Stencil<D>) -> Self {
        let Stencil { cell, slot, volume, is_speck, .. } = *stencil;
        let sample = if stencil.share < SLIVER { stencil.probe } else { cell };
        Self { phase, cell, slot, volume, sample, is_speck }
    }
}

/// One phase of one cut cell.
#[derive(Clone, Copy)]
pub struct CutRow<'a, const D: usize> {
    /// Counts two rows for each facet of the interface, and then the far field's.
    pub index: usize,
    pub phase: Phase,
    /// Of its cell, among those of the interface or of the far field.
    pub place: usize,
    pub is_far: bool,
    pub stencil: &'a Stencil<D>,
}

impl<const D: usize> CutRow<'_, D> {
    /// Of the cut row beyond the lower face along an axis, if that face is open.
    #[inline(always)]
    pub(super) fn index_below(&self, axis: usize) -> Option<usize> {
        let Stencil { open, counted, below, .. } = self.stencil;
        let stride = if self.is_far { 1 } else { 2 };
        ((open & !counted) >> (2 * axis) & 1 == 1)
            .then(|| self.index - stride * self.place + stride * below[axis] as usize)
    }
}

/// A cut row, reduced to what a relaxation sweep reads. Whole stencils are too large to stream so
/// often.
#[derive(Clone, Copy, Debug)]
pub(super) struct StencilRow<const D: usize> {
    pub index: u32,
    pub slot: u32,
    /// The slot across each face, and its conductance for the fall across that face alone.
    sides: [[(u32, f32); 2]; D],
    whole_conductance: f64,
    pub volume: f64,
    pub phase: Phase,
    pub is_far: bool,
}

impl<const D: usize> StencilRow<D> {
    #[inline(always)]
    pub fn of(CutRow { index, phase, is_far, stencil, .. }: CutRow<D>) -> Self {
        let sides = stencil.sides.map(|sides| sides.map(|side| (side.beside, side.direct)));
        let (whole_conductance, volume) = (stencil.whole_conductance, stencil.volume);
        Self {
            index: index as u32,
            slot: stencil.slot as u32,
            sides,
            whole_conductance,
            volume,
            phase,
            is_far,
        }
    }

    /// Per conductivity.
    #[inline(always)]
    pub fn outflow(&self, x: Shared<f32>) -> f64 {
        let (own, mut sums) = (x.get(self.slot as usize), [0.0; 2]);
        for sides in &self.sides {
            (0..2).for_each(|side| {
                sums[side] += sides[side].1 * (own - x.get(sides[side].0 as usize))
            });
        }
        f64::from(sums[0] + sums[1]) * self.whole_conductance
    }
}
