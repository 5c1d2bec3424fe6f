//! Cut-cell metrics: face apertures, and facet areas and centroids.

use stilla_tree::{Tree, fill_list};

use super::cuts::{Cut, Cuts};
use crate::base::phase::{PerPhase, Phase};

/// The liquid's part of a face, in cell units about the face's centre.
#[derive(Clone, Copy, Debug)]
pub struct Aperture<const D: usize> {
    liquid: f64,
    moment: [f64; D],
}

impl<const D: usize> Aperture<D> {
    fn whole(liquid: f64) -> Self {
        Self { liquid, moment: [0.0; D] }
    }

    fn mean(self, other: Self) -> Self {
        let moment = std::array::from_fn(|axis| 0.5 * (self.moment[axis] + other.moment[axis]));
        Self { liquid: 0.5 * (self.liquid + other.liquid), moment }
    }

    pub fn share(&self, phase: Phase) -> f64 {
        phase.share(self.liquid)
    }

    /// Of a phase with a share above zero.
    pub fn centroid(&self, phase: Phase) -> [f64; D] {
        let scale = phase.outward() / self.share(phase);
        self.moment.map(|moment| (moment * scale).clamp(-0.5, 0.5))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct CutMetrics<const D: usize> {
    /// By axis, then lower or upper. Two neighbours agree on the face they share.
    pub apertures: [[Aperture<D>; 2]; D],
    /// What closes the apertures, so that a uniform flux leaves each phase as it enters.
    pub area: f64,
    /// The share of that area that is really the uncut neighbour's, where the plane runs into it.
    pub overhangs: [[f64; 2]; D],
    /// In cell units about the cell's centre, as are the phases' centroids.
    pub centroid: [f64; D],
    pub phase_centroids: PerPhase<[f64; D]>,
}

#[derive(Clone, Debug, Default)]
pub struct Metrics<const D: usize> {
    pub list: Vec<CutMetrics<D>>,
}

impl<const D: usize> Metrics<D> {
    /// `is_dry` is as for [`CutMetrics::of`].
    pub fn measure(
        &mut self,
        tree: &Tree<D>,
        fraction: &[f64],
        cuts: &Cuts<D>,
        is_dry: impl Fn(usize, usize, bool) -> bool + Sync,
    ) {
        fill_list(&mut self.list, cuts.list.len(), |place| {
            CutMetrics::of(tree, fraction, cuts, place, &is_dry)
        });
    }
}

fn own_aperture<const D: usize>(cut: &Cut<D>, axis: usize, side: usize) -> Aperture<D> {
    let (liquid, centroid) = cut.plane.aperture(axis, side == 1);
    Aperture { liquid, moment: centroid.map(|at| at * liquid) }
}

impl<const D: usize> CutMetrics<D> {
    /// `is_dry(cell, axis, upper)` closes a side of the box to the liquid.
    pub fn of(
        tree: &Tree<D>,
        fraction: &[f64],
        cuts: &Cuts<D>,
        place: usize,
        is_dry: &dyn Fn(usize, usize, bool) -> bool,
    ) -> Self {
        let cut = &cuts.list[place];
        let own: [_; D] =
            std::array::from_fn(|axis| [0, 1].map(|side| own_aperture(cut, axis, side)));
        let shared = |axis: usize, side: usize| {
            let beside = tree.step(cut.cell, axis, side == 1);
            match cuts.place_of(beside) {
                Some(other) => {
                    own[axis][side].mean(own_aperture(&cuts.list[other], axis, 1 - side))
                }
                None if tree.is_leaf(beside) => Aperture::whole(fraction[beside]),
                None if is_dry(cut.cell, axis, side == 1) => Aperture::whole(0.0),
                None => own[axis][side],
            }
        };
        let apertures: [_; D] = std::array::from_fn(|axis| [shared(axis, 0), shared(axis, 1)]);
        let facet = cut.plane.facet();
        let closing = |axis: usize| {
            cut.plane.normal[axis] * (apertures[axis][0].liquid - apertures[axis][1].liquid)
        };
        // A fragment that opens onto no neighbour has only its plane to go by.
        let is_enclosed = apertures.iter().all(|[lower, upper]| lower.liquid == upper.liquid);
        let area = if is_enclosed { facet.area } else { (0..D).map(closing).sum::<f64>().max(0.0) };
        let overhang = |axis: usize, side: usize| {
            let is_uncut = cuts.place_of(tree.step(cut.cell, axis, side == 1)).is_none();
            let mismatch =
                (own[axis][side].liquid - apertures[axis][side].liquid) * cut.plane.normal[axis];
            if is_uncut && area > 0.0 { (mismatch.abs() / area).min(1.0 / D as f64) } else { 0.0 }
        };
        let size = tree.size(cut.cell >> D);
        let metric = tree.extent().metric(tree.centre(cut.cell)[1] + size * facet.centroid[1]);
        Self {
            apertures,
            area: area * metric * size.powi(D as i32 - 1),
            overhangs: std::array::from_fn(|axis| [overhang(axis, 0), overhang(axis, 1)]),
            centroid: facet.centroid,
            phase_centroids: cut.plane.centroids(),
        }
    }
}
