//! Red-black Gauss-Seidel sweeps over the cut rows, which finish a correction.
//!
//! The parallel faces are most of a sweep's cost, so they are taken into account only once, midway.

use stilla_tree::{Scratch, Shared, Tree, visit_list};

use super::block::Block;
use super::layout::Layout;
use super::rows::CutRow;
use crate::base::phase::Phase;

/// A correction whose cut rows are still to be relaxed. It is empty if nothing is solved.
#[derive(Default)]
pub(super) struct Estimate {
    pub correction: Scratch<f32>,
    /// Each cut row's residual with its facet's flux, and then one over each diagonal.
    pub rows: Scratch,
}

/// All that a sweep reads of a cut row. The stencils themselves are too large to stream so often.
#[derive(Clone, Copy, Debug)]
pub(super) struct Star<const D: usize> {
    index: u32,
    slot: u32,
    /// The slot across each face, and its conductance for the fall across that face alone.
    sides: [[(u32, f32); 2]; D],
    whole_conductance: f64,
    volume: f64,
    phase: Phase,
    is_far: bool,
}

impl<const D: usize> Star<D> {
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
    fn outflow(&self, x: Shared<f32>) -> f64 {
        let (own, mut sums) = (x.get(self.slot as usize), [0.0; 2]);
        for sides in &self.sides {
            (0..2).for_each(|side| {
                sums[side] += sides[side].1 * (own - x.get(sides[side].0 as usize))
            });
        }
        f64::from(sums[0] + sums[1]) * self.whole_conductance
    }
}

struct Part<'a, const D: usize> {
    block: &'a Block<D>,
    x: Shared<'a, f32>,
    sources: Shared<'a, f64>,
    inverse_diagonals: &'a [f64],
}

impl<const D: usize> Part<'_, D> {
    #[inline(always)]
    fn solves(&self, star: &Star<D>) -> bool {
        self.block.equation.is_solved[star.phase] && !(star.is_far && self.block.fills_box())
    }

    #[inline(always)]
    fn relax(&self, star: &Star<D>) {
        let (&Self { block, x, sources, .. }, index, slot) =
            (self, star.index as usize, star.slot as usize);
        let (own, inverse) = (f64::from(x.get(slot)), self.inverse_diagonals[index]);
        let left = sources.get(index)
            - block.inertia_at(star.phase, slot) * star.volume * own
            - block.conductivity_at(star.phase, slot) * star.outflow(x);
        x.set(slot, if inverse > 0.0 { (own + left * inverse) as f32 } else { 0.0 });
    }
}

fn parts<'a, const D: usize>(
    blocks: &'a [Block<D>],
    estimates: &'a mut [Estimate],
) -> Vec<Part<'a, D>> {
    let solved = blocks.iter().zip(estimates).filter(|(_, estimate)| !estimate.rows.is_empty());
    let part = |(block, Estimate { correction, rows }): (_, &'a mut Estimate)| {
        let count = rows.len() / 2;
        let (sources, inverse_diagonals) = rows.split_at_mut(count);
        Part { block, x: Shared::new(correction), sources: Shared::new(sources), inverse_diagonals }
    };
    solved.map(part).collect()
}

fn sweep<const D: usize>(layout: &Layout<D>, blocks: &[Block<D>], estimates: &mut [Estimate]) {
    for stars in &layout.chequered {
        let parts = parts(blocks, estimates);
        visit_list(
            stars,
            #[inline(always)]
            |star| parts.iter().filter(|part| part.solves(star)).for_each(|part| part.relax(star)),
        );
        let corrections = estimates.iter_mut().map(|own| &mut own.correction[..]);
        layout.slot_border.refresh(corrections.filter(|own| !own.is_empty()), 1);
    }
}

/// Makes what flows through the parallel faces a source. Their fall is found once, by the lower row.
fn add_parallel_faces<const D: usize>((tree, layout): (&Tree<D>, &Layout<D>), parts: &[Part<D>]) {
    let mut falls = tree.scratch_of::<f32>(layout.cut_row_count() * parts.len() * D);
    let (falls, at) = (Shared::new(&mut falls), |row, part| (row * parts.len() + part) * D);
    layout.each_cut_row(
        false,
        #[inline(always)]
        |CutRow { index, stencil, .. }| {
            for (number, part) in parts.iter().enumerate() {
                for axis in 0..D {
                    let fall = stencil.parallel_fall(axis, |slot| part.x.get(slot));
                    falls.set(at(index, number) + axis, fall);
                }
            }
        },
    );
    layout.each_cut_row(
        false,
        #[inline(always)]
        |row| {
            let (CutRow { index, phase, stencil, .. }, star) = (row, Star::of(row));
            for (number, part) in parts.iter().enumerate().filter(|(_, part)| part.solves(&star)) {
                let mut inflow = 0.0;
                for (axis, [lower, upper]) in stencil.sides.iter().enumerate() {
                    inflow -= upper.conductance * falls.get(at(index, number) + axis);
                    if let Some(below) = row.index_below(axis) {
                        inflow += lower.conductance * falls.get(at(below, number) + axis);
                    }
                }
                let conductivity = part.block.conductivity_at(phase, stencil.slot);
                part.sources
                    .add(index, conductivity * stencil.whole_conductance * f64::from(inflow));
            }
        },
    );
}

pub(super) fn relax_cut_rows<const D: usize>(
    (tree, layout): (&Tree<D>, &Layout<D>),
    blocks: &[Block<D>],
    mut estimates: Vec<Estimate>,
) -> Vec<Scratch<f32>> {
    // A surface couples its rows along more axes than a line does, and repays a further sweep.
    (1..D).for_each(|_| sweep(layout, blocks, &mut estimates));
    add_parallel_faces((tree, layout), &parts(blocks, &mut estimates));
    (0..2).for_each(|_| sweep(layout, blocks, &mut estimates));
    estimates.into_iter().map(|estimate| estimate.correction).collect()
}
