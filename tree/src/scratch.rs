//! Fields that last for a part of a step. They are cut from blocks that the tree keeps, so a step
//! allocates nothing, and its stages use the same memory in turn.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytes::BytesMut;
use zerocopy::FromBytes;

use crate::{Lanes, Real, Span, Tree};

const CACHE_LINE: usize = 64;
/// Unless more are expected.
const FIELDS_IN_A_BLOCK: usize = 16;
/// A tree with no more slots keeps its blocks through output and adaptation. It can spare the memory,
/// and the system's clearing of new pages is a fiftieth of its run, all on one thread.
const MOST_SLOTS_KEPT: usize = 1 << 18;
/// A block also serves a tree that is larger than its own by one part in so many.
const PARTS_TO_GROW: usize = 8;

#[derive(Debug, Default)]
struct Blocks {
    count: usize,
    /// Those of the tree that the first block was made for.
    slots: usize,
    /// In the order of their blocks and addresses.
    free: Vec<(usize, BytesMut)>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Arena(Arc<Mutex<Blocks>>);

impl Arena {
    fn blocks(&self) -> MutexGuard<'_, Blocks> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes the first free stretch that is long enough, else from a new block of `room` numbers.
    fn take<T: Real>(&self, length: usize, room: usize) -> Scratch<T> {
        let size = (length * size_of::<T>()).next_multiple_of(CACHE_LINE) + CACHE_LINE;
        let mut blocks = self.blocks();
        let place = blocks.free.iter().position(|(_, free)| free.len() >= size);
        let place = place.unwrap_or_else(|| {
            let mut block = BytesMut::zeroed(size.max(room * size_of::<f64>()) + CACHE_LINE);
            let aligned = block.split_off(block.as_ptr().align_offset(CACHE_LINE));
            blocks.count += 1;
            let number = blocks.count;
            blocks.free.push((number, aligned));
            blocks.free.len() - 1
        });
        let (block, free) = &mut blocks.free[place];
        let (block, bytes) = (*block, free.split_to(size));
        if free.is_empty() {
            blocks.free.remove(place);
        }
        Scratch { bytes, length, home: Some((self.clone(), block)), real: PhantomData }
    }

    fn give_back(&self, block: usize, bytes: BytesMut) {
        let free = &mut self.blocks().free;
        let place =
            free.partition_point(|(own, free)| (*own, free.as_ptr()) < (block, bytes.as_ptr()));
        free.insert(place, (block, bytes));
        for second in [place + 1, place] {
            if let Some([(block, first), (other, next)]) = free.get(second.wrapping_sub(1)..=second)
                && block == other
                && first.as_ptr_range().end == next.as_ptr()
            {
                let (_, next) = free.remove(second);
                free[second - 1].1.unsplit(next);
            }
        }
    }
}

/// A field that goes back to its tree when it is dropped. The default one is empty.
#[derive(Debug, Default)]
pub struct Scratch<T = f64> {
    bytes: BytesMut,
    length: usize,
    home: Option<(Arena, usize)>,
    real: PhantomData<T>,
}

impl<T> Drop for Scratch<T> {
    fn drop(&mut self) {
        if let Some((arena, block)) = self.home.take() {
            arena.give_back(block, std::mem::take(&mut self.bytes));
        }
    }
}

impl<T: Real> Deref for Scratch<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        <[T]>::ref_from_prefix_with_elems(&self.bytes, self.length).map_or(&[], |(own, _)| own)
    }
}

impl<T: Real> DerefMut for Scratch<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        <[T]>::mut_from_prefix_with_elems(&mut self.bytes, self.length)
            .map_or(&mut [], |(own, _)| own)
    }
}

impl<T: Real> AsRef<[T]> for Scratch<T> {
    #[inline(always)]
    fn as_ref(&self) -> &[T] {
        self
    }
}

impl<const D: usize> Tree<D> {
    /// Says how many scratch fields may be alive at once, so that the first step on a tree gets the
    /// memory for all later ones. The system provides its pages only as they are used.
    pub fn expect_scratch(&mut self, fields: usize) {
        self.scratch_fields = fields;
    }

    fn take<T: Real>(&self, length: usize) -> Scratch<T> {
        let slots = self.slots() + self.slots() / PARTS_TO_GROW + CACHE_LINE;
        self.arena.take(length, self.scratch_fields.max(FIELDS_IN_A_BLOCK) * slots)
    }

    /// Takes over the blocks of the tree that it was adapted from, unless it has outgrown them.
    pub(crate) fn inherit_scratch(&mut self, from: &Self) {
        let mut blocks = from.arena.blocks();
        if blocks.free.is_empty()
            || self.slots().abs_diff(blocks.slots) > blocks.slots / PARTS_TO_GROW
        {
            blocks.free.clear();
            blocks.slots = self.slots();
        }
        (self.arena, self.scratch_fields) = (from.arena.clone(), from.scratch_fields);
    }

    /// So many values, which are whatever was there: each must be written before it is read.
    pub fn scratch_of<T: Real>(&self, length: usize) -> Scratch<T> {
        let mut scratch = self.take(length);
        if cfg!(debug_assertions) {
            scratch.fill(T::default() / T::default());
        }
        scratch
    }

    /// As [`Self::scratch_of`], for the cells and the ghosts.
    pub fn scratch<T: Real>(&self) -> Scratch<T> {
        self.scratch_of(self.slots())
    }

    /// As [`Self::scratch_of`], for the cells alone.
    pub fn scratch_in_cells<T: Real>(&self) -> Scratch<T> {
        self.scratch_of(self.cells())
    }

    pub fn zeros_of<T: Real>(&self, length: usize) -> Scratch<T> {
        let mut zeros = self.take(length);
        self.clear(0..length >> D, &mut zeros);
        zeros
    }

    /// Zero on the cells and the ghosts.
    pub fn zeros<T: Real>(&self) -> Scratch<T> {
        self.zeros_of(self.slots())
    }

    pub fn copy_of<T: Real>(&self, field: &[T]) -> Scratch<T> {
        let mut copy = self.take(field.len());
        self.sweep(
            0..field.len() >> D,
            [&mut copy],
            #[inline(always)]
            move |group, [copy]| {
                *copy = Lanes::load(field, group);
            },
        );
        copy
    }

    pub fn clear<T: Real>(&self, span: impl Into<Span>, field: &mut [T]) {
        self.sweep_pieces(span, [field], |_, [part]| part.fill(T::default()), |(), ()| ());
    }

    /// On a large tree, gives the memory of the free scratch fields back to the system, to make room
    /// for other work.
    pub fn release_scratch(&self) {
        if self.slots() > MOST_SLOTS_KEPT {
            self.arena.blocks().free.clear();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Extent, Plan};

    #[test]
    fn fields_that_go_back_in_any_order_leave_whole_blocks() {
        let (arena, mut random) = (Arena::default(), fastrand::Rng::with_seed(1));
        let mut fields: Vec<(f32, Scratch<f32>)> = Vec::new();
        for mark in 0..2000 {
            if fields.len() > random.usize(..60) {
                let (mark, field) = fields.swap_remove(random.usize(..fields.len()));
                assert!(field.iter().all(|&value| value == mark));
            }
            let length = random.usize(..3000);
            let mut field = arena.take(length, 20_000);
            assert_eq!((field.len(), field.as_ptr() as usize % CACHE_LINE), (length, 0));
            field.fill(mark as f32);
            fields.push((mark as f32, field));
        }
        drop(fields);
        let blocks = arena.blocks();
        assert_eq!(blocks.free.len(), blocks.count);
    }

    #[test]
    fn a_small_tree_keeps_its_block_until_it_outgrows_it() {
        let (periodic, axisymmetric) = ([false; 2], false);
        let extent =
            Extent { origin: [0.0; 2], root_size: 1.0, roots: [1; 2], periodic, axisymmetric };
        let refined = |tree: &Tree<2>, count: usize| {
            let mut plan = Plan::new(tree);
            let split = (0..tree.cells()).filter(|&cell| !tree.is_leaf(cell));
            split.chain(tree.leaves().take(count)).for_each(|cell| plan.split(cell));
            tree.adapted(plan).unwrap().0
        };
        let blocks_made = |tree: &Tree<2>| {
            let fields = [(); FIELDS_IN_A_BLOCK].map(|()| tree.zeros::<f64>());
            assert!(fields.iter().all(|field| field.len() == tree.slots()));
            tree.arena.blocks().count
        };
        let first = refined(&Tree::uniform(extent, 5), 1);
        assert_eq!(blocks_made(&first), 1);
        let second = refined(&first, 10);
        assert_eq!(blocks_made(&second), 1);
        let third = refined(&second, usize::MAX);
        assert_eq!(blocks_made(&third), 2);
        assert_eq!(third.arena.blocks().free.len(), 1);
    }
}
