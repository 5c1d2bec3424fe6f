//! The local state that properties depend on, in the cells and on the facets.

use smallvec::SmallVec;
use stilla_tree::Field;

use super::{Scalars, place};
use crate::base::error::StepError;
use crate::base::phase::Phase;
use crate::base::property::{Property, TEMPERATURE};
use crate::base::setup::Setup;
use crate::geometry::cuts::Cut;
use crate::geometry::fluids::Fluids;
use crate::operators::thermo::mixture::Mixture;

/// The variables of a [`Property`].
pub(super) type State = SmallVec<[f64; 13]>;

pub(super) fn evaluate(property: &Property, state: &State) -> Result<f64, StepError> {
    let place = [state[0], state[1], state[2]];
    property.at(state).map_err(|cause| StepError::Source { cause, place })
}

pub(super) fn state_of(
    mixture: &Mixture,
    phase: Phase,
    at: [f64; 4],
    temperature: f64,
    mass_fractions: impl Iterator<Item = f64>,
) -> State {
    let mut state = State::from_slice(&at);
    state.push(temperature);
    // An overshoot must not reach where roots and logarithms fail.
    state.extend(mass_fractions.map(|fraction| fraction.clamp(0.0, 1.0)));
    let count = state.len() - (TEMPERATURE + 1);
    state.resize(state.len() + count, 0.0);
    let (masses, moles) = state[TEMPERATURE + 1..].split_at_mut(count);
    mixture.write_mole_fractions(phase, masses, moles);
    state
}

impl<const D: usize> Scalars<D> {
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
        let depth = 1e-3 * tree.extent().cell_size(tree.depth());
        let gradients = |(cut, facet): (&Cut<D>, Option<usize>)| {
            let (facet, at) = (facet?, place(tree.centre(cut.cell), time));
            let with = |is_moved: &dyn Fn(usize) -> bool| {
                let value = |index: usize| {
                    let rise = depth * self.record.gradients[facet * self.list.len() + index];
                    self.crossings(facet)[index].value.liquid
                        + if is_moved(index) { rise } else { 0.0 }
                };
                tension.at(&self.state(Phase::Liquid, at, value)).ok()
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
        let (count, species) = (self.list.len(), self.law.species.len());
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

    /// `value` gives each scalar's, by its index.
    pub(super) fn state(&self, phase: Phase, at: [f64; 4], value: impl Fn(usize) -> f64) -> State {
        let (count, density) = (self.law.species.len(), self.law.densities[phase]);
        let temperature = if self.law.has_heat { value(count) } else { self.law.temperature };
        let fractions = (0..count).map(|index| value(index) / density);
        state_of(&self.law.mixture, phase, at, temperature, fractions)
    }

    /// A phase's property in each leaf that holds that phase, and zero in the others.
    pub fn in_cells(
        &self,
        fluids: Fluids<D>,
        (phase, property): (Phase, &Property),
        time: f64,
        field: &mut Field,
    ) -> Result<(), StepError> {
        crate::base::linear::reset(field, fluids.tree.slots());
        let mut cells =
            fluids.tree.leaves().filter(|&cell| phase.share(fluids.fraction[cell]) > 0.0);
        fluids.tree.ranks().agree(cells.try_for_each(|cell| {
            let at = place(fluids.centroid(cell, phase), time);
            let state = self.state(phase, at, |index| self.list[index].values[phase][cell]);
            evaluate(property, &state).map(|value| field[cell] = value)
        }))
    }

    /// A property of the liquid's state on each cut cell's facet, as the last exchange left it.
    pub fn on_facets(
        &self,
        fluids: Fluids<D>,
        property: &Property,
        time: f64,
    ) -> Result<Vec<f64>, StepError> {
        let nearest = self.record.nearest(fluids.tree, fluids.cuts);
        let on_facet = |own: usize| {
            let (cut, facet) = (&fluids.cuts.list[own], nearest[own]);
            let at = place(fluids.tree.point_in(cut.cell, cut.plane.facet().centroid), time);
            let value = |index: usize| match facet {
                Some(facet) => self.crossings(facet)[index].value.liquid,
                None => self.list[index].values.liquid[cut.cell],
            };
            evaluate(property, &self.state(Phase::Liquid, at, value))
        };
        fluids.cuts.by_owners(fluids.tree, on_facet)
    }
}
