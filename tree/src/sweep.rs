//! The loops that every kernel runs in. Vector instructions are chosen here, and reductions made.

use std::ops::{Range, RangeInclusive};

use crate::links::Jumps;
use crate::team::{Piece, Task, halvings};
use crate::{Jump, Lanes, Real, Shared, Total, Tree};

/// A smaller tree's levels are too small to share, so sharing its whole would only move its data.
const FEWEST_SHARED_CELLS: usize = 16384;
/// What work on a level jump costs, in cells of a plain sweep.
const JUMP_COST: usize = 8;

#[multiversion::multiversion(targets("x86_64+avx2+bmi2"))]
fn with_best_instructions<P, R, F: Fn(Range<usize>, P) -> R>(
    groups: Range<usize>,
    fields: P,
    work: &F,
) -> R {
    work(groups, fields)
}

/// The groups that a loop runs over. Kernels skip the far copies of other ranks', unless told.
#[derive(Clone, Debug)]
pub struct Span {
    groups: Range<usize>,
    skips_ghosts: bool,
    skips_copies: bool,
    skips_far_copies: bool,
}

impl From<Range<usize>> for Span {
    fn from(groups: Range<usize>) -> Self {
        Self { groups, skips_ghosts: false, skips_copies: false, skips_far_copies: true }
    }
}

impl Span {
    /// Without the copies of other ranks' groups.
    pub fn own(self) -> Self {
        Self { skips_copies: true, ..self }
    }

    pub fn with_far_copies(self) -> Self {
        Self { skips_far_copies: false, ..self }
    }
}

impl<const D: usize> Tree<D> {
    /// For a kernel whose result is read only on this rank's own cells, or is refreshed first.
    pub fn own_groups(&self) -> Span {
        Span::from(self.groups()).own()
    }

    /// The groups of a vector that may go on beyond the ghosts, without those.
    pub fn unknowns(&self, length: usize) -> Span {
        if length <= self.slots() {
            return self.groups().into();
        }
        Span { skips_ghosts: true, ..Span::from(0..length >> D) }
    }

    #[inline(always)]
    fn is_copy(&self, group: usize) -> bool {
        group < self.groups.len() && !self.owns(group << D)
    }

    fn halvings(&self, cost: usize) -> u32 {
        if self.cells() < FEWEST_SHARED_CELLS { 0 } else { halvings(cost) }
    }

    #[inline(always)]
    fn run_pieces<T: Real, R: Send, const K: usize>(
        &self,
        (span, fields): (Span, [&mut [T]; K]),
        work: impl Fn(Range<usize>, [&mut [T]; K]) -> R + Sync,
        merge: impl Fn(R, R) -> R + Sync,
    ) -> R {
        let run = |piece: Piece<T, K>| with_best_instructions(piece.items, piece.fields, &work);
        let (whole, halvings) =
            (Piece { items: span.groups.clone(), fields }, self.halvings(span.groups.len() << D));
        let parts_copies = (span.skips_copies || size_of::<R>() > 0) && !self.ranks().is_alone();
        if halvings == 0 && !span.skips_ghosts && !parts_copies {
            return run(whole);
        }
        let about_ghosts = [self.ghosts().start, self.ghosts().end];
        let ends = if halvings > 0 || parts_copies { &self.sections[..] } else { &about_ghosts };
        let is_skipped = |group: usize| {
            span.skips_ghosts && self.ghosts().contains(&group)
                || span.skips_copies && self.is_copy(group)
        };
        Task { width: 1 << D, run: &run, merge: &merge }.share(whole, (ends, &is_skipped), halvings)
    }

    /// Runs `work` on stretches of the groups, each with its own part of `fields`.
    #[inline(always)]
    pub fn sweep_pieces<T: Real, R: Send, const K: usize>(
        &self,
        span: impl Into<Span>,
        fields: [&mut [T]; K],
        work: impl Fn(Range<usize>, [&mut [T]; K]) -> R + Sync,
        merge: impl Fn(R, R) -> R + Sync,
    ) -> R {
        let span: Span = span.into();
        let fields = fields.map(|field| &mut field[span.groups.start << D..span.groups.end << D]);
        self.run_pieces((span, fields), work, merge)
    }

    /// Updates `fields` group by group, and reduces what the kernel gathers on this rank's own.
    #[inline(always)]
    pub fn sweep_and_fold<T: Real, R: Copy + Send + Sync, const K: usize>(
        &self,
        span: impl Into<Span>,
        (fields, start): ([&mut [T]; K], R),
        kernel: impl Fn(usize, &mut [Lanes<T, D>; K], &mut R) + Sync,
        merge: impl Fn(R, R) -> R + Sync,
    ) -> R {
        let span: Span = span.into();
        let is_skipped = if span.skips_far_copies { &self.halo.is_far[..] } else { &[] };
        self.sweep_pieces(
            if K == 0 { span.own() } else { span },
            fields,
            #[inline(always)]
            move |groups, fields| {
                let counts = size_of::<R>() == 0 || !self.is_copy(groups.start);
                let gathered = visit(
                    (groups, is_skipped),
                    fields,
                    start,
                    #[inline(always)]
                    |group, values, gathered| kernel(group, values, gathered),
                );
                if counts { gathered } else { start }
            },
            merge,
        )
    }

    /// Updates `fields` group by group, and sums what the kernel gives, over all ranks.
    #[inline(always)]
    pub fn sweep_and_sum<const K: usize, const N: usize>(
        &self,
        span: impl Into<Span>,
        fields: [&mut [f64]; K],
        kernel: impl Fn(usize, &mut [Lanes<f64, D>; K]) -> [Lanes<f64, D>; N] + Sync,
    ) -> [f64; N] {
        let totals = self.sweep_and_fold(
            span,
            (fields, [Total::<Lanes<f64, D>>::default(); N]),
            #[inline(always)]
            move |group, values, totals| {
                let terms = kernel(group, values);
                for at in 0..N {
                    totals[at] += terms[at];
                }
            },
            |first, second| std::array::from_fn(|at| first[at] + second[at]),
        );
        self.ranks().totals(totals.map(Total::of_all_lanes))
    }

    /// Updates `fields` group by group.
    #[inline(always)]
    pub fn sweep<T: Real, const K: usize>(
        &self,
        span: impl Into<Span>,
        fields: [&mut [T]; K],
        kernel: impl Fn(usize, &mut [Lanes<T, D>; K]) + Sync,
    ) {
        self.sweep_and_fold(
            span,
            (fields, ()),
            #[inline(always)]
            move |group, values, ()| kernel(group, values),
            |(), ()| (),
        );
    }

    /// As [`Self::sweep`], compiled once for each axis, so that the kernel's shuffles are constants.
    #[inline(always)]
    pub fn sweep_along<T: Real, const K: usize>(
        &self,
        axis: usize,
        groups: impl Into<Span>,
        fields: [&mut [T]; K],
        kernel: impl Fn(usize, usize, &mut [Lanes<T, D>; K]) + Sync,
    ) {
        macro_rules! along {
            ($axis:expr) => {
                self.sweep(
                    groups,
                    fields,
                    #[inline(always)]
                    move |group, values| kernel($axis, group, values),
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

    /// As [`Self::sweep`] on one level, whose kernel also has the fields on the coarser levels.
    #[inline(always)]
    pub fn sweep_level<T: Real, const K: usize>(
        &self,
        level: u32,
        fields: [&mut [T]; K],
        kernel: impl Fn(usize, &mut [Lanes<T, D>; K], [Shared<T>; K]) + Sync,
    ) {
        let groups = self.groups_on(level);
        let mut fields = fields.map(|field| &mut field[..groups.end << D]);
        let coarser = fields.each_mut().map(|field| {
            Shared::new(field.split_off_mut(..groups.start << D).expect("it ends with the level"))
        });
        self.run_pieces(
            (groups.into(), fields),
            #[inline(always)]
            move |groups, fields| {
                visit(
                    (groups, &self.halo.is_far),
                    fields,
                    (),
                    #[inline(always)]
                    |group, values, ()| kernel(group, values, coarser),
                );
            },
            |(), ()| (),
        );
    }

    /// The largest `value` on this rank's own groups, parents too.
    #[inline(always)]
    pub fn largest_own(
        &self,
        span: impl Into<Span>,
        value: impl Fn(usize) -> Lanes<f64, D> + Sync,
    ) -> f64 {
        let lanes = self.sweep_and_fold::<f64, _, 0>(
            span,
            ([], Lanes::splat(f64::MIN)),
            #[inline(always)]
            move |group, _, largest| *largest = largest.max(value(group)),
            Lanes::max,
        );
        lanes.largest()
    }

    /// As [`Self::marked_cells`], for `marks` that only a cell's owner can be sure of.
    #[inline(always)]
    pub fn cells_marked_by_owners(
        &self,
        level: u32,
        marks: impl Fn(usize) -> Lanes<f64, D> + Sync,
    ) -> Vec<usize> {
        let mut cells = self.marked_cells(level, marks);
        if !self.ranks().is_alone() && level <= self.depth() {
            self.take_owners_word(level, &mut cells);
        }
        cells
    }

    /// The cells of a level whose `marks` are above zero, in order.
    #[inline(always)]
    pub fn marked_cells(
        &self,
        level: u32,
        marks: impl Fn(usize) -> Lanes<f64, D> + Sync,
    ) -> Vec<usize> {
        let mut cells = self.sweep_pieces::<f64, _, 0>(
            self.groups_on(level),
            [],
            #[inline(always)]
            move |groups, []| {
                let mut cells = Vec::new();
                for group in groups {
                    let marks = marks(group);
                    if marks.largest() > 0.0 {
                        let marked = (0..1 << D).filter(|&lane| marks.0[lane] > 0.0);
                        cells.extend(marked.map(|lane| group << D | lane));
                    }
                }
                cells
            },
            |mut first, second| {
                first.extend(second);
                first
            },
        );
        // Own groups and copies are halved apart, and so come interleaved.
        if !self.ranks().is_alone() {
            cells.sort();
        }
        cells
    }

    /// Visits the level jumps along an axis. Those of one coarse leaf are visited by one thread.
    #[inline(always)]
    pub fn each_jump(&self, axis: usize, visit: impl Fn(&Jump<D>) + Sync) {
        self.visit_jumps(&self.links.jumps[axis], 2..=self.depth(), visit);
    }

    /// As [`Self::each_jump`], along all axes, for the jumps whose fine side is on one of `levels`.
    #[inline(always)]
    pub fn each_jump_on(&self, levels: RangeInclusive<u32>, visit: impl Fn(&Jump<D>) + Sync) {
        self.visit_jumps(&self.links.all_jumps, levels, visit);
    }

    #[inline(always)]
    fn visit_jumps(
        &self,
        Jumps { list, level_ends }: &Jumps<D>,
        levels: RangeInclusive<u32>,
        visit: impl Fn(&Jump<D>) + Sync,
    ) {
        let items = level_ends[*levels.start() as usize - 1]..level_ends[*levels.end() as usize];
        let to_next_leaf = |mut at: usize| {
            while 0 < at && at < list.len() && list[at].coarse() == list[at - 1].coarse() {
                at += 1;
            }
            at
        };
        let run = |Piece { items, .. }: Piece<f64, 0>| {
            for jump in &list[to_next_leaf(items.start)..to_next_leaf(items.end)] {
                visit(jump);
            }
        };
        let halvings = self.halvings(items.len() * JUMP_COST);
        let task = Task { width: 0, run: &run, merge: &|(), ()| () };
        let ends = if halvings > 0 { &level_ends[..] } else { &[] };
        task.share(Piece { items, fields: [] }, (ends, &|_| false), halvings);
    }
}

#[inline(always)]
fn visit<T: Real, R, const D: usize, const K: usize>(
    (groups, is_skipped): (Range<usize>, &[bool]),
    fields: [&mut [T]; K],
    mut gathered: R,
    kernel: impl Fn(usize, &mut [Lanes<T, D>; K], &mut R),
) -> R {
    for (index, group) in groups.enumerate() {
        if is_skipped.get(group) == Some(&true) {
            continue;
        }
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
}
