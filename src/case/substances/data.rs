//! The built-in substances. Each text is a formula of `T`, in SI units.

use std::sync::LazyLock;

use serde::Deserialize;
use stilla_solvers::formula::{Formula, suggest_name};
use stilla_solvers::phase::Phase;

use crate::case::error::{Checked, Mistake};

pub(super) const ROOM_TEMPERATURE: f64 = 298.15;

/// The temperatures over which a fit was made.
pub(super) type Range = (f64, f64);

#[derive(Deserialize)]
pub(super) struct Substance {
    pub name: String,
    pub aliases: Vec<String>,
    pub molar_mass: f64,
    /// Of the liquid at its normal boiling point, in cm³/mol.
    pub boiling_volume: Option<f64>,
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
    /// A gas of the user's own, whose species states its law.
    Unstated,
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
    pub groups: Vec<(String, f64)>,
}

#[derive(Deserialize)]
pub(super) struct Gas {
    pub range: Range,
    pub viscosity: String,
    /// Of the pure vapour, as an ideal gas.
    pub heat_capacity: String,
    pub conductivity: String,
    /// The molecule's volume in Fuller's correlation.
    pub diffusion_volume: f64,
}

pub(super) static SUBSTANCES: LazyLock<Vec<Substance>> =
    LazyLock::new(|| ron::from_str(include_str!("data.ron")).expect("the built-in data are RON"));

/// Letter case, spaces, hyphens and underscores do not count.
pub(super) fn is_same_name(a: &str, b: &str) -> bool {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        name.chars().filter(|letter| !" -_".contains(*letter)).flat_map(char::to_lowercase)
    }
    letters(a).eq(letters(b))
}

/// A case's `own` substances hide the built-in ones.
pub(super) fn find<'a>(name: &str, own: &'a [Substance], key: &str) -> Checked<&'a Substance> {
    let all = || own.iter().chain(SUBSTANCES.iter());
    let is_it = |one: &&Substance| {
        one.aliases.iter().chain([&one.name]).any(|known| is_same_name(known, name))
    };
    let found = all().find(is_it).ok_or_else(|| {
        let hint = suggest_name(name, &Vec::from_iter(all().map(|one| one.name.as_str())));
        let cause =
            format!("no substance `{name}` is built in or defined in `substances` ({hint})");
        Mistake::new(key, cause)
    })?;
    Ok(all().find(|one| is_same_name(&one.name, &found.name)).unwrap_or(found))
}

impl Liquid {
    /// The density that turns its mass into a volume in the mixing rules.
    pub fn room_density(&self) -> f64 {
        value_at(&self.density, ROOM_TEMPERATURE.clamp(self.range.0, self.range.1))
    }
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
        is_same_name(&self.name, "water")
    }
}

pub(super) fn value_at(formula: &str, temperature: f64) -> f64 {
    // A user's formula may grow too long once it is mixed, which the key that takes it reports.
    Formula::parse(formula, &["T"]).map_or(f64::NAN, |formula| formula.eval(&[temperature]))
}
