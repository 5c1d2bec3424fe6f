//! An order for work on a list of cells that also changes the cells about them.
//!
//! Blocks of cells are coloured so that two of a colour never touch. The colours take turns, and a
//! block's cells follow the Morton curve. So the order is set by the cells' places alone, and is the
//! same for any threads and ranks.

use std::ops::Range;

use crate::Tree;
use crate::team::{Piece, Task, list_halvings};

/// A block is 2^BITS cells wide, and a visit may change cells up to half of that away.
const BITS: u32 = 3;

#[derive(Clone, Debug, Default)]
pub struct Schedule {
    /// By colour: each block's places in the list.
    blocks: [Vec<Range<usize>>; 8],
    halvings: u32,
}

impl Schedule {
    /// The cells must be of one level, and in order.
    pub fn arrange<const D: usize>(&mut self, tree: &Tree<D>, cells: &[usize]) {
        self.blocks.iter_mut().for_each(Vec::clear);
        let (block, mut start) = (|cell: usize| tree.coordinates(cell).map(|at| at >> BITS), 0);
        for cells in cells.chunk_by(|&first, &second| block(first) == block(second)) {
            let colour: u32 = (0..D).map(|axis| (block(cells[0])[axis] & 1) << axis).sum();
            self.blocks[colour as usize].push(start..start + cells.len());
            start += cells.len();
        }
        // On a coarser level, two blocks of a colour may meet across a periodic side.
        let are_apart = cells.first().is_some_and(|&cell| tree.level(cell) > BITS);
        self.halvings = if are_apart { list_halvings(cells.len()) } else { 0 };
    }

    /// No two items that touch the same cell are visited at once.
    #[inline(always)]
    pub fn each(&self, visit: impl Fn(usize) + Sync) {
        self.each_block(&|places| places.for_each(&visit));
    }

    fn each_block(&self, visit: &(dyn Fn(Range<usize>) + Sync)) {
        for blocks in self.blocks.iter().filter(|blocks| !blocks.is_empty()) {
            let run =
                |Piece { items, .. }: Piece<f64, 0>| blocks[items].iter().cloned().for_each(visit);
            let task = Task { width: 0, run: &run, merge: &|(), ()| () };
            task.share(
                Piece { items: 0..blocks.len(), fields: [] },
                (&[], &|_| false),
                self.halvings,
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Extent, Shared};

    #[test]
    fn neighbours_are_changed_in_one_order_by_any_number_of_threads() {
        let (origin, periodic) = ([0.0; 2], [true; 2]);
        let extent =
            Extent { origin, root_size: 1.0, roots: [3, 1], periodic, axisymmetric: false };
        let (tree, mut schedule) = (Tree::uniform(extent, 6), Schedule::default());
        let cells: Vec<usize> = tree.leaves().collect();
        schedule.arrange(&tree, &cells);
        let mixed = |threads| {
            let mut values: Vec<f64> = (0..tree.cells()).map(|at| at as f64).collect();
            let (shared, mut visits) = (Shared::new(&mut values), vec![0.0; cells.len()]);
            let counted = Shared::new(&mut visits);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| {
                schedule.each(|place| {
                    let [low, high] =
                        [[-4, 1], [4, -4]].map(|way| tree.covering(cells[place], way));
                    shared.set(low, 0.5 * (shared.get(low) + shared.get(high)));
                    shared.add(high, 0.1 * shared.get(cells[place]));
                    counted.add(place, 1.0);
                });
            });
            assert_eq!(visits, vec![1.0; cells.len()]);
            values
        };
        assert!([2, 3, 8].into_iter().all(|threads| mixed(threads) == mixed(1)));
    }
}
