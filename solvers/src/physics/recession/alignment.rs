//! Keeping neighbouring facets level with each other.
//!
//! Curvature comes from whole columns of cells, and is blind to how a column's cells share its
//! height. Left alone, slivers vanish early and the surface turns into a staircase.

use std::array::from_fn;

use crate::base::vector::dot;
use crate::geometry::fluids::Fluids;

/// In cells: the shift over which a step between two facets falls by a factor of e. It must be well
/// under the life of a sliver, which is some tenths of a cell.
const LEVELLING_SHIFT: f64 = 0.01;

/// The liquid that a cut cell gains from its neighbours, while the facets sweep the volumes `swept`.
/// `shift` is its surface's mean, in cells.
pub(super) fn alignment<const D: usize>(
    fluids: Fluids<D>,
    swept: &[f64],
    place: usize,
    shift: f64,
) -> f64 {
    // A sliver has D neighbours, and must not overshoot them.
    (shift / LEVELLING_SHIFT).min((D as f64).recip()) * to_level(fluids, swept, place)
}

/// The volume that would leave a facet level with those beyond its cell's faces, were each pair alone.
/// The step between two facets is taken along their mean normal, so on a sphere there is none.
fn to_level<const D: usize>(
    Fluids { tree, cuts, .. }: Fluids<D>,
    swept: &[f64],
    place: usize,
) -> f64 {
    let own = &cuts.list[place];
    let (facet, size) = (own.plane.facet(), tree.size(own.cell >> D));
    let volume_of =
        |cell: usize, at| tree.extent().metric(tree.point_in(cell, at)[1]) * size.powi(D as i32);
    let own_rate = facet.area * volume_of(own.cell, facet.centroid);
    let volume = |(axis, upper): (usize, bool)| {
        let there = cuts.place_of(tree.step(own.cell, axis, upper))?;
        let other = &cuts.list[there];
        let (normals, beside) = ([own.plane.normal, other.plane.normal], other.plane.facet());
        let mut way: [f64; D] = from_fn(|a| beside.centroid[a] - facet.centroid[a]);
        way[axis] += if upper { 1.0 } else { -1.0 };
        let step = 0.5 * (dot(normals[0], way) + dot(normals[1], way));
        // A rate is the volume that a facet sweeps per cell of its motion.
        let rate = beside.area * volume_of(other.cell, beside.centroid);
        let lead = own_rate * swept[there] - rate * swept[place];
        (other.curvature.is_some() && dot(normals[0], normals[1]) > 0.0 && own_rate + rate > 0.0)
            .then(|| (step * (own_rate * rate) + lead) / (own_rate + rate))
    };
    (0..D).flat_map(|axis| [(axis, false), (axis, true)]).filter_map(volume).sum()
}
