//! Properties that vary, as factors on the constants of the scalars' equations.
//!
//! Where a density varies, the unknowns are per mass, and the potential's flux is one of mass. Each
//! cell's density for the end of a step is predicted, and the potential takes away the difference.
//! Mass and species are conserved whatever that prediction, and its error does not accumulate.

use stilla_tree::{Field, Total, Tree};

use super::states::{State, evaluate};
use super::{Request, Scalars, place};
use crate::base::error::StepError;
use crate::base::phase::{PerPhase, Phase};
use crate::base::property::Property;
use crate::base::setup::Setup;
use crate::geometry::fluids::Fluids;
use crate::operators::diffusion::{Role, Row, Variation};
use crate::operators::thermo::closure::Local;
use crate::operators::thermo::mixture::PerSpecies;

/// In the diffusion's layout, and empty where the property is a constant.
#[derive(Clone, Debug, Default)]
pub(super) struct Medium {
    /// Over the reference density, at the end of the step.
    pub density: Field,
    /// Over the reference, per unit of `density`.
    heat_capacity: Field,
    /// In which a density's departure from its law is taken out: the time for diffusion to cross a
    /// cell. Taking it out within any step would drive a flow that a shorter step only makes faster.
    mending_time: f64,
}

/// The most that a density is predicted to change by in a step.
const LARGEST_TREND: f64 = 1.2;

fn diffusivity_law(setup: &Setup, species: usize, phase: Phase) -> Option<&Property> {
    setup.varying.species.get(species)?.diffusivity[phase].as_ref()
}

fn diffusion_varies(setup: &Setup, phase: Phase) -> bool {
    (0..setup.species.len()).any(|species| diffusivity_law(setup, species, phase).is_some())
}

fn heat_varies(setup: &Setup, phase: Phase) -> bool {
    let laws = &setup.varying.fluids[phase];
    let any = laws.density.as_ref().or(laws.heat_capacity.as_ref()).or(laws.conductivity.as_ref());
    setup.model.heat && any.is_some()
}

/// A law's value over its reference. The state that is predicted may be out of the law's range
/// although the present one is not.
fn ratio(
    law: Option<&Property>,
    reference: f64,
    predicted: &State,
    present: impl Fn() -> State,
) -> Result<f64, StepError> {
    let Some(law) = law else { return Ok(1.0) };
    Ok(law.at(predicted).or_else(|_| evaluate(law, &present()))? / reference)
}

fn fill_with_ones(field: &mut Field, length: usize, is_used: bool) {
    field.clear();
    field.resize(if is_used { length } else { 0 }, 1.0);
}

fn set(field: &mut [f64], slot: usize, value: f64) {
    if let Some(entry) = field.get_mut(slot) {
        *entry = value;
    }
}

impl<const D: usize> Scalars<D> {
    /// Evaluates the properties for a step, which is of no length if only the facets are closed.
    pub(super) fn update_medium(
        &mut self,
        setup: &Setup,
        fluids: Fluids<D>,
        (time, dt): (f64, f64),
    ) -> Result<(), StepError> {
        let (length, expands) = (self.layout.length, self.law.expands);
        let in_either = |varies: fn(&Setup, Phase) -> bool| Phase::BOTH.map(|p| varies(setup, p));
        let (diffusion, heat) = (in_either(diffusion_varies), in_either(heat_varies));
        let (mut medium, mut variations) =
            (std::mem::take(&mut self.medium), std::mem::take(&mut self.diffusion.variations));
        let diffusivities = self.diffusing().iter().flat_map(|scalar| {
            Phase::BOTH.map(|phase| scalar.conductivity[phase] / scalar.capacity[phase])
        });
        medium.mending_time =
            setup.finest_cell().powi(2) / diffusivities.fold(f64::MIN_POSITIVE, f64::max);
        fill_with_ones(&mut medium.density, length, expands);
        fill_with_ones(&mut medium.heat_capacity, length, heat.contains(&true));
        variations.resize_with(self.list.len(), Variation::default);
        for (variation, scalar) in variations.iter_mut().zip(&self.list) {
            let is_used = match scalar.role {
                Role::Species => expands || diffusion.contains(&true),
                Role::Heat => heat.contains(&true),
                Role::Mass | Role::Potential => false,
            };
            fill_with_ones(&mut variation.conductivity, length, is_used);
        }
        let varies = PerPhase::from_fn(|phase| {
            diffusion_varies(setup, phase)
                || heat_varies(setup, phase)
                || expands && setup.varying.fluids[phase].density.is_some()
        });
        if varies.liquid || varies.gas {
            let (tree, rows) = (fluids.tree, self.layout.rows(fluids.tree));
            let mut rows = rows.filter(|row| {
                varies[row.phase] && row.phase.share(fluids.fraction[row.sample]) > 0.0
            });
            let evaluated = rows.try_for_each(|row| {
                let outcome =
                    self.evaluate_row(setup, (tree, row), (time, dt), &mut medium, &mut variations);
                // The outermost copies have no sound samples, and are never read.
                if tree.owns(row.cell) { outcome } else { Ok(()) }
            });
            tree.ranks().agree(evaluated)?;
        }
        for (variation, scalar) in variations.iter_mut().zip(&self.list) {
            variation.capacity.clear();
            variation.carried.clear();
            if scalar.role != Role::Potential {
                variation.capacity.extend_from_slice(&medium.density);
            }
            if scalar.role == Role::Heat && !medium.heat_capacity.is_empty() {
                variation.carried.extend_from_slice(&medium.heat_capacity);
                variation.capacity.resize(length, 1.0);
                variation.capacity.iter_mut().zip(&variation.carried).for_each(|(a, b)| *a *= b);
            }
        }
        (self.medium, self.diffusion.variations) = (medium, variations);
        self.describe_facets(setup, fluids, time + 0.5 * dt)
    }

    fn evaluate_row(
        &self,
        setup: &Setup,
        (tree, Row { phase, slot, sample, cell, .. }): (&Tree<D>, Row),
        (time, dt): (f64, f64),
        medium: &mut Medium,
        variations: &mut [Variation],
    ) -> Result<(), StepError> {
        let (laws, fluid) = (&setup.varying.fluids[phase], &setup.fluids[phase]);
        // A cut cell's rate is that at its centre, which follows the facet at once. Its mean does not.
        let trusted = f64::from(self.layout.regular_phase(sample).is_some());
        let after = |ahead: f64| {
            self.state(phase, place(tree.centre(cell), time + ahead), |index| {
                let scalar = &self.list[index];
                scalar.values[phase][sample] + trusted * ahead * scalar.rates[phase][sample]
            })
        };
        let (middle, present) = (after(0.5 * dt), || after(0.0));
        let relative =
            |law: &Option<Property>, reference| ratio(law.as_ref(), reference, &middle, present);
        let mut density = 1.0;
        if let Some(mass) = self.density() {
            let own = mass.values[phase][cell];
            let now = if own > 0.0 { own } else { mass.values[phase][sample] };
            // No flow reaches the far field's cut cells but what passes through.
            let is_bound = self.layout.far.as_ref().is_some_and(|far| far.inside[cell] < 1.0);
            let end = if is_bound {
                now
            } else {
                let by_law = |ahead: f64| {
                    ratio(laws.density.as_ref(), fluid.density, &after(ahead), present)
                };
                let (lawful, predicted) = (by_law(0.0)?, by_law(dt)?);
                let trend = (predicted / lawful).clamp(LARGEST_TREND.recip(), LARGEST_TREND);
                trend * (now + dt / (dt + medium.mending_time) * (lawful - now))
            };
            (medium.density[slot], density) = (end, 0.5 * (now + end));
        }
        let mut diffusivities = PerSpecies::new();
        for (index, species) in setup.species.iter().enumerate() {
            let (own, law) = (species.diffusivity[phase], diffusivity_law(setup, index, phase));
            diffusivities
                .push(own.unwrap_or(0.0) * ratio(law, own.unwrap_or(1.0), &middle, present)?);
        }
        let given: f64 = setup.species.iter().filter_map(|one| one.diffusivity[phase]).sum();
        let mean = diffusivities.iter().sum::<f64>() / given;
        for (index, species) in setup.species.iter().enumerate().filter(|_| given > 0.0) {
            let own = species.diffusivity[phase].map_or(mean, |own| diffusivities[index] / own);
            set(&mut variations[index].conductivity, slot, density * own);
        }
        if heat_varies(setup, phase) {
            let weight =
                if self.law.expands { 1.0 } else { relative(&laws.density, fluid.density)? };
            medium.heat_capacity[slot] =
                weight * relative(&laws.heat_capacity, fluid.heat_capacity)?;
            variations[setup.species.len()].conductivity[slot] =
                relative(&laws.conductivity, fluid.conductivity)?;
        }
        Ok(())
    }

    /// Gives the closure each facet's densities and latent heats.
    fn describe_facets(
        &mut self,
        setup: &Setup,
        fluids: Fluids<D>,
        time: f64,
    ) -> Result<(), StepError> {
        let latent_law = |index: usize| {
            setup.varying.species.get(index)?.latent_heat.as_ref().filter(|_| setup.model.heat)
        };
        let has_latent_law = (0..setup.species.len()).any(|index| latent_law(index).is_some());
        self.law.has_locals = self.law.moves_mass && (self.law.expands || has_latent_law);
        if !self.law.has_locals {
            return Ok(());
        }
        let describe = |facet: usize| {
            let rows = PerPhase::from_fn(|phase| self.layout.facet_row(phase, facet));
            let [x, y, z] = self.law.places[facet];
            let value = |index: usize| match &self.law.states[facet] {
                Some(state) => (state.mass_fractions.liquid.get(index))
                    .map_or(state.temperature, |fraction| fraction * self.law.densities.liquid),
                None => self.list[index].values.liquid[rows.liquid.sample],
            };
            let state = has_latent_law.then(|| self.state(Phase::Liquid, [x, y, z, time], value));
            let latent_heats = setup.species.iter().enumerate().map(|(index, species)| {
                let law = latent_law(index).zip(state.as_ref());
                law.map_or(Ok(species.latent_heat), |(law, state)| evaluate(law, state))
            });
            Ok(Local {
                densities: PerPhase::from_fn(|phase| {
                    self.law.densities[phase]
                        * self.medium.density.get(rows[phase].slot).unwrap_or(&1.0)
                }),
                latent_heats: latent_heats.collect::<Result<_, _>>()?,
            })
        };
        self.law.locals = fluids.cuts.by_owners(fluids.tree, describe)?;
        Ok(())
    }

    /// Both stages store at the step's final density. The contents start at that too, and a source
    /// takes the difference out again as fast as the potential brings it in.
    pub(super) fn weigh_contents(&mut self, tree: &Tree<D>, request: Request) {
        let (length, count) = (self.layout.length, self.conserved().len());
        if let Some(mass) = self.density_index() {
            self.sources.resize_with(self.list.len(), || tree.zeros_of(length));
            for Row { phase, cell, slot, volume, .. } in self.layout.rows(tree) {
                let (now, end) = (self.list[mass].values[phase][cell], self.medium.density[slot]);
                let gain = if volume > 0.0 { (end - now) / request.dt } else { 0.0 };
                self.diffusion.contents[mass][slot] = self.law.densities[phase] * volume;
                self.diffusion.supply(slot, -gain * volume);
                for index in 0..count {
                    let scale = self.diffusion.carried(index, slot);
                    let content = &mut self.diffusion.contents[index][slot];
                    self.sources[index][slot] -= gain * scale * *content;
                    *content *= end;
                }
            }
        }
        if self.medium.heat_capacity.is_empty() {
            return;
        }
        let heat = self.law.species.len();
        let contents = &mut self.diffusion.contents[heat];
        contents
            .iter_mut()
            .zip(&self.medium.heat_capacity)
            .for_each(|(content, capacity)| *content *= capacity);
        let (scalar, mut made) = (&self.list[heat], Total::default());
        for Row { phase, cell, slot, volume, .. } in
            self.layout.rows(tree).filter(|row| tree.owns(row.cell))
        {
            let density = self.density().map_or(1.0, |density| density.values[phase][cell]);
            let content = scalar.capacity[phase] * density * volume * scalar.values[phase][cell];
            made += (self.medium.heat_capacity[slot] - 1.0) * content;
        }
        self.shift.ledgers[heat].made += tree.ranks().totals([made])[0];
    }

    /// Takes the heat's contents back to the reference heat capacity, in which they are kept. What
    /// that changes, less the reverse at the start, is the source that a varying capacity makes.
    pub(super) fn unweigh_heat(&mut self, tree: &Tree<D>) {
        if self.medium.heat_capacity.is_empty() {
            return;
        }
        let (heat, mut made) = (self.law.species.len(), Total::default());
        for Row { slot, .. } in self.layout.rows(tree).filter(|row| tree.owns(row.cell)) {
            let (content, capacity) =
                (&mut self.diffusion.contents[heat][slot], self.medium.heat_capacity[slot]);
            made += *content * (capacity.recip() - 1.0);
            *content /= capacity;
        }
        self.shift.ledgers[heat].made += tree.ranks().totals([made])[0];
    }
}
