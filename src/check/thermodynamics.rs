//! Where a case's pressure or enthalpy would mislead.

use stilla_solvers::phase::Phase;
use stilla_solvers::property::{Property, TEMPERATURE};
use stilla_solvers::setup::{FlowModel, GasPressure, Setup, Shape};

use super::outlook::Outlook;
use crate::case::is_volatile;

/// The share of the pressure that may be neglected. The run itself watches the same.
const TOLERATED: f64 = 0.03;

pub fn warn(outlook: &Outlook, found: &mut Vec<String>) {
    let setup = outlook.setup;
    match setup.model.gas_pressure {
        GasPressure::Fixed => neglected_pressure(setup, found),
        GasPressure::Local => incomplete_pressure(setup, found),
    }
    let laws = Phase::BOTH.map(|phase| setup.varying.fluids[phase].heat_capacity.as_ref());
    for law in laws.into_iter().flatten().filter(|law| law.variables.iter().any(is_of_place)) {
        if laws.into_iter().flatten().any(Property::follows_scalars) {
            found.push(format!(
                "{} depends on place or time, so there is no enthalpy to conserve, and \
                 `balance_energy` does not show the error that the heat capacities' changes make",
                law.name
            ));
        }
    }
}

fn is_of_place((index, _): &(usize, String)) -> bool {
    *index < TEMPERATURE
}

fn has_round_bubble(setup: &Setup) -> bool {
    let is_round = |shape: &Shape| !matches!(shape, Shape::Layer { .. });
    setup.initial.body == Phase::Gas && setup.initial.shapes.iter().any(is_round)
}

fn neglected_pressure(setup: &Setup, found: &mut Vec<String>) {
    let transfers = setup.model.volume_change
        && setup.model.flow != FlowModel::Still
        && setup.species.iter().any(is_volatile);
    let share = 2.0 * setup.surface_tension / (setup.body_size() * setup.pressure);
    if transfers && has_round_bubble(setup) && setup.pressure > 0.0 && share > TOLERATED {
        found.push(format!(
            "surface tension adds about {:.0}% to the smallest bubble's pressure, which its density \
             and its equilibrium leave out; set `model.gas_pressure: Local`",
            100.0 * share
        ));
    }
}

fn incomplete_pressure(setup: &Setup, found: &mut Vec<String>) {
    if has_round_bubble(setup) && setup.surface_tension == 0.0 {
        found.push("with no `surface_tension`, the bubbles' pressure has no Laplace jump".into());
    }
    let mut variables = setup.varying.fluids.gas.density.iter().flat_map(|law| &law.variables);
    if setup.model.heat && !variables.any(|(index, _)| *index == TEMPERATURE) {
        found.push(
            "gas.density does not depend on T, so the gas neither swells nor gains pressure as it \
             warms; give it as a formula of T, or name a built-in gas"
                .into(),
        );
    }
}
