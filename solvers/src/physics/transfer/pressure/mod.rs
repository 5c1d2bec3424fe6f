//! `gas_pressure: Local`: one thermodynamic pressure for each connected body of gas.
//!
//! ```text
//! ρ = ρ_law(T, Y) p / p_ref,        ρ Dh/Dt = ... + dp/dt
//! ```
//!
//! The pressure follows [its value at rest](levels). Sound and a bubble's own oscillations are left
//! out: after a jump, as when two bodies merge, it relaxes in the time that those would take. In a
//! closed vessel only the differences follow from rest, and the common part from the gas's equation
//! of state and the volume that the liquid leaves it.

mod levels;

pub use levels::{first_centre, head, jumps};

use self::levels::{Level, Network, radius};
use super::facets::Facets;
use crate::base::error::StepError;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::Setup;
use crate::base::snapshot::Keeper;
use crate::base::vector::padded;
use crate::geometry::bodies::{Descent, Lineage, totals_by};
use crate::geometry::fluids::{Fluids, share};
use crate::operators::diffusion::Vessel;
use crate::physics::fields::Fields;

/// A change of pressure counts as this many times a source's. That holds it to some 2% a step, in
/// which the work of compression and the laws of equilibrium are still good to 1e-4.
const STRICTNESS: f64 = 5.0;

/// The share of a missed rise that a closed vessel's next prediction takes up. The predicted work heats
/// the gas, and so comes back in the next miss. With all of it, that loop rings from step to step.
const RATE_GAIN: f64 = 0.5;

/// What a body keeps from step to step.
#[derive(Clone, Copy, Debug, Default)]
struct Record {
    /// At the end of the last step. The work of compression has been given up to it.
    pressure: f64,
    /// At the start of that step.
    at_rest: Level,
}

/// A body's pressure over one step, relative to the reference.
#[derive(Clone, Copy, Debug)]
pub struct Course {
    /// What the last step expected it to be now. It differs from `start` only in a closed vessel.
    pub expected: f64,
    pub start: f64,
    pub end: f64,
    /// The time in which it follows a jump.
    pub relaxation_time: f64,
}

impl Course {
    pub const STEADY: Self =
        Self { expected: 1.0, start: 1.0, end: 1.0, relaxation_time: f64::INFINITY };

    pub fn middle(&self) -> f64 {
        0.5 * (self.start + self.end)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Pressures {
    pub lineage: Lineage,
    records: Vec<Record>,
    /// The open liquid's level, and the open gas's pressure.
    datum: PerPhase<f64>,
    /// Of the common part, in a closed vessel.
    common_rate: f64,
    /// Zero before the first.
    last_step: f64,
    /// The head at the bodies' centroid when the case was set up. A hold may move them from there.
    first_head: Option<f64>,
}

/// The pressures of a step that is yet to be accepted.
#[derive(Clone, Debug)]
pub struct Forecast {
    pub after: Pressures,
    courses: Vec<Course>,
}

impl Forecast {
    /// Of the gas in a leaf.
    pub fn course(&self, cell: usize) -> Course {
        self.after.lineage.bodies.of(cell).map_or(Course::STEADY, |body| self.courses[body])
    }

    /// Tells a closed vessel the pressure that is predicted at this `share` of the step.
    pub fn lead(&self, vessel: Option<&mut Vessel>, share: f64) {
        let Some(vessel) = vessel else { return };
        vessel.lead = self.mean(|own| (own.start + share * (own.end - own.start)) / own.middle());
    }

    /// The rate of a source that would limit the step as the pressure does, in a solved step of `dt`.
    pub fn steepness(&self, vessel: Option<&Vessel>, dt: f64) -> f64 {
        let unforeseen = vessel.map_or(0.0, |vessel| vessel.compression);
        STRICTNESS * self.mean(|course| (course.end / course.start - 1.0 + unforeseen).abs()) / dt
    }

    /// Of some measure of the courses, by volume.
    fn mean(&self, measure: impl Fn(&Course) -> f64) -> f64 {
        let volumes = &self.after.lineage.bodies.volumes;
        let terms =
            self.courses.iter().zip(volumes).map(|(course, volume)| measure(course) * volume);
        terms.sum::<f64>() / volumes.iter().sum::<f64>()
    }
}

type State<'a, const D: usize> = (&'a Setup, Fluids<'a, D>, Facets<'a, D>);

/// One over the angular frequency of a sphere of this volume (Minnaert 1933), and the time in which
/// viscosity lets it creep.
fn relaxation_time(setup: &Setup, volume: f64, pressure: f64) -> f64 {
    let (liquid, radius) = (&setup.fluids.liquid, radius(setup, volume));
    let density = liquid.density.max(setup.fluids.gas.density);
    radius.max(setup.finest_cell()) * (density / (3.0 * pressure)).sqrt()
        + 4.0 * liquid.viscosity / (3.0 * pressure)
}

impl Pressures {
    /// With every body at rest, and `pressure` about the first one.
    pub fn at_rest<const D: usize>(&self, state: State<D>) -> Result<Self, StepError> {
        let (setup, fluids, _) = state;
        let (tree, body) = (fluids.tree, setup.initial.body);
        let lineage = self.lineage.next(fluids, Phase::Gas).0;
        let held = |group| share(body, fluids.fraction, group);
        let volume = tree.integral(held).max(f64::MIN_POSITIVE);
        let moment = |axis| tree.integral(|group| held(group) * tree.centres(group, axis)) / volume;
        let present = head(setup, padded(std::array::from_fn::<_, D, _>(moment)));
        let first_head = self.first_head.unwrap_or(present);
        let liquid = setup.pressure - head(setup, first_centre(setup)) - (present - first_head);
        let mut datum = PerPhase { liquid, gas: setup.pressure };
        let levels = Network::new(state, &lineage.bodies, 0.0)?.levels(body.other(), &mut datum);
        let records =
            levels.into_iter().map(|at_rest| Record { pressure: at_rest.pressure, at_rest });
        let (records, first_head) = (records.collect(), Some(first_head));
        let rest = Self { lineage, records, datum, common_rate: 0.0, last_step: 0.0, first_head };
        rest.check(fluids).map(|()| rest)
    }

    /// Gives the gas the density of its pressures.
    pub fn impose<const D: usize>(&self, setup: &Setup, fluids: Fluids<D>, fields: &mut Fields<D>) {
        let Some(density) = fields.roster.density else { return };
        for cell in fluids.tree.leaves().filter(|&cell| fluids.fraction[cell] < 1.0) {
            // A fault in the law is reported where the first step evaluates it.
            if let Some((body, lawful)) =
                self.lineage.bodies.of(cell).zip(lawful(setup, fields, cell))
            {
                fields.list[density].means.gas[cell] =
                    lawful * self.records[body].pressure / setup.pressure;
            }
        }
    }

    /// Over all the gas, now.
    pub fn mean<const D: usize>(&self, state: State<D>, time: f64) -> f64 {
        let now = self.forecast(state, time, 0.0);
        now.map_or(f64::NAN, |now| state.0.pressure * now.mean(|course| course.start))
    }

    /// The pressures over a step, which is of no length if only the present ones are wanted.
    pub fn forecast<const D: usize>(
        &self,
        state: State<D>,
        time: f64,
        dt: f64,
    ) -> Result<Forecast, StepError> {
        let (setup, fluids, facets) = state;
        let (lineage, descents) = self.lineage.next(fluids, Phase::Gas);
        let (network, ambient) =
            (Network::new(state, &lineage.bodies, time)?, setup.initial.body.other());
        let has_root = network.has_open(ambient) || setup.is_closed_vessel();
        let mut datum = self.datum;
        let levels = network.levels(if has_root { ambient } else { ambient.other() }, &mut datum);
        let (mut expected, volumes) = (self.inherited(&descents), &lineage.bodies.volumes);
        let known = || (0..levels.len()).filter(|&body| !descents[body].parents.is_empty());
        // In a closed vessel a common change of pressure is no change of these weights' mean.
        let weights = Vec::from_iter(known().map(|body| (body, volumes[body] / expected[body])));
        let common = |value: &dyn Fn(usize) -> f64| {
            let terms = weights.iter().map(|&(body, weight)| weight * value(body));
            let whole = weights.iter().map(|own| own.1).sum::<f64>().max(f64::MIN_POSITIVE);
            if setup.is_closed_vessel() { terms.sum::<f64>() / whole } else { 0.0 }
        };
        let offset = common(&|body| expected[body] - levels[body].pressure);
        for body in (0..levels.len()).filter(|&body| descents[body].parents.is_empty()) {
            expected[body] = levels[body].pressure + offset;
        }
        let (mut missed, mut common_rate) = (0.0, self.common_rate);
        if setup.is_closed_vessel() {
            missed = missed_pressure(setup, fluids, facets.fields, &lineage, &expected);
            common_rate +=
                if self.last_step > 0.0 { RATE_GAIN * missed / self.last_step } else { 0.0 };
        }
        let times = |body: usize| relaxation_time(setup, volumes[body], expected[body]);
        let change = |body: usize| {
            let trend = descents[body].same.map(|old| self.records[old].at_rest);
            let (sunk, rate) = trend.map_or((0.0, 0.0), |old| self.trend(old, levels[body]));
            let lack = levels[body].pressure + offset - sunk - expected[body];
            if dt > 0.0 { sunk + dt * rate + dt / (dt + times(body)) * lack } else { 0.0 }
        };
        let shift = dt * common_rate - common(&change);
        let course = |body: usize| {
            let start = expected[body] + missed;
            let [expected, start, end] = [expected[body], start, start + change(body) + shift]
                .map(|own| own / setup.pressure);
            Course { expected, start, end, relaxation_time: times(body) }
        };
        let courses = Vec::from_iter((0..levels.len()).map(course));
        let record = |(course, &at_rest): (&Course, _)| Record {
            pressure: course.end * setup.pressure,
            at_rest,
        };
        let records = courses.iter().zip(&levels).map(record).collect();
        let after = Self { lineage, records, datum, common_rate, last_step: dt, ..*self };
        match after.check(fluids) {
            Err(_)
                if courses
                    .iter()
                    .zip(&levels)
                    .all(|(own, rest)| own.start > 0.0 && rest.pressure + offset > 0.0) =>
            {
                Err(StepError::TooLong("the gas's pressure"))
            }
            checked => checked.map(|()| Forecast { after, courses }),
        }
    }

    /// Bodies that merge keep the sum of p V, which is their internal energy.
    fn inherited(&self, descents: &[Descent]) -> Vec<f64> {
        let part = |&(old, share): &(usize, f64)| share * self.records[old].pressure;
        descents.iter().map(|descent| descent.parents.iter().map(part).sum()).collect()
    }

    /// What a body's head has gained, and how fast the rest of its pressure at rest changes. The flow
    /// has carried it to its depth at the step's end already, but its size is that of the start.
    fn trend(&self, old: Level, new: Level) -> (f64, f64) {
        let sunk = new.head - old.head;
        let rest = new.pressure - old.pressure - sunk;
        (sunk, if self.last_step > 0.0 { rest / self.last_step } else { 0.0 })
    }

    fn check<const D: usize>(&self, Fluids { tree, .. }: Fluids<D>) -> Result<(), StepError> {
        let is_void = |record: &Record| record.pressure.is_nan() || record.pressure <= 0.0;
        let Some(body) = self.records.iter().position(is_void) else { return Ok(()) };
        let cell = tree.own_leaves().find(|&cell| self.lineage.bodies.of(cell) == Some(body));
        let place = tree.ranks().first(cell.map(|cell| padded(tree.centre(cell))));
        let cause = "the liquid's pressure has fallen so far below `pressure` that none is left for the gas";
        Err(StepError::Source { cause: cause.into(), place: place.unwrap_or_default() })
    }

    pub fn keep(&mut self, keeper: &mut Keeper) {
        keeper.require("gas_bodies/pressure");
        self.lineage.keep(keeper, "gas_bodies");
        self.records.resize(self.lineage.numbers.len(), Record::default());
        let records = &mut self.records[..];
        keeper.each("gas_bodies/pressure", records, |own| &mut own.pressure);
        keeper.each("gas_bodies/pressure_at_rest", records, |own| &mut own.at_rest.pressure);
        keeper.each("gas_bodies/head", records, |own| &mut own.at_rest.head);
        keeper.number("gas_bodies/open_liquid_level", &mut self.datum.liquid);
        keeper.number("gas_bodies/open_gas_pressure", &mut self.datum.gas);
        keeper.number("gas_bodies/common_rate", &mut self.common_rate);
        keeper.number("gas_bodies/last_step", &mut self.last_step);
    }
}

/// The gas's relative density in a leaf, at the reference pressure.
fn lawful<const D: usize>(setup: &Setup, fields: &Fields<D>, cell: usize) -> Option<f64> {
    let Some(law) = &setup.varying.fluids.gas.density else { return Some(1.0) };
    let state = fields.state(Phase::Gas, [0.0; 4], |index| fields.list[index].means.gas[cell]);
    Some(law.at(&state).ok()? / fields.densities.gas)
}

/// What all the `expected` pressures must rise by for the gas, in its present state, to fill the
/// volume that it has. Each body's p V is fixed, so Newton's method soon finds it.
fn missed_pressure<const D: usize>(
    setup: &Setup,
    Fluids { tree, fraction, .. }: Fluids<D>,
    fields: &Fields<D>,
    lineage: &Lineage,
    expected: &[f64],
) -> f64 {
    const NEWTON_STEPS: usize = 4;
    let terms = tree.own_leaves().filter(|&cell| fraction[cell] < 1.0).filter_map(|cell| {
        let volume = (1.0 - fraction[cell]) * tree.volume(cell);
        let relative = fields.relative_density(Phase::Gas, cell) / lawful(setup, fields, cell)?;
        Some((lineage.bodies.of(cell)?, [volume, volume * relative * setup.pressure]))
    });
    let bodies = totals_by(tree, terms);
    (0..NEWTON_STEPS).filter(|_| !bodies.is_empty()).fold(0.0, |rise, _| {
        let (mut excess, mut slope) = (0.0, 0.0);
        for (&body, &[volume, product]) in &bodies {
            let pressure = expected[body] + rise;
            excess += product / pressure - volume;
            slope += product / (pressure * pressure);
        }
        rise + excess / slope
    })
}
