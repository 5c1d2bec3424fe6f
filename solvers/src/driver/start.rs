//! The initial state, and the first stage in which the body is held.

use stilla_tree::{Extent, Lanes, Ranks, Sharing, Tree};

use crate::base::error::StepError;
use crate::base::phase::Phase;
use crate::base::setup::{FlowModel, Geometry, Hold, Setup, Shape, Side};
use crate::base::vector::{VectorField, padded};
use crate::driver::clock::Clock;
use crate::driver::pace::{Milestone, Pace};
use crate::driver::partition::Balancing;
use crate::driver::refinement::Refinement;
use crate::driver::solver::Solver;
use crate::geometry::cuts::Cuts;
use crate::geometry::fluids::Fluids;
use crate::geometry::shapes::body_fraction;
use crate::geometry::walls::{Contacts, Wall};
use crate::operators::advection::courant_rate;
use crate::physics::motion::navier_stokes::Flow;
use crate::physics::motion::resting::Resting;
use crate::physics::scalars::{Request, Scalars, place, share};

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
    pub fn new(mut setup: Setup, most_leaves: usize, ranks: &Ranks) -> Result<Self, StepError> {
        let resting = Resting::take_over(&mut setup)?;
        let extent = Extent {
            origin: std::array::from_fn(|axis| setup.domain.origin[axis]),
            root_size: setup.domain.root_size,
            roots: std::array::from_fn(|axis| setup.domain.roots[axis]),
            periodic: std::array::from_fn(|axis| setup.sides[axis][0] == Side::Periodic),
            axisymmetric: setup.domain.geometry == Geometry::Axisymmetric,
        };
        let refinement = Refinement::new(&setup, most_leaves);
        let cells_along = extent.roots.map(|roots| (roots as usize) << setup.mesh.min_level);
        let leaves = cells_along.into_iter().fold(1, usize::saturating_mul);
        refinement.check_room(ranks, [leaves, leaves / ranks.count()])?;
        let sharing = Sharing {
            ranks: ranks.clone(),
            finest_level: setup.mesh.max_level,
            cut_level: refinement.far_level,
        };
        let scalars = Scalars::new(&setup);
        let mut solver = Self {
            tree: Tree::uniform_among(extent, setup.mesh.min_level, &sharing),
            fraction: Vec::new(),
            cuts: Cuts::default(),
            contacts: Contacts::new(
                Wall::all_of(&setup),
                setup.initial.body,
                shapes_with_images(&setup),
            ),
            flow: None,
            resting,
            drifts: 0,
            refinement,
            pace: Pace::new(&setup, scalars.diffusing()),
            clock: Clock::default(),
            balancing: Balancing::default(),
            shape_failure: [0.0; 3],
            scalars,
            setup,
        };
        solver.expect_scratch();
        solver.refine_for_initial_state()?;
        solver.check_finite()?;
        solver.pace.volume = solver.error_volume();
        solver.scalars.fit_to(&solver.setup, &solver.tree, solver.refinement.far_level)?;
        if let Some(far) = &solver.scalars.layout.far {
            far.keep_clear(&solver.tree, &solver.cuts)?;
        }
        solver.update_materials()?;
        if let Some(flow) = &mut solver.flow {
            let fluxes = flow.start(Fluids {
                tree: &solver.tree,
                fraction: &solver.fraction,
                cuts: &solver.cuts,
            })?;
            solver.pace.judge_courant(courant_rate(&solver.tree, &fluxes), 0.0)?;
        }
        solver.release_books()?;
        solver.rebalance_if_due();
        Ok(solver)
    }

    /// Refines, and never coarsens, until the initial fields ask for no more.
    fn refine_for_initial_state(&mut self) -> Result<(), StepError> {
        let shapes = shapes_with_images(&self.setup);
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
            self.refinement.plan_for_shapes(&self.tree, &shapes, &mut plan);
            if with_fields && !self.refinement.is_uniform() {
                self.refinement.plan_for_inlets(
                    &self.setup,
                    (&self.tree, &self.fraction),
                    &mut plan,
                );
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

    fn set_initial_state(&mut self, shapes: &[Shape]) {
        let (tree, initial) = (&self.tree, &self.setup.initial);
        stilla_tree::fill_list(&mut self.fraction, tree.slots(), |cell| {
            let inside = || body_fraction(shapes, tree.centre(cell), tree.size(cell >> D));
            if tree.is_leaf(cell) {
                crate::operators::advection::snap(initial.body.share(inside()))
            } else {
                0.0
            }
        });
        tree.fill_share(&mut self.fraction);
        self.find_cuts();
        if self.setup.model.flow == FlowModel::NavierStokes {
            self.flow = Some(Flow::new(&self.setup, &self.tree, self.initial_velocity()));
        }
        Phase::BOTH.into_iter().for_each(|phase| self.set_initial_scalars(phase));
    }

    /// The phases' velocities, weighted by mass.
    fn initial_velocity(&self) -> VectorField<D> {
        std::array::from_fn(|axis| {
            let mut velocity = self.tree.field();
            for cell in self.tree.leaves() {
                let (mut momentum, mut mass) = (0.0, 0.0);
                for phase in
                    Phase::BOTH.into_iter().filter(|phase| phase.share(self.fraction[cell]) > 0.0)
                {
                    let own = phase.share(self.fraction[cell]) * self.setup.fluids[phase].density;
                    momentum += own
                        * self.setup.initial.state[phase].velocity[axis]
                            .eval(&place(self.tree.centre(cell), 0.0));
                    mass += own;
                }
                velocity[cell] = momentum / mass;
            }
            velocity
        })
    }

    pub fn set_initial_scalars(&mut self, phase: Phase) {
        let fluids = Fluids { tree: &self.tree, fraction: &self.fraction, cuts: &self.cuts };
        self.scalars.set_initial(
            &self.tree,
            &self.fraction,
            |cell, phase| fluids.centroid(cell, phase),
            phase,
        );
    }

    /// Errors gather about the bodies, so they are averaged over a volume in proportion to theirs.
    /// A case and its mirrored half then take the same steps.
    fn error_volume(&self) -> f64 {
        let bodies =
            self.tree.integral(|group| share(self.setup.initial.body, &self.fraction, group));
        if bodies > 0.0 { 0.5 * bodies } else { 0.25 * self.tree.integral(|_| Lanes::splat(1.0)) }
    }

    /// A formula may be undefined somewhere in the domain.
    fn check_finite(&self) -> Result<(), StepError> {
        let velocities = self
            .flow
            .iter()
            .flat_map(|flow| &flow.velocity)
            .map(|field| ("velocity".to_owned(), field));
        let name = |index: usize| {
            self.setup
                .species
                .get(index)
                .map_or("temperature".to_owned(), |species| format!("amount of {}", species.name))
        };
        let scalars = self.scalars.diffusing().iter().enumerate().flat_map(|(index, scalar)| {
            Phase::BOTH.map(|phase| (name(index), &scalar.values[phase]))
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

    /// Finds the interfacial state and opens the accounts, as the clock starts.
    fn release_books(&mut self) -> Result<(), StepError> {
        let fluids = Fluids { tree: &self.tree, fraction: &self.fraction, cuts: &self.cuts };
        self.scalars.close(&self.setup, fluids, Request { time: 0.0, dt: 1.0, tolerance: 1.0 })?;
        self.scalars.open_ledgers(&self.tree, &self.fraction);
        self.note_stiffness();
        Ok(())
    }

    /// When a hold ends at the latest.
    pub fn hold_end(&self) -> Option<f64> {
        match self.setup.initial.hold.filter(|_| self.scalars.law.is_holding)? {
            Hold::For(duration) | Hold::UntilSteady { at_most: duration, .. } => Some(duration),
        }
    }

    pub fn update_hold(&mut self) -> Result<(), StepError> {
        let Some(end) = self.hold_end() else { return Ok(()) };
        if self.pace.time >= end || self.has_become_steady() {
            self.scalars.law.is_holding = false;
            self.pace.time = 0.0;
            self.pace.take_owed_time();
            self.set_initial_scalars(self.setup.initial.body);
            self.release_books()?;
        }
        Ok(())
    }

    /// Compares the body's speed with that one diameter back.
    fn has_become_steady(&mut self) -> bool {
        let Some(Hold::UntilSteady { change, .. }) = self.setup.initial.hold else { return false };
        let body = self.body();
        let speed = body.velocity.iter().map(|component| component * component).sum::<f64>().sqrt();
        self.pace.milestone.travelled += speed * self.pace.last_step;
        if self.pace.milestone.travelled < 2.0 * body.radius {
            return false;
        }
        let earlier =
            std::mem::replace(&mut self.pace.milestone, Milestone { travelled: 0.0, speed });
        (speed - earlier.speed).abs() < change * speed
    }
}
