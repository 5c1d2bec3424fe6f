//! Richardson's extrapolation of each column over the levels (Roache 1998).
//!
//! If φ(h) = φ₀ + C hᵖ on the three finest meshes, h₁ > h₂ > h₃, then
//!
//! ```text
//! (φ₂ - φ₁) / (φ₃ - φ₂) = (h₂ᵖ - h₁ᵖ) / (h₃ᵖ - h₂ᵖ),    φ₀ = φ₃ + (φ₃ - φ₂) / ((h₂/h₃)ᵖ - 1)
//! ```

use crate::check::root;

/// The orders that are believed. Below the first the extrapolation is over twice the last change,
/// and a guess. Above the second, two meshes have agreed by chance.
const ORDERS: [f64; 2] = [0.5, 5.0];
/// The method's own. A higher apparent order may not last, so the error does not count on it.
const FORMAL_ORDER: f64 = 2.0;
/// Values that agree to this share differ by round-off and the solvers' tolerances alone.
const SAME: f64 = 1e-11;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Converges,
    Unchanged,
    Oscillates,
    Diverges,
    Irregular,
    TooFewLevels,
    Undefined,
    /// The column describes the run, and not the solution.
    Diagnostic,
}

impl Verdict {
    pub fn word(self) -> &'static str {
        match self {
            Self::Converges => "converges",
            Self::Unchanged => "unchanged",
            Self::Oscillates => "oscillates",
            Self::Diverges => "does not converge",
            Self::Irregular => "irregular",
            Self::TooFewLevels => "too few levels",
            Self::Undefined => "undefined",
            Self::Diagnostic => "diagnostic",
        }
    }
}

/// NaN where nothing is claimed.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub verdict: Verdict,
    pub order: f64,
    pub extrapolated: f64,
    /// Of the finest level's value. Without an order it is the spread of the three finest.
    pub error: f64,
}

/// The order that three rising levels show, or why they show none.
fn order_of(three: &[(u32, f64)]) -> Result<f64, Verdict> {
    let [(first, a), (second, b), (third, c)] = three[..] else {
        return Err(Verdict::TooFewLevels);
    };
    let ratio = (b - a) / (c - b);
    let (coarse, fine) = (f64::from(second - first), f64::from(third - second));
    let expected = |order: f64| ((order * coarse).exp2() - 1.0) / (1.0 - (-order * fine).exp2());
    match ratio {
        _ if ratio < 0.0 => Err(Verdict::Oscillates),
        _ if ratio < expected(ORDERS[0]) => Err(Verdict::Diverges),
        _ if ratio <= expected(ORDERS[1]) => {
            Ok(root(ORDERS[0], ORDERS[1], |order| expected(order) - ratio))
        }
        _ => Err(Verdict::Irregular),
    }
}

/// `values` has each level that finished, in rising order.
pub fn estimate(column: &str, values: &[(u32, f64)]) -> Estimate {
    let nothing =
        |verdict, error| Estimate { verdict, order: f64::NAN, extrapolated: f64::NAN, error };
    if ["step", "dt", "cells"].contains(&column) || column.starts_with("balance_") {
        return nothing(Verdict::Diagnostic, f64::NAN);
    }
    let finest = &values[values.len().saturating_sub(3)..];
    let [.., (before_level, before), (level, last)] = *finest else {
        return nothing(Verdict::TooFewLevels, f64::NAN);
    };
    if finest.iter().any(|(_, value)| !value.is_finite()) {
        return nothing(Verdict::Undefined, f64::NAN);
    }
    let all = finest.iter().map(|&(_, value)| value);
    let spread = all.clone().fold(f64::MIN, f64::max) - all.fold(f64::MAX, f64::min);
    if spread <= SAME * last.abs() {
        return Estimate { extrapolated: last, ..nothing(Verdict::Unchanged, spread) };
    }
    match order_of(finest) {
        Ok(order) => {
            let rest = |order: f64| {
                (last - before) / ((order * f64::from(level - before_level)).exp2() - 1.0)
            };
            let (extrapolated, error) = (last + rest(order), rest(order.min(FORMAL_ORDER)).abs());
            Estimate { verdict: Verdict::Converges, order, extrapolated, error }
        }
        Err(verdict) => nothing(verdict, spread),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_power_law_gives_its_order_and_its_limit_on_any_levels() {
        for (levels, order) in [(&[5, 6, 7][..], 2.0), (&[3, 4, 6, 7], 1.3), (&[4, 5, 8], 0.8)] {
            let law = |&level: &u32| (level, 3.0 - 40.0 * (-order * f64::from(level)).exp2());
            let values = Vec::from_iter(levels.iter().map(law));
            let found = estimate("radius", &values);
            assert!((found.order - order).abs() < 1e-9 && (found.extrapolated - 3.0).abs() < 1e-9);
            assert!((found.error - (3.0 - values[values.len() - 1].1)).abs() < 1e-9);
        }
    }

    #[test]
    fn values_that_do_not_converge_get_no_order() {
        for (values, verdict) in [
            (&[1.0, 1.2, 1.15][..], Verdict::Oscillates),
            (&[1.0, 1.1, 1.3], Verdict::Diverges),
            (&[1.0, 1.1, 1.19], Verdict::Diverges),
            (&[1.0, 1.1, 1.1001], Verdict::Irregular),
            (&[1.0, 1.1, 1.1], Verdict::Irregular),
            (&[1.0, 1.1], Verdict::TooFewLevels),
            (&[1.0, f64::NAN, 1.1], Verdict::Undefined),
            (&[0.0, 0.0, 0.0], Verdict::Unchanged),
        ] {
            let found = estimate("radius", &Vec::from_iter((5..).zip(values.iter().copied())));
            assert!(found.verdict == verdict && found.order.is_nan(), "{values:?}: {found:?}");
        }
    }
}
