//! Passing on what a sub-grid layer has put into a cut cell beyond the facet's own value.
//!
//! A layer's flux does not depend on the cut cell's mean, so it overfills a cell that is thinner
//! than the layer. That part of the layer lies in the cells behind, and goes to them.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use smallvec::SmallVec;
use stilla_tree::{Shared, Tree};

use super::heirs::{Heirs, normalised};
use crate::base::phase::{PerPhase, Phase};
use crate::operators::diffusion::{Balance, Coverage, CutRow};
use crate::physics::fields::{Contents, Fields};

/// Of the rise across a layer: an excess that is not worth another round.
const SLACK: f64 = 1e-3;

/// Each round passes the excess across one face, and D of them reach an uncut cell.
pub(super) fn pass_excess<const D: usize>(
    tree: &Tree<D>,
    fields: &Fields<D>,
    balance: &Balance<D>,
    fraction: &[f64],
    contents: &mut Contents,
) {
    for _ in (0..=D).take_while(|_| balance.has_layers) {
        if !tree.ranks().any(pass_once(tree, fields, balance, fraction, contents)) {
            return;
        }
        contents.refresh(tree);
    }
}

/// Each row goes by what it held before any passed, so no order matters. Says whether one did.
fn pass_once<const D: usize>(
    tree: &Tree<D>,
    fields: &Fields<D>,
    balance: &Balance<D>,
    fraction: &[f64],
    contents: &mut Contents,
) -> bool {
    let (layout, roster, count) = (&fields.layout, fields.roster, fields.roster.diffusing());
    let mut excesses = tree.scratch_of(count * layout.cut_row_count());
    let (shared, held) = (Shared::new(&mut excesses), &*contents);
    layout.each_cut_row(Coverage::WholeBox, |CutRow { index, phase, place, stencil, .. }| {
        let (cell, first) = (stencil.cell, place * roster.count());
        // As a content per unit of the field's value.
        let room = |field: usize, cell: usize| {
            let volume = match roster.density {
                Some(density) => held[density][phase][cell] / fields.densities[phase],
                None => phase.share(fraction[cell]) * tree.volume(cell),
            };
            fields.list[field].capacity[phase] * volume
        };
        let is_thin = |field: usize| balance.subgrid[first + field][phase].share > 0.0;
        let deeper = if (0..count).any(is_thin) {
            deeper(tree, fraction, phase, cell)
        } else {
            Heirs::new()
        };
        let above = |field: usize, value: f64| held[field][phase][cell] - room(field, cell) * value;
        // What the cell holds beyond its heirs' mean. Passing a share of that only mixes them.
        let layer = |field: usize| {
            let part = |&(heir, share): &(usize, f64)| {
                share * held[field][phase][heir] / room(field, heir)
            };
            above(field, deeper.iter().map(part).sum())
        };
        let share_over = |field: usize| {
            if deeper.is_empty() || !is_thin(field) {
                return 0.0;
            }
            let at_facet = |field: usize| balance.crossings[first + field].value[phase];
            let share = above(field, fields.stored(phase, field, at_facet)) / layer(field);
            if share > SLACK && share <= 1.0 { share } else { 0.0 }
        };
        // Fractions that sum to one must all pass the same share.
        let together: Range<usize> =
            0..balance.without_carrier[phase].map_or(0, |_| roster.species);
        let common = together.clone().map(share_over).fold(0.0, f64::max);
        for field in 0..count {
            let share = if together.contains(&field) { common } else { share_over(field) };
            shared.set(index * count + field, if share > 0.0 { share * layer(field) } else { 0.0 });
        }
    });
    let all: SmallVec<[_; 8]> = (contents.iter_mut())
        .map(|PerPhase { liquid, gas }| PerPhase {
            liquid: Shared::new(liquid),
            gas: Shared::new(gas),
        })
        .collect();
    let has_passed = AtomicBool::new(false);
    layout.scatter_from_cut_rows(Coverage::WholeBox, |CutRow { index, phase, stencil, .. }| {
        let (cell, excesses) = (stencil.cell, &excesses[index * count..][..count]);
        if excesses.iter().all(|&excess| excess == 0.0) {
            return;
        }
        has_passed.fetch_or(tree.owns(cell), Ordering::Relaxed);
        for (heir, share) in deeper(tree, fraction, phase, cell) {
            for (field, excess) in all.iter().zip(excesses) {
                field[phase].add(cell, -share * excess);
                field[phase].add(heir, share * excess);
            }
        }
    });
    has_passed.into_inner()
}

/// The cells across the faces, by the square of how much more of a phase they hold, which follows
/// the normal.
fn deeper<const D: usize>(tree: &Tree<D>, fraction: &[f64], phase: Phase, cell: usize) -> Heirs {
    let across = (0..D).flat_map(|axis| [false, true].map(|upper| tree.step(cell, axis, upper)));
    let gain = |beside: usize| phase.share(fraction[beside]) - phase.share(fraction[cell]);
    let fuller = across.filter(|&beside| tree.is_leaf(beside) && gain(beside) > 0.0);
    normalised(fuller.map(|beside| (beside, gain(beside).powi(2))))
}
