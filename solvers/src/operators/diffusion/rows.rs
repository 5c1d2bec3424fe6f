//! The unknowns as rows of the system, and the orders in which the cut ones are visited.

use stilla_tree::{Real, Scratch, Tree, share_range};

use super::layout::Layout;
use super::stencils::{Link, SLIVER, Stencil};
use crate::base::phase::Phase;

/// One phase of one leaf.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub phase: Phase,
    pub cell: usize,
    pub slot: usize,
    pub volume: f64,
    /// The cell whose state stands for it: a sliver's own is too rough.
    pub sample: usize,
}

impl Row {
    fn cut<const D: usize>(phase: Phase, stencil: &Stencil<D>) -> Self {
        let Stencil { cell, slot, volume, .. } = *stencil;
        let sample = if stencil.share < SLIVER { stencil.probe } else { cell };
        Self { phase, cell, slot, volume, sample }
    }
}

/// One phase of one cut cell.
#[derive(Clone, Copy)]
pub struct CutRow<'a, const D: usize> {
    /// Counts two rows for each facet of the interface, and then the far field's.
    pub index: usize,
    pub phase: Phase,
    /// Of its cell, among those of the interface or of the far field.
    pub place: usize,
    pub is_far: bool,
    pub stencil: &'a Stencil<D>,
}

impl<const D: usize> CutRow<'_, D> {
    /// Of the cut row beyond the lower face along an axis, if that face is open.
    #[inline(always)]
    pub(super) fn index_below(&self, axis: usize) -> Option<usize> {
        let Stencil { open, counted, below, .. } = self.stencil;
        let stride = if self.is_far { 1 } else { 2 };
        ((open & !counted) >> (2 * axis) & 1 == 1)
            .then(|| self.index - stride * self.place + stride * below[axis] as usize)
    }
}

impl<const D: usize> Layout<D> {
    #[inline(always)]
    pub(super) fn interface_row(&self, place: usize, phase: Phase) -> CutRow<'_, D> {
        CutRow {
            index: 2 * place + phase as usize,
            phase,
            place,
            is_far: false,
            stencil: self.stencil(phase, place),
        }
    }

    /// None for an equation that fills the box.
    pub(super) fn far_rows(&self, fills_box: bool) -> impl Iterator<Item = CutRow<'_, D>> {
        let stencils =
            self.far.as_ref().filter(|_| !fills_box).map_or(&[][..], |far| &far.stencils);
        let (first, phase) = (2 * self.facets.len(), self.ambient);
        stencils.iter().enumerate().map(move |(place, stencil)| CutRow {
            index: first + place,
            phase,
            place,
            is_far: true,
            stencil,
        })
    }

    /// With the far field's.
    pub fn cut_row_count(&self) -> usize {
        2 * self.facets.len() + self.far.as_ref().map_or(0, |far| far.stencils.len())
    }

    /// Each cut cell's phases, at the interface and then at the far field if the equation ends there.
    pub fn cut_rows(&self, fills_box: bool) -> impl Iterator<Item = CutRow<'_, D>> {
        let rows = (0..self.facets.len())
            .flat_map(|place| Phase::BOTH.map(|phase| self.interface_row(place, phase)));
        rows.chain(self.far_rows(fills_box))
    }

    /// Visits those rows on several threads, in no order, but for the far copies of other ranks'. A
    /// visit may change only what is its row's.
    #[inline(always)]
    pub fn each_cut_row(&self, fills_box: bool, visit: impl Fn(CutRow<D>) + Sync) {
        let visit_part = |places: std::ops::Range<usize>| {
            places
                .filter(|&place| self.is_near(place))
                .for_each(|place| self.visit_facet(place, &visit))
        };
        share_range(self.facets.len(), visit_part, |(), ()| ());
        self.far_rows(fills_box).for_each(visit);
    }

    /// As [`Self::each_cut_row`], for visits that also add to the cells about theirs. The order is the
    /// same for any threads and ranks.
    #[inline(always)]
    pub fn scatter_from_cut_rows(&self, fills_box: bool, visit: impl Fn(CutRow<D>) + Sync) {
        self.scatter(fills_box, false, visit);
    }

    /// A visit that adds `to_probe` may reach this rank's cells even from a far copy.
    #[inline(always)]
    pub(super) fn scatter(
        &self,
        fills_box: bool,
        to_probe: bool,
        visit: impl Fn(CutRow<D>) + Sync,
    ) {
        self.schedule.each(
            #[inline(always)]
            |place| {
                if to_probe || self.is_near(place) {
                    self.visit_facet(place, &visit);
                }
            },
        );
        self.far_rows(fills_box).for_each(visit);
    }

    #[inline(always)]
    fn is_near(&self, place: usize) -> bool {
        self.own.contains(&place) || self.facets[place].is_near
    }

    #[inline(always)]
    fn visit_facet(&self, place: usize, visit: &impl Fn(CutRow<D>)) {
        for phase in Phase::BOTH {
            visit(self.interface_row(place, phase));
        }
    }

    pub(super) fn own_far_rows(&self, fills_box: bool) -> impl Iterator<Item = CutRow<'_, D>> {
        let own = self.far.as_ref().map_or(0..0, |far| far.cuts.own());
        self.far_rows(fills_box).take(own.end).skip(own.start)
    }

    /// Gives some vectors' copies of other ranks' unknowns their owners' values.
    pub fn refresh<T: Real>(&self, tree: &Tree<D>, vectors: &mut [Scratch<T>]) {
        tree.refresh(vectors.iter_mut().map(|vector| &mut vector[..]));
        self.facet_border.refresh(vectors.iter_mut().map(|vector| &mut vector[tree.slots()..]), 1);
    }

    /// Keeps the copies of other ranks' gas rows out of a sum over a vector. The tree knows its own.
    pub(super) fn clear_copied_gas<T: Real>(&self, tree: &Tree<D>, vector: &mut [T]) {
        let gas = &mut vector[tree.slots()..][..self.facets.len()];
        gas[..self.own.start].fill(T::default());
        gas[self.own.end..].fill(T::default());
    }

    /// All of a row's open faces.
    #[inline(always)]
    pub(super) fn links<'a>(&'a self, row: CutRow<'a, D>) -> impl Iterator<Item = Link<'a>> {
        let far = self.far.as_ref().filter(|_| row.is_far);
        row.stencil.links(
            #[inline(always)]
            move |place| match far {
                Some(far) => &far.stencils[place],
                None => self.stencil(row.phase, place),
            },
        )
    }

    /// Every unknown inside the far field, with the copies of other ranks'.
    pub fn rows<'a>(&'a self, tree: &'a Tree<D>) -> impl Iterator<Item = Row> + 'a {
        let regular = tree.leaves().filter_map(|cell| {
            let (phase, volume) = (self.regular_phase(cell)?, tree.volume(cell));
            Some(Row { phase, cell, slot: cell, volume, sample: cell })
        });
        regular.chain(self.cut_rows(false).map(|row| Row::cut(row.phase, row.stencil)))
    }

    pub fn facet_row(&self, phase: Phase, facet: usize) -> Row {
        Row::cut(phase, self.stencil(phase, facet))
    }
}
