//! The bubbles or drops at the start, and points at which to try each phase's formulas.

use std::f64::consts::TAU;

use stilla_solvers::base::region::Region;
use stilla_solvers::phase::{PerPhase, Phase};
use stilla_solvers::setup::{Point, Shape, Wave};

use super::domain::{Space, distance};
use super::error::{Checked, Mistake, ensure};
use super::quantity::Quantity;
use super::schema::{self, Axis, CaseFile};
use super::swarm::Swarm;
use super::values::Real;
use super::variables::Variables;

/// Formulas are tried at a lattice of points in the box and in each shape. The counts are a choice
/// between the time to load a case and the size of a fault that can slip through.
const SAMPLES_ACROSS_BOX: usize = 12;
const SAMPLES_ACROSS_SHAPE: usize = 4;
/// Shapes beyond this many are met only by the samples of the whole box.
const MAX_SAMPLED_SHAPES: usize = 16;
/// Where a shape is sampled, in radii from its middle.
const DEPTHS: [f64; 6] = [0.01, 0.5, 0.99, 1.01, 1.2, 2.0];
/// A chosen limit, beyond what any mesh in memory resolves.
const MAX_SWARM: u32 = 100_000;

const OUTSIDE: &str = "lies wholly outside the domain";
const TOO_FAR: &str = "reaches outside the far_field, where no scalar is solved";

pub(super) struct Bodies {
    pub phase: Phase,
    pub shapes: Vec<Shape>,
}

impl Bodies {
    pub fn read(file: &CaseFile, space: &Space) -> Checked<Self> {
        let initial = &file.initial;
        let (phase, name, written) = match (&initial.bubbles, &initial.drops) {
            (Some(_), Some(_)) => {
                return Err(Mistake::new("initial.drops", "give bubbles or drops, not both"));
            }
            (None, Some(drops)) => (Phase::Liquid, "drops", &drops[..]),
            (bubbles, None) => (Phase::Gas, "bubbles", bubbles.as_deref().unwrap_or_default()),
        };
        let key = |index| format!("initial.{name}.{index}");
        let mut shapes = Vec::new();
        for (index, written) in written.iter().enumerate() {
            shapes.extend(shape(written, &key(index), space)?);
        }
        // Swarms come last, so that they keep clear of all other shapes.
        for (index, written) in written.iter().enumerate() {
            if let Some(swarm) = swarm(written, &key(index), file, space)? {
                let spheres = swarm.place(space, &shapes);
                shapes.extend(spheres.map_err(|cause| Mistake::new(key(index), cause))?);
            }
        }
        Ok(Self { phase, shapes })
    }

    pub fn has_interface(&self) -> bool {
        !self.shapes.is_empty()
    }

    pub fn has_phase(&self, phase: Phase) -> bool {
        phase != self.phase || self.has_interface()
    }

    /// Sample points within each phase. A phase's formulas need not be valid outside it.
    pub fn samples(&self, space: &Space) -> PerPhase<Vec<Point>> {
        let in_box = |unit: Point| -> Point {
            std::array::from_fn(|axis| space.domain.origin[axis] + unit[axis] * space.length(axis))
        };
        let mut points: Vec<_> = lattice(SAMPLES_ACROSS_BOX, space).map(in_box).collect();
        for shape in self.shapes.iter().take(MAX_SAMPLED_SHAPES) {
            for unit in lattice(SAMPLES_ACROSS_SHAPE, space) {
                points.extend(DEPTHS.map(|depth| match *shape {
                    Shape::Sphere { centre, radius } => {
                        let scale = depth * radius / distance(unit, [0.5; 3]);
                        std::array::from_fn(|axis| centre[axis] + scale * (unit[axis] - 0.5))
                    }
                    Shape::Layer { axis, from, to, wave } => {
                        let (low, high) =
                            (from.max(space.domain.origin[axis]), to.min(space.max[axis]));
                        let offset = (depth * (high - low)).copysign(unit[axis] - 0.5);
                        let mut point = in_box(unit);
                        point[axis] = 0.5 * (low + high + offset) + displacement(wave, point);
                        point
                    }
                    Shape::Region(ref region) => std::array::from_fn(|axis| {
                        let [low, high] = region.bounds[axis];
                        0.5 * (low + high) + depth * (high - low) * (unit[axis] - 0.5)
                    }),
                }));
            }
        }
        let mut samples = PerPhase::<Vec<Point>>::default();
        for point in points {
            if space.is_in_box(point) && space.is_in_far_field(point) {
                let is_inside = self.shapes.iter().any(|shape| contains(shape, point));
                samples[if is_inside { self.phase } else { self.phase.other() }].push(point);
            }
        }
        // The samples can all miss a thin cap or film.
        if let (Some(shape), []) = (self.shapes.first(), &samples[self.phase][..]) {
            samples[self.phase].push(deepest_point(shape, space));
        }
        if samples[self.phase.other()].is_empty() {
            samples[self.phase.other()].push(space.max);
        }
        samples
    }
}

fn deepest_point(shape: &Shape, space: &Space) -> Point {
    let mut point = space.domain.origin;
    match *shape {
        Shape::Sphere { centre, .. } => point = centre,
        Shape::Layer { axis, from, to, .. } => point[axis] = 0.5 * (from + to),
        Shape::Region(ref region) => {
            point = region.survey(space.domain.bounds()).inside.first().copied().unwrap_or(point);
        }
    }
    space.nearest_in_box(point)
}

/// Whether the shape's surface meets a side of the box.
pub(super) fn touches(shape: &Shape, wall_axis: usize, end: usize, space: &Space) -> bool {
    let wall = space.side(wall_axis, end);
    match *shape {
        Shape::Sphere { centre, radius } => {
            let mut nearest = space.nearest_in_box(centre);
            let mut farthest: Point = std::array::from_fn(|axis| {
                let is_low = centre[axis] < space.domain.origin[axis] + 0.5 * space.length(axis);
                space.side(axis, usize::from(is_low))
            });
            (nearest[wall_axis], farthest[wall_axis]) = (wall, wall);
            distance(centre, nearest) < radius && radius < distance(centre, farthest)
        }
        Shape::Layer { axis, from, to, wave } => {
            let reach = wave.map_or(0.0, |wave| wave.amplitude.abs());
            let ends = if axis == wall_axis { [end, end] } else { [0, 1] };
            let [low, high] = ends.map(|end| space.side(axis, end));
            [from, to].iter().any(|height| low - reach < *height && *height < high + reach)
        }
        Shape::Region(ref region) => {
            let mut side = space.domain.bounds();
            side[wall_axis] = [wall; 2];
            let survey = region.survey(side);
            survey.has_outside && !survey.inside.is_empty()
        }
    }
}

/// How far from `origin` a ball's part within the box reaches. The farthest point lies on the
/// sphere, on its cut with a side or an edge, or in a corner, so each of those is tried.
fn reach_within_box(centre: Point, radius: f64, origin: Point, space: &Space) -> f64 {
    let (dimensions, mut reach) = (space.dimensions(), 0.0_f64);
    for choice in 0..3_usize.pow(dimensions as u32) {
        let (mut middle, mut away, mut free_axis) = (centre, [0.0; 3], None);
        for axis in 0..dimensions {
            match choice / 3_usize.pow(axis as u32) % 3 {
                2 => (away[axis], free_axis) = (centre[axis] - origin[axis], Some(axis)),
                end => middle[axis] = space.side(axis, end),
            }
        }
        if let Some(axis) = free_axis.filter(|_| away == [0.0; 3]) {
            away[axis] = 1.0;
        }
        let offset = distance(middle, centre);
        let cut_radius = (radius * radius - offset * offset).sqrt();
        let length = distance(away, [0.0; 3]).max(f64::MIN_POSITIVE);
        for step in [cut_radius, -cut_radius] {
            let point = std::array::from_fn(|axis| middle[axis] + step * (away[axis] / length));
            if offset <= radius && space.is_in_box(point) {
                reach = reach.max(distance(point, origin));
            }
        }
    }
    reach
}

/// The centres of `count` cells along each axis of a unit box.
fn lattice(count: usize, space: &Space) -> impl Iterator<Item = Point> {
    let counts = [count, count, if space.dimensions() == 3 { count } else { 1 }];
    (0..counts.iter().product()).map(move |index: usize| {
        let cell = [index % count, index / count % count, index / count / count];
        std::array::from_fn(|axis| (cell[axis] as f64 + 0.5) / counts[axis] as f64)
    })
}

fn contains(shape: &Shape, point: Point) -> bool {
    match *shape {
        // The first test is far cheaper, and settles most of a swarm.
        Shape::Sphere { centre, radius } => {
            (point[0] - centre[0]).abs() < radius && distance(point, centre) < radius
        }
        Shape::Layer { axis, from, to, wave } => {
            (from..to).contains(&(point[axis] - displacement(wave, point)))
        }
        Shape::Region(ref region) => region.contains(point),
    }
}

fn displacement(wave: Option<Wave>, point: Point) -> f64 {
    wave.map_or(0.0, |wave| {
        wave.amplitude * (TAU * (point[wave.along] - wave.crest) / wave.wavelength).cos()
    })
}

fn swarm(
    written: &schema::Shape,
    key: &str,
    file: &CaseFile,
    space: &Space,
) -> Checked<Option<Swarm>> {
    let schema::Shape::Random { count, radius, gap, seed } = *written else { return Ok(None) };
    let cause = "needs Planar or ThreeD: in axisymmetry, a sphere off the axis is a ring";
    ensure(!space.is_axisymmetric(), key, cause)?;
    ensure(gap.0 >= 0.0, format!("{key}.gap"), format!("must be zero or more, not {:?}", gap.0))?;
    let sides = &file.boundaries;
    Ok(Some(Swarm {
        count: count.whole(1..=MAX_SWARM, format!("{key}.count"))? as usize,
        radius: radius.0,
        gap: gap.0,
        seed: seed.unwrap_or_default().whole(0..=u32::MAX, format!("{key}.seed"))?.into(),
        is_periodic: [&sides.x_min, &sides.y_min, &sides.z_min]
            .map(|side| matches!(side, Some(schema::Side::Periodic))),
    }))
}

/// `None` for a swarm.
fn shape(written: &schema::Shape, key: &str, space: &Space) -> Checked<Option<Shape>> {
    let shape = match written {
        schema::Shape::Random { .. } => return Ok(None),
        schema::Shape::Sphere { centre, radius } => {
            let (centre, radius) = (read_centre(centre, key, space)?, radius.0);
            ensure(space.distance_to_box(centre) < radius, key, OUTSIDE)?;
            if let Some(far) = &space.far_field {
                ensure(
                    reach_within_box(centre, radius, far.centre, space) < far.radius,
                    key,
                    TOO_FAR,
                )?;
            }
            Ok(Shape::Sphere { centre, radius })
        }
        schema::Shape::Ellipsoid { centre, radii } => {
            let centre = read_centre(centre, key, space)?;
            space.check_length(radii.len(), &format!("{key}.radii"))?;
            let radii = std::array::from_fn(|axis| radii.get(axis).map_or(0.0, |radius| radius.0));
            let region = Region::ellipsoid(centre, radii);
            ensure(region.contains(space.nearest_in_box(centre)), key, OUTSIDE)?;
            within_far_field(region, key, space)
        }
        schema::Shape::Formula(text) => {
            within_far_field(read_formula(text, key, space)?, key, space)
        }
        schema::Shape::Layer { axis, from, to, wave } => {
            let axis = index(*axis, &format!("{key}.axis"), space)?;
            ensure(from.is_some() || to.is_some(), key, "a layer needs `from`, `to` or both")?;
            let from = from.map_or(f64::NEG_INFINITY, |from| from.0);
            let to = to.map_or(f64::INFINITY, |to| to.0);
            ensure(from < to, format!("{key}.to"), "must be above `from`")?;
            let wave = wave.as_ref().map(|wave| read_wave(wave, axis, key, space)).transpose()?;
            let reach = wave.map_or(0.0, |wave| wave.amplitude.abs());
            let is_inside =
                to + reach > space.domain.origin[axis] && from - reach < space.max[axis];
            ensure(is_inside, key, OUTSIDE)?;
            ensure(space.far_field.is_none(), key, TOO_FAR)?;
            Ok(Shape::Layer { axis, from, to, wave })
        }
    };
    shape.map(Some)
}

fn read_centre(written: &[Real], shape: &str, space: &Space) -> Checked<Point> {
    let centre = space.point(written, &format!("{shape}.centre"))?;
    let cause = "must be zero or more: in axisymmetry, y is the radius";
    ensure(!space.is_axisymmetric() || centre[1] >= 0.0, format!("{shape}.centre.1"), cause)?;
    Ok(centre)
}

fn read_formula(text: &str, key: &str, space: &Space) -> Checked<Region> {
    let formula =
        Variables::of_shape(space.dimensions()).compile(&Quantity::Formula(text.into()), key)?;
    let cause = "must be an inequality in the coordinates, such as \"hypot(x, y) < 1\"";
    let level = formula.shortfall().ok_or_else(|| Mistake::new(key, cause))?;
    Region::within(level, space.domain.bounds())
        .ok_or_else(|| Mistake::new(key, "holds nowhere in the domain"))
}

fn within_far_field(region: Region, key: &str, space: &Space) -> Checked<Shape> {
    if let Some(far) = &space.far_field {
        ensure(region.reach(far.centre, space.domain.bounds()) < far.radius, key, TOO_FAR)?;
    }
    Ok(Shape::Region(region))
}

fn read_wave(wave: &schema::Wave, axis: usize, layer: &str, space: &Space) -> Checked<Wave> {
    let key = format!("{layer}.wave.along");
    let first_other = usize::from(axis == 0);
    let along = wave.along.map_or(Ok(first_other), |along| index(along, &key, space))?;
    ensure(along != axis, key, "must differ from the layer's axis")?;
    let (amplitude, wavelength) = (wave.amplitude.0, wave.wavelength.0);
    Ok(Wave { amplitude, wavelength, along, crest: wave.crest.0 })
}

fn index(axis: Axis, key: &str, space: &Space) -> Checked<usize> {
    ensure((axis as usize) < space.dimensions(), key, "only a ThreeD domain has a Z axis")?;
    Ok(axis as usize)
}
