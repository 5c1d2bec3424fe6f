//! The substances that a case defines, in the form of the built-in ones.

use super::data::{Gas, Law, Liquid, ROOM_TEMPERATURE, Range, Substance, is_same_name};
use crate::case::error::{Checked, Mistake, ensure};
use crate::case::properties::Sign;
use crate::case::quantity::Quantity;
use crate::case::schema::{self, CaseFile, VapourPressure};
use crate::case::values::{Positive, check_name};
use crate::case::variables::Variables;

const MAX_SUBSTANCES: usize = 100;
const CUBIC_CENTIMETRES: f64 = 1e6;

pub(super) fn read(file: &CaseFile) -> Checked<Vec<Substance>> {
    let written = &file.substances.0;
    let cause = format!("may define at most {MAX_SUBSTANCES}");
    ensure(written.len() <= MAX_SUBSTANCES, "substances", cause)?;
    let mut found: Vec<Substance> = Vec::new();
    for (name, one) in written {
        let key = format!("substances.{name}");
        check_name(name, &key)?;
        let is_new = !found.iter().any(|other| is_same_name(&other.name, name));
        ensure(is_new, &key, format!("`{name}` is given twice"))?;
        found.push(Reader { key, has_heat: file.model.heat }.substance(name, one)?);
    }
    Ok(found)
}

struct Reader {
    key: String,
    has_heat: bool,
}

impl Reader {
    fn key(&self, name: &str) -> String {
        format!("{}.{name}", self.key)
    }

    fn substance(&self, name: &str, written: &schema::Substance) -> Checked<Substance> {
        let liquid = written.liquid.as_ref().map(|liquid| self.liquid(liquid)).transpose()?;
        let gas = written.gas.as_ref().map(|gas| self.gas(gas)).transpose()?;
        let law = match (&written.vapour_pressure, liquid.is_some(), gas.is_some()) {
            (Some(VapourPressure::Antoine { a, b, c }), true, true) => Law::Raoult {
                antoine: (a.0, b.0, c.0),
                latent_heat: self.thermal(&written.latent_heat, "latent_heat")?,
            },
            (Some(_), has_liquid, _) => {
                let lacking = if has_liquid { "gas" } else { "liquid" };
                return Err(Mistake::missing(self.key(lacking), "a `vapour_pressure`"));
            }
            (None, true, true) => {
                return Err(Mistake::missing(
                    self.key("vapour_pressure"),
                    "a liquid with a vapour",
                ));
            }
            (None, true, false) => Law::NonVolatile,
            (None, false, true) => Law::Unstated,
            (None, false, false) => {
                return Err(Mistake::new(
                    &self.key,
                    "needs its data as a `liquid`, a `gas` or both",
                ));
            }
        };
        let is_used = written.latent_heat.is_none() || written.vapour_pressure.is_some();
        let cause = "goes with a `vapour_pressure`; give a gas's heat of solution in its species";
        ensure(is_used, self.key("latent_heat"), cause)?;
        let molar_mass = written.molar_mass.0;
        // The cold liquid's volume is about a tenth less, which raises a diffusivity by 6%.
        let of_liquid = liquid.as_ref().map(|own| molar_mass / own.room_density());
        let volume = written.boiling_volume.map(|volume| volume.0).or(of_liquid);
        Ok(Substance {
            name: name.into(),
            aliases: Vec::new(),
            molar_mass,
            boiling_volume: volume.map(|volume| CUBIC_CENTIMETRES * volume),
            law,
            liquid,
            gas,
        })
    }

    fn liquid(&self, written: &schema::PureLiquid) -> Checked<Liquid> {
        let liquid = Liquid {
            range: self.range(&written.range, "liquid.range")?,
            density: self.formula(&written.density, "liquid.density")?,
            log_viscosity: format!("ln({})", self.formula(&written.viscosity, "liquid.viscosity")?),
            heat_capacity: self.thermal(&written.heat_capacity, "liquid.heat_capacity")?,
            conductivity: self.thermal(&written.conductivity, "liquid.conductivity")?,
            surface_tension: self.formula(&written.surface_tension, "liquid.surface_tension")?,
            association: written.association.map_or(1.0, |factor| factor.0),
            groups: written.groups.0.iter().map(|(name, count)| (name.clone(), count.0)).collect(),
        };
        let density = liquid.room_density();
        let cause = format!(
            "must be positive at the temperature in its `range` that is nearest to \
             {ROOM_TEMPERATURE} K, but is {density}"
        );
        ensure(density > 0.0 && density.is_finite(), self.key("liquid.density"), cause)?;
        Ok(liquid)
    }

    fn gas(&self, written: &schema::PureGas) -> Checked<Gas> {
        Ok(Gas {
            range: self.range(&written.range, "gas.range")?,
            viscosity: self.formula(&written.viscosity, "gas.viscosity")?,
            heat_capacity: self.thermal(&written.heat_capacity, "gas.heat_capacity")?,
            conductivity: self.thermal(&written.conductivity, "gas.conductivity")?,
            diffusion_volume: written.diffusion_volume.0,
        })
    }

    fn range(&self, written: &Option<Vec<Positive>>, name: &str) -> Checked<Range> {
        match written.as_deref() {
            None => Ok((0.0, f64::INFINITY)),
            Some([low, high]) if low.0 < high.0 => Ok((low.0, high.0)),
            _ => Err(Mistake::new(self.key(name), "must be [lowest, highest], in kelvin")),
        }
    }

    /// A property that only a case with heat reads.
    fn thermal(&self, written: &Option<Quantity>, name: &str) -> Checked<String> {
        match written {
            Some(quantity) => self.formula(quantity, name),
            None if self.has_heat => Err(Mistake::missing(self.key(name), "`heat: true`")),
            None => Ok("0".into()),
        }
    }

    fn formula(&self, written: &Quantity, name: &str) -> Checked<String> {
        let key = self.key(name);
        let formula = Variables::of_temperature().compile(written, &key)?;
        match (formula.as_constant(), written) {
            (None, Quantity::Formula(text)) => Ok(text.clone()),
            (value, _) => Ok(format!("{:?}", Sign::Positive.check(value.unwrap_or(0.0), &key)?)),
        }
    }
}
