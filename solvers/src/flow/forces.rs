//! Buoyancy and surface tension, on the faces, where a pressure gradient can balance them exactly.

use stilla_tree::{Field, Lanes, Tree, sweep_along};

use super::Fluids;
use super::marangoni::{Load, add_loads};
use super::mixing::{Material, Mixed};
use super::projection::Projection;
use super::tension::Tension;
use crate::interface::shapes::body_fraction;
use crate::phase::{PerPhase, Phase};
use crate::setup::{Contact, Point, Setup, Shape, Side};

#[derive(Clone, Debug)]
pub struct Forces<const D: usize> {
    gravity: Point,
    densities: PerPhase<f64>,
    body: Phase,
    /// The layers that lie across gravity, without their waves. With the ambient phase they make the
    /// state of rest, whose hydrostatic pressure is left out.
    resting_layers: Vec<Shape>,
    /// What they weigh beyond the ambient phase, per volume, times the area of each face across
    /// gravity. Empty without them.
    layers_weight: Field,
    /// By axis and side: whether a contact line there can pull a surface along the wall.
    grips: [[bool; 2]; D],
    /// The Marangoni stress. It acts on the cells, where viscosity can balance it exactly.
    pub loads: Vec<Load<D>>,
}

/// A cut cell's part of the fraction's step across one of its faces.
pub struct Step<const D: usize> {
    pub axis: usize,
    pub face: usize,
    pub beside: usize,
    pub centre: [f64; D],
    /// Negative on a lower face.
    pub share: f64,
    pub rise: f64,
}

pub fn steps<const D: usize>(fluids: Fluids<D>, place: usize) -> impl Iterator<Item = Step<D>> {
    let Fluids { tree, fraction, cuts } = fluids;
    let cell = cuts.list[place].cell;
    (0..D).flat_map(|axis| [(axis, false), (axis, true)]).map(move |(axis, upper)| {
        let beside = tree.step(cell, axis, upper);
        // Two cut cells each bring half of the jump across their face.
        let is_shared =
            cuts.place_of(beside).is_some_and(|other| cuts.list[other].curvature.is_some());
        let share = if is_shared { 0.5 } else { 1.0 } * if upper { 1.0 } else { -1.0 };
        let (face, centre) = (tree.face(cell, axis, upper), tree.face_centre(cell, axis, upper));
        Step {
            axis,
            face,
            beside,
            centre,
            share,
            rise: share * (fraction[beside] - fraction[cell]),
        }
    })
}

/// The gradient that must be taken out of the Laplace jump for a surface to feel no net force.
///
/// True tension exerts none on a closed surface, with its tangential part, `pull`. But curvature's
/// errors do, and they pin a small, slow bubble to the mesh. A surface is not closed along an axis
/// on which it reaches a side, nor at all if that side grips it.
fn tilt<const D: usize>(
    fluids: Fluids<D>,
    (surface, grips): (&[usize], [[bool; 2]; D]),
    laplace: impl Fn(usize) -> f64,
    pull: [f64; D],
) -> [f64; D] {
    let (tree, first) = (fluids.tree, fluids.cuts.list[surface[0]].cell);
    let (origin, reference) = (tree.centre(first), laplace(surface[0]));
    let (mut forces, mut volumes, mut openings, mut is_clear) =
        (pull, [0.0; D], [0.0; D], [true; D]);
    for &place in surface {
        let coordinates = tree.coordinates(fluids.cuts.list[place].cell);
        for Step { axis, face, centre, rise, .. } in steps(fluids, place) {
            let area = rise * tree.areas(axis)[face];
            forces[axis] += (laplace(place) - reference) * area;
            volumes[axis] += (centre[axis] - origin[axis]) * area;
            openings[axis] += area;
        }
        for axis in 0..D {
            let last = (tree.extent().roots[axis] << tree.level(first)) - 1;
            for side in (0..2).filter(|&side| coordinates[axis] == [0, last][side]) {
                if grips[axis][side] {
                    return [0.0; D];
                }
                is_clear[axis] = false;
            }
        }
    }
    std::array::from_fn(|axis| {
        let is_closed = is_clear[axis]
            && (openings[axis] * tree.size(first >> D)).abs() < 1e-6 * volumes[axis].abs();
        let is_radial = tree.extent().axisymmetric && axis == 1;
        if is_closed && !is_radial { forces[axis] / volumes[axis] } else { 0.0 }
    })
}

impl<const D: usize> Forces<D> {
    pub fn new(setup: &Setup) -> Self {
        let is_vertical =
            |axis: usize| (0..D).all(|other| (setup.gravity[other] != 0.0) == (other == axis));
        let resting = |shape: &Shape| match *shape {
            Shape::Layer { axis, from, to, .. } if is_vertical(axis) => {
                Some(Shape::Layer { axis, from, to, wave: None })
            }
            _ => None,
        };
        let grips = |side: &Side| match *side {
            Side::Wall { contact: Contact::Pinned, .. } => true,
            Side::Wall { contact, .. } => {
                setup.varying.surface_tension.is_some() && contact != Contact::default()
            }
            _ => false,
        };
        Self {
            gravity: setup.gravity,
            layers_weight: Field::new(),
            grips: std::array::from_fn(|axis| setup.sides[axis].each_ref().map(grips)),
            loads: Vec::new(),
            densities: setup.fluids.map(|fluid| fluid.density),
            body: setup.initial.body,
            resting_layers: setup.initial.shapes.iter().filter_map(resting).collect(),
        }
    }

    /// Must follow each change of the tree.
    pub fn fit_to(&mut self, tree: &Tree<D>) {
        let vertical = (0..D).find(|&axis| self.gravity[axis] != 0.0);
        let Some(axis) = vertical.filter(|_| !self.resting_layers.is_empty()) else { return };
        let excess =
            (self.densities[self.body] - self.densities[self.body.other()]) * self.gravity[axis];
        crate::linear::reset(&mut self.layers_weight, tree.slots());
        for cell in tree.leaves() {
            let (size, centre) = (tree.size(cell >> D), tree.centre(cell));
            for upper in [false, true] {
                if upper && tree.is_leaf(tree.step(cell, axis, upper)) {
                    continue;
                }
                let (mut across, face) = (centre, tree.face(cell, axis, upper));
                across[axis] += if upper { size } else { -size };
                let inside =
                    [centre, across].map(|at| body_fraction(&self.resting_layers, at, size));
                self.layers_weight[face] =
                    tree.areas(axis)[face] * 0.5 * (inside[0] + inside[1]) * excess;
            }
        }
    }

    /// Adds the pressure jump to the projection's face accelerations, and finds the loads.
    pub fn add_tension(
        &mut self,
        fluids: Fluids<D>,
        (tension, viscosity): (&Tension<D>, &Material),
        pressure_jumps: &[f64],
        projection: &mut Projection<D>,
    ) {
        self.loads.clear();
        let (tree, cuts) = (fluids.tree, fluids.cuts);
        let laplace = |place: usize| tension.at(place) * cuts.list[place].curvature.unwrap_or(0.0);
        for surface in cuts.surfaces(tree) {
            let first_load = self.loads.len();
            for &place in &surface {
                if let Some(&gradient) = tension.gradients.get(place) {
                    let viscosities = viscosity.at_facet(fluids, cuts.list[place].cell);
                    add_loads(fluids, (place, gradient), viscosities, &mut self.loads);
                }
            }
            let pull = std::array::from_fn(|axis| {
                self.loads[first_load..].iter().map(|(_, force)| force[axis]).sum()
            });
            let tilt = tilt(fluids, (&surface, self.grips), laplace, pull);
            let count = surface.len() as f64;
            let middle: [f64; D] = std::array::from_fn(|axis| {
                surface.iter().map(|&place| tree.centre(cuts.list[place].cell)[axis]).sum::<f64>()
                    / count
            });
            for &place in &surface {
                let jump = laplace(place) + pressure_jumps.get(place).unwrap_or(&0.0);
                for Step { axis, face, centre, rise, .. } in steps(fluids, place) {
                    let tilted: f64 =
                        (0..D).map(|along| tilt[along] * (centre[along] - middle[along])).sum();
                    let conductance = projection.poisson.operator.conductances[axis][face];
                    projection.accelerations[axis][face] += (jump - tilted) * rise * conductance;
                }
            }
        }
    }

    /// Sets the projection's face accelerations.
    pub fn set_buoyancy(&self, density: Mixed<D>, projection: &mut Projection<D>) {
        let (tree, ambient) = (density.tree, self.densities[self.body.other()]);
        let layers = &self.layers_weight[..];
        for (axis, accelerations) in projection.accelerations.iter_mut().enumerate() {
            let gravity = self.gravity[axis];
            if gravity == 0.0 {
                accelerations.fill(0.0);
                continue;
            }
            sweep_along(
                axis,
                tree.groups_and_ghosts(),
                [accelerations],
                #[inline(always)]
                |axis, group, [acceleration]| {
                    let (area, density) =
                        (Lanes::load(tree.areas(axis), group), density.on_faces(axis, group));
                    let mut own = area * (density - ambient) / density * gravity;
                    if !layers.is_empty() {
                        own -= Lanes::load(layers, group) / density;
                    }
                    *acceleration = area.mask(own);
                },
            );
            for (_, _, face) in tree
                .wall_faces(axis)
                .filter(|&(upper, ..)| !projection.is_open[axis][usize::from(upper)])
            {
                accelerations[face] = 0.0;
            }
        }
    }
}
