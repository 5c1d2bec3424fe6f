//! Sending a list's items to the ranks that hold their places in a tree.

use std::collections::BTreeMap;

use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::partition::Holders;
use super::{Letter, Partition, Ranks};
use crate::tree::{Group, NONE};
use crate::{Extent, Tree};

#[derive(Debug)]
pub struct Routes {
    ranks: Ranks,
    /// The items for each rank that gets any.
    items: BTreeMap<usize, Vec<u32>>,
    sources: Vec<usize>,
}

impl Routes {
    /// Each item belongs to a cell, given by its level and its coordinates.
    pub(crate) fn new<const D: usize>(
        (partition, extent): (&Partition, &Extent<D>),
        cells: impl Iterator<Item = (u32, [u32; D])>,
    ) -> Self {
        let ranks = partition.sharing.ranks.clone();
        let mut items: BTreeMap<usize, Vec<u32>> = BTreeMap::new();
        let (mut last, mut holders) = (None, Holders::new());
        for (item, (level, coordinates)) in cells.take_while(|_| !ranks.is_alone()).enumerate() {
            let group = Group { coordinates: coordinates.map(|at| at / 2), parent: NONE, level };
            if last.replace((level, group.coordinates)) != Some((level, group.coordinates)) {
                holders = partition.holders(extent, &group);
            }
            holders.iter().for_each(|&holder| items.entry(holder).or_default().push(item as u32));
        }
        let pairs = ranks.gather(items.keys().map(|&to| (ranks.rank(), to)).collect());
        let sources =
            pairs.iter().filter(|pair| pair.1 == ranks.rank()).map(|pair| pair.0).collect();
        Self { ranks, items, sources }
    }

    /// What all ranks' lists have for this one, in their order. An item has `width` entries.
    pub fn carry<T: FromBytes + IntoBytes + Immutable>(
        &self,
        list: Vec<T>,
        width: usize,
    ) -> Vec<T> {
        if self.ranks.is_alone() {
            return list;
        }
        let letter = |(&to, items): (&usize, &Vec<u32>)| {
            let rows = items.iter().map(|&item| list[item as usize * width..][..width].as_bytes());
            (to, Vec::from_iter(rows).concat())
        };
        let letters: Vec<Letter> = self.items.iter().map(letter).collect();
        let bytes = self.ranks.exchange(&letters, &self.sources, false).concat();
        let mut arrived = Vec::from_iter(
            std::iter::repeat_with(FromZeros::new_zeroed).take(bytes.len() / size_of::<T>()),
        );
        <[T]>::as_mut_bytes(&mut arrived).copy_from_slice(&bytes);
        arrived
    }
}

impl<const D: usize> Tree<D> {
    /// For items at these coordinates on the finest level that the tree may have.
    pub fn routes_to(&self, cells: impl Iterator<Item = [u32; D]>) -> Routes {
        let level = self.partition.sharing.finest_level;
        Routes::new((&self.partition, &self.extent), cells.map(|cell| (level, cell)))
    }
}
