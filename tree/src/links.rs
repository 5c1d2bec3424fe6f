//! Who lies beside whom. Links are rebuilt from the parents' after each adaptation, so no kernel
//! hashes, searches or decodes a key.

use std::collections::VecDeque;
use std::ops::Range;

use crate::tree::{ELSEWHERE, Extent, Group, NONE, find_root};
use crate::{Lanes, Real, Tree, offsets, share_list};

/// A side of a group that has a ghost beyond it: a wall or a level jump.
#[derive(Clone, Copy, Debug)]
pub struct Seam<const D: usize> {
    group: u32,
    ghost: u32,
    axis: u8,
    pub upper: bool,
}

/// Lanes on the lower side of a group, for each axis.
const LOWER_LANES: [[usize; 4]; 4] = [[0, 2, 4, 6], [0, 1, 4, 5], [0, 1, 2, 3], [0; 4]];

impl<const D: usize> Seam<D> {
    pub fn group(&self) -> usize {
        self.group as usize
    }

    #[inline(always)]
    pub fn axis(&self) -> usize {
        usize::from(self.axis)
    }

    /// For each of its faces: the cell inside, the ghost outside, and the face's index.
    #[inline(always)]
    pub fn faces(&self) -> impl Iterator<Item = (usize, usize, usize)> + use<D> {
        let (bit, upper) = (1 << self.axis, usize::from(self.upper));
        let cell = (self.group as usize) << D | (upper * bit);
        let ghost = (self.ghost as usize) << D | ((1 - upper) * bit);
        let face = if self.upper { ghost } else { cell };
        let lanes = &LOWER_LANES[usize::from(self.axis & 3)];
        (0..1 << (D - 1)).map(move |at| (cell + lanes[at], ghost + lanes[at], face + lanes[at]))
    }

    /// The lane bit of the first axis that lies in the seam.
    #[inline(always)]
    pub fn across(&self) -> usize {
        LOWER_LANES[usize::from(self.axis & 3)][1]
    }

    /// The mean over the cells inside.
    #[inline(always)]
    pub fn mean(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.faces().map(|(cell, ..)| value(cell)).sum::<f64>() / f64::from(1 << (D - 1))
    }

    /// +1 if the axis points out of the group here, else -1.
    #[inline(always)]
    pub fn outward(&self) -> f64 {
        if self.upper { 1.0 } else { -1.0 }
    }
}

/// Where a group meets a leaf of the level above.
#[derive(Clone, Copy, Debug)]
pub struct Jump<const D: usize> {
    pub seam: Seam<D>,
    coarse: u32,
    coarse_face: u32,
}

impl<const D: usize> Jump<D> {
    #[inline(always)]
    pub fn coarse(&self) -> usize {
        self.coarse as usize
    }

    /// The coarse leaf's face that the seam's faces make up.
    #[inline(always)]
    pub fn coarse_face(&self) -> usize {
        self.coarse_face as usize
    }
}

/// In the order of their coarse leaves.
#[derive(Clone, Debug, Default)]
pub(crate) struct Jumps<const D: usize> {
    pub list: Vec<Jump<D>>,
    /// By the level of the fine side.
    pub level_ends: Vec<usize>,
}

impl<const D: usize> Jumps<D> {
    fn new(list: Vec<Jump<D>>, group_ends: &[usize]) -> Self {
        let before = |&end: &usize| list.partition_point(|jump| jump.seam.group() < end);
        Self { level_ends: group_ends.iter().map(before).collect(), list }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Links<const D: usize> {
    /// The 3^D groups about each group, each as its first cell, or `NONE` where the tree is coarser.
    /// Beyond a wall stands the mirror image, and the low bits say along which axes to flip its lanes.
    around: Vec<u32>,
    /// The group or ghost across each side. One ghost group serves one upper and one lower side
    /// along its axis, with half of its lanes each.
    pub beside: Vec<[[u32; 2]; D]>,
    pub jumps: [Jumps<D>; D],
    pub all_jumps: Jumps<D>,
    walls: [Vec<Seam<D>>; D],
}

/// Where a step of `offset` from `lane` lands: which of the groups around, and which lane there.
#[inline(always)]
fn landing<const D: usize>(lane: usize, offset: [i32; D]) -> Option<(usize, u32)> {
    let (mut index, mut target, mut near) = (0, 0, true);
    for axis in (0..D).rev() {
        let position = ((lane >> axis & 1) as i32 + offset[axis] + 2) as u32;
        near &= position < 6;
        index = index * 3 + (position >> 1 & 3) as usize;
        target = target << 1 | position & 1;
    }
    near.then_some((index, target))
}

/// For each lane, [`landing`] of the 3^D steps to the cells about it.
const fn block_landings<const D: usize>() -> [[(u8, u8); 27]; 8] {
    let (mut landings, mut entry) = ([[(0, 0); 27]; 8], 0);
    while entry < 8 * 27 {
        let (lane, at, mut axis) = (entry / 27, entry % 27, 0);
        while axis < D {
            let stride = 3usize.pow(axis as u32);
            let position = (lane >> axis & 1) + at / stride % 3 + 1;
            landings[lane][at].0 += (position / 2 * stride) as u8;
            landings[lane][at].1 |= ((position & 1) << axis) as u8;
            axis += 1;
        }
        entry += 1;
    }
    landings
}

impl<const D: usize> Links<D> {
    const AROUND: usize = 3usize.pow(D as u32);

    /// None if the tree is not 2:1 balanced. A group that `is_far` gets no jumps, and a ghost that
    /// serves only such groups is added as far too.
    pub fn new(
        extent: &Extent<D>,
        (groups, level_ends): (&[Group<D>], &[usize]),
        (children, is_far): (&[u32], &mut Vec<bool>),
    ) -> Option<Self> {
        let mut links = Self {
            around: Self::link_around(extent, (groups, level_ends), children)?,
            beside: (0..groups.len() as u32).map(|group| [[group; 2]; D]).collect(),
            jumps: std::array::from_fn(|_| Jumps::default()),
            all_jumps: Jumps::default(),
            walls: std::array::from_fn(|_| Vec::new()),
        };
        let mut jumps = Vec::new();
        let seams = links.link_sides(level_ends);
        if !is_far.is_empty() {
            is_far.resize(links.beside.len(), true);
            seams.iter().for_each(|seam| is_far[seam.ghost as usize] &= is_far[seam.group()]);
        }
        for seam in seams {
            let (axis, parent) = (seam.axis(), groups[seam.group()].parent);
            if links.across(seam.group(), axis, seam.upper) == NONE {
                if is_far.get(seam.group()) == Some(&true) {
                    continue;
                }
                let coarse = links.step(parent as usize, axis, seam.upper) as u32;
                jumps.push(Jump {
                    seam,
                    coarse,
                    coarse_face: if seam.upper { coarse } else { parent },
                });
            } else {
                links.walls[axis].push(seam);
            }
        }
        links.walls.iter_mut().for_each(|walls| walls.sort_by_key(Seam::group));
        jumps.sort_unstable_by_key(|jump| (jump.coarse, jump.seam.group));
        links.jumps = std::array::from_fn(|axis| {
            let along = jumps.iter().filter(|jump| jump.seam.axis() == axis);
            Jumps::new(along.copied().collect(), level_ends)
        });
        links.all_jumps = Jumps::new(jumps, level_ends);
        Some(links)
    }

    fn link_around(
        extent: &Extent<D>,
        (groups, level_ends): (&[Group<D>], &[usize]),
        children: &[u32],
    ) -> Option<Vec<u32>> {
        let roots = &groups[..level_ends[1]];
        let mut around = Vec::new();
        for root in roots {
            around.extend(offsets::<D>(-1, 1).map(|offset| {
                let (mut coordinates, mut flips) = (root.coordinates, 0);
                for axis in 0..D {
                    let (at, count) =
                        (coordinates[axis] as i32 + offset[axis], extent.roots[axis] as i32);
                    if extent.periodic[axis] || (0..count).contains(&at) {
                        coordinates[axis] = at.rem_euclid(count) as u32;
                    } else {
                        flips |= 1 << axis;
                    }
                }
                (find_root(roots, coordinates) as u32) << D | flips
            }));
        }
        let landings: Vec<Vec<_>> = (0..1 << D)
            .map(|lane| offsets::<D>(-1, 1).filter_map(|offset| landing(lane, offset)).collect())
            .collect();
        let lane_bits = (1 << D) - 1;
        let of_roots = std::mem::replace(&mut around, vec![0; groups.len() * Self::AROUND]);
        around[..of_roots.len()].copy_from_slice(&of_roots);
        for ends in level_ends[1..].windows(2) {
            let (coarser, level) =
                around[..ends[1] * Self::AROUND].split_at_mut(ends[0] * Self::AROUND);
            let link = |items: Range<usize>, links: &mut [u32]| {
                for (group, links) in
                    groups[ends[0]..][items].iter().zip(links.chunks_mut(Self::AROUND))
                {
                    let parents = &coarser[(group.parent >> D) as usize * Self::AROUND..];
                    for (own, &(index, lane)) in
                        links.iter_mut().zip(&landings[(group.parent & lane_bits) as usize])
                    {
                        let link = parents[index];
                        if link == NONE {
                            return None;
                        }
                        let child = children[(link ^ lane) as usize];
                        *own =
                            if child >= ELSEWHERE { NONE } else { child << D | link & lane_bits };
                    }
                }
                Some(())
            };
            share_list((level, Self::AROUND), link, Option::and)?;
        }
        Some(around)
    }

    fn across(&self, group: usize, axis: usize, upper: bool) -> u32 {
        let stride = 3usize.pow(axis as u32);
        self.around
            [group * Self::AROUND + Self::AROUND / 2 + 2 * usize::from(upper) * stride - stride]
    }

    /// Gives the sides that have a ghost. Ghosts are numbered by how far along its level their
    /// group is, so that the thread which has a part of each level has the same part of them.
    fn link_sides(&mut self, level_ends: &[usize]) -> Vec<Seam<D>> {
        const SLICES: usize = 64;
        let slice = |slice: usize| {
            level_ends.windows(2).flat_map(move |ends| {
                let at = |slice: usize| ends[0] + (ends[1] - ends[0]) * slice / SLICES;
                at(slice)..at(slice + 1)
            })
        };
        let mut half_free: [[VecDeque<u32>; 2]; D] = std::array::from_fn(|_| Default::default());
        let mut seams = Vec::new();
        for group in (0..SLICES).flat_map(slice) {
            for (axis, side) in (0..2 * D).map(|both| (both / 2, both % 2)) {
                let link = self.across(group, axis, side == 1);
                if link != NONE && link >> axis & 1 == 0 {
                    self.beside[group][axis][side] = link >> D;
                    continue;
                }
                let ghost = half_free[axis][side].pop_front().unwrap_or_else(|| {
                    let ghost = self.beside.len() as u32;
                    self.beside.push([[ghost; 2]; D]);
                    half_free[axis][1 - side].push_back(ghost);
                    ghost
                });
                self.beside[group][axis][side] = ghost;
                self.beside[ghost as usize][axis][1 - side] = group as u32;
                seams.push(Seam { group: group as u32, ghost, axis: axis as u8, upper: side == 1 });
            }
        }
        self.beside.shrink_to_fit();
        seams
    }

    #[inline(always)]
    fn step(&self, cell: usize, axis: usize, upper: bool) -> usize {
        let leaves_group = (cell >> axis & 1 == 1) == upper;
        let beside = self.beside[cell >> D][axis][usize::from(upper)] as usize;
        let group = if leaves_group { beside } else { cell >> D };
        group << D | (cell ^ (1 << axis)) & ((1 << D) - 1)
    }

    /// The group whose upper faces a ghost group stores.
    pub fn host(&self, ghost: usize) -> Option<usize> {
        self.beside[ghost].iter().map(|sides| sides[0] as usize).find(|&group| group != ghost)
    }
}

impl<const D: usize> Tree<D> {
    /// The values one cell down `axis`.
    #[inline(always)]
    pub fn below<T: Real>(&self, field: &[T], group: usize, axis: usize) -> Lanes<T, D> {
        let beside = Lanes::load(field, self.links.beside[group][axis][0] as usize);
        Lanes::halves(axis, Lanes::load(field, group), beside).flip(axis)
    }

    /// The values one cell up `axis`; for a face field, those on the upper faces.
    #[inline(always)]
    pub fn above<T: Real>(&self, field: &[T], group: usize, axis: usize) -> Lanes<T, D> {
        let beside = Lanes::load(field, self.links.beside[group][axis][1] as usize);
        Lanes::halves(axis, beside, Lanes::load(field, group)).flip(axis)
    }

    /// The rise from the cells below to a group's own, and from those to the cells above.
    #[inline(always)]
    pub fn steps(&self, field: &[f64], group: usize, axis: usize) -> [Lanes<f64, D>; 2] {
        let own = Lanes::load(field, group);
        [own - self.below(field, group, axis), self.above(field, group, axis) - own]
    }

    /// The cell or ghost across a face. The upper one's index is also the face's.
    #[inline(always)]
    pub fn step(&self, cell: usize, axis: usize, upper: bool) -> usize {
        self.links.step(cell, axis, upper)
    }

    #[inline(always)]
    pub fn face(&self, cell: usize, axis: usize, upper: bool) -> usize {
        if upper { self.step(cell, axis, true) } else { cell }
    }

    /// The cell of the same level at `offset`, if there is one. Walls are mirrors.
    #[inline(always)]
    pub fn neighbour(&self, cell: usize, offset: [i32; D]) -> Option<usize> {
        match self.linked(cell, offset) {
            Some(found) => Some(found),
            None => Some(self.distant(cell, offset))
                .filter(|&found| self.level(found) == self.level(cell)),
        }
    }

    /// As [`Self::neighbour`], but gives the coarser leaf where there is no such cell.
    #[inline(always)]
    pub fn covering(&self, cell: usize, offset: [i32; D]) -> usize {
        self.linked(cell, offset).unwrap_or_else(|| self.distant(cell, offset))
    }

    /// As [`Self::neighbour`], for offsets of at most 2.
    #[inline(always)]
    pub fn linked(&self, cell: usize, offset: [i32; D]) -> Option<usize> {
        let (index, lane) = landing(cell, offset)?;
        let link = self.links.around[(cell >> D) * Links::<D>::AROUND + index];
        (link != NONE).then_some((link ^ lane) as usize)
    }

    /// The 3^D values about a cell, the first axis varying fastest.
    #[inline(always)]
    pub fn block_about(&self, field: &[f64], cell: usize) -> [f64; 27] {
        let cells = self.cells_about(cell);
        std::array::from_fn(|at| if at < Links::<D>::AROUND { field[cells[at]] } else { 0.0 })
    }

    /// The 3^D cells that cover the block about a cell, and then zeros.
    #[inline(always)]
    pub fn cells_about(&self, cell: usize) -> [usize; 27] {
        let mut block = [0; 27];
        let around = &self.links.around[(cell >> D) * Links::<D>::AROUND..][..Links::<D>::AROUND];
        let landings = &const { &block_landings::<D>() }[cell & ((1 << D) - 1)];
        for (at, &(index, lane)) in landings[..Links::<D>::AROUND].iter().enumerate() {
            let link = around[usize::from(index)];
            let offset =
                || std::array::from_fn(|axis| (at / 3usize.pow(axis as u32) % 3) as i32 - 1);
            block[at] = if link == NONE {
                self.distant(cell, offset())
            } else {
                (link ^ u32::from(lane)) as usize
            };
        }
        block
    }

    #[inline(never)]
    fn distant(&self, cell: usize, offset: [i32; D]) -> usize {
        let (level, coordinates) = (self.level(cell), self.coordinates(cell));
        let target: [i64; D] =
            std::array::from_fn(|a| i64::from(coordinates[a]) + i64::from(offset[a]));
        let inside =
            (0..D).all(|a| (0..i64::from(self.extent.roots[a]) << level).contains(&target[a]));
        if !inside || level == 1 {
            return self.locate(level, target);
        }
        let halved = std::array::from_fn(|a| ((cell >> a & 1) as i32 + offset[a]) >> 1);
        let above = self.covering(self.parent(cell >> D), halved);
        let lane = (0..D).map(|axis| (target[axis] as usize & 1) << axis).sum::<usize>();
        self.child_group(above).map_or(above, |group| group << D | lane)
    }

    /// Whether all cells within two of this group's are on its level.
    pub fn is_surrounded(&self, group: usize) -> bool {
        !self.links.around[group * Links::<D>::AROUND..][..Links::<D>::AROUND].contains(&NONE)
    }

    pub fn jumps(&self, axis: usize) -> &[Jump<D>] {
        &self.links.jumps[axis].list
    }

    /// The sides of the box that are not periodic, on all levels.
    #[inline(always)]
    pub fn walls(&self, axis: usize) -> &[Seam<D>] {
        &self.links.walls[axis]
    }

    pub fn walls_of(&self, axis: usize, groups: &Range<usize>) -> &[Seam<D>] {
        let walls = self.walls(axis);
        let before = |end: usize| walls.partition_point(|seam| seam.group() < end);
        &walls[before(groups.start)..before(groups.end)]
    }

    /// Each leaf at a side of the box along `axis`: whether the upper side, the leaf, its face.
    pub fn wall_faces(&self, axis: usize) -> impl Iterator<Item = (bool, usize, usize)> + '_ {
        let faces = |seam: &Seam<D>| {
            let upper = seam.upper;
            seam.faces().map(move |(cell, _, face)| (upper, cell, face))
        };
        self.walls(axis).iter().flat_map(faces).filter(|&(_, cell, _)| self.is_leaf(cell))
    }
}
