//! Which cases have bodies that rest as spheres or caps.

use super::cap::Cap;
use crate::base::error::StepError;
use crate::base::phase::Phase;
use crate::base::setup::{FlowModel, Geometry, Setup, ShapeModel, Side, WallHeat};

/// Up to this Bond number gravity moves a sessile drop's apex by about a percent.
const LARGEST_BOND: f64 = 0.1;
/// Up to this share of the liquid's viscosity, the gas's drag is left out.
const LARGEST_VISCOSITY_RATIO: f64 = 0.05;

/// For a change in density of the whole. A drop's vapour and cooling make a few percent of that.
const LARGEST_GRASHOF: f64 = 30.0;

/// The bodies' resting shapes, unless the case needs the flow about them solved.
pub fn caps(setup: &Setup) -> Option<Vec<Cap>> {
    if !asks_for_rest(setup) {
        return None;
    }
    let caps = setup.initial.shapes.iter().map(|shape| Cap::of(setup, shape));
    let caps: Vec<Cap> = caps.collect::<Option<_>>()?;
    let is_free = setup.model.flow == FlowModel::Stefan || are_drops_left_alone(setup, &caps);
    (is_free && keep_apart(setup, caps.iter()).is_ok()).then_some(caps)
}

pub fn asks_for_rest(setup: &Setup) -> bool {
    setup.model.shape == ShapeModel::Equilibrium
        && setup.model.flow != FlowModel::Still
        && !setup.initial.shapes.is_empty()
}

fn dimensions(setup: &Setup) -> usize {
    if setup.domain.geometry == Geometry::ThreeD { 3 } else { 2 }
}

fn gravity(setup: &Setup) -> f64 {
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

/// Whether a drop keeps its place and its round shape.
fn stays(setup: &Setup, cap: &Cap) -> bool {
    let bond =
        setup.fluids.liquid.density * gravity(setup) * cap.width().powi(2) / setup.surface_tension;
    // It would migrate along a gradient of tension.
    let is_even_along = |axis: usize| {
        setup.varying.surface_tension.as_ref().is_none_or(|tension| {
            let is_uneven =
                !starts_uniform(setup) || heated_walls(setup).any(|wall| wall.0 == axis);
            !(tension.follows_scalars() && is_uneven)
                && tension.variables.iter().all(|variable| variable.0 != axis)
        })
    };
    let is_held = |axis: usize| {
        cap.sides[axis].is_some() || setup.gravity[axis] == 0.0 && is_even_along(axis)
    };
    bond <= LARGEST_BOND && (cap.is_pinned() || (0..dimensions(setup)).all(is_held))
}

/// Whether buoyancy could stir the gas faster than it diffuses.
fn gas_may_convect(setup: &Setup, caps: &[Cap]) -> bool {
    let (gas, ambient) = (&setup.fluids.gas, setup.initial.state.gas.temperature.as_constant());
    let grashof =
        |cap: &Cap| gravity(setup) * cap.width().powi(3) * (gas.density / gas.viscosity).powi(2);
    let is_uneven = !starts_uniform(setup)
        || heated_walls(setup).any(|(_, heat)| Some(heat) != ambient.map(WallHeat::Temperature));
    gravity(setup) > 0.0
        && setup.varying.fluids.gas.density.is_some()
        && (is_uneven || caps.iter().any(|cap| grashof(cap) > LARGEST_GRASHOF))
}

/// Whether the surroundings are a still gas that neither drags the drops nor carries them off.
fn are_drops_left_alone(setup: &Setup, caps: &[Cap]) -> bool {
    let (liquid, gas, model) = (&setup.fluids.liquid, &setup.fluids.gas, setup.model);
    let velocities = Phase::BOTH.map(|phase| &setup.initial.state[phase].velocity);
    let is_still = velocities.into_iter().flatten().all(|one| one.as_constant() == Some(0.0))
        && setup.pressure_gradient.is_none_or(|gradient| gradient == [0.0; 3])
        && (setup.sides.as_flattened().iter().filter_map(Side::velocity))
            .all(|velocity| velocity.as_constant() == Some([0.0; 3]));
    let has_potential = if setup.species.is_empty() { model.heat } else { model.volume_change };
    setup.initial.body == Phase::Liquid
        && liquid.viscosity > 0.0
        && gas.viscosity <= LARGEST_VISCOSITY_RATIO * liquid.viscosity
        && has_potential
        && is_still
        && !gas_may_convect(setup, caps)
        && caps.iter().all(|cap| stays(setup, cap))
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
            return Err(StepError::Collision { place: cap.sphere().0, obstacle });
        }
    }
    Ok(())
}
