//! The stencils of one phase's cut cells, built once a step and shared by all scalars.

use stilla_tree::{Tree, fill_list};

use crate::interface::cuts::{Cut, Cuts};
use crate::interface::metrics::{CutMetrics, Metrics};
use crate::phase::Phase;

/// A cell with less of a phase than this is a sliver: it gives no value to a probe.
pub const SLIVER: f64 = 0.1;

/// A weighted sum of slots.
#[derive(Clone, Copy, Debug, Default)]
struct Sum {
    slots: [u32; 12],
    weights: [f64; 12],
    count: usize,
    /// For each entry that is a mirror image: one more than twice the side's axis, plus one if upper.
    mirrors: [u8; 12],
}

impl Sum {
    fn push(&mut self, (slot, mirror): (usize, u8), weight: f64) {
        self.mirrors[self.count] = mirror;
        (self.slots[self.count], self.weights[self.count]) = (slot as u32, weight);
        self.count += 1;
    }
}

/// An open face of a cut cell.
#[derive(Clone, Copy, Debug, Default)]
pub struct Link {
    pub beside: u32,
    pub beside_cell: u32,
    pub face: u32,
    pub axis: u8,
    pub upper: bool,
    /// Of two cut cells, only the lower one counts their face.
    pub is_counted: bool,
    /// Whether the interface crosses the face.
    pub is_cut: bool,
    /// The open share of the face's area.
    pub share: f64,
    /// Open area over distance.
    pub conductance: f64,
    /// Parallel faces that move the gradient to the opening's centroid: this side, that side, weight.
    parallel: [(u32, u32, f64); 3],
}

impl Link {
    /// The fall of `x` from `slot` to the cell beside it, at the opening's centroid.
    #[inline(always)]
    pub fn fall<const D: usize>(&self, slot: usize, x: &[f64]) -> f64 {
        let direct = x[slot] - x[self.beside as usize];
        let towards = |&(own, beside, weight): &(u32, u32, f64)| {
            weight * (x[own as usize] - x[beside as usize] - direct)
        };
        direct + self.parallel[..(1 << (D - 1)) - 1].iter().map(towards).sum::<f64>()
    }

    /// How far `x` at the opening's centroid is above its mean over the two cells. A flow along the
    /// interface needs it, as the field is steepest across.
    #[inline(always)]
    pub fn rise_to_centroid<const D: usize>(&self, slot: usize, x: &[f64]) -> f64 {
        let direct = x[slot] + x[self.beside as usize];
        let towards = |&(own, beside, weight): &(u32, u32, f64)| {
            weight * (x[own as usize] + x[beside as usize] - direct)
        };
        0.5 * self.parallel[..(1 << (D - 1)) - 1].iter().map(towards).sum::<f64>()
    }

    /// How much of the fall is this face's own.
    pub fn own_weight(&self) -> f64 {
        1.0 - self.parallel.iter().map(|face| face.2).sum::<f64>()
    }
}

/// One phase of one cut cell.
#[derive(Clone, Copy, Debug)]
pub struct Stencil {
    pub cell: usize,
    pub slot: usize,
    pub share: f64,
    pub size: f64,
    pub volume: f64,
    pub area: f64,
    /// The gradient out of the phase is `closeness` times the facet's value less the film's.
    pub closeness: f64,
    film: Sum,
    /// The cell nearest the first probe point, and that point's distance from the facet.
    pub probe: (usize, f64),
    /// How far the cell's centre is inside the phase.
    pub centre_depth: f64,
    /// How much deeper the centroid is. The unknown stands at the centre, the mean at the centroid.
    pub centroid_offset: f64,
    links: [Link; 6],
    link_count: usize,
    /// What the cell's own value counts for in the flux through its faces.
    pub openness: f64,
}

impl Stencil {
    /// Beyond a side that is `held(axis, upper)` at a value, the field is odd about that.
    #[inline(always)]
    pub fn film_value(&self, x: &[f64], held: impl Fn(usize, usize) -> Option<f64>) -> f64 {
        let Sum { slots, weights, count, mirrors } = &self.film;
        let first = x[slots[0] as usize];
        let mut value = first
            + (1..*count).map(|at| weights[at] * (x[slots[at] as usize] - first)).sum::<f64>();
        if *mirrors != [0; 12] {
            for at in (0..*count).filter(|&at| mirrors[at] > 0) {
                let side = usize::from(mirrors[at] - 1);
                let wall = held(side / 2, side % 2);
                value +=
                    wall.map_or(0.0, |wall| 2.0 * weights[at] * (wall - x[slots[at] as usize]));
            }
        }
        value
    }

    #[inline(always)]
    pub fn links(&self) -> &[Link] {
        &self.links[..self.link_count]
    }
}

/// One side of a surface.
#[derive(Clone, Copy)]
pub struct Region<'a, const D: usize> {
    pub tree: &'a Tree<D>,
    pub fraction: &'a [f64],
    pub cuts: &'a Cuts<D>,
    pub phase: Phase,
}

impl<const D: usize> Region<'_, D> {
    pub fn build(&self, metrics: &Metrics<D>, stencils: &mut Vec<Stencil>) {
        fill_list(stencils, metrics.list.len(), |place| {
            self.stencil(&self.cuts.list[place], &metrics.list[place])
        });
    }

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

    fn stencil(&self, cut: &Cut<D>, metrics: &CutMetrics<D>) -> Stencil {
        let (cell, size) = (cut.cell, self.tree.size(cut.cell >> D));
        let inward = cut.plane.normal.map(|component| -self.phase.outward() * component);
        let depth = |point: [f64; D]| {
            (0..D).map(|a| (point[a] - metrics.centroid[a]) * inward[a]).sum::<f64>()
        };
        let share = self.phase.share(self.fraction[cell]);
        let mut stencil = Stencil {
            cell,
            slot: self.slot(cell),
            share,
            size,
            volume: share * self.tree.volumes()[cell],
            area: metrics.area,
            closeness: 0.0,
            film: Sum::default(),
            probe: (cell, 0.0),
            centre_depth: depth([0.0; D]) * size,
            centroid_offset: (depth(metrics.phase_centroids[self.phase]) - depth([0.0; D])) * size,
            links: [Link::default(); 6],
            link_count: 0,
            openness: 0.0,
        };
        let first = self.probe(cell, (metrics.centroid, inward), 1, &mut stencil.film);
        let split = stencil.film.count;
        let second =
            first.and_then(|_| self.probe(cell, (metrics.centroid, inward), 2, &mut stencil.film));
        let (nearest, distance) = first.unwrap_or_else(|| {
            // A film or a fragment: the deepest full neighbour, or else the cell itself.
            let neighbours = stilla_tree::offsets::<D>(-1, 1)
                .filter(|offset| offset.iter().map(|step| step.abs()).sum::<i32>() == 1);
            let deepest = neighbours
                .filter_map(|offset| {
                    Some((self.holding(cell, offset, 0.5)?, depth(offset.map(f64::from))))
                })
                .filter(|&(_, depth)| depth > 0.3)
                .max_by(|a, b| a.1.total_cmp(&b.1));
            let found =
                deepest.unwrap_or((cell, depth(metrics.phase_centroids[self.phase]).max(0.25)));
            stencil.film.push((self.slot(found.0), 0), 1.0);
            stencil.centroid_offset = 0.0;
            found
        });
        stencil.probe = (nearest, distance * size);
        stencil.closeness = (1.0 / distance + second.map_or(0.0, |(_, far)| 1.0 / far)) / size;
        if let Some((_, far)) = second {
            let near_weight = far * far / (far * far - distance * distance);
            for (at, weight) in stencil.film.weights.iter_mut().enumerate() {
                *weight *= if at < split { near_weight } else { 1.0 - near_weight };
            }
        }
        self.link(metrics, &mut stencil);
        stencil
    }

    /// Interpolates where the normal meets the `layer`th plane of cell centres, into `sum`.
    /// Gives the nearest cell and the distance, or nothing if the phase is too thin there.
    fn probe(
        &self,
        cell: usize,
        (origin, inward): ([f64; D], [f64; D]),
        layer: i32,
        sum: &mut Sum,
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
            let count = sum.count;
            match self.quadratic(cell, centre, point, &across[..D - 1], sum) {
                Some(middle) => {
                    return Some((self.holding(cell, nearest, 0.5).unwrap_or(middle), distance));
                }
                None => sum.count = count,
            }
        }
        None
    }

    /// The quadratic through 3 or 6 cells about `centre`, at `point`. Gives the middle cell.
    #[inline]
    fn quadratic(
        &self,
        cell: usize,
        centre: [i32; D],
        point: [f64; D],
        across: &[usize],
        sum: &mut Sum,
    ) -> Option<usize> {
        let beyond = |axis: usize| point[axis] - f64::from(centre[axis]);
        let side = |axis: usize| if beyond(axis) < 0.0 { -1 } else { 1 };
        let twist = if D == 3 { (beyond(across[0]) * beyond(across[D - 2])).abs() } else { 0.0 };
        let middle = self.holding(cell, centre, SLIVER)?;
        let entry = |offset: [i32; D]| {
            Some((self.slot(self.holding(cell, offset, SLIVER)?), self.mirror(cell, offset)))
        };
        sum.push(
            (self.slot(middle), self.mirror(cell, centre)),
            1.0 + twist - across.iter().map(|&axis| beyond(axis).powi(2)).sum::<f64>(),
        );
        let mut corner = centre;
        for &axis in across {
            let reach = beyond(axis).abs();
            corner[axis] += side(axis);
            for (step, weight) in
                [(1, 0.5 * reach * (reach + 1.0) - twist), (-1, 0.5 * reach * (reach - 1.0))]
            {
                let mut offset = centre;
                offset[axis] += step * side(axis);
                sum.push(entry(offset)?, weight);
            }
        }
        if D == 3 {
            sum.push(entry(corner)?, twist);
        }
        Some(middle)
    }

    /// Bilinear interpolation to `centroid`. A face that lacks the phase leaves its weight to this one.
    fn parallel_faces(
        &self,
        cells: [usize; 2],
        axis: usize,
        centroid: [f64; D],
    ) -> [(u32, u32, f64); 3] {
        let mut faces = [(0, 0, 0.0); 3];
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
                faces[corner - 1] = (self.slot(own) as u32, self.slot(other) as u32, weight);
            }
        }
        faces
    }

    fn link(&self, metrics: &CutMetrics<D>, stencil: &mut Stencil) {
        let (tree, cell) = (self.tree, stencil.cell);
        for (axis, upper) in (0..D).flat_map(|axis| [(axis, false), (axis, true)]) {
            let (aperture, beside) =
                (metrics.apertures[axis][usize::from(upper)], tree.step(cell, axis, upper));
            let mut share = aperture.share(self.phase);
            if share <= 0.0 || !tree.is_leaf(beside) {
                continue;
            }
            let (face, centroid) = (tree.face(cell, axis, upper), aperture.centroid(self.phase));
            if tree.extent().axisymmetric && axis == 0 {
                share *= 1.0 + centroid[1] * stencil.size / tree.centre(cell)[1];
            }
            let is_counted = upper || self.cuts.place_of(beside).is_none();
            let parallel = self.parallel_faces([cell, beside], axis, centroid);
            stencil.links[stencil.link_count] = Link {
                beside: self.slot(beside) as u32,
                beside_cell: beside as u32,
                face: face as u32,
                axis: axis as u8,
                upper,
                is_counted,
                is_cut: aperture.share(self.phase) < 1.0,
                share,
                conductance: share * tree.areas(axis)[face] / stencil.size,
                parallel,
            };
            let link = &stencil.links[stencil.link_count];
            stencil.openness += link.conductance * link.own_weight();
            stencil.link_count += 1;
        }
    }
}
