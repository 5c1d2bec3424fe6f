//! The size and place of a bubble, drop or layer.

use std::f64::consts::PI;

use stilla_solvers::setup::{Geometry, Setup, Shape, Side};

use crate::grid::{dimensions, is_axis};

/// A formula's bounds stop at the box. They are widened by this share of the radius, just above
/// rounding, so that they cross a side that cuts the body.
const OVERLAP: f64 = 1e-9;

/// A formula's bounds come from a survey, which may fall short of a side by this share of the box.
const SURVEY_SLACK: f64 = 0.01;

#[derive(Clone, Debug)]
pub struct Body {
    pub is_round: bool,
    /// Its diameter, or a layer's depth or wavelength. Only its part in the box counts, with that
    /// part's mirror images.
    pub length: f64,
    /// Less than its length where a side cuts it.
    pub thickness: f64,
    /// To each side that is neither a mirror nor periodic.
    pub gaps: Vec<Gap>,
}

/// The distance from a body to a side of the box. It is zero where they touch.
#[derive(Clone, Copy, Debug)]
pub struct Gap {
    pub axis: usize,
    pub end: usize,
    pub width: f64,
}

fn is_mirror(setup: &Setup, axis: usize, end: usize) -> bool {
    is_axis(setup.domain.geometry, axis, end) || setup.sides[axis][end] == Side::Symmetry
}

/// With its mirror images.
pub fn box_volume(setup: &Setup) -> f64 {
    let geometry = setup.domain.geometry;
    let side = |(axis, [low, high]): (usize, [f64; 2])| match setup.sides[axis]
        .contains(&Side::Symmetry)
    {
        _ if geometry == Geometry::Axisymmetric && axis == 1 => PI * (high * high - low * low),
        true => 2.0 * (high - low),
        false => high - low,
    };
    setup.domain.bounds().into_iter().enumerate().take(dimensions(geometry)).map(side).product()
}

impl Body {
    pub fn new(shape: &Shape, setup: &Setup) -> Self {
        let axes = 0..dimensions(setup.domain.geometry);
        let mut body =
            Self { is_round: true, length: 0.0, thickness: f64::INFINITY, gaps: Vec::new() };
        match *shape {
            Shape::Sphere { centre, radius } => {
                let beyond = |axis: usize| {
                    let [low, high] = setup.domain.bounds()[axis];
                    (centre[axis] - centre[axis].clamp(low, high)).powi(2)
                };
                for axis in axes.clone() {
                    let aside: f64 = axes.clone().filter(|&other| other != axis).map(beyond).sum();
                    let half = (radius * radius - aside).sqrt();
                    body.span(setup, axis, [centre[axis] - half, centre[axis] + half]);
                }
            }
            Shape::Layer { axis, from, to, wave } => {
                body.is_round = false;
                body.span(setup, axis, [from, to]);
                body.length = wave.map_or(body.length, |wave| wave.wavelength);
            }
            Shape::Region(ref region) => {
                let margin = OVERLAP * region.radius;
                for axis in axes {
                    let ([from, to], [low, high]) =
                        (region.bounds[axis], setup.domain.bounds()[axis]);
                    body.span(setup, axis, [from - margin, to + margin]);
                    // One that runs right through the box is a pool, a film or a jet.
                    let slack = SURVEY_SLACK * (high - low);
                    body.is_round &= region.wraps || from > low + slack || to < high - slack;
                }
                if !body.is_round {
                    body.length = body.thickness;
                }
            }
        }
        body
    }

    fn span(&mut self, setup: &Setup, axis: usize, [from, to]: [f64; 2]) {
        let [low, high] = setup.domain.bounds()[axis];
        let mut extent = (to - from).min(high - low);
        if setup.sides[axis][0] != Side::Periodic {
            extent = to.min(high) - from.max(low);
            for (end, gap) in [from - low, high - to].into_iter().enumerate() {
                if !is_mirror(setup, axis, end) {
                    self.gaps.push(Gap { axis, end, width: gap.max(0.0) });
                } else if gap < 0.0 {
                    extent *= 2.0;
                }
            }
        }
        self.length = self.length.max(extent);
        self.thickness = self.thickness.min(extent);
    }

    pub fn touched_sides<'a>(&'a self, setup: &'a Setup) -> impl Iterator<Item = &'a Side> {
        self.gaps.iter().filter(|gap| gap.width == 0.0).map(|gap| &setup.sides[gap.axis][gap.end])
    }

    /// Of the ellipsoid with its length and thickness. Zero for a body that is not round.
    pub fn volume(&self, setup: &Setup) -> f64 {
        let depth = if setup.domain.geometry == Geometry::Planar { 1.0 } else { self.length / 1.5 };
        if self.is_round { 0.25 * PI * self.length * self.thickness * depth } else { 0.0 }
    }

    pub fn is_free(&self) -> bool {
        self.is_round && self.gaps.iter().all(|gap| gap.width > 0.0)
    }
}
