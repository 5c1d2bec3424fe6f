//! Gravity, in a form that a pressure can balance on any interface.
//!
//! Within a phase of constant density the weight is a gradient, and all that is left of it is a jump
//! of pressure at the interface's own place x_I (Popinet 2018):
//!
//! ```text
//! ρ g = grad(ρ g·x) - g·x_I grad ρ
//! ```
//!
//! Across a face, the right side is exactly the face's mean density times g, less the jump
//! Δρ g·(x_I - x_face) times grad f. That is the form used here. It holds only differences of place,
//! so it serves along periodic axes too, and it leaves the pressure its meaning.
//!
//! The pressure leaves out a uniform gradient, and the weight of any layers at rest.

use stilla_tree::{FaceField, Lanes, Scratch, Tree};

use super::mixing::{Material, Mixed};
use super::outlets::OpenSides;
use crate::base::phase::PerPhase;
use crate::base::setup::{Setup, Side};
use crate::base::vector::{dot, trimmed};
use crate::geometry::fluids::Fluids;
use crate::geometry::surroundings::Surroundings;

/// The uniform gradient of pressure along an axis.
#[derive(Clone, Copy, Debug, PartialEq)]
enum MeanGradient {
    BearsAmbient,
    /// Along a periodic axis with no wall to take a net force.
    BearsMixture,
    Given(f64),
}

impl MeanGradient {
    fn along(setup: &Setup, axis: usize) -> Self {
        let has_wall = setup.sides.as_flattened().iter().any(|side| side.velocity().is_some());
        match setup.pressure_gradient {
            _ if setup.sides[axis][0] != Side::Periodic => Self::BearsAmbient,
            Some(gradient) => Self::Given(gradient[axis]),
            None if has_wall || setup.gravity[axis] == 0.0 => Self::BearsAmbient,
            None => Self::BearsMixture,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Gravity<const D: usize> {
    pub vector: [f64; D],
    gradients: [MeanGradient; D],
    densities: PerPhase<f64>,
    pub surroundings: Surroundings<D>,
}

impl<const D: usize> Gravity<D> {
    pub fn new(setup: &Setup) -> Self {
        Self {
            vector: trimmed(setup.gravity),
            gradients: std::array::from_fn(|axis| MeanGradient::along(setup, axis)),
            densities: setup.fluids.map(|fluid| fluid.density),
            surroundings: Surroundings::uniform(setup.initial.body.other()),
        }
    }

    /// The faces' accelerations by their weight and the mean gradient, times their areas.
    pub fn buoyancy(&self, density: Mixed<D>, is_open: OpenSides<D>) -> FaceField<D> {
        let tree = density.tree;
        std::array::from_fn(|axis| {
            let gravity = self.vector[axis];
            let gradient = match self.gradients[axis] {
                MeanGradient::BearsAmbient => self.densities[self.surroundings.ambient] * gravity,
                MeanGradient::BearsMixture => {
                    let mass = tree.integral(|group| density.in_cells(group));
                    mass / tree.integral(|_| Lanes::splat(1.0)) * gravity
                }
                MeanGradient::Given(gradient) => gradient,
            };
            if gravity == 0.0 && gradient == 0.0 {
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
                    *acceleration = area.mask(area * (density * gravity - gradient) / density);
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

    /// The hydrostatic pressure of the layers, at an `offset` in cells from a cell's centre.
    pub fn of_layers(&self, tree: &Tree<D>, cell: usize, offset: [f64; D]) -> f64 {
        (self.densities.liquid - self.densities.gas)
            * self.surroundings.head(tree, cell, offset, self.vector)
    }

    /// As [`Self::of_layers`] in each leaf, unless there is none.
    pub fn layers_pressure(&self, tree: &Tree<D>) -> Option<Scratch> {
        (self.surroundings.has_levels() && self.vector != [0.0; D]).then(|| {
            let mut pressure = tree.zeros();
            tree.leaves().for_each(|cell| pressure[cell] = self.of_layers(tree, cell, [0.0; D]));
            pressure
        })
    }
}

/// The jump that moves the weight of a cut cell's faces to where its interface is.
#[derive(Clone, Copy, Debug)]
pub struct HydrostaticJump<const D: usize> {
    /// Δρ g, times the cell's size.
    weight: [f64; D],
    /// From the cell's centre, in cells.
    point: [f64; D],
}

impl<const D: usize> HydrostaticJump<D> {
    /// An anchor's `holding` force on the liquid acts as more weight.
    pub fn new(
        fluids: Fluids<D>,
        density: &Material,
        [gravity, holding]: [[f64; D]; 2],
        place: usize,
    ) -> Self {
        let cut = &fluids.cuts.list[place];
        // One place cannot stand for both surfaces of a thin sheet, whose jumps would cancel its weight.
        let Some(point) = cut.point.filter(|_| [gravity, holding] != [[0.0; D]; 2]) else {
            return Self { weight: [0.0; D], point: [0.0; D] };
        };
        let densities = density.at_facet(fluids, cut.cell);
        let (excess, size) = (densities.liquid - densities.gas, fluids.tree.size(cut.cell >> D));
        let weight = |axis: usize| excess * size * gravity[axis] + size * holding[axis];
        Self { weight: std::array::from_fn(weight), point }
    }

    /// It adds to the Laplace jump on that face.
    pub fn at(&self, axis: usize, upper: bool) -> f64 {
        self.weight[axis] * if upper { 0.5 } else { -0.5 } - dot(self.weight, self.point)
    }
}
