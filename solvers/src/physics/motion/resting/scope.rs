//! Which cases have bodies that rest, and what keeps the others from that.

use super::cap::Cap;
use super::outline::Unrest;
use crate::base::error::StepError;
use crate::base::phase::Phase;
use crate::base::setup::{FlowModel, Geometry, Setup, ShapeModel, Side, WallHeat};
use crate::base::vector::AXES;

/// Just above this Bond number, a drop that hangs from a pinned circle loses its symmetry.
const LARGEST_BOND: f64 = 10.0;
/// Up to this Bond number, gravity along the wall moves a pinned drop's apex by about a percent.
const LARGEST_SIDEWAYS_BOND: f64 = 0.1;
/// A case that is made to have a limit's very number may pass it by this factor, in rounding.
const ROUNDING: f64 = 1.01;
/// Up to this share of the liquid's viscosity, the gas's drag is left out.
const LARGEST_VISCOSITY_RATIO: f64 = 0.05;

/// The first condition for resting that a case fails.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Hindrance {
    #[error("the case does not ask for `shape: Equilibrium` with a body and a flow")]
    NotAsked,
    #[error(
        "a body is no sphere, meets two walls, or meets another side that is no mirror through its centre"
    )]
    Shape,
    #[error("a body reaches {0}")]
    Touches(&'static str),
    #[error("the bodies are bubbles")]
    Bubbles,
    #[error("the gas has over {}% of the liquid's viscosity", 100.0 * LARGEST_VISCOSITY_RATIO)]
    ViscousGas,
    #[error("the case has neither species that change the volume, nor heat alone")]
    NoTransfer,
    #[error("an initial velocity, a side or `pressure_gradient` drives a flow")]
    Driven,
    #[error("a wall's heat or an uneven start makes the gas convect under gravity")]
    Convection,
    #[error("the Bond number on a drop's radius is {0:.1}, above {LARGEST_BOND}")]
    Bond(f64),
    #[error("the Bond number of gravity along the wall is {0:.2}, above {LARGEST_SIDEWAYS_BOND}")]
    SidewaysBond(f64),
    #[error("gravity moves a drop along {0}, where neither a side nor a pinned line holds it")]
    Slides(&'static str),
    #[error("a gradient of tension may move a drop along {0}, where nothing holds it")]
    Migrates(&'static str),
    #[error("a drop's weight lays it on the wall beyond its pinned line")]
    Spills,
    #[error(transparent)]
    Falls(StepError),
}

/// A body at rest, as it would be without gravity and as it is.
pub struct Repose {
    pub round: Cap,
    pub cap: Cap,
}

/// The bodies' resting shapes, unless the case needs the flow about them solved.
pub fn caps(setup: &Setup) -> Result<Vec<Repose>, Hindrance> {
    require(asks_for_rest(setup), Hindrance::NotAsked)?;
    let round = setup.initial.shapes.iter().map(|shape| Cap::of(setup, shape));
    let round: Vec<Cap> = round.collect::<Option<_>>().ok_or(Hindrance::Shape)?;
    // Gravity acts only on a flow with momentum.
    let has_weight = setup.model.flow != FlowModel::Stefan;
    if has_weight {
        check_surroundings(setup)?;
        round.iter().try_for_each(|cap| check_place(setup, cap))?;
    }
    let sag = |round: Cap| {
        let weight = weight(setup, &round, setup.fluids.liquid.density, setup.surface_tension);
        match round.holding(round.outline.volume, if has_weight { weight } else { 0.0 }) {
            Ok(cap) => Ok(Repose { round, cap }),
            Err(Unrest::Spills) => Err(Hindrance::Spills),
            Err(unrest) => Err(Hindrance::Falls(failure(&round, unrest))),
        }
    };
    let all: Vec<Repose> = round.into_iter().map(sag).collect::<Result<_, _>>()?;
    match keep_apart(setup, all.iter().map(|own| &own.cap)) {
        Err(StepError::Collision { obstacle, .. }) => Err(Hindrance::Touches(obstacle)),
        _ => Ok(all),
    }
}

fn require(condition: bool, otherwise: Hindrance) -> Result<(), Hindrance> {
    if condition { Ok(()) } else { Err(otherwise) }
}

/// Δρ g/σ, with the gravity that presses a drop onto its wall.
pub(super) fn weight(setup: &Setup, cap: &Cap, density: f64, tension: f64) -> f64 {
    let force = (density - setup.fluids.gas.density) * cap.pressing(setup.gravity);
    if force == 0.0 { 0.0 } else { force / tension }
}

/// What ends a run whose drop has lost its resting shape.
pub(super) fn failure(cap: &Cap, unrest: Unrest) -> StepError {
    let place = cap.anchor;
    match unrest {
        Unrest::Falls => StepError::Falls { place, volume: cap.outline.volume },
        Unrest::Spills => {
            StepError::Collision { place, obstacle: "the wall beyond its pinned line" }
        }
    }
}

fn asks_for_rest(setup: &Setup) -> bool {
    setup.model.shape == ShapeModel::Equilibrium
        && setup.model.flow != FlowModel::Still
        && !setup.initial.shapes.is_empty()
}

fn dimensions(setup: &Setup) -> usize {
    if setup.domain.geometry == Geometry::ThreeD { 3 } else { 2 }
}

pub(super) fn gravity(setup: &Setup) -> f64 {
    setup.gravity.iter().map(|component| component * component).sum::<f64>().sqrt()
}

fn starts_uniform(setup: &Setup) -> bool {
    Phase::BOTH.into_iter().map(|phase| &setup.initial.state[phase]).all(|state| {
        state.composition.iter().chain([&state.temperature]).all(|one| one.as_constant().is_some())
    })
}

/// The axis and the condition of each wall that passes heat.
fn heated_walls(setup: &Setup) -> impl Iterator<Item = (usize, WallHeat)> {
    let sides = setup.sides.as_flattened().iter().enumerate().filter(|_| setup.model.heat);
    sides.filter_map(|(index, side)| match *side {
        Side::Wall { heat, .. } if heat != WallHeat::Flux(0.0) => Some((index / 2, heat)),
        _ => None,
    })
}

/// A drop must keep its place, and its symmetry.
fn check_place(setup: &Setup, cap: &Cap) -> Result<(), Hindrance> {
    // It would migrate along a gradient of tension.
    let is_even_along = |axis: usize| {
        setup.varying.surface_tension.as_ref().is_none_or(|tension| {
            let is_uneven =
                !starts_uniform(setup) || heated_walls(setup).any(|wall| wall.0 == axis);
            !(tension.follows_scalars() && is_uneven)
                && tension.variables.iter().all(|variable| variable.0 != axis)
        })
    };
    let (liquid, gas) = (&setup.fluids.liquid, &setup.fluids.gas);
    let bond = |gravity: f64, radius: f64| {
        let force = ((liquid.density - gas.density) * gravity).abs();
        if force == 0.0 { 0.0 } else { force * radius * radius / setup.surface_tension }
    };
    for axis in (0..dimensions(setup)).filter(|&axis| !cap.is_pinned() && cap.sides[axis].is_none())
    {
        require(setup.gravity[axis] == 0.0, Hindrance::Slides(AXES[axis]))?;
        require(is_even_along(axis), Hindrance::Migrates(AXES[axis]))?;
    }
    let along_wall = (0..3).filter(|&axis| cap.wall().is_none() || axis != cap.upright);
    let sideways = along_wall.map(|axis| setup.gravity[axis]).fold(0.0, f64::hypot);
    let sideways = bond(sideways, cap.outline.width());
    require(sideways <= LARGEST_SIDEWAYS_BOND, Hindrance::SidewaysBond(sideways))?;
    let radius = if cap.is_pinned() { cap.outline.base } else { cap.outline.width() };
    let upright = bond(cap.pressing(setup.gravity), radius);
    require(upright <= ROUNDING * LARGEST_BOND, Hindrance::Bond(upright))
}

/// Whether buoyancy stirs the gas, whatever the drops do. What they add is watched in the run.
fn gas_convects(setup: &Setup) -> bool {
    let ambient = setup.initial.state.gas.temperature.as_constant();
    let is_uneven = !starts_uniform(setup)
        || heated_walls(setup).any(|(_, heat)| Some(heat) != ambient.map(WallHeat::Temperature));
    gravity(setup) > 0.0 && setup.varying.fluids.gas.density.is_some() && is_uneven
}

/// The surroundings must be a still gas that neither drags the drops nor carries them off.
fn check_surroundings(setup: &Setup) -> Result<(), Hindrance> {
    let (liquid, gas, model) = (&setup.fluids.liquid, &setup.fluids.gas, setup.model);
    let velocities = Phase::BOTH.map(|phase| &setup.initial.state[phase].velocity);
    let is_still = velocities.into_iter().flatten().all(|one| one.as_constant() == Some(0.0))
        && setup.pressure_gradient.is_none_or(|gradient| gradient == [0.0; 3])
        && (setup.sides.as_flattened().iter().filter_map(Side::velocity))
            .all(|velocity| velocity.as_constant() == Some([0.0; 3]));
    let has_potential = if setup.species.is_empty() { model.heat } else { model.volume_change };
    let is_thin =
        liquid.viscosity > 0.0 && gas.viscosity <= LARGEST_VISCOSITY_RATIO * liquid.viscosity;
    require(setup.initial.body == Phase::Liquid, Hindrance::Bubbles)?;
    require(is_thin, Hindrance::ViscousGas)?;
    require(has_potential, Hindrance::NoTransfer)?;
    require(is_still, Hindrance::Driven)?;
    require(!gas_convects(setup), Hindrance::Convection)
}

pub(super) fn keep_apart<'a>(
    setup: &Setup,
    caps: impl Iterator<Item = &'a Cap>,
) -> Result<(), StepError> {
    let caps: Vec<_> = caps.collect();
    for (index, cap) in caps.iter().enumerate() {
        let obstacle = match setup.domain.geometry {
            Geometry::ThreeD => cap.obstacle::<3>(setup, &caps[..index]),
            _ => cap.obstacle::<2>(setup, &caps[..index]),
        };
        if let Some(obstacle) = obstacle {
            return Err(StepError::Collision { place: cap.anchor, obstacle });
        }
    }
    Ok(())
}
