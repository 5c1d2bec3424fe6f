//! Moving the interface onto a given shape of the right volume.
//!
//! The flow has already brought each facet nearly the volume that it needs. What is left passes
//! along the surface, by the least transport that balances it, with its contents. Every rank solves for
//! that on the whole surface.

use super::facet_graph::{FacetGraph, facets_about};
use super::shift::{Aim, Path};
use crate::base::phase::Phase;
use crate::geometry::fluids::Fluids;
use crate::physics::transfer::{Facets, Slabs};

/// The share of the mismatch that may be left, and is then passed at the surface's mean state.
const TOLERANCE: f64 = 1e-4;

/// Has the step end with these fractions in these cells, which are cut or beside a cut cell.
pub fn aim_at<const D: usize>(
    fluids: Fluids<D>,
    facets: Facets<D>,
    slabs: &mut Slabs,
    targets: &[(usize, f64)],
) -> Path {
    let Fluids { tree, fraction, cuts } = fluids;
    let (count, areas) = (facets.fields.list.len(), &facets.record.areas);
    let about = |cell: usize| facets_about(fluids, cell);
    let mut need: Vec<f64> = slabs.volumes.iter().map(|swept| -swept).collect();
    let mut aims = Vec::with_capacity(targets.len());
    for &(cell, target) in targets {
        let largest = || about(cell).into_iter().max_by(|&a, &b| areas[a].total_cmp(&areas[b]));
        let stand_in = || cuts.own().next().filter(|_| tree.owns(cell));
        let Some(facet) = cuts.place_of(cell).or_else(largest).or_else(stand_in) else {
            continue;
        };
        need[facet] += (target - fraction[cell]) * tree.volume(cell);
        aims.push(Aim { cell, facet, fraction: target });
    }
    let graph = FacetGraph::of(fluids);
    let (potential, ranks) = (balancing_potential(fluids, &graph, &need), tree.ranks());
    let total = ranks.merge(cuts.own().len(), |first, second| first + second) as f64;
    for (index, phase) in (0..facets.fields.roster.conserved())
        .flat_map(|index| Phase::BOTH.map(|phase| (index, phase)))
    {
        let held: Vec<f64> =
            (0..need.len()).map(|facet| facets.slab(facet, index)[phase]).collect();
        let mean = ranks.sum(cuts.own().map(|facet| held[facet])) / total;
        let mut bring =
            |facet: usize, content: f64| slabs.contents[facet * count + index][phase] += content;
        need.iter().enumerate().for_each(|(facet, need)| bring(facet, need * mean));
        for &(a, b) in &graph.edges {
            let content = (potential[a] - potential[b]) * (0.5 * (held[a] + held[b]) - mean);
            bring(a, content);
            bring(b, -content);
        }
    }
    slabs.volumes.iter_mut().zip(need).for_each(|(swept, need)| *swept += need);
    Path::Onto(aims)
}

/// For each facet: what drives, along the `graph`, all of their `need` but each surface's mean.
fn balancing_potential<const D: usize>(
    Fluids { tree, cuts, .. }: Fluids<D>,
    graph: &FacetGraph<D>,
    need: &[f64],
) -> Vec<f64> {
    let (ranks, mut balanced) = (tree.ranks(), need.to_vec());
    for surface in cuts.surfaces(tree) {
        let sums = [
            surface.own().iter().map(|&facet| need[facet]).collect(),
            surface.own().iter().map(|_| 1.0).collect(),
        ];
        let [sum, count] = ranks.totals(sums);
        surface.own().iter().for_each(|&facet| balanced[facet] -= sum / count);
    }
    graph.solve(|_, _| 1.0, &vec![0.0; need.len()], &balanced, TOLERANCE)
}
