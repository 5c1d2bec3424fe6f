//! The sweeps of the liquid fraction.

use stilla_tree::{
    FaceField, Field, Lanes, Reflection, Tree, fill_list, for_each_axis, sweep_along,
};

use super::carry::CarrySpace;
use crate::interface::normal::{estimate_normal, normal_at};
use crate::interface::plane::Plane;
use crate::interface::walls::{Contacts, Continued};
use crate::linear::fit;
use crate::phase::Phase;

/// What one sweep did, kept so that everything else can follow it.
#[derive(Clone, Debug, Default)]
pub(super) struct Sweep {
    pub axis: usize,
    /// The fraction before it, with parents and ghosts.
    pub fraction: Field,
    /// The liquid volume through each face.
    pub liquid: Field,
}

#[derive(Clone, Debug, Default)]
pub struct Advection {
    pub(super) sweeps: Vec<Sweep>,
    pub(super) dt: f64,
    pub(super) space: CarrySpace,
    /// Rotates the order of the sweeps.
    pub(crate) count: usize,
    donors: Vec<usize>,
    donations: Vec<[Option<f64>; 2]>,
}

/// Rounds away a phase that is only round-off.
#[inline(always)]
pub fn snap(fraction: f64) -> f64 {
    const LEAST: f64 = 1e-13;
    let fraction = if fraction < LEAST { 0.0 } else { fraction };
    if fraction > 1.0 - LEAST { 1.0 } else { fraction }
}

/// The largest Courant number per time, summed over the axes. The fraction stays in [0, 1] while
/// this times the step is at most a half.
pub fn courant_rate<const D: usize>(tree: &Tree<D>, fluxes: &FaceField<D>) -> f64 {
    tree.largest(
        #[inline(always)]
        |group| {
            let mut total = Lanes::default();
            for_each_axis!(axis, D, {
                total += Lanes::load(&fluxes[axis], group)
                    .abs()
                    .max(tree.above(&fluxes[axis], group, axis).abs());
            });
            total / Lanes::load(tree.volumes(), group)
        },
    )
}

impl Advection {
    /// Moves the liquid by volume `fluxes` that are free of divergence. Cut cells must be on the
    /// finest level. `entering(cell, axis, upper)` is the fraction of what flows into the box.
    pub fn move_liquid<const D: usize>(
        &mut self,
        tree: &Tree<D>,
        (fluxes, dt): (&FaceField<D>, f64),
        fraction: &mut [f64],
        contacts: &Contacts,
        entering: impl Fn(usize, usize, bool) -> Option<f64>,
    ) {
        let mut sweeps = std::mem::take(&mut self.sweeps);
        sweeps.resize_with(D, Sweep::default);
        for index in 0..D {
            let turn = if self.count.is_multiple_of(2) { index } else { D - 1 - index };
            let axis = (turn + if D == 3 { self.count / 2 } else { 0 }) % D;
            let sweep = &mut sweeps[index];
            sweep.axis = axis;
            sweep.fraction.clear();
            sweep.fraction.extend_from_slice(fraction);
            tree.fill_parents(&mut sweep.fraction);
            tree.fill_ghosts(&mut sweep.fraction, axis, [Reflection::EVEN; 2]);
            self.sweep_liquid(tree, (&fluxes[axis], dt), sweep, contacts, &entering);
            update_fraction(
                tree,
                (&fluxes[axis], dt),
                (&sweeps[0].fraction, &sweeps[index]),
                fraction,
            );
        }
        tree.fill(fraction, &[[Reflection::EVEN; 2]; D]);
        (self.sweeps, self.dt) = (sweeps, dt);
        self.count += 1;
    }

    /// Finds the liquid that crosses each face: all or none of the flux, but from cut cells.
    fn sweep_liquid<const D: usize>(
        &mut self,
        tree: &Tree<D>,
        (flux, dt): (&[f64], f64),
        sweep: &mut Sweep,
        contacts: &Contacts,
        entering: &impl Fn(usize, usize, bool) -> Option<f64>,
    ) {
        let (axis, fraction, liquid) = (sweep.axis, &sweep.fraction[..], &mut sweep.liquid);
        fit(liquid, tree.slots());
        sweep_along(
            axis,
            tree.groups_and_ghosts(),
            [liquid],
            #[inline(always)]
            |axis, group, [liquid]| {
                let swept = Lanes::load(flux, group) * dt;
                *liquid = swept
                    * swept.if_positive(
                        tree.below(fraction, group, axis),
                        Lanes::load(fraction, group),
                    );
            },
        );
        let finest = tree.groups_on(tree.depth());
        self.donors.clear();
        self.donors.extend(
            (finest.start << D..finest.end << D)
                .filter(|&at| fraction[at] * (1.0 - fraction[at]) > 0.0),
        );
        let continued = contacts.continued(tree, fraction, &self.donors);
        fill_list(&mut self.donations, self.donors.len(), |place| {
            donate(tree, (flux, dt), (fraction, &continued), self.donors[place], axis)
        });
        for (&cell, donation) in self.donors.iter().zip(&self.donations) {
            for (upper, volume) in [false, true].into_iter().zip(donation) {
                if let Some(volume) = volume {
                    liquid[tree.face(cell, axis, upper)] = *volume;
                }
            }
        }
        for (upper, cell, face) in tree
            .wall_faces(axis)
            .filter(|&(upper, _, face)| flux[face] != 0.0 && (flux[face] < 0.0) == upper)
        {
            if let Some(entering) = entering(cell, axis, upper) {
                liquid[face] = flux[face] * dt * entering;
            }
        }
        tree.gather_fluxes(liquid, axis);
    }

    /// The fraction before the last step.
    pub fn fraction_before(&self) -> &[f64] {
        &self.sweeps[0].fraction
    }

    /// The volume of a phase that the last step took out of the box.
    pub fn volume_lost<const D: usize>(
        &self,
        tree: &Tree<D>,
        fluxes: &FaceField<D>,
        phase: Phase,
    ) -> f64 {
        let lost = |sweep: &Sweep| {
            let whole = self.dt * tree.leaving(&fluxes[sweep.axis], sweep.axis);
            phase.share(0.0) * whole + phase.outward() * tree.leaving(&sweep.liquid, sweep.axis)
        };
        self.sweeps.iter().map(lost).sum()
    }
}

/// The liquid that a cut cell sends through its lower and its upper face, where it is upwind.
#[inline]
fn donate<const D: usize>(
    tree: &Tree<D>,
    (flux, dt): (&[f64], f64),
    (fraction, continued): (&[f64], &Continued<D>),
    cell: usize,
    axis: usize,
) -> [Option<f64>; 2] {
    let swept = [flux[cell] * dt, flux[tree.face(cell, axis, true)] * dt];
    if swept[0] >= 0.0 && swept[1] <= 0.0 {
        return [None; 2];
    }
    let normal = if continued.is_near(cell, 1) {
        normal_at(&|offset| continued.at(cell, offset), [0; D])
    } else {
        estimate_normal(&tree.block_about(fraction, cell)[..3usize.pow(D as u32)])
    };
    let plane = Plane::<D>::with_fraction(normal, fraction[cell]);
    [(false, -swept[0]), (true, swept[1])].map(|(upper, leaving)| {
        let width = (leaving / tree.volumes()[cell]).min(1.0);
        (width > 0.0).then(|| swept[usize::from(upper)] * plane.slab_fraction(axis, upper, width))
    })
}

/// The cell's stretch along the axis goes to the phase that filled most of it before the first sweep.
fn update_fraction<const D: usize>(
    tree: &Tree<D>,
    (flux, dt): (&[f64], f64),
    (first, sweep): (&[f64], &Sweep),
    fraction: &mut [f64],
) {
    sweep_along(
        sweep.axis,
        tree.groups(),
        [fraction],
        #[inline(always)]
        |axis, group, [fraction]| {
            let stretch = tree.above(flux, group, axis) * dt - Lanes::load(flux, group) * dt;
            let gain = (Lanes::load(first, group) - 0.5).mask(stretch)
                - tree.outflow(&sweep.liquid, group, axis);
            let volume = Lanes::load(tree.volumes(), group);
            *fraction = volume.mask(*fraction + gain / volume).map(snap);
        },
    );
}
