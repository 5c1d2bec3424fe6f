//! The sphere that bounds the scalars: a second embedded boundary, on one level of its own.
//!
//! Its condition is  φ + L ∂φ/∂n = φ_far.  L = 0 holds the value. With L the sphere's radius, it is
//! exact for the steady field φ_far + a/r of an unbounded medium.

use stilla_tree::{Field, Tree, fill_list};

use super::region::Region;
use super::stencils::Stencil;
use crate::base::error::StepError;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::{FarCondition, FarField, Setup, Shape, Side};
use crate::geometry::cuts::Cuts;
use crate::geometry::metrics::Metrics;
use crate::geometry::shapes::body_fraction;

/// Its inside plays the liquid's part in the cut-cell geometry.
#[derive(Clone, Debug)]
pub struct FarSphere<const D: usize> {
    pub sphere: FarField,
    pub level: u32,
    /// The share of each cell that is inside.
    pub inside: Field,
    pub(super) cuts: Cuts<D>,
    pub(super) metrics: Metrics<D>,
    pub(super) stencils: Vec<Stencil<D>>,
}

impl FarField {
    /// Negative inside.
    pub fn distance<const D: usize>(&self, point: [f64; D]) -> f64 {
        (0..D).map(|axis| (point[axis] - self.centre[axis]).powi(2)).sum::<f64>().sqrt()
            - self.radius
    }

    /// The level on which the sphere is resolved about half as well as a body of radius `body_size`,
    /// or finer if that is needed to keep it clear of the bodies.
    pub fn level(&self, setup: &Setup, body_size: f64) -> u32 {
        let clearance = |shape: &Shape| match shape {
            Shape::Sphere { centre, radius } => -self.distance(*centre) - radius,
            Shape::Layer { .. } => 0.0,
            Shape::Region(region) => self.radius - region.reach(self.centre, setup.domain.bounds()),
        };
        let gap = setup.initial.shapes.iter().map(clearance).fold(self.radius, f64::min);

        let largest = (2.0 * setup.finest_cell() * self.radius / body_size).min(gap / 16.0);
        (setup.mesh.min_level..setup.mesh.max_level)
            .find(|&level| setup.cell_size(level) <= largest)
            .unwrap_or(setup.mesh.max_level)
    }
}

impl<const D: usize> FarSphere<D> {
    pub fn new(
        setup: &Setup,
        sphere: &FarField,
        level: u32,
        tree: &Tree<D>,
    ) -> Result<Self, StepError> {
        let shape = [Shape::Sphere { centre: sphere.centre, radius: sphere.radius }];
        let mut inside = tree.field();
        let mut is_misplaced = false;
        for cell in tree.leaves() {
            inside[cell] = body_fraction(&shape, tree.centre(cell), tree.size(cell >> D));
            is_misplaced |= inside[cell] * (1.0 - inside[cell]) > 0.0 && tree.level(cell) != level;
        }
        if tree.ranks().any(is_misplaced) {
            return Err(StepError::NearFarField);
        }
        tree.fill_share(&mut inside);
        let (mut cuts, mut metrics, mut stencils) =
            (Cuts::default(), Metrics::default(), Vec::new());
        cuts.find(tree, level, &inside, &Default::default());
        let is_whole = |cell: usize, axis: usize, upper: bool| {
            let beside = tree.step(cell, axis, upper);
            tree.is_leaf(beside) || beside >= tree.groups().end << D
        };
        let has_whole_faces = |&cell: &usize| {
            (0..D).all(|axis| is_whole(cell, axis, false) && is_whole(cell, axis, true))
        };
        if !tree.ranks().all(cuts.cells().iter().all(has_whole_faces)) {
            return Err(StepError::NearFarField);
        }
        // Where the sphere only touches an open side, it is the sphere's condition that holds.
        let is_dry = |cell: usize, axis: usize, upper: bool| {
            let side = &setup.sides[axis][usize::from(upper)];
            matches!(side, Side::Open | Side::Inflow { .. })
                && sphere.distance(tree.face_centre(cell, axis, upper)) >= 0.0
        };
        metrics.measure(tree, &inside, &cuts, is_dry);
        let region = Region { tree, fraction: &inside, cuts: &cuts, phase: Phase::Liquid };
        fill_list(&mut stencils, metrics.list.len(), |place| {
            region.stencil(place, &metrics.list[place], |_| PerPhase::default())
        });
        Ok(Self { sphere: sphere.clone(), level, inside, cuts, metrics, stencils })
    }

    /// No cell may be cut by both the sphere and the interface, nor serve the stencils of both.
    pub fn keep_clear(&self, tree: &Tree<D>, interface: &Cuts<D>) -> Result<(), StepError> {
        let clearance = 2.0 * tree.extent().cell_size(self.level) * (D as f64).sqrt();
        let is_clear = interface
            .list
            .iter()
            .all(|cut| self.sphere.distance(tree.centre(cut.cell)) < -clearance);
        if tree.ranks().all(is_clear) { Ok(()) } else { Err(StepError::NearFarField) }
    }

    /// The length that multiplies the outward gradient in the condition  φ + length ∂φ/∂n = φ_far.
    pub(super) fn length(&self) -> f64 {
        if self.sphere.condition == FarCondition::Unbounded { self.sphere.radius } else { 0.0 }
    }

    /// The facets' centroids.
    pub fn points(&self, tree: &Tree<D>) -> impl Iterator<Item = [f64; D]> {
        self.cuts
            .list
            .iter()
            .zip(&self.metrics.list)
            .map(|(cut, metrics)| tree.point_in(cut.cell, metrics.centroid))
    }
}
