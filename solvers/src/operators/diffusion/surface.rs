//! Sub-grid diffusion of the species along the liquid's surface.
//!
//! Near a contact line, Marangoni eddies smaller than a cell mix the surface. That is modelled by a
//! surface diffusivity D_s. With k the conductance of the liquid's film, the surface's value Y
//! solves
//!
//! ```text
//! k (Y - Y₀) = ∇_s·(D_s ∇_s Y)
//! ```
//!
//! where Y₀ is its value without surface diffusion. This is solved before the interface conditions,
//! which then see each film's value shifted by Y - Y₀. So the fluxes are bounded by the films' own
//! however large D_s is, and the system grows no stiffer.
//!
//! Only a narrow band of facets has a diffusivity, so every rank solves all of it.

use stilla_tree::{Scratch, Tree};

use super::layout::Layout;
use crate::base::linear::{Edge, add_outflow, reset, solve_on_graph};
use crate::base::phase::{PerPhase, Phase};
use crate::operators::thermo::closure::Film;

/// Far below any tolerance of the iteration around it, which takes this for a linear operator.
const TOLERANCE: f64 = 1e-9;

/// The species' diffusion along the liquid's surface.
#[derive(Clone, Debug, Default)]
pub struct SurfaceDiffusion {
    /// How many species diffuse; zero if none does.
    pub species: usize,
    /// For each facet: the diffusivity times the depth over which it acts.
    pub diffusivities: Vec<f64>,
    /// By facet, then species: the normal gradient into the liquid at the start of the step.
    pub gradients: Vec<f64>,
}

/// The facets that have a surface diffusivity, as the nodes of a graph.
#[derive(Clone, Debug, Default)]
pub(super) struct SurfaceGraph {
    /// The nodes that this rank owns.
    facets: Vec<usize>,
    /// Nodes are numbered through all ranks in order. This is the number of this rank's first.
    first_node: usize,
    /// On all ranks together.
    node_count: usize,
    edges: Vec<Edge>,
    species: usize,
    /// By facet of the list, then species: the surface's value above its film's.
    rises: Vec<f64>,
    /// Likewise, what each loses along the surface per time.
    outflows: Vec<f64>,
    /// By species, then node: the surface's values.
    values: Vec<Vec<f64>>,
}

impl SurfaceGraph {
    pub fn set<const D: usize>(
        &mut self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        law: &SurfaceDiffusion,
    ) {
        *self = Self { species: law.species, ..Self::default() };
        if law.species == 0 {
            return;
        }
        let (stencils, diffusivities) =
            (|facet| layout.stencil(Phase::Liquid, facet), &law.diffusivities);
        let held: Vec<usize> =
            (0..diffusivities.len()).filter(|&facet| diffusivities[facet] > 0.0).collect();
        self.facets = held.iter().copied().filter(|facet| layout.own.contains(facet)).collect();
        [self.first_node, self.node_count] =
            tree.ranks().counted(self.facets.len() as u128).map(|count| count as usize);
        let mut nodes = vec![0; diffusivities.len()];
        self.facets.iter().zip(self.first_node..).for_each(|(&facet, node)| nodes[facet] = node);
        layout.facet_border.refresh([&mut nodes[..]], 1);
        let mut edges = Vec::new();
        for &facet in &self.facets {
            let (stencil, gradients) =
                (stencils(facet), &law.gradients[facet * law.species..][..law.species]);
            self.rises
                .extend(gradients.iter().map(|gradient| -gradient / stencil.gradient_coefficient));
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
        self.node_count == 0
    }

    /// Solves the surface's equation, and shifts the liquid's films by the result. `films` run over
    /// the facets, then the `count` equations, of which the species come first.
    pub fn raise<const D: usize>(
        &mut self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        films: &mut [PerPhase<Film>],
        count: usize,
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
        self.values.clear();
        for index in 0..species {
            let (mut values, mut outflows) = (column(index), vec![0.0; capacities.len()]);
            add_outflow(&self.edges, &values, &mut outflows);
            let falls = solve_on_graph(&self.edges, &capacities, &outflows, TOLERANCE);
            values.iter_mut().zip(&falls).for_each(|(value, fall)| *value -= fall);
            outflows.fill(0.0);
            add_outflow(&self.edges, &values, &mut outflows);
            for (own, &facet) in self.facets.iter().enumerate() {
                let (film, node) =
                    (&mut films[facet * count + index].liquid, self.first_node + own);
                if film.conductance > 0.0 {
                    film.value -= falls[node] * conductances[own] / film.conductance;
                }
                self.outflows[own * species + index] = outflows[node];
            }
            self.values.push(values);
        }
    }

    /// As [`Self::add_outflows`] for one species, both plain and at the slots' mean `weights`.
    pub fn add_carried<const D: usize>(
        &self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        species: usize,
        weights: &[f64],
        [plain, weighted]: [&mut [f64]; 2],
    ) {
        let Some(values) = self.values.get(species) else { return };
        let slots = self.facets.iter().map(|&facet| layout.stencil(Phase::Liquid, facet).slot);
        let weights = tree.ranks().gather(slots.clone().map(|slot| weights[slot]).collect());
        let weigh = |&(a, b, own): &Edge| (a, b, own * 0.5 * (weights[a] + weights[b]));
        let mut outflows = vec![0.0; self.node_count];
        add_outflow(&Vec::from_iter(self.edges.iter().map(weigh)), values, &mut outflows);
        for (own, slot) in slots.enumerate() {
            plain[slot] += self.outflows[own * self.species + species];
            weighted[slot] += outflows[self.first_node + own];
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
