//! The flow at each facet: its velocity u, each phase's shear rate γ, and their surface divergences.
//!
//! The velocity has a kink at the interface, so no fit reaches across. The more viscous phase has
//! the smoother velocity, and a linear fit to its cells gives u and its own γ. The other phase's γ
//! is the secant from u to its cells. Divergences are fitted to the neighbouring facets' values: the
//! normal strain would give them too, but only to first order.

use std::array::from_fn;
use std::ops::Range;

use stilla_tree::{Scratch, share_list};

use super::around::{Around, tangential};
use crate::base::linear::{Regression, slices};
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::Setup;
use crate::base::vector::{VectorField, dot, padded};
use crate::geometry::fluids::Fluids;
use crate::physics::transfer::record::Patch;

/// In cells: keeps the hoop strain of a facet on the axis finite.
const LEAST_RADIUS: f64 = 0.1;

/// A vector on the surface, and its divergence along it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spreading<const D: usize> {
    pub vector: [f64; D],
    pub divergence: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct SurfaceFlow<const D: usize> {
    /// Relative to the box.
    pub velocity: Spreading<D>,
    /// Into each phase.
    pub shear: PerPhase<Spreading<D>>,
}

impl<const D: usize> SurfaceFlow<D> {
    const NONE: Spreading<D> = Spreading { vector: [0.0; D], divergence: 0.0 };
    pub const AT_REST: Self =
        Self { velocity: Self::NONE, shear: PerPhase { liquid: Self::NONE, gas: Self::NONE } };
}

pub(super) struct Survey<'a, const D: usize> {
    fluids: Fluids<'a, D>,
    around: &'a Around<'a, D>,
    patches: &'a [Patch<D>],
    velocity: &'a VectorField<D>,
    viscous: Phase,
    /// The shear of a phase that is not is left at zero.
    is_wanted: PerPhase<bool>,
    size: f64,
    /// The [`Self::vectors`] of every facet.
    found: Scratch,
}

impl<'a, const D: usize> Survey<'a, D> {
    pub fn new(
        setup: &Setup,
        fluids: Fluids<'a, D>,
        around: &'a Around<'a, D>,
        patches: &'a [Patch<D>],
        velocity: &'a VectorField<D>,
        is_wanted: PerPhase<bool>,
    ) -> Self {
        let is_gas_stiffer = setup.fluids.gas.viscosity > setup.fluids.liquid.viscosity;
        let viscous = if is_gas_stiffer { Phase::Gas } else { Phase::Liquid };
        let (size, cuts, found) = (setup.finest_cell(), fluids.cuts, Scratch::default());
        let survey = Self { fluids, around, patches, velocity, viscous, is_wanted, size, found };
        let (mut found, own) = (fluids.tree.scratch_of(cuts.list.len() * 3 * D), cuts.own());
        let find = |part: Range<usize>, found: &mut [f64]| {
            for (at, found) in part.zip(found.chunks_mut(3 * D)) {
                found.copy_from_slice(survey.vectors(own.start + at).as_flattened());
            }
        };
        share_list((&mut found[own.start * 3 * D..own.end * 3 * D], 3 * D), find, |(), ()| ());
        cuts.border.refresh([&mut found[..]], 3 * D);
        Self { found, ..survey }
    }

    /// Visits the cells near a facet that hold a phase's velocity: the way to each one's centre, that
    /// velocity and its weight. A cut cell holds the more viscous phase's, so the other's lie deeper.
    #[inline(always)]
    fn each_sample(
        &self,
        place: usize,
        phase: Phase,
        mut visit: impl FnMut([f64; D], [f64; D], f64),
    ) {
        let (Fluids { cuts, fraction, .. }, patch) = (self.fluids, &self.patches[place]);
        let (cell, inward) = (cuts.list[place].cell, patch.inward(phase));
        let steeper = |a: &usize, b: &usize| inward[*a].abs().total_cmp(&inward[*b].abs());
        let main = (0..D).max_by(steeper).filter(|_| phase != self.viscous);
        let shift =
            from_fn(|axis| if main == Some(axis) { inward[axis].signum() as i32 } else { 0 });
        let (is_viscous, velocity) = (phase == self.viscous, slices(self.velocity));
        let holds = |cell: usize| {
            (phase.share(fraction[cell]) > 0.0) & (is_viscous || cuts.place_of(cell).is_none())
        };
        self.around.each(
            (cell, shift),
            holds,
            #[inline(always)]
            |image| {
                let (share, way) =
                    (phase.share(fraction[image.cell]), image.way(patch.centroid, [0.0; D]));
                let velocity = image.vector(from_fn(|axis| velocity[axis][image.cell]));
                visit(way, velocity, share / (1.0 + dot(way, way)).powi(2));
            },
        );
    }

    /// The velocity at a facet, the liquid's shear rate and the gas's.
    fn vectors(&self, place: usize) -> [[f64; D]; 3] {
        let (patch, mut regression) = (&self.patches[place], Regression::<D, D>::default());
        self.each_sample(place, self.viscous, |way, velocity, weight| {
            regression.add(way, velocity, weight)
        });
        let Some(fit) = regression.solve() else {
            let cell = self.fluids.cuts.list[place].cell;
            return [from_fn(|axis| self.velocity[axis][cell]), [0.0; D], [0.0; D]];
        };
        let change = |way: [f64; D]| fit.gradients.map(|gradient| dot(gradient, way));
        let shear = |phase: Phase| {
            if !self.is_wanted[phase] {
                return [0.0; D];
            }
            let inward = patch.inward(phase);
            let mut across = change(inward);
            if phase != self.viscous {
                let (mut moment, mut square) = ([0.0; D], f64::MIN_POSITIVE);
                self.each_sample(place, phase, |way, velocity, weight| {
                    let (depth, along) =
                        (dot(way, inward).max(0.0), change(tangential(way, inward)));
                    let slip = |axis: usize| velocity[axis] - fit.at_origin[axis] - along[axis];
                    moment = from_fn(|axis| moment[axis] + weight * depth * slip(axis));
                    square += weight * depth * depth;
                });
                across = moment.map(|moment| moment / square);
            }
            // The whole rate of strain, which a turning body does not have.
            let tilt = |axis: usize| {
                (0..D).map(|part| inward[part] * fit.gradients[part][axis]).sum::<f64>()
            };
            tangential(from_fn(|axis| (across[axis] + tilt(axis)) / self.size), inward)
        };
        [fit.at_origin, shear(Phase::Liquid), shear(Phase::Gas)]
    }

    /// At one of this rank's own facets.
    pub fn flow(&self, place: usize) -> SurfaceFlow<D> {
        let vectors = self.found.as_chunks::<D>().0.as_chunks::<3>().0;
        let (Fluids { tree, cuts, .. }, patch) = (self.fluids, &self.patches[place]);
        // The three vectors share one fit, with three components for each.
        let (cell, mut regression) = (cuts.list[place].cell, Regression::<D, 9>::default());
        let is_cut = |cell: usize| cuts.place_of(cell).is_some();
        self.around.each(
            (cell, [0; D]),
            is_cut,
            #[inline(always)]
            |image| {
                let Some(other) = cuts.place_of(image.cell) else { return };
                let Patch { centroid, normal, area } = self.patches[other];
                let way = tangential(image.way(patch.centroid, centroid), patch.normal);
                let weight = area * dot(patch.normal, image.vector(normal)).max(0.0);
                let seen = vectors[other].map(|vector| padded(image.vector(vector)));
                regression.add(way, from_fn(|at| seen[at / 3][at % 3]), weight);
            },
        );
        let fit = regression.solve();
        let radius = tree.point_in(cell, patch.centroid)[1].max(LEAST_RADIUS * self.size);
        let [velocity, liquid, gas] = from_fn(|part| {
            let vector = vectors[place][part];
            let hoop = if tree.extent().axisymmetric { vector[1] / radius } else { 0.0 };
            let diagonal = |axis: usize| Some(fit.as_ref()?.gradients[3 * part + axis][axis]);
            let trace: f64 = (0..D).filter_map(diagonal).sum();
            Spreading { vector, divergence: trace / self.size + hoop }
        });
        SurfaceFlow { velocity, shear: PerPhase { liquid, gas } }
    }
}
