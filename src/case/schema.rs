//! A case as it is written. docs/cases.md describes each key.

use ron::value::RawValue;
use serde::Deserialize;
use stilla_solvers::phase::Phase;
use stilla_solvers::setup;

use super::hints;
use super::quantity::Quantity;
use super::values::{Named, Positive, Real};

/// The keys that hold a [`Named`], which an override must write in braces.
pub(super) const MAP_KEYS: &[&str] = &[
    "concentrations",
    "mass_fractions",
    "mole_fractions",
    "groups",
    "probes",
    "lines",
    "grid",
    "parameters",
    "substances",
];

pub(super) type Vector = Vec<Real>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename = "Case")]
pub(super) struct CaseFile {
    pub version: Real,
    #[serde(default)]
    pub parameters: Named<Real>,
    pub domain: Domain,
    #[serde(default)]
    pub boundaries: Boundaries,
    pub far_field: Option<FarField>,
    pub mesh: Mesh,
    #[serde(default)]
    pub model: Model,
    pub gravity: Option<Vector>,
    pub pressure_gradient: Option<Vector>,
    pub pressure: Option<Positive>,
    pub radiation: Option<Radiation>,
    #[serde(default)]
    pub liquid: Fluid,
    #[serde(default)]
    pub gas: Fluid,
    pub surface_tension: Option<Quantity>,
    #[serde(default)]
    pub species: Vec<Species>,
    #[serde(default)]
    pub substances: Named<Substance>,
    #[serde(default)]
    pub unifac: Unifac,
    #[serde(default)]
    pub initial: Initial,
    pub time: Time,
    #[serde(default)]
    pub output: Output,
}

pub(super) fn of_phase<T>(phase: Phase, liquid: T, gas: T) -> T {
    match phase {
        Phase::Liquid => liquid,
        Phase::Gas => gas,
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Domain {
    #[serde(with = "Geometry")]
    pub geometry: setup::Geometry,
    pub min: Vector,
    pub max: Vector,
}

#[derive(Deserialize)]
#[serde(remote = "setup::Geometry")]
enum Geometry {
    Planar,
    Axisymmetric,
    ThreeD,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Boundaries {
    pub x_min: Option<Side>,
    pub x_max: Option<Side>,
    pub y_min: Option<Side>,
    pub y_max: Option<Side>,
    pub z_min: Option<Side>,
    pub z_max: Option<Side>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) enum Side {
    Slip,
    Symmetry,
    Wall {
        velocity: Option<Vec<Quantity>>,
        temperature: Option<Real>,
        heat_flux: Option<Real>,
        contact: Option<Contact>,
    },
    Open,
    Inflow {
        velocity: Vec<Quantity>,
    },
    Periodic,
}

/// A bare number is an angle too, which only the raw text can tell from a name.
#[derive(Deserialize)]
#[serde(try_from = "Box<RawValue>")]
pub(super) struct Contact(pub setup::Contact);

#[derive(Deserialize)]
#[serde(remote = "setup::Contact", deny_unknown_fields)]
enum ContactByName {
    Angle(f64),
    Pinned,
    Hysteresis { receding: f64, advancing: f64 },
}

impl TryFrom<Box<RawValue>> for Contact {
    type Error = String;

    fn try_from(raw: Box<RawValue>) -> Result<Self, String> {
        #[derive(Deserialize)]
        #[serde(transparent)]
        struct ByName(#[serde(with = "ContactByName")] setup::Contact);

        let text = raw.get_ron();
        if text.match_indices(',').any(|(at, _)| hints::decimal_comma(text, at).is_some()) {
            return Err(hints::DECIMAL_COMMA.into());
        }
        let angle = raw.into_rust().map(setup::Contact::Angle);
        angle.or_else(|_| raw.into_rust().map(|ByName(contact)| contact)).map(Self).map_err(
            |error| {
                format!(
                    "{}; a contact is Pinned, Angle(degrees) or Hysteresis(receding:, advancing:)",
                    hints::describe(&error.code)
                )
            },
        )
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FarField {
    pub centre: Vector,
    pub radius: Positive,
    #[serde(with = "FarCondition")]
    pub condition: setup::FarCondition,
}

#[derive(Deserialize)]
#[serde(remote = "setup::FarCondition")]
enum FarCondition {
    Fixed,
    Unbounded,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Mesh {
    pub max_level: Real,
    pub min_level: Option<Real>,
    pub scalar_tolerance: Option<Positive>,
    pub velocity_tolerance: Option<Positive>,
    #[serde(default)]
    pub keep_resolution: bool,
    #[serde(default)]
    pub regions: Vec<MeshRegion>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MeshRegion {
    pub min: Vector,
    pub max: Vector,
    pub level: Real,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Model {
    #[serde(with = "FlowModel")]
    pub flow: setup::FlowModel,
    pub volume_change: bool,
    pub heat: bool,
    #[serde(with = "Coupling")]
    pub coupling: setup::Coupling,
    #[serde(with = "Vapour")]
    pub vapour: setup::Vapour,
    #[serde(with = "ShapeModel")]
    pub shape: setup::ShapeModel,
    #[serde(with = "FrameModel")]
    pub frame: setup::FrameModel,
    pub thin_layers: bool,
    pub anchored: bool,
    #[serde(with = "GasPressure")]
    pub gas_pressure: setup::GasPressure,
}

#[derive(Deserialize)]
#[serde(remote = "setup::GasPressure")]
enum GasPressure {
    Fixed,
    Local,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Radiation {
    pub temperature: Real,
    pub emissivity: Real,
}

impl Default for Model {
    fn default() -> Self {
        Self {
            flow: setup::FlowModel::NavierStokes,
            volume_change: true,
            heat: false,
            coupling: setup::Coupling::Implicit,
            vapour: setup::Vapour::MoleFraction,
            shape: setup::ShapeModel::Free,
            frame: setup::FrameModel::Fixed,
            thin_layers: true,
            anchored: false,
            gas_pressure: setup::GasPressure::Fixed,
        }
    }
}

#[derive(Deserialize)]
#[serde(remote = "setup::FlowModel")]
enum FlowModel {
    NavierStokes,
    QuasiSteady,
    Stefan,
    Still,
}

#[derive(Deserialize)]
#[serde(remote = "setup::Coupling")]
enum Coupling {
    Implicit,
    Sequential,
}

#[derive(Deserialize)]
#[serde(remote = "setup::Vapour")]
enum Vapour {
    MoleFraction,
    Concentration,
}

#[derive(Deserialize)]
#[serde(remote = "setup::ShapeModel")]
enum ShapeModel {
    Free,
    Equilibrium,
}

#[derive(Deserialize)]
#[serde(remote = "setup::FrameModel")]
enum FrameModel {
    Fixed,
    Body,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Fluid {
    pub density: Option<Quantity>,
    pub viscosity: Option<Quantity>,
    pub heat_capacity: Option<Quantity>,
    pub conductivity: Option<Quantity>,
    pub carrier: Option<String>,
    pub carrier_molar_mass: Option<Positive>,
    pub heat_source: Option<Quantity>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Species {
    pub name: Option<String>,
    pub substance: Option<String>,
    pub molar_mass: Option<Positive>,
    pub latent_heat: Option<Quantity>,
    #[serde(default)]
    pub diffusivity: InPhases,
    pub equilibrium: Option<Equilibrium>,
    pub activity: Option<Activity>,
    #[serde(default)]
    pub source: InPhases,
}

impl Species {
    /// A built-in substance lends its name.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref().or(self.substance.as_deref())
    }
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct InPhases {
    liquid: Option<Quantity>,
    gas: Option<Quantity>,
}

impl InPhases {
    pub fn get(&self, phase: Phase) -> Option<&Quantity> {
        of_phase(phase, &self.liquid, &self.gas).as_ref()
    }
}

#[derive(Deserialize)]
pub(super) enum Equilibrium {
    Henry(Quantity),
    HenryPressure(Quantity),
    Raoult(VapourPressure),
    NonVolatile,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) enum VapourPressure {
    Antoine { a: Real, b: Positive, c: Real },
}

#[derive(Deserialize)]
pub(super) enum Activity {
    Ideal,
    Given(Quantity),
    Unifac(Named<Positive>),
}

/// A substance of the user's own.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Substance {
    pub molar_mass: Positive,
    pub vapour_pressure: Option<VapourPressure>,
    pub latent_heat: Option<Quantity>,
    pub boiling_volume: Option<Positive>,
    pub liquid: Option<PureLiquid>,
    pub gas: Option<PureGas>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct PureLiquid {
    pub range: Option<Vec<Positive>>,
    pub density: Quantity,
    pub viscosity: Quantity,
    pub surface_tension: Quantity,
    pub heat_capacity: Option<Quantity>,
    pub conductivity: Option<Quantity>,
    pub association: Option<Positive>,
    #[serde(default)]
    pub groups: Named<Positive>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct PureGas {
    pub range: Option<Vec<Positive>>,
    pub viscosity: Quantity,
    pub heat_capacity: Option<Quantity>,
    pub conductivity: Option<Quantity>,
    pub diffusion_volume: Positive,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Unifac {
    pub groups: Named<Subgroup>,
    pub interactions: Vec<(String, String, Real)>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Subgroup {
    pub main_group: String,
    pub volume: Positive,
    pub area: Real,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Initial {
    pub bubbles: Option<Vec<Shape>>,
    pub drops: Option<Vec<Shape>>,
    pub velocity: Option<Vec<Quantity>>,
    pub temperature: Option<Quantity>,
    pub liquid: State,
    pub gas: State,
    pub hold: Option<Hold>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct State {
    pub velocity: Option<Vec<Quantity>>,
    pub temperature: Option<Quantity>,
    pub concentrations: Option<Named<Quantity>>,
    pub mass_fractions: Option<Named<Quantity>>,
    pub mole_fractions: Option<Named<Quantity>>,
    pub relative_humidity: Option<Real>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) enum Shape {
    Sphere { centre: Vector, radius: Positive },
    Ellipsoid { centre: Vector, radii: Vec<Positive> },
    Formula(String),
    Random { count: Real, radius: Positive, gap: Real, seed: Option<Real> },
    Layer { axis: Axis, from: Option<Real>, to: Option<Real>, wave: Option<Wave> },
}

#[derive(Clone, Copy, Deserialize)]
pub(super) enum Axis {
    X,
    Y,
    Z,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Wave {
    pub amplitude: Real,
    pub wavelength: Positive,
    pub along: Option<Axis>,
    #[serde(default)]
    pub crest: Real,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) enum Hold {
    For(Positive),
    UntilSteady { change: Positive, at_most: Positive },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Time {
    pub end: Positive,
    pub stop: Option<Stop>,
    pub cfl: Option<Positive>,
    pub max_step: Option<Positive>,
    pub tolerance: Option<Positive>,
}

#[derive(Deserialize)]
pub(super) enum Stop {
    Below(String, Real),
    Above(String, Real),
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Output {
    pub series_every: Option<Positive>,
    pub fields_every: Option<Positive>,
    pub probes: Named<Vector>,
    pub lines: Named<Line>,
    pub compression: Compression,
}

/// Of the VTK files.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
pub(crate) enum Compression {
    #[default]
    Lz4,
    Zlib,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Line {
    pub from: Vector,
    pub to: Vector,
    pub points: Option<Real>,
}
