//! What the transfer keeps from one exchange to the next, and how it hands that to new facets.

use stilla_tree::{Field, Tree, fill_list};

use super::facets::Facets;
use super::law::{Law, Regime};
use super::layer::Layers;
use super::medium::Medium;
use super::pressure::Pressures;
use super::record::{Patch, Record};
use super::request::Request;
use super::tally::Slabs;
use crate::base::error::StepError;
use crate::base::linear::fit;
use crate::base::phase::Phase;
use crate::base::setup::{GasPressure, Route, Setup};
use crate::base::vector::{VectorField, padded};
use crate::geometry::fluids::Fluids;
use crate::operators::diffusion::{Crossing, Diffusion, Equation};
use crate::operators::thermo::closure::{FacetState, Local};
use crate::physics::fields::Fields;

/// The facets as they were before a step, in case it is rejected.
#[derive(Debug, Default)]
pub(super) struct Backup<const D: usize> {
    pub record: Record<D>,
    crossings: Vec<Crossing>,
    states: Vec<Option<FacetState>>,
    locals: Vec<Local>,
    /// By mass transfer, where there are layers for it to stretch.
    pub speeds: Vec<f64>,
}

#[derive(Debug)]
pub struct Transfer<const D: usize> {
    pub law: Law,
    pub record: Record<D>,
    pub diffusion: Diffusion<D>,
    pub medium: Medium,
    pub layers: Layers,
    /// With `gas_pressure: Local`.
    pub pressures: Option<Pressures>,
    /// Empty where no mass moves.
    pub stefan_velocity: VectorField<D>,
    /// The volume that the body should have gained by the fluxes through its surface.
    pub transferred_volume: f64,
    /// The interface's largest speed by mass transfer, at the last exchange.
    pub fastest: f64,
    /// False until an exchange has been accepted.
    pub has_rates: bool,
    pub iterations: u64,
    /// The last exchange's, whose memory the next takes.
    pub spare_slabs: Slabs,
    pub equations: Vec<Equation>,
    pub(super) backup: Backup<D>,
}

impl<const D: usize> Transfer<D> {
    pub fn new(setup: &Setup, route: Route, fields: &Fields<D>) -> Self {
        let mut diffusion = Diffusion::default();
        diffusion.balance.without_carrier =
            setup.fluids.map(|fluid| (!fluid.has_carrier).then_some(fluid.density));
        Self {
            law: Law::new(setup, route, fields),
            record: Record::default(),
            diffusion,
            medium: Medium::default(),
            layers: Layers::new(setup, fields),
            pressures: (setup.model.gas_pressure == GasPressure::Local).then(Pressures::default),
            stefan_velocity: std::array::from_fn(|_| Field::new()),
            transferred_volume: 0.0,
            fastest: 0.0,
            has_rates: false,
            iterations: 0,
            spare_slabs: Slabs::default(),
            equations: Vec::new(),
            backup: Backup::default(),
        }
    }

    pub fn facets<'a>(&'a self, fields: &'a Fields<D>) -> Facets<'a, D> {
        let all_crossings = &self.diffusion.balance.crossings;
        Facets { record: &self.record, law: &self.law, fields, all_crossings }
    }

    /// Whether there is a Stefan flow.
    pub fn is_blowing(&self) -> bool {
        self.law.roster.moves_mass() && self.law.regime == Regime::Free
    }

    /// Must follow the making of a tree other than by adaptation.
    pub fn fit_to(&mut self, tree: &Tree<D>) {
        if self.law.roster.moves_mass() {
            self.stefan_velocity.iter_mut().for_each(|component| fit(component, tree.cells()));
        }
    }

    pub fn regrid(&mut self, transfer: &stilla_tree::Transfer, trees: (&Tree<D>, &Tree<D>)) {
        for component in self.stefan_velocity.iter_mut().filter(|own| !own.is_empty()) {
            transfer.carry_whole(trees, component);
        }
        self.pressures.iter_mut().for_each(|own| own.lineage.regrid(transfer, trees));
    }

    /// Gives each body of gas its pressure at rest, and the density that goes with that.
    pub fn start_pressures(
        &mut self,
        setup: &Setup,
        fluids: Fluids<D>,
        fields: &mut Fields<D>,
    ) -> Result<(), StepError> {
        let Some(pressures) = &self.pressures else { return Ok(()) };
        let at_rest = pressures.at_rest((setup, fluids, self.facets(fields)))?;
        at_rest.impose(setup, fluids, fields);
        self.pressures = Some(at_rest);
        Ok(())
    }

    /// The mean over the gas, with `gas_pressure: Local`.
    pub fn gas_pressure(
        &self,
        setup: &Setup,
        fluids: Fluids<D>,
        fields: &Fields<D>,
        time: f64,
    ) -> Option<f64> {
        Some(self.pressures.as_ref()?.mean((setup, fluids, self.facets(fields)), time))
    }

    /// Must come before the facets are laid out anew, as it reads their last tension.
    pub(super) fn forecast_pressures(
        &mut self,
        (setup, fluids, fields): (&Setup, Fluids<D>, &Fields<D>),
        request: Request,
    ) -> Result<(), StepError> {
        let dt = if self.law.regime == Regime::Held { 0.0 } else { request.dt };
        let state = (setup, fluids, self.facets(fields));
        let forecast = self.pressures.as_ref().map(|own| own.forecast(state, request.time, dt));
        self.medium.forecast = forecast.transpose()?;
        Ok(())
    }

    /// Builds the cut cells' stencils, and hands the facets' states on to them. The old ones are put by.
    pub(super) fn lay_out(&mut self, fluids: Fluids<D>, fields: &mut Fields<D>) {
        let Fluids { tree, fraction, cuts } = fluids;
        fields
            .layout
            .update(tree, fraction, cuts, |axis, upper| fields.conditions.is_outer(axis, upper));
        let (has_layers, facets) = (self.layers.count > 0, self.facets(fields));
        let moving = (0..self.law.states.len()).filter(|_| has_layers);
        self.backup.speeds = moving.map(|facet| facets.interface_speed(facet)).collect();
        self.swap_facets();
        let patches = if has_layers { cuts.list.len() } else { 0 };
        fill_list(&mut self.record.patches, patches, |place| Patch::of(&cuts.list[place]));
        if fields.roster.moves_mass() {
            let (nearest, states) = (self.backup.record.nearest(tree, cuts), &self.backup.states);
            fill_list(&mut self.law.states, nearest.len(), |place| states[nearest[place]?].clone());
            self.law.last_fluxes =
                (0..cuts.list.len()).map(|facet| self.law.mass_flux(facet)).collect();
            self.law.places = cuts.list.iter().map(|cut| padded(tree.centre(cut.cell))).collect();
        }
        self.law.stirring.clear();
        fill_list(&mut self.record.origins, cuts.list.len(), |place| {
            tree.coordinates(cuts.list[place].cell)
        });
        fill_list(&mut self.record.areas, cuts.list.len(), |place| {
            fields.layout.stencil(Phase::Liquid, place).area
        });
    }

    pub(super) fn swap_facets(&mut self) {
        let before = &mut self.backup;
        std::mem::swap(&mut before.record, &mut self.record);
        std::mem::swap(&mut before.crossings, &mut self.diffusion.balance.crossings);
        std::mem::swap(&mut before.states, &mut self.law.states);
        std::mem::swap(&mut before.locals, &mut self.law.locals);
    }

    pub(super) fn release(&mut self, fields: &mut Fields<D>) {
        self.diffusion.release();
        fields.layout.release();
    }

    /// Gives the copies of other ranks' facets what their owners last found.
    pub(super) fn refresh_facets(&mut self, fields: &Fields<D>) {
        self.diffusion.balance.refresh(&fields.layout);
        if fields.roster.moves_mass() {
            fields.layout.facet_border.refresh_items(&mut self.law.states, 1);
        }
    }
}
