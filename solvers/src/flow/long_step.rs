//! The projections of a step that is far longer than the inviscid capillary limit.
//!
//! Viscosity acts on the cells, and cannot damp what the faces' accelerations hold beyond the cells'
//! means. So only a share of that enters the fluxes, as in Rhie and Chow's interpolation. The same
//! term would smooth the pressure over a length that grows with the step, so the next balancing
//! projection leaves the rest alone too.

use stilla_tree::{Field, Lanes, sweep};

use super::{Flow, Fluids, VectorField};
use crate::error::StepError;
use crate::linear::fit;

#[derive(Clone, Debug)]
pub struct LongStep<const D: usize> {
    /// The divergence of the accelerations that the last step left out. Empty after a short one.
    pub left_out: Field,
    spare: VectorField<D>,
}

impl<const D: usize> Default for LongStep<D> {
    fn default() -> Self {
        let spare = std::array::from_fn(|_| Field::new());
        Self { left_out: Field::new(), spare }
    }
}

impl<const D: usize> Flow<D> {
    /// Keeps the balancing projection from removing what the last step left out.
    pub(super) fn allow_left_out(&mut self, fluids: Fluids<D>, dt: f64) {
        let allowed = self.long_step.left_out.iter().zip(fluids.tree.volumes());
        for (residual, (divergence, volume)) in self.projection.residual.iter_mut().zip(allowed) {
            *residual += dt * divergence * volume;
        }
    }

    /// The final projection, whose residual has been found with the faces' whole accelerations.
    /// Only the share `undamped` of them stays on the faces.
    pub(super) fn project_long_step(
        &mut self,
        fluids: Fluids<D>,
        (dt, undamped): (f64, f64),
        tolerance: impl Fn(f64) -> f64,
    ) -> Result<(), StepError> {
        let (tree, handed) = (fluids.tree, 1.0 - undamped);
        let LongStep { left_out, spare } = &mut self.long_step;
        left_out.clone_from(&self.projection.residual);
        spare.iter_mut().for_each(|component| fit(component, tree.slots()));
        // For this projection the friction holds what the faces hand to the cells.
        self.projection.accelerate_cells(tree, handed, &self.friction, spare);
        self.projection.accelerations.iter_mut().flatten().for_each(|face| *face *= undamped);
        std::mem::swap(&mut self.friction, spare);
        self.find_residual(fluids, dt);

        let residual = &self.projection.residual[..];
        sweep(
            tree.groups(),
            [&mut self.long_step.left_out],
            #[inline(always)]
            |group, [left_out]: &mut [Lanes<f64, D>; 1]| {
                let volume = Lanes::load(tree.volumes(), group);
                *left_out = volume.mask((Lanes::load(residual, group) - *left_out) / (volume * dt));
            },
        );
        let outcome = self.project(fluids, dt, tolerance);
        std::mem::swap(&mut self.friction, &mut self.long_step.spare);
        outcome
    }
}
