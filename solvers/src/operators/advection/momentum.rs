//! The advection of a velocity component:  ∂(ρ u)/∂t + div(ρ u u) = 0.
//!
//! Momentum moves with the mass that the sweeps move, so it is conserved at any density ratio.
//! Slopes are taken within the heavy phase, which does not feel the light one's boundary layer.
//!
//! Upwinding acts as a viscosity. Beside a free surface so little else dissipates that it would
//! slow a bubble by several per cent. So in the heavy phase, where the profiles nearly meet on a
//! face, the value there moves towards their mean.

use stilla_tree::{Lanes, Scratch};

use super::motion::{Motion, limited};
use crate::base::phase::PerPhase;

/// A neighbour counts in full if the cell is at most this many times as dense. It is a chosen
/// value: a cut cell then counts from a quarter full. Beyond it the weight falls with the square,
/// so that the velocity of a gas stays out of even a sliver of liquid.
const CONTRAST: f64 = 4.0;

/// The differences to the two neighbours along an axis, as the cell's own heavy phase would have
/// them. A much lighter neighbour is of another phase, so the other side stands in for it.
#[inline(always)]
pub fn steps_within_phase<const D: usize>(
    [below, above]: [Lanes<f64, D>; 2],
    [density_below, density, density_above]: [Lanes<f64, D>; 3],
) -> [Lanes<f64, D>; 2] {
    let (one, per_density) = (Lanes::splat(1.0), Lanes::splat(CONTRAST) / density);
    let (lower, upper) =
        ((density_below * per_density).min(one), (density_above * per_density).min(one));
    let (lower, upper) = (lower * lower, upper * upper);
    let (below, above) = (below * lower, above * upper);
    [below + above * (one - lower), above + below * (one - upper)]
}

/// Finds each cell's slope, and the values that leave through its lower and upper face.
pub(super) fn find_edges<const D: usize>(
    motion: Motion<D>,
    values: &[f64],
    [lower_edges, upper_edges]: &mut [Scratch; 2],
    slopes: &mut [f64],
) {
    let tree = motion.tree;
    tree.clear(tree.ghosts(), slopes);
    tree.sweep_along(
        motion.axis,
        tree.groups(),
        [lower_edges, upper_edges, slopes],
        #[inline(always)]
        move |axis, group, [lower_edge, upper_edge, slope]| {
            let (value, one) = (Lanes::load(values, group), Lanes::splat(1.0));
            let steps =
                [value - tree.below(values, group, axis), tree.above(values, group, axis) - value];
            let densities = [
                motion.mix(tree.below(motion.fraction, group, axis), one),
                motion.mix(Lanes::load(motion.fraction, group), one),
                motion.mix(tree.above(motion.fraction, group, axis), one),
            ];
            let [below, above] = steps_within_phase(steps, densities);
            *slope = limited((below + above) * 0.5, below, above);
            let (_, [lower, upper]) = motion.crossing(group, axis);
            let held = motion.held(group);
            let reach = |entering: Lanes<f64, D>| {
                held.mask((entering / held + 1.0).max(Lanes::default()).min(Lanes::splat(1.5)))
            };
            *lower_edge = value - *slope * reach(lower) * 0.5;
            *upper_edge = value + *slope * reach(-upper) * 0.5;
        },
    );
}

/// Adds to the `gains` of momentum what moving the faces' values from the upwind profile towards
/// the mean of both brings. At walls and level jumps the two edges must be equal.
pub(super) fn centre_edges<const D: usize>(
    motion: Motion<D>,
    [lower_edges, upper_edges]: [&[f64]; 2],
    slopes: &[f64],
    gains: &mut [f64],
) {
    let (tree, PerPhase { liquid, gas }) = (motion.tree, motion.per_volume);
    // The heavy phase's excess of density. A sweep takes at most half a cell, so half of this stays.
    let lasting = move |fraction: Lanes<f64, D>| {
        ((fraction * 2.0 - 1.0) * (liquid - gas)).max(Lanes::default())
    };
    tree.sweep_along(
        motion.axis,
        tree.own_groups(),
        [gains],
        #[inline(always)]
        move |axis, group, [gain]| {
            let (swept, _) = motion.crossing(group, axis);
            let (density, slope) =
                (lasting(Lanes::load(motion.fraction, group)), Lanes::load(slopes, group));
            let face = |swept: Lanes<f64, D>,
                        area: Lanes<f64, D>,
                        gap: Lanes<f64, D>,
                        slope_beside: Lanes<f64, D>,
                        fraction| {
                // A share of the upwinding stays. It is one at a step, and vanishes with the gap in a
                // smooth field, but stability needs the Courant number.
                let roughness = gap.abs() / (gap.abs() + slope.abs() + slope_beside.abs() + 1e-300);
                let upwinding =
                    (roughness * roughness).max(swept.abs() / (area * tree.size(group)));
                area.mask(
                    swept.abs() * density.min(lasting(fraction)) * (upwinding - 1.0) * gap * 0.5,
                )
            };
            *gain += face(
                swept[0],
                tree.areas(axis, group),
                tree.below(upper_edges, group, axis) - Lanes::load(lower_edges, group),
                tree.below(slopes, group, axis),
                tree.below(motion.fraction, group, axis),
            ) + face(
                swept[1],
                tree.areas_above(axis, group),
                tree.above(lower_edges, group, axis) - Lanes::load(upper_edges, group),
                tree.above(slopes, group, axis),
                tree.above(motion.fraction, group, axis),
            );
        },
    );
}
