//! Each phase's state at the start, tried at sample points where it is a formula.

use stilla_solvers::formula::{Formula, suggest_name};
use stilla_solvers::phase::Phase;
use stilla_solvers::setup::{Basis, InitialState, Point, Setup, Species};

use super::domain::Space;
use super::error::{Checked, Mistake, ensure};
use super::quantity::Quantity;
use super::schema::{CaseFile, State, of_phase};
use super::sides::NEEDS_MOMENTUM;
use super::species::{law_uses_temperature, lives_in};
use super::states::{SUM_TOLERANCE, States, at_start};
use super::values::Named;
use super::variables::Variables;

/// A formula may round to this far below zero, relative to its largest value.
const ROUNDING: f64 = 1e-12;

/// A phase's initial temperature, and its key. Without heat, one phase's value serves for both.
pub(super) fn given_temperature(file: &CaseFile, phase: Phase) -> Option<(String, &Quantity)> {
    let of = |phase: Phase| {
        let temperature =
            of_phase(phase, &file.initial.liquid, &file.initial.gas).temperature.as_ref()?;
        Some((format!("initial.{}.temperature", phase.name()), temperature))
    };
    of(phase)
        .or_else(|| Some(("initial.temperature".into(), file.initial.temperature.as_ref()?)))
        .or_else(|| of(phase.other()).filter(|_| !file.model.heat))
}

/// Reads the start of one phase.
pub(super) struct PhaseStart<'a> {
    pub file: &'a CaseFile,
    pub space: &'a Space,
    pub species: &'a [Species],
    pub phase: Phase,
    /// Points within the phase.
    pub samples: &'a [Point],
}

impl PhaseStart<'_> {
    pub fn read(&self) -> Checked<InitialState> {
        let (basis, composition) = self.composition()?;
        let (velocity, temperature) = (self.velocity()?, self.temperature()?);
        Ok(InitialState { velocity, temperature, basis, composition })
    }

    fn written(&self, phase: Phase) -> &State {
        of_phase(phase, &self.file.initial.liquid, &self.file.initial.gas)
    }

    fn key(&self, name: &str) -> String {
        format!("initial.{}.{name}", self.phase.name())
    }

    fn velocity(&self) -> Checked<[Formula; 3]> {
        let mut velocity = [0.0; 3].map(Formula::constant);
        let (key, written) = match (&self.written(self.phase).velocity, &self.file.initial.velocity)
        {
            (Some(own), _) => (self.key("velocity"), own),
            (None, Some(shared)) => ("initial.velocity".into(), shared),
            (None, None) => return Ok(velocity),
        };
        self.space.check_length(written.len(), &key)?;
        for (axis, component) in written.iter().enumerate() {
            velocity[axis] = self.field(component, &format!("{key}.{axis}"))?;
        }
        let is_at_rest = velocity.iter().all(|component| component.as_constant() == Some(0.0));
        ensure(is_at_rest || self.file.model.flow.has_momentum(), key, NEEDS_MOMENTUM)?;
        Ok(velocity)
    }

    pub fn given_temperature(&self) -> Option<(String, &Quantity)> {
        given_temperature(self.file, self.phase)
    }

    fn temperature(&self) -> Checked<Formula> {
        let Some((key, written)) = self.given_temperature() else {
            return Ok(Formula::constant(0.0));
        };
        let temperature = self.field(written, &key)?;
        let is_allowed = self.file.model.heat || temperature.as_constant().is_some();
        ensure(is_allowed, &key, "without `model.heat` the temperature is one number")?;
        if self.species.iter().any(law_uses_temperature) {
            self.require(&temperature, &key, "positive, in kelvin", |value| value > 0.0)?;
        }
        Ok(temperature)
    }

    fn given_compositions(&self) -> impl Iterator<Item = (Basis, String, &Named<Quantity>)> {
        let State { concentrations, mass_fractions, mole_fractions, .. } = self.written(self.phase);
        [
            (Basis::Concentration, "concentrations", concentrations),
            (Basis::MassFraction, "mass_fractions", mass_fractions),
            (Basis::MoleFraction, "mole_fractions", mole_fractions),
        ]
        .into_iter()
        .filter_map(|(basis, name, amounts)| Some((basis, self.key(name), amounts.as_ref()?)))
    }

    fn composition(&self) -> Checked<(Basis, Vec<Formula>)> {
        let mut composition = vec![Formula::constant(0.0); self.species.len()];
        let mut forms = self.given_compositions();
        let Some((basis, key, amounts)) = forms.next() else {
            return Ok((Basis::Concentration, composition));
        };
        if let Some((_, second, _)) = forms.next() {
            return Err(Mistake::new(second, format!("{key} gives this composition already")));
        }
        let names: Vec<_> = self.species.iter().map(|species| species.name.as_str()).collect();
        for (name, amount) in &amounts.0 {
            let key = format!("{key}.{name}");
            let index = names.iter().position(|known| known == name).ok_or_else(|| {
                let hint = suggest_name(name, &names);
                Mistake::new(&key, format!("unknown species `{name}` ({hint})"))
            })?;
            let amount = self.field(amount, &key)?;
            let values = self.samples.iter().map(|&point| at_start(&amount, point));
            let floor = -ROUNDING * values.fold(0.0, f64::max);
            self.require(&amount, &key, "zero or more", |value| value >= floor)?;
            let can_be_here =
                lives_in(&self.species[index], self.phase) || amount.as_constant() == Some(0.0);
            ensure(can_be_here, &key, "a NonVolatile species is not in the gas")?;
            composition[index] = amount;
        }
        Ok((basis, composition))
    }

    /// Whether the species leave room for a carrier. Fractions above one are a mistake.
    pub fn has_carrier(&self, setup: &Setup) -> Checked<bool> {
        let state = &setup.initial.state[self.phase];
        let Some((basis, key, _)) = self.given_compositions().next() else { return Ok(true) };
        let is_concentration = basis == Basis::Concentration;
        if is_concentration && !self.file.model.volume_change {
            return Ok(true);
        }
        let mut without_carrier = setup.clone();
        without_carrier.fluids[self.phase].has_carrier = false;
        let states = States::new(&without_carrier, self.phase);
        let follows_state = is_concentration && setup.varying.fluids[self.phase].density.is_some();
        let is_uniform =
            !follows_state && state.composition.iter().all(|amount| amount.as_constant().is_some());
        let points = if is_uniform { &[[0.0; 3]] } else { self.samples };
        let mut is_full = !points.is_empty();
        for &point in points {
            let whole = if is_concentration { states.density_without_carrier(point) } else { 1.0 };
            let sum: f64 = state.composition.iter().map(|amount| at_start(amount, point)).sum();
            if sum > whole * (1.0 + SUM_TOLERANCE) {
                let place = if is_uniform { String::new() } else { self.describe(point) };
                let limit = if is_concentration { "the phase's density" } else { "one" };
                let sum = sum as f32;
                return Err(Mistake::new(key, format!("these sum to {sum}{place}, above {limit}")));
            }
            is_full &= sum >= whole * (1.0 - SUM_TOLERANCE);
        }
        Ok(!(is_full && self.file.model.volume_change))
    }

    fn field(&self, written: &Quantity, key: &str) -> Checked<Formula> {
        let formula = Variables::of_place(self.space.dimensions()).compile(written, key)?;
        self.require(&formula, key, "finite", f64::is_finite)?;
        Ok(formula)
    }

    fn require(
        &self,
        field: &Formula,
        key: &str,
        rule: &str,
        holds: impl Fn(f64) -> bool,
    ) -> Checked {
        if let Some(value) = field.as_constant() {
            return ensure(holds(value), key, format!("must be {rule}, not {value:?}"));
        }
        let Some(&point) = self.samples.iter().find(|&&point| !holds(at_start(field, point)))
        else {
            return Ok(());
        };
        let (value, place) = (at_start(field, point) as f32, self.describe(point));
        Err(Mistake::new(key, format!("must be {rule}, but is {value:?}{place}")))
    }

    fn describe(&self, point: Point) -> String {
        format!(" at {:?}", &point.map(|entry| entry as f32)[..self.space.dimensions()])
    }
}
