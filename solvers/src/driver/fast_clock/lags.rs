//! How long the flow takes to follow a change of the body, in its own time.

use super::added_mass;
use crate::base::setup::Setup;

/// On a surface that moves with the stream, a layer follows a ramp of its surface value after this
/// share of the time in which it is renewed, by Higbie's penetration theory.
const IF_MOBILE: f64 = 1.0 / 3.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Lags {
    /// For the body to find its speed.
    pub inertia: f64,
    /// For the stream to renew the boundary layers.
    pub passage: f64,
}

impl Lags {
    /// The flow's whole lag.
    pub fn whole(self) -> f64 {
        self.inertia + self.passage
    }

    /// The shares of it by which the speed and a flux are late. `mobility` is the surface's speed over
    /// the stream's.
    pub fn shares(self, setup: &Setup, mobility: f64) -> [f64; 2] {
        let layers = self.passage * (1.0 - (1.0 - IF_MOBILE) * mobility.min(1.0));
        [layers + added_mass::share_left(setup) * self.inertia, layers]
            .map(|own| own / self.whole())
    }
}
