//! Where the assumptions of `flow: QuasiSteady` fail.

use crate::base::phase::Phase;
use crate::base::setup::{Geometry, Setup};
use crate::base::snapshot::Keeper;

/// The Reynolds numbers from which a rigid sphere and a cylinder shed vortices.
const SHEDDING: f64 = 270.0;
const SHEDDING_IF_PLANAR: f64 = 47.0;
/// A clean bubble leaves its straight path at about this Weber number, unless viscosity holds it,
/// as it does below the second, a Reynolds number.
const ZIGZAG: [f64; 2] = [2.3, 100.0];

/// The Reynolds number of a body whose real flow is not steady. A mirror, an axis or a symmetric
/// start would keep it so all the same.
pub(super) fn instability(setup: &Setup, diameter: f64, speed: f64) -> Option<f64> {
    let ambient = &setup.fluids[setup.initial.body.other()];
    let reynolds = ambient.density * speed * diameter / ambient.viscosity;
    let weber = ambient.density * speed * speed * diameter / setup.surface_tension;
    let is_unstable = match (setup.initial.body, setup.domain.geometry) {
        (Phase::Gas, _) => weber > ZIGZAG[0] && reynolds > ZIGZAG[1],
        (Phase::Liquid, Geometry::Planar) => reynolds > SHEDDING_IF_PLANAR,
        (Phase::Liquid, _) => reynolds > SHEDDING,
    };
    is_unstable.then_some(reynolds)
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Doubt {
    /// With the share by which the body changes in a window, at its true pace.
    NoGap,
    /// With the share by which a signal swings.
    Unsteady,
    /// With the Reynolds number.
    Unstable,
}

/// When each first arose, and its figure. That is zero until then.
#[derive(Clone, Debug, Default)]
pub(super) struct Doubts([[f64; 2]; 3]);

impl Doubts {
    pub fn raise(&mut self, doubt: Doubt, time: f64, figure: f64) {
        let own = &mut self.0[doubt as usize];
        if own[1] == 0.0 {
            *own = [time, figure];
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        const AS_NAVIER_STOKES: &str = "so the run takes the steps of `NavierStokes`";
        let text = |doubt: Doubt, [time, figure]: [f64; 2]| {
            let percent = 100.0 * figure;
            let cause = match doubt {
                Doubt::NoGap => format!(
                    "the time scales are not apart: the body's radius changes by {percent:.1}% while \
                     its flow settles, {AS_NAVIER_STOKES}, though from a settled start"
                ),
                Doubt::Unsteady => format!(
                    "the flow is not steady: the body's motion or its fluxes swing by \
                     {percent:.1}%, {AS_NAVIER_STOKES} for as long as they do"
                ),
                Doubt::Unstable => format!(
                    "at a Reynolds number of {figure:.0} the real flow is not steady: the wake sheds \
                     vortices or the body zigzags; use `NavierStokes` in 3D, with no mirror"
                ),
            };
            format!("`flow: QuasiSteady` is in doubt from t = {time:.3e}, since {cause}")
        };
        let all = [Doubt::NoGap, Doubt::Unsteady, Doubt::Unstable].into_iter().zip(self.0);
        all.filter(|(_, own)| own[1] != 0.0).map(|(doubt, own)| text(doubt, own)).collect()
    }

    pub fn keep(&mut self, keeper: &mut Keeper) {
        keeper.numbers("fast_clock/doubts", self.0.as_flattened_mut());
    }
}
