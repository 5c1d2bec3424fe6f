//! Tries each property that varies over the initial state, and keeps its mean as a reference.

use stilla_solvers::operators::thermo::mixture::{Mixture, PerSpecies};
use stilla_solvers::phase::Phase;
use stilla_solvers::property::{Property, TEMPERATURE};
use stilla_solvers::setup::{Basis, FlowModel, Point, Setup};

use super::error::{Checked, Mistake, ensure};
use super::initial::{PhaseStart, SUM_TOLERANCE, at_start};
use super::properties::{uses, uses_composition, uses_place_or_time};

/// The species' joint share of the mass is first sought in this many steps.
const SEARCH_STEPS: u32 = 64;
const BISECTIONS: u32 = 100;

/// A property of the setup, with the constant that stands beside it.
pub(super) struct Slot<'a> {
    pub rule: &'a mut Option<Property>,
    pub reference: &'a mut f64,
    /// Whether the chosen model reads it.
    pub is_used: bool,
}

/// All properties that follow the state of `phase`. The interface's follow the liquid's.
pub(super) fn slots(setup: &mut Setup, phase: Phase) -> Vec<Slot<'_>> {
    let (has_heat, has_momentum) = (setup.model.heat, setup.model.flow == FlowModel::NavierStokes);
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
        let (rule, is_used) = (&mut setup.varying.surface_tension, has_momentum && has_interface);
        slots.push(slot(rule, &mut setup.surface_tension, is_used));
    }
    slots
}

/// Leaves a rule only where the model reads it and it can change.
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

/// Exact where the value is the same everywhere.
fn mean(rule: &Property, states: &[Vec<f64>]) -> Checked<f64> {
    let first = value(rule, &states[0])?;
    let excess = states.iter().map(|state| Ok(value(rule, state)? - first));
    Ok(first + excess.sum::<Checked<f64>>()? / states.len() as f64)
}

fn value(rule: &Property, state: &[f64]) -> Checked<f64> {
    rule.at(state).map_err(|cause| Mistake::new(&rule.name, format!("at the start, {cause}")))
}

/// One phase's local state at the start, as properties take it.
pub(super) struct States<'a> {
    setup: &'a Setup,
    mixture: Mixture,
    phase: Phase,
}

impl<'a> States<'a> {
    pub fn new(setup: &'a Setup, phase: Phase) -> Self {
        Self { setup, mixture: Mixture::new(setup), phase }
    }

    pub fn at(&self, points: &[Point]) -> Checked<Vec<Vec<f64>>> {
        let state = |&point| Ok(self.state(point, &self.mass_fractions(point)?));
        points.iter().map(state).collect()
    }

    fn state(&self, point: Point, mass_fractions: &[f64]) -> Vec<f64> {
        let count = mass_fractions.len();
        let temperature = at_start(&self.setup.initial.state[self.phase].temperature, point);
        let mut state = [&point[..], &[0.0, temperature], mass_fractions, mass_fractions].concat();
        let moles = &mut state[TEMPERATURE + 1 + count..];
        self.mixture.write_mole_fractions(self.phase, mass_fractions, moles);
        state
    }

    fn amounts(&self, point: Point) -> PerSpecies {
        let composition = &self.setup.initial.state[self.phase].composition;
        composition.iter().map(|amount| at_start(amount, point)).collect()
    }

    /// The density if the species, in their given concentrations' ratios, were `share` of the mass.
    fn density_at_share(&self, rule: &Property, point: Point, share: f64) -> Checked<f64> {
        let amounts = self.amounts(point);
        let sum = amounts.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let fractions: PerSpecies = amounts.iter().map(|amount| amount / sum * share).collect();
        value(rule, &self.state(point, &fractions))
    }

    /// The most that concentrations can sum to, or infinity where the density's rule cannot say.
    pub fn density_without_carrier(&self, point: Point) -> f64 {
        match &self.setup.varying.fluids[self.phase].density {
            Some(rule) => self.density_at_share(rule, point, 1.0).unwrap_or(f64::INFINITY),
            None => self.setup.fluids[self.phase].density,
        }
    }

    pub fn mass_fractions(&self, point: Point) -> Checked<PerSpecies> {
        let (basis, amounts) = (self.setup.initial.state[self.phase].basis, self.amounts(point));
        let sum: f64 = amounts.iter().sum();
        let density = match &self.setup.varying.fluids[self.phase].density {
            _ if sum == 0.0 => return Ok(amounts),
            Some(rule) if basis == Basis::Concentration => self.solve_density(rule, point, sum)?,
            _ => return Ok(self.mixture.mass_fractions(self.phase, basis, &amounts)),
        };
        Ok(amounts.iter().map(|amount| amount / density).collect())
    }

    /// The density that the rule gives for the fractions that concentrations have at that density.
    fn solve_density(&self, rule: &Property, point: Point, sum: f64) -> Checked<f64> {
        let density = |share| self.density_at_share(rule, point, share);
        if !self.setup.fluids[self.phase].has_carrier || !uses_composition(rule) {
            return density(1.0);
        }
        // A rule need not hold for every share, so a search comes before the bisection.
        let is_short = |share: f64| density(share).is_ok_and(|density| share * density <= sum);
        let step = 1.0 / f64::from(SEARCH_STEPS);
        let shares = (0..SEARCH_STEPS).map(|count| f64::from(count) * step);
        let run = shares.skip_while(|&share| !is_short(share)).take_while(|&share| is_short(share));
        let mut low = run.last().unwrap_or(0.0);
        let mut high = low + step;
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (low + high);
            *(if is_short(middle) { &mut low } else { &mut high }) = middle;
        }
        let found = density(high)?;
        let cause = format!("no value of it agrees with concentrations that sum to {}", sum as f32);
        ensure((high * found - sum).abs() <= SUM_TOLERANCE * sum, &rule.name, cause)?;
        Ok(found)
    }
}
