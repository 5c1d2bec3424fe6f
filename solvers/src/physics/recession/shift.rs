//! Adding the facets' slabs to the cells.

use stilla_tree::{Total, Tree};

use super::overflow::overflow;
use crate::base::phase::Phase;
use crate::geometry::fluids::Fluids;
use crate::physics::fields::{Contents, Fields};
use crate::physics::transfer::{Facets, Regime, Slabs};

/// A facet counts with at least this share of the mean area when its shift is judged. Smaller ones
/// move little volume, however fast they are.
const LEAST_AREA: f64 = 0.1;

/// How the slabs find their cells.
#[derive(Debug)]
pub enum Path {
    /// Each facet moves along its normal.
    AlongNormals,
    /// The shape is given.
    Onto(Vec<Aim>),
}

/// A cell whose fraction is to change, and the facet that serves it.
#[derive(Clone, Copy, Debug)]
pub struct Aim {
    pub cell: usize,
    pub facet: usize,
    pub fraction: f64,
}

/// The farthest that a facet is to move.
pub fn farthest_shift<const D: usize>(tree: &Tree<D>, facets: Facets<D>, slabs: &Slabs) -> f64 {
    if !facets.fields.roster.moves_mass() {
        return 0.0;
    }
    let (own, areas) = (facets.fields.layout.own.clone(), &facets.record.areas);
    let sums = [areas[own.clone()].iter().copied().collect(), Total::from_iter([own.len() as f64])];
    let [area, count] = tree.ranks().totals(sums);
    let distance =
        |facet: usize| slabs.volumes[facet].abs() / areas[facet].max(LEAST_AREA * area / count);
    tree.ranks().max(own.map(distance).fold(0.0, f64::max))
}

/// The share of the body that the slabs are to take away.
pub fn share_lost<const D: usize>(fluids: Fluids<D>, fields: &Fields<D>, slabs: &Slabs) -> f64 {
    let body = fields.layout.ambient.other();
    let swept = slabs.volumes.get(fields.layout.own.clone()).unwrap_or_default();
    let lost = -body.outward() * fluids.tree.ranks().sum(swept.iter().copied());
    if lost > 0.0 { lost / fields.volume(fluids.tree, fluids.fraction, body) } else { 0.0 }
}

/// The cut cells must be found again afterwards.
pub fn move_interface<const D: usize>(
    tree: &Tree<D>,
    facets: Facets<D>,
    slabs: &mut Slabs,
    path: Path,
    fraction: &mut [f64],
    contents: &mut Contents,
) {
    let (roster, layout) = (facets.fields.roster, &facets.fields.layout);
    if !roster.moves_mass() || facets.law.regime == Regime::Held {
        return;
    }
    layout.facet_border.refresh([&mut slabs.volumes[..]], 1);
    layout.facet_border.refresh_items(&mut slabs.contents, roster.count());
    let cut_cells =
        (0..layout.facet_count()).map(|facet| layout.stencil(Phase::Liquid, facet).cell);
    let cut_cells = Vec::from_iter(cut_cells);
    for (facet, &cell) in cut_cells.iter().enumerate() {
        fraction[cell] += slabs.volumes[facet] / tree.volume(cell);
        for (field, slab) in contents.iter_mut().zip(&slabs.contents[facet * roster.count()..]) {
            Phase::BOTH.into_iter().for_each(|phase| field[phase][cell] += slab[phase]);
        }
    }
    let mut cells = Cells { tree, facets, fraction, contents };
    match path {
        Path::Onto(aims) => cells.reach(&aims, &cut_cells),
        Path::AlongNormals => {
            for (facet, &cell) in cut_cells.iter().enumerate() {
                cells.enter_neighbours(facet, cell, slabs.volumes[facet]);
            }
            overflow(tree, fraction, contents, &cut_cells[layout.own.clone()]);
        }
    }
}

/// What the slabs are passed between.
struct Cells<'a, const D: usize> {
    tree: &'a Tree<D>,
    facets: Facets<'a, D>,
    fraction: &'a mut [f64],
    contents: &'a mut Contents,
}

impl<const D: usize> Cells<'_, D> {
    /// Moves a volume of a facet's slab from one cell to another.
    fn pass(&mut self, facet: usize, from: usize, to: usize, volume: f64) {
        for (cell, volume) in [(from, -volume), (to, volume)] {
            self.fraction[cell] += volume / self.tree.volume(cell);
            for (index, field) in self.contents.iter_mut().enumerate() {
                let slab = self.facets.slab(facet, index);
                Phase::BOTH
                    .into_iter()
                    .for_each(|phase| field[phase][cell] += volume * slab[phase]);
            }
        }
    }

    /// Each facet hands its uncut neighbours their share of what it has swept.
    fn reach(&mut self, aims: &[Aim], cut_cells: &[usize]) {
        for aim in aims.iter().filter(|aim| aim.cell != cut_cells[aim.facet]) {
            let volume = (aim.fraction - self.fraction[aim.cell]) * self.tree.volume(aim.cell);
            self.pass(aim.facet, cut_cells[aim.facet], aim.cell, volume);
        }
        // They are there already, but for round-off.
        aims.iter().for_each(|aim| self.fraction[aim.cell] = aim.fraction);
    }

    /// An oblique interface reaches the next cells before it has left this one. If they had to wait
    /// for its overflow, it would turn into a staircase.
    fn enter_neighbours(&mut self, facet: usize, cell: usize, swept: f64) {
        let shrinking = if swept > 0.0 { Phase::Gas } else { Phase::Liquid };
        for (axis, upper) in (0..D).flat_map(|axis| [(axis, false), (axis, true)]) {
            let beside = self.tree.step(cell, axis, upper);
            let volume = swept * self.facets.fields.layout.overhang(facet, axis, upper);
            if volume != 0.0 && Phase::dominant(self.fraction[beside]) == shrinking {
                self.pass(facet, cell, beside, volume);
            }
        }
    }
}
