//! The list of cut cells, each with its plane and curvature.

use std::ops::Range;

use stilla_tree::{Border, Lanes, Message, Tree, fill_list};

use super::fit::local_shape;
use super::heights::REACH;
use super::plane::Plane;
use super::walls::Contacts;
use crate::base::error::StepError;
use crate::base::vector::{padded, trimmed};

const UNCUT: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
pub struct Cut<const D: usize> {
    pub cell: usize,
    pub plane: Plane<D>,
    /// Positive for a drop, with the hoop term in axisymmetry. An isolated fragment has none.
    pub curvature: Option<f64>,
    /// Where the interface has that curvature, in cells from the centre. A body too thin for heights
    /// has none.
    pub point: Option<[f64; D]>,
}

/// The cut cells of one level. Where the surface lies on a face, the cell above it counts as cut,
/// with a phase of no volume, so that every piece of surface has a facet.
#[derive(Clone, Debug, Default)]
pub struct Cuts<const D: usize> {
    pub list: Vec<Cut<D>>,
    cells: Vec<usize>,
    /// Each cell's place in the list.
    places: Vec<u32>,
    /// The places of this rank's own. The rest are copies.
    own: Range<usize>,
    pub border: Border,
    /// Whether any rank has one.
    exist: bool,
}

impl<const D: usize> Cuts<D> {
    /// `fraction` must have its ghosts filled.
    pub fn find(&mut self, tree: &Tree<D>, level: u32, fraction: &[f64], contacts: &Contacts) {
        self.list_cells(tree, level, fraction);
        self.reconstruct(tree, fraction, contacts);
    }

    /// Gives the cells that were last listed their planes.
    pub fn reconstruct(&mut self, tree: &Tree<D>, fraction: &[f64], contacts: &Contacts) {
        let continued = contacts.continued(tree, fraction, &self.cells);
        fill_list(&mut self.list, self.cells.len(), |place| {
            let cell = self.cells[place];
            if !self.own.contains(&place) {
                let plane = Plane { normal: [0.0; D], offset: 0.0 };
                Cut { cell, plane, curvature: None, point: None }
            } else if continued.is_near(cell, REACH) {
                reconstruct(tree, cell, |offset| continued.at(cell, offset))
            } else {
                reconstruct(tree, cell, |offset| fraction[tree.covering(cell, offset)])
            }
        });
        let tell = |place: usize| {
            let Cut { plane, curvature, point, .. } = self.list[place];
            (padded(plane.normal), plane.offset, curvature, point.map(padded))
        };
        for (place, (normal, offset, curvature, point)) in self.border.ask_owners(tell) {
            let (normal, point) = (trimmed(normal), point.map(trimmed));
            let plane = Plane { normal, offset };
            self.list[place] = Cut { cell: self.cells[place], plane, curvature, point };
        }
    }

    /// As [`Self::reconstruct`], for a surface whose shape in each cell is known.
    pub fn shape_with(&mut self, cut: impl Fn(usize) -> Cut<D> + Sync) {
        fill_list(&mut self.list, self.cells.len(), |place| cut(self.cells[place]));
    }

    /// Lists the cells that count as cut. Their planes are out of date until they are shaped.
    pub fn list_cells(&mut self, tree: &Tree<D>, level: u32, fraction: &[f64]) {
        if self.places.len() == tree.slots() {
            self.cells.iter().for_each(|&cell| self.places[cell] = UNCUT);
        } else {
            self.places = vec![UNCUT; tree.slots()];
        }
        self.cells = tree.cells_marked_by_owners(
            level,
            #[inline(always)]
            move |group| {
                let own = Lanes::load(fraction, group);
                let mut marks = own * (-own + 1.0);
                stilla_tree::for_each_axis!(axis, D, {
                    let step = (own - tree.below(fraction, group, axis)).abs();
                    marks += step.map(|step| f64::from(step == 1.0));
                });
                tree.volumes(group).mask(marks)
            },
        );
        for (place, &cell) in self.cells.iter().enumerate() {
            self.places[cell] = place as u32;
        }
        (self.border, self.own) = tree.border_of(level, &self.cells);
        self.exist = tree.ranks().any(!self.cells.is_empty());
    }

    /// Whether any rank has a cut cell.
    pub fn exist(&self) -> bool {
        self.exist
    }

    /// The places of this rank's own, which a sum or a search must keep to.
    pub fn own(&self) -> Range<usize> {
        self.own.clone()
    }

    /// A value for each place, as its owner finds it.
    pub fn by_owners<T: Message + Default>(
        &self,
        tree: &Tree<D>,
        value: impl Fn(usize) -> Result<T, StepError>,
    ) -> Result<Vec<T>, StepError> {
        let if_own =
            |place| if self.own.contains(&place) { value(place) } else { Ok(T::default()) };
        let values: Result<Vec<T>, _> = (0..self.cells.len()).map(if_own).collect();
        let mut values = tree.ranks().agree(values)?;
        self.border.refresh_items(&mut values, 1);
        Ok(values)
    }

    pub fn cells(&self) -> &[usize] {
        &self.cells
    }

    #[inline(always)]
    pub fn place_of(&self, cell: usize) -> Option<usize> {
        Some(self.places[cell]).filter(|&place| place != UNCUT).map(|place| place as usize)
    }
}

/// `fraction` takes an offset from the cell.
fn reconstruct<const D: usize>(
    tree: &Tree<D>,
    cell: usize,
    fraction: impl Fn([i32; D]) -> f64,
) -> Cut<D> {
    let own = fraction([0; D]);
    let (plane, shape) = local_shape(fraction, own);
    let size = tree.size(cell >> D);
    let curvature = shape.map(|shape| {
        if !tree.extent().axisymmetric {
            return shape.curvature / size;
        }
        let radius = tree.centre(cell)[1] / size + shape.point[1];
        // A thread thinner than half a cell cannot be resolved, and would only shorten the step.
        (shape.curvature + shape.point_normal[1] / radius.max(0.5)) / size
    });
    Cut { cell, plane, curvature, point: shape.and_then(|shape| shape.mean_point) }
}
