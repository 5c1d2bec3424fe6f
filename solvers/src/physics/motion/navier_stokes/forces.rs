//! The forces of the interface, on the faces, where a pressure gradient can balance them exactly.

use stilla_tree::{Shared, Total, visit_list};

use super::backflow::Backflow;
use super::cut_stress::force_on_facet;
use super::faces::Step;
use super::gravity::{Gravity, HydrostaticJump};
use super::mixing::Material;
use super::net_load::Whole;
use super::outlets::{OpenSides, Passing, Rim, Rims, continued_curvatures, passing_out};
use super::projection::{OpenFace, Projection};
use super::smeared_stress::loads;
use super::tension::Tension;
use crate::base::setup::{Contact, Setup, Side};
use crate::base::vector::{dot, padded};
use crate::geometry::fluids::Fluids;

#[derive(Clone, Debug)]
pub struct Forces<const D: usize> {
    pub gravity: Gravity<D>,
    /// The anchor's force per volume of liquid. On a bubble it is the opposite one on the liquid.
    pub holding: [f64; D],
    /// By axis and side: whether a contact line there can pull a surface along the wall.
    grips: [[bool; 2]; D],
}

/// Visits the cells that a facet's Marangoni stress pulls, with the force on each.
fn each_pull<const D: usize>(
    fluids: Fluids<D>,
    tension: &Tension<D>,
    place: usize,
    mut visit: impl FnMut(usize, [f64; D]),
) {
    let Some(&gradient) = tension.gradients.get(place) else { return };
    if tension.is_smeared {
        loads(fluids, place, gradient).for_each(|(cell, force)| visit(cell, force));
    } else {
        visit(fluids.cuts.list[place].cell, force_on_facet(fluids, place, gradient));
    }
}

impl<const D: usize> Forces<D> {
    pub fn new(setup: &Setup) -> Self {
        let grips = |side: &Side| match *side {
            Side::Wall { contact, .. } if contact.can_pin() => true,
            Side::Wall { contact, .. } => {
                setup.varying.surface_tension.is_some() && contact != Contact::default()
            }
            _ => false,
        };
        Self {
            gravity: Gravity::new(setup),
            holding: [0.0; D],
            grips: std::array::from_fn(|axis| setup.sides[axis].each_ref().map(grips)),
        }
    }

    /// Adds the pressure's jumps and its values on the sides to the faces' accelerations. Gives the
    /// surfaces that are free to turn.
    pub fn add_tension<'a>(
        &mut self,
        fluids: Fluids<'a, D>,
        tension: &Tension<D>,
        density: &Material,
        backflow: Backflow<D>,
        pressure_jumps: &[f64],
        projection: &mut Projection<D>,
    ) -> Vec<Whole<'a, D>> {
        let (tree, cuts) = (fluids.tree, fluids.cuts);
        let (is_open, gravity) = (projection.is_open, self.gravity.vector);
        let surfaces = cuts.surfaces(tree);
        let passing_surfaces = passing_out(fluids, is_open, &surfaces, &self.gravity.surroundings);
        let continued = continued_curvatures(fluids, (is_open, &passing_surfaces));
        let curvature = |place: usize| {
            let own = cuts.list[place].curvature.unwrap_or(0.0);
            continued.as_ref().map_or(own, |curvatures| curvatures[place])
        };
        let laplace = |place: usize| tension.laplace_jump(place, curvature(place));
        let jump = |place: usize| laplace(place) + pressure_jumps.get(place).unwrap_or(&0.0);
        let hydrostatic =
            |place: usize| HydrostaticJump::new(fluids, density, [gravity, self.holding], place);
        let passing = |place: usize| {
            let velocity =
                backflow.velocity.each_ref().map(|component| component[cuts.list[place].cell]);
            let (tension, speed) = (tension.at(place), dot(velocity, velocity).sqrt());
            Passing { jump: jump(place), tension, curvature: curvature(place), speed }
        };
        let scales =
            (dot(gravity, gravity).sqrt(), density.constants.liquid.max(density.constants.gas));
        let rims = Rims::of(fluids, (is_open, &passing_surfaces), scales, passing);
        let mut faces = self.open_faces(fluids, is_open, &rims, hydrostatic);
        faces.iter_mut().for_each(|face| backflow.resist(face));
        faces.retain(|face| face.pressure != 0.0 || face.added_mass != 0.0);
        projection.hold_open_sides(faces);
        if let Some(mut pressure) = self.gravity.layers_pressure(tree) {
            projection.subtract_gradient(&mut pressure, 1.0);
        }

        let mut turning = Vec::new();
        for surface in surfaces {
            let mut pull = [Total::default(); D];
            for &place in surface.own() {
                each_pull(fluids, tension, place, |_, force| {
                    (0..D).for_each(|axis| pull[axis] += force[axis]);
                });
            }
            let whole = Whole::new(fluids, (surface, self.grips), laplace, hydrostatic, pull);
            self.push(fluids, &whole, (jump, hydrostatic), projection);
            if whole.can_turn() {
                let torque = |place: usize| {
                    let (laplace, hydrostatic) = (laplace(place), hydrostatic(place));
                    let mut torque = whole
                        .torque_of_jump(place, |axis, upper| laplace + hydrostatic.at(axis, upper));
                    each_pull(fluids, tension, place, |cell, force| {
                        let more = whole.torque_of_force(cell, force);
                        (0..3).for_each(|plane| torque[plane] += more[plane]);
                    });
                    torque
                };
                whole.cancel(torque, projection);
                turning.push(whole);
            }
        }
        turning
    }

    /// Adds the jumps across one surface to the faces' accelerations.
    fn push(
        &self,
        fluids: Fluids<D>,
        whole: &Whole<D>,
        (jump, hydrostatic): (
            impl Fn(usize) -> f64 + Sync,
            impl Fn(usize) -> HydrostaticJump<D> + Sync,
        ),
        projection: &mut Projection<D>,
    ) {
        let (poisson, accelerations) = projection.parts();
        let conductances = crate::base::linear::slices(&poisson.operator.conductances);
        let accelerations = accelerations.each_mut().map(|along| Shared::new(along));
        let push = |place: usize, upper: bool| {
            let (jump, hydrostatic) = (jump(place), hydrostatic(place));
            for axis in 0..D {
                let Step { face, centre, rise, .. } = Step::of(fluids, place, axis, upper);
                let arm = whole.arm(fluids.cuts.list[place].cell, centre);
                // An even force on a phase is a jump that grows along it, as its weight is.
                let jump = jump + hydrostatic.at(axis, upper) - dot(self.holding, arm);
                accelerations[axis]
                    .add(face, whole.balanced(jump, arm) * rise * conductances[axis][face]);
            }
        };
        // One side at a time, so that no two cells push the same face at once.
        for upper in [false, true] {
            visit_list(&whole.surface.places, |&place| push(place, upper));
        }
    }

    /// The faces of the open sides, with what they have beyond the ambient phase at rest.
    fn open_faces(
        &self,
        fluids: Fluids<D>,
        is_open: OpenSides<D>,
        rims: &Rims,
        hydrostatic: impl Fn(usize) -> HydrostaticJump<D>,
    ) -> Vec<OpenFace> {
        let (tree, gravity, mut faces) = (fluids.tree, &self.gravity, Vec::new());
        for axis in (0..D).filter(|&axis| is_open[axis].contains(&true)) {
            for (upper, cell, _) in
                tree.wall_faces(axis).filter(|at| is_open[axis][usize::from(at.0)])
            {
                let mut offset = [0.0; D];
                offset[axis] = if upper { 0.5 } else { -0.5 };
                let excess = fluids.fraction[cell] - gravity.surroundings.fraction(tree, cell);
                let rim = if excess == 0.0 {
                    Rim::default()
                } else {
                    rims.about(padded(tree.centre(cell)))
                };
                // The excess has its weight at the interface, as on any other face.
                let cut = fluids.cuts.place_of(cell);
                let jump = rim.jump + cut.map_or(0.0, |place| hydrostatic(place).at(axis, upper));
                let pressure = gravity.of_layers(tree, cell, offset) + excess * jump;
                let added_mass = excess.abs() * rim.added_mass;
                faces.push(OpenFace { axis, upper, cell, pressure, added_mass });
            }
        }
        faces
    }
}
