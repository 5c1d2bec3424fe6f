//! The scalars' initial values, which are also what the sides and the far field hold them at.

use crate::diffusion::{OuterFace, Outside};
use crate::phase::{PerPhase, Phase};
use crate::setup::{Basis, InitialState, Setup, Side, WallHeat};
use crate::thermo::mixture::{Mixture, PerSpecies};

#[derive(Clone, Debug)]
pub struct Conditions {
    states: PerPhase<InitialState>,
    sides: [[Side; 2]; 3],
    densities: PerPhase<f64>,
    mixture: Mixture,
    species: usize,
    has_heat: bool,
}

/// The variables of a formula of place.
pub fn place<const D: usize>(point: [f64; D], time: f64) -> [f64; 4] {
    std::array::from_fn(
        |index| if index == 3 { time } else { point.get(index).copied().unwrap_or(0.0) },
    )
}

impl Conditions {
    pub fn new(setup: &Setup) -> Self {
        Self {
            states: setup.initial.state.clone(),
            sides: setup.sides.clone(),
            densities: setup.fluids.map(|fluid| fluid.density),
            mixture: Mixture::new(setup),
            species: setup.species.len(),
            has_heat: setup.model.heat,
        }
    }

    fn is_heat(&self, scalar: usize) -> bool {
        self.has_heat && scalar == self.species
    }

    pub fn temperature<const D: usize>(&self, phase: Phase, point: [f64; D], time: f64) -> f64 {
        self.states[phase].temperature.eval(&place(point, time))
    }

    pub fn initial<const D: usize>(
        &self,
        scalar: usize,
        phase: Phase,
        point: [f64; D],
        time: f64,
    ) -> f64 {
        let (state, variables) = (&self.states[phase], place(point, time));
        if scalar >= self.species {
            return if self.is_heat(scalar) { self.temperature(phase, point, time) } else { 0.0 };
        }
        if state.basis == Basis::Concentration {
            return state.composition[scalar].eval(&variables);
        }
        let given: PerSpecies =
            state.composition.iter().map(|formula| formula.eval(&variables)).collect();
        self.densities[phase] * self.mixture.mass_fractions(phase, state.basis, &given)[scalar]
    }

    /// Whether any scalar can cross a side.
    pub fn is_outer(&self, axis: usize, upper: bool) -> bool {
        match self.sides[axis][usize::from(upper)] {
            Side::Open | Side::Inflow { .. } => true,
            Side::Wall { heat, .. } => self.has_heat && heat != WallHeat::Flux(0.0),
            Side::Slip | Side::Symmetry | Side::Periodic => false,
        }
    }

    pub fn outside<const D: usize>(
        &self,
        scalar: usize,
        face: &OuterFace,
        point: [f64; D],
        time: f64,
    ) -> Outside {
        let is_potential = scalar >= self.species && !self.is_heat(scalar);
        match self.sides[face.axis][usize::from(face.upper)] {
            Side::Inflow { .. } if is_potential => Outside::Flux(0.0),
            Side::Open | Side::Inflow { .. } => {
                Outside::Held(self.initial(scalar, face.phase, point, time))
            }
            Side::Wall { heat: WallHeat::Temperature(value), .. } if self.is_heat(scalar) => {
                Outside::Held(value)
            }
            Side::Wall { heat: WallHeat::Flux(flux), .. } if self.is_heat(scalar) => {
                Outside::Flux(flux)
            }
            _ => Outside::Flux(0.0),
        }
    }
}
