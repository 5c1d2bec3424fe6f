//! Adapting the tree, and carrying the state onto it.

use stilla_tree::{Field, Reflection, Scratch, Transfer, Tree};

use super::clock::Stage;
use super::refinement::consider;
use super::solver::Solver;
use crate::base::error::StepError;
use crate::base::phase::Phase;
use crate::geometry::inlets::Inlets;

impl<const D: usize> Solver<D> {
    /// Adapts the tree if the interface nears the edge of its band or the fields have moved on,
    /// and finds the cut cells.
    pub(super) fn follow_interface(&mut self) -> Result<(), StepError> {
        let mut is_due = !self.refinement.is_uniform() && self.pace.take_adaptation_due();
        loop {
            let _timer = self.clock.time(Stage::Adaptation);
            self.cuts.list_cells(&self.tree, self.setup.mesh.max_level, &self.fraction);
            let is_inside_band = |cells: &[usize]| self.tree.is_surrounded(cells[0] >> D);
            let mut groups = self.cuts.cells()[self.cuts.own()].chunk_by(|a, b| a >> D == b >> D);
            is_due |=
                !self.refinement.is_uniform() && !self.tree.ranks().all(groups.all(is_inside_band));
            // The cuts must stay whole for those who look at a run that has failed.
            if !std::mem::take(&mut is_due) || !self.adapt().inspect_err(|_| self.find_cuts())? {
                break;
            }
        }
        let _timer = self.clock.time(Stage::Interface);
        self.shape_cuts();
        self.check_far_field()
    }

    /// The largest error of any field in each cell, over its tolerance.
    pub(super) fn estimate_errors(&mut self) -> Scratch {
        let (tree, refinement, mut errors) =
            (&self.tree, &self.refinement, self.tree.zeros_of(self.tree.cells()));
        if let Some(flow) = self.motion.flow_mut() {
            let tolerance = refinement.velocity_tolerance * flow.span(tree, &self.setup);
            for (component, field) in flow.velocity.iter_mut().enumerate() {
                flow.walls.fill(tree, component, field);
                consider(tree, field, None, tolerance, &mut errors);
            }
        }
        let count = self.fields.roster.diffusing();
        for scalar in &mut self.fields.list[..count] {
            let spans = scalar.scales(tree, &self.fraction).span;
            for phase in Phase::BOTH.into_iter().filter(|&phase| {
                scalar.conductivity[phase] > 0.0 || self.setup.fluids[phase].has_carrier
            }) {
                tree.fill(&mut scalar.means[phase], &[[Reflection::EVEN; 2]; D]);
                consider(
                    tree,
                    &scalar.means[phase],
                    Some((phase, &self.fraction)),
                    refinement.scalar_tolerance * spans[phase],
                    &mut errors,
                );
            }
        }
        errors
    }

    /// Says whether the tree changed.
    fn adapt(&mut self) -> Result<bool, StepError> {
        let mut errors = self.estimate_errors();
        let mut plan = self.refinement.plan(&self.tree, &mut errors, &self.cuts);
        drop(errors);
        self.refinement.plan_for_interface(&self.tree, &self.cuts, &mut plan);
        let inlets = Inlets { setup: &self.setup, surroundings: &self.surroundings };
        self.refinement.plan_for_inlets(inlets, &self.tree, &self.fraction, &mut plan);
        let Some((tree, transfer)) = self.tree.adapted(plan) else { return Ok(false) };
        self.refinement.check_room_for(&tree)?;
        let mut fraction = self.fraction.clone();
        // A pure cell's children are pure, as the prolongation makes no new extrema.
        transfer.carry_whole((&self.tree, &tree), &mut fraction);
        tree.fill_share(&mut fraction);
        self.carry_onto(tree, &transfer, fraction);
        self.fit_to_tree()?;
        Ok(true)
    }

    /// Moves to an adapted tree, on which the liquid has this `fraction`.
    pub(super) fn carry_onto(&mut self, tree: Tree<D>, transfer: &Transfer, fraction: Field) {
        self.fields.regrid(transfer, (&self.tree, &tree), (&self.fraction, &fraction));
        self.transfer.regrid(transfer, (&self.tree, &tree));
        self.census.lineage.regrid(transfer, (&self.tree, &tree));
        if let Some(flow) = self.motion.flow_mut() {
            flow.regrid(transfer, (&self.tree, &tree));
        }
        (self.tree, self.fraction) = (tree, fraction);
    }
}
