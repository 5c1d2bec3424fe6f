//! The resting shape of a body that gravity does not flatten: a sphere, or a cap of one on a wall.

use crate::base::phase::Phase;
use crate::base::setup::{Contact, Geometry, Point, Setup, Shape, Side};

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

#[derive(Clone, Copy, Debug)]
enum Footing {
    /// The radius of the wetted circle.
    Pinned(f64),
    /// The cosine of the angle through the body.
    Angle(f64),
}

#[derive(Clone, Debug)]
pub struct Cap {
    /// The centre, or the point of the wall beneath it.
    anchor: Point,
    /// With the wall's axis.
    footing: Option<(usize, Footing)>,
    pub sides: [Option<Cutting>; 3],
    /// From the anchor to the apex. It alone changes.
    pub height: f64,
}

/// The box's lower and upper side along an axis.
fn ends(setup: &Setup, axis: usize) -> [f64; 2] {
    let low = setup.domain.origin[axis];
    [low, low + setup.domain.root_size * f64::from(setup.domain.roots[axis])]
}

/// A cap's volume over the cube of its sphere's radius (planar: the square), up to a constant.
fn relative_volume(geometry: Geometry, cosine: f64) -> f64 {
    match geometry {
        Geometry::Planar => cosine.acos() - cosine * (1.0 - cosine * cosine).sqrt(),
        _ => (1.0 - cosine).powi(2) * (2.0 + cosine),
    }
}

impl Cap {
    /// The shape in which a body of this volume rests, if it is a sphere that meets at most one
    /// wall, and no other side but mirrors through its centre.
    pub fn of(setup: &Setup, shape: &Shape) -> Option<Self> {
        let Shape::Sphere { centre, radius } = *shape else { return None };
        let geometry = setup.domain.geometry;
        let mut cap = Self { anchor: centre, footing: None, sides: [None; 3], height: radius };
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
            match *side {
                Side::Wall { contact: Contact::Pinned, .. } => {
                    cap.footing =
                        Some((axis, Footing::Pinned(radius * (1.0 - cosine * cosine).sqrt())));
                    cap.height = radius * (1.0 - cosine);
                }
                Side::Wall { contact: Contact::Angle(degrees), .. } => {
                    let resting = setup.initial.body.outward() * degrees.to_radians().cos();
                    let ratio =
                        relative_volume(geometry, cosine) / relative_volume(geometry, resting);
                    let scale =
                        if geometry == Geometry::Planar { ratio.sqrt() } else { ratio.cbrt() };
                    cap.footing = Some((axis, Footing::Angle(resting)));
                    cap.height = radius * scale * (1.0 - resting);
                }
                _ => {}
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
        matches!(self.footing, Some((_, Footing::Pinned(_))))
    }

    /// The wall's axis, or else the first.
    pub fn upright(&self) -> usize {
        self.footing.map_or(0, |(axis, _)| axis)
    }

    /// The centre and radius at another height.
    pub fn sphere_at(&self, height: f64) -> (Point, f64) {
        let Some((axis, footing)) = self.footing else { return (self.anchor, height) };
        let radius = match footing {
            Footing::Pinned(base) => 0.5 * (base * base / height + height),
            Footing::Angle(cosine) => height / (1.0 - cosine),
        };
        let mut centre = self.anchor;
        centre[axis] += self.sides[axis].map_or(1.0, |side| side.inward) * (height - radius);
        (centre, radius)
    }

    pub fn sphere(&self) -> (Point, f64) {
        self.sphere_at(self.height)
    }

    /// Of the body's surface, as positive.
    pub fn curvature(&self, setup: &Setup) -> f64 {
        (if setup.domain.geometry == Geometry::Planar { 1.0 } else { 2.0 }) / self.sphere().1
    }

    pub fn shape_at(&self, height: f64) -> Shape {
        let (centre, radius) = self.sphere_at(height);
        Shape::Sphere { centre, radius }
    }

    /// The distance from the surface, negative inside, and the direction out of it.
    pub fn locate<const D: usize>(&self, point: [f64; D]) -> (f64, [f64; D]) {
        let (centre, radius) = self.sphere();
        let distance = (0..D).map(|axis| (point[axis] - centre[axis]).powi(2)).sum::<f64>().sqrt();
        let outward = |axis: usize| {
            if distance > 0.0 {
                (point[axis] - centre[axis]) / distance
            } else {
                f64::from(axis == 0)
            }
        };
        (distance - radius, std::array::from_fn(outward))
    }

    /// How fast the surface with this outward normal advances, per rise in height.
    pub fn advance<const D: usize>(&self, normal: [f64; D]) -> f64 {
        const STEP: f64 = 1e-4;
        let [before, after] =
            [1.0 - STEP, 1.0 + STEP].map(|factor| self.sphere_at(factor * self.height));
        let moved: f64 = (0..D).map(|axis| normal[axis] * (after.0[axis] - before.0[axis])).sum();
        (moved + after.1 - before.1) / (2.0 * STEP * self.height)
    }

    /// The radius of its widest section along the wall.
    pub fn width(&self) -> f64 {
        let radius = self.sphere().1;
        if self.height < radius {
            (self.height * (2.0 * radius - self.height)).sqrt()
        } else {
            radius
        }
    }

    /// The lowest and highest coordinate that the body reaches in the box.
    pub fn bounds(&self, axis: usize) -> [f64; 2] {
        let (centre, radius) = self.sphere();
        let reach = if axis == self.upright() { radius } else { self.width() };
        match self.sides[axis] {
            Some(side) if side.inward > 0.0 => [side.position, centre[axis] + reach],
            Some(side) => [centre[axis] - reach, side.position],
            None => [centre[axis] - reach, centre[axis] + reach],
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
            let (centre, radius) = other.sphere();
            let overlaps = |axis: usize| {
                let ([low, high], [first, last]) = (self.bounds(axis), other.bounds(axis));
                low < last + gap && first < high + gap
            };
            (0..D).all(overlaps)
                && self.locate::<D>(std::array::from_fn(|axis| centre[axis])).0 < radius + gap
        };
        let other_name =
            if setup.initial.body == Phase::Liquid { "another drop" } else { "another bubble" };
        leaves_box
            .then_some("a side of the box")
            .or(others.iter().any(touches).then_some(other_name))
    }
}
