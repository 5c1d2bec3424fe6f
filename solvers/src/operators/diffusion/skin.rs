//! Diffusion of the species along the liquid's surface.
//!
//! What a facet gains from its neighbours goes into the liquid beneath it, and raises its value as
//! a richer film would. So the surface's equation is solved first, and the closure then sees films
//! that are raised by that much. However fast the surface diffuses, the fluxes are bounded by the
//! films' own, and the system grows no stiffer.
//!
//! The skin is a narrow band by a contact line, so every rank solves all of it.

use stilla_tree::{Scratch, Tree};

use super::layout::Layout;
use super::{Film, SkinLaw};
use crate::base::linear::{Edge, add_outflow, reset, solve_on_graph};
use crate::base::phase::{PerPhase, Phase};

/// Far below any tolerance of the iteration around it, which takes this for a linear operator.
const TOLERANCE: f64 = 1e-9;

#[derive(Clone, Debug, Default)]
pub(super) struct Skin {
    /// This rank's own that have a diffusivity.
    facets: Vec<usize>,
    /// The edges number all ranks' in their order. These come before this rank's, and so many in all.
    nodes: [usize; 2],
    edges: Vec<Edge>,
    species: usize,
    /// By facet of the list, then species: the surface's value above its film's.
    rises: Vec<f64>,
    /// Likewise, what each loses along the surface per time.
    outflows: Vec<f64>,
}

impl Skin {
    pub fn set<const D: usize>(&mut self, (tree, layout): (&Tree<D>, &Layout<D>), law: &SkinLaw) {
        *self = Self { species: law.species, ..Self::default() };
        if law.species == 0 {
            return;
        }
        let (stencils, diffusivities) =
            (|facet| layout.stencil(Phase::Liquid, facet), &law.diffusivities);
        let held: Vec<usize> =
            (0..diffusivities.len()).filter(|&facet| diffusivities[facet] > 0.0).collect();
        self.facets = held.iter().copied().filter(|facet| layout.own.contains(facet)).collect();
        self.nodes = tree.ranks().counted(self.facets.len() as u128).map(|count| count as usize);
        let mut nodes = vec![0; diffusivities.len()];
        self.facets.iter().zip(self.nodes[0]..).for_each(|(&facet, node)| nodes[facet] = node);
        layout.facet_border.refresh([&mut nodes[..]], 1);
        let mut edges = Vec::new();
        for &facet in &self.facets {
            let (stencil, gradients) =
                (stencils(facet), &law.gradients[facet * law.species..][..law.species]);
            self.rises.extend(gradients.iter().map(|gradient| -gradient / stencil.closeness));
            for link in stencil.counted_links().filter(|link| stencil.is_crossed(link)) {
                if let Ok(at) = held.binary_search_by_key(&link.beside, |&one| stencils(one).cell) {
                    let width = tree
                        .area(link.axis, tree.face(stencil.cell, link.axis, link.upper))
                        / stencil.size;
                    let mean = 0.5 * (diffusivities[facet] + diffusivities[held[at]]);
                    edges.push((nodes[facet], nodes[held[at]], mean * width / stencil.size));
                }
            }
        }
        self.edges = tree.ranks().gather(edges);
    }

    /// On all ranks.
    pub fn is_empty(&self) -> bool {
        self.nodes[1] == 0
    }

    /// `films` run over the facets, then the `count` equations, of which the species come first.
    pub fn raise<const D: usize>(
        &mut self,
        (tree, layout): (&Tree<D>, &Layout<D>),
        (films, count): (&mut [PerPhase<Film>], usize),
    ) {
        let species = self.species;
        // For each node: its values, then its capacity. One conductance serves all species, so that
        // their gains sum to zero.
        let (mut rows, mut conductances) = (Vec::new(), Vec::new());
        for (&facet, rises) in self.facets.iter().zip(self.rises.chunks(species)) {
            let films = films[facet * count..][..species].iter().map(|film| film.liquid);
            let least = films.clone().map(|film| film.conductance).fold(f64::MAX, f64::min);
            rows.extend(films.zip(rises).map(|(film, rise)| film.value + rise));
            rows.push(layout.stencil(Phase::Liquid, facet).area * least);
            conductances.push(least);
        }
        let rows = tree.ranks().gather(rows);
        let column = |index: usize| Vec::from_iter(rows.chunks(species + 1).map(|row| row[index]));
        let capacities = column(species);
        reset(&mut self.outflows, self.rises.len());
        for index in 0..species {
            let (mut values, mut outflows) = (column(index), vec![0.0; capacities.len()]);
            add_outflow(&self.edges, &values, &mut outflows);
            let falls = solve_on_graph(&self.edges, &capacities, &outflows, TOLERANCE);
            values.iter_mut().zip(&falls).for_each(|(value, fall)| *value -= fall);
            outflows.fill(0.0);
            add_outflow(&self.edges, &values, &mut outflows);
            for (own, &facet) in self.facets.iter().enumerate() {
                let (film, node) = (&mut films[facet * count + index].liquid, self.nodes[0] + own);
                if film.conductance > 0.0 {
                    film.value -= falls[node] * conductances[own] / film.conductance;
                }
                self.outflows[own * species + index] = outflows[node];
            }
        }
    }

    /// Adds what each cut cell loses along the surface. There is an image for each equation.
    pub fn add_outflows<const D: usize>(&self, layout: &Layout<D>, images: &mut [Scratch]) {
        let species = self.species;
        for (node, &facet) in self.facets.iter().enumerate() {
            let slot = layout.stencil(Phase::Liquid, facet).slot;
            (0..species)
                .for_each(|index| images[index][slot] += self.outflows[node * species + index]);
        }
    }
}
