//! The files of a run. docs/results.md describes them.

mod collection;
mod folder;
mod summary;
mod table;
mod vtk;

use std::time::Instant;

use stilla_solvers::setup::Point;
use stilla_solvers::tables::Row;

use crate::case::{Case, LineProbe};
use crate::error::Error;
use crate::simulation::Simulation;
use collection::Collection;
pub use folder::Folder;
pub use summary::{Ending, Status};
use table::Table;

pub struct Results<'a> {
    folder: &'a Folder,
    case: &'a Case,
    started: Instant,
    series: Table,
    lines: Vec<Table>,
    fields: Collection,
    interface: Collection,
}

impl<'a> Results<'a> {
    /// Removes any earlier results from the folder, and starts new ones.
    pub fn create(folder: &'a Folder, case: &'a Case, started: Instant) -> Result<Self, Error> {
        folder.clear()?;
        folder.replace(folder::CASE, case.text.as_bytes())?;
        let lines = case.lines.iter().map(|line| Table::create(folder, &folder::line(&line.name)));
        Ok(Self {
            folder,
            case,
            started,
            series: Table::create(folder, folder::SERIES)?,
            lines: lines.collect::<Result<_, _>>()?,
            fields: Collection::new(folder::FIELDS),
            interface: Collection::new(folder::INTERFACE),
        })
    }

    pub fn write_row(&mut self, simulation: &Simulation) -> Result<(), Error> {
        self.series.append(&[simulation.row()])
    }

    /// Writes the cells, the facets and the line probes.
    pub fn write_fields(&mut self, simulation: &Simulation) -> Result<(), Error> {
        let Simulation { solver, grid, .. } = simulation;
        let time = solver.time();
        self.fields.append(self.folder, time, &vtk::cells(solver.cells(), grid)?)?;
        self.interface.append(self.folder, time, &vtk::facets(solver.facets(), grid)?)?;
        for (line, table) in self.case.lines.iter().zip(&mut self.lines) {
            table.append(&line_rows(line, simulation))?;
        }
        Ok(())
    }

    pub fn write_summary(&self, simulation: &Simulation, status: Status) -> Result<(), Error> {
        let summary = summary::Summary {
            case: &self.case.name,
            status,
            time: simulation.time(),
            wall_seconds: self.started.elapsed().as_secs_f64(),
            effort: simulation.solver.effort(),
        };
        self.folder.replace(folder::SUMMARY, summary.to_json().as_bytes())
    }
}

fn line_rows(line: &LineProbe, simulation: &Simulation) -> Vec<Row> {
    let LineProbe { from, to, .. } = line;
    let length = (0..3).map(|axis| (to[axis] - from[axis]).powi(2)).sum::<f64>().sqrt();
    let share = |index: usize| index as f64 / (line.points - 1).max(1) as f64;
    let point = |share: f64| std::array::from_fn(|i| from[i] + share * (to[i] - from[i]));
    let points: Vec<Point> = (0..line.points).map(share).map(point).collect();
    let mut rows = simulation.solver.sample(&points);
    for (index, (row, [x, y, z])) in rows.iter_mut().zip(points).enumerate() {
        let (time, distance) = (simulation.time(), share(index) * length);
        let place = [("time", time), ("distance", distance), ("x", x), ("y", y), ("z", z)];
        row.splice(0..0, place.map(|(name, value)| (name.to_owned(), value)));
    }
    rows
}
