//! Moving fields to an adapted tree: prolongation and restriction that keep each phase's content.

use crate::tree::NONE;
use crate::{Field, Lanes, Shared, Tree, visit_list};

/// How an adapted tree's groups relate to the old tree's.
#[derive(Clone, Debug, Default)]
pub struct Transfer {
    /// For each new group the same group in the old tree, if it was there.
    pub(crate) kept: Vec<u32>,
    /// An old leaf and its new children.
    pub(crate) refined: Vec<(usize, usize)>,
    /// An old group and the new leaf that replaces it.
    pub(crate) coarsened: Vec<(usize, usize)>,
}

impl Transfer {
    /// Each old leaf that was split, with its children's new group.
    pub fn refined(&self) -> &[(usize, usize)] {
        &self.refined
    }

    /// Moves a density, keeping the sum of volume × share × value and making no new extrema.
    ///
    /// `shares` give the part of each old and each new cell that the density lives in; cells with
    /// none play no part. Restriction conserves those shares if they were moved in this way too.
    pub fn carry<const D: usize>(
        &self,
        (old, new): (&Tree<D>, &Tree<D>),
        shares: (impl Fn(usize) -> f64 + Sync, impl Fn(usize) -> f64 + Sync),
        field: &mut Field,
    ) {
        let (old_share, new_share) = shares;
        // A field without ghosts stays so.
        let mut moved = if field.len() < old.slots() { new.field_in_cells() } else { new.field() };
        old.refresh([&mut field[..]]);
        let values = &field[..];
        new.sweep(
            new.groups(),
            [&mut moved],
            #[inline(always)]
            move |group, [value]| {
                if self.kept[group] != NONE {
                    *value = Lanes::load(values, self.kept[group] as usize);
                }
            },
        );
        let (shared, old_weight) =
            (Shared::new(&mut moved), |cell| old.volume(cell) * old_share(cell));
        let coarsen = |&(group, cell): &(usize, usize)| {
            shared.set(cell, weighted_mean::<D>(values, group, old_weight).unwrap_or(0.0));
        };
        let refine = |&(cell, group): &(usize, usize)| {
            let weights = new.volumes(group) * Lanes::from_fn(|lane| new_share(group << D | lane));
            let beside = |axis, upper| value_beside(old, values, &old_weight, (cell, axis, upper));
            let children = prolong(values[cell], weights, beside);
            (0..1 << D).for_each(|lane| shared.set(group << D | lane, children.0[lane]));
        };
        visit_list(&self.coarsened, coarsen);
        visit_list(&self.refined, refine);
        new.refresh([&mut moved[..]]);
        *field = moved;
    }

    /// As [`Self::carry`], for a density that fills its cells.
    pub fn carry_whole<const D: usize>(&self, trees: (&Tree<D>, &Tree<D>), field: &mut Field) {
        self.carry(trees, (|_| 1.0, |_| 1.0), field);
    }
}

/// Taken about the first value, so that a uniform field stays so to the last bit.
fn weighted_mean<const D: usize>(
    field: &[f64],
    group: usize,
    weight: impl Fn(usize) -> f64,
) -> Option<f64> {
    let weights = Lanes::<f64, D>::from_fn(|lane| weight(group << D | lane));
    let values = Lanes::load(field, group);
    let first = values.0[weights.0.iter().position(|&weight| weight > 0.0)?];
    Some(first + weights.mask(weights * (values - first)).sum() / weights.sum())
}

/// The value across a leaf's face and its distance in the leaf's sizes.
fn value_beside<const D: usize>(
    tree: &Tree<D>,
    field: &[f64],
    weight: &impl Fn(usize) -> f64,
    (cell, axis, upper): (usize, usize, bool),
) -> Option<(f64, f64)> {
    let offset = std::array::from_fn(|a| i32::from(a == axis) * if upper { 1 } else { -1 });
    let beside = tree.covering(cell, offset);
    if let Some(group) = tree.child_group(beside) {
        let near =
            |child: usize| if (child >> axis & 1 == 0) == upper { weight(child) } else { 0.0 };
        return Some((weighted_mean::<D>(field, group, near)?, 0.75));
    }
    if beside == cell || weight(beside) == 0.0 {
        None
    } else if tree.level(beside) == tree.level(cell) {
        Some((field[beside], 1.0))
    } else {
        Some((field[beside], 1.5))
    }
}

/// A linear profile about the weights' centroid, flattened to stay within the values beside it.
fn prolong<const D: usize>(
    value: f64,
    weights: Lanes<f64, D>,
    beside: impl Fn(usize, bool) -> Option<(f64, f64)>,
) -> Lanes<f64, D> {
    let (mut rise, mut fall) = (0.0f64, 0.0f64);
    let mut changes = Lanes::default();
    for axis in 0..D {
        let [below, above] = [false, true].map(|upper| beside(axis, upper).unwrap_or((value, 0.0)));
        rise = rise.max(below.0 - value).max(above.0 - value);
        fall = fall.max(value - below.0).max(value - above.0);
        if below.1 + above.1 > 0.0 {
            let change = 0.25 * (above.0 - below.0) / (below.1 + above.1);
            changes += Lanes::halves(axis, Lanes::splat(-change), Lanes::splat(change));
        }
    }
    if weights.sum() > 0.0 {
        changes = changes - (weights * changes).sum() / weights.sum();
    }
    let allowed = |room: f64, change: f64| if change > room { room / change } else { 1.0 };
    let kept = allowed(rise, changes.largest()).min(allowed(fall, (-changes).largest()));
    changes * kept + value
}
