//! A resting body's place in the box, and its surface as the mesh sees it.

use std::array::from_fn;
use std::f64::consts::PI;

use super::meridian::Node;
use super::outline::{Footing, Outline, Unrest};
use crate::base::phase::Phase;
use crate::base::setup::{Geometry, Point, Setup, Shape, Side};
use crate::base::vector::dot;
use crate::geometry::quadric::Quadric;
use crate::geometry::shapes::{body_fraction, may_cut};

/// A centre this near to a side, in radii, lies on it.
const ON_SIDE: f64 = 1e-6;

/// A side of the box that a body is cut by.
#[derive(Clone, Copy, Debug)]
pub struct Cutting {
    pub position: f64,
    /// +1 if the box lies above it, else -1.
    pub inward: f64,
    /// If not, it is a mirror through the body's centre.
    pub is_wall: bool,
}

#[derive(Clone, Debug)]
pub struct Cap {
    /// The centre, or the point of the wall beneath it.
    pub anchor: Point,
    /// The wall's axis, or else the first.
    pub upright: usize,
    pub sides: [Option<Cutting>; 3],
    /// It alone changes.
    pub outline: Outline,
}

/// The surface where it is nearest to a point.
#[derive(Clone, Copy, Debug)]
pub struct Foot<const D: usize> {
    /// Negative if the point is inside.
    pub distance: f64,
    /// Out of the body.
    pub normal: [f64; D],
    /// The sum of the principal ones, positive where the body is convex.
    pub curvature: f64,
}

/// A point beside a sagging drop, in the plane through it and the drop's axis.
struct Section<const D: usize> {
    nearest: Node,
    /// From there to the point.
    way: [f64; 2],
    /// The directions of r and z.
    axes: [[f64; D]; 2],
}

impl<const D: usize> Section<D> {
    fn in_space(&self, [r, z]: [f64; 2]) -> [f64; D] {
        from_fn(|axis| r * self.axes[0][axis] + z * self.axes[1][axis])
    }

    /// Beyond the wall the surface goes on along its tangent.
    fn distance(&self) -> f64 {
        dot(self.way, self.nearest.normal())
    }

    /// Whether the surface may pass through a cube about the point.
    fn may_cut(&self, size: f64) -> bool {
        dot(self.way, self.way) <= 0.25 * D as f64 * size * size
    }
}

/// The box's lower and upper side along an axis.
fn ends(setup: &Setup, axis: usize) -> [f64; 2] {
    let low = setup.domain.origin[axis];
    [low, low + setup.domain.root_size * f64::from(setup.domain.roots[axis])]
}

impl Cap {
    /// The shape in which a body of this volume rests without gravity, if it is a sphere that meets
    /// at most one wall, and no other side but mirrors through its centre.
    pub fn of(setup: &Setup, shape: &Shape) -> Option<Self> {
        let Shape::Sphere { centre, radius } = *shape else { return None };
        let geometry = setup.domain.geometry;
        let round =
            |footing, angle| Outline::round(geometry == Geometry::Planar, footing, radius, angle);
        let outline = round(Footing::Afloat, PI);
        let mut cap = Self { anchor: centre, upright: 0, sides: [None; 3], outline };
        let dimensions = if geometry == Geometry::ThreeD { 3 } else { 2 };
        let sides = (0..dimensions).flat_map(|axis| [(axis, 0), (axis, 1)]).map(|(axis, end)| {
            let (position, inward) = (ends(setup, axis)[end], [1.0, -1.0][end]);
            let is_wall = matches!(setup.sides[axis][end], Side::Wall { .. });
            let cosine = (position - centre[axis]) * inward / radius;
            (axis, &setup.sides[axis][end], Cutting { position, inward, is_wall }, cosine)
        });
        // A shallow cap's sphere may pass through other sides behind its wall. If the cap itself
        // does, it has met an obstacle.
        let walls = sides.clone().filter(|side| side.2.is_wall && side.3 > -1.0);
        let wall = walls.max_by(|a, b| a.3.total_cmp(&b.3));
        let mirrors = sides
            .filter(|side| matches!(side.1, Side::Slip | Side::Symmetry) && side.3.abs() < ON_SIDE);
        for (axis, side, cutting, cosine) in mirrors.chain(wall) {
            if let Side::Wall { contact, .. } = *side {
                let through_body = |degrees: f64| match setup.initial.body {
                    Phase::Liquid => degrees.to_radians(),
                    Phase::Gas => PI - degrees.to_radians(),
                };
                let angles = contact.angles().map(|angles| angles.map(through_body));
                let footing =
                    angles.map_or(Footing::Pinned, |[a, b]| Footing::Between(a.min(b), a.max(b)));
                let given = round(footing, cosine.acos());
                (cap.upright, cap.outline) = (axis, given.holding(given.volume, 0.0).ok()?);
            }
            cap.anchor[axis] = cutting.position;
            if cap.sides[axis].replace(cutting).is_some() {
                return None;
            }
        }
        let is_about_axis = cap.sides[1].is_some_and(|side| side.inward > 0.0 && !side.is_wall);
        (geometry != Geometry::Axisymmetric || is_about_axis).then_some(cap)
    }

    pub fn is_pinned(&self) -> bool {
        matches!(self.outline.footing, Footing::Pinned)
    }

    pub fn wall(&self) -> Option<Cutting> {
        self.sides[self.upright].filter(|side| side.is_wall)
    }

    /// +1 if the apex lies above the anchor, else -1.
    fn rising(&self) -> f64 {
        self.wall().map_or(1.0, |wall| wall.inward)
    }

    /// The gravity that presses it onto its wall; negative if it hangs.
    pub fn pressing(&self, gravity: Point) -> f64 {
        self.wall().map_or(0.0, |wall| -wall.inward * gravity[self.upright])
    }

    /// See [`Outline::holding`].
    pub fn holding(&self, volume: f64, weight: f64) -> Result<Self, Unrest> {
        Ok(Self { outline: self.outline.holding(volume, weight)?, ..*self })
    }

    /// The centre and radius of the sphere that fits its apex.
    fn sphere(&self) -> (Point, f64) {
        let (mut centre, radius) = (self.anchor, self.outline.radius());
        centre[self.upright] += self.rising() * (self.outline.height() - radius);
        (centre, radius)
    }

    /// Exact if it is round.
    pub fn as_sphere(&self) -> Shape {
        let (centre, radius) = self.sphere();
        Shape::Sphere { centre, radius }
    }

    /// From the apex, towards the wall.
    fn depth<const D: usize>(&self, point: [f64; D]) -> f64 {
        self.outline.height() - self.rising() * (point[self.upright] - self.anchor[self.upright])
    }

    /// The curvature that the surface has at a point's depth. It is the pressure there over the tension.
    pub fn curvature_at<const D: usize>(&self, point: [f64; D]) -> f64 {
        self.outline.law.apex_curvature + self.outline.law.weight * self.depth(point)
    }

    /// None if it is round.
    fn section<const D: usize>(&self, point: [f64; D]) -> Option<Section<D>> {
        let (meridian, upright) = (self.outline.meridian.as_ref()?, self.upright);
        let aside: [f64; D] =
            from_fn(|a| if a == upright { 0.0 } else { point[a] - self.anchor[a] });
        let place = [dot(aside, aside).sqrt(), self.depth(point)];
        let outward = |axis: usize| {
            if place[0] > 0.0 {
                aside[axis] / place[0]
            } else {
                f64::from(axis == (upright + 1) % D)
            }
        };
        let axes = [from_fn(outward), from_fn(|a| -self.rising() * f64::from(a == upright))];
        let nearest = meridian.nearest(place);
        Some(Section { nearest, way: [0, 1].map(|a| place[a] - nearest.place[a]), axes })
    }

    pub fn locate<const D: usize>(&self, point: [f64; D]) -> Foot<D> {
        let law = self.outline.law;
        if let Some(section) = self.section(point) {
            return Foot {
                distance: section.distance(),
                normal: section.in_space(section.nearest.normal()),
                curvature: law.apex_curvature + law.weight * section.nearest.place[1],
            };
        }
        let (centre, radius) = self.sphere();
        let way: [f64; D] = from_fn(|axis| point[axis] - centre[axis]);
        let length = dot(way, way).sqrt();
        let normal = from_fn(|a| if length > 0.0 { way[a] / length } else { f64::from(a == 0) });
        Foot { distance: length - radius, normal, curvature: law.apex_curvature }
    }

    /// As [`Foot::distance`], but never to the surface's continuation behind the wall.
    pub fn distance<const D: usize>(&self, point: [f64; D]) -> f64 {
        let to_meridian = |own: Section<D>| dot(own.way, own.way).sqrt().copysign(own.distance());
        self.section(point).map_or_else(|| self.locate(point).distance, to_meridian)
    }

    /// Whether its surface may meet a cube.
    pub fn may_cut<const D: usize>(&self, centre: [f64; D], size: f64) -> bool {
        let round = || may_cut(&[self.as_sphere()], centre, size);
        self.section(centre).map_or_else(round, |section| section.may_cut(size))
    }

    /// Its share of a cube. Where it sags, that is the share of the quadric that fits it there.
    pub fn share_of<const D: usize>(&self, centre: [f64; D], size: f64) -> f64 {
        let Some(section) = self.section(centre) else {
            return body_fraction(&[self.as_sphere()], centre, size);
        };
        if !section.may_cut(size) {
            return f64::from(section.distance() < 0.0);
        }
        let (law, Node { place, tangent, bend }) = (self.outline.law, section.nearest);
        let hoop = law.apex_curvature + law.weight * place[1] - bend;
        let (normal, along) =
            (section.in_space(section.nearest.normal()), section.in_space(tangent));
        let second = |i: usize, j: usize| {
            let around = f64::from(i == j) - normal[i] * normal[j] - along[i] * along[j];
            size * (bend * along[i] * along[j] + hoop * around)
        };
        let hessian = from_fn(|i| from_fn(|j| second(i, j)));
        let at_foot = Quadric { value: 0.0, gradient: normal, hessian };
        at_foot.about(normal.map(|part| part * section.distance() / size)).fraction()
    }

    /// How far the surface advances at a point of it, per volume that the body gains. With
    /// hysteresis that depends on whether it grows.
    pub fn advance<const D: usize>(&self, grows: bool) -> impl Fn([f64; D]) -> f64 {
        const CHANGE: f64 = 1e-5;
        let (volume, weight) = (self.outline.volume, self.outline.law.weight);
        let changed = |by: f64| self.holding(volume * (1.0 + by), weight).ok();
        let other = grows.then(|| changed(CHANGE)).flatten().or_else(|| changed(-CHANGE));
        move |point| {
            other.as_ref().map_or(1.0, |other| {
                let moved = self.locate(point).distance - other.locate(point).distance;
                moved / (other.outline.volume - volume)
            })
        }
    }

    /// The lowest and highest coordinate that the body reaches in the box.
    pub fn bounds(&self, axis: usize) -> [f64; 2] {
        let outline = &self.outline;
        let reach = if axis == self.upright { outline.height() } else { outline.width() };
        let middle = self.anchor[axis];
        match self.sides[axis] {
            Some(side) if side.inward > 0.0 => [middle, middle + reach],
            Some(_) => [middle - reach, middle],
            None => [middle - reach, middle + reach],
        }
    }

    /// At most the distance between the two.
    fn clearance<const D: usize>(&self, other: &Self) -> f64 {
        let apart = |[one, other]: [Point; 2], skipped: Option<usize>| {
            let axes = (0..D).filter(|&axis| Some(axis) != skipped);
            axes.map(|axis| one[axis] - other[axis]).fold(0.0, f64::hypot)
        };
        if self.outline.meridian.is_none() && other.outline.meridian.is_none() {
            let (one, other) = (self.sphere(), other.sphere());
            apart([one.0, other.0], None) - one.1 - other.1
        } else if self.upright == other.upright {
            let widths = self.outline.width() + other.outline.width();
            apart([self.anchor, other.anchor], Some(self.upright)) - widths
        } else {
            0.0
        }
    }

    /// What it has run into, if anything: a side that did not cut it at first, or one of `others`.
    pub fn obstacle<const D: usize>(&self, setup: &Setup, others: &[&Cap]) -> Option<&'static str> {
        let leaves_box = (0..D).any(|axis| {
            let ([low, high], [first, last]) = (self.bounds(axis), ends(setup, axis));
            low < first || high > last
        });
        // Cut cells that are near each other must belong to one body.
        let gap = 3.0 * setup.finest_cell();
        let touches = |other: &&Cap| {
            let overlaps = |axis: usize| {
                let ([low, high], [first, last]) = (self.bounds(axis), other.bounds(axis));
                low < last + gap && first < high + gap
            };
            (0..D).all(overlaps) && self.clearance::<D>(other) < gap
        };
        let other_name =
            if setup.initial.body == Phase::Liquid { "another drop" } else { "another bubble" };
        leaves_box
            .then_some("a side of the box")
            .or(others.iter().any(touches).then_some(other_name))
    }
}
