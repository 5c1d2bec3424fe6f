//! Which substances a case names, and which of them make up each phase.

use stilla_solvers::phase::{PerPhase, Phase};
use stilla_solvers::setup::Point;

use super::data::{self, Gas, Liquid, Substance};
use super::mixing::{Blend, Part};
use crate::case::bodies::Bodies;
use crate::case::domain::Space;
use crate::case::error::{Checked, Mistake, ensure};
use crate::case::initial::given_temperature;
use crate::case::schema::{CaseFile, Equilibrium, of_phase};
use crate::case::species;
use crate::case::states::{SUM_TOLERANCE, at_start};
use crate::case::variables::{Variables, spelling_in_formulas};

/// Below this, a temperature was surely meant in degrees Celsius.
const COLDEST: f64 = 180.0;
/// Fractions that sum to this much were likely meant to sum to one. It is a chosen value.
const NEARLY_FULL: f64 = 0.9;
const ATMOSPHERE: f64 = 101_325.0;

pub(super) struct Roster<'a> {
    pub file: &'a CaseFile,
    pub names: Vec<&'a str>,
    /// The index of each species that names a substance.
    pub species: Vec<(usize, &'a Substance)>,
    pub carriers: PerPhase<Option<&'a Substance>>,
    /// Whether the species leave no room for a carrier.
    pub is_full: PerPhase<bool>,
    pub is_present: PerPhase<bool>,
    pub pressure: f64,
    /// The constant temperature of a case without heat.
    pub temperature: Option<f64>,
}

impl<'a> Roster<'a> {
    pub fn read(file: &'a CaseFile, own: &'a [Substance]) -> Checked<Self> {
        let space = Space::read(file)?;
        let bodies = Bodies::read(file, &space)?;
        let samples = bodies.samples(&space);
        let known = Variables::of_place(space.dimensions());
        let mut roster = Self {
            file,
            names: species::names(file)?,
            species: substances_of_species(file, own)?,
            carriers: PerPhase::default(),
            is_full: PerPhase::default(),
            is_present: PerPhase::from_fn(|phase| bodies.has_phase(phase)),
            pressure: file.pressure.map_or(ATMOSPHERE, |pressure| pressure.0),
            temperature: fixed_temperature(file, &known)?,
        };
        for phase in Phase::BOTH {
            let fractions = least_sum(file, phase, &known, &samples[phase])?;
            roster.is_full[phase] =
                fractions.as_ref().is_some_and(|(_, sum)| *sum >= 1.0 - SUM_TOLERANCE);
            if let Some((key, sum)) = fractions.filter(|_| !roster.is_full[phase]) {
                roster.check_rest_is_known(phase, &key, sum)?;
            }
            roster.carriers[phase] = roster.carrier(phase, own)?;
        }
        Ok(roster)
    }

    /// Fractions that were meant to fill a phase leave it a carrier of which nothing is known.
    fn check_rest_is_known(&self, phase: Phase, key: &str, sum: f64) -> Checked {
        let fluid = of_phase(phase, &self.file.liquid, &self.file.gas);
        let is_known = fluid.carrier.is_some() || fluid.density.is_some();
        let (sum_shown, name) = (sum as f32, phase.name());
        let cause = format!(
            "these sum to {sum_shown}, and nothing makes up the rest: \
             make them sum to one, or name the rest as `{name}.carrier`"
        );
        ensure(is_known || sum < NEARLY_FULL || !self.is_present[phase], key, cause)
    }

    fn carrier(&self, phase: Phase, own: &'a [Substance]) -> Checked<Option<&'a Substance>> {
        let Some(name) = &of_phase(phase, &self.file.liquid, &self.file.gas).carrier else {
            return Ok(None);
        };
        let key = format!("{}.carrier", phase.name());
        let carrier = data::find(name, own, &key)?;
        let cause = format!("`{name}` has no data as a {}", phase.name());
        ensure(carrier.range(phase).is_some(), &key, cause)?;
        let is_listed = self.species.iter().any(|(_, one)| one.name == carrier.name);
        let cause = format!("`{name}` is a species too: give its fraction, and name no carrier");
        ensure(!(is_listed && self.file.model.volume_change), &key, cause)?;
        let cause = "the species' fractions sum to one, which leaves no room for a carrier";
        ensure(!self.is_full[phase], &key, cause)?;
        Ok(Some(carrier))
    }

    pub fn lives_in(&self, index: usize, phase: Phase) -> bool {
        let is_volatile = match &self.file.species[index].equilibrium {
            Some(law) => !matches!(law, Equilibrium::NonVolatile),
            None => self.species.iter().any(|(own, one)| *own == index && one.gas.is_some()),
        };
        phase == Phase::Liquid || is_volatile
    }

    pub fn liquid(&self) -> Option<Blend<'a, Liquid>> {
        self.blend(Phase::Liquid, |substance| substance.liquid.as_ref())
    }

    pub fn gas(&self) -> Option<Blend<'a, Gas>> {
        self.blend(Phase::Gas, |substance| substance.gas.as_ref())
    }

    /// `None` for a phase whose carrier is not built in. Tracers are no part of it.
    fn blend<Data>(
        &self,
        phase: Phase,
        data_of: fn(&'a Substance) -> Option<&'a Data>,
    ) -> Option<Blend<'a, Data>> {
        let part =
            |substance, fraction| Some(Part { substance, data: data_of(substance)?, fraction });
        let fraction = |index: usize| format!("Y_{}", spelling_in_formulas(self.names[index]));
        let mut parts: Vec<_> = (self.species.iter())
            .filter(|(index, _)| self.file.model.volume_change && self.lives_in(*index, phase))
            .filter_map(|&(index, substance)| part(substance, fraction(index)))
            .collect();
        match self.carriers[phase] {
            Some(carrier) => {
                let others: String =
                    parts.iter().map(|part| format!(" - {}", part.fraction)).collect();
                parts.extend(part(carrier, format!("(1{others})")));
            }
            None if !self.is_full[phase] => return None,
            None => {}
        }
        let blend = Blend {
            parts,
            has_carrier: self.carriers[phase].is_some(),
            temperature: self.temperature,
        };
        (self.is_present[phase] && !blend.parts.is_empty()).then_some(blend)
    }
}

fn substances_of_species<'a>(
    file: &CaseFile,
    own: &'a [Substance],
) -> Checked<Vec<(usize, &'a Substance)>> {
    let mut found: Vec<(usize, &Substance)> = Vec::new();
    for (index, species) in file.species.iter().enumerate() {
        let Some(name) = &species.substance else { continue };
        let key = format!("species.{index}.substance");
        let substance = data::find(name, own, &key)?;
        let is_new = found.iter().all(|(_, one)| one.name != substance.name);
        ensure(is_new, &key, format!("`{}` is listed twice", substance.name))?;
        found.push((index, substance));
    }
    Ok(found)
}

fn fixed_temperature(file: &CaseFile, known: &Variables) -> Checked<Option<f64>> {
    for (key, written) in Phase::BOTH.iter().filter_map(|&phase| given_temperature(file, phase)) {
        if let Some(value) = known.compile(written, &key)?.as_constant() {
            let cause = format!(
                "must be in kelvin, and {value} K is too cold for built-in substances: write \"{value} degC\" if that is meant"
            );
            ensure(value >= COLDEST || !file.substances.0.is_empty(), &key, cause)?;
        }
    }
    if file.model.heat {
        return Ok(None);
    }
    let (key, written) = given_temperature(file, Phase::Liquid)
        .ok_or_else(|| Mistake::missing("initial.temperature", "a built-in substance"))?;
    let value = known.compile(written, &key)?.as_constant();
    let value = value
        .ok_or_else(|| Mistake::new(&key, "without `model.heat` the temperature is one number"))?;
    Ok(Some(value))
}

/// The key of a phase's fractions, and the least that they sum to. Tracers fill no phase, and whether
/// concentrations do depends on the density yet to be supplied.
fn least_sum(
    file: &CaseFile,
    phase: Phase,
    known: &Variables,
    samples: &[Point],
) -> Checked<Option<(String, f64)>> {
    let state = of_phase(phase, &file.initial.liquid, &file.initial.gas);
    let (form, fractions) = match (&state.mass_fractions, &state.mole_fractions) {
        (Some(fractions), _) => ("mass_fractions", fractions),
        (_, Some(fractions)) => ("mole_fractions", fractions),
        _ => return Ok(None),
    };
    let key = format!("initial.{}.{form}", phase.name());
    let amounts =
        fractions.0.iter().map(|(name, amount)| known.compile(amount, &format!("{key}.{name}")));
    let amounts = amounts.collect::<Checked<Vec<_>>>()?;
    let sum = |&point| amounts.iter().map(|one| at_start(one, point)).sum::<f64>();
    let least = samples.iter().map(sum).reduce(f64::min).filter(|_| file.model.volume_change);
    Ok(least.map(|least| (key, least)))
}
