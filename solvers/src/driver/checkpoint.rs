//! All that a run needs to go on exactly as it would have, as a [`Snapshot`].
//!
//! The names and their meanings are the checkpoint format, which every later release must read.
//! State is added by a line here; an older checkpoint lacks the entry, and leaves its default.
//! Entries under `leaves/` follow the leaves along the Morton curve, those under `facets/` follow
//! `facets/cell`, and the rest belong to the whole run. Whatever a step rebuilds is left out.

use stilla_tree::Tree;

use super::load::leaf_load;
use super::solver::Solver;
use crate::base::phase::Phase;
use crate::base::snapshot::{FACETS, Keeper, LEAVES, Snapshot, Unfit};
use crate::operators::diffusion::{Crossing, Role};
use crate::operators::thermo::closure::{FacetState, Local};
use crate::physics::fields::Scalar;
use crate::physics::motion::navier_stokes::Flow;
use crate::physics::motion::{Motion, Plan};
use crate::physics::transfer::{Law, Patch, Regime, Transfer, has_local_properties};

const LEVELS: &str = LEAVES.counted_by;
pub(super) const FACET_CELLS: &str = "facets/cell";
pub(super) const FINEST_LEVEL: &str = "mesh/finest_level";
const PATCHES: &str = "facets/centroid";
const FRACTION: &str = "leaves/fraction";
const VELOCITY: &str = "leaves/velocity/x";
const TIME: &str = "pace/time";

impl<const D: usize> Solver<D> {
    /// Changes nothing: the solver is mutable only because loading shares the code. Of the leaves
    /// and the facets it has those on this rank's stretch of the curve.
    pub fn snapshot(&mut self) -> Snapshot {
        let (mut snapshot, leaves) = (Snapshot::default(), self.tree.stretch());
        snapshot.put(LEVELS, leaves.iter().map(|&cell| self.tree.level(cell) as u8).collect());
        if self.setup.mesh.keep_resolution {
            snapshot.put(FINEST_LEVEL, vec![self.setup.mesh.max_level]);
        }
        self.keep(&mut Keeper::saving(&mut snapshot).on_leaves(&self.tree, leaves));
        FACETS.narrow(&mut snapshot, self.transfer.record.on_stretch(&self.tree));
        snapshot
    }

    /// Turns a solver of the same case into the one of which the snapshot was taken. Each rank gives
    /// the next part of its leaves and facets, of any length, and gets an even load.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Unfit> {
        let ranks = &self.tree.ranks().clone();
        // An earlier release solved the whole flow about heavy drops, and such a run goes on so.
        if self.motion.resting().is_some() && snapshot.entries.contains_key(VELOCITY) {
            let plan = Plan::without_rest(self.setup.clone());
            *self = Self::planned(plan, self.refinement.most_leaves, ranks)
                .map_err(|_| Unfit::new(VELOCITY, "is no flow of this case"))?;
        }
        if let Some(level) = snapshot.get::<u32>(FINEST_LEVEL)? {
            let mesh = level.first().and_then(|&level| self.levels.mesh(level));
            self.set_mesh(mesh.ok_or_else(|| Unfit::new(FINEST_LEVEL, "is out of range"))?);
        }
        if self.transfer.layers.count > 0 && !snapshot.entries.contains_key(PATCHES) {
            // Layers that began in mid-run would make every flux jump.
            (self.setup.model.thin_layers, self.predates_layers) = (false, true);
            self.transfer = Transfer::new(&self.setup, self.motion.route(), &self.fields);
        }
        let moved = self.restore_mesh(snapshot)?;
        let snapshot = moved.as_ref().unwrap_or(snapshot);
        let mut keeper =
            Keeper::loading(snapshot).on_leaves(&self.tree, self.tree.leaves_along_curve());
        [FRACTION, TIME].into_iter().for_each(|name| keeper.require(name));
        self.keep(&mut keeper);
        ranks.agree(keeper.finish())?;
        // Round-off may leave a fraction a little outside [0, 1].
        if !ranks.all(self.fraction.iter().all(|fraction| (-0.5..1.5).contains(fraction))) {
            return Err(Unfit::new(FRACTION, "is out of range"));
        }
        if !(0.0..f64::INFINITY).contains(&self.pace.time) {
            return Err(Unfit::new(TIME, "is out of range"));
        }
        self.tree.fill_share(&mut self.fraction);
        self.find_cuts();
        self.balancing.note(ranks, self.load());
        Ok(())
    }

    /// Among several ranks, also gives the snapshot of what this one then holds.
    fn restore_mesh(&mut self, snapshot: &Snapshot) -> Result<Option<Snapshot>, Unfit> {
        let (ranks, mesh) = (&self.tree.ranks().clone(), &self.setup.mesh);
        let (levels, no_mesh) =
            (snapshot.require::<u8>(LEVELS)?, || Unfit::new(LEVELS, "is no mesh of this case"));
        if !ranks.all(
            levels.iter().all(|&level| (mesh.min_level..=mesh.max_level).contains(&level.into())),
        ) {
            return Err(no_mesh());
        }
        let fractions: Vec<f64> = snapshot.require(FRACTION)?;
        let load = |leaf: usize| leaf_load(fractions.get(leaf).copied().unwrap_or(0.0));
        self.tree.release_scratch();
        let made =
            Tree::of_leaves(*self.tree.extent(), &self.refinement.sharing(ranks), &levels, load);
        let routes;
        (self.tree, routes) = made.ok_or_else(no_mesh)?;
        self.reserve_scratch();
        if let Some(flow) = self.motion.flow_mut() {
            flow.fit_to(&self.tree);
        }
        self.fit_to_tree().map_err(|_| no_mesh())?;
        if ranks.is_alone() {
            return Ok(None);
        }
        let cells = ranks.agree(self.facet_cells(snapshot))?;
        let mut moved = snapshot.clone();
        LEAVES.carry(&mut moved, ranks, &routes);
        FACETS.carry(&mut moved, ranks, &self.tree.routes_to(cells.into_iter()));
        Ok(Some(moved))
    }

    fn facet_cells(&self, snapshot: &Snapshot) -> Result<Vec<[u32; D]>, Unfit> {
        let (numbers, roots) = (snapshot.require::<u32>(FACET_CELLS)?, self.tree.extent().roots);
        let (cells, rest) = numbers.as_chunks::<D>();
        let is_inside = |cell: &[u32; D]| {
            (0..D).all(|axis| cell[axis] >> self.setup.mesh.max_level < roots[axis])
        };
        let fit =
            rest.is_empty() && cells.len() == FACETS.count(snapshot) && cells.iter().all(is_inside);
        if fit {
            Ok(cells.to_vec())
        } else {
            Err(Unfit::new(FACET_CELLS, "lists no cells of this case"))
        }
    }

    fn keep(&mut self, keeper: &mut Keeper) {
        keeper.field(FRACTION, &mut self.fraction);
        keeper.number("advection/steps", &mut self.advections);
        self.shape_watch.keep(keeper);
        self.census.keep(keeper);
        self.contacts.keep(keeper);
        self.pressure_watch.keep(keeper);
        self.transfer.pressures.iter_mut().for_each(|pressures| pressures.keep(keeper));
        self.keep_pace(keeper);
        self.keep_clock(keeper);
        if let Some(fast) = &mut self.fast_clock {
            fast.keep(keeper);
            keeper.number("pace/speed_up", &mut self.pace.speed_up);
            let clock = &mut self.transfer.law.clock;
            keeper.number("exchange/speed_up", &mut clock.speed_up[clock.body]);
        }
        match &mut self.motion {
            Motion::NavierStokes(flow) => {
                keep_flow(keeper, flow);
                if self.fast_clock.is_some() {
                    keeper.numbers("frame/skipped", &mut flow.frame.skipped);
                }
                flow.place_frame(&self.setup, &mut self.tree);
            }
            Motion::Resting(resting) => resting.keep(keeper, &self.setup),
            Motion::Stefan | Motion::Still => {}
        }
        self.keep_fields(keeper);
        self.keep_facets(keeper);
    }

    fn keep_pace(&mut self, keeper: &mut Keeper) {
        let pace = &mut self.pace;
        keeper.number(TIME, &mut pace.time);
        keeper.number("pace/last_step", &mut pace.last_step);
        keeper.number("pace/courant_rate", &mut pace.courant_rate);
        keeper.number("pace/accurate_exchange", &mut pace.accurate_exchange);
        keeper.number("pace/accurate_step", &mut pace.accurate_step);
        keeper.number("pace/first_order_exchange", &mut pace.first_order_exchange);
        keeper.number("pace/accurate_kick", &mut pace.kicks.longest);
        keeper.number("pace/mean_speed", &mut pace.kicks.speed);
        keeper.number("pace/peak_mean_speed", &mut pace.kicks.peak);
        keeper.number("pace/longest_exchange", &mut pace.longest_exchange);
        keeper.number("pace/last_exchange", &mut pace.last_exchange);
        keeper.number("pace/time_since_exchange", &mut pace.owed.time);
        keeper.number("pace/cells_since_exchange", &mut pace.owed.cells);
        keeper.number("pace/cells_since_adaptation", &mut pace.drifted);
        let mut is_held = self.transfer.law.regime == Regime::Held;
        keeper.number("hold/is_holding", &mut is_held);
        self.transfer.law.regime = if is_held { Regime::Held } else { Regime::Free };
        keeper.number("hold/travelled", &mut pace.milestone.travelled);
        keeper.number("hold/speed", &mut pace.milestone.speed);
    }

    fn keep_clock(&mut self, keeper: &mut Keeper) {
        keeper.number("effort/steps", &mut self.clock.steps);
        keeper.number("effort/retried_steps", &mut self.clock.retried_steps);
        keeper.number("effort/cell_steps", &mut self.clock.cell_steps);
        keeper.number("effort/iterations/scalars", &mut self.transfer.iterations);
        self.clock.revise_nanoseconds(|stage, total| {
            keeper.number(&format!("effort/nanoseconds/{stage}"), total);
        });
    }

    /// What each scalar is called in the entries' names.
    fn field_names(&self) -> Vec<String> {
        let name = |(index, scalar): (usize, &Scalar)| match scalar.role {
            Role::Species => format!("species/{}", self.setup.species[index].name),
            Role::Heat => "heat".to_owned(),
            Role::Mass => "density".to_owned(),
            Role::Potential => "potential".to_owned(),
        };
        self.fields.list.iter().enumerate().map(name).collect()
    }

    fn keep_fields(&mut self, keeper: &mut Keeper) {
        let (names, transfer) = (self.field_names(), &mut self.transfer);
        for (name, scalar) in names.iter().zip(&mut self.fields.list) {
            for phase in Phase::BOTH {
                let within = format!("{name}/{}", phase.name());
                keeper.require(&format!("leaves/{within}/value"));
                keeper.field(&format!("leaves/{within}/value"), &mut scalar.means[phase]);
                keeper.field_in_cells(&format!("leaves/{within}/rate"), &mut scalar.rates[phase]);
                let range = &mut scalar.boundary_range[phase];
                keeper.numbers(&format!("{within}/boundary_range"), range);
                keeper.number(&format!("{within}/peak"), &mut scalar.peak[phase]);
            }
            keeper.number(&format!("{name}/partition"), &mut scalar.partition);
            scalar.budget.keep(keeper, name);
        }
        self.fields.mass_budget.keep(keeper, "mass");
        self.fields.keep_datum(keeper, &self.setup, &self.tree, &self.fraction);
        keeper.number("exchange/transferred_volume", &mut transfer.transferred_volume);
        keeper.number("exchange/interface_speed", &mut transfer.fastest);
        keeper.number("exchange/has_rates", &mut transfer.has_rates);
        if self.fields.roster.moves_mass() {
            keeper.vectors(
                "leaves/stefan_velocity",
                &mut transfer.stefan_velocity,
                Keeper::field_in_cells,
            );
        }
    }

    /// The facets of the last exchange, which the interface may since have left.
    fn keep_facets(&mut self, keeper: &mut Keeper) {
        let (names, transfer) = (self.field_names(), &mut self.transfer);
        keeper.require("facets/area");
        keeper.list("facets/area", &mut transfer.record.areas);
        let count = transfer.record.areas.len();
        transfer.record.origins.resize(count, [0; D]);
        keeper.rows(FACET_CELLS, &mut transfer.record.origins, |cell| cell);

        if self.setup.varying.surface_tension.is_some() {
            transfer.record.gradients.resize(count * names.len(), 0.0);
            keeper.numbers("facets/gradients_into_liquid", &mut transfer.record.gradients);
        }
        keep_layers(keeper, transfer, &names);
        let crossings = &mut transfer.diffusion.balance.crossings;
        crossings.resize(count * names.len(), Crossing::default());
        for (index, name) in names.iter().enumerate() {
            let mut own: Vec<_> = crossings.iter_mut().skip(index).step_by(names.len()).collect();
            for phase in Phase::BOTH {
                let within = format!("facets/{name}/{}", phase.name());
                keeper.each(&format!("{within}/value"), &mut own, |at| &mut at.value[phase]);
                keeper.each(&format!("{within}/inflow"), &mut own, |at| &mut at.inflow[phase]);
            }
        }
        if self.fields.roster.moves_mass() {
            transfer.law.states.resize(count, None);
            keep_closures(keeper, &mut transfer.law.states, self.setup.species.len());
            let has_locals = has_local_properties(&self.setup, self.fields.roster);
            keep_local_properties(keeper, &mut transfer.law, if has_locals { count } else { 0 });
        }
    }
}

fn keep_flow<const D: usize>(keeper: &mut Keeper, flow: &mut Flow<D>) {
    keeper.require(VELOCITY);
    keeper.vectors("leaves/velocity", &mut flow.velocity, Keeper::field);
    keeper.vectors("leaves/acceleration", &mut flow.acceleration, Keeper::field_in_cells);
    keeper.vectors("leaves/friction", &mut flow.friction, Keeper::field_in_cells);
    keeper.field("leaves/pressure", &mut flow.pressure);
    keeper.field_in_cells("leaves/divergence", &mut flow.leftover);
    let mut was_long = !flow.left_out.is_empty();
    keeper.number("pace/was_long_step", &mut was_long);
    if was_long {
        keeper.field_in_cells("leaves/divergence_left_out", &mut flow.left_out);
    }
    keeper.numbers("frame/velocity", &mut flow.frame.velocity);
    keeper.numbers("frame/displacement", &mut flow.frame.displacement);
    keeper.numbers("frame/anchor", &mut flow.frame.anchor);
    flow.anchor.iter_mut().for_each(|anchor| anchor.keep(keeper));
    keeper.number("shape/soft_tension", &mut flow.soft_tension);
    keeper.number("pace/marangoni_stiffness", &mut flow.stiffness);
    keeper.number("effort/iterations/pressure", &mut flow.pressure_iterations);
    keeper.number("effort/iterations/viscous", &mut flow.viscous_iterations);
}

fn keep_layers<const D: usize>(keeper: &mut Keeper, transfer: &mut Transfer<D>, names: &[String]) {
    let (record, fields) = (&mut transfer.record, transfer.layers.count);
    if fields == 0 {
        return;
    }
    transfer.layers.watch.keep(keeper);
    record.patches.resize(record.areas.len(), Patch::default());
    keeper.rows(PATCHES, &mut record.patches, |patch| &mut patch.centroid);
    keeper.rows("facets/normal", &mut record.patches, |patch| &mut patch.normal);
    keeper.each("facets/area_in_cell", &mut record.patches, |patch| &mut patch.area);
    record.layers.resize(record.areas.len() * fields, Default::default());
    for (index, name) in names[..fields].iter().enumerate() {
        let mut own: Vec<_> = record.layers.iter_mut().skip(index).step_by(fields).collect();
        for phase in Phase::BOTH {
            let within = format!("facets/{name}/{}/layer", phase.name());
            keeper.each(&format!("{within}_depth"), &mut own, |at| &mut at[phase].depth);
            keeper.each(&format!("{within}_thickness"), &mut own, |at| &mut at[phase].thickness);
        }
    }
}

fn keep_local_properties(keeper: &mut Keeper, law: &mut Law, facets: usize) {
    let latent_heats = law.species.iter().map(|species| species.latent_heat).collect();
    let (locals, densities) = (&mut law.locals, law.densities);
    locals.resize(facets, Local { densities, compression: 1.0, overpressure: 1.0, latent_heats });
    keeper.rows("facets/latent_heats", locals, |local| &mut local.latent_heats);
    for phase in Phase::BOTH {
        let name = format!("facets/{}/density", phase.name());
        keeper.each(&name, locals, |local| &mut local.densities[phase]);
    }
}

/// Each facet's interfacial state. A row of several numbers runs over the species.
fn keep_closures(keeper: &mut Keeper, states: &mut [Option<FacetState>], species: usize) {
    let mut is_closed: Vec<bool> = states.iter().map(Option::is_some).collect();
    keeper.numbers("facets/is_closed", &mut is_closed);
    let or_blank = |state: &Option<_>| state.clone().unwrap_or_else(|| FacetState::blank(species));
    let all = &mut states.iter().map(or_blank).collect::<Vec<_>>();
    let starts = &mut all.iter().map(FacetState::warm_start).collect::<Vec<_>>();
    keeper.each("facets/temperature", all, |state| &mut state.temperature);
    keeper.each("facets/mass_flux", all, |state| &mut state.mass_flux);
    keeper.rows("facets/partial_fluxes", all, |state| &mut state.partial_fluxes);
    for phase in Phase::BOTH {
        let name = |part: &str| format!("facets/{}/{part}", phase.name());
        keeper.rows(&name("mass_fractions"), all, |state| &mut state.mass_fractions[phase]);
        keeper.rows(&name("diffusion"), all, |state| &mut state.diffusion[phase]);
        keeper.each(&name("conduction"), all, |state| &mut state.conduction[phase]);
    }
    keeper.each("facets/newton/temperature", starts, |start| &mut start.temperature);
    keeper.rows("facets/newton/densities", starts, |start| &mut start.densities);
    keeper.each("facets/newton/compression", starts, |start| &mut start.compression);
    keeper.rows("facets/newton/liquid", starts, |start| &mut start.liquid);
    keeper.rows("facets/newton/ratios", starts, |start| &mut start.ratios);
    keeper.each("facets/newton/main_species", starts, |start| &mut start.main_species);
    keeper.each("facets/newton/unknowns", starts, |start| &mut start.unknowns);
    keeper.rows("facets/newton/inverse_jacobian", starts, |start| &mut start.inverse_jacobian);
    for (facet, state) in all.drain(..).enumerate() {
        states[facet] = is_closed[facet].then(|| state.with_warm_start(&starts[facet]));
    }
}
