//! One scalar's equation: its coefficients, its tolerance and its conditions on the sides.

use stilla_tree::Lanes;

use crate::base::phase::PerPhase;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Species,
    Heat,
    /// A density that varies, as the content of an unknown that is one everywhere.
    Mass,
    /// Its flux is the volume flux that carries the others. It fills the box, far field or not.
    Potential,
}

/// Where an equation has unknowns. The two are the same if there is no far field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coverage {
    InsideFarField,
    WholeBox,
}

impl Role {
    #[inline(always)]
    pub fn coverage(self) -> Coverage {
        if self == Self::Potential { Coverage::WholeBox } else { Coverage::InsideFarField }
    }
}

/// capacity ∂φ/∂t + div(capacity φ u - conductivity grad φ) = source, in each phase.
#[derive(Clone, Copy, Debug)]
pub struct Equation {
    pub role: Role,
    pub capacity: PerPhase<f64>,
    pub conductivity: PerPhase<f64>,
    /// The unknown is φ over this. The preconditioner takes it to be continuous at the interface.
    pub scale: PerPhase<f64>,
    /// An unsolved phase keeps its guess, and changes only by the fluxes.
    pub is_solved: PerPhase<bool>,
    /// Where only one phase is solved: how much the interface's value changes per unit of flux. It
    /// is zero for a Dirichlet condition, and infinite for a Neumann one.
    pub resistance: f64,
    /// The error allowed in φ; for the potential, in the share of a cell that a stage fills.
    pub tolerance: PerPhase<f64>,
    /// The share of the potential's tolerance that is left to its mean over a whole phase.
    pub net_share: f64,
    /// How much φ varies.
    pub span: PerPhase<f64>,
    /// The size of φ, which bounds the precision that can be asked.
    pub magnitude: PerPhase<f64>,
    /// The least value of φ. Convection carries only the rest of φ at a cost to the tolerance.
    pub base: PerPhase<f64>,
    /// Its largest value.
    pub top: PerPhase<f64>,
    /// The value on each side that is a wall held at one, by axis, then lower or upper.
    pub walls: [[Option<f64>; 2]; 3],
}

impl Equation {
    pub(super) fn solved_only(&self, property: PerPhase<f64>) -> PerPhase<f64> {
        PerPhase::from_fn(|phase| if self.is_solved[phase] { property[phase] } else { 0.0 })
    }
}

/// Factors on an equation's constants, for each slot. An empty one is 1 everywhere.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Variation {
    pub capacity: Vec<f64>,
    pub conductivity: Vec<f64>,
    /// On what a slot gains by convection, which is then no longer conserved.
    pub carried: Vec<f64>,
}

#[inline(always)]
pub(super) fn factor(factors: &[f64], slot: usize) -> f64 {
    factors.get(slot).copied().unwrap_or(1.0)
}

#[inline(always)]
pub(super) fn factors<const D: usize>(factors: &[f64], group: usize) -> Lanes<f64, D> {
    if factors.is_empty() { Lanes::splat(1.0) } else { Lanes::load(factors, group) }
}

/// What a side of the box does to one equation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outside {
    Held(f64),
    /// Into the box, per area.
    Flux(f64),
}
