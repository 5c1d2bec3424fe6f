//! Which built-in substances a case names, and which of them make up each phase.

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
const ATMOSPHERE: f64 = 101_325.0;

pub(super) struct Roster<'a> {
    pub file: &'a CaseFile,
    pub names: Vec<&'a str>,
    /// The index of each species that is built in.
    pub species: Vec<(usize, &'static Substance)>,
    pub carriers: PerPhase<Option<&'static Substance>>,
    /// Whether the species leave no room for a carrier.
    pub is_full: PerPhase<bool>,
    pub is_present: PerPhase<bool>,
    pub pressure: f64,
    /// The constant temperature of a case without heat.
    pub temperature: Option<f64>,
}

impl<'a> Roster<'a> {
    pub fn read(file: &'a CaseFile) -> Checked<Self> {
        let space = Space::read(file)?;
        let bodies = Bodies::read(&file.initial, &space)?;
        let samples = bodies.samples(&space);
        let known = Variables::of_place(space.dimensions());
        let mut roster = Self {
            file,
            names: species::names(file)?,
            species: built_in_species(file)?,
            carriers: PerPhase::default(),
            is_full: PerPhase::default(),
            is_present: PerPhase::from_fn(|phase| bodies.has_phase(phase)),
            pressure: file.pressure.map_or(ATMOSPHERE, |pressure| pressure.0),
            temperature: fixed_temperature(file, &known)?,
        };
        for phase in Phase::BOTH {
            roster.is_full[phase] = is_full(file, phase, &known, &samples[phase])?;
            roster.carriers[phase] = roster.carrier(phase)?;
        }
        Ok(roster)
    }

    fn carrier(&self, phase: Phase) -> Checked<Option<&'static Substance>> {
        let Some(name) = &of_phase(phase, &self.file.liquid, &self.file.gas).carrier else {
            return Ok(None);
        };
        let key = format!("{}.carrier", phase.name());
        let carrier = data::find(name, &key)?;
        let cause = format!("`{name}` has no built-in data as a {}", phase.name());
        ensure(carrier.range(phase).is_some(), &key, cause)?;
        let is_listed = self.species.iter().any(|(_, one)| one.name == *name);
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

    pub fn liquid(&self) -> Option<Blend<Liquid>> {
        self.blend(Phase::Liquid, |substance| substance.liquid.as_ref())
    }

    pub fn gas(&self) -> Option<Blend<Gas>> {
        self.blend(Phase::Gas, |substance| substance.gas.as_ref())
    }

    /// `None` for a phase whose carrier is not built in. Tracers are no part of it.
    fn blend<Data>(
        &self,
        phase: Phase,
        data_of: fn(&'static Substance) -> Option<&'static Data>,
    ) -> Option<Blend<Data>> {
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

fn built_in_species(file: &CaseFile) -> Checked<Vec<(usize, &'static Substance)>> {
    let mut found: Vec<(usize, &Substance)> = Vec::new();
    for (index, species) in file.species.iter().enumerate() {
        let Some(name) = &species.substance else { continue };
        let key = format!("species.{index}.substance");
        let is_new = found.iter().all(|(_, one)| one.name != *name);
        ensure(is_new, &key, format!("`{name}` is listed twice"))?;
        found.push((index, data::find(name, &key)?));
    }
    Ok(found)
}

fn fixed_temperature(file: &CaseFile, known: &Variables) -> Checked<Option<f64>> {
    for (key, written) in Phase::BOTH.iter().filter_map(|&phase| given_temperature(file, phase)) {
        if let Some(value) = known.compile(written, &key)?.as_constant() {
            let cause =
                format!("must be in kelvin, and {value} K is too cold for built-in substances");
            ensure(value >= COLDEST, &key, cause)?;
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

/// Concentrations never count as full: whether they are depends on the density yet to be supplied.
fn is_full(file: &CaseFile, phase: Phase, known: &Variables, samples: &[Point]) -> Checked<bool> {
    let state = of_phase(phase, &file.initial.liquid, &file.initial.gas);
    let (form, fractions) = match (&state.mass_fractions, &state.mole_fractions) {
        (Some(fractions), _) => ("mass_fractions", fractions),
        (_, Some(fractions)) => ("mole_fractions", fractions),
        _ => return Ok(false),
    };
    let key = |name| format!("initial.{}.{form}.{name}", phase.name());
    let amounts = fractions.0.iter().map(|(name, amount)| known.compile(amount, &key(name)));
    let amounts = amounts.collect::<Checked<Vec<_>>>()?;
    let fills =
        |&point| amounts.iter().map(|one| at_start(one, point)).sum::<f64>() >= 1.0 - SUM_TOLERANCE;
    Ok(file.model.volume_change && !samples.is_empty() && samples.iter().all(fills))
}
