//! Removing what divergence an iterative projection leaves, exactly and in one pass.

use crate::{FaceField, Lanes, Seam, Shared, Tree, for_each_axis};

/// Gives a group's inner faces the fluxes that take from each cell what is `left`, which sums to zero.
#[inline(always)]
fn balance<const D: usize>(mut left: Lanes<f64, D>, faces: &mut [Lanes<f64, D>; D]) {
    for_each_axis!(axis, D, {
        let passed = (left - left.flip(axis)) * 0.5;
        faces[axis] = Lanes::halves(axis, faces[axis], passed);
        left -= passed;
    });
}

impl<const D: usize> Tree<D> {
    /// Corrects `fluxes` so that no leaf has any excess of outflow, to round-off.
    ///
    /// Excesses are summed up the tree. On the way down each group takes its outer corrections from
    /// its parent and balances its cells through its inner faces, so a rough excess moves only
    /// locally. The total leaves through the first side that `is_open(axis, upper)`; with none it
    /// must be zero.
    pub fn remove_divergence(
        &self,
        fluxes: &mut FaceField<D>,
        is_open: impl Fn(usize, bool) -> bool,
    ) {
        let (mut excess, given) =
            (self.scratch_in_cells(), fluxes.each_ref().map(|flux| &flux[..]));
        self.sweep(
            self.groups(),
            [&mut excess],
            #[inline(always)]
            move |group, [excess]| {
                *excess = Lanes::default();
                for_each_axis!(axis, D, { *excess += self.outflow(given[axis], group, axis) });
            },
        );
        self.sum_upwards(&mut excess, 1.0);
        let mut corrections: FaceField<D> = std::array::from_fn(|_| self.scratch());
        for correction in &mut corrections {
            self.clear(self.groups_on(1), correction);
            self.clear(self.ghosts(), correction);
        }
        self.correct_between_roots(&excess, &mut corrections, is_open);
        for root in self.groups_on(1) {
            let mut left = Lanes::load(&excess, root);
            (0..D).for_each(|axis| left += self.outflow(&corrections[axis], root, axis));
            let mut faces = corrections.each_ref().map(|correction| Lanes::load(correction, root));
            balance(left, &mut faces);
            (0..D).for_each(|axis| faces[axis].store(&mut corrections[axis], root));
        }
        (2..=self.depth()).for_each(|level| self.correct_level(level, &excess, &mut corrections));
        for (axis, (flux, correction)) in fluxes.iter_mut().zip(&corrections).enumerate() {
            let correction = &correction[..];
            self.sweep(
                self.groups_and_ghosts(),
                [flux],
                #[inline(always)]
                move |group, [flux]| {
                    *flux += self.areas(axis, group).mask(Lanes::load(correction, group));
                },
            );
            self.gather_fluxes(flux, axis);
            self.refresh_faces(flux, axis);
        }
    }

    /// Spreads the correction on each parent's faces over its children's, by area, and balances them.
    fn correct_level(&self, level: u32, excess: &[f64], corrections: &mut FaceField<D>) {
        let shared = corrections.each_mut().map(|correction| Shared::new(correction));
        let fill_ghost = |seam: &Seam<D>| {
            if seam.upper {
                let (axis, group) = (seam.axis(), seam.group());
                let total = shared[axis].get(self.face(self.parent(group), axis, true));
                let shares = self.side_shares(group, axis);
                for (cell, _, face) in seam.faces() {
                    shared[axis].set(face, total * shares.0[cell & ((1 << D) - 1)]);
                }
            }
        };
        self.each_jump_on(level..=level, |jump| fill_ghost(&jump.seam));
        (0..D).flat_map(|axis| self.walls_of(axis, &self.groups_on(level))).for_each(fill_ghost);

        let (mut cells, first_ghost) =
            (corrections.each_mut().map(|all| &mut all[..]), self.cells());
        let ghosts =
            cells.each_mut().map(|all| &*all.split_off_mut(first_ghost..).expect("a whole field"));
        self.sweep_level(
            level,
            cells,
            #[inline(always)]
            move |group, faces, coarser| {
                let (parent, mut left) = (self.parent(group), Lanes::load(excess, group));
                for_each_axis!(axis, D, {
                    let (shares, upper) =
                        (self.side_shares(group, axis), self.face(parent, axis, true));
                    let upper = match upper.checked_sub(first_ghost) {
                        Some(ghost) => ghosts[axis][ghost],
                        None => coarser[axis].get(upper),
                    };
                    faces[axis] = shares * coarser[axis].get(parent);
                    left += Lanes::halves(axis, -faces[axis], shares * upper);
                });
                balance(left, faces);
            },
        );
    }

    /// Each lane's share of the area of the group's side.
    #[inline(always)]
    fn side_shares(&self, group: usize, axis: usize) -> Lanes<f64, D> {
        if self.extent.axisymmetric && axis == 0 {
            let areas = self.centres(group, 1);
            areas * (2.0 / areas.sum())
        } else {
            Lanes::splat(2.0 / f64::from(1 << D))
        }
    }

    /// Sends the total out of the box, then passes each root's excess along a chain to the first.
    fn correct_between_roots(
        &self,
        excess: &[f64],
        corrections: &mut FaceField<D>,
        is_open: impl Fn(usize, bool) -> bool,
    ) {
        let roots = self.groups_on(1);
        let left = |corrections: &FaceField<D>, root: usize| {
            let passed: f64 =
                (0..D).map(|axis| self.outflow(&corrections[axis], root, axis).sum()).sum();
            Lanes::<f64, D>::load(excess, root).sum() + passed
        };
        let sides = (0..D).flat_map(|axis| [(axis, false), (axis, true)]);
        if let Some((axis, upper)) = sides.into_iter().find(|&(axis, upper)| is_open(axis, upper)) {
            let seams = self.walls_of(axis, &roots).iter().filter(|seam| seam.upper == upper);
            let faces = || seams.clone().flat_map(|seam| seam.faces());
            let area: f64 = faces().map(|(cell, ..)| self.face_area(cell, axis, upper)).sum();
            let total: f64 = excess[..roots.end << D].iter().sum();
            let speed = if upper { -total / area } else { total / area };
            for (cell, _, face) in faces() {
                corrections[axis][face] = speed * self.face_area(cell, axis, upper);
            }
        }
        // A root's lower neighbours come before it in Morton order.
        for root in roots.rev() {
            if let Some(axis) = self.groups[root].coordinates.iter().position(|&at| at > 0) {
                let shared = self.side_shares(root, axis) * left(corrections, root);
                Lanes::halves(axis, shared, Lanes::default()).store(&mut corrections[axis], root);
            }
        }
    }
}
