//! The sweeps of the liquid fraction.

use stilla_tree::{FaceField, Lanes, Reflection, Scratch, Shared, Tree, for_each_axis, visit_list};

use crate::base::phase::Phase;
use crate::geometry::normal::{estimate_normal, normal_at};
use crate::geometry::plane::Plane;
use crate::geometry::walls::{Contacts, Continued};

/// What one sweep did, kept so that everything else can follow it.
#[derive(Debug)]
pub(super) struct Sweep {
    pub axis: usize,
    /// The fraction before it, with parents and ghosts.
    pub fraction: Scratch,
    /// The liquid volume through each face.
    pub liquid: Scratch,
}

/// One step's motion of the liquid.
#[derive(Debug)]
pub struct Advection<'a, const D: usize> {
    pub tree: &'a Tree<D>,
    pub(super) fluxes: &'a FaceField<D>,
    pub(super) dt: f64,
    pub(super) sweeps: Vec<Sweep>,
}

/// Rounds away a phase that is only round-off.
#[inline(always)]
pub fn snap(fraction: f64) -> f64 {
    // A chosen margin over the round-off of a sweep. It bounds the volume that rounding loses.
    const LEAST: f64 = 1e-13;
    let fraction = if fraction < LEAST { 0.0 } else { fraction };
    if fraction > 1.0 - LEAST { 1.0 } else { fraction }
}

/// The largest Courant number per time, summed over the axes. The fraction stays in [0, 1] while
/// this times the step is at most a half.
pub fn courant_rate<const D: usize>(tree: &Tree<D>, fluxes: &FaceField<D>) -> f64 {
    let fluxes = crate::base::linear::slices(fluxes);
    tree.largest(
        #[inline(always)]
        move |group| {
            let mut total = Lanes::default();
            for_each_axis!(axis, D, {
                total += Lanes::load(fluxes[axis], group)
                    .abs()
                    .max(tree.above(fluxes[axis], group, axis).abs());
            });
            total / tree.volumes(group)
        },
    )
}

impl<'a, const D: usize> Advection<'a, D> {
    /// Moves the liquid by volume `fluxes` that are free of divergence. Cut cells must be on the
    /// finest level. The `count` of earlier steps rotates the order of the sweeps, and
    /// `entering(cell, axis, upper)` is the fraction of what flows into the box.
    pub fn of_liquid(
        tree: &'a Tree<D>,
        fluxes: &'a FaceField<D>,
        dt: f64,
        count: usize,
        fraction: &mut [f64],
        contacts: &Contacts,
        entering: impl Fn(usize, usize, bool) -> Option<f64>,
    ) -> Self {
        let mut advection = Self { tree, fluxes, dt, sweeps: Vec::new() };
        for index in 0..D {
            let turn = if count.is_multiple_of(2) { index } else { D - 1 - index };
            let axis = (turn + if D == 3 { count / 2 } else { 0 }) % D;
            let mut before = tree.copy_of(fraction);
            tree.fill_parents(&mut before);
            tree.refresh([&mut before[..]]);
            tree.fill_ghosts(&mut before, axis, [Reflection::EVEN; 2]);
            let liquid = advection.crossing_liquid(axis, &before, contacts, &entering);
            advection.sweeps.push(Sweep { axis, fraction: before, liquid });
            let (first, sweep) = (advection.fraction_before(), &advection.sweeps[index]);
            update_fraction(tree, &fluxes[axis], dt, first, sweep, fraction);
        }
        tree.fill_share(fraction);
        advection
    }

    /// The liquid that crosses each face: all or none of the flux, but from cut cells.
    fn crossing_liquid(
        &self,
        axis: usize,
        fraction: &[f64],
        contacts: &Contacts,
        entering: &dyn Fn(usize, usize, bool) -> Option<f64>,
    ) -> Scratch {
        let (tree, flux, dt, mut liquid) =
            (self.tree, &self.fluxes[axis][..], self.dt, self.tree.scratch());
        tree.sweep_along(
            axis,
            tree.groups_and_ghosts(),
            [&mut liquid],
            #[inline(always)]
            move |axis, group, [liquid]| {
                let swept = Lanes::load(flux, group) * dt;
                *liquid = swept
                    * swept.if_positive(
                        tree.below(fraction, group, axis),
                        Lanes::load(fraction, group),
                    );
            },
        );
        let mut donors = tree.marked_cells(
            tree.depth(),
            #[inline(always)]
            move |group| {
                let own = Lanes::load(fraction, group);
                own * (-own + 1.0)
            },
        );
        donors.retain(|&cell| tree.is_near(cell));
        let (continued, shared) =
            (contacts.continued(tree, fraction, &donors), Shared::new(&mut liquid));
        let give = |&cell: &usize| {
            let donation = donate(tree, flux, dt, fraction, &continued, cell, axis);
            for (upper, volume) in [false, true].into_iter().zip(donation) {
                volume
                    .into_iter()
                    .for_each(|volume| shared.set(tree.face(cell, axis, upper), volume));
            }
        };
        visit_list(&donors, give);
        for (upper, cell, face) in tree
            .wall_faces(axis)
            .filter(|&(upper, _, face)| flux[face] != 0.0 && (flux[face] < 0.0) == upper)
        {
            if let Some(entering) = entering(cell, axis, upper) {
                liquid[face] = flux[face] * dt * entering;
            }
        }
        tree.gather_fluxes(&mut liquid, axis);
        tree.refresh_faces(&mut liquid, axis);
        liquid
    }

    pub fn fraction_before(&self) -> &[f64] {
        &self.sweeps[0].fraction
    }

    /// The volume of a phase that has left the box.
    pub fn volume_lost(&self, phase: Phase) -> f64 {
        let lost = |sweep| {
            let &Sweep { axis, ref liquid, .. } = sweep;
            let faces =
                self.tree.leaving(&self.fluxes[axis], axis).zip(self.tree.leaving(liquid, axis));
            faces.map(move |(whole, liquid)| {
                phase.share(0.0) * self.dt * whole + phase.outward() * liquid
            })
        };
        self.tree.ranks().sum(self.sweeps.iter().flat_map(lost))
    }
}

/// The liquid that a cut cell sends through its lower and its upper face, where it is upwind.
#[inline]
fn donate<const D: usize>(
    tree: &Tree<D>,
    flux: &[f64],
    dt: f64,
    fraction: &[f64],
    continued: &Continued<D>,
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
        let width = (leaving / tree.volume(cell)).min(1.0);
        (width > 0.0).then(|| swept[usize::from(upper)] * plane.slab_fraction(axis, upper, width))
    })
}

/// The cell's stretch along the axis goes to the phase that filled most of it before the first sweep.
fn update_fraction<const D: usize>(
    tree: &Tree<D>,
    flux: &[f64],
    dt: f64,
    first: &[f64],
    sweep: &Sweep,
    fraction: &mut [f64],
) {
    let liquid = &sweep.liquid[..];
    tree.sweep_along(
        sweep.axis,
        tree.own_groups(),
        [fraction],
        #[inline(always)]
        move |axis, group, [fraction]| {
            let stretch = tree.above(flux, group, axis) * dt - Lanes::load(flux, group) * dt;
            let gain =
                (Lanes::load(first, group) - 0.5).mask(stretch) - tree.outflow(liquid, group, axis);
            let volume = tree.volumes(group);
            *fraction = volume.mask(*fraction + gain / volume).map(snap);
        },
    );
}
