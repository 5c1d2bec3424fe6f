//! The forces' part in the velocity that a step carries.
//!
//! What crosses a face is the velocity at the middle of the step, so it includes half a step of
//! acceleration (Bell, Colella & Glaz 1989). Without that, each projection takes away the energy
//! of (dt grad p)²/2, which drags a 1 mm bubble in water back by several per cent.

use stilla_tree::{Lanes, Reflection, for_each_axis};

use super::vof::Advection;
use crate::base::linear::{slices, slices_mut};
use crate::base::phase::PerPhase;
use crate::base::vector::VectorField;

impl<const D: usize> Advection<'_, D> {
    /// A cell that the heavy phase has just entered holds the light one's acceleration, which may be
    /// far larger. So where most of a cell's mass is new, that mass brings its neighbours' along.
    fn inherit_acceleration(
        &self,
        densities: PerPhase<f64>,
        fraction: &[f64],
        acceleration: &mut VectorField<D>,
    ) {
        let (tree, before) = (self.tree, self.fraction_before());
        let (excess, gas) = (densities.liquid - densities.gas, densities.gas);
        let mut entered = tree.marked_cells(
            tree.depth(),
            #[inline(always)]
            move |group| {
                let [was, is] =
                    [before, fraction].map(|own| Lanes::load(own, group) * excess + gas);
                tree.volumes(group).mask(is - was * 2.0)
            },
        );
        entered.retain(|&cell| tree.owns(cell));
        let was = |cell: usize| densities.mix(before[cell]);
        for component in acceleration {
            let inherited = Vec::from_iter(entered.iter().map(|&cell| {
                let beside = (0..2 * D).map(|side| tree.step(cell, side / 2, side % 2 == 1));
                let about = beside.filter(|&next| tree.is_leaf(next)).chain([cell]);
                let [force, mass] = about.fold([0.0; 2], |[force, mass], next| {
                    [force + was(next) * component[next], mass + was(next)]
                });
                let kept = was(cell) / densities.mix(fraction[cell]);
                kept * component[cell] + (1.0 - kept) * force / mass
            }));
            entered.iter().zip(inherited).for_each(|(&cell, value)| component[cell] = value);
        }
    }

    /// Adds  -dt²/2 div(ρ u a)/ρ  to the velocity. Each face counts with the lighter
    /// of its cells, so a gas's acceleration cannot disturb a liquid. `fraction` is that after the sweeps.
    ///
    /// Then takes from the `acceleration` what the advection has done since `before`, so that half
    /// a step of it brings the velocity to the time of the interface.
    pub fn carry_acceleration(
        &self,
        densities: PerPhase<f64>,
        fraction: &[f64],
        before: [&[f64]; D],
        acceleration: &mut VectorField<D>,
        velocity: &mut VectorField<D>,
    ) {
        self.inherit_acceleration(densities, fraction, acceleration);
        let (tree, fluxes, factor) = (self.tree, slices(self.fluxes), 0.25 * self.dt * self.dt);
        let filled = acceleration.each_ref().map(|component| {
            let mut filled = tree.scratch();
            tree.sweep(tree.groups(), [&mut filled], |group, [own]| {
                *own = Lanes::load(component, group)
            });
            tree.fill(&mut filled, &[[Reflection::EVEN; 2]; D]);
            filled
        });
        let (given, first_fraction, per_time) =
            (slices(&filled), self.fraction_before(), self.dt.recip());
        let (excess, gas) = (densities.liquid - densities.gas, densities.gas);
        tree.sweep(
            tree.own_groups(),
            slices_mut(velocity),
            #[inline(always)]
            move |group, velocity| {
                let (here, mut gains) =
                    (Lanes::load(fraction, group) * excess + gas, [Lanes::default(); D]);
                for_each_axis!(axis, D, {
                    let below = (tree.below(fraction, group, axis) * excess + gas).min(here);
                    let above = (tree.above(fraction, group, axis) * excess + gas).min(here);
                    let entering = Lanes::load(fluxes[axis], group) * below;
                    let leaving = tree.above(fluxes[axis], group, axis) * above;
                    for_each_axis!(component, D, {
                        let (given, own) = (given[component], Lanes::load(given[component], group));
                        gains[component] += entering * (tree.below(given, group, axis) + own)
                            - leaving * (tree.above(given, group, axis) + own);
                    });
                });
                let volume = tree.volumes(group);
                let per_mass = Lanes::splat(factor) / (here * volume);
                for_each_axis!(axis, D, { velocity[axis] += volume.mask(gains[axis] * per_mass) });
            },
        );
        let after = slices(velocity);
        tree.sweep(
            tree.own_groups(),
            slices_mut(acceleration),
            #[inline(always)]
            move |group, acceleration| {
                let here = Lanes::load(fraction, group) * excess + gas;
                let was = Lanes::load(first_fraction, group) * excess + gas;
                // A cell that has changed its phase has no history.
                let (rate, volume) =
                    (was.min(here) * per_time / was.max(here), tree.volumes(group));
                for_each_axis!(axis, D, {
                    let advected =
                        Lanes::load(after[axis], group) - Lanes::load(before[axis], group);
                    acceleration[axis] -= volume.mask(advected * rate);
                });
            },
        );
    }
}
