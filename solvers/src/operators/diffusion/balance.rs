//! What all equations store and pass on at one state, with the interface conditions closed for it.

use stilla_tree::{Lanes, Scratch, Shared, Total, Tree, fill_list, resize_list, share_list};

use super::block::Block;
use super::convection::{Convection, Flow, Fluxes};
use super::crossing::{Crossing, InterfaceLaw};
use super::enthalpy::{EnthalpyFlux, Iterate};
use super::equation::Role;
use super::layout::Layout;
use super::residual::{Part, diffuse_in_cut_rows};
use super::subgrid::SubgridFilm;
use super::surface::SurfaceGraph;
use crate::base::error::StepError;
use crate::base::phase::{PerPhase, Phase};
use crate::operators::thermo::closure::Film;

/// The fluxes at the last state that was evaluated.
#[derive(Debug, Default)]
pub struct Balance<const D: usize> {
    pub(super) blocks: Vec<Block<D>>,
    /// The density of each phase that has no carrier.
    pub without_carrier: PerPhase<Option<f64>>,
    /// The same, where its species also diffuse unlike each other. It is set for a solve.
    pub(super) with_counterflow: PerPhase<Option<f64>>,
    /// By facet, then equation.
    pub films: Vec<PerPhase<Film>>,
    pub crossings: Vec<Crossing>,
    /// Whether any rank has a sub-grid layer. If so, the next two are also by facet, then equation.
    pub has_layers: bool,
    pub subgrid: Vec<PerPhase<SubgridFilm>>,
    pub outer_values: Vec<PerPhase<f64>>,
    /// For each equation: the mean values of the layout's cut rows.
    pub means: Vec<Scratch>,
    /// For each equation: what leaves the domain per time, from this rank.
    pub leaving: Vec<Total>,
    /// The volume of each phase that leaves the scalars' domain per time, from this rank.
    pub volume_leaving: PerPhase<Total>,
    /// For each equation: what convection makes per time, where its capacity varies.
    pub made: Vec<f64>,
    /// It has no weights where the heat capacities are constant.
    pub enthalpy: EnthalpyFlux,
    pub(super) surface: SurfaceGraph,
    /// The films that the closure sees, where species diffuse along the surface.
    raised_films: Vec<PerPhase<Film>>,
    /// Those films again, with the sub-grid layers'.
    layered_films: Vec<PerPhase<Film>>,
    /// A given flow of the liquid, which the potential's adds to.
    pub(super) stirring: Option<Flow<D>>,
}

impl<const D: usize> Balance<D> {
    /// Closes this rank's own facets, once it has refreshed the copies in `x`.
    pub(super) fn close(
        &mut self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        law: &mut dyn InterfaceLaw,
        x: &mut [Scratch],
    ) -> Result<(), StepError> {
        layout.refresh(tree, x);
        let (blocks, count) = (&self.blocks, self.blocks.len());
        resize_list(&mut self.films, layout.facet_count() * count, PerPhase::default);
        let x: Vec<&[f64]> = x.iter().map(|x| &x[..]).collect();
        let find = |places: std::ops::Range<usize>, films: &mut [PerPhase<Film>]| {
            for (place, films) in layout.own.clone().skip(places.start).zip(films.chunks_mut(count))
            {
                for ((film, block), x) in films.iter_mut().zip(blocks).zip(&x) {
                    for phase in Phase::BOTH {
                        film[phase] = block.film(phase, layout.stencil(phase, place), x);
                    }
                }
            }
        };
        share_list(
            (&mut self.films[layout.own.start * count..layout.own.end * count], count),
            find,
            |(), ()| (),
        );
        resize_list(&mut self.crossings, self.films.len(), Crossing::default);
        if !self.surface.is_empty() {
            self.raised_films.clone_from(&self.films);
            self.surface.raise(tree, layout, &mut self.raised_films, count);
        }
        let films = if self.surface.is_empty() { &self.films } else { &self.raised_films };
        if self.has_layers {
            let subgrid = &self.subgrid;
            fill_list(&mut self.outer_values, films.len(), |at| {
                let (place, index) = (at / count, at % count);
                let is_read = layout.own.contains(&place) && !blocks[index].fills_box();
                let value = |phase| {
                    blocks[index].outer_value(phase, layout.stencil(phase, place), x[index])
                };
                if is_read { PerPhase::from_fn(value) } else { PerPhase::default() }
            });
            let outer = &self.outer_values;
            fill_list(&mut self.layered_films, films.len(), |at| {
                PerPhase::from_fn(|phase| {
                    let stencil = layout.stencil(phase, at / count);
                    subgrid[at][phase].over(films[at][phase], outer[at][phase], stencil)
                })
            });
        }
        let mut crossings = std::mem::take(&mut self.crossings);
        let closed = law.close(layout.own.clone(), self.seen_films(), &mut crossings);
        self.crossings = crossings;
        tree.ranks().agree(closed)
    }

    /// Those that the last closure was given.
    pub(super) fn seen_films(&self) -> &[PerPhase<Film>] {
        match (self.has_layers, self.surface.is_empty()) {
            (true, _) => &self.layered_films,
            (false, false) => &self.raised_films,
            (false, true) => &self.films,
        }
    }

    /// Gives the copies of other ranks' facets and cut rows what their owners last found.
    pub fn refresh(&mut self, layout: &Layout<D>) {
        layout.facet_border.refresh_items(&mut self.films, self.blocks.len());
        layout.facet_border.refresh_items(&mut self.crossings, self.blocks.len());
        if self.has_layers {
            layout.facet_border.refresh_items(&mut self.subgrid, self.blocks.len());
            layout.facet_border.refresh_items(&mut self.outer_values, self.blocks.len());
        }
        layout.row_border.refresh(self.means.iter_mut().map(|means| &mut means[..]), 1);
    }

    /// How fast an equation's value rises into the liquid at a facet, at the last closure.
    pub fn gradient_into_liquid(&self, layout: &Layout<D>, facet: usize, equation: usize) -> f64 {
        let at = facet * self.blocks.len() + equation;
        let film =
            if self.surface.is_empty() { &self.films } else { &self.raised_films }[at].liquid;
        let gradient_coefficient = layout.stencil(Phase::Liquid, facet).gradient_coefficient;
        if film.conductance > 0.0 {
            gradient_coefficient * (film.value - self.crossings[at].value.liquid)
        } else {
            0.0
        }
    }

    /// The potential's place among the equations.
    pub(super) fn potential(&self) -> Option<usize> {
        self.blocks.iter().position(Block::fills_box)
    }

    /// Gives what each slot stores, per stage length, plus what flows out of it. Only the ghosts
    /// and the copies in `x` are changed.
    pub(super) fn evaluate(
        &mut self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        law: &mut dyn InterfaceLaw,
        x: &mut [Scratch],
        images: &mut [Scratch],
    ) -> Result<(), StepError> {
        self.close(tree, layout, law, x)?;
        let (films, crossings, count) = (&self.films[..], &self.crossings[..], self.blocks.len());
        let mut parts = Vec::with_capacity(count);
        let vectors = x.iter_mut().zip(images.iter_mut()).zip(&mut self.means);
        for (index, (block, ((x, image), means))) in self.blocks.iter().zip(vectors).enumerate() {
            block.operator.fill_ghosts(tree, x);
            block.operator.apply(tree, x, image);
            tree.clear(tree.ghosts().end..layout.length >> D, image);
            self.leaving[index] = block.diffuse_out(layout, x, image);
            parts.push(Part {
                index,
                block,
                x,
                image: Shared::new(image),
                means: Shared::new(means),
            });
        }
        diffuse_in_cut_rows(
            layout,
            &parts,
            #[inline(always)]
            |place, index, phase| {
                let (film, crossing) =
                    (films[place * count + index], &crossings[place * count + index]);
                (film[phase], crossing.value[phase], crossing.inflow[phase])
            },
            #[inline(always)]
            |place, index, phase| {
                if self.has_layers { self.subgrid[place * count + index][phase].sag } else { 0.0 }
            },
        );
        self.surface.add_outflows(layout, images);
        self.volume_leaving = PerPhase::default();
        let mut convected = Vec::from_iter(self.enthalpy.weights.iter().map(|_| None));
        if let Some(potential) = self.potential() {
            self.convect(tree, layout, potential, x, images, &mut convected);
        }
        if !convected.is_empty() {
            let Self { blocks, crossings, surface, .. } = self;
            let iterate = Iterate { tree, layout, blocks, crossings, surface };
            self.enthalpy.add(iterate, convected, x, images);
        }
        Ok(())
    }

    /// Records what the enthalpy's flux needs, in the order of its weights.
    fn convect(
        &mut self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        potential: usize,
        x: &mut [Scratch],
        images: &mut [Scratch],
        convected: &mut [Option<Fluxes<D>>],
    ) {
        let (crossings, count) = (&self.crossings[..], self.blocks.len());
        let mut convection = Convection::new(
            tree,
            layout,
            &self.blocks[potential],
            &x[potential],
            self.stirring.as_ref(),
        );
        self.volume_leaving = PerPhase::from_fn(|phase| convection.leaving(layout, phase));
        if let Some(mass) = convected.last_mut() {
            *mass = Some(convection.volumes(tree, layout));
        }
        for role in [Role::Heat, Role::Mass, Role::Species] {
            for phase in Phase::BOTH.into_iter().filter(|_| role == Role::Species) {
                if let Some(density) = self.with_counterflow[phase] {
                    let scalars = self.blocks.iter().zip(x.iter().map(|x| &x[..]));
                    convection.add_counterflow(tree, layout, phase, density, scalars);
                }
            }
            for (index, block) in
                self.blocks.iter().enumerate().filter(|(_, block)| block.equation.role == role)
            {
                let facet = |place: usize| {
                    [index, potential].map(|equation| &crossings[place * count + equation])
                };
                let (scalar, factors) = (&mut x[index][..], &block.variation.carried[..]);
                let is_needed = self.enthalpy.needs(index);
                let record = is_needed.then(|| convected[index].insert(Fluxes::none(tree, layout)));
                if factors.is_empty() {
                    self.leaving[index] = self.leaving[index]
                        + convection.carry(
                            tree,
                            layout,
                            block,
                            scalar,
                            facet,
                            (&mut images[index], record),
                        );
                    continue;
                }
                let mut carried = tree.zeros_of(layout.length);
                self.leaving[index] = self.leaving[index]
                    + convection.carry(tree, layout, block, scalar, facet, (&mut carried, record));
                layout.clear_copied_gas(tree, &mut carried);
                let carried = &carried[..];
                [self.made[index]] = tree.sweep_and_sum(
                    tree.unknowns(layout.length),
                    [&mut images[index][..]],
                    #[inline(always)]
                    move |group, [image]| {
                        let (factor, carried) =
                            (Lanes::load(factors, group), Lanes::load(carried, group));
                        *image += factor * carried;
                        [(-factor + 1.0) * carried]
                    },
                );
            }
        }
    }
}
