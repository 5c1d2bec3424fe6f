//! The state of a run, for one dimension.

use stilla_tree::{Field, Tree};

use super::census::Census;
use super::clock::Clock;
use super::fast_clock::FastClock;
use super::levels::Levels;
use super::load::{Balancing, load};
use super::memory::scratch_fields;
use super::pace::Pace;
use super::pressure_watch::PressureWatch;
use super::refinement::Refinement;
use super::shape_watch::ShapeWatch;
use crate::base::error::StepError;
use crate::base::setup::{self, Geometry, Setup};
use crate::geometry::cuts::Cuts;
use crate::geometry::fluids::share;
use crate::geometry::surroundings::Surroundings;
use crate::geometry::walls::Contacts;
use crate::physics::fields::Fields;
use crate::physics::motion::navier_stokes::Flow;
use crate::physics::motion::{Motion, Plan};
use crate::physics::transfer::Transfer;
use crate::physics::view::View;

#[derive(Debug)]
pub struct Solver<const D: usize> {
    pub setup: Setup,
    pub tree: Tree<D>,
    /// Of liquid, with parents and ghosts.
    pub fraction: Field,
    pub cuts: Cuts<D>,
    pub contacts: Contacts,
    /// Of the initial state.
    pub surroundings: Surroundings<D>,
    pub fields: Fields<D>,
    pub transfer: Transfer<D>,
    pub motion: Motion<D>,
    /// How many steps have advected the liquid.
    pub advections: usize,
    pub refinement: Refinement,
    pub levels: Levels,
    pub pace: Pace,
    pub fast_clock: Option<FastClock<D>>,
    pub clock: Clock,
    pub balancing: Balancing,
    pub census: Census,
    pub shape_watch: ShapeWatch,
    /// Whether it goes on from a release that had no sub-grid layers.
    pub predates_layers: bool,
    pub pressure_watch: PressureWatch,
}

/// Borrows only what `Fluids` needs, leaving the rest of the solver free.
macro_rules! fluids {
    ($solver:expr) => {
        crate::geometry::fluids::Fluids {
            tree: &$solver.tree,
            fraction: &$solver.fraction,
            cuts: &$solver.cuts,
        }
    };
}
pub(super) use fluids;

impl<const D: usize> Solver<D> {
    pub fn view(&self) -> View<'_, D> {
        View {
            setup: &self.setup,
            tree: &self.tree,
            fraction: &self.fraction,
            cuts: &self.cuts,
            fields: &self.fields,
            transfer: &self.transfer,
            motion: &self.motion,
            time: self.pace.time,
            last_step: self.pace.last_step,
        }
    }

    /// This rank's work in a step, in plain leaves.
    pub fn load(&self) -> usize {
        load(self.tree.own_leaf_count(), self.cuts.own().len())
    }

    /// Within the box.
    pub(super) fn body_volume(&self) -> f64 {
        self.tree.integral(|group| share(self.setup.initial.body, &self.fraction, group))
    }

    /// Must follow the making of a tree other than by adaptation.
    pub(super) fn reserve_scratch(&mut self) {
        self.tree.expect_scratch(scratch_fields(self.fields.roster));
    }

    /// The far field keeps its level on any `mesh`.
    pub(super) fn refinement_for(&self, mesh: setup::Refinement) -> Refinement {
        let setup = Setup { mesh, ..self.setup.clone() };
        let mut refinement = Refinement::new(&setup, self.refinement.most_leaves);
        refinement.far_level = self.refinement.far_level;
        refinement
    }

    /// Makes anew all that depends on the finest level. A snapshot must then give it its state.
    pub(super) fn set_mesh(&mut self, mesh: setup::Refinement) {
        let halvings = mesh.levels_added - self.setup.mesh.levels_added;
        if halvings == 0 {
            return;
        }
        self.refinement = self.refinement_for(mesh.clone());
        self.setup.mesh = mesh;
        let (setup, route) = (&self.setup, self.motion.route());
        let dimensions = if setup.domain.geometry == Geometry::Planar { 2 } else { 3 };
        let volume = self.pace.volume * 0.5f64.powi(dimensions * halvings);
        self.pace =
            Pace::new(&Plan::on_route(route, setup.clone()), self.fields.fastest_diffusion());
        self.pace.volume = volume;
        self.transfer = Transfer::new(setup, route, &self.fields);
        if let Some(flow) = self.motion.flow_mut() {
            *flow = Flow::new(setup, &self.tree);
            flow.set_surroundings(self.surroundings.clone());
        }
    }

    /// Must follow each change of the tree.
    pub(super) fn fit_to_tree(&mut self) -> Result<(), StepError> {
        self.transfer.fit_to(&self.tree);
        self.fields.fit_to(&self.setup, &self.tree, self.refinement.far_level)
    }

    pub(super) fn find_cuts(&mut self) {
        self.cuts.list_cells(&self.tree, self.setup.mesh.max_level, &self.fraction);
        self.shape_cuts();
    }

    /// Gives the listed cut cells their planes and curvatures.
    pub(super) fn shape_cuts(&mut self) {
        let (setup, tree, fraction) = (&self.setup, &self.tree, &self.fraction);
        if let Motion::Resting(resting) = &self.motion {
            self.cuts.shape_with(|cell| resting.cut(setup, tree, fraction[cell], cell));
        } else {
            self.cuts.reconstruct(tree, fraction, &self.contacts);
        }
    }

    pub(super) fn check_far_field(&self) -> Result<(), StepError> {
        let far = self.fields.layout.far.as_ref();
        far.map_or(Ok(()), |far| far.keep_clear(&self.tree, &self.cuts))
    }

    /// Must follow each exchange, whose gradients the flow's step depends on.
    pub(super) fn note_stiffness(&mut self) {
        if let Some(flow) = self.motion.flow_mut() {
            let facets = self.transfer.facets(&self.fields);
            flow.note_stiffness(&self.setup, fluids!(self), facets, self.pace.time);
        }
    }
}
