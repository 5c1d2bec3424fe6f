//! Whether the gas about resting drops is as still as their model assumes.

use stilla_tree::Tree;

use super::scope::gravity;
use crate::base::setup::Setup;
use crate::base::snapshot::Keeper;
use crate::physics::transfer::Facets;

/// From this Grashof number, buoyancy carries vapour across a drop about as fast as diffusion does.
const CONVECTING: f64 = 1.0;

/// When the Grashof number was first too large. Both are zero until then.
#[derive(Clone, Copy, Debug, Default)]
pub struct BuoyancyWatch {
    time: f64,
    grashof: f64,
}

impl BuoyancyWatch {
    /// The number is (Δρ/ρ) g R³/ν², with the change that vapour and cooling make at the surface.
    pub fn observe<const D: usize>(
        &mut self,
        setup: &Setup,
        tree: &Tree<D>,
        facets: Facets<D>,
        radius: f64,
        time: f64,
    ) {
        if self.grashof > CONVECTING || gravity(setup) == 0.0 {
            return;
        }
        let change = |facet: usize| (facets.law.relative_densities(facet).gas - 1.0).abs();
        let change = facets.integral(tree, change) / facets.integral(tree, |_| 1.0);
        let gas = &setup.fluids.gas;
        let grashof =
            change * gravity(setup) * radius.powi(3) * (gas.density / gas.viscosity).powi(2);
        if grashof > CONVECTING {
            *self = Self { time, grashof };
        }
    }

    pub fn warning(&self) -> Option<String> {
        let Self { time, grashof } = *self;
        (grashof > CONVECTING).then(|| {
            format!(
                "at t = {time:.3e} the gas about a resting drop has a Grashof number of {grashof:.1}. \
                 Above {CONVECTING} its natural convection, which is left out, speeds up the transfer; \
                 `shape: Free` solves for it"
            )
        })
    }

    pub fn keep(&mut self, keeper: &mut Keeper) {
        keeper.number("resting/buoyancy/time", &mut self.time);
        keeper.number("resting/buoyancy/grashof", &mut self.grashof);
    }
}
