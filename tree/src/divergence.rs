//! Removing what divergence an iterative projection leaves, exactly and in one pass.

use crate::{FaceField, Lanes, Tree, for_each_axis, sweep};

impl<const D: usize> Tree<D> {
    /// Corrects `fluxes` so that no leaf has any excess of outflow, to round-off.
    ///
    /// Excesses are summed up the tree. On the way down each group takes its outer corrections from
    /// its parent and balances its cells through its inner faces, so a rough excess moves only
    /// locally. The total leaves through the first side that `is_open(axis, upper)`; with none it
    /// must be zero. `excess` and `corrections` are scratch space.
    pub fn remove_divergence(
        &self,
        fluxes: &mut FaceField<D>,
        excess: &mut [f64],
        corrections: &mut FaceField<D>,
        is_open: impl Fn(usize, bool) -> bool,
    ) {
        sweep(
            self.groups(),
            [excess],
            #[inline(always)]
            |group, [excess]| {
                *excess = Lanes::default();
                for_each_axis!(axis, D, { *excess += self.outflow(&fluxes[axis], group, axis) });
            },
        );
        let roots = self.groups_on(1);
        for group in (roots.end..self.groups.len()).rev() {
            excess[self.parent(group)] = Lanes::<f64, D>::load(excess, group).sum();
        }
        for correction in corrections.iter_mut() {
            correction.fill(0.0);
        }
        self.correct_between_roots(excess, corrections, is_open);
        for level in 1..=self.depth() {
            for axis in (0..D).filter(|_| level > 1) {
                self.share_among_children(&mut corrections[axis], level, axis);
            }
            for group in self.groups_on(level) {
                let mut left = Lanes::load(excess, group);
                for_each_axis!(axis, D, {
                    left += self.outflow(&corrections[axis], group, axis);
                });
                for_each_axis!(axis, D, {
                    let passed = (left - left.flip(axis)) * 0.5;
                    let outer = Lanes::load(&corrections[axis], group);
                    Lanes::halves(axis, outer, passed).store(&mut corrections[axis], group);
                    left -= passed;
                });
            }
        }
        for axis in 0..D {
            sweep(
                self.groups_and_ghosts(),
                [&mut fluxes[axis]],
                #[inline(always)]
                |group, [flux]: &mut [Lanes<f64, D>; 1]| {
                    *flux += Lanes::load(self.areas(axis), group)
                        .mask(Lanes::load(&corrections[axis], group));
                },
            );
            self.gather_fluxes(&mut fluxes[axis], axis);
        }
    }

    /// Spreads the correction on each parent's faces over its children's, by area.
    fn share_among_children(&self, correction: &mut [f64], level: u32, axis: usize) {
        let groups = self.groups_on(level);
        for group in groups.clone() {
            let shared = self.side_shares(group, axis) * correction[self.parent(group)];
            Lanes::halves(axis, shared, Lanes::default()).store(correction, group);
        }
        let jumps = self.jumps_of(axis, &groups).iter().map(|jump| &jump.seam);
        for seam in jumps.chain(self.walls_of(axis, &groups)).filter(|seam| seam.upper) {
            let total = correction[self.face(self.parent(seam.group()), axis, true)];
            let shares = self.side_shares(seam.group(), axis);
            for (cell, _, face) in seam.faces() {
                correction[face] = total * shares.0[cell & ((1 << D) - 1)];
            }
        }
    }

    /// Each lane's share of the area of the group's side.
    #[inline(always)]
    fn side_shares(&self, group: usize, axis: usize) -> Lanes<f64, D> {
        if self.extent.axisymmetric && axis == 0 {
            let areas = self.measures(group, None);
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
