//! The forces' part in the velocity that a step carries.
//!
//! What crosses a face is the velocity at the middle of the step, so it includes half a step of
//! acceleration (Bell, Colella & Glaz 1989). Without that, each projection takes away the energy
//! of (dt grad p)²/2, which drags a 1 mm bubble in water back by several per cent.

use stilla_tree::{Lanes, Reflection, for_each_axis};

use super::vof::Advection;
use crate::base::linear::slices;
use crate::base::phase::PerPhase;

impl<const D: usize> Advection<'_, D> {
    /// Adds  -dt²/2 div(ρ u a)/ρ  to one component of the velocity. Each face counts with the lighter
    /// of its cells, so a gas's acceleration cannot disturb a liquid. `fraction` is that after the sweeps.
    ///
    /// Then takes from the `acceleration` what the advection has done since `before`, so that half
    /// a step of it brings the velocity to the time of the interface.
    pub fn carry_acceleration(
        &self,
        densities: PerPhase<f64>,
        fraction: &[f64],
        before: &[f64],
        acceleration: &mut [f64],
        values: &mut [f64],
    ) {
        let (tree, fluxes) = (self.tree, slices(self.fluxes));
        let (factor, mut filled) = (0.25 * self.dt * self.dt, tree.scratch());
        filled[..tree.cells()].copy_from_slice(acceleration);
        tree.fill(&mut filled, &[[Reflection::EVEN; 2]; D]);
        let (given, first_fraction, per_time) =
            (&filled[..], self.fraction_before(), self.dt.recip());
        let density = move |liquid: Lanes<f64, D>| {
            liquid * (densities.liquid - densities.gas) + densities.gas
        };
        tree.sweep(
            tree.own_groups(),
            [values, acceleration],
            #[inline(always)]
            move |group, [value, acceleration]| {
                let (own, here, mut gain) =
                    (*acceleration, density(Lanes::load(fraction, group)), Lanes::default());
                for_each_axis!(axis, D, {
                    let below = density(tree.below(fraction, group, axis)).min(here);
                    let above = density(tree.above(fraction, group, axis)).min(here);
                    gain += Lanes::load(fluxes[axis], group)
                        * below
                        * (tree.below(given, group, axis) + own)
                        - tree.above(fluxes[axis], group, axis)
                            * above
                            * (tree.above(given, group, axis) + own);
                });
                let volume = tree.volumes(group);
                *value += volume.mask(gain * factor / (here * volume));
                // A cell that has changed its phase has no history.
                let was = density(Lanes::load(first_fraction, group));
                let advected =
                    (*value - Lanes::load(before, group)) * was.min(here) / was.max(here);
                *acceleration -= volume.mask(advected * per_time);
            },
        );
    }
}
