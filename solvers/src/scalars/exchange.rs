//! One step of diffusion, interfacial transfer and Stefan flow, on a frozen interface.
//!
//! Time is stepped by the L-stable, second-order, two-stage SDIRK scheme of Alexander (1977).

use stilla_tree::{FaceField, Lanes, Reflection, Tree, sweep_along};

use super::{NO_RANGE, Record, Scalars, widen};
use crate::diffusion::{Crossing, Equation, Outside, Role, SkinLaw};
use crate::error::StepError;
use crate::flow::Fluids;
use crate::interface::cuts::Cuts;
use crate::linear::{add_multiple, fit};
use crate::phase::{PerPhase, Phase};
use crate::setup::{FlowModel, Setup};
use crate::thermo::closure::{FacetState, Local};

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
#[derive(Clone, Copy, Debug)]
pub struct Stirring<'a, const D: usize> {
    /// Volume per time through the liquid's part of each face.
    pub fluxes: &'a FaceField<D>,
    /// Out through each facet.
    pub speeds: &'a [f64],
    /// What eddies too small for the mesh add.
    pub skin: &'a SkinLaw,
}

/// What a step changes on the facets before it is accepted.
#[derive(Clone, Debug)]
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

impl<const D: usize> Record<D> {
    /// For each cut cell, the recorded facet in it or nearest to it.
    pub fn nearest(&self, tree: &Tree<D>, cuts: &Cuts<D>) -> Vec<Option<usize>> {
        let mut nearest = vec![None; cuts.list.len()];
        let place_of = |origin: &[u32; D]| tree.locate(tree.depth(), origin.map(i64::from));
        let cells: Vec<usize> = self.origins.iter().map(place_of).collect();
        let mut offsets: Vec<[i32; D]> = stilla_tree::offsets(-1, 1).collect();
        offsets.sort_by_key(|offset| offset.iter().map(|step| step.abs()).sum::<i32>());
        for offset in offsets {
            for (facet, &cell) in cells.iter().enumerate() {
                if let Some(place) =
                    tree.linked(cell, offset).and_then(|beside| cuts.place_of(beside))
                {
                    nearest[place].get_or_insert(facet);
                }
            }
            if !nearest.contains(&None) {
                break;
            }
        }
        nearest
    }
}

impl<const D: usize> Scalars<D> {
    /// Every scalar's crossing at a recorded facet.
    pub fn crossings(&self, facet: usize) -> &[Crossing] {
        &self.diffusion.balance.crossings[facet * self.list.len()..][..self.list.len()]
    }

    /// Builds the cut cells' stencils, and hands the facets' states on to them. Gives the old ones.
    fn lay_out(&mut self, fluids: Fluids<D>) -> Vec<Option<FacetState>> {
        let Fluids { tree, fraction, cuts } = fluids;
        self.metrics.measure(tree, (fraction, cuts), |_, _, _| false);
        let length = self.layout.length;
        self.layout.update(tree, (fraction, cuts, &self.metrics), |axis, upper| {
            self.conditions.is_outer(axis, upper)
        });
        if self.layout.length != length {
            self.diffusion.fit_to(tree);
            self.slopes.clear();
        }
        let states = std::mem::take(&mut self.law.states);
        if self.law.moves_mass {
            let nearest = self.record.nearest(tree, cuts);
            self.law.states = nearest.iter().map(|facet| states[(*facet)?].clone()).collect();
            self.law.last_fluxes =
                (0..cuts.list.len()).map(|facet| self.law.mass_flux(facet)).collect();
            self.law.places =
                cuts.list.iter().map(|cut| crate::report::padded(tree.centre(cut.cell))).collect();
        }
        self.law.stirring.clear();

        self.record.origins.clear();
        self.record.origins.extend(cuts.list.iter().map(|cut| tree.coordinates(cut.cell)));
        self.record.areas.clear();
        self.record.areas.extend(self.metrics.list.iter().map(|metrics| metrics.area));
        states
    }

    /// Sets up the equations, with the present values as their guess.
    fn assemble(&mut self, setup: &Setup, fluids: Fluids<D>, request: Request) -> Vec<Equation> {
        let (tree, time) = (fluids.tree, request.time + 0.5 * request.dt);
        let (conditions, layout) = (&self.conditions, &self.layout);
        let outside = |index: usize, face: &_| {
            let crate::diffusion::OuterFace { cell, axis, upper, .. } = *face;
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
        fit(&mut self.slopes, self.diffusion.solution.len());
        let vectors = self
            .diffusion
            .solution
            .chunks_mut(layout.length)
            .zip(self.slopes.chunks_mut(layout.length));
        for ((scalar, equation), (guess, slopes)) in self.list.iter().zip(&equations).zip(vectors) {
            let (fills_box, factors) =
                (scalar.role == Role::Potential, equation.scale.map(|scale| scale.recip()));
            layout.pack(tree, fills_box, scalar.values.map(Vec::as_slice), factors, guess);
            layout.pack(tree, fills_box, scalar.rates.map(Vec::as_slice), factors, slopes);
            if scalar.role == Role::Mass {
                layout.rows(tree).for_each(|row| guess[row.slot] = 1.0);
            }
        }
        equations
    }

    fn pack_contents(&mut self, tree: &Tree<D>) {
        let layout = &self.layout;
        for (scalar, contents) in
            self.list.iter().zip(self.diffusion.contents.chunks_mut(layout.length))
        {
            layout.pack(tree, false, scalar.values.map(Vec::as_slice), scalar.capacity, contents);
            contents
                .iter_mut()
                .zip(tree.volumes())
                .for_each(|(content, volume)| *content *= volume);
            for (phase, cell, slot, volume) in layout.cut_slots(false) {
                contents[slot] = scalar.capacity[phase] * volume * scalar.values[phase][cell];
            }
        }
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
            self.diffusion.close(&self.layout, &mut self.law)?;
            self.note_interface();
        }
        Ok(())
    }

    /// Updates each scalar's partition and boundary range from the facets.
    pub(super) fn note_interface(&mut self) {
        let area: f64 = self.record.areas.iter().sum();
        let speeds = (0..self.record.areas.len())
            .map(|facet| self.law.interface_speed(facet, self.crossings(facet)).abs());
        self.fastest = speeds.fold(0.0, f64::max);
        let count = self.list.len();
        let gradient =
            |at: usize| self.diffusion.gradient_into_liquid(&self.layout, at / count, at % count);
        self.record.gradients =
            (0..usize::from(self.drives_flow) * count * self.record.areas.len())
                .map(gradient)
                .collect();
        let density = self.density_index();
        for index in (0..self.list.len()).filter(|&index| Some(index) != density) {
            let (mut ranges, mut partition) = (PerPhase::from_fn(|_| NO_RANGE), 0.0);
            for (facet, facet_area) in self.record.areas.iter().enumerate() {
                let crossings = self.crossings(facet);
                Phase::BOTH
                    .into_iter()
                    .for_each(|phase| widen(&mut ranges[phase], crossings[index].value[phase]));
                let own = (index < self.law.species.len())
                    .then(|| self.law.partition(index, facet, crossings));
                let other = if self.list[index].role == Role::Potential {
                    self.law.potential_ratio
                } else {
                    1.0
                };
                partition += facet_area / area * own.flatten().unwrap_or(other);
            }
            let scalar = &mut self.list[index];
            scalar.boundary_range = ranges;
            scalar.partition = if partition.is_normal() { partition.abs() } else { 1.0 };
        }
    }

    /// Puts the facets back as they were before a step that is not kept. A solve that diverged
    /// leaves states there from which no shorter step would converge.
    pub fn reject(&mut self) {
        if let Some(before) = self.before.take() {
            (self.record, self.diffusion.balance.crossings) = (before.record, before.crossings);
            (self.law.states, self.law.locals) = (before.states, before.locals);
        }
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
        let (record, crossings) = (self.record.clone(), self.diffusion.balance.crossings.clone());
        let (locals, states) = (self.law.locals.clone(), self.lay_out(fluids));
        self.before = Some(Facets { record, crossings, states, locals });
        self.shift.start(self.list.len(), self.record.areas.len());
        let reaction_rate = self.find_sources(setup, fluids, request)?;
        self.update_medium(setup, fluids, (request.time, dt))?;
        self.diffusion.skin = stirring.map(|stirring| stirring.skin.clone()).unwrap_or_default();
        let equations = self.assemble(setup, fluids, request);
        self.pack_contents(tree);
        self.weigh_contents(tree, request, reaction_rate.is_some());
        let reaction_rate = reaction_rate.unwrap_or(0.0);
        if let Some(stirring) = stirring {
            self.stir(tree, stirring);
        }
        self.diffusion.centre_guess(&self.layout, &mut self.law)?;
        // For each stage: how far its time is from the last one's, and its flux's weight in the step.
        for (advance, weight) in [(GAMMA, 1.0 - GAMMA), (1.0 - GAMMA, GAMMA)] {
            self.first_stage.clone_from(&self.diffusion.solution);
            add_multiple(&mut self.diffusion.solution, advance * dt, &self.slopes);
            add_multiple(&mut self.diffusion.contents, advance * dt, &self.sources);
            self.iterations += self.diffusion.solve((tree, &self.layout), &mut self.law)? as u64;
            self.diffusion.add_inflow(&self.layout, weight / GAMMA);
            self.book_stage(setup, weight * dt);
        }
        self.unweigh_heat();
        let per_time = ((1.0 - GAMMA) * dt).recip();
        self.first_stage
            .iter_mut()
            .zip(&self.diffusion.solution)
            .for_each(|(first, last)| *first = (last - *first) * per_time);
        let error = self.error(fluids, &equations) * 0.5 * dt * request.tolerance;
        self.equations = equations;
        let shift = self.shift.farthest(&self.record.areas);
        let strain = if setup.model.flow == FlowModel::Stefan && !setup.is_resting() {
            self.smooth_growth(fluids)
        } else {
            0.0
        };
        Ok(Outcome { error, shift, strain, loss: self.share_lost(fluids), reaction_rate })
    }

    /// The equations take fluxes of mass, over the reference density.
    fn stir(&mut self, tree: &Tree<D>, stirring: Stirring<D>) {
        let speeds = stirring.speeds.iter().enumerate();
        self.law.stirring = speeds
            .map(|(facet, speed)| speed * self.law.relative_densities(facet).liquid)
            .collect();
        let (fluxes, density) = (&mut self.stefan_fluxes, &mut self.medium.density[..]);
        fluxes.clone_from(stirring.fluxes);
        for (axis, flux) in fluxes.iter_mut().enumerate().filter(|_| self.law.expands) {
            tree.fill_ghosts(density, axis, [Reflection::EVEN; 2]);
            sweep_along(
                axis,
                tree.groups_and_ghosts(),
                [flux],
                |axis, group, [flux]: &mut [Lanes<f64, D>; 1]| {
                    *flux = *flux
                        * (Lanes::load(density, group) + tree.below(density, group, axis))
                        * 0.5;
                },
            );
            tree.gather_fluxes(flux, axis);
        }
        self.diffusion.stir((tree, &self.layout), fluxes);
    }

    /// The largest norm of a scalar's change of rate, over its solver tolerance.
    fn error(&self, fluids: Fluids<D>, equations: &[Equation]) -> f64 {
        let slopes =
            self.first_stage.chunks(self.layout.length).zip(self.slopes.chunks(self.layout.length));
        let norm = |(equation, (new, old)): (&Equation, (&[f64], &[f64]))| {
            let weights =
                PerPhase::from_fn(|phase| equation.scale[phase] / equation.tolerance[phase]);
            let square = fluids.tree.integral(
                #[inline(always)]
                |group| {
                    let change = (Lanes::load(new, group) - Lanes::load(old, group))
                        * self.layout.in_regular_cells(weights, group);
                    change * change
                },
            );
            square.sqrt()
        };
        equations
            .iter()
            .zip(slopes)
            .filter(|(equation, _)| equation.role != Role::Potential)
            .map(norm)
            .fold(0.0, f64::max)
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
        self.law.update_lagging()?;
        self.before = None;
        let (length, count) = (self.layout.length, self.conserved().len());
        let one = PerPhase { liquid: 1.0, gas: 1.0 };
        for (index, scalar) in self.list.iter_mut().enumerate() {
            let (part, scale, is_potential) =
                (index * length..(index + 1) * length, self.equations[index].scale, index == count);
            self.layout.unpack(
                tree,
                is_potential,
                &self.first_stage[part.clone()],
                scale,
                &mut scalar.rates,
            );
            let (new, scale) = if is_potential {
                (&self.diffusion.solution, scale)
            } else {
                (&self.diffusion.contents, one)
            };
            self.layout.unpack(tree, is_potential, &new[part], scale, &mut scalar.values);
        }
        self.find_stefan_velocity(tree, fraction);
        self.has_rates = true;
        self.close_books();
        self.move_interface(tree, fraction);
        self.settle(tree, fraction, time);
        self.note_interface();
        Ok(())
    }
}
