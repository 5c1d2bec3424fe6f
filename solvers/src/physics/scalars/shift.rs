//! Moving the interface by exactly the mass transferred.
//!
//! On the frozen interface each phase flowed through the facets at its interfacial value. The slab
//! that a facet sweeps, at those values, makes that the true transfer.

use smallvec::SmallVec;
use stilla_tree::{Total, Tree, offsets};

use super::{Ledger, Scalars};
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::Setup;
use crate::geometry::fluids::Fluids;
use crate::operators::diffusion::Role;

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
        crate::base::linear::reset(&mut self.volumes, facets);
        crate::base::linear::reset(&mut self.contents, facets * scalars);
        crate::base::linear::reset(&mut self.ledgers, scalars);
        (self.mass_lost, self.transferred, self.aims) = (0.0, 0.0, None);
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

    /// The farthest that a facet is to move. Those much smaller than the mean move little volume,
    /// however fast they are.
    pub(super) fn farthest_shift(&self, tree: &Tree<D>) -> f64 {
        if !self.law.moves_mass {
            return 0.0;
        }
        let (own, areas) = (self.layout.own.clone(), &self.record.areas);
        let sums =
            [areas[own.clone()].iter().copied().collect(), Total::from_iter([own.len() as f64])];
        let [area, count] = tree.ranks().totals(sums);
        let distance =
            |facet: usize| self.shift.volumes[facet].abs() / areas[facet].max(0.1 * area / count);
        tree.ranks().max(own.map(distance).fold(0.0, f64::max))
    }

    /// Adds what crossed the facets and the boundaries in a stage that counts for `duration`.
    pub(super) fn book_stage(&mut self, (setup, tree): (&Setup, &Tree<D>), duration: f64) {
        let (mut shift, balance) = (std::mem::take(&mut self.shift), &self.diffusion.balance);
        let (count, body) = (self.list.len(), self.layout.ambient.other());
        let heat = self.list.iter().position(|scalar| scalar.role == Role::Heat);
        let [mut transferred, mut cooling] = [Total::default(); 2];
        for (facet, state) in
            self.law.states.iter().enumerate().take(self.layout.own.end).skip(self.layout.own.start)
        {
            let Some(state) = state else { continue };
            let exposure = duration * self.record.areas[facet];
            let swept = exposure * self.law.interface_speed(facet, self.crossings(facet));
            let density = self.law.densities[body] * self.law.relative_densities(facet)[body];
            shift.volumes[facet] += swept;
            transferred += exposure * state.mass_flux / density;
            for (index, content) in shift.contents[facet * count..][..count].iter_mut().enumerate()
            {
                let slab = self.slab(facet, index);
                Phase::BOTH.into_iter().for_each(|phase| content[phase] += swept * slab[phase]);
            }
            if heat.is_some() {
                let latent =
                    self.law.mixture.latent_flux(self.law.locals.get(facet), &state.partial_fluxes);
                let sensible = (setup.fluids.liquid.heat_capacity - setup.fluids.gas.heat_capacity)
                    * state.temperature;
                cooling += exposure * (latent + state.mass_flux * sensible);
            }
        }
        let mut leaving = balance.leaving.clone();
        tree.ranks().complete(&mut leaving);
        for (index, ledger) in shift.ledgers.iter_mut().enumerate() {
            ledger.lost += duration * leaving[index].value();
            ledger.made += duration * balance.made[index];
        }
        let PerPhase { liquid, gas } = balance.volume_leaving;
        let [liquid, gas, transferred, cooling] =
            tree.ranks().totals([liquid, gas, transferred, cooling]);
        shift.mass_lost +=
            duration * (self.law.densities.liquid * liquid + self.law.densities.gas * gas);
        shift.transferred += transferred;
        heat.into_iter().for_each(|heat| shift.ledgers[heat].made -= cooling);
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
        let swept = self.shift.volumes.get(self.layout.own.clone()).unwrap_or_default();
        let lost = -body.outward() * fluids.tree.ranks().sum(swept.iter().copied());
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
        self.layout.facet_border.refresh([&mut self.shift.volumes[..]], 1);
        self.layout.facet_border.refresh_items(&mut self.shift.contents, count);
        let cut_cells: Vec<usize> = (0..self.layout.facet_count())
            .map(|facet| self.layout.stencil(Phase::Liquid, facet).cell)
            .collect();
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
        self.overflow(tree, fraction, &cut_cells[self.layout.own.clone()]);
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
}
