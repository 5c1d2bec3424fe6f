//! What `flow: QuasiSteady` costs, and where it is worth suggesting.

use stilla_solvers::QuasiSteadyProspect;
use stilla_solvers::setup::FlowModel;

use super::outlook::Outlook;

/// The model is suggested if it takes this many times fewer steps.
const WORTHWHILE: f64 = 5.0;
/// Of its first radius: a body is taken to vanish at this size.
const SMALLEST: f64 = 0.1;

fn prospect(outlook: &Outlook) -> QuasiSteadyProspect {
    QuasiSteadyProspect::new(outlook.setup, outlook.length, outlook.speed())
}

/// The mean step in the body's time, given the flow's `courant_step`. None without a stream.
pub fn mean_step(outlook: &Outlook, courant_step: f64) -> Option<f64> {
    let (prospect, duration) = (prospect(outlook), outlook.duration());
    let recession = outlook.film.as_ref().map_or(0.0, |film| film.recession);
    // By the d² law, over the whole life where that is known: a body slows as it shrinks.
    let rate = outlook.lifetime().map_or(4.0 * recession / outlook.length, f64::recip);
    let square = (1.0 - rate * duration).max(SMALLEST * SMALLEST);
    let of_flux = outlook.film.as_ref().map_or(0.0, |film| film.cooling.flux_change(duration));
    let flow_time = prospect.flow_time(duration, [0.5 * square.ln().abs(), of_flux]);
    let step = courant_step.min(prospect.capillary_step) * duration / flow_time;
    step.is_normal().then_some(step)
}

/// Its steps for a Navier-Stokes case of so many `steps`, if it holds there and takes far fewer.
pub fn suggested_steps(outlook: &Outlook, courant_step: f64, steps: f64) -> Option<f64> {
    let holds = outlook.setup.model.flow == FlowModel::NavierStokes
        && matches!(&outlook.bodies[..], [body] if body.is_round && body.is_free())
        && outlook.setup.far_field.is_none()
        && outlook.marangoni_speed == 0.0
        && prospect(outlook).is_steady;
    let own = outlook.duration() / mean_step(outlook, courant_step).filter(|_| holds)?;
    (WORTHWHILE * own < steps).then_some(own.ceil())
}
