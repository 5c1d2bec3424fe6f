//! Where the facets of the last exchange were. It stays valid while the interface moves on.

use std::ops::Range;

use stilla_tree::Tree;

use crate::base::phase::{PerPhase, Phase};
use crate::geometry::cuts::{Cut, Cuts};

/// A facet within its cell, in cell units. The default faces no way, and so is no facet's forebear.
#[derive(Clone, Copy, Debug)]
pub struct Patch<const D: usize> {
    pub centroid: [f64; D],
    pub normal: [f64; D],
    pub area: f64,
}

impl<const D: usize> Default for Patch<D> {
    fn default() -> Self {
        Self { centroid: [0.0; D], normal: [0.0; D], area: 0.0 }
    }
}

impl<const D: usize> Patch<D> {
    pub(super) fn of(cut: &Cut<D>) -> Self {
        let facet = cut.plane.facet();
        Self { centroid: facet.centroid, normal: cut.plane.normal, area: facet.area }
    }

    /// The normal into a phase.
    pub(super) fn inward(&self, phase: Phase) -> [f64; D] {
        self.normal.map(|component| -phase.outward() * component)
    }
}

/// One field's boundary layer on one side of a facet.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Layer {
    /// By diffusion and the flow along the surface.
    pub depth: f64,
    /// With what reactions and blowing make of that.
    pub thickness: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Record<const D: usize> {
    /// The cut cells' coordinates on the finest level.
    pub origins: Vec<[u32; D]>,
    pub areas: Vec<f64>,
    /// How fast each scalar rises into the liquid, by facet, then scalar. Only for a varying tension.
    pub gradients: Vec<f64>,
    /// These two are empty without `thin_layers`. The layers are by facet, then species and heat.
    pub patches: Vec<Patch<D>>,
    pub layers: Vec<PerPhase<Layer>>,
}

impl<const D: usize> Record<D> {
    /// The facets that this rank counts in a sum, however the tree has been shared since.
    pub fn on_stretch(&self, tree: &Tree<D>) -> Range<usize> {
        tree.part_on_stretch(&self.origins, |&origin| (tree.sharing().finest_level, origin))
    }

    /// Puts each facet into the child of its cell that holds its centroid.
    pub fn refine(&mut self) {
        for (facet, origin) in self.origins.iter_mut().enumerate() {
            let mut unknown = [0.0; D];
            let centroid =
                self.patches.get_mut(facet).map_or(&mut unknown, |own| &mut own.centroid);
            for (at, within) in origin.iter_mut().zip(centroid) {
                let is_upper = *within > 0.0;
                *at = 2 * *at + u32::from(is_upper);
                *within = 2.0 * *within + 0.5 - f64::from(is_upper);
            }
        }
    }

    /// Measures each centroid within the parent of its cell, and gives those parents for the facets
    /// on this rank's stretch. The origins stay, since the tree is still shared by their level.
    pub fn coarsen(&mut self, tree: &Tree<D>) -> Vec<[u32; D]> {
        for (origin, patch) in self.origins.iter().zip(&mut self.patches) {
            for (at, within) in origin.iter().zip(&mut patch.centroid) {
                *within = 0.5 * (*within + f64::from(at & 1) - 0.5);
            }
        }
        self.origins[self.on_stretch(tree)].iter().map(|origin| origin.map(|at| at / 2)).collect()
    }

    /// For each cut cell, the recorded facet in it or nearest to it.
    pub fn nearest(&self, tree: &Tree<D>, cuts: &Cuts<D>) -> Vec<Option<usize>> {
        let mut nearest = vec![None; cuts.list.len()];
        let place_of = |origin: &[u32; D]| tree.locate(tree.depth(), origin.map(i64::from));
        let cells: Vec<usize> = self.origins.iter().map(place_of).collect();
        let mut offsets: Vec<[i32; D]> = stilla_tree::offsets(-1, 1).collect();
        offsets.sort_by_key(|offset| offset.iter().map(|step| step.abs()).sum::<i32>());
        for offset in offsets {
            for (facet, &cell) in cells.iter().enumerate() {
                if let Some(place) =
                    tree.linked(cell, offset).and_then(|beside| cuts.place_of(beside))
                {
                    nearest[place].get_or_insert(facet);
                }
            }
            if !nearest.contains(&None) {
                break;
            }
        }
        nearest
    }
}
