//! Diffusion of the species along the liquid's surface.
//!
//! What a facet gains from its neighbours goes into the liquid beneath it, and raises its value as
//! a richer film would. So the surface's equation is solved first, and the closure then sees films
//! that are raised by that much. However fast the surface diffuses, the fluxes are bounded by the
//! films' own, and the system grows no stiffer.

use stilla_tree::{Scratch, Tree};

use super::layout::Layout;
use super::{Film, SkinLaw};
use crate::linear::{Edge, add_outflow, reset, solve_on_graph};
use crate::phase::{PerPhase, Phase};

/// Far below any tolerance of the iteration around it, which takes this for a linear operator.
const TOLERANCE: f64 = 1e-9;

#[derive(Clone, Debug, Default)]
pub(super) struct Skin {
    /// Those that have a diffusivity. The edges number them in this order.
    facets: Vec<usize>,
    edges: Vec<Edge>,
    /// By facet of the list, then species: the surface's value above its film's.
    rises: Vec<f64>,
    /// Likewise, what each loses along the surface per time.
    outflows: Vec<f64>,
}

impl Skin {
    pub fn set<const D: usize>(&mut self, (tree, layout): (&Tree<D>, &Layout<D>), law: &SkinLaw) {
        let (stencils, diffusivities) =
            (|facet| layout.stencil(Phase::Liquid, facet), &law.diffusivities);
        self.facets =
            (0..diffusivities.len()).filter(|&facet| diffusivities[facet] > 0.0).collect();
        self.edges.clear();
        self.rises.clear();
        for (node, &facet) in self.facets.iter().enumerate() {
            let (stencil, species) = (stencils(facet), law.gradients.len() / diffusivities.len());
            let gradients = &law.gradients[facet * species..][..species];
            self.rises.extend(gradients.iter().map(|gradient| -gradient / stencil.closeness));
            for link in stencil.counted_links().filter(|link| stencil.is_crossed(link)) {
                let beside =
                    self.facets.binary_search_by_key(&link.beside, |&one| stencils(one).cell);
                if let Ok(other) = beside {
                    let width = tree
                        .area(link.axis, tree.face(stencil.cell, link.axis, link.upper))
                        / stencil.size;
                    let mean = 0.5 * (diffusivities[facet] + diffusivities[self.facets[other]]);
                    self.edges.push((node, other, mean * width / stencil.size));
                }
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.facets.is_empty()
    }

    /// `films` run over the facets, then the equations, of which the species come first.
    pub fn raise<const D: usize>(&mut self, layout: &Layout<D>, films: &mut [PerPhase<Film>]) {
        let (count, species) =
            (films.len() / layout.facet_count(), self.rises.len() / self.facets.len());
        // One conductance for all, so that their gains sum to zero.
        let least = |facet: usize| {
            films[facet * count..][..species]
                .iter()
                .map(|film| film.liquid.conductance)
                .fold(f64::MAX, f64::min)
        };
        let conductances: Vec<f64> = self.facets.iter().map(|&facet| least(facet)).collect();
        let areas = self.facets.iter().map(|&facet| layout.stencil(Phase::Liquid, facet).area);
        let capacities: Vec<f64> = areas.zip(&conductances).map(|(area, own)| area * own).collect();
        reset(&mut self.outflows, self.rises.len());
        for index in 0..species {
            let value = |(node, &facet): (usize, &usize)| {
                films[facet * count + index].liquid.value + self.rises[node * species + index]
            };
            let mut values: Vec<f64> = self.facets.iter().enumerate().map(value).collect();
            let mut outflows = vec![0.0; values.len()];
            add_outflow(&self.edges, &values, &mut outflows);
            let falls = solve_on_graph(&self.edges, &capacities, &outflows, TOLERANCE);
            values.iter_mut().zip(&falls).for_each(|(value, fall)| *value -= fall);
            outflows.fill(0.0);
            add_outflow(&self.edges, &values, &mut outflows);
            for (node, &facet) in self.facets.iter().enumerate() {
                let film = &mut films[facet * count + index].liquid;
                if film.conductance > 0.0 {
                    film.value -= falls[node] * conductances[node] / film.conductance;
                }
                self.outflows[node * species + index] = outflows[node];
            }
        }
    }

    /// Adds what each cut cell loses along the surface. There is an image for each equation.
    pub fn add_outflows<const D: usize>(&self, layout: &Layout<D>, images: &mut [Scratch]) {
        let species = self.outflows.len() / self.facets.len().max(1);
        for (node, &facet) in self.facets.iter().enumerate() {
            let slot = layout.stencil(Phase::Liquid, facet).slot;
            (0..species)
                .for_each(|index| images[index][slot] += self.outflows[node * species + index]);
        }
    }
}
