//! Starting from another run's state, on this case's mesh and settings.
//!
//! The liquid, each species, the temperature and the velocity are carried by [`Remap`]. The pressure
//! and the interfacial state follow from them, as at any start, and the budgets open anew.

use std::array::from_fn;

use stilla_tree::{Field, Tree};

use super::remap::{Remap, Weights, origin, summed, volume_of};
use super::solver::{Solver, fluids};
use crate::base::error::StepError;
use crate::base::phase::Phase;
use crate::base::setup::{Route, Setup, Shape};
use crate::base::snapshot::{Keeper, Snapshot};
use crate::base::vector::{dot, padded};
use crate::geometry::inlets::Inlets;
use crate::geometry::shapes::body_fraction;
use crate::geometry::walls::Wall;
use crate::operators::advection::courant_rate;
use crate::physics::fields::Fields;
use crate::physics::motion::Motion;
use crate::physics::motion::navier_stokes::Flow;
use crate::physics::transfer::{Regime, Transfer};

/// The mass fractions of a phase without a carrier may miss one by this much. It is a chosen margin,
/// far above a run's own drift and below any change of density that a case would make on purpose.
const UNACCOUNTED: f64 = 1e-4;

fn index_of(setup: &Setup, name: &str) -> Option<usize> {
    setup.species.iter().position(|species| species.name == name)
}

/// A cell's share inside the far field.
fn inside<const D: usize>(setup: &Setup, tree: &Tree<D>, cell: usize) -> f64 {
    setup.far_field.as_ref().map_or(1.0, |far| {
        let sphere = [Shape::Sphere { centre: far.centre, radius: far.radius }];
        body_fraction(&sphere, tree.centre(cell), tree.size(cell >> D))
    })
}

impl<const D: usize> Solver<D> {
    /// Why this case cannot go on from the `old` run's state, if it cannot.
    pub fn obstacle_to_taking(&self, old: &Self) -> Option<String> {
        let (setup, before) = (&self.setup, &old.setup);
        let (extent, shift) = (self.tree.extent(), old.motion.displacement());
        let same_box = setup.domain.geometry == before.domain.geometry
            && setup.domain.bounds() == before.domain.bounds()
            && extent.periodic == old.tree.extent().periodic;
        let sphere = |setup: &Setup| setup.far_field.as_ref().map(|far| (far.centre, far.radius));
        let dropped = before.species.iter().find(|one| index_of(setup, &one.name).is_none());
        let rests = self.motion.route() == Route::Resting;
        let same_rest = old.motion.route() == Route::Resting
            && setup.initial.shapes == before.initial.shapes
            && Wall::all_of(setup).eq(Wall::all_of(before));
        let cause = if !same_box {
            "its `domain` or its periodic sides differ"
        } else if sphere(setup) != sphere(before) {
            "its `far_field` has another place or size"
        } else if setup.initial.body != before.initial.body {
            "one has bubbles and the other drops"
        } else if let Some(species) = dropped {
            return Some(format!("it holds the species {}, which this case lacks", species.name));
        } else if old.view().has_vanished() {
            "its body has vanished"
        } else if (0..D).any(|axis| shift[axis] != 0.0 && !setup.follows_body(axis)) {
            "its box has travelled with the body, and this case's does not"
        } else if setup.is_closed_vessel() {
            "this case is a closed vessel, whose pressure only `--resume` carries on"
        } else if rests && !same_rest {
            "this case's bodies rest as caps, and that run's do not, or have other first shapes or \
             contact conditions; use `shape: Free`"
        } else {
            return None;
        };
        Some(cause.to_owned())
    }

    /// Takes the state and the time of the `old` run, which this rank holds whole. This solver must
    /// be new, and have no obstacle.
    pub fn take_over(&mut self, old: &mut Self) -> Result<(), StepError> {
        if let (Motion::Resting(own), Motion::Resting(theirs)) = (&mut self.motion, &mut old.motion)
        {
            let mut bodies = Snapshot::default();
            theirs.keep(&mut Keeper::saving(&mut bodies), &old.setup);
            let mut keeper = Keeper::loading(&bodies);
            own.keep(&mut keeper, &self.setup);
            keeper.finish().map_err(|_| StepError::Source {
                cause: "this mesh is too coarse for the circulation of the resting drop".into(),
                place: padded(old.view().body().centroid),
            })?;
        }
        let (old, route) = (&*old, self.motion.route());
        self.fields = Fields::new(&self.setup, route);
        self.transfer = Transfer::new(&self.setup, route, &self.fields);
        self.refine_for_state_of(old)?;
        self.fit_to_tree()?;
        self.check_far_field()?;
        self.check_species_fill_their_phase()?;
        self.fields.choose_datum(&self.setup, &self.tree, &self.fraction);
        self.transfer.start_pressures(&self.setup, fluids!(self), &mut self.fields)?;
        if old.hold_end().is_none() {
            (self.transfer.law.regime, self.pace.time) = (Regime::Free, old.pace.time);
            // A run that was stopped between two exchanges still owes its fields that time.
            self.pace.owed = old.pace.owed;
        }
        if let Some(flow) = self.motion.flow_mut() {
            let (facets, time) = (self.transfer.facets(&self.fields), self.pace.time);
            flow.update_materials(&self.setup, fluids!(self), facets, time)?;
            flow.walls.set_time(&self.setup, &self.tree, time)?;
            let fluxes = flow.start(fluids!(self))?;
            self.pace.judge_courant(courant_rate(&self.tree, &fluxes), 0.0)?;
        }
        self.open_budgets()?;
        self.take_layers(old)?;
        self.take_census_of(old);
        self.restart_fast_clock();
        self.rebalance_if_due();
        Ok(())
    }

    /// As at any start, the tree is refined until the fields ask for no more. It keeps the old tree's
    /// cells too, since a coarse mean may hide what they were there for.
    fn refine_for_state_of(&mut self, old: &Self) -> Result<(), StepError> {
        let (extent, sharing) = (*self.tree.extent(), self.tree.sharing().clone());
        self.tree = Tree::uniform_among(extent, self.setup.mesh.min_level, &sharing);
        self.reserve_scratch();
        let cuts = summed(&old.tree, &|cell| f64::from(old.cuts.place_of(cell).is_some()));
        let mut with_fields = false;
        loop {
            let mut errors = if with_fields {
                self.set_state_of(old);
                self.estimate_errors()
            } else {
                self.tree.zeros()
            };
            let (tree, refinement) = (&self.tree, &self.refinement);
            let no_cuts = Default::default();
            let own_cuts = if with_fields { &self.cuts } else { &no_cuts };
            let mut plan = refinement.plan(tree, &mut errors, own_cuts);
            drop(errors);
            for cell in 0..tree.groups_on(self.setup.mesh.max_level).start << D {
                let origin = origin(&old.tree, tree, cell);
                let was_split = !old.tree.is_leaf(origin);
                if cuts[origin] > 0.0
                    || refinement.far_field_verdict(tree, cell).unwrap_or(was_split)
                {
                    plan.split(cell);
                }
            }
            if with_fields && !refinement.is_uniform() {
                let inlets = Inlets { setup: &self.setup, surroundings: &self.surroundings };
                refinement.plan_for_inlets(inlets, tree, &self.fraction, &mut plan);
                refinement.plan_for_interface(tree, &self.cuts, &mut plan);
            }
            tree.groups()
                .skip(tree.groups_on(1).end)
                .for_each(|group| plan.split(tree.parent(group)));
            match tree.adapted(plan) {
                Some((tree, _)) => self.tree = tree.rebalanced(),
                None if with_fields => return Ok(()),
                None => with_fields = true,
            }
            self.refinement.check_room_for(&self.tree)?;
        }
    }

    fn set_state_of(&mut self, old: &Self) {
        if let Some(flow) = self.motion.flow_mut() {
            *flow = Flow::new(&self.setup, &self.tree);
            flow.set_surroundings(self.surroundings.clone());
            if let Some(theirs) = old.motion.flow() {
                for axis in (0..D).filter(|&axis| self.setup.follows_body(axis)) {
                    flow.frame.velocity[axis] = theirs.frame.velocity[axis];
                    flow.frame.displacement[axis] = theirs.frame.travel()[axis];
                }
            }
            flow.place_frame(&self.setup, &mut self.tree);
        }
        self.fraction = Remap::new(fluids!(old), &self.tree).fraction;
        self.tree.fill_share(&mut self.fraction);
        self.find_cuts();
        let remap = Remap::new(fluids!(old), &self.tree);
        if let Some(flow) = self.motion.flow_mut() {
            let view = old.view();
            let component = |axis: usize| {
                let mut field = old.tree.field_in_cells();
                for cell in old.tree.leaves() {
                    let whole = view.velocity(cell)[axis] - view.stefan_velocity(cell)[axis];
                    field[cell] = whole - flow.frame.velocity[axis];
                }
                field
            };
            let weights = Weights {
                old: &|cell| old.tree.volume(cell),
                new: &|cell| volume_of(&self.tree, cell),
            };
            let carried = remap.densities(None, weights, (0..D).map(component).collect());
            flow.velocity.iter_mut().zip(carried).for_each(|(own, carried)| *own = carried);
        }
        for phase in Phase::BOTH {
            self.fields.set_initial(fluids!(self), phase);
            if !old.fields.is_empty() {
                carry_fields(old, (&self.setup, &self.tree), &remap, phase, &mut self.fields);
            }
        }
    }

    /// A phase without a carrier is made of its species, so their masses fix its density.
    fn check_species_fill_their_phase(&self) -> Result<(), StepError> {
        let (tree, fields) = (&self.tree, &self.fields);
        let masses = fields.masses(tree, &self.fraction);
        for phase in Phase::BOTH.into_iter().filter(|&phase| !self.setup.fluids[phase].has_carrier)
        {
            let species = fields.species().iter();
            let held: f64 =
                species.map(|one| fields.content(tree, &self.fraction, one)[phase]).sum();
            if fields.roster.species > 0 && (held / masses[phase] - 1.0).abs() > UNACCOUNTED {
                let (name, share) = (phase.name(), held / masses[phase]);
                let cause = format!(
                    "the {name} has no carrier, but its species would make up {share:.4} of its \
                     mass; keep the other run's `{name}.density` and species, for the body"
                );
                return Err(StepError::Source {
                    cause,
                    place: padded(self.view().body().centroid),
                });
            }
        }
        Ok(())
    }

    /// Gives each facet the boundary layers of the nearest old one. They would otherwise start afresh,
    /// with the flux of a new surface.
    fn take_layers(&mut self, old: &Self) -> Result<(), StepError> {
        let (count, before) = (self.transfer.layers.count, old.transfer.layers.count);
        if count == 0 || before == 0 {
            return Ok(());
        }
        let theirs = &old.transfer.record;
        let nearest = theirs.nearest(&old.tree, &old.cuts);
        for (place, cut) in self.cuts.list.iter().enumerate() {
            let point = self.tree.point_in(cut.cell, cut.plane.facet().centroid);
            let leaf = old.tree.leaf_at(point);
            let distance = |&other: &usize| {
                let centre = old.tree.centre(old.cuts.list[other].cell);
                let way: [f64; D] = from_fn(|axis| centre[axis] - point[axis]);
                dot(way, way)
            };
            let about = stilla_tree::offsets::<D>(-1, 1)
                .filter_map(|offset| old.cuts.place_of(old.tree.linked(leaf, offset)?));
            let facet = about.min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let Some(facet) = facet.and_then(|other| nearest[other]) else { continue };
            for field in 0..count {
                let source = match self.setup.species.get(field) {
                    Some(species) => index_of(&old.setup, &species.name),
                    None => old.fields.roster.heat,
                };
                if let Some(layer) = source.and_then(|at| theirs.layers.get(facet * before + at)) {
                    self.transfer.record.layers[place * count + field] = *layer;
                }
            }
        }
        // With rates, a closure inherits its layers and does not start them.
        self.transfer.has_rates = true;
        let closed = self.open_budgets();
        self.transfer.has_rates = false;
        closed
    }
}

/// Replaces a phase's initial values by those of the `old` run, for each field that it has.
fn carry_fields<const D: usize>(
    old: &Solver<D>,
    (setup, tree): (&Setup, &Tree<D>),
    remap: &Remap<D>,
    phase: Phase,
    fields: &mut Fields<D>,
) {
    let volume_before = |cell: usize| phase.share(old.fraction[cell]) * old.tree.volume(cell);
    let volume = |cell: usize| phase.share(remap.fraction[cell]) * volume_of(tree, cell);
    let on_old_leaves = |value: &dyn Fn(usize) -> f64| {
        let mut field = old.tree.field_in_cells();
        old.tree.leaves().for_each(|cell| field[cell] = value(cell));
        field
    };
    // Densities are kept over their reference, which may have changed. A constant one cannot.
    let rescaled = old.fields.densities[phase] / fields.densities[phase];
    let has_density = fields.roster.density.is_some() && rescaled.is_normal();
    let density_before = |cell: usize| {
        if has_density { rescaled * old.fields.relative_density(phase, cell) } else { 1.0 }
    };
    let weights = Weights { old: &volume_before, new: &volume };
    let density =
        remap.densities(Some(phase), weights, vec![on_old_leaves(&density_before)]).remove(0);
    let mass_before = |cell: usize| volume_before(cell) * density_before(cell);
    let mass = |cell: usize| volume(cell) * density[cell];
    let by_mass = |old: Vec<Field>| {
        remap.densities(Some(phase), Weights { old: &mass_before, new: &mass }, old)
    };

    let concentrations = old.fields.species().iter().map(|scalar| {
        on_old_leaves(&|cell| match density_before(cell) {
            0.0 => 0.0,
            density => old.fields.reading(scalar, phase, cell) / density,
        })
    });
    let mut species = by_mass(concentrations.collect());
    if setup.far_field.is_some() && setup.fluids[phase].has_carrier {
        keep_within_far_field(
            old,
            (setup, tree),
            remap,
            phase,
            (&mass_before, &mass),
            &mut species,
        );
    }
    let names = old.setup.species.iter().filter_map(|species| index_of(setup, &species.name));
    let mut carried = Vec::from_iter(names.zip(species));
    if let Some((index, heat)) = fields.roster.heat.zip(old.fields.heat()) {
        carried.push((index, by_mass(vec![heat.means[phase].clone()]).remove(0)));
    }
    carried.extend(fields.roster.density.map(|index| (index, density.clone())));
    for (index, field) in carried {
        let means = &mut fields.list[index].means[phase];
        tree.leaves().filter(|&cell| volume(cell) > 0.0).for_each(|cell| means[cell] = field[cell]);
        tree.refresh([&mut means[..]]);
    }
}

/// The part of a cell inside the far field is measured a little differently on another level. There
/// the species keep their content, rather than their mean.
fn keep_within_far_field<const D: usize>(
    old: &Solver<D>,
    (setup, tree): (&Setup, &Tree<D>),
    remap: &Remap<D>,
    phase: Phase,
    (mass_before, mass): (&dyn Fn(usize) -> f64, &dyn Fn(usize) -> f64),
    species: &mut [Field],
) {
    let Some(far) = &old.fields.layout.far else { return };
    let mut shares = tree.field_in_cells();
    tree.leaves().for_each(|cell| shares[cell] = inside(setup, tree, cell));
    let cut = |share: f64| f64::from(0.0 < share && share < 1.0);
    let is_cut = remap.ratio(&|cell| cut(far.inside[cell]), &|_| 1.0);
    for (field, scalar) in species.iter_mut().zip(old.fields.species()) {
        let content = |cell: usize| {
            let volume = phase.share(old.fraction[cell]) * old.tree.volume(cell);
            let is_held = mass_before(cell) > 0.0;
            if is_held {
                far.inside[cell] * volume * old.fields.reading(scalar, phase, cell)
            } else {
                0.0
            }
        };
        let ratios = remap.ratio(&content, &|cell| shares[cell] * mass(cell) * field[cell]);
        for cell in tree.leaves().filter(|&cell| is_cut[cell] > 0.0 && shares[cell] > 0.0) {
            field[cell] *= ratios[cell];
        }
    }
}
