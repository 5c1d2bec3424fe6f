//! Contact conditions, imposed by continuing the interface beyond the walls.
//!
//! Normals and curvature then need no other rule near a wall. Where the interface fails its
//! condition, it has a kink against its continuation, and tension pulls that straight.

use std::array::from_fn;
use std::collections::BTreeMap;

use stilla_tree::{Tree, fill_list, offsets};

use super::normal::normal_at;
use super::quadric::Quadric;
use super::shapes::is_inside;
use super::wedge::{Demand, fit_wedge};
use crate::base::phase::Phase;
use crate::base::setup::{Contact, Setup, Shape, Side};
use crate::base::vector::{dot, padded, trimmed};

/// A film on a wall counts as ending where it is thinner than this, in cells. It is a chosen value:
/// a lower one follows thinner films, whose normals are rougher.
const THIN: f64 = 0.1;

/// Less of a phase than this is neither a film nor a wedge. It is a chosen margin, which keeps the
/// traces that advection leaves from making contact lines.
const TRACE: f64 = 1e-4;

/// How far along the wall a wedge is continued, in cells. It is a chosen distance, at which the
/// wedge's weight in the blend has fallen to a thousandth.
const WEDGE_REACH: i32 = 3;

/// How far a pinned line is looked for, in cells. One farther off pulls as it would from there.
const PIN_REACH: i32 = 4;

/// A side of the box.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wall {
    pub axis: usize,
    pub upper: bool,
}

impl Wall {
    /// The sides that are a `Wall`, with their conditions.
    pub fn all_of(setup: &Setup) -> impl Iterator<Item = (Self, Contact)> {
        setup.sides.as_flattened().iter().enumerate().filter_map(|(index, side)| match *side {
            Side::Wall { contact, .. } => {
                Some((Self { axis: index / 2, upper: index % 2 == 1 }, contact))
            }
            _ => None,
        })
    }

    /// The step into the box.
    pub fn inward<const D: usize>(self) -> [i32; D] {
        from_fn(|axis| i32::from(axis == self.axis) * if self.upper { -1 } else { 1 })
    }

    /// The number of cells between the wall and the cell at `offset` from `cell`; negative beyond it.
    #[inline]
    pub fn layer<const D: usize>(self, tree: &Tree<D>, cell: usize, offset: [i32; D]) -> i64 {
        let at = i64::from(tree.coordinates(cell)[self.axis]) + i64::from(offset[self.axis]);
        if self.upper { cells_along(tree, tree.level(cell), self.axis) - 1 - at } else { at }
    }

    /// The offsets within `reach` that stay in one layer.
    fn along<const D: usize>(self, reach: i32) -> impl Iterator<Item = [i32; D]> {
        offsets::<D>(-reach, reach).filter(move |offset| offset[self.axis] == 0)
    }

    fn beside<const D: usize>(self) -> impl Iterator<Item = [i32; D]> {
        self.along(1).filter(|offset| offset.iter().map(|step| step.abs()).sum::<i32>() == 1)
    }
}

fn cells_along<const D: usize>(tree: &Tree<D>, level: u32, axis: usize) -> i64 {
    i64::from(tree.extent().roots[axis]) << level
}

/// The walls that are no mirror to the interface. By default there are none.
#[derive(Clone, Debug, Default)]
pub struct Contacts {
    walls: Vec<(Wall, Contact)>,
    /// The body's phase and first shapes, which fix the pinned lines.
    start: Option<(Phase, Vec<Shape>)>,
}

impl Contacts {
    pub fn new(
        walls: impl IntoIterator<Item = (Wall, Contact)>,
        body: Phase,
        shapes: Vec<Shape>,
    ) -> Self {
        let walls = walls.into_iter().filter(|&(_, contact)| contact != Contact::default());
        Self { walls: walls.collect(), start: Some((body, shapes)) }
    }

    /// Continues the interface that passes through `cells`, which are on one level.
    pub fn continued<'a, const D: usize>(
        &'a self,
        tree: &'a Tree<D>,
        fraction: &'a [f64],
        cells: &[usize],
    ) -> Continued<'a, D> {
        let mut continued = Continued { contacts: self, tree, fraction, beyond: BTreeMap::new() };
        for &(wall, contact) in &self.walls {
            // The line may lie on a face, or in a cell that is all but pure.
            let on_wall = cells.iter().filter(|&&cell| wall.layer(tree, cell, [0; D]) == 0);
            let mut anchors: Vec<usize> = on_wall
                .flat_map(|&cell| {
                    wall.beside().filter_map(move |step| tree.linked(cell, step)).chain([cell])
                })
                .collect();
            anchors.retain(|&cell| tree.owns(cell));
            anchors.sort_unstable();
            anchors.dedup();
            let mut wedges = Vec::new();
            fill_list(&mut wedges, anchors.len(), |index| {
                continued.wedge_at(anchors[index], wall, contact)
            });
            // A stencil may see a wedge from farther off than a rank holds copies.
            let told = anchors.iter().zip(wedges).filter_map(|(&cell, wedge)| {
                let (Quadric { value, gradient, hessian }, length) = wedge?;
                let place = (tree.level(cell), padded(tree.coordinates(cell)));
                Some((place, (value, padded(gradient), padded(hessian.map(padded))), length))
            });
            for ((level, at), (value, gradient, hessian), length) in
                tree.ranks().gather(told.collect())
            {
                let wedge = Quadric {
                    value,
                    gradient: trimmed(gradient),
                    hessian: trimmed(hessian).map(trimmed),
                };
                continued.spread(level, trimmed(at), wall, &wedge, length);
            }
        }
        continued
    }

    /// From a point on a wall to where the liquid first ended, in units of `step`.
    fn distance_to_pin<const D: usize>(&self, from: [f64; D], step: [f64; D]) -> f64 {
        let Some((body, shapes)) = &self.start else { return 0.0 };
        let was_wet = |distance: f64| {
            is_inside::<D>(shapes, from_fn(|a| from[a] + distance * step[a]))
                == (*body == Phase::Liquid)
        };
        let first = was_wet(0.0);
        let mut stride = if first { 0.5 } else { -0.5 };
        let strides = (1..=2 * PIN_REACH).take_while(|&n| was_wet(f64::from(n) * stride) == first);
        let mut distance = strides.count() as f64 * stride;
        for _ in 0..40 {
            stride *= 0.5;
            if was_wet(distance + stride) == first {
                distance += stride;
            }
        }
        distance
    }
}

/// The fraction, with the interface continued beyond the walls.
pub struct Continued<'a, const D: usize> {
    contacts: &'a Contacts,
    tree: &'a Tree<D>,
    fraction: &'a [f64],
    /// About the cells just beyond a wall, by their coordinates: a weighted sum of the wedges near
    /// each. So every stencil sees the same surface, and a drop can come to rest.
    beyond: BTreeMap<[i64; D], Quadric<D>>,
}

impl<const D: usize> Continued<'_, D> {
    /// Whether a stencil that runs `reach` cells from a cell passes a wall that is no mirror.
    #[inline]
    pub fn is_near(&self, cell: usize, reach: i32) -> bool {
        self.walls().any(|wall| wall.layer(self.tree, cell, [0; D]) < i64::from(reach))
    }

    /// The fraction at `offset` from a cell.
    pub fn at(&self, cell: usize, offset: [i32; D]) -> f64 {
        let Some(wall) = self.wall_before(cell, offset) else { return self.mirrored(cell, offset) };
        let (depth, inward) = (-1 - wall.layer(self.tree, cell, offset) as i32, wall.inward::<D>());
        let layer = |layer: i32| from_fn(|a| offset[a] + (depth + 1 + layer) * inward[a]);
        let (level, own) = (self.tree.level(cell), self.tree.coordinates(cell));
        if let Some(quadric) = self.beyond.get(&self.folded(level, own, layer(-1)).0) {
            return quadric.about(inward.map(|step| f64::from(-depth * step))).fraction();
        }
        // Away from a contact line, the phase that touches the wall goes on.
        let [first, second] = [0, 1].map(|count| self.mirrored(cell, layer(count)));
        let is_film = (TRACE..1.0 - TRACE).contains(&first) && first != second;
        if is_film { f64::from(first > second) } else { first.round() }
    }

    fn walls(&self) -> impl Iterator<Item = Wall> {
        self.contacts.walls.iter().map(|&(wall, _)| wall)
    }

    fn wall_before(&self, cell: usize, offset: [i32; D]) -> Option<Wall> {
        self.walls().find(|wall| wall.layer(self.tree, cell, offset) < 0)
    }

    #[inline]
    fn mirrored(&self, cell: usize, offset: [i32; D]) -> f64 {
        // The tree would search from its roots for a far cell outside the box.
        let reflected = |axis: usize| {
            let beyond = |upper| Wall { axis, upper }.layer(self.tree, cell, offset).min(0) as i32;
            let back = |upper| (-2 * beyond(upper) - 1).max(0);
            offset[axis]
                + i32::from(!self.tree.extent().periodic[axis]) * (back(false) - back(true))
        };
        let far = || self.tree.covering(cell, from_fn(reflected));
        self.fraction[self.tree.linked(cell, offset).unwrap_or_else(far)]
    }

    /// Coordinates, brought back round periodic sides and from behind mirrors; and -1 for each
    /// axis that was mirrored.
    fn folded(&self, level: u32, own: [u32; D], offset: [i32; D]) -> ([i64; D], [f64; D]) {
        let mut signs = [1.0; D];
        let coordinates = from_fn(|axis| {
            let at = i64::from(own[axis]) + i64::from(offset[axis]);
            let count = cells_along(self.tree, level, axis);
            let side = Wall { axis, upper: at >= count };
            if (0..count).contains(&at) || self.walls().any(|wall| wall == side) {
                at
            } else if self.tree.extent().periodic[axis] {
                at.rem_euclid(count)
            } else {
                signs[axis] = -1.0;
                if side.upper { 2 * count - 1 - at } else { -1 - at }
            }
        });
        (coordinates, signs)
    }

    /// The wedge of a cell on a wall, and the cell's share of the line: how much of the phase with
    /// the acute angle ends there.
    fn wedge_at(&self, cell: usize, wall: Wall, contact: Contact) -> Option<(Quadric<D>, f64)> {
        let (tree, inward) = (self.tree, wall.inward::<D>().map(f64::from));
        let fraction = |offset| self.mirrored(cell, offset);
        let is_acute = dot(normal_at(&fraction, [0; D]), inward) >= 0.0;
        let acute = if is_acute { Phase::Liquid } else { Phase::Gas };
        let presence = |offset| acute.share(fraction(offset)).min(THIN);
        let ending: f64 =
            wall.beside().map(|step| (presence([0; D]) - presence(step)).max(0.0)).sum();
        if ending <= TRACE {
            return None;
        }
        let demand = match contact {
            Contact::Angle(degrees) => Demand::Cosine(degrees.to_radians().cos()),
            Contact::Pinned => Demand::Line(|from: [f64; D], direction: [f64; D]| {
                let step = direction.map(|along| along * tree.size(cell >> D));
                self.contacts.distance_to_pin(tree.point_in(cell, from), step)
            }),
        };
        let is_inside = |offset| self.wall_before(cell, offset).is_none();
        Some((fit_wedge(&fraction, is_inside, inward, demand)?, ending - TRACE))
    }

    fn spread(&mut self, level: u32, own: [u32; D], wall: Wall, wedge: &Quadric<D>, length: f64) {
        let inward = wall.inward::<D>();
        for along in wall.along::<D>(WEDGE_REACH) {
            let offset = from_fn(|a| along[a] - inward[a]);
            let (coordinates, signs) = self.folded(level, own, offset);
            let square = f64::from(along.iter().map(|step| step * step).sum::<i32>());
            let there = wedge.about(offset.map(f64::from)).reflected(signs);
            let sum = self.beyond.entry(coordinates).or_insert(Quadric::ZERO);
            sum.add(&there, length / (1.0 + square).powi(3));
        }
    }
}
