//! The loops that every kernel runs in: threads, vector instructions and reductions live here.
//!
//! A range is halved down to pieces of a fixed size, and results merge in that same order, so the
//! number of threads cannot change a result.

use std::ops::Range;

use rayon::prelude::*;

use crate::{Lanes, Real};

/// Cells in a piece: enough work to pay for a fork.
const PIECE: usize = 16384;

/// The fields are parameters of their own, so that the compiler knows that stores to them change
/// nothing else, and keeps the kernel's pointers in registers.
#[multiversion::multiversion(targets("x86_64+avx2+bmi2"))]
fn with_best_instructions<T, R, F: Fn(&mut [T], &mut [T]) -> R>(
    first: &mut [T],
    second: &mut [T],
    work: &F,
) -> R {
    work(first, second)
}

/// Attributes are allowed on a closure only where it is an argument.
#[inline(always)]
fn as_work<F>(work: F) -> F {
    work
}

type Piece<'a, T, R, const K: usize> = dyn Fn(Range<usize>, [&mut [T]; K]) -> R + Sync + 'a;

/// Runs `piece` on parts of `groups`, each with its own part of `fields`.
fn divide<T: Real, R: Send, const D: usize, const K: usize>(
    groups: Range<usize>,
    fields: [&mut [T]; K],
    piece: &Piece<T, R, K>,
    merge: &(dyn Fn(R, R) -> R + Sync),
) -> R {
    if groups.len() << D <= PIECE {
        return piece(groups, fields);
    }
    let half = groups.len() / 2;
    let mut seconds: [&mut [T]; K] = std::array::from_fn(|_| Default::default());
    let mut slots = seconds.iter_mut();
    let firsts = fields.map(|field| {
        let (first, second) = field.split_at_mut(half << D);
        *slots.next().expect("one slot for each field") = second;
        first
    });
    let middle = groups.start + half;
    let (first, second) = rayon::join(
        || divide::<T, R, D, K>(groups.start..middle, firsts, piece, merge),
        || divide::<T, R, D, K>(middle..groups.end, seconds, piece, merge),
    );
    merge(first, second)
}

/// Updates `fields` group by group, and reduces what the kernel gathers on the way.
#[inline(always)]
pub fn sweep_and_fold<T: Real, R: Copy + Send + Sync, const D: usize, const K: usize>(
    groups: Range<usize>,
    fields: [&mut [T]; K],
    start: R,
    kernel: impl Fn(usize, &mut [Lanes<T, D>; K], &mut R) + Sync,
    merge: impl Fn(R, R) -> R + Sync,
) -> R {
    const { assert!(K <= 2, "a sweep updates at most two fields") };
    let fields = fields.map(|field| &mut field[groups.start << D..groups.end << D]);
    let piece = |groups: Range<usize>, fields: [&mut [T]; K]| {
        let mut fields = fields.into_iter();
        let [first, second] = [(); 2].map(|()| fields.next().unwrap_or_default());
        let work = as_work(
            #[inline(always)]
            |first: &mut [T], second: &mut [T]| {
                let (fields, mut gathered) = ([first, second], start);
                for (index, group) in groups.clone().enumerate() {
                    let mut values = [Lanes::default(); K];
                    for field in 0..K {
                        values[field] = Lanes::load(fields[field], index);
                    }
                    kernel(group, &mut values, &mut gathered);
                    for field in 0..K {
                        values[field].store(fields[field], index);
                    }
                }
                gathered
            },
        );
        with_best_instructions(first, second, &work)
    };
    divide::<T, R, D, K>(groups, fields, &piece, &merge)
}

/// Updates `fields` group by group.
#[inline(always)]
pub fn sweep<T: Real, const D: usize, const K: usize>(
    groups: Range<usize>,
    fields: [&mut [T]; K],
    kernel: impl Fn(usize, &mut [Lanes<T, D>; K]) + Sync,
) {
    sweep_and_fold(
        groups,
        fields,
        (),
        #[inline(always)]
        |group, values, ()| kernel(group, values),
        |(), ()| (),
    );
}

/// As [`sweep`], compiled once for each axis, so that the kernel's shuffles are constants.
#[inline(always)]
pub fn sweep_along<T: Real, const D: usize, const K: usize>(
    axis: usize,
    groups: Range<usize>,
    fields: [&mut [T]; K],
    kernel: impl Fn(usize, usize, &mut [Lanes<T, D>; K]) + Sync,
) {
    macro_rules! along {
        ($axis:expr) => {
            sweep(
                groups,
                fields,
                #[inline(always)]
                |group, values| kernel($axis, group, values),
            )
        };
    }
    if axis == 0 {
        along!(0)
    } else if axis == 1 || const { D == 2 } {
        along!(1)
    } else {
        along!(D - 1)
    }
}

/// Reduces `value` over the groups and their lanes with `combine`, of which `start` is the unit.
#[inline(always)]
pub fn fold<const D: usize>(
    groups: Range<usize>,
    start: f64,
    value: impl Fn(usize) -> Lanes<f64, D> + Sync,
    combine: impl Fn(f64, f64) -> f64 + Sync,
) -> f64 {
    let lanes = sweep_and_fold::<f64, _, D, 0>(
        groups,
        [],
        Lanes::splat(start),
        #[inline(always)]
        |group, _, gathered| *gathered = gathered.zip(value(group), &combine),
        |first, second| first.zip(second, &combine),
    );
    lanes.0[..1 << D].iter().copied().fold(start, &combine)
}

/// Makes `list` hold `item(0..count)`, for work on lists of cells that is worth sharing.
pub fn fill_list<T: Send>(
    list: &mut Vec<T>,
    count: usize,
    item: impl Fn(usize) -> T + Sync + Send,
) {
    const LIST_PIECE: usize = 256;
    if count <= 2 * LIST_PIECE {
        list.clear();
        list.extend((0..count).map(item));
    } else {
        (0..count).into_par_iter().with_min_len(LIST_PIECE).map(item).collect_into_vec(list);
    }
}
