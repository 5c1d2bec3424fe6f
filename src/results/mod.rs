//! The files of a run. docs/results.md describes them.

mod collection;
pub mod folder;
mod series;
mod spare_rows;
mod summary;
mod surface;
mod table;
mod vtk;

use std::time::Instant;

use stilla_solvers::setup::Point;
use stilla_solvers::state::Keeper;
use stilla_solvers::tables::Row;

use crate::case::{Case, LineProbe};
use crate::error::{Error, on_first};
use crate::machine;
use crate::simulation::Simulation;
use collection::Collection;
pub use collection::{files_of_frame, listed_frames};
pub use folder::Folder;
pub use series::{Series, read_summary, warnings_in};
use spare_rows::{ENOUGH_ROWS, SpareRows};
pub use summary::{Ending, Status};
use surface::Surface;
pub use table::shortest_exact;
use table::{Rows, Table};
pub use vtk::{is_damaged, largest_piece, pieces};

/// The writer of a run's files. A file ignores a time that it already has, so a resumed run may
/// repeat its last output. All ranks make each call, but only the first tracks the tables.
pub struct Results<'a> {
    folder: &'a Folder,
    case: &'a Case,
    started: Instant,
    /// The wall time of the run before it was resumed.
    earlier_seconds: f64,
    series: Table,
    /// If the case has any.
    bodies: Option<Table>,
    lines: Vec<Table>,
    fields: Collection,
    interface: Collection,
    surface: Collection,
    spare_rows: SpareRows,
}

impl<'a> Results<'a> {
    /// Empty results. They touch no file until [`Self::open`].
    pub fn new(folder: &'a Folder, case: &'a Case, started: Instant) -> Self {
        let lines = case.lines.iter().map(|line| Table::new(folder, &folder::line(&line.name)));
        let has_bodies = !case.setup.initial.shapes.is_empty();
        Self {
            folder,
            case,
            started,
            earlier_seconds: 0.0,
            series: Table::new(folder, folder::SERIES),
            bodies: has_bodies.then(|| Table::new(folder, folder::BODIES)),
            lines: lines.collect(),
            fields: Collection::new(folder::FIELDS, case.compression),
            interface: Collection::new(folder::INTERFACE, case.compression),
            surface: Collection::new(folder::SURFACE, case.compression),
            spare_rows: SpareRows::default(),
        }
    }

    fn tables(&mut self) -> impl Iterator<Item = &mut Table> {
        [&mut self.series].into_iter().chain(&mut self.bodies).chain(&mut self.lines)
    }

    /// Saves or restores each file's progress, for a checkpoint.
    pub fn keep(&mut self, keeper: &mut Keeper) {
        self.tables().for_each(|table| table.keep(keeper));
        self.fields.keep(keeper);
        self.interface.keep(keeper);
        self.surface.keep(keeper);
        self.spare_rows.keep(keeper);
        self.earlier_seconds += self.started.elapsed().as_secs_f64();
        self.started = Instant::now();
        keeper.number("effort/wall_seconds", &mut self.earlier_seconds);
    }

    /// Makes sure, changing nothing, that the folder's files are those of the checkpoint's run.
    pub fn check(&mut self) -> Result<(), Error> {
        let folder = self.folder;
        on_first(folder.ranks(), || self.tables().try_for_each(|table| table.check(folder)))
    }

    /// Starts the files, or takes them back to the checkpoint.
    pub fn open(&mut self) -> Result<(), Error> {
        let folder = self.folder;
        on_first(folder.ranks(), || {
            folder.write_case(&self.case.text)?;
            self.tables().try_for_each(|table| table.open(folder))?;
            self.fields.open(folder)?;
            self.interface.open(folder)?;
            self.surface.open(folder)
        })
    }

    pub fn sync(&mut self) -> Result<(), Error> {
        on_first(self.folder.ranks(), || self.tables().try_for_each(|table| table.sync()))
    }

    /// Of the series, and one for each body.
    pub fn write_row(&mut self, simulation: &mut Simulation) -> Result<(), Error> {
        let (folder, time) = (self.folder, simulation.time());
        append(folder, &mut self.series, time, || Rows::of(&[simulation.row()]))?;
        let Some(bodies) = &mut self.bodies else { return Ok(()) };
        append(folder, bodies, time, || body_rows(simulation))
    }

    /// To be called after each step. Sets rows aside while the run could still end with too few.
    pub fn note_step(&mut self, simulation: &mut Simulation) {
        let (case, step) = (self.case, simulation.solver.steps());
        let may_end_early =
            case.stop.is_some() || case.setup.model.volume_change && !case.setup.species.is_empty();
        if !(may_end_early && case.has_default_rows())
            || simulation.time() >= ENOUGH_ROWS as f64 * case.series_every
        {
            self.spare_rows = SpareRows::default();
        } else if !simulation.is_holding() && self.spare_rows.wants(step) {
            let bodies = self.bodies.is_some().then(|| body_rows(simulation));
            self.spare_rows.add(step, Rows::of(&[simulation.row()]), bodies);
        }
    }

    /// Counts the spare rows into the series of a run that has ended early, and says whether there
    /// were any. A checkpoint must follow, and then [`Self::write_filled_series`].
    pub fn fill_series(&mut self, simulation: &mut Simulation) -> Result<bool, Error> {
        let SpareRows { series, bodies, .. } = std::mem::take(&mut self.spare_rows);
        let rows = series.into_rows(Rows::of(&[simulation.row()]));
        if rows.values.is_empty() {
            return Ok(false);
        }
        let bodies =
            self.bodies.as_mut().map(|table| (table, bodies.into_rows(body_rows(simulation))));
        on_first(self.folder.ranks(), || {
            if let (true, Some((table, rows))) = (self.series.merge(&rows, ENOUGH_ROWS)?, bodies) {
                table.merge(&rows, usize::MAX)?;
            }
            Ok(())
        })?;
        Ok(true)
    }

    pub fn write_filled_series(&mut self) -> Result<(), Error> {
        let folder = self.folder;
        on_first(folder.ranks(), || self.tables().try_for_each(|table| table.write_pending(folder)))
    }

    /// Writes the cells, the facets and the line probes.
    pub fn write_fields(&mut self, simulation: &Simulation) -> Result<(), Error> {
        let Simulation { solver, grid, .. } = simulation;
        let (time, grid) = (simulation.time(), grid.moved(solver.displacement()));
        solver.make_room();
        self.fields.append(self.folder, time, || (solver.cells(), grid))?;
        self.interface.append(self.folder, time, || (solver.facets(), grid))?;
        if grid.dimension == 3 {
            let surface =
                || Surface::of(solver.facets(), &self.case.setup, &grid, self.folder.ranks());
            self.surface.append_surface(self.folder, time, surface)?;
        }
        for (line, table) in self.case.lines.iter().zip(&mut self.lines) {
            append(self.folder, table, time, || Rows::of(&line_rows(line, simulation)))?;
        }
        Ok(())
    }

    pub fn write_summary(
        &self,
        simulation: &Simulation,
        status: Status,
        warnings: Vec<String>,
    ) -> Result<(), Error> {
        let summary = summary::Summary {
            case: &self.case.name,
            status,
            time: simulation.time(),
            wall_seconds: self.earlier_seconds + self.started.elapsed().as_secs_f64(),
            effort: simulation.solver.effort(),
            warnings,
            subgrid_shares: simulation.subgrid_shares(),
            ranks: self.folder.ranks().gather(vec![summary::RankUsage {
                portion: simulation.solver.portion(),
                peak_memory: machine::peak_memory(),
            }]),
        };
        on_first(self.folder.ranks(), || {
            self.folder.replace(folder::SUMMARY, summary.to_json().as_bytes())
        })
    }
}

/// All ranks make the `rows`, unless the table has their time already.
fn append(
    folder: &Folder,
    table: &mut Table,
    time: f64,
    rows: impl FnOnce() -> Rows,
) -> Result<(), Error> {
    let ranks = folder.ranks();
    if !ranks.any(ranks.is_first() && table.lacks(time)) {
        return Ok(());
    }
    let rows = rows();
    on_first(ranks, || table.append(time, &rows))
}

fn body_rows(simulation: &mut Simulation) -> Rows {
    let (time, table) = (simulation.time(), simulation.solver.bodies());
    Rows {
        names: ["time".to_owned()].into_iter().chain(table.names).collect(),
        values: table.rows.into_iter().flat_map(|row| [time].into_iter().chain(row)).collect(),
    }
}

fn line_rows(line: &LineProbe, simulation: &Simulation) -> Vec<Row> {
    let LineProbe { from, to, .. } = line;
    let length = (0..3).map(|axis| (to[axis] - from[axis]).powi(2)).sum::<f64>().sqrt();
    let share = |index: usize| index as f64 / (line.points - 1).max(1) as f64;
    let point = |share: f64| std::array::from_fn(|i| from[i] + share * (to[i] - from[i]));
    let points: Vec<Point> = (0..line.points).map(share).map(point).collect();
    let mut rows = simulation.solver.sample(&points);
    let moved = simulation.solver.displacement();
    for (index, (row, point)) in rows.iter_mut().zip(points).enumerate() {
        let [x, y, z] = std::array::from_fn(|axis| point[axis] + moved[axis]);
        let (time, distance) = (simulation.time(), share(index) * length);
        let place = [("time", time), ("distance", distance), ("x", x), ("y", y), ("z", z)];
        row.splice(0..0, place.map(|(name, value)| (name.to_owned(), value)));
    }
    rows
}
