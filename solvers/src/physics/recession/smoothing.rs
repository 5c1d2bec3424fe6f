//! Keeping a growing body round where no surface tension acts.
//!
//! A bulge reaches into richer surroundings and grows faster (Mullins & Sekerka 1963). So each
//! growing surface also moves by its curvature's departure from its own mean, times a length and
//! its growth. That changes neither the volume nor any content.

use std::f64::consts::PI;

use crate::base::phase::Phase;
use crate::geometry::fluids::Fluids;
use crate::geometry::surfaces::Surface;
use crate::physics::fields::{NO_RANGE, widen};
use crate::physics::transfer::{Facets, Slabs};

/// Over the radius. The fourth harmonic, which gains most on its damping, needs a ninth.
const LENGTH: f64 = 0.125;
/// In cells. A flatter surface is damped as one of this radius.
const LARGEST_RADIUS: f64 = 64.0;
/// Growth times length, in cells squared, up to which the explicit smoothing is stable.
const STABLE: f64 = 0.15;

/// A wave of number k grows by k and is damped by k², and the longest is twice the width.
fn length(size: f64, radius: f64, width: f64) -> f64 {
    (LENGTH * radius.min(LARGEST_RADIUS * size)).min(width / PI)
}

/// How far a surface of this radius and width may grow in a step, on cells of this size.
pub fn largest_growth(size: f64, radius: f64, width: f64) -> f64 {
    STABLE * size * size / length(size, radius, width)
}

/// Adds the smoothing to the slabs. Gives how many times too long the step was for it.
pub fn smooth_growth<const D: usize>(
    fluids: Fluids<D>,
    facets: Facets<D>,
    slabs: &mut Slabs,
) -> f64 {
    let (body, count, areas) =
        (facets.fields.layout.ambient.other(), facets.fields.list.len(), &facets.record.areas);
    let size = fluids.tree.extent().cell_size(fluids.tree.depth());
    let curvature = |facet: usize| fluids.cuts.list[facet].curvature.unwrap_or(0.0);
    let mut strain = 0.0f64;
    for surface in fluids.cuts.surfaces(fluids.tree) {
        let sum = |value: &dyn Fn(usize) -> f64| {
            fluids.tree.ranks().sum(surface.own().iter().map(|&facet| value(facet)))
        };
        let area = sum(&|facet| areas[facet]);
        let mean = |value: &dyn Fn(usize) -> f64| sum(&|facet| areas[facet] * value(facet)) / area;
        let growth = body.outward() * sum(&|facet| slabs.volumes[facet]) / area;
        if growth.is_nan() || growth <= 0.0 {
            continue;
        }
        let mean_curvature = mean(&curvature);
        let wanted =
            growth * length(size, 2.0 / mean_curvature.abs(), width(fluids, &surface) + size);
        strain = strain.max(wanted / (STABLE * size * size));
        let swept = |facet: usize| {
            wanted.min(STABLE * size * size) * areas[facet] * (mean_curvature - curvature(facet))
        };
        surface.own().iter().for_each(|&facet| slabs.volumes[facet] += swept(facet));
        // Where a phase gives way it gives up its own contents, which keeps them within their bounds.
        for phase in Phase::BOTH {
            let yielded = |facet: usize| (-phase.outward() * swept(facet)).max(0.0);
            let volume = sum(&yielded).max(f64::MIN_POSITIVE);
            for index in 0..count {
                let own = |facet: usize| facets.slab(facet, index)[phase];
                let pooled = sum(&|facet| yielded(facet) * own(facet)) / volume;
                for &facet in surface.own() {
                    let content = if yielded(facet) > 0.0 { own(facet) } else { pooled };
                    slabs.contents[facet * count + index][phase] += content * swept(facet);
                }
            }
        }
    }
    strain
}

/// The diagonal of the box about the centres of a surface's cells.
fn width<const D: usize>(Fluids { tree, cuts, .. }: Fluids<D>, surface: &Surface) -> f64 {
    let along = |axis: usize| {
        let mut range = NO_RANGE;
        for &facet in surface.own() {
            widen(&mut range, tree.centre(cuts.list[facet].cell)[axis]);
        }
        let [low, high] = tree.ranks().range(range);
        high - low
    };
    (0..D).map(along).fold(0.0, f64::hypot)
}
