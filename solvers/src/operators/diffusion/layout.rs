//! Where the unknowns are. Each leaf has one slot, and a cut cell's gas a second after the tree's.
//! Cells are sorted once into regular, cut and covered, so that the regular path stays plain.

use std::ops::Range;

use stilla_tree::{
    Border, Field, Lanes, Real, Reflection, Schedule, Scratch, Shared, Span, Tree, fill_list,
    share_range, visit_list,
};

use super::equation::Coverage;
use super::far_field::FarSphere;
use super::region::Region;
use super::rows::{CutRow, Row, StencilRow};
use super::specks::{Walls, is_speck};
use super::stencils::{Link, Stencil};
use crate::base::phase::{PerPhase, Phase};
use crate::geometry::cuts::Cuts;
use crate::geometry::fluids::Fluids;
use crate::geometry::metrics::CutMetrics;

/// One phase's part of a face on a side of the box.
#[derive(Clone, Copy, Debug)]
pub struct OuterFace {
    pub cell: usize,
    pub axis: usize,
    pub upper: bool,
    pub phase: Phase,
    pub(super) slot: usize,
    pub(super) area: f64,
    /// Area over distance.
    pub(super) conductance: f64,
    /// The share that is inside the far field.
    pub(super) inside: f64,
    /// If not, it is a copy of another rank's.
    pub(super) is_own: bool,
}

/// What the entries of a packed vector are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Packing {
    Values,
    /// Each value times its phase's volume.
    Contents,
}

/// Which cells a visit to a cut row adds to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    Neighbours,
    /// The probe's cell too, which may be this rank's even where the row is a far copy.
    Probe,
}

/// A cell that the interface cuts.
#[derive(Clone, Debug)]
struct Facet<const D: usize> {
    stencils: PerPhase<Stencil<D>>,
    overhangs: [[f32; 2]; D],
    /// Whether it is this rank's own or a near copy.
    is_near: bool,
}

impl<const D: usize> Facet<D> {
    fn of(
        Fluids { tree, fraction, cuts }: Fluids<D>,
        specks: &[PerPhase<bool>],
        place: usize,
    ) -> Self {
        let metrics = CutMetrics::of(tree, fraction, cuts, place, &|_, _, _| false);
        let stencils = PerPhase::from_fn(|phase| {
            Region { tree, fraction, cuts, phase }.stencil(place, &metrics, |at| specks[at])
        });
        Self {
            stencils,
            is_near: tree.is_near(cuts.list[place].cell),
            overhangs: metrics.overhangs.map(|sides| sides.map(|share| share as f32)),
        }
    }
}

#[derive(Debug)]
pub struct Layout<const D: usize> {
    pub ambient: Phase,
    pub far: Option<FarSphere<D>>,
    pub outer: Vec<OuterFace>,
    walls: Walls,
    facets: Vec<Facet<D>>,
    /// For each facet.
    specks: Vec<PerPhase<bool>>,
    /// The facets that are this rank's own.
    pub own: Range<usize>,
    /// Their rows and the far field's, by the colour of their cells on a chequerboard.
    pub(super) chequered: [Vec<StencilRow<D>>; 2],
    schedule: Schedule,
    /// Of the facets, of the cut rows, and of those rows' slots.
    pub facet_border: Border,
    pub row_border: Border,
    pub(super) slot_border: Border,
    /// +1 in regular liquid cells, -1 in regular gas cells, 0 in cut cells.
    kinds: Scratch,
    /// The same, but 0 also on and beyond the far field.
    inner_kinds: Scratch,
    /// Slots in a vector. It shrinks only with the tree, so that steps need no new memory.
    pub length: usize,
}

impl<const D: usize> Layout<D> {
    pub fn new(ambient: Phase, walls: Walls) -> Self {
        let (outer, facets, specks, schedule, kinds, inner_kinds) = Default::default();
        let (own, chequered, facet_border, row_border, slot_border) = Default::default();
        Self {
            ambient,
            far: None,
            outer,
            walls,
            facets,
            specks,
            own,
            chequered,
            schedule,
            facet_border,
            row_border,
            slot_border,
            kinds,
            inner_kinds,
            length: 0,
        }
    }

    /// `is_outer(axis, upper)` picks the sides that any scalar may cross.
    pub fn update(
        &mut self,
        tree: &Tree<D>,
        fraction: &[f64],
        cuts: &Cuts<D>,
        is_outer: impl Fn(usize, bool) -> bool,
    ) {
        if self.length < tree.slots() + cuts.list.len() {
            self.length = (tree.slots() + cuts.list.len() * 9 / 8 + 1).next_multiple_of(16);
        }
        self.sort_cells(tree, fraction, cuts);
        fill_list(&mut self.specks, cuts.list.len(), |place| {
            PerPhase::from_fn(|phase| {
                is_speck((tree, fraction), &self.walls, phase, cuts.cells()[place])
            })
        });
        fill_list(&mut self.facets, cuts.list.len(), |place| {
            Facet::of(Fluids { tree, fraction, cuts }, &self.specks, place)
        });
        self.arrange_rows(tree, cuts);
        self.outer.clear();
        for axis in (0..D).filter(|&axis| is_outer(axis, false) || is_outer(axis, true)) {
            for (upper, cell, face) in
                tree.wall_faces(axis).filter(|&(upper, ..)| is_outer(axis, upper))
            {
                let opening = |metrics: &CutMetrics<D>| {
                    metrics.apertures[axis][usize::from(upper)].share(Phase::Liquid)
                };
                let measure =
                    |place| opening(&CutMetrics::of(tree, fraction, cuts, place, &|_, _, _| false));
                let liquid = cuts.place_of(cell).map_or(fraction[cell], measure);
                let inside = self.far.as_ref().map_or(1.0, |far| {
                    far.cuts
                        .place_of(cell)
                        .map_or(far.inside[cell], |place| opening(&far.metrics.list[place]))
                });
                let specks =
                    cuts.place_of(cell).map(|place| self.specks[place]).unwrap_or_default();
                let is_open = |&phase: &Phase| phase.share(liquid) > 0.0 && !specks[phase];
                for phase in Phase::BOTH.into_iter().filter(is_open) {
                    let area = tree.area(axis, face) * phase.share(liquid);
                    let slot = Region { tree, fraction, cuts, phase }.slot(cell);
                    let conductance = 2.0 * area / tree.size(cell >> D);
                    self.outer.push(OuterFace {
                        cell,
                        axis,
                        upper,
                        phase,
                        slot,
                        area,
                        conductance,
                        inside,
                        is_own: tree.owns(cell),
                    });
                }
            }
        }
        self.outer.retain(|face| face.area > 0.0);
    }

    fn arrange_rows(&mut self, tree: &Tree<D>, cuts: &Cuts<D>) {
        self.schedule.arrange(tree, cuts.cells());
        self.own = cuts.own();
        for colour in 0..2 {
            let has_colour =
                |cell: usize| (cell & ((1 << D) - 1)).count_ones() as usize % 2 == colour;
            let places = Vec::from_iter(
                cuts.own()
                    .filter(|&place| has_colour(cuts.cells()[place]))
                    .map(|place| place as u32),
            );
            let mut rows = std::mem::take(&mut self.chequered[colour]);
            fill_list(&mut rows, 2 * places.len(), |at| {
                StencilRow::of(self.interface_row(places[at / 2] as usize, Phase::BOTH[at % 2]))
            });
            rows.extend(
                self.own_far_rows(Coverage::InsideFarField)
                    .filter(|row| has_colour(row.stencil.cell))
                    .map(StencilRow::of),
            );
            self.chequered[colour] = rows;
        }
        let (mut rows, mut slots) = (Border::default(), Border::default());
        rows.include(&cuts.border, |place| [2 * place, 2 * place + 1]);
        slots.include(&cuts.border, |place| [cuts.cells()[place]]);
        slots.include(&cuts.border, |place| [tree.slots() + place]);
        if let Some(far) = &self.far {
            rows.include(&far.cuts.border, |place| [2 * cuts.list.len() + place]);
            slots.include(&far.cuts.border, |place| [far.stencils[place].slot]);
        }
        (self.facet_border, self.row_border, self.slot_border) = (cuts.border.clone(), rows, slots);
    }

    fn sort_cells(&mut self, tree: &Tree<D>, fraction: &[f64], cuts: &Cuts<D>) {
        self.release();
        self.kinds = tree.scratch();
        let everywhere = Span::from(tree.groups_and_ghosts()).with_far_copies();
        tree.sweep(
            everywhere.clone(),
            [&mut self.kinds],
            #[inline(always)]
            move |group, [kind]| {
                *kind = Lanes::load(fraction, group) * 2.0 - 1.0;
            },
        );
        let kinds = Shared::new(&mut self.kinds);
        visit_list(cuts.cells(), |&cell| kinds.set(cell, 0.0));
        tree.fill_all_ghosts(&mut self.kinds, &[[Reflection::EVEN; 2]; D]);
        if let Some(far) = &self.far {
            let (inside, kinds) = (&far.inside[..], &self.kinds[..]);
            self.inner_kinds = tree.scratch();
            tree.sweep(
                everywhere,
                [&mut self.inner_kinds],
                #[inline(always)]
                move |group, [kind]| {
                    *kind = Lanes::load(kinds, group)
                        * Lanes::load(inside, group).map(|share: f64| f64::from(share == 1.0));
                },
            );
            far.cuts.list.iter().for_each(|cut| self.inner_kinds[cut.cell] = 0.0);
        }
    }

    /// Gives back the scratch fields, which the regular cells are known by.
    pub fn release(&mut self) {
        (self.kinds, self.inner_kinds) = Default::default();
    }

    pub fn kinds(&self, coverage: Coverage) -> &[f64] {
        if coverage == Coverage::WholeBox || self.far.is_none() {
            &self.kinds
        } else {
            &self.inner_kinds
        }
    }

    /// The phase of a cell that is neither cut nor beyond the far field.
    pub fn regular_phase(&self, cell: usize) -> Option<Phase> {
        Some(self.kinds(Coverage::InsideFarField)[cell])
            .filter(|&kind| kind != 0.0)
            .map(Phase::dominant)
    }

    pub fn facet_count(&self) -> usize {
        self.facets.len()
    }

    #[inline(always)]
    pub fn stencil(&self, phase: Phase, facet: usize) -> &Stencil<D> {
        &self.facets[facet].stencils[phase]
    }

    /// The share of a facet that is really its uncut neighbour's, by axis and side.
    pub fn overhang(&self, facet: usize, axis: usize, upper: bool) -> f64 {
        self.facets[facet].overhangs[axis][usize::from(upper)].into()
    }

    /// A vector of `factors` times two fields, on the leaves where it has unknowns.
    pub fn pack(
        &self,
        tree: &Tree<D>,
        coverage: Coverage,
        fields: PerPhase<&[f64]>,
        factors: PerPhase<f64>,
        packing: Packing,
    ) -> Scratch {
        let (kinds, mut vector) = (self.kinds(coverage), tree.scratch_of(self.length));
        tree.sweep(
            tree.groups(),
            [&mut vector],
            #[inline(always)]
            move |group, [value]| {
                let volume = tree.volumes(group);
                let kind = volume.mask(Lanes::load(kinds, group));
                *value = kind.mask(Lanes::load(fields.liquid, group) * factors.liquid)
                    + (-kind).mask(Lanes::load(fields.gas, group) * factors.gas);
                if packing == Packing::Contents {
                    *value = *value * volume;
                }
            },
        );
        tree.clear(tree.groups().end..self.length >> D, &mut vector);
        let shared = Shared::new(&mut vector);
        self.each_cut_row(
            coverage,
            #[inline(always)]
            |CutRow { phase, stencil, .. }| {
                let volume = if packing == Packing::Contents { stencil.volume } else { 1.0 };
                shared.set(stencil.slot, fields[phase][stencil.cell] * factors[phase] * volume);
            },
        );
        vector
    }

    /// The reverse of [`Self::pack`]. The fields are zero where the vector has no unknown.
    pub fn unpack(
        &self,
        tree: &Tree<D>,
        coverage: Coverage,
        vector: &[f64],
        factors: PerPhase<f64>,
        PerPhase { liquid, gas }: &mut PerPhase<Field>,
    ) {
        let kinds = self.kinds(coverage);
        tree.sweep(
            tree.groups(),
            [liquid, gas],
            #[inline(always)]
            move |group, [liquid, gas]| {
                let (kind, value) = (
                    tree.volumes(group).mask(Lanes::load(kinds, group)),
                    Lanes::load(vector, group),
                );
                (*liquid, *gas) =
                    (kind.mask(value * factors.liquid), (-kind).mask(value * factors.gas));
            },
        );
        let fields = PerPhase { liquid: Shared::new(liquid), gas: Shared::new(gas) };
        self.each_cut_row(
            coverage,
            #[inline(always)]
            |CutRow { phase, stencil, .. }| {
                fields[phase].set(stencil.cell, vector[stencil.slot] * factors[phase]);
            },
        );
    }
}

/// The orders in which the rows are visited.
impl<const D: usize> Layout<D> {
    #[inline(always)]
    fn interface_row(&self, place: usize, phase: Phase) -> CutRow<'_, D> {
        CutRow {
            index: 2 * place + phase as usize,
            phase,
            place,
            is_far: false,
            stencil: self.stencil(phase, place),
        }
    }

    /// None for an equation that fills the box.
    pub(super) fn far_rows(&self, coverage: Coverage) -> impl Iterator<Item = CutRow<'_, D>> {
        let stencils = self
            .far
            .as_ref()
            .filter(|_| coverage == Coverage::InsideFarField)
            .map_or(&[][..], |far| &far.stencils);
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
    pub fn cut_rows(&self, coverage: Coverage) -> impl Iterator<Item = CutRow<'_, D>> {
        let rows = (0..self.facets.len())
            .flat_map(|place| Phase::BOTH.map(|phase| self.interface_row(place, phase)));
        rows.chain(self.far_rows(coverage))
    }

    /// Visits those rows on several threads, in no order, but for the far copies of other ranks'. A
    /// visit may change only what is its row's.
    #[inline(always)]
    pub fn each_cut_row(&self, coverage: Coverage, visit: impl Fn(CutRow<D>) + Sync) {
        let visit_part = |places: std::ops::Range<usize>| {
            places
                .filter(|&place| self.is_near(place))
                .for_each(|place| self.visit_facet(place, &visit))
        };
        share_range(self.facets.len(), visit_part, |(), ()| ());
        self.far_rows(coverage).for_each(visit);
    }

    /// As [`Self::each_cut_row`], for visits that also add to the cells about theirs. The order is the
    /// same for any threads and ranks.
    #[inline(always)]
    pub fn scatter_from_cut_rows(&self, coverage: Coverage, visit: impl Fn(CutRow<D>) + Sync) {
        self.scatter(coverage, Reach::Neighbours, visit);
    }

    /// As [`Self::scatter_from_cut_rows`], for visits of either reach.
    #[inline(always)]
    pub(super) fn scatter(
        &self,
        coverage: Coverage,
        reach: Reach,
        visit: impl Fn(CutRow<D>) + Sync,
    ) {
        self.schedule.each(
            #[inline(always)]
            |place| {
                if reach == Reach::Probe || self.is_near(place) {
                    self.visit_facet(place, &visit);
                }
            },
        );
        self.far_rows(coverage).for_each(visit);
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

    pub(super) fn own_interface_rows(&self, phase: Phase) -> impl Iterator<Item = CutRow<'_, D>> {
        self.own.clone().map(move |place| self.interface_row(place, phase))
    }

    pub(super) fn own_far_rows(&self, coverage: Coverage) -> impl Iterator<Item = CutRow<'_, D>> {
        let own = self.far.as_ref().map_or(0..0, |far| far.cuts.own());
        self.far_rows(coverage).take(own.end).skip(own.start)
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
            Some(Row { phase, cell, slot: cell, volume, sample: cell, is_speck: false })
        });
        regular.chain(
            self.cut_rows(Coverage::InsideFarField).map(|row| Row::cut(row.phase, row.stencil)),
        )
    }

    pub fn facet_row(&self, phase: Phase, facet: usize) -> Row {
        Row::cut(phase, self.stencil(phase, facet))
    }
}

/// A phase's property in its regular cells, and zero elsewhere.
#[inline(always)]
pub fn by_kind<const D: usize>(property: PerPhase<f64>, kind: Lanes<f64, D>) -> Lanes<f64, D> {
    kind.mask(Lanes::splat(property.liquid)) + (-kind).mask(Lanes::splat(property.gas))
}

/// The kind of the faces between two regular cells, and zero on the others.
#[inline(always)]
pub(super) fn face_kinds<const D: usize>(
    tree: &Tree<D>,
    kinds: &[f64],
    axis: usize,
    group: usize,
) -> Lanes<f64, D> {
    Lanes::load(kinds, group) * tree.below(kinds, group, axis).abs()
}
