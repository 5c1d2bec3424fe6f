//! The lengths, speeds and times that a run will have, estimated from its start.

use stilla_solvers::base::vector::AXES;
use stilla_solvers::phase::Phase;
use stilla_solvers::setup::Hold::{For, UntilSteady};
use stilla_solvers::setup::Setup;

use super::body::Body;
use crate::case::{Case, Survey, is_volatile};

/// Sh goes as sqrt(U d), and a terminal speed as d to d², so this is the middle of that range.
const SHERWOOD_POWER: f64 = 1.25;
/// Of the midpoint rule over a body's life.
const SLICES: u32 = 32;

pub struct Outlook<'a> {
    pub case: &'a Case,
    pub setup: &'a Setup,
    pub survey: &'a Survey,
    pub bodies: Vec<Body>,
    /// The smallest body's length, or else the box's.
    pub length: f64,
    pub gravity: f64,
    /// Of the walls, the inflows and the initial velocity.
    pub given_speed: f64,
    pub rise_speed: f64,
    pub marangoni_speed: f64,
    pub film: Option<Film>,
}

/// The outcome of steady mass transfer, by the film model.
pub struct Film {
    /// Of the interface.
    pub temperature: f64,
    /// The speed at which the body's surface retreats. It is negative for one that grows.
    pub recession: f64,
    /// Whether the whole body can evaporate or dissolve.
    pub leaves_nothing: bool,
    /// The share of the transfer that is owed to the body's rise or fall.
    pub buoyant_share: f64,
    pub cooling: Cooling,
    pub liquid_changes: Vec<LiquidChange>,
    /// How much a short step of `coupling: Sequential` would magnify an error at the interface.
    pub lag_gain: Option<f64>,
}

/// How a drop's flux follows its temperature, from the first to the steady one. Warming counts too.
#[derive(Default)]
pub struct Cooling {
    /// The mass flux at each of them.
    pub fluxes: [f64; 2],
    /// One over the relaxation time.
    pub rate: f64,
}

impl Cooling {
    /// Over a `duration`, relative to the flux's mean size. That is near its factors of e, and stays
    /// finite for a flux that turns round.
    pub fn flux_change(&self, duration: f64) -> f64 {
        let [first, steady] = self.fluxes;
        let last = steady + (first - steady) * (-self.rate * duration).exp();
        2.0 * (last - first).abs() / (first.abs() + last.abs()).max(f64::MIN_POSITIVE)
    }
}

/// How far transfer would change the liquid at the surface, if only diffusion opposed it.
pub struct LiquidChange {
    /// Of the temperature, and then of any mass and mole fractions, as a state orders them.
    pub amounts: Vec<f64>,
    pub diffusivity: f64,
}

#[derive(Clone, Copy)]
pub enum Scalar {
    Heat,
    Species,
}

/// A species or heat, in a phase that the case has.
pub struct Diffusion {
    pub name: String,
    pub phase: Phase,
    pub diffusivity: f64,
    pub scalar: Scalar,
    pub crosses_interface: bool,
}

pub fn norm(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |sum, entry| entry.hypot(sum))
}

impl<'a> Outlook<'a> {
    /// With no motion and no mass transfer yet.
    pub fn at_rest(case: &'a Case, survey: &'a Survey) -> Self {
        let setup = &case.setup;
        let bodies: Vec<_> =
            setup.initial.shapes.iter().map(|shape| Body::new(shape, setup)).collect();
        let length = bodies.iter().map(|body| body.length).reduce(f64::min);
        Self {
            case,
            setup,
            survey,
            bodies,
            length: length.unwrap_or(setup.domain.root_size),
            gravity: norm(&setup.gravity),
            given_speed: 0.0,
            rise_speed: 0.0,
            marangoni_speed: 0.0,
            film: None,
        }
    }

    pub fn has_flow(&self) -> bool {
        self.setup.model.flow.has_momentum()
    }

    pub fn ambient(&self) -> Phase {
        self.setup.initial.body.other()
    }

    pub fn speed(&self) -> f64 {
        self.given_speed.max(self.rise_speed).max(self.marangoni_speed)
    }

    /// Until the end, or until a single body vanishes or meets the stop condition.
    pub fn duration(&self) -> f64 {
        let sooner = [self.lifetime(), self.time_to_stop()].into_iter().flatten();
        sooner.filter(|_| self.bodies.len() == 1).fold(self.case.end, f64::min)
    }

    /// For a stop condition on the radius of a body that shrinks, or on how far it has risen or fallen.
    fn time_to_stop(&self) -> Option<f64> {
        let (stop, setup) = (self.case.stop.as_ref()?, self.setup);
        let time = if stop.column == "radius" {
            self.lifetime()? * (1.0 - (2.0 * stop.threshold / self.length).powi(2))
        } else {
            let axis = AXES.iter().position(|axis| stop.column == format!("centroid_{axis}"))?;
            let excess =
                setup.fluids[setup.initial.body].density - setup.fluids[self.ambient()].density;
            let velocity = excess.signum() * self.rise_speed * setup.gravity[axis] / self.gravity;
            let start = *self.typical_state(setup.initial.body).get(axis)?;
            (stop.threshold - start) / velocity
        };
        // A stream may carry the body either way.
        (time > 0.0 && (stop.column == "radius" || self.given_speed == 0.0)).then_some(time)
    }

    /// The integral of dR / |dR/dt|, with |dR/dt| as Sh / R. At a constant Sh that is the d² law, but a
    /// body that rises or falls loses Sh as it shrinks.
    pub fn lifetime(&self) -> Option<f64> {
        let film = self.film.as_ref().filter(|film| film.recession > 0.0 && film.leaves_nothing)?;
        let slice = |index: u32| {
            let size = (f64::from(index) + 0.5) / f64::from(SLICES);
            size / (1.0 - film.buoyant_share * (1.0 - size.powf(SHERWOOD_POWER)))
        };
        let mean = (0..SLICES).map(slice).sum::<f64>() / f64::from(SLICES);
        Some(mean * 0.5 * self.length / film.recession)
    }

    /// A phase's mean state or, for the ambient one, its state farthest from the body.
    pub fn typical_state(&self, phase: Phase) -> Vec<f64> {
        let states = &self.survey.states;
        let mean = |states: &[Vec<f64>]| -> Vec<f64> {
            let entry =
                |index| states.iter().map(|state| state[index]).sum::<f64>() / states.len() as f64;
            (0..states.first().map_or(0, Vec::len)).map(entry).collect()
        };
        let body = mean(&states[self.setup.initial.body]);
        if phase != self.ambient() {
            return body;
        }
        let distance_squared = |state: &[f64]| {
            state.iter().zip(&body).take(3).map(|(a, b)| (a - b).powi(2)).sum::<f64>()
        };
        let farthest =
            states[phase].iter().max_by(|a, b| distance_squared(a).total_cmp(&distance_squared(b)));
        farthest.cloned().unwrap_or_default()
    }

    pub fn thermal_diffusivity(&self, phase: Phase) -> f64 {
        let fluid = &self.setup.fluids[phase];
        fluid.conductivity / (fluid.density * fluid.heat_capacity)
    }

    pub fn diffusions(&self) -> Vec<Diffusion> {
        let mut all = Vec::new();
        for phase in Phase::BOTH.into_iter().filter(|&phase| !self.survey.states[phase].is_empty())
        {
            let has_interface = !self.bodies.is_empty();
            for species in &self.setup.species {
                all.extend(species.diffusivity[phase].map(|diffusivity| Diffusion {
                    name: species.name.clone(),
                    phase,
                    diffusivity,
                    scalar: Scalar::Species,
                    crosses_interface: has_interface && is_volatile(species),
                }));
            }
            if self.setup.model.heat {
                let diffusivity = self.thermal_diffusivity(phase);
                all.push(Diffusion {
                    name: "heat".into(),
                    phase,
                    diffusivity,
                    scalar: Scalar::Heat,
                    crosses_interface: has_interface,
                });
            }
        }
        all
    }

    pub fn hold_time(&self) -> f64 {
        self.setup.initial.hold.map_or(0.0, |(For(time) | UntilSteady { at_most: time, .. })| time)
    }

    pub fn bond(&self) -> f64 {
        let fluids = &self.setup.fluids;
        let weight = self.gravity * (fluids.liquid.density - fluids.gas.density).abs();
        weight * self.length.powi(2) / self.setup.surface_tension
    }

    pub fn weber(&self) -> f64 {
        let density = self.setup.fluids[self.ambient()].density;
        density * self.speed().powi(2) * self.length / self.setup.surface_tension
    }

    pub fn capillary(&self) -> f64 {
        self.setup.fluids.liquid.viscosity * self.speed() / self.setup.surface_tension
    }
}
