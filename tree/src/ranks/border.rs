//! Which items of a list are copies of other ranks', and which of its own they have copies of.

use std::collections::BTreeMap;
use std::ops::Range;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::{Letter, Message, Ranks, decode, encode};

/// Items, as runs of neighbours.
#[derive(Clone, Debug, Default)]
struct Runs(Vec<Range<usize>>);

impl Runs {
    fn push(&mut self, item: usize) {
        match self.0.last_mut() {
            Some(last) if last.end == item => last.end += 1,
            _ => self.0.push(item..item + 1),
        }
    }

    fn items(&self) -> impl Iterator<Item = usize> {
        self.0.iter().cloned().flatten()
    }

    /// Where they lie in a list with `width` entries for each item.
    fn entries(&self, width: usize) -> impl Iterator<Item = Range<usize>> {
        self.0.iter().map(move |run| run.start * width..run.end * width)
    }
}

/// By rank. Two ranks list what they share in the same order.
type Lists = BTreeMap<usize, Runs>;

/// The default has no neighbour.
#[derive(Clone, Debug, Default)]
pub struct Border {
    ranks: Ranks,
    lent: Lists,
    borrowed: Lists,
    /// Whether it takes in the roots, of which every rank has copies.
    is_broadcast: bool,
}

impl Border {
    pub(super) fn on_level(ranks: &Ranks, level: usize) -> Self {
        Self { ranks: ranks.clone(), is_broadcast: level == 1, ..Self::default() }
    }

    pub(super) fn lend(&mut self, item: usize, holder: usize) {
        self.lent.entry(holder).or_default().push(item);
    }

    pub(super) fn borrow(&mut self, item: usize, owner: usize) {
        self.borrowed.entry(owner).or_default().push(item);
    }

    /// Adds the items of another list, each of which stands for its `places` in this one.
    pub fn include<Places: IntoIterator<Item = usize>>(
        &mut self,
        other: &Self,
        places: impl Fn(usize) -> Places,
    ) {
        self.ranks = other.ranks.clone();
        self.is_broadcast |= other.is_broadcast;
        for (own, given) in [(&mut self.lent, &other.lent), (&mut self.borrowed, &other.borrowed)] {
            for (&rank, runs) in given {
                let places = runs.items().flat_map(&places);
                places.for_each(|place| own.entry(rank).or_default().push(place));
            }
        }
    }

    fn is_empty(&self) -> bool {
        self.lent.is_empty() && self.borrowed.is_empty()
    }

    /// Sends a message about each list of `outgoing`, and gives one about each of `incoming`.
    fn trade<'a>(
        &self,
        [outgoing, incoming]: [&'a Lists; 2],
        write: &dyn Fn(&Runs) -> Vec<u8>,
    ) -> Vec<(&'a Runs, Vec<u8>)> {
        if self.is_empty() {
            return Vec::new();
        }
        let letters: Vec<Letter> = outgoing.iter().map(|(&to, runs)| (to, write(runs))).collect();
        let sources = Vec::from_iter(incoming.keys().copied());
        incoming.values().zip(self.ranks.exchange(&letters, &sources, self.is_broadcast)).collect()
    }

    /// Gives the copies their owners' values, in lists that have `width` entries for each item.
    #[inline]
    pub fn refresh<'a, T: FromBytes + IntoBytes + Immutable + 'a>(
        &self,
        lists: impl IntoIterator<Item = &'a mut [T]>,
        width: usize,
    ) {
        if !self.is_empty() {
            let lists = lists.into_iter().map(IntoBytes::as_mut_bytes);
            self.refresh_bytes(lists.collect(), width * size_of::<T>());
        }
    }

    fn refresh_bytes(&self, mut lists: Vec<&mut [u8]>, width: usize) {
        let write = |runs: &Runs| {
            let length: usize = runs.entries(width).map(|run| run.len()).sum();
            let mut message = Vec::with_capacity(length * lists.len());
            for list in &lists {
                runs.entries(width).for_each(|run| message.extend_from_slice(&list[run]));
            }
            message
        };
        for (runs, message) in self.trade([&self.lent, &self.borrowed], &write) {
            let mut rest = &message[..];
            for list in &mut lists {
                for run in runs.entries(width) {
                    let part = rest.split_off(..run.len()).expect("the ranks are in step");
                    list[run].copy_from_slice(part);
                }
            }
            assert!(rest.is_empty(), "the ranks are out of step");
        }
    }

    /// As [`Self::refresh`], for entries that are more than a number.
    pub fn refresh_items<T: Message>(&self, list: &mut [T], width: usize) {
        let write =
            |runs: &Runs| encode(&Vec::from_iter(runs.entries(width).flat_map(|run| &list[run])));
        for (runs, message) in self.trade([&self.lent, &self.borrowed], &write) {
            for (at, entry) in runs.entries(width).flatten().zip(decode::<Vec<T>>(&message)) {
                list[at] = entry;
            }
        }
    }

    /// What each copy's owner has to `tell` of it.
    pub fn ask_owners<T: Message>(&self, tell: impl Fn(usize) -> T) -> Vec<(usize, T)> {
        self.ask([&self.lent, &self.borrowed], tell)
    }

    /// As [`Self::ask_owners`], and faster, for plain numbers.
    pub(super) fn ask_owners_in_bulk<T: FromBytes + IntoBytes + Immutable>(
        &self,
        tell: impl Fn(usize) -> T,
    ) -> Vec<(usize, T)> {
        let write = |runs: &Runs| Vec::from_iter(runs.items().map(&tell)).as_bytes().to_vec();
        let mut answers = Vec::new();
        for (runs, message) in self.trade([&self.lent, &self.borrowed], &write) {
            let values = message.chunks(size_of::<T>()).flat_map(T::read_from_bytes);
            answers.extend(runs.items().zip(values));
        }
        answers
    }

    /// What those that hold copies of this rank's items have to `tell` of them.
    pub(crate) fn ask_holders<T: Message>(&self, tell: impl Fn(usize) -> T) -> Vec<(usize, T)> {
        self.ask([&self.borrowed, &self.lent], tell)
    }

    fn ask<T: Message>(&self, lists: [&Lists; 2], tell: impl Fn(usize) -> T) -> Vec<(usize, T)> {
        let answers = self.trade(lists, &|runs| encode(&Vec::from_iter(runs.items().map(&tell))));
        let paired = |(runs, message): &(&Runs, Vec<u8>)| {
            Vec::from_iter(runs.items().zip(decode::<Vec<T>>(message)))
        };
        answers.iter().flat_map(paired).collect()
    }
}
