//! The neighbours that take what a cell passes on.

use smallvec::SmallVec;
use stilla_tree::{Tree, offsets};

/// Neighbours and their shares of something that is passed on.
pub(super) type Heirs = SmallVec<[(usize, f64); 27]>;

/// The cells about `cell` with a weight above zero, normalised. Mirror images do not count.
pub(super) fn heirs<const D: usize>(
    tree: &Tree<D>,
    cell: usize,
    weight: impl Fn(usize, [i32; D]) -> f64,
) -> Heirs {
    let about = tree.cells_about(cell).into_iter().zip(offsets::<D>(-1, 1));
    let alike = about.filter(|&(beside, _)| tree.level(beside) == tree.level(cell));
    let weighed = alike.map(|(beside, offset)| (beside, weight(beside, offset)));
    normalised(weighed.filter(|&(beside, weight)| beside != cell && weight > 0.0))
}

/// From cells and their weights.
pub(super) fn normalised(weighed: impl Iterator<Item = (usize, f64)>) -> Heirs {
    let mut heirs: Heirs = weighed.collect();
    let total: f64 = heirs.iter().map(|heir| heir.1).sum();
    heirs.iter_mut().for_each(|heir| heir.1 /= total);
    heirs
}
