//! The projections of a step that is far longer than the inviscid capillary limit.
//!
//! Viscosity acts on the cells, and cannot damp what the faces' accelerations hold beyond the cells'
//! means. So only a share of that enters the fluxes, as in Rhie and Chow's interpolation. The same
//! term would smooth the pressure over a length that grows with the step, so the next balancing
//! projection leaves the rest alone too.

use stilla_tree::{FaceField, Lanes, Scratch};

use super::kick::Kick;
use crate::base::error::StepError;
use crate::base::linear::{fit, slices, slices_mut};

impl<const D: usize> Kick<'_, D> {
    /// Keeps the balancing projection from removing what the last step left out.
    pub(super) fn allow_left_out(&self, residual: &mut [f64]) {
        let (tree, dt, left_out) = (self.tree, self.dt, &self.left_out[..]);
        if !left_out.is_empty() {
            tree.sweep(
                tree.groups(),
                [residual],
                #[inline(always)]
                move |group, [residual]| {
                    *residual += Lanes::load(left_out, group) * tree.volumes(group) * dt;
                },
            );
        }
    }

    /// The final projection, in which only the share `undamped` of the faces' accelerations stays
    /// on them. Gives the fluxes before those accelerations.
    pub(super) fn project_long_step(
        &mut self,
        undamped: f64,
        tolerance: &dyn Fn(f64) -> f64,
    ) -> Result<FaceField<D>, StepError> {
        let (_, whole) = self.residual();
        let (tree, dt, projection) = (self.tree, self.dt, &mut self.projection);
        // For this projection the friction holds what the faces hand to the cells.
        let mut friction: [Scratch; D] = std::array::from_fn(|_| tree.scratch_in_cells());
        projection.accelerate_cells(
            1.0 - undamped,
            slices(self.friction),
            slices_mut(&mut friction),
        );
        tree.sweep(
            tree.groups_and_ghosts(),
            slices_mut(&mut projection.accelerations),
            #[inline(always)]
            move |_, faces| {
                faces.iter_mut().for_each(|face| *face = *face * undamped);
            },
        );
        let (fluxes, residual) =
            projection.residual(self.velocity, slices(&friction), self.leftover);

        let (whole, left) = (&whole[..], &residual[..]);
        fit(self.left_out, tree.cells());
        tree.sweep(
            tree.groups(),
            [self.left_out],
            #[inline(always)]
            move |group, [left_out]| {
                let volume = tree.volumes(group);
                *left_out = volume
                    .mask((Lanes::load(left, group) - Lanes::load(whole, group)) / (volume * dt));
            },
        );
        *self.pressure_iterations += projection.solve(residual, tolerance, self.pressure)?;
        projection.accelerate_cells(1.0, slices(&friction), slices_mut(self.acceleration));
        Ok(fluxes)
    }
}
