//! Refining and coarsening, by at most one level at a time, with 2:1 balance.

use std::sync::Arc;

use bitvec::field::BitField;
use bitvec::vec::BitVec;

use crate::Tree;
use crate::transfer::Transfer;
use crate::tree::{ELSEWHERE, Fate, NONE};

/// Which cells are to have children. A parent whose children all stay leaves may lose them.
/// A cell is split if any rank that holds it says so.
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

    fn lanes<const D: usize>(&self, group: usize) -> u8 {
        self.split[group << D..(group + 1) << D].load_le()
    }

    /// Gives a level's marks to the owners of their cells, and from there to all that hold them.
    fn settle<const D: usize>(&mut self, tree: &Tree<D>, level: u32) {
        let add = |plan: &mut Self, marks: Vec<(usize, u8)>| {
            for (group, lanes) in marks {
                let both = lanes | plan.lanes::<D>(group);
                plan.split[group << D..(group + 1) << D].store_le(both);
            }
        };
        let marks = tree.border_on(level).ask_holders(|group| self.lanes::<D>(group));
        add(self, marks);
        let marks = tree.border_on(level).ask_owners(|group| self.lanes::<D>(group));
        add(self, marks);
    }

    /// A split cell needs all its neighbours, so their parents split too.
    fn balance<const D: usize>(&mut self, tree: &Tree<D>) {
        for level in (2..=tree.depth()).rev() {
            self.settle(tree, level);
            for group in tree.own_groups_on(level) {
                let needed = self.lanes::<D>(group);
                for lane in (0..1 << D).filter(|lane| needed >> lane & 1 == 1) {
                    for axes in 0..1 << D {
                        let offset =
                            |axis: usize| (axes >> axis & 1) * (2 * (lane >> axis & 1) - 1);
                        self.split(tree.covering(tree.parent(group), std::array::from_fn(offset)));
                    }
                }
            }
        }
        self.settle(tree, 1);
    }
}

impl<const D: usize> Tree<D> {
    /// Lets the next adaptation pass the finest level. The tree must then be shared anew.
    pub fn allow_a_finer_level(&mut self) {
        self.partition = Arc::new(self.partition.deepened::<D>());
    }

    /// The tree that a plan asks for and the way to move fields to it, or `None` if it is this one.
    pub fn adapted(&self, mut plan: Plan) -> Option<(Tree<D>, Transfer)> {
        plan.balance(self);
        let mut wishes = plan.split.iter().by_vals().zip(&self.children);
        if self.ranks().all(wishes.all(|(split, &child)| split == (child != NONE))) {
            return None;
        }
        // The new tree and its fields need the room.
        self.release_scratch();
        let mut transfer =
            Transfer { kept: (0..self.groups_on(1).end as u32).collect(), ..Default::default() };
        let tree = Tree::grow(self.extent, Arc::clone(&self.partition), |cell, children| {
            let old_group = transfer.kept[cell >> D];
            if old_group == NONE {
                return Fate::Leaf;
            }
            let old_cell = (old_group as usize) << D | cell & ((1 << D) - 1);
            let (split, old_children) = (plan.split[old_cell], self.children[old_cell]);
            match (split, old_children) {
                (false, NONE | ELSEWHERE) => return Fate::Leaf,
                (false, _) => {
                    transfer.coarsened.push((old_children as usize, cell));
                    return Fate::Leaf;
                }
                (true, ELSEWHERE) => return Fate::SplitElsewhere,
                (true, NONE) if !self.partition.holds(&self.extent, children) => {
                    return Fate::SplitElsewhere;
                }
                (true, NONE) => transfer.refined.push((old_cell, transfer.kept.len())),
                (true, _) => {}
            }
            transfer.kept.push(old_children);
            Fate::Split
        });
        let mut tree = tree.expect("the plan is balanced");
        tree.inherit_scratch(self);
        Some((tree, transfer))
    }
}
