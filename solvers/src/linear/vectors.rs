//! Arithmetic on flat vectors whose length is a multiple of four.

use stilla_tree::{Lanes, fold, sweep, sweep_and_fold};

pub type Four = Lanes<f64, 2>;

/// Sets each entry of `vector` from its index, in fours, and its old value.
#[inline(always)]
pub fn update(vector: &mut [f64], value: impl Fn(usize, Four) -> Four + Sync) {
    sweep(
        0..vector.len() / 4,
        [vector],
        #[inline(always)]
        |at, [entry]| *entry = value(at, *entry),
    );
}

pub fn add_multiple(vector: &mut [f64], factor: f64, other: &[f64]) {
    update(
        &mut vector[..other.len()],
        #[inline(always)]
        |at, entry| entry + Four::load(other, at) * factor,
    );
}

pub fn dot(first: &[f64], second: &[f64]) -> f64 {
    fold(
        0..first.len() / 4,
        0.0,
        #[inline(always)]
        |at| Four::load(first, at) * Four::load(second, at),
        |a, b| a + b,
    )
}

/// The largest entry times its weight, or NaN if any is.
pub fn weighted_norm(vector: &[f64], weights: &[f64]) -> f64 {
    let [largest, sum] = sweep_and_fold(
        0..vector.len() / 4,
        [],
        [Four::default(); 2],
        #[inline(always)]
        |at, _: &mut [Four; 0], [largest, sum]| {
            let weighted = (Four::load(vector, at) * Four::load(weights, at)).abs();
            (*largest, *sum) = (largest.max(weighted), *sum + weighted);
        },
        |first, second| [first[0].max(second[0]), first[1] + second[1]],
    );
    largest.largest() + 0.0 * sum.sum()
}
