//! The lengths, speeds and times that a run will have, estimated from its start.

use std::f64::consts::PI;

use stilla_solvers::phase::{PerPhase, Phase};
use stilla_solvers::property::TEMPERATURE;
use stilla_solvers::setup::Hold::{For, UntilSteady};
use stilla_solvers::setup::{FlowModel, Geometry, Setup, Side};

use super::body::Body;
use super::film::Film;
use super::root;
use crate::case::{Case, Survey};

/// A tension that differs by Δσ along a body drives about this share of Δσ / μ.
const MARANGONI_YIELD: f64 = 0.1;

/// About this share of what transfer changes at the surface differs along it.
const UNEVEN: f64 = 0.1;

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

/// A species or heat, in a phase that the case has.
pub struct Diffusion {
    pub name: String,
    pub phase: Phase,
    pub diffusivity: f64,
    pub is_heat: bool,
    pub crosses_interface: bool,
}

pub fn norm(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |sum, entry| entry.hypot(sum))
}

impl<'a> Outlook<'a> {
    pub fn new(case: &'a Case, survey: &'a Survey) -> Self {
        let setup = &case.setup;
        let bodies: Vec<_> =
            setup.initial.shapes.iter().map(|shape| Body::new(shape, setup)).collect();
        let length = bodies.iter().map(|body| body.length).reduce(f64::min);
        let mut outlook = Self {
            case,
            setup,
            survey,
            bodies,
            length: length.unwrap_or(setup.domain.root_size),
            gravity: norm(&setup.gravity),
            given_speed: given_speed(setup, survey),
            rise_speed: 0.0,
            marangoni_speed: 0.0,
            film: None,
        };
        if outlook.has_flow() && outlook.bodies.iter().any(Body::is_free) {
            outlook.rise_speed = outlook.terminal_speed();
        }
        outlook.film = Film::new(&outlook);
        outlook.marangoni_speed = outlook.speed_by_tension();
        outlook
    }

    pub fn has_flow(&self) -> bool {
        self.setup.model.flow == FlowModel::NavierStokes
    }

    pub fn ambient(&self) -> Phase {
        self.setup.initial.body.other()
    }

    pub fn speed(&self) -> f64 {
        self.given_speed.max(self.rise_speed).max(self.marangoni_speed)
    }

    /// Until the end, or until the smallest body vanishes.
    pub fn duration(&self) -> f64 {
        self.lifetime().filter(|_| self.bodies.len() == 1).unwrap_or(f64::MAX).min(self.case.end)
    }

    /// By the d² law.
    pub fn lifetime(&self) -> Option<f64> {
        let film = self.film.as_ref().filter(|film| film.recession > 0.0 && film.leaves_nothing)?;
        Some(0.25 * self.length / film.recession)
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
        let remoteness = |state: &[f64]| {
            state.iter().zip(&body).take(3).map(|(a, b)| (a - b).powi(2)).sum::<f64>()
        };
        let farthest = states[phase].iter().max_by(|a, b| remoteness(a).total_cmp(&remoteness(b)));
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
                    is_heat: false,
                    crosses_interface: has_interface && crate::case::is_volatile(species),
                }));
            }
            if self.setup.model.heat {
                let diffusivity = self.thermal_diffusivity(phase);
                all.push(Diffusion {
                    name: "heat".into(),
                    phase,
                    diffusivity,
                    is_heat: true,
                    crosses_interface: has_interface,
                });
            }
        }
        all
    }

    /// The depth D / k over which a scalar changes beside the interface, by the end of the run.
    pub fn layer_depth(&self, phase: Phase, diffusivity: f64) -> f64 {
        let (length, fluid) = (self.length, &self.setup.fluids[phase]);
        let speed = if self.bodies.iter().any(|body| body.is_round) { self.speed() } else { 0.0 };
        let peclet = speed * length / diffusivity;
        let convection = match phase {
            // Streamlines close inside a body, so its circulation helps only so much.
            _ if phase != self.ambient() => (0.65 * peclet.sqrt()).min(11.0),
            // The liquid slips past a bubble, but a drop's surface is as good as rigid to the gas.
            Phase::Liquid => (1.13 * peclet.sqrt() - 1.0).max(0.0),
            Phase::Gas => {
                let schmidt = fluid.viscosity / (fluid.density * diffusivity);
                0.6 * peclet.sqrt() * schmidt.max(0.1).powf(-1.0 / 6.0)
            }
        };
        let steady = if phase == self.ambient() { 2.0 } else { 6.6 };
        let transient = length / (PI * diffusivity * self.duration()).sqrt();
        length / (steady + convection.max(transient))
    }

    /// The name and depth of each scalar's layer at the interface. A surface that retreats into a
    /// mixture piles up what stays behind.
    pub fn boundary_layers(&self) -> Vec<(String, f64)> {
        let recession = self.film.as_ref().map_or(0.0, |film| film.recession.abs());
        let mut diffusions = self.diffusions();
        diffusions.retain(|one| one.crosses_interface || self.film.is_some());
        let layer = |one: &Diffusion| {
            let swept =
                if one.phase == Phase::Liquid { one.diffusivity / recession } else { f64::MAX };
            let name = format!("{} in {}", one.name, one.phase.name());
            (name, self.layer_depth(one.phase, one.diffusivity).min(swept))
        };
        diffusions.iter().map(layer).collect()
    }

    /// Drag by Mei's law for a clean bubble and by Schiller and Naumann's for a drop. Mendelson's
    /// wave speed bounds a deformed bubble's, and the run may be too short to reach either.
    fn terminal_speed(&self) -> f64 {
        let (length, ambient) = (self.length, &self.setup.fluids[self.ambient()]);
        let body = &self.setup.fluids[self.setup.initial.body];
        let buoyancy = self.gravity * (ambient.density - body.density).abs();
        let is_bubble = body.viscosity < ambient.viscosity;
        let excess_drag = |speed: f64| {
            let reynolds = (ambient.density * speed * length / ambient.viscosity).min(1e9);
            let drag = if is_bubble {
                16.0 / reynolds * (1.0 + 1.0 / (8.0 / reynolds + 0.5 + 1.66 / reynolds.sqrt()))
            } else {
                (24.0 / reynolds * (1.0 + 0.15 * reynolds.powf(0.687))).max(0.44)
            };
            0.75 * drag * ambient.density * speed * speed - buoyancy * length
        };
        let time = self.case.end + self.hold_time();
        let mut fastest = buoyancy * time / (body.density + 0.5 * ambient.density);
        if is_bubble {
            let wave = 2.14 * self.setup.surface_tension / length + 0.505 * buoyancy * length;
            fastest = fastest.min((wave / ambient.density).sqrt());
        }
        if self.setup.domain.geometry == Geometry::Planar {
            // A cylinder has far more drag than a sphere.
            fastest = fastest.min(0.5 * (buoyancy * length / ambient.density).sqrt());
        }
        root(0.0, fastest, excess_drag)
    }

    pub fn hold_time(&self) -> f64 {
        self.setup.initial.hold.map_or(0.0, |(For(time) | UntilSteady { at_most: time, .. })| time)
    }

    /// From the tension's spread at the start, and from what transfer would make of it. The flow
    /// thins the layer that drives it, which holds the second kind back.
    fn speed_by_tension(&self) -> f64 {
        let Some(tension) = &self.setup.varying.surface_tension else { return 0.0 };
        let (states, fluids) = (&self.survey.states.liquid, &self.setup.fluids);
        let mobility = MARANGONI_YIELD / (fluids.liquid.viscosity + fluids.gas.viscosity);
        let middle = self.typical_state(self.setup.initial.body);
        let is_near = |state: &&Vec<f64>| {
            norm(&[0, 1, 2].map(|axis| state[axis] - middle[axis])) <= self.length
        };
        let values = states.iter().filter(is_near).filter_map(|state| tension.at(state).ok());
        let spread = values.clone().fold(0.0, f64::max) - values.fold(f64::MAX, f64::min);
        let mut speed = mobility * spread.max(0.0);

        let start = self.typical_state(Phase::Liquid);
        for (change, diffusivity) in self.film.iter().flat_map(|film| &film.liquid_changes) {
            const NUDGE: f64 = 1e-4;
            let mut nudged = start.clone();
            nudged[TEMPERATURE..].iter_mut().zip(change).for_each(|(at, by)| *at += NUDGE * by);
            let (Ok(before), Ok(after)) = (tension.at(&start), tension.at(&nudged)) else {
                continue;
            };
            let unhindered = UNEVEN * mobility * (after - before).abs() / NUDGE;
            let thinning = |speed: f64| (1.0 + 0.5 * speed * self.length / diffusivity).sqrt();
            speed = speed.max(root(0.0, unhindered, |speed| speed * thinning(speed) - unhindered));
        }
        if speed.is_finite() { speed } else { 0.0 }
    }
}

fn given_speed(setup: &Setup, survey: &Survey) -> f64 {
    let of_sides = setup.sides.as_flattened().iter().map(|side| match side {
        Side::Wall { velocity, .. } | Side::Inflow { velocity } => norm(velocity),
        _ => 0.0,
    });
    let fastest = PerPhase::from_fn(|phase| {
        let velocity = setup.initial.state[phase].velocity.each_ref();
        let speed = |state: &Vec<f64>| norm(&velocity.map(|component| component.eval(state)));
        survey.states[phase].iter().map(speed).fold(0.0, f64::max)
    });
    of_sides.fold(fastest.liquid.max(fastest.gas), f64::max)
}
