//! Which cut cells make up one surface.

use std::collections::BTreeSet;
use std::ops::Range;

use stilla_tree::{Tree, share_list};

use super::cuts::Cuts;

/// What a rank holds of a surface, which may be nothing.
#[derive(Clone, Debug)]
pub struct Surface {
    pub places: Vec<usize>,
    own: Range<usize>,
    /// The place of the whole surface's first cell, on the rank that owns it.
    pub first: Option<usize>,
}

impl Surface {
    /// The places of this rank's own cells.
    pub fn own(&self) -> &[usize] {
        &self.places[self.own.clone()]
    }
}

/// Joins two places. Each place, from `first` on, points to a lower one of its surface or to itself.
#[inline]
pub(super) fn join(lower: &mut [usize], first: usize, places: [usize; 2]) {
    let [one, other] = places.map(|mut place| {
        while lower[place - first] != place {
            lower[place - first] = lower[lower[place - first] - first];
            place = lower[place - first];
        }
        place
    });
    lower[one.max(other) - first] = one.min(other);
}

impl<const D: usize> Cuts<D> {
    /// The cut cells that have a curvature, in sets of those that touch. All ranks list the same ones.
    pub fn surfaces(&self, tree: &Tree<D>) -> Vec<Surface> {
        let pieces = self.pieces(tree);
        let surface = |(places, key): (Vec<usize>, u128)| {
            let before = |end: usize| places.partition_point(|&place| place < end);
            let own = before(self.own().start)..before(self.own().end);
            let first = places[own.clone()].first().copied();
            Surface { first: first.filter(|&place| self.key(tree, place) == key), places, own }
        };
        self.joined_across_ranks(tree, pieces).into_iter().map(surface).collect()
    }

    /// Along each axis, a coordinate of finest cells that a surface leaves free, unless it runs
    /// through the whole box. A gap under a 128th of the box may be missed.
    pub fn gaps(&self, tree: &Tree<D>, surface: &Surface) -> [Option<u32>; D] {
        let counts = tree.extent().roots.map(|roots| u64::from(roots) << tree.depth());
        let (bins, mut filled) = (counts.map(|count| count.min(u128::BITS.into())), [0u128; 3]);
        for &place in surface.own() {
            for (axis, at) in tree.coordinates(self.list[place].cell).into_iter().enumerate() {
                filled[axis] |= 1 << (u64::from(at) * bins[axis] / counts[axis]);
            }
        }
        let filled =
            tree.ranks().merge(filled, |one, other| [0, 1, 2].map(|at| one[at] | other[at]));
        std::array::from_fn(|axis| {
            let bin = u64::from(filled[axis].trailing_ones());
            (bin < bins[axis]).then(|| (bin * counts[axis]).div_ceil(bins[axis]) as u32)
        })
    }

    /// A cut cell's share of the fraction's step to the cell `beside` it, negative on a lower face.
    /// Two cells of a surface each bring half of the step across their face.
    #[inline(always)]
    pub fn share_of_step(&self, beside: usize, upper: bool) -> f64 {
        let is_shared = self.place_of(beside).is_some_and(|at| self.list[at].curvature.is_some());
        (if is_shared { 0.5 } else { 1.0 }) * if upper { 1.0 } else { -1.0 }
    }

    fn key(&self, tree: &Tree<D>, place: usize) -> u128 {
        tree.key(self.list[place].cell)
    }

    /// Each surface's places, and the key of its first cell on any rank. A piece goes by the key of
    /// its own first cell, and is one with each piece that has a cell in common.
    fn joined_across_ranks(
        &self,
        tree: &Tree<D>,
        pieces: Vec<Vec<usize>>,
    ) -> Vec<(Vec<usize>, u128)> {
        let keys = Vec::from_iter(pieces.iter().map(|piece| self.key(tree, piece[0])));
        if tree.ranks().is_alone() {
            return pieces.into_iter().zip(keys).collect();
        }
        let mut key_of = vec![None; self.list.len()];
        for (piece, &key) in pieces.iter().zip(&keys) {
            piece.iter().for_each(|&place| key_of[place] = Some(key));
        }
        let owners = self.border.ask_owners(|place| key_of[place]);
        let common =
            owners.into_iter().filter_map(|(place, theirs)| Some([key_of[place]?, theirs?]));
        let pairs = BTreeSet::from_iter(common.chain(keys.iter().map(|&key| [key; 2])));
        let pairs = tree.ranks().gather(Vec::from_iter(pairs));
        let all = Vec::from_iter(BTreeSet::from_iter(pairs.as_flattened().iter().copied()));
        let number = |key: u128| all.partition_point(|&other| other < key);
        let mut lower = Vec::from_iter(0..all.len());
        pairs.into_iter().for_each(|pair| join(&mut lower, 0, pair.map(number)));
        let firsts = number_sets(&mut lower, |_| true);
        let mut surfaces = Vec::from_iter(firsts.into_iter().map(|set| (Vec::new(), all[set[0]])));
        for (piece, key) in pieces.into_iter().zip(keys) {
            surfaces[lower[number(key)]].0.extend(piece);
        }
        surfaces.iter_mut().for_each(|(places, _)| places.sort());
        surfaces
    }

    /// As [`Self::surfaces`], as far as this rank can see.
    fn pieces(&self, tree: &Tree<D>) -> Vec<Vec<usize>> {
        let counts = |place: usize| self.list[place].curvature.is_some();
        let mut lower: Vec<usize> = (0..self.list.len()).collect();
        let join_within = |places: Range<usize>, lower: &mut [usize]| {
            let mut beyond = Vec::new();
            for place in places.clone().filter(|&place| counts(place)) {
                let cell = self.list[place].cell;
                for &beside in tree.cells_about(cell)[..3usize.pow(D as u32)]
                    .iter()
                    .filter(|&&beside| beside < cell)
                {
                    match self.place_of(beside).filter(|&other| counts(other)) {
                        Some(other) if other < places.start => beyond.push([other, place]),
                        Some(other)
                            if lower[other - places.start] != lower[place - places.start] =>
                        {
                            join(lower, places.start, [other, place]);
                        }
                        _ => {}
                    }
                }
            }
            beyond
        };
        let beyond =
            share_list((&mut lower, 1), join_within, |first, second| [first, second].concat());
        beyond.into_iter().for_each(|places| join(&mut lower, 0, places));

        number_sets(&mut lower, counts)
    }
}

/// Lists the sets that [`join`] has made of what `counts`. Each member then holds its set's number.
pub(super) fn number_sets(lower: &mut [usize], counts: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
    let mut sets: Vec<Vec<usize>> = Vec::new();
    for member in (0..lower.len()).filter(|&member| counts(member)) {
        if lower[member] == member {
            lower[member] = sets.len();
            sets.push(Vec::new());
        } else {
            lower[member] = lower[lower[member]];
        }
        sets[lower[member]].push(member);
    }
    sets
}
