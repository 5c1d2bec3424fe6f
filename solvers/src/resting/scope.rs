//! Which cases have bodies that rest as spheres or caps.

use super::cap::Cap;
use crate::error::StepError;
use crate::phase::Phase;
use crate::setup::{FlowModel, Geometry, Setup, ShapeModel, Side, WallHeat};

/// Up to this Bond number gravity moves a sessile drop's apex by about a percent.
const LARGEST_BOND: f64 = 0.1;
/// Up to this share of the liquid's viscosity, the gas's drag is left out.
const LARGEST_VISCOSITY_RATIO: f64 = 0.05;

/// The bodies' resting shapes, unless the case needs the flow about them solved.
pub(super) fn caps(setup: &Setup) -> Result<Option<Vec<Cap>>, StepError> {
    let (model, shapes) = (setup.model, &setup.initial.shapes);
    if model.shape == ShapeModel::Free || model.flow == FlowModel::Still || shapes.is_empty() {
        return Ok(None);
    }
    let caps: Option<Vec<Cap>> = shapes.iter().map(|shape| Cap::of(setup, shape)).collect();
    let caps = caps.filter(|caps| keep_apart(setup, caps.iter()).is_ok());
    match model.flow {
        FlowModel::NavierStokes => Ok(caps.filter(|caps| are_drops_left_alone(setup, caps))),
        _ => caps.map(Some).ok_or(StepError::NoRestingShape),
    }
}

/// Whether a case takes no capillary steps at all, as its bodies are given their shapes outright.
pub fn has_known_shapes(setup: &Setup) -> bool {
    matches!(caps(setup), Ok(Some(_)))
}

/// Whether the surroundings are a still gas that neither drags the drops nor carries them off.
fn are_drops_left_alone(setup: &Setup, caps: &[Cap]) -> bool {
    let (liquid, gas) = (&setup.fluids.liquid, &setup.fluids.gas);
    let states = Phase::BOTH.map(|phase| &setup.initial.state[phase]);
    let sides = setup.sides.as_flattened();
    let is_still =
        states.iter().flat_map(|state| &state.velocity).all(|one| one.as_constant() == Some(0.0))
            && sides.iter().all(|side| match side {
                Side::Wall { velocity, .. } | Side::Inflow { velocity } => *velocity == [0.0; 3],
                _ => true,
            });
    // A drop that is not held would migrate along a gradient of tension.
    let is_even = setup.varying.surface_tension.as_ref().is_none_or(|tension| {
        let fields =
            states.iter().flat_map(|state| state.composition.iter().chain([&state.temperature]));
        let is_heated =
            |side: &Side| matches!(side, Side::Wall { heat, .. } if *heat != WallHeat::Flux(0.0));
        fields.clone().all(|field| field.as_constant().is_some())
            && !sides.iter().any(is_heated)
            && tension.variables.iter().all(|variable| variable.0 >= 3)
    });
    let gravity = setup.gravity.iter().map(|g| g * g).sum::<f64>().sqrt();
    let stays = |cap: &Cap| {
        let bond = liquid.density * gravity * cap.width().powi(2) / setup.surface_tension;
        if cap.is_pinned() {
            bond <= LARGEST_BOND
        } else if cap.is_on_wall() {
            bond <= LARGEST_BOND
                && (0..3).all(|axis| axis == cap.upright() || setup.gravity[axis] == 0.0)
        } else {
            let dimensions = if setup.domain.geometry == Geometry::ThreeD { 3 } else { 2 };
            cap.sides[..dimensions].iter().all(Option::is_some) && bond <= LARGEST_BOND
                || gravity == 0.0 && is_even
        }
    };
    let has_potential = (setup.model.heat || !setup.species.is_empty())
        && (setup.model.volume_change || setup.species.is_empty());
    setup.initial.body == Phase::Liquid
        && gas.viscosity <= LARGEST_VISCOSITY_RATIO * liquid.viscosity
        && liquid.viscosity > 0.0
        && has_potential
        && is_still
        && caps.iter().all(stays)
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
