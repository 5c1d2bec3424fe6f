//! All the fields of a run, with their totals and budgets.

use stilla_tree::{Field, Lanes, Tree};

use super::conditions::Conditions;
use super::enthalpy::Enthalpy;
use super::roster::Roster;
use super::scalar::Scalar;
use super::state::{State, evaluate, state_of};
use crate::base::budget::Budget;
use crate::base::error::StepError;
use crate::base::linear::reset;
use crate::base::phase::{PerPhase, Phase};
use crate::base::property::Property;
use crate::base::setup::{Route, Setup, Side};
use crate::base::vector::space_time;
use crate::geometry::fluids::{Fluids, share};
use crate::operators::diffusion::{FarSphere, Layout, Role};
use crate::operators::thermo::mixture::Mixture;

#[derive(Debug)]
pub struct Fields<const D: usize> {
    pub roster: Roster,
    /// In the roster's order.
    pub list: Vec<Scalar>,
    pub conditions: Conditions,
    /// Where they have unknowns: the cut cells' stencils, and the far field.
    pub layout: Layout<D>,
    pub mixture: Mixture,
    /// Where a heat capacity varies.
    pub enthalpy: Option<Enthalpy>,
    /// The reference values of those that vary.
    pub densities: PerPhase<f64>,
    /// Of a model with no heat.
    pub temperature: f64,
    /// Where the densities are constant.
    pub mass_budget: Budget,
}

/// With no carrier, a species with no diffusivity of its own diffuses with the others' mean, and
/// the correction velocity makes its flux balance theirs.
fn diffusivity(setup: &Setup, mixture: &Mixture, index: usize) -> PerPhase<f64> {
    PerPhase::from_fn(|phase| {
        let present = (0..setup.species.len()).filter(|&other| mixture.is_present(other, phase));
        let given: Vec<f64> =
            present.filter_map(|other| setup.species[other].diffusivity[phase]).collect();
        let mean = if setup.fluids[phase].has_carrier || given.is_empty() {
            0.0
        } else {
            given.iter().sum::<f64>() / given.len() as f64
        };
        if mixture.is_present(index, phase) {
            setup.species[index].diffusivity[phase].unwrap_or(mean)
        } else {
            0.0
        }
    })
}

pub(super) fn per_mass(value: f64, density: f64) -> f64 {
    if density > 0.0 { value / density } else { 0.0 }
}

impl<const D: usize> Fields<D> {
    pub fn new(setup: &Setup, route: Route) -> Self {
        let (roster, mixture, fluids) =
            (Roster::of(setup, route), Mixture::new(setup), &setup.fluids);
        let (densities, none) = (fluids.map(|fluid| fluid.density), PerPhase::default());
        let scalar = |index: usize| {
            let (capacity, conductivity) = match roster.role(index) {
                Role::Species => (PerPhase::from_fn(|_| 1.0), diffusivity(setup, &mixture, index)),
                Role::Heat => (
                    fluids.map(|fluid| fluid.density * fluid.heat_capacity),
                    fluids.map(|fluid| fluid.conductivity),
                ),
                Role::Mass => (densities, none),
                Role::Potential => {
                    // A phase that the case lacks may have no density.
                    let given = |own: Phase| if densities[own] > 0.0 { own } else { own.other() };
                    (none, PerPhase::from_fn(|phase| densities[given(phase)].recip()))
                }
            };
            Scalar::new(roster.role(index), capacity, conductivity)
        };
        let PerPhase { liquid, gas } =
            setup.initial.state.map(|state| state.temperature.eval(&[0.0; 4]));
        Self {
            roster,
            list: (0..roster.count()).map(scalar).collect(),
            conditions: Conditions::new(setup, roster),
            layout: Layout::new(
                setup.initial.body.other(),
                setup
                    .sides
                    .each_ref()
                    .map(|sides| sides.each_ref().map(|side| matches!(side, Side::Wall { .. }))),
            ),
            mixture,
            enthalpy: Enthalpy::of(setup),
            densities,
            temperature: if liquid > 0.0 { liquid } else { gas },
            mass_budget: Budget::default(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    pub fn species(&self) -> &[Scalar] {
        &self.list[..self.roster.species]
    }

    pub fn heat(&self) -> Option<&Scalar> {
        Some(&self.list[self.roster.heat?])
    }

    /// Over its reference, where it varies.
    pub fn density(&self) -> Option<&Scalar> {
        Some(&self.list[self.roster.density?])
    }

    pub fn potential(&self) -> Option<&Scalar> {
        Some(&self.list[self.roster.potential?])
    }

    /// Species and heat.
    pub fn diffusing(&self) -> &[Scalar] {
        &self.list[..self.roster.diffusing()]
    }

    /// The largest diffusivity of any of them.
    pub fn fastest_diffusion(&self) -> f64 {
        let diffusivities = self.diffusing().iter().flat_map(|scalar| {
            Phase::BOTH.map(|phase| scalar.conductivity[phase] / scalar.capacity[phase])
        });
        diffusivities.fold(0.0, f64::max)
    }

    /// A phase's density in a cell, over its reference.
    pub fn relative_density(&self, phase: Phase, cell: usize) -> f64 {
        self.density().map_or(1.0, |density| density.means[phase][cell])
    }

    /// A temperature, or a concentration per volume.
    pub fn reading(&self, scalar: &Scalar, phase: Phase, cell: usize) -> f64 {
        let is_per_mass = scalar.role == Role::Species;
        scalar.means[phase][cell]
            * if is_per_mass { self.relative_density(phase, cell) } else { 1.0 }
    }

    /// The variables of a property at a place and time. `value` gives each field's, by its index.
    pub fn state(&self, phase: Phase, at: [f64; 4], value: impl Fn(usize) -> f64) -> State {
        let temperature = self.roster.heat.map_or(self.temperature, &value);
        let fractions = (0..self.roster.species).map(|index| value(index) / self.densities[phase]);
        state_of(&self.mixture, phase, at, temperature, fractions)
    }

    /// A phase's property in each leaf that holds that phase, and zero in the others.
    pub fn property_in_cells(
        &self,
        fluids: Fluids<D>,
        phase: Phase,
        property: &Property,
        time: f64,
        field: &mut Field,
    ) -> Result<(), StepError> {
        reset(field, fluids.tree.slots());
        let mut cells =
            fluids.tree.leaves().filter(|&cell| phase.share(fluids.fraction[cell]) > 0.0);
        fluids.tree.ranks().agree(cells.try_for_each(|cell| {
            let at = space_time(fluids.centroid(cell, phase), time);
            let state = self.state(phase, at, |index| self.list[index].means[phase][cell]);
            evaluate(property, &state).map(|value| field[cell] = value)
        }))
    }

    /// Gives `phase` its initial state, at each part's centroid.
    pub fn set_initial(&mut self, fluids: Fluids<D>, phase: Phase) {
        let Fluids { tree, fraction, .. } = fluids;
        for (index, scalar) in self.list.iter_mut().enumerate() {
            reset(&mut scalar.means[phase], tree.slots());
            reset(&mut scalar.rates[phase], tree.cells());
            for cell in tree.leaves().filter(|&cell| phase.share(fraction[cell]) > 0.0) {
                scalar.means[phase][cell] =
                    self.conditions.initial(index, phase, fluids.centroid(cell, phase), 0.0);
            }
        }
    }

    /// Beyond the far field nothing is solved, and the ambient state stands.
    pub(super) fn fill_beyond_far_field(&mut self, tree: &Tree<D>, time: f64) {
        let (Some(far), ambient) = (&self.layout.far, self.layout.ambient) else { return };
        for (index, scalar) in self.list[..self.roster.conserved()].iter_mut().enumerate() {
            for cell in tree.leaves().filter(|&cell| far.inside[cell] == 0.0) {
                scalar.means[ambient][cell] =
                    self.conditions.initial(index, ambient, tree.centre(cell), time);
            }
        }
    }

    /// Where the density varies, combines each mean of the species and of heat with it.
    pub(super) fn combine_with_density(&mut self, phase: Phase, combine: impl Fn(f64, f64) -> f64) {
        let Some(density) = self.roster.density else { return };
        let (diffusing, rest) = self.list.split_at_mut(density);
        for scalar in diffusing {
            let pairs = scalar.means[phase].iter_mut().zip(&rest[0].means[phase]);
            pairs.for_each(|(value, &density)| *value = combine(*value, density));
        }
    }

    /// Gives the copies of other ranks' cells their owners' means.
    pub(super) fn refresh_means(&mut self, tree: &Tree<D>) {
        let means = self.list.iter_mut().map(|scalar| &mut scalar.means);
        tree.refresh(means.flat_map(|both| [&mut both.liquid[..], &mut both.gas[..]]));
    }

    /// Must follow each change of the tree.
    pub fn fit_to(
        &mut self,
        setup: &Setup,
        tree: &Tree<D>,
        far_level: u32,
    ) -> Result<(), StepError> {
        if let Some(sphere) = setup.far_field.as_ref().filter(|_| !self.is_empty()) {
            self.layout.far = Some(FarSphere::new(setup, sphere, far_level, tree)?);
        }
        self.layout.length = 0;
        Ok(())
    }

    /// Of a phase inside the far field.
    pub fn volume(&self, tree: &Tree<D>, fraction: &[f64], phase: Phase) -> f64 {
        self.weighted_volume(tree, fraction, phase, [None; 2])
    }

    fn weighted_volume(
        &self,
        tree: &Tree<D>,
        fraction: &[f64],
        phase: Phase,
        [first, second]: [Option<&[f64]>; 2],
    ) -> f64 {
        let inside = self.layout.far.as_ref().map(|far| &far.inside[..]);
        let factor = |field: Option<&[f64]>, group| {
            field.map_or(Lanes::splat(1.0), |field| Lanes::load(field, group))
        };
        tree.integral(
            #[inline(always)]
            move |group| {
                share(phase, fraction, group)
                    * factor(inside, group)
                    * factor(first, group)
                    * factor(second, group)
            },
        )
    }

    pub fn content(&self, tree: &Tree<D>, fraction: &[f64], scalar: &Scalar) -> PerPhase<f64> {
        let density = self.density().filter(|_| scalar.role != Role::Mass);
        PerPhase::from_fn(|phase| {
            let is_heat = scalar.role == Role::Heat;
            let enthalpies = is_heat.then(|| self.enthalpies(tree, fraction, phase)).flatten();
            let own = enthalpies.as_deref().unwrap_or(&scalar.means[phase][..]);
            let factors = [Some(own), density.map(|density| &density.means[phase][..])];
            scalar.capacity[phase] * self.weighted_volume(tree, fraction, phase, factors)
        })
    }

    /// Of each phase inside the far field.
    pub fn masses(&self, tree: &Tree<D>, fraction: &[f64]) -> PerPhase<f64> {
        PerPhase::from_fn(|phase| {
            let density = self.density().map(|density| &density.means[phase][..]);
            self.densities[phase] * self.weighted_volume(tree, fraction, phase, [density, None])
        })
    }

    pub fn mass_error(&self, tree: &Tree<D>, fraction: &[f64]) -> f64 {
        let masses = self.masses(tree, fraction);
        self.density()
            .map_or(&self.mass_budget, |density| &density.budget)
            .error(masses.liquid + masses.gas)
    }

    /// Starts the budgets from the present fields.
    pub fn open_budgets(&mut self, tree: &Tree<D>, fraction: &[f64]) {
        for index in 0..self.roster.conserved() {
            let content = self.content(tree, fraction, &self.list[index]);
            self.list[index].budget =
                Budget { initial: content.liquid + content.gas, ..Budget::default() };
        }
        let masses = self.masses(tree, fraction);
        self.mass_budget = Budget { initial: masses.liquid + masses.gas, ..Budget::default() };
    }
}
