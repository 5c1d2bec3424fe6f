//! A phase's properties from those of its substances, written out as formulas.

use super::data::{Gas, Liquid, Substance, value_at};

pub(super) const GAS_CONSTANT: f64 = 8.314_462_618;
/// Wilke and Chang's 7.4e-8, converted from cm²/s and centipoise to m²/s and Pa s.
const WILKE_CHANG: f64 = 7.4e-15;
/// Fuller's 1.43e-3, converted from cm²/s and bar to m²/s and Pa.
const FULLER: f64 = 1.43e-2;

/// A substance with its data for one phase, and its mass fraction there as a formula.
pub(super) struct Part<'a, Data> {
    pub substance: &'a Substance,
    pub data: &'a Data,
    pub fraction: String,
}

/// The substances that make up a phase. Whatever else it holds takes their properties.
pub(super) struct Blend<'a, Data> {
    pub parts: Vec<Part<'a, Data>>,
    /// Whether the last part is the carrier: the rest of the phase, after its species.
    pub has_carrier: bool,
    /// The constant temperature of a case without heat.
    pub temperature: Option<f64>,
}

/// Seven digits, as in the data.
pub(super) fn number(value: f64) -> String {
    format!("{:?}", format!("{value:.6e}").parse().unwrap_or(value))
}

/// A formula of `T`, or its value at a temperature that cannot change.
pub(super) fn law_at(formula: &str, temperature: Option<f64>) -> String {
    temperature.map_or(format!("({formula})"), |fixed| number(value_at(formula, fixed)))
}

impl<'a, Data> Blend<'a, Data> {
    /// The weighted mean of a formula of `T`. Each part's weight is its mass fraction times
    /// `weight`.
    fn mean(
        &self,
        weight: impl Fn(&Part<Data>) -> f64,
        law: impl Fn(&Part<Data>) -> String,
    ) -> String {
        let value = |part| law_at(&law(part), self.temperature);
        if let [only] = &self.parts[..] {
            return value(only);
        }
        let share = |part: &Part<Data>| match weight(part) / weight(&self.parts[0]) {
            1.0 => part.fraction.clone(),
            ratio => format!("{} * {}", number(ratio), part.fraction),
        };
        let terms = self.parts.iter().map(|part| format!("{} * {}", share(part), value(part)));
        let sum = terms.collect::<Vec<_>>().join(" + ");
        if self.has_carrier && self.parts.iter().all(|part| weight(part) == 1.0) {
            return format!("({sum})");
        }
        let shares: Vec<_> = self.parts.iter().map(share).collect();
        format!("(({sum}) / ({}))", shares.join(" + "))
    }

    fn by_mass(&self, law: impl Fn(&Part<Data>) -> String) -> String {
        self.mean(|_| 1.0, law)
    }

    fn by_moles(&self, law: impl Fn(&Part<Data>) -> String) -> String {
        self.mean(|part| 1.0 / part.substance.molar_mass, law)
    }

    pub fn substances(&self) -> Vec<&'a Substance> {
        self.parts.iter().map(|part| part.substance).collect()
    }

    fn others(&self, own: &Substance) -> impl Iterator<Item = &Part<'a, Data>> {
        self.parts.iter().filter(move |part| part.substance.name != own.name)
    }

    fn temperature(&self) -> String {
        self.temperature.map_or("T".into(), |fixed| format!("{fixed:?}"))
    }
}

impl Blend<'_, Liquid> {
    /// An ideal mixture: the parts' volumes add.
    pub fn density(&self) -> String {
        match &self.parts[..] {
            [only] => law_at(&only.data.density, self.temperature),
            _ => format!("1 / {}", self.by_mass(|part| format!("1 / ({})", part.data.density))),
        }
    }

    pub fn viscosity(&self) -> String {
        format!("exp({})", unwrapped(&self.by_moles(|part| part.data.log_viscosity.clone())))
    }

    pub fn heat_capacity(&self) -> String {
        self.by_mass(|part| part.data.heat_capacity.clone())
    }

    pub fn conductivity(&self) -> String {
        self.by_mass(|part| part.data.conductivity.clone())
    }

    /// By Winterfeld, Scriven and Davis: the square root of the tension is a mean by volume.
    pub fn surface_tension(&self) -> String {
        if let [only] = &self.parts[..] {
            return law_at(&only.data.surface_tension, self.temperature);
        }
        let volume = |part: &Part<Liquid>| 1.0 / part.data.room_density();
        format!("{}^2", self.mean(volume, |part| format!("sqrt({})", part.data.surface_tension)))
    }

    /// By Vignes' rule: ln D is the mean, by moles, of its dilute value in each part. In the
    /// solute's own part, the others' diffusion through it stands in, so a binary mixture has one
    /// D.
    pub fn diffusivity(&self, solute: &Substance) -> Option<String> {
        let count = self.others(solute).count();
        if count == 0 || solute.boiling_volume.is_none() {
            return None;
        }
        let logarithm = self.by_moles(|part| {
            let scale = if part.substance.name == solute.name {
                let through_it =
                    self.others(solute).map(|other| wilke_chang(other.substance, part));
                through_it.sum::<f64>() / count as f64
            } else {
                wilke_chang(solute, part)
            };
            format!("{} - ({})", number(scale), part.data.log_viscosity)
        });
        Some(format!("{} * exp({logarithm})", self.temperature()))
    }
}

/// ln(D μ / T) of a dilute solute, by Wilke and Chang's correlation.
fn wilke_chang(solute: &Substance, solvent: &Part<Liquid>) -> f64 {
    let grams = 1e3 * solvent.substance.molar_mass;
    let volume = solute.boiling_volume.expect("liquids have one, and other solutes are checked");
    let scale = WILKE_CHANG * (solvent.data.association * grams).sqrt() / volume.powf(0.6);
    scale.ln()
}

impl Blend<'_, Gas> {
    /// An ideal gas.
    pub fn density(&self, pressure: f64) -> String {
        let moles = self.by_mass(|part| number(1.0 / part.substance.molar_mass));
        let per_kelvin = number(pressure / GAS_CONSTANT);
        format!("{per_kelvin} / ({} * {})", self.temperature(), moles)
    }

    /// After Herning and Zipperer: each part weighs its moles times the root of its molar mass.
    fn by_collisions(&self, law: impl Fn(&Gas) -> &String) -> String {
        self.mean(|part| part.substance.molar_mass.powf(-0.5), |part| law(part.data).clone())
    }

    pub fn viscosity(&self) -> String {
        self.by_collisions(|gas| &gas.viscosity)
    }

    pub fn conductivity(&self) -> String {
        self.by_collisions(|gas| &gas.conductivity)
    }

    pub fn heat_capacity(&self) -> String {
        self.by_mass(|part| part.data.heat_capacity.clone())
    }

    /// Fuller's value through the carrier or, without one, the harmonic mean over the other parts.
    pub fn diffusivity(
        &self,
        own: &Substance,
        carrier: Option<&Substance>,
        pressure: f64,
    ) -> Option<String> {
        let partners: Vec<_> = match carrier {
            Some(carrier) => vec![carrier],
            None => self.others(own).map(|part| part.substance).collect(),
        };
        let resistance: f64 =
            partners.iter().map(|other| fuller_resistance(own, other)).sum::<Option<_>>()?;
        let scale = number(partners.len() as f64 / (resistance * pressure));
        (!partners.is_empty()).then(|| format!("{scale} * {}^1.75", self.temperature()))
    }
}

/// T^1.75 / (D p) of a pair of gases, by Fuller's correlation.
fn fuller_resistance(one: &Substance, other: &Substance) -> Option<f64> {
    let size = |substance: &Substance| Some(substance.gas.as_ref()?.diffusion_volume.cbrt());
    let grams = 2e3 / (1.0 / one.molar_mass + 1.0 / other.molar_mass);
    Some(grams.sqrt() * (size(one)? + size(other)?).powi(2) / FULLER)
}

/// Strips one pair of brackets that enclose the whole formula.
pub(super) fn unwrapped(formula: &str) -> &str {
    let inner = formula.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let is_balanced = |inner: &&str| {
        let step = |depth: u32, letter| match letter {
            '(' => Some(depth + 1),
            ')' => depth.checked_sub(1),
            _ => Some(depth),
        };
        inner.chars().try_fold(0, step).is_some()
    };
    inner.filter(is_balanced).unwrap_or(formula)
}
