//! The initial state.

use stilla_tree::{Extent, Lanes, Ranks, Tree};

use super::clock::Clock;
use super::levels::Levels;
use super::load::Balancing;
use super::pace::Pace;
use super::refinement::Refinement;
use super::shape_watch::ShapeWatch;
use super::solver::{Solver, fluids};
use crate::base::error::StepError;
use crate::base::phase::Phase;
use crate::base::setup::{Geometry, Setup, Shape, Side};
use crate::base::vector::padded;
use crate::geometry::cuts::Cuts;
use crate::geometry::inlets::Inlets;
use crate::geometry::nearby::ShapeIndex;
use crate::geometry::shapes::{body_fraction, may_cut};
use crate::geometry::surroundings::Surroundings;
use crate::geometry::walls::{Contacts, Wall};
use crate::operators::advection::{courant_rate, snap};
use crate::physics::fields::Fields;
use crate::physics::motion::{Motion, Plan};
use crate::physics::transfer::Transfer;

/// The shapes, with the images of those that reach across periodic sides.
fn shapes_with_images(setup: &Setup) -> Vec<Shape> {
    let mut shapes = setup.initial.shapes.clone();
    for axis in (0..3).filter(|&axis| setup.sides[axis][0] == Side::Periodic) {
        let (low, length) = (
            setup.domain.origin[axis],
            setup.domain.root_size * f64::from(setup.domain.roots[axis]),
        );
        for shape in shapes.clone() {
            for shift in [-length, length] {
                let mut image = shape.clone();
                let (from, to) = match &mut image {
                    Shape::Sphere { centre, radius } => {
                        centre[axis] += shift;
                        (centre[axis] - *radius, centre[axis] + *radius)
                    }
                    Shape::Layer { axis: across, from, to, .. }
                        if *across == axis && (*to - *from).is_finite() =>
                    {
                        (*from, *to) = (*from + shift, *to + shift);
                        (*from, *to)
                    }
                    Shape::Region(region) if region.wraps => {
                        region.shift(axis, shift);
                        region.bounds[axis].into()
                    }
                    Shape::Layer { .. } | Shape::Region(_) => continue,
                };
                if to > low && from < low + length {
                    shapes.push(image);
                }
            }
        }
    }
    shapes
}

impl<const D: usize> Solver<D> {
    pub fn new(setup: Setup, most_leaves: usize, ranks: &Ranks) -> Result<Self, StepError> {
        Self::planned(Plan::new(setup), most_leaves, ranks)
    }

    pub(super) fn planned(
        plan: Plan,
        most_leaves: usize,
        ranks: &Ranks,
    ) -> Result<Self, StepError> {
        plan.check()?;
        let setup = &plan.setup;
        let extent = Extent {
            origin: std::array::from_fn(|axis| setup.domain.origin[axis]),
            root_size: setup.domain.root_size,
            roots: std::array::from_fn(|axis| setup.domain.roots[axis]),
            periodic: std::array::from_fn(|axis| setup.sides[axis][0] == Side::Periodic),
            axisymmetric: setup.domain.geometry == Geometry::Axisymmetric,
        };
        let refinement = Refinement::new(setup, most_leaves);
        let cells_along = extent.roots.map(|roots| (roots as usize) << setup.mesh.min_level);
        let leaves = cells_along.into_iter().fold(1, usize::saturating_mul);
        refinement.check_room(ranks, leaves, leaves / ranks.count())?;
        let tree = Tree::uniform_among(extent, setup.mesh.min_level, &refinement.sharing(ranks));
        let fields = Fields::new(setup, plan.route);
        let mut solver = Self {
            fraction: Vec::new(),
            cuts: Cuts::default(),
            contacts: Contacts::new(
                Wall::all_of(setup),
                setup.initial.body,
                shapes_with_images(setup),
            ),
            surroundings: Surroundings::uniform(setup.initial.body.other()),
            transfer: Transfer::new(setup, plan.route, &fields),
            motion: Motion::new(&plan, &tree),
            advections: 0,
            refinement,
            levels: Levels::new(setup),
            pace: Pace::new(&plan, fields.fastest_diffusion()),
            fast_clock: None,
            clock: Clock::default(),
            balancing: Balancing::default(),
            census: Default::default(),
            shape_watch: ShapeWatch::default(),
            predates_layers: false,
            pressure_watch: Default::default(),
            tree,
            fields,
            setup: plan.setup,
        };
        solver.reserve_scratch();
        solver.refine_for_initial_state()?;
        solver.check_finite()?;
        solver.pace.volume = solver.error_volume();
        solver.levels.first_volume = solver.body_volume();
        solver.fit_to_tree()?;
        solver.check_far_field()?;
        solver.fields.choose_datum(&solver.setup, &solver.tree, &solver.fraction);
        solver.transfer.start_pressures(&solver.setup, fluids!(solver), &mut solver.fields)?;
        if let Some(flow) = solver.motion.flow_mut() {
            let facets = solver.transfer.facets(&solver.fields);
            flow.update_materials(&solver.setup, fluids!(solver), facets, 0.0)?;
            flow.walls.set_time(&solver.setup, &solver.tree, 0.0)?;
            let fluxes = flow.start(fluids!(solver))?;
            solver.pace.judge_courant(courant_rate(&solver.tree, &fluxes), 0.0)?;
        }
        solver.open_budgets()?;
        solver.pace.accurate_exchange *=
            solver.transfer.first_step_factor(&solver.setup, fluids!(solver), &solver.fields);
        solver.start_steering();
        solver.rebalance_if_due();
        Ok(solver)
    }

    /// Refines, and never coarsens, until the initial fields ask for no more.
    fn refine_for_initial_state(&mut self) -> Result<(), StepError> {
        let shapes = ShapeIndex::new(shapes_with_images(&self.setup));
        let mut with_fields = false;
        loop {
            let mut errors = if with_fields {
                self.set_initial_state(&shapes);
                self.estimate_errors()
            } else {
                self.tree.zeros()
            };

            let mut plan = self.refinement.plan(&self.tree, &mut errors, &self.cuts);
            drop(errors);
            let may_cut = |centre, size| match self.motion.resting() {
                Some(resting) => resting.may_cut(centre, size),
                None => may_cut(&shapes.near(centre, size), centre, size),
            };
            self.refinement.plan_for_shapes(&self.tree, may_cut, &mut plan);
            if with_fields && !self.refinement.is_uniform() {
                let inlets = Inlets { setup: &self.setup, surroundings: &self.surroundings };
                self.refinement.plan_for_inlets(inlets, &self.tree, &self.fraction, &mut plan);
                self.refinement.plan_for_interface(&self.tree, &self.cuts, &mut plan);
            }
            self.tree
                .groups()
                .skip(self.tree.groups_on(1).end)
                .for_each(|group| plan.split(self.tree.parent(group)));
            match self.tree.adapted(plan) {
                Some((tree, _)) => self.tree = tree.rebalanced(),
                None if with_fields => return Ok(()),
                None => with_fields = true,
            }
            self.refinement.check_room_for(&self.tree)?;
        }
    }

    fn set_initial_state(&mut self, shapes: &ShapeIndex) {
        let (tree, initial, resting) = (&self.tree, &self.setup.initial, self.motion.resting());
        stilla_tree::fill_list(&mut self.fraction, tree.slots(), |cell| {
            let inside = || {
                let (centre, size) = (tree.centre(cell), tree.size(cell >> D));
                match resting {
                    Some(resting) => resting.share_of(centre, size),
                    None => body_fraction(&shapes.near(centre, size), centre, size),
                }
            };
            if tree.is_leaf(cell) { snap(initial.body.share(inside())) } else { 0.0 }
        });
        tree.fill_share(&mut self.fraction);
        self.find_cuts();
        self.surroundings = Surroundings::of(&self.setup, fluids!(self));
        if let Some(flow) = self.motion.flow_mut() {
            flow.set_initial(&self.setup, fluids!(self));
            flow.set_surroundings(self.surroundings.clone());
        }
        Phase::BOTH.into_iter().for_each(|phase| self.fields.set_initial(fluids!(self), phase));
    }

    /// Errors gather about the bodies, so they are averaged over a volume in proportion to theirs.
    /// A case and its mirrored half then take the same steps.
    fn error_volume(&self) -> f64 {
        let bodies = self.body_volume();
        if bodies > 0.0 { 0.5 * bodies } else { 0.25 * self.tree.integral(|_| Lanes::splat(1.0)) }
    }

    /// A formula may be undefined somewhere in the domain.
    fn check_finite(&self) -> Result<(), StepError> {
        let velocities = self
            .motion
            .flow()
            .into_iter()
            .flat_map(|flow| &flow.velocity)
            .map(|field| ("velocity".to_owned(), field));
        let name = |index: usize| {
            self.setup
                .species
                .get(index)
                .map_or("temperature".to_owned(), |species| format!("amount of {}", species.name))
        };
        let scalars = self.fields.diffusing().iter().enumerate().flat_map(|(index, scalar)| {
            Phase::BOTH.map(|phase| (name(index), &scalar.means[phase]))
        });
        for (name, field) in velocities.chain(scalars) {
            let cell = self.tree.own_leaves().find(|&cell| !field[cell].is_finite());
            if let Some(place) =
                self.tree.ranks().first(cell.map(|cell| padded(self.tree.centre(cell))))
            {
                return Err(StepError::NotFinite { what: format!("the initial {name}"), place });
            }
        }
        Ok(())
    }
}
