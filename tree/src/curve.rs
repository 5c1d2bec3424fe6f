//! A tree as the levels of its leaves along the Morton curve, which any partition can cut anywhere.

use std::ops::Range;
use std::sync::Arc;

use morton_encoding::morton_decode;

use crate::ranks::Partition;
use crate::tree::{Fate, morton_key, roots_of};
use crate::{Extent, Routes, Sharing, Tree};

fn coordinates_at<const D: usize>(key: u128) -> [u32; D] {
    if D == 2 {
        let coordinates: [u32; 2] = morton_decode(key as u64);
        std::array::from_fn(|axis| coordinates[1 - axis])
    } else {
        let coordinates: [u32; 3] = morton_decode(key);
        std::array::from_fn(|axis| coordinates[2 - axis])
    }
}

/// The keys of the next leaves along the curve, if all ranks' tile the box.
fn keys_of<const D: usize>(
    extent: &Extent<D>,
    sharing: &Sharing,
    levels: &[u8],
) -> Option<Vec<u128>> {
    let (ranks, roots, bits) = (&sharing.ranks, roots_of(extent), D as u32 * sharing.finest_level);
    let volume = |&level: &u8| 1u128 << (bits - D as u32 * u32::from(level));
    let [mut place, whole] = ranks.counted(levels.iter().map(volume).sum());
    if whole != (roots.len() as u128) << bits {
        return None;
    }
    let key = |volume: u128| {
        let (root, within) = (&roots[(place >> bits) as usize], place & ((1 << bits) - 1));
        place += volume;
        (within & (volume - 1) == 0).then(|| morton_key(root.coordinates) << bits | within)
    };
    let keys: Option<Vec<u128>> = levels.iter().map(volume).map(key).collect();
    ranks.all(keys.is_some()).then_some(keys)?
}

impl<const D: usize> Tree<D> {
    /// The tree whose leaves have these levels, if they tile the box and are in 2:1 balance. Each
    /// rank gives the next part of them, and gets a share of their `cost`. The routes take values on
    /// that part to the order of [`Self::leaves_along_curve`].
    pub fn of_leaves(
        extent: Extent<D>,
        sharing: &Sharing,
        levels: &[u8],
        cost: impl Fn(usize) -> u32,
    ) -> Option<(Self, Routes)> {
        let keys = keys_of(&extent, sharing, levels)?;
        let partition = Arc::new(Partition::balanced::<D>(sharing, (&keys, levels), cost));
        let on_its_level =
            |key: u128, level: u8| key >> (D as u32 * (sharing.finest_level - u32::from(level)));
        let cells = keys.iter().zip(levels);
        let cells =
            cells.map(|(&key, &level)| (level.into(), coordinates_at(on_its_level(key, level))));
        let routes = Routes::new((&partition, &extent), cells);

        let mut pending = vec![Vec::new(); sharing.finest_level as usize + 1];
        let held = routes.carry(keys, 1).into_iter().zip(routes.carry(levels.to_vec(), 1));
        held.rev()
            .for_each(|(key, level)| pending[usize::from(level)].push(on_its_level(key, level)));
        let tree = Self::grow(extent, Arc::clone(&partition), |_, children| {
            let is_next = |key: &mut u128| *key == morton_key(children.coordinates);
            match pending[children.level as usize - 1].pop_if(is_next) {
                Some(_) => Fate::Leaf,
                None => Fate::split(partition.holds(&extent, children)),
            }
        });
        Some((tree?, routes))
    }

    /// As [`Self::uniform`], shared among ranks.
    pub fn uniform_among(extent: Extent<D>, level: u32, sharing: &Sharing) -> Self {
        let leaves = extent.roots.iter().map(|&roots| (roots as usize) << level).product();
        let levels = vec![level as u8; sharing.ranks.part_of(leaves).len()];
        Self::of_leaves(extent, sharing, &levels, |_| 1).expect("they tile the box").0
    }

    /// The same tree, with as many leaves on each rank.
    pub fn rebalanced(self) -> Self {
        if self.ranks().is_alone() {
            return self;
        }
        let levels = Vec::from_iter(self.stretch().into_iter().map(|cell| self.level(cell) as u8));
        let made = Self::of_leaves(self.extent, self.sharing(), &levels, |_| 1);
        Self { scratch_fields: self.scratch_fields, ..made.expect("they were a tree").0 }
    }

    pub fn sharing(&self) -> &Sharing {
        &self.partition.sharing
    }

    /// All that this rank holds: depth first, where the tree itself lists them level by level.
    pub fn leaves_along_curve(&self) -> Vec<usize> {
        let mut leaves = Vec::with_capacity(self.held_leaf_count());
        let mut pending: Vec<usize> = (0..self.groups_on(1).end << D).rev().collect();
        while let Some(cell) = pending.pop() {
            match self.child_group(cell) {
                Some(group) => pending.extend((group << D..(group + 1) << D).rev()),
                None => leaves.extend(Some(cell).filter(|&cell| self.is_leaf(cell))),
            }
        }
        leaves
    }

    /// Those of them that start on this rank's stretch of the curve. A few may be others' own.
    pub fn stretch(&self) -> Vec<usize> {
        let mut leaves = self.leaves_along_curve();
        let within =
            self.part_on_stretch(&leaves, |&cell| (self.level(cell), self.coordinates(cell)));
        leaves.truncate(within.end);
        leaves.drain(..within.start);
        leaves
    }

    /// The part on this rank's stretch, of a list along the curve. `cell` gives an item's level and
    /// coordinates.
    pub fn part_on_stretch<T>(
        &self,
        list: &[T],
        cell: impl Fn(&T) -> (u32, [u32; D]),
    ) -> Range<usize> {
        if self.ranks().is_alone() {
            return 0..list.len();
        }
        let rank_of = |item: &T| {
            let (level, coordinates) = cell(item);
            self.partition.rank_at(self.partition.key(level, coordinates))
        };
        let first_of = |rank: usize| list.partition_point(|item| rank_of(item) < rank);
        first_of(self.ranks().rank())..first_of(self.ranks().rank() + 1)
    }

    /// Orders the cells of a level, alike on all ranks.
    pub fn key(&self, cell: usize) -> u128 {
        morton_key(self.coordinates(cell))
    }
}
