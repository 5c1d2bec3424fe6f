//! Turning the temperatures to enthalpies for an operation that conserves, and back.

use stilla_tree::{Scratch, Tree, share_list};

use super::enthalpy::Enthalpy;
use super::set::Fields;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::Setup;
use crate::base::snapshot::Keeper;
use crate::operators::thermo::mixture::PerSpecies;

impl<const D: usize> Fields<D> {
    fn enthalpy_in(&self, phase: Phase) -> Option<&Enthalpy> {
        self.enthalpy.as_ref().filter(|enthalpy| enthalpy.varies(phase))
    }

    /// What a field's content is made of, in the state where each has this `value`: for heat that is
    /// the enthalpy.
    #[inline]
    pub fn stored(&self, phase: Phase, index: usize, value: impl Fn(usize) -> f64) -> f64 {
        match self.enthalpy_in(phase).filter(|_| Some(index) == self.roster.heat) {
            Some(enthalpy) => {
                enthalpy.at(phase, value(index), &PerSpecies::from_iter((0..index).map(value)))
            }
            None => value(index),
        }
    }

    /// Replaces the `values` of the leaves that hold a phase, given the species there.
    fn convert(
        &self,
        (tree, fraction, phase): (&Tree<D>, &[f64], Phase),
        values: &mut [f64],
        convert: impl Fn(f64, &[f64]) -> f64 + Sync,
    ) {
        let species = self.species();
        let part = |cells: std::ops::Range<usize>, values: &mut [f64]| {
            for (cell, value) in cells.zip(values) {
                if tree.is_leaf(cell) && phase.share(fraction[cell]) > 0.0 {
                    let own = species.iter().map(|scalar| scalar.means[phase][cell]);
                    *value = convert(*value, &PerSpecies::from_iter(own));
                }
            }
        };
        share_list((&mut values[..tree.cells()], 1), part, |(), ()| ());
    }

    /// `None` where they are the temperatures.
    pub(super) fn enthalpies(
        &self,
        tree: &Tree<D>,
        fraction: &[f64],
        phase: Phase,
    ) -> Option<Scratch> {
        let (enthalpy, heat) = self.enthalpy_in(phase).zip(self.heat())?;
        let mut values = tree.copy_of(&heat.means[phase]);
        self.convert((tree, fraction, phase), &mut values, |own, species| {
            enthalpy.at(phase, own, species)
        });
        Some(values)
    }

    /// Makes the heat's means enthalpies. [`Self::restore_temperatures`] must follow.
    pub(super) fn store_enthalpies(&mut self, tree: &Tree<D>, fraction: &[f64], phase: Phase) {
        let Some(enthalpy) = self.enthalpy.as_ref().filter(|own| own.varies(phase)) else { return };
        let mut values = std::mem::take(&mut self.list[self.roster.species].means[phase]);
        self.convert((tree, fraction, phase), &mut values, |own, species| {
            enthalpy.at(phase, own, species)
        });
        self.list[self.roster.species].means[phase] = values;
    }

    pub(super) fn restore_temperatures(&mut self, tree: &Tree<D>, fraction: &[f64], phase: Phase) {
        let Some(enthalpy) = self.enthalpy.as_ref().filter(|own| own.varies(phase)) else { return };
        let mut values = std::mem::take(&mut self.list[self.roster.species].means[phase]);
        // An emptied cell has no state.
        let temperature = |own: f64, species: &[f64]| {
            if own == 0.0 { 0.0 } else { enthalpy.temperature(phase, own, species) }
        };
        self.convert((tree, fraction, phase), &mut values, temperature);
        self.list[self.roster.species].means[phase] = values;
    }

    /// Measures each phase's enthalpy from the middle of its present temperatures.
    pub fn choose_datum(&mut self, setup: &Setup, tree: &Tree<D>, fraction: &[f64]) {
        let Some(heat) = self.heat().filter(|_| self.enthalpy.is_some()) else { return };
        let middle = |phase| {
            let [low, high] = heat.range(tree, fraction, phase);
            (low <= high).then_some(0.5 * (low + high))
        };
        let middles = PerPhase::from_fn(middle);
        let datum =
            PerPhase::from_fn(|phase| middles[phase].or(middles[phase.other()]).unwrap_or(0.0));
        self.enthalpy.iter_mut().for_each(|enthalpy| enthalpy.set_datum(setup, datum));
    }

    /// An earlier format had no datum, and a budget of the reference capacity times T. That goes on
    /// as one of enthalpy, with the same error so far.
    pub fn keep_datum(
        &mut self,
        keeper: &mut Keeper,
        setup: &Setup,
        tree: &Tree<D>,
        fraction: &[f64],
    ) {
        const NAME: &str = "heat/enthalpy_datum";
        let Some(mut enthalpy) = self.enthalpy.take() else { return };
        let (mut datum, heat) =
            ([enthalpy.datum().liquid, enthalpy.datum().gas], self.roster.species);
        keeper.numbers(NAME, &mut datum);
        enthalpy.set_datum(setup, PerPhase { liquid: datum[0], gas: datum[1] });
        let before = keeper.lacks(NAME).then(|| self.content(tree, fraction, &self.list[heat]));
        self.enthalpy = Some(enthalpy);
        if let Some(before) = before {
            let now = self.content(tree, fraction, &self.list[heat]);
            self.list[heat].budget.initial += now.liquid + now.gas - before.liquid - before.gas;
        }
    }
}
