//! What will limit the step, and how many steps, cells and bytes a run will take.

use std::f64::consts::PI;

use stilla_solvers::setup::{FlowModel, Geometry, Route, Setup, ShapeModel, Side};
use stilla_solvers::{Plan, SOFT_NUMBER, largest_growth};

use super::body::box_volume;
use super::outlook::Outlook;
use super::quasi_steady;
use super::rows::{Rows, rough, rows_of};
use crate::error::Error;
use crate::grid::{Grid, dimensions};
use crate::simulation::{Case, Simulation};
use crate::stop::StopWatcher;
use crate::{machine, memory};

/// A mesh that may be larger is built with fewer levels, and its count is scaled up. The limit is a
/// choice between a quick check and an exact count.
const MOST_CELLS_TO_BUILD: f64 = 5e5;
/// A coarser mesh with fewer cells across a body than this says nothing of the case's own.
const FEWEST_CELLS_TO_BUILD: f64 = 4.0;
/// The factors by which wakes and diffusion layers enlarge the first mesh. They are chosen margins:
/// a larger one warns of memory sooner.
const GROWTH_WITH_FLOW: f64 = 3.0;
const GROWTH_WITHOUT_FLOW: f64 = 1.5;
/// A rough count of the leaves that each cut cell brings with it, over all levels. It matters only
/// for a mesh that is too large to build.
const BAND: f64 = 24.0;
/// The fluid's highest speed, summed over the axes, as a multiple of the body's. It is a chosen
/// estimate; potential flow passes a sphere at 1.5 times its speed.
const OVERSPEED: f64 = 2.0;
/// Steps of diffusion for each factor of e in time: this over the tolerance's cube root, as for a
/// second-order scheme, and at least what the limit on a step's growth allows.
const STEPS_PER_E_FOLD: f64 = 0.25;
const FEWEST_STEPS_PER_E_FOLD: f64 = 2.5;

pub const CAPILLARY_WAVES: &str = "Capillary waves";

const OUTPUT: &str = "Output times";
const DIFFUSION: &str = "The accuracy of diffusion";

pub struct Cost {
    /// Each with the mean step that it allows, the shortest first.
    pub limits: Vec<(&'static str, f64)>,
    pub steps: f64,
    /// With `flow: QuasiSteady`, where that is to be suggested.
    pub quasi_steady_steps: Option<f64>,
    pub cells: f64,
    pub bytes: f64,
}

impl Cost {
    /// Of a run that starts with so many `cells`.
    pub fn new(outlook: &Outlook, cells: f64) -> Self {
        let mut limits = limits(outlook);
        limits.retain(|limit| limit.1 > 0.0 && limit.1.is_finite());
        limits.sort_by(|a, b| a.1.total_cmp(&b.1));
        // The short first steps of diffusion, and the steps that outputs cut short, add to the
        // count. Of the other limits, only the strictest counts.
        let (added, competing): (Vec<_>, Vec<_>) =
            limits.iter().copied().partition(|(name, _)| [OUTPUT, DIFFUSION].contains(name));
        let rate = competing.iter().map(|(_, step)| step.recip()).fold(0.0, f64::max)
            + added.iter().map(|(_, step)| step.recip()).sum::<f64>();
        let (setup, uniform) =
            (outlook.setup, uniform_cells(outlook.setup, outlook.setup.mesh.max_level));
        let growth = if outlook.has_flow() { GROWTH_WITH_FLOW } else { GROWTH_WITHOUT_FLOW };
        let peak = (cells * growth).min(uniform);
        let steps = ((outlook.duration() + outlook.hold_time()) * rate).ceil();
        Self {
            limits,
            steps,
            quasi_steady_steps: quasi_steady::suggested_steps(
                outlook,
                courant_step(outlook),
                steps,
            ),
            cells,
            bytes: memory::bytes_for(setup, peak),
        }
    }

    pub fn limit_rows(&self) -> Rows {
        let mut rows = rows_of(self.limits.iter().copied());
        if let Some((_, first)) = rows.first_mut() {
            *first += "  (sets the step)";
        }
        rows
    }

    pub fn rows(&self) -> Rows {
        let mut rows = rows_of([("Steps", self.steps), ("Cells at the start", self.cells)]);
        rows.extend(rows_of(
            self.quasi_steady_steps.map(|own| ("Steps with `flow: QuasiSteady`", own)),
        ));
        rows.push(("Memory".into(), format!("{} MB", rough(self.bytes / 1e6))));
        rows
    }
}

fn courant_step(outlook: &Outlook) -> f64 {
    outlook.setup.stepping.cfl * outlook.setup.finest_cell() / (OVERSPEED * outlook.speed())
}

fn limits(outlook: &Outlook) -> Vec<(&'static str, f64)> {
    let (case, setup, duration) = (outlook.case, outlook.setup, outlook.duration());
    let plan = Plan::new(setup.clone());
    let rules = plan.step_limits();
    let mut limits = vec![
        ("time.max_step", setup.stepping.max_step),
        (OUTPUT, case.series_every.min(case.fields_every.unwrap_or(f64::MAX)).min(case.end)),
    ];
    let is_quasi_steady = setup.model.flow == FlowModel::QuasiSteady;
    let fast_step =
        is_quasi_steady.then(|| quasi_steady::mean_step(outlook, courant_step(outlook)));
    if let Some(step) = fast_step.flatten() {
        limits.push(("The flow's steps, on the body's clock", step));
    } else if plan.route == Route::NavierStokes {
        limits.push(("The flow's Courant number", courant_step(outlook)));
        limits.push(("Gravity", rules.gravity));
        limits.push(match setup.model.shape {
            ShapeModel::Free => (CAPILLARY_WAVES, rules.capillary),
            ShapeModel::Equilibrium => ("Waves of the softened tension", softened_step(outlook)),
        });
    }
    if let Some(speed) = compression_speed(outlook) {
        limits.push((
            "The interface's motion by compression",
            rules.shift / rules.shift_steps / speed,
        ));
    }
    if let Some(film) = &outlook.film {
        // The d² law, for a body that shrinks or grows.
        let is_round = outlook.bodies.iter().any(|body| body.is_round);
        let radius = if is_round { 0.5 * outlook.length } else { outlook.length };
        let remaining = (1.0 - 2.0 * film.recession * duration / radius).max(0.0).sqrt();
        let travel = radius * (1.0 - remaining).abs();
        let shift = rules.shift / rules.shift_steps;
        limits.push(("The interface's motion by mass transfer", duration * shift / travel));
        if plan.route == Route::Stefan && film.recession < 0.0 {
            let (mean, across) = (radius + 0.5 * travel, setup.domain.root_size);
            let [radius, width] = if is_round { [mean, 2.0 * mean] } else { [f64::MAX, across] };
            let growth = largest_growth(setup.finest_cell(), radius, width);
            limits.push(("The smoothing of a growing body", duration * growth / travel));
        }
    }
    if let Some(fastest) = outlook.diffusions().iter().map(|one| one.diffusivity).reduce(f64::max) {
        // Steps grow in proportion to the time since the start, from a fraction of a cell's.
        let e_folds = (1.0 + 4.0 * fastest * duration / setup.finest_cell().powi(2)).ln();
        let steps =
            e_folds * (STEPS_PER_E_FOLD / rules.tolerance.cbrt()).max(FEWEST_STEPS_PER_E_FOLD);
        limits.push((DIFFUSION, duration / steps));
    }
    limits
}

/// Of the interface, where a stream enters a closed vessel and squeezes its gas. The Stefan flow carries
/// that, so it counts as transfer does.
fn compression_speed(outlook: &Outlook) -> Option<f64> {
    let setup = outlook.setup;
    let is_fed =
        |&axis: &usize| setup.sides[axis].iter().any(|side| matches!(side, Side::Inflow { .. }));
    let axis =
        (0..dimensions(setup.domain.geometry)).find(is_fed).filter(|_| setup.is_closed_vessel())?;
    let ([low, high], fills) =
        (setup.domain.bounds()[axis], outlook.bodies.iter().any(|body| !body.is_round));
    let inlet = box_volume(setup) / (high - low);
    let faces = if setup.domain.geometry == Geometry::Planar { 4.0 } else { 6.0 };
    let round: f64 =
        outlook.bodies.iter().map(|body| faces * body.volume(setup) / body.length).sum();
    Some(outlook.given_speed * inlet / (round + if fills { inlet } else { 0.0 }))
}

pub fn softened_step(outlook: &Outlook) -> f64 {
    let mut soft = outlook.setup.clone();
    let recession = outlook.film.as_ref().map_or(0.0, |film| film.recession.abs());
    let by_transfer = soft.fluids.liquid.viscosity * recession / soft.surface_tension;
    let numbers = [outlook.capillary(), outlook.weber(), 0.25 * outlook.bond(), by_transfer];
    soft.surface_tension *= (numbers.into_iter().fold(0.0, f64::max) / SOFT_NUMBER).min(1.0);
    Plan::new(soft).step_limits().capillary
}

fn uniform_cells(setup: &Setup, level: u32) -> f64 {
    let roots: f64 = setup.domain.roots.iter().map(|&roots| f64::from(roots)).product();
    roots * f64::from(level * Grid::of(setup).dimension as u32).exp2()
}

/// From the areas of the interface alone. Fields that vary at the start may need more.
fn cells_by_area(outlook: &Outlook, setup: &Setup) -> f64 {
    let (cell, mesh) = (setup.finest_cell(), &setup.mesh);
    let power = Grid::of(setup).dimension as i32 - 1;
    let longest =
        f64::from(setup.domain.roots.into_iter().max().unwrap_or(1)) * setup.domain.root_size;
    let cut_cells = outlook.bodies.iter().map(|body| match body.is_round {
        true => PI * (body.length / cell).powi(power),
        false => (longest / cell).powi(power),
    });
    let far = setup.far_field.as_ref().map_or(0.0, |_| (outlook.length / cell).powi(power));
    let adapted = uniform_cells(setup, mesh.min_level) + BAND * (cut_cells.sum::<f64>() + far);
    let regions: f64 = mesh.regions.iter().map(|region| region.cells(setup)).sum();
    (adapted + regions).min(uniform_cells(setup, mesh.max_level))
}

/// Also finds the mistakes that only a mesh shows.
pub fn initial_cells(outlook: &Outlook) -> Result<f64, Error> {
    let mut trial = Case(outlook.case.clone());
    let guess = cells_by_area(outlook, outlook.setup);
    while cells_by_area(outlook, &trial.0.setup) > MOST_CELLS_TO_BUILD
        && trial.0.setup.mesh.max_level > 1
    {
        let mesh = &mut trial.0.setup.mesh;
        mesh.max_level -= 1;
        mesh.min_level = mesh.min_level.min(mesh.max_level);
    }
    let scale = guess / cells_by_area(outlook, &trial.0.setup);
    let is_coarsened = trial.0.setup.mesh.max_level < outlook.setup.mesh.max_level;
    if is_coarsened && outlook.length < FEWEST_CELLS_TO_BUILD * trial.0.setup.finest_cell() {
        return Ok(guess);
    }
    let room =
        memory::most_leaves(outlook.setup, machine::available_memory(1).unwrap_or(u64::MAX), 1);
    match Simulation::within(&trial, room, &Default::default()) {
        Ok(simulation) => {
            StopWatcher::of(&trial.0, &simulation)?;
            Ok(scale * simulation.solver.leaves() as f64)
        }
        // What fails on a coarser mesh may well work on the case's own.
        Err(_) if scale > 1.0 => Ok(guess),
        Err(error) => Err(error),
    }
}
