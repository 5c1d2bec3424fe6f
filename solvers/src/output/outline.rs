//! The speed along a 2D interface, at a set way from its contact point. Every rank follows all of it.

use std::array::from_fn;
use std::collections::HashMap;

use stilla_tree::offsets;

use super::contact::{Piece, SLIVER, inward, surface_velocity};
use crate::base::vector::{dot, padded, trimmed};
use crate::geometry::plane::Plane;
use crate::geometry::walls::Wall;
use crate::physics::view::View;

/// Where the surface speed is taken, as a share of the arc from the apex.
pub const ALONG_ARC: f64 = 0.9;

/// The facets of all ranks, in their order.
struct Outline<const D: usize> {
    cells: Vec<[i64; D]>,
    planes: Vec<Plane<D>>,
    numbers: HashMap<[i64; D], usize>,
    /// Along each axis.
    counts: [i64; D],
    periodic: [bool; D],
}

/// A facet on the way along it.
struct Station<const D: usize> {
    facet: usize,
    /// From the contact point, in cells.
    arc: f64,
    tangent: [f64; D],
}

impl<const D: usize> Outline<D> {
    fn of(View { tree, cuts, .. }: View<D>) -> Self {
        let own = cuts.list[cuts.own()].iter();
        let own = own.map(|cut| {
            (padded(tree.coordinates(cut.cell)), padded(cut.plane.normal), cut.plane.offset)
        });
        let all = tree.ranks().gather(own.collect()).into_iter();
        let (cells, planes): (Vec<[i64; D]>, _) = all
            .map(|(cell, normal, offset)| {
                (trimmed(cell).map(i64::from), Plane { normal: trimmed(normal), offset })
            })
            .unzip();
        let (numbers, extent) = (cells.iter().copied().zip(0..).collect(), tree.extent());
        let counts = extent.roots.map(|roots| i64::from(roots) << tree.depth());
        Self { cells, planes, numbers, counts, periodic: extent.periodic }
    }

    /// The facets beside one, each with its centroid about that one's cell.
    fn about(&self, facet: usize) -> impl Iterator<Item = (usize, [f64; D])> {
        offsets::<D>(-1, 1).filter_map(move |offset| {
            let other = *self.numbers.get(&from_fn(|axis| {
                let at = self.cells[facet][axis] + i64::from(offset[axis]);
                if self.periodic[axis] { at.rem_euclid(self.counts[axis]) } else { at }
            }))?;
            let shape = self.planes[other].facet();
            let centroid = from_fn(|axis| f64::from(offset[axis]) + shape.centroid[axis]);
            (shape.area > SLIVER).then_some((other, centroid))
        })
    }

    /// Follows the interface from a contact point until it ends.
    fn stations(&self, wall: Wall, start: usize) -> Vec<Station<D>> {
        let turned = |facet: usize| -> [f64; D] {
            let normal = self.planes[facet].normal;
            from_fn(|axis| if axis == 0 { -normal[1] } else { normal[0] })
        };
        let sense = 1f64.copysign(inward(wall, turned(start)));
        let station =
            |facet, arc| Station { facet, arc, tangent: turned(facet).map(|x| sense * x) };
        let mut stations = vec![station(start, self.way_to_side(start, turned(start), -sense))];
        let mut is_passed = vec![false; self.cells.len()];
        loop {
            let last = &stations[stations.len() - 1];
            is_passed[last.facet] = true;
            let from = self.planes[last.facet].facet().centroid;
            let ahead = self.about(last.facet).filter_map(|(facet, centroid)| {
                let step = from_fn(|axis| centroid[axis] - from[axis]);
                (!is_passed[facet] && dot(step, last.tangent) > 0.0)
                    .then(|| station(facet, last.arc + dot(step, step).sqrt()))
            });
            match ahead.min_by(|a, b| a.arc.total_cmp(&b.arc)) {
                Some(next) => stations.push(next),
                None => return stations,
            }
        }
    }

    /// From a facet's centroid to the side of the box along `sense * tangent`, in cells.
    fn way_to_side(&self, facet: usize, tangent: [f64; D], sense: f64) -> f64 {
        let shape = self.planes[facet].facet();
        let ways = (0..D).map(|axis| {
            let (side, at) =
                (Wall { axis, upper: sense * tangent[axis] > 0.0 }, self.cells[facet][axis]);
            let layer = if side.upper { self.counts[axis] - 1 - at } else { at };
            (layer as f64 + 0.5 + inward(side, shape.centroid)) / tangent[axis].abs()
        });
        ways.fold(0.5 * shape.area + 1.0, f64::min)
    }
}

/// `line` has this rank's pieces of the contact line. An arc that returns to its wall has its
/// apex halfway, and gives the mean of its two halves.
pub(super) fn surface_speed<const D: usize>(view: View<D>, line: &[Piece]) -> Option<f64> {
    let (ranks, own) = (view.tree.ranks(), view.cuts.own());
    let first = ranks.counted(own.len() as u128)[0] as usize;
    let told = |piece: &Piece| {
        ((piece.wall.axis, piece.wall.upper), first + piece.place - own.start, piece.length)
    };
    let mut line = ranks.gather(line.iter().map(told).collect());
    line.sort_by_key(|&(side, facet, _)| (side, facet));
    let &(side, start, _) = line.iter().find(|&&(.., length)| length > 0.4)?;
    let (wall, outline) = (Wall { axis: side.0, upper: side.1 }, Outline::of(view));
    let stations = outline.stations(wall, start);
    let last = &stations[stations.len() - 1];
    let whole = last.arc + outline.way_to_side(last.facet, last.tangent, 1.0);
    let speed = |at: &Station<D>| {
        let place = at.facet.checked_sub(first).and_then(|within| own.clone().nth(within));
        ranks.sum(place.map(|place| dot(surface_velocity(view, place), at.tangent)))
    };
    let speed_at = |arc: f64| {
        let next = stations.partition_point(|station| station.arc < arc);
        let [before, after] =
            [next.saturating_sub(1), next.min(stations.len() - 1)].map(|at| &stations[at]);
        let gap = after.arc - before.arc;
        let share = if gap > 0.0 { (arc - before.arc) / gap } else { 0.0 };
        speed(before) * (1.0 - share) + speed(after) * share
    };
    let is_on_wall = line.iter().any(|&(other, facet, _)| (other, facet) == (side, last.facet));
    Some(if is_on_wall && inward(wall, last.tangent) < 0.0 {
        let margin = 0.5 * (1.0 - ALONG_ARC) * whole;
        0.5 * (speed_at(whole - margin) - speed_at(margin))
    } else {
        -speed_at((1.0 - ALONG_ARC) * whole)
    })
}
