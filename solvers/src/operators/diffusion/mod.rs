//! Implicit diffusion of two sharp fields, with the interface as an embedded boundary
//! (Zhao, Zhang & Ni, section 4.2; Johansen & Colella 1998).
//!
//! All scalars, and the potential of the Stefan flow, form one system. Its residual closes the
//! interface conditions facet by facet, so they hold at every iterate.

mod balance;
mod block;
mod convection;
mod far_field;
mod layout;
mod preconditioner;
mod region;
mod relaxation;
mod residual;
mod rows;
mod skin;
mod stage;
mod stencils;

pub use far_field::FarSphere;
pub use layout::{Layout, OuterFace, by_kind};
pub use rows::{CutRow, Row};
pub use stage::Diffusion;
pub use stencils::{SLIVER, Stencil};

use std::ops::Range;

use stilla_tree::Lanes;

use crate::base::error::StepError;
use crate::base::phase::PerPhase;

pub use crate::operators::thermo::closure::Film;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Species,
    Heat,
    /// A density that varies, as the content of an unknown that is one everywhere.
    Mass,
    /// Its flux is the volume flux that carries the others. It fills the box, far field or not.
    Potential,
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
    /// With one phase solved: the interface's rise in value per flux that it takes. That is zero
    /// if it fixes the value, and infinite if it fixes the flux.
    pub resistance: f64,
    /// The error allowed in φ; for the potential, in the share of a cell that a stage fills.
    pub tolerance: PerPhase<f64>,
    /// How much φ varies.
    pub span: PerPhase<f64>,
    /// The size of φ, which bounds the precision that can be asked.
    pub magnitude: PerPhase<f64>,
    /// The value on each side that is a wall held at one, by axis, then lower or upper.
    pub walls: [[Option<f64>; 2]; 3],
}

/// Factors on an equation's constants, for each slot. An empty one is 1 everywhere.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Variation {
    pub capacity: Vec<f64>,
    pub conductivity: Vec<f64>,
    /// On what a slot gains by convection, which is then no longer conserved.
    pub carried: Vec<f64>,
}

/// The species' diffusion along the liquid's surface.
#[derive(Clone, Debug, Default)]
pub struct SkinLaw {
    /// Zero if there is none.
    pub species: usize,
    /// For each facet, times a depth.
    pub diffusivities: Vec<f64>,
    /// By facet, then species: how fast it rose into the liquid at the start of the step.
    pub gradients: Vec<f64>,
}

#[inline(always)]
fn factor(factors: &[f64], slot: usize) -> f64 {
    factors.get(slot).copied().unwrap_or(1.0)
}

#[inline(always)]
fn factors<const D: usize>(factors: &[f64], group: usize) -> Lanes<f64, D> {
    if factors.is_empty() { Lanes::splat(1.0) } else { Lanes::load(factors, group) }
}

/// One scalar at one facet.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Crossing {
    pub value: PerPhase<f64>,
    /// The diffusive flux into each phase.
    pub inflow: PerPhase<f64>,
}

impl Crossing {
    /// The two-sided condition: the liquid's value is `ratio` times the gas's, and the fluxes into
    /// the phases add up to `source`.
    #[inline]
    pub fn joined(films: PerPhase<Film>, ratio: f64, source: f64) -> Self {
        let PerPhase { liquid, gas } = films;
        let conductance = liquid.conductance * ratio + gas.conductance;
        if conductance == 0.0 {
            return Self { value: films.map(|film| film.value), inflow: PerPhase::default() };
        }
        // From the mismatch, so that a large common value costs no precision.
        let mismatch = liquid.value - ratio * gas.value;
        let rise = (source + liquid.conductance * mismatch) / conductance;
        let into_gas = gas.conductance * rise;
        Self {
            value: PerPhase { liquid: ratio * (gas.value + rise), gas: gas.value + rise },
            inflow: PerPhase { liquid: source - into_gas, gas: into_gas },
        }
    }

    /// Each phase has its own condition, `[a, b, c]`:  a value + b inflow = c.
    /// That is Dirichlet for b = 0, Neumann for a = 0, and otherwise Robin.
    #[inline]
    pub fn apart(films: PerPhase<Film>, conditions: PerPhase<[f64; 3]>) -> Self {
        let value =
            PerPhase::from_fn(|phase| films[phase].value + rise(films[phase], conditions[phase]));
        let inflow = PerPhase::from_fn(|phase| {
            films[phase].conductance * rise(films[phase], conditions[phase])
        });
        Self { value, inflow }
    }
}

/// How far a Robin condition puts the boundary's value above the film's.
#[inline]
fn rise(film: Film, [a, b, c]: [f64; 3]) -> f64 {
    let resistance = a + b * film.conductance;
    if resistance == 0.0 { 0.0 } else { (c - a * film.value) / resistance }
}

/// Closes the conditions at some facets. Both slices run over all facets, then the equations.
pub trait InterfaceLaw {
    fn close(
        &mut self,
        facets: Range<usize>,
        films: &[PerPhase<Film>],
        crossings: &mut [Crossing],
    ) -> Result<(), StepError>;
}

/// What a side of the box does to one equation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outside {
    Held(f64),
    /// Into the box, per area.
    Flux(f64),
}
