//! Buoyancy and surface tension, on the faces, where a pressure gradient can balance them exactly.

use stilla_tree::{FaceField, Field, Lanes, Shared, Total, Tree, share_range, visit_list};

use super::faces::{Step, steps};
use super::gravity::HydrostaticJump;
use super::marangoni::{Load, add_loads};
use super::mixing::{Material, Mixed};
use super::projection::Projection;
use super::tension::Tension;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::{Contact, Point, Setup, Shape, Side};
use crate::base::vector::{padded, trimmed};
use crate::geometry::fluids::Fluids;
use crate::geometry::shapes::body_fraction;
use crate::geometry::surfaces::Surface;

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

/// The gradient that must be taken out of the Laplace jump for a surface to feel no net force, and
/// the surface's middle.
///
/// True tension exerts none on a closed surface, with its tangential part, `pull`. But curvature's
/// errors do, and they pin a small, slow bubble to the mesh. A surface is not closed along an axis
/// on which it reaches a side, nor at all if that side grips it.
fn tilt<const D: usize>(
    Fluids { tree, fraction, cuts }: Fluids<D>,
    (surface, grips): (&Surface, [[bool; 2]; D]),
    laplace: impl Fn(usize) -> f64 + Sync,
    hydrostatic: impl Fn(usize) -> HydrostaticJump<D> + Sync,
    pull: [Total; D],
) -> [[f64; D]; 2] {
    let first =
        surface.first.map(|place| (padded(tree.centre(cuts.list[place].cell)), laplace(place)));
    let (origin, reference) = tree.ranks().first(first).expect("a surface has a cell");
    let sums = |part: std::ops::Range<usize>| {
        // By axis: the force, the volume, the opening, the cells at each side, their centres and count.
        let mut sums = [[Total::default(); 7]; D];
        for &place in &surface.own()[part] {
            let (cell, mut terms) = (cuts.list[place].cell, [[0.0; 3]; D]);
            let hydrostatic = hydrostatic(place);
            for Step { axis, face, centre, rise, share, .. } in
                steps(Fluids { tree, fraction, cuts }, place)
            {
                let (area, [force, volume, opening]) =
                    (rise * tree.area(axis, face), &mut terms[axis]);
                *force += (laplace(place) - reference + hydrostatic.at(axis, share > 0.0)) * area;
                *volume += (centre[axis] - origin[axis]) * area;
                *opening += area;
            }
            for (axis, at) in tree.coordinates(cell).into_iter().enumerate() {
                let last = (tree.extent().roots[axis] << tree.depth()) - 1;
                let [force, volume, opening] = terms[axis];
                let sides = [0, last].map(|side| f64::from(at == side));
                let terms =
                    [force, volume, opening, sides[0], sides[1], tree.centre(cell)[axis], 1.0];
                sums[axis].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
        }
        sums
    };
    let mut sums = share_range(surface.own().len(), sums, |first, second| {
        std::array::from_fn(|axis| Total::add_each(first[axis], second[axis]))
    });
    (0..D).for_each(|axis| sums[axis][0] = sums[axis][0] + pull[axis]);
    tree.ranks().complete(sums.as_flattened_mut());
    let sums = sums.map(|sums| sums.map(Total::value));
    let is_gripped =
        (0..D).any(|axis| (0..2).any(|side| grips[axis][side] && sums[axis][3 + side] > 0.0));
    let gradient = std::array::from_fn(|axis| {
        let [force, volume, opening, at_lower, at_upper, ..] = sums[axis];
        let is_closed = at_lower + at_upper == 0.0
            && (opening * tree.extent().cell_size(tree.depth())).abs() < 1e-6 * volume.abs();
        let is_radial = tree.extent().axisymmetric && axis == 1;
        if is_closed && !is_radial && !is_gripped { force / volume } else { 0.0 }
    });
    [gradient, sums.map(|[.., centres, count]| centres / count)]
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
        crate::base::linear::reset(&mut self.layers_weight, tree.slots());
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
                    tree.area(axis, face) * 0.5 * (inside[0] + inside[1]) * excess;
            }
        }
    }

    /// Adds the pressure jump to the projection's face accelerations, and finds the loads.
    pub fn add_tension(
        &mut self,
        fluids: Fluids<D>,
        (tension, density, viscosity): (&Tension<D>, &Material, &Material),
        pressure_jumps: &[f64],
        projection: &mut Projection<D>,
    ) {
        self.loads.clear();
        let (tree, cuts) = (fluids.tree, fluids.cuts);
        let laplace = |place: usize| tension.at(place) * cuts.list[place].curvature.unwrap_or(0.0);
        let gravity = trimmed(self.gravity);
        let hydrostatic = |place: usize| HydrostaticJump::new(fluids, density, gravity, place);
        let (poisson, accelerations) = projection.parts();
        let conductances = crate::base::linear::slices(&poisson.operator.conductances);
        let accelerations = accelerations.each_mut().map(|along| Shared::new(along));
        for surface in cuts.surfaces(tree) {
            let mut pull = [Total::default(); D];
            for &place in surface.places.iter().take_while(|_| !tension.gradients.is_empty()) {
                let (first, viscosities) =
                    (self.loads.len(), viscosity.at_facet(fluids, cuts.list[place].cell));
                add_loads(fluids, (place, tension.gradients[place]), viscosities, &mut self.loads);
                for (_, force) in self.loads[first..].iter().filter(|_| cuts.own().contains(&place))
                {
                    (0..D).for_each(|axis| pull[axis] += force[axis]);
                }
            }
            let [tilt, middle] = tilt(fluids, (&surface, self.grips), laplace, hydrostatic, pull);
            let push = |place: usize, upper: bool| {
                let jump = laplace(place) + pressure_jumps.get(place).unwrap_or(&0.0);
                let hydrostatic = hydrostatic(place);
                for axis in 0..D {
                    let jump = jump + hydrostatic.at(axis, upper);
                    let Step { face, centre, rise, .. } = Step::of(fluids, place, axis, upper);
                    let tilted: f64 =
                        (0..D).map(|along| tilt[along] * (centre[along] - middle[along])).sum();
                    accelerations[axis]
                        .add(face, (jump - tilted) * rise * conductances[axis][face]);
                }
            };
            // One side at a time, so that no two cells push the same face at once.
            for upper in [false, true] {
                visit_list(&surface.places, |&place| push(place, upper));
            }
        }
    }

    /// The faces' accelerations, times their areas.
    pub fn buoyancy(&self, density: Mixed<D>, is_open: [[bool; 2]; D]) -> FaceField<D> {
        let (tree, ambient) = (density.tree, self.densities[self.body.other()]);
        let layers = &self.layers_weight[..];
        std::array::from_fn(|axis| {
            let gravity = self.gravity[axis];
            if gravity == 0.0 {
                return tree.zeros();
            }
            let mut accelerations = tree.scratch();
            tree.sweep_along(
                axis,
                tree.groups_and_ghosts(),
                [&mut accelerations],
                #[inline(always)]
                move |axis, group, [acceleration]| {
                    let (area, density) = (tree.areas(axis, group), density.on_faces(axis, group));
                    let mut weight = area * (density - ambient) * gravity;
                    if !layers.is_empty() {
                        weight -= Lanes::load(layers, group);
                    }
                    *acceleration = area.mask(weight / density);
                },
            );
            for (_, _, face) in
                tree.wall_faces(axis).filter(|&(upper, ..)| !is_open[axis][usize::from(upper)])
            {
                accelerations[face] = 0.0;
            }
            accelerations
        })
    }
}
