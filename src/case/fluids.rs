//! Each phase's properties, and which of them the chosen model needs.

use stilla_solvers::phase::Phase;
use stilla_solvers::setup::{Activity, Basis, FlowModel, Fluid, InitialState, Species, Vapour};

use super::error::{Checked, Mistake, ensure};
use super::initial::PhaseStart;
use super::schema::of_phase;
use super::species::{law_uses_temperature, lives_in, sets_pressure};
use super::values::Quantity;
use super::variables::Variables;

/// What needs a property, if anything does.
type Need = Option<&'static str>;

fn first_need(reasons: &[(bool, &'static str)]) -> Need {
    reasons.iter().find(|(applies, _)| *applies).map(|&(_, reason)| reason)
}

/// A property's value, or zero if it is neither given nor needed.
pub(super) fn property(
    written: &Option<Quantity>,
    key: &str,
    read: fn(&Quantity, &str) -> Checked<f64>,
    need: Need,
) -> Checked<f64> {
    match (written, need) {
        (Some(quantity), _) => read(quantity, key),
        (None, Some(user)) => Err(Mistake::missing(key, user)),
        (None, None) => Ok(0.0),
    }
}

/// A phase that the case lacks needs nothing, but what is given for it must still make sense.
pub(super) fn read(
    start: &PhaseStart,
    state: &InitialState,
    sources: &Variables,
    is_present: bool,
) -> Checked<Fluid> {
    let &PhaseStart { file, species, phase, .. } = start;
    let (model, written) = (&file.model, of_phase(phase, &file.liquid, &file.gas));
    let key = |name: &str| format!("{}.{name}", phase.name());
    let need = |reasons: &[(bool, &'static str)]| first_need(reasons).filter(|_| is_present);

    let heat_source = written.heat_source.as_ref();
    let heat_source = heat_source.map(|q| sources.compile(q, &key("heat_source"))).transpose()?;
    let heat_source = heat_source.filter(|_| model.heat);
    let source_uses = |prefix: &str| {
        let all = species.iter().flat_map(|species| &species.source[phase]).chain(&heat_source);
        all.into_iter().any(|source| sources.is_used(prefix, source))
    };

    let momentum = (model.flow == FlowModel::NavierStokes, "`flow: NavierStokes`");
    let heat = (model.heat, "`heat: true`");
    let density_need = need(&[
        momentum,
        (model.flow == FlowModel::Stefan, "`flow: Stefan`"),
        heat,
        (model.volume_change && !species.is_empty(), "`volume_change: true`"),
        (state.basis != Basis::Concentration, "a composition in fractions"),
        (source_uses("Y_") || source_uses("X_"), "a source that uses fractions"),
    ]);
    let positive = |value, name, need| property(value, &key(name), Quantity::positive, need);
    let density = positive(&written.density, "density", density_need)?;
    let viscosity = &written.viscosity;
    let fluid = Fluid {
        density,
        viscosity: property(
            viscosity,
            &key("viscosity"),
            Quantity::non_negative,
            need(&[momentum]),
        )?,
        heat_capacity: positive(&written.heat_capacity, "heat_capacity", need(&[heat]))?,
        conductivity: positive(&written.conductivity, "conductivity", need(&[heat]))?,
        has_carrier: !is_present || start.has_carrier(state, density)?,
        carrier_molar_mass: written.carrier_molar_mass.map(|mass| mass.0),
        heat_source: heat_source.clone(),
    };
    if !is_present {
        return Ok(fluid);
    }

    let temperature_need = need(&[
        heat,
        (species.iter().any(law_uses_temperature), "an equilibrium law"),
        (source_uses("T"), "a source"),
    ]);
    if let (Some(user), None) = (temperature_need, start.given_temperature()) {
        return Err(Mistake::missing(format!("initial.{}.temperature", phase.name()), user));
    }
    let law_uses_moles = phase == Phase::Liquid || model.vapour == Vapour::MoleFraction;
    let moles_need = need(&[
        (law_uses_moles && species.iter().any(sets_pressure), "an equilibrium law"),
        (state.basis == Basis::MoleFraction, "a composition in mole fractions"),
        (source_uses("X_"), "a source that uses mole fractions"),
    ]);
    check_unifac_knows_the_solvent(&fluid, species, phase)?;
    if let Some(user) = moles_need {
        check_molar_masses(&fluid, species, phase, user)?;
    }
    check_diffusivities(&fluid, species, phase)?;
    Ok(fluid)
}

fn check_unifac_knows_the_solvent(fluid: &Fluid, species: &[Species], phase: Phase) -> Checked {
    let has_groups = species.iter().any(|one| matches!(one.activity, Activity::Unifac(_)));
    let cause = "UNIFAC needs the whole liquid, so list any solvent as a species, \
                 with fractions that sum to one";
    ensure(!(has_groups && phase == Phase::Liquid && fluid.has_carrier), "initial.liquid", cause)
}

fn check_molar_masses(fluid: &Fluid, species: &[Species], phase: Phase, user: &str) -> Checked {
    let lacks_it = |one: &Species| lives_in(one, phase) && one.molar_mass.is_none();
    if let Some(index) = species.iter().position(lacks_it) {
        return Err(Mistake::missing(format!("species.{index}.molar_mass"), user));
    }
    let name = phase.name();
    let why = format!("the {name} has a carrier, as its species do not make up all of it");
    let is_known = !fluid.has_carrier || fluid.carrier_molar_mass.is_some();
    let cause = format!("missing, and {user} needs it: {why}");
    ensure(is_known, format!("{name}.carrier_molar_mass"), cause)
}

fn check_diffusivities(fluid: &Fluid, species: &[Species], phase: Phase) -> Checked {
    let mut lacking = (0..species.len())
        .filter(|&k| lives_in(&species[k], phase) && species[k].diffusivity[phase].is_none());
    let (allowed, cause) = if fluid.has_carrier {
        (0, "missing, and diffusion through the phase's carrier needs it")
    } else {
        (1, "missing: in a phase with no carrier, only one species may go without")
    };
    lacking.nth(allowed).map_or(Ok(()), |index| {
        Err(Mistake::new(format!("species.{index}.diffusivity.{}", phase.name()), cause))
    })
}
