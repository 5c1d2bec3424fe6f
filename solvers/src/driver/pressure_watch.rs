//! Whether the bubbles' own pressure is as small a matter as `gas_pressure: Fixed` assumes.

use crate::base::phase::Phase;
use crate::base::setup::{Equilibrium, FlowModel, GasPressure};
use crate::base::snapshot::Keeper;
use crate::base::vector::trimmed;
use crate::operators::thermo::GAS_CONSTANT;
use crate::physics::transfer::{Regime, first_centre, head, jumps};
use crate::physics::view::View;

/// The share by which a result may be off without a warning.
const TOLERATED: f64 = 0.03;
/// In steps. Neither a bubble's size nor its depth changes much in so few.
const INTERVAL: u64 = 8;

#[derive(Clone, Copy, Debug, Default)]
pub struct PressureWatch {
    /// When the neglected pressure first mattered, what it was, and the shares by which it would
    /// change the volume and the transfer. All are zero until then.
    time: f64,
    neglected: f64,
    volume: f64,
    transfer: f64,
    /// The mean head on the interface when the clock started.
    first_head: Option<f64>,
}

impl PressureWatch {
    fn has_failed(&self) -> bool {
        self.volume.max(self.transfer) > TOLERATED
    }

    /// For the start of the clock.
    pub fn started<const D: usize>(view: View<D>) -> Self {
        Self::default().after(view, 0)
    }

    pub fn after<const D: usize>(mut self, view: View<D>, steps: u64) -> Self {
        let (setup, model) = (view.setup, view.setup.model);
        let is_watched = model.gas_pressure == GasPressure::Fixed
            && setup.pressure > 0.0
            && setup.initial.body == Phase::Gas
            && model.flow != FlowModel::Still
            && steps.is_multiple_of(INTERVAL)
            && view.transfer.law.regime == Regime::Free
            && !self.has_failed();
        let state = (setup, view.fluids(), view.facets());
        let found = is_watched.then(|| jumps(state, view.time, |_| Some([0; 2])).ok()).flatten();
        let Some(&(_, jump)) = found.iter().flatten().next() else { return self };
        let first_head = *self.first_head.get_or_insert(jump.head);
        let (sunk, laplace) = (jump.head - first_head, jump.laplace);
        let below_first = if setup.initial.hold.is_some() {
            0.0
        } else {
            first_head - head(setup, first_centre(setup))
        };
        let neglected = sunk + laplace + below_first;
        let transfers = view.fields.roster.moves_mass() && !setup.species.is_empty();
        // With no transfer only the change matters, as a case gives the first size.
        let volume = (if transfers { neglected } else { sunk } / setup.pressure).abs();
        let transfer =
            if transfers { neglected.abs() / setup.pressure * sensitivity(view) } else { 0.0 };
        let found = Self { time: view.time, neglected, volume, transfer, ..self };
        if found.has_failed() { found } else { self }
    }

    pub fn warning(&self) -> Option<String> {
        let Self { time, neglected, volume, transfer, .. } = *self;
        let effect = match transfer {
            _ if volume >= transfer => format!("the gas's density by {:.0}%", 100.0 * volume),
            ..1.0 => format!("the rate of transfer by about {:.0}%", 100.0 * transfer),
            _ => "the rate of transfer altogether".to_owned(),
        };
        self.has_failed().then(|| {
            format!(
                "at t = {time:.3e} depth and surface tension add {neglected:.2e} to the bubbles' \
                 pressure, which would change {effect}; set `model.gas_pressure: Local`"
            )
        })
    }

    pub fn keep(&mut self, keeper: &mut Keeper) {
        let mut numbers = [self.time, self.neglected, self.volume, self.transfer];
        keeper.numbers("gas_pressure/failure", &mut numbers);
        [self.time, self.neglected, self.volume, self.transfer] = numbers;
        let mut first_head = Vec::from_iter(self.first_head);
        keeper.list("gas_pressure/first_head", &mut first_head);
        self.first_head = first_head.first().copied();
    }
}

/// The share by which transfer changes, over the share by which the pressure does. It is large near
/// saturation, where the difference that drives the transfer is small.
fn sensitivity<const D: usize>(view: View<D>) -> f64 {
    let (setup, fields, facets, tree) = (view.setup, view.fields, view.facets(), view.tree);
    let area = facets.integral(tree, |_| 1.0);
    let at_interface = |index: usize| {
        facets.integral(tree, |facet| facets.crossings(facet)[index].value.liquid) / area
    };
    let ambient = |index: usize| {
        let corner = trimmed::<_, D>(setup.domain.bounds().map(|[_, high]| high));
        fields.conditions.initial(index, Phase::Liquid, corner, view.time)
    };
    let (mut shifted, mut driving) = (0.0, 0.0);
    for (index, species) in setup.species.iter().enumerate() {
        match (&species.equilibrium, fields.heat()) {
            (Equilibrium::Henry(_) | Equilibrium::HenryPressure(_), _) => {
                let (value, diffusivity) = (at_interface(index), fields.list[index].conductivity);
                shifted += diffusivity.liquid * value;
                driving += diffusivity.liquid * (value - ambient(index)).abs();
            }
            // A vapour's saturation temperature rises by Clausius and Clapeyron's relation.
            (Equilibrium::Raoult { .. }, Some(heat)) if !setup.fluids.gas.has_carrier => {
                let [low, high] = heat.range(tree, view.fraction, Phase::Liquid);
                let (latent, temperature) =
                    (species.latent_heat, at_interface(setup.species.len()));
                let per_mole = latent * species.molar_mass.unwrap_or(f64::NAN);
                let conductance = heat.conductivity.liquid / latent;
                shifted += conductance * GAS_CONSTANT * temperature * temperature / per_mole;
                driving += conductance * (high - low);
            }
            _ => {}
        }
    }
    Some(shifted / driving).filter(|ratio| *ratio > 0.0).map_or(0.0, |ratio| ratio.min(f64::MAX))
}
