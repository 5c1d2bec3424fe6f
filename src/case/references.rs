//! Tries each property that varies over the initial state, and keeps its mean as a reference.

use stilla_solvers::phase::Phase;
use stilla_solvers::property::Property;
use stilla_solvers::setup::{GasPressure, Setup};

use super::error::Checked;
use super::initial::PhaseStart;
use super::properties::{uses, uses_composition, uses_place_or_time};
use super::states::{States, value};

/// A property's rule in the setup, and its constant reference value.
pub(super) struct Slot<'a> {
    pub rule: &'a mut Option<Property>,
    pub reference: &'a mut f64,
    /// Whether the chosen model reads it.
    pub is_used: bool,
}

/// All properties that follow the state of `phase`. The interface's follow the liquid's.
pub(super) fn slots(setup: &mut Setup, phase: Phase) -> Vec<Slot<'_>> {
    let (has_heat, has_momentum) = (setup.model.heat, setup.model.flow.has_momentum());
    let has_interface = !setup.initial.shapes.is_empty();
    let (fluid, rules) = (&mut setup.fluids[phase], &mut setup.varying.fluids[phase]);
    let slot = |rule, reference, is_used| Slot { rule, reference, is_used };
    let mut slots = vec![
        slot(&mut rules.density, &mut fluid.density, true),
        slot(&mut rules.viscosity, &mut fluid.viscosity, has_momentum),
        slot(&mut rules.heat_capacity, &mut fluid.heat_capacity, has_heat),
        slot(&mut rules.conductivity, &mut fluid.conductivity, has_heat),
    ];
    for (species, rules) in setup.species.iter_mut().zip(&mut setup.varying.species) {
        if let Some(diffusivity) = &mut species.diffusivity[phase] {
            slots.push(slot(&mut rules.diffusivity[phase], diffusivity, true));
        }
        if phase == Phase::Liquid {
            let is_used = has_heat && has_interface;
            slots.push(slot(&mut rules.latent_heat, &mut species.latent_heat, is_used));
        }
    }
    if phase == Phase::Liquid {
        let has_laplace = has_momentum || setup.model.gas_pressure == GasPressure::Local;
        let (rule, is_used) = (&mut setup.varying.surface_tension, has_laplace && has_interface);
        slots.push(slot(rule, &mut setup.surface_tension, is_used));
    }
    slots
}

/// Sets each reference to its rule's mean at the start. The rule is then dropped, unless the model
/// reads it and its value can change.
pub(super) fn fill(setup: &mut Setup, start: &PhaseStart) -> Checked {
    if slots(setup, start.phase).iter().all(|slot| slot.rule.is_none()) {
        return Ok(());
    }
    let states = States::new(setup, start.phase).at(start.samples)?;
    let (has_heat, has_temperature) = (setup.model.heat, start.given_temperature().is_some());
    for slot in slots(setup, start.phase) {
        let Some(rule) = slot.rule.take() else { continue };
        if states.is_empty() || uses(&rule, "T") && !has_temperature {
            continue;
        }
        match mean(&rule, &states) {
            Ok(value) => *slot.reference = value,
            Err(mistake) if slot.is_used => return Err(mistake),
            Err(_) => {}
        }
        let can_change = has_heat || uses_composition(&rule) || uses_place_or_time(&rule);
        *slot.rule = (slot.is_used && can_change).then_some(rule);
    }
    Ok(())
}

/// Sums differences from the first value, so that a uniform property keeps its value exactly.
fn mean(rule: &Property, states: &[Vec<f64>]) -> Checked<f64> {
    let first = value(rule, &states[0])?;
    let excess = states.iter().map(|state| Ok(value(rule, state)? - first));
    Ok(first + excess.sum::<Checked<f64>>()? / states.len() as f64)
}
