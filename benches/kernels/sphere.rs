//! The bubble that the kernels work on.

use stilla_solvers::geometry::shapes::body_fraction;
use stilla_solvers::setup::Shape;
use stilla_tree::{Extent, Field, Reflection, Tree};

use crate::light_bubble::CENTRE;
use crate::meshes::{distance, on_leaves, refined, unit_box};

pub const RADIUS: f64 = 0.2;
pub const COARSEST: u32 = 4;
/// Puts 51 cells across the sphere.
pub const FINEST: u32 = 7;

/// Whether to split a cell. The band is wide enough to hold the interface after a step.
pub fn is_near<const D: usize>(centre: [f64; 3], at: [f64; D], size: f64) -> bool {
    (distance(at, centre) - RADIUS).abs() < 1.5 * size
}

/// A tree and its liquid fraction. The box is periodic, so a uniform flow has no divergence.
pub fn bubble<const D: usize>() -> (Tree<D>, Field) {
    let extent = Extent { periodic: [true; D], ..unit_box(false) };
    let tree = refined(extent, (COARSEST, FINEST), |at, size| is_near(CENTRE, at, size));
    let shapes = [Shape::Sphere { centre: CENTRE, radius: RADIUS }];
    let mut fraction =
        on_leaves(&tree, |cell, at| 1.0 - body_fraction(&shapes, at, tree.size(cell >> D)));
    tree.fill(&mut fraction, &[[Reflection::EVEN; 2]; D]);
    (tree, fraction)
}

/// Values between 1 and 3 that vary along every axis.
pub fn smooth_field<const D: usize>(tree: &Tree<D>) -> Field {
    let wave = |x: &f64| (std::f64::consts::TAU * x).sin();
    let mut field = on_leaves(tree, |_, at| 2.0 + at.iter().map(wave).product::<f64>());
    tree.fill(&mut field, &[[Reflection::EVEN; 2]; D]);
    field
}
