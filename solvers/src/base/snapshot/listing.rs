//! The entries of a snapshot that follow a list, and of which each rank has a part.

use std::ops::Range;

use stilla_tree::{Ranks, Routes};

use super::entries::{Array, Snapshot};

/// The leaves or the facets.
#[derive(Clone, Copy, Debug)]
pub struct Listing {
    /// Of the names of the entries that have a row for each item.
    prefix: &'static str,
    /// The entry whose rows are one number.
    pub counted_by: &'static str,
}

pub const LEAVES: Listing = Listing { prefix: "leaves/", counted_by: "leaves/level" };
pub const FACETS: Listing = Listing { prefix: "facets/", counted_by: "facets/area" };

macro_rules! change {
    ($array:expr, $values:ident => $body:expr) => {
        match $array {
            Array::Bytes($values) => $body,
            Array::Counts($values) => $body,
            Array::Reals($values) => $body,
        }
    };
}

impl Array {
    pub fn count(&self) -> usize {
        change!(self, values => values.len())
    }
}

impl Listing {
    /// The list that an entry follows, unless it belongs to the whole run.
    pub fn of(name: &str) -> Option<Self> {
        [LEAVES, FACETS].into_iter().find(|listing| name.starts_with(listing.prefix))
    }

    pub(crate) fn count(self, snapshot: &Snapshot) -> usize {
        snapshot.entries.get(self.counted_by).map_or(0, Array::count)
    }

    fn entries(self, snapshot: &mut Snapshot) -> impl Iterator<Item = &mut Array> {
        let own =
            snapshot.entries.iter_mut().filter(move |(name, _)| name.starts_with(self.prefix));
        own.map(|(_, array)| array)
    }

    /// Keeps only these items.
    pub(crate) fn narrow(self, snapshot: &mut Snapshot, items: Range<usize>) {
        let count = self.count(snapshot).max(1);
        for array in self.entries(snapshot) {
            let width = array.count() / count;
            change!(array, values => {
                values.truncate(items.end * width);
                values.drain(..items.start * width);
            });
        }
    }

    /// Sends the items along their routes. An entry with no whole rows stays, and is refused if read.
    pub(crate) fn carry(self, snapshot: &mut Snapshot, ranks: &Ranks, routes: &Routes) {
        let count = self.count(snapshot);
        for array in self.entries(snapshot) {
            let width = ranks.merge(array.count() / count.max(1), usize::max);
            if ranks.all(array.count() == width * count) {
                change!(array, values => *values = routes.carry(std::mem::take(values), width));
            }
        }
    }
}
