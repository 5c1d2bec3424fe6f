//! Setups that run, but whose results or cost would mislead.

use stilla_solvers::phase::{PerPhase, Phase};
use stilla_solvers::property::TEMPERATURE;
use stilla_solvers::setup::{
    Coupling, Equilibrium, FarCondition, Geometry, Route, Shape, ShapeModel, Side, WallHeat,
};
use stilla_solvers::{HAND_OVER, Plan};

use super::body::Gap;
use super::boundary_layer::{self, BoundaryLayer};
use super::cost::{CAPILLARY_WAVES, Cost, softened_step};
use super::outlook::Outlook;
use super::rows::rough;
use crate::case::side_key;

// These thresholds are chosen, not measured. A stricter one warns of more setups that mislead,
// and also of more that are sound.

/// The fewest cells across a round body's diameter.
const CELLS_PER_DIAMETER: f64 = 16.0;
/// The fewest cells across a layer or a thin body.
const CELLS_ACROSS: f64 = 6.0;
/// A round body is thin if a side cuts it to under this share of its diameter.
const THIN: f64 = 0.5;
/// The fewest cells in a boundary layer.
const CELLS_PER_LAYER: f64 = 2.0;
/// This share of a count is enough, as a case that is made to have just that count may round down.
const NEARLY_ALL: f64 = 0.999;
/// The largest share by which a fixed far field may speed up transfer.
const CONFINEMENT: f64 = 0.1;
/// The largest capillary or Weber number at which a body keeps nearly its shape at rest.
const RESTING_NUMBER: f64 = 0.1;
/// A free drop may start to turn if its Ohnesorge number and its viscosity over the gas's both pass
/// these. It has so little inertia then that the torque which a step leaves shows. One was seen to
/// rest at 6 and 10,000, and to turn at 12 and 20,000.
const SPINNING: [f64; 2] = [8.0, 3000.0];
/// A wave stirs its gas if it is this many cells high, and its liquid this many times as dense.
const STEEP: f64 = 0.1;
const HEAVY: f64 = 10.0;
/// The most steps, and the most frames, that pass without a warning.
const MANY_STEPS: f64 = 1e6;
const MANY_FRAMES: f64 = 2000.0;
/// Another model is suggested only if its steps are this many times as long.
const WORTHWHILE: f64 = 10.0;

/// `free` is the memory that the run may take, if that is known.
pub fn all(outlook: &Outlook, cost: &Cost, free: Option<u64>) -> Vec<String> {
    let mut found = Vec::new();
    for look in
        [resolution, sides, far_field, model, spin, waves, substances, super::thermodynamics::warn]
    {
        look(outlook, &mut found);
    }
    expense(outlook, cost, free, &mut found);
    found
}

fn resolution(outlook: &Outlook, found: &mut Vec<String>) {
    let (cell, level) = (outlook.setup.finest_cell(), outlook.setup.mesh.max_level);
    let mut require = |what: &str, size: f64, cells: f64, effect: &str| {
        let levels = (NEARLY_ALL * cells * cell / size).log2().ceil();
        if levels > 0.0 {
            let (has, level) = (rough(size / cell), f64::from(level) + levels);
            found.push(format!("{what} spans {has} cells, so {effect}; `mesh.max_level: {level}` gives it {cells} or more"));
        }
    };
    if let Some(thinnest) = outlook.bodies.iter().map(|body| body.thickness).reduce(f64::min) {
        let effect = "its shape and its fluxes are rough";
        if outlook.bodies.iter().any(|body| body.is_round && body.length == outlook.length) {
            require("the smallest body's diameter", outlook.length, CELLS_PER_DIAMETER, effect);
        }
        if outlook.bodies.iter().any(|body| !body.is_round) || thinnest < THIN * outlook.length {
            require("the thinnest body", thinnest, CELLS_ACROSS, effect);
        }
    }
    let layers = boundary_layer::all(outlook);
    let doubtful = layers.iter().filter_map(|layer| Some((layer, doubt(outlook, layer)?)));
    if let Some((layer, effect)) = doubtful.min_by(|a, b| a.0.depth.total_cmp(&b.0.depth)) {
        let what = format!("the boundary layer of {}", layer.name);
        require(&what, layer.depth, CELLS_PER_LAYER, effect);
    }
    for layer in layers.iter().filter(|layer| layer.thickness(outlook) < HAND_OVER[1]) {
        found.extend(layer.runs_out.as_ref().filter(|_| outlook.setup.model.thin_layers).map(|reactant| {
            format!("{reactant} runs out within the sub-grid layer of {}, so that flux is an estimate", layer.name)
        }));
    }
}

/// What goes wrong if the mesh does not resolve a layer. None if the sub-grid model serves.
fn doubt(outlook: &Outlook, layer: &BoundaryLayer) -> Option<&'static str> {
    let is_in_drop = layer.phase == Phase::Liquid && outlook.ambient() == Phase::Gas;
    let circulates = is_in_drop && outlook.speed() * outlook.duration() > outlook.length;
    if !outlook.setup.model.thin_layers {
        Some("its flux will be too low")
    } else if layer.is_piled_up {
        Some("what piles up under the receding surface is rough")
    } else {
        circulates.then_some("what the drop's circulation brings back to the surface is rough")
    }
}

fn sides(outlook: &Outlook, found: &mut Vec<String>) {
    let setup = outlook.setup;
    let (fluids, body_phase) = (&setup.fluids, setup.initial.body);
    let excess_density = fluids[body_phase].density - fluids[body_phase.other()].density;
    let is_felt =
        outlook.has_flow() || setup.far_field.is_none() && !outlook.diffusions().is_empty();
    for body in outlook.bodies.iter().filter(|body| body.is_round) {
        for &Gap { axis, end, width: gap } in &body.gaps {
            let (key, side) = (side_key(axis, end), &setup.sides[axis][end]);
            let towards = (excess_density * [-1.0, 1.0][end] * setup.gravity[axis] > 0.0)
                .then(|| setup.gravity[axis].abs() / outlook.gravity);
            let travel = towards.unwrap_or(0.0)
                * outlook.rise_speed
                * (outlook.duration() + outlook.hold_time());
            let warning = if gap == 0.0 {
                let is_passable = matches!(side, Side::Open | Side::Inflow { .. });
                is_passable.then(|| {
                    format!(
                        "a body reaches {key}, which fluid passes; to mirror it there, use Symmetry"
                    )
                })
            } else if travel > gap
                && !setup.follows_body(axis)
                && body.is_free()
                && outlook.case.stop.is_none()
            {
                Some(format!(
                    "a body may reach {key} before the end; lengthen the domain, or set `time.stop`"
                ))
            } else {
                (is_felt && gap < body.length).then(|| format!("a body starts within a diameter of {key}, and will not behave as a free one"))
            };
            found.extend(warning.filter(|warning| !found.contains(warning)));
        }
    }
}

fn far_field(outlook: &Outlook, found: &mut Vec<String>) {
    let Some(far) =
        outlook.setup.far_field.as_ref().filter(|far| far.condition == FarCondition::Fixed)
    else {
        return;
    };
    let gap = far.radius - 0.5 * outlook.length;
    let reaches_it = outlook.diffusions().iter().any(|one| {
        one.crosses_interface
            && one.phase == outlook.ambient()
            && one.diffusivity * outlook.duration() > gap * gap
    });
    // Steady diffusion to a shell at R_far is faster than to infinity by R / (R_far - R).
    let excess = 0.5 * outlook.length / gap;
    if reaches_it && excess > CONFINEMENT {
        let percent = (100.0 * excess).round();
        found.push(format!("the Fixed far field makes transfer about {percent}% faster than in the open; `Unbounded` does not"));
    }
}

fn model(outlook: &Outlook, found: &mut Vec<String>) {
    let (setup, model) = (outlook.setup, outlook.setup.model);
    if outlook.gravity > 0.0 && !outlook.has_flow() {
        found.push("gravity acts only with `flow: NavierStokes`".into());
    }
    let number = outlook.capillary().max(outlook.weber());
    if model.shape == ShapeModel::Equilibrium
        && number > RESTING_NUMBER
        && !outlook.bodies.is_empty()
    {
        let number = rough(number);
        found.push(format!(
            "the capillary or Weber number is about {number}, too large for `shape: Equilibrium`"
        ));
    }
    let gain = outlook.film.as_ref().and_then(|film| film.lag_gain);
    if model.coupling == Coupling::Sequential && gain.is_some_and(|gain| gain > 1.0) {
        let warning = "with `coupling: Sequential` short steps magnify errors at the interface, \
                       so the run may oscillate, crawl or stop; `Implicit` does not";
        found.push(warning.into());
    }
    if model.heat {
        return;
    }
    let evaporates =
        setup.species.iter().any(|one| matches!(one.equilibrium, Equilibrium::Raoult { .. }));
    if evaporates
        && setup.initial.body == Phase::Liquid
        && outlook.bodies.iter().any(|body| body.is_free())
    {
        found.push("without `heat: true` the drop does not cool, so it evaporates too fast".into());
    }
    let temperature = setup.initial.state.liquid.temperature.as_constant();
    for (index, side) in setup.sides.as_flattened().iter().enumerate() {
        let heats = match *side {
            Side::Wall { heat: WallHeat::Temperature(wall), .. } => Some(wall) != temperature,
            Side::Wall { heat: WallHeat::Flux(flux), .. } => flux != 0.0,
            _ => false,
        };
        if heats {
            found.push(format!(
                "{} heats or cools only with `heat: true`",
                side_key(index / 2, index % 2)
            ));
        }
    }
}

fn spin(outlook: &Outlook, found: &mut Vec<String>) {
    let (setup, fluids) = (outlook.setup, &outlook.setup.fluids);
    let can_turn = setup.domain.geometry != Geometry::Axisymmetric
        && Plan::new(setup.clone()).route == Route::NavierStokes
        && setup.initial.body == Phase::Liquid
        && outlook.bodies.iter().any(|body| body.is_round && body.is_free());
    let inertial = (fluids.liquid.density * setup.surface_tension * 0.5 * outlook.length).sqrt();
    let [ohnesorge, ratio] =
        [inertial, fluids.gas.viscosity].map(|own| fluids.liquid.viscosity / own);
    if can_turn && inertial > 0.0 && ohnesorge > SPINNING[0] && ratio > SPINNING[1] {
        found.push(format!(
            "a drop {} times as viscous as its gas may start to spin by itself, from errors of its \
             stress that the gas cannot brake; an axisymmetric one cannot",
            rough(ratio)
        ));
    }
}

/// A cut cell moves with its liquid, so the gas sees a gentle wave as a flight of steps. Only a gas
/// whose viscosity reaches across a cell within the wave's period smooths those.
fn waves(outlook: &Outlook, found: &mut Vec<String>) {
    let (setup, PerPhase { liquid, gas }) = (outlook.setup, &outlook.setup.fluids);
    let waves = setup.initial.shapes.iter().filter_map(|shape| match shape {
        Shape::Layer { wave, .. } => {
            wave.filter(|wave| wave.amplitude.abs() > STEEP * setup.finest_cell())
        }
        _ => None,
    });
    let depths = waves.map(|wave| {
        let number = std::f64::consts::TAU / wave.wavelength;
        let restoring = (liquid.density - gas.density).abs() * outlook.gravity
            + setup.surface_tension * number * number;
        let frequency = (restoring * number / (liquid.density + gas.density)).sqrt();
        (2.0 * gas.viscosity / (gas.density * frequency)).sqrt() / setup.finest_cell()
    });
    let cells = depths.fold(f64::INFINITY, f64::min);
    if outlook.has_flow() && liquid.density > HEAVY * gas.density && cells < 1.0 {
        found.push(format!(
            "the gas's viscous layer on the wave spans {} cells, so the gas beside the surface gets \
             false eddies, and up to 1.5 times its true speed; the liquid hardly feels them",
            rough(cells)
        ));
    }
}

fn substances(outlook: &Outlook, found: &mut Vec<String>) {
    let (setup, survey) = (outlook.setup, outlook.survey);
    let walls = setup.sides.as_flattened().iter().filter_map(|side| match side {
        Side::Wall { heat: WallHeat::Temperature(wall), .. } if setup.model.heat => Some(*wall),
        _ => None,
    });
    let spans = survey.states.map(|states| {
        let interface = outlook.film.as_ref().map(|film| film.temperature);
        let all =
            states.iter().map(|state| state[TEMPERATURE]).chain(walls.clone()).chain(interface);
        all.fold((f64::MAX, f64::MIN), |(low, high), at| (low.min(at), high.max(at)))
    });
    let states = PerPhase::from_fn(|phase| outlook.typical_state(phase));
    let fractions = states.map(|state| state.get(TEMPERATURE + 1..).unwrap_or_default());
    found.extend(survey.caveats.warnings(spans, fractions));
}

/// The models that do without capillary steps, as far as they would be right for the case and fast.
fn cheaper_models(outlook: &Outlook, step: f64) -> &'static str {
    let mut at_rest = outlook.setup.clone();
    at_rest.model.shape = ShapeModel::Equilibrium;
    let keeps_shape = outlook.capillary().max(outlook.weber()) < RESTING_NUMBER;
    let gains = Plan::new(at_rest).route == Route::Resting
        || outlook.rise_speed == 0.0 && softened_step(outlook) > WORTHWHILE * step;
    let is_free = outlook.bodies.iter().all(|body| body.is_free());
    // A pure drop at rest cools evenly, but a mixture's Marangoni flow starts by itself.
    let is_stirred = outlook.given_speed.max(outlook.rise_speed) > 0.0
        || outlook.marangoni_speed > 0.0 && outlook.setup.species.len() > 1;
    let only_transfers = outlook.film.is_some() && is_free && !is_stirred;
    match (keeps_shape && gains, only_transfers) {
        (true, true) => "; `shape: Equilibrium` or `flow: Stefan` takes far fewer",
        (true, false) => "; `shape: Equilibrium` takes far fewer",
        (false, true) => "; `flow: Stefan` takes far fewer",
        (false, false) => "",
    }
}

fn expense(outlook: &Outlook, cost: &Cost, free: Option<u64>, found: &mut Vec<String>) {
    if let Some(&(limit, step)) = cost.limits.first().filter(|_| cost.steps > MANY_STEPS) {
        let hint = match cost.quasi_steady_steps {
            Some(steps) => &format!(
                "; `flow: QuasiSteady`, with `frame: Body` or `anchored: true`, needs about {}",
                rough(steps)
            ),
            None if limit == CAPILLARY_WAVES => cheaper_models(outlook, step),
            None => "",
        };
        found.push(format!("the run needs about {} steps{hint}", rough(cost.steps)));
    }
    if let Some(free) = free.filter(|&free| cost.bytes > free as f64) {
        let (needed, free) = (rough(cost.bytes / 1e9), rough(free as f64 / 1e9));
        found.push(format!("the run needs about {needed} GB of memory, and {free} GB are free"));
    }
    let frames = outlook.case.fields_every.map_or(0.0, |interval| outlook.duration() / interval);
    if frames > MANY_FRAMES {
        found.push(format!("`output.fields_every` writes about {} frames", rough(frames)));
    }
}
