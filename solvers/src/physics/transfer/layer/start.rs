//! The depth of the layers that a run starts with.
//!
//! A uniform phase starts a new layer. One that is given a profile φ has the depth of the erfc
//! profile with the same content, which its formula gives however coarse the mesh is:
//!
//! ```text
//! δ = sqrt(π) ∫ |φ - φ_far| (1 + κ y / 2) dy / |φ_facet - φ_far|
//! ```

use std::f64::consts::PI;

use super::growth::SHALLOWEST;
use super::profile::DEEPEST;

/// Of the midpoint rule in sqrt(y). A layer a tenth of a cell deep then has three.
const POINTS: usize = 24;

/// `initial` gives the field at a distance from the facet, where it has the value `at_facet`.
pub(super) fn depth(initial: impl Fn(f64) -> f64, at_facet: f64, curvature: f64, size: f64) -> f64 {
    let (reach, step) = (DEEPEST * size, (POINTS as f64).recip());
    let far = initial(reach);
    let slice = |point: usize| {
        let root = (point as f64 + 0.5) * step;
        let distance = reach * root * root;
        let widening = (1.0 + 0.5 * curvature * distance).max(0.0);
        (initial(distance) - far).abs() * widening * 2.0 * reach * root * step
    };
    let content: f64 = (0..POINTS).map(slice).sum();
    // A formula may be undefined beyond a thin body. The mesh then keeps the flux.
    let depth = if content == 0.0 { 0.0 } else { PI.sqrt() * content / (at_facet - far).abs() };
    depth.min(reach).max(SHALLOWEST * size)
}
