//! The local state that properties depend on, in the cells and on the facets.

use smallvec::SmallVec;
use stilla_tree::Field;

use super::{Scalars, place};
use crate::error::StepError;
use crate::flow::Fluids;
use crate::phase::Phase;
use crate::property::Property;

/// The variables of a [`Property`].
pub(super) type State = SmallVec<[f64; 13]>;

pub(super) fn evaluate(property: &Property, state: &State) -> Result<f64, StepError> {
    let place = [state[0], state[1], state[2]];
    property.at(state).map_err(|cause| StepError::Source { cause, place })
}

impl<const D: usize> Scalars<D> {
    /// `value` gives each scalar's, by its index.
    pub(super) fn state(&self, phase: Phase, at: [f64; 4], value: impl Fn(usize) -> f64) -> State {
        let (count, density) = (self.law.species.len(), self.law.densities[phase]);
        let mut state = State::from_slice(&at);
        state.push(if self.law.has_heat { value(count) } else { self.law.temperature });
        // An overshoot must not reach where roots and logarithms fail.
        state.extend((0..count).map(|index| (value(index) / density).clamp(0.0, 1.0)));
        let first_mole_fraction = state.len();
        state.resize(first_mole_fraction + count, 0.0);
        let (before, moles) = state.split_at_mut(first_mole_fraction);
        let masses = &before[first_mole_fraction - count..];
        self.law.mixture.write_mole_fractions(phase, masses, moles);
        state
    }

    /// A phase's property in each leaf that holds that phase, and zero in the others.
    pub fn in_cells(
        &self,
        fluids: Fluids<D>,
        (phase, property): (Phase, &Property),
        time: f64,
        field: &mut Field,
    ) -> Result<(), StepError> {
        crate::linear::reset(field, fluids.tree.slots());
        for cell in fluids.tree.leaves().filter(|&cell| phase.share(fluids.fraction[cell]) > 0.0) {
            let at = place(fluids.centroid(cell, phase), time);
            let state = self.state(phase, at, |index| self.list[index].values[phase][cell]);
            field[cell] = evaluate(property, &state)?;
        }
        Ok(())
    }

    /// A property of the liquid's state on each cut cell's facet, as the last exchange left it.
    pub fn on_facets(
        &self,
        fluids: Fluids<D>,
        property: &Property,
        time: f64,
    ) -> Result<Vec<f64>, StepError> {
        let nearest = self.record.nearest(fluids.tree, fluids.cuts);
        let on_facet = |(cut, facet): (&crate::interface::cuts::Cut<D>, Option<usize>)| {
            let at = place(fluids.tree.point_in(cut.cell, cut.plane.facet().centroid), time);
            let value = |index: usize| match facet {
                Some(facet) => self.crossings(facet)[index].value.liquid,
                None => self.list[index].values.liquid[cut.cell],
            };
            evaluate(property, &self.state(Phase::Liquid, at, value))
        };
        fluids.cuts.list.iter().zip(nearest).map(on_facet).collect()
    }
}
