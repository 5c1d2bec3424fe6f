//! The integral of a heat capacity over temperature, at a fixed composition.
//!
//! Most are means by mass of polynomials, as those of the built-in substances are, and have a closed
//! form. Any other is integrated by the adaptive Lobatto rule of Gander & Gautschi (2000).

use std::array::from_fn;

use super::state::{State, state_of};
use crate::base::phase::Phase;
use crate::base::property::{Property, Rule, TEMPERATURE};
use crate::base::setup::Setup;
use crate::operators::thermo::mixture::{Mixture, PerSpecies};

/// Polynomials have up to so many coefficients.
const TERMS: usize = 7;
/// A formula is taken for polynomials if they give it this well, far from where they were fitted.
const FIT: f64 = 1e-8;
/// Of the quadrature, relative to the integral. It is the error of the lower of its two rules.
const TOLERANCE: f64 = 1e-9;
/// Enough to close in on a jump to that tolerance.
const MOST_HALVINGS: u32 = 32;

/// A phase's heat capacity over its reference.
#[derive(Clone, Debug)]
pub(super) struct Caloric {
    /// Each with its reference value.
    factors: Vec<(Property, f64)>,
    /// The temperatures at which a table bends, in order.
    kinks: Vec<f64>,
    mixture: Mixture,
    phase: Phase,
    pub polynomials: Option<Polynomials>,
}

/// In powers of (T - origin) / scale: that of the carrier, and what each species adds to it.
#[derive(Clone, Debug)]
pub(super) struct Polynomials {
    origin: f64,
    scale: f64,
    base: [f64; TERMS],
    species: Vec<[f64; TERMS]>,
}

/// A heat capacity at one composition.
pub(super) enum Curve<'a> {
    Polynomial(&'a Polynomials, [f64; TERMS]),
    General(&'a Caloric, State),
}

impl Caloric {
    pub fn new(factors: Vec<(Property, f64)>, mixture: Mixture, phase: Phase) -> Self {
        let mut kinks = Vec::new();
        for (law, _) in &factors {
            if let Rule::Table { points, .. } = &law.rule {
                let axes =
                    points.iter().zip(&law.variables).filter(|(_, own)| own.0 == TEMPERATURE);
                kinks.extend(axes.flat_map(|(points, _)| points));
            }
        }
        kinks.sort_by(f64::total_cmp);
        Self { factors, kinks, mixture, phase, polynomials: None }
    }

    pub fn follows_composition(&self) -> bool {
        self.factors.iter().flat_map(|(law, _)| &law.variables).any(|own| own.0 > TEMPERATURE)
    }

    fn state(&self, temperature: f64, fractions: &[f64]) -> State {
        state_of(&self.mixture, self.phase, [0.0; 4], temperature, fractions.iter().copied())
    }

    pub fn curve(&self, fractions: &[f64]) -> Curve<'_> {
        let Some(own) = &self.polynomials else {
            return Curve::General(self, self.state(0.0, fractions));
        };
        let mut sum = own.base;
        for (species, fraction) in own.species.iter().zip(fractions) {
            sum = from_fn(|power| sum[power] + fraction * species[power]);
        }
        Curve::Polynomial(own, sum)
    }

    /// A state out of a law's range takes the reference. The next step stops the run if it is reached.
    fn at(&self, state: &mut State, temperature: f64) -> f64 {
        state[TEMPERATURE] = temperature;
        self.factors.iter().map(|(law, by)| law.at(state).map_or(1.0, |value| value / by)).product()
    }
}

impl Polynomials {
    /// `None` unless the heat capacity is a mean by mass of polynomials. A formula without branches
    /// that agrees with them at arbitrary points does so everywhere.
    pub fn of(law: &Caloric, setup: &Setup, origin: f64) -> Option<Self> {
        let formulas = law.factors.iter().map(|(law, by)| match &law.rule {
            Rule::Formula(formula) if formula.is_arithmetic() => Some((formula, by)),
            _ => None,
        });
        let (formulas, scale) = (formulas.collect::<Option<Vec<_>>>()?, origin.abs().max(1.0));
        let value = |at: f64, fractions: &[f64]| {
            let state = law.state(origin + scale * at, fractions);
            formulas.iter().map(|(formula, by)| formula.eval(&state) / *by).product::<f64>()
        };
        let (count, has_carrier) = (setup.species.len(), setup.fluids[law.phase].has_carrier);
        let is_present = |index: usize| law.mixture.is_present(index, law.phase);
        let fit = |pure: Option<usize>| {
            let fractions: PerSpecies = (0..count).map(|at| f64::from(Some(at) == pure)).collect();
            interpolate(|at| value(at, &fractions))
        };
        let base = fit((0..count).find(|&index| !has_carrier && is_present(index)));
        let excess = |index: usize| {
            let own = if is_present(index) { fit(Some(index)) } else { base };
            from_fn(|power| own[power] - base[power])
        };
        let found = Self { origin, scale, base, species: (0..count).map(excess).collect() };
        let fitted = Caloric { polynomials: Some(found), ..law.clone() };
        let agrees = |at: f64| {
            let amount = |index: usize| {
                f64::from(is_present(index)) * (1.1 + (at * (index + 2) as f64).sin())
            };
            let whole = (0..count).map(amount).sum::<f64>() + f64::from(has_carrier);
            let fractions: PerSpecies = (0..count).map(|index| amount(index) / whole).collect();
            let found = fitted.curve(&fractions).rise(origin, origin + scale * at).1;
            (found - value(at, &fractions)).abs() <= FIT * found.abs().max(1.0)
        };
        let is_exact = [-0.73, 0.37, 1.9].into_iter().all(agrees);
        fitted.polynomials.filter(|_| is_exact)
    }
}

/// The polynomial through a function's values from -1/2 to 1, by Newton's divided differences.
fn interpolate(value: impl Fn(f64) -> f64) -> [f64; TERMS] {
    let nodes: [f64; TERMS] = from_fn(|at| 1.5 * at as f64 / (TERMS - 1) as f64 - 0.5);
    let mut terms = nodes.map(value);
    for order in 1..TERMS {
        for at in (order..TERMS).rev() {
            terms[at] = (terms[at] - terms[at - 1]) / (nodes[at] - nodes[at - order]);
        }
    }
    for order in (0..TERMS - 1).rev() {
        (order..TERMS - 1).for_each(|at| terms[at] -= nodes[order] * terms[at + 1]);
    }
    terms
}

impl Curve<'_> {
    /// Its integral between two temperatures, and its value at the second.
    pub fn rise(&self, from: f64, to: f64) -> (f64, f64) {
        match self {
            Self::Polynomial(own, terms) => {
                let [from, to] =
                    [from, to].map(|temperature| (temperature - own.origin) / own.scale);
                let (mut integrals, mut value) = ([0.0; 2], 0.0);
                for (power, term) in terms.iter().enumerate().rev() {
                    let integrated = term * (1.0 / (power + 1) as f64);
                    integrals =
                        [(integrals[0] + integrated) * from, (integrals[1] + integrated) * to];
                    value = value * to + term;
                }
                (own.scale * (integrals[1] - integrals[0]), value)
            }
            Self::General(law, state) => {
                let mut state = state.clone();
                let mut value = |temperature| law.at(&mut state, temperature);
                let (low, high) = (from.min(to), from.max(to));
                let kinks = law.kinks.iter().copied().filter(|&kink| low < kink && kink < high);
                let first = (low, value(low));
                let (mut sum, mut last) = (0.0, first);
                for end in kinks.chain([high]).filter(|_| low < high) {
                    let next = (end, value(end));
                    let allowed = TOLERANCE * (high - low) * next.1.max(last.1);
                    sum += lobatto(&mut value, [last, next], allowed, MOST_HALVINGS);
                    last = next;
                }
                if from <= to { (sum, last.1) } else { (-sum, first.1) }
            }
        }
    }
}

/// The integral between two points, each with its value.
fn lobatto(
    value: &mut impl FnMut(f64) -> f64,
    [low, high]: [(f64, f64); 2],
    allowed: f64,
    halvings: u32,
) -> f64 {
    let (centre, half) = (0.5 * (low.0 + high.0), 0.5 * (high.0 - low.0));
    let [inner, outer] = [0.2f64.sqrt(), (2.0f64 / 3.0).sqrt()]
        .map(|node| value(centre - half * node) + value(centre + half * node));
    let (ends, middle) = (low.1 + high.1, (centre, value(centre)));
    let rough = half * (ends + 5.0 * inner) / 6.0;
    let fine = half * (77.0 * ends + 432.0 * outer + 625.0 * inner + 672.0 * middle.1) / 1470.0;
    if halvings > 0 && (fine - rough).abs() > allowed {
        lobatto(value, [low, middle], allowed, halvings - 1)
            + lobatto(value, [middle, high], allowed, halvings - 1)
    } else {
        fine
    }
}
