//! The flux of enthalpy where the heat capacity varies, from the fluxes of mass, species and heat.
//!
//! About each slot's state the enthalpy is  h = c T + Σ a_k Y_k + b,  with a_k and b linear in T.
//! Each of these weights w has a flux N: the convection of T, a species' convection and diffusion,
//! and the flow of mass. Then the enthalpy's flux through a face is Σ w_face N, and
//!
//! ```text
//! Σ_faces w_face N = w_cell Σ_faces N + Σ_faces (w_face - w_cell) N
//! ```
//!
//! The first term is what the slot's own changes of mass and composition bring. The second goes into
//! the temperature's equation, where it is the term Σ c_p,k J_k · ∇T of the diffusing species.
//! So the temperature that is solved for is that of a conserved enthalpy, and
//! mixing at one temperature leaves it as it is.

use stilla_tree::{FaceField, Lanes, Reflection, Scratch, Shared, Total, Tree, for_each_axis};

use super::block::Block;
use super::convection::{Fluxes, link_place};
use super::crossing::Crossing;
use super::equation::{Coverage, Role};
use super::layout::{Layout, by_kind};
use super::rows::CutRow;
use super::surface::SurfaceGraph;
use crate::base::linear::{add_multiple, slices, slices_mut};
use crate::base::phase::PerPhase;

/// The enthalpy that one flux carries, as `[w0, w1]` in  w0 + w1 T.
#[derive(Clone, Debug, Default)]
pub struct Weight {
    pub in_slots: [Vec<f64>; 2],
    pub at_facets: Vec<PerPhase<[f64; 2]>>,
}

#[derive(Debug, Default)]
pub struct EnthalpyFlux {
    /// For the species, then heat, then the flow of mass. `None` for a flux that carries nothing.
    pub weights: Vec<Option<Weight>>,
    /// What leaves each slot per time beyond the temperature's equation, at the last evaluation.
    pub outflow: Scratch,
    /// What leaves the domain per time from this rank, beyond the same.
    pub leaving: Total,
}

/// The state that was last evaluated.
#[derive(Clone, Copy)]
pub(super) struct Iterate<'a, const D: usize> {
    pub tree: &'a Tree<D>,
    pub layout: &'a Layout<D>,
    pub blocks: &'a [Block<D>],
    pub crossings: &'a [Crossing],
    pub surface: &'a SurfaceGraph,
}

impl EnthalpyFlux {
    /// Whether it needs an equation's convection. The density's place is taken by the flow itself.
    pub(super) fn needs(&self, index: usize) -> bool {
        index + 1 < self.weights.len() && self.weights[index].is_some()
    }

    /// Completes the heat's image. `convected` is in the order of the weights.
    pub(super) fn add<const D: usize>(
        &mut self,
        iterate: Iterate<D>,
        convected: Vec<Option<Fluxes<D>>>,
        x: &mut [Scratch],
        images: &mut [Scratch],
    ) {
        let Iterate { tree, layout, blocks, .. } = iterate;
        let (heat, span) = (self.weights.len() - 2, tree.unknowns(layout.length));
        let temperatures = unscaled(iterate, &blocks[heat], &x[heat]);
        (self.outflow, self.leaving) = (tree.zeros_of(layout.length), Total::default());
        for (index, (weight, fluxes)) in self.weights.iter().zip(convected).enumerate() {
            let Some(weight) = weight.as_ref().filter(|_| index < heat || fluxes.is_some()) else {
                continue;
            };
            let mut fluxes = fluxes.unwrap_or_else(|| Fluxes::none(tree, layout));
            if index < heat {
                add_diffusion(iterate, &blocks[index], &mut x[index], &mut fluxes);
            }
            let weights = weight.at(iterate, &temperatures);
            let [mut plain, mut weighted] = [(); 2].map(|()| tree.zeros_of(layout.length));
            let sums = [&mut plain[..], &mut weighted[..]];
            // The heat's own budget has counted its convection out of the domain, at a weight of one.
            let counted = f64::from(index == heat);
            self.leaving = self.leaving + add_outflows(iterate, fluxes, &weights, counted, sums);
            add_facets(iterate, (index, heat), weight, [&mut plain, &mut weighted]);
            if index < heat {
                iterate.surface.add_carried(
                    tree,
                    layout,
                    index,
                    &weights,
                    [&mut plain, &mut weighted],
                );
            }
            let (weights, weighted) = (&weights[..], &weighted[..]);
            tree.sweep(
                span.clone(),
                [&mut plain, &mut images[heat]],
                #[inline(always)]
                move |group, [own, image]| {
                    *own = *own * Lanes::load(weights, group);
                    *image += Lanes::load(weighted, group) - *own;
                },
            );
            if index != heat {
                add_multiple(tree, span.clone(), &mut self.outflow, 1.0, &plain);
            }
        }
    }
}

impl Weight {
    /// In the slots and the ghosts.
    fn at<const D: usize>(&self, iterate: Iterate<D>, temperatures: &[f64]) -> Scratch {
        let (tree, length) = (iterate.tree, iterate.layout.length);
        let ([constant, slope], mut weights) = (&self.in_slots, tree.zeros_of(length));
        tree.sweep(
            tree.unknowns(length),
            [&mut weights],
            #[inline(always)]
            move |group, [weight]| {
                *weight = Lanes::load(constant, group)
                    + Lanes::load(slope, group) * Lanes::load(temperatures, group);
            },
        );
        tree.fill_all_ghosts(&mut weights, &[[Reflection::EVEN; 2]; D]);
        weights
    }
}

fn unscaled<const D: usize>(iterate: Iterate<D>, block: &Block<D>, x: &[f64]) -> Scratch {
    let Iterate { tree, layout, .. } = iterate;
    let (kinds, scale) = (layout.kinds(Coverage::InsideFarField), block.equation.scale);
    let mut values = tree.zeros_of(layout.length);
    tree.sweep(
        tree.groups(),
        [&mut values],
        #[inline(always)]
        move |group, [value]| {
            *value = Lanes::load(x, group) * by_kind(scale, Lanes::load(kinds, group));
        },
    );
    let shared = Shared::new(&mut values);
    layout.each_cut_row(
        Coverage::InsideFarField,
        #[inline(always)]
        |CutRow { phase, stencil, .. }| {
            shared.set(stencil.slot, x[stencil.slot] * scale[phase]);
        },
    );
    values
}

fn add_diffusion<const D: usize>(
    Iterate { tree, layout, .. }: Iterate<D>,
    block: &Block<D>,
    x: &mut [f64],
    fluxes: &mut Fluxes<D>,
) {
    if block.operator.unit > 0.0 {
        block.operator.fill_ghosts(tree, x);
        block.operator.add_fluxes(tree, x, 1.0, &mut fluxes.regular);
    }
    let (x, links) = (&*x, Shared::new(&mut fluxes.links));
    layout.each_cut_row(
        Coverage::InsideFarField,
        #[inline(always)]
        |row| {
            let slot = row.stencil.slot;
            for link in row.stencil.counted_links() {
                let flux = block.conductance(row.phase, slot, &link) * link.fall::<D>(slot, x);
                links.add(link_place(row, &link), flux);
            }
        },
    );
    for row in layout.own_far_rows(Coverage::InsideFarField) {
        let (film, value) = block.far_crossing(layout, row.place, x);
        fluxes.far[row.place] -= row.stencil.area * film.flux(value);
    }
    for (index, face) in layout.outer.iter().enumerate() {
        fluxes.outer[index] += block.outer_flux(layout, index, x) * face.inside;
    }
}

/// Adds what leaves each slot through its faces, plain and weighted. Gives what leaves the domain
/// from this rank, at its weight less the `counted` one.
fn add_outflows<const D: usize>(
    Iterate { tree, layout, .. }: Iterate<D>,
    fluxes: Fluxes<D>,
    weights: &[f64],
    counted: f64,
    [plain, weighted]: [&mut [f64]; 2],
) -> Total {
    let Fluxes { mut regular, links, far, outer } = fluxes;
    add_regular_outflow(tree, &mut regular, plain);
    tree.sweep(
        tree.groups_and_ghosts(),
        slices_mut(&mut regular),
        #[inline(always)]
        move |group, fluxes| {
            for_each_axis!(axis, D, {
                let both = Lanes::load(weights, group) + tree.below(weights, group, axis);
                fluxes[axis] = fluxes[axis].abs().mask(fluxes[axis] * both * 0.5);
            });
        },
    );
    add_regular_outflow(tree, &mut regular, weighted);
    let (plain, weighted) = (Shared::new(plain), Shared::new(weighted));
    let leave = |slot: usize, flux: f64, weight: f64| {
        plain.add(slot, flux);
        weighted.add(slot, flux * weight);
    };
    layout.scatter_from_cut_rows(
        Coverage::InsideFarField,
        #[inline(always)]
        |row| {
            for link in row.stencil.counted_links() {
                let (slot, flux) = (row.stencil.slot, links[link_place(row, &link)]);
                let weight = 0.5 * (weights[slot] + weights[link.beside]);
                leave(slot, flux, weight);
                leave(link.beside, -flux, weight);
            }
        },
    );
    let far =
        layout.own_far_rows(Coverage::InsideFarField).map(|row| (row.stencil.slot, far[row.place]));
    let outer = layout.outer.iter().zip(outer).filter(|(face, _)| face.is_own);
    let out = |(slot, flux): (usize, f64)| {
        leave(slot, flux, weights[slot]);
        flux * (weights[slot] - counted)
    };
    far.chain(outer.map(|(face, flux)| (face.slot, flux))).map(out).collect()
}

fn add_regular_outflow<const D: usize>(
    tree: &Tree<D>,
    fluxes: &mut FaceField<D>,
    sums: &mut [f64],
) {
    (0..D).for_each(|axis| tree.gather_fluxes(&mut fluxes[axis], axis));
    let fluxes = slices(fluxes);
    tree.sweep(
        tree.own_groups(),
        [sums],
        #[inline(always)]
        move |group, [sum]| {
            let mut outflow = Lanes::default();
            for_each_axis!(axis, D, { outflow += tree.outflow(fluxes[axis], group, axis) });
            *sum += tree.volumes(group).mask(outflow);
        },
    );
}

/// As [`add_outflows`], through the facets, for the flux of this `index` among the weights.
fn add_facets<const D: usize>(
    Iterate { layout, blocks, crossings, .. }: Iterate<D>,
    (index, heat): (usize, usize),
    weight: &Weight,
    sums: [&mut [f64]; 2],
) {
    let potential = blocks.iter().position(|block| block.equation.role == Role::Potential);
    let [plain, weighted] = sums.map(Shared::new);
    layout.each_cut_row(
        Coverage::WholeBox,
        #[inline(always)]
        |CutRow { phase, place, stencil, .. }| {
            if !layout.own.contains(&place) {
                return;
            }
            let crossings = &crossings[place * blocks.len()..];
            let mut inflow = potential.map_or(0.0, |potential| crossings[potential].inflow[phase]);
            if index <= heat {
                inflow *= blocks[index].equation.capacity[phase] * crossings[index].value[phase];
            }
            if index < heat {
                inflow += crossings[index].inflow[phase];
            }
            let [constant, slope] = weight.at_facets[place][phase];
            let flux = -stencil.area * inflow;
            plain.add(stencil.slot, flux);
            weighted.add(stencil.slot, flux * (constant + slope * crossings[heat].value[phase]));
        },
    );
}
