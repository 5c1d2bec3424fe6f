//! A plane cutting the cell [-1/2, 1/2]^D: volumes, areas and centroids, in cell units.
//!
//! Everything is measured from the corner that lies deepest in the lesser phase. There the
//! formulas have no cancellation, so slivers are as accurate as the plane's offset allows.

use std::array::from_fn;

use smallvec::SmallVec;

use crate::base::phase::{PerPhase, Phase};

/// A smaller component of a unit normal is round-off. Dropping it keeps an interface that lies on
/// a face from collapsing to an edge.
const NEGLIGIBLE_SLOPE: f64 = 1e-14;

/// The liquid lies where `normal · x < offset`; `normal` has unit length.
///
/// A plane that only touches the cell is the limit of planes that cut it, and so is one that misses.
#[derive(Clone, Copy, Debug)]
pub struct Plane<const D: usize> {
    pub normal: [f64; D],
    pub offset: f64,
}

/// The part of a plane inside the cell.
#[derive(Clone, Copy, Debug)]
pub struct Facet<const D: usize> {
    pub area: f64,
    pub centroid: [f64; D],
}

impl<const D: usize> Plane<D> {
    /// The plane with this unit normal that leaves a fraction `f` of the cell liquid.
    #[inline]
    pub fn with_fraction(normal: [f64; D], f: f64) -> Self {
        let slopes = slopes_of(normal);
        let depth = corner_depth::<D>(slopes, f.min(1.0 - f).max(0.0));
        Self { normal, offset: (half_span(slopes) - depth).copysign(f - 0.5) }
    }

    /// The liquid's share of the cell.
    #[inline]
    pub fn fraction(&self) -> f64 {
        let corner = self.corner();
        corner.phase.share(corner_volume::<D>(corner.slopes, corner.depth))
    }

    /// The liquid's share of the slab of `width` in (0, 1] that lies against a face.
    #[inline]
    pub fn slab_fraction(&self, axis: usize, upper: bool, width: f64) -> f64 {
        let corner = self.corner();
        let gap = if corner.is_opposite(axis, upper) { 1.0 - width } else { 0.0 };
        let depth = corner.depth - gap * corner.slopes[axis];
        let slopes = from_fn(|a| corner.slopes[a] * if a == axis { width } else { 1.0 });
        let rest = 2.0 * half_span(slopes) - depth;
        let phase = if depth <= rest { corner.phase } else { corner.phase.other() };
        phase.share(corner_volume::<D>(slopes, depth.min(rest)))
    }

    /// The liquid's share of a face, and the centroid of that part relative to the face's centre.
    #[inline]
    pub fn aperture(&self, axis: usize, upper: bool) -> (f64, [f64; D]) {
        let corner = self.corner();
        let (u, v) = across(axis);
        let slopes = [corner.slopes[u], corner.slopes[v]];
        let span = slopes[0] + slopes[1];
        let gap = if corner.is_opposite(axis, upper) { corner.slopes[axis] } else { 0.0 };
        let depth = corner.depth - gap;
        if depth < 0.0 || depth >= span {
            return (corner.phase.share(if depth < 0.0 { 0.0 } else { 1.0 }), [0.0; D]);
        }
        let liquid_depth = if corner.phase == Phase::Liquid { depth } else { span - depth };
        let (area, moment) = cut_square(slopes, liquid_depth);
        let mut centroid = [0.0; 3];
        if area > 0.0 {
            let side = corner.phase.outward();
            centroid[u] = side * corner.inward[u] * (moment[0] / area - 0.5);
            centroid[v] = side * corner.inward[v] * (moment[1] / area - 0.5);
        }
        (area, from_fn(|a| centroid[a]))
    }

    #[inline]
    pub fn facet(&self) -> Facet<D> {
        let corner = self.corner();
        let (area, centroid) = corner.facet();
        Facet { area, centroid: corner.to_cell(centroid) }
    }

    /// The facet's vertices: anticlockwise seen from the gas in 3D, and with the liquid on the left
    /// in 2D. Vertices repeat where the plane passes through a corner.
    pub fn polygon(&self) -> SmallVec<[[f64; D]; 6]> {
        let corner = self.corner();
        let mut vertices = SmallVec::<[[f64; D]; 6]>::new();
        let mut cut_edge = |start: [f64; 3], axis: usize| {
            let level = |x: [f64; 3]| (0..3).map(|a| corner.slopes[a] * x[a]).sum::<f64>();
            let mut end = start;
            end[axis] = 1.0;
            if level(start) <= corner.depth && corner.depth < level(end) {
                let mut vertex = start;
                vertex[axis] = (corner.depth - level(start)) / corner.slopes[axis];
                vertices.push(corner.to_cell(vertex));
            }
            end
        };
        // Each path of edges to the opposite corner crosses the plane once. In 3D one more edge
        // lies between each path and the next.
        for first in 0..D {
            (0..D).fold([0.0; 3], |start, step| cut_edge(start, (first + step) % D));
            if D == 3 {
                cut_edge(from_fn(|a| f64::from(a == (first + 1) % 3)), first);
            }
        }
        if corner.inward[..D].iter().product::<f64>() * corner.phase.outward() < 0.0 {
            vertices.reverse();
        }
        vertices
    }

    /// The centroid of each phase's part of the cell; for an absent phase, the facet's.
    #[inline]
    pub fn centroids(&self) -> PerPhase<[f64; D]> {
        let corner = self.corner();
        let (volume, centroid) = corner.solid();
        let lesser: [f64; D] = corner.to_cell(centroid);
        let greater = lesser.map(|x| -x * volume / (1.0 - volume));
        PerPhase::from_fn(|phase| if phase == corner.phase { lesser } else { greater })
    }

    #[inline(always)]
    fn corner(&self) -> Corner {
        let slopes = slopes_of(self.normal);
        let phase = if self.offset <= 0.0 { Phase::Liquid } else { Phase::Gas };
        let inward = from_fn(|a| if a < D { 1f64.copysign(self.normal[a]) } else { 1.0 });
        Corner {
            phase,
            slopes,
            depth: (half_span(slopes) - self.offset.abs()).max(0.0),
            inward: inward.map(|sign| sign * phase.outward()),
        }
    }
}

/// The lesser `phase` as the region `slopes · ξ < depth` of the cube [0, 1]³. A square is a cube
/// whose third slope is zero.
struct Corner {
    phase: Phase,
    slopes: [f64; 3],
    depth: f64,
    /// The direction of each ξ along the cell's axis.
    inward: [f64; 3],
}

impl Corner {
    #[inline(always)]
    fn is_opposite(&self, axis: usize, upper: bool) -> bool {
        upper == (self.inward[axis] > 0.0)
    }

    #[inline(always)]
    fn to_cell<const D: usize>(&self, point: [f64; 3]) -> [f64; D] {
        from_fn(|a| self.inward[a] * (point[a].clamp(0.0, 1.0) - 0.5))
    }

    /// The area and first moment of the region's section at ξ[axis] = `position`.
    #[inline(always)]
    fn section(&self, axis: usize, position: f64) -> (f64, [f64; 3]) {
        let (u, v) = across(axis);
        let depth = self.depth - position * self.slopes[axis];
        let (area, planar) = cut_square([self.slopes[u], self.slopes[v]], depth);
        let mut moment = [position * area; 3];
        (moment[u], moment[v]) = (planar[0], planar[1]);
        (area, moment)
    }

    /// Area and centroid. Along any axis the facet's shadow is the near face's section less the far
    /// one's; the steepest axis gives the largest shadow.
    #[inline(always)]
    fn facet(&self) -> (f64, [f64; 3]) {
        let m = self.slopes;
        let axis = if m[2] > m[0].max(m[1]) { 2 } else { usize::from(m[1] > m[0]) };
        let (near, far) = (self.section(axis, 0.0), self.section(axis, 1.0));
        let shadow = near.0 - far.0;
        if shadow <= 0.0 {
            return (0.0, m.map(|slope| if slope == 0.0 { 0.5 } else { 0.0 }));
        }
        let (u, v) = across(axis);
        let mut centroid: [f64; 3] = from_fn(|a| (near.1[a] - far.1[a]) / shadow);
        centroid[axis] = (self.depth - m[u] * centroid[u] - m[v] * centroid[v]) / m[axis];
        (shadow / m[axis], centroid)
    }

    /// Volume and centroid, summed over the cones from the corner to the facet and the far faces.
    #[inline(always)]
    fn solid(&self) -> (f64, [f64; 3]) {
        let (area, facet_centroid) = self.facet();
        let mut cones = area * self.depth;
        if cones <= 0.0 {
            return (0.0, facet_centroid);
        }
        let mut moment = facet_centroid.map(|x| x * cones);
        for axis in 0..3 {
            let (base, base_moment) = self.section(axis, 1.0);
            cones += base;
            moment = from_fn(|a| moment[a] + base_moment[a]);
        }
        (cones / 3.0, moment.map(|x| 0.75 * x / cones))
    }
}

#[inline(always)]
fn across(axis: usize) -> (usize, usize) {
    [(1, 2), (2, 0), (0, 1)][axis]
}

#[inline(always)]
fn slopes_of<const D: usize>(normal: [f64; D]) -> [f64; 3] {
    from_fn(|a| if a < D && normal[a].abs() > NEGLIGIBLE_SLOPE { normal[a].abs() } else { 0.0 })
}

/// The depth of the cell's centre.
#[inline(always)]
fn half_span(slopes: [f64; 3]) -> f64 {
    0.5 * (slopes[0] + slopes[1] + slopes[2])
}

#[inline(always)]
fn ascending<const D: usize>([a, b, c]: [f64; 3]) -> [f64; 3] {
    let order = |x: f64, y: f64| if x < y { (x, y) } else { (y, x) };
    let (low, high) = order(a, b);
    if D == 2 {
        return [0.0, low, high];
    }
    let (middle, high) = order(high, c);
    let (low, middle) = order(low, middle);
    [low, middle, high]
}

/// The area and first moment of `slopes · ξ < depth` in the unit square.
#[inline(always)]
fn cut_square(slopes: [f64; 2], depth: f64) -> (f64, [f64; 2]) {
    let rest = slopes[0] + slopes[1] - depth;
    let gentle = slopes[0].min(slopes[1]);
    let triangle = |depth: f64| {
        let legs = slopes.map(|slope| depth / slope);
        let area = 0.5 * legs[0] * legs[1];
        (area, legs.map(|leg| area * leg * (1.0 / 3.0)))
    };
    if depth < 0.0 {
        (0.0, [0.0; 2])
    } else if rest <= 0.0 {
        (1.0, [0.5; 2])
    } else if depth < gentle {
        triangle(depth)
    } else if rest < gentle {
        let (area, moment) = triangle(rest);
        (1.0 - area, moment.map(|x| 0.5 - area + x))
    } else {
        let steep = slopes[0].max(slopes[1]);
        let (long, short) = (depth / steep, (depth - gentle) / steep);
        let along = (long + 2.0 * short) * (1.0 / 6.0);
        let up = (long * long + long * short + short * short) * (1.0 / 6.0);
        (0.5 * (long + short), if slopes[0] < slopes[1] { [along, up] } else { [up, along] })
    }
}

/// The volume of `slopes · ξ < depth` in the unit cube, up to a half. A slope divides only a
/// length that is smaller, so any may vanish.
#[inline(always)]
fn corner_volume<const D: usize>(slopes: [f64; 3], depth: f64) -> f64 {
    let [m1, m2, m3] = ascending::<D>(slopes);
    if depth <= 0.0 {
        0.0
    } else if depth >= m1 + m2 {
        (depth - 0.5 * (m1 + m2)) / m3
    } else if D == 2 {
        depth * depth / (2.0 * m2 * m3)
    } else if depth < m1 {
        depth * depth * depth / (6.0 * m1 * m2 * m3)
    } else {
        let tip = |slope: f64| (depth - slope).max(0.0).powi(3);
        let tips = if depth > m2 { (tip(m2) + tip(m3)) / m1 } else { 0.0 };
        (3.0 * depth * (depth - m1) + m1 * m1 - tips) / (6.0 * m2 * m3)
    }
}

/// The inverse of [`corner_volume`].
#[inline(always)]
fn corner_depth<const D: usize>(slopes: [f64; 3], volume: f64) -> f64 {
    let [m1, m2, m3] = ascending::<D>(slopes);
    let m12 = m1 + m2;
    let mean_depth = m3 * volume;
    if mean_depth >= 0.5 * m12 {
        // The plane cuts four parallel edges.
        return mean_depth + 0.5 * m12;
    }
    if D == 2 {
        return (2.0 * m2 * mean_depth).sqrt();
    }
    let scaled = 6.0 * m2 * mean_depth;
    let excess = m12 - m3;
    if scaled <= m1 * m1 {
        (m1 * scaled).cbrt()
    } else if scaled <= 3.0 * m2 * (m2 - m1) + m1 * m1 || m1 == 0.0 {
        0.5 * m1 + (scaled * (1.0 / 3.0) - m1 * m1 * (1.0 / 12.0)).sqrt()
    } else if excess <= 0.0 || 6.0 * m1 * m2 * (0.5 * m12 - mean_depth - excess) > -excess.powi(3) {
        // A pentagon.
        m12 - small_cubic_root(2.0 * m1 * m2, 6.0 * m1 * m2 * (0.5 * m12 - mean_depth))
    } else {
        // A hexagon.
        let p = m1 * m2 - 0.25 * excess * excess;
        0.5 * (m12 + m3) - small_cubic_root(p, 3.0 * m1 * m2 * m3 * (0.5 - volume))
    }
}

/// The root of x³ - 3 p x + q nearest zero, given that it lies in [0, √(p/2)].
#[inline(always)]
fn small_cubic_root(p: f64, q: f64) -> f64 {
    // With x = 2 √p s this is 3 s - 4 s³ = y. The guess is exact at both ends of the range and
    // within 0.01 between, so two Halley steps reach round-off, sooner than sin(asin(y) / 3).
    let scale = 2.0 * p.sqrt();
    let y = q / (p * scale);
    let mut s = y * (1.0 / 3.0 + 32.0 / 375.0 * y * y);
    for _ in 0..2 {
        let (residual, slope) = (s * (3.0 - 4.0 * s * s) - y, 3.0 - 12.0 * s * s);
        s -= residual * slope / (slope * slope + 12.0 * s * residual);
    }
    scale * s
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Planes in general position, mixed with every degenerate kind.
    fn planes<const D: usize>() -> impl Iterator<Item = (Plane<D>, f64)> {
        let mut rng = fastrand::Rng::with_seed(1);
        (0..100_000).map(move |_| {
            let mut normal: [f64; D] = from_fn(|_| {
                let special = [0.0, 1e-17, 1e-13, 1e-8, 1e-3, 0.5, 1.0];
                special.get(rng.usize(..16)).unwrap_or(&rng.f64()).copysign(rng.f64() - 0.5)
            });
            normal[rng.usize(..D)] = if rng.bool() { 1.0 } else { -1.0 };
            let length = normal.iter().map(|n| n * n).sum::<f64>().sqrt();
            let special = [0.0, 1e-12, 1e-6, 0.5, 1.0 - 1e-12, 1.0];
            let f = *special.get(rng.usize(..16)).unwrap_or(&rng.f64());
            (Plane::with_fraction(normal.map(|n| n / length), f), f)
        })
    }

    #[track_caller]
    fn assert_close(value: f64, expected: f64, tolerance: f64) {
        assert!((value - expected).abs() <= tolerance, "{value:e} is not {expected:e}");
    }

    fn check_identities<const D: usize>() {
        for (plane, f) in planes::<D>() {
            assert_close(plane.fraction(), f, if f == 0.0 || f == 1.0 { 0.0 } else { 1e-15 });
            let (facet, centroids) = (plane.facet(), plane.centroids());
            let level = |x: [f64; D]| (0..D).map(|a| plane.normal[a] * x[a]).sum::<f64>();
            for point in plane.polygon().into_iter().chain([facet.centroid]) {
                assert!(point.iter().all(|x| x.abs() <= 0.5));
                assert_close(level(point), plane.offset, 1e-14);
            }
            assert!(level(centroids.liquid) < plane.offset + 1e-14);
            assert!(level(centroids.gas) > plane.offset - 1e-14);
            for a in 0..D {
                let width = 0.01 + 0.9 * f;
                let lower = width * plane.slab_fraction(a, false, width);
                let upper = (1.0 - width) * plane.slab_fraction(a, true, 1.0 - width);
                assert_close(lower + upper, f, 2e-15);
                assert_close(f * centroids.liquid[a], (f - 1.0) * centroids.gas[a], 1e-15);
                // The divergence theorem over the liquid, for a constant and for each coordinate.
                let (lower, upper) = (plane.aperture(a, false), plane.aperture(a, true));
                let shadow = facet.area * plane.normal[a];
                assert_close(lower.0 - upper.0, shadow, 1e-12);
                for b in 0..D {
                    let faces = upper.0 * upper.1[b] - lower.0 * lower.1[b];
                    let along = if a == b { 0.5 * (lower.0 + upper.0) - f } else { 0.0 };
                    assert_close(faces + along, -shadow * facet.centroid[b], 1e-12);
                }
            }
        }
    }

    #[test]
    fn identities_hold_for_degenerate_planes_too() {
        check_identities::<2>();
        check_identities::<3>();
    }

    /// The liquid is a signed sum of simplices, one at each corner of the cell.
    fn check_against_simplices<const D: usize>() {
        for (plane, f) in planes::<D>().filter(|(p, _)| p.normal.iter().all(|n| n.abs() > 0.1)) {
            let (mut volume, mut moment) = (0.0, [0.0; D]);
            for bits in 0..1_usize << D {
                let n = plane.normal;
                let apex: [f64; D] = from_fn(|a| ((bits >> a & 1) as f64 - 0.5) * n[a].signum());
                let depth = (plane.offset - (0..D).map(|a| n[a] * apex[a]).sum::<f64>()).max(0.0);
                let size: f64 = (0..D).map(|a| depth / n[a].abs() / (a + 1) as f64).product();
                let size = if bits.count_ones() % 2 == 0 { size } else { -size };
                volume += size;
                moment = from_fn(|a| moment[a] + size * (apex[a] + depth / n[a] / (D + 1) as f64));
            }
            assert_close(volume, f, 1e-13);
            for a in 0..D {
                if f > 0.0 {
                    assert_close(plane.centroids().liquid[a], moment[a] / volume, 1e-12);
                }
            }
        }
    }

    #[test]
    fn volumes_and_centroids_match_a_sum_of_simplices() {
        check_against_simplices::<2>();
        check_against_simplices::<3>();
    }

    #[test]
    fn polygons_are_oriented_and_span_the_facet() {
        for (plane, _) in planes::<2>() {
            let [start, end] = plane.polygon()[..] else { panic!("a segment has two ends") };
            assert_close(end[1] - start[1], plane.facet().area * plane.normal[0], 1e-13);
            assert_close(start[0] - end[0], plane.facet().area * plane.normal[1], 1e-13);
        }
        for (plane, _) in planes::<3>() {
            let polygon = plane.polygon();
            for a in 0..3 {
                let (u, v) = across(a);
                let edges = polygon.iter().zip(polygon.iter().cycle().skip(1));
                let shadow: f64 = edges.map(|(p, q)| 0.5 * (p[u] * q[v] - p[v] * q[u])).sum();
                assert_close(shadow, plane.facet().area * plane.normal[a], 1e-13);
            }
        }
    }

    #[test]
    fn an_interface_on_a_face_is_the_limit_from_inside() {
        for (f, side) in [(0.0, -0.5), (1e-12, -0.5), (1.0, 0.5)] {
            let plane = Plane::with_fraction([1e-17, 1.0, 0.0], f);
            assert_eq!(plane.facet().area, 1.0);
            assert_close(plane.facet().centroid[1], side, 2e-12);
            assert_eq!((plane.aperture(1, false).0, plane.aperture(1, true).0), (1.0, 0.0));
        }
    }
}
