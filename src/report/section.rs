//! A frame of a run in a plane, with its mirror images, read back from the VTK files.

use std::collections::BTreeMap;

use stilla_solvers::base::vector::AXES;
use stilla_solvers::setup::{Geometry, Point, Setup, Side};

use super::axes::range;
use super::shapes::Shapes;
use crate::error::Error;
use crate::grid::Grid;
use crate::results::folder::{FIELDS, Folder, Frames, INTERFACE};

/// How a picture is turned, so that gravity points down.
#[derive(Clone, Copy)]
pub struct Bearing {
    /// The axes that run across the picture, up it, and out of it.
    pub axes: [usize; 3],
    pub is_upside_down: bool,
}

impl Bearing {
    pub fn of(gravity: Point) -> Self {
        let up = [0, 2].into_iter().fold(1, |best, axis| {
            if gravity[axis].abs() > gravity[best].abs() { axis } else { best }
        });
        Self { axes: [[1, 0, 2], [0, 1, 2], [0, 2, 1]][up], is_upside_down: gravity[up] > 0.0 }
    }

    pub fn name(&self, axis: usize) -> &'static str {
        AXES[self.axes[axis]]
    }
}

/// Places are counted in finest cells from the domain's origin, along the bearing's axes.
pub struct Section {
    pub grid: Grid,
    pub bearing: Bearing,
    /// In 3D, where the plane lies.
    pub depth: Option<f64>,
    pub is_mirrored: bool,
    pub squares: Vec<Square>,
    pub segments: Vec<[[f64; 2]; 2]>,
    /// A value for each leaf in the plane; of a vector, its length.
    fields: Vec<(String, Vec<f64>)>,
}

#[derive(Clone, Copy)]
pub struct Square {
    pub corner: [i64; 2],
    pub span: i64,
    pub leaf: usize,
}

impl Section {
    pub fn read(folder: &Folder, setup: &Setup, number: usize) -> Result<Self, Error> {
        let (grid, bearing) = (moved_grid(folder, setup, number)?, Bearing::of(setup.gravity));
        let read = |frames: Frames, take: &mut dyn FnMut(Shapes)| {
            Shapes::read(folder, frames, number, &grid, |mut shapes| {
                shapes
                    .points
                    .iter_mut()
                    .for_each(|point| *point = bearing.axes.map(|axis| point[axis]));
                take(shapes);
            })
        };
        let normal = bearing.axes[2];
        let mut layers = BTreeMap::new();
        if grid.dimension == 3 {
            read(INTERFACE, &mut |facets| {
                facets
                    .points
                    .iter()
                    .for_each(|point| *layers.entry(point[2] as i64).or_insert(0) += 1);
            })?;
        }
        let height = (grid.dimension == 3).then(|| height_of_plane(setup, normal, &layers));
        let depth = height.map(|height| grid.origin[normal] + height * grid.finest_size);
        let (squares, segments, fields) = Default::default();
        let mut section =
            Self { grid, bearing, depth, is_mirrored: false, squares, segments, fields };
        read(FIELDS, &mut |cells| section.add_cells(&cells, height))?;
        read(INTERFACE, &mut |facets| {
            section.segments.extend(facets.each().filter_map(|corners| segment(&corners, height)));
        })?;
        section.fields.retain(|(_, values)| values.len() == section.squares.len());
        for (axis, &own) in bearing.axes[..2].iter().enumerate() {
            let is_revolved = setup.domain.geometry == Geometry::Axisymmetric && own == 1;
            let of_revolution = (is_revolved && grid.origin[1] == 0.0).then_some(0);
            let plane = of_revolution.or(symmetry_plane(setup, own));
            if let Some(plane) = plane.filter(|&plane| section.is_near(axis, plane)) {
                section.mirror(axis, plane);
            }
        }
        Ok(section)
    }

    /// Adds the cells that the plane at `height` cuts.
    fn add_cells(&mut self, cells: &Shapes, height: Option<f64>) {
        if self.fields.is_empty() {
            self.fields = cells.fields.iter().map(|(name, _)| (name.clone(), Vec::new())).collect();
        }
        for (cell, corners) in cells.each().enumerate() {
            let [lowest, next, ..] = corners[..] else { continue };
            let span = (next[0] - lowest[0]).max(next[1] - lowest[1]);
            if height.is_none_or(|z| (lowest[2]..lowest[2] + span).contains(&z)) {
                let corner = [lowest[0].round() as i64, lowest[1].round() as i64];
                self.squares.push(Square {
                    corner,
                    span: span.round() as i64,
                    leaf: self.squares.len(),
                });
                let fields = self.fields.iter_mut().zip(&cells.fields);
                fields.for_each(|((_, kept), (_, values))| kept.push(values[cell]));
            }
        }
    }

    pub fn field(&self, name: &str) -> Option<&[f64]> {
        self.fields.iter().find(|(own, _)| own == name).map(|(_, values)| &values[..])
    }

    /// Whether the interface is within its own size of a plane. A far image would only shrink it.
    fn is_near(&self, axis: usize, plane: i64) -> bool {
        let ends = self.segments.as_flattened().iter();
        let distances = range(ends.map(|end| (end[axis] - plane as f64).abs()));
        distances.is_none_or(|[nearest, farthest]| 2.0 * nearest <= farthest)
    }

    fn mirror(&mut self, axis: usize, plane: i64) {
        for mut image in self.squares.clone() {
            image.corner[axis] = 2 * plane - image.corner[axis] - image.span;
            self.squares.push(image);
        }
        for mut image in self.segments.clone() {
            image.iter_mut().for_each(|end| end[axis] = 2.0 * plane as f64 - end[axis]);
            self.segments.push(image);
        }
        self.is_mirrored = true;
    }
}

/// The box may have travelled with the body.
fn moved_grid(folder: &Folder, setup: &Setup, number: usize) -> Result<Grid, Error> {
    let (grid, mut lowest) = (Grid::of(setup), [None; 3]);
    let axes = (0..3).filter(|&axis| setup.follows_body(axis));
    if axes.clone().next().is_some() {
        Shapes::read(folder, FIELDS, number, &grid, |cells| {
            for axis in axes.clone() {
                let places = cells.points.iter().map(|point| point[axis]);
                lowest[axis] = places.chain(lowest[axis]).reduce(f64::min);
            }
        })?;
    }
    Ok(grid.moved(lowest.map(|cells| cells.unwrap_or(0.0) * grid.finest_size)))
}

fn cells_along(setup: &Setup, axis: usize) -> i64 {
    i64::from(setup.domain.roots[axis]) << setup.mesh.deepest_level()
}

fn symmetry_plane(setup: &Setup, axis: usize) -> Option<i64> {
    let side = setup.sides[axis].iter().position(|side| *side == Side::Symmetry)?;
    Some(side as i64 * cells_along(setup, axis))
}

/// Through the centres of the cells at a plane of symmetry, or else at the interface's median.
/// `layers` counts its corners in each layer of cells.
fn height_of_plane(setup: &Setup, normal: usize, layers: &BTreeMap<i64, usize>) -> f64 {
    let mut corners = layers.iter().flat_map(|(&layer, &count)| std::iter::repeat_n(layer, count));
    let (count, median) =
        (cells_along(setup, normal), corners.nth(layers.values().sum::<usize>() / 2));
    let layer = symmetry_plane(setup, normal).or(median).unwrap_or(count / 2);
    layer.clamp(0, count - 1) as f64 + 0.5
}

/// A facet, or in 3D its cut by the plane at `height`.
fn segment(corners: &[Point], height: Option<f64>) -> Option<[[f64; 2]; 2]> {
    let Some(z) = height else {
        return Some([corners.first()?, corners.get(1)?].map(|end| [end[0], end[1]]));
    };
    let edges = corners.iter().zip(corners.iter().cycle().skip(1));
    let mut crossings =
        edges.filter(|(from, to)| (from[2] < z) != (to[2] < z)).map(|(from, to)| {
            let share = (z - from[2]) / (to[2] - from[2]);
            [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
        });
    Some([crossings.next()?, crossings.next()?])
}
