//! Carrying a quantity on the volumes that the sweeps moved, with second-order upwind face values.
//!
//! A phase's profile is linear in its volume, so a cell that nearly empties keeps a bounded value.

use stilla_tree::{Lanes, Reflection, Scratch, Shared, Total};

use super::motion::{EMPTY, Motion, limited};
use super::vof::Advection;
use crate::base::phase::{PerPhase, Phase};

/// A neighbour with less of the phase than this has too rough a value to give a slope. It is a
/// chosen value: a higher one makes more cells at the interface first-order.
const LEAST_NEIGHBOUR: f64 = 1e-3;

/// A quantity per volume of one phase.
pub struct Cargo<'a, const D: usize> {
    pub phase: Phase,
    pub values: &'a mut [f64],
    pub walls: &'a [[Reflection; 2]; D],
    /// No face value leaves this range.
    pub bounds: [f64; 2],
    /// The value that flows in at `(cell, axis, upper)`, if not the wall's own.
    pub entering: &'a dyn Fn(usize, usize, bool) -> Option<f64>,
}

struct CarrySpace {
    initial: Scratch,
    /// What leaves through each cell's lower and upper face.
    edges: [Scratch; 2],
    /// What coarse leaves gain across level jumps. Zero between sweeps.
    gains: Scratch,
}

/// The change across a phase's part of a cell, from the neighbours that hold that phase.
#[inline(always)]
fn slope_within_phase<const D: usize>(
    [below, above]: [Lanes<f64, D>; 2],
    [share_below, share, share_above]: [Lanes<f64, D>; 3],
) -> Lanes<f64, D> {
    let (has_below, has_above) = (share_below - LEAST_NEIGHBOUR, share_above - LEAST_NEIGHBOUR);
    let (below, above) = (has_below.mask(below), has_above.mask(above));
    let span = has_below.mask(share + share_below) + has_above.mask(share + share_above);
    let central = span.mask((below + above) * share * 2.0 / span);
    limited(central, has_below.if_positive(below, above), has_above.if_positive(above, below))
}

impl<const D: usize> Advection<'_, D> {
    /// Carries a quantity along with the liquid, and gives how much left the box from this rank.
    /// Its copies of other ranks' cells are left stale.
    pub fn carry(&self, mut cargo: Cargo<D>) -> Total {
        let tree = self.tree;
        let mut space = CarrySpace {
            initial: tree.copy_of(&cargo.values[..tree.cells()]),
            edges: [tree.scratch(), tree.scratch()],
            gains: tree.zeros_of(tree.cells()),
        };
        let mut lost = Total::default();
        for motion in self.motions(PerPhase::from_fn(|phase| f64::from(phase == cargo.phase))) {
            tree.fill_parents(cargo.values);
            tree.fill_ghosts(cargo.values, motion.axis, cargo.walls[motion.axis]);
            space.find_edges(motion, &cargo);
            space.cross_jumps(motion, &cargo);
            lost = lost + space.cross_walls(motion, &cargo);
            space.update(motion, &mut cargo);
        }
        lost
    }
}

impl CarrySpace {
    fn find_edges<const D: usize>(&mut self, motion: Motion<D>, cargo: &Cargo<D>) {
        let (tree, values, [low, high]) = (motion.tree, &*cargo.values, cargo.bounds);
        let [lower_edges, upper_edges] = &mut self.edges;
        tree.sweep_along(
            motion.axis,
            tree.groups(),
            [lower_edges, upper_edges],
            #[inline(always)]
            move |axis, group, [lower_edge, upper_edge]| {
                let (value, held) = (Lanes::load(values, group), motion.held(group));
                (*lower_edge, *upper_edge) = (value, value);
                if held.sum() == 0.0 {
                    return;
                }
                let slope = slope_within_phase(
                    tree.steps(values, group, axis),
                    motion.densities(group, axis),
                );
                let room = (value - low).min(-value + high).max(Lanes::default());
                let half = (slope * 0.5).min(room).max(-room);
                let (_, [lower, upper]) = motion.crossing(group, axis);
                let (per_held, zero) = (held.mask(Lanes::splat(1.0) / held), Lanes::default());
                *lower_edge -= half * (lower * per_held + 1.0).max(zero);
                *upper_edge += half * (-upper * per_held + 1.0).max(zero);
            },
        );
    }

    /// The coarse leaf's edge, varied along the jump as the fine cells are, stands in the ghosts.
    fn cross_jumps<const D: usize>(&mut self, motion: Motion<D>, cargo: &Cargo<D>) {
        let (values, [low, high]) = (&*cargo.values, cargo.bounds);
        let edges = self.edges.each_mut().map(|edges| Shared::new(edges));
        let gains = Shared::new(&mut self.gains);
        motion.tree.each_jump(
            motion.axis,
            #[inline(always)]
            move |jump| {
                let (own, facing) =
                    (edges[usize::from(jump.seam.upper)], edges[usize::from(!jump.seam.upper)]);
                let shift = facing.get(jump.coarse()) - jump.seam.mean(|cell| values[cell]);
                // As on a plain face, so that the leaf cannot give more than it has within the bounds.
                let mean = values[jump.coarse()];
                let (room, mut gain) = ((mean - low).min(high - mean).max(0.0), 0.0);
                for (cell, ghost, face) in jump.seam.faces() {
                    let coarse_edge = (values[cell] + shift).max(mean - room).min(mean + room);
                    let leaving = jump.seam.outward() * motion.through(face);
                    let edge = if leaving > 0.0 { own.get(cell) } else { coarse_edge };
                    own.set(cell, edge);
                    facing.set(ghost, edge);
                    gain += leaving * (edge - mean);
                }
                gains.add(jump.coarse(), gain);
            },
        );
    }

    fn cross_walls<const D: usize>(&mut self, motion: Motion<D>, cargo: &Cargo<D>) -> Total {
        let mut lost = Total::default();
        for seam in motion.tree.walls(motion.axis) {
            for (cell, ghost, face) in seam.faces().filter(|&(cell, ..)| motion.tree.is_leaf(cell))
            {
                let leaving = seam.outward() * motion.through(face);
                let mut edge = self.edges[usize::from(seam.upper)][cell];
                if leaving < 0.0 {
                    let on_wall = 0.5 * (cargo.values[cell] + cargo.values[ghost]);
                    edge = (cargo.entering)(cell, motion.axis, seam.upper).unwrap_or(on_wall);
                }
                self.edges[usize::from(!seam.upper)][ghost] = edge;
                self.edges[usize::from(seam.upper)][cell] = edge;
                if motion.tree.owns(cell) {
                    lost += leaving * edge;
                }
            }
        }
        lost
    }

    /// In differences from the cell's value, so that a uniform field stays so to the last bit.
    fn update<const D: usize>(&mut self, motion: Motion<D>, cargo: &mut Cargo<D>) {
        let (tree, initial) = (motion.tree, &self.initial[..]);
        let [lower_edges, upper_edges] = self.edges.each_ref().map(|edges| &edges[..]);
        tree.sweep_along(
            motion.axis,
            tree.own_groups(),
            [cargo.values, &mut self.gains],
            #[inline(always)]
            move |axis, group, [value, gains]| {
                let (swept, [lower, upper]) = motion.crossing(group, axis);
                let stretch = motion.stretch(group, swept);
                let held = motion.held(group) + (lower - upper + stretch);
                let gains = std::mem::take(gains);
                if held.largest() <= 0.0 {
                    *value = Lanes::default();
                    return;
                }
                let lower_edge = lower.if_positive(
                    tree.below(upper_edges, group, axis),
                    Lanes::load(lower_edges, group),
                );
                let upper_edge = upper.if_positive(
                    Lanes::load(upper_edges, group),
                    tree.above(lower_edges, group, axis),
                );
                let gain = tree.areas(axis, group).mask(lower * (lower_edge - *value))
                    - tree.areas_above(axis, group).mask(upper * (upper_edge - *value))
                    + stretch * (Lanes::load(initial, group) - *value)
                    + gains;
                let volume = tree.volumes(group);
                *value = volume.mask((held - volume * EMPTY).mask(*value + gain / held));
            },
        );
    }
}
