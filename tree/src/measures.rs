//! The leaves' volumes and their faces' areas. Most groups have the same ones as many others, so
//! each only holds where its own stand in a table.

use crate::{Lanes, Tree};

#[derive(Clone, Copy, Debug)]
struct Entry<const D: usize> {
    size: f64,
    volumes: u32,
    areas: [u32; D],
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Measures<const D: usize> {
    /// For each group and ghost.
    entries: Vec<Entry<D>>,
    table: Vec<f64>,
}

/// For each axis, the bits of the lower siblings.
const LOWER: [u8; 3] = [0b0101_0101, 0b0011_0011, 0b0000_1111];

impl<const D: usize> Measures<D> {
    pub fn of(tree: &Tree<D>) -> Self {
        let leaves = |group: usize| {
            (0..1 << D)
                .fold(0, |bits, lane| bits | u8::from(tree.is_leaf(group << D | lane)) << lane)
        };
        let leaves: Vec<u8> = tree.groups().map(leaves).collect();
        // A face counts if it has a leaf or a ghost on each side.
        let open = |group: usize| leaves.get(group).copied().unwrap_or(u8::MAX);
        let (mut table, mut known) = (vec![0.0; 1 << D], vec![0; (tree.depth() as usize + 1) << 9]);
        let mut place = |host: usize, is_area: bool, bits: u8, measure: &dyn Fn(usize) -> f64| {
            let key = (2 * tree.level(host << D) as usize + usize::from(is_area)) << 8;
            let known = &mut known[key | usize::from(bits)];
            if bits != 0 && (*known == 0 || tree.extent.axisymmetric) {
                *known = (table.len() >> D) as u32;
                let counts = |lane: usize| bits >> lane & 1 == 1;
                let lanes = (0..1 << D)
                    .map(|lane| if counts(lane) { measure(host << D | lane) } else { 0.0 });
                table.extend(lanes);
            }
            *known
        };
        let entry = |group: usize| {
            let is_ghost = group >= leaves.len();
            let Some(host) = (if is_ghost { tree.links.host(group) } else { Some(group) }) else {
                return Entry { size: 1.0, volumes: 0, areas: [0; D] };
            };
            let size = tree.extent.cell_size(tree.level(host << D));
            let volume = |cell: usize| size * tree.face_area(cell, 0, false);
            let volumes = if is_ghost { 0 } else { place(host, false, leaves[host], &volume) };
            let areas = std::array::from_fn(|axis| {
                let (lower, shift) = (LOWER[axis], 1 << axis);
                let beside = tree.links.beside[group][axis][0] as usize;
                let outer = open(beside) >> shift & lower;
                if !is_ghost {
                    let bits = leaves[host] & (outer | (leaves[host] & lower) << shift);
                    place(host, true, bits, &|cell| tree.face_area(cell, axis, false))
                } else if beside == host {
                    place(host, true, outer, &|cell| tree.face_area(cell ^ shift, axis, true))
                } else {
                    0
                }
            });
            Entry { size, volumes, areas }
        };
        Self { entries: tree.groups_and_ghosts().map(entry).collect(), table }
    }
}

impl<const D: usize> Tree<D> {
    /// The side of a group's cells.
    #[inline(always)]
    pub fn size(&self, group: usize) -> f64 {
        self.measures.entries[group].size
    }

    /// Zero on parents and ghosts, so it also masks them.
    #[inline(always)]
    pub fn volumes(&self, group: usize) -> Lanes<f64, D> {
        Lanes::load(&self.measures.table, self.measures.entries[group].volumes as usize)
    }

    /// Of the lower faces. Zero but on the leaves' faces; at a level jump only the fine ones count.
    #[inline(always)]
    pub fn areas(&self, axis: usize, group: usize) -> Lanes<f64, D> {
        Lanes::load(&self.measures.table, self.measures.entries[group].areas[axis] as usize)
    }

    /// As [`Self::areas`], of the upper faces.
    #[inline(always)]
    pub fn areas_above(&self, axis: usize, group: usize) -> Lanes<f64, D> {
        let beside = self.areas(axis, self.links.beside[group][axis][1] as usize);
        Lanes::halves(axis, beside, self.areas(axis, group)).flip(axis)
    }

    /// One of [`Self::volumes`].
    #[inline(always)]
    pub fn volume(&self, cell: usize) -> f64 {
        self.measure(self.measures.entries[cell >> D].volumes, cell)
    }

    /// One of [`Self::areas`].
    #[inline(always)]
    pub fn area(&self, axis: usize, face: usize) -> f64 {
        self.measure(self.measures.entries[face >> D].areas[axis], face)
    }

    #[inline(always)]
    fn measure(&self, place: u32, cell: usize) -> f64 {
        self.measures.table[(place as usize) << D | cell & ((1 << D) - 1)]
    }

    /// Of a finest cell, a cell away from any axis of revolution: what coefficients are scaled by.
    pub fn typical_volume(&self) -> f64 {
        let size = self.extent.cell_size(self.depth());
        size.powi(D as i32) * self.extent.metric(self.extent.origin[1].abs() + size)
    }

    /// Of any cell's face, whether it counts or not.
    pub fn face_area(&self, cell: usize, axis: usize, upper: bool) -> f64 {
        let size = self.extent.cell_size(self.level(cell));
        let shift = if axis == 1 { f64::from(upper) } else { 0.5 };
        let y = self.extent.origin[1] + size * (f64::from(self.coordinates(cell)[1]) + shift);
        self.extent.metric(y) * size.powi(D as i32 - 1)
    }
}
