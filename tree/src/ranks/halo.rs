//! A rank's copies of the groups about its own, and how they are kept current.
//!
//! A rank's tree is a whole one in itself, in which far cells have their children elsewhere.
//! Kernels run on the near copies too, which lie two cells deep. That keeps those current under
//! pointwise work, while each stencil spoils a layer from the outside, until a refresh. The far copies
//! serve the interface's wide stencils, and have values only from a refresh of all.

use std::ops::{Range, RangeInclusive};

use super::{Border, Partition, Ranks};
use crate::tree::Group;
use crate::{Extent, Lanes, Real, Tree};

#[derive(Clone, Debug, Default)]
pub(crate) struct Halo {
    /// By level, from 0.
    own: Vec<Range<usize>>,
    /// Of all copies: by level, and together.
    levels: Vec<Border>,
    whole: Border,
    /// Of the near ones: by level, on the gathered levels, and together.
    near_levels: Vec<Border>,
    near_gathered: Border,
    near: Border,
    /// For each group and ghost. Empty if there are no copies.
    pub is_far: Vec<bool>,
}

impl Halo {
    pub fn new<const D: usize>(
        (partition, extent): (&Partition, &Extent<D>),
        groups: &[Group<D>],
        level_ends: &[usize],
    ) -> Self {
        let (ranks, rank) = (&partition.sharing.ranks, partition.sharing.ranks.rank());
        let mut halo = Self::default();
        halo.is_far.resize(if ranks.is_alone() { 0 } else { groups.len() }, false);
        for (level, &end) in level_ends.iter().enumerate() {
            let start = level_ends[level.saturating_sub(1)];
            let (mut all, mut near) =
                (Border::on_level(ranks, level), Border::on_level(ranks, level));
            let first_of = |rank: usize| {
                start + groups[start..end].partition_point(|group| partition.owner(group) < rank)
            };
            let own = first_of(rank)..first_of(rank + 1);
            for group in (start..own.start).chain(own.end..end) {
                let owner = partition.owner(&groups[group]);
                all.borrow(group, owner);
                halo.is_far[group] = !partition.neighbours(extent, &groups[group]).contains(&rank);
                if !halo.is_far[group] {
                    near.borrow(group, owner);
                }
            }
            for group in own.clone().take_while(|_| !ranks.is_alone()) {
                let holders = partition.holders(extent, &groups[group]);
                if holders.len() > 1 {
                    let neighbours = partition.neighbours(extent, &groups[group]);
                    for (border, ranks) in [(&mut all, holders), (&mut near, neighbours)] {
                        ranks
                            .into_iter()
                            .filter(|&other| other != rank)
                            .for_each(|other| border.lend(group, other));
                    }
                }
            }
            halo.whole.include(&all, Some);
            halo.near.include(&near, Some);
            if level as u32 <= partition.gathered {
                halo.near_gathered.include(&near, Some);
            }
            halo.own.push(own);
            halo.levels.push(all);
            halo.near_levels.push(near);
        }
        halo
    }
}

impl<const D: usize> Tree<D> {
    #[inline(always)]
    pub fn ranks(&self) -> &Ranks {
        &self.partition.sharing.ranks
    }

    /// The groups of a level that this rank answers for.
    pub fn own_groups_on(&self, level: u32) -> Range<usize> {
        self.halo.own.get(level as usize).cloned().unwrap_or(0..0)
    }

    #[inline(always)]
    pub fn owns(&self, cell: usize) -> bool {
        self.ranks().is_alone() || self.halo.own[self.level(cell) as usize].contains(&(cell >> D))
    }

    /// What a sum or a search over the leaves must keep to.
    pub fn own_leaves(&self) -> impl Iterator<Item = usize> + '_ {
        let cells = self.halo.own.iter().flat_map(|groups| groups.start << D..groups.end << D);
        cells.filter(|&cell| self.is_leaf(cell))
    }

    /// As [`Self::wall_faces`], for this rank's own leaves.
    pub fn own_wall_faces(&self, axis: usize) -> impl Iterator<Item = (bool, usize, usize)> + '_ {
        self.wall_faces(axis).filter(|&(_, cell, _)| self.owns(cell))
    }

    /// The levels that the first rank owns whole, and those that all share, from the coarsest.
    pub fn gathered_and_shared_levels(&self) -> [RangeInclusive<u32>; 2] {
        let gathered = self.partition.gathered.min(self.depth());
        [1..=gathered, gathered + 1..=self.depth()]
    }

    /// Whether a cell is this rank's own or a near copy.
    #[inline(always)]
    pub fn is_near(&self, cell: usize) -> bool {
        self.halo.is_far.get(cell >> D) != Some(&true)
    }

    /// Its items are the groups.
    pub fn border(&self) -> &Border {
        &self.halo.whole
    }

    /// Its items are a level's groups.
    pub(crate) fn border_on(&self, level: u32) -> &Border {
        &self.halo.levels[level as usize]
    }

    /// Gives all copies of other ranks' cells their owners' values.
    #[inline]
    pub fn refresh<'a, T: Real + 'a>(&self, fields: impl IntoIterator<Item = &'a mut [T]>) {
        self.halo.whole.refresh(fields, 1 << D);
    }

    /// As [`Self::refresh`], for the near copies alone.
    #[inline]
    pub fn refresh_near<'a, T: Real + 'a>(&self, fields: impl IntoIterator<Item = &'a mut [T]>) {
        self.halo.near.refresh(fields, 1 << D);
    }

    /// As [`Self::refresh_near`], on one level. The gathered ones need none until they are all done.
    #[inline]
    pub fn refresh_level<'a, T: Real + 'a>(
        &self,
        level: u32,
        fields: impl IntoIterator<Item = &'a mut [T]>,
    ) {
        if self.partition.gathered < level && level <= self.depth() {
            self.halo.near_levels[level as usize].refresh(fields, 1 << D);
        }
    }

    /// As [`Self::refresh_near`], on the gathered levels.
    #[inline]
    pub fn refresh_gathered<'a, T: Real + 'a>(
        &self,
        fields: impl IntoIterator<Item = &'a mut [T]>,
    ) {
        self.halo.near_gathered.refresh(fields, 1 << D);
    }

    /// As [`Self::refresh_near`], for a field on the faces along an axis.
    pub fn refresh_faces(&self, faces: &mut [f64], axis: usize) {
        self.refresh_faces_within(&self.halo.near, faces, axis);
    }

    /// As [`Self::refresh_level`], for a field on the faces along an axis.
    pub fn refresh_faces_on<T: Real>(&self, level: u32, faces: &mut [T], axis: usize) {
        if self.partition.gathered < level {
            self.refresh_faces_within(&self.halo.near_levels[level as usize], faces, axis);
        }
    }

    /// A group's upper faces are its neighbour's lower ones, or else in a ghost. A far neighbour
    /// gets them in no other way.
    fn refresh_faces_within<T: Real>(&self, border: &Border, faces: &mut [T], axis: usize) {
        let upper_side = |group: usize| self.links.beside[group][axis][1] as usize;
        let tell = |group: usize| {
            let [own, beside] = [group, upper_side(group)].map(|at| Lanes::<T, D>::load(faces, at));
            [own.0, beside.0]
        };
        for (group, [own, beside]) in border.ask_owners_in_bulk(tell) {
            Lanes::<T, D>(own).store(faces, group);
            let above = upper_side(group);
            if above >= self.groups.len() || self.halo.is_far[above] {
                Lanes::<T, D>::halves(axis, Lanes(beside), Lanes::load(faces, above))
                    .store(faces, above);
            }
        }
    }

    /// For a list of cells of one level, in order and alike on all ranks that hold them: its border,
    /// and the places of this rank's own.
    pub fn border_of(&self, level: u32, cells: &[usize]) -> (Border, Range<usize>) {
        let places = |groups: Range<usize>| {
            let before = |group: usize| cells.partition_point(|&cell| cell >> D < group);
            before(groups.start)..before(groups.end)
        };
        let mut border = Border::default();
        if level <= self.depth() {
            border.include(self.border_on(level), |group| places(group..group + 1));
        }
        (border, places(self.own_groups_on(level)))
    }

    /// Makes an ordered list of a level's cells hold just those copies that their owners list.
    pub(crate) fn take_owners_word(&self, level: u32, cells: &mut Vec<usize>) {
        let lanes_of = |group: usize| {
            let listed = &cells[cells.partition_point(|&cell| cell >> D < group)..];
            let lanes = listed.iter().take_while(|&&cell| cell >> D == group);
            lanes.fold(0u8, |bits, cell| bits | 1 << (cell - (group << D)))
        };
        let copies = self.border_on(level).ask_owners_in_bulk(lanes_of);
        cells.retain(|&cell| self.owns(cell));
        for (group, bits) in copies {
            cells.extend(
                (0..1 << D).filter(|lane| bits >> lane & 1 == 1).map(|lane| group << D | lane),
            );
        }
        cells.sort();
    }
}
