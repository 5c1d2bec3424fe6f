//! The tree: its groups and their places.

use std::ops::Range;

use morton_encoding::morton_encode;

use crate::links::Links;
use crate::measures::Measures;
use crate::scratch::Arena;
use crate::{Field, Lanes};

pub(crate) const NONE: u32 = u32::MAX;

/// In groups.
const SMALLEST_SECTION: usize = 128;

/// A box of cubic root cells, which are level 0.
#[derive(Clone, Copy, Debug)]
pub struct Extent<const D: usize> {
    pub origin: [f64; D],
    pub root_size: f64,
    pub roots: [u32; D],
    pub periodic: [bool; D],
    /// Weights volumes and areas by 2π y.
    pub axisymmetric: bool,
}

impl<const D: usize> Extent<D> {
    pub fn cell_size(&self, level: u32) -> f64 {
        self.root_size / (1u64 << level) as f64
    }

    /// What a planar measure at height `y` is multiplied by.
    #[inline(always)]
    pub fn metric(&self, y: f64) -> f64 {
        if D == 2 && self.axisymmetric { std::f64::consts::TAU * y } else { 1.0 }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Group<const D: usize> {
    /// The parent cell's coordinates, on its own level.
    pub coordinates: [u32; D],
    pub parent: u32,
    /// Of the group's cells.
    pub level: u32,
}

/// A 2:1 balanced tree, across faces, edges and corners. Cell `group << D | lane` indexes a field.
#[derive(Clone, Debug)]
pub struct Tree<const D: usize> {
    pub(crate) extent: Extent<D>,
    pub(crate) groups: Vec<Group<D>>,
    /// Where each level's groups end.
    level_ends: Vec<usize>,
    /// The ends of what threads share as one: the small levels together, each other, the ghosts.
    pub(crate) sections: Vec<usize>,
    /// The group that each cell is split into.
    pub(crate) children: Vec<u32>,
    pub(crate) links: Links<D>,
    pub(crate) measures: Measures<D>,
    pub(crate) arena: Arena,
    pub(crate) scratch_fields: usize,
}

/// The first axis is the least significant, as it is among a group's lanes.
pub(crate) fn morton_key<const D: usize>(coordinates: [u32; D]) -> u128 {
    let along = |axis: usize| coordinates.get(axis).copied().unwrap_or(0);
    morton_encode([along(2), along(1), along(0)])
}

impl<const D: usize> Tree<D> {
    /// A uniform tree; `level` is at least 1.
    pub fn uniform(extent: Extent<D>, level: u32) -> Self {
        let mut roots = vec![[0; D]];
        for axis in 0..D {
            let along = |root: [u32; D]| {
                (0..extent.roots[axis])
                    .map(move |at| std::array::from_fn(|a| if a == axis { at } else { root[a] }))
            };
            roots = roots.into_iter().flat_map(along).collect();
        }
        roots.sort_by_key(|&root| morton_key(root));
        let roots =
            roots.into_iter().map(|coordinates| Group { coordinates, parent: NONE, level: 1 });
        Self::grow(extent, roots.collect(), |_, cell_level| cell_level < level)
    }

    /// Grows a tree from its roots, asking `is_split(cell, level)` of each cell in turn.
    pub(crate) fn grow(
        extent: Extent<D>,
        mut groups: Vec<Group<D>>,
        mut is_split: impl FnMut(usize, u32) -> bool,
    ) -> Self {
        let mut children = Vec::new();
        while children.len() < groups.len() << D {
            let cell = children.len();
            let group = groups[cell >> D];
            if is_split(cell, group.level) {
                children.push(groups.len() as u32);
                let coordinates = Self::lane_coordinates(&group, cell);
                groups.push(Group { coordinates, parent: cell as u32, level: group.level + 1 });
            } else {
                children.push(NONE);
            }
        }
        let depth = groups[groups.len() - 1].level;
        let level_ends: Vec<usize> =
            (0..=depth).map(|level| groups.partition_point(|g| g.level <= level)).collect();
        let links = Links::new(&extent, (&groups, &level_ends), &children);
        let mut sections = level_ends.clone();
        sections.retain(|&end| end >= SMALLEST_SECTION.min(groups.len()));
        sections.push(links.beside.len());
        let (measures, arena, scratch_fields) = Default::default();
        let mut tree = Self {
            extent,
            groups,
            level_ends,
            sections,
            children,
            links,
            measures,
            arena,
            scratch_fields,
        };
        tree.measures = Measures::of(&tree);
        tree
    }

    fn lane_coordinates(group: &Group<D>, cell: usize) -> [u32; D] {
        std::array::from_fn(|axis| 2 * group.coordinates[axis] + (cell >> axis & 1) as u32)
    }

    pub fn extent(&self) -> &Extent<D> {
        &self.extent
    }

    /// Moves the whole box, so that it starts at `origin` along an axis that is not the radius.
    pub fn move_to(&mut self, axis: usize, origin: f64) {
        assert!(!(self.extent.axisymmetric && axis == 1), "the radius sets the volumes");
        self.extent.origin[axis] = origin;
    }

    /// The level of the finest cells.
    pub fn depth(&self) -> u32 {
        self.level_ends.len() as u32 - 1
    }

    /// All groups but the ghosts.
    pub fn groups(&self) -> Range<usize> {
        0..self.groups.len()
    }

    /// Empty beyond the depth.
    pub fn groups_on(&self, level: u32) -> Range<usize> {
        let end = |level: u32| self.level_ends[level.min(self.depth()) as usize];
        end(level - 1)..end(level)
    }

    /// All groups, ghosts too. A face field has values on all of them.
    pub fn groups_and_ghosts(&self) -> Range<usize> {
        0..self.links.beside.len()
    }

    pub fn ghosts(&self) -> Range<usize> {
        self.groups.len()..self.links.beside.len()
    }

    /// Leaves and parents.
    pub fn cells(&self) -> usize {
        self.children.len()
    }

    /// The length of a field.
    pub fn slots(&self) -> usize {
        self.links.beside.len() << D
    }

    /// A field of zeros.
    pub fn field(&self) -> Field {
        vec![0.0; self.slots()]
    }

    /// As [`Self::field`], for one that no stencil reads, and so needs no ghosts.
    pub fn field_in_cells(&self) -> Field {
        vec![0.0; self.cells()]
    }

    pub fn leaf_count(&self) -> usize {
        self.children.len() - (self.groups.len() - self.groups_on(1).len())
    }

    pub fn leaves(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.children.len()).filter(|&cell| self.children[cell] == NONE)
    }

    /// False for parents and ghosts.
    #[inline(always)]
    pub fn is_leaf(&self, cell: usize) -> bool {
        self.children.get(cell) == Some(&NONE)
    }

    #[inline(always)]
    pub fn child_group(&self, cell: usize) -> Option<usize> {
        Some(self.children[cell]).filter(|&group| group != NONE).map(|group| group as usize)
    }

    /// The cell that a group on level 2 or finer splits.
    #[inline(always)]
    pub fn parent(&self, group: usize) -> usize {
        self.groups[group].parent as usize
    }

    #[inline(always)]
    pub fn level(&self, cell: usize) -> u32 {
        self.groups[cell >> D].level
    }

    /// Counted in cells of its own level from the origin.
    #[inline(always)]
    pub fn coordinates(&self, cell: usize) -> [u32; D] {
        Self::lane_coordinates(&self.groups[cell >> D], cell)
    }

    #[inline(always)]
    pub fn centre(&self, cell: usize) -> [f64; D] {
        let (coordinates, size) = (self.coordinates(cell), self.size(cell >> D));
        std::array::from_fn(|axis| {
            self.extent.origin[axis] + size * (f64::from(coordinates[axis]) + 0.5)
        })
    }

    /// The point at `offset` from a cell's centre, in the cell's own units.
    #[inline(always)]
    pub fn point_in(&self, cell: usize, offset: [f64; D]) -> [f64; D] {
        let centre = self.centre(cell);
        std::array::from_fn(|axis| centre[axis] + self.size(cell >> D) * offset[axis])
    }

    pub fn face_centre(&self, cell: usize, axis: usize, upper: bool) -> [f64; D] {
        self.point_in(
            cell,
            std::array::from_fn(|a| if a == axis { f64::from(upper) - 0.5 } else { 0.0 }),
        )
    }

    /// One coordinate of a group's cell centres.
    #[inline(always)]
    pub fn centres(&self, group: usize, axis: usize) -> Lanes<f64, D> {
        let first = f64::from(2 * self.groups[group].coordinates[axis]);
        (Lanes::halves(axis, Lanes::splat(0.5), Lanes::splat(1.5)) + first) * self.size(group)
            + self.extent.origin[axis]
    }

    /// The sum over the leaves of volume times `density`.
    #[inline(always)]
    pub fn integral(&self, density: impl Fn(usize) -> Lanes<f64, D> + Sync) -> f64 {
        self.fold(
            self.groups(),
            0.0,
            #[inline(always)]
            move |group| {
                let volume = self.volumes(group);
                volume.mask(volume * density(group))
            },
            |a, b| a + b,
        )
    }

    /// The largest `value` on the leaves.
    #[inline(always)]
    pub fn largest(&self, value: impl Fn(usize) -> Lanes<f64, D> + Sync) -> f64 {
        self.fold(
            self.groups(),
            f64::MIN,
            #[inline(always)]
            move |group| self.volumes(group).if_positive(value(group), Lanes::splat(f64::MIN)),
            |a, b| if a > b { a } else { b },
        )
    }

    /// The cell at these coordinates on `level`, or the leaf that covers them. Coordinates outside
    /// the box wrap round periodic sides and are mirrored in the others.
    pub fn locate(&self, level: u32, coordinates: [i64; D]) -> usize {
        let inside: [u32; D] = std::array::from_fn(|axis| {
            let count = i64::from(self.extent.roots[axis]) << level;
            if self.extent.periodic[axis] {
                return coordinates[axis].rem_euclid(count) as u32;
            }
            let unfolded = coordinates[axis].rem_euclid(2 * count);
            unfolded.min(2 * count - 1 - unfolded) as u32
        });
        let mut group = find_root(&self.groups[self.groups_on(1)], inside.map(|at| at >> level));
        let mut shift = level - 1;
        loop {
            let lane =
                (0..D).map(|axis| ((inside[axis] >> shift & 1) as usize) << axis).sum::<usize>();
            let cell = group << D | lane;
            match self.child_group(cell) {
                Some(child) if shift > 0 => (group, shift) = (child, shift - 1),
                _ => return cell,
            }
        }
    }

    pub fn leaf_at(&self, point: [f64; D]) -> usize {
        let size = self.extent.cell_size(self.depth());
        let along = |axis: usize| {
            let last = (i64::from(self.extent.roots[axis]) << self.depth()) - 1;
            (((point[axis] - self.extent.origin[axis]) / size) as i64).clamp(0, last)
        };
        self.locate(self.depth(), std::array::from_fn(along))
    }
}

pub(crate) fn find_root<const D: usize>(roots: &[Group<D>], coordinates: [u32; D]) -> usize {
    let key = morton_key(coordinates);
    roots.partition_point(|root| morton_key(root.coordinates) < key)
}
