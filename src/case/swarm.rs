//! Places spheres at random, by random sequential addition (Widom 1966): each candidate is drawn
//! uniformly, and kept if it clears all before it.
//!
//! A seed must give the same swarm in every version and on every machine. So the generator is
//! written out here, each candidate takes one draw for each axis, and only exactly rounded
//! arithmetic decides whether it is kept.

use std::array::from_fn;
use std::collections::HashMap;
use std::f64::consts::PI;

use stilla_solvers::geometry::shapes::{is_inside, may_cut};
use stilla_solvers::setup::{Point, Shape};

use super::domain::Space;

/// Candidates drawn before giving up: a number for the swarm, and one for each sphere. They are
/// chosen to reach about nine tenths of the jamming limit.
const ATTEMPTS: [usize; 2] = [100_000, 200];

pub(super) struct Swarm {
    pub count: usize,
    pub radius: f64,
    pub gap: f64,
    pub seed: u64,
    pub is_periodic: [bool; 3],
}

/// SplitMix64, by Steele, Lea and Flood (2014).
struct Generator(u64);

impl Generator {
    /// From 0 up to 1.
    fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ bits >> 31) >> 11) as f64 / (1_u64 << 53) as f64
    }
}

impl Swarm {
    /// The spheres keep the gap from each other and from `others`, also across periodic sides. They
    /// keep half of it from any other side, so that they keep all of it from their mirror images.
    pub fn place(&self, space: &Space, others: &[Shape]) -> Result<Vec<Shape>, String> {
        let (dimensions, spacing) = (space.dimensions(), 2.0 * self.radius + self.gap);
        if space.domain.root_size < spacing {
            return Err(format!("a diameter and a gap, {spacing:e}, are wider than the box"));
        }
        // Bins are at least one spacing wide, so a candidate meets only those about its own.
        let bins: [i64; 3] =
            from_fn(|axis| ((space.length(axis) / spacing) as i64).clamp(1, 1 << 20));
        let mut filled: HashMap<[i64; 3], Vec<Point>> = HashMap::new();
        let (mut generator, mut placed) = (Generator(self.seed), Vec::new());
        for _ in 0..ATTEMPTS[0] + ATTEMPTS[1] * self.count {
            let (mut centre, mut bin) = ([0.0; 3], [0; 3]);
            for axis in 0..dimensions {
                let margin = if self.is_periodic[axis] { 0.0 } else { 0.5 * spacing };
                let along = margin + generator.uniform() * (space.length(axis) - 2.0 * margin);
                centre[axis] = space.domain.origin[axis] + along;
                bin[axis] = (along / space.length(axis) * bins[axis] as f64) as i64 % bins[axis];
            }
            let is_crowded = steps(dimensions).any(|step| {
                let beside = from_fn(|axis| (bin[axis] + step[axis]).rem_euclid(bins[axis]));
                let mut near = filled.get(&beside).into_iter().flatten();
                near.any(|&other| self.distance(centre, other, space) < spacing)
            });
            if is_crowded || !self.clears(centre, others, space) {
                continue;
            }
            filled.entry(bin).or_default().push(centre);
            placed.push(Shape::Sphere { centre, radius: self.radius });
            if placed.len() == self.count {
                return Ok(placed);
            }
        }
        Err(self.lack_of_room(placed.len(), space))
    }

    /// To the nearest periodic image.
    fn distance(&self, a: Point, b: Point, space: &Space) -> f64 {
        let along = |axis: usize| {
            let (apart, length) = (a[axis] - b[axis], space.length(axis));
            if self.is_periodic[axis] { apart - length * (apart / length).round() } else { apart }
        };
        (0..space.dimensions()).map(along).map(|apart| apart * apart).sum::<f64>().sqrt()
    }

    fn clears(&self, centre: Point, others: &[Shape], space: &Space) -> bool {
        let reach = self.radius + self.gap;
        let is_clear = |shape: &Shape| match *shape {
            Shape::Sphere { centre: other, radius } => {
                self.distance(centre, other, space) >= reach + radius
            }
            // Any other shape must miss the cube about the sphere and its gap.
            _ => steps(space.dimensions()).all(|step| {
                let shift = |axis: usize| f64::from(self.is_periodic[axis]) * space.length(axis);
                let image: Point = from_fn(|axis| centre[axis] + step[axis] as f64 * shift(axis));
                let shape = std::slice::from_ref(shape);
                !is_inside(shape, image) && !may_cut(shape, image, 2.0 * reach)
            }),
        };
        let is_within = space.far_field.as_ref().is_none_or(|far| {
            let squares = (0..3).map(|axis| centre[axis] - far.centre[axis]).map(|x| x * x);
            squares.sum::<f64>().sqrt() + reach < far.radius
        });
        is_within && others.iter().all(is_clear)
    }

    fn lack_of_room(&self, placed: usize, space: &Space) -> String {
        let radius = self.radius + 0.5 * self.gap;
        // The jamming limits of random sequential addition are 55% and 38%.
        let (each, reached) = match space.dimensions() {
            2 => (PI * radius.powi(2), 50),
            _ => (4.0 / 3.0 * PI * radius.powi(3), 33),
        };
        let room: f64 = (0..space.dimensions()).map(|axis| space.length(axis)).product();
        let (count, percent) = (self.count, 100.0 * self.count as f64 * each / room);
        format!(
            "only {placed} of the {count} spheres find room. With their gaps they would fill \
             {percent:.0}% of the box, and random placing reaches about {reached}% of what is free: \
             lower the count, the radius or the gap"
        )
    }
}

/// The offsets of a bin and of those about it, its own first.
fn steps(dimensions: usize) -> impl Iterator<Item = [i64; 3]> {
    let digit = |index: usize, axis: usize| [0, -1, 1][index / 3_usize.pow(axis as u32) % 3];
    (0..3_usize.pow(dimensions as u32)).map(move |index| from_fn(|axis| digit(index, axis)))
}
