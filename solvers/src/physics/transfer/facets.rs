//! The state of the interface as the last exchange left it, for all who read it.

use std::ops::Range;

use stilla_tree::{Total, Tree, share_range};

use super::law::{Law, Regime};
use super::record::Record;
use crate::base::error::StepError;
use crate::base::phase::{PerPhase, Phase};
use crate::base::property::Property;
use crate::base::setup::Setup;
use crate::base::vector::space_time;
use crate::geometry::cuts::Cut;
use crate::geometry::fluids::Fluids;
use crate::operators::diffusion::Crossing;
use crate::physics::fields::{Fields, LEAST_SHARE, NO_RANGE, evaluate, widen};

/// In cells: the finite difference that gives the tension's derivative into the liquid.
const PROBE_DEPTH: f64 = 1e-3;

/// Methods that take a `facet` count the recorded facets. Those that take the `fluids` give a value
/// for each cut cell of today, from the recorded facet nearest to it.
#[derive(Clone, Copy)]
pub struct Facets<'a, const D: usize> {
    pub record: &'a Record<D>,
    pub law: &'a Law,
    pub fields: &'a Fields<D>,
    /// By facet, then field.
    pub all_crossings: &'a [Crossing],
}

/// The Stefan flow at one facet. Speeds and fluxes are out of the liquid.
#[derive(Clone, Copy, Debug, Default)]
pub struct Blowing {
    pub mass_flux: f64,
    pub interface_speed: f64,
    pub densities: PerPhase<f64>,
    pub potential: f64,
    /// Of each phase's clock.
    pub speed_up: PerPhase<f64>,
}

impl Blowing {
    /// Of a phase, along the normal.
    pub fn speed(&self, phase: Phase) -> f64 {
        self.interface_speed + self.speed_up[phase] * self.mass_flux / self.densities[phase]
    }
}

/// One field over some facets.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(super) struct Survey {
    pub ranges: PerPhase<[f64; 2]>,
    /// The mean of the liquid's value over the gas's.
    pub partition: Total,
}

impl Survey {
    fn joined(self, other: Self) -> Self {
        let both = |phase: Phase| {
            let (first, second) = (self.ranges[phase], other.ranges[phase]);
            [first[0].min(second[0]), first[1].max(second[1])]
        };
        Self { ranges: PerPhase::from_fn(both), partition: self.partition + other.partition }
    }
}

impl<'a, const D: usize> Facets<'a, D> {
    /// Every field's crossing at a facet.
    #[inline]
    pub fn crossings(&self, facet: usize) -> &'a [Crossing] {
        let count = self.fields.list.len();
        &self.all_crossings[facet * count..][..count]
    }

    /// By mass transfer, out of the liquid.
    pub fn interface_speed(&self, facet: usize) -> f64 {
        self.law.interface_speed(facet, self.crossings(facet))
    }

    /// Of a species, from liquid to gas, per area.
    pub fn partial_flux(&self, species: usize, facet: usize) -> f64 {
        self.law.partial_flux(species, facet, self.crossings(facet))
    }

    /// What a conserved field's content in the surrounding phase gains through a facet, per area.
    pub fn ambient_inflow(&self, index: usize, facet: usize) -> f64 {
        let (ambient, crossing) = (self.fields.layout.ambient, &self.crossings(facet)[index]);
        let carried =
            self.fields.list[index].capacity[ambient] * self.stored(facet, index, ambient);
        let is_heat = Some(index) == self.law.roster.heat;
        crossing.inflow[ambient]
            + if is_heat { self.diffusing_enthalpy(facet, ambient) } else { 0.0 }
            + carried * self.mass_into_ambient(facet)
                / self.law.densities[ambient].max(f64::MIN_POSITIVE)
    }

    /// What the species that diffuse into a phase carry, per area and true time.
    pub(super) fn diffusing_enthalpy(&self, facet: usize, phase: Phase) -> f64 {
        let Some(tangents) = self.law.enthalpies.get(facet) else { return 0.0 };
        let (crossings, heat) = (self.crossings(facet), self.law.roster.species);
        let part = |index: usize| {
            tangents[phase].weight(index, self.temperature(facet)) * crossings[index].inflow[phase]
        };
        self.fields.list[heat].capacity[phase] * (0..heat).map(part).sum::<f64>()
            / self.law.clock.speed_up[phase]
    }

    pub(super) fn mass_into_ambient(&self, facet: usize) -> f64 {
        -self.fields.layout.ambient.outward() * self.law.mass_flux(facet)
    }

    pub fn temperature(&self, facet: usize) -> f64 {
        self.law.temperature_at(self.crossings(facet))
    }

    /// What a field's content in each phase gains, per volume of liquid that a facet sweeps.
    #[inline]
    pub fn slab(&self, facet: usize, index: usize) -> PerPhase<f64> {
        let (capacity, densities) =
            (self.fields.list[index].capacity, self.law.relative_densities(facet));
        PerPhase::from_fn(|phase| {
            phase.outward() * capacity[phase] * densities[phase] * self.stored(facet, index, phase)
        })
    }

    /// What a field's content is made of at a facet: for heat, the enthalpy. Only within an exchange.
    #[inline]
    pub(super) fn stored(&self, facet: usize, index: usize, phase: Phase) -> f64 {
        let value = |index: usize| self.crossings(facet)[index].value[phase];
        match self.law.enthalpies.get(facet).filter(|_| Some(index) == self.law.roster.heat) {
            Some(tangents) => tangents[phase].at(value),
            None => value(index),
        }
    }

    /// Over the facets of all ranks.
    pub fn integral(&self, tree: &Tree<D>, value: impl Fn(usize) -> f64) -> f64 {
        let facets = self.record.on_stretch(tree);
        tree.ranks().sum(facets.map(|facet| self.record.areas[facet] * value(facet)))
    }

    /// Of one field, over the facets of all ranks, which have this `area`.
    pub(super) fn survey(&self, tree: &Tree<D>, index: usize, area: f64) -> Survey {
        let (own, roster) = (self.fields.layout.own.clone(), self.fields.roster);
        let other = if Some(index) == roster.potential { self.law.potential_ratio } else { 1.0 };
        let gather = |part: Range<usize>| {
            let (mut ranges, mut partition) = (PerPhase::from_fn(|_| NO_RANGE), Total::default());
            for facet in own.start + part.start..own.start + part.end {
                let crossings = self.crossings(facet);
                // A trace that is its own probe has no sound value, and nor has its facet.
                let is_unsound = |phase| {
                    let stencil = self.fields.layout.stencil(phase, facet);
                    stencil.probe == stencil.cell && stencil.share < LEAST_SHARE
                };
                let is_sound = !Phase::BOTH.into_iter().any(is_unsound);
                for phase in Phase::BOTH.into_iter().filter(|_| is_sound) {
                    widen(&mut ranges[phase], crossings[index].value[phase]);
                }
                let own =
                    (index < roster.species).then(|| self.law.partition(index, facet, crossings));
                partition += self.record.areas[facet] / area * own.flatten().unwrap_or(other);
            }
            Survey { ranges, partition }
        };
        tree.ranks().merge(share_range(own.len(), gather, Survey::joined), Survey::joined)
    }

    /// The Stefan flow on each cut cell's facet. Empty if there is none.
    pub fn blowing(&self, fluids: Fluids<D>) -> Vec<Blowing> {
        let potential = self.law.roster.potential.filter(|_| self.law.regime == Regime::Free);
        let Some(potential) = potential else { return Vec::new() };
        let at = |facet: usize| Blowing {
            mass_flux: self.law.mass_flux(facet),
            interface_speed: self.interface_speed(facet),
            densities: self.law.locals.get(facet).map_or(self.law.densities, |own| own.densities),
            potential: self.crossings(facet)[potential].value.gas,
            speed_up: self.law.clock.speed_up,
        };
        let (densities, speed_up) = (self.law.densities, self.law.clock.speed_up);
        let none = Blowing { densities, speed_up, ..Blowing::default() };
        let nearest = self.record.nearest(fluids.tree, fluids.cuts);
        nearest.into_iter().map(|facet| facet.map_or(none, at)).collect()
    }

    /// For each cut cell, the speed at which mass transfer takes the liquid's surface back.
    pub fn recessions(&self, fluids: Fluids<D>) -> Vec<f64> {
        let law = &self.law;
        let speed = |facet: usize| {
            law.mass_flux(facet) / (law.densities.liquid * law.relative_densities(facet).liquid)
        };
        let nearest = self.record.nearest(fluids.tree, fluids.cuts).into_iter();
        nearest
            .map(|facet| facet.filter(|_| law.regime == Regime::Free).map_or(0.0, speed))
            .collect()
    }

    /// For each cut cell, how steeply the surface tension would rise along the normal into the
    /// liquid: through the composition, and through the temperature. A flow that renews the
    /// surface feeds back on the tension in proportion.
    pub fn tension_gradients(
        &self,
        tension: &Property,
        fluids: Fluids<D>,
        time: f64,
    ) -> Vec<[f64; 2]> {
        let (tree, species) = (fluids.tree, self.law.species.len());
        let depth = PROBE_DEPTH * tree.extent().cell_size(tree.depth());
        let gradients = |(cut, facet): (&Cut<D>, Option<usize>)| {
            let (facet, at) = (facet?, space_time(tree.centre(cut.cell), time));
            let with = |is_moved: &dyn Fn(usize) -> bool| {
                let value = |index: usize| {
                    let rise =
                        depth * self.record.gradients[facet * self.fields.list.len() + index];
                    self.crossings(facet)[index].value.liquid
                        + if is_moved(index) { rise } else { 0.0 }
                };
                tension.at(&self.fields.state(Phase::Liquid, at, value)).ok()
            };
            let deeper = [with(&|index| index < species)?, with(&|index| index == species)?];
            with(&|_| false).map(|own| deeper.map(|deeper| (deeper - own) / depth))
        };
        let nearest = self.record.nearest(tree, fluids.cuts);
        fluids
            .cuts
            .list
            .iter()
            .zip(nearest)
            .map(|facet| gradients(facet).unwrap_or_default())
            .collect()
    }

    /// By cut cell, then species: how fast it rises into the liquid. Only for a varying tension.
    pub fn species_gradients(&self, fluids: Fluids<D>) -> Vec<f64> {
        let (count, species) = (self.fields.list.len(), self.law.species.len());
        let of_facet = |facet: Option<usize>| {
            (0..species).map(move |index| {
                facet.map_or(0.0, |facet| self.record.gradients[facet * count + index])
            })
        };
        self.record.nearest(fluids.tree, fluids.cuts).into_iter().flat_map(of_facet).collect()
    }

    /// The sum of [`Self::tension_gradients`]; empty if the tension is a constant.
    pub fn marangoni_stiffness(&self, setup: &Setup, fluids: Fluids<D>, time: f64) -> Vec<f64> {
        let gradients = setup
            .varying
            .surface_tension
            .iter()
            .flat_map(|tension| self.tension_gradients(tension, fluids, time));
        gradients.map(|[solutal, thermal]| solutal.abs() + thermal.abs()).collect()
    }

    /// A property of the liquid's state on each cut cell's facet, as the last exchange left it.
    pub fn property(
        &self,
        fluids: Fluids<D>,
        property: &Property,
        time: f64,
    ) -> Result<Vec<f64>, StepError> {
        let nearest = self.record.nearest(fluids.tree, fluids.cuts);
        let on_facet = |own: usize| {
            let (cut, facet) = (&fluids.cuts.list[own], nearest[own]);
            let at = space_time(fluids.tree.point_in(cut.cell, cut.plane.facet().centroid), time);
            let value = |index: usize| match facet {
                Some(facet) => self.crossings(facet)[index].value.liquid,
                None => self.fields.list[index].means.liquid[cut.cell],
            };
            evaluate(property, &self.fields.state(Phase::Liquid, at, value))
        };
        fluids.cuts.by_owners(fluids.tree, on_facet)
    }
}
