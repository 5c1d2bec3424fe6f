//! Checks that the parts of a case, each valid alone, pose a problem that has a solution.

use stilla_solvers::phase::Phase;
use stilla_solvers::setup::{Coupling, Equilibrium, FlowModel, Point, Setup, Side, WallHeat};
use stilla_solvers::thermo::{bubble_point_pressure, mixture::Mixture};

use super::error::{Checked, Mistake, ensure};
use super::initial::{PhaseStart, at_start};
use super::sides;
use super::species::{is_volatile, law_uses_temperature, sets_pressure};

/// A saturated liquid may exceed the pressure by this share, through rounding.
const BOILING_TOLERANCE: f64 = 1e-6;

pub(super) fn check(setup: &Setup, liquid: &PhaseStart) -> Checked {
    if setup.pressure == 0.0 && setup.species.iter().any(sets_pressure) {
        return Err(Mistake::missing("pressure", "an equilibrium law"));
    }
    let transfers = !setup.initial.shapes.is_empty() && setup.species.iter().any(is_volatile);
    if transfers && setup.model.volume_change {
        check_volume_can_change(setup)?;
    }
    let Some((temperature_key, _)) = liquid.given_temperature() else { return Ok(()) };
    if setup.species.iter().any(law_uses_temperature) {
        check_wall_temperatures(setup)?;
        check_henry_constants(setup, liquid.samples)?;
    }
    if setup.species.iter().any(|one| matches!(one.equilibrium, Equilibrium::Raoult { .. })) {
        check_not_boiling(setup, liquid.samples, &temperature_key)?;
    }
    Ok(())
}

fn check_volume_can_change(setup: &Setup) -> Checked {
    let model = setup.model;
    let cause = "Still keeps the interface from moving as species cross it: \
                 choose Stefan, or set `volume_change: false`";
    ensure(model.flow != FlowModel::Still, "model.flow", cause)?;
    let cause = "species that cross the interface change the volume, which a closed box cannot \
                 hold: make a side Open, or set `model.volume_change: false`";
    ensure(sides::any_open(&setup.sides), "boundaries", cause)?;
    if !setup.fluids.liquid.has_carrier && !setup.fluids.gas.has_carrier {
        let cause = "Sequential needs a solvent or an inert gas in one of the phases";
        ensure(model.coupling != Coupling::Sequential, "model.coupling", cause)?;
        let cause = "must be true: only heat sets the flux between a pure liquid and its vapour";
        ensure(model.heat || setup.species.len() > 1, "model.heat", cause)?;
    }
    Ok(())
}

fn check_wall_temperatures(setup: &Setup) -> Checked {
    for (index, side) in setup.sides.as_flattened().iter().enumerate() {
        if let Side::Wall { heat: WallHeat::Temperature(temperature), .. } = *side {
            let key = sides::key(index / 2, index % 2) + ".temperature";
            let cause = format!("must be positive, in kelvin, not {temperature:?}");
            ensure(temperature > 0.0, key, cause)?;
        }
    }
    Ok(())
}

fn check_henry_constants(setup: &Setup, in_liquid: &[Point]) -> Checked {
    for (index, species) in setup.species.iter().enumerate() {
        let (Equilibrium::Henry(law) | Equilibrium::HenryPressure(law)) = &species.equilibrium
        else {
            continue;
        };
        for &point in in_liquid {
            let temperature = at_start(&setup.initial.state.liquid.temperature, point);
            let value = law.eval(&[temperature]);
            if !(value > 0.0 && value.is_finite()) {
                let cause = format!("must be positive, but is {value:?} at T = {temperature}");
                return Err(Mistake::new(format!("species.{index}.equilibrium"), cause));
            }
        }
    }
    Ok(())
}

fn check_not_boiling(setup: &Setup, in_liquid: &[Point], key: &str) -> Checked {
    let (state, mixture) = (&setup.initial.state.liquid, Mixture::new(setup));
    let mut fields = state.composition.iter().chain([&state.temperature]);
    let is_uniform = fields.all(|field| field.as_constant().is_some());
    for &point in in_liquid.iter().take(if is_uniform { 1 } else { usize::MAX }) {
        let temperature = at_start(&state.temperature, point);
        let amounts: Vec<_> = state.composition.iter().map(|one| at_start(one, point)).collect();
        let fractions = mixture.mass_fractions(Phase::Liquid, state.basis, &amounts);
        let vapour = bubble_point_pressure(setup, temperature, &fractions);
        let cause = "an activity or vapour pressure is negative or not finite at the start";
        ensure(vapour >= 0.0 && vapour.is_finite(), "species", cause)?;
        if vapour > setup.pressure * (1.0 + BOILING_TOLERANCE) {
            let cause = format!(
                "the liquid starts above its boiling point: at {temperature:.2} K its vapour \
                 pressure is {vapour:.1} Pa, and `pressure` is {} Pa",
                setup.pressure
            );
            return Err(Mistake::new(key, cause));
        }
    }
    Ok(())
}
