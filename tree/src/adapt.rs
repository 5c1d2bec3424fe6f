//! Refining and coarsening, by at most one level at a time, with 2:1 balance.

use bitvec::vec::BitVec;

use crate::Tree;
use crate::transfer::Transfer;
use crate::tree::NONE;

/// Which cells are to have children. A parent whose children all stay leaves may lose them.
#[derive(Clone, Debug)]
pub struct Plan {
    split: BitVec,
}

impl Plan {
    /// A plan that coarsens all it can, until told to split.
    pub fn new<const D: usize>(tree: &Tree<D>) -> Self {
        let mut split = BitVec::repeat(false, tree.children.len());
        for group in tree.groups_on(3).start..tree.groups.len() {
            split.set(tree.parent(tree.parent(group) >> D), true);
        }
        Self { split }
    }

    /// Refines a leaf, or keeps a parent's children.
    #[inline]
    pub fn split(&mut self, cell: usize) {
        self.split.set(cell, true);
    }

    pub fn is_split(&self, cell: usize) -> bool {
        self.split[cell]
    }

    /// A split cell needs all its neighbours, so their parents split too.
    fn balance<const D: usize>(&mut self, tree: &Tree<D>) {
        for group in tree.groups().skip(tree.groups_on(1).end).rev() {
            let mut needed = 0u32;
            for lane in (0..1 << D).filter(|lane| self.split[group << D | lane]) {
                needed |= 1 << lane;
            }
            for lane in (0..1 << D).filter(|lane| needed >> lane & 1 == 1) {
                for axes in 0..1 << D {
                    let offset = |axis: usize| (axes >> axis & 1) * (2 * (lane >> axis & 1) - 1);
                    self.split(tree.covering(tree.parent(group), std::array::from_fn(offset)));
                }
            }
        }
    }
}

impl<const D: usize> Tree<D> {
    /// The tree that a plan asks for and the way to move fields to it, or `None` if it is this one.
    pub fn adapted(&self, mut plan: Plan) -> Option<(Tree<D>, Transfer)> {
        plan.balance(self);
        if plan
            .split
            .iter()
            .by_vals()
            .zip(&self.children)
            .all(|(split, &child)| split == (child != NONE))
        {
            return None;
        }
        // The new tree and its fields need the room.
        self.release_scratch();
        let roots = self.groups[self.groups_on(1)].to_vec();
        let mut transfer =
            Transfer { kept: (0..roots.len() as u32).collect(), ..Default::default() };
        let mut tree = Tree::grow(self.extent, roots, |cell, _| {
            let old_group = transfer.kept[cell >> D];
            if old_group == NONE {
                return false;
            }
            let old_cell = (old_group as usize) << D | cell & ((1 << D) - 1);
            let (split, old_children) = (plan.split[old_cell], self.children[old_cell]);
            match (split, old_children) {
                (true, NONE) => transfer.refined.push((old_cell, transfer.kept.len())),
                (false, NONE) | (true, _) => {}
                (false, _) => transfer.coarsened.push((old_children as usize, cell)),
            }
            if split {
                transfer.kept.push(old_children);
            }
            split
        });
        tree.scratch_fields = self.scratch_fields;
        Some((tree, transfer))
    }
}
