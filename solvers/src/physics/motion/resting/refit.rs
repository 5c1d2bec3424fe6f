//! The cap that holds a given volume, on the mesh.

use stilla_tree::offsets;

use super::cap::Cap;
use super::outline::Unrest;
use crate::base::phase::Phase;
use crate::geometry::fluids::Fluids;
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

/// The cap of this `weight` with which the body has gained a volume, and the liquid fractions of the
/// `band` then. They hold that volume to round-off, as the mesh measures it. The mesh holds about
/// `share` of a cap's own volume.
pub fn refit<const D: usize>(
    fluids: Fluids<D>,
    (cap, body, weight): (&Cap, Phase, f64),
    band: &[usize],
    (gain, share): (f64, f64),
) -> Result<(Cap, Vec<f64>), Unrest> {
    let tree = fluids.tree;
    let mut fractions = vec![0.0; band.len()];
    let mut excess_of = |cap: &Cap| {
        stilla_tree::fill_list(&mut fractions, band.len(), |at| {
            snap(body.share(cap.share_of(tree.centre(band[at]), tree.size(band[at] >> D))))
        });
        let own = band.iter().zip(&fractions).filter(|&(&cell, _)| tree.owns(cell));
        let changes = own.map(|(&cell, new)| (new - fluids.fraction[cell]) * tree.volume(cell));
        body.outward() * tree.ranks().sum(changes) - gain
    };
    let close_enough =
        1e-10 * tree.ranks().max(band.iter().map(|&cell| tree.volume(cell)).fold(0.0, f64::max));
    let mut found = cap.holding(cap.outline.volume + gain / share, weight)?;
    let (mut excess, mut slope) = (excess_of(&found), share);
    for _ in 0..MOST_SECANTS {
        if excess.abs() < close_enough {
            break;
        }
        let volume = found.outline.volume;
        found = cap.holding((volume - excess / slope).max(0.5 * volume), weight)?;
        let before = std::mem::replace(&mut excess, excess_of(&found));
        let secant = (excess - before) / (found.outline.volume - volume);
        slope = if secant > 0.1 * share { secant.min(10.0 * share) } else { share };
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
    Ok((found, fractions))
}
