//! The meridian of a drop under gravity, from the Young-Laplace equation.
//!
//! With s the arc length from the apex, r the distance from the axis, z the depth from the apex
//! towards the wall, and φ the surface's slope,
//!
//! ```text
//! dr/ds = cos φ,    dz/ds = sin φ,    dφ/ds + sin φ / r = K + w z
//! ```
//!
//! K is the curvature at the apex, and w = Δρ g/σ is negative for a drop that hangs. A planar drop
//! has no term sin φ / r.

use std::array::from_fn;
use std::f64::consts::PI;

use crate::base::vector::dot;

/// Runge-Kutta steps from the apex to the wall. A fixed count keeps the shape smooth in K and in its
/// length, as Newton's method needs.
const STEPS: usize = 128;
/// Newton steps from the nearest node to the nearest point. Each squares an error that starts under
/// a hundredth of the length.
const PROJECTIONS: usize = 3;

#[derive(Clone, Copy, Debug)]
pub struct YoungLaplace {
    pub is_planar: bool,
    /// K.
    pub apex_curvature: f64,
    /// w.
    pub weight: f64,
    /// Of the arc from the apex to the wall.
    pub length: f64,
}

/// A point of the meridian, with the volume between it and the apex.
#[derive(Clone, Copy, Debug)]
pub struct Station {
    pub radius: f64,
    pub slope: f64,
    pub volume: f64,
}

impl YoungLaplace {
    /// The derivatives of r, z, φ and the volume.
    fn rates(&self, [radius, depth, slope, _]: [f64; 4]) -> [f64; 4] {
        let ((sine, cosine), curvature) =
            (slope.sin_cos(), self.apex_curvature + self.weight * depth);
        if self.is_planar {
            return [cosine, sine, curvature, 2.0 * radius * sine];
        }
        let hoop = if radius == 0.0 { 0.5 * curvature } else { sine / radius };
        [cosine, sine, curvature - hoop, PI * radius * radius * sine]
    }

    fn states(&self) -> impl Iterator<Item = [f64; 4]> {
        let step = self.length / STEPS as f64;
        let next = move |state: &[f64; 4]| {
            let ahead =
                |rates: [f64; 4], by: f64| self.rates(from_fn(|i| state[i] + by * rates[i]));
            let first = self.rates(*state);
            let second = ahead(first, 0.5 * step);
            let third = ahead(second, 0.5 * step);
            let fourth = ahead(third, step);
            let mean = |i: usize| (first[i] + 2.0 * (second[i] + third[i]) + fourth[i]) / 6.0;
            Some(from_fn(|i| state[i] + step * mean(i)))
        };
        std::iter::successors(Some([0.0; 4]), next).take(STEPS + 1)
    }

    /// On the wall.
    pub fn end(&self) -> Station {
        let [radius, _, slope, volume] = self.states().last().unwrap_or_default();
        Station { radius, slope, volume }
    }

    pub fn meridian(&self) -> Meridian {
        let node = |state: [f64; 4]| {
            let [cosine, sine, bend, _] = self.rates(state);
            Node { place: [state[0], state[1]], tangent: [cosine, sine], bend }
        };
        Meridian { nodes: self.states().map(node).collect(), step: self.length / STEPS as f64 }
    }
}

/// Places and directions are (r, z).
#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub place: [f64; 2],
    pub tangent: [f64; 2],
    /// dφ/ds.
    pub bend: f64,
}

impl Node {
    /// Out of the drop.
    pub fn normal(&self) -> [f64; 2] {
        [self.tangent[1], -self.tangent[0]]
    }
}

#[derive(Clone, Debug)]
pub struct Meridian {
    nodes: Vec<Node>,
    step: f64,
}

impl Meridian {
    pub fn height(&self) -> f64 {
        self.nodes[STEPS].place[1]
    }

    pub fn width(&self) -> f64 {
        self.nodes.iter().map(|node| node.place[0]).fold(0.0, f64::max)
    }

    /// Hermite's cubic between two nodes, at an arc length counted in steps.
    fn at(&self, arc: f64) -> Node {
        let index = (arc as usize).min(STEPS - 1);
        let (t, from, to) = (arc - index as f64, self.nodes[index], self.nodes[index + 1]);
        let [along_r, along_z] = [0, 1].map(|axis| {
            let (start, end) = (from.tangent[axis], to.tangent[axis]);
            let chord = (to.place[axis] - from.place[axis]) / self.step;
            let (square, cube) = (3.0 * chord - 2.0 * start - end, start + end - 2.0 * chord);
            let place = from.place[axis] + self.step * t * (start + t * (square + t * cube));
            (place, start + t * (2.0 * square + 3.0 * t * cube))
        });
        let speed = (along_r.1 * along_r.1 + along_z.1 * along_z.1).sqrt();
        Node {
            place: [along_r.0, along_z.0],
            tangent: [along_r.1 / speed, along_z.1 / speed],
            bend: from.bend + t * (to.bend - from.bend),
        }
    }

    /// Its point nearest to a place.
    pub fn nearest(&self, place: [f64; 2]) -> Node {
        let way = |node: &Node| [place[0] - node.place[0], place[1] - node.place[1]];
        let squares = self.nodes.iter().map(|node| dot(way(node), way(node))).enumerate();
        let start = squares.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index) as f64;
        let mut arc = start;
        for _ in 0..PROJECTIONS {
            let node = self.at(arc);
            // Near a centre of curvature all points are about as near, and Newton's step is unbounded.
            let spread = (1.0 + node.bend * dot(way(&node), node.normal())).max(0.25);
            arc += dot(way(&node), node.tangent) / (spread * self.step);
            arc = arc.clamp((start - 1.0).max(0.0), (start + 1.0).min(STEPS as f64));
        }
        self.at(arc)
    }
}
