//! From contents back to means.
//!
//! Dividing a sliver's content by its volume would magnify the solver's residual, so a sliver keeps
//! its solved value and passes the difference to fuller neighbours of its phase.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use smallvec::SmallVec;
use stilla_tree::{Lanes, Shared, Tree};

use super::shift::{Heirs, heirs};
use super::transport::{per_mass, weigh};
use super::{Scalar, Scalars, share};
use crate::base::phase::{PerPhase, Phase};
use crate::operators::advection::snap;
use crate::operators::diffusion::{CutRow, SLIVER, Stencil};

/// In a thin film, slivers pass to fuller slivers, through at most so many.
const LONGEST_CHAIN: usize = 6;

impl<const D: usize> Scalars<D> {
    pub(super) fn settle(&mut self, tree: &Tree<D>, fraction: &mut [f64], time: f64) {
        if self.law.moves_mass {
            tree.sweep(
                tree.groups_on(tree.depth()),
                [fraction],
                #[inline(always)]
                |_, [value]| *value = value.map(snap),
            );
            tree.fill_share(fraction);
        }
        // The slivers first, since what they pass on may take a fuller cell out of its bounds.
        for _ in 0..LONGEST_CHAIN {
            if !tree.ranks().any(self.relieve_cut_cells(tree, fraction, f64::MIN..SLIVER)) {
                break;
            }
            self.refresh_values(tree);
        }
        if self.law.moves_mass {
            self.relieve_cut_cells(tree, fraction, SLIVER..f64::MAX);
        }
        let (count, fraction, ambient) = (self.conserved().len(), &*fraction, self.layout.ambient);
        let inside = self.layout.far.as_ref().map(|far| &far.inside[..]);
        let density = self.density_index();
        for scalar in &mut self.list[..count] {
            for phase in Phase::BOTH {
                let capacity = scalar.capacity[phase];
                tree.sweep(
                    tree.groups(),
                    [&mut scalar.values[phase]],
                    #[inline(always)]
                    move |group, [value]| {
                        let volume = tree.volumes(group) * share(phase, fraction, group);
                        let volume =
                            inside.map_or(volume, |inside| volume * Lanes::load(inside, group));
                        *value = volume.mask(*value / (volume * capacity));
                    },
                );
            }
        }
        Phase::BOTH.into_iter().for_each(|phase| weigh(&mut self.list, density, phase, per_mass));
        for (index, scalar) in self.list[..count].iter_mut().enumerate() {
            for cell in inside
                .into_iter()
                .flat_map(|inside| tree.leaves().filter(|&cell| inside[cell] == 0.0))
            {
                scalar.values[ambient][cell] =
                    self.conditions.initial(index, ambient, tree.centre(cell), time);
            }
        }
    }

    /// Also passes on what would take a mass fraction out of [0, 1], or a sliver's sum off one. Each
    /// row that is filled to one of the `shares` goes by what it held before any did, so no order matters.
    /// Says whether one passed to a sliver.
    fn relieve_cut_cells(&mut self, tree: &Tree<D>, fraction: &[f64], shares: Range<f64>) -> bool {
        let (scalars, count) = (self.list.len(), self.conserved().len());
        let (balance, inside) =
            (&self.diffusion.balance, self.layout.far.as_ref().map(|far| &far.inside));
        let bounded = if self.law.moves_mass { self.law.species.len() } else { 0 };
        let filled = |cell: usize, phase: Phase| {
            phase.share(fraction[cell]) * inside.map_or(1.0, |inside| inside[cell])
        };
        let is_flushed = self.law.expands || !self.law.stirring.is_empty();
        let density = self.density_index();
        let conserved: SmallVec<[_; 8]> = self.list[..count]
            .iter_mut()
            .map(|Scalar { values: PerPhase { liquid, gas }, capacity, .. }| {
                (PerPhase { liquid: Shared::new(liquid), gas: Shared::new(gas) }, *capacity)
            })
            .collect();
        let mut before = tree.scratch_of(count * self.layout.cut_row_count());
        let shared = Shared::new(&mut before);
        self.layout.each_cut_row(false, |CutRow { index: row, phase, stencil, .. }| {
            (0..count).for_each(|index| {
                shared.set(row * count + index, conserved[index].0[phase].get(stencil.cell))
            });
        });
        let (before, is_chained) = (&before[..], AtomicBool::new(false));
        self.layout.scatter_from_cut_rows(
            false,
            |CutRow { index: row, phase, place, is_far, stencil }| {
                let (Stencil { cell, slot, volume: volume_before, .. }, before) =
                    (*stencil, &before[row * count..][..count]);
                if !shares.contains(&filled(cell, phase)) {
                    return;
                }
                let (volume, is_sliver) =
                    (filled(cell, phase) * tree.volume(cell), filled(cell, phase) < SLIVER);
                let mut fuller: Option<Heirs> = None;
                // A sliver's mean nears the interface's value as it shrinks, or as slabs at that value fill it.
                let solved = |index: usize| {
                    let mean = balance.means[index][row];
                    let at_facet = if !is_far {
                        balance.crossings[place * scalars + index].value[phase]
                    } else {
                        mean
                    };
                    // A fast flow through a sliver leaves it too little diffusion to stay bounded.
                    let mean = if !is_far && is_flushed {
                        let film = balance.films[place * scalars + index][phase].value;
                        mean.max(film.min(at_facet)).min(film.max(at_facet))
                    } else {
                        mean
                    };
                    let value = if volume_before > 0.0 {
                        at_facet
                            + (mean - at_facet)
                                * (volume / volume_before).min(volume_before / volume)
                    } else {
                        at_facet
                    };
                    if index < bounded { value.max(0.0) } else { value }
                };
                let to_whole = balance.without_carrier[phase]
                    .map_or(1.0, |density| density / (0..bounded).map(solved).sum::<f64>());
                // The volume that the cell's mass would have at the reference density.
                let held = match density {
                    Some(_) if is_sliver => self.medium.density[slot] * volume,
                    Some(index) => before[index] / self.law.densities[phase],
                    None => volume,
                };
                for (index, (both, capacity)) in conserved.iter().enumerate() {
                    let (contents, capacity) = (both[phase], capacity[phase] * held);
                    let mut kept = if is_sliver { capacity * solved(index) } else { before[index] };
                    if index < bounded {
                        kept *= if is_sliver && to_whole.is_finite() { to_whole } else { 1.0 };
                        kept =
                            kept.min(capacity * self.law.densities[phase] * (1.0 + 1e-5)).max(0.0);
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
                    }
                }
            },
        );
        is_chained.into_inner()
    }
}
