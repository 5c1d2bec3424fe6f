//! Each phase's properties, and which of them the chosen model needs.

use stilla_solvers::phase::Phase;
use stilla_solvers::property::VaryingFluid;
use stilla_solvers::setup::{Activity, Basis, FlowModel, Fluid, Setup, Species, Vapour};

use super::bodies::Bodies;
use super::error::{Checked, Mistake, ensure};
use super::initial::PhaseStart;
use super::properties::{self, Given, Need, Sign, uses, uses_place_or_time};
use super::quantity::Quantity;
use super::references;
use super::schema::of_phase;
use super::species::{law_uses_temperature, lives_in, sets_pressure};
use super::variables::Variables;

const MOMENTUM: &str = "`flow: NavierStokes`";
const HEAT: &str = "`heat: true`";

fn first_need(reasons: &[(bool, &'static str)]) -> Need {
    reasons.iter().find(|(applies, _)| *applies).map(|&(_, reason)| reason)
}

/// An absent phase needs no properties, but any that are given must be valid.
pub(super) fn read(
    start: &PhaseStart,
    sources: &Variables,
    known: &Variables,
    bodies: &Bodies,
) -> Checked<(Fluid, VaryingFluid)> {
    let &PhaseStart { file, phase, .. } = start;
    let (model, written) = (&file.model, of_phase(phase, &file.liquid, &file.gas));
    let key = |name: &str| format!("{}.{name}", phase.name());
    let is_present = bodies.has_phase(phase);
    let read = |quantity: &Option<Quantity>, name, sign, need: Need| {
        properties::read(quantity.as_ref(), &key(name), sign, need.filter(|_| is_present), known)
    };
    let momentum = model.flow.has_momentum().then_some(MOMENTUM);
    let heat = model.heat.then_some(HEAT);
    let transport = first_need(&[
        (model.flow == FlowModel::Stefan, "`flow: Stefan`"),
        (model.heat, HEAT),
        (model.volume_change && !start.species.is_empty(), "`volume_change: true`"),
    ]);

    let heat_source = written.heat_source.as_ref();
    let heat_source = heat_source.map(|q| sources.compile(q, &key("heat_source"))).transpose()?;
    let mut fluid = Fluid {
        has_carrier: true,
        carrier_molar_mass: written.carrier_molar_mass.map(|mass| mass.0),
        heat_source: heat_source.filter(|_| model.heat),
        ..Fluid::default()
    };
    let mut rules = VaryingFluid::default();
    Given { constant: fluid.density, rule: rules.density } =
        read(&written.density, "density", Sign::Positive, momentum.or(transport))?;
    Given { constant: fluid.viscosity, rule: rules.viscosity } =
        read(&written.viscosity, "viscosity", Sign::ZeroOrMore, momentum)?;
    Given { constant: fluid.heat_capacity, rule: rules.heat_capacity } =
        read(&written.heat_capacity, "heat_capacity", Sign::Positive, heat)?;
    Given { constant: fluid.conductivity, rule: rules.conductivity } =
        read(&written.conductivity, "conductivity", Sign::Positive, heat)?;
    let cause = "may depend on temperature and composition, but not on x, y, z or t";
    ensure(!rules.density.as_ref().is_some_and(uses_place_or_time), key("density"), cause)?;
    Ok((fluid, rules))
}

/// Finds whether a phase that is present has a carrier, and asks for what its laws need.
pub(super) fn complete(setup: &mut Setup, start: &PhaseStart, sources: &Variables) -> Checked {
    let &PhaseStart { species, phase, .. } = start;
    let (model, basis) = (setup.model, setup.initial.state[phase].basis);
    let slots = references::slots(setup, phase).into_iter().filter(|slot| slot.is_used);
    let rules: Vec<_> = slots.filter_map(|slot| slot.rule.clone()).collect();
    let property_uses = |prefix: &str| rules.iter().any(|rule| uses(rule, prefix));
    let heat_source = setup.fluids[phase].heat_source.clone();
    let source_uses = |prefix: &str| {
        let all = species.iter().flat_map(|species| &species.source[phase]).chain(&heat_source);
        all.into_iter().any(|source| sources.is_used(prefix, source))
    };

    let density_need = first_need(&[
        (basis != Basis::Concentration, "a composition in fractions"),
        (source_uses("Y_") || source_uses("X_"), "a source that uses fractions"),
        (property_uses("Y_") || property_uses("X_"), "a property that uses fractions"),
    ]);
    let density = &of_phase(phase, &start.file.liquid, &start.file.gas).density;
    if let (Some(user), None) = (density_need, density) {
        return Err(Mistake::missing(format!("{}.density", phase.name()), user));
    }
    let temperature_need = first_need(&[
        (model.heat, HEAT),
        (species.iter().any(law_uses_temperature), "an equilibrium law"),
        (source_uses("T"), "a source"),
        (property_uses("T"), "a property"),
    ]);
    if let (Some(user), None) = (temperature_need, start.given_temperature()) {
        return Err(Mistake::missing(format!("initial.{}.temperature", phase.name()), user));
    }

    setup.fluids[phase].has_carrier = start.has_carrier(setup)?;
    let fluid = &setup.fluids[phase];
    let law_uses_moles = phase == Phase::Liquid || model.vapour == Vapour::MoleFraction;
    let moles_need = first_need(&[
        (law_uses_moles && species.iter().any(sets_pressure), "an equilibrium law"),
        (basis == Basis::MoleFraction, "a composition in mole fractions"),
        (source_uses("X_"), "a source that uses mole fractions"),
        (property_uses("X_"), "a property that uses mole fractions"),
    ]);
    check_unifac_knows_the_solvent(fluid, species, phase)?;
    if let Some(user) = moles_need {
        check_molar_masses(fluid, species, phase, user)?;
    }
    check_diffusivities(fluid, species, phase)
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
