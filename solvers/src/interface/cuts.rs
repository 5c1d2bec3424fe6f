//! The list of cut cells, each with its plane and curvature.

use stilla_tree::{Lanes, Tree, fill_list, offsets};

use super::fit::local_shape;
use super::heights::REACH;
use super::plane::Plane;
use super::walls::Contacts;

const UNCUT: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
pub struct Cut<const D: usize> {
    pub cell: usize,
    pub plane: Plane<D>,
    /// Positive for a drop, with the hoop term in axisymmetry. An isolated fragment has none.
    pub curvature: Option<f64>,
}

/// The cut cells of one level. Where the surface lies on a face, the cell above it counts as cut,
/// with a phase of no volume, so that every piece of surface has a facet.
#[derive(Clone, Debug, Default)]
pub struct Cuts<const D: usize> {
    pub list: Vec<Cut<D>>,
    cells: Vec<usize>,
    /// Each cell's place in the list.
    places: Vec<u32>,
}

impl<const D: usize> Cuts<D> {
    /// `fraction` must have its ghosts filled.
    pub fn find(&mut self, tree: &Tree<D>, level: u32, fraction: &[f64], contacts: &Contacts) {
        self.list_cells(tree, level, fraction);
        let continued = contacts.continued(tree, fraction, &self.cells);
        fill_list(&mut self.list, self.cells.len(), |place| {
            let cell = self.cells[place];
            if continued.is_near(cell, REACH) {
                reconstruct(tree, cell, |offset| continued.at(cell, offset))
            } else {
                reconstruct(tree, cell, |offset| fraction[tree.covering(cell, offset)])
            }
        });
    }

    /// As [`Self::find`], for a surface whose shape in each cell is known.
    pub fn find_with(
        &mut self,
        tree: &Tree<D>,
        level: u32,
        fraction: &[f64],
        cut: impl Fn(usize) -> Cut<D> + Sync + Send,
    ) {
        self.list_cells(tree, level, fraction);
        fill_list(&mut self.list, self.cells.len(), |place| cut(self.cells[place]));
    }

    fn list_cells(&mut self, tree: &Tree<D>, level: u32, fraction: &[f64]) {
        crate::linear::fit(&mut self.places, tree.slots());
        self.places.fill(UNCUT);
        cut_cells(tree, level, fraction, &mut self.cells);
        for (place, &cell) in self.cells.iter().enumerate() {
            self.places[cell] = place as u32;
        }
    }

    /// The places of the cut cells that have a curvature, in lists of those that touch.
    pub fn surfaces(&self, tree: &Tree<D>) -> Vec<Vec<usize>> {
        let mut is_taken: Vec<bool> = self.list.iter().map(|cut| cut.curvature.is_none()).collect();
        let (mut surfaces, around) = (Vec::new(), offsets::<D>(-1, 1).collect::<Vec<_>>());
        for first in 0..self.list.len() {
            if std::mem::replace(&mut is_taken[first], true) {
                continue;
            }
            let (mut surface, mut next) = (vec![first], 0);
            while let Some(&place) = surface.get(next) {
                let beside = around.iter().filter_map(|&offset| {
                    self.place_of(tree.linked(self.list[place].cell, offset)?)
                });
                surface
                    .extend(beside.filter(|&other| !std::mem::replace(&mut is_taken[other], true)));
                next += 1;
            }
            surfaces.push(surface);
        }
        surfaces
    }

    #[inline(always)]
    pub fn place_of(&self, cell: usize) -> Option<usize> {
        Some(self.places[cell]).filter(|&place| place != UNCUT).map(|place| place as usize)
    }
}

/// Lists the cells that count as cut.
pub fn cut_cells<const D: usize>(
    tree: &Tree<D>,
    level: u32,
    fraction: &[f64],
    cells: &mut Vec<usize>,
) {
    cells.clear();
    for group in tree.groups_on(level) {
        let own = Lanes::<f64, D>::load(fraction, group);
        let mut marks = own * (-own + 1.0);
        stilla_tree::for_each_axis!(axis, D, {
            let step = (own - tree.below(fraction, group, axis)).abs();
            marks += step.map(|step| f64::from(step == 1.0));
        });
        if marks.sum() > 0.0 {
            let cut = (0..1 << D).filter(|&lane| marks.0[lane] > 0.0).map(|lane| group << D | lane);
            cells.extend(cut.filter(|&cell| tree.is_leaf(cell)));
        }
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
    Cut { cell, plane, curvature }
}
