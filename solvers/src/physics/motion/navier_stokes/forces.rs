//! The forces of the interface, on the faces, where a pressure gradient can balance them exactly.

use stilla_tree::{Shared, Total, Tree, share_range, visit_list};

use super::backflow::Backflow;
use super::cut_stress::force_on_facet;
use super::faces::{Step, steps};
use super::gravity::{Gravity, HydrostaticJump};
use super::mixing::Material;
use super::outlets::{OpenSides, Passing, Rim, Rims, continued_curvatures, passing_out};
use super::projection::{OpenFace, Projection};
use super::smeared_stress::loads;
use super::tension::Tension;
use crate::base::setup::{Contact, Setup, Side};
use crate::base::vector::{dot, padded};
use crate::geometry::fluids::Fluids;
use crate::geometry::surfaces::Surface;

#[derive(Clone, Debug)]
pub struct Forces<const D: usize> {
    pub gravity: Gravity<D>,
    /// The anchor's force per volume of liquid. On a bubble it is the opposite one on the liquid.
    pub holding: [f64; D],
    /// By axis and side: whether a contact line there can pull a surface along the wall.
    grips: [[bool; 2]; D],
}

/// Takes a surface that lies across periodic sides in one piece.
#[derive(Clone, Copy)]
struct Unwrapping<const D: usize> {
    /// Cells before this coordinate lie a period further on. `None` along an axis that is not
    /// periodic, or that the surface runs through.
    gaps: [Option<u32>; D],
}

impl<const D: usize> Unwrapping<D> {
    fn of(Fluids { tree, cuts, .. }: Fluids<D>, surface: &Surface) -> Self {
        let periodic = tree.extent().periodic;
        let gaps = if periodic.contains(&true) { cuts.gaps(tree, surface) } else { [None; D] };
        Self { gaps: std::array::from_fn(|axis| gaps[axis].filter(|_| periodic[axis])) }
    }

    /// What is added to the places in a cell.
    fn shift(&self, tree: &Tree<D>, cell: usize) -> [f64; D] {
        std::array::from_fn(|axis| {
            let is_beyond = self.gaps[axis].is_some_and(|gap| tree.coordinates(cell)[axis] < gap);
            f64::from(is_beyond) * tree.extent().root_size * f64::from(tree.extent().roots[axis])
        })
    }
}

/// The gradient that must be taken out of the Laplace jump for a surface to feel no net force, and
/// the surface's middle.
///
/// True tension exerts none on a closed surface, with its tangential part, `pull`. But curvature's
/// errors do, and they pin a small, slow bubble to the mesh. A surface is not closed along an axis
/// on which it reaches a side or its own image, nor at all if that side grips it.
fn tilt<const D: usize>(
    Fluids { tree, fraction, cuts }: Fluids<D>,
    (surface, unwrapping, grips): (&Surface, Unwrapping<D>, [[bool; 2]; D]),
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
            let (hydrostatic, shift) = (hydrostatic(place), unwrapping.shift(tree, cell));
            for Step { axis, face, centre, rise, share, .. } in
                steps(Fluids { tree, fraction, cuts }, place)
            {
                let (area, [force, volume, opening]) =
                    (rise * tree.area(axis, face), &mut terms[axis]);
                *force += (laplace(place) - reference + hydrostatic.at(axis, share > 0.0)) * area;
                *volume += (centre[axis] + shift[axis] - origin[axis]) * area;
                *opening += area;
            }
            for (axis, at) in tree.coordinates(cell).into_iter().enumerate() {
                let last = (tree.extent().roots[axis] << tree.depth()) - 1;
                let [force, volume, opening] = terms[axis];
                let has_sides = unwrapping.gaps[axis].is_none();
                let sides = [0, last].map(|side| f64::from(has_sides && at == side));
                let centre = tree.centre(cell)[axis] + shift[axis];
                let terms = [force, volume, opening, sides[0], sides[1], centre, 1.0];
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

    /// Adds the pressure's jumps and its values on the sides to the faces' accelerations.
    pub fn add_tension(
        &mut self,
        fluids: Fluids<D>,
        tension: &Tension<D>,
        density: &Material,
        backflow: Backflow<D>,
        pressure_jumps: &[f64],
        projection: &mut Projection<D>,
    ) {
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

        let (poisson, accelerations) = projection.parts();
        let conductances = crate::base::linear::slices(&poisson.operator.conductances);
        let accelerations = accelerations.each_mut().map(|along| Shared::new(along));
        for surface in surfaces {
            let mut pull = [Total::default(); D];
            for &place in surface.own().iter().take_while(|_| !tension.gradients.is_empty()) {
                let mut add = |force: [f64; D]| (0..D).for_each(|axis| pull[axis] += force[axis]);
                if tension.is_smeared {
                    loads(fluids, place, tension.gradients[place])
                        .for_each(|(_, force)| add(force));
                } else {
                    add(force_on_facet(fluids, place, tension.gradients[place]));
                }
            }
            let unwrapping = Unwrapping::of(fluids, &surface);
            let [tilt, middle] =
                tilt(fluids, (&surface, unwrapping, self.grips), laplace, hydrostatic, pull);
            // An even force on a phase is a jump that grows along it, as its weight is.
            let tilt: [f64; D] = std::array::from_fn(|axis| tilt[axis] + self.holding[axis]);
            let push = |place: usize, upper: bool| {
                let (jump, hydrostatic) = (jump(place), hydrostatic(place));
                let shift = unwrapping.shift(tree, cuts.list[place].cell);
                for axis in 0..D {
                    let jump = jump + hydrostatic.at(axis, upper);
                    let Step { face, centre, rise, .. } = Step::of(fluids, place, axis, upper);
                    let tilted: f64 = (0..D)
                        .map(|along| tilt[along] * (centre[along] + shift[along] - middle[along]))
                        .sum();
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
