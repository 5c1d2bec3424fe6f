//! Where the unknowns are. Each leaf has one slot, and a cut cell's gas a second after the tree's.
//! Cells are sorted once into regular, cut and covered, so that the regular path stays plain.

use stilla_tree::{
    Field, Lanes, Reflection, Schedule, Scratch, Shared, Tree, fill_list, visit_list,
};

use super::FarSphere;
use super::region::Region;
use super::stencils::{Link, SLIVER, Stencil};
use crate::interface::cuts::Cuts;
use crate::interface::metrics::CutMetrics;
use crate::phase::{PerPhase, Phase};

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
}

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

/// A cell that the interface cuts.
#[derive(Clone, Debug)]
pub(super) struct Facet<const D: usize> {
    pub stencils: PerPhase<Stencil<D>>,
    /// The lowest and the highest of the cells about it and of its probes'.
    reach: [u32; 2],
    overhangs: [[f32; 2]; D],
}

impl<const D: usize> Facet<D> {
    fn of(tree: &Tree<D>, (fraction, cuts): (&[f64], &Cuts<D>), place: usize) -> Self {
        let metrics = CutMetrics::of(tree, (fraction, cuts), place, &|_, _, _| false);
        let stencils = PerPhase::from_fn(|phase| {
            Region { tree, fraction, cuts, phase }.stencil(place, &metrics)
        });
        let about = tree.cells_about(stencils.liquid.cell).into_iter().take(3usize.pow(D as u32));
        let reach = about
            .chain([stencils.liquid.probe, stencils.gas.probe])
            .fold([u32::MAX, 0], |[low, high], cell| [low.min(cell as u32), high.max(cell as u32)]);
        Self {
            stencils,
            reach,
            overhangs: metrics.overhangs.map(|sides| sides.map(|share| share as f32)),
        }
    }
}

#[derive(Debug)]
pub struct Layout<const D: usize> {
    pub ambient: Phase,
    pub far: Option<FarSphere<D>>,
    pub outer: Vec<OuterFace>,
    pub(super) facets: Vec<Facet<D>>,
    schedule: Schedule,
    /// +1 in regular liquid cells, -1 in regular gas cells, 0 in cut cells.
    kinds: Scratch,
    /// The same, but 0 also on and beyond the far field.
    inner_kinds: Scratch,
    /// Slots in a vector. It shrinks only with the tree, so that steps need no new memory.
    pub length: usize,
}

impl<const D: usize> Layout<D> {
    pub fn new(ambient: Phase, far: Option<FarSphere<D>>) -> Self {
        let (outer, facets, schedule, kinds, inner_kinds) = Default::default();
        Self { ambient, far, outer, facets, schedule, kinds, inner_kinds, length: 0 }
    }

    /// `is_outer(axis, upper)` picks the sides that any scalar may cross.
    pub fn update(
        &mut self,
        tree: &Tree<D>,
        (fraction, cuts): (&[f64], &Cuts<D>),
        is_outer: impl Fn(usize, bool) -> bool,
    ) {
        if self.length < tree.slots() + cuts.list.len() {
            self.length = (tree.slots() + cuts.list.len() * 9 / 8 + 1).next_multiple_of(16);
        }
        self.sort_cells(tree, fraction, cuts);
        fill_list(&mut self.facets, cuts.list.len(), |place| {
            Facet::of(tree, (fraction, cuts), place)
        });
        let reach = |place: usize| self.facets[place].reach.map(|cell| cell as usize);
        self.schedule.arrange(cuts.list.len(), |place| cuts.list[place].cell, reach);
        self.outer.clear();
        for axis in (0..D).filter(|&axis| is_outer(axis, false) || is_outer(axis, true)) {
            for (upper, cell, face) in
                tree.wall_faces(axis).filter(|&(upper, ..)| is_outer(axis, upper))
            {
                let opening = |metrics: &CutMetrics<D>| {
                    metrics.apertures[axis][usize::from(upper)].share(Phase::Liquid)
                };
                let measure = |place| {
                    opening(&CutMetrics::of(tree, (fraction, cuts), place, &|_, _, _| false))
                };
                let liquid = cuts.place_of(cell).map_or(fraction[cell], measure);
                let inside = self.far.as_ref().map_or(1.0, |far| {
                    far.cuts
                        .place_of(cell)
                        .map_or(far.inside[cell], |place| opening(&far.metrics.list[place]))
                });
                for phase in Phase::BOTH.into_iter().filter(|phase| phase.share(liquid) > 0.0) {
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
                    });
                }
            }
        }
        self.outer.retain(|face| face.area > 0.0);
    }

    fn sort_cells(&mut self, tree: &Tree<D>, fraction: &[f64], cuts: &Cuts<D>) {
        self.release();
        self.kinds = tree.scratch();
        tree.sweep(
            tree.groups_and_ghosts(),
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
            let inside = &far.inside[..];
            self.inner_kinds = tree.copy_of(&self.kinds);
            tree.sweep(
                tree.groups_and_ghosts(),
                [&mut self.inner_kinds],
                #[inline(always)]
                move |group, [kind]| {
                    *kind = *kind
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

    pub fn kinds(&self, fills_box: bool) -> &[f64] {
        if fills_box || self.far.is_none() { &self.kinds } else { &self.inner_kinds }
    }

    /// The phase of a cell that is neither cut nor beyond the far field.
    pub fn regular_phase(&self, cell: usize) -> Option<Phase> {
        Some(self.kinds(false)[cell]).filter(|&kind| kind != 0.0).map(Phase::dominant)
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

    /// Visits those rows on several threads. A visit may change its cell, those about it and its probe's.
    #[inline(always)]
    pub fn each_cut_row(&self, fills_box: bool, visit: impl Fn(CutRow<D>) + Sync) {
        self.schedule.each(
            #[inline(always)]
            |place| {
                for phase in Phase::BOTH {
                    visit(self.interface_row(place, phase));
                }
            },
        );
        self.far_rows(fills_box).for_each(visit);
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

    /// Every unknown inside the far field.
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

    /// A vector of `factors` times two fields, on the leaves where it has unknowns. As `contents`,
    /// each is also times its phase's volume.
    pub fn pack(
        &self,
        (tree, fills_box): (&Tree<D>, bool),
        fields: PerPhase<&[f64]>,
        factors: PerPhase<f64>,
        as_contents: bool,
    ) -> Scratch {
        let (kinds, mut vector) = (self.kinds(fills_box), tree.scratch_of(self.length));
        tree.sweep(
            tree.groups(),
            [&mut vector],
            #[inline(always)]
            move |group, [value]| {
                let volume = tree.volumes(group);
                let kind = volume.mask(Lanes::load(kinds, group));
                *value = kind.mask(Lanes::load(fields.liquid, group) * factors.liquid)
                    + (-kind).mask(Lanes::load(fields.gas, group) * factors.gas);
                if as_contents {
                    *value = *value * volume;
                }
            },
        );
        tree.clear(tree.groups().end..self.length >> D, &mut vector);
        let shared = Shared::new(&mut vector);
        self.each_cut_row(
            fills_box,
            #[inline(always)]
            |CutRow { phase, stencil, .. }| {
                let volume = if as_contents { stencil.volume } else { 1.0 };
                shared.set(stencil.slot, fields[phase][stencil.cell] * factors[phase] * volume);
            },
        );
        vector
    }

    /// The reverse of [`Self::pack`]. The fields are zero where the vector has no unknown.
    pub fn unpack(
        &self,
        (tree, fills_box): (&Tree<D>, bool),
        vector: &[f64],
        factors: PerPhase<f64>,
        PerPhase { liquid, gas }: &mut PerPhase<Field>,
    ) {
        let kinds = self.kinds(fills_box);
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
            fills_box,
            #[inline(always)]
            |CutRow { phase, stencil, .. }| {
                fields[phase].set(stencil.cell, vector[stencil.slot] * factors[phase]);
            },
        );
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
