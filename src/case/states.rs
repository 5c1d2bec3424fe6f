//! The initial state at a point, in the form that properties take: place, time, temperature, mass
//! fractions and mole fractions.

use stilla_solvers::formula::Formula;
use stilla_solvers::operators::thermo::mixture::{Mixture, PerSpecies};
use stilla_solvers::phase::Phase;
use stilla_solvers::property::{Property, TEMPERATURE};
use stilla_solvers::setup::{Basis, Point, Setup};

use super::error::{Checked, Mistake, ensure};
use super::properties::uses_composition;

/// Fractions whose sum is this near to one leave no carrier. The margin is chosen to pass fractions
/// that are rounded to seven digits.
pub(super) const SUM_TOLERANCE: f64 = 1e-6;
/// The species' joint share of the mass is first bracketed in this many equal steps. The count is
/// a choice: a density rule that holds over less than one step may be missed.
const SEARCH_STEPS: u32 = 64;
/// Enough to resolve a share of 1e-16 to rounding.
const BISECTIONS: u32 = 100;

pub(super) fn at_start(formula: &Formula, [x, y, z]: Point) -> f64 {
    formula.eval(&[x, y, z, 0.0])
}

/// A property's value in an initial state.
pub(super) fn value(rule: &Property, state: &[f64]) -> Checked<f64> {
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

    /// Solves ρ = rule(c / ρ) for the density, given the concentrations c.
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
