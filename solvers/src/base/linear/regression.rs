//! The linear function that best fits weighted points, by least squares.

use std::array::from_fn;

/// Added to the points' spread along every axis, so that the slope is zero in a direction in which
/// they have none. Points are in cells, and a whole neighbour weighs about one.
const LEAST_SPREAD: f64 = 1e-4;

/// N functions of a point.
#[derive(Clone, Copy, Debug)]
pub struct Linear<const D: usize, const N: usize> {
    pub at_origin: [f64; N],
    pub gradients: [[f64; D]; N],
}

/// The sums of the normal equations.
#[derive(Clone, Copy, Debug)]
pub struct Regression<const D: usize, const N: usize> {
    weight: f64,
    point: [f64; D],
    squares: [[f64; D]; D],
    values: [f64; N],
    moments: [[f64; D]; N],
}

impl<const D: usize, const N: usize> Default for Regression<D, N> {
    fn default() -> Self {
        let zero = [0.0; D];
        Self { weight: 0.0, point: zero, squares: [zero; D], values: [0.0; N], moments: [zero; N] }
    }
}

impl<const D: usize, const N: usize> Regression<D, N> {
    #[inline(always)]
    pub fn add(&mut self, point: [f64; D], values: [f64; N], weight: f64) {
        self.weight += weight;
        (0..N).for_each(|part| self.values[part] += weight * values[part]);
        for axis in 0..D {
            let arm = weight * point[axis];
            self.point[axis] += arm;
            (0..D).for_each(|other| self.squares[axis][other] += arm * point[other]);
            (0..N).for_each(|part| self.moments[part][axis] += arm * values[part]);
        }
    }

    /// None without points.
    pub fn solve(&self) -> Option<Linear<D, N>> {
        let per_weight = (self.weight > 0.0).then(|| self.weight.recip())?;
        let mean = self.point.map(|sum| sum * per_weight);
        let mut spread: [[f64; D]; D] = from_fn(|axis| {
            from_fn(|other| self.squares[axis][other] - mean[axis] * self.point[other])
        });
        (0..D).for_each(|axis| spread[axis][axis] += LEAST_SPREAD);
        let mut gradients: [[f64; D]; N] = from_fn(|part| {
            from_fn(|axis| self.moments[part][axis] - mean[axis] * self.values[part])
        });
        for pivot in 0..D {
            let inverse = spread[pivot][pivot].recip();
            let unit = spread[pivot].map(|entry| entry * inverse);
            gradients.iter_mut().for_each(|gradient| gradient[pivot] *= inverse);
            spread[pivot] = unit;
            for axis in (0..D).filter(|&axis| axis != pivot) {
                let factor = spread[axis][pivot];
                (0..D).for_each(|other| spread[axis][other] -= factor * unit[other]);
                gradients.iter_mut().for_each(|slopes| slopes[axis] -= factor * slopes[pivot]);
            }
        }
        let rise = |part: usize| (0..D).map(|axis| gradients[part][axis] * mean[axis]).sum::<f64>();
        let at_origin = from_fn(|part| self.values[part] * per_weight - rise(part));
        Some(Linear { at_origin, gradients })
    }
}
