//! A run, whatever its dimension.

use stilla_tree::{Ranks, in_pool};

use crate::base::error::StepError;
use crate::base::setup::{Geometry, Point, Setup};
use crate::base::snapshot::{Snapshot, Unfit};
use crate::base::vector::padded;
use crate::driver::Solver;
use crate::output;
use crate::output::tables::{
    BodyTable, CellTable, Effort, FacetTable, Portion, Row, Suspect, Vitals,
};

const WITHOUT_LAYERS: &str = "this run began before the sub-grid layer existed, and goes on without \
    it, so the flux through a layer under three cells thick is too low; a new run has it";

#[derive(Debug)]
enum AnySolver {
    Flat(Box<Solver<2>>),
    Solid(Box<Solver<3>>),
}

/// All its ranks must make the same calls, and then get the same answers, but for the tables and
/// the snapshot. Of those each has its own part.
#[derive(Debug)]
pub struct Simulation(AnySolver);

macro_rules! with_solver {
    ($any:expr, $solver:ident => $body:expr) => {
        match $any {
            AnySolver::Flat($solver) => $body,
            AnySolver::Solid($solver) => $body,
        }
    };
}

impl Simulation {
    /// A mesh of more than `most_leaves` on any rank is an error, now or in a later step.
    pub fn new(setup: Setup, most_leaves: usize, ranks: &Ranks) -> Result<Self, StepError> {
        in_pool(|| {
            Ok(Self(match setup.domain.geometry {
                Geometry::Planar | Geometry::Axisymmetric => {
                    AnySolver::Flat(Box::new(Solver::new(setup, most_leaves, ranks)?))
                }
                Geometry::ThreeD => {
                    AnySolver::Solid(Box::new(Solver::new(setup, most_leaves, ranks)?))
                }
            }))
        })
    }

    /// Gives the steps' working memory back to the system, to make room for output.
    pub fn make_room(&self) {
        with_solver!(&self.0, solver => solver.tree.release_scratch())
    }

    /// Changes nothing.
    pub fn snapshot(&mut self) -> Snapshot {
        with_solver!(&mut self.0, solver => solver.snapshot())
    }

    /// Goes on from a snapshot. The simulation must be new, and of the same case.
    pub fn restored(mut self, snapshot: &Snapshot) -> Result<Self, Unfit> {
        with_solver!(&mut self.0, solver => solver.restore(snapshot)).map(|()| self)
    }

    /// Why this simulation cannot go on from the state of another, if it cannot.
    pub fn obstacle_to_taking(&self, old: &Self) -> Option<String> {
        match (&self.0, &old.0) {
            (AnySolver::Flat(own), AnySolver::Flat(old)) => own.obstacle_to_taking(old),
            (AnySolver::Solid(own), AnySolver::Solid(old)) => own.obstacle_to_taking(old),
            _ => Some("its geometry differs".into()),
        }
    }

    /// Goes on from the state of another simulation, which each rank holds whole. This one must be
    /// new, and have no obstacle.
    pub fn take_over(&mut self, old: &mut Self) -> Result<(), StepError> {
        in_pool(|| match (&mut self.0, &mut old.0) {
            (AnySolver::Flat(own), AnySolver::Flat(old)) => own.take_over(old),
            (AnySolver::Solid(own), AnySolver::Solid(old)) => own.take_over(old),
            _ => unreachable!("another geometry is an obstacle"),
        })
    }

    pub fn vitals(&self) -> Vitals {
        with_solver!(&self.0, solver => output::vitals(solver.view()))
    }

    pub fn non_finite(&self) -> Option<Suspect> {
        with_solver!(&self.0, solver => solver.view().non_finite())
    }

    /// Where the step that has just failed went wrong, unless the error says so itself.
    pub fn suspect(&self, error: &StepError) -> Option<Suspect> {
        with_solver!(&self.0, solver => output::suspect(solver.view(), &solver.pace, error))
    }

    /// Takes one step, which never passes `until` and lands on it exactly. A hold has its own end.
    pub fn step(&mut self, until: f64) -> Result<(), StepError> {
        with_solver!(&mut self.0, solver => in_pool(|| solver.step(solver.hold_end().unwrap_or(until))))
    }

    /// Runs during a hold too, and starts from zero again at its end.
    pub fn time(&self) -> f64 {
        with_solver!(&self.0, solver => solver.pace.time)
    }

    /// The last step's length.
    pub fn dt(&self) -> f64 {
        with_solver!(&self.0, solver => solver.pace.speed_up * solver.pace.last_step)
    }

    pub fn steps(&self) -> u64 {
        with_solver!(&self.0, solver => solver.clock.steps)
    }

    pub fn leaves(&self) -> usize {
        with_solver!(&self.0, solver => solver.tree.leaf_count())
    }

    pub fn is_holding(&self) -> bool {
        with_solver!(&self.0, solver => solver.hold_end().is_some())
    }

    /// Whether mass transfer has left too little of the body to resolve.
    pub fn has_vanished(&self) -> bool {
        with_solver!(&self.0, solver => solver.view().has_vanished())
    }

    /// What has put the results in doubt so far. The list only grows.
    pub fn warnings(&self) -> Vec<String> {
        with_solver!(&self.0, solver => {
            let layers = solver.transfer.layers.watch.warnings(&solver.setup);
            let clock = solver.fast_clock.iter().flat_map(|clock| clock.warnings());
            let buoyancy = solver.motion.resting().and_then(|resting| resting.buoyancy.warning());
            let old = solver.predates_layers.then(|| WITHOUT_LAYERS.to_owned());
            let watches = [old, solver.shape_watch.warning(), buoyancy, solver.pressure_watch.warning()];
            watches.into_iter().flatten().chain(layers).chain(clock).collect()
        })
    }

    /// The sub-grid layers' share in all transfer so far, by names such as "O2 in liquid".
    pub fn subgrid_shares(&self) -> Row {
        with_solver!(&self.0, solver => solver.transfer.layers.watch.shares(&solver.setup))
    }

    /// The same names at every call; NaN where one is undefined.
    pub fn totals(&self) -> Row {
        with_solver!(&self.0, solver => output::totals(solver.view()))
    }

    /// It also numbers the bodies, which the steps then follow. The solution cannot tell.
    pub fn bodies(&mut self) -> BodyTable {
        with_solver!(&mut self.0, solver => solver.look_at_bodies(output::body_table))
    }

    /// How far the box has travelled with the body.
    pub fn displacement(&self) -> Point {
        with_solver!(&self.0, solver => padded(solver.motion.displacement()))
    }

    pub fn sample(&self, points: &[Point]) -> Vec<Row> {
        with_solver!(&self.0, solver => output::sample(solver.view(), points))
    }

    pub fn cells(&self) -> CellTable {
        with_solver!(&self.0, solver => output::cell_table(solver.view()))
    }

    pub fn facets(&self) -> FacetTable {
        with_solver!(&self.0, solver => output::facet_table(solver.view()))
    }

    pub fn ranks(&self) -> &Ranks {
        with_solver!(&self.0, solver => solver.tree.ranks())
    }

    /// Of this rank.
    pub fn portion(&self) -> Portion {
        with_solver!(&self.0, solver => output::portion(solver))
    }

    pub fn effort(&self) -> Effort {
        with_solver!(&self.0, solver => output::effort(solver))
    }
}
