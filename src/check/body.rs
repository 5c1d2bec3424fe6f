//! The size and place of a bubble, drop or layer.

use stilla_solvers::setup::{Geometry, Setup, Shape, Side};

use crate::grid::Grid;

#[derive(Clone, Debug)]
pub struct Body {
    pub is_round: bool,
    /// Of its part in the box, with its mirror images: its diameter, or a layer's depth or wavelength.
    pub length: f64,
    /// Less than its length where a side cuts it.
    pub thickness: f64,
    /// From each side that is no mirror and not periodic, by axis and end: zero where they touch.
    pub gaps: Vec<(usize, usize, f64)>,
}

/// The box's lower and upper bound along an axis.
pub fn bounds(setup: &Setup, axis: usize) -> [f64; 2] {
    let domain = &setup.domain;
    [0, domain.roots[axis]].map(|roots| domain.origin[axis] + f64::from(roots) * domain.root_size)
}

fn is_mirror(setup: &Setup, axis: usize, end: usize) -> bool {
    let is_axis = setup.domain.geometry == Geometry::Axisymmetric && (axis, end) == (1, 0);
    is_axis || setup.sides[axis][end] == Side::Symmetry
}

impl Body {
    pub fn new(shape: &Shape, setup: &Setup) -> Self {
        let axes = 0..Grid::of(setup).dimension;
        let mut body =
            Self { is_round: true, length: 0.0, thickness: f64::INFINITY, gaps: Vec::new() };
        match *shape {
            Shape::Sphere { centre, radius } => {
                let beyond = |axis: usize| {
                    let [low, high] = bounds(setup, axis);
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
            // A formula's bounds stop at the box, and are widened to cross a side that cuts it.
            Shape::Region(ref region) => axes.for_each(|axis| {
                let ([from, to], margin) = (region.bounds[axis], 1e-9 * region.radius);
                body.span(setup, axis, [from - margin, to + margin]);
            }),
        }
        body
    }

    fn span(&mut self, setup: &Setup, axis: usize, [from, to]: [f64; 2]) {
        let [low, high] = bounds(setup, axis);
        let mut extent = (to - from).min(high - low);
        if setup.sides[axis][0] != Side::Periodic {
            extent = to.min(high) - from.max(low);
            for (end, gap) in [from - low, high - to].into_iter().enumerate() {
                if !is_mirror(setup, axis, end) {
                    self.gaps.push((axis, end, gap.max(0.0)));
                } else if gap < 0.0 {
                    extent *= 2.0;
                }
            }
        }
        self.length = self.length.max(extent);
        self.thickness = self.thickness.min(extent);
    }

    pub fn touched_sides<'a>(&'a self, setup: &'a Setup) -> impl Iterator<Item = &'a Side> {
        self.gaps.iter().filter(|gap| gap.2 == 0.0).map(|&(axis, end, _)| &setup.sides[axis][end])
    }

    pub fn is_free(&self) -> bool {
        self.is_round && self.gaps.iter().all(|gap| gap.2 > 0.0)
    }
}
