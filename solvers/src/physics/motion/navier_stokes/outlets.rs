//! How a curved interface passes an open side.
//!
//! The side holds the pressure of the state of rest. A body that lies across it is not at that
//! pressure, but beyond it by its Laplace jump:
//!
//! ```text
//! p = (f - f_rest) σ κ        on an open side
//! ```
//!
//! Heights take a side for a mirror, in which a passing interface has a kink. So the curvature of
//! the cut cells beside an open side is continued from those further in.
//!
//! Nothing outside restores a body that an error of that curvature sucks out or pushes back. So its
//! faces carry an added mass per area, m = c σ / (u² + g R) with R = 2/κ. Where tension outweighs
//! inertia and gravity they then keep their velocity, and elsewhere they follow the pressure.

use std::array::from_fn;

use stilla_tree::{Total, Tree};

use crate::base::vector::{Point, padded};
use crate::geometry::fluids::Fluids;
use crate::geometry::heights::REACH;
use crate::geometry::surfaces::Surface;
use crate::geometry::surroundings::Surroundings;

/// The factor c. An error ε of the jump acts for the time 2R/u, and changes the speed by the share
/// 4 ε / c. This keeps that to 2% for the ε of 5% of a body 8 cells across.
const STEADYING: f64 = 10.0;
/// The added mass is at most that of a column this many root cells long, which already holds a face
/// still. It keeps the pressure's problem regular for a body at rest.
const LONGEST_COLUMN: f64 = 100.0;

/// By axis and side.
pub type OpenSides<const D: usize> = [[bool; 2]; D];

/// Whether a cell is among the last `layers` before an open side.
fn is_beside<const D: usize>(
    tree: &Tree<D>,
    is_open: OpenSides<D>,
    cell: usize,
    layers: u32,
) -> bool {
    tree.coordinates(cell).into_iter().enumerate().any(|(axis, at)| {
        let count = tree.extent().roots[axis] << tree.level(cell);
        is_open[axis][0] && at < layers || is_open[axis][1] && at + layers >= count
    })
}

/// The open sides that a surface reaches.
fn reached<const D: usize>(
    Fluids { tree, cuts, .. }: Fluids<D>,
    is_open: OpenSides<D>,
    surface: &Surface,
) -> OpenSides<D> {
    let mut bits = 0u8;
    for &place in surface.own() {
        for (axis, at) in tree.coordinates(cuts.list[place].cell).into_iter().enumerate() {
            let last = (tree.extent().roots[axis] << tree.depth()) - 1;
            bits |= (u8::from(at == 0) | u8::from(at == last) << 1) << (2 * axis);
        }
    }
    let bits = tree.ranks().merge(bits, |one, other| one | other);
    from_fn(|axis| from_fn(|side| is_open[axis][side] && bits >> (2 * axis + side) & 1 == 1))
}

/// The surfaces that reach an open side, but for those of resting layers. These stay at the side,
/// where their ripples would grow with a continued curvature, and so they keep the mirror's.
pub fn passing_out<const D: usize>(
    fluids @ Fluids { tree, cuts, .. }: Fluids<D>,
    is_open: OpenSides<D>,
    surfaces: &[Surface],
    surroundings: &Surroundings<D>,
) -> Vec<Surface> {
    let is_on_side = |place: usize| is_beside(tree, is_open, cuts.list[place].cell, 1);
    if !(is_open.as_flattened().contains(&true) && tree.ranks().any(cuts.own().any(is_on_side))) {
        return Vec::new();
    }
    let is_passing = |surface: &&Surface| {
        let is_layer = surroundings.has_levels() && cuts.gaps(tree, surface).contains(&None);
        !is_layer && reached(fluids, is_open, surface).as_flattened().contains(&true)
    };
    surfaces.iter().filter(is_passing).cloned().collect()
}

/// Each cut cell's curvature, if any `surfaces` are passing out. It is continued over as many cells
/// as a height's column is long. What is left of a surface once it lies wholly there takes its mean
/// curvature, and so drifts out.
pub fn continued_curvatures<const D: usize>(
    fluids @ Fluids { tree, cuts, .. }: Fluids<D>,
    (is_open, surfaces): (OpenSides<D>, &[Surface]),
) -> Option<Vec<f64>> {
    if surfaces.is_empty() {
        return None;
    }
    let mut waiting = Vec::new();
    for surface in surfaces {
        let sides = reached(fluids, is_open, surface);
        let is_mirrored =
            |&&place: &&usize| is_beside(tree, sides, cuts.list[place].cell, REACH as u32);
        waiting.extend(surface.own().iter().filter(is_mirrored));
    }
    let mut known = Vec::from_iter(cuts.list.iter().map(|cut| cut.curvature));
    waiting.iter().for_each(|&place: &usize| known[place] = None);
    loop {
        cuts.border.refresh_items(&mut known, 1);
        let from_neighbours = |&place: &usize| {
            let about = tree.cells_about(cuts.list[place].cell);
            let values = about[..3usize.pow(D as u32)]
                .iter()
                .filter_map(|&cell| known[cuts.place_of(cell)?]);
            let (sum, count) =
                values.fold((0.0, 0.0), |(sum, count), one| (sum + one, count + 1.0));
            (count > 0.0).then(|| (place, sum / count))
        };
        let found = Vec::from_iter(waiting.iter().filter_map(from_neighbours));
        if !tree.ranks().any(!found.is_empty()) {
            break;
        }
        found.into_iter().for_each(|(place, curvature)| known[place] = Some(curvature));
        waiting.retain(|&place| known[place].is_none());
    }
    if tree.ranks().any(!waiting.is_empty()) {
        for surface in surfaces {
            let mut sums = [Total::default(); 2];
            for &place in surface.own() {
                sums[0] += cuts.list[place].curvature.unwrap_or(0.0);
                sums[1] += 1.0;
            }
            let [sum, count] = tree.ranks().totals(sums);
            surface
                .places
                .iter()
                .for_each(|&place| known[place] = known[place].or(Some(sum / count)));
        }
    }
    Some(known.into_iter().map(Option::unwrap_or_default).collect())
}

/// Where a surface meets the open sides. One jump for all of it keeps the errors of curvature from
/// driving a light body's fluid along a side.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rim {
    pub jump: f64,
    /// Per area of the body's faces.
    pub added_mass: f64,
}

/// What a cut cell brings to its rim.
pub struct Passing {
    pub jump: f64,
    pub tension: f64,
    pub curvature: f64,
    pub speed: f64,
}

/// The cut cells on the open sides, of all ranks, each with its surface's rim.
#[derive(Debug, Default)]
pub struct Rims(Vec<(Point, Rim)>);

impl Rims {
    /// `gravity` is its magnitude, and `density` that of the heavier phase.
    pub fn of<const D: usize>(
        Fluids { tree, cuts, .. }: Fluids<D>,
        (is_open, surfaces): (OpenSides<D>, &[Surface]),
        (gravity, density): (f64, f64),
        passing: impl Fn(usize) -> Passing,
    ) -> Self {
        let mut rims = Vec::new();
        for surface in surfaces {
            let (mut sums, mut centres) = ([Total::default(); 5], Vec::new());
            for &place in surface.own() {
                let cut = &cuts.list[place];
                if is_beside(tree, is_open, cut.cell, 1) {
                    let area = cut.plane.facet().area * tree.volume(cut.cell);
                    let Passing { jump, tension, curvature, speed } = passing(place);
                    let terms = [1.0, jump, tension, curvature.abs(), speed];
                    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += area * term);
                    centres.push(padded(tree.centre(cut.cell)));
                }
            }
            let [area, sums @ ..] = tree.ranks().totals(sums);
            if area > 0.0 {
                let [jump, tension, curvature, speed] = sums.map(|sum| sum / area);
                let driving = (speed * speed * curvature + 2.0 * gravity).max(f64::MIN_POSITIVE);
                let added_mass = (STEADYING * tension * curvature / driving)
                    .min(LONGEST_COLUMN * tree.extent().root_size * density);
                let centres = tree.ranks().gather(centres);
                rims.extend(centres.into_iter().map(|at| (at, Rim { jump, added_mass })));
            }
        }
        Self(rims)
    }

    /// The nearest, which bounds the body that a point lies in.
    pub fn about(&self, point: Point) -> Rim {
        let distance =
            |at: &Point| (0..3).map(|axis| (at[axis] - point[axis]).powi(2)).sum::<f64>();
        let nearest = self.0.iter().min_by(|a, b| distance(&a.0).total_cmp(&distance(&b.0)));
        nearest.map_or_else(Rim::default, |&(_, rim)| rim)
    }
}
