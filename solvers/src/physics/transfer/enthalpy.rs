//! The enthalpy's part in an exchange, where a heat capacity varies.
//!
//! The stages solve for the temperature, at the heat capacities that are predicted for the middle of
//! the step. Each cell's enthalpy then gains exactly what crossed its faces, and gives the temperature
//! that is kept. The two differ by the prediction's error times the step's change.

use stilla_tree::{Scratch, Tree};

use super::law::Law;
use super::sources::Sources;
use crate::base::error::StepError;
use crate::base::linear::add_multiple;
use crate::base::phase::{PerPhase, Phase};
use crate::geometry::fluids::Fluids;
use crate::operators::diffusion::{Diffusion, Row, Weight};
use crate::operators::thermo::mixture::PerSpecies;
use crate::physics::fields::{Fields, Tangent};

/// The unit of each of a tangent's weights, for a flux of the diffusion's. That of heat has its
/// capacity in it already.
fn unit<const D: usize>(fields: &Fields<D>, index: usize, phase: Phase) -> f64 {
    let heat = fields.roster.species;
    if index == heat { 1.0 } else { fields.list[heat].capacity[phase] }
}

/// Makes the weights those of constant heat capacities, or none where there is no enthalpy.
pub(super) fn reset_weights<const D: usize>(fields: &Fields<D>, weights: &mut Vec<Option<Weight>>) {
    let Some(enthalpy) = &fields.enthalpy else { return };
    let heat = fields.roster.species;
    weights.resize(heat + 2, None);
    for (index, weight) in weights.iter_mut().enumerate() {
        if index >= heat || enthalpy.follows_composition() {
            let slots = &mut weight.get_or_insert_default().in_slots;
            for (slots, value) in slots.iter_mut().zip([f64::from(index == heat), 0.0]) {
                slots.clear();
                slots.resize(fields.layout.length, value);
            }
        }
    }
}

/// For a row in the state where each field has this `value`. Gives its relative heat capacity.
pub(super) fn set_weights<const D: usize>(
    fields: &Fields<D>,
    Row { phase, slot, .. }: Row,
    value: impl Fn(usize) -> f64,
    weights: &mut [Option<Weight>],
) -> Option<f64> {
    let tangent = tangent(fields, phase, value)?;
    for (index, (weight, own)) in weights.iter_mut().zip(&tangent.0).enumerate() {
        for (slots, own) in weight.iter_mut().flat_map(|weight| &mut weight.in_slots).zip(own) {
            slots[slot] = own * unit(fields, index, phase);
        }
    }
    Some(tangent.0[fields.roster.species][0])
}

fn tangent<const D: usize>(
    fields: &Fields<D>,
    phase: Phase,
    value: impl Fn(usize) -> f64,
) -> Option<Tangent> {
    let (enthalpy, heat) = (fields.enthalpy.as_ref()?, fields.roster.species);
    Some(enthalpy.tangent(phase, value(heat), &PerSpecies::from_iter((0..heat).map(value))))
}

/// Gives each facet the enthalpy's tangents at its last state.
pub(super) fn describe_facets<const D: usize>(
    fluids: Fluids<D>,
    fields: &Fields<D>,
    law: &mut Law,
    weights: &mut [Option<Weight>],
) -> Result<(), StepError> {
    if fields.enthalpy.is_none() {
        return Ok(());
    }
    let at = |facet: usize, phase: Phase| {
        let value = |index: usize| match law.states.get(facet) {
            Some(Some(state)) => (state.mass_fractions[phase].get(index))
                .map_or(state.temperature, |fraction| fraction * law.densities[phase]),
            _ => fields.list[index].means[phase][fields.layout.facet_row(phase, facet).sample],
        };
        tangent(fields, phase, value).unwrap_or_default()
    };
    let both = |facet| Ok(PerPhase::from_fn(|phase| at(facet, phase)));
    law.enthalpies = fluids.cuts.by_owners(fluids.tree, both)?;
    for (index, weight) in weights.iter_mut().enumerate() {
        let scaled = |own: &PerPhase<Tangent>| {
            PerPhase::from_fn(|phase| {
                own[phase].0[index].map(|own| own * unit(fields, index, phase))
            })
        };
        weight
            .iter_mut()
            .for_each(|weight| weight.at_facets = law.enthalpies.iter().map(scaled).collect());
    }
    Ok(())
}

/// What each slot's enthalpy has beyond the content of its temperature's equation.
#[derive(Debug)]
pub(super) struct Excess(Scratch);

impl Excess {
    /// At the start of a step. `capacities` are the relative ones that it is solved with.
    pub fn new<const D: usize>(
        tree: &Tree<D>,
        fields: &Fields<D>,
        capacities: &[f64],
    ) -> Option<Self> {
        let heat = fields.heat().filter(|_| fields.enthalpy.is_some())?;
        let mut excess = tree.zeros_of(fields.layout.length);
        for Row { phase, cell, slot, volume, .. } in
            fields.layout.rows(tree).filter(|row| row.volume > 0.0)
        {
            let value = |index: usize| fields.list[index].means[phase][cell];
            let beyond = fields.stored(phase, fields.roster.species, value)
                - capacities[slot] * heat.means[phase][cell];
            excess[slot] =
                heat.capacity[phase] * fields.relative_density(phase, cell) * volume * beyond;
        }
        Some(Self(excess))
    }

    /// A source gives its species at the local temperature. Gives the enthalpy that comes with them.
    pub fn add_sources<const D: usize>(
        &mut self,
        tree: &Tree<D>,
        fields: &Fields<D>,
        (sources, weights): (&Sources, &[Option<Weight>]),
        dt: f64,
    ) -> f64 {
        let heat = fields.roster.species;
        let add = |Row { phase, cell, slot, .. }| {
            let scalar = &fields.list[heat];
            let temperature = scalar.means[phase][cell] + 0.5 * dt * scalar.rates[phase][cell];
            let part = |(rates, weight): (&Scratch, &Option<Weight>)| {
                let [constant, slope] = &weight.as_ref()?.in_slots;
                Some(dt * rates[slot] * (constant[slot] + slope[slot] * temperature))
            };
            let added: f64 = sources.rates.iter().zip(&weights[..heat]).filter_map(part).sum();
            self.0[slot] += added;
            added
        };
        let rows = fields.layout.rows(tree).take_while(|_| !sources.rates.is_empty());
        tree.ranks().sum(rows.filter(|row| tree.owns(row.cell)).map(add))
    }

    /// Ends a solved stage that counts for `duration`.
    pub fn add_stage<const D: usize>(
        &mut self,
        tree: &Tree<D>,
        diffusion: &Diffusion<D>,
        duration: f64,
    ) {
        let span = tree.unknowns(self.0.len());
        add_multiple(tree, span, &mut self.0, -duration, &diffusion.balance.enthalpy.outflow);
    }

    /// Makes the `contents` of the temperature's equation enthalpies.
    pub fn complete<const D: usize>(self, tree: &Tree<D>, contents: &mut [f64]) {
        add_multiple(tree, tree.unknowns(self.0.len()), contents, 1.0, &self.0);
    }
}
