//! One implicit stage: all equations together, by an accelerated multigrid iteration.

use stilla_tree::{FaceField, Field, Lanes, Tree};

use super::convection::Convection;
use super::layout::{Layout, OuterFace};
use super::preconditioner::{Block, PreconditionerSpace};
use super::skin::Skin;
use super::{Crossing, Equation, Film, InterfaceLaw, Outside, Role, SkinLaw, Variation, factor};
use crate::error::StepError;
use crate::linear::{Anderson, Goal, System, fit, reset, update};
use crate::phase::{PerPhase, Phase};

/// Vectors hold the equations one after another, each in the layout's slots.
#[derive(Clone, Debug, Default)]
pub struct Diffusion<const D: usize> {
    /// The scaled unknowns: a guess before a stage, and its solution after.
    pub solution: Field,
    /// The contents that a stage starts from.
    pub contents: Field,
    /// The density of each phase that has no carrier.
    pub without_carrier: PerPhase<Option<f64>>,
    /// For each equation, or none at all. [`Self::assemble`] takes them.
    pub variations: Vec<Variation>,
    pub skin: SkinLaw,
    pub balance: Balance<D>,
    residual: Field,
    weights: Field,
    metric: Field,
    scratch: Field,
    space: PreconditionerSpace,
    anderson: Anderson,
    stage_length: f64,
}

/// The fluxes at the last state that was evaluated.
#[derive(Clone, Debug, Default)]
pub struct Balance<const D: usize> {
    blocks: Vec<Block<D>>,
    /// By facet, then equation.
    pub films: Vec<PerPhase<Film>>,
    pub crossings: Vec<Crossing>,
    /// For each equation: the mean values of the layout's cut slots.
    pub means: Vec<Vec<f64>>,
    /// For each equation: what leaves the domain per time.
    pub leaving: Vec<f64>,
    /// The volume of each phase that leaves the scalars' domain per time.
    pub volume_leaving: PerPhase<f64>,
    /// For each equation: what convection makes per time, where its capacity varies.
    pub made: Vec<f64>,
    skin: Skin,
    /// As the closure sees them, where there is a skin.
    raised_films: Vec<PerPhase<Film>>,
    convection: Convection<D>,
    carried: Field,
}

impl<const D: usize> Balance<D> {
    fn close(
        &mut self,
        layout: &Layout<D>,
        law: &mut dyn InterfaceLaw,
        x: &[f64],
    ) -> Result<(), StepError> {
        let count = self.blocks.len();
        stilla_tree::fill_list(&mut self.films, layout.facet_count() * count, |index| {
            let (place, equation) = (index / count, index % count);
            let x = &x[equation * layout.length..];
            PerPhase::from_fn(|phase| {
                self.blocks[equation].film(phase, &layout.stencils[phase][place], x)
            })
        });
        self.crossings.resize(self.films.len(), Crossing::default());
        if self.skin.is_empty() {
            return law.close(&self.films, &mut self.crossings);
        }
        self.raised_films.clone_from(&self.films);
        self.skin.raise(layout, &mut self.raised_films);
        law.close(&self.raised_films, &mut self.crossings)
    }

    /// Gives what each slot stores, per stage length, plus what flows out of it.
    fn evaluate(
        &mut self,
        problem: &mut Problem<D>,
        x: &[f64],
        image: &mut [f64],
    ) -> Result<(), StepError> {
        let (mesh, length, count) =
            ((problem.tree, problem.layout), problem.layout.length, self.blocks.len());
        self.close(problem.layout, problem.law, x)?;
        let (films, crossings) = (&self.films, &self.crossings);
        let part = |equation: usize| equation * length..(equation + 1) * length;
        for (index, block) in self.blocks.iter().enumerate() {
            let facet =
                |place: usize| (films[place * count + index], crossings[place * count + index]);
            self.leaving[index] = block.diffuse(
                mesh,
                &x[part(index)],
                facet,
                (&mut image[part(index)], &mut self.means[index]),
            );
        }
        self.skin.add_outflows(problem.layout, image);
        let Some(potential) = self.blocks.iter().position(Block::fills_box) else {
            self.volume_leaving = PerPhase::default();
            return Ok(());
        };
        self.convection.set(mesh, &self.blocks[potential], &x[part(potential)]);
        self.volume_leaving =
            PerPhase::from_fn(|phase| self.convection.leaving(problem.layout, phase));
        for role in [Role::Heat, Role::Mass, Role::Species] {
            for phase in Phase::BOTH.into_iter().filter(|_| role == Role::Species) {
                if let Some(density) = problem.without_carrier[phase] {
                    self.convection.add_counterflow(
                        mesh,
                        (phase, density),
                        self.blocks.iter().zip(x.chunks(length)),
                    );
                }
            }
            for (index, block) in
                self.blocks.iter().enumerate().filter(|(_, block)| block.equation.role == role)
            {
                let facet = |place: usize| {
                    (crossings[place * count + index], crossings[place * count + potential])
                };
                let (scalar, image) = ((block, &x[part(index)]), &mut image[part(index)]);
                if block.variation.carried.is_empty() {
                    self.leaving[index] += self.convection.carry(mesh, scalar, facet, image);
                    continue;
                }
                reset(&mut self.carried, length);
                self.leaving[index] +=
                    self.convection.carry(mesh, scalar, facet, &mut self.carried);
                self.made[index] = 0.0;
                for ((image, carried), factor) in
                    image.iter_mut().zip(&self.carried).zip(&block.variation.carried)
                {
                    *image += factor * carried;
                    self.made[index] += (1.0 - factor) * carried;
                }
            }
        }
        Ok(())
    }
}

struct Problem<'a, const D: usize> {
    tree: &'a Tree<D>,
    layout: &'a Layout<D>,
    law: &'a mut dyn InterfaceLaw,
    without_carrier: PerPhase<Option<f64>>,
}

struct Iteration<'a, 'b, const D: usize> {
    problem: &'a mut Problem<'b, D>,
    balance: &'a mut Balance<D>,
    space: &'a mut PreconditionerSpace,
    contents: &'a [f64],
    per_stage_length: f64,
    weights: &'a [f64],
    undilated: &'a mut Field,
    failure: Option<StepError>,
}

impl<const D: usize> System for Iteration<'_, '_, D> {
    fn precondition(&mut self, solution: &[f64], residual: &[f64], direction: &mut [f64]) {
        let Problem { tree, layout, .. } = *self.problem;
        let parts = residual.chunks(layout.length).zip(self.weights.chunks(layout.length));
        let excess = self
            .balance
            .blocks
            .iter()
            .position(Block::fills_box)
            .map(|index| &residual[index * layout.length..][..layout.length]);
        let vectors =
            parts.zip(solution.chunks(layout.length)).zip(direction.chunks_mut(layout.length));
        for (block, ((part, x), direction)) in self.balance.blocks.iter().zip(vectors) {
            match excess.filter(|_| !block.fills_box()) {
                Some(excess) => {
                    block.remove_dilation((tree, layout), [part.0, excess, x], self.undilated);
                    block.precondition(
                        (tree, layout),
                        self.space,
                        (self.undilated, part.1),
                        direction,
                    );
                }
                None => block.precondition((tree, layout), self.space, part, direction),
            }
        }
    }

    fn residual(&mut self, solution: &[f64], residual: &mut [f64]) {
        if let Err(failure) = self.balance.evaluate(self.problem, solution, residual) {
            self.failure = Some(failure);
            return residual.fill(f64::NAN);
        }
        let (contents, rate) = (self.contents, self.per_stage_length);
        update(
            residual,
            #[inline(always)]
            |at, image| Lanes::load(contents, at) * rate - image,
        );
    }
}

impl<const D: usize> Diffusion<D> {
    /// Must follow each change of the tree or of the layout's length.
    pub fn fit_to(&mut self, tree: &Tree<D>) {
        self.space.cycle.reset(tree.slots());
        self.anderson.clear();
        self.residual.clear();
        self.scratch.clear();
    }

    /// Sets up the equations. `outside` and `far_value` take an equation's index.
    pub fn assemble(
        &mut self,
        (tree, layout): (&Tree<D>, &Layout<D>),
        (equations, stage_length): (&[Equation], f64),
        outside: impl Fn(usize, &OuterFace) -> Outside,
        far_value: impl Fn(usize, [f64; D]) -> f64,
    ) {
        for vector in [
            &mut self.solution,
            &mut self.contents,
            &mut self.residual,
            &mut self.weights,
            &mut self.metric,
        ] {
            fit(vector, equations.len() * layout.length);
        }
        let balance = &mut self.balance;
        balance.blocks.resize_with(equations.len(), || Block::new(equations[0]));
        balance.means.resize_with(equations.len(), Vec::new);
        balance.leaving.resize(equations.len(), 0.0);
        balance.made.resize(equations.len(), 0.0);
        balance.convection.calm();
        balance.skin.set((tree, layout), &self.skin);
        self.stage_length = stage_length;
        for (index, (block, weights)) in
            balance.blocks.iter_mut().zip(self.weights.chunks_mut(layout.length)).enumerate()
        {
            block.equation = equations[index];
            if let Some(variation) = self.variations.get_mut(index) {
                std::mem::swap(&mut block.variation, variation);
            }
            block.outside.clear();
            block.outside.extend(layout.outer.iter().map(|face| outside(index, face)));
            block.far_values.clear();
            if let Some(far) = layout.far.as_ref().filter(|_| !block.fills_box()) {
                block.far_values.extend(far.points(tree).map(|point| far_value(index, point)));
            }
            block.assemble(tree, layout, stage_length);
            block.weigh(
                (tree, layout),
                stage_length,
                weights,
                &mut self.metric[index * layout.length..][..layout.length],
            );
        }
    }

    /// An equation's factor on what convection brings to a slot.
    pub fn carried(&self, equation: usize, slot: usize) -> f64 {
        factor(&self.balance.blocks[equation].variation.carried, slot)
    }

    /// Gives the potential, which is the last equation, a source of volume per time in a slot.
    pub fn supply(&mut self, slot: usize, rate: f64) {
        let equations = self.balance.blocks.len();
        let first = self.contents.len() / equations * (equations - 1);
        self.contents[first + slot] += self.stage_length * rate;
    }

    /// Adds a given flow of the liquid, as its flux through every face. The potential takes out
    /// what divergence it has on the cut cells.
    pub fn stir(&mut self, (tree, layout): (&Tree<D>, &Layout<D>), fluxes: &FaceField<D>) {
        self.balance.convection.stir(layout, fluxes);
        for row in layout.rows(tree).filter(|row| row.phase == Phase::Liquid) {
            let outflow = |axis: usize| {
                fluxes[axis][tree.face(row.cell, axis, true)] - fluxes[axis][row.cell]
            };
            self.supply(row.slot, -(0..D).map(outflow).sum::<f64>());
        }
    }

    /// How fast an equation's value rises into the liquid at a facet, at the last closure.
    pub fn gradient_into_liquid(&self, layout: &Layout<D>, facet: usize, equation: usize) -> f64 {
        let at = facet * self.balance.blocks.len() + equation;
        let Balance { skin, films, raised_films, crossings, .. } = &self.balance;
        let (film, crossing) =
            (if skin.is_empty() { films } else { raised_films }[at].liquid, &crossings[at]);
        let closeness = layout.stencils.liquid[facet].closeness;
        if film.conductance > 0.0 { closeness * (film.value - crossing.value.liquid) } else { 0.0 }
    }

    /// Closes the interface conditions for the present guess, without solving.
    pub fn close(
        &mut self,
        layout: &Layout<D>,
        law: &mut dyn InterfaceLaw,
    ) -> Result<(), StepError> {
        self.balance.close(layout, law, &self.solution)
    }

    /// Turns a guess that holds the cut cells' means into one for their centres.
    pub fn centre_guess(
        &mut self,
        layout: &Layout<D>,
        law: &mut dyn InterfaceLaw,
    ) -> Result<(), StepError> {
        self.close(layout, law)?;
        let Balance { blocks, films, crossings, .. } = &self.balance;
        for (index, (block, guess)) in
            blocks.iter().zip(self.solution.chunks_mut(layout.length)).enumerate()
        {
            for phase in Phase::BOTH
                .into_iter()
                .filter(|&phase| block.conductivity[phase] > 0.0 && !block.fills_box())
            {
                for (stencil, at) in
                    layout.stencils[phase].iter().zip((index..).step_by(blocks.len()))
                {
                    let gradient =
                        stencil.closeness * (crossings[at].value[phase] - films[at][phase].value);
                    guess[stencil.slot] +=
                        stencil.centroid_offset * gradient / block.equation.scale[phase];
                }
            }
        }
        Ok(())
    }

    /// Solves  stored(solution) = contents + stage length × inflow(solution),  and leaves the
    /// balance at that solution. Counts the iterations.
    pub fn solve(
        &mut self,
        (tree, layout): (&Tree<D>, &Layout<D>),
        law: &mut dyn InterfaceLaw,
    ) -> Result<usize, StepError> {
        let mut problem = Problem { tree, layout, law, without_carrier: self.without_carrier };
        let is_coupled = self.balance.blocks.iter().any(Block::fills_box);
        // Coupled fields leave more slow modes for the acceleration to find.
        let memory = if is_coupled { 12 } else { 4 };
        let mut system = Iteration {
            problem: &mut problem,
            balance: &mut self.balance,
            space: &mut self.space,
            contents: &self.contents,
            per_stage_length: self.stage_length.recip(),
            weights: &self.weights,
            undilated: &mut self.scratch,
            failure: None,
        };
        system.residual(&self.solution, &mut self.residual);
        let goal = Goal { weights: &self.weights, tolerance: 1.0, metric: &self.metric, memory };
        let solved = self.anderson.solve(&mut system, goal, &mut self.solution, &mut self.residual);
        let solved = system.failure.map_or(solved.map_err(StepError::in_solve("scalar")), Err);
        // A failure may leave NaN where only zeros are expected.
        solved.inspect_err(|_| self.fit_to(tree))
    }

    /// Ends a solved stage in flux form: the contents gain exactly what flowed in, whatever the
    /// residual. `weight` scales that gain.
    pub fn add_inflow(&mut self, layout: &Layout<D>, weight: f64) {
        let length = layout.length;
        fit(&mut self.scratch, length);
        for (index, block) in
            self.balance.blocks.iter().enumerate().filter(|(_, block)| !block.fills_box())
        {
            let part = index * length..(index + 1) * length;
            let (stored, x, residual) =
                (&mut self.scratch[..], &self.solution[part.clone()], &self.residual[part.clone()]);
            stored.fill(0.0);
            stored
                .iter_mut()
                .zip(&block.operator.capacity)
                .zip(x)
                .for_each(|((stored, inertia), x)| *stored = inertia * x * self.stage_length);
            for ((phase, stencil), mean) in layout.cut_rows(false).zip(&self.balance.means[index]) {
                stored[stencil.slot] = block.equation.capacity[phase]
                    * factor(&block.variation.capacity, stencil.slot)
                    * stencil.volume
                    * mean;
            }
            for ((content, stored), residual) in
                self.contents[part].iter_mut().zip(stored).zip(residual)
            {
                *content += weight * (*stored - *content + self.stage_length * residual);
            }
        }
    }

    /// The potential's own flow through every face, at the last solution.
    pub fn volume_fluxes(&mut self, mesh: (&Tree<D>, &Layout<D>), fluxes: &mut FaceField<D>) {
        let Balance { blocks, convection, .. } = &mut self.balance;
        if let Some(index) = blocks.iter().position(Block::fills_box) {
            convection.calm();
            convection.set(mesh, &blocks[index], &self.solution[index * mesh.1.length..]);
            convection.total(mesh, fluxes);
        }
    }
}
