//! What the Stefan flow adds to the momentum equation.
//!
//! With u = u_S + u_D and ρ u_S = -grad φ, every term of u_S alone is a gradient within a phase,
//! and so is absorbed by the pressure. What is left for u_D is
//!
//! ```text
//! ∂u_D/∂t + u_D · grad u_D = u_S × ω + ...,        ω = curl u_D,
//! ```
//!
//! by which the Stefan flow carries vorticity, and mass that crosses the interface takes its
//! tangential momentum along. On the interface it is the whole velocity that must not slip, and
//! the whole stress that balances tension and the vapour's recoil.

use std::array::from_fn;

use stilla_tree::{Lanes, Scratch, for_each_axis};

use super::cut_stress::Shear;
use super::mixing::{Material, Mixed};
use crate::base::linear::{slices, slices_mut};
use crate::base::phase::{PerPhase, Phase};
use crate::base::vector::VectorField;
use crate::geometry::fluids::Fluids;
use crate::geometry::surface_gradient::surface_gradients;
use crate::physics::transfer::Blowing;

/// For each cut cell, what the liquid's pressure of u_D exceeds the gas's by, beyond Laplace's jump:
/// the vapour recoil, less the Stefan flow's own Bernoulli pressures, plus its viscous normal stresses.
pub fn pressure_jumps<const D: usize>(
    fluids: Fluids<D>,
    viscosity: &Material,
    blowing: &[Blowing],
) -> Vec<f64> {
    let jump = |(place, own): (usize, &Blowing)| {
        // A body on a faster clock gives up its mass as a lighter one would.
        let densities = PerPhase::from_fn(|phase| own.densities[phase] / own.speed_up[phase]);
        let (cut, PerPhase { liquid, gas }) = (&fluids.cuts.list[place], densities);
        let (viscosities, curvature) =
            (viscosity.at_facet(fluids, cut.cell), cut.curvature.unwrap_or(0.0));
        let recoil = own.mass_flux.powi(2) * (gas.recip() - liquid.recip());
        let stress = |phase: Phase| -2.0 * viscosities[phase] * curvature * own.speed(phase);
        0.5 * (recoil - own.interface_speed.powi(2) * (liquid - gas)) + stress(Phase::Liquid)
            - stress(Phase::Gas)
    };
    blowing.iter().enumerate().map(jump).collect()
}

/// For each cut cell, the Stefan flow's shear stress, and the slip by which u_D undoes its own.
/// The surface is taken to be equally curved in all directions.
pub fn shears<const D: usize>(
    fluids: Fluids<D>,
    viscosity: &Material,
    is_mirror: [[bool; 2]; D],
    blowing: &[Blowing],
) -> Vec<Shear<D>> {
    if blowing.is_empty() {
        return Vec::new();
    }
    let gradients = |value: &dyn Fn(&Blowing) -> f64| {
        let mut gradients = Vec::new();
        surface_gradients(
            fluids,
            is_mirror,
            &Vec::from_iter(blowing.iter().map(value)),
            &mut gradients,
        );
        gradients
    };
    let of_speeds = PerPhase::from_fn(|phase| gradients(&|own| own.speed(phase)));
    let of_potential = gradients(&|own| own.potential);
    let directions = if D == 3 || fluids.tree.extent().axisymmetric { 2.0 } else { 1.0 };
    let shear = |(place, own): (usize, &Blowing)| {
        let cut = &fluids.cuts.list[place];
        let (viscosities, curvature) =
            (viscosity.at_facet(fluids, cut.cell), cut.curvature.unwrap_or(0.0) / directions);
        let along = |phase: Phase, axis: usize| -of_potential[place][axis] / own.densities[phase];
        let stress = |phase: Phase, axis: usize| {
            2.0 * viscosities[phase]
                * (of_speeds[phase][place][axis] - curvature * along(phase, axis))
        };
        let slip: [f64; D] = from_fn(|axis| along(Phase::Liquid, axis) - along(Phase::Gas, axis));
        // The transport of vorticity takes that slip for a vortex sheet, which the whole velocity
        // does not have. This takes back the force that it makes.
        let thin = viscosity.larger().other();
        let blown = own.densities[thin] * own.speed(thin);
        let jump =
            |axis| stress(Phase::Gas, axis) - stress(Phase::Liquid, axis) + blown * slip[axis];
        Shear { stress: from_fn(jump), slip }
    };
    blowing.iter().enumerate().map(shear).collect()
}

/// The transport of vorticity, which is explicit.
#[derive(Clone, Copy)]
pub struct Transport<'a, const D: usize> {
    fluids: Fluids<'a, D>,
    stefan_velocity: [&'a [f64]; D],
    density: Mixed<'a, D>,
    viscosity: Mixed<'a, D>,
}

impl<'a, const D: usize> Transport<'a, D> {
    pub fn new(
        fluids: Fluids<'a, D>,
        stefan_velocity: &'a VectorField<D>,
        density: &'a Material,
        viscosity: &'a Material,
    ) -> Self {
        Self {
            fluids,
            stefan_velocity: slices(stefan_velocity),
            density: density.mixed(fluids),
            viscosity: viscosity.mixed(fluids),
        }
    }

    /// One in the leaves that hold one phase. A cut cell's Stefan velocity mixes both phases'.
    #[inline(always)]
    fn is_pure(&self, group: usize) -> Lanes<f64, D> {
        let liquid = Lanes::load(self.fluids.fraction, group);
        let is_pure = (liquid * (-liquid + 1.0)).if_positive(Lanes::default(), Lanes::splat(1.0));
        self.fluids.tree.volumes(group).mask(is_pure)
    }

    /// The inverse of the longest stable step. That crosses one cell, or more where viscosity damps it.
    pub fn rate(self) -> f64 {
        let tree = self.fluids.tree;
        tree.largest(
            #[inline(always)]
            move |group| {
                let mut speed = Lanes::default();
                for_each_axis!(axis, D, {
                    speed += Lanes::load(self.stefan_velocity[axis], group).abs()
                });
                let diffusivity = self.viscosity.in_cells(group) / self.density.in_cells(group);
                let rate = speed * speed / diffusivity.max(speed * tree.size(group));
                speed.mask(rate * self.is_pure(group))
            },
        )
    }

    /// dt u_S × ω, for a velocity whose ghosts are filled.
    pub fn changes(self, given: [&[f64]; D], dt: f64) -> [Scratch; D] {
        let tree = self.fluids.tree;
        let mut changes: [Scratch; D] = from_fn(|_| tree.scratch_in_cells());
        tree.sweep(
            tree.own_groups(),
            slices_mut(&mut changes),
            #[inline(always)]
            move |group, changes| {
                let (size, is_pure) = (tree.size(group), self.is_pure(group));
                let diffusivity = self.viscosity.in_cells(group) / self.density.in_cells(group);
                *changes = [Lanes::default(); D];
                for_each_axis!(across, D, {
                    let courant =
                        Lanes::load(self.stefan_velocity[across], group) * is_pure * (dt / size);
                    // Lax and Wendroff's term, as far as viscosity does not do its work.
                    let damping = (courant * courant - diffusivity * (dt / (size * size)))
                        .max(Lanes::default());
                    for_each_axis!(along, D, {
                        if along != across {
                            let (below, above) = (
                                tree.below(given[along], group, across),
                                tree.above(given[along], group, across),
                            );
                            let turn = tree.above(given[across], group, along)
                                - tree.below(given[across], group, along);
                            let bend = above + below - Lanes::load(given[along], group) * 2.0;
                            changes[along] += is_pure
                                .mask((courant * (turn - above + below) + damping * bend) * 0.5);
                        }
                    });
                });
            },
        );
        for &cell in &self.fluids.cuts.cells()[self.fluids.cuts.own()] {
            for (change, own) in changes.iter_mut().zip(self.in_cut_cell(given, cell)) {
                change[cell] = own * dt;
            }
        }
        changes
    }

    /// A cut cell takes its half of what happens on the faces towards its uncut neighbours.
    fn in_cut_cell(&self, velocity: [&[f64]; D], cell: usize) -> [f64; D] {
        let (Fluids { tree, cuts, .. }, mut rate) = (self.fluids, [0.0; D]);
        for (across, upper) in (0..D).flat_map(|axis| [(axis, false), (axis, true)]) {
            let beside = tree.step(cell, across, upper);
            if !tree.is_leaf(beside) || cuts.place_of(beside).is_some() {
                continue;
            }
            let mass_share = (self.density.in_cell(beside) / self.density.in_cell(cell)).min(1.0);
            let weight =
                0.5 * mass_share * self.stefan_velocity[across][beside] / tree.size(cell >> D);
            for along in (0..D).filter(|&along| along != across) {
                let [below, above] =
                    [false, true].map(|upper| velocity[across][tree.step(cell, along, upper)]);
                let step = (velocity[along][beside] - velocity[along][cell])
                    * if upper { 1.0 } else { -1.0 };
                rate[along] += weight * (0.5 * (above - below) - step);
            }
        }
        rate
    }
}
