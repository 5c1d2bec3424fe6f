//! Red-black Gauss-Seidel sweeps over the cut rows, which finish a correction.
//!
//! The parallel faces are most of a sweep's cost, so they are taken into account only once, midway.

use stilla_tree::{Scratch, Shared};

use super::BATCH;
use super::block::Block;
use super::layout::Layout;
use super::rows::CutRow;

/// A correction whose cut rows are still to be relaxed.
pub(super) struct Estimate {
    pub correction: Scratch<f32>,
    /// Each cut row's residual with its facet's flux, and then one over each diagonal. Empty if
    /// nothing is solved.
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
    fn solves(&self, row: CutRow<D>) -> bool {
        self.block.equation.is_solved[row.phase] && self.block.has(row)
    }

    /// The outflow by the faces' own falls alone, and the conductivity that it is to be multiplied by.
    #[inline(always)]
    fn direct_outflow(&self, CutRow { phase, stencil, .. }: CutRow<D>) -> (f64, f64) {
        (
            stencil.direct_outflow(|slot| self.x.get(slot)),
            self.block.conductivity_at(phase, stencil.slot),
        )
    }

    #[inline(always)]
    fn relax(&self, row: CutRow<D>) {
        let (&Self { block, x, sources, .. }, CutRow { index, phase, stencil, .. }) = (self, row);
        let (direct, conductivity) = self.direct_outflow(row);
        let (own, inverse) = (f64::from(x.get(stencil.slot)), self.inverse_diagonals[index]);
        let left = sources.get(index)
            - block.inertia_at(phase, stencil.slot) * stencil.volume * own
            - conductivity * direct;
        x.set(stencil.slot, if inverse > 0.0 { (own + left * inverse) as f32 } else { 0.0 });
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
    for colour in 0..2 {
        let parts = parts(blocks, estimates);
        layout.each_own_row_of(
            colour,
            #[inline(always)]
            |row| parts.iter().filter(|part| part.solves(row)).for_each(|part| part.relax(row)),
        );
        layout.slot_border.refresh(estimates.iter_mut().map(|own| &mut own.correction[..]), 1);
    }
}

/// Makes what flows through the parallel faces a source.
fn add_parallel_faces<const D: usize>(layout: &Layout<D>, parts: &[Part<D>]) {
    for batch in parts.chunks(BATCH) {
        layout.each_cut_row(
            false,
            #[inline(always)]
            |row| {
                let mut outflows = [0.0; BATCH];
                for link in layout.links(row) {
                    for (part, outflow) in batch.iter().zip(&mut outflows) {
                        let fall = link.fall::<D, _>(row.stencil.slot, |slot| part.x.get(slot));
                        *outflow += link.conductance * f64::from(fall);
                    }
                }
                for (part, whole) in batch.iter().zip(outflows).filter(|(part, _)| part.solves(row))
                {
                    let (direct, conductivity) = part.direct_outflow(row);
                    part.sources.add(row.index, conductivity * (direct - whole));
                }
            },
        );
    }
}

pub(super) fn relax_cut_rows<const D: usize>(
    layout: &Layout<D>,
    blocks: &[Block<D>],
    mut estimates: Vec<Estimate>,
) -> Vec<Scratch<f32>> {
    // A surface couples its rows along more axes than a line does, and repays a further sweep.
    (1..D).for_each(|_| sweep(layout, blocks, &mut estimates));
    add_parallel_faces(layout, &parts(blocks, &mut estimates));
    (0..2).for_each(|_| sweep(layout, blocks, &mut estimates));
    estimates.into_iter().map(|estimate| estimate.correction).collect()
}
