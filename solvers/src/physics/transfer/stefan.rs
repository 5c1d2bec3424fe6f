//! The Stefan flow in the cells.
//!
//! The velocity is u = u_S + u_D. The Stefan part u_S = -grad φ / ρ takes the whole interfacial
//! source, so the projection of the continuous part u_D has none and cannot oscillate beside it.

use stilla_tree::{FaceField, Lanes, Tree};

use crate::base::linear::{slices, slices_mut};
use crate::base::phase::{PerPhase, Phase};
use crate::base::vector::VectorField;
use crate::physics::fields::{Fields, Scalar};

/// From the potential's `fluxes` of mass. `densities` are relative, and empty if they are constant.
pub(super) fn find_velocity<const D: usize>(
    tree: &Tree<D>,
    fluxes: &FaceField<D>,
    densities: &[f64],
    velocity: &mut VectorField<D>,
) {
    for (axis, (velocity, flux)) in velocity.iter_mut().zip(slices(fluxes)).enumerate() {
        tree.sweep_along(
            axis,
            tree.groups(),
            [&mut *velocity],
            #[inline(always)]
            move |axis, group, [velocity]| {
                let volume = tree.volumes(group);
                let both = Lanes::load(flux, group) + tree.above(flux, group, axis);
                *velocity = volume.mask(both * (0.5 * tree.size(group)) / volume);
            },
        );
        velocity.iter_mut().zip(densities).for_each(|(velocity, density)| *velocity /= density);
    }
    tree.refresh_near(slices_mut(velocity));
}

/// Gives each uncut cell's absent phase a potential too, as the guess for when the interface comes.
/// `ratio` is the liquid's potential over the gas's.
pub(super) fn extend_potential(potential: &mut Scalar, fraction: &[f64], ratio: f64) {
    for PerPhase { liquid, gas } in [&mut potential.means, &mut potential.rates] {
        for ((liquid, gas), &fraction) in liquid.iter_mut().zip(gas).zip(fraction) {
            match fraction {
                0.0 => *liquid = ratio * *gas,
                1.0 => *gas = *liquid / ratio,
                _ => {}
            }
        }
    }
}

/// The Stefan flow's own pressure in a cell, by Bernoulli.
pub fn stefan_pressure<const D: usize>(
    fields: &Fields<D>,
    velocity: &VectorField<D>,
    fraction: f64,
    cell: usize,
) -> f64 {
    let Some(potential) = fields.potential() else { return 0.0 };
    let square: f64 = velocity.iter().map(|component| component[cell].powi(2)).sum();
    let (phase, densities) = (Phase::dominant(fraction), fields.densities);
    // A cut cell's velocity is a mean of both phases', which only the lighter density keeps small.
    let is_pure = phase.share(fraction) == 1.0;
    let density = if is_pure { densities[phase] } else { densities.gas.min(densities.liquid) };
    potential.rates[phase][cell] - 0.5 * density * square
}
