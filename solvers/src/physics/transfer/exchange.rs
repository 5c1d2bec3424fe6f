//! One step of diffusion, interfacial transfer and Stefan flow, on a frozen interface.
//!
//! Time is stepped by the L-stable, second-order, two-stage SDIRK scheme of Alexander (1977).

use stilla_tree::{FaceField, Lanes, Reflection, Scratch, Tree};

use super::enthalpy::{self, Excess};
use super::equations::Problem;
use super::layer::Inheritance;
use super::rates::{Errors, expected_rates, find_rates, pack};
use super::request::{Request, Scheme, Stage};
use super::sources::{Sources, has_sources};
use super::state::Transfer;
use super::stefan::{extend_potential, find_velocity};
use super::swing::error_of_sides;
use super::tally::{Slabs, Tally};
use crate::base::error::StepError;
use crate::base::linear::add_multiple;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::Setup;
use crate::base::vector::VectorField;
use crate::geometry::fluids::Fluids;
use crate::operators::diffusion::{
    Coverage, Diffusion, OuterFace, Outside, Packing, Role, SurfaceDiffusion, Vessel,
};
use crate::physics::fields::{Contents, Fields, Scalar, surplus, widen};

/// A given flow of the liquid.
#[derive(Debug)]
pub struct Stirring<'a, const D: usize> {
    /// Volume per time through the liquid's part of each face.
    pub fluxes: FaceField<D>,
    /// Out through each facet.
    pub speeds: &'a [f64],
    /// What eddies too small for the mesh add.
    pub surface_diffusion: &'a SurfaceDiffusion,
}

/// What moves the phases, besides the Stefan flow.
#[derive(Debug)]
pub enum Current<'a, const D: usize> {
    None,
    /// It carries the fields within the step.
    Stirring(Stirring<'a, D>),
    /// This velocity has carried them already.
    Advected(&'a VectorField<D>),
}

/// A step that is solved, and must now be accepted or rejected.
#[derive(Debug)]
pub struct Trial {
    pub slabs: Slabs,
    pub errors: Errors,
    /// The fastest rate of a source.
    pub reaction_rate: f64,
    tally: Tally,
    /// For each field, in the diffusion's layout.
    rates: Vec<Scratch>,
}

impl<const D: usize> Transfer<D> {
    /// Finds the interfacial state that the present fields imply, without stepping.
    pub fn close(
        &mut self,
        setup: &Setup,
        fluids: Fluids<D>,
        fields: &mut Fields<D>,
    ) -> Result<(), StepError> {
        let (tree, has_fields) = (fluids.tree, !fields.is_empty());
        let request =
            Request { time: 0.0, dt: 1.0, scheme: Scheme::Sdirk, tolerance: 1.0, travelled: 0.0 };
        self.diffusion.surface_diffusion = SurfaceDiffusion::default();
        // The second pass knows the mass fluxes, which the films' conductances depend on.
        for pass in (0..2).filter(|_| has_fields) {
            let is_first = pass == 0 && !self.has_rates;
            self.forecast_pressures((setup, fluids, fields), Request { dt: 0.0, ..request })?;
            self.lay_out(fluids, fields);
            self.update_medium(setup, fluids, fields, Request { dt: 0.0, ..request })?;
            self.assemble(setup, fluids, fields, request);
            self.grow_layers((setup, fluids, fields), Request { dt: 0.0, ..request }, None);
            self.diffusion.close(tree, &fields.layout, &mut self.law)?;
            if is_first {
                self.refresh_facets(fields);
                self.layers.start(fluids, fields, &self.diffusion.balance, &mut self.record);
            } else {
                self.layers.react((setup, fluids, fields), (&self.diffusion.balance, &self.law));
                self.layers.lay_films((setup, fluids, fields), &mut self.diffusion.balance, None);
                self.diffusion.close(tree, &fields.layout, &mut self.law)?;
                self.refresh_facets(fields);
                self.layers.record(fields, &mut self.record);
            }
            self.finish(setup, tree, fields);
        }
        Ok(())
    }

    /// How many times longer the first step may be than the fastest diffusion would have it. The
    /// facets must be closed.
    pub fn first_step_factor(&self, setup: &Setup, fluids: Fluids<D>, fields: &Fields<D>) -> f64 {
        let (Fluids { tree, fraction, .. }, body) = (fluids, setup.initial.body);
        if fields.roster.moves_mass()
            || Phase::BOTH.into_iter().any(|phase| has_sources(setup, fields, phase))
            || tree.ranks().any(fields.layout.outer.iter().any(|face| face.phase == body))
        {
            return 1.0;
        }
        let needed =
            fields.diffusing().iter().map(|own| own.starting_diffusivity(tree, fraction, body));
        let factor = fields.fastest_diffusion() / needed.fold(0.0, f64::max);
        // A phase that is absent may have no properties.
        if factor.is_finite() { factor.max(1.0) } else { 1.0 }
    }

    /// Solves a step. Unless it is then accepted it must be rejected, also if this fails.
    pub fn solve(
        &mut self,
        setup: &Setup,
        fluids: Fluids<D>,
        fields: &mut Fields<D>,
        request: Request,
        current: Current<D>,
    ) -> Result<Trial, StepError> {
        let (stirring, velocity) = match current {
            Current::None => (None, None),
            Current::Stirring(stirring) => (Some(stirring), None),
            Current::Advected(velocity) => (None, Some(velocity)),
        };
        let (tree, dt, roster) = (fluids.tree, request.dt, fields.roster);
        let forecast = self.forecast_pressures((setup, fluids, fields), request);
        self.lay_out(fluids, fields);
        forecast?;
        let mut sources =
            Sources::find(setup, fluids, fields, request, self.has_rates, self.law.clock.speed_up)?;
        let mut tally = Tally::new(roster.count());
        tally.budgets.iter_mut().zip(&sources.made).for_each(|(budget, made)| budget.made += made);
        self.update_medium(setup, fluids, fields, request)?;
        self.diffusion.surface_diffusion = stirring
            .as_ref()
            .map(|stirring| stirring.surface_diffusion.clone())
            .unwrap_or_default();
        self.assemble(setup, fluids, fields, request);

        let (fields, layout) = (&*fields, &fields.layout);
        let contents = |scalar: &Scalar| {
            layout.pack(
                tree,
                Coverage::InsideFarField,
                scalar.means.map(Vec::as_slice),
                scalar.capacity,
                Packing::Contents,
            )
        };
        self.diffusion.contents = fields.list.iter().map(contents).collect();
        let mut excess = self.start_contents((setup, tree, fields), &mut sources, &mut tally, dt);
        if let Some(stirring) = stirring {
            self.stir(tree, fields, stirring);
        }
        let state = (setup, fluids, fields);
        self.grow_layers(state, request, velocity);
        self.diffusion.centre_guess(tree, layout, &mut self.law)?;
        let means = |index: usize| fields.list[index].means.map(Vec::as_slice);
        self.diffusion.reconstruct(tree, layout, dt, means);
        self.layers.react(state, (&self.diffusion.balance, &self.law));
        self.layers.observe(fields, &self.diffusion.balance, &self.equations);

        let moving_facets = if roster.moves_mass() { self.record.areas.len() } else { 0 };
        let mut slabs =
            std::mem::take(&mut self.spare_slabs).renewed(moving_facets, roster.count());
        let (mut rates, stages) = (Vec::<Scratch>::new(), request.scheme.stages());
        let last = stages[stages.len() - 1];
        for (number, &Stage { advance, weight }) in stages.iter().enumerate() {
            let is_last = number + 1 == stages.len();
            if is_last {
                rates = self.diffusion.solution.iter().map(|before| tree.copy_of(before)).collect();
            }
            // The first stage's films and pressure make up the step's mean, with any that follows.
            let later = (number == 0).then_some(1.0 - weight);
            self.layers.lay_films(state, &mut self.diffusion.balance, later);
            if let Some(forecast) = &self.medium.forecast {
                forecast.lead(self.diffusion.vessel.as_mut(), if is_last { 1.0 } else { advance });
            }
            self.solve_stage(tree, fields, &sources, advance * dt)?;
            self.diffusion.add_inflow(tree, layout, weight / stages[0].advance);
            excess.iter_mut().for_each(|own| own.add_stage(tree, &self.diffusion, weight * dt));
            slabs.add_stage(self.facets(fields), weight * dt);
            tally.add_stage(setup, tree, self.facets(fields), &self.diffusion, weight * dt);
        }
        self.end_contents(tree, fields, excess, &mut tally);
        layout.refresh(tree, &mut self.diffusion.contents);
        self.refresh_facets(fields);
        self.layers.record(fields, &mut self.record);
        let (solution, between) = (&self.diffusion.solution, last.advance * dt);
        let enclosed = setup.is_closed_vessel().then_some(layout.ambient);
        let errors = Errors {
            forcing: error_of_sides(setup, fluids, fields, &self.equations, request)
                .max(sources.error),
            ..find_rates(
                tree,
                fields,
                &self.equations,
                solution,
                &mut rates,
                (between, request, enclosed),
            )
        };
        let (forecast, vessel) = (self.medium.forecast.as_ref(), self.diffusion.vessel.as_ref());
        let reaction_rate =
            sources.steepness.max(forecast.map_or(0.0, |own| own.steepness(vessel, dt)));
        Ok(Trial { slabs, errors, reaction_rate, tally, rates })
    }

    /// Fits the contents and the sources to the densities, heat capacities and pressures of a step.
    fn start_contents(
        &mut self,
        (setup, tree, fields): (&Setup, &Tree<D>, &Fields<D>),
        sources: &mut Sources,
        tally: &mut Tally,
        dt: f64,
    ) -> Option<Excess> {
        let (medium, diffusion, mut made) = (&self.medium, &mut self.diffusion, 0.0);
        let mut excess = Excess::new(tree, fields, &medium.heat_capacity);
        if let Some(excess) = &mut excess {
            made += excess.add_sources(
                tree,
                fields,
                (sources, &diffusion.balance.enthalpy.weights),
                dt,
            );
        }
        medium.weigh_by_density(tree, fields, diffusion, &mut sources.rates, dt);
        made += medium.add_work((setup, tree, fields), &mut sources.rates, dt);
        if let Some(heat) = fields.roster.heat {
            let added = medium.weigh_heat(tree, fields, &mut diffusion.contents[heat]);
            tally.budgets[heat].made += made + if excess.is_some() { 0.0 } else { added };
        }
        let vessel = || Vessel::new(tree, &fields.layout, &medium.density, fields.list.len());
        diffusion.vessel = setup.is_closed_vessel().then(vessel);
        excess
    }

    /// Makes the contents those that are conserved again.
    fn end_contents(
        &mut self,
        tree: &Tree<D>,
        fields: &Fields<D>,
        excess: Option<Excess>,
        tally: &mut Tally,
    ) {
        let Diffusion { contents, vessel, .. } = &mut self.diffusion;
        vessel.iter().for_each(|vessel| vessel.unpack(tree, contents));
        let Some(heat) = fields.roster.heat else { return };
        match excess {
            Some(excess) => excess.complete(tree, &mut contents[heat]),
            None => {
                tally.budgets[heat].made +=
                    self.medium.unweigh_heat(tree, fields, &mut contents[heat])
            }
        }
    }

    /// Puts the facets back as they were before a step that is not kept. A solve that diverged
    /// leaves states there from which no shorter step would converge.
    pub fn reject(&mut self, fields: &mut Fields<D>) {
        self.swap_facets();
        self.release(fields);
    }

    /// Keeps a solved step, and gives the fields' contents on the frozen interface. They must be
    /// made means again, and [`Self::finish`] must follow.
    pub fn accept(&mut self, fluids: Fluids<D>, fields: &mut Fields<D>, trial: &Trial) -> Contents {
        let (tree, mut contents) = (fluids.tree, Contents::replacing_means(fields));
        let (layout, one) = (&fields.layout, PerPhase::from_fn(|_| 1.0));
        for (index, scalar) in fields.list.iter_mut().enumerate() {
            let (scale, coverage) = (self.equations[index].scale, scalar.role.coverage());
            layout.unpack(tree, coverage, &trial.rates[index], scale, &mut scalar.rates);
            if coverage == Coverage::WholeBox {
                layout.unpack(
                    tree,
                    Coverage::WholeBox,
                    &self.diffusion.solution[index],
                    scale,
                    &mut scalar.means,
                );
                extend_potential(scalar, fluids.fraction, self.law.potential_ratio);
            } else {
                layout.unpack(
                    tree,
                    Coverage::InsideFarField,
                    &self.diffusion.contents[index],
                    one,
                    &mut contents[index],
                );
            }
            scalar.budget.lost += trial.tally.budgets[index].lost;
            scalar.budget.made += trial.tally.budgets[index].made;
        }
        let rates = fields.list.iter_mut().map(|scalar| &mut scalar.rates);
        tree.refresh(rates.flat_map(|rates| [&mut rates.liquid[..], &mut rates.gas[..]]));
        if let Some(fluxes) = self.diffusion.volume_fluxes(tree, layout) {
            find_velocity(tree, &fluxes, &self.medium.density, &mut self.stefan_velocity);
        }
        fields.mass_budget.lost += trial.tally.mass_lost;
        self.transferred_volume -= layout.ambient.other().outward() * trial.tally.transferred;
        self.has_rates = true;
        self.pressures = self.medium.forecast.take().map(|forecast| forecast.after);
        self.layers.note(tree, fields, &self.diffusion.balance);
        contents
    }

    /// Notes what later steps need of the facets, and gives back the scratch fields.
    pub fn finish(&mut self, setup: &Setup, tree: &Tree<D>, fields: &mut Fields<D>) {
        let (own, roster, count) = (fields.layout.own.clone(), fields.roster, fields.list.len());
        let area = self.facets(fields).integral(tree, |_| 1.0);
        if roster.moves_mass() {
            let speeds = own.clone().map(|facet| self.facets(fields).interface_speed(facet).abs());
            self.fastest = tree.ranks().max(speeds.fold(0.0, f64::max));
        }
        if setup.varying.surface_tension.is_some() {
            let (gradients, balance) = (&mut self.record.gradients, &self.diffusion.balance);
            gradients.clear();
            gradients.resize(count * self.record.areas.len(), 0.0);
            for at in own.start * count..own.end * count {
                gradients[at] =
                    balance.gradient_into_liquid(&fields.layout, at / count, at % count);
            }
            fields.layout.facet_border.refresh([&mut gradients[..]], count);
        }
        for index in (0..count).filter(|&index| Some(index) != roster.density) {
            let survey = self.facets(fields).survey(tree, index, area);
            let (scalar, partition) = (&mut fields.list[index], survey.partition.value());
            scalar.boundary_range = survey.ranges;
            scalar.partition = if partition.is_normal() { partition.abs() } else { 1.0 };
        }
        self.release(fields);
    }

    /// Takes the layers to the step's end, and gives the interface conditions their films.
    fn grow_layers(
        &mut self,
        state: (&Setup, Fluids<D>, &Fields<D>),
        request: Request,
        velocity: Option<&VectorField<D>>,
    ) {
        let past =
            Inheritance { record: &self.backup.record, speeds: &self.backup.speeds, velocity };
        self.layers.grow(state, (&self.record, past), (&self.diffusion, &self.law), request);
        self.layers.lay_films(state, &mut self.diffusion.balance, None);
    }

    fn update_medium(
        &mut self,
        setup: &Setup,
        fluids: Fluids<D>,
        fields: &Fields<D>,
        request: Request,
    ) -> Result<(), StepError> {
        let diffusion = &mut self.diffusion;
        self.medium.update(setup, fluids.tree, fluids.fraction, fields, request, diffusion)?;
        enthalpy::describe_facets(
            fluids,
            fields,
            &mut self.law,
            &mut diffusion.balance.enthalpy.weights,
        )?;
        self.medium.describe_facets(setup, fluids, fields, &mut self.law, request.middle())
    }

    /// Sets up the equations, with the present values as their guess.
    fn assemble(
        &mut self,
        setup: &Setup,
        fluids: Fluids<D>,
        fields: &mut Fields<D>,
        request: Request,
    ) {
        let (tree, time) = (fluids.tree, request.middle());
        fields.conditions.surplus = surplus(setup, tree, time);
        let (conditions, layout) = (&fields.conditions, &fields.layout);
        let outside = |index: usize, face: &_| {
            let OuterFace { cell, axis, upper, .. } = *face;
            conditions.outside(index, face, tree.face_centre(cell, axis, upper), time)
        };
        for (index, scalar) in
            fields.list.iter_mut().enumerate().filter(|(_, scalar)| scalar.role != Role::Mass)
        {
            for face in &layout.outer {
                let (phase, size) = (face.phase, tree.size(face.cell >> D));
                let value = match outside(index, face) {
                    Outside::Held(value) => value,
                    Outside::Flux(0.0) => continue,
                    Outside::Flux(flux) => {
                        scalar.means[phase][face.cell]
                            + 0.5 * size * flux / scalar.conductivity[phase]
                    }
                };
                widen(&mut scalar.boundary_range[phase], value);
            }
        }
        let (fastest, has_grown) = (self.fastest, self.transferred_volume > 0.0);
        let problem =
            Problem { setup, fluids, fields, law: &self.law, request, fastest, has_grown };
        let equations: Vec<_> =
            (0..fields.list.len()).map(|index| problem.equation(index)).collect();
        let far_value = |index: usize, point| conditions.held(index, layout.ambient, point, time);
        self.diffusion.assemble(
            tree,
            layout,
            &equations,
            [request.stage_length(), request.dt],
            outside,
            far_value,
        );
        self.equations = equations;
        self.diffusion.solution = pack(tree, fields, &self.equations, |scalar| &scalar.means);
        if let Some(mass) = fields.roster.density {
            fields.layout.rows(tree).for_each(|row| self.diffusion.solution[mass][row.slot] = 1.0);
        }
    }

    /// Solves for the state that is `advance` after the last stage's.
    fn solve_stage(
        &mut self,
        tree: &Tree<D>,
        fields: &Fields<D>,
        sources: &Sources,
        advance: f64,
    ) -> Result<(), StepError> {
        let rates = expected_rates(tree, fields, &self.equations);
        let Diffusion { solution, contents, .. } = &mut self.diffusion;
        for (vector, rate) in
            solution.iter_mut().zip(&rates).chain(contents.iter_mut().zip(&sources.rates))
        {
            add_multiple(tree, tree.unknowns(fields.layout.length), vector, advance, rate);
        }
        drop(rates);
        self.iterations += self.diffusion.solve(tree, &fields.layout, &mut self.law)? as u64;
        Ok(())
    }

    /// The equations take fluxes of mass, over the reference density.
    fn stir(&mut self, tree: &Tree<D>, fields: &Fields<D>, stirring: Stirring<D>) {
        let speeds = stirring.speeds.iter().enumerate();
        self.law.stirring = speeds
            .map(|(facet, speed)| speed * self.law.relative_densities(facet).liquid)
            .collect();
        let (mut fluxes, density) = (stirring.fluxes, &mut self.medium.density[..]);
        for (axis, flux) in
            fluxes.iter_mut().enumerate().filter(|_| self.law.roster.density.is_some())
        {
            tree.fill_ghosts(density, axis, [Reflection::EVEN; 2]);
            tree.sweep_along(axis, tree.groups_and_ghosts(), [flux], |axis, group, [flux]| {
                *flux =
                    *flux * (Lanes::load(density, group) + tree.below(density, group, axis)) * 0.5;
            });
            tree.gather_fluxes(flux, axis);
        }
        self.diffusion.stir(tree, &fields.layout, fluxes);
        // The one species of a pure liquid is not solved for, so it is carried explicitly, and a long
        // step would magnify its errors. Like the density, it is carried at its exact value.
        let mut present =
            (0..fields.roster.species).filter(|&one| fields.mixture.is_present(one, Phase::Liquid));
        if let (Some(lone), None) = (present.next(), present.next())
            && !self.equations[lone].is_solved.liquid
        {
            let pure = fields.densities.liquid / self.equations[lone].scale.liquid;
            for row in fields.layout.rows(tree).filter(|row| row.phase == Phase::Liquid) {
                self.diffusion.solution[lone][row.slot] = pure;
            }
        }
    }
}
