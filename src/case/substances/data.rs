//! The built-in substances. Each text is a formula of `T`, in SI units.

use std::sync::LazyLock;

use serde::Deserialize;
use stilla_solvers::formula::{Formula, suggest_name};
use stilla_solvers::phase::Phase;

use crate::case::error::{Checked, Mistake};

/// The temperatures over which a fit was made.
pub(super) type Range = (f64, f64);

#[derive(Deserialize)]
pub(super) struct Substance {
    pub name: String,
    pub molar_mass: f64,
    /// Of the liquid at its normal boiling point, in cm³/mol.
    pub boiling_volume: f64,
    pub law: Law,
    pub liquid: Option<Liquid>,
    pub gas: Option<Gas>,
}

#[derive(Deserialize)]
pub(super) enum Law {
    Raoult {
        antoine: (f64, f64, f64),
        latent_heat: String,
    },
    /// In water, p = X exp(a - b / T) in Pa.
    Henry {
        range: Range,
        a: f64,
        b: f64,
    },
    NonVolatile,
}

#[derive(Deserialize)]
pub(super) struct Liquid {
    pub range: Range,
    pub density: String,
    pub log_viscosity: String,
    pub heat_capacity: String,
    pub conductivity: String,
    pub surface_tension: String,
    /// Wilke and Chang's factor, as a solvent.
    pub association: f64,
    pub groups: Vec<(String, u32)>,
}

#[derive(Deserialize)]
pub(super) struct Gas {
    pub range: Range,
    pub viscosity: String,
    pub heat_capacity: String,
    pub conductivity: String,
    /// The molecule's volume in Fuller's correlation.
    pub diffusion_volume: f64,
}

pub(super) static SUBSTANCES: LazyLock<Vec<Substance>> =
    LazyLock::new(|| ron::from_str(include_str!("data.ron")).expect("the built-in data are RON"));

pub(super) fn find(name: &str, key: &str) -> Checked<&'static Substance> {
    SUBSTANCES.iter().find(|one| one.name == name).ok_or_else(|| {
        let names: Vec<_> = SUBSTANCES.iter().map(|one| one.name.as_str()).collect();
        Mistake::new(
            key,
            format!("no built-in substance `{name}` ({})", suggest_name(name, &names)),
        )
    })
}

impl Substance {
    /// Where it can make up `phase`, the range of its data.
    pub fn range(&self, phase: Phase) -> Option<Range> {
        match phase {
            Phase::Liquid => self.liquid.as_ref().map(|liquid| liquid.range),
            Phase::Gas => self.gas.as_ref().map(|gas| gas.range),
        }
    }

    pub fn is_water(&self) -> bool {
        self.name == "water"
    }
}

pub(super) fn value_at(formula: &str, temperature: f64) -> f64 {
    Formula::parse(formula, &["T"]).expect("the built-in formulas are valid").eval(&[temperature])
}
