//! Relative humidity, as an amount of water in the gas.

use stilla_solvers::phase::Phase;
use stilla_solvers::setup::Vapour;

use super::data::{self, value_at};
use super::mixing::GAS_CONSTANT;
use super::supply::quantity;
use crate::case::domain::Space;
use crate::case::error::{Checked, Mistake, ensure};
use crate::case::initial::given_temperature;
use crate::case::quantity::Quantity;
use crate::case::schema::{CaseFile, Equilibrium, VapourPressure};
use crate::case::species;
use crate::case::variables::Variables;

pub(super) const KEY: &str = "initial.gas.relative_humidity";

/// The key and value of that amount. It follows the case's own vapour pressure and `model.vapour`,
/// so that pure water rests in a gas whose humidity is one.
pub(super) fn entry(file: &CaseFile) -> Checked<Option<(String, String)>> {
    let is_misplaced = file.initial.liquid.relative_humidity.is_some();
    ensure(!is_misplaced, "initial.liquid.relative_humidity", "only the gas has a humidity")?;
    let state = &file.initial.gas;
    let Some(humidity) = state.relative_humidity.map(|share| share.0) else { return Ok(None) };
    let cause = format!("must be from 0 to 1, as in 0.5 for 50%, not {humidity}");
    ensure((0.0..=1.0).contains(&humidity), KEY, cause)?;

    let names = species::names(file)?;
    let is_water = |name: &str| data::find(name, &[], KEY).is_ok_and(|one| one.is_water());
    let index = (file.species.iter())
        .position(|one| one.substance.as_deref().or(one.name()).is_some_and(is_water))
        .ok_or_else(|| {
            Mistake::new(KEY, "needs water among the species: (substance: \"water\")")
        })?;
    let (water, name) = (&file.species[index], names[index]);
    if water.equilibrium.is_none() {
        return Err(Mistake::missing(
            format!("species.{index}.equilibrium"),
            "`relative_humidity`",
        ));
    }
    let Some(Equilibrium::Raoult(VapourPressure::Antoine { a, b, c })) = &water.equilibrium else {
        return Err(Mistake::new(KEY, "needs Raoult's law as the water's equilibrium"));
    };
    let (temperature, fixed) = temperature(file)?;
    let pressure =
        format!("{humidity} * 1e5 * 10^({:?} - {:?} / ({temperature} + {:?}))", a.0, b.0, c.0);

    let missing = |key: &str| Mistake::missing(key, "`relative_humidity`");
    if let (Some(at), Some(total)) = (fixed, file.pressure) {
        let partial = value_at(&pressure, at);
        let cause = format!("at {at} K this is {partial:.0} Pa of vapour, above the pressure");
        ensure(partial <= total.0, KEY, cause)?;
    }
    let (form, others, amount) = match file.model.vapour {
        Vapour::MoleFraction => {
            let total = file.pressure.ok_or_else(|| missing("pressure"))?.0;
            ("mole_fractions", &state.mole_fractions, format!("{pressure} / {total:?}"))
        }
        Vapour::Concentration => {
            let mass =
                water.molar_mass.ok_or_else(|| missing(&format!("species.{index}.molar_mass")))?.0;
            let amount = format!("{mass:?} * {pressure} / ({GAS_CONSTANT} * {temperature})");
            ("concentrations", &state.concentrations, amount)
        }
    };
    let forms = [&state.concentrations, &state.mass_fractions, &state.mole_fractions];
    let is_alone = forms.iter().copied().flatten().count() == others.iter().count();
    ensure(is_alone, KEY, format!("goes only with `{form}` for the gas's other species"))?;
    let is_given = others.iter().flat_map(|others| &others.0).any(|(other, _)| other == name);
    ensure(!is_given, KEY, format!("`{form}` gives the amount of {name} already"))?;
    Ok(Some((format!("initial.gas.{form}.{name}"), quantity(&amount))))
}

/// The gas's temperature as a term of a formula, and its value if it is uniform.
fn temperature(file: &CaseFile) -> Checked<(String, Option<f64>)> {
    let phase = if file.model.heat { Phase::Gas } else { Phase::Liquid };
    let (key, written) = given_temperature(file, phase)
        .ok_or_else(|| Mistake::missing("initial.gas.temperature", "`relative_humidity`"))?;
    let formula = Variables::of_place(Space::read(file)?.dimensions()).compile(written, &key)?;
    let fixed = formula.as_constant();
    let term = match (fixed, written) {
        (None, Quantity::Formula(text)) => format!("({text})"),
        _ => format!("{:?}", fixed.unwrap_or_default()),
    };
    Ok((term, fixed))
}
