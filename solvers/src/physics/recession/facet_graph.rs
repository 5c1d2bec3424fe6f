//! The cut cells as a graph, on which every rank solves for the whole surface.

use smallvec::SmallVec;
use stilla_tree::offsets;

use crate::base::linear::{Edge, solve_on_graph};
use crate::geometry::fluids::Fluids;

pub(super) struct FacetGraph<'a, const D: usize> {
    fluids: Fluids<'a, D>,
    /// The pairs of places whose cells touch.
    pub edges: Vec<(usize, usize)>,
}

impl<'a, const D: usize> FacetGraph<'a, D> {
    pub fn of(fluids: Fluids<'a, D>) -> Self {
        let edges_of = |facet: usize| {
            let about = facets_about(fluids, fluids.cuts.list[facet].cell).into_iter();
            about.filter(move |&other| other > facet).map(move |other| (facet, other))
        };
        Self { fluids, edges: (0..fluids.cuts.list.len()).flat_map(edges_of).collect() }
    }

    /// As [`solve_on_graph`], with lists that run over this rank's places. Only its own are read.
    pub fn solve(
        &self,
        conductance: impl Fn(usize, usize) -> f64,
        capacities: &[f64],
        right_side: &[f64],
        tolerance: f64,
    ) -> Vec<f64> {
        let (cuts, ranks) = (self.fluids.cuts, self.fluids.tree.ranks());
        let own = cuts.own();
        let [first, _] = ranks.counted(own.len() as u128);
        let mut nodes = Vec::from_iter(
            (0..cuts.list.len()).map(|facet| first as usize + facet.saturating_sub(own.start)),
        );
        cuts.border.refresh([&mut nodes[..]], 1);
        let edges = self.edges.iter().filter(|edge| own.contains(&edge.0));
        let edges: Vec<Edge> =
            ranks.gather(edges.map(|&(a, b)| (nodes[a], nodes[b], conductance(a, b))).collect());
        let [capacities, right_side] =
            [capacities, right_side].map(|list| ranks.gather(list[own.clone()].to_vec()));
        let solution = solve_on_graph(&edges, &capacities, &right_side, tolerance);
        nodes.into_iter().map(|node| solution[node]).collect()
    }
}

/// The cut cells about a cell, each once, and not itself.
pub(super) fn facets_about<const D: usize>(
    Fluids { tree, cuts, .. }: Fluids<D>,
    cell: usize,
) -> SmallVec<[usize; 16]> {
    let beside = offsets::<D>(-1, 1)
        .filter_map(|offset| tree.linked(cell, offset))
        .filter(|&other| other != cell);
    let mut facets: SmallVec<_> = beside.filter_map(|other| cuts.place_of(other)).collect();
    facets.sort_unstable();
    facets.dedup();
    facets
}
