//! The fields' initial values, which are also what the sides and the far field hold them at.

use super::inflow::Surplus;
use super::roster::Roster;
use super::state::state_of;
use crate::base::phase::{PerPhase, Phase};
use crate::base::property::Property;
use crate::base::setup::{Basis, InitialState, Setup, Side, WallHeat};
use crate::base::vector::space_time;
use crate::operators::diffusion::{OuterFace, Outside, Role};
use crate::operators::thermo::mixture::{Mixture, PerSpecies};

const MOST_SUBSTITUTIONS: usize = 200;

#[derive(Clone, Debug)]
pub struct Conditions {
    states: PerPhase<InitialState>,
    sides: [[Side; 2]; 3],
    densities: PerPhase<f64>,
    /// Only where a density changes the volume.
    density_laws: Option<PerPhase<Option<Property>>>,
    has_carrier: PerPhase<bool>,
    mixture: Mixture,
    roster: Roster,
    /// Of a closed vessel, for the present step.
    pub surplus: Surplus,
}

impl Conditions {
    pub fn new(setup: &Setup, roster: Roster) -> Self {
        Self {
            states: setup.initial.state.clone(),
            sides: setup.sides.clone(),
            densities: setup.fluids.map(|fluid| fluid.density),
            density_laws: roster
                .density
                .map(|_| setup.varying.fluids.map(|laws| laws.density.clone())),
            has_carrier: setup.fluids.map(|fluid| fluid.has_carrier),
            mixture: Mixture::new(setup),
            roster,
            surplus: Surplus::default(),
        }
    }

    /// A field's value as it is stored: per mass, times the reference density, where that varies.
    pub fn initial<const D: usize>(
        &self,
        scalar: usize,
        phase: Phase,
        point: [f64; D],
        time: f64,
    ) -> f64 {
        let (state, variables) = (&self.states[phase], space_time(point, time));
        let role = self.roster.role(scalar);
        match role {
            Role::Heat => return state.temperature.eval(&variables),
            Role::Potential => return 0.0,
            Role::Species | Role::Mass => {}
        }
        let law = self.density_laws.as_ref().and_then(|laws| laws[phase].as_ref());
        if law.is_none() && role == Role::Mass {
            return 1.0;
        }
        if law.is_none() && state.basis == Basis::Concentration {
            return state.composition[scalar].eval(&variables);
        }
        let given: PerSpecies =
            state.composition.iter().map(|formula| formula.eval(&variables)).collect();
        let (fractions, density) = match law {
            Some(law) => self.with_density(law, phase, &given, variables),
            None => {
                (self.mixture.mass_fractions(phase, state.basis, &given), self.densities[phase])
            }
        };
        fractions
            .get(scalar)
            .map_or(density / self.densities[phase], |fraction| fraction * self.densities[phase])
    }

    /// The mass fractions of a composition, and its density; NaN if the law fails.
    fn with_density(
        &self,
        law: &Property,
        phase: Phase,
        given: &[f64],
        at: [f64; 4],
    ) -> (PerSpecies, f64) {
        let state = &self.states[phase];
        let density_of = |fractions: &[f64]| {
            let local = state_of(
                &self.mixture,
                phase,
                at,
                state.temperature.eval(&at),
                fractions.iter().copied(),
            );
            law.at(&local).unwrap_or(f64::NAN)
        };
        let over = |whole: f64| {
            given.iter().map(|concentration| concentration / whole).collect::<PerSpecies>()
        };
        let fractions = match state.basis {
            Basis::Concentration if self.has_carrier[phase] => {
                // Halved steps, since plain substitution oscillates where solutes weigh much.
                let mut density = self.densities[phase];
                for _ in 0..MOST_SUBSTITUTIONS {
                    let change = 0.5 * (density_of(&over(density)) - density);
                    density += change;
                    if change.abs() < 1e-15 * density {
                        break;
                    }
                }
                over(density)
            }
            Basis::Concentration => over(given.iter().sum()),
            basis => self.mixture.mass_fractions(phase, basis, given),
        };
        let density = density_of(&fractions);
        (fractions, density)
    }

    /// What the diffusion's unknown is held at.
    pub fn held<const D: usize>(
        &self,
        scalar: usize,
        phase: Phase,
        point: [f64; D],
        time: f64,
    ) -> f64 {
        if self.roster.role(scalar) == Role::Mass {
            1.0
        } else {
            self.initial(scalar, phase, point, time)
        }
    }

    /// Whether any scalar can cross a side.
    pub fn is_outer(&self, axis: usize, upper: bool) -> bool {
        match self.sides[axis][usize::from(upper)] {
            Side::Open | Side::Inflow { .. } => true,
            Side::Wall { heat, .. } => self.roster.heat.is_some() && heat != WallHeat::Flux(0.0),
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
        let role = self.roster.role(scalar);
        match self.sides[face.axis][usize::from(face.upper)] {
            Side::Inflow { .. } if role == Role::Potential => {
                let density = |index| self.initial(index, face.phase, point, time);
                let speed = self.surplus[face.axis][usize::from(face.upper)];
                Outside::Flux(speed * self.roster.density.map_or(1.0, density))
            }
            Side::Open | Side::Inflow { .. } => {
                Outside::Held(self.held(scalar, face.phase, point, time))
            }
            Side::Wall { heat: WallHeat::Temperature(value), .. } if role == Role::Heat => {
                Outside::Held(value)
            }
            Side::Wall { heat: WallHeat::Flux(flux), .. } if role == Role::Heat => {
                Outside::Flux(flux)
            }
            _ => Outside::Flux(0.0),
        }
    }
}
