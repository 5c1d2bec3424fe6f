//! The advection of the velocity:  ∂(ρ u)/∂t + div(ρ u u) = 0.
//!
//! Momentum moves with the mass that the sweeps move, so it is conserved at any density ratio.
//! Slopes are taken within the heavy phase, which does not feel the light one's boundary layer.
//!
//! Upwinding acts as a viscosity. Beside a free surface so little else dissipates that it would
//! slow a bubble by several per cent. So in the heavy phase, where the profiles nearly meet on a
//! face, the value there moves towards their mean.
//!
//! A cut cell's velocity is that of its heavy phase. The gas that leaves it has another, and takes
//! that from the profile of the gas which it joins.

use std::array::from_fn;

use stilla_tree::{Lanes, Reflection, Scratch, Shared, for_each_axis};

use super::motion::{EMPTY, Motion, limited};
use super::vof::Advection;
use crate::base::linear::{slices, slices_mut};
use crate::base::phase::PerPhase;
use crate::base::vector::VectorField;

/// A neighbour counts in full if the cell is at most this many times as dense. It is a chosen
/// value: a cut cell then counts from a quarter full. Beyond it the weight falls with the square,
/// so that the velocity of a gas stays out of even a sliver of liquid.
const CONTRAST: f64 = 4.0;

/// What a face's value may lie from the centre, in half cells. A cell that is being filled from
/// that side looks beyond its face.
const FARTHEST: f64 = 1.5;

/// How far a cell's two neighbours along an axis count in its slope.
#[derive(Clone, Copy)]
pub struct Neighbours<const D: usize>([Lanes<f64, D>; 2]);

impl<const D: usize> Neighbours<D> {
    #[inline(always)]
    pub fn with_densities([below, own, above]: [Lanes<f64, D>; 3]) -> Self {
        let (one, per_density) = (Lanes::splat(1.0), Lanes::splat(CONTRAST) / own);
        let (lower, upper) = ((below * per_density).min(one), (above * per_density).min(one));
        Self([lower * lower, upper * upper])
    }

    /// The differences to them, as the cell's own heavy phase would have them. A much lighter
    /// neighbour is of another phase, so the other side stands in for it.
    #[inline(always)]
    pub fn steps_within_phase(self, [below, above]: [Lanes<f64, D>; 2]) -> [Lanes<f64, D>; 2] {
        let (Self([lower, upper]), one) = (self, Lanes::splat(1.0));
        let (below, above) = (below * lower, above * upper);
        [below + above * (one - lower), above + below * (one - upper)]
    }
}

/// What the sides of the box do to the velocity.
#[derive(Clone, Copy)]
pub struct Sides<'a, const D: usize> {
    /// For each component, axis and side.
    pub rules: &'a [[[Reflection; 2]; D]; D],
    /// The value of a component that flows in at a cell's `(axis, upper)`, if not the rule's.
    pub entering: &'a dyn Fn(usize, usize, (usize, bool)) -> Option<f64>,
}

impl<const D: usize> Advection<'_, D> {
    /// Carries the velocity, of which `initial` is a copy. Its copies of other ranks' cells are left
    /// stale.
    pub fn carry_momentum(
        &self,
        densities: PerPhase<f64>,
        sides: Sides<D>,
        initial: [&[f64]; D],
        velocity: &mut VectorField<D>,
    ) {
        let tree = self.tree;
        let [mut slopes, mut faces]: [[Scratch; D]; 2] = from_fn(|_| from_fn(|_| tree.scratch()));
        slopes.iter_mut().for_each(|slopes| tree.clear(tree.ghosts(), slopes));
        for motion in self.motions(densities) {
            for (component, rules) in velocity.iter_mut().zip(sides.rules) {
                tree.fill_parents(component);
                tree.fill_ghosts(component, motion.axis, rules[motion.axis]);
            }
            find_slopes(motion, slices(velocity), &mut slopes);
            let profiles = Profiles { motion, values: slices(velocity), slopes: slices(&slopes) };
            profiles.meet_on_faces(&mut faces);
            profiles.cross_jumps(&mut faces);
            profiles.cross_walls(sides, &mut faces);
            update(motion, initial, slices(&faces), velocity);
        }
    }
}

fn find_slopes<const D: usize>(motion: Motion<D>, values: [&[f64]; D], slopes: &mut [Scratch; D]) {
    let tree = motion.tree;
    tree.sweep_along(
        motion.axis,
        tree.groups(),
        slices_mut(slopes),
        #[inline(always)]
        move |axis, group, slopes| {
            let neighbours = Neighbours::with_densities(motion.densities(group, axis));
            for_each_axis!(component, D, {
                let steps = tree.steps(values[component], group, axis);
                let [below, above] = neighbours.steps_within_phase(steps);
                slopes[component] = limited((below + above) * 0.5, below, above);
            });
        },
    );
}

/// How far from a cell's centre the mean of what crosses a face lies, in cells. The profile is
/// linear in the mass that the cell has `held`.
#[inline(always)]
fn reach(entering: f64, held: f64) -> f64 {
    let reach = entering / held + 1.0;
    let reach = if reach > 0.0 { reach } else { 0.0 };
    0.5 * if reach < FARTHEST { reach } else { FARTHEST }
}

/// What one sweep moves through a group's lower faces.
struct Crossing<const D: usize> {
    mass: Lanes<f64, D>,
    /// The [`reach`] of the cells below and above.
    reaches: [Lanes<f64, D>; 2],
    /// The most of the way to the downwind profile that the heavy phase may take the face's value. It
    /// has the sign of the mass.
    centring: Lanes<f64, D>,
    /// The mass, over that of the lighter cell.
    courant: Lanes<f64, D>,
    /// As `centring`, for the light phase that leaves a heavier cell.
    joining: Lanes<f64, D>,
}

impl<const D: usize> Crossing<D> {
    #[inline(always)]
    fn of(motion: Motion<D>, axis: usize, group: usize) -> Self {
        let (tree, one, PerPhase { liquid, gas }) =
            (motion.tree, Lanes::splat(1.0), motion.per_volume);
        let (swept, of_liquid) =
            (Lanes::load(motion.flux, group) * motion.dt, Lanes::load(motion.liquid, group));
        let mass = motion.mix(of_liquid, swept);
        let heavy = if liquid > gas { of_liquid } else { swept - of_liquid };
        let [lower, upper, _] = motion.densities(group, axis);
        // Area times size is the mean of the two cells' volumes.
        let (between, volume) = (tree.areas(axis, group) * tree.size(group), tree.volumes(group));
        let held = [lower * (between * 2.0 - volume), upper * volume];
        let lighter =
            (one - mass.if_positive(upper, lower) / lower.max(upper)).max(Lanes::default());
        let per_mass = mass.abs().mask(one / mass);
        Self {
            mass,
            reaches: [(-mass).zip(held[0], reach), mass.zip(held[1], reach)],
            centring: heavy.abs() * per_mass * (0.5 * (liquid - gas).abs()),
            courant: (mass.abs() / held[0].min(held[1])).min(one),
            joining: (swept - heavy).abs() * per_mass * lighter * lighter * liquid.min(gas),
        }
    }
}

/// Each component's linear profile along one sweep.
#[derive(Clone, Copy)]
struct Profiles<'a, const D: usize> {
    motion: Motion<'a, D>,
    values: [&'a [f64]; D],
    slopes: [&'a [f64]; D],
}

impl<const D: usize> Profiles<'_, D> {
    /// The velocity of what crosses each face between two leaves of one level.
    fn meet_on_faces(self, faces: &mut [Scratch; D]) {
        let Self { motion, values, slopes } = self;
        let tree = motion.tree;
        tree.sweep_along(
            motion.axis,
            tree.groups(),
            slices_mut(faces),
            #[inline(always)]
            move |axis, group, faces| {
                let Crossing { mass, reaches, centring, courant, joining } =
                    Crossing::of(motion, axis, group);
                for_each_axis!(component, D, {
                    let (values, slopes) = (values[component], slopes[component]);
                    let slopes = [tree.below(slopes, group, axis), Lanes::load(slopes, group)];
                    let below = tree.below(values, group, axis) + slopes[0] * reaches[0];
                    let above = Lanes::load(values, group) - slopes[1] * reaches[1];
                    // A share of the upwinding stays. It is one at a step, and vanishes with the gap
                    // in a smooth field, but stability needs the Courant number.
                    let gap = above - below;
                    let roughness =
                        gap.abs() / (gap.abs() + slopes[0].abs() + slopes[1].abs() + 1e-300);
                    let upwinding = (roughness * roughness).max(courant);
                    let downwind = centring * (-upwinding + 1.0) + joining;
                    faces[component] = mass.if_positive(below, above) + downwind * gap;
                });
            },
        );
    }

    /// The velocity of what leaves a leaf through a face, given the mass that does.
    #[inline(always)]
    fn edge(self, cell: usize, outward: f64, leaving: f64) -> [f64; D] {
        let distance = outward * reach(-leaving, self.motion.held_in(cell));
        from_fn(|at| self.values[at][cell] + self.slopes[at][cell] * distance)
    }

    /// What leaves a coarse leaf varies along the jump as the fine cells do. The leaf's own face
    /// holds the momentum that it gains.
    fn cross_jumps(self, faces: &mut [Scratch; D]) {
        let (Self { motion, values, .. }, faces) =
            (self, faces.each_mut().map(|own| Shared::new(own)));
        motion.tree.each_jump(
            motion.axis,
            #[inline(always)]
            move |jump| {
                let (outward, coarse) = (jump.seam.outward(), jump.coarse());
                let facing =
                    self.edge(coarse, -outward, -outward * motion.through(jump.coarse_face()));
                let shifts: [f64; D] =
                    from_fn(|at| facing[at] - jump.seam.mean(|cell| values[at][cell]));
                let mut gains = [0.0; D];
                for (cell, _, face) in jump.seam.faces() {
                    let leaving = outward * motion.through(face);
                    let edge = if leaving > 0.0 {
                        self.edge(cell, outward, leaving)
                    } else {
                        from_fn(|at| values[at][cell] + shifts[at])
                    };
                    for at in 0..D {
                        faces[at].set(face, edge[at]);
                        gains[at] += leaving * (edge[at] - values[at][coarse]);
                    }
                }
                (0..D).for_each(|at| faces[at].set(jump.coarse_face(), gains[at]));
            },
        );
    }

    fn cross_walls(self, sides: Sides<D>, faces: &mut [Scratch; D]) {
        let (Motion { tree, axis, .. }, faces) = (self.motion, slices_mut(faces));
        for seam in tree.walls(axis) {
            for (cell, ghost, face) in seam.faces() {
                let leaving = if tree.is_leaf(cell) {
                    seam.outward() * self.motion.through(face)
                } else {
                    0.0
                };
                let edge = if leaving > 0.0 {
                    self.edge(cell, seam.outward(), leaving)
                } else if leaving < 0.0 {
                    from_fn(|at| {
                        let on_wall = 0.5 * (self.values[at][cell] + self.values[at][ghost]);
                        (sides.entering)(at, cell, (axis, seam.upper)).unwrap_or(on_wall)
                    })
                } else {
                    [0.0; D]
                };
                (0..D).for_each(|at| faces[at][face] = edge[at]);
            }
        }
    }
}

/// In differences from the cell's value, so that a uniform field stays so to the last bit.
fn update<const D: usize>(
    motion: Motion<D>,
    initial: [&[f64]; D],
    faces: [&[f64]; D],
    velocity: &mut VectorField<D>,
) {
    let tree = motion.tree;
    let least = EMPTY * motion.per_volume.liquid.min(motion.per_volume.gas);
    tree.sweep_along(
        motion.axis,
        tree.own_groups(),
        slices_mut(velocity),
        #[inline(always)]
        move |axis, group, velocity| {
            let (swept, [lower, upper]) = motion.crossing(group, axis);
            let stretch = motion.stretch(group, swept);
            let (held, volume) =
                (motion.held(group) + (lower - upper + stretch), tree.volumes(group));
            let is_held = volume.mask(held - volume * least);
            let per_held = Lanes::splat(1.0) / held;
            let areas = [tree.areas(axis, group), tree.areas_above(axis, group)];
            for_each_axis!(component, D, {
                let (value, faces) = (velocity[component], faces[component]);
                let [below, above] = [Lanes::load(faces, group), tree.above(faces, group, axis)];
                let gain = areas[0].if_positive(lower * (below - value), below)
                    + areas[1].if_positive(upper * (value - above), above)
                    + stretch * (Lanes::load(initial[component], group) - value);
                velocity[component] = is_held.mask(value + gain * per_held);
            });
        },
    );
}
