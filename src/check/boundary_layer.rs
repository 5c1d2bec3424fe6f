//! The depth of each scalar's boundary layer at the interface: δ = D / k = d / Sh.
//!
//! The Sherwood number of a sphere, or for heat its Nusselt number, is taken as
//!
//! ```text
//! Sh = Sh_steady + max(Sh_convection, d / sqrt(π D t))
//! ```
//!
//! where the last term is that of penetration theory, at the end of the run.

use std::f64::consts::{FRAC_2_SQRT_PI, PI};

use stilla_solvers::phase::Phase;

use super::outlook::{Diffusion, Outlook};
use super::reaction;

/// Steady diffusion outside a sphere.
const STEADY_OUTSIDE: f64 = 2.0;
/// The slowest mode of diffusion inside a sphere, 2π²/3.
const STEADY_INSIDE: f64 = 6.6;
/// Sh / sqrt(Pe) at a mobile surface in creeping flow, by Levich.
const CREEPING_FLOW: f64 = 0.65;
/// The most that circulation adds inside a body, where streamlines close. With
/// [`STEADY_INSIDE`], it makes about Kronig and Brink's limit of 17.7.
const MOST_BY_CIRCULATION: f64 = 11.0;
/// Sh / sqrt(Pe) at a mobile surface in potential flow, 2 / sqrt(π), by Boussinesq.
const POTENTIAL_FLOW: f64 = 1.13;
/// A chosen offset to that law. It holds at high Pe and overstates slow convection.
const POTENTIAL_FLOW_OFFSET: f64 = 1.0;
/// Ranz and Marshall's coefficient of Re^(1/2) Sc^(1/3), which is Pe^(1/2) Sc^(-1/6).
const RANZ_MARSHALL: f64 = 0.6;
/// A chosen floor, which keeps that law finite in an inviscid gas.
const LEAST_SCHMIDT: f64 = 0.1;

pub struct BoundaryLayer {
    /// As in "heat in gas".
    pub name: String,
    pub phase: Phase,
    pub depth: f64,
    /// Whether a receding surface sets its depth.
    pub is_piled_up: bool,
    /// A reactant of which about half or more is used up at the surface.
    pub runs_out: Option<String>,
}

impl BoundaryLayer {
    /// In cells, as the solver measures it: that of an erfc profile.
    pub fn thickness(&self, outlook: &Outlook) -> f64 {
        FRAC_2_SQRT_PI * self.depth / outlook.setup.finest_cell()
    }
}

pub fn depth(outlook: &Outlook, phase: Phase, diffusivity: f64) -> f64 {
    let (length, fluid) = (outlook.length, &outlook.setup.fluids[phase]);
    let speed = if outlook.bodies.iter().any(|body| body.is_round) { outlook.speed() } else { 0.0 };
    let peclet = speed * length / diffusivity;
    let is_inside = phase != outlook.ambient();
    let convection = match phase {
        _ if is_inside => (CREEPING_FLOW * peclet.sqrt()).min(MOST_BY_CIRCULATION),
        // The liquid slips past a bubble.
        Phase::Liquid => (POTENTIAL_FLOW * peclet.sqrt() - POTENTIAL_FLOW_OFFSET).max(0.0),
        // To the gas, a drop's surface is nearly rigid.
        Phase::Gas => {
            let schmidt = fluid.viscosity / (fluid.density * diffusivity);
            RANZ_MARSHALL * peclet.sqrt() * schmidt.max(LEAST_SCHMIDT).powf(-1.0 / 6.0)
        }
    };
    let steady = if is_inside { STEADY_INSIDE } else { STEADY_OUTSIDE };
    let transient = length / (PI * diffusivity * outlook.duration()).sqrt();
    length / (steady + convection.max(transient))
}

/// The layer of each scalar that has one. A surface that moves through the liquid at a speed v
/// also piles up what cannot cross it, within a depth of D / v. A reaction of rate r confines what
/// it consumes to sqrt(D / r).
pub fn all(outlook: &Outlook) -> Vec<BoundaryLayer> {
    let recession = outlook.film.as_ref().map_or(0.0, |film| film.recession.abs());
    let mut diffusions = outlook.diffusions();
    diffusions.retain(|one| one.crosses_interface || outlook.film.is_some());
    let layer = |one: &Diffusion| {
        let (is_liquid, plain) =
            (one.phase == Phase::Liquid, depth(outlook, one.phase, one.diffusivity));
        // The liquid about a bubble moves with its surface.
        let is_swept = is_liquid && outlook.ambient() == Phase::Gas;
        let swept = if is_swept { one.diffusivity / recession } else { f64::MAX };
        let species = outlook.setup.species.iter().position(|species| species.name == one.name);
        let reaction = species.filter(|_| is_liquid).and_then(|index| reaction::of(outlook, index));
        let rate = reaction.as_ref().map_or(0.0, |reaction| reaction.rate);
        let enhancement = (1.0 + rate * plain * plain / one.diffusivity).sqrt();
        let scarcest = reaction.and_then(|reaction| reaction.scarcest);
        BoundaryLayer {
            name: format!("{} in {}", one.name, one.phase.name()),
            phase: one.phase,
            depth: (plain / enhancement).min(swept),
            is_piled_up: swept < plain / enhancement,
            runs_out: scarcest
                .filter(|(_, supply)| enhancement - 1.0 > *supply)
                .map(|(name, _)| name),
        }
    };
    diffusions.iter().map(layer).collect()
}
