//! Buoyancy and surface tension, on the faces, where a pressure gradient can balance them exactly.

use stilla_tree::{Lanes, sweep_along};

use super::Fluids;
use super::projection::Projection;
use crate::interface::shapes::body_fraction;
use crate::phase::{PerPhase, Phase};
use crate::setup::{Point, Setup, Shape};

#[derive(Clone, Debug)]
pub struct Forces<const D: usize> {
    gravity: Point,
    tension: f64,
    densities: PerPhase<f64>,
    body: Phase,
    /// The layers that lie across gravity, without their waves. With the ambient phase they make the
    /// state of rest, whose hydrostatic pressure is left out.
    resting_layers: Vec<Shape>,
}

/// A cut cell's part of the fraction's step across one of its faces.
struct Step<const D: usize> {
    axis: usize,
    face: usize,
    centre: [f64; D],
    rise: f64,
}

fn steps<const D: usize>(fluids: Fluids<D>, place: usize) -> impl Iterator<Item = Step<D>> {
    let Fluids { tree, fraction, cuts } = fluids;
    let cell = cuts.list[place].cell;
    (0..D).flat_map(|axis| [(axis, false), (axis, true)]).map(move |(axis, upper)| {
        let beside = tree.step(cell, axis, upper);
        // Two cut cells each bring half of the jump across their face.
        let is_shared =
            cuts.place_of(beside).is_some_and(|other| cuts.list[other].curvature.is_some());
        let share = if is_shared { 0.5 } else { 1.0 } * if upper { 1.0 } else { -1.0 };
        let (face, centre) = (tree.face(cell, axis, upper), tree.face_centre(cell, axis, upper));
        Step { axis, face, centre, rise: share * (fraction[beside] - fraction[cell]) }
    })
}

/// The gradient that must be taken out of the Laplace jump for a surface to feel no net force.
///
/// True tension exerts none on a closed surface, but curvature's errors do, and they pin a small,
/// slow bubble to the mesh. Along an axis on which the surface reaches a side, it is not closed.
fn tilt<const D: usize>(
    fluids: Fluids<D>,
    surface: &[usize],
    laplace: impl Fn(usize) -> f64,
) -> [f64; D] {
    let (tree, first) = (fluids.tree, fluids.cuts.list[surface[0]].cell);
    let (origin, reference) = (tree.centre(first), laplace(surface[0]));
    let (mut forces, mut volumes, mut openings, mut is_clear) =
        ([0.0; D], [0.0; D], [0.0; D], [true; D]);
    for &place in surface {
        let coordinates = tree.coordinates(fluids.cuts.list[place].cell);
        for Step { axis, face, centre, rise } in steps(fluids, place) {
            let area = rise * tree.areas(axis)[face];
            forces[axis] += (laplace(place) - reference) * area;
            volumes[axis] += (centre[axis] - origin[axis]) * area;
            openings[axis] += area;
            is_clear[axis] &= coordinates[axis] > 0
                && coordinates[axis] + 1 < tree.extent().roots[axis] << tree.level(first);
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
        Self {
            gravity: setup.gravity,
            tension: setup.surface_tension,
            densities: setup.fluids.map(|fluid| fluid.density),
            body: setup.initial.body,
            resting_layers: setup.initial.shapes.iter().filter_map(resting).collect(),
        }
    }

    /// Sets the projection's face accelerations.
    pub fn on_faces(
        &self,
        fluids: Fluids<D>,
        pressure_jumps: &[f64],
        projection: &mut Projection<D>,
    ) {
        for axis in 0..D {
            self.buoyancy(fluids, axis, projection);
        }
        let (tree, cuts) = (fluids.tree, fluids.cuts);
        let laplace = |place: usize| self.tension * cuts.list[place].curvature.unwrap_or(0.0);
        for surface in cuts.surfaces(tree) {
            let tilt = tilt(fluids, &surface, laplace);

            let count = surface.len() as f64;
            let middle: [f64; D] = std::array::from_fn(|axis| {
                surface.iter().map(|&place| tree.centre(cuts.list[place].cell)[axis]).sum::<f64>()
                    / count
            });
            for &place in &surface {
                let jump = laplace(place) + pressure_jumps.get(place).unwrap_or(&0.0);
                for Step { axis, face, centre, rise } in steps(fluids, place) {
                    let tilted: f64 =
                        (0..D).map(|along| tilt[along] * (centre[along] - middle[along])).sum();
                    let conductance = projection.poisson.operator.conductances[axis][face];
                    projection.accelerations[axis][face] += (jump - tilted) * rise * conductance;
                }
            }
        }
    }

    fn buoyancy(&self, fluids: Fluids<D>, axis: usize, projection: &mut Projection<D>) {
        let (tree, gravity, densities) = (fluids.tree, self.gravity[axis], self.densities);
        let accelerations = &mut projection.accelerations[axis];
        if gravity == 0.0 {
            return accelerations.fill(0.0);
        }
        let ambient = densities[self.body.other()];
        sweep_along(
            axis,
            tree.groups_and_ghosts(),
            [accelerations],
            #[inline(always)]
            |axis, group, [acceleration]| {
                let (area, density) =
                    (Lanes::load(tree.areas(axis), group), fluids.on_faces(densities, axis, group));
                *acceleration = area.mask(area * (density - ambient) / density * gravity);
            },
        );
        if !self.resting_layers.is_empty() {
            self.subtract_layers(fluids, axis, accelerations);
        }
        for (_, _, face) in tree
            .wall_faces(axis)
            .filter(|&(upper, ..)| !projection.is_open[axis][usize::from(upper)])
        {
            accelerations[face] = 0.0;
        }
    }

    fn subtract_layers(&self, fluids: Fluids<D>, axis: usize, accelerations: &mut [f64]) {
        let (tree, densities) = (fluids.tree, self.densities);
        let excess_weight =
            (densities[self.body] - densities[self.body.other()]) * self.gravity[axis];
        for cell in tree.leaves() {
            let (size, centre) = (tree.size(cell >> D), tree.centre(cell));
            for upper in [false, true] {
                let (beside, face) = (tree.step(cell, axis, upper), tree.face(cell, axis, upper));
                if upper && tree.is_leaf(beside) {
                    continue;
                }
                let mut across = centre;
                across[axis] += if upper { size } else { -size };
                let inside =
                    [centre, across].map(|at| body_fraction(&self.resting_layers, at, size));
                let density =
                    densities.mix(0.5 * (fluids.fraction[cell] + fluids.fraction[beside]));
                accelerations[face] -=
                    tree.areas(axis)[face] * 0.5 * (inside[0] + inside[1]) * excess_weight
                        / density;
            }
        }
    }
}
