//! Where the facets of the last exchange were. It stays valid while the interface moves on.

use std::ops::Range;

use stilla_tree::Tree;

use crate::geometry::cuts::Cuts;

#[derive(Clone, Debug, Default)]
pub struct Record<const D: usize> {
    /// The cut cells' coordinates on the finest level.
    pub origins: Vec<[u32; D]>,
    pub areas: Vec<f64>,
    /// How fast each scalar rises into the liquid, by facet, then scalar. Only for a varying tension.
    pub gradients: Vec<f64>,
}

impl<const D: usize> Record<D> {
    /// The facets that this rank counts in a sum, however the tree has been shared since.
    pub fn on_stretch(&self, tree: &Tree<D>) -> Range<usize> {
        tree.part_on_stretch(&self.origins, |&origin| (tree.sharing().finest_level, origin))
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
