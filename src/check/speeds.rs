//! The speeds of a run: those that the case gives, and those that buoyancy and Marangoni stress
//! would drive.

use stilla_solvers::phase::{PerPhase, Phase};
use stilla_solvers::property::TEMPERATURE;
use stilla_solvers::setup::Geometry;

use super::bisection::root;
use super::body::Body;
use super::outlook::{LiquidChange, Outlook, norm};

/// The added mass of a sphere, as a share of the mass that it displaces.
const ADDED_MASS: f64 = 0.5;
/// The drag coefficient of a rigid sphere in Newton's regime, above Re = 1000.
const NEWTON_DRAG: f64 = 0.44;
/// Keeps the drag laws finite in an inviscid fluid.
const HIGHEST_REYNOLDS: f64 = 1e9;
/// The highest U / sqrt(g d Δρ / ρ) of a planar body, as a cylinder has more drag than a sphere.
/// It is a chosen cap, which amounts to a drag coefficient of 2π.
const PLANAR_FROUDE: f64 = 0.5;

/// A difference Δσ in tension along a body drives about this share of Δσ / (μ_liquid + μ_gas).
/// It is a chosen order of magnitude.
const MARANGONI_YIELD: f64 = 0.1;
/// The share of transfer's effect on the surface that varies along it. It is a chosen order of
/// magnitude.
const NONUNIFORMITY: f64 = 0.1;
/// Convection thins a layer by about sqrt(1 + c Pe). This c is chosen, and of order one.
const THINNING: f64 = 0.5;
/// The step of a finite difference, as a share of the change. It is small to stay in a table's range.
const DIFFERENCE_STEP: f64 = 1e-4;

/// The highest speed of the walls, the inflows and the initial velocity.
pub fn given(&Outlook { case, setup, survey, .. }: &Outlook) -> f64 {
    let fastest = PerPhase::from_fn(|phase| {
        let velocity = setup.initial.state[phase].velocity.each_ref();
        let speed = |state: &Vec<f64>| norm(&velocity.map(|component| component.eval(state)));
        survey.states[phase].iter().map(speed).fold(0.0, f64::max)
    });
    crate::case::fastest_side(setup, case.end).max(fastest.liquid).max(fastest.gas)
}

/// The terminal speed of a free body, from (3/4) C_D ρ U² = Δρ g d. It is less if the run is too
/// short to reach it, or if a bubble deforms.
pub fn by_buoyancy(outlook: &Outlook) -> f64 {
    if !(outlook.has_flow() && outlook.bodies.iter().any(Body::is_free)) {
        return 0.0;
    }
    let (setup, length) = (outlook.setup, outlook.length);
    let (ambient, body) = (&setup.fluids[outlook.ambient()], &setup.fluids[setup.initial.body]);
    let buoyancy = outlook.gravity * (ambient.density - body.density).abs();
    let is_bubble = body.viscosity < ambient.viscosity;
    let excess_drag = |speed: f64| {
        let reynolds = (ambient.density * speed * length / ambient.viscosity).min(HIGHEST_REYNOLDS);
        let drag = if is_bubble { mei_drag(reynolds) } else { schiller_naumann_drag(reynolds) };
        0.75 * drag * ambient.density * speed * speed - buoyancy * length
    };
    let time = outlook.case.end + outlook.hold_time();
    let mut fastest = buoyancy * time / (body.density + ADDED_MASS * ambient.density);
    if is_bubble {
        fastest =
            fastest.min(mendelson_speed(setup.surface_tension, buoyancy, length, ambient.density));
    }
    if setup.domain.geometry == Geometry::Planar {
        fastest = fastest.min(PLANAR_FROUDE * (buoyancy * length / ambient.density).sqrt());
    }
    root(0.0, fastest, excess_drag)
}

/// The drag coefficient of a clean spherical bubble, by Mei's correlation.
fn mei_drag(reynolds: f64) -> f64 {
    16.0 / reynolds * (1.0 + 1.0 / (8.0 / reynolds + 0.5 + 1.66 / reynolds.sqrt()))
}

/// The drag coefficient of a rigid sphere, by Schiller and Naumann's correlation.
fn schiller_naumann_drag(reynolds: f64) -> f64 {
    (24.0 / reynolds * (1.0 + 0.15 * reynolds.powf(0.687))).max(NEWTON_DRAG)
}

/// The speed of a deformed bubble, by Mendelson's analogy with surface waves. `buoyancy` is Δρ g.
fn mendelson_speed(tension: f64, buoyancy: f64, diameter: f64, density: f64) -> f64 {
    ((2.14 * tension / diameter + 0.505 * buoyancy * diameter) / density).sqrt()
}

/// The larger of two speeds: from the spread of the tension at the start, and from the spread that
/// transfer would cause. The second is self-limiting, as the flow thins the layer that drives it.
pub fn by_marangoni_stress(outlook: &Outlook) -> f64 {
    let (setup, length) = (outlook.setup, outlook.length);
    let Some(tension) = &setup.varying.surface_tension else { return 0.0 };
    let (states, fluids) = (&outlook.survey.states.liquid, &setup.fluids);
    let mobility = MARANGONI_YIELD / (fluids.liquid.viscosity + fluids.gas.viscosity);
    let middle = outlook.typical_state(setup.initial.body);
    let is_near =
        |state: &&Vec<f64>| norm(&[0, 1, 2].map(|axis| state[axis] - middle[axis])) <= length;
    let values = states.iter().filter(is_near).filter_map(|state| tension.at(state).ok());
    let spread = values.clone().fold(0.0, f64::max) - values.fold(f64::MAX, f64::min);
    let mut speed = mobility * spread.max(0.0);

    let start = outlook.typical_state(Phase::Liquid);
    let changes = outlook.film.iter().flat_map(|film| &film.liquid_changes);
    for LiquidChange { amounts, diffusivity } in changes {
        let mut changed = start.clone();
        for (value, amount) in changed[TEMPERATURE..].iter_mut().zip(amounts) {
            *value += DIFFERENCE_STEP * amount;
        }
        let (Ok(before), Ok(after)) = (tension.at(&start), tension.at(&changed)) else { continue };
        let unhindered = NONUNIFORMITY * mobility * (after - before).abs() / DIFFERENCE_STEP;
        let thinning = |speed: f64| (1.0 + THINNING * speed * length / diffusivity).sqrt();
        speed = speed.max(root(0.0, unhindered, |speed| speed * thinning(speed) - unhindered));
    }
    if speed.is_finite() { speed } else { 0.0 }
}
