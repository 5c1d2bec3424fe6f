//! The equations of a stage as one system: its residual, its correction, and when it is solved.

use stilla_tree::{Lanes, Scratch, Tree};

use super::balance::Balance;
use super::block::Block;
use super::coupling::Coupling;
use super::crossing::InterfaceLaw;
use super::dispersal::{Dispersal, Sharers};
use super::layout::{Layout, by_kind};
use super::preconditioner::{Dilation, Preconditioner};
use super::relaxation::relax_cut_rows;
use super::tolerances::allowance;
use super::vessel::Vessel;
use crate::base::error::StepError;
use crate::base::linear::{System, larger_or_nan, largest_magnitude};
use crate::base::phase::Phase;

pub(super) struct Iteration<'a, const D: usize> {
    pub tree: &'a Tree<D>,
    pub layout: &'a Layout<D>,
    pub law: &'a mut dyn InterfaceLaw,
    pub balance: &'a mut Balance<D>,
    pub vessel: Option<&'a mut Vessel>,
    pub preconditioners: &'a [Preconditioner<D>],
    pub coupling: Option<&'a Coupling>,
    /// Where species drive a potential.
    pub sharers: Option<&'a Sharers>,
    pub contents: &'a [Scratch],
    /// A scalar's is without what the potential's brings in at the field's base value.
    pub residual: &'a mut [Scratch],
    pub per_stage_length: f64,
    /// With their equations. They are found once each row's own residual is small enough.
    pub dispersals: Vec<(usize, Dispersal)>,
    pub failure: Option<StepError>,
}

/// What an `excess` of volume brings in at a field's base value.
#[inline(always)]
fn brought<const D: usize>(
    block: &Block<D>,
    (sharers, excess): (&Sharers, &[f64]),
    group: usize,
) -> Lanes<f64, D> {
    by_kind(block.base_content(), Lanes::load(&sharers.phases, group)) * Lanes::load(excess, group)
}

impl<const D: usize> Iteration<'_, D> {
    /// Leaves the images in the residual's place.
    fn evaluate(&mut self, solution: &mut [Scratch]) -> Result<(), StepError> {
        self.balance.evaluate(self.tree, self.layout, self.law, solution, self.residual)?;
        let Some((vessel, supply)) = self.vessel.as_mut().zip(self.contents.last()) else {
            return Ok(());
        };
        let (mesh, supply) = ((self.tree, self.layout), (&supply[..], self.per_stage_length));
        vessel.constrain(mesh, (self.balance, self.law), supply, (solution, self.residual))
    }

    /// Turns the images into residuals, and gives the largest over what its row allows.
    fn subtract_images(&mut self) -> f64 {
        let (tree, layout, rate) = (self.tree, self.layout, self.per_stage_length);
        layout.slot_border.refresh(self.residual.iter_mut().map(|image| &mut image[..]), 1);
        let (mut norm, mut excess) = (0.0, None);
        // The potential is the last equation.
        for (part, image) in self.residual.iter_mut().enumerate().rev() {
            let (block, contents) = (&self.balance.blocks[part], &self.contents[part][..]);
            let (weights, dilating) =
                (&self.preconditioners[part].weights[..], self.sharers.zip(excess));
            let own = largest_magnitude(
                tree,
                tree.unknowns(layout.length),
                [&mut *image],
                #[inline(always)]
                move |group, [image]| {
                    *image = Lanes::load(contents, group) * rate - *image;
                    if let Some(dilating) = dilating {
                        *image -= brought(block, dilating, group);
                    }
                    *image * Lanes::load(weights, group)
                },
            );
            norm = larger_or_nan(norm, own);
            if block.fills_box() {
                excess = Some(&image[..]);
            }
        }
        norm
    }

    /// Gives the largest residual that the dispersals leave, over what is allowed.
    fn disperse(&mut self) -> f64 {
        let Some(sharers) = self.sharers else { return 0.0 };
        let (tree, blocks, mut norm) = (self.tree, &self.balance.blocks, 0.0);
        for (part, block) in blocks.iter().enumerate() {
            for phase in Phase::BOTH {
                let Some(level) = block.dispersal_level(tree, self.layout, phase) else { continue };
                let own =
                    sharers.disperse((tree, self.layout), (phase, level), &self.residual[part]);
                let allowed = allowance(tree, (blocks, part), phase);
                norm = larger_or_nan(norm, own.largest(tree) / allowed.in_cells);
                if allowed.in_whole.is_finite() {
                    norm = larger_or_nan(norm, sharers.mean(tree, &own).abs() / allowed.in_whole);
                }
                self.dispersals.push((part, own));
            }
        }
        norm
    }

    /// Makes the residuals of a solved stage those that its contents take.
    pub fn settle(self) {
        let (tree, layout) = (self.tree, self.layout);
        for (part, dispersal) in self.dispersals {
            dispersal.replace((tree, layout), &mut self.residual[part]);
        }
        let Some((sharers, potential)) = self.sharers.zip(self.balance.potential()) else { return };
        let (scalars, excess) = self.residual.split_at_mut(potential);
        let dilating = (sharers, &excess[0][..]);
        for (residual, block) in scalars.iter_mut().zip(&self.balance.blocks) {
            tree.sweep(
                tree.unknowns(layout.length),
                [residual],
                #[inline(always)]
                move |group, [residual]| *residual += brought(block, dilating, group),
            );
        }
    }
}

impl<const D: usize> System for Iteration<'_, D> {
    /// Each equation's cycle knows what those of earlier kinds have done to the facets. The species
    /// do not see each other's, so that their order in the case cannot reach a result.
    fn precondition(&mut self, solution: &[Scratch]) -> Vec<Scratch<f32>> {
        let (blocks, potential) = (&self.balance.blocks, self.balance.potential());
        let (tree, layout, preconditioners) = (self.tree, self.layout, self.preconditioners);
        let residuals = &*self.residual;
        let residual = |part: usize| {
            let excess = potential.filter(|&at| at != part).map(|at| &residuals[at][..]);
            (&residuals[part][..], excess.map(|excess| Dilation { excess, x: &solution[part] }))
        };
        let rows = Vec::from_iter((0..blocks.len()).map(residual));
        let left = |part: usize, phase, slot| {
            preconditioners[part].left_in_row(&blocks[part], rows[part], phase, slot)
        };
        let mut foreseen = self.coupling.map(|own| (own, own.foresee(tree, layout, left)));
        let mut estimates = Vec::new();
        for kind in blocks.chunk_by(|one, next| one.equation.role == next.equation.role) {
            let parts = estimates.len()..estimates.len() + kind.len();
            for part in parts.clone() {
                let sources = foreseen.as_ref().map_or_else(Scratch::default, |(own, changes)| {
                    own.sources(tree, layout, part, changes)
                });
                let own = &preconditioners[part];
                estimates.push(own.estimate(tree, layout, &blocks[part], rows[part], &sources));
            }
            if let Some((coupling, changes)) = &mut foreseen {
                for part in parts {
                    coupling.learn(
                        layout,
                        (part, &blocks[part]),
                        &estimates[part].correction,
                        changes,
                    );
                }
            }
        }
        relax_cut_rows(tree, layout, blocks, estimates)
    }

    fn residual(&mut self, solution: &mut [Scratch]) -> f64 {
        self.dispersals.clear();
        if let Err(failure) = self.evaluate(solution) {
            self.failure = Some(failure);
            return f64::NAN;
        }
        let norm = self.subtract_images();
        if norm <= 1.0 { larger_or_nan(norm, self.disperse()) } else { norm }
    }
}
