//! The bodies' dimensionless numbers, on their mean diameter d and the initial properties:
//!
//! ```text
//! Re = ρ |U - U_far| d / μ,    Nu or Sh = ⟨q⟩ d / (λ (⟨φ⟩ - φ_bulk))
//! ```
//!
//! q is the diffusive flux from the interface into a phase, λ its conductivity or diffusivity, and
//! ⟨·⟩ the mean over the interface.

use std::array::from_fn;

use stilla_tree::Lanes;

use crate::base::phase::Phase;
use crate::base::setup::Side;
use crate::base::vector::{dot, padded, trimmed};
use crate::geometry::fluids::share;
use crate::physics::body::Body;
use crate::physics::view::View;

/// A difference under this share of the values is round-off, and drives nothing.
const INDISTINCT: f64 = 1e-12;

/// A ratio to nothing is undefined, and not infinite.
pub(super) fn defined(value: f64) -> f64 {
    if value.is_finite() { value } else { f64::NAN }
}

/// Far from the body, the fluid has the velocity of an inflow. Along a periodic axis it has its own
/// mean, and otherwise it rests.
pub(super) fn reynolds<const D: usize>(view: View<D>, body: &Body<D>, diameter: f64) -> f64 {
    let (tree, ambient) = (view.tree, view.setup.initial.body.other());
    let inflows = view.setup.sides.as_flattened().iter().filter_map(|side| match side {
        Side::Inflow { velocity } => Some(trimmed(velocity.at(padded(body.centroid), view.time))),
        _ => None,
    });
    let inflow = inflows.max_by(|a: &[f64; D], b| dot(*a, *a).total_cmp(&dot(*b, *b)));
    let mean = |axis: usize| {
        let flow = tree.own_leaves().map(|cell| {
            ambient.share(view.fraction[cell]) * tree.volume(cell) * view.velocity(cell)[axis]
        });
        tree.ranks().sum(flow) / tree.integral(|group| share(ambient, view.fraction, group))
    };
    let far = inflow.unwrap_or_else(|| {
        from_fn(|axis| if tree.extent().periodic[axis] { mean(axis) } else { 0.0 })
    });
    let slip: [f64; D] = from_fn(|axis| body.velocity[axis] - far[axis]);
    let fluid = &view.setup.fluids[ambient];
    defined(fluid.density * dot(slip, slip).sqrt() * diameter / fluid.viscosity)
}

/// The surrounding phase's bulk is what the far field or an open side holds it at, in the corner
/// farthest from the body. In a closed box, and in the body, it is the phase's mean.
fn bulk<const D: usize>(view: View<D>, body: &Body<D>, index: usize, phase: Phase) -> f64 {
    let (setup, tree, fields) = (view.setup, view.tree, view.fields);
    let is_open = |side: &Side| matches!(side, Side::Open | Side::Inflow { .. });
    let is_held = setup.far_field.is_some() || setup.sides.as_flattened().iter().any(is_open);
    if is_held && phase != setup.initial.body {
        let extent = tree.extent();
        let corner: [f64; D] = from_fn(|axis| {
            let (low, length) =
                (extent.origin[axis], extent.root_size * f64::from(extent.roots[axis]));
            if body.centroid[axis] > low + 0.5 * length { low } else { low + length }
        });
        return fields.conditions.initial(index, phase, corner, view.time);
    }
    let means = &fields.list[index].means[phase][..];
    tree.integral(|group| share(phase, view.fraction, group) * Lanes::load(means, group))
        / tree.integral(|group| share(phase, view.fraction, group))
}

/// The Sherwood number of a species, or the Nusselt number of heat, on one side of the interface.
pub(super) fn transfer_number<const D: usize>(
    view: View<D>,
    (body, diameter): (&Body<D>, f64),
    index: usize,
    phase: Phase,
) -> f64 {
    let (tree, facets) = (view.tree, view.facets());
    let area = facets.integral(tree, |_| 1.0);
    let flux = facets.integral(tree, |facet| facets.crossings(facet)[index].inflow[phase]) / area;
    let value = facets.integral(tree, |facet| facets.crossings(facet)[index].value[phase]) / area;
    let difference = value - bulk(view, body, index, phase);
    if difference.abs() <= INDISTINCT * value.abs() {
        return f64::NAN;
    }
    defined(flux * diameter / (view.fields.list[index].conductivity[phase] * difference))
}
