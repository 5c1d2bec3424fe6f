//! The connected bodies of one phase, and numbers that stay with them as they move, merge and break.
//!
//! Two leaves are of one body if they share a face and each holds some of the phase, also across
//! periodic sides and ranks. A caller may ask more of that face.

use std::collections::{BTreeMap, BTreeSet};

use stilla_tree::{Field, Total, Transfer, Tree};

use super::fluids::Fluids;
use super::surfaces::{join, number_sets};
use crate::base::phase::Phase;
use crate::base::snapshot::Keeper;

/// A body that gives and takes less than this share in an event is still itself. It is a chosen
/// margin, so that shedding a wisp does not count as breaking.
const WISP: f64 = 0.01;

/// The bodies of one phase, in the order of their first cells along the Morton curve.
#[derive(Clone, Debug, Default)]
pub struct Bodies {
    /// For each cell: one more than its body's index, or zero.
    labels: Field,
    pub volumes: Vec<f64>,
}

/// Sums by key, over all ranks.
pub fn totals_by<K, const N: usize, const D: usize>(
    tree: &Tree<D>,
    terms: impl Iterator<Item = (K, [f64; N])>,
) -> BTreeMap<K, [f64; N]>
where
    K: Ord + Copy + stilla_tree::Message,
{
    let mut sums = BTreeMap::<K, [Total; N]>::new();
    for (key, values) in terms {
        let totals = sums.entry(key).or_insert([Total::default(); N]);
        totals.iter_mut().zip(values).for_each(|(total, value)| *total += value);
    }
    let own = Vec::from_iter(std::mem::take(&mut sums).into_iter().map(|(k, v)| (k, v.to_vec())));
    for (key, part) in tree.ranks().gather(own) {
        let totals = sums.entry(key).or_insert([Total::default(); N]);
        totals.iter_mut().zip(part).for_each(|(total, part)| *total = *total + part);
    }
    sums.into_iter().map(|(key, totals)| (key, totals.map(Total::value))).collect()
}

impl Bodies {
    /// A cut cell belongs to a body of each phase, even to one that has no volume there.
    pub fn find<const D: usize>(fluids: Fluids<D>, phase: Phase) -> Self {
        Self::joined_by(fluids, phase, |_, _, _, _| true)
    }

    /// As [`Self::find`], but only across the faces that `joins` accepts. It is given a cell, the one
    /// beside it, the axis, and whether that one is above. It must answer the same from both sides.
    pub(super) fn joined_by<const D: usize>(
        fluids: Fluids<D>,
        phase: Phase,
        joins: impl Fn(usize, usize, usize, bool) -> bool,
    ) -> Self {
        let Fluids { tree, fraction, cuts } = fluids;
        let holds = |cell: usize| {
            tree.is_leaf(cell)
                && (phase.share(fraction[cell]) > 0.0 || cuts.place_of(cell).is_some())
        };
        let own = Vec::from_iter(tree.own_leaves().filter(|&cell| holds(cell)));
        let mut lower = Vec::from_iter(0..tree.cells());
        let mut is_reached = vec![false; tree.cells()];
        for &cell in &own {
            is_reached[cell] = true;
            for (axis, upper) in (0..D).flat_map(|axis| [(axis, false), (axis, true)]) {
                let mut beside = tree.step(cell, axis, upper);
                if beside >= tree.cells() {
                    let step = |along| if along == axis { 2 * i32::from(upper) - 1 } else { 0 };
                    beside = tree.covering(cell, std::array::from_fn(step));
                }
                // Finer neighbours join from their own side.
                if holds(beside) && joins(cell, beside, axis, upper) {
                    is_reached[beside] = true;
                    join(&mut lower, 0, [cell, beside]);
                }
            }
        }
        let pieces = number_sets(&mut lower, |cell| is_reached[cell]);
        drop((lower, is_reached));
        let labels = joined_across_ranks(tree, &pieces);
        let mut bodies = Self { labels, volumes: Vec::new() };
        let volume = |cell: usize| [phase.share(fraction[cell]) * tree.volume(cell)];
        let terms = own.iter().filter_map(|&cell| Some((bodies.of(cell)?, volume(cell))));
        bodies.volumes = totals_by(tree, terms).into_values().map(|[volume]| volume).collect();
        bodies
    }

    pub fn count(&self) -> usize {
        self.volumes.len()
    }

    /// The index of a leaf's body.
    #[inline]
    pub fn of(&self, cell: usize) -> Option<usize> {
        (self.labels[cell] as usize).checked_sub(1)
    }

    /// This rank's leaves that are of a body, each with that body's index.
    pub fn members<const D: usize>(&self, tree: &Tree<D>) -> impl Iterator<Item = (usize, usize)> {
        tree.own_leaves().filter_map(|cell| Some((cell, self.of(cell)?)))
    }

    /// Makes each body a part of its host, of which there are `count`.
    pub(super) fn regroup(&mut self, hosts: &[Option<usize>], count: usize) {
        for label in self.labels.iter_mut().filter(|label| **label > 0.0) {
            *label = hosts[*label as usize - 1].map_or(0.0, |host| (host + 1) as f64);
        }
        let volumes = std::mem::replace(&mut self.volumes, vec![0.0; count]);
        for (host, volume) in hosts.iter().zip(volumes) {
            host.iter().for_each(|&host| self.volumes[host] += volume);
        }
    }
}

/// The labels of this rank's `pieces`. Those of two ranks are one body if they have a cell in common.
fn joined_across_ranks<const D: usize>(tree: &Tree<D>, pieces: &[Vec<usize>]) -> Field {
    let [first, count] = tree.ranks().counted(pieces.len() as u128).map(|count| count as usize);
    let mut labels = tree.field_in_cells();
    for (piece, cells) in (first..).zip(pieces) {
        cells.iter().for_each(|&cell| labels[cell] = (piece + 1) as f64);
    }
    tree.refresh([&mut labels[..]]);
    let (mut pairs, mut keys) = (BTreeSet::new(), Vec::new());
    for (piece, cells) in (first..).zip(pieces) {
        let copies = cells.iter().filter(|&&cell| !tree.owns(cell));
        pairs.extend(
            copies.filter_map(|&cell| Some([piece, (labels[cell] as usize).checked_sub(1)?])),
        );
        // The cells of each level are in order already.
        let levels = cells.chunk_by(|&one, &other| tree.level(one) == tree.level(other));
        let firsts = levels.filter_map(|cells| cells.iter().find(|&&cell| tree.owns(cell)));
        keys.extend(firsts.map(|&cell| tree.key(cell)).min());
    }
    let (mut lower, keys) = (Vec::from_iter(0..count), tree.ranks().gather(keys));
    for pair in tree.ranks().gather(Vec::from_iter(pairs)) {
        join(&mut lower, 0, pair);
    }
    let mut bodies = number_sets(&mut lower, |_| true);
    bodies.sort_by_cached_key(|pieces| pieces.iter().map(|&piece| keys[piece]).min());
    let mut renamed = vec![0.0; count + 1];
    for (body, pieces) in bodies.iter().enumerate() {
        pieces.iter().for_each(|&piece| renamed[piece + 1] = (body + 1) as f64);
    }
    labels.iter_mut().for_each(|label| *label = renamed[*label as usize]);
    labels
}

/// Where a body has come from.
#[derive(Clone, Debug, Default)]
pub struct Descent {
    /// The earlier bodies that it overlaps, by index, each with its share of that overlap.
    pub parents: Vec<(usize, f64)>,
    /// The earlier body that it is, if that has neither merged nor broken.
    pub same: Option<usize>,
}

/// The bodies when they were last looked at, with their numbers. They must not move by their own
/// size between two looks.
#[derive(Clone, Debug, Default)]
pub struct Lineage {
    pub bodies: Bodies,
    pub numbers: Vec<u64>,
    /// The highest number that was ever given.
    last_number: u64,
}

impl Lineage {
    /// The bodies as they now are. One that merges or breaks leaves its number where most of it
    /// went, unless more of another went there.
    pub fn next<const D: usize>(&self, fluids: Fluids<D>, phase: Phase) -> (Self, Vec<Descent>) {
        self.followed_by(Bodies::find(fluids, phase), fluids, phase)
    }

    /// As [`Self::next`], for bodies that have been found already.
    pub fn followed_by<const D: usize>(
        &self,
        bodies: Bodies,
        fluids: Fluids<D>,
        phase: Phase,
    ) -> (Self, Vec<Descent>) {
        let tree = fluids.tree;
        let overlap = |(cell, new): (usize, usize)| {
            let old = self.bodies.of(cell).filter(|&old| old < self.numbers.len())?;
            let volume = phase.share(fluids.fraction[cell]) * tree.volume(cell);
            Some(((new, old), [volume])).filter(|_| volume > 0.0)
        };
        let mut overlaps = if self.numbers.is_empty() {
            Vec::new()
        } else if self.bodies.labels.is_empty() {
            bodies.volumes.iter().enumerate().map(|(new, &volume)| ((new, 0), [volume])).collect()
        } else {
            Vec::from_iter(totals_by(tree, bodies.members(tree).filter_map(overlap)))
        };
        overlaps.sort_by(|one, other| other.1[0].total_cmp(&one.1[0]));
        let (mut taken, mut given) = (vec![0.0; bodies.count()], vec![0.0; self.numbers.len()]);
        for &((new, old), [volume]) in &overlaps {
            taken[new] += volume;
            given[old] += volume;
        }
        let mut descents = vec![Descent::default(); bodies.count()];
        let (mut numbers, mut has_left) = (vec![0; bodies.count()], vec![false; given.len()]);
        for ((new, old), [volume]) in overlaps {
            descents[new].parents.push((old, volume / taken[new]));
            if volume > (1.0 - WISP) * f64::max(taken[new], given[old]) {
                descents[new].same = Some(old);
            }
            if !std::mem::replace(&mut has_left[old], true) && numbers[new] == 0 {
                numbers[new] = self.numbers[old];
            }
        }
        let mut last_number = self.last_number;
        for number in numbers.iter_mut().filter(|number| **number == 0) {
            last_number += 1;
            *number = last_number;
        }
        (Self { bodies, numbers, last_number }, descents)
    }

    /// For a body that is alone. All the next bodies then count as its pieces.
    pub fn forget_places(&mut self) {
        self.bodies.labels = Field::new();
    }

    /// The same bodies on another tree. `origin` gives the old leaf in the place of a new one.
    pub fn moved_to<const D: usize>(
        &self,
        tree: &Tree<D>,
        origin: impl Fn(usize) -> usize,
    ) -> Self {
        let mut moved = self.clone();
        if !self.bodies.labels.is_empty() {
            let mut labels = tree.field_in_cells();
            tree.leaves().for_each(|cell| labels[cell] = self.bodies.labels[origin(cell)]);
            moved.bodies.labels = labels;
        }
        moved
    }

    /// Cells with no label play no part, and all the others about a cell are of its own body.
    pub fn regrid<const D: usize>(&mut self, transfer: &Transfer, trees: (&Tree<D>, &Tree<D>)) {
        let labels = &mut self.bodies.labels;
        if !labels.is_empty() {
            let old = labels.clone();
            transfer.carry(trees, (|cell: usize| f64::from(old[cell] > 0.0), |_| 1.0), labels);
            labels.iter_mut().for_each(|label| *label = label.round());
        }
    }

    pub fn keep(&mut self, keeper: &mut Keeper, name: &str) {
        keeper.field_in_cells(&format!("leaves/{name}/label"), &mut self.bodies.labels);
        self.keep_numbers(keeper, name);
    }

    /// For a lineage that holds no places.
    pub fn keep_numbers(&mut self, keeper: &mut Keeper, name: &str) {
        keeper.list(&format!("{name}/numbers"), &mut self.numbers);
        keeper.number(&format!("{name}/last_number"), &mut self.last_number);
    }
}

#[cfg(test)]
mod tests {
    use stilla_tree::{Extent, Ranks, Sharing};

    use super::*;
    use crate::geometry::cuts::Cuts;

    /// The numbers and volumes, in cells, of the liquid's bodies in each of some pictures. Each is a
    /// list of ranges of columns, filled in the lower half of a box that is periodic along x.
    fn history(ranks: &Ranks, pictures: &[&[[u32; 2]]]) -> Vec<Vec<(u64, f64)>> {
        let extent = Extent {
            origin: [0.0; 2],
            root_size: 64.0,
            roots: [1; 2],
            periodic: [true, false],
            axisymmetric: false,
        };
        let sharing = Sharing { ranks: ranks.clone(), finest_level: 6, cut_level: 6 };
        let (tree, mut lineage) = (Tree::uniform_among(extent, 6, &sharing), Lineage::default());
        let look = |columns: &&[[u32; 2]]| {
            let (mut fraction, mut cuts) = (tree.field(), Cuts::default());
            for cell in tree.leaves() {
                let [x, y] = tree.coordinates(cell);
                let is_filled = y < 40 && columns.iter().any(|&[from, to]| (from..to).contains(&x));
                fraction[cell] = f64::from(is_filled);
            }
            tree.fill_share(&mut fraction);
            cuts.list_cells(&tree, 6, &fraction);
            let fluids = Fluids { tree: &tree, fraction: &fraction, cuts: &cuts };
            lineage = lineage.next(fluids, Phase::Liquid).0;
            lineage.numbers.iter().copied().zip(lineage.bodies.volumes.clone()).collect()
        };
        pictures.iter().map(look).collect()
    }

    #[test]
    fn numbers_follow_bodies_across_sides_and_ranks_as_they_merge_and_break() {
        let pictures: [&[[u32; 2]]; 4] = [
            &[[10, 20], [25, 45], [56, 64]],
            &[[0, 2], [10, 20], [25, 45], [58, 64]],
            &[[0, 2], [10, 45], [58, 64]],
            &[[0, 2], [10, 15], [20, 45], [58, 64]],
        ];
        let expected = [
            vec![(1, 320.0), (2, 400.0), (3, 800.0)],
            vec![(1, 320.0), (2, 400.0), (3, 800.0)],
            vec![(1, 320.0), (3, 1400.0)],
            vec![(1, 320.0), (4, 200.0), (3, 1000.0)],
        ];
        for count in [1, 3] {
            Ranks::on_threads(count, |ranks| assert_eq!(history(&ranks, &pictures), expected));
        }
    }
}
