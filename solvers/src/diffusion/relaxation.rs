//! Gauss-Seidel sweeps over the cut rows, which finish a correction.
//!
//! The parallel faces are most of a sweep's cost, so they are taken into account only once, midway.

use stilla_tree::{Scratch, Shared};

use super::BATCH;
use super::block::Block;
use super::layout::{CutRow, Layout};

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
    /// With the `whole` outflow, per conductivity, its part through the parallel faces becomes a source.
    #[inline(always)]
    fn relax(&self, row: CutRow<D>, whole: Option<f64>) {
        let (&Self { block, x, sources, .. }, CutRow { index, phase, stencil, .. }) = (self, row);
        if !(block.equation.is_solved[phase] && block.has(row)) {
            return;
        }
        let (direct, conductivity) = (
            stencil.direct_outflow(|slot| x.get(slot)),
            block.conductivity_at(phase, stencil.slot),
        );
        if let Some(whole) = whole {
            sources.add(index, conductivity * (direct - whole));
        }
        let (own, inverse) = (f64::from(x.get(stencil.slot)), self.inverse_diagonals[index]);
        let left = sources.get(index)
            - block.inertia_at(phase, stencil.slot) * stencil.volume * own
            - conductivity * direct;
        x.set(stencil.slot, if inverse > 0.0 { (own + left * inverse) as f32 } else { 0.0 });
    }
}

pub(super) fn relax_cut_rows<const D: usize>(
    layout: &Layout<D>,
    blocks: &[Block<D>],
    mut estimates: Vec<Estimate>,
) -> Vec<Scratch<f32>> {
    let solved =
        blocks.iter().zip(&mut estimates).filter(|(_, estimate)| !estimate.rows.is_empty());
    let parts: Vec<_> = solved
        .map(|(block, Estimate { correction, rows })| {
            let (sources, inverse_diagonals) = rows.split_at_mut(layout.cut_row_count());
            Part {
                block,
                x: Shared::new(correction),
                sources: Shared::new(sources),
                inverse_diagonals,
            }
        })
        .collect();
    // A surface couples its rows along more axes than a line does, and repays further sweeps.
    let sweep_directly = || {
        for _ in 1..D {
            layout.each_cut_row(
                false,
                #[inline(always)]
                |row| parts.iter().for_each(|part| part.relax(row, None)),
            );
        }
    };
    sweep_directly();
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
                batch.iter().zip(outflows).for_each(|(part, whole)| part.relax(row, Some(whole)));
            },
        );
    }
    sweep_directly();
    estimates.into_iter().map(|estimate| estimate.correction).collect()
}
