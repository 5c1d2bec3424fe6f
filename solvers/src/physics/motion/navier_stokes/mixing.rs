//! The one fluid's density and viscosity: the phases' own, mixed by volume.

use stilla_tree::{Field, Lanes, Reflection, Tree};

use crate::base::error::StepError;
use crate::base::phase::{PerPhase, Phase};
use crate::base::property::Property;
use crate::geometry::fluids::Fluids;
use crate::physics::fields::Fields;

/// A property of both phases, which may vary within each.
#[derive(Clone, Debug)]
pub struct Material {
    /// The initial values of those that vary.
    pub constants: PerPhase<f64>,
    /// Zero where a phase is absent, and empty if its property is constant.
    phases: PerPhase<Field>,
    /// With parents and ghosts. Empty if both are constant.
    mixed: Field,
}

/// A material as kernels read it: between two `ends`, by a share in each cell.
#[derive(Clone, Copy, Debug)]
pub struct Mixed<'a, const D: usize> {
    pub tree: &'a Tree<D>,
    shares: &'a [f64],
    ends: PerPhase<f64>,
}

impl Material {
    pub fn new(constants: PerPhase<f64>) -> Self {
        Self { constants, phases: PerPhase::default(), mixed: Field::new() }
    }

    /// The phase with the larger initial value.
    pub fn larger(&self) -> Phase {
        if self.constants.gas > self.constants.liquid { Phase::Gas } else { Phase::Liquid }
    }

    pub fn varies(&self) -> bool {
        !self.mixed.is_empty()
    }

    /// Must follow each change of the tree or the fraction, before the material is read.
    pub fn evaluate<const D: usize>(
        &mut self,
        fluids: Fluids<D>,
        fields: &Fields<D>,
        properties: PerPhase<Option<&Property>>,
        time: f64,
    ) -> Result<(), StepError> {
        if properties.liquid.or(properties.gas).is_none() {
            return Ok(());
        }
        for phase in Phase::BOTH {
            if let Some(property) = properties[phase] {
                fields.property_in_cells(fluids, phase, property, time, &mut self.phases[phase])?;
            }
        }
        self.mix(fluids);
        Ok(())
    }

    /// For the density: takes the gas's from its field, which has its pressure in it.
    pub fn compress<const D: usize>(&mut self, fluids: Fluids<D>, fields: &Fields<D>) {
        let Some(density) = fields.density() else { return };
        let own =
            |&relative: &f64| self.constants.gas * if relative > 0.0 { relative } else { 1.0 };
        self.phases.gas = density.means.gas.iter().map(own).collect();
        self.mix(fluids);
    }

    fn mix<const D: usize>(&mut self, fluids: Fluids<D>) {
        let (tree, mut least) = (fluids.tree, f64::MAX);
        crate::base::linear::reset(&mut self.mixed, tree.slots());
        for cell in tree.leaves() {
            let own = |phase| *self.phases[phase].get(cell).unwrap_or(&self.constants[phase]);
            self.mixed[cell] = PerPhase::from_fn(own).mix(fluids.fraction[cell]);
            least = least.min(self.mixed[cell]);
        }
        let least = tree.ranks().min(least);
        tree.fill(&mut self.mixed, &[[Reflection::EVEN; 2]; D]);
        // The ghosts at a level jump are extrapolated, and must stay positive.
        self.mixed[tree.groups().end << D..].iter_mut().for_each(|ghost| *ghost = ghost.max(least));
    }

    /// Each phase's value at a cut cell's facet. One with no volume there lies across a face.
    pub fn at_facet<const D: usize>(&self, fluids: Fluids<D>, cell: usize) -> PerPhase<f64> {
        PerPhase::from_fn(|phase| {
            let field = &self.phases[phase];
            let beside = (0..2 * D).map(|side| fluids.tree.step(cell, side / 2, side % 2 == 1));
            std::iter::once(cell)
                .chain(beside)
                .take_while(|_| !field.is_empty())
                .find(|&at| fluids.tree.is_leaf(at) && phase.share(fluids.fraction[at]) > 0.0)
                .map_or(self.constants[phase], |at| field[at])
        })
    }

    /// The largest derivative of its logarithm along an axis, within a phase.
    pub fn steepness<const D: usize>(&self, fluids: Fluids<D>) -> f64 {
        let (tree, mixed) = (fluids.tree, self.mixed(fluids));
        let along = |axis: usize| {
            tree.largest(|group| {
                let crossed =
                    Lanes::load(fluids.fraction, group) - tree.below(fluids.fraction, group, axis);
                let change = (mixed.below(axis, group) / mixed.in_cells(group) - 1.0).abs();
                crossed.abs().if_positive(Lanes::default(), change * tree.size(group).recip())
            })
        };
        (0..D).map(along).fold(0.0, f64::max)
    }

    pub fn mixed<'a, const D: usize>(&'a self, fluids: Fluids<'a, D>) -> Mixed<'a, D> {
        let (shares, ends) = if self.varies() {
            (&self.mixed[..], PerPhase { liquid: 1.0, gas: 0.0 })
        } else {
            (fluids.fraction, self.constants)
        };
        Mixed { tree: fluids.tree, shares, ends }
    }
}

impl<const D: usize> Mixed<'_, D> {
    #[inline(always)]
    fn at(&self, share: Lanes<f64, D>) -> Lanes<f64, D> {
        share * self.ends.liquid + (-share + 1.0) * self.ends.gas
    }

    #[inline(always)]
    pub fn in_cells(&self, group: usize) -> Lanes<f64, D> {
        self.at(Lanes::load(self.shares, group))
    }

    #[inline(always)]
    pub fn in_cell(&self, cell: usize) -> f64 {
        self.ends.mix(self.shares[cell])
    }

    /// In the cells one down `axis`.
    #[inline(always)]
    pub fn below(&self, axis: usize, group: usize) -> Lanes<f64, D> {
        self.at(self.tree.below(self.shares, group, axis))
    }

    #[inline(always)]
    pub fn above(&self, axis: usize, group: usize) -> Lanes<f64, D> {
        self.at(self.tree.above(self.shares, group, axis))
    }

    /// On the lower faces.
    #[inline(always)]
    pub fn on_faces(&self, axis: usize, group: usize) -> Lanes<f64, D> {
        self.at((Lanes::load(self.shares, group) + self.tree.below(self.shares, group, axis)) * 0.5)
    }
}
