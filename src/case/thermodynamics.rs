//! What radiation and the gas's own pressure need of a case.

use stilla_solvers::phase::Phase;
use stilla_solvers::setup::{FlowModel, GasPressure, Radiation, Setup};

use super::bodies::Bodies;
use super::error::{Checked, Mistake, ensure};
use super::schema::CaseFile;

pub(super) fn radiation(file: &CaseFile, bodies: &Bodies) -> Checked<Option<Radiation>> {
    let Some(written) = &file.radiation else { return Ok(None) };
    let (temperature, emissivity) = (written.temperature.0, written.emissivity.0);
    ensure(file.model.heat, "radiation", "needs `model.heat: true`")?;
    ensure(bodies.has_interface(), "radiation", "acts on an interface, and the case has none")?;
    let cause = format!("must be zero or more, in kelvin, not {temperature:?}");
    ensure(temperature >= 0.0, "radiation.temperature", cause)?;
    let cause = format!("must be from 0 to 1, not {emissivity:?}");
    ensure((0.0..=1.0).contains(&emissivity), "radiation.emissivity", cause)?;
    Ok((emissivity > 0.0).then_some(Radiation { temperature, emissivity }))
}

pub(super) fn check(setup: &Setup, bodies: &Bodies) -> Checked {
    let (model, key) = (setup.model, "model.gas_pressure");
    if model.gas_pressure == GasPressure::Fixed {
        return Ok(());
    }
    if setup.pressure == 0.0 {
        return Err(Mistake::missing("pressure", "`gas_pressure: Local`"));
    }
    ensure(bodies.has_phase(Phase::Gas), key, "Local needs some gas, and the case has none")?;
    ensure(model.volume_change, key, "Local changes the gas's volume: set `volume_change: true`")?;
    let cause =
        "Local changes the gas's volume, and `flow: Still` lets nothing flow: choose Stefan";
    ensure(model.flow != FlowModel::Still, key, cause)?;
    let cause =
        "stands for surroundings without end, so with `gas_pressure: Local` it needs an Open side";
    ensure(setup.far_field.is_none() || !setup.is_closed_vessel(), "far_field", cause)
}
