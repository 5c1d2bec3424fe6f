//! What became of the bodies, judged from a run's files alone.

use std::collections::{BTreeMap, BTreeSet};

use vtkio::model::{Attribute, DataSet, Piece};

use super::cases::RandomCase;
use crate::Desk;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Event {
    Merge,
    Break,
    Vanish,
    Leave,
}

/// Smaller pieces are debris.
const FEWEST_CELLS: usize = 4;

/// Each is the set of finest cells that it fills more than half of.
type Bodies = Vec<BTreeSet<[usize; 3]>>;

/// An error names a field that is not finite.
pub fn events(desk: &Desk, case: &RandomCase) -> Result<BTreeSet<Event>, String> {
    let frames = desk.list("out/fields").into_iter().map(|name| {
        filled_cells(&std::fs::read(desk.path("out/fields").join(name)).unwrap(), case)
    });
    let frames: Vec<Bodies> =
        frames.map(|cells| Ok(connected(cells?, case))).collect::<Result<_, String>>()?;
    let any_pair = |holds: fn(&Bodies, &Bodies) -> bool| {
        frames.windows(2).any(|pair| holds(&pair[0], &pair[1]))
    };

    let volumes = desk.series(&case.volume);
    let (first, last) = (volumes[0], volumes[volumes.len() - 1]);
    let has_transfer = desk.read("out/series.csv").contains("transferred_volume");
    let gained = if has_transfer { desk.series("transferred_volume").pop().unwrap() } else { 0.0 };
    let is_gone = frames.last().is_some_and(Vec::is_empty);
    let through_sides = first + gained - last;
    let found = [
        (Event::Merge, any_pair(|before, after| joins(after, before))),
        (Event::Break, any_pair(joins)),
        (
            Event::Vanish,
            desk.summary()["ended_by"] == "body_vanished" && through_sides < 0.01 * first,
        ),
        (Event::Leave, is_gone && through_sides > 0.5 * first),
    ];
    Ok(found.into_iter().filter_map(|(event, has_come)| has_come.then_some(event)).collect())
}

/// Whether there are fewer `wholes` than `parts`, and one of them covers most of two or more.
fn joins(wholes: &Bodies, parts: &Bodies) -> bool {
    let covers_two = |whole: &BTreeSet<_>| {
        let covered = parts.iter().filter(|part| 2 * part.intersection(whole).count() > part.len());
        covered.count() >= 2
    };
    wholes.len() < parts.len() && wholes.iter().any(covers_two)
}

fn filled_cells(file: &[u8], case: &RandomCase) -> Result<BTreeSet<[usize; 3]>, String> {
    let DataSet::UnstructuredGrid { mut pieces, .. } = vtkio::Vtk::parse_xml(file).unwrap().data
    else {
        panic!("not a grid")
    };
    let Some(Piece::Inline(piece)) = pieces.pop() else { panic!("not inline") };
    let mut fields = BTreeMap::new();
    for attribute in piece.data.cell {
        let Attribute::DataArray(array) = attribute else { panic!("not an array") };
        let values: Vec<f64> = array.data.cast_into().unwrap();
        if !values.iter().all(|value| value.is_finite()) {
            return Err(format!("the field {} is not finite", array.name));
        }
        fields.insert(array.name, values);
    }
    let points: Vec<f64> = piece.points.into_vec().unwrap();
    let (corners, _) = piece.cells.cell_verts.into_xml();
    let (count, mut filled) = (case.cells_across, BTreeSet::new());
    for (leaf, corners) in corners.chunks(corners.len() / fields["f"].len()).enumerate() {
        if (fields["f"][leaf] > 0.5) != (case.volume == "liquid_volume") {
            continue;
        }
        let lowest = |axis: usize| {
            (points[3 * corners[0] as usize + axis] / 8.0 * count as f64).round() as usize
        };
        let span = count >> fields["level"][leaf] as u32;
        let within = 0..span.pow(corners.len().ilog2());
        filled.extend(
            within.map(|at| [0, 1, 2].map(|axis| lowest(axis) + at / span.pow(axis as u32) % span)),
        );
    }
    Ok(filled)
}

/// Cells join by their faces, also across periodic sides.
fn connected(mut cells: BTreeSet<[usize; 3]>, case: &RandomCase) -> Bodies {
    let (count, mut bodies) = (case.cells_across, Bodies::new());
    while let Some(first) = cells.pop_first() {
        let (mut body, mut front) = (BTreeSet::new(), vec![first]);
        while let Some(cell) = front.pop() {
            body.insert(cell);
            for (axis, step) in (0..3).flat_map(|axis| [(axis, 1), (axis, count - 1)]) {
                let mut beside = cell;
                beside[axis] = (cell[axis] + step) % count;
                if case.is_periodic[axis] || beside[axis].abs_diff(cell[axis]) == 1 {
                    front.extend(cells.take(&beside));
                }
            }
        }
        bodies.extend((body.len() >= FEWEST_CELLS).then_some(body));
    }
    bodies
}
