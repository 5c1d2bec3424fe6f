//! An order for work on a list of cells that also changes the cells about them.
//!
//! The list is dissected along the Morton curve. What lies wholly within one half can run beside
//! the other half; what reaches across runs after both. The order is the same for any threads.

use crate::team::{both, forks};

/// A part that is not halved again has between this many items and twice as many.
const SMALLEST_PART: usize = 512;

#[derive(Clone, Debug, Default)]
pub struct Schedule {
    /// The items, by the part that they belong to.
    order: Vec<u32>,
    /// Where each part's items end. The whole is part 1, and part n has the halves 2n and 2n + 1.
    ends: Vec<usize>,
}

impl Schedule {
    /// The items' cells must be in rising order. `reach(item)` is the lowest and the highest cell
    /// that an item touches.
    pub fn arrange(
        &mut self,
        count: usize,
        cell: impl Fn(usize) -> usize,
        reach: impl Fn(usize) -> [usize; 2],
    ) {
        let smallest = 1 << (count / SMALLEST_PART).max(1).ilog2();
        let starts: Vec<usize> = (1..smallest).map(|part| cell(part * count / smallest)).collect();
        let part = |item: usize| {
            let [low, high] =
                reach(item).map(|cell| smallest + starts.partition_point(|&start| start <= cell));
            low >> (usize::BITS - (low ^ high).leading_zeros())
        };
        self.ends.clear();
        self.ends.resize(2 * smallest + 1, 0);
        (0..count).for_each(|item| self.ends[part(item) + 1] += 1);
        (1..self.ends.len()).for_each(|part| self.ends[part] += self.ends[part - 1]);
        self.order.resize(count, 0);
        for item in 0..count {
            let end = &mut self.ends[part(item)];
            self.order[*end] = item as u32;
            *end += 1;
        }
        self.ends.pop();
    }

    /// No two items that touch the same cell are visited at once.
    #[inline(always)]
    pub fn each(&self, visit: impl Fn(usize) + Sync) {
        let run = |items: &[u32]| items.iter().for_each(|&item| visit(item as usize));
        self.run_part(1, if self.ends.len() > 2 { forks() } else { 0 }, &run);
    }

    fn run_part(&self, part: usize, forks: u32, run: &(dyn Fn(&[u32]) + Sync)) {
        let Some(&end) = self.ends.get(part) else { return };
        let half = |side: usize| self.run_part(2 * part + side, forks.saturating_sub(1), run);
        if forks > 0 && 2 * part < self.ends.len() {
            both(&mut || half(0), &mut || half(1));
        } else {
            (0..2).for_each(half);
        }
        run(&self.order[self.ends[part - 1]..end]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Shared;

    #[test]
    fn neighbours_are_changed_in_one_order_by_any_number_of_threads() {
        let (count, mut schedule) = (20_000, Schedule::default());
        let reach = |item: usize| [item - item.min(item % 7), (item + item % 40).min(count - 1)];
        schedule.arrange(count, |item| item, reach);
        let mixed = |threads| {
            let mut values: Vec<f64> = (0..count).map(|at| at as f64).collect();
            let (shared, mut visits) = (Shared::new(&mut values), vec![0.0; count]);
            let counted = Shared::new(&mut visits);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| {
                schedule.each(|item| {
                    let [low, high] = reach(item);
                    shared.set(low, 0.5 * (shared.get(low) + shared.get(high)));
                    shared.add(high, 0.1 * shared.get(item));
                    counted.add(item, 1.0);
                });
            });
            assert_eq!(visits, vec![1.0; count]);
            values
        };
        assert!([2, 3, 8].into_iter().all(|threads| mixed(threads) == mixed(1)));
    }
}
