//! The value that the built-in substances give to each key.

use stilla_solvers::formula::Formula;
use stilla_solvers::phase::Phase;

use super::data::{Law, Liquid, Substance};
use super::mixing::{Blend, GAS_CONSTANT, law_at, number, unwrapped};
use super::roster::Roster;
use crate::case::error::{Checked, ensure};
use crate::case::overrides::Entries;
use crate::case::schema;

/// A formula in RON: its value if it is constant, or else its text in quotes.
pub(super) fn quantity(formula: &str) -> String {
    match Formula::parse(formula, &[]).ok().and_then(|formula| formula.as_constant()) {
        Some(value) if value.is_finite() => format!("{value:?}"),
        _ => format!("{:?}", unwrapped(formula)),
    }
}

pub(super) fn entries(roster: &Roster) -> Checked<Entries> {
    let mut entries = vec![("pressure".into(), format!("{:?}", roster.pressure))];
    fluids(roster, &mut entries);
    let liquid = roster.liquid();
    for &(index, substance) in &roster.species {
        let mut add = |key: &str, value| entries.push((format!("species.{index}.{key}"), value));
        add("molar_mass", number(substance.molar_mass));
        if !roster.is_present.gas {
            continue;
        }
        if let Some(law) = equilibrium(substance, roster, liquid.as_ref()) {
            add("equilibrium", law);
        }
        if let Some(heat) = latent_heat(substance).filter(|_| roster.file.model.heat) {
            add("latent_heat", quantity(&heat));
        }
        if let Some(groups) = activity(index, substance, roster, liquid.as_ref())? {
            add("activity", groups);
        }
    }
    Phase::BOTH.into_iter().for_each(|phase| diffusivities(roster, phase, &mut entries));
    Ok(entries)
}

fn fluids(roster: &Roster, entries: &mut Entries) {
    let liquid = roster.liquid().map(|liquid| {
        if roster.is_present.gas {
            entries.push(("surface_tension".into(), quantity(&liquid.surface_tension())));
        }
        [liquid.density(), liquid.viscosity(), liquid.heat_capacity(), liquid.conductivity()]
    });
    let gas = roster.gas().map(|gas| {
        [gas.density(roster.pressure), gas.viscosity(), gas.heat_capacity(), gas.conductivity()]
    });
    let keys = ["density", "viscosity", "heat_capacity", "conductivity"];
    let needed = &keys[..if roster.file.model.heat { 4 } else { 2 }];
    for (phase, formulas) in [(Phase::Liquid, liquid), (Phase::Gas, gas)] {
        let mut add = |key: &str, value| entries.push((format!("{}.{key}", phase.name()), value));
        for (key, formula) in needed.iter().zip(formulas.iter().flatten()) {
            add(key, quantity(formula));
        }
        if let Some(carrier) = roster.carriers[phase] {
            add("carrier_molar_mass", number(carrier.molar_mass));
        }
    }
}

fn equilibrium(own: &Substance, roster: &Roster, liquid: Option<&Blend<Liquid>>) -> Option<String> {
    let is_tracer = !roster.file.model.volume_change;
    match own.law {
        Law::NonVolatile => Some("NonVolatile".into()),
        Law::Unstated => None,
        Law::Raoult { .. } if is_tracer => None,
        Law::Raoult { antoine: (a, b, c), .. } => {
            Some(format!("Raoult(Antoine(a: {a:?}, b: {b:?}, c: {c:?}))"))
        }
        Law::Henry { a, b, .. } => {
            let [water] = &liquid?.parts[..] else { return None };
            let pressure = format!("exp({a} - {b} / T)");
            let (name, law) = if is_tracer {
                let per_mass = number(GAS_CONSTANT / water.substance.molar_mass);
                ("Henry", format!("({}) * {per_mass} * T / {pressure}", water.data.density))
            } else {
                ("HenryPressure", pressure)
            };
            let constant = quantity(&law_at(&law, roster.temperature));
            water.substance.is_water().then(|| format!("{name}({constant})"))
        }
    }
}

/// The latent heat of a dissolved gas is its heat of solution, by van 't Hoff's relation.
fn latent_heat(own: &Substance) -> Option<String> {
    match &own.law {
        Law::Raoult { latent_heat, .. } => Some(latent_heat.clone()),
        Law::Henry { b, .. } => Some(number(GAS_CONSTANT * b / own.molar_mass)),
        Law::NonVolatile | Law::Unstated => None,
    }
}

fn activity(
    index: usize,
    own: &Substance,
    roster: &Roster,
    liquid: Option<&Blend<Liquid>>,
) -> Checked<Option<String>> {
    let is_needed = roster.file.model.volume_change && roster.is_present.liquid;
    let Some(data) = own.liquid.as_ref().filter(|_| is_needed) else {
        return Ok(None);
    };
    let written = &roster.file.species[index];
    if !roster.is_full.liquid {
        // An ideal solution would be wrong several times over.
        let is_settled = written.activity.is_some() || written.equilibrium.is_some();
        let cause = "UNIFAC needs the whole liquid as species, so give `initial.liquid` mass or \
                     mole fractions that sum to one; in a carrier, state this activity";
        ensure(is_settled || own.gas.is_none(), format!("species.{index}.activity"), cause)?;
        return Ok(None);
    }
    let uses_groups =
        |one: &schema::Species| matches!(one.activity, Some(schema::Activity::Unifac(_)));
    let is_mixed = liquid.is_some_and(|liquid| liquid.parts.len() > 1)
        || roster.file.species.iter().any(uses_groups);
    let cause = "missing: a mixture needs the UNIFAC `groups` of each liquid among `substances`, \
                 or this activity, which may be Ideal";
    let is_settled = !is_mixed || !data.groups.is_empty() || written.activity.is_some();
    ensure(is_settled, format!("species.{index}.activity"), cause)?;
    let groups: Vec<_> =
        data.groups.iter().map(|(name, count)| format!("{name:?}: {count}")).collect();
    Ok(is_mixed.then(|| format!("Unifac({{{}}})", groups.join(", "))))
}

fn diffusivities(roster: &Roster, phase: Phase, entries: &mut Entries) {
    let written = &roster.file.species;
    let members: Vec<_> =
        (0..written.len()).filter(|&index| roster.lives_in(index, phase)).collect();
    // A binary mixture gets only one diffusivity, so that an override of it takes full effect.
    let is_pair = roster.is_full[phase] && members.len() == 2;
    let mut has_one = members.iter().any(|&index| written[index].diffusivity.get(phase).is_some());
    for &(index, own) in roster.species.iter().filter(|(index, _)| members.contains(index)) {
        let formula = match phase {
            Phase::Liquid => roster.liquid().and_then(|liquid| liquid.diffusivity(own)),
            Phase::Gas => roster
                .gas()
                .and_then(|gas| gas.diffusivity(own, roster.carriers.gas, roster.pressure)),
        };
        if let Some(formula) = formula.filter(|_| !(is_pair && has_one)) {
            entries.push((
                format!("species.{index}.diffusivity.{}", phase.name()),
                quantity(&formula),
            ));
            has_one = true;
        }
    }
}
