//! Small-cell redistribution, before the contents become means again.
//!
//! Dividing a sliver's content by its volume would magnify the solver's residual, so a sliver keeps
//! its solved value and passes the difference to fuller neighbours of its phase.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use smallvec::SmallVec;
use stilla_tree::{Shared, Tree};

use super::heirs::{Heirs, heirs};
use super::saturation::pass_excess;
use crate::base::phase::{PerPhase, Phase};
use crate::operators::advection::snap;
use crate::operators::diffusion::{Coverage, CutRow, Equation, SLIVER, Stencil};
use crate::physics::fields::{Contents, Fields};
use crate::physics::transfer::Transfer;

/// In a thin film, slivers pass to fuller slivers, through at most so many.
const LONGEST_CHAIN: usize = 6;

/// How far a mass fraction may pass one, which is about what the solver's tolerance leaves.
const OVERSHOOT: f64 = 1e-5;

/// Rounds the fraction, and leaves each cut cell with contents that make a sound mean.
pub fn settle<const D: usize>(
    tree: &Tree<D>,
    transfer: &Transfer<D>,
    fields: &Fields<D>,
    fraction: &mut [f64],
    contents: &mut Contents,
) {
    if fields.roster.moves_mass() {
        tree.sweep(
            tree.groups_on(tree.depth()),
            [fraction],
            #[inline(always)]
            |_, [value]| *value = value.map(snap),
        );
        tree.fill_share(fraction);
    }
    pass_excess(tree, fields, &transfer.diffusion.balance, fraction, contents);
    let relieve = |contents: &mut Contents, shares| {
        relieve_cut_cells(tree, transfer, fields, fraction, contents, shares)
    };
    // The slivers first, since what they pass on may take a fuller cell out of its bounds.
    for _ in 0..LONGEST_CHAIN {
        if !tree.ranks().any(relieve(contents, f64::MIN..SLIVER)) {
            break;
        }
        contents.refresh(tree);
    }
    if fields.roster.moves_mass() {
        relieve(contents, SLIVER..f64::MAX);
    }
}

/// Also passes on what would take a mass fraction out of [0, 1], or a sliver's sum off one. Each
/// row that is filled to one of the `shares` goes by what it held before any did, so no order matters.
/// Says whether one passed to a sliver.
fn relieve_cut_cells<const D: usize>(
    tree: &Tree<D>,
    transfer: &Transfer<D>,
    fields: &Fields<D>,
    fraction: &[f64],
    contents: &mut Contents,
    shares: Range<f64>,
) -> bool {
    let (scalars, count) = (fields.list.len(), fields.roster.conserved());
    let (balance, inside) =
        (&transfer.diffusion.balance, fields.layout.far.as_ref().map(|far| &far.inside));
    let bounded = if fields.roster.moves_mass() { fields.roster.species } else { 0 };
    let filled = |cell: usize, phase: Phase| {
        phase.share(fraction[cell]) * inside.map_or(1.0, |inside| inside[cell])
    };
    let density = fields.roster.density;
    let has_fast_flow = density.is_some() || !transfer.law.stirring.is_empty();
    let conserved: SmallVec<[_; 8]> = (contents.iter_mut().zip(&fields.list))
        .map(|(PerPhase { liquid, gas }, scalar)| {
            (PerPhase { liquid: Shared::new(liquid), gas: Shared::new(gas) }, scalar.capacity)
        })
        .collect();
    // For each row: its contents, and then the means in its probe's cell.
    let mut before = tree.scratch_of(2 * count * fields.layout.cut_row_count());
    let shared = Shared::new(&mut before);
    fields.layout.each_cut_row(
        Coverage::InsideFarField,
        |CutRow { index: row, phase, stencil, .. }| {
            let deep = |index: usize| conserved[index].0[phase].get(stencil.probe);
            let held = density
                .map_or(filled(stencil.probe, phase) * tree.volume(stencil.probe), |index| {
                    deep(index) / fields.densities[phase]
                });
            for (index, (both, capacity)) in conserved.iter().enumerate() {
                shared.set(2 * row * count + index, both[phase].get(stencil.cell));
                shared.set((2 * row + 1) * count + index, deep(index) / (capacity[phase] * held));
            }
        },
    );
    let (before, is_chained) = (&before[..], AtomicBool::new(false));
    fields.layout.scatter_from_cut_rows(
        Coverage::InsideFarField,
        |CutRow { index: row, phase, place, is_far, stencil }| {
            let Stencil { cell, slot, volume: volume_before, .. } = *stencil;
            let (before, probed) = before[2 * row * count..][..2 * count].split_at(count);
            // A speck's content is sound as long as its volume stays.
            if !shares.contains(&filled(cell, phase))
                || stencil.is_speck && !fields.roster.moves_mass()
            {
                return;
            }
            let (volume, is_sliver) =
                (filled(cell, phase) * tree.volume(cell), filled(cell, phase) < SLIVER);
            // The field's range at the step's start, widened to the facet's value.
            let range = |index: usize, at_facet: f64| {
                let Equation { base, top, .. } = &transfer.equations[index];
                [base[phase].min(at_facet), top[phase].max(at_facet)]
            };
            // The volume that the cell's mass would have at the reference density.
            let held = density.map_or(volume, |index| before[index] / fields.densities[phase]);
            if stencil.is_speck && volume > 0.0 && held > 0.0 {
                // Shrinking magnifies how far it is from the facet's value, which its slabs took away.
                let at_facet =
                    |index: usize| balance.crossings[place * scalars + index].value[phase];
                let crosses = |&index: &usize| {
                    index >= bounded || fields.mixture.is_present(index, phase.other())
                };
                for index in (0..fields.roster.diffusing()).filter(crosses) {
                    let (both, capacity) = &conserved[index];
                    let [low, high] = range(index, at_facet(index)).map(|end| {
                        let value = |other| if other == index { end } else { at_facet(other) };
                        capacity[phase] * held * fields.stored(phase, index, value)
                    });
                    let passed = before[index] - before[index].max(low).min(high);
                    both[phase].add(cell, -passed);
                    both[phase.other()].add(cell, passed);
                }
                return;
            }
            let mut fuller: Option<Heirs> = None;
            // A sliver's mean nears the interface's value as it shrinks, or as slabs at that value fill it.
            let solved = |index: usize| {
                let mean = balance.means[index][row];
                let at_facet = if !is_far {
                    balance.crossings[place * scalars + index].value[phase]
                } else {
                    mean
                };
                let film = || balance.films[place * scalars + index][phase].value;
                // A fast flow through a sliver leaves it too little diffusion to stay bounded.
                let mean = if is_far {
                    mean
                } else if has_fast_flow {
                    mean.max(film().min(at_facet)).min(film().max(at_facet))
                } else {
                    // A large facet on a small cell overfills it, and so does a sub-grid layer.
                    let is_beyond = |deep: f64| (mean - at_facet) * (at_facet - deep) > 0.0;
                    // Its mean is also extrapolated from the cell's centre, which may take it out of range.
                    let [low, high] = range(index, at_facet);
                    if is_beyond(film()) && is_beyond(probed[index]) {
                        at_facet
                    } else {
                        mean.max(low).min(high)
                    }
                };
                let value = if volume_before > 0.0 {
                    at_facet
                        + (mean - at_facet) * (volume / volume_before).min(volume_before / volume)
                } else {
                    at_facet
                };
                if index < bounded { value.max(0.0) } else { value }
            };
            let to_whole = balance.without_carrier[phase]
                .map_or(1.0, |density| density / (0..bounded).map(solved).sum::<f64>());
            let held = if is_sliver && density.is_some() {
                transfer.medium.density[slot] * volume
            } else {
                held
            };
            for (index, (both, capacity)) in conserved.iter().enumerate() {
                let (contents, capacity) = (both[phase], capacity[phase] * held);
                let stored = || fields.stored(phase, index, solved);
                let mut kept = if is_sliver { capacity * stored() } else { before[index] };
                if index < bounded {
                    kept *= if is_sliver && to_whole.is_finite() { to_whole } else { 1.0 };
                    kept =
                        kept.min(capacity * fields.densities[phase] * (1.0 + OVERSHOOT)).max(0.0);
                }
                if kept == before[index] {
                    continue;
                }
                let fuller = fuller.get_or_insert_with(|| {
                    let above = |least: f64| {
                        heirs(tree, cell, |beside, _| {
                            if filled(beside, phase) >= least {
                                filled(beside, phase).powi(2) * tree.volume(beside)
                            } else {
                                0.0
                            }
                        })
                    };
                    Some(above(SLIVER))
                        .filter(|heirs| !heirs.is_empty())
                        .unwrap_or_else(|| above(filled(cell, phase)))
                });
                if let Some(&(heir, _)) = fuller.first() {
                    if filled(heir, phase) < SLIVER && tree.owns(cell) {
                        is_chained.store(true, Ordering::Relaxed);
                    }
                    let passed = before[index] - kept;
                    contents.set(cell, kept + (contents.get(cell) - before[index]));
                    fuller.iter().for_each(|&(heir, share)| contents.add(heir, share * passed));
                } else if volume == 0.0 {
                    // The last of a fragment has gone, so what it held is in the other phase now.
                    both[phase.other()].add(cell, contents.get(cell));
                    contents.set(cell, 0.0);
                } else if is_sliver && density.is_some_and(|density| before[density] <= 0.0) {
                    // It has given the other phase more mass than it had, and takes that back.
                    both[phase.other()].add(cell, before[index] - kept);
                    contents.add(cell, kept - before[index]);
                }
            }
        },
    );
    is_chained.into_inner()
}
