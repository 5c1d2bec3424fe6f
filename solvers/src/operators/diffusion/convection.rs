//! Convection by the Stefan flow, div(C φ u), inside the implicit operator, so that it sets no
//! Courant limit.
//!
//! With F the flow of capacity through a face and G its diffusive conductance,
//!
//! ```text
//! flux = F φ_central + max(1 - 2 G / |F|, 0) F (φ_face - φ_central)
//! ```
//!
//! That is central up to a cell Péclet number |F| / G of 2, where diffusion keeps it bounded. Above
//! that it turns to the [limited upwind value](super::reconstruction) φ_face. The volume fluxes are
//! those of each phase's own cut cells, so they carry a uniform field unchanged.

use stilla_tree::{FaceField, Lanes, Reflection, Scratch, Shared, Total, Tree, for_each_axis};

use super::block::Block;
use super::crossing::Crossing;
use super::equation::{Coverage, Outside, Role, factor};
use super::layout::{Layout, by_kind, face_kinds};
use super::rows::CutRow;
use super::stencils::Link;
use crate::base::linear::{add_multiple, slices, slices_mut};
use crate::base::phase::Phase;

/// Diffusivities that differ by less than this share are equal but for round-off.
const ALIKE: f64 = 1e-12;

/// A flow, in volume per time.
#[derive(Debug)]
pub(super) struct Flow<const D: usize> {
    /// Between regular cells.
    regular: FaceField<D>,
    /// Out of each cut row, by [`link_place`]. Only the counted links have one.
    links: Scratch,
}

#[derive(Debug)]
pub(super) struct Convection<const D: usize> {
    flow: Flow<D>,
    /// Out of the domain, through the far field's facets and the outer faces.
    far: Vec<f64>,
    outer: Vec<f64>,
    is_stirred: bool,
}

/// What a flow carries of one field, through the same faces.
#[derive(Debug)]
pub(super) struct Fluxes<const D: usize> {
    pub regular: FaceField<D>,
    pub links: Scratch,
    pub far: Vec<f64>,
    pub outer: Vec<f64>,
}

impl<const D: usize> Fluxes<D> {
    pub fn none(tree: &Tree<D>, layout: &Layout<D>) -> Self {
        let mut links = tree.scratch_of(2 * D * layout.cut_row_count());
        links.fill(0.0);
        Self {
            regular: std::array::from_fn(|_| tree.zeros()),
            links,
            far: vec![0.0; layout.far_rows(Coverage::InsideFarField).count()],
            outer: vec![0.0; layout.outer.len()],
        }
    }
}

#[inline(always)]
pub(super) fn link_place<const D: usize>(row: CutRow<D>, link: &Link) -> usize {
    2 * D * row.index + link.side()
}

/// +1 if a link's flux is along its axis, else -1.
#[inline(always)]
fn outward(link: &Link) -> f64 {
    if link.upper { 1.0 } else { -1.0 }
}

/// The flux from the first of two cells to the second, given their values and their increments
/// towards the face between them.
#[inline(always)]
fn blended(carried: f64, conductance: f64, [from, to]: [f64; 2], increments: [f64; 2]) -> f64 {
    let rise = if carried > 0.0 { increments[0] } else { -increments[1] };
    0.5 * carried * (from + to)
        + (0.5 * carried.abs() - conductance).max(0.0) * (from - to + 2.0 * rise)
}

fn is_species_in<const D: usize>(block: &Block<D>, phase: Phase) -> bool {
    block.equation.role == Role::Species && block.equation.is_solved[phase]
}

/// Whether all species have one diffusivity in a phase, and so need no counterflow there.
pub(super) fn diffuse_alike<const D: usize>(
    (tree, layout): (&Tree<D>, &Layout<D>),
    blocks: &[Block<D>],
    phase: Phase,
) -> bool {
    let mut species = blocks.iter().filter(|block| is_species_in(block, phase));
    let Some(first) = species.next() else { return true };
    let (diffusivity, varying) =
        (first.equation.conductivity[phase], &first.variation.conductivity);
    species.all(|block| {
        let differs = |slot: usize| block.variation.conductivity[slot] != varying[slot];
        let is_alike = || layout.rows(tree).all(|row| !(tree.owns(row.cell) && differs(row.slot)));
        (block.equation.conductivity[phase] - diffusivity).abs() <= ALIKE * diffusivity
            && (varying.is_empty() || tree.ranks().all(is_alike()))
    })
}

impl<const D: usize> Flow<D> {
    /// Of the liquid, from its flux through every face.
    pub fn of_liquid(tree: &Tree<D>, layout: &Layout<D>, mut regular: FaceField<D>) -> Self {
        let mut links = tree.scratch_of(2 * D * layout.cut_row_count());
        links.fill(0.0);
        for row in layout.cut_rows(Coverage::WholeBox).filter(|row| row.phase == Phase::Liquid) {
            for link in row.stencil.counted_links() {
                let face = tree.face(row.stencil.cell, link.axis, link.upper);
                links[link_place(row, &link)] =
                    outward(&link) * std::mem::take(&mut regular[link.axis][face]);
            }
        }
        Self { regular, links }
    }
}

impl<const D: usize> Convection<D> {
    /// The flow of a potential `x`, whose ghosts must be its operator's, and a `given` one.
    pub fn new(
        tree: &Tree<D>,
        layout: &Layout<D>,
        potential: &Block<D>,
        x: &[f64],
        given: Option<&Flow<D>>,
    ) -> Self {
        let mut regular = std::array::from_fn(|axis| {
            given.map_or_else(|| tree.zeros(), |given| tree.copy_of(&given.regular[axis]))
        });
        potential.operator.add_fluxes(tree, x, 1.0, &mut regular);
        let mut links = tree.scratch_of(2 * D * layout.cut_row_count());
        let shared = Shared::new(&mut links);
        layout.each_cut_row(
            Coverage::WholeBox,
            #[inline(always)]
            |row| {
                for link in row.stencil.counted_links() {
                    let own = potential.conductivity[row.phase]
                        * link.conductance
                        * link.fall::<D>(row.stencil.slot, x);
                    let place = link_place(row, &link);
                    shared.set(place, own + given.map_or(0.0, |given| given.links[place]));
                }
            },
        );
        let outer: Vec<f64> =
            (0..layout.outer.len()).map(|index| potential.outer_flux(layout, index, x)).collect();
        let entering = |row: CutRow<D>| {
            let mut entering = 0.0;
            for link in layout.links(row) {
                let face = tree.face(row.stencil.cell, link.axis, link.upper);
                let open = link.conductance * row.stencil.size / tree.area(link.axis, face);
                let flux = outward(&link)
                    * regular[link.axis][face]
                    * if row.stencil.is_crossed(&link) { open } else { 1.0 };
                shared.set(link_place(row, &link), flux);
                entering -= flux;
            }
            entering
        };
        let mut far: Vec<f64> = layout.far_rows(Coverage::InsideFarField).map(entering).collect();
        for (face, flux) in layout.outer.iter().zip(&outer) {
            if let Some(place) = layout.far.as_ref().and_then(|far| far.cuts.place_of(face.cell)) {
                far[place] -= flux * face.inside;
            }
        }
        Self { flow: Flow { regular, links }, far, outer, is_stirred: given.is_some() }
    }

    /// The volume of a phase that leaves the domain of the scalars from this rank.
    pub fn leaving(&self, layout: &Layout<D>, phase: Phase) -> Total {
        let outer = layout
            .outer
            .iter()
            .zip(&self.outer)
            .filter(|(face, _)| face.is_own && face.phase == phase);
        let far = layout
            .own_far_rows(Coverage::InsideFarField)
            .filter(|row| row.phase == phase)
            .map(|row| self.far[row.place]);
        far.chain(outer.map(|(face, flux)| flux * face.inside)).collect()
    }

    /// The flow itself, inside the far field.
    pub fn volumes(&self, tree: &Tree<D>, layout: &Layout<D>) -> Fluxes<D> {
        let (kinds, whole) = (layout.kinds(Coverage::InsideFarField), slices(&self.flow.regular));
        let mut regular: FaceField<D> = std::array::from_fn(|_| tree.scratch());
        tree.sweep(
            tree.groups_and_ghosts(),
            slices_mut(&mut regular),
            #[inline(always)]
            move |group, fluxes| {
                for_each_axis!(axis, D, {
                    let is_inside = face_kinds(tree, kinds, axis, group).abs();
                    fluxes[axis] = is_inside.mask(Lanes::load(whole[axis], group));
                });
            },
        );
        let outer = layout.outer.iter().zip(&self.outer).map(|(face, flux)| flux * face.inside);
        let mut links = tree.scratch_of(self.flow.links.len());
        links.copy_from_slice(&self.flow.links);
        Fluxes { regular, links, far: self.far.clone(), outer: outer.collect() }
    }

    /// For each of this rank's slots, half of the volume per time that crosses its faces either way.
    pub fn throughput(&self, tree: &Tree<D>, layout: &Layout<D>) -> Scratch {
        let (mut sums, regular) = (tree.zeros_of(layout.length), slices(&self.flow.regular));
        tree.sweep(
            tree.own_groups(),
            [&mut sums],
            #[inline(always)]
            |group, [sum]| {
                for (axis, flux) in regular.into_iter().enumerate() {
                    *sum += (Lanes::load(flux, group).abs() + tree.above(flux, group, axis).abs())
                        * 0.5;
                }
            },
        );
        let shared = Shared::new(&mut sums);
        layout.scatter_from_cut_rows(Coverage::WholeBox, |row| {
            for link in row.stencil.counted_links() {
                let half = 0.5 * self.flow.links[link_place(row, &link)].abs();
                [row.stencil.slot, link.beside].into_iter().for_each(|slot| shared.add(slot, half));
            }
        });
        sums
    }

    /// The whole flux through every face, of both phases.
    pub fn total(self, tree: &Tree<D>, layout: &Layout<D>) -> FaceField<D> {
        let Flow { regular: mut fluxes, links } = self.flow;
        let shared = fluxes.each_mut().map(|flux| Shared::new(flux));
        layout.scatter_from_cut_rows(Coverage::WholeBox, |row| {
            for link in row.stencil.counted_links() {
                let face = tree.face(row.stencil.cell, link.axis, link.upper);
                shared[link.axis].add(face, outward(&link) * links[link_place(row, &link)]);
            }
        });
        for (face, flux) in layout.outer.iter().zip(&self.outer) {
            fluxes[face.axis][tree.face(face.cell, face.axis, face.upper)] +=
                if face.upper { *flux } else { -flux };
        }
        fluxes
    }

    /// In a phase with no carrier, adds the flow that makes the species' diffusive fluxes sum to
    /// zero. Their mean diffusivity is left out of it: that part vanishes with the gradient of the
    /// fractions' sum, and keeps that sum smooth.
    pub fn add_counterflow<'a>(
        &mut self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        phase: Phase,
        density: f64,
        blocks: impl Iterator<Item = (&'a Block<D>, &'a [f64])> + Clone,
    ) {
        let species = blocks.filter(|(block, _)| is_species_in(block, phase));
        let diffusivities = species.clone().map(|(block, _)| block.equation.conductivity[phase]);
        let count = diffusivities.clone().count() as f64;
        let mean = diffusivities.sum::<f64>() / count;
        let span = 0..layout.length >> D;
        if species.clone().all(|(block, _)| block.variation.conductivity.is_empty()) {
            let mut values = tree.zeros_of(layout.length);
            for (block, x) in species {
                let factor = (block.equation.conductivity[phase] - mean)
                    * block.equation.scale[phase]
                    / density;
                add_multiple(tree, span.clone(), &mut values, factor, x);
            }
            return self.add_gradient(tree, layout, phase, &mut values, &[]);
        }
        for (block, x) in species.clone() {
            let mut excess = tree.zeros_of(layout.length);
            for (other, _) in species.clone() {
                let share = f64::from(std::ptr::eq(block, other)) - count.recip();
                let factor =
                    share * other.equation.conductivity[phase] * block.equation.scale[phase]
                        / density;
                add_multiple(
                    tree,
                    span.clone(),
                    &mut excess,
                    factor,
                    &other.variation.conductivity,
                );
            }
            self.add_gradient(tree, layout, phase, &mut tree.copy_of(x), &excess);
        }
    }

    /// Adds a flow of `excess` times the gradient of `values`, in one phase.
    fn add_gradient(
        &mut self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        phase: Phase,
        values: &mut [f64],
        excess: &[f64],
    ) {
        tree.fill_all_ghosts(values, &[[Reflection::EVEN; 2]; D]);
        let (kinds, values) = (layout.kinds(Coverage::InsideFarField), &*values);
        tree.sweep(
            tree.groups_and_ghosts(),
            slices_mut(&mut self.flow.regular),
            #[inline(always)]
            move |group, fluxes| {
                for_each_axis!(axis, D, {
                    let mut area = (face_kinds(tree, kinds, axis, group) * phase.outward())
                        .mask(tree.areas(axis, group));
                    if !excess.is_empty() {
                        area = area
                            * (Lanes::load(excess, group) + tree.below(excess, group, axis))
                            * 0.5;
                    }
                    fluxes[axis] += area
                        * (Lanes::load(values, group) - tree.below(values, group, axis))
                        * tree.size(group).recip();
                });
            },
        );
        let links = Shared::new(&mut self.flow.links);
        layout.each_cut_row(
            Coverage::InsideFarField,
            #[inline(always)]
            |row| {
                for link in row.stencil.counted_links().filter(|_| row.phase == phase) {
                    let excess =
                        0.5 * (factor(excess, row.stencil.slot) + factor(excess, link.beside));
                    links.add(
                        link_place(row, &link),
                        -excess * link.conductance * link.fall::<D>(row.stencil.slot, values),
                    );
                }
            },
        );
    }

    /// Adds what flows out of each slot to `image`, and gives what leaves the domain from this
    /// rank.
    /// `facet(place)` has this scalar's crossing and the potential's. The ghosts of `x` are changed.
    /// The faces' fluxes go to any `record`.
    pub fn carry<'a>(
        &self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        block: &Block<D>,
        x: &mut [f64],
        facet: impl Fn(usize) -> [&'a Crossing; 2] + Sync,
        (image, mut record): (&mut [f64], Option<&mut Fluxes<D>>),
    ) -> Total {
        tree.fill_all_ghosts(x, &[[Reflection::EVEN; 2]; D]);
        let (x, capacity, links) = (&*x, block.equation.capacity, &self.flow.links[..]);
        let regular = self.carry_between_regular_cells(tree, layout, block, x, image);
        let recorded = record.as_mut().map(|record| {
            record.regular = regular;
            Shared::new(&mut record.links)
        });
        let shared = Shared::new(image);
        layout.scatter_from_cut_rows(
            Coverage::InsideFarField,
            #[inline(always)]
            |row| {
                let (CutRow { phase, stencil, .. }, mut total) = (row, 0.0);
                for link in stencil.counted_links() {
                    let carried = block.capacity[phase] * links[link_place(row, &link)];
                    let increment = |side: usize, slot: usize| {
                        block.increments.get(side).map_or(0.0, |increments| increments[slot])
                    };
                    let mut flux = blended(
                        carried,
                        block.conductance(phase, stencil.slot, &link),
                        [x[stencil.slot], x[link.beside]],
                        [
                            increment(link.side(), stencil.slot),
                            increment(link.side() ^ 1, link.beside),
                        ],
                    );
                    if phase == Phase::Liquid && self.is_stirred {
                        flux += carried * link.rise_to_centroid::<D>(stencil.slot, x);
                    }
                    recorded.inspect(|links| links.set(link_place(row, &link), flux));
                    shared.add(link.beside, -flux);
                    total += flux;
                }
                if !row.is_far {
                    let [own, potential] = facet(row.place);
                    total -=
                        stencil.area * potential.inflow[phase] * capacity[phase] * own.value[phase];
                }
                shared.add(stencil.slot, total);
            },
        );
        let mut leaving = Total::default();
        for (place, (stencil, volume)) in
            layout.far.iter().flat_map(|far| &far.stencils).zip(&self.far).enumerate()
        {
            let phase = layout.ambient;
            let (carried, own) =
                (capacity[phase] * volume, block.equation.scale[phase] * x[stencil.slot]);
            let (film, value) = block.far_crossing(layout, place, x);
            let flux =
                carried * if carried > film.conductance * stencil.area { own } else { value };
            image[stencil.slot] += flux;
            record.iter_mut().for_each(|record| record.far[place] = flux);
            leaving += if tree.owns(stencil.cell) { flux } else { 0.0 };
        }
        for (index, (face, outside)) in layout.outer.iter().zip(&block.outside).enumerate() {
            let (own, scale) = (x[face.slot], block.equation.scale[face.phase]);
            let beyond = if let Outside::Held(value) = outside { value / scale } else { own };
            let conductance = block.conductivity_at(face.phase, face.slot) * face.conductance;
            let flux = face.inside
                * blended(
                    block.capacity[face.phase] * self.outer[index],
                    conductance,
                    [own, beyond],
                    [0.0; 2],
                );
            image[face.slot] += flux;
            record.iter_mut().for_each(|record| record.outer[index] = flux);
            leaving += if face.is_own { flux } else { 0.0 };
        }
        leaving
    }

    fn carry_between_regular_cells(
        &self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        block: &Block<D>,
        x: &[f64],
        image: &mut [f64],
    ) -> FaceField<D> {
        let (kinds, capacity, unit) =
            (layout.kinds(Coverage::InsideFarField), block.capacity, block.operator.unit);
        let (volumes, conductances) =
            (slices(&self.flow.regular), slices(&block.operator.conductances));
        let increments = &block.increments[..];
        let mut fluxes: FaceField<D> = std::array::from_fn(|_| tree.scratch());
        tree.sweep(
            tree.groups_and_ghosts(),
            slices_mut(&mut fluxes),
            #[inline(always)]
            move |group, fluxes| {
                for_each_axis!(axis, D, {
                    let carried = Lanes::load(volumes[axis], group)
                        * by_kind(capacity, face_kinds(tree, kinds, axis, group));
                    let (from, to) = (tree.below(x, group, axis), Lanes::<f64, D>::load(x, group));
                    let conductance =
                        Lanes::<f32, D>::load(conductances[axis], group).widen() * unit;
                    let [ahead, back] = match increments.get(2 * axis..2 * axis + 2) {
                        Some([lower, upper]) => {
                            [tree.below(upper, group, axis), Lanes::load(lower, group)]
                        }
                        _ => Default::default(),
                    };
                    fluxes[axis] = Lanes::from_fn(|at| {
                        let (values, increments) =
                            ([from.0[at], to.0[at]], [ahead.0[at], back.0[at]]);
                        blended(carried.0[at], conductance.0[at], values, increments)
                    });
                });
            },
        );
        if !increments.is_empty() {
            self.carry_from_coarse_cells(tree, kinds, block, x, &mut fluxes);
        }
        (0..D).for_each(|axis| tree.gather_fluxes(&mut fluxes[axis], axis));
        let found = slices(&fluxes);
        tree.sweep(
            tree.groups(),
            [image],
            #[inline(always)]
            move |group, [image]| {
                let mut outflow = Lanes::default();
                for_each_axis!(axis, D, { outflow += tree.outflow(found[axis], group, axis) });
                *image += tree.volumes(group).mask(outflow);
            },
        );
        fluxes
    }

    /// A ghost is no upwind value, as a third of it is the fine cell's. That also halves the Péclet
    /// number up to which the central flux is bounded.
    fn carry_from_coarse_cells(
        &self,
        tree: &Tree<D>,
        kinds: &[f64],
        block: &Block<D>,
        x: &[f64],
        fluxes: &mut FaceField<D>,
    ) {
        for (axis, fluxes) in fluxes.iter_mut().enumerate() {
            let fluxes = Shared::new(fluxes);
            tree.each_jump(axis, |jump| {
                let (inward, coarse) = (-jump.seam.outward(), jump.coarse());
                let increments = &block.increments[2 * axis + usize::from(!jump.seam.upper)];
                for (cell, ghost, face) in jump.seam.faces().filter(|_| kinds[coarse] != 0.0) {
                    let entering = inward
                        * self.flow.regular[axis][face]
                        * block.capacity[Phase::dominant(kinds[coarse])];
                    let conductance =
                        f64::from(block.operator.conductances[axis][face]) * block.operator.unit;
                    if entering > conductance {
                        let (central, upwind) =
                            (0.5 * (x[cell] + x[ghost]), x[coarse] + increments[ghost]);
                        let flux = conductance * central + (entering - conductance) * upwind;
                        fluxes.set(face, inward * flux);
                    }
                }
            });
        }
    }
}
