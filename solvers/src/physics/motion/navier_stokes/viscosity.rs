//! The implicit viscous step with the full stress:  ρ (u - u₀) / dt = div μ (grad u + grad uᵀ).
//!
//! Each component's own terms have a multigrid cycle. The iteration about them adds the terms that
//! couple the components.

use stilla_tree::{Lanes, Scratch, Shared, for_each_axis};

use super::cut_stress::{CutStress, Stressed};
use super::mixing::Mixed;
use super::walls::Walls;
use crate::base::error::StepError;
use crate::base::linear::{
    Goal, Multigrid, OwnTerms, Sweeps, System, accelerate, conductances, larger_or_nan,
    largest_magnitude, narrowed, slices, slices_mut,
};
use crate::base::vector::VectorField;
use crate::geometry::fluids::Fluids;

/// The coupling of the components limits the convergence, so more would gain nothing.
const SWEEPS: Sweeps = [2, 2, 3, 3];

/// The velocity before the kick, and the acceleration for the last friction.
#[derive(Clone, Copy)]
pub struct State<'a, const D: usize> {
    pub velocity: [&'a [f64]; D],
    pub acceleration: [&'a [f64]; D],
    pub fluids: Fluids<'a, D>,
    pub walls: &'a Walls<D>,
    pub density: Mixed<'a, D>,
    pub viscosity: Mixed<'a, D>,
    pub dt: f64,
}

/// Its unknown is the velocity after the kick.
struct Momentum<'a, const D: usize> {
    state: State<'a, D>,
    cuts: &'a mut CutStress<D>,
    friction: [&'a [f64]; D],
    multigrid: Multigrid<D>,
    /// What the cycle's coefficients are multiplied by.
    scale: f64,
    /// Of the corrections.
    unit: f64,
    /// Each component's, until its cycle takes it.
    residual: [Scratch; D],
}

/// Corrects `friction`, the viscous acceleration, so that it is that of the velocity after the
/// kick. `tolerance` maps the first residual to the last, both as speeds. Counts the iterations.
pub fn solve<const D: usize>(
    state: State<D>,
    cuts: &mut CutStress<D>,
    (speed, tolerance): (f64, impl Fn(f64) -> f64),
    friction: &mut VectorField<D>,
) -> Result<u64, StepError> {
    let tree = state.density.tree;
    let mut velocity: [Scratch; D] = std::array::from_fn(|_| tree.scratch());
    tree.sweep(
        tree.own_groups(),
        slices_mut(&mut velocity),
        #[inline(always)]
        move |group, velocity| {
            for_each_axis!(axis, D, { velocity[axis] = state.guess(axis, group) });
        },
    );
    let mut momentum = Momentum::new(state, cuts, slices(friction));
    let norm = momentum.residual(&mut velocity);
    momentum.unit = norm;
    let round_off = 1e-15 * speed * momentum.multigrid.stiffness().sqrt();
    let goal = Goal {
        tolerance: tolerance(norm).max(round_off),
        units: &[norm; D],
        metric: &[],
        memory: 2,
    };
    let iterations = accelerate(tree, &mut momentum, goal, &mut velocity, norm);
    let (iterations, velocity) =
        (iterations.map_err(StepError::in_solve("viscous"))?, slices(&velocity));
    tree.sweep(
        tree.own_groups(),
        slices_mut(friction),
        #[inline(always)]
        move |group, friction| {
            for_each_axis!(axis, D, {
                let change = Lanes::load(velocity[axis], group) - state.guess(axis, group);
                friction[axis] += tree.volumes(group).mask(change * state.dt.recip());
            });
        },
    );
    Ok(iterations as u64)
}

impl<const D: usize> State<'_, D> {
    #[inline(always)]
    fn guess(&self, axis: usize, group: usize) -> Lanes<f64, D> {
        Lanes::load(self.velocity[axis], group)
            + Lanes::load(self.acceleration[axis], group) * self.dt
    }

    /// The force per volume and radial velocity with which a ring resists being stretched.
    #[inline(always)]
    fn hoop(&self, axis: usize, group: usize) -> Lanes<f64, D> {
        let tree = self.density.tree;
        if D == 3 || axis != 1 || !tree.extent().axisymmetric {
            return Lanes::default();
        }
        let radius = tree.centres(group, 1);
        self.viscosity.in_cells(group) * 2.0 / (radius * radius)
    }
}

impl<'a, const D: usize> Momentum<'a, D> {
    fn new(state: State<'a, D>, cuts: &'a mut CutStress<D>, friction: [&'a [f64]; D]) -> Self {
        let State { density, viscosity, walls, dt, .. } = state;
        let tree = density.tree;
        let per_area = tree.extent().cell_size(tree.depth()).powi(-2);
        let typical = tree.largest_own(
            tree.groups_on(tree.depth()),
            #[inline(always)]
            move |group| {
                density.in_cells(group) * dt.recip() + viscosity.in_cells(group) * per_area
            },
        );
        let scale = (tree.ranks().max(typical) * tree.typical_volume()).recip();
        let mut faces = conductances(
            tree,
            #[inline(always)]
            move |axis, group| viscosity.on_faces(axis, group) * scale,
            |_, _| true,
            |exact| exact as f32,
        );
        cuts.adjust(tree, viscosity, &mut faces, state.fluids);
        let unknowns: [_; D] = std::array::from_fn(|component| {
            let mut capacity = tree.scratch_in_cells();
            tree.sweep(
                tree.own_groups(),
                [&mut capacity],
                #[inline(always)]
                move |group, [capacity]| {
                    let per_volume =
                        density.in_cells(group) * dt.recip() + state.hoop(component, group);
                    *capacity = (tree.volumes(group) * per_volume * scale).narrow();
                },
            );
            let mut own = OwnTerms::with_capacity(tree, capacity);
            own.stretch[component] = 2.0;
            own.hold(tree, &faces, |axis, upper| walls.holds(component, axis, upper));
            own
        });
        let residual = std::array::from_fn(|_| Scratch::default());
        Self {
            state,
            cuts,
            friction,
            multigrid: Multigrid::new(tree, faces, unknowns, SWEEPS),
            scale,
            unit: 0.0,
            residual,
        }
    }

    /// Adds the stress on the faces across one axis.
    fn add_stress(&mut self, velocity: [&[f64]; D], across: usize) {
        let (tree, viscosity) = (self.state.density.tree, self.state.viscosity);
        // Of the component `across`, along each other axis.
        let mut derivatives: [Scratch; D] = std::array::from_fn(|along| {
            if along == across {
                return Scratch::default();
            }
            let (mut derivative, component) = (tree.scratch(), velocity[across]);
            tree.sweep_along(
                along,
                tree.groups(),
                [&mut derivative],
                #[inline(always)]
                move |axis, group, [derivative]| {
                    *derivative = (tree.above(component, group, axis)
                        - tree.below(component, group, axis))
                        * (0.5 / tree.size(group));
                },
            );
            derivative
        });
        self.cuts.mend_derivatives(self.state.fluids, across, &mut derivatives);
        for along in (0..D).filter(|&along| along != across) {
            self.state.walls.fill_derivative(tree, &mut derivatives[along], across, along);
        }
        let derivatives = slices(&derivatives);
        tree.sweep_along(
            across,
            tree.own_groups(),
            slices_mut(&mut self.residual),
            #[inline(always)]
            move |across, group, residual| {
                let (own, closeness) = (viscosity.in_cells(group), tree.size(group).recip());
                let lower =
                    tree.areas(across, group) * (own + viscosity.below(across, group)) * 0.5;
                let upper =
                    tree.areas_above(across, group) * (own + viscosity.above(across, group)) * 0.5;
                for_each_axis!(along, D, {
                    let (component, own) = (velocity[along], Lanes::load(velocity[along], group));
                    let steps = [
                        own - tree.below(component, group, across),
                        tree.above(component, group, across) - own,
                    ];
                    let mut rates = [steps[0] * closeness, steps[1] * closeness];
                    if along == across {
                        rates = [rates[0] * 2.0, rates[1] * 2.0];
                    } else {
                        let (derivative, own) =
                            (derivatives[along], Lanes::load(derivatives[along], group));
                        rates[0] += (own + tree.below(derivative, group, across)) * 0.5;
                        rates[1] += (own + tree.above(derivative, group, across)) * 0.5;
                    }
                    residual[along] += upper * rates[1] - lower * rates[0];
                });
            },
        );
        let residual = self.residual.each_mut().map(|component| Shared::new(component));
        let State { fluids, walls, .. } = self.state;
        let stressed = Stressed { fluids, mixed: viscosity, walls, velocity };
        self.cuts.add_forces(stressed, across, derivatives, residual);
        tree.each_jump(
            across,
            #[inline(always)]
            move |jump| {
                let (mut forces, outward) = ([0.0; D], jump.seam.outward());
                let closeness = outward / tree.size(jump.seam.group());
                for (cell, ghost, face) in jump.seam.faces() {
                    let weight = tree.area(across, face)
                        * 0.5
                        * (viscosity.in_cell(cell) + viscosity.in_cell(ghost));
                    for along in 0..D {
                        let rate = (velocity[along][ghost] - velocity[along][cell]) * closeness;
                        let derivative = derivatives[along];
                        let transposed = if along == across {
                            rate
                        } else {
                            0.5 * (derivative[cell] + derivative[ghost])
                        };
                        forces[along] += weight * (rate + transposed);
                    }
                }
                (0..D)
                    .for_each(|along| residual[along].add(jump.coarse(), -outward * forces[along]));
            },
        );
    }

    /// Turns the cut cells' velocities into those that the stress is found from, or back.
    fn extend(&self, velocity: &mut [Scratch], sign: f64) {
        for (cell, extension) in self.cuts.extensions() {
            (0..D).for_each(|axis| velocity[axis][cell] += sign * extension[axis]);
        }
    }

    fn correct(&mut self, component: usize) -> Scratch<f32> {
        let tree = self.state.density.tree;
        let right_side =
            narrowed(tree, &std::mem::take(&mut self.residual[component]), self.scale / self.unit);
        let (mut correction, mut on_all_levels) = (tree.scratch_in_cells(), tree.scratch());
        self.multigrid.cycle(tree, component, right_side, &mut on_all_levels);
        let on_all_levels = &on_all_levels[..];
        tree.sweep(
            tree.own_groups(),
            [&mut correction],
            #[inline(always)]
            move |group, [correction]| {
                *correction =
                    tree.volumes(group).mask(Lanes::load(on_all_levels, group).widen()).narrow();
            },
        );
        correction
    }

    /// A smooth residual moves the velocity by itself over the capacity, a rough one by itself over
    /// the diagonal. Its weight lies between.
    fn norm(&self, component: usize) -> f64 {
        let (tree, residual) = (self.state.density.tree, &self.residual[component][..]);
        let [capacity, inverse_diagonal] = self.multigrid.diagonal_terms(component);
        self.scale
            * largest_magnitude(
                tree,
                tree.groups(),
                [],
                #[inline(always)]
                move |group, []| {
                    let (capacity, inverse) =
                        (Lanes::load(capacity, group), Lanes::load(inverse_diagonal, group));
                    let square = inverse * 2.0 / (capacity * (capacity * inverse + 1.0));
                    tree.volumes(group)
                        .mask(Lanes::load(residual, group) * square.map(f32::sqrt).widen())
                },
            )
    }
}

impl<const D: usize> System for Momentum<'_, D> {
    fn residual(&mut self, solution: &mut [Scratch]) -> f64 {
        let (state, friction, tree) = (self.state, self.friction, self.state.density.tree);
        self.extend(solution, 1.0);
        (0..D).for_each(|axis| state.walls.fill(tree, axis, &mut solution[axis]));
        let velocity: [_; D] = std::array::from_fn(|axis| &solution[axis][..]);
        self.residual = std::array::from_fn(|_| tree.scratch_in_cells());
        tree.sweep(
            tree.own_groups(),
            slices_mut(&mut self.residual),
            #[inline(always)]
            move |group, residual| {
                let (density, volume) = (state.density.in_cells(group), tree.volumes(group));
                for_each_axis!(axis, D, {
                    let own = Lanes::load(velocity[axis], group);
                    let lacking = (state.guess(axis, group) - own) * state.dt.recip()
                        - Lanes::load(friction[axis], group);
                    residual[axis] = volume * (density * lacking - state.hoop(axis, group) * own);
                });
            },
        );
        self.cuts.read(state.fluids, velocity);
        (0..D).for_each(|across| self.add_stress(velocity, across));
        for (cell, extension) in self.cuts.extensions().filter(|&(cell, _)| tree.owns(cell)) {
            // Inertia belongs to the cell's own velocity.
            let inertia = state.density.in_cell(cell) * tree.volume(cell) / state.dt;
            (0..D).for_each(|axis| self.residual[axis][cell] += inertia * extension[axis]);
        }
        self.extend(solution, -1.0);
        (0..D).map(|component| self.norm(component)).fold(0.0, larger_or_nan)
    }

    fn precondition(&mut self, _: &[Scratch]) -> Vec<Scratch<f32>> {
        (0..D).map(|component| self.correct(component)).collect()
    }
}
