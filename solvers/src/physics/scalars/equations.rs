//! Each scalar's equation for one step: what is solved, how it is scaled, and how exactly.

use super::{Request, Scalars};
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::{Equilibrium, Setup, Side, WallHeat};
use crate::geometry::fluids::Fluids;
use crate::operators::diffusion::{Equation, Role};

/// The greatest contrast between the phases that a cycle in single precision is given. Beyond it
/// one phase is as good as a fixed value to the other.
const CONTRAST: f64 = 1e5;

/// An iterated closure is exact to about 1e-11, this many times the round-off.
const CLOSURE_NOISE: f64 = 1e3;

impl<const D: usize> Scalars<D> {
    pub(super) fn equation(
        &self,
        setup: &Setup,
        fluids: Fluids<D>,
        index: usize,
        request: Request,
    ) -> Equation {
        let scalar = &self.list[index];
        let (span, magnitude) = scalar.spans(fluids.tree, fluids.fraction);
        let species = setup.species.get(index);
        let is_dissolved = |phase| {
            species.is_some()
                && self.law.mixture.is_present(index, phase)
                && setup.fluids[phase].has_carrier
        };
        let is_trapped =
            species.is_some_and(|species| matches!(species.equilibrium, Equilibrium::NonVolatile));
        let noise = if self.law.moves_mass { CLOSURE_NOISE } else { 1.0 };
        let equation = Equation {
            role: scalar.role,
            capacity: scalar.capacity,
            conductivity: scalar.conductivity,
            scale: PerPhase { liquid: self.liquid_scale(setup, index, magnitude), gas: 1.0 },
            is_solved: PerPhase::from_fn(|phase| {
                scalar.conductivity[phase] > 0.0 || is_dissolved(phase) || scalar.role == Role::Heat
            }),
            resistance: if self.law.moves_mass && !is_trapped { 0.0 } else { f64::INFINITY },
            tolerance: span.map(|span| span * request.tolerance),
            span,
            magnitude: magnitude.map(|size| size * noise),
            walls: setup.sides.each_ref().map(|sides| {
                sides.each_ref().map(|side| match *side {
                    Side::Wall { heat: WallHeat::Temperature(value), .. }
                        if scalar.role == Role::Heat =>
                    {
                        Some(value)
                    }
                    _ => None,
                })
            }),
        };
        if scalar.role == Role::Potential {
            self.for_potential(setup, Equation { magnitude, ..equation }, request)
        } else {
            equation
        }
    }

    /// How the cycle takes the liquid's value to follow the gas's.
    fn liquid_scale(&self, setup: &Setup, index: usize, magnitude: PerPhase<f64>) -> f64 {
        let scalar = &self.list[index];
        let balanced = scalar.conductivity.gas / scalar.conductivity.liquid;
        let is_species = scalar.role == Role::Species;
        // The fractions of a phase with no carrier sum to one, which stiffens a main species at the
        // interface. The cycle must not take it for softer than it is, or it makes false feedback.
        let stiffness = |phase: Phase| {
            let others = (1.0 - magnitude[phase] / self.law.densities[phase]).max(0.2);
            if is_species && !setup.fluids[phase].has_carrier { others.powi(-2) } else { 1.0 }
        };
        match self.law.lagging.filter(|_| is_species) {
            _ if !balanced.is_normal() => scalar.partition,
            // The lagging phase sees a fixed value, and the other a fixed flux.
            Some(Phase::Gas) => balanced * 1e3,
            Some(Phase::Liquid) => balanced * 1e-3,
            None => (scalar.partition * stiffness(Phase::Liquid) / stiffness(Phase::Gas))
                .clamp(balanced / CONTRAST, balanced * CONTRAST),
        }
    }

    /// The potential's residual is an error in mass, and in the sum of a body's fractions. Tied to
    /// how far the interface moves, its total does not grow with the number of steps.
    fn for_potential(&self, setup: &Setup, equation: Equation, request: Request) -> Equation {
        const LEAST_MOVED: f64 = 1e-4;
        let (size, ambient) = (setup.finest_cell(), self.layout.ambient);
        let moved = (self.fastest * request.dt / size).clamp(LEAST_MOVED, 0.2);
        let is_dilute =
            |phase| phase == Phase::Gas && phase == ambient && setup.fluids.gas.has_carrier;
        // With no diffusion to smooth it, a pure phase gathers the error at its surface. A liquid of
        // one species is pure whatever diffusivity the case gives it.
        let is_pure = |phase| {
            let species = || self.conserved().iter().filter(|scalar| scalar.role == Role::Species);
            let is_lone_liquid = phase == Phase::Liquid && species().count() == 1;
            !setup.fluids[phase].has_carrier
                && (is_lone_liquid || species().all(|scalar| scalar.conductivity[phase] == 0.0))
        };
        let strictness = |phase| if is_pure(phase) { 0.005 } else { 0.03 };
        let least_span = self.law.densities[ambient] * LEAST_MOVED * size * size / request.dt;
        Equation {
            tolerance: PerPhase::from_fn(|phase| {
                request.tolerance * if is_dilute(phase) { 1.0 } else { strictness(phase) * moved }
            }),
            span: PerPhase::from_fn(|_| {
                equation.span.liquid.max(equation.span.gas).max(least_span)
            }),
            ..equation
        }
    }
}
