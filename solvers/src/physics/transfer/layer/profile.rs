//! The profile across a layer, and the film that it makes.
//!
//! At a distance y from the facet, with η = y/δ, the layer has this share of its rise left:
//!
//! ```text
//! φ = (exp(-2 a η) erfc(η - a) + exp(2 a η) erfc(η + a)) / 2     a reaction, a = δ sqrt(r / 4 D)
//!     × erfc(η - b) / (erfc(η) erfc(-b))                         blowing at a speed v, b = v δ / 2 D
//!     / (1 + κ y / 2)                                            curvature
//! ```
//!
//! Each factor is exact by itself: the first is Danckwerts' for a first-order reaction of rate r,
//! the second holds for a self-similar layer, and the third for a sphere at rest.

use std::f64::consts::FRAC_2_SQRT_PI;

use libm::{erf, erfc};

use crate::operators::diffusion::{Stencil, SubgridFilm};

/// In cells: the layer alone gives the flux up to the first thickness, and the mesh alone from the
/// second. The parabola through two probes is good to a few per cent there. Before it, the outer
/// probe still lies outside most of the layer.
pub const HAND_OVER: [f64; 2] = [1.5, 3.0];

/// In cells. A layer stops growing here, so that a flow which sets in later can thin it again.
pub(super) const DEEPEST: f64 = 2.0 * HAND_OVER[1];
/// The parabola overstates an erfc profile's gradient by about (cell/δ)². Its correction fades over
/// these depths, so that a layer whose age is no longer known is left to the mesh.
const CORRECTED: [f64; 2] = [4.0, DEEPEST];

/// Over this range of -b, k comes within 20 to 5% of the suction's speed. What piles up on the surface
/// then no longer follows from the outer probe, so the species are left to the mesh.
const PILED_UP: [f64; 2] = [1.5, 3.0];

/// Beyond this, erfc is under 1e-16.
const TAIL: f64 = 6.0;
/// Beyond this, three terms of the asymptotic series give exp(x²) erfc(x) within 1e-7.
const ASYMPTOTIC: f64 = 20.0;
/// The most that curvature takes from a gradient, or from the denominator of φ. A layer that
/// reaches so deep into a body is no boundary layer.
const MOST_BY_CURVATURE: f64 = 0.5;
/// Newton's method converges from above, and is within 1e-3 by then up to a transfer number of 1000.
const BLOWING_ITERATIONS: usize = 6;

/// exp(x²) erfc(x).
fn erfcx(x: f64) -> f64 {
    if x < ASYMPTOTIC {
        return (x * x).exp() * erfc(x);
    }
    let small = 0.5 / (x * x);
    0.5 * FRAC_2_SQRT_PI / x * (1.0 - small + 3.0 * small * small)
}

/// Falls smoothly from one to zero over a range.
fn fading(value: f64, [from, to]: [f64; 2]) -> f64 {
    let way = ((to - value) / (to - from)).clamp(0.0, 1.0);
    way * way * (3.0 - 2.0 * way)
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Profile {
    /// δ, by diffusion and the flow along the surface alone.
    pub depth: f64,
    pub diffusivity: f64,
    /// Positive for the phase outside a round body.
    pub curvature: f64,
    pub reaction_rate: f64,
    /// b: negative under suction.
    pub blowing: f64,
}

impl Profile {
    fn reaction_number(&self) -> f64 {
        0.5 * self.depth * (self.reaction_rate / self.diffusivity).sqrt()
    }

    /// The factor by which the reaction steepens the layer.
    pub fn enhancement(&self) -> f64 {
        let a = self.reaction_number();
        if a == 0.0 { 1.0 } else { 2.0 / FRAC_2_SQRT_PI * a * erf(a) + (-a * a).exp() }
    }

    /// That of the plain erfc profile with the same gradient at the facet.
    pub fn thickness(&self) -> f64 {
        let swelling = if self.blowing == 0.0 { 1.0 } else { erfcx(-self.blowing) };
        self.depth * swelling / self.enhancement()
    }

    /// The flux over the rise, were the surface flat.
    pub fn transfer_coefficient(&self) -> f64 {
        FRAC_2_SQRT_PI * self.diffusivity / self.thickness()
    }

    /// The most that the gradient at the facet can be, over the rise.
    pub fn steepest(&self) -> f64 {
        FRAC_2_SQRT_PI / self.thickness() + 0.5 * self.curvature.max(0.0)
    }

    /// Takes the blowing from the phase's `speed` away from the facet.
    ///
    /// Blowing lowers the flux that causes it, so a speed that lags would make it oscillate. The
    /// transfer number B = v / k does not, and fixes b by  sqrt(π) b exp(b²) erfc(-b) = B.  The
    /// `last` thickness is the one that gave this speed.
    pub fn blow(&mut self, speed: f64, last: f64) {
        let per_length = 0.5 * speed / self.diffusivity;
        if speed <= 0.0 {
            self.blowing = per_length * self.depth / self.enhancement();
            return;
        }
        let goal = per_length * last;
        self.blowing = goal.min(goal.ln_1p().sqrt());
        for _ in 0..BLOWING_ITERATIONS {
            let (b, swelling) = (self.blowing, erfcx(-self.blowing));
            let slope = swelling * (1.0 + 2.0 * b * b) + FRAC_2_SQRT_PI * b;
            self.blowing -= (b * swelling - goal) / slope;
        }
    }

    /// φ on a flat surface.
    fn left_at(&self, distance: f64) -> f64 {
        let (eta, a, b) = (distance / self.depth, self.reaction_number(), self.blowing);
        if eta - b.max(0.0) > TAIL {
            return 0.0;
        }
        let reacting = if a == 0.0 {
            erfc(eta)
        } else {
            let far = (-eta * eta - a * a).exp() * erfcx(eta + a);
            0.5 * ((-2.0 * a * eta).exp() * erfc(eta - a) + far)
        };
        if b == 0.0 {
            return reacting;
        }
        reacting * (2.0 * b * eta).exp() * erfcx(eta - b) / (erfcx(eta) * erfcx(-b))
    }

    /// The layer's part in the flux, among cells of this `size`.
    pub fn share(&self, size: f64) -> f64 {
        if self.depth > 0.0 { fading(self.thickness() / size, HAND_OVER) } else { 0.0 }
    }

    /// What suction leaves to the layer of a species.
    pub fn unless_piled_up(&self) -> f64 {
        fading(-self.blowing, PILED_UP)
    }

    /// With `part` of the layer's own share. The depth must be above zero.
    pub fn film<const D: usize>(&self, stencil: &Stencil<D>, part: f64) -> SubgridFilm {
        let (size, coefficient) = (stencil.size, stencil.gradient_coefficient);
        let (share, thickness) = (part * self.share(size), self.thickness());
        let trust = part * fading(self.depth.max(thickness) / size, CORRECTED);
        if share + trust == 0.0 {
            return SubgridFilm::default();
        }
        let (flat, outer) = (FRAC_2_SQRT_PI / thickness, f64::from(stencil.outer_depth) * size);
        let bend = (0.5 * self.curvature).max(-MOST_BY_CURVATURE * flat.min(outer.recip()));
        let fallen = |distance: f64| {
            // No profile falls more slowly than an exponential of half its slope.
            let least = -(-MOST_BY_CURVATURE * flat * distance).exp_m1();
            (1.0 - self.left_at(distance) / (1.0 + bend * distance)).max(least)
        };
        let (gradient, at_outer, mut correction) = (flat + bend, fallen(outer), 0.0);
        if share < 1.0 && stencil.has_outer_probe() {
            let near = (coefficient - outer.recip()).recip();
            let weight = outer * outer / (outer * outer - near * near);
            let parabola = coefficient * (weight * fallen(near) + (1.0 - weight) * at_outer);
            correction = trust * (gradient / parabola - 1.0);
        }
        SubgridFilm {
            share,
            gradient_coefficient: gradient / at_outer,
            correction,
            ..SubgridFilm::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PLAIN: Profile =
        Profile { depth: 1.0, diffusivity: 1.0, curvature: 0.0, reaction_rate: 0.0, blowing: 0.0 };

    #[test]
    fn the_thickness_is_that_of_the_profiles_own_gradient() {
        for (reaction_rate, blowing) in
            [(0.0, 0.0), (3.0, 0.0), (1e4, 0.0), (0.0, 1.5), (0.0, -30.0)]
        {
            let profile = Profile { reaction_rate, blowing, ..PLAIN };
            let gradient = (1.0 - profile.left_at(1e-7)) / 1e-7;
            assert!((gradient * profile.thickness() / FRAC_2_SQRT_PI - 1.0).abs() < 1e-4);
        }
    }

    #[test]
    fn blowing_keeps_the_transfer_number_that_it_was_given() {
        for number in [1e-3, 1.0, 30.0, 1000.0] {
            let mut profile = PLAIN;
            profile.blow(number * PLAIN.transfer_coefficient(), PLAIN.thickness());
            let speed = 2.0 * profile.blowing;
            assert!((speed / profile.transfer_coefficient() / number - 1.0).abs() < 1e-3);
        }
    }
}
