//! Properties that vary, as factors on the constants of the scalars' equations.
//!
//! Where a density varies, the unknowns are per mass, and the potential's flux is one of mass. Each
//! cell's density for the end of a step is predicted, and the potential takes away the difference.
//! Mass and species are conserved whatever that prediction, and its error does not accumulate.

use stilla_tree::{Field, Scratch, Tree};

use super::enthalpy::{reset_weights, set_weights};
use super::law::Law;
use super::pressure::{Course, Forecast};
use super::request::Request;
use crate::base::error::StepError;
use crate::base::phase::{PerPhase, Phase};
use crate::base::property::Property;
use crate::base::setup::Setup;
use crate::base::vector::space_time;
use crate::geometry::fluids::Fluids;
use crate::operators::diffusion::{Diffusion, Role, Row, Variation, Weight};
use crate::operators::thermo::closure::Local;
use crate::operators::thermo::mixture::PerSpecies;
use crate::physics::fields::{Fields, Roster, State, evaluate};

/// In the diffusion's layout, and empty where the property is a constant.
#[derive(Clone, Debug, Default)]
pub struct Medium {
    /// Over the reference density, at the end of the step.
    pub density: Field,
    /// Over the reference, per unit of `density`.
    pub(super) heat_capacity: Field,
    /// With `gas_pressure: Local`.
    pub(super) forecast: Option<Forecast>,
    /// Of a density's drift from its equation of state: the time for diffusion to cross a cell.
    /// Removing the drift within one step would drive a flow that a shorter step only makes faster.
    relaxation_time: f64,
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

fn latent_law(setup: &Setup, species: usize) -> Option<&Property> {
    setup.varying.species.get(species)?.latent_heat.as_ref().filter(|_| setup.model.heat)
}

fn has_latent_law(setup: &Setup) -> bool {
    (0..setup.species.len()).any(|species| latent_law(setup, species).is_some())
}

/// Whether densities or latent heats differ from facet to facet.
pub fn has_local_properties(setup: &Setup, roster: Roster) -> bool {
    roster.moves_mass() && (roster.density.is_some() || has_latent_law(setup))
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

impl Medium {
    /// Of the pressure in a row. The liquid's has no effect.
    fn course(&self, row: Row) -> Course {
        let forecast = self.forecast.as_ref().filter(|_| row.phase == Phase::Gas);
        forecast.map_or(Course::STEADY, |forecast| forecast.course(row.cell))
    }

    /// Evaluates the properties for a step, which is of no length if only the facets are closed.
    pub(super) fn update<const D: usize>(
        &mut self,
        setup: &Setup,
        tree: &Tree<D>,
        fraction: &[f64],
        fields: &Fields<D>,
        request: Request,
        diffusion: &mut Diffusion<D>,
    ) -> Result<(), StepError> {
        let (variations, weights) =
            (&mut diffusion.variations, &mut diffusion.balance.enthalpy.weights);
        reset_weights(fields, weights);
        let (length, expands) = (fields.layout.length, fields.roster.density.is_some());
        let in_either = |varies: fn(&Setup, Phase) -> bool| Phase::BOTH.map(|p| varies(setup, p));
        let (diffusion, heat) = (in_either(diffusion_varies), in_either(heat_varies));
        self.relaxation_time =
            setup.finest_cell().powi(2) / fields.fastest_diffusion().max(f64::MIN_POSITIVE);
        fill_with_ones(&mut self.density, length, expands);
        fill_with_ones(&mut self.heat_capacity, length, heat.contains(&true));
        variations.resize_with(fields.list.len(), Variation::default);
        for (variation, scalar) in variations.iter_mut().zip(&fields.list) {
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
                || phase == Phase::Gas && self.forecast.is_some()
        });
        if varies.liquid || varies.gas {
            let rows = fields.layout.rows(tree);
            let mut rows =
                rows.filter(|row| varies[row.phase] && row.phase.share(fraction[row.sample]) > 0.0);
            let evaluated = rows.try_for_each(|row| {
                let outcome =
                    self.evaluate_row(setup, tree, fields, row, request, (variations, weights));
                // The outermost copies have no sound samples, and are never read.
                if tree.owns(row.cell) { outcome } else { Ok(()) }
            });
            tree.ranks().agree(evaluated)?;
        }
        for (variation, scalar) in variations.iter_mut().zip(&fields.list) {
            variation.capacity.clear();
            variation.carried.clear();
            if scalar.role != Role::Potential {
                variation.capacity.extend_from_slice(&self.density);
            }
            if scalar.role == Role::Heat && !self.heat_capacity.is_empty() {
                variation.carried.extend_from_slice(&self.heat_capacity);
                variation.capacity.resize(length, 1.0);
                variation.capacity.iter_mut().zip(&variation.carried).for_each(|(a, b)| *a *= b);
            }
        }
        Ok(())
    }

    fn evaluate_row<const D: usize>(
        &mut self,
        setup: &Setup,
        tree: &Tree<D>,
        fields: &Fields<D>,
        row: Row,
        request: Request,
        (variations, weights): (&mut [Variation], &mut [Option<Weight>]),
    ) -> Result<(), StepError> {
        let (Row { phase, slot, sample, cell, .. }, Request { time, dt, .. }) = (row, request);
        let (laws, fluid) = (&setup.varying.fluids[phase], &setup.fluids[phase]);
        // A cut cell's rate is that at its centre, which follows the facet at once. Its mean does not.
        let trusted = f64::from(fields.layout.regular_phase(sample).is_some());
        let value = |index: usize, ahead: f64| {
            let scalar = &fields.list[index];
            scalar.means[phase][sample] + trusted * ahead * scalar.rates[phase][sample]
        };
        let after = |ahead: f64| {
            fields.state(phase, space_time(tree.centre(cell), time + ahead), |index| {
                value(index, ahead)
            })
        };
        let course = self.course(row);
        let (middle, present) = (after(0.5 * dt), || after(0.0));
        let relative =
            |law: &Option<Property>, reference| ratio(law.as_ref(), reference, &middle, present);
        let mut density = 1.0;
        if let Some(mass) = fields.density() {
            let own = mass.means[phase][cell];
            let now = if own > 0.0 { own } else { mass.means[phase][sample] };
            // No flow reaches the far field's cut cells but what passes through.
            let is_bound = fields.layout.far.as_ref().is_some_and(|far| far.inside[cell] < 1.0);
            let end = if is_bound {
                now
            } else {
                let by_law = |ahead: f64| {
                    ratio(laws.density.as_ref(), fluid.density, &after(ahead), present)
                };
                let (lawful, predicted) = (by_law(0.0)?, by_law(dt)?);
                let trend = (predicted / lawful).clamp(LARGEST_TREND.recip(), LARGEST_TREND);
                let mended = dt / (dt + self.relaxation_time.min(course.relaxation_time));
                trend * (course.end / course.start) * (now + mended * (lawful * course.start - now))
            };
            (self.density[slot], density) = (end, 0.5 * (now + end));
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
            // A gas's diffusivity falls as its pressure rises.
            set(&mut variations[index].conductivity, slot, density * own / course.middle());
        }
        if heat_varies(setup, phase) {
            let weight = if fields.density().is_some() {
                1.0
            } else {
                relative(&laws.density, fluid.density)?
            };
            let (capacity, ahead) = match laws.heat_capacity.as_ref().map(|law| law.at(&middle)) {
                Some(Ok(own)) => (own / fluid.heat_capacity, 0.5 * dt),
                Some(Err(_)) => (relative(&laws.heat_capacity, fluid.heat_capacity)?, 0.0),
                None => (1.0, 0.5 * dt),
            };
            self.heat_capacity[slot] =
                set_weights(fields, row, |index| value(index, ahead), weights)
                    .unwrap_or(weight * capacity);
            variations[setup.species.len()].conductivity[slot] =
                relative(&laws.conductivity, fluid.conductivity)?;
        }
        Ok(())
    }

    /// Gives the closure each facet's densities and latent heats.
    pub(super) fn describe_facets<const D: usize>(
        &self,
        setup: &Setup,
        fluids: Fluids<D>,
        fields: &Fields<D>,
        law: &mut Law,
        time: f64,
    ) -> Result<(), StepError> {
        if !has_local_properties(setup, fields.roster) {
            return Ok(());
        }
        let has_latent_law = has_latent_law(setup);
        let describe = |facet: usize| {
            let rows = PerPhase::from_fn(|phase| fields.layout.facet_row(phase, facet));
            let [x, y, z] = law.places[facet];
            let value = |index: usize| match &law.states[facet] {
                Some(state) => (state.mass_fractions.liquid.get(index))
                    .map_or(state.temperature, |fraction| fraction * law.densities.liquid),
                None => fields.list[index].means.liquid[rows.liquid.sample],
            };
            let state = has_latent_law.then(|| fields.state(Phase::Liquid, [x, y, z, time], value));
            let latent_heats = setup.species.iter().enumerate().map(|(index, species)| {
                let law = latent_law(setup, index).zip(state.as_ref());
                law.map_or(Ok(species.latent_heat), |(law, state)| evaluate(law, state))
            });
            // Equilibrium is taken at the pressure in the middle of the step.
            let density = |row: Row| {
                let course = self.course(row);
                self.density.get(row.slot).unwrap_or(&1.0) * (course.middle() / course.end)
            };
            Ok(Local {
                densities: PerPhase::from_fn(|phase| law.densities[phase] * density(rows[phase])),
                compression: self.course(rows.gas).middle(),
                overpressure: 1.0,
                latent_heats: latent_heats.collect::<Result<_, _>>()?,
            })
        };
        law.locals = fluids.cuts.by_owners(fluids.tree, describe)?;
        Ok(())
    }

    /// Both stages store at the step's final density. The contents start at that too, and a source
    /// takes the difference out again as fast as the potential brings it in.
    pub(super) fn weigh_by_density<const D: usize>(
        &self,
        tree: &Tree<D>,
        fields: &Fields<D>,
        diffusion: &mut Diffusion<D>,
        sources: &mut Vec<Scratch>,
        dt: f64,
    ) {
        let Some(mass) = fields.roster.density else { return };
        sources.resize_with(fields.list.len(), || tree.zeros_of(fields.layout.length));
        for Row { phase, cell, slot, volume, is_speck, .. } in fields.layout.rows(tree) {
            let (now, end) = (fields.relative_density(phase, cell), self.density[slot]);
            let gain = if volume > 0.0 { (end - now) / dt } else { 0.0 };
            diffusion.contents[mass][slot] = fields.densities[phase] * volume;
            // Nothing flows in a speck, so it keeps its mass.
            diffusion.supply(slot, if is_speck { 0.0 } else { -gain * volume });
            for index in 0..fields.roster.conserved() {
                let scale = diffusion.carried(index, slot);
                let content = &mut diffusion.contents[index][slot];
                sources[index][slot] -= gain * scale * *content;
                *content *= end;
            }
        }
    }

    /// Adds the work of compression to the heat's `sources`, and gives its total over the step.
    pub(super) fn add_work<const D: usize>(
        &self,
        (setup, tree, fields): (&Setup, &Tree<D>, &Fields<D>),
        sources: &mut [Scratch],
        dt: f64,
    ) -> f64 {
        let Some(heat) = fields.roster.heat.filter(|_| self.forecast.is_some()) else { return 0.0 };
        let add = |row: Row| {
            let (course, end) = (self.course(row), self.density[row.slot]);
            // The mass that ends in the slot has had this volume, as a mean over the step.
            let volume =
                row.volume * 2.0 * end / (end + fields.relative_density(Phase::Gas, row.cell));
            let work = volume * (course.end - course.expected) * setup.pressure;
            sources[heat][row.slot] += work / dt;
            work
        };
        let is_gas = |row: &Row| row.phase == Phase::Gas && row.volume > 0.0 && tree.owns(row.cell);
        tree.ranks().sum(fields.layout.rows(tree).filter(is_gas).map(add))
    }

    /// Takes the heat's `contents` to the local heat capacity. Gives what that adds to them.
    pub(super) fn weigh_heat<const D: usize>(
        &self,
        tree: &Tree<D>,
        fields: &Fields<D>,
        contents: &mut [f64],
    ) -> f64 {
        let Some(heat) = fields.heat().filter(|_| !self.heat_capacity.is_empty()) else {
            return 0.0;
        };
        contents.iter_mut().zip(&self.heat_capacity).for_each(|(content, own)| *content *= own);
        let added = |Row { phase, cell, slot, volume, .. }| {
            let density = fields.relative_density(phase, cell);
            let content = heat.capacity[phase] * density * volume * heat.means[phase][cell];
            (self.heat_capacity[slot] - 1.0) * content
        };
        tree.ranks().sum(fields.layout.rows(tree).filter(|row| tree.owns(row.cell)).map(added))
    }

    /// The reverse of [`Self::weigh_heat`], since heat is stored at the reference heat capacity.
    /// What the two add together is the source of a capacity that depends on place or time.
    pub(super) fn unweigh_heat<const D: usize>(
        &self,
        tree: &Tree<D>,
        fields: &Fields<D>,
        contents: &mut [f64],
    ) -> f64 {
        if self.heat_capacity.is_empty() {
            return 0.0;
        }
        let added = |Row { slot, .. }| {
            let added = contents[slot] * (self.heat_capacity[slot].recip() - 1.0);
            contents[slot] /= self.heat_capacity[slot];
            added
        };
        tree.ranks().sum(fields.layout.rows(tree).filter(|row| tree.owns(row.cell)).map(added))
    }
}
