//! The state of the flow.

use stilla_tree::{Field, Lanes, Scratch, Transfer, Tree};

use super::anchor::Anchor;
use super::cut_stress::CutStress;
use super::forces::Forces;
use super::frame::{Course, Frame};
use super::mixing::Material;
use super::stefan::Transport;
use super::tension::Tension;
use super::walls::Walls;
use crate::base::formula::Formula;
use crate::base::linear::{add_multiple, slices, slices_mut};
use crate::base::phase::Phase;
use crate::base::setup::{Setup, Side};
use crate::base::vector::{VectorField, space_time};
use crate::geometry::fluids::{Fluids, share};
use crate::geometry::surroundings::Surroundings;
use crate::operators::advection::{Advection, Sides};

pub(super) fn largest_component<const D: usize>(tree: &Tree<D>, vectors: &VectorField<D>) -> f64 {
    let vectors = slices(vectors);
    tree.largest(
        #[inline(always)]
        move |group| {
            vectors.into_iter().fold(Lanes::default(), |largest, component| {
                largest.max(Lanes::load(component, group).abs())
            })
        },
    )
}

/// A field's largest value less its least.
fn range<const D: usize>(tree: &Tree<D>, field: &[f64]) -> f64 {
    [1.0, -1.0].map(|sign| tree.largest(|group| Lanes::load(field, group) * sign)).iter().sum()
}

#[derive(Clone, Debug)]
pub struct Flow<const D: usize> {
    /// Relative to the frame.
    pub velocity: VectorField<D>,
    pub frame: Frame<D>,
    pub anchor: Option<Anchor<D>>,
    /// Beyond the hydrostatic pressure of the ambient phase and the layers.
    pub pressure: Field,
    /// By all forces in the last momentum step. After the advection it is less the rate of that.
    pub acceleration: VectorField<D>,
    /// The part of it by viscous and Marangoni stress.
    pub(crate) friction: VectorField<D>,
    /// The divergence that the cell velocities had after the last kick, and may keep for now.
    pub(crate) leftover: Field,
    /// The divergence of the accelerations that the last step left out. Empty after a short one.
    pub(crate) left_out: Field,
    pub walls: Walls<D>,
    /// Beyond the open sides.
    pub(super) far_velocity: [Formula; 3],
    /// By axis and side.
    pub(super) is_open: [[bool; 2]; D],
    /// The least tension that `shape: Equilibrium` has left on the interface.
    pub soft_tension: f64,
    /// The tension's steepest derivative along the normal, at the last exchange.
    pub stiffness: f64,
    pub(super) density: Material,
    pub viscosity: Material,
    pub(super) cut_stress: CutStress<D>,
    pub(super) tension: Tension<D>,
    pub(super) forces: Forces<D>,

    pub pressure_iterations: u64,
    pub viscous_iterations: u64,
}

impl<const D: usize> Flow<D> {
    pub fn new(setup: &Setup, tree: &Tree<D>) -> Self {
        let zeros = || std::array::from_fn(|_| tree.field_in_cells());
        let mut flow = Self {
            velocity: std::array::from_fn(|_| tree.field()),
            frame: Frame::default(),
            anchor: setup.model.anchored.then(|| Anchor::at(setup, [0.0; D])),
            pressure: tree.field(),
            acceleration: zeros(),
            friction: zeros(),
            leftover: tree.field_in_cells(),
            left_out: Field::new(),
            is_open: std::array::from_fn(|axis| {
                setup.sides[axis].each_ref().map(|side| *side == Side::Open)
            }),
            walls: Walls::new(setup),
            far_velocity: setup.initial.state[setup.initial.body.other()].velocity.clone(),
            soft_tension: f64::MAX,
            stiffness: 0.0,
            density: Material::new(setup.fluids.map(|fluid| fluid.density)),
            viscosity: Material::new(setup.fluids.map(|fluid| fluid.viscosity)),
            cut_stress: CutStress::default(),
            tension: Tension::new(setup),
            forces: Forces::new(setup),

            pressure_iterations: 0,
            viscous_iterations: 0,
        };
        flow.fit_to(tree);
        flow
    }

    /// Gives each cell the phases' initial velocities, weighted by mass.
    pub fn set_initial(&mut self, setup: &Setup, Fluids { tree, fraction, .. }: Fluids<D>) {
        *self = Self::new(setup, tree);
        for (axis, cell) in (0..D).flat_map(|axis| tree.leaves().map(move |cell| (axis, cell))) {
            let (mut momentum, mut mass, at) = (0.0, 0.0, space_time(tree.centre(cell), 0.0));
            for phase in Phase::BOTH.into_iter().filter(|phase| phase.share(fraction[cell]) > 0.0) {
                let own = phase.share(fraction[cell]) * setup.fluids[phase].density;
                momentum += own * setup.initial.state[phase].velocity[axis].eval(&at);
                mass += own;
            }
            self.velocity[axis][cell] = momentum / mass;
        }
    }

    pub fn set_surroundings(&mut self, surroundings: Surroundings<D>) {
        self.tension.set_layered(surroundings.is_layered);
        self.forces.gravity.surroundings = surroundings;
    }

    /// Gives the box the body's velocity, for a step of about `dt`.
    pub fn steer_frame(&mut self, setup: &Setup, tree: &mut Tree<D>, body: Course<D>, dt: f64) {
        let [liquid, gas] = Phase::BOTH
            .map(|phase| self.viscosity.constants[phase] / self.density.constants[phase]);
        let cell_reynolds = std::array::from_fn(|axis| {
            let speed = if setup.follows_body(axis) {
                0.5 * range(tree, &self.velocity[axis])
            } else {
                0.0
            };
            speed * setup.finest_cell() / liquid.min(gas).max(f64::MIN_POSITIVE)
        });
        let change = self.frame.steer(setup, tree, body, cell_reynolds, dt);
        for axis in (0..D).filter(|&axis| setup.follows_body(axis)) {
            let (tree, change) = (&*tree, Lanes::splat(change[axis]));
            tree.sweep(tree.groups(), [&mut self.velocity[axis][..]], |group, [velocity]| {
                *velocity -= tree.volumes(group).mask(change);
            });
        }
        self.place_frame(setup, tree);
    }

    /// Sets the anchor's force, if there is one, given the last step's length and about the next's.
    pub fn hold_body(&mut self, setup: &Setup, body: Course<D>, radius: f64, steps: [f64; 2]) {
        if let Some(anchor) = &mut self.anchor {
            let force = anchor.force(setup, body, radius, steps);
            self.pull_body(setup, force);
        }
    }

    /// Sets a force per volume on the body.
    pub fn pull_body(&mut self, setup: &Setup, force: [f64; D]) {
        self.forces.holding = force.map(|part| part * setup.initial.body.outward());
    }

    /// Changes the velocity of one phase's mass.
    pub fn push(&mut self, Fluids { tree, fraction, .. }: Fluids<D>, phase: Phase, by: [f64; D]) {
        let densities = self.density.constants;
        tree.sweep(tree.groups(), slices_mut(&mut self.velocity), |group, velocity| {
            let [own, other] = [phase, phase.other()]
                .map(|phase| share(phase, fraction, group) * densities[phase]);
            let part = tree.volumes(group).mask(own / (own + other));
            (0..D).for_each(|axis| velocity[axis] += part * by[axis]);
        });
    }

    /// The mean velocity of one phase, in the fixed frame.
    pub fn mean_velocity(
        &self,
        Fluids { tree, fraction, .. }: Fluids<D>,
        phase: Phase,
    ) -> [f64; D] {
        let volume = tree.integral(|group| share(phase, fraction, group));
        std::array::from_fn(|axis| {
            let along = &self.velocity[axis][..];
            let sum =
                tree.integral(|group| share(phase, fraction, group) * Lanes::load(along, group));
            sum / volume + self.frame.velocity[axis]
        })
    }

    /// Must follow the advection over `dt`.
    pub fn move_frame(&mut self, setup: &Setup, tree: &mut Tree<D>, dt: f64) {
        let Frame { velocity, displacement, .. } = &mut self.frame;
        (0..D).for_each(|axis| displacement[axis] += velocity[axis] * dt);
        self.place_frame(setup, tree);
    }

    /// Puts the tree and the walls where the frame has them.
    pub fn place_frame(&mut self, setup: &Setup, tree: &mut Tree<D>) {
        self.walls.set_frame(setup, self.frame.velocity);
        for axis in (0..D).filter(|&axis| setup.follows_body(axis)) {
            tree.move_to(axis, setup.domain.origin[axis] + self.frame.travel()[axis]);
        }
    }

    /// Must follow each change of the tree.
    pub fn fit_to(&mut self, tree: &Tree<D>) {
        // A long step may come at any time.
        self.left_out.reserve_exact(tree.cells().saturating_sub(self.left_out.len()));
    }

    /// The largest velocity component, in the cells or on the walls.
    pub(super) fn speed(&self, tree: &Tree<D>) -> f64 {
        largest_component(tree, &self.velocity).max(self.walls.speed())
    }

    /// What errors in the velocity are measured against: its range, but at least a little of the
    /// speeds that the forces could drive, so that the tree does not chase noise in a fluid at rest.
    pub fn span(&self, tree: &Tree<D>, setup: &Setup) -> f64 {
        let (size, fluids) = (setup.body_size(), &setup.fluids);
        let stress = setup.surface_tension.min(self.soft_tension) / size
            + (fluids.liquid.density - fluids.gas.density).abs()
                * size
                * setup.gravity.iter().map(|g| g.abs()).sum::<f64>();
        let driven = (stress / (fluids.liquid.density + fluids.gas.density))
            .sqrt()
            .min(stress * size / (fluids.liquid.viscosity + fluids.gas.viscosity));
        let varying = &setup.varying;
        // Properties that vary drive flows far slower than that, which are no noise.
        let share = if varying.surface_tension.is_some()
            || varying.fluids.liquid.density.is_some()
            || varying.fluids.gas.density.is_some()
        {
            1e-3
        } else {
            0.05
        };
        let least =
            (share * driven).max(1e-3 * self.speed(tree)).max(self.walls.speed()).max(1e-100);
        self.velocity.iter().map(|component| range(tree, component)).fold(least, f64::max)
    }

    /// The least and the largest kinematic viscosity.
    pub(super) fn diffusivities(&self, fluids: Fluids<D>) -> [f64; 2] {
        if !(self.density.varies() || self.viscosity.varies()) {
            let [liquid, gas] = Phase::BOTH
                .map(|phase| self.viscosity.constants[phase] / self.density.constants[phase]);
            return [liquid.min(gas), liquid.max(gas)];
        }
        let (density, viscosity) = (self.density.mixed(fluids), self.viscosity.mixed(fluids));
        let own = |group| viscosity.in_cells(group) / density.in_cells(group);
        [-1.0, 1.0].map(|sign| sign * fluids.tree.largest(|group| own(group) * sign))
    }

    /// Momentum follows the mass that the last sweeps moved, which left this `fraction`. `blown` is
    /// what the Stefan flow adds, if there is one.
    pub fn advect(
        &mut self,
        advection: &Advection<D>,
        fraction: &[f64],
        blown: Option<[Scratch; D]>,
    ) {
        let (tree, densities) = (advection.tree, self.density.constants);
        let add_blown = |fields: [&mut [f64]; D], sign: f64| {
            for (field, blown) in fields.into_iter().zip(blown.iter().flatten()) {
                add_multiple(tree, tree.own_groups(), field, sign, blown);
            }
        };
        add_blown(slices_mut(&mut self.velocity), 1.0);
        let mut before = self.velocity.each_ref().map(|own| tree.copy_of(&own[..tree.cells()]));
        let entering = |component, cell, side| self.walls.profile(tree, component, cell, side);
        let sides = Sides { rules: &self.walls.rules, entering: &entering };
        advection.carry_momentum(densities, sides, slices(&before), &mut self.velocity);
        add_blown(slices_mut(&mut before), -1.0);
        let (acceleration, velocity) = (&mut self.acceleration, &mut self.velocity);
        advection.carry_acceleration(densities, fraction, slices(&before), acceleration, velocity);
        advection.release(densities, fraction, velocity);
        tree.refresh_near(slices_mut(&mut self.velocity));
        tree.refresh_near(slices_mut(&mut self.acceleration));
    }

    /// The inverse of the longest step that the Stefan flow's transport of vorticity allows.
    pub fn stefan_rate(&self, fluids: Fluids<D>, stefan_velocity: &VectorField<D>) -> f64 {
        Transport::new(fluids, stefan_velocity, &self.density, &self.viscosity).rate()
    }

    /// What the Stefan flow adds to the velocity in `dt`.
    pub fn blown(
        &mut self,
        fluids: Fluids<D>,
        stefan_velocity: &VectorField<D>,
        dt: f64,
    ) -> [Scratch; D] {
        for (axis, component) in self.velocity.iter_mut().enumerate() {
            self.walls.fill(fluids.tree, axis, component);
        }
        Transport::new(fluids, stefan_velocity, &self.density, &self.viscosity)
            .changes(slices(&self.velocity), dt)
    }

    /// Only cells of one phase change level, so conserving velocity conserves momentum.
    pub fn regrid(&mut self, transfer: &Transfer, trees: (&Tree<D>, &Tree<D>)) {
        let vectors =
            self.velocity.iter_mut().chain(&mut self.acceleration).chain(&mut self.friction);
        vectors
            .chain([&mut self.pressure, &mut self.leftover])
            .chain(Some(&mut self.left_out).filter(|field| !field.is_empty()))
            .for_each(|field| transfer.carry_whole(trees, field));
        self.fit_to(trees.1);
    }
}
