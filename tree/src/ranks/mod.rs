//! The processes that share a tree, and all that passes between them.
//!
//! Whatever here takes a value from each rank must be called by all of them, in the same order.
//! A process that is alone sends nothing.

mod border;
mod halo;
mod partition;
mod routes;
mod threads;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use border::Border;
pub(crate) use halo::Halo;
pub(crate) use partition::Partition;
pub use partition::Sharing;
pub use routes::Routes;

use crate::Total;

/// A message, and the rank that it is for.
pub type Letter = (usize, Vec<u8>);

/// Carries messages between ranks, in order between any two.
pub trait Post: Send + Sync {
    /// Sends the letters, and gives the next message from each of `sources`.
    fn trade(&self, letters: &[Letter], sources: &[usize]) -> Vec<Vec<u8>>;

    /// Ends all ranks, when one can no longer keep in step with the others.
    fn abort(&self) -> !;
}

pub trait Message: Serialize + DeserializeOwned {}

impl<T: Serialize + DeserializeOwned> Message for T {}

type Combine<'a> = dyn Fn(&[u8], &[u8]) -> Vec<u8> + 'a;

fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("a message is plain data")
}

fn decode<T: Message>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("the ranks are in step")
}

/// What a rank has sent.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Traffic {
    /// Rounds of messages with its neighbours.
    pub exchanges: u64,
    /// Those of them in which the first rank serves all others, from the gathered levels.
    pub broadcasts: u64,
    /// With those of the reductions.
    pub messages: u64,
    pub bytes: u64,
    pub reductions: u64,
}

struct Member {
    rank: usize,
    count: usize,
    post: Box<dyn Post>,
    exchanges: AtomicU64,
    broadcasts: AtomicU64,
    messages: AtomicU64,
    bytes: AtomicU64,
    reductions: AtomicU64,
}

/// One rank's view of all. The default is alone.
#[derive(Clone, Default)]
pub struct Ranks(Option<Arc<Member>>);

impl std::fmt::Debug for Ranks {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "rank {} of {}", self.rank(), self.count())
    }
}

impl Ranks {
    pub fn new(rank: usize, count: usize, post: Box<dyn Post>) -> Self {
        let [exchanges, broadcasts, messages, bytes, reductions] = Default::default();
        let member =
            Member { rank, count, post, exchanges, broadcasts, messages, bytes, reductions };
        Self((count > 1).then(|| Arc::new(member)))
    }

    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |member| member.rank)
    }

    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, |member| member.count)
    }

    #[inline(always)]
    pub fn is_alone(&self) -> bool {
        self.0.is_none()
    }

    /// Whether this is the one that speaks and writes for all.
    pub fn is_first(&self) -> bool {
        self.rank() == 0
    }

    /// This rank's part of so many items, dealt evenly and in order.
    pub fn part_of(&self, items: usize) -> std::ops::Range<usize> {
        let start = |rank: usize| (items as u128 * rank as u128 / self.count() as u128) as usize;
        start(self.rank())..start(self.rank() + 1)
    }

    pub fn traffic(&self) -> Traffic {
        let read = |count: &AtomicU64| count.load(Ordering::Relaxed);
        self.0.as_ref().map_or_else(Traffic::default, |member| Traffic {
            exchanges: read(&member.exchanges),
            broadcasts: read(&member.broadcasts),
            messages: read(&member.messages),
            bytes: read(&member.bytes),
            reductions: read(&member.reductions),
        })
    }

    /// Ends all ranks, unless this one is alone.
    pub fn abort_unless_alone(&self) {
        if let Some(member) = &self.0 {
            member.post.abort();
        }
    }

    fn member(&self) -> &Member {
        self.0.as_ref().expect("a rank that is alone sends nothing")
    }

    fn trade(&self, letters: &[Letter], sources: &[usize]) -> Vec<Vec<u8>> {
        let bytes = letters.iter().map(|(_, message)| message.len() as u64).sum();
        self.member().messages.fetch_add(letters.len() as u64, Ordering::Relaxed);
        self.member().bytes.fetch_add(bytes, Ordering::Relaxed);
        self.member().post.trade(letters, sources)
    }

    fn exchange(&self, letters: &[Letter], sources: &[usize], is_broadcast: bool) -> Vec<Vec<u8>> {
        self.member().broadcasts.fetch_add(is_broadcast.into(), Ordering::Relaxed);
        self.member().exchanges.fetch_add(1, Ordering::Relaxed);
        self.trade(letters, sources)
    }

    /// Combines all ranks' values, in their order, and gives each the result.
    #[inline]
    pub fn merge<T: Message>(&self, value: T, combine: impl Fn(T, T) -> T) -> T {
        if self.is_alone() {
            return value;
        }
        let combine = |first: &[u8], second: &[u8]| encode(&combine(decode(first), decode(second)));
        decode(&self.merge_messages(encode(&value), &combine))
    }

    /// As [`Self::merge`], entry by entry.
    pub fn merge_each<T: Message>(&self, values: Vec<T>, combine: impl Fn(T, T) -> T) -> Vec<T> {
        self.merge(values, |first, second| {
            first.into_iter().zip(second).map(|(one, other)| combine(one, other)).collect()
        })
    }

    /// Up a binomial tree, and down again.
    fn merge_messages(&self, mut message: Vec<u8>, combine: &Combine) -> Vec<u8> {
        self.member().reductions.fetch_add(1, Ordering::Relaxed);
        let (rank, count) = (self.rank(), self.count());
        let below = (0..rank.trailing_zeros()).map(|bit| rank + (1 << bit));
        let below: Vec<usize> = below.take_while(|&other| other < count).collect();
        for theirs in self.trade(&[], &below) {
            message = combine(&message, &theirs);
        }
        if rank > 0 {
            let above = rank & (rank - 1);
            message = self.trade(&[(above, message)], &[above]).remove(0);
        }
        self.trade(&Vec::from_iter(below.iter().rev().map(|&to| (to, message.clone()))), &[]);
        message
    }

    /// All ranks' lists, one after another.
    pub fn gather<T: Message>(&self, own: Vec<T>) -> Vec<T> {
        self.merge(own, |mut first, second| {
            first.extend(second);
            first
        })
    }

    /// Shows the first rank every rank's bytes in turn, so that it need not hold them all.
    pub fn funnel(&self, bytes: &[u8], mut take: impl FnMut(&[u8])) {
        const LONGEST: usize = 1 << 20;
        if self.is_first() {
            take(bytes);
            for other in 1..self.count() {
                // A rank waits to be asked, or the messages of all would pile up here.
                let next = || self.trade(&[(other, Vec::new())], &[other]).pop();
                let parts = std::iter::from_fn(next).take_while(|part| !part.is_empty());
                parts.for_each(|part| take(&part));
            }
        } else {
            for part in bytes.chunks(LONGEST).chain([&[][..]]) {
                self.trade(&[], &[0]);
                self.trade(&[(0, part.to_vec())], &[]);
            }
        }
    }

    /// The value of the lowest rank that has one.
    pub fn first<T: Message>(&self, value: Option<T>) -> Option<T> {
        self.merge(value, Option::or)
    }

    /// Fails on every rank if it does on any, with the lowest one's error.
    pub fn agree<T, E: Message>(&self, result: Result<T, E>) -> Result<T, E> {
        match result {
            Ok(value) => self.first(None).map_or(Ok(value), Err),
            Err(error) => Err(self.first(Some(error)).expect("this rank has one")),
        }
    }

    /// The value with the highest score, and of those the last. NaN is the highest of all.
    pub fn highest<T: Message>(&self, own: Option<(f64, T)>) -> Option<(f64, T)> {
        self.merge(own, |first, second| {
            first.into_iter().chain(second).max_by(|one, other| one.0.total_cmp(&other.0))
        })
    }

    pub fn any(&self, holds: bool) -> bool {
        self.merge(holds, |first, second| first || second)
    }

    pub fn all(&self, holds: bool) -> bool {
        !self.any(!holds)
    }

    pub fn max(&self, value: f64) -> f64 {
        self.merge(value, f64::max)
    }

    pub fn min(&self, value: f64) -> f64 {
        self.merge(value, f64::min)
    }

    /// The least of the ranks' lower ends, and the largest of their upper ones.
    pub fn range(&self, ends: [f64; 2]) -> [f64; 2] {
        self.merge(ends, |first, second| [first[0].min(second[0]), first[1].max(second[1])])
    }

    /// Of all ranks' terms.
    pub fn sum(&self, terms: impl IntoIterator<Item = f64>) -> f64 {
        self.merge(Total::from_iter(terms), |first, second| first + second).value()
    }

    /// Adds all other ranks' totals to each of these.
    pub fn complete(&self, totals: &mut [Total]) {
        if !self.is_alone() {
            totals.copy_from_slice(&self.merge_each(totals.to_vec(), |one, other| one + other));
        }
    }

    /// The values of some totals over all ranks.
    pub fn totals<const N: usize>(&self, mut totals: [Total; N]) -> [f64; N] {
        self.complete(&mut totals);
        totals.map(Total::value)
    }

    /// The sum of the lower ranks' counts, and that of all.
    pub fn counted(&self, own: u128) -> [u128; 2] {
        let counts = self.gather(vec![own]);
        [&counts[..self.rank()], &counts[..]].map(|counts| counts.iter().sum())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_of_ranks_merge_in_their_order_and_fail_together() {
        for count in 1..=7 {
            Ranks::on_threads(count, |ranks| {
                let rank = ranks.rank();
                assert_eq!(ranks.gather(vec![rank]), Vec::from_iter(0..count));
                assert_eq!(ranks.counted(2), [2 * rank as u128, 2 * count as u128]);
                let result = if rank < 3 { Ok(()) } else { Err(rank) };
                assert_eq!(ranks.agree(result), if count > 3 { Err(3) } else { Ok(()) });
                let mut seen = Vec::new();
                let bytes = |rank: usize| vec![rank as u8; rank % 3 * 700_000];
                ranks.funnel(&bytes(rank), |part| seen.extend_from_slice(part));
                assert!(rank > 0 || seen == Vec::from_iter((0..count).flat_map(bytes)));
            });
        }
    }
}
