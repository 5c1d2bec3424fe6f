//! Transport by the Stefan flow, inside the implicit operator, so that it sets no Courant limit.
//!
//! The potential's fluxes are those of each phase's own cut cells, so they carry a uniform field
//! unchanged. Face values are central, and turn upwind where the cell Péclet number passes 2.

use stilla_tree::{FaceField, Field, Lanes, Reflection, Tree, sweep_along};

use super::layout::{Layout, by_kind, face_kinds};
use super::preconditioner::Block;
use super::{Crossing, Outside, Role, factor};
use crate::linear::{fit, reset};
use crate::phase::Phase;

/// Volume per time.
#[derive(Clone, Debug)]
pub(super) struct Convection<const D: usize> {
    /// Between regular cells.
    pub regular: FaceField<D>,
    /// Out of each cut row, through each of its counted links in turn.
    links: Vec<f64>,
    /// Out of the domain, through the far field's facets and the outer faces.
    far: Vec<f64>,
    outer: Vec<f64>,
    /// What a given flow of the liquid adds to `regular`, and to the first of `links`.
    stirred: FaceField<D>,
    stirred_links: Vec<f64>,
    values: Field,
    excess: Field,
    flux: Field,
}

impl<const D: usize> Default for Convection<D> {
    fn default() -> Self {
        let (faces, empty) = (|| std::array::from_fn(|_| Field::new()), Vec::new);
        Self {
            regular: faces(),
            links: empty(),
            far: empty(),
            outer: empty(),
            stirred: faces(),
            stirred_links: empty(),
            values: empty(),
            excess: empty(),
            flux: empty(),
        }
    }
}

#[inline(always)]
fn blended(carried: f64, conductance: f64, from: f64, to: f64) -> f64 {
    0.5 * carried * (from + to) + (0.5 * carried.abs() - conductance).max(0.0) * (from - to)
}

impl<const D: usize> Convection<D> {
    /// Takes the liquid's flux through every face, which the potential's then adds to.
    pub fn stir(&mut self, layout: &Layout<D>, fluxes: &FaceField<D>) {
        self.stirred.clone_from(fluxes);
        self.stirred_links.clear();
        let links = layout.stencils.liquid.iter().flat_map(|stencil| stencil.links());
        for link in links.filter(|link| link.is_counted) {
            let flux =
                std::mem::take(&mut self.stirred[usize::from(link.axis)][link.face as usize]);
            self.stirred_links.push(if link.upper { flux } else { -flux });
        }
    }

    pub fn calm(&mut self) {
        self.stirred.iter_mut().chain([&mut self.stirred_links]).for_each(Vec::clear);
    }

    pub fn set(&mut self, (tree, layout): (&Tree<D>, &Layout<D>), potential: &Block<D>, x: &[f64]) {
        for (flux, stirred) in self.regular.iter_mut().zip(&self.stirred) {
            if stirred.is_empty() { reset(flux, tree.slots()) } else { flux.clone_from(stirred) }
        }
        potential.operator.add_fluxes(tree, x, 1.0, &mut self.regular);
        self.links.clear();
        for (phase, stencil) in layout.cut_rows(true) {
            let counted = stencil.links().iter().filter(|link| link.is_counted);
            self.links.extend(counted.map(|link| {
                potential.conductivity[phase] * link.conductance * link.fall::<D>(stencil.slot, x)
            }));
        }
        self.links.iter_mut().zip(&self.stirred_links).for_each(|(flux, stirred)| *flux += stirred);
        self.outer.clear();
        self.outer
            .extend((0..layout.outer.len()).map(|index| potential.outer_flux(layout, index, x)));
        self.far.clear();
        let Some(far) = &layout.far else { return };
        for stencil in &far.stencils {
            let mut leaving = 0.0;
            for link in stencil.links() {
                let flux = link.share
                    * self.regular[usize::from(link.axis)][link.face as usize]
                    * if link.upper { 1.0 } else { -1.0 };
                leaving += flux;
                if link.is_counted {
                    self.links.push(flux);
                }
            }
            self.far.push(-leaving);
        }
        for (face, flux) in layout.outer.iter().zip(&self.outer) {
            if let Some(place) = far.cuts.place_of(face.cell) {
                self.far[place] -= flux * face.inside;
            }
        }
    }

    /// The volume that leaves the domain of the scalars, in the ambient phase and in the other.
    pub fn leaving(&self, layout: &Layout<D>, phase: Phase) -> f64 {
        let outer = layout.outer.iter().zip(&self.outer).filter(|(face, _)| face.phase == phase);
        let far: f64 = if phase == layout.ambient { self.far.iter().sum() } else { 0.0 };
        far + outer.map(|(face, flux)| flux * face.inside).sum::<f64>()
    }

    /// The whole flux through every face, of both phases.
    pub fn total(&self, (tree, layout): (&Tree<D>, &Layout<D>), fluxes: &mut FaceField<D>) {
        fluxes.clone_from(&self.regular);
        let counted = layout
            .cut_rows(true)
            .flat_map(|(_, stencil)| stencil.links())
            .filter(|link| link.is_counted);
        for (link, flux) in counted.zip(&self.links) {
            fluxes[usize::from(link.axis)][link.face as usize] +=
                if link.upper { *flux } else { -flux };
        }
        for (face, flux) in layout.outer.iter().zip(&self.outer) {
            fluxes[face.axis][tree.face(face.cell, face.axis, face.upper)] +=
                if face.upper { *flux } else { -flux };
        }
    }

    /// In a phase with no carrier, adds the flow that makes the species' diffusive fluxes sum to
    /// zero. Their mean diffusivity is left out of it: that part vanishes with the gradient of the
    /// fractions' sum, and keeps that sum smooth.
    pub fn add_counterflow<'a>(
        &mut self,
        (tree, layout): (&Tree<D>, &Layout<D>),
        (phase, density): (Phase, f64),
        blocks: impl Iterator<Item = (&'a Block<D>, &'a [f64])> + Clone,
    ) {
        let species = blocks.filter(|(block, _)| {
            block.equation.role == Role::Species && block.equation.is_solved[phase]
        });
        let diffusivities = species.clone().map(|(block, _)| block.equation.conductivity[phase]);
        let count = diffusivities.clone().count() as f64;
        let mean = diffusivities.clone().sum::<f64>() / count;
        let Some((first, _)) = species.clone().next() else { return };
        let varying = &first.variation.conductivity;
        if diffusivities.clone().all(|diffusivity| (diffusivity - mean).abs() <= 1e-12 * mean)
            && species.clone().skip(1).all(|(block, _)| block.variation.conductivity == *varying)
        {
            return;
        }
        if varying.is_empty() {
            reset(&mut self.values, layout.length);
            for (block, x) in species {
                let factor = (block.equation.conductivity[phase] - mean)
                    * block.equation.scale[phase]
                    / density;
                self.values.iter_mut().zip(x).for_each(|(value, x)| *value += factor * x);
            }
            self.excess.clear();
            return self.add_gradient((tree, layout), phase);
        }
        for (block, x) in species.clone() {
            reset(&mut self.excess, layout.length);
            for (other, _) in species.clone() {
                let share = f64::from(std::ptr::eq(block, other)) - count.recip();
                let factor =
                    share * other.equation.conductivity[phase] * block.equation.scale[phase]
                        / density;
                let varying = &other.variation.conductivity;
                self.excess
                    .iter_mut()
                    .zip(varying)
                    .for_each(|(excess, own)| *excess += factor * own);
            }
            self.values.clear();
            self.values.extend_from_slice(x);
            self.add_gradient((tree, layout), phase);
        }
    }

    /// Adds a flow of `excess` times the gradient of `values`, in one phase.
    fn add_gradient(&mut self, (tree, layout): (&Tree<D>, &Layout<D>), phase: Phase) {
        let (kinds, values, excess) = (layout.kinds(false), &mut self.values[..], &self.excess[..]);
        for (axis, flux) in self.regular.iter_mut().enumerate() {
            tree.fill_ghosts(values, axis, [Reflection::EVEN; 2]);
            sweep_along(axis, tree.groups_and_ghosts(), [flux], |axis, group, [flux]| {
                let mut area = (face_kinds(tree, kinds, axis, group) * phase.outward())
                    .mask(Lanes::load(tree.areas(axis), group));
                if !excess.is_empty() {
                    area =
                        area * (Lanes::load(excess, group) + tree.below(excess, group, axis)) * 0.5;
                }
                *flux += area * (Lanes::load(values, group) - tree.below(values, group, axis))
                    / tree.size(group);
            });
        }
        let rows = layout.cut_rows(false).flat_map(|(own, stencil)| {
            stencil.links().iter().map(move |link| (own, stencil.slot, link))
        });
        for ((own, slot, link), flux) in rows.filter(|row| row.2.is_counted).zip(&mut self.links) {
            if own == phase {
                let excess = 0.5 * (factor(excess, slot) + factor(excess, link.beside as usize));
                *flux -= excess * link.conductance * link.fall::<D>(slot, values);
            }
        }
    }

    /// Adds what flows out of each slot to `image`, and returns what leaves the domain.
    /// `facet(place)` has this scalar's crossing and the potential's.
    pub fn carry(
        &mut self,
        (tree, layout): (&Tree<D>, &Layout<D>),
        (block, x): (&Block<D>, &[f64]),
        facet: impl Fn(usize) -> (Crossing, Crossing),
        image: &mut [f64],
    ) -> f64 {
        self.carry_between_regular_cells((tree, layout), (block, x), image);
        let (capacity, mut volumes) = (block.equation.capacity, self.links.iter());
        for (phase, stencil) in layout.cut_rows(false) {
            for (link, volume) in
                stencil.links().iter().filter(|link| link.is_counted).zip(&mut volumes)
            {
                let (beside, conductance) =
                    (link.beside as usize, block.conductance(phase, stencil.slot, link));
                let carried = block.capacity[phase] * volume;
                let mut flux = blended(carried, conductance, x[stencil.slot], x[beside]);
                if phase == Phase::Liquid && !self.stirred_links.is_empty() {
                    flux += carried * link.rise_to_centroid::<D>(stencil.slot, x);
                }
                image[stencil.slot] += flux;
                image[beside] -= flux;
            }
        }
        for phase in Phase::BOTH {
            for (place, stencil) in layout.stencils[phase].iter().enumerate() {
                let (own, potential) = facet(place);
                image[stencil.slot] -=
                    stencil.area * potential.inflow[phase] * capacity[phase] * own.value[phase];
            }
        }
        let mut leaving = 0.0;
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
            leaving += flux;
        }
        for ((face, volume), outside) in layout.outer.iter().zip(&self.outer).zip(&block.outside) {
            let (own, scale) = (x[face.slot], block.equation.scale[face.phase]);
            let beyond = if let Outside::Held(value) = outside { value / scale } else { own };
            let conductance = block.conductivity_at(face.phase, face.slot) * face.conductance;
            let flux = face.inside
                * blended(block.capacity[face.phase] * volume, conductance, own, beyond);
            image[face.slot] += flux;
            leaving += flux;
        }
        leaving
    }

    fn carry_between_regular_cells(
        &mut self,
        (tree, layout): (&Tree<D>, &Layout<D>),
        (block, x): (&Block<D>, &[f64]),
        image: &mut [f64],
    ) {
        self.values.clear();
        self.values.extend_from_slice(&x[..tree.slots()]);
        fit(&mut self.flux, tree.slots());
        let (kinds, values, flux, capacity) =
            (layout.kinds(false), &mut self.values[..], &mut self.flux[..], block.capacity);
        for axis in 0..D {
            let (volumes, conductances) =
                (&self.regular[axis][..], &block.operator.conductances[axis][..]);
            tree.fill_ghosts(values, axis, [Reflection::EVEN; 2]);
            sweep_along(
                axis,
                tree.groups_and_ghosts(),
                [flux],
                #[inline(always)]
                |axis, group, [flux]: &mut [Lanes<f64, D>; 1]| {
                    let carried = Lanes::load(volumes, group)
                        * by_kind(capacity, face_kinds(tree, kinds, axis, group));
                    let (from, to) =
                        (tree.below(values, group, axis), Lanes::<f64, D>::load(values, group));
                    let conductance = Lanes::<f64, D>::load(conductances, group);
                    *flux = Lanes::from_fn(|at| {
                        blended(carried.0[at], conductance.0[at], from.0[at], to.0[at])
                    });
                },
            );
            tree.gather_fluxes(flux, axis);
            sweep_along(
                axis,
                tree.groups(),
                [image],
                #[inline(always)]
                |axis, group, [image]| {
                    *image +=
                        Lanes::load(tree.volumes(), group).mask(tree.outflow(flux, group, axis))
                },
            );
        }
    }
}
