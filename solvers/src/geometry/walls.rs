//! Contact conditions, imposed by continuing the interface beyond the walls.
//!
//! Normals and curvature then need no other rule near a wall. Where the interface fails its
//! condition, it has a kink against its continuation, and tension pulls that straight.
//!
//! A line with hysteresis is pinned where it last stuck. If that takes an angle beyond the receding
//! or the advancing one, it has that angle instead, and drags its pin along.

use std::array::from_fn;
use std::collections::BTreeMap;

use stilla_tree::{Tree, fill_list, offsets};

use super::normal::normal_at;
use super::pins::{Pin, Pins, Place};
use super::quadric::Quadric;
use super::shapes::is_inside;
use super::wedge::{Demand, fit_wedge, trace};
use crate::base::phase::Phase;
use crate::base::setup::{Contact, Setup, Shape, Side};
use crate::base::snapshot::Keeper;
use crate::base::vector::{Point, dot, padded, trimmed};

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

/// How far a cell that a line has just entered looks for that line's pins, in cells.
const PIN_SEARCH: i32 = 2;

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

    fn place<const D: usize>(self, level: u32, at: [u32; D]) -> Place {
        let [x, y, z] = padded(at);
        [2 * self.axis as u32 + u32::from(self.upper), level, x, y, z]
    }

    /// Those of this rank's cells on the wall in which a line may lie, from the cut `cells`. It may
    /// lie on a face, or in a cell that is all but pure.
    fn anchors<const D: usize>(self, tree: &Tree<D>, cells: &[usize]) -> Vec<usize> {
        let on_wall = cells.iter().filter(|&&cell| self.layer(tree, cell, [0; D]) == 0);
        let mut anchors: Vec<usize> = on_wall
            .flat_map(|&cell| {
                self.beside().filter_map(move |step| tree.linked(cell, step)).chain([cell])
            })
            .collect();
        anchors.retain(|&cell| tree.owns(cell));
        anchors.sort_unstable();
        anchors.dedup();
        anchors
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
    pins: Pins,
}

/// The interface about a cell on a contact line.
#[derive(Clone, Copy)]
struct Wedge<const D: usize> {
    surface: Quadric<D>,
    /// The cell's share of the line: how much of the phase with the acute angle ends there.
    length: f64,
    /// Where a line with hysteresis is held from now on.
    pin: Option<Pin<D>>,
}

impl Contacts {
    pub fn new(
        walls: impl IntoIterator<Item = (Wall, Contact)>,
        body: Phase,
        shapes: Vec<Shape>,
    ) -> Self {
        let walls = walls.into_iter().filter(|&(_, contact)| contact != Contact::default());
        Self { walls: walls.collect(), start: Some((body, shapes)), pins: Pins::default() }
    }

    fn with_hysteresis(&self) -> impl Iterator<Item = (Wall, Contact)> {
        self.walls.iter().copied().filter(|wall| matches!(wall.1, Contact::Hysteresis { .. }))
    }

    /// Pins the lines with hysteresis where they have slid to. `carried` gives how far a point of a
    /// wall has moved since the last call.
    pub fn follow_lines<const D: usize>(
        &mut self,
        tree: &Tree<D>,
        fraction: &[f64],
        cells: &[usize],
        carried: impl Fn(Wall, Point) -> Point,
    ) {
        let continued = Continued { contacts: self, tree, fraction, beyond: BTreeMap::new() };
        let mut pins = Pins::default();
        for (wall, contact) in self.with_hysteresis() {
            let wedges = continued.wedges(wall, contact, cells).into_iter();
            let own = wedges.filter_map(|(cell, Wedge { pin, .. })| {
                let way = carried(wall, padded(tree.point_in(cell, pin?.point)));
                let pin = pin?.moved(from_fn(|axis| way[axis] / tree.size(cell >> D)));
                Some((wall.place(tree.level(cell), tree.coordinates(cell)), pin.numbers()))
            });
            pins.0.extend(tree.ranks().gather(own.collect()));
        }
        self.pins = pins;
    }

    pub fn keep(&mut self, keeper: &mut Keeper) {
        if self.with_hysteresis().next().is_some() {
            self.pins.keep(keeper);
        }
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
            // A stencil may see a wedge from farther off than a rank holds copies.
            let told = continued.wedges(wall, contact, cells).into_iter().map(|(cell, wedge)| {
                let Quadric { value, gradient, hessian } = wedge.surface;
                let place = (tree.level(cell), padded(tree.coordinates(cell)));
                (place, (value, padded(gradient), padded(hessian.map(padded))), wedge.length)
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

    /// This rank's, each with its cell, for the interface that passes through `cells`.
    fn wedges(&self, wall: Wall, contact: Contact, cells: &[usize]) -> Vec<(usize, Wedge<D>)> {
        let (anchors, mut wedges) = (wall.anchors(self.tree, cells), Vec::new());
        fill_list(&mut wedges, anchors.len(), |at| self.wedge_at(anchors[at], wall, contact));
        anchors.into_iter().zip(wedges).filter_map(|(cell, wedge)| Some((cell, wedge?))).collect()
    }

    fn wedge_at(&self, cell: usize, wall: Wall, contact: Contact) -> Option<Wedge<D>> {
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
        let (surface, pin) = match contact {
            Contact::Angle(degrees) => {
                (self.fit(cell, wall, Demand::Cosine(degrees.to_radians().cos()))?, None)
            }
            Contact::Pinned => {
                let distance = |from: [f64; D], direction: [f64; D]| {
                    let step = direction.map(|along| along * tree.size(cell >> D));
                    self.contacts.distance_to_pin(tree.point_in(cell, from), step)
                };
                (self.fit(cell, wall, Demand::Line(&distance))?, None)
            }
            Contact::Hysteresis { receding, advancing } => {
                self.stick_or_slide(cell, wall, [receding, advancing])?
            }
        };
        Some(Wedge { surface, length: ending - TRACE, pin })
    }

    fn fit(&self, cell: usize, wall: Wall, demand: Demand<D>) -> Option<Quadric<D>> {
        let is_inside = |offset| self.wall_before(cell, offset).is_none();
        let fraction = |offset| self.mirrored(cell, offset);
        fit_wedge(&fraction, is_inside, wall.inward().map(f64::from), demand)
    }

    /// The surface of a line with hysteresis, and its next pin. A line that has none yet is pinned
    /// where it is.
    fn stick_or_slide(
        &self,
        cell: usize,
        wall: Wall,
        angles: [f64; 2],
    ) -> Option<(Quadric<D>, Option<Pin<D>>)> {
        let inward = wall.inward::<D>().map(f64::from);
        let normal = normal_at(&|offset| self.mirrored(cell, offset), [0; D]);
        let (gap, pins) = self.nearest_pins(cell, wall, normal);
        let distance = |from: [f64; D], direction: [f64; D]| {
            pins.iter().map(|pin| pin.distance(from, direction)).sum::<f64>() / pins.len() as f64
        };
        let demand = if pins.is_empty() { Demand::Nothing } else { Demand::Line(&distance) };
        let held = self.fit(cell, wall, demand).and_then(|own| Some((own, trace(&own, inward)?)));
        let [most, least] = angles.map(|degrees| degrees.to_radians().cos());
        match held {
            // A pin that holds is kept as it is, or the fits' errors would make it creep.
            Some((surface, (line, cosine))) if (least..=most).contains(&cosine) => {
                Some((surface, Some(if gap == Some(0) { pins[0] } else { line })))
            }
            _ => {
                let cosine = held.map_or(dot(normal, inward), |(_, (_, cosine))| cosine);
                let surface = self.fit(cell, wall, Demand::Cosine(cosine.clamp(least, most)))?;
                Some((surface, trace(&surface, inward).map(|(line, _)| line)))
            }
        }
    }

    /// Of the pins that face as `normal` does, those in the cells nearest to this one, about its
    /// centre. Also gives the square of those cells' distance.
    fn nearest_pins(
        &self,
        cell: usize,
        wall: Wall,
        normal: [f64; D],
    ) -> (Option<i32>, Vec<Pin<D>>) {
        let (level, own) = (self.tree.level(cell), self.tree.coordinates(cell));
        let found = wall.along::<D>(PIN_SEARCH).filter_map(|offset| {
            let (at, signs) = self.folded(level, own, offset);
            let pin: Pin<D> = self.contacts.pins.at(wall.place(level, at.map(|at| at as u32)))?;
            let square: i32 = offset.iter().map(|step| step * step).sum();
            (signs == [1.0; D] && dot(pin.outward, normal) > 0.0)
                .then(|| (square, pin.moved(offset.map(f64::from))))
        });
        let found: Vec<_> = found.collect();
        let gap = found.iter().map(|pin| pin.0).min();
        (gap, found.into_iter().filter(|pin| Some(pin.0) == gap).map(|pin| pin.1).collect())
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
