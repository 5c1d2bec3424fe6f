//! Source terms for species and heat, from formulas of the local state.
//!
//! They are explicit: taken at the middle of the step, for the state that the last rates predict.

use smallvec::SmallVec;
use stilla_tree::Total;

use super::{Request, Scalars, place, widen};
use crate::base::error::StepError;
use crate::base::formula::Formula;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::Setup;
use crate::base::vector::padded;
use crate::geometry::fluids::Fluids;
use crate::operators::diffusion::{Role, Row};
use crate::operators::thermo::mixture::PerSpecies;

fn source_of(setup: &Setup, scalar: usize, phase: Phase) -> Option<&Formula> {
    match setup.species.get(scalar) {
        Some(species) => species.source[phase].as_ref(),
        None => setup.fluids[phase].heat_source.as_ref(),
    }
}

impl<const D: usize> Scalars<D> {
    /// Each scalar's source, for the scalars' `values` and a relative density, at a place and time.
    fn sources_at(
        &self,
        setup: &Setup,
        (phase, density): (Phase, f64),
        at: [f64; 4],
        values: &[f64],
    ) -> PerSpecies {
        // A prediction may undershoot zero, where roots and logarithms fail.
        let concentrations: PerSpecies =
            values[..setup.species.len()].iter().map(|value| value.max(0.0)).collect();
        let fractions: PerSpecies =
            concentrations.iter().map(|value| value / self.law.densities[phase]).collect();
        let moles = self
            .law
            .mixture
            .mole_fractions(phase, &fractions)
            .unwrap_or_else(|| fractions.iter().map(|_| f64::NAN).collect());
        let temperature = values.get(setup.species.len()).copied().unwrap_or(self.law.temperature);
        let variables: SmallVec<[f64; 20]> = at
            .into_iter()
            .chain([temperature])
            .chain(concentrations.iter().map(|value| value * density))
            .chain(fractions)
            .chain(moles)
            .collect();
        (0..values.len())
            .map(|index| {
                source_of(setup, index, phase).map_or(0.0, |formula| formula.eval(&variables))
            })
            .collect()
    }

    /// The fastest rate at which a source answers to its own scalar. It is taken over a finite
    /// change, since a root's slope has no bound at zero.
    fn steepness(
        &self,
        setup: &Setup,
        ((phase, density), at, dt): ((Phase, f64), [f64; 4], f64),
        values: &[f64],
        sources: &[f64],
    ) -> f64 {
        let rate = |index: usize| {
            let (scalar, mut nudged) = (&self.list[index], PerSpecies::from(values));
            let change =
                1e-2 * scalar.peak[phase].max((dt * sources[index] / scalar.capacity[phase]).abs());
            nudged[index] += change;
            (self.sources_at(setup, (phase, density), at, &nudged)[index] - sources[index]).abs()
                / (scalar.capacity[phase] * change)
        };
        (0..values.len()).filter(|&index| sources[index] != 0.0).map(rate).fold(0.0, f64::max)
    }

    /// Gives the largest steepness, if there is any source.
    pub(super) fn find_sources(
        &mut self,
        setup: &Setup,
        fluids: Fluids<D>,
        request: Request,
    ) -> Result<Option<f64>, StepError> {
        let (tree, count, length, dt) =
            (fluids.tree, self.diffusing().len(), self.layout.length, request.dt);
        let has_source = |phase| (0..count).any(|scalar| source_of(setup, scalar, phase).is_some());
        if !Phase::BOTH.into_iter().any(has_source) {
            return Ok(None);
        }
        self.sources = self.list.iter().map(|_| tree.zeros_of(length)).collect();
        for scalar in &mut self.list[..count] {
            let (spans, magnitudes) = scalar.spans(tree, fluids.fraction);
            let size = |phase: Phase| {
                if scalar.role == Role::Species {
                    magnitudes[phase].max(spans[phase])
                } else {
                    spans[phase]
                }
            };
            scalar.peak = PerPhase::from_fn(|phase| scalar.peak[phase].max(size(phase)));
        }
        let (mut fastest, mut made, mut checked) = (0.0f64, vec![Total::default(); count], Ok(()));
        for Row { phase, cell, slot, volume, .. } in self
            .layout
            .rows(tree)
            .filter(|row| has_source(row.phase) && row.volume > 0.0 && tree.owns(row.cell))
        {
            let at = place(tree.centre(cell), request.time + 0.5 * dt);
            let density = self.density().map_or(1.0, |density| density.values[phase][cell]);
            let mut values: PerSpecies =
                self.diffusing().iter().map(|scalar| scalar.values[phase][cell]).collect();
            let at_start = self.sources_at(setup, (phase, density), at, &values);
            fastest =
                fastest.max(self.steepness(setup, ((phase, density), at, dt), &values, &at_start));
            for ((value, source), scalar) in values.iter_mut().zip(at_start).zip(&self.list) {
                *value += 0.5
                    * dt
                    * if self.has_rates {
                        scalar.rates[phase][cell]
                    } else {
                        source / scalar.capacity[phase]
                    };
            }
            let sources = self.sources_at(setup, (phase, density), at, &values);
            if let Err(cause) = check(setup, phase, &sources) {
                checked = Err(StepError::Source { cause, place: padded(tree.centre(cell)) });
                break;
            }
            for (index, &source) in sources.iter().enumerate() {
                let capacity = self.list[index].capacity[phase];
                self.sources[index][slot] = source * volume;
                made[index] += dt * source * volume;
                let scalar = &mut self.list[index];
                widen(
                    &mut scalar.boundary_range[phase],
                    scalar.values[phase][cell] + dt * source / capacity,
                );
            }
        }
        tree.ranks().agree(checked)?;
        tree.ranks().complete(&mut made);
        self.shift
            .ledgers
            .iter_mut()
            .zip(made)
            .for_each(|(ledger, made)| ledger.made += made.value());
        Ok(Some(tree.ranks().max(fastest)))
    }
}

fn check(setup: &Setup, phase: Phase, sources: &[f64]) -> Result<(), String> {
    if let Some(index) = sources.iter().position(|source| !source.is_finite()) {
        let name = setup.species.get(index).map_or("heat", |species| &species.name);
        return Err(format!("the source of {name} in the {} is not finite", phase.name()));
    }
    let of_species = sources[..setup.species.len()].iter();
    if !setup.fluids[phase].has_carrier
        && of_species.clone().sum::<f64>().abs()
            > 1e-6 * of_species.map(|source| source.abs()).sum::<f64>()
    {
        return Err(format!(
            "the {} has no carrier, so its species' sources must sum to zero, but do not",
            phase.name()
        ));
    }
    Ok(())
}
