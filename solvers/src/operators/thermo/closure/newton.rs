//! Newton's method on the interface conditions, keeping its Jacobian for as long as that pays.

use smallvec::SmallVec;

use super::balances::{Balances, Problem, Trial, Unknown};
use crate::base::linear::divide;
use crate::base::setup::Equilibrium;

/// For each residual, relative to the size of its terms. It is a few hundred times round-off, so
/// that the iteration around the closure sees a smooth function.
const TOLERANCE: f64 = 1e-13;
/// Below this, a fresh Jacobian that gains nothing has met the round-off of the equilibrium laws.
const ROUND_OFF_LIMIT: f64 = 1e-11;
/// A chosen limit, after which continuation takes over.
const MAX_ITERATIONS: usize = 24;
/// The square root of round-off, which balances a forward difference's two errors.
const DIFFERENCE_STEP: f64 = 1e-8;
/// Short steps keep the iteration from leaping to another branch. Both limits are chosen: shorter
/// steps are safer, and need more iterations.
const MAX_FRACTION_STEP: f64 = 0.1;
const MAX_RELATIVE_TEMPERATURE_STEP: f64 = 0.05;

type Matrix = SmallVec<[f64; 16]>;

#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct InverseJacobian {
    /// By rows; empty when there is none.
    pub(super) entries: Matrix,
    /// The main species, which fixes the meaning of rows and columns.
    pub(super) main: usize,
}

/// Moves `trial` to a physical root and leaves its balances in `balances`. On failure, returns
/// false and spoils `trial`.
pub fn converge(
    problem: &Problem,
    trial: &mut Trial,
    jacobian: &mut InverseJacobian,
    balances: &mut Balances,
) -> bool {
    let found = iterate(problem, trial, jacobian, balances) && problem.is_physical(trial);
    if !found {
        jacobian.entries.clear();
        trial.temperature = f64::NAN;
    }
    found
}

fn iterate(
    problem: &Problem,
    trial: &mut Trial,
    jacobian: &mut InverseJacobian,
    balances: &mut Balances,
) -> bool {
    /// An old Jacobian is trusted only this near to a root.
    const NEAR: f64 = 0.05;
    problem.evaluate(jacobian.main, trial, balances);
    let mut error = balances.error();
    let mut is_stale = jacobian.entries.len() != problem.unknowns().pow(2) || error > NEAR;
    for _ in 0..MAX_ITERATIONS {
        if error <= TOLERANCE {
            return true;
        }
        if error.is_infinite() || (is_stale && !jacobian.refresh(problem, trial, balances)) {
            return false;
        }
        jacobian.step(problem, trial, balances);
        problem.evaluate(jacobian.main, trial, balances);
        let previous = std::mem::replace(&mut error, balances.error());
        let rate = error / previous;
        if is_stale && rate > 0.5 && error < ROUND_OFF_LIMIT {
            return true;
        }
        // A new Jacobian costs about three iterations.
        is_stale = error * rate.powi(3) > TOLERANCE;
    }
    false
}

impl Trial {
    fn value_mut(&mut self, unknown: Unknown) -> &mut f64 {
        match unknown {
            Unknown::Fraction(species) => &mut self.liquid[species],
            Unknown::MassFlux => &mut self.mass_flux,
            Unknown::Temperature => &mut self.temperature,
        }
    }
}

impl InverseJacobian {
    /// By forward differences. Returns false where the state is unstable or singular.
    fn refresh(&mut self, problem: &Problem, trial: &Trial, balances: &mut Balances) -> bool {
        let main = problem.main_species(trial);
        if main != self.main {
            self.main = main;
            problem.evaluate(main, trial, balances);
        }
        let size = problem.unknowns();
        let mut matrix = Matrix::from_elem(0.0, size * size);
        let (mut moved, mut shifted) = (trial.clone(), Balances::new(problem));
        for column in 0..size {
            let unknown = problem.unknown(column, main);
            let step = difference_step(problem, trial, unknown);
            moved.liquid.copy_from_slice(&trial.liquid);
            moved.ratios.copy_from_slice(&trial.ratios);
            (moved.mass_flux, moved.temperature) = (trial.mass_flux, trial.temperature);
            *moved.value_mut(unknown) += step;
            if unknown != Unknown::MassFlux {
                problem.equilibrate(main, &mut moved);
            }
            problem.evaluate(main, &moved, &mut shifted);
            for (row, (after, before)) in
                shifted.residuals.iter().zip(&balances.residuals).enumerate()
            {
                matrix[row * size + column] = (after.value - before.value) / step;
            }
        }

        // Rows in like units, for the choice of pivots.
        self.entries = Matrix::from_elem(0.0, size * size);
        for (row, residual) in balances.residuals.iter().enumerate() {
            let scale = if residual.size > 0.0 { residual.size.recip() } else { 1.0 };
            matrix[row * size..][..size].iter_mut().for_each(|entry| *entry *= scale);
            self.entries[row * size + row] = scale;
        }
        divide(&mut matrix, &mut self.entries, size)
    }

    fn step(&self, problem: &Problem, trial: &mut Trial, balances: &Balances) {
        let residuals = &balances.residuals[..];
        let mut changes = SmallVec::<[f64; 6]>::new();
        let mut excess: f64 = 1.0;
        for (index, row) in self.entries.chunks_exact(residuals.len()).enumerate() {
            let change: f64 = row.iter().zip(residuals).map(|(entry, r)| -entry * r.value).sum();
            let limit = match problem.unknown(index, self.main) {
                Unknown::Fraction(_) => MAX_FRACTION_STEP,
                Unknown::Temperature if has_vapour_pressure(problem) => {
                    MAX_RELATIVE_TEMPERATURE_STEP * trial.temperature.abs()
                }
                _ => f64::INFINITY,
            };
            if change.abs() > excess * limit {
                excess = change.abs() / limit;
            }
            changes.push(change);
        }
        let share = excess.recip();
        for (index, change) in changes.iter().enumerate() {
            *trial.value_mut(problem.unknown(index, self.main)) += share * change;
        }
        problem.equilibrate(self.main, trial);
    }
}

/// Without one, temperature may have any zero, and a relative limit on its step means nothing.
fn has_vapour_pressure(problem: &Problem) -> bool {
    problem.mixture.species.iter().any(|one| matches!(one.equilibrium, Equilibrium::Raoult { .. }))
}

fn difference_step(problem: &Problem, trial: &Trial, unknown: Unknown) -> f64 {
    let step = match unknown {
        Unknown::Fraction(species) => DIFFERENCE_STEP / trial.ratios[species].max(1.0),
        // The residuals are linear in ṁ, so a long step is exact.
        Unknown::MassFlux => trial.mass_flux.abs() + problem.flux_scale(),
        Unknown::Temperature => {
            let beside = problem.heat.map_or(0.0, |heat| heat.liquid.value.abs());
            DIFFERENCE_STEP * trial.temperature.abs().max(beside)
        }
    };
    if step > 0.0 { step } else { 1.0 }
}
