//! Which rank owns a group, and which hold copies of it.
//!
//! Each rank has a stretch of the Morton curve. It owns the groups that start there, and holds
//! those near one that reaches there. So any rank can tell both from a group's place alone. The
//! coarsest levels are too small to share, and are gathered on the first rank.

use smallvec::{SmallVec, smallvec};

use super::Ranks;
use crate::Extent;
use crate::tree::{Group, morton_key};

/// In groups. Anything less could leave out the neighbours of a wider level's parents.
const REACH: i64 = 2;
/// Heights and the cut cells' stencils read five cells away.
const REACH_OF_CUT_CELLS: i64 = 3;

/// A stretch may end off its share by one part in so many, where that gives it a plainer shape.
const LEEWAY_PARTS: u128 = 64;

/// A sweep over so many groups takes about as long as a message does.
const MOST_GATHERED_GROUPS: u64 = 256;
/// Nor is more gathered than one part in so many of a rank's share.
const GATHERED_PARTS: u64 = 8;

/// How a tree is to be shared.
#[derive(Clone, Debug, Default)]
pub struct Sharing {
    pub ranks: Ranks,
    /// No cell is ever finer.
    pub finest_level: u32,
    /// The one other level that may have cut cells.
    pub cut_level: u32,
}

pub(super) type Holders = SmallVec<[usize; 8]>;

#[derive(Clone, Debug)]
pub(crate) struct Partition {
    pub sharing: Sharing,
    /// The key at which each rank's stretch starts.
    starts: Vec<u128>,
    /// The finest level that the first rank owns whole.
    pub gathered: u32,
    /// A level that was the finest when the tree was shared, and keeps its copies.
    former_finest: u32,
}

impl Partition {
    pub fn alone(sharing: Sharing) -> Self {
        Self { sharing, starts: vec![0], gathered: 1, former_finest: 0 }
    }

    /// The same stretches and copies, with keys for one more level.
    pub fn deepened<const D: usize>(&self) -> Self {
        let former_finest = self.sharing.finest_level;
        Self {
            sharing: Sharing { finest_level: former_finest + 1, ..self.sharing.clone() },
            starts: self.starts.iter().map(|start| start.saturating_mul(1 << D)).collect(),
            gathered: self.gathered,
            former_finest,
        }
    }

    /// Cuts the curve into stretches of one cost. Each rank gives the next part of the leaves.
    pub fn balanced<const D: usize>(
        sharing: &Sharing,
        (keys, levels): (&[u128], &[u8]),
        cost: impl Fn(usize) -> u32,
    ) -> Self {
        let (ranks, count) = (&sharing.ranks, sharing.ranks.count());
        let cost = |leaf: usize| u128::from(cost(leaf));
        let [mut before, whole] = ranks.counted((0..keys.len()).map(cost).sum());
        // For each rank, the best start: near its share and at a coarse cell's corner, or else the first.
        let mut starts = vec![(u32::MAX, u128::MAX); count];
        for (leaf, &key) in keys.iter().enumerate() {
            let (place, leeway) = (before * count as u128, whole / LEEWAY_PARTS);
            let rank = (place + leeway) / whole;
            let fineness = if place.abs_diff(rank * whole) <= leeway {
                128 - key.trailing_zeros()
            } else {
                129
            };
            if let Some(start) = starts.get_mut(rank as usize) {
                *start = (fineness, key).min(*start);
            }
            before += cost(leaf);
        }
        let starts = ranks.merge_each(starts, Ord::min);
        let mut starts = Vec::from_iter(starts.into_iter().map(|(_, key)| key));
        (1..count).rev().for_each(|rank| starts[rank - 1] = starts[rank - 1].min(starts[rank]));
        let gathered = gathered_level::<D>(sharing, levels);
        Self { sharing: sharing.clone(), starts, gathered, former_finest: 0 }
    }

    /// Of a cell's lowest corner.
    pub fn key<const D: usize>(&self, level: u32, coordinates: [u32; D]) -> u128 {
        morton_key(coordinates) << (D as u32 * (self.sharing.finest_level - level))
    }

    pub fn rank_at(&self, key: u128) -> usize {
        self.starts.partition_point(|&start| start <= key) - 1
    }

    pub fn owner<const D: usize>(&self, group: &Group<D>) -> usize {
        if self.sharing.ranks.is_alone() || group.level <= self.gathered {
            return 0;
        }
        self.rank_at(self.key(group.level - 1, group.coordinates))
    }

    pub fn holds<const D: usize>(&self, extent: &Extent<D>, group: &Group<D>) -> bool {
        let ranks = &self.sharing.ranks;
        ranks.is_alone() || self.holders(extent, group).contains(&ranks.rank())
    }

    /// With its owner, and in their order.
    pub(super) fn holders<const D: usize>(&self, extent: &Extent<D>, group: &Group<D>) -> Holders {
        let has_cut_cells = [self.sharing.finest_level, self.sharing.cut_level, self.former_finest]
            .contains(&group.level);
        let reach = if has_cut_cells { REACH_OF_CUT_CELLS } else { REACH };
        self.ranks_about(extent, group, |at| [at - reach, at + reach])
    }

    /// The holders that own a group beside it, or the parent of one.
    pub(super) fn neighbours<const D: usize>(
        &self,
        extent: &Extent<D>,
        group: &Group<D>,
    ) -> Holders {
        self.ranks_about(extent, group, |at| [(at - 1) & !1, at + 1])
    }

    /// `span` gives the first and the last group that count, about a coordinate.
    fn ranks_about<const D: usize>(
        &self,
        extent: &Extent<D>,
        group: &Group<D>,
        span: impl Fn(i64) -> [i64; 2],
    ) -> Holders {
        let level = group.level;
        if level == 1 {
            return (0..self.starts.len()).collect();
        }
        let shift = self.sharing.finest_level - (level - 1);
        let mut boxes: SmallVec<[[[u32; D]; 2]; 8]> = smallvec![[[0; D]; 2]];
        for axis in 0..D {
            let (at, count) =
                (i64::from(group.coordinates[axis]), i64::from(extent.roots[axis]) << (level - 1));
            let turns = if extent.periodic[axis] { -1..=1 } else { 0..=0 };
            let images = turns.map(|turn| at + turn * count);
            let spans =
                images.map(&span).map(|[first, last]| (first.max(0), (last + 1).min(count)));
            let narrowed = spans.filter(|(from, to)| from < to).flat_map(|(from, to)| {
                boxes.iter().copied().map(move |[mut low, mut high]| {
                    (low[axis], high[axis]) = ((from << shift) as u32, ((to << shift) - 1) as u32);
                    [low, high]
                })
            });
            boxes = narrowed.collect();
        }
        let mut holders = Holders::from_iter((level <= self.gathered + 1).then_some(0));
        boxes.into_iter().for_each(|corners| self.add_ranks_in(corners, &mut holders));
        holders.sort_unstable();
        holders.dedup();
        holders
    }

    /// A box of finest cells lies on the curve between its corners. If those have two ranks, it is
    /// cut where the curve leaves it for longest.
    fn add_ranks_in<const D: usize>(&self, [low, high]: [[u32; D]; 2], found: &mut Holders) {
        let [first, last] = [low, high].map(|corner| self.rank_at(morton_key(corner)));
        if first == last {
            return found.extend(Some(first).filter(|rank| !found.contains(rank)));
        }
        let differing = |axis: usize| ((low[axis] ^ high[axis]).checked_ilog2(), axis);
        let Some((Some(bit), axis)) = (0..D).map(differing).max() else { return };
        let (mut below, mut above) = (high, low);
        above[axis] = high[axis] >> bit << bit;
        below[axis] = above[axis] - 1;
        self.add_ranks_in([low, below], found);
        self.add_ranks_in([above, high], found);
    }
}

fn gathered_level<const D: usize>(sharing: &Sharing, levels: &[u8]) -> u32 {
    let mut leaves = vec![0u64; sharing.finest_level as usize + 2];
    levels.iter().for_each(|&level| leaves[usize::from(level)] += 1);
    let mut groups = sharing.ranks.merge_each(leaves, |one, other| one + other);
    for level in (1..groups.len() - 1).rev() {
        groups[level] = (groups[level] + groups[level + 1]) >> D;
    }
    let share = groups.iter().sum::<u64>() / sharing.ranks.count() as u64;
    let most = MOST_GATHERED_GROUPS.min(share / GATHERED_PARTS);
    let fits = |&level: &usize| groups[..=level].iter().sum::<u64>() <= most;
    (2..groups.len()).take_while(fits).last().unwrap_or(1) as u32
}
