//! Filling ghosts and parents, so that a kernel sees a uniform grid about every leaf.

use crate::{Jump, Lanes, Shared, Tree};

/// A wall's ghost is `sign` times the cell inside, plus `offset`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reflection {
    pub sign: f64,
    pub offset: f64,
}

impl Reflection {
    /// No gradient across the wall.
    pub const EVEN: Self = Self { sign: 1.0, offset: 0.0 };

    /// This value on the wall.
    pub fn about(value: f64) -> Self {
        Self { sign: -1.0, offset: 2.0 * value }
    }
}

#[inline(always)]
fn extrapolate<const D: usize>(jump: &Jump<D>, field: Shared<f64>) {
    let change = (field.get(jump.coarse()) - jump.seam.mean(|cell| field.get(cell))) * (2.0 / 3.0);
    for (cell, ghost, _) in jump.seam.faces() {
        field.set(ghost, field.get(cell) + change);
    }
}

impl<const D: usize> Tree<D> {
    /// Gives each parent the mean of its children, and refreshes the near copies of other ranks' cells.
    pub fn fill_parents(&self, field: &mut [f64]) {
        self.sum_upwards(field, 1.0 / f64::from(1 << D));
    }

    /// Gives each parent the sum of its children, times `factor`.
    pub(crate) fn sum_upwards(&self, field: &mut [f64], factor: f64) {
        for level in (2..=self.depth()).rev() {
            self.refresh_level(level, [&mut *field]);
            self.sweep_level(
                level,
                [field],
                #[inline(always)]
                move |group, [own], [coarser]| {
                    coarser.set(self.parent(group), own.sum() * factor);
                },
            );
        }
        self.refresh_gathered([field]);
    }

    /// Fills the ghosts along one axis; `walls` holds the lower and the upper side's rule.
    ///
    /// At a level jump all fine faces share one gradient, between their cells' mean and the coarse
    /// leaf (Losasso, Fedkiw & Osher 2006). That is exact for linear fields and reads only leaves.
    pub fn fill_ghosts(&self, field: &mut [f64], axis: usize, walls: [Reflection; 2]) {
        let shared = Shared::new(field);
        self.each_jump(
            axis,
            #[inline(always)]
            move |jump| extrapolate(jump, shared),
        );
        self.reflect(field, axis, walls);
    }

    /// Fills the ghosts beyond the walls along one axis.
    pub fn reflect(&self, field: &mut [f64], axis: usize, walls: [Reflection; 2]) {
        for seam in self.walls(axis) {
            let Reflection { sign, offset } = walls[usize::from(seam.upper)];
            for (cell, ghost, _) in seam.faces() {
                field[ghost] = sign * field[cell] + offset;
            }
        }
    }

    /// Fills the parents, and the ghosts along every axis.
    pub fn fill(&self, field: &mut [f64], walls: &[[Reflection; 2]; D]) {
        self.fill_parents(field);
        self.fill_all_ghosts(field, walls);
    }

    /// As [`Self::fill`], for a share of the cells that cut cells read: it has no gradient across the
    /// walls, and its far copies are refreshed too.
    pub fn fill_share(&self, field: &mut [f64]) {
        self.fill_parents(field);
        self.refresh([&mut *field]);
        self.fill_all_ghosts(field, &[[Reflection::EVEN; 2]; D]);
    }

    /// As [`Self::fill_ghosts`], along every axis.
    pub fn fill_all_ghosts(&self, field: &mut [f64], walls: &[[Reflection; 2]; D]) {
        let shared = Shared::new(field);
        self.each_jump_on(
            2..=self.depth(),
            #[inline(always)]
            move |jump| extrapolate(jump, shared),
        );
        (0..D).for_each(|axis| self.reflect(field, axis, walls[axis]));
    }

    /// Gives each coarse face at a level jump the sum of its fine faces' fluxes.
    pub fn gather_fluxes(&self, fluxes: &mut [f64], axis: usize) {
        let fluxes = Shared::new(fluxes);
        self.each_jump(
            axis,
            #[inline(always)]
            move |jump| {
                fluxes.set(
                    jump.coarse_face(),
                    jump.seam.faces().map(|(.., face)| fluxes.get(face)).sum(),
                );
            },
        );
    }

    /// What leaves the box along one axis, from this rank's own cells.
    pub fn leaving(&self, fluxes: &[f64], axis: usize) -> impl Iterator<Item = f64> {
        self.own_wall_faces(axis)
            .map(|(upper, _, face)| if upper { fluxes[face] } else { -fluxes[face] })
    }

    /// What leaves each cell of a group along one axis.
    #[inline(always)]
    pub fn outflow(&self, fluxes: &[f64], group: usize, axis: usize) -> Lanes<f64, D> {
        self.above(fluxes, group, axis) - Lanes::load(fluxes, group)
    }
}
