//! Carrying the layers' depths along the surface, from the last exchange's facets to the new ones.
//!
//! Each facet looks up the point that its surface came from. There 1/δ, which is smooth even where
//! the layer leaves the surface, is fitted by a linear function. The weights grow without bound
//! towards the point, so a surface that stays keeps its values, and a flat line has Lax and
//! Wendroff's scheme. The result stays within the old facets' range.

use std::array::from_fn;

use stilla_tree::{Scratch, Tree};

use super::around::{Around, tangential};
use crate::base::linear::Regression;
use crate::base::vector::dot;
use crate::physics::transfer::record::{Patch, Record};

/// In cells squared: keeps the weight of a facet that has not moved finite.
const NEAREST: f64 = 1e-8;
/// In faces: a facet of no area still hands on its layer where no other does.
const LEAST_AREA: f64 = 1e-6;

/// The old facets, by their cells on the present tree.
pub(super) struct Past<'a, const D: usize> {
    record: &'a Record<D>,
    /// One more than the facet's number, or zero.
    numbers: Scratch,
}

/// An old facet near a new one.
#[derive(Clone, Copy)]
struct Forebear<const D: usize> {
    facet: usize,
    /// From the new facet's centroid, in cells.
    way: [f64; D],
    weight: f64,
}

/// Those that face the way that a new facet does.
pub(super) struct Forebears<const D: usize> {
    list: Vec<Forebear<D>>,
    normal: [f64; D],
}

impl<'a, const D: usize> Past<'a, D> {
    pub fn new(tree: &Tree<D>, record: &'a Record<D>) -> Self {
        let mut numbers = tree.zeros();
        for (facet, origin) in record.origins.iter().enumerate().take(record.patches.len()) {
            numbers[tree.locate(tree.depth(), origin.map(i64::from))] = (facet + 1) as f64;
        }
        Self { record, numbers }
    }

    /// Puts a facet's in place of those `found` before.
    pub fn forebears(
        &self,
        around: &Around<D>,
        cell: usize,
        patch: &Patch<D>,
        found: &mut Forebears<D>,
    ) {
        found.list.clear();
        found.normal = patch.normal;
        let numbers = &self.numbers[..];
        around.each(
            (cell, [0; D]),
            |cell| numbers[cell] > 0.0,
            #[inline(always)]
            |image| {
                let facet = numbers[image.cell] as u32 as usize - 1;
                let Patch { centroid, normal, area } = self.record.patches[facet];
                let weight = (area + LEAST_AREA) * dot(patch.normal, image.vector(normal));
                if weight > 0.0 {
                    found.list.push(Forebear {
                        facet,
                        way: image.way(patch.centroid, centroid),
                        weight,
                    });
                }
            },
        );
    }
}

impl<const D: usize> Forebears<D> {
    pub fn none() -> Self {
        Self { list: Vec::with_capacity(27), normal: [0.0; D] }
    }

    pub fn nearest(&self) -> Option<usize> {
        let squares = self.list.iter().map(|own| (dot(own.way, own.way), own.facet));
        squares.reduce(|best, own| if own.0 < best.0 { own } else { best }).map(|best| best.1)
    }

    /// The depth of a layer that has since `moved` so many cells. There must be a forebear.
    pub fn depth(&self, moved: [f64; D], old: impl Fn(usize) -> f64) -> f64 {
        let depths = self.list.iter().map(|forebear| old(forebear.facet));
        let (least, most) =
            depths.fold((f64::MAX, 0.0), |(least, most), own| (own.min(least), own.max(most)));
        if least >= most {
            return most;
        }
        let mut regression = Regression::<D, 1>::default();
        for Forebear { facet, way, weight } in &self.list {
            let way = tangential(from_fn(|axis| way[axis] + moved[axis]), self.normal);
            let square = dot(way, way);
            regression.add(
                way,
                [old(*facet).recip()],
                weight / ((square + NEAREST) * (1.0 + square)),
            );
        }
        regression.solve().map_or(most, |fit| fit.at_origin[0].max(most.recip()).recip().max(least))
    }
}
