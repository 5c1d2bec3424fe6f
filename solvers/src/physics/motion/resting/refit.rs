//! The cap that holds a given volume, on the mesh.

use stilla_tree::offsets;

use super::cap::Cap;
use crate::base::phase::Phase;
use crate::geometry::fluids::Fluids;
use crate::geometry::shapes::body_fraction;
use crate::operators::advection::snap;

const MOST_SECANTS: usize = 30;

/// The cells that a surface can reach in a step from its cut cells.
pub fn band<const D: usize>(
    fluids: Fluids<D>,
    cut_cells: impl Iterator<Item = usize>,
) -> Vec<usize> {
    let about =
        |cell| offsets::<D>(-1, 1).filter_map(move |offset| fluids.tree.linked(cell, offset));
    let mut cells: Vec<usize> = cut_cells.flat_map(about).collect();
    cells.sort_unstable();
    cells.dedup();
    cells
}

/// The height at which the body has gained a volume, and the liquid fractions of the `band` then.
/// They hold that volume to round-off, as the mesh measures it. `rate` is roughly the gain per height.
pub fn refit<const D: usize>(
    fluids: Fluids<D>,
    (cap, body): (&Cap, Phase),
    band: &[usize],
    (gain, rate): (f64, f64),
) -> (f64, Vec<f64>) {
    let tree = fluids.tree;
    let mut fractions = vec![0.0; band.len()];
    let mut excess_at = |height: f64| {
        let shape = [cap.shape_at(height)];
        stilla_tree::fill_list(&mut fractions, band.len(), |at| {
            snap(body.share(body_fraction(&shape, tree.centre(band[at]), tree.size(band[at] >> D))))
        });
        let own = band.iter().zip(&fractions).filter(|&(&cell, _)| tree.owns(cell));
        let changes = own.map(|(&cell, new)| (new - fluids.fraction[cell]) * tree.volume(cell));
        body.outward() * tree.ranks().sum(changes) - gain
    };
    let close_enough =
        1e-10 * tree.ranks().max(band.iter().map(|&cell| tree.volume(cell)).fold(0.0, f64::max));
    let (mut height, mut excess, mut slope) = (cap.height, -gain, rate);
    for _ in 0..MOST_SECANTS {
        let next = (height - excess / slope).max(0.5 * height);
        let next_excess = excess_at(next);
        let secant = (next_excess - excess) / (next - height);
        (height, excess, slope) =
            (next, next_excess, if secant > 0.1 * rate { secant.min(10.0 * rate) } else { rate });
        if excess.abs() < close_enough {
            break;
        }
    }
    let room = |at: &usize| fractions[*at] * (1.0 - fractions[*at]) * tree.volume(band[*at]);
    let own = (0..band.len()).filter(|&at| tree.owns(band[at]));
    let roomiest = own.max_by(|a, b| room(a).total_cmp(&room(b)));
    let roomiest = tree.ranks().highest(roomiest.map(|at| (room(&at), tree.key(band[at]))));
    if let Some(Ok(at)) =
        roomiest.map(|(_, key)| band.binary_search_by_key(&key, |&cell| tree.key(cell)))
    {
        fractions[at] -= body.outward() * excess / tree.volume(band[at]);
    }
    (height, fractions)
}
