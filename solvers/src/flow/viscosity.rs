//! The implicit viscous step with the full stress:  ρ (u - u₀) / dt = div μ (grad u + grad uᵀ).
//!
//! Each component's own terms are an elliptic operator with a multigrid cycle. The Krylov method
//! adds the terms that couple the components.

use stilla_tree::{FaceField, Field, Lanes, Reflection, Tree, for_each_axis, sweep, sweep_along};

use super::VectorField;
use super::marangoni::Load;
use super::mixing::Mixed;
use crate::error::StepError;
use crate::linear::{Anderson, CycleSpace, Elliptic, Goal, System, reset, update, weighted_norm};

type Walls<const D: usize> = [[[Reflection; 2]; D]; D];

/// The velocity before the kick, and the acceleration for the last friction.
#[derive(Clone, Copy)]
pub struct State<'a, const D: usize> {
    pub velocity: &'a VectorField<D>,
    pub acceleration: &'a VectorField<D>,
    pub walls: &'a Walls<D>,
    pub density: Mixed<'a, D>,
    pub viscosity: Mixed<'a, D>,
    /// Forces that the viscous stress is to balance.
    pub loads: &'a [Load<D>],
}

#[derive(Clone, Debug)]
struct Stress<const D: usize> {
    own_terms: [Elliptic<D>; D],
    /// Viscosity times area.
    faces: FaceField<D>,
    component: Field,
    derivative: Field,
    space: CycleSpace,
}

#[derive(Clone, Debug)]
pub struct Viscosity<const D: usize> {
    stress: Stress<D>,
    /// These hold the components one after another.
    solution: Field,
    residual: Field,
    weights: Field,
    metric: Field,
    first_residual: Field,
    anderson: Anderson,
}

struct OnTree<'a, const D: usize> {
    tree: &'a Tree<D>,
    stress: &'a mut Stress<D>,
    walls: Walls<D>,
    first_residual: &'a [f64],
}

impl<const D: usize> System for OnTree<'_, D> {
    fn precondition(&mut self, _: &[f64], residual: &[f64], direction: &mut [f64]) {
        let components =
            residual.chunks(self.tree.slots()).zip(direction.chunks_mut(self.tree.slots()));
        for (operator, (residual, direction)) in self.stress.own_terms.iter().zip(components) {
            operator.cycle(self.tree, &mut self.stress.space, residual, direction);
        }
    }

    fn residual(&mut self, change: &[f64], residual: &mut [f64]) {
        self.stress.apply(self.tree, &self.walls, change, residual);
        let first = self.first_residual;
        update(
            residual,
            #[inline(always)]
            |at, image| Lanes::load(first, at) - image,
        );
    }
}

impl<const D: usize> Stress<D> {
    fn apply(&mut self, tree: &Tree<D>, walls: &Walls<D>, velocity: &[f64], image: &mut [f64]) {
        let part = |component: usize| component * tree.slots()..(component + 1) * tree.slots();
        for component in 0..D {
            self.own_terms[component].apply(
                tree,
                &velocity[part(component)],
                &mut image[part(component)],
            );
        }
        for across in 0..D {
            self.component.copy_from_slice(&velocity[part(across)]);
            tree.fill_parents(&mut self.component);
            for along in (0..D).filter(|&along| along != across) {
                tree.fill_ghosts(&mut self.component, along, walls[across][along]);
                self.subtract_transposed(tree, (along, across), &mut image[part(along)]);
            }
        }
    }

    /// Subtracts ∂_across (μ ∂_along u_across) from the equation of the component `along`.
    fn subtract_transposed(
        &mut self,
        tree: &Tree<D>,
        (along, across): (usize, usize),
        image: &mut [f64],
    ) {
        let (component, derivative, faces) =
            (&self.component[..], &mut self.derivative[..], &self.faces[across][..]);
        sweep_along(
            along,
            tree.groups(),
            [derivative],
            #[inline(always)]
            |axis, group, [derivative]| {
                *derivative = (tree.above(component, group, axis)
                    - tree.below(component, group, axis))
                    * (0.5 / tree.size(group));
            },
        );
        // The velocity through a wall is the same all along it, and an open side carries no shear.
        tree.fill_ghosts(derivative, across, [Reflection::about(0.0); 2]);
        for jump in tree.jumps(across) {
            let stress = |(cell, ghost, face): (usize, usize, usize)| {
                faces[face] * (derivative[cell] + derivative[ghost])
            };
            image[jump.coarse()] +=
                0.5 * jump.seam.outward() * jump.seam.faces().map(stress).sum::<f64>();
        }
        sweep_along(
            across,
            tree.groups(),
            [image],
            #[inline(always)]
            |axis, group, [image]| {
                let own = Lanes::load(derivative, group);
                let lower = Lanes::load(faces, group) * (own + tree.below(derivative, group, axis));
                let upper =
                    tree.above(faces, group, axis) * (own + tree.above(derivative, group, axis));
                *image -= (upper - lower) * 0.5;
            },
        );
    }
}

impl<const D: usize> Default for Viscosity<D> {
    fn default() -> Self {
        Self {
            stress: Stress {
                own_terms: std::array::from_fn(|_| Elliptic::default()),
                faces: std::array::from_fn(|_| Field::new()),
                component: Field::new(),
                derivative: Field::new(),
                space: CycleSpace::default(),
            },
            solution: Field::new(),
            residual: Field::new(),
            weights: Field::new(),
            metric: Field::new(),
            first_residual: Field::new(),
            anderson: Anderson::default(),
        }
    }
}

impl<const D: usize> Viscosity<D> {
    pub fn fit_to(&mut self, tree: &Tree<D>) {
        let stress = &mut self.stress;
        for field in stress.faces.iter_mut().chain([&mut stress.component, &mut stress.derivative])
        {
            reset(field, tree.slots());
        }
        for field in [&mut self.solution, &mut self.residual, &mut self.weights] {
            reset(field, D * tree.slots());
        }
        self.metric.clear();
        self.metric.resize(D * tree.slots(), 1.0);
        stress.space.reset(tree.slots());
        self.anderson.clear();
    }

    fn assemble(&mut self, State { walls, density, viscosity, .. }: State<D>, dt: f64) {
        let tree = density.tree;
        for (axis, faces) in self.stress.faces.iter_mut().enumerate() {
            sweep_along(
                axis,
                tree.groups_and_ghosts(),
                [faces],
                #[inline(always)]
                |axis, group, [face]| {
                    let area = Lanes::load(tree.areas(axis), group);
                    *face = area.mask(area * viscosity.on_faces(axis, group));
                },
            );
        }
        let weights = self.weights.chunks_mut(tree.slots());
        for (component, (operator, weights)) in
            self.stress.own_terms.iter_mut().zip(weights).enumerate()
        {
            let has_hoop_stress = tree.extent().axisymmetric && component == 1;
            operator.set_capacity(
                tree,
                #[inline(always)]
                |group| {
                    let inertia = density.in_cells(group) * dt.recip();
                    if !has_hoop_stress {
                        return inertia;
                    }
                    let radius = tree.centres(group, 1);
                    inertia + viscosity.in_cells(group) * 2.0 / (radius * radius)
                },
            );
            operator.set_conductances(
                tree,
                #[inline(always)]
                |axis, group| {
                    viscosity.on_faces(axis, group) * if axis == component { 2.0 } else { 1.0 }
                },
                |axis, upper| walls[component][axis][usize::from(upper)].sign < 0.0,
            );
            operator.prepare_cycle(tree, &[]);
            // A smooth residual moves the velocity by itself over the capacity, a rough one by
            // itself over the diagonal. The weight lies between.
            sweep(
                tree.groups(),
                [weights],
                #[inline(always)]
                |group, [weight]: &mut [Lanes<f64, D>; 1]| {
                    let capacity = Lanes::load(&operator.capacity, group);
                    let mut diagonal = capacity;
                    for_each_axis!(axis, D, {
                        diagonal += Lanes::load(&operator.conductances[axis], group)
                    });
                    *weight = capacity
                        .mask((capacity * diagonal).map(|square: f64| square.sqrt().recip()));
                },
            );
        }
    }

    /// Corrects `friction`, the viscous acceleration, so that it is that of the velocity after the
    /// kick. `tolerance` maps the first residual to the last, both as speeds. Counts the iterations.
    pub fn solve(
        &mut self,
        state: State<D>,
        dt: f64,
        tolerance: impl Fn(f64) -> f64,
        friction: &mut VectorField<D>,
    ) -> Result<u64, StepError> {
        let tree = state.density.tree;
        self.assemble(state, dt);
        for (axis, guess) in self.solution.chunks_mut(tree.slots()).enumerate() {
            let (velocity, acceleration) =
                (&state.velocity[axis][..], &state.acceleration[axis][..]);
            sweep(
                tree.groups(),
                [guess],
                #[inline(always)]
                |group, [guess]: &mut [Lanes<f64, D>; 1]| {
                    *guess = Lanes::load(velocity, group) + Lanes::load(acceleration, group) * dt
                },
            );
        }
        self.stress.apply(tree, state.walls, &self.solution, &mut self.residual);
        self.complete_residual(state, dt, friction);
        self.solution.fill(0.0);

        let walls = state.walls.map(|axes| axes.map(|sides| sides.map(Reflection::homogeneous)));
        let tolerance = tolerance(weighted_norm(&self.residual, &self.weights));
        let goal = Goal { weights: &self.weights, tolerance, metric: &self.metric, memory: 2 };
        self.first_residual.clone_from(&self.residual);
        let mut system =
            OnTree { tree, stress: &mut self.stress, walls, first_residual: &self.first_residual };
        let iterations =
            self.anderson.solve(&mut system, goal, &mut self.solution, &mut self.residual);
        let iterations = iterations.map_err(StepError::in_solve("viscous"))?;
        for (friction, change) in friction.iter_mut().zip(self.solution.chunks(tree.slots())) {
            friction
                .iter_mut()
                .zip(change)
                .for_each(|(friction, change)| *friction += change * dt.recip());
        }
        Ok(iterations as u64)
    }

    /// Turns the guess's image into its residual: the viscous force and the loads, less the old
    /// friction's.
    fn complete_residual(
        &mut self,
        State { walls, density, loads, .. }: State<D>,
        dt: f64,
        friction: &VectorField<D>,
    ) {
        let tree = density.tree;
        let parts = self.residual.chunks_mut(tree.slots()).zip(self.solution.chunks(tree.slots()));
        for (component, (residual, guess)) in parts.enumerate() {
            sweep(
                tree.groups(),
                [residual],
                #[inline(always)]
                |group, [residual]| {
                    let mass = density.in_cells(group) * Lanes::load(tree.volumes(), group);
                    let without_friction = Lanes::load(guess, group) * dt.recip()
                        - Lanes::load(&friction[component], group);
                    *residual = mass * without_friction - *residual;
                },
            );
            loads.iter().for_each(|&(cell, force)| residual[cell] += force[component]);
            for axis in 0..D {
                let conductances = &self.stress.own_terms[component].conductances[axis];
                for (upper, cell, face) in tree.wall_faces(axis) {
                    residual[cell] += conductances[face]
                        * 0.5
                        * walls[component][axis][usize::from(upper)].offset;
                }
            }
        }
    }
}
