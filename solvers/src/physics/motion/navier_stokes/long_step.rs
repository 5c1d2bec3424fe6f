//! The projections of a step that is far longer than the inviscid capillary limit, or than viscosity
//! takes to cross a cell.
//!
//! Viscosity acts on the cells, and cannot damp what the faces' accelerations hold beyond the cells'
//! means. So only a share of that enters the fluxes, as in Rhie and Chow's interpolation. The same
//! term would smooth the pressure over a length that grows with the step, so the next balancing
//! projection leaves the rest alone too.
//!
//! Taking a divergence out of the velocity also changes its viscous force, by a gradient. The pressure
//! takes that up at once, as in the rotational form of the projection method. It would otherwise need
//! about ν dt / Δ² steps to settle, and lag behind a body that moves.

use stilla_tree::{FaceField, Lanes, Scratch};

use super::kick::Kick;
use super::mixing::Mixed;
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
        materials: [Mixed<D>; 2],
        fraction: &[f64],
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
        let rise = viscous_pressure(materials, fraction, &residual, undamped * dt);
        *self.pressure_iterations += projection.solve(residual, tolerance, self.pressure)?;
        projection.accelerate_cells(1.0, slices(&friction), slices_mut(self.acceleration));
        projection.hand_to_pressure(rise, self.pressure, self.friction);
        Ok(fluxes)
    }
}

/// -μ div u, from a projection's `residual`. A cut cell has no one viscosity, and gets none.
///
/// The faces' own accelerations, which act for the time `on_faces`, are in that residual too. They
/// answer to a ripple of pressure, and would feed it back, so it counts for less where they are strong.
fn viscous_pressure<const D: usize>(
    [density, viscosity]: [Mixed<D>; 2],
    fraction: &[f64],
    residual: &[f64],
    on_faces: f64,
) -> Scratch {
    let (tree, mut rise) = (density.tree, density.tree.zeros());
    tree.sweep(
        tree.own_groups(),
        [&mut rise],
        #[inline(always)]
        move |group, [rise]| {
            let (volume, liquid) = (tree.volumes(group), Lanes::load(fraction, group));
            let reach = 2.0 * D as f64 * on_faces / tree.size(group).powi(2);
            let own = viscosity.in_cells(group);
            let feedback = own * reach / density.in_cells(group);
            let pressure = own * Lanes::load(residual, group) / (volume * (feedback + 1.0));
            *rise = volume.mask((liquid * (-liquid + 1.0)).if_positive(Lanes::default(), pressure));
        },
    );
    tree.refresh([&mut rise[..]]);
    rise
}
