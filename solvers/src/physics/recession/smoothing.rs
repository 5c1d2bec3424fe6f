//! Keeping a surface smooth where no surface tension acts.
//!
//! A bulge reaches into the phase that feeds the transfer, and so it grows (Mullins & Sekerka 1963).
//! That is the surrounding phase for a growing body, and the body itself for a mixture that dries. So
//! each surface also moves out of the liquid by δ, with
//!
//! ```text
//! δ - ℓ s div_s grad_s δ = ℓ s (mean κ - κ)
//! ```
//!
//! where s is its mean shift by transfer in the step, κ its curvature and ℓ of the order of its radius. This is an
//! implicit step of motion by curvature. A wave of number k grows by about s k, and is damped by
//! ℓ s k². Neither the volume nor any content changes.

use super::alignment::alignment;
use super::facet_graph::FacetGraph;
use super::growth::growth_strain;
use crate::base::phase::{PerPhase, Phase};
use crate::geometry::fluids::Fluids;
use crate::physics::transfer::{Facets, Slabs};

/// ℓ over the radius of curvature, by the body's phase. The longest wave on a drying drop needs about
/// one, and the fourth harmonic of a growing body a ninth. A bubble gets less than a drop, since moving
/// its surface much takes the liquid's thin layers out of their bounds.
const STRENGTHS: PerPhase<f64> = PerPhase { liquid: 4.0, gas: 0.5 };
/// In cells. The slabs pass only to a cell's neighbours, so a shift must stay well under one.
const FARTHEST_SHIFT: f64 = 0.2;
/// The conductance between cut cells that share no face, over that of those that do. The graph's
/// Laplacian is then one to two times the surface's, and over a half keeps the step stable.
const DIAGONAL: f64 = 0.25;
/// Of the solve for δ. What it leaves is smoothed in the next step.
const TOLERANCE: f64 = 1e-6;

/// Adds the smoothing to the slabs. Gives how many times too long the step was for it.
pub fn smooth_surfaces<const D: usize>(
    fluids: Fluids<D>,
    facets: Facets<D>,
    slabs: &mut Slabs,
) -> f64 {
    if !facets.fields.roster.moves_mass() {
        return 0.0;
    }
    let (Fluids { tree, cuts, .. }, areas) = (fluids, &facets.record.areas);
    facets.fields.layout.facet_border.refresh([&mut slabs.volumes[..]], 1);
    let (extent, surfaces) = (tree.extent(), cuts.surfaces(tree));
    let size = extent.cell_size(tree.depth());
    let sum = |places: &[usize], value: &dyn Fn(usize) -> f64| {
        tree.ranks().sum(places.iter().map(|&facet| value(facet)))
    };
    let mean = |places: &[usize], value: &dyn Fn(usize) -> f64| {
        sum(places, &|facet| areas[facet] * value(facet))
            / sum(places, &|facet| areas[facet]).max(f64::MIN_POSITIVE)
    };
    // No wave on a flat surface is longer than twice the box.
    let longest = extent.root_size * f64::from(extent.roots.into_iter().max().unwrap_or(1));
    let curvature = |facet: usize| cuts.list[facet].curvature.unwrap_or(0.0);
    // The equation is divided by ℓ s. Facets of a surface that stands still are left out of it.
    let (mut capacities, mut drives) = (vec![0.0; areas.len()], vec![0.0; areas.len()]);
    let mut volumes = vec![0.0; areas.len()];
    let body = facets.fields.layout.ambient.other();
    let mut strain = 0.0f64;
    for surface in &surfaces {
        let (own, area) = (surface.own(), sum(surface.own(), &|facet| areas[facet]));
        let shift = sum(own, &|facet| slabs.volumes[facet].abs()) / area;
        let growth = body.outward() * sum(own, &|facet| slabs.volumes[facet]) / area;
        let mean_curvature = mean(own, &curvature);
        strain = strain.max(growth_strain(fluids, surface, growth, mean_curvature));
        let spread = STRENGTHS[body] * shift * (2.0 / mean_curvature.abs()).min(longest);
        // A bubble that shrinks is stable, since its gas mixes too fast to run short at the surface.
        let needs_it = spread.is_normal() && (body == Phase::Liquid || growth > 0.0);
        for &facet in own.iter().filter(|_| needs_it) {
            // The liquid about a bubble flows through the frozen facets, and each cell needs its own
            // slab back.
            if body == Phase::Liquid {
                volumes[facet] = alignment(fluids, &slabs.volumes, facet, shift / size);
            }
            capacities[facet] = areas[facet] / spread;
            drives[facet] = areas[facet] * (mean_curvature - curvature(facet));
        }
    }
    let conductance = |one: usize, other: usize| {
        let ends = [one, other].map(|facet| &cuts.list[facet]);
        let [from, to] = ends.map(|cut| tree.coordinates(cut.cell));
        let shares_face = (0..D).filter(|&axis| from[axis] != to[axis]).count() == 1;
        let metric: f64 =
            ends.iter().map(|cut| 0.5 * extent.metric(tree.centre(cut.cell)[1])).sum();
        let are_joined = ends.iter().all(|cut| cut.curvature.is_some());
        f64::from(are_joined)
            * if shares_face { 1.0 } else { DIAGONAL }
            * metric
            * size.powi(D as i32 - 3)
    };
    let shifts = FacetGraph::of(fluids).solve(conductance, &capacities, &drives, TOLERANCE);

    for own in surfaces.iter().map(|surface| surface.own()) {
        let offset = mean(own, &|facet| shifts[facet]);
        let farthest = own.iter().map(|&facet| (shifts[facet] - offset).abs()).fold(0.0, f64::max);
        let excess = tree.ranks().max(farthest) / (FARTHEST_SHIFT * size);
        strain = strain.max(excess);
        for &facet in own {
            volumes[facet] += areas[facet] * (shifts[facet] - offset) / excess.max(1.0);
        }
        let swept = |facet: usize| volumes[facet];
        own.iter().for_each(|&facet| slabs.volumes[facet] += swept(facet));
        // Where a phase gives way it gives up its own contents, which keeps them within their bounds.
        for phase in Phase::BOTH {
            let yielded = |facet: usize| (-phase.outward() * swept(facet)).max(0.0);
            let (volume, count) =
                (sum(own, &yielded).max(f64::MIN_POSITIVE), facets.fields.list.len());
            for index in 0..count {
                let held = |facet: usize| facets.slab(facet, index)[phase];
                let pooled = sum(own, &|facet| yielded(facet) * held(facet)) / volume;
                for &facet in own {
                    let content = if yielded(facet) > 0.0 { held(facet) } else { pooled };
                    slabs.contents[facet * count + index][phase] += content * swept(facet);
                }
            }
        }
    }
    strain
}
