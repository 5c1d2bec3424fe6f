//! Moving the interface by exactly the mass transferred.
//!
//! On the frozen interface each phase flowed through the facets at its interfacial value. The slab
//! that a facet sweeps, at those values, makes that the true transfer.

use smallvec::SmallVec;
use stilla_tree::{Tree, offsets};

use super::{Ledger, Scalars};
use crate::advection::snap;
use crate::diffusion::Role;
use crate::flow::Fluids;
use crate::phase::{PerPhase, Phase};
use crate::setup::Setup;

/// What a step has gathered, to be applied if it is kept.
#[derive(Clone, Debug, Default)]
pub(super) struct Shift {
    /// The liquid volume that each facet sweeps.
    pub volumes: Vec<f64>,
    /// What the slabs bring to each phase, by facet, then scalar.
    pub contents: Vec<PerPhase<f64>>,
    /// For each scalar.
    pub ledgers: Vec<Ledger>,
    /// Where the shape is given: each cell that changes, the facet that serves it, and its fraction.
    pub aims: Option<Vec<(usize, usize, f64)>>,
    mass_lost: f64,
    /// Through the facets, as a volume of the body.
    transferred: f64,
}

impl Shift {
    pub fn start(&mut self, scalars: usize, facets: usize) {
        crate::linear::reset(&mut self.volumes, facets);
        crate::linear::reset(&mut self.contents, facets * scalars);
        crate::linear::reset(&mut self.ledgers, scalars);
        (self.mass_lost, self.transferred, self.aims) = (0.0, 0.0, None);
    }

    /// Facets much smaller than the mean move little volume, however fast they are.
    pub fn farthest(&self, areas: &[f64]) -> f64 {
        let least = 0.1 * areas.iter().sum::<f64>() / areas.len() as f64;
        self.volumes
            .iter()
            .zip(areas)
            .map(|(volume, area)| volume.abs() / area.max(least))
            .fold(0.0, f64::max)
    }
}

/// Neighbours and their shares of something that is passed on.
pub(super) type Heirs = SmallVec<[(usize, f64); 27]>;

/// The cells about `cell` with a weight above zero, normalised. Mirror images do not count.
pub(super) fn heirs<const D: usize>(
    tree: &Tree<D>,
    cell: usize,
    weight: impl Fn(usize, [i32; D]) -> f64,
) -> Heirs {
    let about = tree.cells_about(cell).into_iter().zip(offsets::<D>(-1, 1));
    let alike = about.filter(|&(beside, _)| tree.level(beside) == tree.level(cell));
    let weighed = alike.map(|(beside, offset)| (beside, weight(beside, offset)));
    let mut heirs: Heirs =
        weighed.filter(|&(beside, weight)| beside != cell && weight > 0.0).collect();
    let total: f64 = heirs.iter().map(|heir| heir.1).sum();
    heirs.iter_mut().for_each(|heir| heir.1 /= total);
    heirs
}

impl<const D: usize> Scalars<D> {
    /// What a scalar's content in each phase gains, per volume of liquid that a facet sweeps.
    #[inline]
    pub(super) fn slab(&self, facet: usize, index: usize) -> PerPhase<f64> {
        let (capacity, densities) = (self.list[index].capacity, self.law.relative_densities(facet));
        let value = self.crossings(facet)[index].value;
        PerPhase::from_fn(|phase| {
            phase.outward() * capacity[phase] * densities[phase] * value[phase]
        })
    }

    /// Adds what crossed the facets and the boundaries in a stage that counts for `duration`.
    pub(super) fn book_stage(&mut self, setup: &Setup, duration: f64) {
        let (mut shift, balance) = (std::mem::take(&mut self.shift), &self.diffusion.balance);
        let (count, body) = (self.list.len(), self.layout.ambient.other());
        for (index, ledger) in shift.ledgers.iter_mut().enumerate() {
            ledger.lost += duration * balance.leaving[index];
            ledger.made += duration * balance.made[index];
        }
        shift.mass_lost += duration
            * Phase::BOTH
                .map(|phase| self.law.densities[phase] * balance.volume_leaving[phase])
                .iter()
                .sum::<f64>();
        let heat = self.list.iter().position(|scalar| scalar.role == Role::Heat);
        for (facet, state) in self.law.states.iter().enumerate() {
            let Some(state) = state else { continue };
            let exposure = duration * self.record.areas[facet];
            let swept = exposure * self.law.interface_speed(facet, self.crossings(facet));
            let density = self.law.densities[body] * self.law.relative_densities(facet)[body];
            shift.volumes[facet] += swept;
            shift.transferred += exposure * state.mass_flux / density;
            for (index, content) in shift.contents[facet * count..][..count].iter_mut().enumerate()
            {
                let slab = self.slab(facet, index);
                Phase::BOTH.into_iter().for_each(|phase| content[phase] += swept * slab[phase]);
            }
            if let Some(heat) = heat {
                let latent =
                    self.law.mixture.latent_flux(self.law.locals.get(facet), &state.partial_fluxes);
                let sensible = (setup.fluids.liquid.heat_capacity - setup.fluids.gas.heat_capacity)
                    * state.temperature;
                shift.ledgers[heat].made -= exposure * (latent + state.mass_flux * sensible);
            }
        }
        self.shift = shift;
    }

    /// Gives a cell a volume of liquid in place of gas, with what a facet's slab holds.
    pub(super) fn add_slab(
        &mut self,
        (tree, fraction): (&Tree<D>, &mut [f64]),
        facet: usize,
        cell: usize,
        volume: f64,
    ) {
        fraction[cell] += volume / tree.volume(cell);
        for index in 0..self.conserved().len() {
            let (slab, contents) = (self.slab(facet, index), &mut self.list[index].values);
            Phase::BOTH.into_iter().for_each(|phase| contents[phase][cell] += volume * slab[phase]);
        }
    }

    /// The share of the body that the shift is to take away.
    pub(super) fn share_lost(&self, fluids: Fluids<D>) -> f64 {
        let body = self.layout.ambient.other();
        let lost = -body.outward() * self.shift.volumes.iter().sum::<f64>();
        if lost > 0.0 { lost / self.volume(fluids.tree, fluids.fraction, body) } else { 0.0 }
    }

    pub(super) fn close_books(&mut self) {
        for (scalar, step) in self.list.iter_mut().zip(&self.shift.ledgers) {
            scalar.ledger.lost += step.lost;
            scalar.ledger.made += step.made;
        }
        self.mass.lost += self.shift.mass_lost;
        let body = self.layout.ambient.other();
        self.transferred_volume -= body.outward() * self.shift.transferred;
    }

    /// The scalars' values must be contents.
    pub(super) fn move_interface(&mut self, tree: &Tree<D>, fraction: &mut [f64]) {
        if !self.law.moves_mass || self.law.is_holding {
            return;
        }
        let (count, conserved) = (self.list.len(), self.conserved().len());
        let mut pending: Vec<usize> = (0..self.layout.facet_count())
            .map(|facet| self.layout.stencil(Phase::Liquid, facet).cell)
            .collect();
        let cut_cells = pending.clone();
        for (facet, &cell) in cut_cells.iter().enumerate() {
            fraction[cell] += self.shift.volumes[facet] / tree.volume(cell);
            for (scalar, content) in
                self.list[..conserved].iter_mut().zip(&self.shift.contents[facet * count..])
            {
                Phase::BOTH
                    .into_iter()
                    .for_each(|phase| scalar.values[phase][cell] += content[phase]);
            }
        }
        if let Some(aims) = self.shift.aims.take() {
            return self.reach_aims((tree, fraction), &cut_cells, &aims);
        }
        for (facet, &cell) in cut_cells.iter().enumerate() {
            self.enter_neighbours(tree, fraction, facet, cell);
        }
        // In rounds, whose heirs are all chosen first, so that the order of the cells cannot matter.
        while !pending.is_empty() {
            pending.sort_unstable();
            pending.dedup();
            pending.retain(|&cell| !(0.0..=1.0).contains(&fraction[cell]));
            let passing: Vec<_> = pending
                .drain(..)
                .map(|cell| (cell, overflow_heirs(tree, fraction, cell, &cut_cells)))
                .collect();
            for (cell, heirs) in passing.iter().filter(|(_, heirs)| !heirs.is_empty()) {
                self.overflow(tree, fraction, *cell, heirs);
                pending.extend(heirs.iter().map(|heir| heir.0));
            }
        }
    }

    /// Each facet hands its uncut neighbours their share of what it has swept.
    fn reach_aims(
        &mut self,
        (tree, fraction): (&Tree<D>, &mut [f64]),
        cut_cells: &[usize],
        aims: &[(usize, usize, f64)],
    ) {
        for &(cell, facet, target) in aims.iter().filter(|aim| aim.0 != cut_cells[aim.1]) {
            let passed = (target - fraction[cell]) * tree.volume(cell);
            self.add_slab((tree, fraction), facet, cut_cells[facet], -passed);
            self.add_slab((tree, fraction), facet, cell, passed);
        }
        // They are there already, but for round-off.
        aims.iter().for_each(|&(cell, _, target)| fraction[cell] = target);
    }

    /// An oblique interface reaches the next cells before it has left this one. If they had to wait
    /// for its overflow, it would turn into a staircase.
    fn enter_neighbours(
        &mut self,
        tree: &Tree<D>,
        fraction: &mut [f64],
        facet: usize,
        cell: usize,
    ) {
        let swept = self.shift.volumes[facet];
        let shrinking = if swept > 0.0 { Phase::Gas } else { Phase::Liquid };
        for (axis, upper) in (0..D).flat_map(|axis| [(axis, false), (axis, true)]) {
            let (beside, passed) =
                (tree.step(cell, axis, upper), swept * self.layout.overhang(facet, axis, upper));
            if passed == 0.0 || Phase::dominant(fraction[beside]) != shrinking {
                continue;
            }
            self.add_slab((tree, fraction), facet, cell, -passed);
            self.add_slab((tree, fraction), facet, beside, passed);
        }
    }

    /// Passes on the part of the growing phase that a cell cannot hold, and all that is left of the other.
    fn overflow(&mut self, tree: &Tree<D>, fraction: &mut [f64], cell: usize, heirs: &Heirs) {
        let (growing, conserved) = (Phase::dominant(fraction[cell]), self.conserved().len());
        let held = growing.share(fraction[cell]);
        if held <= 1.0 {
            return;
        }
        let excess = growing.outward() * (held - 1.0) * tree.volume(cell);
        fraction[cell] = growing.share(1.0);
        heirs
            .iter()
            .for_each(|&(heir, share)| fraction[heir] += share * excess / tree.volume(heir));
        for scalar in &mut self.list[..conserved] {
            for (phase, passed) in [(growing, 1.0 - held.recip()), (growing.other(), 1.0)] {
                let contents = &mut scalar.values[phase];
                let passed = passed * contents[cell];
                contents[cell] -= passed;
                heirs.iter().for_each(|&(heir, share)| contents[heir] += share * passed);
            }
        }
    }
}

/// The cells that the interface moves into: across the faces, in proportion to the square of the
/// shrinking phase's gradient; else any neighbour; else, when a fragment vanishes, the fullest cut cell.
fn overflow_heirs<const D: usize>(
    tree: &Tree<D>,
    fraction: &[f64],
    cell: usize,
    cut_cells: &[usize],
) -> Heirs {
    let shrinking = Phase::dominant(fraction[cell]).other();
    let room = |beside: usize| shrinking.share(snap(fraction[beside]));
    let across_faces = heirs(tree, cell, |beside, offset| {
        room(beside).powi(2) * f64::from(offset.iter().map(|step| step.abs()).sum::<i32>() == 1)
    });
    let fullest = || {
        cut_cells
            .iter()
            .filter(|&&other| room(other) > 0.0)
            .max_by(|&&a, &&b| room(a).total_cmp(&room(b)))
    };
    Some(across_faces)
        .filter(|heirs| !heirs.is_empty())
        .or_else(|| {
            Some(heirs(tree, cell, |beside, _| room(beside))).filter(|heirs| !heirs.is_empty())
        })
        .unwrap_or_else(|| fullest().map(|&other| (other, 1.0)).into_iter().collect())
}
