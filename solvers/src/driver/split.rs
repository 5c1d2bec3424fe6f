//! The fractions of finer cells within a cut cell.
//!
//! The cell's own plane would leave a polygon, whose corners tension and the fluxes would feel. So the
//! children take their shares of a surface with the cell's curvature. That surface is moved along its
//! normal until they hold exactly their parent's liquid.

use std::array::from_fn;

use stilla_tree::{Lanes, Tree};

use crate::geometry::cuts::Cut;
use crate::geometry::quadric::Quadric;
use crate::operators::advection::snap;

/// They narrow the surface's place from a cell's width to round-off.
const BISECTIONS: usize = 56;

/// The interface about a cut cell's centre, in its sizes: a sphere, or in 2D a circle.
fn surface_of<const D: usize>(tree: &Tree<D>, cut: &Cut<D>) -> Quadric<D> {
    let (normal, centroid) = (cut.plane.normal, cut.plane.facet().centroid);
    let is_revolved = tree.extent().axisymmetric;
    let hoop = if is_revolved { normal[1] / tree.point_in(cut.cell, centroid)[1] } else { 0.0 };
    let bend = cut.curvature.map_or(0.0, |whole| (whole - hoop) / (D - 1) as f64);
    // The mesh can show no radius under a cell.
    let bend = Some(bend * tree.size(cut.cell >> D)).filter(|bend| bend.abs() < 1.0).unwrap_or(0.0);
    let hessian = from_fn(|i| from_fn(|j| bend * (f64::from(i == j) - normal[i] * normal[j])));
    Quadric { value: 0.0, gradient: normal, hessian }.about(centroid.map(|at| -at))
}

/// The cut cell itself, or a finer cell within it.
pub struct Parent<const D: usize> {
    /// About the cut cell's centre, and in its sizes.
    pub centre: [f64; D],
    pub size: f64,
    pub fraction: f64,
}

/// `volumes` are the children's.
pub fn children_fractions<const D: usize>(
    tree: &Tree<D>,
    cut: &Cut<D>,
    parent: Parent<D>,
    volumes: Lanes<f64, D>,
) -> Lanes<f64, D> {
    if parent.fraction * (1.0 - parent.fraction) <= 0.0 {
        return Lanes::splat(parent.fraction);
    }
    let (surface, size) = (surface_of(tree, cut), 0.5 * parent.size);
    let at = |shift: f64| {
        Lanes::<f64, D>::from_fn(|lane| {
            let centre = from_fn(|a| parent.centre[a] + size * ((lane >> a & 1) as f64 - 0.5));
            let Quadric { value, gradient, hessian } = surface.about(centre);
            let hessian = hessian.map(|row| row.map(|entry| entry * size));
            snap(Quadric { value: (value - shift) / size, gradient, hessian }.fraction())
        })
    };
    let excess = |shares: Lanes<f64, D>| ((shares - parent.fraction) * volumes).sum();
    let mut bracket = [-4.0, 4.0];
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (bracket[0] + bracket[1]);
        bracket[usize::from(excess(at(middle)) > 0.0)] = middle;
    }
    let [low, high] = bracket.map(at);
    low + (high - low) * (excess(low) / (excess(low) - excess(high)))
}
