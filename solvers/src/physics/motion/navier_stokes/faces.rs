//! How the fraction steps across the faces of a cut cell.

use crate::geometry::fluids::Fluids;

/// A cut cell's part of the fraction's step across one of its faces.
pub struct Step<const D: usize> {
    pub axis: usize,
    pub face: usize,
    pub centre: [f64; D],
    /// Negative on a lower face.
    pub share: f64,
    pub rise: f64,
}

pub fn steps<const D: usize>(fluids: Fluids<D>, place: usize) -> impl Iterator<Item = Step<D>> {
    (0..2 * D).map(move |side| Step::of(fluids, place, side / 2, side % 2 == 1))
}

impl<const D: usize> Step<D> {
    #[inline(always)]
    pub fn of(
        Fluids { tree, fraction, cuts }: Fluids<D>,
        place: usize,
        axis: usize,
        upper: bool,
    ) -> Self {
        let cell = cuts.list[place].cell;
        let beside = tree.step(cell, axis, upper);
        let share = cuts.share_of_step(beside, upper);
        let (face, centre) = (tree.face(cell, axis, upper), tree.face_centre(cell, axis, upper));
        Step { axis, face, centre, share, rise: share * (fraction[beside] - fraction[cell]) }
    }
}
