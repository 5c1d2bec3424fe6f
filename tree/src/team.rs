//! Sharing work among threads.
//!
//! Work is halved, and its halves again, as often as its size alone decides, and results merge in
//! that order. So the number of threads cannot change a result. Each thread starts on the same
//! part in every loop, so that its data stay in its own cache.

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use smallvec::{SmallVec, smallvec};

/// The cost, counted in cells of a plain sweep, that pays for a fork.
const LEAST_SHARED: usize = 4096;
/// Halves beyond the first are no smaller than this.
const GRAIN: usize = 4096;
/// How long an idle thread stays awake. Waking it takes longer than most loops do.
const LINGER: Duration = Duration::from_micros(500);

/// An idle thread looks for work so many times before it turns to the system.
const TURNS: u32 = 256;

thread_local! {
    static IS_AWAKE: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` on a thread of the current pool, from which forks are many times cheaper.
pub fn in_pool<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    rayon::scope(|_| work())
}

/// Does what other threads offer, until `is_over`, which is told for how many turns there was none.
fn help_until(mut is_over: impl FnMut(u32) -> bool) {
    let (was_awake, mut idle_turns) = (IS_AWAKE.replace(true), 0u32);
    while !is_over(idle_turns) {
        let has_worked = rayon::yield_now() == Some(rayon::Yield::Executed);
        idle_turns = if has_worked { 0 } else { idle_turns.wrapping_add(1) };
        std::hint::spin_loop();
        // The thread that is waited for may need this core.
        if idle_turns % TURNS == TURNS - 1 {
            std::thread::yield_now();
        }
    }
    IS_AWAKE.set(was_awake);
}

/// Keeps this thread awake once it is back in its pool.
fn linger() {
    let thread = rayon::current_thread_index();
    rayon::spawn(move || {
        if rayon::current_thread_index() == thread && !IS_AWAKE.get() {
            let mut idle_since = None;
            help_until(|idle_turns| {
                // Reading the clock at every turn would delay the answer to a fork.
                idle_since = idle_since.filter(|_| idle_turns > 0);
                idle_turns % TURNS == TURNS - 1
                    && idle_since.get_or_insert_with(Instant::now).elapsed() > LINGER
            });
        }
    });
}

/// Holds a flag up while it lives, and so lowers it in a panic too.
struct Raised<'a>(&'a AtomicBool);

impl Drop for Raised<'_> {
    fn drop(&mut self) {
        self.0.store(false, Ordering::Release);
    }
}

/// As [`rayon::join`], but neither thread falls asleep.
fn both(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    // A thread that waits here must not start to linger, or it would keep its caller waiting.
    let (is_running, was_awake) = (AtomicBool::new(false), IS_AWAKE.replace(true));
    rayon::join_context(
        |_| {
            first();
            help_until(|_| !is_running.load(Ordering::Acquire));
        },
        |context| {
            is_running.store(true, Ordering::Release);
            let _running = Raised(&is_running);
            second();
            if context.migrated() && !IS_AWAKE.get() {
                linger();
            }
        },
    );
    IS_AWAKE.set(was_awake);
}

/// How many halvings are offered to other threads: enough for each to have its share, and two more,
/// so that one which is done can take the last quarter of another's.
fn forks() -> u32 {
    let threads = rayon::current_num_threads();
    if threads == 1 { 0 } else { threads.next_power_of_two().ilog2() + 2 }
}

/// How often work of this cost may be halved.
pub(crate) fn halvings(cost: usize) -> u32 {
    if cost < LEAST_SHARED { 0 } else { (cost / GRAIN).max(2).ilog2() }
}

/// Some items, and their parts of the fields that are written.
pub(crate) struct Piece<'a, T, const K: usize> {
    pub items: Range<usize>,
    pub fields: [&'a mut [T]; K],
}

type Pieces<'a, T, const K: usize> = SmallVec<[Piece<'a, T, K>; 10]>;

/// What is done to every piece.
pub(crate) struct Task<'a, T, R, const K: usize> {
    /// Entries of a field for each item.
    pub width: usize,
    pub run: &'a (dyn Fn(Piece<T, K>) -> R + Sync),
    pub merge: &'a (dyn Fn(R, R) -> R + Sync),
}

impl<T: Send, R: Send, const K: usize> Task<'_, T, R, K> {
    fn take_front<'p>(&self, piece: &mut Piece<'p, T, K>, count: usize) -> Piece<'p, T, K> {
        let items = piece.items.start..piece.items.start + count;
        piece.items.start = items.end;
        let fields = piece.fields.each_mut().map(|field| {
            field.split_off_mut(..count * self.width).expect("a field covers its items")
        });
        Piece { items, fields }
    }

    /// Runs on the sections of `whole`, each up to one of `ends`, but for those that start at an item
    /// which `is_skipped`. Each is halved by itself, so an item has the same thread whether its
    /// section is swept alone or with others.
    #[inline(never)]
    pub fn share(
        &self,
        mut whole: Piece<T, K>,
        (ends, is_skipped): (&[usize], &dyn Fn(usize) -> bool),
        halvings: u32,
    ) -> R {
        let forks = if halvings > 0 { forks() } else { 0 };
        // Without a result, the order does not matter.
        let halvings = if size_of::<R>() == 0 { halvings.min(forks) } else { halvings };
        let (mut pieces, last): (Pieces<T, K>, _) = (smallvec![], whole.items.end);
        for end in ends.iter().copied().chain([last]) {
            if whole.items.start < end && end <= last {
                let count = end - whole.items.start;
                let section = self.take_front(&mut whole, count);
                pieces.extend((!is_skipped(section.items.start)).then_some(section));
            }
        }
        if pieces.is_empty() {
            pieces.push(whole);
        }
        self.divide(&mut pieces, halvings, forks)
    }

    fn divide(&self, pieces: &mut Pieces<T, K>, halvings: u32, forks: u32) -> R {
        if halvings == 0 {
            return pieces.drain(..).map(self.run).reduce(self.merge).expect("there is a piece");
        }
        let half = |piece: &mut _| {
            let Piece { items, .. } = piece;
            let count = items.len() / 2;
            self.take_front(piece, count)
        };
        let mut firsts: Pieces<T, K> = pieces.iter_mut().map(half).collect();
        let within = |half: &mut _| Some(self.divide(half, halvings - 1, forks.saturating_sub(1)));
        let (mut first, mut second) = (None, None);
        if forks > 0 {
            both(&mut || first = within(&mut firsts), &mut || second = within(pieces));
        } else {
            (first, second) = (within(&mut firsts), within(pieces));
        }
        first.zip(second).map(|(first, second)| (self.merge)(first, second)).expect("both have run")
    }
}

/// Shorter lists belong to meshes that are too small to share.
const SHORTEST_SHARED_LIST: usize = 512;
/// What work on a cut cell costs at least, in cells of a plain sweep.
const LIST_ITEM_COST: usize = 32;

pub(crate) fn list_halvings(count: usize) -> u32 {
    if count < SHORTEST_SHARED_LIST { 0 } else { halvings(count * LIST_ITEM_COST) }
}

/// Runs `work` on parts of a list that has `width` entries for each item, and merges the results.
pub fn share_list<T: Send, R: Send>(
    (list, width): (&mut [T], usize),
    work: impl Fn(Range<usize>, &mut [T]) -> R + Sync,
    merge: impl Fn(R, R) -> R + Sync,
) -> R {
    let count = list.len() / width.max(1);

    let run = |Piece { items, fields: [part] }: Piece<T, 1>| work(items, part);
    let whole = Piece { items: 0..count, fields: [list] };
    Task { width, run: &run, merge: &merge }.share(whole, (&[], &|_| false), list_halvings(count))
}

/// Runs `work` on parts of `0..count`, and merges the results.
pub fn share_range<R: Send>(
    count: usize,
    work: impl Fn(Range<usize>) -> R + Sync,
    merge: impl Fn(R, R) -> R + Sync,
) -> R {
    share_list((&mut vec![(); count], 1), |items, _| work(items), merge)
}

/// Visits each entry of a list, on several threads.
pub fn visit_list<T: Sync>(list: &[T], visit: impl Fn(&T) + Sync) {
    share_range(list.len(), |part| list[part].iter().for_each(&visit), |(), ()| ());
}

/// Gives a list of cut cells a new length, to be filled anew. It gets room to grow, so that a moving
/// interface seldom needs new memory.
pub fn resize_list<T: Clone>(list: &mut Vec<T>, count: usize, filler: impl FnOnce() -> T) {
    if count > list.capacity() {
        *list = Vec::new();
        list.reserve_exact(count + count / 4);
    }
    if count > list.len() {
        list.resize(count, filler());
    }
    list.truncate(count);
}

/// Makes `list` hold `item(0..count)`.
pub fn fill_list<T: Clone + Send>(
    list: &mut Vec<T>,
    count: usize,
    item: impl Fn(usize) -> T + Sync,
) {
    resize_list(list, count, || item(0));
    let fill = |items: Range<usize>, part: &mut [T]| {
        items.zip(part).for_each(|(index, entry)| *entry = item(index));
    };
    share_list((list, 1), fill, |(), ()| ());
}
