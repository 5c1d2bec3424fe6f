//! Sums that do not depend on the order of their terms, and so not on threads or ranks.

use std::ops::{Add, AddAssign, Sub};

use serde::{Deserialize, Serialize};

use crate::Lanes;

/// A sum that keeps its own round-off (Knuth's two-sum). With twice the digits, the order of the
/// terms all but never reaches those that are read.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Total<T = f64> {
    high: T,
    low: T,
}

impl<T: Copy + Add<Output = T> + Sub<Output = T>> AddAssign<T> for Total<T> {
    #[inline(always)]
    fn add_assign(&mut self, term: T) {
        let sum = self.high + term;
        let taken = sum - self.high;
        self.low = self.low + ((self.high - (sum - taken)) + (term - taken));
        self.high = sum;
    }
}

impl<T: Copy + Add<Output = T> + Sub<Output = T>> Add for Total<T> {
    type Output = Self;

    #[inline(always)]
    fn add(mut self, other: Self) -> Self {
        self += other.high;
        Self { low: self.low + other.low, ..self }
    }
}

impl FromIterator<f64> for Total {
    #[inline]
    fn from_iter<Terms: IntoIterator<Item = f64>>(terms: Terms) -> Self {
        let mut total = Self::default();
        terms.into_iter().for_each(|term| total += term);
        total
    }
}

impl Total {
    pub fn value(self) -> f64 {
        self.high + self.low
    }

    /// Adds two arrays, entry by entry.
    pub fn add_each<const N: usize>(first: [Self; N], second: [Self; N]) -> [Self; N] {
        std::array::from_fn(|at| first[at] + second[at])
    }
}

impl<const D: usize> Total<Lanes<f64, D>> {
    pub(crate) fn of_all_lanes(self) -> Total {
        let lane = |lane: usize| Total { high: self.high.0[lane], low: self.low.0[lane] };
        (0..1 << D).map(lane).fold(Total::default(), Add::add)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terms_that_nearly_cancel_have_one_sum_in_any_order_and_grouping() {
        let mut random = fastrand::Rng::with_seed(1);
        let halves: Vec<f64> = (0..5000).map(|_| random.f64().powi(4)).collect();
        let mut terms: Vec<f64> = halves.iter().flat_map(|&x| [x, -x]).chain([1e-7]).collect();
        for length in [1, 7, 100, 10_001] {
            random.shuffle(&mut terms);
            let parts = terms.chunks(length).map(|part| part.iter().copied().collect::<Total>());
            assert_eq!(parts.fold(Total::default(), Add::add).value(), 1e-7);
        }
    }
}
