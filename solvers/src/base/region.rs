//! An initial shape given by a formula: where it lies, and its share of a cell.

use std::array::from_fn;

use smallvec::SmallVec;

use super::quadrature::{EIGHT_POINTS, FOUR_POINTS};
use crate::base::formula::{Formula, Range};

/// The least and the greatest coordinate along each axis.
pub type Bounds = [[f64; 2]; 3];

/// A survey ends at this many boxes on the surface; at the second number if it has found nothing.
const SURVEYED_BOXES: [usize; 2] = [1 << 11, 1 << 16];

/// Enough to halve three axes down to the finest cell of any mesh.
const SURVEY_ROUNDS: usize = 90;

/// A region that comes within this share of its width of a side is taken to be halved by that side.
/// It is a chosen margin for the survey's coarseness.
const NEAR_SIDE: f64 = 0.05;

/// A root is sought in cell units, to near round-off.
const ROOT_TOLERANCE: f64 = 1e-14;

/// Bisection alone reaches that tolerance in 47 steps.
const MOST_ROOT_STEPS: usize = 60;

/// All places where a formula is negative. Where it is undefined is outside.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    /// Takes `[x, y, z]`, measured from `origin`.
    level: Formula,
    origin: [f64; 3],
    pub bounds: Bounds,
    /// Whether it goes on across periodic sides. A formula holds within the box alone.
    pub wraps: bool,
    /// Half its least width, with its images in the sides that cut it.
    pub radius: f64,
}

/// Points found within a box.
#[derive(Default)]
pub struct Survey {
    pub inside: Vec<[f64; 3]>,
    pub has_outside: bool,
}

impl Region {
    /// In two dimensions the third radius is zero.
    pub fn ellipsoid(centre: [f64; 3], radii: [f64; 3]) -> Self {
        let (names, used) = (["x", "y", "z"], (0..3).filter(|&axis| radii[axis] > 0.0));
        let terms = used.clone().map(|axis| format!("({} / {:e})^2", names[axis], radii[axis]));
        let text = terms.collect::<Vec<_>>().join(" + ") + " - 1";
        Self {
            level: Formula::parse(&text, &names).expect("finite radii make a valid formula"),
            origin: centre,
            bounds: from_fn(|axis| [centre[axis] - radii[axis], centre[axis] + radii[axis]]),
            wraps: true,
            radius: used.map(|axis| radii[axis]).fold(f64::INFINITY, f64::min),
        }
    }

    /// The part of `domain` where `level` is negative, if there is one.
    pub fn within(level: Formula, domain: Bounds) -> Option<Self> {
        let mut region =
            Self { level, origin: [0.0; 3], bounds: domain, wraps: false, radius: f64::INFINITY };
        let points = region.survey(domain).inside;
        for (axis, [from, to]) in domain.into_iter().enumerate() {
            let along = points.iter().map(|point| point[axis]);
            let (low, high) = (along.clone().reduce(f64::min)?, along.reduce(f64::max)?);
            region.bounds[axis] = [low, high];
            let is_cut = (low - from).min(to - high) < NEAR_SIDE * (high - low);
            if high > low {
                region.radius = region.radius.min((high - low) * if is_cut { 1.0 } else { 0.5 });
            }
        }
        Some(region)
    }

    pub fn shift(&mut self, axis: usize, distance: f64) {
        self.origin[axis] += distance;
        self.bounds[axis] = self.bounds[axis].map(|end| end + distance);
    }

    fn level_at(&self, point: [f64; 3]) -> f64 {
        self.level.eval(&from_fn::<_, 3, _>(|axis| point[axis] - self.origin[axis]))
    }

    pub fn contains(&self, point: [f64; 3]) -> bool {
        self.level_at(point) < 0.0
    }

    /// Bounds on the formula over a box, with infinity for undefined.
    pub fn level_range(&self, bounds: Bounds) -> (f64, f64) {
        let range = self.level.range(&from_fn::<_, 3, _>(|axis| {
            Range::between(bounds[axis][0] - self.origin[axis], bounds[axis][1] - self.origin[axis])
        }));
        (range.low, if range.may_be_undefined { f64::INFINITY } else { range.high })
    }

    /// Halves the boxes that the surface may cut, so that even a tiny body is found.
    pub fn survey(&self, whole: Bounds) -> Survey {
        let (mut survey, mut boxes) = (Survey::default(), vec![whole]);
        for _ in 0..SURVEY_ROUNDS {
            let mut halves = Vec::new();
            for bounds in boxes {
                let (least, most) = self.level_range(bounds);
                let centre = bounds.map(|[low, high]| 0.5 * (low + high));
                if most < 0.0 {
                    let corner = |bits: usize| from_fn(|axis| bounds[axis][bits >> axis & 1]);
                    survey.inside.extend((0..8).map(corner));
                } else if self.contains(centre) {
                    survey.inside.push(centre);
                } else {
                    survey.has_outside = true;
                }
                if least < 0.0 && most >= 0.0 {
                    let width = |axis: usize| bounds[axis][1] - bounds[axis][0];
                    let axis = (1..3).fold(0, |a, b| if width(b) > width(a) { b } else { a });
                    halves.extend([0, 1].map(|end| {
                        let mut half = bounds;
                        half[axis][end] = centre[axis];
                        half
                    }));
                }
            }
            boxes = halves;
            if boxes.len() > SURVEYED_BOXES[usize::from(survey.inside.is_empty())] {
                break;
            }
        }
        survey
    }

    /// About how far from a point its part within `domain` reaches.
    pub fn reach(&self, from: [f64; 3], domain: Bounds) -> f64 {
        let square = |point: &[f64; 3]| (0..3).map(|axis| (point[axis] - from[axis]).powi(2)).sum();
        self.survey(domain).inside.iter().map(square).fold(0.0, f64::max).sqrt()
    }

    /// Chords along the steepest axis, integrated between the places where the surface leaves the
    /// cell, as those put kinks in the integrand.
    pub fn share_of<const D: usize>(&self, centre: [f64; D], size: f64) -> f64 {
        let level = |x: [f64; D]| {
            self.level_at(from_fn(|a| if a < D { centre[a] + size * x[a] } else { 0.0 }))
        };
        let steepness: [f64; D] = from_fn(|axis| {
            let at = |end: f64| level(from_fn(|a| if a == axis { end } else { 0.0 }));
            (at(0.5) - at(-0.5)).abs()
        });
        let mut axes: [usize; D] = from_fn(|axis| axis);
        axes.sort_by(|&a, &b| steepness[b].total_cmp(&steepness[a]));
        section(&level, &axes, [0.0; D])
    }
}

/// The share inside of the cell's section that passes through `point` and spans `axes`.
fn section<const D: usize>(
    level: &dyn Fn([f64; D]) -> f64,
    axes: &[usize],
    point: [f64; D],
) -> f64 {
    let (inner, axis) = (&axes[..axes.len() - 1], axes[axes.len() - 1]);
    let moved = |mut point: [f64; D], to: f64| {
        point[axis] = to;
        point
    };
    let mut breaks = SmallVec::<[f64; 8]>::from_slice(&[-0.5, 0.5]);
    for bits in 0..1 << inner.len() {
        let mut edge = point;
        (0..inner.len()).for_each(|i| edge[inner[i]] = f64::from(bits >> i & 1) - 0.5);
        breaks.extend(roots(|at| level(moved(edge, at))));
    }
    breaks.sort_unstable_by(f64::total_cmp);
    let slice = |at: f64| section(level, inner, moved(point, at));
    let between = |ends: &[f64]| match (ends[0], ends[1]) {
        (a, b) if inner.is_empty() => (b - a) * f64::from(level(moved(point, 0.5 * (a + b))) < 0.0),
        (a, b) if axes.len() == D => FOUR_POINTS.adaptively(&slice, [a, b]),
        (a, b) => EIGHT_POINTS.once(&slice, [a, b]),
    };
    breaks.windows(2).filter(|ends| ends[1] > ends[0]).map(between).sum()
}

/// Where a function starts or stops being negative in [-1/2, 1/2].
fn roots(function: impl Fn(f64) -> f64) -> SmallVec<[f64; 4]> {
    let sample = |at: f64| (at, function(at));
    let mut samples = SmallVec::<[_; 4]>::from_slice(&[-0.5, 0.0, 0.5].map(sample));
    // A surface that only grazes the line does so about the vertex of the parabola through these.
    let [low, middle, high] = [0, 1, 2].map(|index| samples[index].1);
    let vertex = 0.25 * (low - high) / (low - 2.0 * middle + high);
    if vertex.abs() < 0.5 {
        samples.insert(if vertex < 0.0 { 1 } else { 2 }, sample(vertex));
    }
    let brackets = samples.windows(2).filter(|pair| (pair[0].1 < 0.0) != (pair[1].1 < 0.0));
    brackets.map(|pair| root(&function, pair[0], pair[1])).collect()
}

/// The Illinois method, between two places and their values; bisection where one is not finite.
fn root(function: &impl Fn(f64) -> f64, mut kept: (f64, f64), mut last: (f64, f64)) -> f64 {
    for _ in 0..MOST_ROOT_STEPS {
        let share = last.1 / (last.1 - kept.1);
        let is_usable = share.is_finite() && kept.1.is_finite();
        let step = (kept.0 - last.0) * if is_usable { share } else { 0.5 };
        if step.abs() < ROOT_TOLERANCE {
            break;
        }
        let next = (last.0 + step, function(last.0 + step));
        kept = if (next.1 < 0.0) == (last.1 < 0.0) { (kept.0, 0.5 * kept.1) } else { last };
        last = next;
    }
    last.0
}
