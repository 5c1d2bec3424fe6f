//! A conservative remap of another run's state onto a tree of the same box, on any levels.
//!
//! A cell that the other tree has takes its content, summed over its leaves. Below a leaf of that
//! tree the content is handed down a level at a time, and the children always hold what their parent
//! held. The liquid goes by the facet's plane, bent by its curvature, and each field by a limited
//! linear profile. A value follows from a cell's place alone, so all ranks find the same.

use std::array::from_fn;

use stilla_tree::{Field, Lanes, Tree};

use super::split::{Parent, children_fractions};
use crate::base::phase::Phase;
use crate::base::vector::dot;
use crate::geometry::fluids::Fluids;

/// The other run's tree, which this rank holds whole, and a new one.
pub struct Remap<'a, const D: usize> {
    old: Fluids<'a, D>,
    new: &'a Tree<D>,
    /// For each new cell, the old one in its place, or the old leaf that covers it.
    origins: Vec<usize>,
    /// The liquid's share of each new cell, parents included.
    pub fraction: Field,
}

/// What a density's content is taken over, in each leaf of the old and of the new tree.
pub struct Weights<'a> {
    pub old: &'a dyn Fn(usize) -> f64,
    pub new: &'a dyn Fn(usize) -> f64,
}

fn children<const D: usize>(group: usize) -> std::ops::Range<usize> {
    group << D..(group + 1) << D
}

/// Of any cell. The tree's own volumes are zero on parents.
pub fn volume_of<const D: usize>(tree: &Tree<D>, cell: usize) -> f64 {
    tree.size(cell >> D) * tree.face_area(cell, 0, false)
}

/// A value for each leaf, and for each parent the sum over its leaves.
pub fn summed<const D: usize>(tree: &Tree<D>, value: &dyn Fn(usize) -> f64) -> Field {
    let mut sums = tree.field_in_cells();
    tree.leaves().for_each(|cell| sums[cell] = value(cell));
    for group in tree.groups().skip(tree.groups_on(1).end).rev() {
        sums[tree.parent(group)] = sums[children::<D>(group)].iter().sum();
    }
    sums
}

/// The old cell in the place of a new one, or the old leaf that covers it.
pub fn origin<const D: usize>(old: &Tree<D>, new: &Tree<D>, cell: usize) -> usize {
    old.locate(new.level(cell), new.coordinates(cell).map(i64::from))
}

/// Gives each parent the mean of its leaves, by their weights. A uniform field stays so to the last bit.
fn restricted<const D: usize>(tree: &Tree<D>, weights: &[f64], mut field: Field) -> Field {
    for group in tree.groups().skip(tree.groups_on(1).end).rev() {
        let mut cells = children::<D>(group).filter(|&cell| weights[cell] > 0.0).peekable();
        let parent = tree.parent(group);
        field[parent] = cells.peek().copied().map_or(0.0, |first| {
            let excess: f64 = cells.map(|cell| weights[cell] * (field[cell] - field[first])).sum();
            field[first] + excess / weights[parent]
        });
    }
    field
}

impl<'a, const D: usize> Remap<'a, D> {
    pub fn new(old: Fluids<'a, D>, new: &'a Tree<D>) -> Self {
        let origins = (0..new.groups().end << D).map(|cell| origin(old.tree, new, cell)).collect();
        let mut remap = Self { old, new, origins, fraction: new.field() };
        let volumes = summed(old.tree, &|cell| old.tree.volume(cell));
        let before = restricted(old.tree, &volumes, old.fraction.to_vec());
        for group in new.groups() {
            for (cell, share) in children::<D>(group).zip(remap.liquid_in(group, &before).0) {
                remap.fraction[cell] = share;
            }
        }
        remap
    }

    fn is_below_old_leaf(&self, group: usize) -> bool {
        self.new.level(group << D) > self.old.tree.level(self.origins[group << D])
    }

    /// A new cell's centre about that of its origin, and its size, both in the origin's sizes.
    fn place(&self, cell: usize) -> ([f64; D], f64) {
        let (origin, old) = (self.origins[cell], self.old.tree);
        let size = 0.5f64.powi((self.new.level(cell) - old.level(origin)) as i32);
        let (own, outer) = (self.new.coordinates(cell), old.coordinates(origin));
        (from_fn(|a| (f64::from(own[a]) + 0.5) * size - (f64::from(outer[a]) + 0.5)), size)
    }

    fn liquid_in(&self, group: usize, before: &[f64]) -> Lanes<f64, D> {
        if !self.is_below_old_leaf(group) {
            return Lanes::from_fn(|lane| before[self.origins[group << D | lane]]);
        }
        let (cell, Fluids { tree, cuts, .. }) = (self.new.parent(group), self.old);
        let ((centre, size), fraction) = (self.place(cell), self.fraction[cell]);
        let Some(place) = cuts.place_of(self.origins[cell]) else { return Lanes::splat(fraction) };
        let volumes = Lanes::from_fn(|lane| volume_of(self.new, group << D | lane));
        children_fractions(tree, &cuts.list[place], Parent { centre, size, fraction }, volumes)
    }

    /// Moves densities that share their `weights`, and keeps the sum of weight × value in each old
    /// leaf. They also share one limiter, so fields that add up to a constant still do.
    /// `phase` is the one that they live in, if any.
    pub fn densities(&self, phase: Option<Phase>, weights: Weights, old: Vec<Field>) -> Vec<Field> {
        let (tree, new) = (self.old.tree, self.new);
        let before = summed(tree, weights.old);
        let old = Vec::from_iter(old.into_iter().map(|field| restricted(tree, &before, field)));
        let mut fields = vec![new.field(); old.len()];
        let mut after = vec![0.0; 1 << D];
        for group in new.groups() {
            let cells = children::<D>(group);
            if !self.is_below_old_leaf(group) {
                for (field, old) in fields.iter_mut().zip(&old) {
                    cells.clone().for_each(|cell| field[cell] = old[self.origins[cell]]);
                }
                continue;
            }
            cells.clone().zip(&mut after).for_each(|(cell, weight)| *weight = (weights.new)(cell));
            let (origin, parent) = (self.origins[cells.start], new.parent(group));
            let total = after.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            let places = Vec::from_iter(cells.clone().map(|cell| self.place(cell).0));
            let middle: [f64; D] = from_fn(|axis| {
                places.iter().zip(&after).map(|(at, weight)| weight * at[axis]).sum::<f64>() / total
            });
            let mut kept = 1.0f64;
            let changes = old.iter().zip(&fields).map(|(old, field)| {
                let (slope, [least, most]) = self.profile(phase, &before, old, origin);
                let change = |(at, &weight): (&[f64; D], &f64)| {
                    let change = dot(slope, from_fn(|axis| at[axis] - middle[axis]));
                    let room = if change > 0.0 { most } else { least } - field[parent];
                    if weight > 0.0 && change != 0.0 {
                        kept = kept.min((room / change).max(0.0));
                    }
                    change
                };
                Vec::from_iter(places.iter().zip(&after).map(change))
            });
            let changes = Vec::from_iter(changes);
            for (field, changes) in fields.iter_mut().zip(changes) {
                for (cell, change) in cells.clone().zip(changes) {
                    field[cell] = field[parent] + kept * change;
                }
            }
        }
        fields
    }

    /// A field's rise across an old leaf along each axis, and its range in and beside that leaf.
    fn profile(
        &self,
        phase: Option<Phase>,
        weights: &[f64],
        field: &[f64],
        leaf: usize,
    ) -> ([f64; D], [f64; 2]) {
        let (tree, mut range) = (self.old.tree, [field[leaf]; 2]);
        let centroid = |cell: usize, axis: usize| {
            let cut = self.old.cuts.place_of(cell).zip(phase);
            cut.map_or(0.0, |(place, phase)| {
                self.old.cuts.list[place].plane.centroids()[phase][axis]
            })
        };
        let slope = from_fn(|axis| {
            let [below, above] = [-1, 1].map(|way: i32| {
                let cell = tree.covering(leaf, from_fn(|a| if a == axis { way } else { 0 }));
                if cell == leaf || weights[cell] <= 0.0 {
                    return (centroid(leaf, axis), field[leaf]);
                }
                range = [range[0].min(field[cell]), range[1].max(field[cell])];
                let distance = if tree.level(cell) < tree.level(leaf) { 1.5 } else { 1.0 };
                (f64::from(way) * distance + centroid(cell, axis), field[cell])
            });
            if above.0 > below.0 { (above.1 - below.1) / (above.0 - below.0) } else { 0.0 }
        });
        (slope, range)
    }

    /// For each new cell, what the old leaves in its place hold of `old`, over what the new cells in
    /// that same place hold of `new`. It is one where the new ones hold nothing.
    pub fn ratio(&self, old: &dyn Fn(usize) -> f64, new: &dyn Fn(usize) -> f64) -> Field {
        let (before, after) = (summed(self.old.tree, old), summed(self.new, new));
        let mut ratios = self.new.field_in_cells();
        for group in self.new.groups() {
            for cell in children::<D>(group) {
                ratios[cell] = if self.is_below_old_leaf(group) {
                    ratios[self.new.parent(group)]
                } else if after[cell] > 0.0 {
                    before[self.origins[cell]] / after[cell]
                } else {
                    1.0
                };
            }
        }
        ratios
    }
}
