//! A tree as the levels of its leaves along the Morton curve, which any partition can cut anywhere.

use stilla_tree::{Extent, Plan, Tree};

/// Depth first, where the tree itself lists them level by level.
pub fn along_curve<const D: usize>(tree: &Tree<D>) -> Vec<usize> {
    let mut leaves = Vec::with_capacity(tree.leaf_count());
    let mut pending: Vec<usize> = (0..tree.groups_on(1).end << D).rev().collect();
    while let Some(cell) = pending.pop() {
        match tree.child_group(cell) {
            Some(group) => pending.extend((group << D..(group + 1) << D).rev()),
            None => leaves.push(cell),
        }
    }
    leaves
}

/// The tree whose leaves have these levels, if they tile the box and are in 2:1 balance.
/// No level may exceed `max_level`.
pub fn tree_of<const D: usize>(
    extent: Extent<D>,
    levels: &[u8],
    max_level: u32,
) -> Option<Tree<D>> {
    let volume = |level: u32| 1u128 << (D as u32 * (max_level - level));
    let mut tree = Tree::uniform(extent, 1);
    loop {
        let mut plan = Plan::new(&tree);
        tree.groups().skip(tree.groups_on(1).end).for_each(|group| plan.split(tree.parent(group)));
        let mut wanted = levels.iter().map(|&level| volume(level.into()));
        for cell in along_curve(&tree) {
            let (whole, mut filled) = (volume(tree.level(cell)), wanted.next()?);
            if filled < whole {
                plan.split(cell);
            }
            while filled < whole {
                filled += wanted.next()?;
            }
            if filled > whole {
                return None;
            }
        }
        if wanted.next().is_some() {
            return None;
        }
        match tree.adapted(plan) {
            Some((finer, _)) => tree = finer,
            None => return Some(tree),
        }
    }
}
