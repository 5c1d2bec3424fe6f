//! The species: their names, laws of equilibrium, activities and sources.

use std::sync::Arc;

use stilla_solvers::base::unifac::{OwnParameters, Subgroup, Unifac, UnifacError};
use stilla_solvers::formula::{Formula, suggest_name};
use stilla_solvers::phase::{PerPhase, Phase};
use stilla_solvers::property::VaryingSpecies;
use stilla_solvers::setup::{Activity, Equilibrium, Species};

use super::bodies::Bodies;
use super::error::{Checked, Mistake, ensure};
use super::parameters::SPECIES_PREFIXES;
use super::properties::{self, Given, Sign};
use super::quantity::Quantity;
use super::schema::{self, CaseFile, VapourPressure};
use super::values::check_name;
use super::variables::{Variables, spelling_in_formulas};

const MAX_SPECIES: usize = 100;

/// A molecule's UNIFAC groups, with their counts.
type Groups = Vec<(String, f64)>;

pub(crate) fn is_volatile(species: &Species) -> bool {
    !matches!(species.equilibrium, Equilibrium::NonVolatile)
}

pub(super) fn lives_in(species: &Species, phase: Phase) -> bool {
    phase == Phase::Liquid || is_volatile(species)
}

/// Whether its law gives a partial pressure, from a mole fraction in the liquid.
pub(super) fn sets_pressure(species: &Species) -> bool {
    matches!(species.equilibrium, Equilibrium::Raoult { .. } | Equilibrium::HenryPressure(_))
}

pub(super) fn law_uses_temperature(species: &Species) -> bool {
    match &species.equilibrium {
        Equilibrium::Henry(constant) => constant.as_constant().is_none(),
        Equilibrium::HenryPressure(_) | Equilibrium::Raoult { .. } => true,
        Equilibrium::NonVolatile => false,
    }
}

pub(super) fn names(file: &CaseFile) -> Checked<Vec<&str>> {
    let unnamed = |index| Mistake::new(format!("species.{index}.name"), "missing");
    let names = file.species.iter().enumerate();
    let names: Vec<_> = names
        .map(|(index, one)| one.name().ok_or_else(|| unnamed(index)))
        .collect::<Checked<_>>()?;
    ensure(names.len() <= MAX_SPECIES, "species", format!("may list at most {MAX_SPECIES}"))?;
    for (index, name) in names.iter().enumerate() {
        let key = format!("species.{index}.name");
        check_name(name, &key)?;
        let is_alike = |other: &&str| spelling_in_formulas(other) == spelling_in_formulas(name);
        ensure(!names[..index].iter().any(is_alike), &key, format!("`{name}` is listed twice"))?;
        for prefix in SPECIES_PREFIXES {
            let variable = prefix.to_owned() + &spelling_in_formulas(name);
            let is_free = file.parameters.0.iter().all(|(parameter, _)| *parameter != variable);
            let cause = format!("this is the amount of {name} in formulas: choose another name");
            ensure(is_free, format!("parameters.{variable}"), cause)?;
        }
        // As in balance_mass, and in c_liquid_A.
        let unprefixed = name.strip_prefix("liquid_").or(name.strip_prefix("gas_"));
        let clashes = ["mass", "energy"].contains(name)
            || unprefixed.is_some_and(|other| names.contains(&other));
        ensure(!clashes, &key, format!("`{name}` would give two columns the same name"))?;
    }
    Ok(names)
}

pub(super) fn read(
    file: &CaseFile,
    names: &[&str],
    dimensions: usize,
    bodies: &Bodies,
) -> Checked<(Vec<Species>, Vec<VaryingSpecies>)> {
    let sources = Variables::of_source(names, dimensions);
    let known = Variables::of_property(names, dimensions);
    let unifac = unifac(file)?;
    let read_one = |(index, written): (usize, &schema::Species)| {
        let key = |name: &str| format!("species.{index}.{name}");
        let equilibrium = equilibrium(written, &key("equilibrium"), file, bodies)?;
        let is_raoult = matches!(equilibrium, Equilibrium::Raoult { .. });
        let need = (is_raoult && file.model.heat).then_some("`heat: true`");
        let Given { constant: latent_heat, rule } = properties::read(
            written.latent_heat.as_ref(),
            &key("latent_heat"),
            Sign::ZeroOrMore,
            need,
            &known,
        )?;
        let mut varying = VaryingSpecies { latent_heat: rule, ..Default::default() };
        let mut species = Species {
            name: names[index].into(),
            molar_mass: written.molar_mass.map(|mass| mass.0),
            latent_heat,
            diffusivity: PerPhase::default(),
            activity: activity(written, &key("activity"), &equilibrium, names, unifac.as_ref())?,
            equilibrium,
            source: PerPhase::default(),
        };
        for phase in Phase::BOTH {
            if let given @ Some(_) = written.diffusivity.get(phase) {
                let key = key(&format!("diffusivity.{}", phase.name()));
                let Given { constant, rule } =
                    properties::read(given, &key, Sign::Positive, None, &known)?;
                if lives_in(&species, phase) {
                    (species.diffusivity[phase], varying.diffusivity[phase]) =
                        (Some(constant), rule);
                }
            }
            if let Some(source) = written.source.get(phase) {
                let key = key(&format!("source.{}", phase.name()));
                ensure(lives_in(&species, phase), &key, "a NonVolatile species is not in the gas")?;
                species.source[phase] = Some(sources.compile(source, &key)?);
            }
        }
        Ok((species, varying))
    };
    file.species.iter().enumerate().map(read_one).collect()
}

fn equilibrium(
    written: &schema::Species,
    key: &str,
    file: &CaseFile,
    bodies: &Bodies,
) -> Checked<Equilibrium> {
    let constant = |quantity| positive_formula(quantity, key, &Variables::of_temperature());
    let law = match &written.equilibrium {
        Some(schema::Equilibrium::Henry(value)) => Equilibrium::Henry(constant(value)?),
        Some(schema::Equilibrium::HenryPressure(value)) => {
            Equilibrium::HenryPressure(constant(value)?)
        }
        Some(schema::Equilibrium::Raoult(VapourPressure::Antoine { a, b, c })) => {
            Equilibrium::Raoult { a: a.0, b: b.0, c: c.0 }
        }
        Some(schema::Equilibrium::NonVolatile) => Equilibrium::NonVolatile,
        None if bodies.has_interface() || file.initial.drops.is_some() => {
            return Err(Mistake::missing(key, "a case with gas"));
        }
        None => Equilibrium::NonVolatile,
    };
    let suits_tracers = matches!(law, Equilibrium::Henry(_) | Equilibrium::NonVolatile);
    let cause = "with `volume_change: false`, a species is Henry(...) or NonVolatile";
    ensure(file.model.volume_change || suits_tracers, key, cause)?;
    Ok(law)
}

fn positive_formula(quantity: &Quantity, key: &str, variables: &Variables) -> Checked<Formula> {
    let formula = variables.compile(quantity, key)?;
    if let Some(value) = formula.as_constant() {
        Sign::Positive.check(value, key)?;
    }
    Ok(formula)
}

fn activity(
    written: &schema::Species,
    key: &str,
    law: &Equilibrium,
    names: &[&str],
    unifac: Option<&Arc<Unifac>>,
) -> Checked<Activity> {
    let is_raoult = matches!(law, Equilibrium::Raoult { .. });
    Ok(match (&written.activity, unifac) {
        (Some(schema::Activity::Given(given)), _) => {
            ensure(is_raoult, key, "only Raoult's law takes a Given activity")?;
            Activity::Given(positive_formula(given, key, &Variables::of_activity(names))?)
        }
        (Some(schema::Activity::Unifac(_)), Some(model)) => Activity::Unifac(model.clone()),
        // Leaving out a main component by oversight would change every other activity.
        (None, Some(_)) if is_raoult || matches!(law, Equilibrium::NonVolatile) => {
            let cause = "missing: other species use UNIFAC, so give this one's groups, \
                         or write Ideal to keep it out of that model";
            return Err(Mistake::new(key, cause));
        }
        _ => Activity::Ideal,
    })
}

/// The one model that all species with groups share.
fn unifac(file: &CaseFile) -> Checked<Option<Arc<Unifac>>> {
    let mut components = vec![Vec::new(); file.species.len()];
    for (index, species) in file.species.iter().enumerate() {
        if let Some(schema::Activity::Unifac(groups)) = &species.activity {
            ensure(!groups.0.is_empty(), format!("species.{index}.activity"), "lists no groups")?;
            components[index].extend(groups.0.iter().map(|(name, count)| (name.clone(), count.0)));
        }
    }
    let subgroup = |(name, group): &(String, schema::Subgroup)| Subgroup {
        name: name.clone(),
        main_group: group.main_group.clone(),
        volume: group.volume.0,
        area: group.area.0,
    };
    let interactions = file.unifac.interactions.iter();
    let own = OwnParameters {
        subgroups: file.unifac.groups.0.iter().map(subgroup).collect(),
        interactions: interactions.map(|(m, n, a)| (m.clone(), n.clone(), a.0)).collect(),
    };
    let is_used = components.iter().any(|groups| !groups.is_empty());
    if !is_used && own == OwnParameters::default() {
        return Ok(None);
    }
    let model =
        Unifac::new(&components, &own).map_err(|error| place_error(error, &components, &own))?;
    Ok(is_used.then(|| Arc::new(model)))
}

fn place_error(error: UnifacError, components: &[Groups], own: &OwnParameters) -> Mistake {
    let hint = |name: &str, known: &[String]| {
        suggest_name(name, &known.iter().map(String::as_str).collect::<Vec<_>>())
    };
    let species = |is_it: &dyn Fn(&Groups) -> bool| {
        let index = components.iter().position(is_it);
        format!("species.{}.activity", index.unwrap_or(0))
    };
    let interaction = |is_it: &dyn Fn(&String, &String) -> bool| {
        let index = own.interactions.iter().position(|(from, to, _)| is_it(from, to));
        format!("unifac.interactions.{}", index.unwrap_or(0))
    };
    match &error {
        UnifacError::UnknownGroup { name, known } => {
            let key = species(&|groups| groups.iter().any(|(group, _)| group == name));
            let cause = format!("unknown UNIFAC group `{name}` ({})", hint(name, known));
            Mistake::new(format!("{key}.{name}"), cause)
        }
        UnifacError::UnknownMainGroup { name, known } => {
            let cause = format!("unknown UNIFAC main group `{name}` ({})", hint(name, known));
            Mistake::new(interaction(&|from, to| from == name || to == name), cause)
        }
        UnifacError::MissingInteraction { from, to } => {
            Mistake::new("unifac.interactions", format!("{error}; add ({from:?}, {to:?}, a)"))
        }
        UnifacError::InvalidInteraction { from, to } => {
            Mistake::new(interaction(&|m, n| (m, n) == (from, to)), &error)
        }
        UnifacError::InvalidSize { name } => Mistake::new(format!("unifac.groups.{name}"), &error),
        UnifacError::NoSurface { groups: names } => {
            Mistake::new(species(&|groups| groups.iter().map(|(name, _)| name).eq(names)), &error)
        }
        UnifacError::InvalidCount { .. } => Mistake::new("species", &error),
    }
}
