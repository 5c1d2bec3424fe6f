//! Checks that the parts of a case, each valid alone, pose a problem that has a solution.

use stilla_solvers::operators::thermo::bubble_point_pressure;
use stilla_solvers::phase::Phase;
use stilla_solvers::setup::{
    Contact, Coupling, Equilibrium, FlowModel, FrameModel, Point, Setup, Shape, ShapeModel, Side,
    WallHeat,
};

use super::bodies::touches;
use super::domain::Space;
use super::error::{Checked, Mistake, ensure};
use super::initial::PhaseStart;
use super::species::{is_volatile, law_uses_temperature, sets_pressure};
use super::states::{States, at_start};
use super::{lifetimes, sides};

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
    check_density_can_change(setup)?;
    check_contacts(setup, liquid.space)?;
    check_shape_model(setup)?;
    check_marangoni_stress(setup)?;
    check_frame(setup)?;
    lifetimes::check(setup, liquid.space)?;
    let Some((temperature_key, _)) = liquid.given_temperature() else { return Ok(()) };
    if setup.species.iter().any(law_uses_temperature) {
        check_wall_temperatures(setup)?;
        check_henry_constants(setup, liquid.samples)?;
    }
    if setup.species.iter().any(|one| matches!(one.equilibrium, Equilibrium::Raoult { .. })) {
        check_boiling(setup, liquid.samples, &temperature_key)?;
    }
    Ok(())
}

fn check_marangoni_stress(setup: &Setup) -> Checked {
    let mut variables = setup.varying.surface_tension.iter().flat_map(|rule| &rule.variables);
    let is_viscous = setup.fluids.liquid.viscosity + setup.fluids.gas.viscosity > 0.0;
    let cause = "varies along the interface, which only viscosity can balance: \
                 give the liquid or the gas a viscosity above 0";
    ensure(is_viscous || variables.all(|(_, name)| name == "t"), "surface_tension", cause)
}

fn check_volume_can_change(setup: &Setup) -> Checked {
    let model = setup.model;
    let cause = "Still keeps the interface from moving as species cross it: \
                 choose Stefan, or set `volume_change: false`";
    ensure(model.flow != FlowModel::Still, "model.flow", cause)?;
    let cause = "species that cross the interface change the volume, which a closed box cannot \
                 hold: make a side Open, or set `model.gas_pressure: Local` or \
                 `model.volume_change: false`";
    ensure(sides::any_open(&setup.sides) || setup.is_closed_vessel(), "boundaries", cause)?;
    if !setup.fluids.liquid.has_carrier && !setup.fluids.gas.has_carrier {
        let cause = "Sequential needs a solvent or an inert gas in one of the phases";
        ensure(model.coupling != Coupling::Sequential, "model.coupling", cause)?;
        let cause = "must be true: only heat sets the flux between a pure liquid and its vapour";
        ensure(model.heat || setup.species.len() > 1, "model.heat", cause)?;
    }
    Ok(())
}

fn check_density_can_change(setup: &Setup) -> Checked {
    let rule = Phase::BOTH.iter().find_map(|&phase| setup.varying.fluids[phase].density.as_ref());
    let Some(rule) = rule.filter(|_| setup.model.volume_change) else { return Ok(()) };
    let varies = format!("{} varies, which changes the volume", rule.name);
    let cause = format!(
        "{varies}, and Still lets nothing flow: choose Stefan, or set `volume_change: false`"
    );
    ensure(setup.model.flow != FlowModel::Still, "model.flow", cause)?;
    let cause = format!(
        "{varies}, and a closed box cannot hold that: make a side Open, \
         or set `model.gas_pressure: Local` or `model.volume_change: false`"
    );
    ensure(sides::any_open(&setup.sides) || setup.is_closed_vessel(), "boundaries", cause)
}

fn check_contacts(setup: &Setup, space: &Space) -> Checked {
    let (model, shapes) = (setup.model, &setup.initial.shapes);
    for (index, side) in setup.sides.as_flattened().iter().enumerate() {
        let Side::Wall { contact, .. } = *side else { continue };
        let (axis, end) = (index / 2, index % 2);
        let key = sides::key(axis, end) + ".contact";
        super::contact::check_angles(setup, contact, &key)?;
        let is_touched = shapes.iter().any(|shape| touches(shape, axis, end, space));
        let cause = "no interface touches this wall, so there is no contact line to pin";
        ensure(is_touched || contact != Contact::Pinned, &key, cause)?;
        let cannot_reshape = model.flow == FlowModel::Stefan && model.shape == ShapeModel::Free;
        let cause = "nothing in `flow: Stefan` moves the interface to meet this condition: \
                     set `model.shape: Equilibrium`, or `model.flow: NavierStokes`";
        ensure(!cannot_reshape || contact == Contact::default(), &key, cause)?;
    }
    Ok(())
}

fn check_shape_model(setup: &Setup) -> Checked {
    if setup.model.shape == ShapeModel::Free || setup.model.flow != FlowModel::Stefan {
        return Ok(());
    }
    let are_spheres =
        setup.initial.shapes.iter().all(|shape| matches!(shape, Shape::Sphere { .. }));
    let cause = "with `flow: Stefan`, Equilibrium takes only spheres: any other shape needs \
                 `flow: NavierStokes`, or `shape: Free`";
    ensure(are_spheres, "model.shape", cause)
}

fn check_frame(setup: &Setup) -> Checked {
    if setup.model.frame == FrameModel::Fixed {
        return Ok(());
    }
    let (key, shapes) = ("model.frame", &setup.initial.shapes);
    ensure(setup.model.flow.has_momentum(), key, "Body needs `flow: NavierStokes`")?;
    let has_layer = shapes.iter().any(|shape| matches!(shape, Shape::Layer { .. }));
    ensure(!shapes.is_empty() && !has_layer, key, "Body needs a bubble or drop, and no Layer")?;
    ensure(setup.far_field.is_none(), key, "the box cannot travel with a `far_field`")?;
    let is_pinned = |side: &Side| matches!(side, Side::Wall { contact, .. } if contact.can_pin());
    let cause = "the box cannot travel with a Pinned wall, or one with Hysteresis";
    ensure(!setup.sides.as_flattened().iter().any(is_pinned), key, cause)?;
    let cause = "the box travels only along an axis whose sides are both Open, Inflow or Periodic: \
                 put an Inflow with zero velocity ahead of the body, and make the side behind it Open";
    ensure((0..3).any(|axis| setup.follows_body(axis)), key, cause)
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

/// What a superheated liquid would need. No bubble nucleates, so it boils only into vapour that is
/// there from the start, and only latent heat holds that interface at the boiling point.
fn lack_for_boiling(setup: &Setup) -> Option<&'static str> {
    let mut in_gas = setup.species.iter().zip(&setup.initial.state.gas.composition);
    let has_vapour = in_gas.any(|(species, amount)| {
        matches!(species.equilibrium, Equilibrium::Raoult { .. })
            && amount.as_constant() != Some(0.0)
    });
    if setup.initial.shapes.is_empty() || !has_vapour {
        Some("its own vapour beside it, in `initial.gas`")
    } else {
        (!setup.model.heat).then_some("`model.heat: true`")
    }
}

fn check_boiling(setup: &Setup, in_liquid: &[Point], key: &str) -> Checked {
    let lack = lack_for_boiling(setup);
    let (state, states) = (&setup.initial.state.liquid, States::new(setup, Phase::Liquid));
    let mut fields = state.composition.iter().chain([&state.temperature]);
    let is_uniform = fields.all(|field| field.as_constant().is_some());
    for &point in in_liquid.iter().take(if is_uniform { 1 } else { usize::MAX }) {
        let temperature = at_start(&state.temperature, point);
        let fractions = states.mass_fractions(point)?;
        let vapour = bubble_point_pressure(setup, temperature, &fractions);
        let cause = "an activity or vapour pressure is negative or not finite at the start";
        ensure(vapour >= 0.0 && vapour.is_finite(), "species", cause)?;
        if let Some(lack) = lack.filter(|_| vapour > setup.pressure * (1.0 + BOILING_TOLERANCE)) {
            let cause = format!(
                "the liquid starts above its boiling point: at {temperature:.2} K its vapour \
                 pressure is {vapour:.1} Pa, and `pressure` is {} Pa; to boil, it needs {lack}",
                setup.pressure
            );
            return Err(Mistake::new(key, cause));
        }
    }
    Ok(())
}
