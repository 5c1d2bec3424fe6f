//! Where the unknowns are. Each leaf has one slot, and a cut cell's gas a second after the tree's.
//! Cells are sorted once into regular, cut and covered, so that the regular path stays plain.

use stilla_tree::{Field, Lanes, Reflection, Tree, sweep};

use super::FarSphere;
use super::stencils::{Region, SLIVER, Stencil};
use crate::interface::cuts::Cuts;
use crate::interface::metrics::Metrics;
use crate::linear::fit;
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
    fn cut(phase: Phase, stencil: &Stencil) -> Self {
        let Stencil { cell, slot, volume, .. } = *stencil;
        let sample = if stencil.share < SLIVER { stencil.probe.0 } else { cell };
        Self { phase, cell, slot, volume, sample }
    }
}

#[derive(Clone, Debug)]
pub struct Layout<const D: usize> {
    pub ambient: Phase,
    pub far: Option<FarSphere<D>>,
    pub outer: Vec<OuterFace>,
    pub(super) stencils: PerPhase<Vec<Stencil>>,
    /// +1 in regular liquid cells, -1 in regular gas cells, 0 in cut cells.
    pub(super) kinds: Field,
    /// The same, but 0 also on and beyond the far field.
    inner_kinds: Field,
    /// Slots in a vector. It shrinks only with the tree, so that steps need no new memory.
    pub length: usize,
}

impl<const D: usize> Layout<D> {
    pub fn new(ambient: Phase, far: Option<FarSphere<D>>) -> Self {
        let (kinds, inner_kinds) = (Field::new(), Field::new());
        Self {
            ambient,
            far,
            outer: Vec::new(),
            stencils: PerPhase::default(),
            kinds,
            inner_kinds,
            length: 0,
        }
    }

    /// `is_outer(axis, upper)` picks the sides that any scalar may cross.
    pub fn update(
        &mut self,
        tree: &Tree<D>,
        (fraction, cuts, metrics): (&[f64], &Cuts<D>, &Metrics<D>),
        is_outer: impl Fn(usize, bool) -> bool,
    ) {
        if self.length < tree.slots() + cuts.list.len() {
            self.length = (tree.slots() + cuts.list.len() * 9 / 8 + 1).next_multiple_of(16);
        }
        self.sort_cells(tree, fraction, cuts);
        self.outer.clear();
        for phase in Phase::BOTH {
            let region = Region { tree, fraction, cuts, phase };
            region.build(metrics, &mut self.stencils[phase]);
            for axis in (0..D).filter(|&axis| is_outer(axis, false) || is_outer(axis, true)) {
                for (upper, cell, face) in
                    tree.wall_faces(axis).filter(|&(upper, ..)| is_outer(axis, upper))
                {
                    let opening = |phase: Phase, (fraction, cuts, metrics): (&[f64], &Cuts<D>, &Metrics<D>)| match cuts.place_of(cell) {
                        Some(place) => metrics.list[place].apertures[axis][usize::from(upper)].share(phase),
                        None => phase.share(fraction[cell]),
                    };
                    let area = tree.areas(axis)[face] * opening(phase, (fraction, cuts, metrics));
                    let inside = self.far.as_ref().map_or(1.0, |far| {
                        opening(Phase::Liquid, (&far.inside, &far.cuts, &far.metrics))
                    });
                    let (slot, conductance) =
                        (region.slot(cell), 2.0 * area / tree.size(cell >> D));
                    if area > 0.0 {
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
        }
    }

    fn sort_cells(&mut self, tree: &Tree<D>, fraction: &[f64], cuts: &Cuts<D>) {
        fit(&mut self.kinds, tree.slots());
        sweep(
            tree.groups(),
            [&mut self.kinds],
            #[inline(always)]
            |group, [kind]: &mut [Lanes<f64, D>; 1]| {
                *kind = Lanes::load(fraction, group) * 2.0 - 1.0
            },
        );
        cuts.list.iter().for_each(|cut| self.kinds[cut.cell] = 0.0);
        (0..D).for_each(|axis| tree.fill_ghosts(&mut self.kinds, axis, [Reflection::EVEN; 2]));
        if let Some(far) = &self.far {
            self.inner_kinds.clear();
            self.inner_kinds.extend(
                self.kinds
                    .iter()
                    .zip(&far.inside)
                    .map(|(kind, &inside)| kind * f64::from(inside == 1.0)),
            );
            far.cuts.list.iter().for_each(|cut| self.inner_kinds[cut.cell] = 0.0);
        }
    }

    pub(super) fn kinds(&self, fills_box: bool) -> &[f64] {
        if fills_box || self.far.is_none() { &self.kinds } else { &self.inner_kinds }
    }

    /// The phase of a cell that is neither cut nor beyond the far field.
    pub fn regular_phase(&self, cell: usize) -> Option<Phase> {
        Some(self.kinds(false)[cell]).filter(|&kind| kind != 0.0).map(Phase::dominant)
    }

    /// A phase's property in its regular cells inside the far field, and zero elsewhere.
    #[inline(always)]
    pub fn in_regular_cells(&self, property: PerPhase<f64>, group: usize) -> Lanes<f64, D> {
        by_kind(property, Lanes::load(self.kinds(false), group))
    }

    pub fn facet_count(&self) -> usize {
        self.stencils.liquid.len()
    }

    /// Each cut cell's phases, at the interface and then at the far field if the equation ends there.
    pub(super) fn cut_rows(&self, fills_box: bool) -> impl Iterator<Item = (Phase, &Stencil)> {
        let far = self.far.iter().filter(move |_| !fills_box).flat_map(|far| &far.stencils);
        let interface = Phase::BOTH
            .into_iter()
            .flat_map(|phase| self.stencils[phase].iter().map(move |stencil| (phase, stencil)));
        interface.chain(far.map(|stencil| (self.ambient, stencil)))
    }

    /// The phase, cell, slot and volume of each cut cell's phases.
    pub fn cut_slots(&self, fills_box: bool) -> impl Iterator<Item = (Phase, usize, usize, f64)> {
        self.cut_rows(fills_box)
            .map(|(phase, stencil)| (phase, stencil.cell, stencil.slot, stencil.volume))
    }

    /// Every unknown inside the far field.
    pub fn rows<'a>(&'a self, tree: &'a Tree<D>) -> impl Iterator<Item = Row> + 'a {
        let regular = tree.leaves().filter_map(|cell| {
            let (phase, volume) = (self.regular_phase(cell)?, tree.volumes()[cell]);
            Some(Row { phase, cell, slot: cell, volume, sample: cell })
        });
        regular.chain(self.cut_rows(false).map(|(phase, stencil)| Row::cut(phase, stencil)))
    }

    pub fn facet_row(&self, phase: Phase, facet: usize) -> Row {
        Row::cut(phase, &self.stencils[phase][facet])
    }

    /// Makes a vector of `factors` times two fields, on the leaves where it has unknowns.
    pub fn pack(
        &self,
        tree: &Tree<D>,
        fills_box: bool,
        fields: PerPhase<&[f64]>,
        factors: PerPhase<f64>,
        vector: &mut [f64],
    ) {
        let kinds = self.kinds(fills_box);
        sweep(
            tree.groups(),
            [&mut *vector],
            #[inline(always)]
            |group, [value]: &mut [Lanes<f64, D>; 1]| {
                let kind = Lanes::load(tree.volumes(), group).mask(Lanes::load(kinds, group));
                *value = kind.mask(Lanes::load(fields.liquid, group) * factors.liquid)
                    + (-kind).mask(Lanes::load(fields.gas, group) * factors.gas);
            },
        );
        vector[tree.groups().end << D..].fill(0.0);
        for (phase, cell, slot, _) in self.cut_slots(fills_box) {
            vector[slot] = fields[phase][cell] * factors[phase];
        }
    }

    /// The reverse of [`Self::pack`]. The fields are zero where the vector has no unknown.
    pub fn unpack(
        &self,
        tree: &Tree<D>,
        fills_box: bool,
        vector: &[f64],
        factors: PerPhase<f64>,
        fields: &mut PerPhase<Field>,
    ) {
        let kinds = self.kinds(fills_box);
        sweep(
            tree.groups(),
            [&mut fields.liquid, &mut fields.gas],
            #[inline(always)]
            |group, [liquid, gas]: &mut [Lanes<f64, D>; 2]| {
                let kind = Lanes::load(tree.volumes(), group).mask(Lanes::load(kinds, group));
                let value = Lanes::load(vector, group);
                (*liquid, *gas) =
                    (kind.mask(value * factors.liquid), (-kind).mask(value * factors.gas));
            },
        );
        for (phase, cell, slot, _) in self.cut_slots(fills_box) {
            fields[phase][cell] = vector[slot] * factors[phase];
        }
    }
}

/// A phase's property in its regular cells, and zero elsewhere.
#[inline(always)]
pub(super) fn by_kind<const D: usize>(
    property: PerPhase<f64>,
    kind: Lanes<f64, D>,
) -> Lanes<f64, D> {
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
