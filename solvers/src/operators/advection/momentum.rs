//! The advection of a velocity component:  ∂(ρ u)/∂t + div(ρ u u) = 0.
//!
//! A cell's value is the velocity at its centre, and in a cut cell that of the heavy phase, extended
//! there. Each sweep mixes what the cell's own linear profile and its upwind neighbour's say of the
//! departure point, in proportion to the masses that they bring. That is exact for a linear field
//! however the mass lies, and a light phase cannot disturb a heavy one. At uniform density it is
//! Fromm's conservative scheme.
//!
//! Upwinding acts as a viscosity, which at a few hundred in Reynolds number rivals the true one.
//! So where the profiles nearly meet on a face, the value there moves towards their mean.

use stilla_tree::{Lanes, Scratch};

use super::motion::{Motion, limited};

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
            let ([lower, upper], _) = motion.crossing(group, axis);
            let volume = tree.volumes(group);
            let per_volume = volume.mask(one / volume);
            *lower_edge = value - *slope * (lower * per_volume + 1.0) * 0.5;
            *upper_edge = value + *slope * (-upper * per_volume + 1.0) * 0.5;
        },
    );
}

/// What a cell gains if a face's value is the mean of both profiles and not the upwind one. The
/// `gap` is the neighbour's edge less its own.
///
/// A share of the upwinding stays: the gap over the slopes, which is one at a step and falls at
/// second order in a smooth field, but at least the Courant number, which stability needs.
#[inline(always)]
fn centring<const D: usize>(
    courant: Lanes<f64, D>,
    gap: Lanes<f64, D>,
    slope: Lanes<f64, D>,
    slope_beside: Lanes<f64, D>,
) -> Lanes<f64, D> {
    let roughness = gap.abs() / (gap.abs() + slope.abs() + slope_beside.abs() + 1e-300);
    courant.abs() * (roughness.max(courant.abs()) - 1.0) * gap * 0.5
}

/// What a sweep starts from, beside the values themselves.
#[derive(Clone, Copy)]
pub(super) struct Profiles<'a> {
    pub edges: [&'a [f64]; 2],
    pub slopes: &'a [f64],
    /// The values and the fraction before the first sweep.
    pub initial: &'a [f64],
    pub first_fraction: &'a [f64],
}

/// In differences from the cell's value, so that a uniform field stays so to the last bit.
pub(super) fn update<const D: usize>(
    motion: Motion<D>,
    Profiles { edges: [lower_edges, upper_edges], slopes, initial, first_fraction }: Profiles,
    values: &mut [f64],
    across_jumps: &mut [f64],
) {
    let tree = motion.tree;
    let lightest = motion.per_volume.liquid.min(motion.per_volume.gas);
    tree.sweep_along(
        motion.axis,
        tree.own_groups(),
        [values, across_jumps],
        #[inline(always)]
        move |axis, group, [value, across_jumps]| {
            let (zero, one, volume) = (Lanes::default(), Lanes::splat(1.0), tree.volumes(group));
            let (swept, [lower, upper]) = motion.crossing(group, axis);
            let dominant = (Lanes::load(first_fraction, group) - 0.5).mask(one);
            let stretch = motion.mix(dominant, one) * (swept[1] - swept[0]);
            let held = motion.held(group) + (lower - upper + stretch);
            let (per_mass, per_volume) = (one / held.max(volume * lightest), one / volume);
            let open = [tree.areas(axis, group), tree.areas_above(axis, group)];
            // Into the cell through each face, as shares of its volume and of its new mass.
            let courant =
                [open[0].mask(swept[0] * per_volume), open[1].mask(-swept[1] * per_volume)];
            let shares = [open[0].mask(lower * per_mass), open[1].mask(-upper * per_mass)];
            let entering = [courant[0].max(zero), courant[1].max(zero)];
            let shares = [shares[0].max(zero), shares[1].max(zero)];
            let kept = (one - shares[0] - shares[1]).max(zero);
            let slope = Lanes::load(slopes, group);
            let beside = [tree.below(slopes, group, axis), tree.above(slopes, group, axis)];
            // A cell that gains mass trusts its donor's slope, since a sliver's own is only noise.
            let onward = |side: usize| {
                let excess = shares[side] - entering[side];
                excess * excess.if_positive(beside[side], slope) * 0.5
            };
            let from_below =
                shares[0] * (tree.below(upper_edges, group, axis) - *value) + onward(0);
            let from_above =
                shares[1] * (tree.above(lower_edges, group, axis) - *value) - onward(1);
            let leaving = courant[0].min(zero) * (Lanes::load(lower_edges, group) - *value)
                + courant[1].min(zero) * (Lanes::load(upper_edges, group) - *value);
            let rest =
                stretch * (Lanes::load(initial, group) - *value) + std::mem::take(across_jumps);
            let liquid = Lanes::load(motion.fraction, group);
            let (density, per_density) = (motion.mix(liquid, one), volume * per_mass);
            let lighter = |beside| density.min(motion.mix(beside, one)) * per_density;
            let lower_gap = tree.below(upper_edges, group, axis) - Lanes::load(lower_edges, group);
            let upper_gap = tree.above(lower_edges, group, axis) - Lanes::load(upper_edges, group);
            let centred = centring(courant[0], lower_gap, slope, beside[0])
                * lighter(tree.below(motion.fraction, group, axis)).min(one)
                + centring(courant[1], upper_gap, slope, beside[1])
                    * lighter(tree.above(motion.fraction, group, axis)).min(one);
            let change = centred
                + courant[0].mask(from_below)
                + courant[1].mask(from_above)
                + leaving * kept / (one - entering[0] - entering[1])
                + rest * per_mass;
            *value = volume.mask(*value + change);
        },
    );
}
