//! The bodies that the mesh resolves, which are those that a run counts and reports.
//!
//! Two leaves are of one body if the phase in either reaches the face between them. So two bodies
//! stay apart until their film is about a cell thick. A speck of under one cell's volume has no
//! shape or motion of its own, and counts with the nearest body.

use std::array::from_fn;
use std::f64::consts::TAU;

use stilla_tree::Tree;

use super::bodies::{Bodies, totals_by};
use super::fluids::Fluids;
use crate::base::phase::Phase;
use crate::base::vector::padded;

/// The mean of a body's unit vectors on a periodic axis's circle is shorter than this only if it
/// covers most of the period, as a layer along that axis does. It then has no middle.
const SPREAD: f64 = 0.25;

/// Where a body is in the box, and how large.
#[derive(Clone, Copy, Debug)]
pub struct Site<const D: usize> {
    /// Its volume in finest cells, taken as planar in axisymmetry.
    pub cells: f64,
    pub cut_cells: f64,
    /// Whether it touches each side of the box, by axis and then lower or upper.
    pub touches: [[bool; 2]; D],
    middle: [f64; D],
    /// Along the periodic axes on which it has a middle.
    periods: [Option<f64>; D],
}

impl<const D: usize> Site<D> {
    /// The image of a point, in the periodic sides, that is nearest to the body.
    #[inline]
    pub fn image_of(&self, point: [f64; D]) -> [f64; D] {
        from_fn(|axis| {
            let turns = |period: f64| period * ((point[axis] - self.middle[axis]) / period).round();
            point[axis] - self.periods[axis].map_or(0.0, turns)
        })
    }
}

/// The index of the site whose middle is nearest to a point.
pub fn nearest<const D: usize>(sites: &[Site<D>], point: [f64; D]) -> Option<usize> {
    let distance = |site: &Site<D>| -> f64 {
        site.image_of(point).iter().zip(site.middle).map(|(at, middle)| (at - middle).powi(2)).sum()
    };
    let distances = sites.iter().map(distance).enumerate();
    distances.min_by(|one, other| one.1.total_cmp(&other.1)).map(|(index, _)| index)
}

/// Whether the phase in a leaf that holds some reaches one of its faces.
#[inline]
fn wets<const D: usize>(
    fluids: Fluids<D>,
    phase: Phase,
    (cell, axis, upper): (usize, usize, bool),
) -> bool {
    fluids.cuts.place_of(cell).is_none_or(|place| {
        let plane = &fluids.cuts.list[place].plane;
        let height = if upper { 0.5 } else { -0.5 } * plane.normal[axis] - plane.offset;
        let across = (0..D).filter(|&other| other != axis).map(|other| plane.normal[other].abs());
        phase.outward() * height < 0.5 * across.sum::<f64>()
    })
}

/// The bodies of a phase, and the site of each.
pub fn resolved<const D: usize>(fluids: Fluids<D>, phase: Phase) -> (Bodies, Vec<Site<D>>) {
    let mut bodies = Bodies::joined_by(fluids, phase, |cell, beside, axis, upper| {
        wets(fluids, phase, (cell, axis, upper)) || wets(fluids, phase, (beside, axis, !upper))
    });
    let all = sites_of(fluids, phase, &bodies);
    // The last of a body that vanishes is still reported.
    let least = all.iter().map(|site| site.cells).fold(f64::MIN_POSITIVE, f64::max).min(1.0);
    let sites = Vec::from_iter(all.iter().copied().filter(|site| site.cells >= least));
    if sites.len() < all.len() {
        let mut kept = 0..;
        let host = |site: &Site<D>| match site.cells >= least {
            true => kept.next(),
            false => nearest(&sites, site.middle),
        };
        bodies.regroup(&Vec::from_iter(all.iter().map(host)), sites.len());
    }
    (bodies, sites)
}

fn period<const D: usize>(tree: &Tree<D>, axis: usize) -> Option<f64> {
    let extent = tree.extent();
    extent.periodic[axis].then(|| extent.root_size * f64::from(extent.roots[axis]))
}

fn sites_of<const D: usize>(fluids: Fluids<D>, phase: Phase, bodies: &Bodies) -> Vec<Site<D>> {
    let Fluids { tree, fraction, cuts } = fluids;
    let (extent, periods) = (tree.extent(), from_fn::<_, D, _>(|axis| period(tree, axis)));
    let mut contacts = Vec::new();
    let sums = bodies.members(tree).map(|(cell, body)| {
        let (level, coordinates) = (tree.level(cell), tree.coordinates(cell));
        for axis in (0..D).filter(|&axis| periods[axis].is_none()) {
            for (end, at) in [0, (extent.roots[axis] << level) - 1].into_iter().enumerate() {
                if coordinates[axis] == at && wets(fluids, phase, (cell, axis, end == 1)) {
                    contacts.push(((body, axis, end), []));
                }
            }
        }
        let span = (1u64 << (tree.sharing().finest_level.saturating_sub(level))) as f64;
        let (cells, centre) =
            (phase.share(fraction[cell]) * span.powi(D as i32), tree.centre(cell));
        // A place on a periodic axis is a unit vector, and on any other a number.
        let place = |axis: usize| match periods[axis] {
            Some(period) => ((centre[axis] - extent.origin[axis]) * (TAU / period)).sin_cos(),
            None => (centre[axis], 0.0),
        };
        let [x, y, z] = padded(from_fn::<_, D, _>(place)).map(|(a, b)| [cells * a, cells * b]);
        let is_cut = f64::from(cuts.place_of(cell).is_some());
        (body, [cells, is_cut, x[0], x[1], y[0], y[1], z[0], z[1]])
    });
    let site = |[cells, cut_cells, places @ ..]: [f64; 8]| {
        let mean =
            |axis: usize| [0, 1].map(|at| places[2 * axis + at] / cells.max(f64::MIN_POSITIVE));
        let middle = from_fn(|axis| {
            let [first, second] = mean(axis);
            let turn = (first.atan2(second) / TAU).rem_euclid(1.0);
            periods[axis].map_or(first, |period| extent.origin[axis] + turn * period)
        });
        let has_middle = |axis: usize| mean(axis)[0].hypot(mean(axis)[1]) >= SPREAD;
        let periods = from_fn(|axis| periods[axis].filter(|_| has_middle(axis)));
        Site { cells, cut_cells, touches: [[false; 2]; D], middle, periods }
    };
    let mut sites = Vec::from_iter(totals_by(tree, sums).into_values().map(site));
    for (body, axis, end) in totals_by(tree, contacts.into_iter()).into_keys() {
        sites[body].touches[axis][end] = true;
    }
    sites
}
