//! What crosses the facets and the boundaries in a step, summed over its stages.

use stilla_tree::{Total, Tree, fill_list};

use super::facets::Facets;
use crate::base::budget::Budget;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::Setup;
use crate::operators::diffusion::Diffusion;

/// What the facets would sweep if the interface were not frozen. Empty where no mass moves.
#[derive(Clone, Debug, Default)]
pub struct Slabs {
    /// Of liquid, by facet.
    pub volumes: Vec<f64>,
    /// What they bring to each phase, by facet, then field.
    pub contents: Vec<PerPhase<f64>>,
}

#[derive(Debug)]
pub(super) struct Tally {
    /// For each field.
    pub budgets: Vec<Budget>,
    pub mass_lost: f64,
    /// From liquid to gas, as a volume of the body.
    pub transferred: f64,
}

impl Slabs {
    /// Empty ones, in the memory of these.
    pub(super) fn renewed(mut self, facets: usize, fields: usize) -> Self {
        fill_list(&mut self.volumes, facets, |_| 0.0);
        fill_list(&mut self.contents, facets * fields, |_| PerPhase::default());
        self
    }

    /// Adds a stage that counts for `duration`.
    pub(super) fn add_stage<const D: usize>(&mut self, facets: Facets<D>, duration: f64) {
        let (count, states) = (facets.fields.list.len(), &facets.law.states);
        let is_closed = |&facet: &usize| matches!(states.get(facet), Some(Some(_)));
        for facet in facets.fields.layout.own.clone().filter(is_closed) {
            let swept = duration * facets.record.areas[facet] * facets.interface_speed(facet);
            self.volumes[facet] += swept;
            for (index, content) in self.contents[facet * count..][..count].iter_mut().enumerate() {
                let slab = facets.slab(facet, index);
                Phase::BOTH.into_iter().for_each(|phase| content[phase] += swept * slab[phase]);
            }
        }
    }
}

/// What the phases' enthalpies together lose at a facet, per area and time: the latent heat, less
/// radiation. Each phase's enthalpy has a datum of its own, so what crosses also changes its measure.
fn cooling_at<const D: usize>(setup: &Setup, facets: Facets<D>, facet: usize) -> f64 {
    let law = facets.law;
    let Some(heat) = law.roster.heat else { return 0.0 };
    let (state, temperature) =
        (law.states.get(facet).and_then(Option::as_ref), facets.temperature(facet));
    let latent = state
        .map_or(0.0, |own| law.mixture.latent_flux(law.locals.get(facet), &own.partial_fluxes));
    let gained = |phase: Phase| {
        let carried = setup.fluids[phase].heat_capacity * facets.stored(facet, heat, phase);
        facets.diffusing_enthalpy(facet, phase) - phase.outward() * law.mass_flux(facet) * carried
    };
    latent
        - gained(Phase::Liquid)
        - gained(Phase::Gas)
        - law.radiation.map_or(0.0, |own| own.absorbed(temperature))
}

impl Tally {
    pub fn new(fields: usize) -> Self {
        Self { budgets: vec![Budget::default(); fields], mass_lost: 0.0, transferred: 0.0 }
    }

    /// Adds a stage that counts for `duration`.
    pub fn add_stage<const D: usize>(
        &mut self,
        setup: &Setup,
        tree: &Tree<D>,
        facets: Facets<D>,
        diffusion: &Diffusion<D>,
        duration: f64,
    ) {
        let (law, body, balance) = (facets.law, setup.initial.body, &diffusion.balance);
        let [mut transferred, mut cooling] = [Total::default(); 2];
        for facet in facets.fields.layout.own.clone() {
            let exposure = duration * law.clock.factor() * facets.record.areas[facet];
            cooling += exposure * cooling_at(setup, facets, facet);
            let Some(Some(state)) = law.states.get(facet) else { continue };
            let density = law.densities[body] * law.relative_densities(facet)[body];
            transferred += exposure * state.mass_flux / density;
        }
        let mut leaving = balance.leaving.clone();
        if let Some(heat) = law.roster.heat {
            leaving[heat] = leaving[heat] + balance.enthalpy.leaving;
        }
        tree.ranks().complete(&mut leaving);
        for (index, budget) in self.budgets.iter_mut().enumerate() {
            budget.lost += duration * leaving[index].value();
            if facets.fields.enthalpy.is_none() {
                budget.made += duration * balance.made[index];
            }
        }
        let PerPhase { liquid, gas } = balance.volume_leaving;
        let [liquid, gas, transferred, cooling] =
            tree.ranks().totals([liquid, gas, transferred, cooling]);
        self.mass_lost += duration * (law.densities.liquid * liquid + law.densities.gas * gas);
        self.transferred += transferred;
        law.roster.heat.into_iter().for_each(|heat| self.budgets[heat].made -= cooling);
        if law.clock.factor() != 1.0 {
            self.add_skipped_time(tree, facets, duration * (law.clock.factor() - 1.0));
        }
    }

    /// The body's clock has run longer than the stream's. Over that time a steady stream carries out
    /// of the box all that the facets give it.
    fn add_skipped_time<const D: usize>(&mut self, tree: &Tree<D>, facets: Facets<D>, time: f64) {
        let given = |flux: &dyn Fn(usize) -> f64| {
            let own = facets.fields.layout.own.clone();
            time * tree.ranks().sum(own.map(|facet| facets.record.areas[facet] * flux(facet)))
        };
        for (index, budget) in self.budgets[..facets.law.roster.conserved()].iter_mut().enumerate()
        {
            budget.lost += given(&|facet| facets.ambient_inflow(index, facet));
        }
        self.mass_lost += given(&|facet| facets.mass_into_ambient(facet));
    }
}
