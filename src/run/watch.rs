//! Watches a run for what `check` cannot foresee. Each doubt is raised once, with its time.

use stilla_solvers::phase::PerPhase;
use stilla_solvers::setup::{FlowModel, Setup, Shape, ShapeModel, Side};
use stilla_solvers::state::Keeper;
use stilla_solvers::tables::Vitals;

use crate::case::side_key;
use crate::check::{Forecast, rough};
use crate::grid::{dimensions, is_axis};
use crate::simulation::Simulation;

/// How many steps pass between two looks, and for how many a rough or restless surface must last.
struct Patience {
    between_looks: u64,
    lasting: u64,
}

/// A look costs about a fifth of a step of the flow. A pinch-off or a merger is as fast and as rough
/// as a fault, but is over within 48 steps. Rows get a look too.
const WITH_MOMENTUM: Patience = Patience { between_looks: 16, lasting: 48 };
/// Steps that follow the transfer alone are few, long and dear.
const WITHOUT_MOMENTUM: Patience = Patience { between_looks: 2, lasting: 8 };
/// At this many cells across, a sphere's curvature and fluxes err by several per cent, and that
/// error grows fourfold with each halving.
const FEWEST_CELLS: f64 = 8.0;
/// A body has shrunk once it is under this share of its first size. One that starts too small is
/// `check`'s matter.
const SHRUNK: f64 = 0.8;
/// Of [`Vitals::roughness`]: a ripple of a fortieth of a cell all over, or a tenth of the interface
/// with no shape at all. Drops and bubbles stay under a fifth of it, and the rim of a spherical cap just under it.
const WRINKLED: f64 = 0.1;
/// Of [`Vitals::thin_share`]. The sharp rim of a spherical cap has under half of it.
const SHEETS: f64 = 0.1;
/// The gas in a flattened bubble circulates at up to four times the bubble's speed. This is twice that.
const OVERSPEED: f64 = 8.0;
/// Currents do no harm under this share of the speed that tension or weight gives a single cell.
const HARMLESS: f64 = 0.02;
/// Sound runs keep every balance a thousand times closer than this.
const IMBALANCE: f64 = 1e-3;
/// A body nears a side once its gap is under its diameter, and under this share of its first gap.
const NEARER: f64 = 0.5;

pub struct Watch<'a> {
    setup: &'a Setup,
    forecast: &'a Forecast,
    /// Each after the key that tells it from the others, and a tab.
    found: Vec<String>,
    /// At the first look that found an interface; zero before.
    first_diameter: f64,
    first_gaps: [[f64; 2]; 3],
    /// At the last look.
    diameter: f64,
    /// The highest so far of the speeds that could explain a current.
    driving_speed: f64,
    /// The last step at which the interface was smooth, had no thin sheets, and was calm.
    smooth_until: u64,
    thick_until: u64,
    calm_until: u64,
}

impl<'a> Watch<'a> {
    pub fn new(setup: &'a Setup, forecast: &'a Forecast) -> Self {
        Self {
            setup,
            forecast,
            found: Vec::new(),
            first_diameter: 0.0,
            first_gaps: [[0.0; 2]; 3],
            diameter: 0.0,
            driving_speed: forecast.given_speed,
            smooth_until: 0,
            thick_until: 0,
            calm_until: 0,
        }
    }

    pub fn keep(&mut self, keeper: &mut Keeper) {
        let mut text = self.found.join("\0").into_bytes();
        keeper.list("watch/found", &mut text);
        let text = String::from_utf8_lossy(&text);
        self.found = text.split('\0').filter(|one| !one.is_empty()).map(String::from).collect();
        keeper.number("watch/first_diameter", &mut self.first_diameter);
        keeper.numbers("watch/first_gaps", self.first_gaps.as_flattened_mut());
        keeper.number("watch/driving_speed", &mut self.driving_speed);
        keeper.number("watch/smooth_until", &mut self.smooth_until);
        keeper.number("watch/thick_until", &mut self.thick_until);
        keeper.number("watch/calm_until", &mut self.calm_until);
    }

    /// Those of `check`, and then those of the run.
    pub fn warnings(&self) -> Vec<String> {
        let found = self.found.iter().filter_map(|one| Some(one.split_once('\t')?.1.to_owned()));
        self.forecast.warnings.iter().cloned().chain(found).collect()
    }

    /// A state keeps the doubts of the run that made it.
    pub fn inherit(&mut self, warning: &str) {
        if !self.forecast.warnings.iter().any(|own| own == warning) {
            self.found.push(format!("\tin the run that this one starts from, {warning}"));
        }
    }

    /// How much of its life a body that will vanish has behind it, by the d² law.
    pub fn share_of_life(&self) -> f64 {
        let share = 1.0 - (self.diameter / self.first_diameter).powi(2);
        if self.forecast.may_vanish && self.diameter > 0.0 { share } else { 0.0 }
    }

    fn patience(&self) -> Patience {
        if self.forecast.solves_momentum { WITH_MOMENTUM } else { WITHOUT_MOMENTUM }
    }

    pub fn is_due(&self, simulation: &Simulation) -> bool {
        simulation.solver.steps().is_multiple_of(self.patience().between_looks)
    }

    pub fn look(&mut self, simulation: &Simulation) {
        let (vitals, step) = (simulation.solver.vitals(), simulation.solver.steps());
        let when = match simulation.is_holding() {
            true => "during the hold".to_owned(),
            false => format!("by t = {}", rough(simulation.time())),
        };
        self.judge(vitals, step, &when);
    }

    fn judge(&mut self, vitals: Vitals, step: u64, when: &str) {
        let mut doubts = self.ranges(&vitals);
        if vitals.diameter.is_finite() && vitals.diameter > 0.0 {
            if self.first_diameter == 0.0 {
                (self.first_diameter, self.first_gaps) = (vitals.diameter, vitals.gaps);
                (self.smooth_until, self.thick_until, self.calm_until) = (step, step, step);
            }
            self.diameter = vitals.diameter;
            doubts.extend(self.size(&vitals).map(|text| ("size".into(), text)));
            doubts.extend(self.wrinkles(&vitals, step).map(|text| ("wrinkles".into(), text)));
            doubts.extend(self.sheets(&vitals, step).map(|text| ("sheets".into(), text)));
            doubts.extend(self.currents(&vitals, step).map(|text| ("currents".into(), text)));
            doubts.extend(self.sides(&vitals));
        }
        self.note(doubts, when);
    }

    /// Judges the balances in the series' last row.
    pub fn audit(&mut self, row: &[(String, f64)]) {
        let is_lost = |(name, error): &&(String, f64)| {
            name.starts_with("balance_") && error.abs() > IMBALANCE
        };
        let doubt = |(name, error): &(String, f64)| {
            let text = format!(
                "{name} is off by {}, so that field has lost its meaning; the series shows from when",
                rough(error.abs())
            );
            (name.clone(), text)
        };
        self.note(row.iter().filter(is_lost).map(doubt).collect(), "at the end");
    }

    /// Each doubt has a key, and is kept only the first time.
    fn note(&mut self, doubts: Vec<(String, String)>, when: &str) {
        for (key, text) in doubts {
            if !self.found.iter().any(|one| one.split('\t').next() == Some(&key)) {
                self.found.push(format!("{key}\t{when} {text}"));
            }
        }
    }

    /// The sides that are neither mirrors nor periodic.
    fn felt_sides(&self) -> impl Iterator<Item = (usize, usize)> {
        let geometry = self.setup.domain.geometry;
        let all = (0..dimensions(geometry)).flat_map(|axis| [(axis, 0), (axis, 1)]);
        all.filter(move |&(axis, end)| {
            !is_axis(geometry, axis, end)
                && !matches!(self.setup.sides[axis][end], Side::Symmetry | Side::Periodic)
        })
    }

    /// Whether a part of a body is out of the box.
    fn is_leaving(&self, vitals: &Vitals) -> bool {
        self.felt_sides().any(|(axis, end)| {
            let is_passable =
                matches!(self.setup.sides[axis][end], Side::Open | Side::Inflow { .. });
            is_passable && vitals.gaps[axis][end] == 0.0
        })
    }

    fn size(&self, vitals: &Vitals) -> Option<String> {
        let cells = vitals.diameter / vitals.cell;
        (self.is_remnant(vitals) && !self.is_leaving(vitals)).then(|| {
            format!(
                "the body has shrunk or thinned below its resolution, to {} cells across, so its \
                 shape and its fluxes are rough from then on; raise `mesh.max_level`",
                rough(cells)
            )
        })
    }

    /// The last few cells of a body are always rough and thin, and have a warning of their own.
    fn is_remnant(&self, vitals: &Vitals) -> bool {
        vitals.diameter < FEWEST_CELLS * vitals.cell
            && vitals.diameter < SHRUNK * self.first_diameter
    }

    fn wrinkles(&mut self, vitals: &Vitals, step: u64) -> Option<String> {
        if vitals.roughness <= WRINKLED || self.is_remnant(vitals) {
            self.smooth_until = step;
        }
        (step.saturating_sub(self.smooth_until) >= self.patience().lasting).then(|| {
            let model = self.setup.model;
            let is_round = self.setup.initial.shapes.iter().all(|one| matches!(one, Shape::Sphere { .. }));
            let advice = match (model.flow, model.shape) {
                (FlowModel::Stefan, ShapeModel::Free) if is_round => {
                    "`flow: Stefan` has no tension to smooth it, but `shape: Equilibrium` keeps it round"
                }
                (FlowModel::Stefan, _) => "`flow: Stefan` has no tension to smooth it",
                _ => "look at the interface, and compare a finer mesh",
            };
            format!("the surface has wrinkles or threads at the scale of a cell, so its area and its fluxes are in doubt; {advice}")
        })
    }

    fn sheets(&mut self, vitals: &Vitals, step: u64) -> Option<String> {
        if vitals.thin_share <= SHEETS || !self.forecast.solves_momentum || self.is_remnant(vitals)
        {
            self.thick_until = step;
        }
        (step.saturating_sub(self.thick_until) >= self.patience().lasting).then(|| {
            "a skirt, film or thread is under two cells thick; the mesh can neither drain it nor \
             pull in its rim as tension would, so it may be false, and the area and the pieces \
             that it sheds are in doubt"
                .to_owned()
        })
    }

    /// A sphere that nothing strains has no cause for a current but its own travel. Any other body may
    /// oscillate or circulate, so only a current far above its own mean speed is suspect.
    fn currents(&mut self, vitals: &Vitals, step: u64) -> Option<String> {
        let (setup, fluids) = (self.setup, &self.setup.fluids);
        let is_unstrained = matches!(setup.initial.shapes[..], [Shape::Sphere { .. }])
            && !self.forecast.has_varying_forces
            && self.felt_sides().all(|(axis, end)| self.first_gaps[axis][end] > 0.0);
        let own = if is_unstrained { vitals.body_speed } else { vitals.inner_speed };
        self.driving_speed = self.driving_speed.max(own).max(vitals.stefan_speed);
        let weight: f64 = setup.gravity.iter().map(|part| part.abs()).sum();
        let stress = setup.surface_tension / vitals.cell
            + (fluids.liquid.density - fluids.gas.density).abs() * weight * vitals.cell;
        let of_a_cell = (stress / (fluids.liquid.density + fluids.gas.density))
            .sqrt()
            .min(stress * vitals.cell / (fluids.liquid.viscosity + fluids.gas.viscosity));
        let allowed = (OVERSPEED * self.driving_speed).max(HARMLESS * of_a_cell);
        if !(self.forecast.solves_momentum && stress > 0.0 && vitals.surface_speed > allowed) {
            self.calm_until = step;
        }
        (step.saturating_sub(self.calm_until) >= self.patience().lasting).then(|| {
            let place = vitals.fastest_place[..dimensions(setup.domain.geometry)].iter();
            format!(
                "currents of {} last at the interface, at ({}), far above the body's speed of {}; they \
                 are likely spurious, so compare a finer mesh",
                rough(vitals.surface_speed),
                Vec::from_iter(place.map(|&at| rough(at))).join(", "),
                rough(self.driving_speed),
            )
        })
    }

    fn sides(&self, vitals: &Vitals) -> Vec<(String, String)> {
        let is_round =
            !self.setup.initial.shapes.iter().any(|one| matches!(one, Shape::Layer { .. }));
        let near = self.felt_sides().filter(|&(axis, end)| {
            // A body that starts on a side, as a pool or a sessile drop does, is no free one.
            let is_free = self.felt_sides().all(|(axis, end)| self.first_gaps[axis][end] > 0.0);
            let room = vitals.diameter.min(NEARER * self.first_gaps[axis][end]);
            is_round && is_free && vitals.gaps[axis][end] < room
        });
        let doubt = |(axis, end): (usize, usize)| {
            let key = side_key(axis, end);
            let text = format!(
                "a body has come within a diameter of {key}, and no longer behaves as a free one; \
                 if it should, enlarge the domain"
            );
            (key, text)
        };
        near.map(doubt).collect()
    }

    /// The data that are read outside their range, but for those that `check` has named.
    fn ranges(&self, vitals: &Vitals) -> Vec<(String, String)> {
        let spans = PerPhase::from_fn(|phase| vitals.temperatures[phase].into());
        self.forecast.data_out_of_range(spans)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check;
    use crate::simulation::Case;

    #[test]
    fn a_wisp_near_a_side_is_no_body_near_it() {
        let gaps = |radius: f64| {
            let other = format!("initial.bubbles.1=Sphere(centre: [1.9, 0.3], radius: {radius})");
            let case = Case::load("hysing-1", &["mesh.max_level=5", &other]).unwrap();
            Simulation::new(&case).unwrap().solver.vitals().gaps[0][1]
        };
        assert!(gaps(0.003) > 1.2 && gaps(0.05) < 0.1, "{}, {}", gaps(0.003), gaps(0.05));
    }

    #[test]
    fn a_balance_that_is_lost_is_named() {
        let case = Case::load("static-bubble", &[]).unwrap();
        let forecast = check::forecast(&case, 1000, None).unwrap();
        let mut watch = Watch::new(&case.0.setup, &forecast);
        let row = [("area", 5.0), ("balance_A", -0.5), ("balance_mass", 1e-7)];
        watch.audit(&row.map(|(name, value)| (name.to_owned(), value)));
        let found = &watch.warnings()[forecast.warnings.len()..];
        assert!(found.len() == 1 && found[0].starts_with("at the end balance_A is off by 0.5"));
    }

    /// The speeds are put in, since no case is known to have such currents.
    #[test]
    fn currents_are_named_if_they_last_and_nothing_explains_them() {
        let case = Case::load("oxygen-bubble", &[]).unwrap();
        let forecast = check::forecast(&case, 1000, None).unwrap();
        let calm = Simulation::new(&case).unwrap().solver.vitals();
        for (surface_speed, body_speed, steps, is_named) in [
            (0.24, 0.01, 64, true),
            (0.24, 0.01, 32, false),
            (0.24, 0.1, 64, false),
            (1e-3, 0.0, 64, false),
        ] {
            let mut watch = Watch::new(&case.0.setup, &forecast);
            for step in (0..200).step_by(16) {
                let restless = Vitals { surface_speed, body_speed, ..calm };
                watch.judge(if (1..=steps).contains(&step) { restless } else { calm }, step, "now");
            }
            let warnings = watch.warnings();
            assert_eq!(warnings.len(), usize::from(is_named), "{warnings:?}");
            assert!(warnings.iter().all(|warning| warning.starts_with("now currents of 0.24")));
        }
    }
}
