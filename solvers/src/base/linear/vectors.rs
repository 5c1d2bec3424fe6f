//! Arithmetic on whole vectors.

use std::ops::{Deref, DerefMut};

use stilla_tree::{Lanes, Real, Scratch, Span, Tree};

/// Fields as kernels take them.
#[inline(always)]
pub fn slices<T, const N: usize>(fields: &[impl Deref<Target = [T]>; N]) -> [&[T]; N] {
    fields.each_ref().map(|field| &field[..])
}

#[inline(always)]
pub fn slices_mut<T, const N: usize>(
    fields: &mut [impl DerefMut<Target = [T]>; N],
) -> [&mut [T]; N] {
    fields.each_mut().map(|field| &mut field[..])
}

/// A field times `factor`, in single precision.
pub fn narrowed<const D: usize>(
    tree: &Tree<D>,
    field: &[impl Real + Into<f64>],
    factor: f64,
) -> Scratch<f32> {
    let mut narrowed = tree.scratch_of(field.len());
    tree.sweep(
        0..field.len() >> D,
        [&mut narrowed],
        #[inline(always)]
        move |group, [value]| {
            *value = (Lanes::load(field, group).map(Into::into) * factor).narrow();
        },
    );
    narrowed
}

pub fn add_multiple<const D: usize>(
    tree: &Tree<D>,
    span: impl Into<Span>,
    vector: &mut [f64],
    factor: f64,
    other: &[f64],
) {
    tree.sweep(
        span,
        [vector],
        #[inline(always)]
        move |group, [entry]| {
            *entry += Lanes::load(other, group) * factor;
        },
    );
}

pub fn larger_or_nan(first: f64, second: f64) -> f64 {
    if first > second || first.is_nan() { first } else { second }
}

/// The largest magnitude of what `kernel` gives as it updates `fields`, or NaN if any is.
#[inline(always)]
pub fn largest_magnitude<const D: usize, const K: usize>(
    tree: &Tree<D>,
    span: impl Into<Span>,
    fields: [&mut [f64]; K],
    kernel: impl Fn(usize, &mut [Lanes<f64, D>; K]) -> Lanes<f64, D> + Sync,
) -> f64 {
    let [largest, sum] = tree.sweep_and_fold(
        span,
        (fields, [Lanes::<f64, D>::default(); 2]),
        #[inline(always)]
        move |group, values, [largest, sum]| {
            let magnitude = kernel(group, values).abs();
            (*largest, *sum) = (largest.max(magnitude), *sum + magnitude);
        },
        |first, second| [first[0].max(second[0]), first[1] + second[1]],
    );
    tree.ranks().merge(largest.largest() + 0.0 * sum.sum(), larger_or_nan)
}

/// Makes a field `length` zeros, keeping its memory where that is enough.
pub fn reset<T: Clone + Default>(field: &mut Vec<T>, length: usize) {
    field.clear();
    field.reserve_exact(length);
    field.resize(length, T::default());
}

/// As [`reset`], but leaves a field alone that has the right length already.
pub fn fit<T: Clone + Default>(field: &mut Vec<T>, length: usize) {
    if field.len() != length {
        reset(field, length);
    }
}
