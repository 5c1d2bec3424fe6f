//! The limits on the step that are known before a run.

use crate::base::setup::Setup;

/// The default error of a step, over the resolution, and the range that it keeps to. It makes the
/// errors of time and space about equal in the built-in drops.
const TOLERANCE_PER_RESOLUTION: f64 = 4.0;
const TOLERANCES: [f64; 2] = [2e-4, 2e-2];
/// In cells. The slabs pass only to a cell's neighbours, so a shift must stay well under one.
const FARTHEST_SHIFT: f64 = 0.2;

/// A limit that does not apply is infinite.
#[derive(Clone, Copy, Debug)]
pub struct StepLimits {
    /// At the initial surface tension.
    pub capillary: f64,
    /// The time in which fluid that starts from rest would pass the Courant limit.
    pub gravity: f64,
    /// The farthest that mass transfer may move the interface in `shift_steps` steps.
    pub shift: f64,
    pub shift_steps: f64,
    /// The error allowed in a step, relative to a field's range.
    pub tolerance: f64,
}

impl StepLimits {
    /// Those of the transfer itself, which every flow model starts from.
    pub(super) fn of_transfer(setup: &Setup) -> Self {
        let by_mesh = TOLERANCE_PER_RESOLUTION * setup.resolution();
        let tolerance =
            setup.stepping.tolerance.unwrap_or(by_mesh.clamp(TOLERANCES[0], TOLERANCES[1]));
        Self {
            capillary: f64::INFINITY,
            gravity: f64::INFINITY,
            shift: (FARTHEST_SHIFT * setup.finest_cell()).min(tolerance * setup.length_scale()),
            shift_steps: 1.0,
            tolerance,
        }
    }
}
