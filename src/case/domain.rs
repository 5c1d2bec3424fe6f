//! The box, its mesh, and the far field within it.

use stilla_solvers::setup::{Domain, FarField, Geometry, MeshRegion, Point, Refinement};

use super::error::{Checked, ensure};
use super::hints::SPLIT_NUMBER;
use super::schema::{self, CaseFile};
use super::values::Real;
use crate::grid;

pub(super) const AXIS_NAMES: [&str; 3] = ["x", "y", "z"];
pub(super) const MAX_LEVEL: u32 = 20;
const DEFAULT_MIN_LEVEL: u32 = 4;
/// With [`MAX_LEVEL`], this keeps a cell's coordinates within 32 bits.
const MAX_ASPECT_RATIO: f64 = 1024.0;
/// The tree indexes cells, with their parents and ghosts, by 32 bits.
const MAX_COARSEST_CELLS: f64 = (1 << 30) as f64;
/// Lengths that differ by less than this share count as equal.
const ROUNDING: f64 = 1e-9;

/// Where a case takes place.
pub(super) struct Space {
    pub domain: Domain,
    pub max: Point,
    pub far_field: Option<FarField>,
}

impl Space {
    pub fn read(file: &CaseFile) -> Checked<Self> {
        let geometry = file.domain.geometry;
        let domain = Domain { geometry, origin: [0.0; 3], root_size: 0.0, roots: [1; 3] };
        let mut space = Self { domain, max: [0.0; 3], far_field: None };
        space.domain.origin = space.point(&file.domain.min, "domain.min")?;
        space.max = space.point(&file.domain.max, "domain.max")?;
        let is_on_axis = !space.is_axisymmetric() || space.domain.origin[1] == 0.0;
        ensure(is_on_axis, "domain.min.1", "must be 0: y is the radius, and starts at the axis")?;
        space.divide_into_roots()?;
        space.far_field = file.far_field.as_ref().map(|far| space.far_field(far)).transpose()?;
        Ok(space)
    }

    fn divide_into_roots(&mut self) -> Checked {
        let lengths: Vec<_> = (0..self.dimensions()).map(|axis| self.length(axis)).collect();
        for (axis, length) in lengths.iter().enumerate() {
            let cause = format!("must be above domain.min in {}", AXIS_NAMES[axis]);
            ensure(*length > 0.0 && length.is_finite(), format!("domain.max.{axis}"), cause)?;
        }
        let shortest = lengths.iter().copied().fold(f64::INFINITY, f64::min);
        for (axis, length) in lengths.iter().enumerate() {
            let (ratio, key) = (length / shortest, format!("domain.max.{axis}"));
            let shown: f64 = format!("{ratio:.11e}").parse().unwrap_or(ratio);
            let is = format!("the {} side is {shown} times the shortest", AXIS_NAMES[axis]);
            let is_whole = (ratio - ratio.round()).abs() <= ROUNDING * ratio;
            ensure(is_whole, &key, format!("{is}, and must be a whole multiple of it"))?;
            let cause = format!("{is}, and may be at most {MAX_ASPECT_RATIO} times");
            ensure(ratio.round() <= MAX_ASPECT_RATIO, &key, cause)?;
            self.domain.roots[axis] = ratio.round() as u32;
        }
        self.domain.root_size = shortest;
        Ok(())
    }

    fn far_field(&self, far: &schema::FarField) -> Checked<FarField> {
        let (centre, radius) = (self.point(&far.centre, "far_field.centre")?, far.radius.0);
        let is_on_axis = !self.is_axisymmetric() || centre[1] == 0.0;
        ensure(is_on_axis, "far_field.centre.1", "must be 0, on the axis")?;
        ensure(self.distance_to_box(centre) < radius, "far_field", "lies outside the domain")?;
        Ok(FarField { centre, radius, condition: far.condition })
    }

    pub fn refinement(&self, mesh: &schema::Mesh) -> Checked<Refinement> {
        let max_level = mesh.max_level.whole(1..=MAX_LEVEL, "mesh.max_level")?;
        let min_level = match mesh.min_level {
            Some(level) => level.whole(1..=max_level, "mesh.min_level")?,
            None => DEFAULT_MIN_LEVEL.min(max_level),
        };
        let roots = &self.domain.roots[..self.dimensions()];
        let cells: f64 = roots.iter().map(|roots| f64::from(roots << min_level)).product();
        let cause = format!("gives {cells:.1e} cells, above the limit of {MAX_COARSEST_CELLS:.1e}");
        ensure(cells <= MAX_COARSEST_CELLS, "mesh.min_level", cause)?;
        let region =
            |(index, written)| self.region(written, &format!("mesh.regions.{index}"), max_level);
        Ok(Refinement {
            regions: mesh.regions.iter().enumerate().map(region).collect::<Checked<_>>()?,
            min_level,
            max_level,
            scalar_tolerance: mesh.scalar_tolerance.map(|tolerance| tolerance.0),
            velocity_tolerance: mesh.velocity_tolerance.map(|tolerance| tolerance.0),
            keep_resolution: mesh.keep_resolution,
            levels_added: 0,
        })
    }

    fn region(&self, written: &schema::MeshRegion, key: &str, finest: u32) -> Checked<MeshRegion> {
        let min = self.point(&written.min, &format!("{key}.min"))?;
        let max = self.point(&written.max, &format!("{key}.max"))?;
        for axis in 0..self.dimensions() {
            let cause = format!("must be above `min` in {}", AXIS_NAMES[axis]);
            ensure(min[axis] < max[axis], format!("{key}.max.{axis}"), cause)?;
            let overlaps = min[axis] < self.max[axis] && max[axis] > self.domain.origin[axis];
            ensure(overlaps, key, "lies wholly outside the domain")?;
        }
        let key = format!("{key}.level");
        let level = written.level.whole(1..=MAX_LEVEL, &key)?;
        ensure(
            level <= finest,
            key,
            format!("may be at most `mesh.max_level`, which is {finest}"),
        )?;
        Ok(MeshRegion { min, max, level })
    }

    pub fn gravity(&self, file: &CaseFile) -> Checked<Point> {
        let Some(written) = &file.gravity else { return Ok([0.0; 3]) };
        let gravity = self.point(written, "gravity")?;
        let is_along_axis = !self.is_axisymmetric() || gravity[1] == 0.0;
        ensure(is_along_axis, "gravity.1", "must be 0: in axisymmetry, gravity acts along x")?;
        Ok(gravity)
    }

    pub fn dimensions(&self) -> usize {
        grid::dimensions(self.domain.geometry)
    }

    pub fn is_axisymmetric(&self) -> bool {
        self.domain.geometry == Geometry::Axisymmetric
    }

    pub fn length(&self, axis: usize) -> f64 {
        self.max[axis] - self.domain.origin[axis]
    }

    pub fn check_length(&self, entries: usize, key: &str) -> Checked {
        let (geometry, dimensions) = (self.domain.geometry, self.dimensions());
        let hint = if entries > dimensions { SPLIT_NUMBER } else { "" };
        let cause = format!("{geometry:?} vectors have {dimensions} entries, not {entries}{hint}");
        ensure(entries == dimensions, key, cause)
    }

    pub fn point(&self, vector: &[Real], key: &str) -> Checked<Point> {
        self.check_length(vector.len(), key)?;
        Ok(std::array::from_fn(|axis| vector.get(axis).map_or(0.0, |entry| entry.0)))
    }

    pub fn distance_to_box(&self, point: Point) -> f64 {
        distance(point, self.nearest_in_box(point))
    }

    pub fn nearest_in_box(&self, point: Point) -> Point {
        std::array::from_fn(|axis| point[axis].clamp(self.domain.origin[axis], self.max[axis]))
    }

    /// Where the lower or the upper side stands along an axis.
    pub fn side(&self, axis: usize, end: usize) -> f64 {
        [self.domain.origin, self.max][end][axis]
    }

    pub fn is_in_box(&self, point: Point) -> bool {
        self.distance_to_box(point) <= ROUNDING * self.domain.root_size
    }

    /// Scalars exist only within the far field.
    pub fn is_in_far_field(&self, point: Point) -> bool {
        let holds = |far: &FarField| distance(point, far.centre) <= (1.0 + ROUNDING) * far.radius;
        self.far_field.as_ref().is_none_or(holds)
    }
}

pub(super) fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1]).hypot(a[2] - b[2])
}
