//! How one layer grows over a step, following the surface:
//!
//! ```text
//! dδ²/dt = 4 D - 2 s δ²        s = ∇_s·u + β δ ∇_s·γ + κ V
//! ```
//!
//! The strain s is held over the step, and the equation integrated exactly. Its last term is the
//! growth of a surface that mass transfer moves at the speed V.

use std::array::from_fn;

use super::profile::{DEEPEST, HAND_OVER, Profile};
use super::surface_flow::SurfaceFlow;
use crate::base::phase::Phase;
use crate::base::vector::dot;

/// β: a layer is carried by the flow at this share of its depth. It makes the steady flux on a
/// sheared wall Lévêque's, and is (sqrt(π) / (2 Γ(4/3)))³ / 3.
const LEVEQUE: f64 = 0.326;

/// In cells: the depth of a layer that has just started, whose reciprocal must be finite.
pub(super) const SHALLOWEST: f64 = 1e-9;
/// The most that a step stretches a surface, as a logarithm. The Courant limit allows less, so
/// more is the noise of a fragment.
const MOST_STRETCH: f64 = 1.0;

/// What acts on the layers of one facet over one step.
pub(super) struct Growth<const D: usize> {
    pub flow: SurfaceFlow<D>,
    /// Positive for a drop.
    pub curvature: f64,
    /// By mass transfer, out of the liquid.
    pub speed: f64,
    pub dt: f64,
    pub size: f64,
}

/// One layer over one step.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Course {
    /// At the step's end.
    pub profile: Profile,
    pub first_depth: f64,
    /// ∇_s·u.
    pub stretching: f64,
    /// The rate at which the surface's age δ²/4D grows: one at rest, zero at a stagnation point.
    pub ageing: f64,
    /// How far it is the converging flow, and not diffusion, that deepens the layer: from 0 to 1.
    pub convergence: f64,
    /// Whether its surface has no past, and so its depth is unknown.
    pub is_new: bool,
    /// The share of its film's flux that is held back.
    pub restraint: f64,
    /// How far the cut cell's mean is from the outer probe's value at the start, towards the facet's.
    pub filled: f64,
    /// What a reaction zone adds to the film's value.
    pub rise: f64,
    /// The share of this field that a reaction zone has used up at the facet.
    pub depletion: f64,
}

impl<const D: usize> Growth<D> {
    /// The shear is known only near the surface.
    fn carried_at(&self, depth: f64) -> f64 {
        LEVEQUE * depth.min(HAND_OVER[1] * self.size)
    }

    /// How many cells a layer of this depth moves.
    pub fn travel(&self, phase: Phase, depth: f64) -> [f64; D] {
        let (velocity, shear) = (self.flow.velocity.vector, self.flow.shear[phase].vector);
        let height = 2.0 * self.carried_at(depth);
        from_fn(|axis| (velocity[axis] + height * shear[axis]) * self.dt / self.size)
    }

    pub fn course(&self, phase: Phase, first_depth: f64, diffusivity: f64) -> Course {
        let (shear, height) = (self.flow.shear[phase], self.carried_at(first_depth));
        let by_flow = self.flow.velocity.divergence + height * shear.divergence;
        let strain = by_flow + self.curvature * self.speed;
        let exponent = -2.0 * (strain * self.dt).clamp(-MOST_STRETCH, MOST_STRETCH);
        let change = exponent.exp_m1();
        let lasting = if exponent == 0.0 { 1.0 } else { change / exponent };
        let square = first_depth.powi(2) * (1.0 + change) + 4.0 * diffusivity * self.dt * lasting;
        let depth = square.sqrt().min(DEEPEST * self.size);
        // Curvature adds 2 to a sphere's Sherwood number at rest, but 0.92 in a sheared layer
        // (Acrivos & Goddard 1965). The shear's strain, over that which stops the growth, blends the two.
        let twice_age = 0.5 * depth * depth / diffusivity;
        let turning = 0.5 * self.curvature.abs() * dot(shear.vector, shear.vector).sqrt();
        let sheared = (twice_age * height * (shear.divergence.abs() + turning)).min(1.0);
        let curvature = -phase.outward() * self.curvature * (1.0 - 0.5 * sheared);
        Course {
            profile: Profile { depth, diffusivity, curvature, ..Profile::default() },
            first_depth,
            stretching: self.flow.velocity.divergence,
            ageing: (1.0 - twice_age * strain).clamp(0.0, 1.0),
            convergence: (-twice_age * by_flow).clamp(0.0, 1.0),
            ..Course::default()
        }
    }
}

impl Course {
    /// Holds a film's `gradient` to what the layer would have across its field's whole `span`.
    ///
    /// The mesh smears a thin layer over its cells. Where the flow converges, that smear swells with
    /// the layer, and the probes take it for a fresh gradient.
    ///
    /// A layer of unknown depth is instead made as thin as that gradient shows it to be.
    pub fn restrain(&mut self, gradient: f64, span: f64) {
        let excess = (1.0 - span * self.profile.steepest() / gradient.abs()).max(0.0);
        if self.is_new {
            self.profile.depth *= 1.0 - excess;
            self.first_depth = self.profile.depth;
        } else if self.convergence > 0.0 {
            self.restraint = self.convergence * excess;
        }
    }

    /// The profile for a first stage, such that the step's flux is the exact mean if the last stage,
    /// of this `weight`, has that of the step's end. The mean of 1/δ is one over the mean of the ends.
    pub fn before_last(&self, weight: f64) -> Profile {
        let (first, last) = (self.first_depth, self.profile.depth);
        let inverse = (2.0 / (first + last) - weight / last) / (1.0 - weight);
        Profile { depth: inverse.recip(), ..self.profile }
    }
}
