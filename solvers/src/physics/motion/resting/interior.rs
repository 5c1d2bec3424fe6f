//! A drop's circulation: its lattice, and its fluxes through the tree's faces.

use stilla_tree::FaceField;

use super::cap::Cap;
use super::circulation::{Circulation, Drive, MEMORY};
use super::drop::{Drop, Observed};
use super::splines::Splines;
use crate::base::linear::Banded;
use crate::base::phase::Phase;
use crate::base::setup::{Geometry, Setup};
use crate::geometry::fluids::Fluids;
use crate::geometry::metrics::Metrics;

/// The most multiplications that factorising a drop's matrix may take, per finest cell in the
/// drop's bounding box. A step of the scalars costs about as much.
const WORK_PER_CELL: f64 = 3e4;
/// The Courant number that momentum's explicit transport may have, however small the viscosity.
const INVISCID_COURANT: f64 = 0.25;
/// The slowest eddy in a sphere decays at about this many times ν/R².
const SLOWEST_DECAY: f64 = 20.0;

#[derive(Clone, Debug)]
pub struct Interior<const D: usize> {
    pub circulation: Circulation<D>,
    pub spacing: f64,
    /// The coefficients of a step that is not accepted yet.
    trial: Vec<f64>,
}

fn splines<const D: usize>(setup: &Setup, cap: &Cap, spacing: f64) -> Splines<D> {
    let origin = std::array::from_fn(|axis| setup.domain.origin[axis]);
    Splines::about(cap, origin, spacing, setup.domain.geometry == Geometry::Axisymmetric)
}

impl<const D: usize> Interior<D> {
    pub fn new(setup: &Setup, cap: &Cap) -> Self {
        let spacing = Self::spacing_for(setup, cap);
        Self {
            circulation: Circulation::at_rest(splines(setup, cap, spacing)),
            spacing,
            trial: Vec::new(),
        }
    }

    /// One cell, or as many doublings of that as keep the cost in proportion.
    pub fn spacing_for(setup: &Setup, cap: &Cap) -> f64 {
        let size = setup.finest_cell();
        let cells: f64 = (0..D)
            .map(|axis| cap.bounds(axis))
            .map(|[low, high]| (high - low) / size + 8.0)
            .product();
        let is_affordable = |&spacing: &f64| {
            let splines = splines::<D>(setup, cap, spacing);
            0.5 * splines.count() as f64 * (splines.reach() as f64).powi(2) <= WORK_PER_CELL * cells
        };
        let mut spacings = (0..setup.mesh.max_level).rev().map(|level| setup.cell_size(level + 1));
        spacings.find(is_affordable).unwrap_or(setup.domain.root_size)
    }

    /// Follows a cap. On another lattice the flow starts from rest.
    pub fn fit_to(&mut self, setup: &Setup, cap: &Cap, spacing: f64) {
        if std::mem::replace(&mut self.spacing, spacing) == spacing {
            self.circulation.move_to(splines(setup, cap, spacing));
        } else {
            self.circulation = Circulation::at_rest(splines(setup, cap, spacing));
        }
    }

    /// Finds the trial flow, and gives the share of it that is not steady.
    ///
    /// Momentum's own transport is explicit, so in a long step the flow relaxes only for as long as
    /// that is stable. A steady flow is the same. Another lags, and counts as less steady for that.
    pub fn solve(
        &mut self,
        drop: Drop<D>,
        observed: &Observed,
        dt: f64,
        matrix: &mut Banded,
    ) -> f64 {
        let parcels = &drop.parcels(&self.circulation.splines, observed);
        let (speed, diffusivity) =
            (self.circulation.fastest(parcels), observed.viscosity / observed.density);
        let stable = (diffusivity / speed.powi(2)).max(INVISCID_COURANT * self.spacing / speed);
        let drive = Drive {
            parcels,
            patches: &drop.patches(observed, dt),
            gravity: std::array::from_fn(|axis| drop.setup.gravity[axis]),
            dt: dt.min(stable),
            lengths: (self.spacing, drop.size()),
            is_revolved: drop.fluids.tree.extent().axisymmetric,
        };
        self.trial = self.circulation.after(&drive, matrix);
        let viscous_time = drop.size().powi(2) / (SLOWEST_DECAY * diffusivity);
        let lag = viscous_time / drive.dt - viscous_time / dt;
        let departure = self.circulation.departure(&self.trial, parcels);
        (departure * (1.0 + lag / MEMORY)).min(1.0)
    }

    /// Sets the trial flow through the liquid's part of each face, and its speed through each facet.
    pub fn stir(
        &self,
        drop: Drop<D>,
        metrics: &Metrics<D>,
        fluxes: &mut FaceField<D>,
        speeds: &mut [f64],
    ) {
        let Fluids { tree, cuts, .. } = drop.fluids;
        let velocity = |point: [f64; D]| self.circulation.splines.velocity(&self.trial, point);
        for &cell in drop.cells {
            let place = cuts.place_of(cell);
            for (axis, upper) in (0..D).flat_map(|axis| [(axis, false), (axis, true)]) {
                let (face, beside) = (tree.face(cell, axis, upper), tree.step(cell, axis, upper));
                // A face is set by its cut cell, else by the cell above, else by the finer one.
                let is_beside_cut = cuts.place_of(beside).is_some();
                let is_set_beside = if place.is_some() == is_beside_cut {
                    upper && tree.is_leaf(beside)
                } else {
                    is_beside_cut
                };
                if is_set_beside || tree.area(axis, face) == 0.0 {
                    continue;
                }
                let aperture =
                    place.map(|place| metrics.list[place].apertures[axis][usize::from(upper)]);
                let share = aperture.map_or(1.0, |aperture| aperture.share(Phase::Liquid));
                if share > 0.0 {
                    let mut offset =
                        aperture.map_or([0.0; D], |aperture| aperture.centroid(Phase::Liquid));
                    offset[axis] = f64::from(upper) - 0.5;
                    // Two Gauss points each way, since in a thin wedge the flow turns within a cell.
                    let reach = share.powf(1.0 / (D - 1) as f64) * 0.5 / 3f64.sqrt();
                    let flux = |corner: usize| {
                        let mut offset = offset;
                        for turn in 1..D {
                            offset[(axis + turn) % D] +=
                                if corner >> (turn - 1) & 1 == 1 { reach } else { -reach };
                        }
                        let point = tree.point_in(cell, offset);
                        tree.extent().metric(point[1]) * velocity(point)[axis]
                    };
                    let area = (0.5 * tree.size(cell >> D)).powi(D as i32 - 1);
                    fluxes[axis][face] = share * area * (0..1 << (D - 1)).map(flux).sum::<f64>();
                }
            }
            if let Some(place) = place.filter(|&place| metrics.list[place].area > 0.0) {
                let (velocity, normal) = (
                    velocity(tree.point_in(cell, metrics.list[place].centroid)),
                    cuts.list[place].plane.normal,
                );
                speeds[place] = (0..D).map(|axis| velocity[axis] * normal[axis]).sum();
            }
        }
    }

    /// Keeps the trial flow, and follows the cap as it now is. Its lattice changes only when it is
    /// four times too fine.
    pub fn accept(&mut self, setup: &Setup, cap: &Cap) {
        self.circulation.accept(std::mem::take(&mut self.trial));
        let best = Self::spacing_for(setup, cap);
        self.fit_to(setup, cap, if best > 2.0 * self.spacing { best } else { self.spacing });
    }
}
