//! What the Stefan flow adds to the velocity and to the pressure jump.
//!
//! The velocity is u = u_S + u_D. The Stefan part u_S = -grad φ / ρ takes the whole interfacial
//! source, so the projection of the continuous part u_D has none and cannot oscillate beside it.

use stilla_tree::{Lanes, Tree};

use super::Scalars;
use crate::base::phase::{PerPhase, Phase};
use crate::geometry::fluids::Fluids;

impl<const D: usize> Scalars<D> {
    pub(super) fn find_stefan_velocity(&mut self, tree: &Tree<D>, fraction: &[f64]) {
        let Some(fluxes) = self.diffusion.volume_fluxes((tree, &self.layout)) else { return };
        for (axis, (velocity, flux)) in
            self.stefan_velocity.iter_mut().zip(crate::base::linear::slices(&fluxes)).enumerate()
        {
            tree.sweep_along(
                axis,
                tree.groups(),
                [velocity],
                #[inline(always)]
                move |axis, group, [velocity]| {
                    let volume = tree.volumes(group);
                    *velocity = volume.mask(
                        (Lanes::load(flux, group) + tree.above(flux, group, axis))
                            * (0.5 * tree.size(group))
                            / volume,
                    );
                },
            );
        }
        let ratio = self.law.potential_ratio;
        // The potential's flux is of mass.
        for velocity in &mut self.stefan_velocity {
            velocity
                .iter_mut()
                .zip(&self.medium.density)
                .for_each(|(velocity, density)| *velocity /= density);
        }
        tree.refresh_near(crate::base::linear::slices_mut(&mut self.stefan_velocity));
        // The other phase's value is the guess where the interface goes next.
        let potential = self.list.last_mut().expect("the potential is the last scalar");
        for PerPhase { liquid, gas } in [&mut potential.values, &mut potential.rates] {
            for ((liquid, gas), &fraction) in liquid.iter_mut().zip(gas).zip(fraction) {
                match fraction {
                    0.0 => *liquid = ratio * *gas,
                    1.0 => *gas = *liquid / ratio,
                    _ => {}
                }
            }
        }
    }

    /// For each cut cell, what the liquid's pressure of u_D exceeds the gas's by, beyond Laplace's
    /// jump: the vapour recoil, less the Stefan flow's own Bernoulli pressures, plus its viscous
    /// normal stresses. `viscosities` takes the cell.
    pub fn pressure_jumps(
        &self,
        fluids: Fluids<D>,
        viscosities: impl Fn(usize) -> PerPhase<f64>,
    ) -> Vec<f64> {
        if !self.law.moves_mass || self.law.is_holding {
            return Vec::new();
        }
        let jump = |facet: usize, curvature: f64, viscosities: PerPhase<f64>| {
            let densities =
                self.law.locals.get(facet).map_or(self.law.densities, |local| local.densities);
            let (mass_flux, speed) =
                (self.law.mass_flux(facet), self.law.interface_speed(facet, self.crossings(facet)));
            let recoil = mass_flux * mass_flux * (densities.gas.recip() - densities.liquid.recip());
            let stress = |phase: Phase| {
                -2.0 * viscosities[phase] * curvature * (speed + mass_flux / densities[phase])
            };
            0.5 * (recoil - speed * speed * (densities.liquid - densities.gas))
                + stress(Phase::Liquid)
                - stress(Phase::Gas)
        };
        let nearest = self.record.nearest(fluids.tree, fluids.cuts);
        nearest
            .iter()
            .zip(&fluids.cuts.list)
            .map(|(facet, cut)| {
                facet.map_or(0.0, |facet| {
                    jump(facet, cut.curvature.unwrap_or(0.0), viscosities(cut.cell))
                })
            })
            .collect()
    }

    /// For each cut cell, the speed at which mass transfer takes the liquid's surface back.
    pub fn recessions(&self, fluids: Fluids<D>) -> Vec<f64> {
        let law = &self.law;
        let speed = |facet: usize| {
            law.mass_flux(facet) / (law.densities.liquid * law.relative_densities(facet).liquid)
        };
        let nearest = self.record.nearest(fluids.tree, fluids.cuts).into_iter();
        nearest.map(|facet| facet.filter(|_| !law.is_holding).map_or(0.0, speed)).collect()
    }

    /// The Stefan flow's own pressure in a cell, by Bernoulli.
    pub fn stefan_pressure(&self, fraction: f64, cell: usize) -> f64 {
        let Some(potential) = self.list.last().filter(|_| self.law.moves_mass) else { return 0.0 };
        let square: f64 =
            self.stefan_velocity.iter().map(|component| component[cell].powi(2)).sum();
        let phase = Phase::dominant(fraction);
        // A cut cell's velocity is a mean of both phases', which only the lighter density keeps small.
        let density = if phase.share(fraction) == 1.0 {
            self.law.densities[phase]
        } else {
            self.law.densities.gas.min(self.law.densities.liquid)
        };
        potential.rates[phase][cell] - 0.5 * density * square
    }
}
