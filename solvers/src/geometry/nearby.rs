//! The initial shapes that lie near a cell, so that a swarm costs each cell only its neighbours.
//!
//! The shapes' boxes form a bounding volume hierarchy, halved at the median of its widest axis.

use std::array::from_fn;
use std::borrow::Cow;

use crate::base::region::Bounds;
use crate::base::setup::Shape;

/// Up to this many shapes, trying each is as fast as a search.
const FEW: usize = 8;
/// A cell is widened by this share of its size, so that a shape that only touches it is found.
const MARGIN: f64 = 1e-6;

pub struct ShapeIndex {
    shapes: Vec<Shape>,
    root: Node,
}

struct Node {
    bounds: Bounds,
    /// Indices of shapes. A node has these or its halves.
    members: Vec<usize>,
    halves: Vec<Node>,
}

/// Layers and formulas are taken to reach everywhere.
fn bounds_of(shape: &Shape) -> Bounds {
    match *shape {
        Shape::Sphere { centre, radius } => centre.map(|at| [at - radius, at + radius]),
        Shape::Region(ref region) if region.wraps => region.bounds,
        _ => [[f64::MIN, f64::MAX]; 3],
    }
}

impl Node {
    fn new(members: &mut [(usize, Bounds)]) -> Self {
        let bounds: Bounds = from_fn(|axis| {
            let ends = members.iter().map(|(_, bounds)| bounds[axis]);
            ends.fold([f64::MAX, f64::MIN], |all, one| [all[0].min(one[0]), all[1].max(one[1])])
        });
        if members.len() <= FEW {
            let members = members.iter().map(|&(index, _)| index).collect();
            return Self { bounds, members, halves: Vec::new() };
        }
        let middle = |bounds: &Bounds, axis: usize| 0.5 * (bounds[axis][0] + bounds[axis][1]);
        let spread = |axis: usize| {
            let middles = members.iter().map(|(_, bounds)| middle(bounds, axis));
            middles.clone().fold(f64::MIN, f64::max) - middles.fold(f64::MAX, f64::min)
        };
        let axis = (1..3).fold(0, |a, b| if spread(b) > spread(a) { b } else { a });
        let half = members.len() / 2;
        members
            .select_nth_unstable_by(half, |a, b| middle(&a.1, axis).total_cmp(&middle(&b.1, axis)));
        let (low, high) = members.split_at_mut(half);
        Self { bounds, members: Vec::new(), halves: vec![Self::new(low), Self::new(high)] }
    }

    fn collect(&self, meets: &dyn Fn(&Bounds) -> bool, found: &mut Vec<usize>) {
        if meets(&self.bounds) {
            found.extend(&self.members);
            self.halves.iter().for_each(|half| half.collect(meets, found));
        }
    }
}

impl ShapeIndex {
    pub fn new(shapes: Vec<Shape>) -> Self {
        let mut members = Vec::from_iter(shapes.iter().map(bounds_of).enumerate());
        Self { root: Node::new(&mut members), shapes }
    }

    /// All shapes that meet a cube, and perhaps a few more, in their first order.
    pub fn near<const D: usize>(&self, centre: [f64; D], size: f64) -> Cow<'_, [Shape]> {
        if self.shapes.len() <= FEW {
            return Cow::Borrowed(&self.shapes);
        }
        let (reach, mut found) = ((0.5 + MARGIN) * size, Vec::new());
        let meets = |bounds: &Bounds| {
            (0..D).all(|a| bounds[a][0] <= centre[a] + reach && centre[a] - reach <= bounds[a][1])
        };
        self.root.collect(&meets, &mut found);
        found.retain(|&index| meets(&bounds_of(&self.shapes[index])));
        found.sort_unstable();
        found.into_iter().map(|index| self.shapes[index].clone()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::shapes::body_fraction;

    #[test]
    fn a_few_near_shapes_give_the_fraction_that_all_give() {
        let mut rng = fastrand::Rng::with_seed(3);
        let mut point = || [rng.f64(), rng.f64(), 0.0];
        let shapes =
            Vec::from_iter((0..400).map(|_| Shape::Sphere { centre: point(), radius: 0.02 }));
        let index = ShapeIndex::new(shapes.clone());
        for [x, y, _] in (0..200).map(|_| point()) {
            let near = index.near([x, y], 0.01);
            assert!(near.len() < 10);
            assert_eq!(body_fraction(&near, [x, y], 0.01), body_fraction(&shapes, [x, y], 0.01));
        }
    }
}
