//! The tree: its groups and their places.

use std::ops::Range;
use std::sync::Arc;

use morton_encoding::morton_encode;

use crate::links::Links;
use crate::measures::Measures;
use crate::ranks::{Halo, Partition};
use crate::scratch::Arena;
use crate::{Field, Lanes, Sharing};

pub(crate) const NONE: u32 = u32::MAX;
/// Stands for children that this rank does not hold.
pub(crate) const ELSEWHERE: u32 = NONE - 1;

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

/// What becomes of a cell as a tree grows.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fate {
    Leaf,
    Split,
    SplitElsewhere,
}

impl Fate {
    pub fn split(are_children_held: bool) -> Self {
        if are_children_held { Self::Split } else { Self::SplitElsewhere }
    }
}

/// A 2:1 balanced tree, across faces, edges and corners. Cell `group << D | lane` indexes a field.
#[derive(Clone, Debug)]
pub struct Tree<const D: usize> {
    pub(crate) extent: Extent<D>,
    pub(crate) groups: Vec<Group<D>>,
    /// Where each level's groups end.
    pub(crate) level_ends: Vec<usize>,
    /// The ends of what threads share as one: the small levels together, each other, the ghosts.
    /// A rank's own groups are apart from its copies.
    pub(crate) sections: Vec<usize>,
    /// The group that each cell is split into.
    pub(crate) children: Vec<u32>,
    pub(crate) links: Links<D>,
    pub(crate) measures: Measures<D>,
    pub(crate) arena: Arena,
    pub(crate) scratch_fields: usize,
    pub(crate) partition: Arc<Partition>,
    pub(crate) halo: Halo,
    /// Of all ranks.
    pub(crate) leaf_count: usize,
    pub(crate) level_sizes: Vec<usize>,
    pub(crate) coarsest_leaves: u32,
    pub(crate) own_leaf_count: usize,
}

/// The first axis is the least significant, as it is among a group's lanes.
pub(crate) fn morton_key<const D: usize>(coordinates: [u32; D]) -> u128 {
    let along = |axis: usize| coordinates[axis.min(D - 1)];
    if D == 2 {
        u128::from(morton_encode::<u32, 2>([along(1), along(0)]))
    } else {
        morton_encode([along(2), along(1), along(0)])
    }
}

/// The groups of level 1.
pub(crate) fn roots_of<const D: usize>(extent: &Extent<D>) -> Vec<Group<D>> {
    let mut roots = vec![[0; D]];
    for axis in 0..D {
        let along = |root: [u32; D]| {
            (0..extent.roots[axis])
                .map(move |at| std::array::from_fn(|a| if a == axis { at } else { root[a] }))
        };
        roots = roots.into_iter().flat_map(along).collect();
    }
    roots.sort_by_key(|&root| morton_key(root));
    roots.into_iter().map(|coordinates| Group { coordinates, parent: NONE, level: 1 }).collect()
}

impl<const D: usize> Tree<D> {
    /// A uniform tree on one rank; `level` is at least 1.
    pub fn uniform(extent: Extent<D>, level: u32) -> Self {
        let fate =
            |_, children: &Group<D>| if children.level > level { Fate::Leaf } else { Fate::Split };
        Self::grow(extent, Arc::new(Partition::alone(Sharing::default())), fate)
            .expect("it is balanced")
    }

    /// Grows a tree from its roots, asking the `fate` of each cell in turn, with the group that it
    /// would be split into. Gives nothing if that tree is not balanced.
    pub(crate) fn grow(
        extent: Extent<D>,
        partition: Arc<Partition>,
        mut fate: impl FnMut(usize, &Group<D>) -> Fate,
    ) -> Option<Self> {
        let (mut groups, mut children, ranks) =
            (roots_of(&extent), Vec::new(), &partition.sharing.ranks);
        while children.len() < groups.len() << D {
            let (cell, group) = (children.len(), &groups[children.len() >> D]);
            let coordinates = Self::lane_coordinates(group, cell);
            let child = Group { coordinates, parent: cell as u32, level: group.level + 1 };
            children.push(match fate(cell, &child) {
                Fate::Leaf => NONE,
                Fate::SplitElsewhere => ELSEWHERE,
                Fate::Split => {
                    groups.push(child);
                    groups.len() as u32 - 1
                }
            });
        }
        let depth = ranks.merge(groups[groups.len() - 1].level, u32::max);
        let level_ends: Vec<usize> =
            (0..=depth).map(|level| groups.partition_point(|g| g.level <= level)).collect();
        let mut halo = Halo::new((&partition, &extent), &groups, &level_ends);
        let links = Links::new(&extent, (&groups, &level_ends), (&children, &mut halo.is_far));
        let links = ranks.all(links.is_some()).then_some(links)??;
        let (measures, arena, scratch_fields, sections) = Default::default();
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
            partition,
            halo,
            leaf_count: 0,
            level_sizes: Vec::new(),
            coarsest_leaves: 0,
            own_leaf_count: 0,
        };
        (tree.measures, tree.sections) = (Measures::of(&tree), tree.find_sections());
        tree.own_leaf_count = tree.own_leaves().count();
        let coarsest = tree.own_leaves().next().map_or(depth, |cell| tree.level(cell));
        let add = |one: (usize, u32), other: (usize, u32)| (one.0 + other.0, one.1.min(other.1));
        (tree.leaf_count, tree.coarsest_leaves) =
            tree.ranks().merge((tree.own_leaf_count, coarsest), add);
        let own = Vec::from_iter((1..=depth).map(|level| tree.own_groups_on(level).len()));
        tree.level_sizes = tree.ranks().merge_each(own, |one, other| one + other);
        Some(tree)
    }

    fn find_sections(&self) -> Vec<usize> {
        let mut ends = self.level_ends.clone();
        ends.retain(|&end| end >= SMALLEST_SECTION.min(self.groups.len()));
        for level in (1..=self.depth()).filter(|_| !self.ranks().is_alone()) {
            ends.extend([self.own_groups_on(level).start, self.own_groups_on(level).end]);
        }
        ends.push(self.links.beside.len());
        ends.sort_unstable();
        ends.dedup();
        ends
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

    /// Of all ranks.
    pub fn leaf_count(&self) -> usize {
        self.leaf_count
    }

    /// How many groups all ranks have on each level, from level 1.
    pub fn level_sizes(&self) -> &[usize] {
        &self.level_sizes
    }

    pub fn own_leaf_count(&self) -> usize {
        self.own_leaf_count
    }

    /// With this rank's copies of others'.
    pub fn held_leaf_count(&self) -> usize {
        if self.ranks().is_alone() { self.leaf_count } else { self.leaves().count() }
    }

    /// The level of the largest leaves.
    pub fn coarsest_leaves(&self) -> u32 {
        self.coarsest_leaves
    }

    /// With this rank's copies of others'.
    pub fn leaves(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.children.len()).filter(|&cell| self.children[cell] == NONE)
    }

    /// False for parents and ghosts.
    #[inline(always)]
    pub fn is_leaf(&self, cell: usize) -> bool {
        self.children.get(cell) == Some(&NONE)
    }

    /// None also for a parent whose children this rank does not hold.
    #[inline(always)]
    pub fn child_group(&self, cell: usize) -> Option<usize> {
        Some(self.children[cell]).filter(|&group| group < ELSEWHERE).map(|group| group as usize)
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
        let [integral] = self.sweep_and_sum::<0, 1>(
            self.groups(),
            [],
            #[inline(always)]
            move |group, []| {
                let volume = self.volumes(group);
                [volume.mask(volume * density(group))]
            },
        );
        integral
    }

    /// The largest `value` on the leaves.
    #[inline(always)]
    pub fn largest(&self, value: impl Fn(usize) -> Lanes<f64, D> + Sync) -> f64 {
        self.ranks().max(self.largest_own(
            self.groups(),
            #[inline(always)]
            move |group| self.volumes(group).if_positive(value(group), Lanes::splat(f64::MIN)),
        ))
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
    // Morton order, without the keys: the axis with the highest bit that differs decides.
    roots.partition_point(|root| {
        let differing = |&axis: &usize| {
            u32::BITS - (root.coordinates[axis] ^ coordinates[axis]).leading_zeros()
        };
        (0..D).max_by_key(differing).is_some_and(|axis| root.coordinates[axis] < coordinates[axis])
    })
}
