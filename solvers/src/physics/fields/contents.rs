//! What each cell holds of the conserved fields, while the interface moves.
//!
//! A mean has no meaning while its phase's volume is changing, and a content is simply added to.

use std::ops::{Index, IndexMut};

use stilla_tree::{Field, Lanes, Tree};

use super::set::{Fields, per_mass};
use crate::base::phase::{PerPhase, Phase};
use crate::geometry::fluids::share;

/// For each conserved field. They borrow the memory of the means, which are empty meanwhile.
#[derive(Debug)]
pub struct Contents(Vec<PerPhase<Field>>);

impl Contents {
    /// Takes the place of the means. Their values are left to the caller to set.
    pub fn replacing_means<const D: usize>(fields: &mut Fields<D>) -> Self {
        let conserved = fields.list[..fields.roster.conserved()].iter_mut();
        Self(conserved.map(|scalar| std::mem::take(&mut scalar.means)).collect())
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut PerPhase<Field>> {
        self.0.iter_mut()
    }

    /// Gives the copies of other ranks' cells their owners' contents.
    pub fn refresh<const D: usize>(&mut self, tree: &Tree<D>) {
        tree.refresh(self.iter_mut().flat_map(|both| [&mut both.liquid[..], &mut both.gas[..]]));
    }

    /// Gives the fields their means again, over the phases' volumes as they now are.
    pub fn into_means<const D: usize>(
        self,
        fields: &mut Fields<D>,
        tree: &Tree<D>,
        fraction: &[f64],
        time: f64,
    ) {
        let inside = fields.layout.far.as_ref().map(|far| &far.inside[..]);
        for (scalar, contents) in fields.list.iter_mut().zip(self.0) {
            scalar.means = contents;
            for phase in Phase::BOTH {
                let capacity = scalar.capacity[phase];
                tree.sweep(
                    tree.groups(),
                    [&mut scalar.means[phase]],
                    #[inline(always)]
                    move |group, [value]| {
                        let volume = tree.volumes(group) * share(phase, fraction, group);
                        let volume =
                            inside.map_or(volume, |inside| volume * Lanes::load(inside, group));
                        *value = volume.mask(*value / (volume * capacity));
                    },
                );
            }
        }
        for phase in Phase::BOTH {
            fields.combine_with_density(phase, per_mass);
            fields.restore_temperatures(tree, fraction, phase);
        }
        fields.fill_beyond_far_field(tree, time);
        fields.refresh_means(tree);
    }
}

impl Index<usize> for Contents {
    type Output = PerPhase<Field>;

    fn index(&self, field: usize) -> &PerPhase<Field> {
        &self.0[field]
    }
}

impl IndexMut<usize> for Contents {
    fn index_mut(&mut self, field: usize) -> &mut PerPhase<Field> {
        &mut self.0[field]
    }
}
