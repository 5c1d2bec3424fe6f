//! The interface conditions of the chosen model, applied to every facet.

use std::convert::Infallible;
use std::ops::Range;

use stilla_tree::share_list;

use super::body_clock::BodyClock;
use crate::base::error::StepError;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::{Coupling, Equilibrium, Point, Radiation, Route, Setup, Species};
use crate::operators::diffusion::{Crossing, Film, InterfaceLaw};
use crate::operators::thermo::closure::{ClosureError, FacetState, Local, Surroundings};
use crate::operators::thermo::mixture::Mixture;
use crate::physics::fields::{Fields, Roster, Tangent};

/// A drop whose own flow is solved should take none from the gas's potential. Zero would do that,
/// but the cycle in single precision cannot take more contrast than this.
const STIRRED_POTENTIAL: f64 = 0.02;

/// What the mass that crosses does to the body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Regime {
    /// A first stage, in which it displaces nothing.
    Held,
    Free,
}

#[derive(Clone, Debug)]
pub struct Law {
    pub mixture: Mixture,
    pub species: Vec<Species>,
    pub densities: PerPhase<f64>,
    pub roster: Roster,
    pub regime: Regime,
    pub clock: BodyClock,
    /// The phase whose interfacial values lag by a step, in the paper's sequential order.
    pub lagging: Option<Phase>,
    has_carrier: PerPhase<bool>,
    liquid_heat_capacity: f64,
    /// Of a model with no heat.
    pub temperature: f64,
    /// For each facet, where mass moves. `None` until its first closure.
    pub states: Vec<Option<FacetState>>,
    pub places: Vec<Point>,
    /// Each facet's mass flux at the start of the step.
    pub last_fluxes: Vec<f64>,
    /// For each facet, where densities or latent heats vary.
    pub locals: Vec<Local>,
    /// For each facet, where a heat capacity varies.
    pub enthalpies: Vec<PerPhase<Tangent>>,
    pub radiation: Option<Radiation>,
    /// For each facet, where the liquid has a given flow: its speed out through the facet.
    pub stirring: Vec<f64>,
    /// The liquid's potential over the gas's, at the interface.
    pub potential_ratio: f64,
}

impl Law {
    pub fn new<const D: usize>(setup: &Setup, route: Route, fields: &Fields<D>) -> Self {
        let is_sequential =
            fields.roster.moves_mass() && setup.model.coupling == Coupling::Sequential;
        Self {
            lagging: fields.mixture.continuous_phase().filter(|_| is_sequential),
            mixture: fields.mixture.clone(),
            species: setup.species.clone(),
            densities: fields.densities,
            roster: fields.roster,
            regime: if setup.initial.hold.is_some() { Regime::Held } else { Regime::Free },
            clock: BodyClock::new(setup.initial.body, fields.roster.diffusing()),
            has_carrier: setup.fluids.map(|fluid| fluid.has_carrier),
            liquid_heat_capacity: setup.fluids.liquid.heat_capacity,
            temperature: fields.temperature,
            states: Vec::new(),
            places: Vec::new(),
            last_fluxes: Vec::new(),
            locals: Vec::new(),
            enthalpies: Vec::new(),
            radiation: setup.radiation,
            stirring: Vec::new(),
            potential_ratio: if route == Route::Resting && setup.initial.body == Phase::Liquid {
                STIRRED_POTENTIAL
            } else {
                1.0
            },
        }
    }

    /// Each phase's density at a facet, over its reference.
    #[inline]
    pub fn relative_densities(&self, facet: usize) -> PerPhase<f64> {
        let local = self.locals.get(facet);
        PerPhase::from_fn(|phase| {
            local.map_or(1.0, |local| local.densities[phase] / self.densities[phase])
        })
    }

    pub fn temperature_at(&self, crossings: &[Crossing]) -> f64 {
        self.roster.heat.map_or(self.temperature, |heat| crossings[heat].value.liquid)
    }

    /// The liquid's concentration over the gas's at a facet, for a species that crosses.
    pub fn partition(&self, index: usize, facet: usize, crossings: &[Crossing]) -> Option<f64> {
        match (&self.species[index].equilibrium, self.states.get(facet)) {
            (Equilibrium::NonVolatile, _) => None,
            (Equilibrium::Henry(constant), _) => {
                let relative = self.relative_densities(facet);
                Some(
                    constant.eval(&[self.temperature_at(crossings)]) * relative.gas
                        / relative.liquid,
                )
            }
            (_, Some(Some(state))) => Some(
                self.densities.liquid / self.densities.gas / self.mixture.partition(index, state),
            ),
            _ => None,
        }
    }

    /// From liquid to gas, per area.
    pub fn partial_flux(&self, index: usize, facet: usize, crossings: &[Crossing]) -> f64 {
        match self.states.get(facet) {
            Some(Some(state)) => state.partial_fluxes[index],
            _ => crossings[index].inflow.gas / self.clock.speed_up.gas,
        }
    }

    pub fn mass_flux(&self, facet: usize) -> f64 {
        self.states.get(facet).and_then(Option::as_ref).map_or(0.0, |state| state.mass_flux)
    }

    /// The speed that mass transfer gives the interface, out of the liquid.
    pub fn interface_speed(&self, facet: usize, crossings: &[Crossing]) -> f64 {
        let Some(potential) = self.roster.potential.filter(|_| self.regime == Regime::Free) else {
            return 0.0;
        };
        let leaving = self.clock.speed_up.liquid * self.mass_flux(facet);
        (-crossings[potential].inflow.liquid - leaving / self.densities.liquid)
            / self.relative_densities(facet).liquid
    }

    /// The last of the paper's five steps: the values for the next step's Dirichlet condition.
    pub fn update_lagging(&mut self) -> Result<(), StepError> {
        let lagging = self.states.iter_mut().zip(&self.places).filter(|_| self.lagging.is_some());
        for (state, place) in lagging.filter_map(|(state, place)| Some((state.as_mut()?, place))) {
            self.mixture.update_equilibrium(state).map_err(|error| failure(*place, &error))?;
        }
        Ok(())
    }

    fn close_tracers(&self, films: &[PerPhase<Film>], crossings: &mut [Crossing]) {
        if let Some(heat) = self.roster.heat {
            let close = |films| {
                let Crossing { value, inflow } = Crossing::joined(films, 1.0, 0.0);
                Ok::<_, Infallible>((value.gas, inflow))
            };
            crossings[heat] = match self.radiation {
                Some(radiation) => {
                    let Ok((temperature, inflow)) =
                        radiation.close(films[heat], films[heat].liquid.value, close);
                    Crossing { value: PerPhase::from_fn(|_| temperature), inflow }
                }
                None => Crossing::joined(films[heat], 1.0, 0.0),
            };
        }
        for (index, species) in self.species.iter().enumerate() {
            crossings[index] = match &species.equilibrium {
                Equilibrium::Henry(constant) => Crossing::joined(
                    films[index],
                    constant.eval(&[self.temperature_at(crossings)]),
                    0.0,
                ),
                _ => Crossing::apart(films[index], PerPhase::from_fn(|_| [0.0, 1.0, 0.0])),
            };
        }
    }

    fn close_mixture(
        &self,
        films: &[PerPhase<Film>],
        facet: usize,
        state: &mut Option<FacetState>,
        crossings: &mut [Crossing],
    ) -> Result<(), ClosureError> {
        let (count, densities) = (self.species.len(), self.densities);
        // Until a flux is known, the most that the liquid's heat evaporates, at a Stefan number of one.
        let last_flux = match self.roster.heat.filter(|_| state.is_none()) {
            Some(heat) => films[heat].liquid.conductance / self.liquid_heat_capacity,
            None => self.last_fluxes[facet],
        };
        let suction = PerPhase::from_fn(|phase| {
            let solutes = films[..count].iter().map(|film| film[phase].value / densities[phase]);
            let margin = if self.has_carrier[phase] { suction_margin(solutes.sum()) } else { 2.0 };
            margin * phase.outward() * last_flux
        });
        let in_fractions = |phase: Phase, index: usize| {
            let own = f64::from(self.species[index].diffusivity[phase].is_some());
            let Film { value, conductance } = films[index][phase];
            let film = Film {
                value: value / densities[phase],
                conductance: own * conductance * densities[phase],
            };
            under_suction(film, suction[phase])
        };
        let species =
            PerPhase::from_fn(|phase| (0..count).map(|index| in_fractions(phase, index)).collect());
        let mut surroundings = Surroundings {
            species,
            heat: self.roster.heat.map(|heat| films[heat]),
            local: self.locals.get(facet).cloned(),
        };
        let is_lagged = self.lagging.is_some() && state.is_some();
        let temperature = surroundings.heat.map_or(self.temperature, |heat| heat.liquid.value);
        let state = state.get_or_insert_with(|| FacetState::guess(&surroundings, temperature));
        let (heat, guess) = (surroundings.heat, state.temperature);
        let mut close = |heat| {
            surroundings.heat = heat;
            if is_lagged {
                self.mixture.close_lagged(&surroundings, state);
            } else {
                self.mixture.close(&surroundings, state)?;
            }
            Ok((state.temperature, state.conduction))
        };
        (_, state.conduction) = match self.radiation.zip(heat) {
            Some((radiation, films)) => {
                radiation.close(films, guess, |films| close(Some(films)))?
            }
            None => close(heat)?,
        };
        for (index, crossing) in crossings[..count].iter_mut().enumerate() {
            crossing.value =
                PerPhase::from_fn(|phase| densities[phase] * state.mass_fractions[phase][index]);
            crossing.inflow = state.diffusion.map(|fluxes| fluxes[index]);
        }
        if let Some(heat) = self.roster.heat {
            crossings[heat] = Crossing {
                value: PerPhase::from_fn(|_| state.temperature),
                inflow: state.conduction,
            };
        }
        if let Some(density) = self.roster.density {
            let value = PerPhase { liquid: 1.0, gas: 1.0 };
            crossings[density] = Crossing { value, inflow: PerPhase::default() };
        }
        let mass_flux = if self.regime == Regime::Held { 0.0 } else { state.mass_flux };
        if let Some(potential) = self.roster.potential {
            crossings[potential] = self.close_potential(facet, films[potential], mass_flux);
        }
        Ok(())
    }

    /// Both phases' fluxes, which are of mass over the reference density, give the interface one speed.
    fn close_potential(&self, facet: usize, mut films: PerPhase<Film>, mass_flux: f64) -> Crossing {
        let (relative, stirring) =
            (self.relative_densities(facet), self.stirring.get(facet).unwrap_or(&0.0));
        let (weight, densities) = (relative.gas / relative.liquid, self.densities);
        let volumes = PerPhase::from_fn(|phase| self.clock.speed_up[phase] / densities[phase]);
        let expansion = mass_flux * (volumes.gas - weight * volumes.liquid);
        films.liquid.conductance *= weight;
        let mut crossing =
            Crossing::joined(films, self.potential_ratio, expansion + weight * stirring);
        crossing.inflow.liquid = crossing.inflow.liquid / weight - stirring;
        crossing
    }
}

/// A phase that flows into the interface piles up a layer there. If the mesh cannot resolve it, a
/// parabola's conductance falls below the `suction`, and the species' balance turns singular. This
/// keeps it above, and changes it only at fourth order in the cell's Péclet number.
///
/// What is added stands for the flow, which cannot bring less than nothing. The parabola's value
/// does fall below zero ahead of a front, and the flow would magnify that until no root is left.
fn under_suction(film: Film, suction: f64) -> Film {
    if suction <= 0.0 || film.conductance == 0.0 {
        return film;
    }
    let gain = (1.0 + (suction / film.conductance).powi(4)).sqrt().sqrt();
    Film { value: film.value.max(film.value / gain), conductance: film.conductance * gain }
}

/// The factor by which a conductance stays above the last mass flux. Through a carrier the next flux
/// is up to `solutes` times that conductance, so the product must be under one, or it runs away.
fn suction_margin(solutes: f64) -> f64 {
    0.5 + 0.5 / solutes.clamp(1.0 / 3.0, 1.0)
}

fn failure(place: Point, error: &ClosureError) -> StepError {
    StepError::Closure { place, cause: error.to_string() }
}

impl InterfaceLaw for Law {
    fn compress(&mut self, factor: f64) {
        self.locals.iter_mut().for_each(|local| local.overpressure = factor);
    }

    fn close(
        &mut self,
        facets: Range<usize>,
        films: &[PerPhase<Film>],
        crossings: &mut [Crossing],
    ) -> Result<(), StepError> {
        let count = self.roster.count();
        let crossings = &mut crossings[facets.start * count..facets.end * count];
        let true_films = self.clock.true_films(films, count);
        let closed = self.close_facets(facets, true_films.as_deref().unwrap_or(films), crossings);
        self.clock.speed_up_inflows(crossings, count);
        closed
    }
}

impl Law {
    /// The `crossings` are those of these `facets` alone.
    fn close_facets(
        &mut self,
        facets: Range<usize>,
        films: &[PerPhase<Film>],
        crossings: &mut [Crossing],
    ) -> Result<(), StepError> {
        let (count, first) = (self.roster.count(), facets.start);
        if !self.roster.moves_mass() {
            let close = |part: Range<usize>, crossings: &mut [Crossing]| {
                for (facet, crossings) in (first + part.start..).zip(crossings.chunks_mut(count)) {
                    self.close_tracers(&films[facet * count..][..count], crossings);
                }
            };
            share_list((crossings, count), close, |(), ()| ());
            return Ok(());
        }
        let mut states = std::mem::take(&mut self.states);
        let mut facets: Vec<_> =
            states[facets].iter_mut().zip(crossings.chunks_mut(count)).collect();
        let close =
            |places: Range<usize>, facets: &mut [(&mut Option<FacetState>, &mut [Crossing])]| {
                (first + places.start..).zip(facets).try_for_each(|(facet, (state, crossings))| {
                    let closed = self.close_mixture(
                        &films[facet * count..][..count],
                        facet,
                        state,
                        crossings,
                    );
                    closed.map_err(|error| failure(self.places[facet], &error))
                })
            };
        let closed = share_list((&mut facets, 1), close, Result::and);
        self.states = states;
        closed
    }
}
