//! What the fast clock watches: the body's size, its motion and its fluxes, as means over a window of
//! the flow's time.

use crate::base::phase::Phase;
use crate::base::vector::dot;
use crate::physics::body::Body;
use crate::physics::transfer::Regime;
use crate::physics::view::View;

/// A window is so many times the flow's lag. It then averages over the mesh's noise.
pub(super) const LAGS_PER_WINDOW: f64 = 2.0;

/// A terminal speed follows up to this power of the radius, but only after the lag. So the radius
/// counts that many times, and gives the earlier sign.
pub(super) const RADIUS_POWER: f64 = 2.0;

/// The body's velocity through the surrounding phase.
pub(super) fn slip<const D: usize>(view: View<D>, body: &Body<D>) -> [f64; D] {
    let Some(flow) = view.motion.flow() else { return [0.0; D] };
    let stream = flow.mean_velocity(view.fluids(), view.setup.initial.body.other());
    std::array::from_fn(|axis| body.velocity[axis] - stream[axis])
}

pub fn stream_speed<const D: usize>(view: View<D>, body: &Body<D>) -> f64 {
    let slip = slip(view, body);
    dot(slip, slip).sqrt()
}

/// Over the interface.
pub(super) fn surface_mean<const D: usize>(view: View<D>, value: impl Fn(usize) -> f64) -> f64 {
    let facets = view.facets();
    facets.integral(view.tree, value) / facets.integral(view.tree, |_| 1.0)
}

/// The radius; the velocity, or the load of an anchored body; and each field's flux.
pub(super) fn signals<const D: usize>(view: View<D>, body: &Body<D>) -> Vec<f64> {
    let anchor = view.motion.flow().and_then(|flow| flow.anchor.as_ref());
    // The load is noisy once the surface recedes, and then only follows the radius.
    let is_held = f64::from(view.transfer.law.regime == Regime::Held);
    let per_area = |load: f64| is_held * load * body.radius;
    let motion = anchor.map_or(body.velocity, |anchor| anchor.load.map(per_area));
    let fluxes = (0..view.fields.roster.diffusing()).map(|index| outer_flux(view, index));
    [body.radius].into_iter().chain(motion).chain(fluxes).collect()
}

fn outer_flux<const D: usize>(view: View<D>, index: usize) -> f64 {
    let (facets, ambient) = (view.facets(), view.setup.initial.body.other());
    if index < view.fields.roster.species {
        surface_mean(view, |facet| facets.partial_flux(index, facet))
    } else {
        surface_mean(view, |facet| facets.crossings(facet)[index].inflow[ambient])
    }
}

/// What the changes of these `signals` are measured against.
pub(super) fn scales<const D: usize>(view: View<D>, signals: &[f64], speed: f64) -> Vec<f64> {
    let (radius, body, facets) = (signals[0], view.setup.initial.body, view.facets());
    let motion = if view.setup.model.anchored {
        let ambient = &view.setup.fluids[body.other()];
        // The weight may cancel the drag, which is at least of this order.
        let drag = (0.1 * ambient.density * speed + ambient.viscosity / radius) * speed;
        signals[1..=D].iter().fold(0.0, |sum, part| part.hypot(sum)).max(drag)
    } else {
        speed
    };
    // A flux may pass through zero, or be round-off. Heat may come from within the body instead.
    let flux = |index: usize| {
        let (scalar, ambient) = (&view.fields.list[index], body.other());
        let span = scalar.scales(view.tree, view.fraction).span[ambient];
        let within = surface_mean(view, |facet| facets.crossings(facet)[index].inflow[body]);
        let sizes = [
            signals[1 + D + index],
            within / facets.law.clock.factor(),
            scalar.conductivity[ambient] * span / radius,
        ];
        sizes.into_iter().fold(f64::MIN_POSITIVE, |most, size| most.max(size.abs()))
    };
    let fluxes = (0..view.fields.roster.diffusing()).map(flux);
    [radius / RADIUS_POWER].into_iter().chain([motion; D]).chain(fluxes).collect()
}

/// How many times longer than the stream takes to pass the body it takes to renew the slowest
/// boundary layer. Beside a still surface that lies in slow fluid, at Sc^(-1/3) of the stream's speed.
pub(super) fn renewal<const D: usize>(view: View<D>, speed: f64, surface_speed: f64) -> f64 {
    let ambient: Phase = view.setup.initial.body.other();
    let fluid = &view.setup.fluids[ambient];
    let of_fields = view.fields.diffusing().iter().filter(|own| own.conductivity[ambient] > 0.0);
    let slowest = of_fields.map(|own| own.conductivity[ambient] / own.capacity[ambient]);
    let per_schmidt = slowest.fold(f64::MAX, f64::min) * fluid.density / fluid.viscosity;
    (surface_speed / speed + per_schmidt.cbrt()).recip().max(1.0)
}
