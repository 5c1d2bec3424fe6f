//! Source terms for species and heat, from formulas of the local state.

use smallvec::SmallVec;

use super::{Request, Scalars, place, widen};
use crate::flow::Fluids;
use crate::formula::Formula;
use crate::linear::reset;
use crate::phase::Phase;
use crate::setup::Setup;
use crate::thermo::mixture::PerSpecies;

fn source_of(setup: &Setup, scalar: usize, phase: Phase) -> Option<&Formula> {
    match setup.species.get(scalar) {
        Some(species) => species.source[phase].as_ref(),
        None => setup.fluids[phase].heat_source.as_ref(),
    }
}

impl<const D: usize> Scalars<D> {
    /// Evaluates the sources at the middle of the step, for the state that the last rates predict.
    pub(super) fn find_sources(&mut self, setup: &Setup, fluids: Fluids<D>, request: Request) {
        let (tree, count, length) = (fluids.tree, self.conserved().len(), self.layout.length);
        let has_source = |phase| (0..count).any(|scalar| source_of(setup, scalar, phase).is_some());
        if !Phase::BOTH.into_iter().any(has_source) {
            return;
        }
        reset(&mut self.sources, self.list.len() * length);
        let regular = tree.leaves().filter_map(|cell| {
            Some((self.layout.regular_phase(cell)?, cell, cell, tree.volumes()[cell]))
        });
        for (phase, cell, slot, volume) in
            regular.chain(self.layout.cut_slots(false)).filter(|row| has_source(row.0))
        {
            let midway = |scalar: &super::Scalar| {
                scalar.values[phase][cell] + 0.5 * request.dt * scalar.rates[phase][cell]
            };
            let mut variables: SmallVec<[f64; 20]> =
                place(tree.centre(cell), request.time + 0.5 * request.dt).into_iter().collect();
            variables.push(if setup.model.heat {
                midway(&self.list[count - 1])
            } else {
                self.law.temperature
            });
            let concentrations: PerSpecies =
                self.list[..setup.species.len()].iter().map(midway).collect();
            let fractions: PerSpecies =
                concentrations.iter().map(|value| value / self.law.densities[phase]).collect();
            let moles = self
                .law
                .mixture
                .mole_fractions(phase, &fractions)
                .unwrap_or_else(|| fractions.iter().map(|_| f64::NAN).collect());
            variables.extend(concentrations.into_iter().chain(fractions).chain(moles));
            for (index, scalar) in self.list[..count].iter_mut().enumerate() {
                let source =
                    source_of(setup, index, phase).map_or(0.0, |formula| formula.eval(&variables));
                self.sources[index * length + slot] = source * volume;
                self.shift.ledgers[index].made += request.dt * source * volume;
                if volume > 0.0 {
                    widen(
                        &mut scalar.boundary_range[phase],
                        scalar.values[phase][cell] + request.dt * source / scalar.capacity[phase],
                    );
                }
            }
        }
    }
}
