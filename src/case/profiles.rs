//! What the velocities of the sides do over a run, as far as samples of their formulas tell.

use stilla_solvers::setup::{Domain, Geometry, Point, Setup, Side, SideVelocity};

use crate::grid;

/// Samples on a side and in time. They are chosen to take a few milliseconds.
const PLACES: u32 = 4096;
const TIMES: u32 = 32;
/// Uniform inflows balance if their net flux is within this share of the gross, which allows for
/// rounding. Profiles are allowed the error of their samples: 64 each way leave 4e-4 of a duct's flow.
const ROUNDING: f64 = 1e-12;
const SAMPLING: f64 = 1e-3;
/// A side's velocity changes in a step by at most this share of its peak. The viscous step is of
/// first order, and then errs by about half as much.
const MOST_CHANGE: f64 = 0.02;
/// The step of a difference in time, as a share of the run.
const MOMENT: f64 = 1e-8;

/// A side that gives a velocity.
struct Given<'a> {
    axis: usize,
    end: usize,
    velocity: &'a SideVelocity,
}

fn given(sides: &[[Side; 2]; 3]) -> impl Iterator<Item = Given<'_>> {
    sides.as_flattened().iter().enumerate().filter_map(|(index, side)| {
        Some(Given { axis: index / 2, end: index % 2, velocity: side.velocity()? })
    })
}

/// The start, and times that the golden ratio spreads over the run, so that they miss no period.
fn times(end: f64) -> impl Iterator<Item = f64> {
    let golden = 0.5 * (5f64.sqrt() - 1.0);
    (0..TIMES).map(move |index| end * (f64::from(index) * golden).fract())
}

impl Given<'_> {
    /// The midpoints of equal parts of the side, and their areas.
    fn samples(&self, domain: &Domain) -> Vec<(Point, f64)> {
        let (bounds, dimensions) = (domain.bounds(), grid::dimensions(domain.geometry));
        let count = match (self.velocity.as_constant(), dimensions) {
            (Some(_), _) => 1,
            (None, 2) => PLACES,
            (None, _) => PLACES.isqrt(),
        };
        let sample = |mut index: u32| {
            let (mut place, mut area) = ([0.0; 3], 1.0);
            place[self.axis] = bounds[self.axis][self.end];
            for along in (0..dimensions).filter(|&along| along != self.axis) {
                let width = (bounds[along][1] - bounds[along][0]) / f64::from(count);
                place[along] = bounds[along][0] + (f64::from(index % count) + 0.5) * width;
                (index, area) = (index / count, area * width);
            }
            (place, if domain.geometry == Geometry::Axisymmetric { area * place[1] } else { area })
        };
        (0..count.pow(dimensions as u32 - 1)).map(sample).collect()
    }

    /// The largest magnitude of a vector that depends on place and time.
    fn peak(&self, domain: &Domain, end: f64, vector: impl Fn(Point, f64) -> Point) -> f64 {
        let (samples, mut peak) = (self.samples(domain), 0.0f64);
        for time in times(end) {
            for &(place, _) in &samples {
                peak = peak.max(vector(place, time).iter().map(|part| part * part).sum());
            }
        }
        peak.sqrt()
    }

    fn speed(&self, domain: &Domain, end: f64) -> f64 {
        self.peak(domain, end, |place, time| self.velocity.at(place, time))
    }
}

/// The axis and the end of a side whose velocity is not finite, and where and when that is.
pub(super) fn undefined(
    sides: &[[Side; 2]; 3],
    domain: &Domain,
    end: f64,
) -> Option<(usize, usize, Point, f64)> {
    given(sides).find_map(|side| {
        let samples = side.samples(domain);
        times(end).find_map(|time| {
            let is_finite =
                |place| side.velocity.at(place, time).iter().all(|part| part.is_finite());
            let &(place, _) = samples.iter().find(|&&(place, _)| !is_finite(place))?;
            Some((side.axis, side.end, place, time))
        })
    })
}

/// Whether as much leaves through the inflows as enters, at all times.
pub(super) fn inflows_balance(sides: &[[Side; 2]; 3], domain: &Domain, end: f64) -> bool {
    let is_uniform = given(sides).all(|side| side.velocity.0[side.axis].as_constant().is_some());
    times(end).all(|time| {
        let (mut net, mut gross) = (0.0, 0.0);
        for side in given(sides) {
            for (place, area) in side.samples(domain) {
                let flux = area * side.velocity.component(side.axis, place, time);
                net += flux * [1.0, -1.0][side.end];
                gross += flux.abs();
            }
        }
        f64::abs(net) <= gross * if is_uniform { ROUNDING } else { SAMPLING }
    })
}

/// The highest speed of any side until the time `end`.
pub(crate) fn fastest_side(setup: &Setup, end: f64) -> f64 {
    given(&setup.sides).map(|side| side.speed(&setup.domain, end)).fold(0.0, f64::max)
}

/// The longest step that follows the sides' changes until the time `end`.
pub(super) fn longest_step(setup: &Setup, end: f64) -> f64 {
    let step = |side: Given| {
        let change = side.peak(&setup.domain, end, |place, time| {
            // Not at the very start, where a root of the time is infinitely steep.
            let time = time.max(end / f64::from(TIMES * TIMES));
            let [before, after] = [time, time + MOMENT * end].map(|at| side.velocity.at(place, at));
            [0, 1, 2].map(|axis| after[axis] - before[axis])
        });
        (change > 0.0).then(|| MOST_CHANGE * side.speed(&setup.domain, end) * MOMENT * end / change)
    };
    given(&setup.sides).filter_map(step).fold(f64::INFINITY, f64::min)
}
