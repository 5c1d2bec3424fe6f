//! A problem as the solvers take it: already validated, with every default filled in.
//!
//! Vectors have three entries; the third is zero in two dimensions. A property that the model does
//! not need is zero. Formulas of place take `[x, y, z, t]`.

use crate::base::formula::Formula;
use crate::base::phase::{PerPhase, Phase};
use crate::base::property::{Property, Varying};
use crate::base::region::{Bounds, Region};
use crate::base::vector::space_time;

pub use crate::base::vector::Point;

#[derive(Clone, Debug)]
pub struct Setup {
    pub domain: Domain,
    /// Indexed by axis, then lower or upper. The axis of revolution is `Slip`.
    pub sides: [[Side; 2]; 3],
    pub far_field: Option<FarField>,
    pub mesh: Refinement,
    pub model: Model,
    pub gravity: Point,
    /// The mean one along the periodic axes, if it is given.
    pub pressure_gradient: Option<Point>,
    /// The thermodynamic pressure, and the one at which the gas's properties are given.
    pub pressure: f64,
    pub radiation: Option<Radiation>,
    pub surface_tension: f64,
    pub fluids: PerPhase<Fluid>,
    pub species: Vec<Species>,
    pub varying: Varying,
    pub initial: Initial,
    pub stepping: Stepping,
}

impl Setup {
    pub fn cell_size(&self, level: u32) -> f64 {
        self.domain.root_size / (1u64 << level) as f64
    }

    /// Whether a phase swells or shrinks as its density varies.
    pub fn density_changes_volume(&self) -> bool {
        let varies = |phase: Phase| {
            self.varying.fluids[phase].density.as_ref().is_some_and(Property::follows_scalars)
        };
        self.model.gas_pressure == GasPressure::Local
            || self.model.volume_change
                && self.model.flow != FlowModel::Still
                && (self.model.heat || !self.species.is_empty())
                && Phase::BOTH.into_iter().any(varies)
    }

    /// Whether the gas's pressure follows from the volume that is left for it.
    pub fn is_closed_vessel(&self) -> bool {
        self.model.gas_pressure == GasPressure::Local
            && !self.sides.as_flattened().contains(&Side::Open)
    }

    /// Whether the box travels along an axis. Fluid must be able to pass both its sides.
    pub fn follows_body(&self, axis: usize) -> bool {
        let is_passable = |side| matches!(side, &Side::Open | Side::Inflow { .. } | Side::Periodic);
        self.model.frame == FrameModel::Body && self.sides[axis].iter().all(is_passable)
    }

    pub fn finest_cell(&self) -> f64 {
        self.cell_size(self.mesh.max_level)
    }

    /// The smallest radius of curvature that the case starts with. It halves with each level that
    /// `keep_resolution` has added.
    pub fn body_size(&self) -> f64 {
        let size = |shape: &Shape| match shape {
            Shape::Sphere { radius, .. } => *radius,
            Shape::Layer { wave, .. } => wave.map_or(f64::MAX, |wave| 0.25 * wave.wavelength),
            Shape::Region(region) => region.radius,
        };
        let first =
            self.initial.shapes.iter().map(size).fold(0.5 * self.domain.root_size, f64::min);
        first * 0.5f64.powi(self.mesh.levels_added)
    }

    /// The length that errors are judged on: the body's size, or half the depth of the thinner phase
    /// where flat layers lie across a narrow box. That box's width says nothing about the fields.
    pub fn length_scale(&self) -> f64 {
        let half_depth = |shape: &Shape| match *shape {
            Shape::Layer { axis, from, to, wave: None } => {
                let [low, high] = self.domain.bounds()[axis];
                let depth = to.min(high) - from.max(low);
                0.5 * depth.min(high - low - depth)
            }
            _ => 0.0,
        };
        let thinnest = self.initial.shapes.iter().map(half_depth).reduce(f64::min);
        self.body_size().max(thinnest.unwrap_or(0.0))
    }

    /// The square of the finest cell over that length. Default tolerances follow it, so that they
    /// tighten as the errors of a second-order method fall.
    pub fn resolution(&self) -> f64 {
        (self.finest_cell() / self.length_scale()).powi(2)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Geometry {
    Planar,
    Axisymmetric,
    ThreeD,
}

/// A box of cubic root cells.
#[derive(Clone, Debug)]
pub struct Domain {
    pub geometry: Geometry,
    pub origin: Point,
    pub root_size: f64,
    /// Root cells along each axis; 1 along an unused one.
    pub roots: [u32; 3],
}

impl Domain {
    /// It has no width along an unused axis.
    pub fn bounds(&self) -> Bounds {
        std::array::from_fn(|axis| {
            let is_used = axis < 2 || self.geometry == Geometry::ThreeD;
            let length = if is_used { self.root_size * f64::from(self.roots[axis]) } else { 0.0 };
            [self.origin[axis], self.origin[axis] + length]
        })
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Side {
    #[default]
    Slip,
    /// As `Slip`, and totals are mirrored across it.
    Symmetry,
    /// No slip. `velocity` is tangential.
    Wall {
        velocity: SideVelocity,
        heat: WallHeat,
        contact: Contact,
    },
    Open,
    /// The ambient phase enters at its initial temperature and composition.
    Inflow {
        velocity: SideVelocity,
    },
    Periodic,
}

impl Side {
    /// Of a side that gives one.
    pub fn velocity(&self) -> Option<&SideVelocity> {
        match self {
            Self::Wall { velocity, .. } | Self::Inflow { velocity } => Some(velocity),
            Self::Slip | Self::Symmetry | Self::Open | Self::Periodic => None,
        }
    }
}

/// Formulas of place and time, in the fixed frame.
#[derive(Clone, Debug, PartialEq)]
pub struct SideVelocity(pub [Formula; 3]);

impl SideVelocity {
    pub fn uniform(velocity: Point) -> Self {
        Self(velocity.map(Formula::constant))
    }

    pub fn as_constant(&self) -> Option<Point> {
        let [x, y, z] = self.0.each_ref().map(Formula::as_constant);
        Some([x?, y?, z?])
    }

    pub fn component(&self, axis: usize, place: Point, time: f64) -> f64 {
        self.0[axis].eval(&space_time(place, time))
    }

    pub fn at(&self, place: Point, time: f64) -> Point {
        [0, 1, 2].map(|axis| self.component(axis, place, time))
    }
}

/// How the interface meets a wall. It meets every other side at a right angle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Contact {
    /// In degrees, through the liquid.
    Angle(f64),
    /// The contact line stays where it starts.
    Pinned,
    /// The line is pinned while its angle lies between these.
    Hysteresis { receding: f64, advancing: f64 },
}

impl Contact {
    /// The receding and the advancing angle, unless the line never moves.
    pub fn angles(self) -> Option<[f64; 2]> {
        match self {
            Self::Angle(degrees) => Some([degrees; 2]),
            Self::Hysteresis { receding, advancing } => Some([receding, advancing]),
            Self::Pinned => None,
        }
    }

    /// Whether the wall can hold the line in its place.
    pub fn can_pin(self) -> bool {
        !matches!(self, Self::Angle(_))
    }
}

impl Default for Contact {
    fn default() -> Self {
        Self::Angle(90.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WallHeat {
    Temperature(f64),
    /// Into the fluid, per area.
    Flux(f64),
}

#[derive(Clone, Debug)]
pub struct FarField {
    pub centre: Point,
    pub radius: f64,
    pub condition: FarCondition,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FarCondition {
    Fixed,
    Unbounded,
}

#[derive(Clone, Debug)]
pub struct Refinement {
    /// At least 1.
    pub min_level: u32,
    pub max_level: u32,
    /// Interpolation error allowed, relative to a field's range. `None` follows the resolution.
    pub scalar_tolerance: Option<f64>,
    pub velocity_tolerance: Option<f64>,
    pub regions: Vec<MeshRegion>,
    /// Whether `max_level` moves with the body's size, and how far it has moved.
    pub keep_resolution: bool,
    pub levels_added: i32,
}

impl Refinement {
    /// A body that vanishes would otherwise be refined without end. This serves a 24th of its size.
    pub const MOST_LEVELS_ADDED: i32 = 4;

    /// The finest level that the run may ever have.
    pub fn deepest_level(&self) -> u32 {
        let room = if self.keep_resolution { Self::MOST_LEVELS_ADDED } else { 0 };
        self.max_level.saturating_add_signed(room - self.levels_added)
    }
}

/// A box whose cells are on this level or finer. It travels with the domain.
#[derive(Clone, Debug)]
pub struct MeshRegion {
    pub min: Point,
    pub max: Point,
    pub level: u32,
}

impl MeshRegion {
    /// About how many cells it takes.
    pub fn cells(&self, setup: &Setup) -> f64 {
        let (bounds, cell) =
            (setup.domain.bounds(), setup.cell_size(self.level.min(setup.mesh.max_level)));
        let along =
            |a: usize| (self.max[a].min(bounds[a][1]) - self.min[a].max(bounds[a][0])) / cell;
        (0..3).map(|axis| along(axis).max(1.0)).product()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Model {
    pub flow: FlowModel,
    pub volume_change: bool,
    pub heat: bool,
    pub coupling: Coupling,
    pub vapour: Vapour,
    pub shape: ShapeModel,
    pub frame: FrameModel,
    /// Whether a sub-grid model gives the flux through layers that the mesh cannot resolve.
    pub thin_layers: bool,
    /// Whether a force holds the body in place.
    pub anchored: bool,
    pub gas_pressure: GasPressure,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GasPressure {
    Fixed,
    /// Each connected body of gas has its own. It needs `volume_change`, and a flow.
    Local,
}

/// Between the interface and surroundings at this temperature.
#[derive(Clone, Copy, Debug)]
pub struct Radiation {
    pub temperature: f64,
    /// Above zero.
    pub emissivity: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameModel {
    Fixed,
    /// The box travels with the body.
    Body,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ShapeModel {
    Free,
    /// Surface tension is so strong that the interface keeps its resting shape.
    Equilibrium,
}

/// The flow that a case asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlowModel {
    NavierStokes,
    /// The Navier-Stokes flow that is steady for the body's present state.
    QuasiSteady,
    Stefan,
    Still,
}

impl FlowModel {
    pub fn has_momentum(self) -> bool {
        matches!(self, Self::NavierStokes | Self::QuasiSteady)
    }
}

/// How the flow is solved, which follows from the flow model, the shape model and the bodies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// The momentum equation in both phases, with a free interface.
    NavierStokes,
    /// The bodies are given their resting shapes, and only a drop's own circulation is solved.
    Resting,
    /// Only the flow that mass transfer drives.
    Stefan,
    Still,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coupling {
    Implicit,
    Sequential,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vapour {
    MoleFraction,
    Concentration,
}

#[derive(Clone, Debug, Default)]
pub struct Fluid {
    pub density: f64,
    pub viscosity: f64,
    pub heat_capacity: f64,
    pub conductivity: f64,
    /// Whether a solvent or inert gas makes up what the species leave. Always so for tracers.
    pub has_carrier: bool,
    pub carrier_molar_mass: Option<f64>,
    /// Power per volume, a formula of the local state: see [`Species::source`].
    pub heat_source: Option<Formula>,
}

#[derive(Clone, Debug)]
pub struct Species {
    pub name: String,
    pub molar_mass: Option<f64>,
    pub latent_heat: f64,
    /// `None` where the species is absent, or balances the others in a phase with no carrier.
    pub diffusivity: PerPhase<Option<f64>>,
    pub equilibrium: Equilibrium,
    pub activity: Activity,
    /// Mass per volume and time. Takes `[x, y, z, t, T]`, then each species' concentration, then
    /// each one's mass fraction, then each one's mole fraction, all in that phase.
    pub source: PerPhase<Option<Formula>>,
}

#[derive(Clone, Debug)]
pub enum Equilibrium {
    /// c_liquid = H c_gas. Takes `[T]`.
    Henry(Formula),
    /// p = H X_liquid, in Pa. Takes `[T]`.
    HenryPressure(Formula),
    /// log10(p / bar) = a - b / (T + c).
    Raoult {
        a: f64,
        b: f64,
        c: f64,
    },
    NonVolatile,
}

#[derive(Clone, Debug)]
pub enum Activity {
    Ideal,
    /// Takes `[T]`, then each species' liquid mass fraction, then each one's mole fraction.
    Given(Formula),
    /// The liquid's UNIFAC model, whose components are the species in their order.
    Unifac(std::sync::Arc<crate::base::unifac::Unifac>),
}

#[derive(Clone, Debug)]
pub struct Initial {
    /// The phase inside the shapes. The other is the ambient phase.
    pub body: Phase,
    pub shapes: Vec<Shape>,
    pub state: PerPhase<InitialState>,
    pub hold: Option<Hold>,
}

/// Formulas of place.
#[derive(Clone, Debug)]
pub struct InitialState {
    pub velocity: [Formula; 3],
    pub temperature: Formula,
    pub basis: Basis,
    /// One for each species.
    pub composition: Vec<Formula>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    Concentration,
    MassFraction,
    MoleFraction,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Shape {
    Sphere {
        centre: Point,
        radius: f64,
    },
    /// All between two heights along `axis`; either may be infinite. A wave displaces both.
    Layer {
        axis: usize,
        from: f64,
        to: f64,
        wave: Option<Wave>,
    },
    /// An ellipsoid, or where an inequality holds.
    Region(Region),
}

/// A displacement of amplitude cos(2π (x_along - crest) / wavelength).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wave {
    pub amplitude: f64,
    pub wavelength: f64,
    pub along: usize,
    pub crest: f64,
}

/// A first stage in which the body keeps its volume and composition. The clock starts at its end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hold {
    For(f64),
    /// Until the body's speed changes by less than this share per diameter travelled, or `at_most`.
    UntilSteady {
        change: f64,
        at_most: f64,
    },
}

#[derive(Clone, Debug)]
pub struct Stepping {
    /// At most 0.5.
    pub cfl: f64,
    /// May be infinite.
    pub max_step: f64,
    /// Error allowed in one step, relative to a scalar's range, where an estimate sets the step.
    /// `None` follows the resolution.
    pub tolerance: Option<f64>,
    /// Of the whole run. Accuracy never asks for a step under a small share of it.
    pub duration: f64,
}

impl Default for Stepping {
    fn default() -> Self {
        Self { cfl: 0.5, max_step: f64::INFINITY, tolerance: None, duration: 1.0 }
    }
}
