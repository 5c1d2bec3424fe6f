//! The library's view of a case and of its simulation, free of the solvers' own types.

use std::collections::HashSet;

use stilla_solvers::Ranks;
use stilla_solvers::state::{Snapshot, Unfit};

use crate::case::{self, Probe};
use crate::diagnosis::{self, Diagnosis};
use crate::error::Error;
use crate::grid::Grid;

/// A validated problem, with its defaults filled in.
#[derive(Clone, Debug)]
pub struct Case(pub(crate) case::Case);

impl Case {
    /// Reads a case file, or the built-in case of that name.
    ///
    /// Each override is `PATH=VALUE`, as for `stilla run --set`: `"mesh.max_level=7"`.
    pub fn load(source: &str, overrides: &[&str]) -> Result<Self, Error> {
        case::load(source, &owned(overrides)).map(Self).map_err(Error::bad_input)
    }

    /// Reads a case from the text of a case file. Overrides are as for [`Case::load`].
    pub fn parse(text: &str, overrides: &[&str]) -> Result<Self, Error> {
        case::parse("case", text, &owned(overrides)).map(Self).map_err(Error::bad_input)
    }

    /// The time at which `stilla run` ends this case, unless its stop condition comes first.
    pub fn end_time(&self) -> f64 {
        self.0.end
    }
}

fn owned(texts: &[&str]) -> Vec<String> {
    texts.iter().map(ToString::to_string).collect()
}

/// A case in progress. It works on the threads of the current rayon pool.
pub struct Simulation {
    pub(crate) solver: stilla_solvers::Simulation,
    pub(crate) grid: Grid,
    diagnosis: Diagnosis,
    probes: Vec<Probe>,
}

impl Simulation {
    /// Builds the mesh and the initial state.
    pub fn new(case: &Case) -> Result<Self, Error> {
        Self::within(case, usize::MAX, &Ranks::default())
    }

    /// A mesh of more than `most_leaves` on any rank is an error, now or in a later step.
    pub(crate) fn within(case: &Case, most_leaves: usize, ranks: &Ranks) -> Result<Self, Error> {
        let case::Case { setup, probes, .. } = &case.0;
        let solver = stilla_solvers::Simulation::new(setup.clone(), most_leaves, ranks)
            .map_err(|cause| diagnosis::of_start(&cause))?;
        let (grid, diagnosis) = (Grid::of(setup), Diagnosis::new(setup));
        let simulation = Self { solver, grid, diagnosis, probes: probes.clone() };
        simulation.check_probe_columns()?;
        Ok(simulation)
    }

    /// Goes on from a snapshot. The simulation must be new, and of the same case.
    pub(crate) fn restored(self, snapshot: &Snapshot) -> Result<Self, Unfit> {
        Ok(Self { solver: self.solver.restored(snapshot)?, ..self })
    }

    fn check_probe_columns(&self) -> Result<(), Error> {
        let mut seen = HashSet::new();
        for (name, _) in self.row() {
            if let Some(name) = seen.replace(name) {
                return Err(Error::bad_input(format!(
                    "output.probes: series.csv would have two columns named `{name}`; \
                     rename the probe"
                )));
            }
        }
        Ok(())
    }

    /// Takes one step, which never passes the time `until`. It does nothing if that time has been
    /// reached or the body has vanished.
    ///
    /// While the body [is held](Self::is_holding) the clock stands still, and `until` is ignored.
    pub fn step(&mut self, until: f64) -> Result<(), Error> {
        if self.is_at(until) {
            return Ok(());
        }
        self.solver.step(until).map_err(|cause| self.diagnosis.of_step(&self.solver, &cause))
    }

    /// Fails if any field holds a value that is not finite.
    pub(crate) fn check_finite(&self) -> Result<(), Error> {
        self.diagnosis.check_finite(&self.solver)
    }

    /// Finishes any hold, then steps exactly to `time`, or until the body vanishes. The case's end
    /// time and stop condition do not apply.
    pub fn advance_to(&mut self, time: f64) -> Result<(), Error> {
        while !self.is_at(time) {
            self.step(time)?;
        }
        Ok(())
    }

    /// Whether no step is left to take on the way to `time`.
    pub(crate) fn is_at(&self, time: f64) -> bool {
        self.has_vanished() || !(self.is_holding() || self.time() < time)
    }

    /// The time reached, which is zero throughout a hold.
    pub fn time(&self) -> f64 {
        if self.is_holding() { 0.0 } else { self.solver.time() }
    }

    /// Whether this is the first stage, before the clock starts, in which the body keeps its
    /// volume and composition.
    pub fn is_holding(&self) -> bool {
        self.solver.is_holding()
    }

    /// Whether the body has shrunk to nothing, which ends the simulation.
    pub fn has_vanished(&self) -> bool {
        self.solver.has_vanished()
    }

    /// The present row of `series.csv`, as column names and values. A value that is undefined is
    /// NaN. The names are the same at every call.
    pub fn row(&self) -> Vec<(String, f64)> {
        let solver = &self.solver;
        let mut row = vec![
            ("time".to_owned(), self.time()),
            ("step".to_owned(), solver.steps() as f64),
            ("dt".to_owned(), solver.dt()),
            ("cells".to_owned(), solver.leaves() as f64),
        ];
        row.extend(solver.totals());
        if !self.probes.is_empty() {
            let points: Vec<_> = self.probes.iter().map(|probe| probe.point).collect();
            for (Probe { name, .. }, sample) in self.probes.iter().zip(solver.sample(&points)) {
                row.extend(sample.iter().map(|(field, value)| (format!("{name}_{field}"), *value)));
            }
        }
        row
    }

    /// One column of [`row`](Self::row), if it exists. Each call computes the whole row.
    pub fn value(&self, column: &str) -> Option<f64> {
        self.row().into_iter().find(|(name, _)| name == column).map(|(_, value)| value)
    }

    /// A field of `fields.pvd`, if it exists: one value for each leaf cell, or three in a row for
    /// a vector. The leaves keep their order until the next step.
    pub fn field(&self, name: &str) -> Option<Vec<f64>> {
        let cells = self.solver.cells();
        if name == "level" {
            return Some(cells.levels.into_iter().map(f64::from).collect());
        }
        cells.columns.into_iter().find(|column| column.name == name).map(|column| column.values)
    }

    /// A field of `interface.pvd`, if it exists: one value for each facet, or three for a vector.
    pub fn facet_field(&self, name: &str) -> Option<Vec<f64>> {
        let mut columns = self.solver.facets().columns.into_iter();
        columns.find(|column| column.name == name).map(|column| column.values)
    }

    /// The share that sub-grid layers have carried of all transfer so far, by names such as
    /// "O2 in liquid". A field that the mesh has always resolved is left out.
    pub fn subgrid_shares(&self) -> Vec<(String, f64)> {
        self.solver.subgrid_shares()
    }

    /// What has put the results in doubt so far.
    pub fn warnings(&self) -> Vec<String> {
        self.solver.warnings()
    }

    /// The centre of each leaf cell. The third coordinate is zero in two dimensions.
    pub fn cell_centres(&self) -> Vec<[f64; 3]> {
        let cells = self.solver.cells();
        let leaves = cells.corners.into_iter().zip(cells.levels);
        let grid = self.grid.moved(self.solver.displacement());
        leaves.map(|(corner, level)| grid.centre(corner, level)).collect()
    }

    /// The side of each leaf cell.
    pub fn cell_sizes(&self) -> Vec<f64> {
        self.solver.cells().levels.into_iter().map(|level| self.grid.size(level)).collect()
    }
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Simulation").field("time", &self.time()).finish_non_exhaustive()
    }
}
