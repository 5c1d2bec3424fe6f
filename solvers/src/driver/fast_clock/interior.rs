//! The transport within the body, whose circulation the fast clock leaves S times too slow.
//!
//! A circulation at the surface speed u_s raises a sphere's conductivity by a factor from 1 to 2.72,
//! which Abramzon and Sirignano's drop model fits as
//!
//! ```text
//! χ = 1.86 + 0.86 tanh(2.245 log10(Pe / 30)),      Pe = u_s d / D
//! ```
//!
//! The run has Pe / S, so the body's conductivity is raised by χ(Pe) / χ(Pe / S). That is only a
//! model. S is therefore kept so low that it carries little of any field's resistance.

use super::survey::surface_mean;
use crate::base::phase::PerPhase;
use crate::base::setup::Equilibrium;
use crate::physics::view::View;

/// The most of a field's whole resistance that the model may stand for. If the model errs by a
/// quarter, the flux errs by 1%.
const MOST_MODELLED: f64 = 0.04;
/// The search for S goes down by this factor.
const SEARCH_STEP: f64 = 0.9;

fn effective_conductivity(peclet: f64) -> f64 {
    1.86 + 0.86 * (2.245 * (peclet / 30.0).log10()).tanh()
}

struct Field {
    peclet: f64,
    /// The body's share of the resistance to its transfer.
    share: f64,
}

pub(super) struct Interior {
    fields: Vec<Field>,
    /// From 0 to 1. A circulation adds nothing until it has had the time to turn once.
    developed: f64,
}

impl Interior {
    /// `turning` is u_s / d.
    pub fn of<const D: usize>(view: View<D>, diameter: f64, turning: f64) -> Self {
        let body = view.setup.initial.body;
        let field = |index: usize| {
            let scalar = &view.fields.list[index];
            let diffusivity = scalar.conductivity[body] / scalar.capacity[body];
            Field { peclet: turning * diameter * diameter / diffusivity, share: share(view, index) }
        };
        let fields = (0..view.fields.roster.diffusing()).map(field).collect();
        Self { fields, developed: -(-view.time * turning).exp_m1() }
    }

    fn enhancement(&self, field: &Field, speed_up: f64) -> f64 {
        let [whole, slowed] = [1.0, speed_up].map(|by| effective_conductivity(field.peclet / by));
        if field.peclet.is_normal() { (whole / slowed).powf(self.developed) } else { 1.0 }
    }

    pub fn enhancements(&self, speed_up: f64) -> Vec<f64> {
        self.fields.iter().map(|field| self.enhancement(field, speed_up)).collect()
    }

    /// The largest S, up to the `wanted` one, at which the model carries little.
    pub fn allowed(&self, wanted: f64) -> f64 {
        let is_too_fast = |speed_up: f64| {
            let modelled =
                |own: &Field| own.share * (1.0 - self.enhancement(own, speed_up).recip());
            self.fields.iter().any(|field| modelled(field) > MOST_MODELLED)
        };
        let mut speed_up = wanted;
        while speed_up > 1.0 && is_too_fast(speed_up) {
            speed_up *= SEARCH_STEP;
        }
        speed_up.max(1.0)
    }
}

/// The fall of a field from the body's mean to its surface, over that and the fall outside.
fn share<const D: usize>(view: View<D>, index: usize) -> f64 {
    let (fields, facets, body) = (view.fields, view.facets(), view.setup.initial.body);
    let (scalar, ambient) = (&fields.list[index], body.other());
    let contents = fields.content(view.tree, view.fraction, scalar);
    let masses = fields.masses(view.tree, view.fraction);
    let mean = PerPhase::from_fn(|phase| {
        contents[phase] / scalar.capacity[phase] * fields.densities[phase] / masses[phase]
    });
    let [falls, fluxes] = [true, false].map(|is_value| {
        PerPhase::from_fn(|phase| {
            let at = |facet: usize| {
                let crossing = &facets.crossings(facet)[index];
                if is_value { crossing.value[phase] - mean[phase] } else { crossing.inflow[phase] }
            };
            surface_mean(view, at).abs()
        })
    });
    let outside = match view.setup.species.get(index).map(|species| &species.equilibrium) {
        Some(Equilibrium::NonVolatile) => mean[body],
        Some(_) => falls[ambient] * scalar.partition.powf(body.outward()),
        // Latent heat draws on the body as a steeper fall outside would.
        None => {
            falls[ambient] * (fluxes[body] / facets.law.clock.factor() / fluxes[ambient]).max(1.0)
        }
    };
    let share = falls[body] / (falls[body] + outside);
    if share.is_finite() { share } else { 0.0 }
}
