//! Each field's equation for one step: what is solved, how it is scaled, and how exactly.

use super::law::Law;
use super::request::Request;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::{Equilibrium, Setup, Side, WallHeat};
use crate::geometry::fluids::Fluids;
use crate::operators::diffusion::{Equation, Role};
use crate::physics::fields::{Fields, Scales};

/// The greatest contrast between the phases that a cycle in single precision is given. Beyond it
/// one phase is as good as a fixed value to the other.
const CONTRAST: f64 = 1e5;

/// An iterated closure is exact to about 1e-11, this many times the round-off.
const CLOSURE_NOISE: f64 = 1e3;

/// The least share of a cell that the interface is taken to move in a step, and the most.
const MOVED: [f64; 2] = [1e-4, 0.2];
/// The potential's tolerance, over the solver's and over how far the interface moves. These keep
/// the mass balance of a whole life under 1e-6, in a mixture and in a pure phase.
const STRICTNESS: f64 = 0.03;
const STRICTNESS_IF_PURE: f64 = 0.005;
/// The share of it that is left to a phase's mean, which is an error in the body's volume. That counts
/// against the first volume, so a body that grows needs less to stay under 1e-6.
const NET_SHARE: f64 = 0.1;
const NET_SHARE_IF_GROWN: f64 = 0.003;

/// What the equations of a step are made from.
pub(super) struct Problem<'a, const D: usize> {
    pub setup: &'a Setup,
    pub fluids: Fluids<'a, D>,
    pub fields: &'a Fields<D>,
    pub law: &'a Law,
    pub request: Request,
    /// The interface's largest speed by mass transfer.
    pub fastest: f64,
    /// Whether mass transfer has made the body larger than it was at first.
    pub has_grown: bool,
}

impl<const D: usize> Problem<'_, D> {
    pub fn equation(&self, index: usize) -> Equation {
        let Self { setup, fluids, request, .. } = *self;
        let scalar = &self.fields.list[index];
        let Scales { span, magnitude, base, top } = scalar.scales(fluids.tree, fluids.fraction);
        let species = setup.species.get(index);
        let is_dissolved = |phase| {
            species.is_some()
                && self.law.mixture.is_present(index, phase)
                && setup.fluids[phase].has_carrier
        };
        let is_trapped =
            species.is_some_and(|species| matches!(species.equilibrium, Equilibrium::NonVolatile));
        let noise = if self.law.roster.moves_mass() { CLOSURE_NOISE } else { 1.0 };
        let equation = Equation {
            role: scalar.role,
            capacity: scalar.capacity,
            conductivity: self.law.clock.conductivity(index, scalar.conductivity),
            scale: PerPhase { liquid: self.liquid_scale(index, magnitude), gas: 1.0 },
            is_solved: PerPhase::from_fn(|phase| {
                scalar.conductivity[phase] > 0.0 || is_dissolved(phase) || scalar.role == Role::Heat
            }),
            resistance: if self.law.roster.moves_mass() && !is_trapped {
                0.0
            } else {
                f64::INFINITY
            },
            tolerance: span.map(|span| span * request.tolerance * self.strictness()),
            net_share: if self.has_grown { NET_SHARE_IF_GROWN } else { NET_SHARE },
            span,
            base,
            top,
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
            self.for_potential(Equation { magnitude, ..equation })
        } else {
            equation
        }
    }

    /// A circulation that carries only heat errs by little but its residual divergence. That moves even
    /// a uniform temperature, and adds up from step to step, as an error of mass does.
    fn strictness(&self) -> f64 {
        let roster = self.law.roster;
        let only_circulates =
            roster.moves_mass() && self.setup.species.is_empty() && roster.density.is_none();
        if only_circulates { STRICTNESS } else { 1.0 }
    }

    /// How the cycle takes the liquid's value to follow the gas's.
    fn liquid_scale(&self, index: usize, magnitude: PerPhase<f64>) -> f64 {
        let scalar = &self.fields.list[index];
        let conductivity = self.law.clock.conductivity(index, scalar.conductivity);
        let balanced = conductivity.gas / conductivity.liquid;
        let is_species = scalar.role == Role::Species;
        // The fractions of a phase with no carrier sum to one, which stiffens a main species at the
        // interface. The cycle must not take it for softer than it is, or it makes false feedback.
        let stiffness = |phase: Phase| {
            let others = (1.0 - magnitude[phase] / self.law.densities[phase]).max(0.2);
            if is_species && !self.setup.fluids[phase].has_carrier { others.powi(-2) } else { 1.0 }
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
    fn for_potential(&self, equation: Equation) -> Equation {
        let Self { setup, request, .. } = *self;
        let (size, ambient) = (setup.finest_cell(), self.fields.layout.ambient);
        let moved = (self.fastest * request.dt / size).clamp(MOVED[0], MOVED[1]);
        let is_dilute =
            |phase| phase == Phase::Gas && phase == ambient && setup.fluids.gas.has_carrier;
        // With no diffusion to smooth it, a pure phase gathers the error at its surface. A liquid of
        // one species is pure whatever diffusivity the case gives it.
        let is_pure = |phase| {
            let species = || self.fields.species().iter();
            let is_lone_liquid = phase == Phase::Liquid && species().count() == 1;
            !setup.fluids[phase].has_carrier
                && (is_lone_liquid || species().all(|scalar| scalar.conductivity[phase] == 0.0))
        };
        let strictness = |phase| if is_pure(phase) { STRICTNESS_IF_PURE } else { STRICTNESS };
        let least_span = self.law.densities[ambient] * MOVED[0] * size * size / request.dt;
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
