//! What the last exchange found at each facet, which stays valid while the interface moves on.

use std::ops::Range;

use stilla_tree::{Total, Tree, share_range};

use super::{NO_RANGE, Scalars, widen};
use crate::base::phase::{PerPhase, Phase};
use crate::geometry::cuts::Cuts;
use crate::operators::diffusion::{Crossing, Role};

#[derive(Clone, Debug, Default)]
pub struct Record<const D: usize> {
    /// The cut cells' coordinates on the finest level.
    pub(crate) origins: Vec<[u32; D]>,
    pub areas: Vec<f64>,
    /// How fast each scalar rises into the liquid, by facet, then scalar. Only for a varying tension.
    pub gradients: Vec<f64>,
}

impl<const D: usize> Record<D> {
    /// The facets that this rank counts in a sum, however the tree has been shared since.
    pub fn on_stretch(&self, tree: &Tree<D>) -> Range<usize> {
        tree.part_on_stretch(&self.origins, |&origin| (tree.sharing().finest_level, origin))
    }

    /// For each cut cell, the recorded facet in it or nearest to it.
    pub fn nearest(&self, tree: &Tree<D>, cuts: &Cuts<D>) -> Vec<Option<usize>> {
        let mut nearest = vec![None; cuts.list.len()];
        let place_of = |origin: &[u32; D]| tree.locate(tree.depth(), origin.map(i64::from));
        let cells: Vec<usize> = self.origins.iter().map(place_of).collect();
        let mut offsets: Vec<[i32; D]> = stilla_tree::offsets(-1, 1).collect();
        offsets.sort_by_key(|offset| offset.iter().map(|step| step.abs()).sum::<i32>());
        for offset in offsets {
            for (facet, &cell) in cells.iter().enumerate() {
                if let Some(place) =
                    tree.linked(cell, offset).and_then(|beside| cuts.place_of(beside))
                {
                    nearest[place].get_or_insert(facet);
                }
            }
            if !nearest.contains(&None) {
                break;
            }
        }
        nearest
    }
}

impl<const D: usize> Scalars<D> {
    /// Every scalar's crossing at a recorded facet.
    pub fn crossings(&self, facet: usize) -> &[Crossing] {
        &self.diffusion.balance.crossings[facet * self.list.len()..][..self.list.len()]
    }

    /// The integral over the recorded facets of all ranks.
    pub fn over_facets(&self, tree: &Tree<D>, value: impl Fn(usize) -> f64) -> f64 {
        let facets = self.record.on_stretch(tree);
        tree.ranks().sum(facets.map(|facet| self.record.areas[facet] * value(facet)))
    }

    /// Gives the copies of other ranks' facets what their owners last found.
    pub(super) fn refresh_facets(&mut self) {
        self.diffusion.balance.refresh(&self.layout);
        if self.law.moves_mass {
            self.layout.facet_border.refresh_items(&mut self.law.states, 1);
        }
    }

    /// Updates each scalar's partition and boundary range from the facets.
    pub(super) fn note_interface(&mut self, tree: &Tree<D>) {
        let (own, count, ranks) = (self.layout.own.clone(), self.list.len(), tree.ranks());
        let area = self.over_facets(tree, |_| 1.0);
        if self.law.moves_mass {
            let speed = |facet| self.law.interface_speed(facet, self.crossings(facet)).abs();
            self.fastest = ranks.max(own.clone().map(speed).fold(0.0, f64::max));
        }
        self.record.gradients.clear();
        if self.drives_flow {
            self.record.gradients.resize(count * self.record.areas.len(), 0.0);
            for at in own.start * count..own.end * count {
                self.record.gradients[at] = self.diffusion.balance.gradient_into_liquid(
                    &self.layout,
                    at / count,
                    at % count,
                );
            }
            self.layout.facet_border.refresh([&mut self.record.gradients[..]], count);
        }
        let density = self.density_index();
        for index in (0..count).filter(|&index| Some(index) != density) {
            let is_potential = self.list[index].role == Role::Potential;
            let other = if is_potential { self.law.potential_ratio } else { 1.0 };
            let gather = |part: Range<usize>| {
                let (mut ranges, mut partition) =
                    (PerPhase::from_fn(|_| NO_RANGE), Total::default());
                for facet in own.start + part.start..own.start + part.end {
                    let crossings = self.crossings(facet);
                    Phase::BOTH
                        .into_iter()
                        .for_each(|phase| widen(&mut ranges[phase], crossings[index].value[phase]));
                    let own = (index < self.law.species.len())
                        .then(|| self.law.partition(index, facet, crossings));
                    partition += self.record.areas[facet] / area * own.flatten().unwrap_or(other);
                }
                (ranges, partition)
            };
            let (ranges, partition) = ranks.merge(share_range(own.len(), gather, joined), joined);
            let (scalar, partition) = (&mut self.list[index], partition.value());
            scalar.boundary_range = ranges;
            scalar.partition = if partition.is_normal() { partition.abs() } else { 1.0 };
        }
    }
}

/// A scalar's range in each phase and its mean partition, over some facets.
type Survey = (PerPhase<[f64; 2]>, Total);

fn joined((first, one): Survey, (second, other): Survey) -> Survey {
    let both = |phase: Phase| {
        [first[phase][0].min(second[phase][0]), first[phase][1].max(second[phase][1])]
    };
    (PerPhase::from_fn(both), one + other)
}
