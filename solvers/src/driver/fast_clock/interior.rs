//! The transport within the body, whose circulation the fast clock leaves S times too slow.
//!
//! A circulation at the surface speed u_s acts as a higher conductivity, as in the drop model of
//! Abramzon and Sirignano. Their factor is for a given surface value. Here the stream sets the flux,
//! and most of it at the front. For Hill's vortex under such a flux, after n turns of d / u_s each,
//!
//! ```text
//! χ = (1 + 1.45 / (1 + (90 / Pe)^1.5))^(1 - exp(-n² / 2)),      Pe = u_s d / D
//! ```
//!
//! `tools/references/circulating_drop.py` solves that problem, and compares the fit. The run has fewer
//! turns, so the body's conductivity is raised by the E for which E χ(Pe / (S E)) is the true χ. That
//! is only a model. S is therefore kept so low that it carries little of any field's resistance.

use super::survey::surface_mean;
use crate::base::phase::PerPhase;
use crate::base::setup::Equilibrium;
use crate::physics::view::View;

/// The most of a field's whole resistance that the model may stand for. If the model errs by a
/// quarter, the flux errs by 1%.
const MOST_MODELLED: f64 = 0.04;
/// The search for S goes down by this factor.
const SEARCH_STEP: f64 = 0.9;
/// Each pass cuts the error in E to under a half.
const PASSES: usize = 8;

/// χ.
fn effective_conductivity(peclet: f64, turns: f64) -> f64 {
    let steady = 1.0 + 1.45 / (1.0 + (90.0 / peclet).powf(1.5));
    steady.powf(-(-0.5 * turns * turns).exp_m1())
}

/// How often the circulation has turned since t = 0.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Turns {
    pub in_truth: f64,
    pub in_run: f64,
}

impl Turns {
    /// After the run has made so many more `turns`.
    pub fn after(self, turns: f64, speed_up: f64) -> Self {
        Self { in_truth: self.in_truth + speed_up * turns, in_run: self.in_run + turns }
    }
}

struct Field {
    peclet: f64,
    /// The body's share of the resistance to its transfer.
    share: f64,
}

pub(super) struct Interior {
    fields: Vec<Field>,
    so_far: Turns,
    per_window: f64,
}

impl Interior {
    /// The run turns the circulation `per_window` times in a window.
    pub fn of<const D: usize>(
        view: View<D>,
        diameter: f64,
        surface_speed: f64,
        so_far: Turns,
        per_window: f64,
    ) -> Self {
        let body = view.setup.initial.body;
        let field = |index: usize| {
            let scalar = &view.fields.list[index];
            let diffusivity = scalar.conductivity[body] / scalar.capacity[body];
            Field { peclet: surface_speed * diameter / diffusivity, share: share(view, index) }
        };
        let fields = (0..view.fields.roster.diffusing()).map(field).collect();
        Self { fields, so_far, per_window }
    }

    /// In the middle of the next window.
    fn enhancement(&self, field: &Field, speed_up: f64) -> f64 {
        let turns = self.so_far.after(0.5 * self.per_window, speed_up);
        let whole = effective_conductivity(field.peclet, turns.in_truth);
        let improve = |own: f64, _| {
            whole / effective_conductivity(field.peclet / (speed_up * own), turns.in_run)
        };
        if field.peclet.is_normal() { (0..PASSES).fold(1.0, improve) } else { 1.0 }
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
