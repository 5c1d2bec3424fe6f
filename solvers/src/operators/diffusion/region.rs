//! Builds the stencils of one phase's cut cells (Zhao, Zhang & Ni, section 4.2.1).
//!
//! Values φ₁ and φ₂ are interpolated at distances d₁ and d₂ along the facet's normal. The parabola
//! through them and the facet's value has, out of the phase,
//!
//! ```text
//! ∂φ/∂n = g (φ_facet - φ_film)      g = 1/d₁ + 1/d₂      φ_film = (d₂² φ₁ - d₁² φ₂) / (d₂² - d₁²)
//! ```
//!
//! Where the phase is too thin for two probes, one serves, or else a neighbour, or the cell itself.

use smallvec::SmallVec;
use stilla_tree::Tree;

use super::stencils::{Parallel, SLIVER, Side, Stencil, Sum};
use crate::base::phase::{PerPhase, Phase};
use crate::geometry::cuts::Cuts;
use crate::geometry::metrics::CutMetrics;

/// A slot, its mirror as [`Sum`] numbers it, and its weight.
type Terms = SmallVec<[(usize, u8, f64); 12]>;

/// How far from its cell a stencil may read.
const REACH: u32 = 5;

/// The least distance from the facet, in cells, at which a neighbour or the cell itself stands in
/// for a probe. They are chosen floors: lower ones follow thinner films, and make the facet
/// stiffer.
const LEAST_NEIGHBOUR_DEPTH: f64 = 0.3;
const LEAST_OWN_DEPTH: f64 = 0.25;

/// One side of a surface.
#[derive(Clone, Copy)]
pub struct Region<'a, const D: usize> {
    pub tree: &'a Tree<D>,
    pub fraction: &'a [f64],
    pub cuts: &'a Cuts<D>,
    pub phase: Phase,
}

impl<const D: usize> Region<'_, D> {
    /// A cut cell's gas has a slot of its own, after the tree's.
    #[inline(always)]
    pub fn slot(&self, cell: usize) -> usize {
        match self.phase {
            Phase::Liquid => cell,
            Phase::Gas => self.cuts.place_of(cell).map_or(cell, |place| self.tree.slots() + place),
        }
    }

    #[inline(always)]
    fn holding(&self, cell: usize, offset: [i32; D], least: f64) -> Option<usize> {
        let found = self.tree.neighbour(cell, offset)?;
        (self.phase.share(self.fraction[found]) > least).then_some(found)
    }

    #[inline(always)]
    fn is_near_side(&self, cell: usize) -> bool {
        let (coordinates, level) = (self.tree.coordinates(cell), self.tree.level(cell));
        (0..D).any(|axis| {
            coordinates[axis] < REACH
                || coordinates[axis] + REACH >= self.tree.extent().roots[axis] << level
        })
    }

    /// The side that `offset` lies beyond, as [`Sum`] numbers it.
    #[inline(always)]
    fn mirror(&self, cell: usize, offset: [i32; D]) -> u8 {
        let (extent, coordinates) = (self.tree.extent(), self.tree.coordinates(cell));
        let beyond = |axis: usize| {
            let at = i64::from(coordinates[axis]) + i64::from(offset[axis]);
            let is_above = at >= i64::from(extent.roots[axis]) << self.tree.level(cell);
            (at < 0 || is_above).then(|| 1 + 2 * axis as u8 + u8::from(is_above))
        };
        (0..D).find_map(beyond).unwrap_or(0)
    }

    /// `specks` has those of the cut cells at each place.
    pub(super) fn stencil(
        &self,
        place: usize,
        metrics: &CutMetrics<D>,
        specks: impl Fn(usize) -> PerPhase<bool>,
    ) -> Stencil<D> {
        let cut = &self.cuts.list[place];
        let (cell, size) = (cut.cell, self.tree.size(cut.cell >> D));
        let inward = cut.plane.normal.map(|component| -self.phase.outward() * component);
        let depth = |point: [f64; D]| {
            (0..D).map(|a| (point[a] - metrics.centroid[a]) * inward[a]).sum::<f64>()
        };
        let mut centroid_offset = depth(metrics.phase_centroids[self.phase]) - depth([0.0; D]);
        let (mut terms, from) = (Terms::new(), (cell, self.is_near_side(cell)));
        // No parabola fits the field about a speck, and its value could pass those of all the cells.
        let is_speck = |place: usize| specks(place)[self.phase];
        let first = (specks(place) == PerPhase::default())
            .then(|| self.probe(from, metrics.centroid, inward, 1, &mut terms))
            .flatten();
        let split = terms.len();
        let second = first.and_then(|_| self.probe(from, metrics.centroid, inward, 2, &mut terms));
        let (nearest, distance) = first.unwrap_or_else(|| {
            // A film or a fragment: the deepest full neighbour, or else the cell itself.
            let neighbours = stilla_tree::offsets::<D>(-1, 1)
                .filter(|offset| offset.iter().map(|step| step.abs()).sum::<i32>() == 1);
            let deepest = neighbours
                .filter_map(|offset| {
                    Some((self.holding(cell, offset, 0.5)?, depth(offset.map(f64::from))))
                })
                .filter(|&(_, depth)| depth > LEAST_NEIGHBOUR_DEPTH)
                .max_by(|a, b| a.1.total_cmp(&b.1));
            let found = deepest
                .unwrap_or((cell, depth(metrics.phase_centroids[self.phase]).max(LEAST_OWN_DEPTH)));
            terms.push((self.slot(found.0), 0, 1.0));
            centroid_offset = 0.0;
            found
        });
        if let Some((_, far)) = second {
            let near_weight = far * far / (far * far - distance * distance);
            for (at, (.., weight)) in terms.iter_mut().enumerate() {
                *weight *= if at < split { near_weight } else { 1.0 - near_weight };
            }
        }
        let share = self.phase.share(self.fraction[cell]);
        let mut stencil = Stencil {
            cell,
            slot: self.slot(cell),
            share,
            size,
            volume: share * self.tree.volume(cell),
            area: metrics.area,
            gradient_coefficient: (1.0 / distance + second.map_or(0.0, |(_, far)| 1.0 / far))
                / size,
            centroid_offset: centroid_offset * size,
            openness: 0.0,
            probe: nearest,
            centre_depth: (depth([0.0; D]) / distance) as f32,
            outer_depth: second.map_or(distance, |(_, far)| far) as f32,
            is_speck: is_speck(place),
            open: 0,
            counted: 0,
            crossed: 0,
            whole_conductance: self.tree.volume(cell) / (size * size),
            film: Sum::of(terms.into_iter()),
            sides: [[Side::default(); 2]; D],
            parallel: [Parallel::default(); D],
            below: [0; D],
        };
        if !stencil.is_speck {
            self.link(metrics, &mut stencil, is_speck);
        }
        stencil
    }

    /// Interpolates where the normal meets the `layer`th plane of cell centres, into `sum`.
    /// Gives the nearest cell and the distance, or nothing if the phase is too thin there.
    fn probe(
        &self,
        (cell, is_near_side): (usize, bool),
        origin: [f64; D],
        inward: [f64; D],
        layer: i32,
        sum: &mut Terms,
    ) -> Option<(usize, f64)> {
        let main =
            (1..D).fold(
                0,
                |best, axis| if inward[axis].abs() > inward[best].abs() { axis } else { best },
            );
        let distance =
            (f64::from(layer) - origin[main] * inward[main].signum()) / inward[main].abs();
        let point: [f64; D] = std::array::from_fn(|axis| origin[axis] + distance * inward[axis]);
        let nearest = point.map(|at| (at + 8.5) as i32 - 8);
        let across = [(main + 1) % D, (main + 2) % D];
        // Centred if it can be, else moved deeper along one axis or both, else back from a coarser level.
        for shifts in [[0, 0], [1, 0], [0, 1], [1, 1], [-1, 0], [0, -1], [-1, -1]] {
            if D == 2 && shifts[1] != 0 {
                continue;
            }
            let mut centre = nearest;
            for (&axis, shift) in across[..D - 1].iter().zip(shifts) {
                centre[axis] += if inward[axis] < 0.0 { -shift } else { shift };
            }
            let count = sum.len();
            match self.quadratic((cell, is_near_side), centre, point, &across[..D - 1], sum) {
                Some(middle) => {
                    return Some((self.holding(cell, nearest, 0.5).unwrap_or(middle), distance));
                }
                None => sum.truncate(count),
            }
        }
        None
    }

    /// The quadratic through 3 or 6 cells about `centre`, at `point`. Gives the middle cell.
    #[inline]
    fn quadratic(
        &self,
        (cell, is_near_side): (usize, bool),
        centre: [i32; D],
        point: [f64; D],
        across: &[usize],
        sum: &mut Terms,
    ) -> Option<usize> {
        let beyond = |axis: usize| point[axis] - f64::from(centre[axis]);
        let side = |axis: usize| if beyond(axis) < 0.0 { -1 } else { 1 };
        let twist = if D == 3 { (beyond(across[0]) * beyond(across[D - 2])).abs() } else { 0.0 };
        let middle = self.holding(cell, centre, SLIVER)?;
        let mirror = |offset| if is_near_side { self.mirror(cell, offset) } else { 0 };
        let term = |offset: [i32; D], weight: f64| {
            Some((self.slot(self.holding(cell, offset, SLIVER)?), mirror(offset), weight))
        };
        let flatness = 1.0 + twist - across.iter().map(|&axis| beyond(axis).powi(2)).sum::<f64>();
        sum.push((self.slot(middle), mirror(centre), flatness));
        let mut corner = centre;
        for &axis in across {
            let reach = beyond(axis).abs();
            corner[axis] += side(axis);
            for (step, weight) in
                [(1, 0.5 * reach * (reach + 1.0) - twist), (-1, 0.5 * reach * (reach - 1.0))]
            {
                let mut offset = centre;
                offset[axis] += step * side(axis);
                sum.push(term(offset, weight)?);
            }
        }
        if D == 3 {
            sum.push(term(corner, twist)?);
        }
        Some(middle)
    }

    /// Bilinear interpolation to `centroid`. A face that lacks the phase leaves its weight to this one.
    fn parallel_faces(&self, cells: [usize; 2], axis: usize, centroid: [f64; D]) -> Parallel {
        let mut faces = Parallel::default();
        for corner in 1..1 << (D - 1) {
            let (mut offset, mut weight) = ([0; D], 1.0);
            for turn in 1..D {
                let (along, is_moved) = ((axis + turn) % D, corner >> (turn - 1) & 1 == 1);
                offset[along] = i32::from(is_moved) * if centroid[along] < 0.0 { -1 } else { 1 };
                weight *=
                    if is_moved { centroid[along].abs() } else { 1.0 - centroid[along].abs() };
            }
            if weight > 0.0
                && let [Some(own), Some(other)] =
                    cells.map(|cell| self.holding(cell, offset, SLIVER))
            {
                faces[corner - 1] = (self.slot(own) as u32, self.slot(other) as u32, weight as f32);
            }
        }
        faces
    }

    fn link(
        &self,
        metrics: &CutMetrics<D>,
        stencil: &mut Stencil<D>,
        is_speck: impl Fn(usize) -> bool,
    ) {
        let (tree, cell) = (self.tree, stencil.cell);
        for (axis, upper) in (0..D).flat_map(|axis| [(axis, false), (axis, true)]) {
            let (aperture, beside) =
                (metrics.apertures[axis][usize::from(upper)], tree.step(cell, axis, upper));
            let mut share = aperture.share(self.phase);
            let other = self.cuts.place_of(beside);
            if share <= 0.0 || !tree.is_leaf(beside) || other.is_some_and(&is_speck) {
                continue;
            }
            let (face, centroid) = (tree.face(cell, axis, upper), aperture.centroid(self.phase));
            if tree.extent().axisymmetric && axis == 0 {
                share *= 1.0 + centroid[1] * stencil.size / tree.centre(cell)[1];
            }
            let (is_crossed, bit) =
                (aperture.share(self.phase) < 1.0, 1 << (2 * axis + usize::from(upper)));
            let parallel = if is_crossed {
                self.parallel_faces([cell, beside], axis, centroid)
            } else {
                Parallel::default()
            };
            match other.filter(|_| !upper) {
                Some(place) => stencil.below[axis] = place as u32,
                None => stencil.counted |= bit,
            }
            if upper {
                stencil.parallel[axis] = parallel;
            }
            stencil.open |= bit;
            stencil.crossed |= if is_crossed { bit } else { 0 };
            let conductance = share * tree.area(axis, face) / stencil.size;
            let relative = (conductance / stencil.whole_conductance) as f32;
            let direct = relative * (1.0 - parallel.iter().map(|face| face.2).sum::<f32>());
            stencil.sides[axis][usize::from(upper)] =
                Side { beside: self.slot(beside) as u32, conductance: relative, direct };
            stencil.openness += f64::from(direct) * stencil.whole_conductance;
        }
    }
}
