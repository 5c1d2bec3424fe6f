//! The pressure:  div(u + dt (a - grad p / ρ)) = 0  on the faces.

use stilla_tree::{FaceField, Lanes, Scratch, Tree, for_each_axis};

use super::interpolation::Interpolation;
use super::mixing::Mixed;
use crate::base::error::StepError;
use crate::base::linear::{Poisson, add_multiple, conductances, remove_mean, slices, slices_mut};
use crate::base::vector::VectorField;

/// A cell's face on an open side.
#[derive(Clone, Copy, Debug)]
pub struct OpenFace {
    pub axis: usize,
    pub upper: bool,
    pub cell: usize,
    pub pressure: f64,
    /// Per area.
    pub added_mass: f64,
}

impl OpenFace {
    fn face<const D: usize>(&self, tree: &Tree<D>) -> usize {
        tree.face(self.cell, self.axis, self.upper)
    }

    /// Per area, between the cell's centre and the side.
    fn own_mass<const D: usize>(&self, density: Mixed<D>) -> f64 {
        0.5 * density.tree.size(self.cell >> D) * density.in_cell(self.cell)
    }
}

/// What the projections of one kick share.
#[derive(Debug)]
pub struct Projection<'a, const D: usize> {
    density: Mixed<'a, D>,
    /// By axis and side.
    pub is_open: [[bool; 2]; D],
    open_faces: Vec<OpenFace>,
    interpolation: Interpolation<'a, D>,
    /// Built when it is needed.
    poisson: Option<Poisson<D>>,
    /// By the forces and the pressure, times the face's area.
    pub accelerations: FaceField<D>,
    dt: f64,
}

impl<'a, const D: usize> Projection<'a, D> {
    pub fn new(
        density: Mixed<'a, D>,
        (is_open, interpolation): ([[bool; 2]; D], Interpolation<'a, D>),
        accelerations: FaceField<D>,
        dt: f64,
    ) -> Self {
        Self {
            density,
            is_open,
            open_faces: Vec::new(),
            interpolation,
            poisson: None,
            accelerations,
            dt,
        }
    }

    /// The pressure's problem, and the accelerations that it acts on.
    pub fn parts(&mut self) -> (&mut Poisson<D>, &mut FaceField<D>) {
        let Self { density, is_open, .. } = *self;
        let poisson = self.poisson.get_or_insert_with(|| {
            let is_held = |axis: usize, upper| is_open[axis][usize::from(upper)];
            let mut conductances = conductances(
                density.tree,
                #[inline(always)]
                move |axis, group| Lanes::splat(1.0) / density.on_faces(axis, group),
                is_held,
                |exact| exact,
            );
            for open in &self.open_faces {
                let mass = open.own_mass(density);
                conductances[open.axis][open.face(density.tree)] *= mass / (mass + open.added_mass);
            }
            Poisson::of(density.tree, conductances, &is_held)
        });
        (poisson, &mut self.accelerations)
    }

    /// On a large mesh, leaves the pressure's memory to another solve. Building it again takes a
    /// fiftieth of a step.
    pub fn make_room(&mut self) {
        const LARGE: usize = 1_000_000;
        if self.density.tree.leaf_count() > LARGE {
            self.poisson = None;
        }
    }

    /// Adds `-factor` grad `pressure` / ρ to the accelerations.
    pub fn subtract_gradient(&mut self, pressure: &mut [f64], factor: f64) {
        let (tree, (poisson, accelerations)) = (self.density.tree, self.parts());
        poisson.operator.fill_ghosts(tree, pressure);
        poisson.operator.add_fluxes(tree, pressure, factor, accelerations);
    }

    /// Gives faces of the open sides a pressure other than zero, and an added mass. Must come before
    /// any pressure acts.
    pub fn hold_open_sides(&mut self, faces: Vec<OpenFace>) {
        let (density, tree) = (self.density, self.density.tree);
        (self.open_faces, self.poisson) = (faces, None);
        for open in &self.open_faces {
            let (face, mass) = (open.face(tree), open.own_mass(density));
            let push =
                tree.area(open.axis, face) * open.pressure * if open.upper { -1.0 } else { 1.0 };
            let acceleration = &mut self.accelerations[open.axis][face];
            *acceleration = (*acceleration * mass + push) / (mass + open.added_mass);
        }
    }

    /// The fluxes of the velocity with this friction, and the volume per time that they bring into
    /// each cell once they are accelerated, beyond what the `leftover` divergence allows.
    pub fn residual(
        &self,
        velocity: &VectorField<D>,
        friction: [&[f64]; D],
        leftover: &[f64],
    ) -> (FaceField<D>, Scratch) {
        let (tree, dt, mut residual) =
            (self.density.tree, self.dt, self.density.tree.scratch_in_cells());
        let fluxes = self.interpolation.fluxes(self.density, velocity, (friction, dt));
        let (given, accelerations) = (slices(&fluxes), slices(&self.accelerations));
        tree.sweep(
            tree.own_groups(),
            [&mut residual],
            #[inline(always)]
            move |group, [residual]| {
                let mut outflow = Lanes::default();
                for_each_axis!(axis, D, {
                    outflow += tree.outflow(given[axis], group, axis)
                        + tree.outflow(accelerations[axis], group, axis) * dt;
                });
                let volume = tree.volumes(group);
                *residual = volume.mask(Lanes::load(leftover, group) * volume - outflow);
            },
        );
        (fluxes, residual)
    }

    /// Corrects the pressure and the accelerations for a residual. `tolerance` maps the first
    /// residual to the last, both as speeds. Counts the iterations.
    pub fn solve(
        &mut self,
        mut residual: Scratch,
        tolerance: &dyn Fn(f64) -> f64,
        pressure: &mut [f64],
    ) -> Result<u64, StepError> {
        let (tree, mut impulse) = (self.density.tree, self.density.tree.zeros());
        if !self.is_open.as_flattened().contains(&true) {
            remove_mean(tree, &mut residual);
        }
        let iterations = self.parts().0.solve(tree, tolerance, &mut impulse, &mut residual);
        let iterations = iterations.map_err(StepError::in_solve("pressure"))?;
        self.subtract_gradient(&mut impulse, self.dt.recip());
        add_multiple(tree, tree.groups(), pressure, self.dt.recip(), &impulse);
        Ok(iterations as u64)
    }

    /// Each cell gets its friction and a share of the mean acceleration of its faces.
    pub fn accelerate_cells(
        &self,
        share: f64,
        friction: [&[f64]; D],
        mut acceleration: [&mut [f64]; D],
    ) {
        let (tree, faces) = (self.density.tree, slices(&self.accelerations));
        tree.sweep(
            tree.own_groups(),
            acceleration.each_mut().map(|component| &mut **component),
            #[inline(always)]
            move |group, acceleration| {
                let volume = tree.volumes(group);
                let per_area = Lanes::splat(0.5 * share * tree.size(group)) / volume;
                for_each_axis!(axis, D, {
                    let both =
                        Lanes::load(faces[axis], group) + tree.above(faces[axis], group, axis);
                    acceleration[axis] =
                        volume.mask(both * per_area + Lanes::load(friction[axis], group));
                });
            },
        );
        // An open face takes its velocity from its cell, which must therefore share its added mass.
        for open in self.open_faces.iter().filter(|open| tree.owns(open.cell)) {
            let OpenFace { axis, upper, cell, added_mass, .. } = *open;
            let [outer, inner] = [upper, !upper].map(|side| {
                faces[axis][tree.face(cell, axis, side)] / tree.face_area(cell, axis, side)
            });
            let held = added_mass / (open.own_mass(self.density) + added_mass);
            acceleration[axis][cell] += 0.5 * share * held * (outer - inner);
        }
    }

    /// Adds a `rise` to the pressure, and the force that balances it to the friction.
    pub fn hand_to_pressure(
        &mut self,
        mut rise: Scratch,
        pressure: &mut [f64],
        friction: &mut VectorField<D>,
    ) {
        let tree = self.density.tree;
        let kept =
            std::mem::replace(&mut self.accelerations, std::array::from_fn(|_| tree.zeros()));
        self.subtract_gradient(&mut rise, -1.0);
        add_multiple(tree, tree.groups(), pressure, 1.0, &rise);
        let before = friction.each_ref().map(|component| tree.copy_of(component));
        self.accelerate_cells(1.0, slices(&before), slices_mut(friction));
        self.accelerations = kept;
    }

    /// Adds the accelerations to the fluxes, and removes the divergence that the tolerance left, so
    /// that volumes and species are conserved to round-off.
    pub fn finish(self, mut fluxes: FaceField<D>) -> FaceField<D> {
        let Self { density: Mixed { tree, .. }, is_open, poisson, accelerations, dt, .. } = self;
        drop(poisson);
        for (flux, acceleration) in fluxes.iter_mut().zip(accelerations) {
            add_multiple(tree, tree.groups_and_ghosts(), flux, dt, &acceleration);
        }
        tree.remove_divergence(&mut fluxes, |axis, upper| is_open[axis][usize::from(upper)]);
        fluxes
    }
}
