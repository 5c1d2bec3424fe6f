//! The stencils of one phase's cut cells, built once a step and shared by all scalars.
//!
//! Weights are in single precision, as they are most of a large run's memory. They multiply
//! differences, and a flux is used as it is on both sides, so constants and contents stay exact.

/// A cell with less of a phase than this is a sliver: its value is too rough for a probe to read.
/// It is a chosen share: a larger one leaves more probes without the cells that they need.
pub const SLIVER: f64 = 0.1;

/// A weighted sum of up to 4 D slots.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sum<const D: usize> {
    terms: [[(u32, f32); 4]; D],
    /// For each entry that is a mirror image: one more than twice the side's axis, plus one if upper.
    mirrors: [[u8; 4]; D],
}

impl<const D: usize> Sum<D> {
    /// Each term is a slot, its mirror and its weight.
    pub fn of(given: impl Iterator<Item = (usize, u8, f64)>) -> Self {
        let mut sum = Self { terms: [[(0, 0.0); 4]; D], mirrors: [[0; 4]; D] };
        for (at, (slot, mirror, weight)) in given.enumerate() {
            sum.terms.as_flattened_mut()[at] = (slot as u32, weight as f32);
            sum.mirrors.as_flattened_mut()[at] = mirror;
        }
        sum
    }
}

/// Parallel faces that move a gradient to an opening's centroid: the slot below, that above, the weight.
pub(super) type Parallel = [(u32, u32, f32); 3];

/// A face of a cut cell, as it is stored.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Side {
    pub beside: u32,
    /// Over the stencil's `whole_conductance`.
    pub conductance: f32,
    /// The part of it that acts on the fall across this face itself, and not across parallel ones.
    pub direct: f32,
}

/// An open face of a cut cell.
#[derive(Clone, Copy, Debug)]
pub struct Link<'a> {
    pub beside: usize,
    pub axis: usize,
    pub upper: bool,
    /// Open area over distance.
    pub conductance: f64,
    parallel: &'a Parallel,
}

impl Link<'_> {
    /// The fall of `x` from `slot` to the cell beside it, at the opening's centroid.
    #[inline(always)]
    pub fn fall<const D: usize>(&self, slot: usize, x: &[f64]) -> f64 {
        let (direct, sign) = (x[slot] - x[self.beside], if self.upper { 1.0 } else { -1.0 });
        let (mut fall, along_axis) = (0.0, sign * direct);
        for &(below, above, weight) in &self.parallel[..(1 << (D - 1)) - 1] {
            fall += f64::from(weight) * (x[below as usize] - x[above as usize] - along_axis);
        }
        direct + sign * fall
    }

    /// How far `x` at the opening's centroid is above its mean over the two cells. A flow along the
    /// interface needs it, as the field is steepest across.
    #[inline(always)]
    pub fn rise_to_centroid<const D: usize>(&self, slot: usize, x: &[f64]) -> f64 {
        let direct = x[slot] + x[self.beside];
        let towards = |&(below, above, weight): &(u32, u32, f32)| {
            f64::from(weight) * (x[below as usize] + x[above as usize] - direct)
        };
        0.5 * self.parallel[..(1 << (D - 1)) - 1].iter().map(towards).sum::<f64>()
    }

    /// Counts a cell's faces: twice the axis, plus one if upper.
    #[inline(always)]
    pub fn side(&self) -> usize {
        2 * self.axis + usize::from(self.upper)
    }
}

/// One phase of one cut cell.
#[derive(Clone, Copy, Debug)]
pub struct Stencil<const D: usize> {
    pub cell: usize,
    pub slot: usize,
    pub share: f64,
    pub size: f64,
    pub volume: f64,
    pub area: f64,
    /// The normal gradient out of the phase is this times the facet's value less the film's.
    pub gradient_coefficient: f64,
    /// How much deeper the centroid is than the centre. The unknown stands at the centre, the mean
    /// at the centroid.
    pub centroid_offset: f64,
    /// The faces' part of the row's diagonal, per conductivity.
    pub openness: f64,
    /// The cell nearest the first probe point.
    pub probe: usize,
    /// How far the cell's centre is inside the phase, over that point's distance from the facet.
    pub centre_depth: f32,
    /// The distance of the farthest probe point from the facet, in cells.
    pub outer_depth: f32,
    /// Whether it is a [speck](super::specks).
    pub is_speck: bool,
    /// Three masks, with a bit for each [`Link::side`]. This one marks the open faces.
    pub(super) open: u8,
    /// The faces whose flux this cell computes. Between two cut cells, the lower one does.
    pub(super) counted: u8,
    /// The faces that the interface crosses.
    pub(super) crossed: u8,
    /// Area over distance of an uncut face.
    pub(super) whole_conductance: f64,
    pub(super) film: Sum<D>,
    pub(super) sides: [[Side; 2]; D],
    /// Of the upper faces. A lower face has them from the cut cell below it.
    pub(super) parallel: [Parallel; D],
    /// The places of those cells.
    pub(super) below: [u32; D],
}

impl<const D: usize> Stencil<D> {
    /// How many cells each probe reads.
    const PROBE_TERMS: usize = 3 * (D - 1);

    /// Beyond a side that is `held(axis, upper)` at a value, the field is odd about that.
    #[inline(always)]
    pub fn film_value(
        &self,
        x: impl Fn(usize) -> f64,
        held: impl Fn(usize, usize) -> Option<f64>,
    ) -> f64 {
        self.sum_from(0, 1.0, x, held)
    }

    /// False where the phase is too thin for two probes.
    #[inline(always)]
    pub fn has_outer_probe(&self) -> bool {
        self.film.terms.as_flattened()[Self::PROBE_TERMS].1 != 0.0
    }

    /// As [`Self::film_value`], at the farthest probe point.
    #[inline(always)]
    pub fn outer_value(
        &self,
        x: impl Fn(usize) -> f64,
        held: impl Fn(usize, usize) -> Option<f64>,
    ) -> f64 {
        if !self.has_outer_probe() {
            return self.film_value(x, held);
        }
        let terms = &self.film.terms.as_flattened()[Self::PROBE_TERMS..2 * Self::PROBE_TERMS];
        let weight: f64 = terms.iter().map(|term| f64::from(term.1)).sum();
        self.sum_from(Self::PROBE_TERMS, weight.recip(), x, held)
    }

    /// Of the film's terms from the `start`th on, whose weights sum to one over `scale`.
    #[inline(always)]
    fn sum_from(
        &self,
        start: usize,
        scale: f64,
        x: impl Fn(usize) -> f64,
        held: impl Fn(usize, usize) -> Option<f64>,
    ) -> f64 {
        let terms = &self.film.terms.as_flattened()[start..2 * Self::PROBE_TERMS];
        let (first, mut sums) = (x(terms[0].0 as usize), [0.0; 2]);
        for (at, &(slot, weight)) in terms.iter().enumerate().skip(1) {
            sums[at % 2] += f64::from(weight) * (x(slot as usize) - first);
        }
        if self.film.mirrors != [[0; 4]; D] {
            let mirrors = &self.film.mirrors.as_flattened()[start..];
            for (&(slot, weight), &mirror) in terms.iter().zip(mirrors) {
                let side = usize::from(mirror).checked_sub(1);
                if let Some(wall) = side.and_then(|side| held(side / 2, side % 2)) {
                    sums[0] += 2.0 * f64::from(weight) * (wall - x(slot as usize));
                }
            }
        }
        first + scale * (sums[0] + sums[1])
    }

    /// The part of the fall of `x` through the upper face that is taken across parallel ones.
    #[inline(always)]
    pub(super) fn parallel_fall(&self, axis: usize, x: impl Fn(usize) -> f32) -> f32 {
        let fall = |&(below, above, weight): &(u32, u32, f32)| {
            weight * (x(below as usize) - x(above as usize))
        };
        self.parallel[axis][..(1 << (D - 1)) - 1].iter().map(fall).sum()
    }

    #[inline(always)]
    fn links_of<'a>(
        &'a self,
        mut sides: u8,
        lower: impl Fn(usize) -> &'a Parallel,
    ) -> impl Iterator<Item = Link<'a>> {
        std::iter::from_fn(
            #[inline(always)]
            move || {
                let side = Some(sides.trailing_zeros() as usize).filter(|&side| side < 2 * D)?;
                sides &= sides - 1;
                let (axis, upper, Side { beside, conductance, .. }) =
                    (side / 2, side % 2 == 1, self.sides[side / 2][side % 2]);
                let parallel = if upper { &self.parallel[axis] } else { lower(axis) };
                let conductance = f64::from(conductance) * self.whole_conductance;
                Some(Link { beside: beside as usize, axis, upper, conductance, parallel })
            },
        )
    }

    /// The open faces that this cell counts.
    #[inline(always)]
    pub fn counted_links(&self) -> impl Iterator<Item = Link<'_>> {
        self.links_of(self.counted, |_| &[(0, 0, 0.0); 3])
    }

    /// All open faces. `stencil(place)` gives the same phase's stencil in another cut cell.
    #[inline(always)]
    pub fn links<'a>(
        &'a self,
        stencil: impl Fn(usize) -> &'a Self,
    ) -> impl Iterator<Item = Link<'a>> {
        self.links_of(
            self.open,
            #[inline(always)]
            move |axis| {
                let is_counted = self.counted >> (2 * axis) & 1 == 1;
                if is_counted {
                    &[(0, 0, 0.0); 3]
                } else {
                    &stencil(self.below[axis] as usize).parallel[axis]
                }
            },
        )
    }

    pub fn counts(&self, link: &Link) -> bool {
        self.counted >> link.side() & 1 == 1
    }

    /// Whether the interface crosses a face.
    pub fn is_crossed(&self, link: &Link) -> bool {
        self.crossed >> link.side() & 1 == 1
    }
}
