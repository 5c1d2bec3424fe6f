//! The interface in 3D as one mesh of triangles that share their points: a surface net (Gibson 1998).
//!
//! Each face between a cell of mostly liquid and one of mostly gas gives a quadrilateral, and those
//! close up by construction. Their corners, the mesh's nodes, are then moved onto the facets about them.

use std::array::from_fn;
use std::collections::{BTreeMap, VecDeque};

use foldhash::HashMap;
use stilla_solvers::Ranks;
use stilla_solvers::base::vector::dot;
use stilla_solvers::setup::{Point, Setup, Side};
use stilla_solvers::tables::{Column, CutCell, FacetTable};

use crate::grid::Grid;

/// In cells: what a facet of no area still counts for, so that a node between such facets has a place.
const LEAST_AREA: f64 = 1e-6;
/// Where the mean of the facets' normals is shorter than this, they are the two sides of a film, or
/// lie along a wall. Their planes then fix no place.
const LEAST_AGREEMENT: f64 = 0.3;

/// The coordinates of a finest cell, or of the node at its lowest corner.
type Key = [i64; 3];

#[derive(Default)]
pub struct Surface {
    pub points: Vec<Point>,
    /// At each point, into the gas.
    pub normals: Vec<Point>,
    /// Anticlockwise, seen from the gas.
    pub triangles: Vec<[usize; 3]>,
    /// For each triangle, the data of its facet.
    pub columns: Vec<Column>,
}

/// The face above a cell.
struct Face {
    /// Anticlockwise, seen from the gas.
    nodes: [Key; 4],
    /// Where the interface passes between the two cells' centres.
    crossing: Point,
    facet: usize,
}

/// The cut cells, on the lattice of finest cells.
struct Lattice<'a> {
    sides: &'a [[Side; 2]; 3],
    counts: Key,
    cells: &'a [CutCell],
    numbers: HashMap<Key, usize>,
}

impl Lattice<'_> {
    fn is_periodic(&self, axis: usize) -> bool {
        self.sides[axis][0] == Side::Periodic
    }

    fn wrapped(&self, key: Key) -> Key {
        from_fn(|a| if self.is_periodic(a) { key[a].rem_euclid(self.counts[a]) } else { key[a] })
    }

    /// A cell's facet, with its centroid on the lattice.
    fn facet(&self, cell: Key) -> Option<(usize, Point)> {
        let facet = *self.numbers.get(&self.wrapped(cell))?;
        Some((facet, from_fn(|a| cell[a] as f64 + 0.5 + self.cells[facet].centroid[a])))
    }

    /// In an order that does not depend on how ranks shared the cells.
    fn faces(&self) -> Vec<Face> {
        let mut found = BTreeMap::new();
        for cut in self.cells {
            for (axis, end) in (0..3).flat_map(|axis| [(axis, 0), (axis, 1)]) {
                if cut.is_liquid_beside[axis][end] != cut.is_liquid {
                    let mut below = cut.coordinates.map(i64::from);
                    below[axis] += end as i64 - 1;
                    found.insert((self.wrapped(below), axis), cut.is_liquid == (end == 1));
                }
            }
        }
        let face = |((below, axis), is_liquid_below): ((Key, usize), bool)| {
            let above: Key = from_fn(|a| below[a] + i64::from(a == axis));
            let both = [below, above].into_iter().filter_map(|cell| self.facet(cell));
            let (facet, centroid) =
                both.max_by(|a, b| self.cells[a.0].area.total_cmp(&self.cells[b.0].area))?;
            let (normal, mut crossing) =
                (self.cells[facet].normal, below.map(|at| at as f64 + 0.5));
            let way = dot(normal, from_fn(|a| centroid[a] - crossing[a])) / normal[axis];
            crossing[axis] += if way.is_finite() { way.clamp(0.0, 1.0) } else { 0.5 };
            let mut nodes = [[0, 0], [1, 0], [1, 1], [0, 1]]
                .map(|[u, v]| from_fn(|a| above[a] + [0, u, v][(a + 3 - axis) % 3]));
            if !is_liquid_below {
                nodes.reverse();
            }
            Some(Face { nodes, crossing, facet })
        };
        found.into_iter().filter_map(face).collect()
    }

    /// Moves faces by whole periods, so that a body that lies across periodic sides is in one piece.
    /// A surface that runs right through the box stays cut along that axis.
    fn join_across_periodic_sides(&self, faces: &mut [Face]) {
        let mut at_node: HashMap<Key, Vec<(usize, Key)>> = HashMap::default();
        for (number, face) in faces.iter().enumerate() {
            for node in face.nodes {
                at_node.entry(self.wrapped(node)).or_default().push((number, node));
            }
        }
        let mut shifts: Vec<Option<Key>> = vec![None; faces.len()];
        for first in 0..faces.len() {
            if shifts[first].is_some() {
                continue;
            }
            shifts[first] = Some([0; 3]);
            let (mut pending, mut members) = (VecDeque::from([(first, [0; 3])]), Vec::new());
            let mut runs_through = [false; 3];
            while let Some((face, shift)) = pending.pop_front() {
                members.push((face, shift));
                for node in faces[face].nodes {
                    for &(other, its_node) in &at_node[&self.wrapped(node)] {
                        let wanted: Key = from_fn(|a| shift[a] + node[a] - its_node[a]);
                        match shifts[other] {
                            Some(has) => {
                                (0..3).for_each(|a| runs_through[a] |= has[a] != wanted[a])
                            }
                            None => {
                                shifts[other] = Some(wanted);
                                pending.push_back((other, wanted));
                            }
                        }
                    }
                }
            }
            for axis in (0..3).filter(|&axis| self.is_periodic(axis) && !runs_through[axis]) {
                // The piece goes where its middle is in the box.
                let places =
                    members.iter().map(|&(face, shift)| faces[face].nodes[0][axis] + shift[axis]);
                let middle = places.sum::<i64>().div_euclid(members.len() as i64);
                let back = middle - middle.rem_euclid(self.counts[axis]);
                for &(face, shift) in &members {
                    faces[face].nodes.iter_mut().for_each(|node| node[axis] += shift[axis] - back);
                    faces[face].crossing[axis] += (shift[axis] - back) as f64;
                }
            }
        }
    }

    fn is_on_side(&self, node: Key, axis: usize) -> bool {
        node[axis] == 0 || node[axis] == self.counts[axis]
    }

    /// Takes a node from `start` along the mean normal, to the mean of the planes about it. A node on
    /// a side of the box stays on that side. Also gives the normal.
    fn settle(&self, node: Key, start: Point) -> (Point, Point) {
        let is_held = |axis: usize| self.is_on_side(node, axis) && !self.is_periodic(axis);
        let start: Point = from_fn(|a| if is_held(a) { node[a] as f64 } else { start[a] });
        let about = (0..8).filter_map(|bits| self.facet(from_fn(|a| node[a] - (bits >> a & 1))));
        let (mut normal, mut height, mut total) = ([0.0; 3], 0.0, 0.0);
        for (facet, centroid) in about {
            let (own, weight) = (self.cells[facet].normal, self.cells[facet].area + LEAST_AREA);
            normal = from_fn(|a| normal[a] + weight * own[a]);
            height += weight * dot(own, from_fn(|a| start[a] - centroid[a]));
            total += weight;
        }
        let way: Point = from_fn(|a| if is_held(a) { 0.0 } else { normal[a] });
        let length = dot(way, way).sqrt();
        let distance = if length > LEAST_AGREEMENT * total { -height / length } else { 0.0 };
        let scale = distance.clamp(-1.0, 1.0) / length.max(f64::MIN_POSITIVE);
        for axis in (0..3).filter(|&axis| is_held(axis)) {
            if self.sides[axis][usize::from(node[axis] > 0)] == Side::Symmetry {
                normal[axis] = 0.0;
            }
        }
        let length = dot(normal, normal).sqrt().max(f64::MIN_POSITIVE);
        (from_fn(|a| start[a] + scale * way[a]), normal.map(|part| part / length))
    }
}

impl Surface {
    /// The whole surface, from each rank's facets. All ranks but the first get an empty one.
    pub fn of(facets: FacetTable, setup: &Setup, grid: &Grid, ranks: &Ranks) -> Self {
        let cells = ranks.gather(facets.cells);
        let gathered = |column: Column| Column { values: ranks.gather(column.values), ..column };
        let columns = Vec::from_iter(facets.columns.into_iter().map(gathered));
        if !ranks.is_first() {
            return Self::default();
        }
        let counts = setup.domain.roots.map(|roots| i64::from(roots) << grid.max_level);
        let mut surface = Self::on_lattice(&cells, &columns, &setup.sides, counts);
        for point in &mut surface.points {
            *point = from_fn(|axis| grid.origin[axis] + point[axis] * grid.finest_size);
        }
        surface
    }

    fn on_lattice(cells: &[CutCell], data: &[Column], sides: &[[Side; 2]; 3], counts: Key) -> Self {
        let numbers = cells.iter().map(|cut| cut.coordinates.map(i64::from)).zip(0..).collect();
        let lattice = Lattice { sides, counts, cells, numbers };
        let mut faces = lattice.faces();
        if (0..3).any(|axis| lattice.is_periodic(axis)) {
            lattice.join_across_periodic_sides(&mut faces);
        }
        // A node starts at the mean of its faces' crossings, which spaces the points evenly.
        let mut starts: HashMap<Key, (Point, f64)> = HashMap::default();
        for (face, node) in faces.iter().flat_map(|face| face.nodes.map(|node| (face, node))) {
            let (sum, count) = starts.entry(lattice.wrapped(node)).or_default();
            *sum = from_fn(|a| sum[a] + face.crossing[a] - node[a] as f64);
            *count += 1.0;
        }
        let (mut surface, mut points) = (Self::default(), HashMap::default());
        for face in &faces {
            let [a, b, c, d] = face.nodes.map(|node| {
                *points.entry(node).or_insert_with(|| {
                    let (sum, count) = starts[&lattice.wrapped(node)];
                    let (point, normal) =
                        lattice.settle(node, from_fn(|a| node[a] as f64 + sum[a] / count));
                    surface.points.push(point);
                    surface.normals.push(normal);
                    surface.points.len() - 1
                })
            });
            let square = |from: usize, to: usize| -> f64 {
                (0..3).map(|a| (surface.points[to][a] - surface.points[from][a]).powi(2)).sum()
            };
            let halves = if square(a, c) <= square(b, d) {
                [[a, b, c], [a, c, d]]
            } else {
                [[a, b, d], [b, c, d]]
            };
            surface.triangles.extend(halves);
        }
        let on_triangles = |&Column { ref name, components, ref values }| {
            let of_face = |face: &Face| values[face.facet * components..][..components].repeat(2);
            Column {
                name: name.clone(),
                components,
                values: faces.iter().flat_map(of_face).collect(),
            }
        };
        surface.columns = data.iter().map(on_triangles).collect();
        for axis in 0..3 {
            if let Some(end) = sides[axis].iter().position(|side| *side == Side::Symmetry) {
                surface.mirror(axis, (end as i64 * counts[axis]) as f64);
            }
        }
        surface
    }

    /// Adds the image in a plane. The two share the points that lie in it.
    fn mirror(&mut self, axis: usize, plane: f64) {
        let mut images = Vec::from_iter(0..self.points.len());
        for image in &mut images {
            let (mut point, mut normal) = (self.points[*image], self.normals[*image]);
            if point[axis] != plane {
                (point[axis], normal[axis]) = (2.0 * plane - point[axis], -normal[axis]);
                *image = self.points.len();
                self.points.push(point);
                self.normals.push(normal);
            }
        }
        let mirrored = self.triangles.iter().map(|&[a, b, c]| [c, b, a].map(|point| images[point]));
        self.triangles.extend(Vec::from_iter(mirrored));
        for Column { components, values, .. } in &mut self.columns {
            let sign = |at: usize| if *components == 3 && at % 3 == axis { -1.0 } else { 1.0 };
            let mirrored =
                Vec::from_iter(values.iter().enumerate().map(|(at, value)| sign(at) * value));
            values.extend(mirrored);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::simulation::{Case, Simulation};

    /// Of a bubble of radius one, 26 cells across, in a box of this size.
    fn surface_among(ranks: &Ranks, boundaries: &str, centre: &str) -> Surface {
        let text = format!(
            "Case(version: 1, domain: (geometry: ThreeD, min: [0, 0, 0], max: [2.46, 2.46, 2.46]), \
             boundaries: ({boundaries}), mesh: (max_level: 5), model: (flow: Still, volume_change: false), \
             species: [(name: \"A\", diffusivity: (liquid: 1, gas: 1), equilibrium: Henry(1))], \
             initial: (bubbles: [Sphere(centre: {centre}, radius: 1)]), time: (end: 1))"
        );
        let case = Case::parse(&text, &[]).unwrap();
        let simulation = Simulation::within(&case, usize::MAX, ranks).unwrap();
        Surface::of(simulation.solver.facets(), &case.0.setup, &simulation.grid, ranks)
    }

    #[test]
    fn a_bubble_is_closed_and_round_in_3d_across_mirrors_periodic_sides_and_ranks() {
        let periodic = "x_min: Periodic, x_max: Periodic, z_min: Periodic, z_max: Periodic";
        for (boundaries, centre) in [
            ("", "[1.2, 1.25, 1.27]"),
            ("y_min: Symmetry, z_max: Symmetry", "[1.2, 0, 2.46]"),
            (periodic, "[0.3, 1.2, 2.2]"),
        ] {
            let surface = surface_among(&Ranks::default(), boundaries, centre);
            let mut edges = BTreeMap::new();
            let centre: Point = ron::from_str::<Vec<f64>>(centre).unwrap().try_into().unwrap();
            let mut volume = 0.0;
            for &[a, b, c] in &surface.triangles {
                [[a, b], [b, c], [c, a]]
                    .into_iter()
                    .for_each(|edge| *edges.entry(edge).or_insert(0) += 1);
                let [p, q, r] =
                    [a, b, c].map(|at| from_fn::<_, 3, _>(|i| surface.points[at][i] - centre[i]));
                let cross =
                    from_fn(|i| q[(i + 1) % 3] * r[(i + 2) % 3] - q[(i + 2) % 3] * r[(i + 1) % 3]);
                assert!(dot(p, cross) < 0.0, "a triangle faces away from the gas");
                assert!((dot(p, p).sqrt() - 1.0).abs() < 3e-3);
                volume -= dot(p, cross) / 6.0;
            }
            assert!(
                edges.iter().all(|(&[a, b], &count)| count == 1 && edges.get(&[b, a]) == Some(&1))
            );
            assert!((volume / (4.0 / 3.0 * PI) - 1.0).abs() < 5e-3, "{volume}");
            assert!(
                surface.columns[0].values.iter().all(|curvature| (curvature + 2.0).abs() < 0.02)
            );
            println!("volume error {:.2e}", volume / (4.0 / 3.0 * PI) - 1.0);
            if boundaries == periodic {
                let shared = Ranks::on_threads(3, |ranks| {
                    surface_among(&ranks, boundaries, "[0.3, 1.2, 2.2]")
                });
                assert!(
                    shared[0].points == surface.points && shared[0].triangles == surface.triangles
                );
            }
        }
    }
}
