//! One step of diffusion, interfacial transfer and Stefan flow, on a frozen interface.
//!
//! Time is stepped by the L-stable, second-order, two-stage SDIRK scheme of Alexander (1977).

use stilla_tree::{FaceField, Field, Lanes, Reflection, Scratch, Shared, Tree, fill_list};

use super::{Record, Scalar, Scalars, widen};
use crate::base::error::StepError;
use crate::base::linear::add_multiple;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::{FlowModel, Setup};
use crate::geometry::fluids::Fluids;
use crate::operators::diffusion::{
    Crossing, CutRow, Diffusion, Equation, Outside, Role, SkinLaw, by_kind,
};
use crate::operators::thermo::closure::{FacetState, Local};

/// Each stage's share of the step.
const GAMMA: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;

/// What is asked of a step.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub time: f64,
    pub dt: f64,
    /// For the solver, relative to each scalar's span.
    pub tolerance: f64,
}

/// A given flow of the liquid.
#[derive(Debug)]
pub struct Stirring<'a, const D: usize> {
    /// Volume per time through the liquid's part of each face.
    pub fluxes: FaceField<D>,
    /// Out through each facet.
    pub speeds: &'a [f64],
    /// What eddies too small for the mesh add.
    pub skin: &'a SkinLaw,
}

/// What a step changes on the facets before it is accepted.
#[derive(Debug, Default)]
pub(super) struct Facets<const D: usize> {
    record: Record<D>,
    crossings: Vec<Crossing>,
    states: Vec<Option<FacetState>>,
    locals: Vec<Local>,
}

/// How well a step went.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    /// The change of the rates times half the step, relative to the spans: the error of a
    /// first-order step, as a root of its square's integral over the volume.
    pub error: f64,
    /// The farthest that the interface is to move.
    pub shift: f64,
    /// The step over the longest for which a growing body is smoothed in full.
    pub strain: f64,
    /// The share of the body's volume that it loses.
    pub loss: f64,
    /// The fastest rate of a source.
    pub reaction_rate: f64,
}

impl<const D: usize> Scalars<D> {
    /// Builds the cut cells' stencils, and hands the facets' states on to them. The old ones are put by.
    fn lay_out(&mut self, fluids: Fluids<D>) {
        let Fluids { tree, fraction, cuts } = fluids;
        self.layout
            .update(tree, (fraction, cuts), |axis, upper| self.conditions.is_outer(axis, upper));
        self.swap_facets();
        if self.law.moves_mass {
            let (nearest, states) = (self.before.record.nearest(tree, cuts), &self.before.states);
            fill_list(&mut self.law.states, nearest.len(), |place| states[nearest[place]?].clone());
            self.law.last_fluxes =
                (0..cuts.list.len()).map(|facet| self.law.mass_flux(facet)).collect();
            self.law.places = cuts
                .list
                .iter()
                .map(|cut| crate::base::vector::padded(tree.centre(cut.cell)))
                .collect();
        }
        self.law.stirring.clear();
        fill_list(&mut self.record.origins, cuts.list.len(), |place| {
            tree.coordinates(cuts.list[place].cell)
        });
        fill_list(&mut self.record.areas, cuts.list.len(), |place| {
            self.layout.stencil(Phase::Liquid, place).area
        });
    }

    fn swap_facets(&mut self) {
        let before = &mut self.before;
        std::mem::swap(&mut before.record, &mut self.record);
        std::mem::swap(&mut before.crossings, &mut self.diffusion.balance.crossings);
        std::mem::swap(&mut before.states, &mut self.law.states);
        std::mem::swap(&mut before.locals, &mut self.law.locals);
    }

    /// Gives back the scratch fields of a step or a closure.
    fn release(&mut self) {
        self.diffusion.release();
        self.layout.release();
        (self.rates, self.sources, self.is_trial) = Default::default();
    }

    /// Sets up the equations, with the present values as their guess.
    fn assemble(&mut self, setup: &Setup, fluids: Fluids<D>, request: Request) {
        let (tree, time) = (fluids.tree, request.time + 0.5 * request.dt);
        let (conditions, layout) = (&self.conditions, &self.layout);
        let outside = |index: usize, face: &_| {
            let crate::operators::diffusion::OuterFace { cell, axis, upper, .. } = *face;
            conditions.outside(index, face, tree.face_centre(cell, axis, upper), time)
        };
        for (index, scalar) in
            self.list.iter_mut().enumerate().filter(|(_, scalar)| scalar.role != Role::Mass)
        {
            for face in &layout.outer {
                let (phase, size) = (face.phase, tree.size(face.cell >> D));
                let value = match outside(index, face) {
                    Outside::Held(value) => value,
                    Outside::Flux(0.0) => continue,
                    Outside::Flux(flux) => {
                        scalar.values[phase][face.cell]
                            + 0.5 * size * flux / scalar.conductivity[phase]
                    }
                };
                widen(&mut scalar.boundary_range[phase], value);
            }
        }
        let equations: Vec<_> = (0..self.list.len())
            .map(|index| self.equation(setup, fluids, index, request))
            .collect();
        let far_value = |index: usize, point| conditions.held(index, layout.ambient, point, time);
        self.diffusion.assemble(
            (tree, layout),
            (&equations, GAMMA * request.dt),
            outside,
            far_value,
        );
        self.equations = equations;
        self.diffusion.solution = self.pack(tree, |scalar| &scalar.values);
        if let Some(mass) = self.density_index() {
            self.layout.rows(tree).for_each(|row| self.diffusion.solution[mass][row.slot] = 1.0);
        }
    }

    /// Some fields of each scalar, as its scaled unknown.
    fn pack(&self, tree: &Tree<D>, fields: impl Fn(&Scalar) -> &PerPhase<Field>) -> Vec<Scratch> {
        let pack = |(scalar, equation): (&Scalar, &Equation)| {
            let (fields, factors) =
                (fields(scalar).map(Vec::as_slice), equation.scale.map(|scale| scale.recip()));
            self.layout.pack((tree, scalar.role == Role::Potential), fields, factors, false)
        };
        self.list.iter().zip(&self.equations).map(pack).collect()
    }

    /// Finds the interfacial state that the present fields imply, without stepping.
    pub fn close(
        &mut self,
        setup: &Setup,
        fluids: Fluids<D>,
        request: Request,
    ) -> Result<(), StepError> {
        let has_scalars = !self.list.is_empty();
        self.diffusion.skin = SkinLaw::default();
        // The second pass knows the mass fluxes, which the films' conductances depend on.
        for _ in (0..2).filter(|_| has_scalars) {
            self.lay_out(fluids);
            self.update_medium(setup, fluids, (request.time, 0.0))?;
            self.assemble(setup, fluids, request);
            self.diffusion.close((fluids.tree, &self.layout), &mut self.law)?;
            self.refresh_facets();
            self.note_interface(fluids.tree);
            self.release();
        }
        Ok(())
    }

    /// Puts the facets back as they were before a step that is not kept. A solve that diverged
    /// leaves states there from which no shorter step would converge.
    pub fn reject(&mut self) {
        if self.is_trial {
            self.swap_facets();
        }
        self.release();
    }

    /// Solves a step, which must then be accepted or rejected.
    pub fn exchange(
        &mut self,
        setup: &Setup,
        fluids: Fluids<D>,
        request: Request,
        stirring: Option<Stirring<D>>,
    ) -> Result<Outcome, StepError> {
        let (tree, dt) = (fluids.tree, request.dt);
        self.lay_out(fluids);
        self.is_trial = true;
        self.shift
            .start(self.list.len(), if self.law.moves_mass { self.record.areas.len() } else { 0 });
        let reaction_rate = self.find_sources(setup, fluids, request)?;
        self.update_medium(setup, fluids, (request.time, dt))?;
        self.diffusion.skin =
            stirring.as_ref().map(|stirring| stirring.skin.clone()).unwrap_or_default();
        self.assemble(setup, fluids, request);
        let contents = |scalar: &Scalar| {
            self.layout.pack((tree, false), scalar.values.map(Vec::as_slice), scalar.capacity, true)
        };
        self.diffusion.contents = self.list.iter().map(contents).collect();
        self.weigh_contents(tree, request);
        let reaction_rate = reaction_rate.unwrap_or(0.0);
        if let Some(stirring) = stirring {
            self.stir(tree, stirring);
        }
        self.diffusion.centre_guess((tree, &self.layout), &mut self.law)?;
        self.solve_stage((setup, tree), (GAMMA * dt, 1.0 - GAMMA), dt)?;
        self.rates = self.diffusion.solution.iter().map(|first| tree.copy_of(first)).collect();
        self.solve_stage((setup, tree), ((1.0 - GAMMA) * dt, GAMMA), dt)?;
        self.unweigh_heat(tree);
        self.layout.refresh(tree, &mut self.diffusion.contents);
        self.refresh_facets();
        let error = self.find_rates(tree, (1.0 - GAMMA) * dt) * 0.5 * dt * request.tolerance;
        let shift = self.farthest_shift(tree);
        let strain = if setup.model.flow == FlowModel::Stefan && !setup.is_resting() {
            self.smooth_growth(fluids)
        } else {
            0.0
        };
        Ok(Outcome { error, shift, strain, loss: self.share_lost(fluids), reaction_rate })
    }

    /// The last exchange's rates. A cut row that the interface has made since has none, and a hole in
    /// the guess would cost a stiff phase two iterations, so it takes its probe's.
    fn expected_rates(&self, tree: &Tree<D>) -> Vec<Scratch> {
        let mut rates = self.pack(tree, |scalar| &scalar.rates);
        for ((rates, scalar), equation) in rates.iter_mut().zip(&self.list).zip(&self.equations) {
            let rates = Shared::new(rates);
            self.layout.each_cut_row(
                scalar.role == Role::Potential,
                |CutRow { phase, stencil, .. }| {
                    let last = &scalar.rates[phase];
                    if last[stencil.cell] == 0.0 {
                        rates.set(stencil.slot, last[stencil.probe] / equation.scale[phase]);
                    }
                },
            );
        }
        rates
    }

    /// The stage's time is `advance` after the last one's, and its flux has this `weight` in the step.
    fn solve_stage(
        &mut self,
        (setup, tree): (&Setup, &Tree<D>),
        (advance, weight): (f64, f64),
        dt: f64,
    ) -> Result<(), StepError> {
        let rates = self.expected_rates(tree);
        let Diffusion { solution, contents, .. } = &mut self.diffusion;
        for (vector, rate) in
            solution.iter_mut().zip(&rates).chain(contents.iter_mut().zip(&self.sources))
        {
            add_multiple(tree, tree.unknowns(self.layout.length), vector, (advance, rate));
        }
        drop(rates);
        self.iterations += self.diffusion.solve((tree, &self.layout), &mut self.law)? as u64;
        self.diffusion.add_inflow((tree, &self.layout), weight / GAMMA);
        self.book_stage((setup, tree), weight * dt);
        Ok(())
    }

    /// The equations take fluxes of mass, over the reference density.
    fn stir(&mut self, tree: &Tree<D>, stirring: Stirring<D>) {
        let speeds = stirring.speeds.iter().enumerate();
        self.law.stirring = speeds
            .map(|(facet, speed)| speed * self.law.relative_densities(facet).liquid)
            .collect();
        let (mut fluxes, density) = (stirring.fluxes, &mut self.medium.density[..]);
        for (axis, flux) in fluxes.iter_mut().enumerate().filter(|_| self.law.expands) {
            tree.fill_ghosts(density, axis, [Reflection::EVEN; 2]);
            tree.sweep_along(axis, tree.groups_and_ghosts(), [flux], |axis, group, [flux]| {
                *flux =
                    *flux * (Lanes::load(density, group) + tree.below(density, group, axis)) * 0.5;
            });
            tree.gather_fluxes(flux, axis);
        }
        self.diffusion.stir((tree, &self.layout), fluxes);
    }

    /// Turns the first stage's solution into the rates since, over `duration`. Gives the largest norm
    /// of a scalar's change of rate, over its solver tolerance.
    fn find_rates(&mut self, tree: &Tree<D>, duration: f64) -> f64 {
        let (kinds, mut largest) = (self.layout.kinds(false), 0.0f64);
        for (index, (rates, equation)) in self.rates.iter_mut().zip(&self.equations).enumerate() {
            let (solution, old) =
                (&self.diffusion.solution[index][..], self.list[index].rates.map(Vec::as_slice));
            tree.sweep(
                tree.unknowns(rates.len()),
                [rates],
                #[inline(always)]
                move |group, [rate]| {
                    *rate = (Lanes::load(solution, group) - *rate) * duration.recip();
                },
            );
            if equation.role != Role::Potential {
                let (new, scale, weights) = (
                    &rates[..],
                    equation.scale,
                    equation.tolerance.map(|tolerance| tolerance.recip()),
                );
                let square = tree.integral(
                    #[inline(always)]
                    move |group| {
                        let kind = Lanes::load(kinds, group);
                        let old = kind.if_positive(
                            Lanes::load(old.liquid, group),
                            Lanes::load(old.gas, group),
                        );
                        let change = (Lanes::load(new, group) * by_kind(scale, kind) - old)
                            * by_kind(weights, kind);
                        change * change
                    },
                );
                largest = largest.max(square.sqrt());
            }
        }
        largest
    }

    /// Keeps the solved step: books it, moves the interface by the mass transferred, and turns the
    /// contents back into means. The cut cells must be found again if mass moves.
    pub fn accept(
        &mut self,
        tree: &Tree<D>,
        fraction: &mut [f64],
        time: f64,
    ) -> Result<(), StepError> {
        // First, since nothing may have been applied if it fails.
        tree.ranks().agree(self.law.update_lagging())?;
        let one = PerPhase { liquid: 1.0, gas: 1.0 };
        for (index, scalar) in self.list.iter_mut().enumerate() {
            let (scale, is_potential) =
                (self.equations[index].scale, scalar.role == Role::Potential);
            self.layout.unpack((tree, is_potential), &self.rates[index], scale, &mut scalar.rates);
            let (new, scale) = if is_potential {
                (&self.diffusion.solution, scale)
            } else {
                (&self.diffusion.contents, one)
            };
            self.layout.unpack((tree, is_potential), &new[index], scale, &mut scalar.values);
        }
        self.find_stefan_velocity(tree, fraction);
        self.has_rates = true;
        self.close_books();
        self.move_interface(tree, fraction);
        self.settle(tree, fraction, time);
        self.refresh_values(tree);
        let rates = self.list.iter_mut().map(|scalar| &mut scalar.rates);
        tree.refresh(rates.flat_map(|rates| [&mut rates.liquid[..], &mut rates.gas[..]]));
        self.note_interface(tree);
        self.release();
        Ok(())
    }
}
