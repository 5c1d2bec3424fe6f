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
        let jump = |place: usize| {
            let laplace = self.tension * cuts.list[place].curvature?;
            Some(laplace + pressure_jumps.get(place).unwrap_or(&0.0))
        };
        for (place, cut) in cuts.list.iter().enumerate() {
            let Some(own) = jump(place) else { continue };
            for (axis, upper) in (0..D).flat_map(|axis| [(axis, false), (axis, true)]) {
                let (beside, face) =
                    (tree.step(cut.cell, axis, upper), tree.face(cut.cell, axis, upper));
                // Two cut cells each bring half of the jump across their face.
                let share = if cuts.place_of(beside).and_then(jump).is_some() { 0.5 } else { 1.0 };
                let rise = (fluids.fraction[beside] - fluids.fraction[cut.cell])
                    * if upper { 1.0 } else { -1.0 };
                let conductance = projection.poisson.operator.conductances[axis][face];
                projection.accelerations[axis][face] += share * own * rise * conductance;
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
