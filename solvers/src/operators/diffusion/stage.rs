//! One implicit stage: all equations together, by an accelerated multigrid iteration.

use stilla_tree::{FaceField, Lanes, Scratch, Shared, Tree};

use super::balance::Balance;
use super::block::Block;
use super::convection::{Convection, Flow, diffuse_alike};
use super::coupling::Coupling;
use super::crossing::InterfaceLaw;
use super::dispersal::Sharers;
use super::equation::{Coverage, Equation, Outside, Role, Variation, factor};
use super::iteration::Iteration;
use super::layout::{Layout, OuterFace};
use super::preconditioner::Preconditioner;
use super::rows::CutRow;
use super::surface::SurfaceDiffusion;
use super::vessel::Vessel;
use crate::base::error::StepError;
use crate::base::linear::{Goal, LONGEST_MEMORY, System, accelerate};
use crate::base::phase::{PerPhase, Phase};

/// How many iterates the acceleration keeps where no potential couples the fields. It is a chosen
/// number: each costs two vectors for every equation.
const SHORT_MEMORY: usize = 4;

/// Each equation has vectors in the layout's slots, from its assembly until [`Self::release`].
#[derive(Debug, Default)]
pub struct Diffusion<const D: usize> {
    /// The scaled unknowns: a guess before a stage, and its solution after.
    pub solution: Vec<Scratch>,
    /// The contents that a stage starts from.
    pub contents: Vec<Scratch>,
    /// For each equation, or none at all. They are lent to the equations while those are assembled.
    pub variations: Vec<Variation>,
    pub surface_diffusion: SurfaceDiffusion,
    pub balance: Balance<D>,
    /// Where no side is open.
    pub vessel: Option<Vessel>,
    residual: Vec<Scratch>,
    /// Built for the first solve.
    preconditioners: Vec<Preconditioner<D>>,
    metric: Vec<Scratch<f32>>,
    sharers: Option<Sharers>,
    /// Built for the first solve that iterates.
    coupling: Option<Coupling>,
    stage_length: f64,
}

impl<const D: usize> Diffusion<D> {
    /// Sets up the equations. `outside` and `far_value` take an equation's index.
    pub fn assemble(
        &mut self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        equations: &[Equation],
        [stage_length, step_length]: [f64; 2],
        outside: impl Fn(usize, &OuterFace) -> Outside,
        far_value: impl Fn(usize, [f64; D]) -> f64,
    ) {
        let balance = &mut self.balance;
        balance.leaving.resize_with(equations.len(), Default::default);
        balance.made.resize(equations.len(), 0.0);
        balance.surface.set(tree, layout, &self.surface_diffusion);
        self.stage_length = stage_length;
        let block = |(index, equation): (usize, &Equation)| {
            let variation = self.variations.get_mut(index).map(std::mem::take).unwrap_or_default();
            let outside = layout.outer.iter().map(|face| outside(index, face)).collect();
            let far =
                layout.far.iter().filter(|_| equation.role.coverage() == Coverage::InsideFarField);
            let far_values =
                far.flat_map(|far| far.points(tree)).map(|point| far_value(index, point));
            Block::new(
                tree,
                layout,
                *equation,
                variation,
                [stage_length, step_length],
                outside,
                far_values.collect(),
            )
        };
        balance.blocks = equations.iter().enumerate().map(block).collect();
    }

    /// Gives back all scratch fields. What the facets had at the last closure stays.
    pub fn release(&mut self) {
        for (block, variation) in self.balance.blocks.drain(..).zip(&mut self.variations) {
            *variation = block.variation;
        }
        (self.solution, self.contents, self.residual, self.preconditioners, self.metric) =
            Default::default();
        (self.balance.means, self.balance.stirring) = Default::default();
        (self.balance.enthalpy.outflow, self.vessel, self.sharers, self.coupling) =
            Default::default();
    }

    /// An equation's factor on what convection brings to a slot.
    pub fn carried(&self, equation: usize, slot: usize) -> f64 {
        factor(&self.balance.blocks[equation].variation.carried, slot)
    }

    /// An equation's conductivity over its capacity, in a slot.
    pub fn diffusivity(&self, equation: usize, phase: Phase, slot: usize) -> f64 {
        let block = &self.balance.blocks[equation];
        block.conductivity_at(phase, slot)
            / (block.capacity[phase] * factor(&block.variation.capacity, slot))
    }

    /// Gives the potential, which is the last equation, a source of volume per time in a slot.
    pub fn supply(&mut self, slot: usize, rate: f64) {
        self.contents.last_mut().expect("there is a potential")[slot] += self.stage_length * rate;
    }

    /// Adds a given flow of the liquid, as its flux through every face. The potential takes out
    /// what divergence it has on the cut cells.
    pub fn stir(&mut self, tree: &Tree<D>, layout: &Layout<D>, fluxes: FaceField<D>) {
        for row in layout.rows(tree).filter(|row| row.phase == Phase::Liquid) {
            let outflow = |axis: usize| {
                fluxes[axis][tree.face(row.cell, axis, true)] - fluxes[axis][row.cell]
            };
            self.supply(row.slot, -(0..D).map(outflow).sum::<f64>());
        }
        self.balance.stirring = Some(Flow::of_liquid(tree, layout, fluxes));
    }

    /// Closes the interface conditions for the present guess, without solving.
    pub fn close(
        &mut self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        law: &mut dyn InterfaceLaw,
    ) -> Result<(), StepError> {
        self.balance.close(tree, layout, law, &mut self.solution)
    }

    /// Turns a guess that holds the cut cells' means into one for their centres.
    pub fn centre_guess(
        &mut self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        law: &mut dyn InterfaceLaw,
    ) -> Result<(), StepError> {
        self.close(tree, layout, law)?;
        let Balance { blocks, films, crossings, .. } = &self.balance;
        for (index, (block, guess)) in blocks
            .iter()
            .zip(&mut self.solution)
            .enumerate()
            .filter(|(_, (block, _))| !block.fills_box())
        {
            let guess = Shared::new(guess);
            layout.each_cut_row(
                Coverage::WholeBox,
                #[inline(always)]
                |CutRow { phase, place, stencil, .. }| {
                    if block.conductivity[phase] > 0.0 && layout.own.contains(&place) {
                        let at = place * blocks.len() + index;
                        let gradient = stencil.gradient_coefficient
                            * (crossings[at].value[phase] - films[at][phase].value);
                        guess.add(
                            stencil.slot,
                            stencil.centroid_offset * gradient / block.equation.scale[phase],
                        );
                    }
                },
            );
        }
        Ok(())
    }

    /// Solves  stored(solution) = contents + stage length × inflow(solution),  and leaves the
    /// balance at that solution. Counts the iterations.
    pub fn solve(
        &mut self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        law: &mut dyn InterfaceLaw,
    ) -> Result<usize, StepError> {
        if self.preconditioners.is_empty() {
            // Unless species drive a potential, a solve is short, and more exact for little more.
            let has_species =
                self.balance.blocks.iter().any(|own| own.equation.role == Role::Species);
            let shares = has_species && self.balance.potential().is_some();
            self.sharers = shares.then(|| Sharers::new(tree, layout));
            let Balance { blocks, without_carrier, with_counterflow, .. } = &mut self.balance;
            *with_counterflow = PerPhase::from_fn(|phase| {
                without_carrier[phase].filter(|_| !diffuse_alike((tree, layout), blocks, phase))
            });
        }
        for block in &self.balance.blocks[self.preconditioners.len()..] {
            let (weights, metric) = block.weigh(
                tree,
                layout,
                self.balance.potential().is_some(),
                self.sharers.is_some(),
            );
            self.preconditioners.push(Preconditioner::new(tree, layout, block, weights));
            self.metric.push(metric);
            self.residual.push(tree.scratch_of(layout.length));
            self.balance.means.push(tree.scratch_of(layout.cut_row_count()));
        }
        layout.slot_border.refresh(self.contents.iter_mut().map(|contents| &mut contents[..]), 1);
        // Coupled fields leave more slow modes for the acceleration to find.
        let memory = if self.balance.potential().is_some() { LONGEST_MEMORY } else { SHORT_MEMORY };
        let units: Vec<f64> = self.balance.blocks.iter().map(Block::unit).collect();
        let mut system = Iteration {
            tree,
            layout,
            law,
            balance: &mut self.balance,
            vessel: self.vessel.as_mut(),
            preconditioners: &self.preconditioners,
            coupling: None,
            sharers: self.sharers.as_ref(),
            dispersals: Vec::new(),
            contents: &self.contents,
            residual: &mut self.residual,
            per_stage_length: self.stage_length.recip(),
            failure: None,
        };
        let norm = system.residual(&mut self.solution);
        // A closed vessel's potential has no solution for sources that do not sum to zero.
        let may_couple = norm > 1.0 && system.vessel.is_none() && self.coupling.is_none();
        if may_couple && Coupling::is_worthwhile(tree, system.balance) {
            self.coupling = Coupling::new(tree, layout, system.balance, system.law);
        }
        system.coupling = self.coupling.as_ref();
        let goal = Goal { tolerance: 1.0, units: &units, metric: &self.metric, memory };
        let solved = accelerate(tree, &mut system, goal, &mut self.solution, norm);
        let solved = solved.map_err(StepError::in_solve("scalar"));
        let iterations = system.failure.take().map_or(solved, Err)?;
        system.settle();
        Ok(iterations)
    }

    /// Ends a solved stage in flux form: the contents gain exactly what flowed in, whatever the
    /// residual. `weight` scales that gain.
    pub fn add_inflow(&mut self, tree: &Tree<D>, layout: &Layout<D>, weight: f64) {
        let stage_length = self.stage_length;
        if let Some(vessel) = &mut self.vessel {
            vessel.add_stage(tree, &self.balance.blocks, &self.solution, weight * stage_length);
        }
        for (index, block) in
            self.balance.blocks.iter().enumerate().filter(|(_, block)| !block.fills_box())
        {
            let (x, residual, inertia) = (
                &self.solution[index][..],
                &self.residual[index][..],
                &block.operator.capacity[..],
            );
            tree.sweep(
                tree.unknowns(layout.length),
                [&mut self.contents[index]],
                #[inline(always)]
                move |group, [content]| {
                    let mut inflow = Lanes::load(residual, group);
                    if group < tree.groups().end {
                        inflow += Lanes::load(inertia, group) * Lanes::load(x, group);
                    }
                    *content += (inflow * stage_length - *content) * weight;
                },
            );
            let (contents, means) =
                (Shared::new(&mut self.contents[index]), &self.balance.means[index][..]);
            layout.each_cut_row(
                Coverage::InsideFarField,
                #[inline(always)]
                |CutRow { index, phase, stencil, .. }| {
                    let capacity = block.equation.capacity[phase]
                        * factor(&block.variation.capacity, stencil.slot);
                    contents.add(stencil.slot, weight * capacity * stencil.volume * means[index]);
                },
            );
        }
    }

    /// The potential's own flow through every face, at the last solution.
    pub fn volume_fluxes(&self, tree: &Tree<D>, layout: &Layout<D>) -> Option<FaceField<D>> {
        let index = self.balance.potential()?;
        Some(
            Convection::new(tree, layout, &self.balance.blocks[index], &self.solution[index], None)
                .total(tree, layout),
        )
    }
}
