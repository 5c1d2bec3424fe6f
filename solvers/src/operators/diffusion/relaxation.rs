//! Red-black Gauss-Seidel sweeps over the cut rows, which finish a correction.
//!
//! The parallel faces are most of a sweep's cost, so they are taken into account only once, midway.

use stilla_tree::{Scratch, Shared, Tree, visit_list};

use super::block::Block;
use super::equation::Coverage;
use super::layout::Layout;
use super::rows::{CutRow, StencilRow};

/// A correction whose cut rows are still to be relaxed. It is empty if nothing is solved.
#[derive(Default)]
pub(super) struct Estimate {
    pub correction: Scratch<f32>,
    /// Each cut row's residual with its facet's flux, and then one over each diagonal.
    pub rows: Scratch,
}

struct Part<'a, const D: usize> {
    block: &'a Block<D>,
    x: Shared<'a, f32>,
    sources: Shared<'a, f64>,
    inverse_diagonals: &'a [f64],
}

impl<const D: usize> Part<'_, D> {
    #[inline(always)]
    fn solves(&self, row: &StencilRow<D>) -> bool {
        self.block.equation.is_solved[row.phase] && !(row.is_far && self.block.fills_box())
    }

    #[inline(always)]
    fn relax(&self, row: &StencilRow<D>) {
        let (&Self { block, x, sources, .. }, index, slot) =
            (self, row.index as usize, row.slot as usize);
        let (own, inverse) = (f64::from(x.get(slot)), self.inverse_diagonals[index]);
        let left = sources.get(index)
            - block.inertia_at(row.phase, slot) * row.volume * own
            - block.conductivity_at(row.phase, slot) * row.outflow(x);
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
    for rows in &layout.chequered {
        let parts = parts(blocks, estimates);
        visit_list(
            rows,
            #[inline(always)]
            |row| parts.iter().filter(|part| part.solves(row)).for_each(|part| part.relax(row)),
        );
        let corrections = estimates.iter_mut().map(|own| &mut own.correction[..]);
        layout.slot_border.refresh(corrections.filter(|own| !own.is_empty()), 1);
    }
}

/// Makes what flows through the parallel faces a source. Their fall is found once, by the lower row.
fn add_parallel_faces<const D: usize>(tree: &Tree<D>, layout: &Layout<D>, parts: &[Part<D>]) {
    let mut falls = tree.scratch_of::<f32>(layout.cut_row_count() * parts.len() * D);
    let (falls, at) = (Shared::new(&mut falls), |row, part| (row * parts.len() + part) * D);
    layout.each_cut_row(
        Coverage::InsideFarField,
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
        Coverage::InsideFarField,
        #[inline(always)]
        |row| {
            let (CutRow { index, phase, stencil, .. }, compact) = (row, StencilRow::of(row));
            for (number, part) in parts.iter().enumerate().filter(|(_, part)| part.solves(&compact))
            {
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
    tree: &Tree<D>,
    layout: &Layout<D>,
    blocks: &[Block<D>],
    mut estimates: Vec<Estimate>,
) -> Vec<Scratch<f32>> {
    // A surface couples its rows along more axes than a line does, and repays a further sweep.
    (1..D).for_each(|_| sweep(layout, blocks, &mut estimates));
    add_parallel_faces(tree, layout, &parts(blocks, &mut estimates));
    (0..2).for_each(|_| sweep(layout, blocks, &mut estimates));
    estimates.into_iter().map(|estimate| estimate.correction).collect()
}
