//! Moving a run to another finest level, with every content kept.
//!
//! The tree and the fields move as in any adaptation, but for the cut cells' fractions. The rest of
//! the solver is then made anew for that level, and takes its state through a snapshot.

use stilla_tree::{Field, Transfer, Tree};

use super::checkpoint::{FACET_CELLS, FINEST_LEVEL};
use super::clock::Stage;
use super::solver::Solver;
use super::split::{Parent, children_fractions};
use crate::base::error::StepError;
use crate::base::setup;

impl<const D: usize> Solver<D> {
    pub(super) fn keep_resolution(&mut self) -> Result<(), StepError> {
        // The fields must have caught up with the flow.
        let may_wait = self.motion.flow().is_some() && !self.fields.is_empty();
        if !self.setup.mesh.keep_resolution || may_wait && self.pace.owed.time > 0.0 {
            return Ok(());
        }
        let next = self.levels.next(&self.setup, self.body_volume());
        // The far field keeps its level, which no leaf of the interface may be coarser than.
        match next.filter(|mesh| mesh.max_level > self.refinement.far_level) {
            Some(mesh) => self.move_to_level(mesh),
            None => Ok(()),
        }
    }

    /// The `mesh` has one level more or less.
    fn move_to_level(&mut self, mesh: setup::Refinement) -> Result<(), StepError> {
        let timer = self.clock.time(Stage::Adaptation);
        let (level, is_finer) = (mesh.max_level, mesh.max_level > self.setup.mesh.max_level);
        let plan = self.refinement_for(mesh).plan_for_level(&self.tree);
        if is_finer {
            self.tree.allow_a_finer_level();
        }
        let Some((tree, transfer)) = self.tree.adapted(plan) else { return Ok(()) };
        self.refinement.check_room_for(&tree)?;
        let fraction = self.fraction_on(&tree, &transfer);
        self.carry_onto(tree, &transfer, fraction);
        if is_finer {
            self.transfer.record.refine();
        }
        let origins = if is_finer { None } else { Some(self.transfer.record.coarsen(&self.tree)) };
        self.pace.call_for_adaptation();
        let mut snapshot = self.snapshot();
        snapshot.put(FINEST_LEVEL, vec![level]);
        origins.into_iter().for_each(|own| snapshot.put(FACET_CELLS, own.into_flattened()));
        self.restore(&snapshot).expect("a solver's own snapshot fits it");
        drop(timer);
        self.follow_interface()?;
        self.restart_fast_clock();
        Ok(())
    }

    fn fraction_on(&self, tree: &Tree<D>, transfer: &Transfer) -> Field {
        let mut fraction = self.fraction.clone();
        transfer.carry_whole((&self.tree, tree), &mut fraction);
        for &(cell, group) in transfer.refined() {
            if let Some(place) = self.cuts.place_of(cell) {
                let parent = Parent { centre: [0.0; D], size: 1.0, fraction: self.fraction[cell] };
                let (cut, volumes) = (&self.cuts.list[place], tree.volumes(group));
                let children = children_fractions(&self.tree, cut, parent, volumes);
                (0..1 << D).for_each(|lane| fraction[group << D | lane] = children.0[lane]);
            }
        }
        tree.fill_share(&mut fraction);
        fraction
    }
}
