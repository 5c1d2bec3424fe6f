//! Source terms for species and heat, from formulas of the local state.
//!
//! They are explicit: averaged over the step, for the state that the last rates predict at its middle.

use smallvec::SmallVec;
use stilla_tree::{Scratch, Total};

use super::request::Request;
use super::swing::{TIME, swing};
use crate::base::error::StepError;
use crate::base::formula::Formula;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::Setup;
use crate::base::vector::{padded, space_time};
use crate::geometry::fluids::Fluids;
use crate::operators::diffusion::{Role, Row};
use crate::operators::thermo::mixture::PerSpecies;
use crate::physics::fields::{Fields, Scales, widen};

fn source_of(setup: &Setup, scalar: usize, phase: Phase) -> Option<&Formula> {
    match setup.species.get(scalar) {
        Some(species) => species.source[phase].as_ref(),
        None => setup.fluids[phase].heat_source.as_ref(),
    }
}

pub(super) fn has_sources<const D: usize>(setup: &Setup, fields: &Fields<D>, phase: Phase) -> bool {
    (0..fields.roster.diffusing()).any(|scalar| source_of(setup, scalar, phase).is_some())
}

/// A source's steepness is taken over this share of its field's size.
const NUDGE: f64 = 1e-2;

/// The sources of one step.
#[derive(Debug, Default)]
pub(super) struct Sources {
    /// For each field, per time, in the diffusion's layout. Empty if there are none.
    pub rates: Vec<Scratch>,
    /// Over the step, for the species and heat.
    pub made: Vec<f64>,
    /// The fastest rate at which one answers to its own field.
    pub steepness: f64,
    /// Half the step times their change within it, relative to the fields' peaks, as a root of its
    /// square's integral over the volume.
    pub error: f64,
}

/// One phase of one cell.
pub(super) struct Site<'a, const D: usize> {
    pub setup: &'a Setup,
    pub fields: &'a Fields<D>,
    pub phase: Phase,
    /// Over its reference.
    pub density: f64,
    pub at: [f64; 4],
    /// Of this phase's clock.
    pub speed_up: f64,
}

impl<const D: usize> Site<'_, D> {
    /// What a source's formula reads, for these `values` of all fields.
    fn variables(&self, values: &[f64]) -> SmallVec<[f64; 20]> {
        let Self { setup, fields, phase, density, at, .. } = *self;
        // A prediction may undershoot zero, where roots and logarithms fail.
        let concentrations: PerSpecies =
            values[..setup.species.len()].iter().map(|value| value.max(0.0)).collect();
        let fractions: PerSpecies =
            concentrations.iter().map(|value| value / fields.densities[phase]).collect();
        let moles = (fields.mixture.mole_fractions(phase, &fractions))
            .unwrap_or_else(|| fractions.iter().map(|_| f64::NAN).collect());
        let temperature = fields.roster.heat.map_or(fields.temperature, |heat| values[heat]);
        at.into_iter()
            .chain([temperature])
            .chain(concentrations.iter().map(|value| value * density))
            .chain(fractions)
            .chain(moles)
            .collect()
    }

    /// `measure` of each field's source, or zero where it has none.
    fn each(&self, values: &[f64], measure: impl Fn(&Formula, &[f64]) -> f64) -> PerSpecies {
        let variables = self.variables(values);
        let source = |index| source_of(self.setup, index, self.phase);
        let rate = |formula| self.speed_up * measure(formula, &variables);
        (0..values.len()).map(|at| source(at).map_or(0.0, rate)).collect()
    }

    pub fn sources(&self, values: &[f64]) -> PerSpecies {
        self.each(values, Formula::eval)
    }

    /// Their means over a step about this time, by Gauss's rule of two points. The midpoint's errors
    /// would add up over many periods, since the steps' lengths follow the phase.
    fn mean_sources(&self, values: &[f64], dt: f64) -> PerSpecies {
        self.each(values, |formula, variables| {
            if !formula.uses(TIME) {
                return formula.eval(variables);
            }
            let mut variables = SmallVec::<[f64; 20]>::from(variables);
            let half = |side: f64| {
                variables[TIME] = self.at[TIME] + side * dt / 12f64.sqrt();
                0.5 * formula.eval(&variables)
            };
            [-1.0, 1.0].map(half).iter().sum()
        })
    }

    /// It is taken over a finite change, since a root's slope has no bound at zero.
    fn steepness(&self, values: &[f64], sources: &[f64], dt: f64) -> f64 {
        let rate = |index: usize| {
            let (scalar, mut nudged) = (&self.fields.list[index], PerSpecies::from(values));
            let (peak, capacity) = (scalar.peak[self.phase], scalar.capacity[self.phase]);
            let change = NUDGE * peak.max((dt * sources[index] / capacity).abs());
            nudged[index] += change;
            (self.sources(&nudged)[index] - sources[index]).abs() / (capacity * change)
        };
        (0..values.len()).filter(|&index| sources[index] != 0.0).map(rate).fold(0.0, f64::max)
    }
}

impl Sources {
    /// Until the fields have rates, the sources themselves predict the middle of the step.
    pub fn find<const D: usize>(
        setup: &Setup,
        fluids: Fluids<D>,
        fields: &mut Fields<D>,
        request: Request,
        has_rates: bool,
        speed_up: PerPhase<f64>,
    ) -> Result<Self, StepError> {
        let (tree, count, dt) = (fluids.tree, fields.roster.diffusing(), request.dt);
        let reacts = PerPhase::from_fn(|phase| has_sources(setup, fields, phase));
        if !(reacts.liquid || reacts.gas) {
            return Ok(Self::default());
        }
        note_peaks(fluids, fields);
        let mut rates =
            Vec::from_iter(fields.list.iter().map(|_| tree.zeros_of(fields.layout.length)));
        let mut ranges = Vec::from_iter(fields.list.iter().map(|scalar| scalar.boundary_range));
        let (mut steepness, mut made) = (0.0f64, vec![Total::default(); count]);
        let mut squares = vec![Total::default(); count];
        let is_reacting = |row: &Row| reacts[row.phase] && row.volume > 0.0 && tree.owns(row.cell);
        let checked = fields.layout.rows(tree).filter(is_reacting).try_for_each(|row| {
            let Row { phase, cell, slot, volume, .. } = row;
            let (density, centre) = (fields.relative_density(phase, cell), tree.centre(cell));
            let at = space_time(centre, request.middle());
            let site = Site { setup, fields, phase, density, at, speed_up: speed_up[phase] };
            let mut values: PerSpecies =
                fields.diffusing().iter().map(|scalar| scalar.means[phase][cell]).collect();
            let at_start = site.sources(&values);
            steepness = steepness.max(site.steepness(&values, &at_start, dt));
            for ((value, source), scalar) in values.iter_mut().zip(&at_start).zip(&fields.list) {
                let own = source / scalar.capacity[phase];
                *value += 0.5 * dt * if has_rates { scalar.rates[phase][cell] } else { own };
            }
            let sources = site.mean_sources(&values, dt);
            check(setup, phase, &sources)
                .map_err(|cause| StepError::Source { cause, place: padded(centre) })?;
            let swings = site.each(&values, |formula, at| swing(formula, at, request));
            for (index, (&source, scalar)) in sources.iter().zip(&fields.list).enumerate() {
                rates[index][slot] = source * volume;
                made[index] += dt * source * volume;
                let reached = scalar.means[phase][cell] + dt * source / scalar.capacity[phase];
                widen(&mut ranges[index][phase], reached);
                let change = swings[index] + 2.0 * (source - at_start[index]).abs();
                if change > 0.0 {
                    let size = scalar.peak[phase] * scalar.capacity[phase] + dt * source.abs();
                    squares[index] += volume * (0.5 * dt * change / size).powi(2);
                }
            }
            Ok(())
        });
        fields.list.iter_mut().zip(ranges).for_each(|(scalar, own)| scalar.boundary_range = own);
        tree.ranks().agree::<_, StepError>(checked)?;
        tree.ranks().complete(&mut made);
        let made = made.into_iter().map(Total::value).collect();
        tree.ranks().complete(&mut squares);
        let error = squares.into_iter().map(Total::value).fold(0.0, f64::max).sqrt();
        Ok(Self { rates, made, steepness: tree.ranks().max(steepness), error })
    }
}

fn note_peaks<const D: usize>(fluids: Fluids<D>, fields: &mut Fields<D>) {
    for scalar in &mut fields.list[..fields.roster.diffusing()] {
        let Scales { span, magnitude, .. } = scalar.scales(fluids.tree, fluids.fraction);
        let size = |phase: Phase| match scalar.role {
            Role::Species => magnitude[phase].max(span[phase]),
            _ => span[phase],
        };
        scalar.peak = PerPhase::from_fn(|phase| scalar.peak[phase].max(size(phase)));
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
