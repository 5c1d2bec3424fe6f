//! The share of a cell that lies inside the initial shapes.
//!
//! Curvature differentiates these fractions twice, so one shape's are exact or nearly so.

use std::array::from_fn;
use std::f64::consts::TAU;

use crate::base::quadrature::EIGHT_POINTS;
use crate::base::setup::{Shape, Wave};

/// A surface that enters a cell by less than this, in cells, lies on its boundary. It is a chosen
/// margin over the round-off of the cell's position.
const TOUCHING: f64 = 1e-10;

/// The share of a cell inside the union of `shapes`: exactly 0 or 1 if no surface cuts it.
pub fn body_fraction<const D: usize>(shapes: &[Shape], centre: [f64; D], size: f64) -> f64 {
    // Two surfaces meet in a point in 2D but along a curve in 3D, where halving costs more.
    union_fraction(shapes, Cube { centre, size }, 8 / (D - 1))
}

/// Whether the surface of any shape may meet the closed cell. It never errs towards `false`.
pub fn may_cut<const D: usize>(shapes: &[Shape], centre: [f64; D], size: f64) -> bool {
    shapes.iter().any(|shape| {
        let (least, most) = Cube { centre, size }.level_range(shape);
        least <= TOUCHING * size && most >= -TOUCHING * size
    })
}

/// Whether a point lies in any of the shapes.
pub fn is_inside<const D: usize>(shapes: &[Shape], point: [f64; D]) -> bool {
    shapes.iter().any(|shape| Cube { centre: point, size: 0.0 }.level_range(shape).0 <= 0.0)
}

fn union_fraction<const D: usize>(shapes: &[Shape], cube: Cube<D>, halvings: usize) -> f64 {
    if shapes.iter().any(|shape| cube.level_range(shape).1 <= TOUCHING * cube.size) {
        return 1.0;
    }
    let cutting = shapes.iter().filter(|shape| cube.level_range(shape).0 < -TOUCHING * cube.size);
    let count = cutting.clone().count();
    if count > 1 && halvings > 0 {
        let parts = cube.split(2).map(|part| union_fraction(shapes, part, halvings - 1));
        return parts.sum::<f64>() / f64::from(1 << D);
    }
    let shares = cutting.clone().map(|shape| cube.share_inside(shape));
    let (largest, total) = shares.fold((0.0, 0.0), |(a, b), share| (share.max(a), share + b));
    if count <= 1 {
        return largest;
    }
    // Samples tell shapes that abut from shapes that coincide.
    let is_inside = |part: &Cube<D>| {
        cutting.clone().any(|shape| Cube { size: 0.0, ..*part }.level_range(shape).0 <= 0.0)
    };
    let sampled = cube.split(4).filter(is_inside).count() as f64 / f64::from(1 << (2 * D));
    sampled.clamp(largest, total)
}

#[derive(Clone, Copy)]
struct Cube<const D: usize> {
    centre: [f64; D],
    size: f64,
}

impl<const D: usize> Cube<D> {
    fn split(self, ways: usize) -> impl Iterator<Item = Self> {
        let size = self.size / ways as f64;
        (0..ways.pow(D as u32)).map(move |index| {
            let place = |a: usize| (index / ways.pow(a as u32) % ways) as f64 + 0.5;
            Self { centre: from_fn(|a| self.centre[a] + place(a) * size - 0.5 * self.size), size }
        })
    }

    /// Bounds over the cube on a length that is negative inside the shape and positive outside.
    fn level_range(self, shape: &Shape) -> (f64, f64) {
        let half = 0.5 * self.size;
        match *shape {
            Shape::Sphere { centre, radius } => {
                let distance = |margin: f64| {
                    let gaps = (0..D).map(|a| (self.centre[a] - centre[a]).abs() + margin);
                    gaps.map(|gap| gap.max(0.0).powi(2)).sum::<f64>().sqrt()
                };
                (distance(-half) - radius, distance(half) - radius)
            }
            Shape::Layer { axis, from, to, wave } => {
                let (trough, crest) = wave.map_or((0.0, 0.0), |wave| self.ripple(wave).range());
                let low = self.centre[axis] - half - crest;
                let high = self.centre[axis] + half - trough;
                ((from - high).max(low - to), (from - low).max(high - to))
            }
            Shape::Region(ref region) => {
                let ends = |a: usize| [self.centre[a] - half, self.centre[a] + half];
                let (least, most) =
                    region.level_range(from_fn(|a| if a < D { ends(a) } else { [0.0; 2] }));
                // A formula's value is no length, so only its sign is known.
                let far = |level: f64| if level == 0.0 { 0.0 } else { f64::INFINITY * level };
                (far(least), far(most))
            }
        }
    }

    fn share_inside(self, shape: &Shape) -> f64 {
        let share = match *shape {
            Shape::Sphere { centre, radius } => {
                let offset = |a: usize| (self.centre[a] - centre[a]).abs() / self.size;
                if D == 2 {
                    disc_share([offset(0), offset(1)], radius / self.size)
                } else {
                    ball_share(from_fn(offset), radius / self.size)
                }
            }
            Shape::Layer { axis, from, to, wave } => {
                let share_below = |level: f64| {
                    let depth = level - self.centre[axis] + 0.5 * self.size;
                    let filled = wave.map_or(depth, |wave| {
                        let ripple = self.ripple(wave);
                        let swing = wave.amplitude.abs();
                        let depth = depth.clamp(-swing, self.size + swing);
                        ripple.mean_excess(-depth) - ripple.mean_excess(self.size - depth)
                    });
                    (filled / self.size).clamp(0.0, 1.0)
                };
                share_below(to) - share_below(from)
            }
            Shape::Region(ref region) => region.share_of(self.centre, self.size),
        };
        share.clamp(0.0, 1.0)
    }

    fn ripple(self, wave: Wave) -> Ripple {
        let inverted = if wave.amplitude < 0.0 { 0.5 } else { 0.0 };
        let middle = (self.centre[wave.along] - wave.crest) / wave.wavelength + inverted;
        let (middle, half) = (middle - middle.round(), 0.5 * self.size / wave.wavelength);
        Ripple { amplitude: wave.amplitude.abs(), start: middle - half, end: middle + half }
    }
}

/// A stretch of amplitude cos(2π x), with a positive amplitude.
struct Ripple {
    amplitude: f64,
    start: f64,
    end: f64,
}

impl Ripple {
    fn range(&self) -> (f64, f64) {
        let ends = [self.start, self.end].map(|x| (TAU * x).cos());
        let passes = |phase: f64| (self.start - phase).ceil() <= self.end - phase;
        let least = if passes(0.5) { -1.0 } else { ends[0].min(ends[1]) };
        let most = if passes(0.0) { 1.0 } else { ends[0].max(ends[1]) };
        (self.amplitude * least, self.amplitude * most)
    }

    /// The mean of max(ripple - level, 0).
    fn mean_excess(&self, level: f64) -> f64 {
        if level >= self.amplitude {
            return 0.0;
        }
        let half_width = (level / self.amplitude).max(-1.0).acos() / TAU;
        let humps = (self.start.round() as i64..=self.end.round() as i64).map(|crest| {
            let start = (self.start - crest as f64).max(-half_width);
            let end = (self.end - crest as f64).min(half_width).max(start);
            let (middle, half) = (0.5 * TAU * (start + end), 0.5 * TAU * (end - start));
            2.0 / TAU * (self.amplitude * middle.cos() * half.sin() - level * half)
        });
        humps.sum::<f64>() / (self.end - self.start)
    }
}

/// Half the chord at `distance` from a circle's centre; zero if there is none.
fn half_chord(radius: f64, distance: f64) -> f64 {
    ((radius - distance) * (radius + distance)).max(0.0).sqrt()
}

/// The parts of the unit interval about `middle` ≥ 0 on each side of zero, both mirrored to positive.
fn folded(middle: f64) -> impl Iterator<Item = [f64; 2]> {
    let parts = [[(middle - 0.5).max(0.0), middle + 0.5], [0.0, 0.5 - middle]];
    parts.into_iter().filter(|[start, end]| end > start)
}

/// The area of a disc about the origin within the unit square about `offset` ≥ 0.
fn disc_share(offset: [f64; 2], radius: f64) -> f64 {
    // In one quadrant: a full-height rectangle, a trapezium, and the segment on its chord.
    let in_rectangle = |[left, right]: [f64; 2], [bottom, top]: [f64; 2]| {
        let [start, end] = [top, bottom].map(|y| half_chord(radius, y).clamp(left, right));
        let full = (start - left) * (top - bottom);
        if end <= start {
            return full;
        }
        let high = if start > left { top } else { half_chord(radius, left) };
        let low = if end < right { bottom } else { half_chord(radius, right) };
        let sine = 0.5 * ((end - start).powi(2) + (high - low).powi(2)).sqrt() / radius;
        let segment = radius * radius * (sine.asin() - sine * half_chord(1.0, sine));
        full + (end - start) * (0.5 * (high + low) - bottom) + segment
    };
    folded(offset[0]).map(|x| folded(offset[1]).map(|y| in_rectangle(x, y)).sum::<f64>()).sum()
}

/// The volume of a ball about the origin within the unit cube about `offset` ≥ 0.
fn ball_share(mut offset: [f64; 3], radius: f64) -> f64 {
    // Slices across the axis of least offset change most slowly.
    offset.sort_unstable_by(f64::total_cmp);
    let [z, y, x] = offset;
    let slice = |z: f64| disc_share([x, y], half_chord(radius, z));
    // The area has a kink where the slice's rim passes a corner, touches a side or vanishes.
    let mut kinks: [f64; 9] = from_fn(|k| {
        let (x, y) = ([0.0, x - 0.5, x + 0.5][k % 3], [0.0, y - 0.5, y + 0.5][k / 3]);
        half_chord(radius, (x * x + y * y).sqrt())
    });
    kinks.sort_unstable_by(f64::total_cmp);
    let mut volume = 0.0;
    for [mut start, limit] in folded(z) {
        for end in kinks.map(|kink| kink.min(limit)) {
            if end > start {
                // Crowding the nodes towards the ends smooths the half powers there.
                let width = end - start;
                let smoothed = |t: f64| {
                    6.0 * t * (1.0 - t) * width * slice(start + width * t * t * (3.0 - 2.0 * t))
                };
                volume += EIGHT_POINTS.adaptively(&smoothed, [0.0, 1.0]);
                start = end;
            }
        }
    }
    volume
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    /// The volume inside the shapes, over 12^D cells that tile a cube of side `scale` about zero.
    fn volume<const D: usize>(shapes: &[Shape], scale: f64) -> f64 {
        let cells = Cube { centre: [0.0; D], size: scale }.split(12);
        let shares = cells.map(|Cube { centre, size }| {
            let share = body_fraction(shapes, centre, size);
            assert!(may_cut(shapes, centre, size) || share == 0.0 || share == 1.0);
            share
        });
        shares.sum::<f64>() / 12f64.powi(D as i32)
    }

    fn layer(from: f64, to: f64, wave: Option<Wave>) -> Shape {
        Shape::Layer { axis: 1, from, to, wave }
    }

    #[test]
    fn spheres_of_any_size_have_their_volume() {
        let mut rng = fastrand::Rng::with_seed(4);
        for scale in [1e-6, 1.0, 1e3] {
            for radius in [0.003, 0.03, 1.0 / 12.0, 0.25, 0.37] {
                for centre in [[0.0; 3], from_fn(|_| 0.1 * scale * rng.f64())] {
                    let sphere = [Shape::Sphere { centre, radius: radius * scale }];
                    let disc = PI * radius * radius;
                    assert!((volume::<2>(&sphere, scale) / disc - 1.0).abs() < 1e-12);
                    assert!(
                        (volume::<3>(&sphere, scale) / (disc * radius) - 4.0 / 3.0).abs() < 1e-10
                    );
                }
            }
        }
    }

    #[test]
    fn a_cut_cell_is_the_sum_of_its_parts() {
        let mut rng = fastrand::Rng::with_seed(5);
        for _ in 0..500 {
            let radius = 10f64.powf(4.0 * rng.f64() - 1.0);
            let direction = crate::geometry::normal::unit(from_fn(|_| (rng.f64() - 0.5).powi(3)));
            let centre = direction.map(|n: f64| radius * n + rng.f64() - 0.5);
            let sphere = [Shape::Sphere { centre, radius }];
            let share = |cube: Cube<3>| body_fraction(&sphere, cube.centre, cube.size);
            let cube = Cube { centre: [0.0; 3], size: 1.0 };
            let error = cube.split(3).map(share).sum::<f64>() / 27.0 - share(cube);
            assert!(error.abs() < 1e-10, "{error:e} at radius {radius}");
        }
    }

    #[test]
    fn wavy_layers_match_the_midpoint_rule() {
        let mut rng = fastrand::Rng::with_seed(6);
        for _ in 0..200 {
            let (amplitude, wavelength) = (2.0 * rng.f64() - 1.0, 0.4 + 20.0 * rng.f64().powi(3));
            let wave = Wave { amplitude, wavelength, along: 0, crest: 30.0 * rng.f64() };
            let from = if rng.bool() { f64::NEG_INFINITY } else { -rng.f64() };
            let to = if rng.bool() { f64::INFINITY } else { rng.f64() };
            let chords = (0..10_000).map(|i| {
                let x = (f64::from(i) + 0.5) / 1e4 - 0.5;
                let shift = amplitude * (TAU * (x - wave.crest) / wavelength).cos();
                (to + shift).clamp(-0.5, 0.5) - (from + shift).clamp(-0.5, 0.5)
            });
            let share = body_fraction(&[layer(from, to, Some(wave))], [0.0; 2], 1.0);
            assert!((share - chords.sum::<f64>() / 1e4).abs() < 1e-6);
        }
    }

    #[test]
    fn a_layer_that_ends_on_a_face_cuts_no_cell() {
        let shapes = [layer(f64::NEG_INFINITY, 0.1 + 0.2, None)];
        assert_eq!(body_fraction(&shapes, [0.0, 0.25], 0.1), 1.0);
        assert_eq!(body_fraction(&shapes, [0.0, 0.35], 0.1), 0.0);
        assert!(may_cut(&shapes, [0.0, 0.25], 0.1) && may_cut(&shapes, [0.0, 0.35], 0.1));
        assert!(!may_cut(&shapes, [0.0, 0.45], 0.1));
    }

    #[test]
    fn overlaps_count_once_and_seams_leave_no_gap() {
        let (radius, gap) = (0.25, 0.21);
        let pair = [-0.1, 0.11].map(|x| Shape::Sphere { centre: [x, 0.01, 0.02], radius });
        let lens = PI / 12.0 * (4.0 * radius + gap) * (2.0 * radius - gap).powi(2);
        let exact = 8.0 / 3.0 * PI * radius.powi(3) - lens;
        assert!((volume::<3>(&pair, 1.0) / exact - 1.0).abs() < 1e-5);
        let abutting = [layer(-1.0, 0.123, None), layer(0.123, 1.0, None)];
        assert!((body_fraction(&abutting, [0.0; 3], 1.0) - 1.0).abs() < 1e-14);
    }
}

#[cfg(test)]
mod region_tests {
    use std::array::from_fn;
    use std::f64::consts::PI;

    use stilla_tree::offsets;

    use super::*;
    use crate::base::formula::Formula;
    use crate::base::region::{Bounds, Region};

    fn region(inequality: &str, domain: Bounds) -> Option<Region> {
        Region::within(Formula::parse(inequality, &["x", "y", "z"]).unwrap().shortfall()?, domain)
    }

    /// Over unit cells about the origin.
    fn volume<const D: usize>(region: Region) -> f64 {
        let shapes = [Shape::Region(region)];
        let shares = offsets::<D>(-6, 6).map(|cell| {
            let share = body_fraction(&shapes, cell.map(f64::from), 1.0);
            assert!(may_cut(&shapes, cell.map(f64::from), 1.0) || share == 0.0 || share == 1.0);
            share
        });
        shares.sum()
    }

    fn worst_cell<const D: usize>(radius: f64) -> f64 {
        let mut rng = fastrand::Rng::with_seed(12);
        let errors = (0..300).map(|_| {
            let direction =
                crate::geometry::normal::unit::<D>(from_fn(|_| (rng.f64() - 0.5).powi(3)));
            let centre =
                from_fn(|a| direction.get(a).map_or(0.0, |n| radius * n + rng.f64() - 0.5));
            let round = Region::ellipsoid(centre, from_fn(|a| radius * f64::from(a < D)));
            let [exact, found] = [Shape::Sphere { centre, radius }, Shape::Region(round)]
                .map(|shape| body_fraction(&[shape], [0.0; D], 1.0));
            (found - exact).abs()
        });
        errors.fold(0.0, f64::max)
    }

    #[test]
    fn a_round_ellipsoid_has_the_fractions_of_a_sphere() {
        for radius in [4.0, 16.0, 200.0] {
            let errors = [worst_cell::<2>(radius), worst_cell::<3>(radius)];
            assert!(errors.iter().all(|&error| error < 1e-7), "{errors:?} at radius {radius}");
        }
    }

    #[test]
    fn shapes_have_their_volumes() {
        let of = |inequality| region(inequality, [[-7.0, 7.0]; 3]).unwrap();
        let centre = [0.1, 0.2, 0.3];
        for (found, exact, bound) in [
            (volume::<2>(Region::ellipsoid(centre, [6.0, 3.0, 0.0])), 18.0 * PI, 1e-8),
            (volume::<3>(Region::ellipsoid(centre, [6.0, 3.0, 4.0])), 96.0 * PI, 1e-8),
            (volume::<2>(of("hypot(x, y) < 4 + cos(3 * atan2(y, x))")), 16.5 * PI, 1e-8),
            (volume::<3>(of("hypot(hypot(x, y) - 4, z) <= 2")), 32.0 * PI * PI, 1e-7),
            (volume::<3>(of("max(max(abs(x), abs(y)), abs(z)) < 2.5")), 125.0, 1e-12),
            (volume::<2>(of("max(abs(x), abs(y)) < 2.2")), 4.4 * 4.4, 1e-8),
            (volume::<2>(of("sqrt(25 - x^2) > abs(y)")), 25.0 * PI, 1e-4),
        ] {
            assert!((found / exact - 1.0).abs() < bound, "{found} is not {exact}");
        }
    }

    #[test]
    fn a_survey_finds_a_tiny_body_and_none_where_there_is_none() {
        let speck = region("hypot(hypot(x - 0.3, y - 0.6), z - 0.7) < 1e-5", [[0.0, 1.0]; 3]);
        assert!((speck.unwrap().radius / 1e-5 - 1.0).abs() < 0.1);
        assert_eq!(region("x * x + y < x - 1", [[0.0, 1.0]; 3]), None);
    }
}
