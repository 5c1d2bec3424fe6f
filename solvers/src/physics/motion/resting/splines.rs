//! Velocities that are free of divergence, as curls of cubic splines on a uniform lattice.
//!
//! For each axis a across the upright one m, a potential p gives u_a = ∂p/∂x_m and
//! u_m = -∂p/∂x_a, less p/r about an axis of revolution. A wall or a mirror lies on a knot, and the
//! splines beyond it are folded back so that its condition holds exactly.

use super::cap::Cap;
use crate::base::vector::dot;

/// A spline's value and its first two derivatives.
type Jet = [f64; 3];

/// The splines along one axis. Spline j is centred j knots from `origin`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Knots {
    origin: f64,
    /// Knots per length, negative if they are counted downwards.
    per_length: f64,
    pub first: i64,
    pub count: usize,
    /// Whether the origin is on a side of the box, and whether that is a wall.
    side: Option<bool>,
}

impl Knots {
    /// The knot below a place, and how far beyond it that is.
    #[inline(always)]
    pub fn interval(&self, at: f64) -> (i64, f64) {
        let knots = (at - self.origin) * self.per_length;
        // Without SSE4, `floor` is a call.
        let below = (knots as i64 - i64::from(knots < knots as i64 as f64))
            .clamp(self.first + i64::from(self.side.is_none()), self.first + self.count as i64 - 3);
        (below, knots - below as f64)
    }

    /// The first spline that reaches a place, and the jets of four. `is_odd` is for a mirror.
    #[inline(always)]
    fn jets(&self, at: f64, is_odd: bool) -> (i64, [Jet; 4]) {
        let ((below, t), scale) = (self.interval(at), self.per_length);
        let outer =
            |t: f64, sign: f64| [t * t * t / 6.0, sign * scale * 0.5 * t * t, scale * scale * t];
        let inner = |t: f64, sign: f64| {
            [
                (0.5 * t - 1.0) * t * t + 2.0 / 3.0,
                sign * scale * (1.5 * t - 2.0) * t,
                scale * scale * (3.0 * t - 2.0),
            ]
        };
        let mut jets = [outer(1.0 - t, -1.0), inner(t, 1.0), inner(1.0 - t, -1.0), outer(t, 1.0)];
        if let Some(is_wall) = self.side.filter(|_| below < 2) {
            let beyond = if below == 0 { jets[0] } else { [0.0; 3] };
            let (on, next) = (1 - below as usize, 2 - below as usize);
            let (of_beyond, of_on) = if is_wall {
                (1.0, -0.5)
            } else if is_odd {
                (-1.0, 0.0)
            } else {
                (1.0, 0.0)
            };
            jets[next] = std::array::from_fn(|order| {
                jets[next][order] + of_beyond * beyond[order] + of_on * jets[on][order]
            });
            if is_wall || is_odd {
                jets[on] = [0.0; 3];
            }
        }
        (below - 1, jets)
    }
}

/// One spline's velocity at a point.
#[derive(Clone, Copy, Debug)]
pub struct Mode<const D: usize> {
    pub index: usize,
    pub velocity: [f64; D],
    /// By component, then direction.
    pub gradient: [[f64; D]; D],
}

#[derive(Clone, Debug, PartialEq)]
pub struct Splines<const D: usize> {
    pub knots: [Knots; D],
    upright: usize,
    is_revolved: bool,
    /// The axis with most splines varies slowest, which keeps the band of their matrix narrow.
    strides: [usize; D],
}

impl<const D: usize> Splines<D> {
    /// Those that reach into a cap, with knots `spacing` apart from the box's `origin`.
    pub fn about(cap: &Cap, origin: [f64; D], spacing: f64, is_revolved: bool) -> Self {
        let knots: [Knots; D] = std::array::from_fn(|axis| {
            let side = cap.sides[axis];
            let origin = side.map_or(origin[axis], |side| side.position);
            let per_length = side.map_or(1.0, |side| side.inward) / spacing;
            let [a, b] = cap.bounds(axis).map(|at| ((at - origin) * per_length).floor() as i64);
            let first = if side.is_some() { 0 } else { a - 1 };
            Knots {
                origin,
                per_length,
                first,
                count: (a.max(b) + 3 - first) as usize,
                side: side.map(|side| side.is_wall),
            }
        });
        let stride = |axis: usize| {
            let is_faster =
                |&other: &usize| (knots[other].count, other) < (knots[axis].count, axis);
            (D - 1) * (0..D).filter(is_faster).map(|other| knots[other].count).product::<usize>()
        };
        Self { knots, upright: cap.upright, is_revolved, strides: std::array::from_fn(stride) }
    }

    pub fn count(&self) -> usize {
        (D - 1) * self.knots.iter().map(|knots| knots.count).product::<usize>()
    }

    /// The most that the indices of two splines that overlap differ by.
    pub fn reach(&self) -> usize {
        3 * self.strides.iter().sum::<usize>() + D - 2
    }

    /// Coefficients of `earlier` splines on the same lattice, for these.
    pub fn adopt(&self, earlier: &Self, coefficients: &[f64]) -> Vec<f64> {
        let find = |index: usize| {
            let mut found = index % (D - 1);
            for (axis, (own, other)) in self.knots.iter().zip(&earlier.knots).enumerate() {
                let at = (index / self.strides[axis] % own.count) as i64 + own.first - other.first;
                found += earlier.strides[axis]
                    * usize::try_from(at).ok().filter(|&at| at < other.count)?;
            }
            coefficients.get(found).copied()
        };
        (0..self.count()).map(|index| find(index).unwrap_or(0.0)).collect()
    }

    /// Visits every spline that reaches a point.
    #[inline(always)]
    pub fn for_each_mode(&self, point: [f64; D], mut visit: impl FnMut(Mode<D>)) {
        let upright = self.upright;
        for (family, across) in (0..D).filter(|&axis| axis != upright).enumerate() {
            let along: [_; D] = std::array::from_fn(|axis| {
                self.knots[axis].jets(point[axis], axis == upright || axis == across)
            });
            for corner in 0..1 << (2 * D) {
                let step = |axis: usize| corner >> (2 * axis) & 3;
                let place =
                    |axis: usize| along[axis].0 + step(axis) as i64 - self.knots[axis].first;
                if (0..D).any(|axis| place(axis) < 0) {
                    continue;
                }
                let jets: [Jet; D] = std::array::from_fn(|axis| along[axis].1[step(axis)]);
                // `D` stands for no axis.
                let derivative = |first: usize, second: usize| {
                    (0..D)
                        .map(|axis| {
                            jets[axis][usize::from(axis == first) + usize::from(axis == second)]
                        })
                        .product::<f64>()
                };
                let index = family
                    + (0..D).map(|axis| place(axis) as usize * self.strides[axis]).sum::<usize>();
                let mut mode = Mode { index, velocity: [0.0; D], gradient: [[0.0; D]; D] };
                mode.velocity[across] = derivative(upright, D);
                mode.velocity[upright] = -derivative(across, D);
                mode.gradient[across] = std::array::from_fn(|axis| derivative(upright, axis));
                mode.gradient[upright] = std::array::from_fn(|axis| -derivative(across, axis));
                if D == 2 && self.is_revolved {
                    let (per_radius, value) = (point[1].recip(), derivative(D, D));
                    mode.velocity[0] -= value * per_radius;
                    mode.gradient[0][0] -= derivative(0, D) * per_radius;
                    mode.gradient[0][1] -= (derivative(1, D) - value * per_radius) * per_radius;
                }
                visit(mode);
            }
        }
    }

    /// The sum of the modes' velocities, without their gradients, which cost far more.
    pub fn velocity(&self, coefficients: &[f64], point: [f64; D]) -> [f64; D] {
        self.velocities([coefficients], point)[0]
    }

    /// As [`Self::velocity`], for several flows.
    pub fn velocities<const N: usize>(&self, flows: [&[f64]; N], point: [f64; D]) -> [[f64; D]; N] {
        let (upright, mut velocities) = (self.upright, [[0.0; D]; N]);
        for (family, across) in (0..D).filter(|&axis| axis != upright).enumerate() {
            // By axis and step: the stride to a spline, its value and its slope.
            let (mut strides, mut values, mut slopes) = ([[0; 4]; D], [[0.0; 4]; D], [[0.0; 4]; D]);
            for (axis, knots) in self.knots.iter().enumerate() {
                let (first, jets) = knots.jets(point[axis], axis == upright || axis == across);
                for (step, jet) in jets.into_iter().enumerate() {
                    if let Ok(place) = usize::try_from(first + step as i64 - knots.first) {
                        strides[axis][step] = place * self.strides[axis];
                        (values[axis][step], slopes[axis][step]) = (jet[0], jet[1]);
                    }
                }
            }
            for (coefficients, velocity) in flows.iter().zip(&mut velocities) {
                let (mut potential, mut gradient) = (0.0, [0.0; D]);
                // The splines are summed along the first axis, line by line.
                for line in 0..1 << (2 * (D - 1)) {
                    let step = |axis: usize| line >> (2 * (axis - 1)) & 3;
                    let start =
                        family + (1..D).map(|axis| strides[axis][step(axis)]).sum::<usize>();
                    let own = strides[0].map(|stride| coefficients[start + stride]);
                    let (value, slope) = (dot(own, values[0]), dot(own, slopes[0]));
                    let others = |by: usize| {
                        let factor = |axis: usize| if axis == by { &slopes } else { &values }[axis][step(axis)];
                        (1..D).map(factor).product::<f64>()
                    };
                    potential += value * others(0);
                    (0..D).for_each(|by| {
                        gradient[by] += others(by) * if by == 0 { slope } else { value }
                    });
                }
                velocity[across] += gradient[upright];
                velocity[upright] -= gradient[across];
                if D == 2 && self.is_revolved {
                    velocity[0] -= potential / point[1];
                }
            }
        }
        velocities
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// On a wall along the first axis, at a mirror along the second, and free along any third.
    fn assert_velocity_is_the_sum_of_modes<const D: usize>(is_revolved: bool) {
        let knots = std::array::from_fn(|axis| {
            let side = [Some(true), Some(false), None][axis];
            let first = if side.is_some() { 0 } else { -1 };
            Knots { origin: 0.0, per_length: 4.0, first, count: 7, side }
        });
        let strides = std::array::from_fn(|axis| (D - 1) * 7usize.pow(axis as u32));
        let splines = Splines::<D> { knots, upright: 0, is_revolved, strides };
        let mut random = fastrand::Rng::with_seed(3);
        let coefficients = Vec::from_iter((0..splines.count()).map(|_| random.f64() - 0.5));
        for _ in 0..200 {
            let point = std::array::from_fn(|_| 0.01 + 0.98 * random.f64());
            let mut left = splines.velocity(&coefficients, point);
            assert!(left.iter().all(|&part| part != 0.0));
            splines.for_each_mode(point, |Mode { index, velocity, .. }| {
                (0..D).for_each(|axis| left[axis] -= coefficients[index] * velocity[axis]);
            });
            assert!(left.iter().all(|part| part.abs() < 1e-12), "{left:?} at {point:?}");
        }
    }

    #[test]
    fn the_velocity_is_the_sum_of_the_modes() {
        assert_velocity_is_the_sum_of_modes::<2>(false);
        assert_velocity_is_the_sum_of_modes::<2>(true);
        assert_velocity_is_the_sum_of_modes::<3>(false);
    }
}
