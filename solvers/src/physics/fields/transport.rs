//! Carrying the fields with the interface's sweeps, and onto an adapted tree.

use stilla_tree::{Lanes, Reflection, Transfer, Tree};

use super::scalar::{NO_RANGE, Scalar};
use super::set::{Fields, per_mass};
use crate::base::phase::Phase;
use crate::geometry::fluids::share;
use crate::operators::advection::{Advection, Cargo};
use crate::operators::diffusion::Role;

impl<const D: usize> Fields<D> {
    /// Carries species, heat and density along with the last sweeps, which left the fraction `after`.
    pub fn advect(&mut self, tree: &Tree<D>, advection: &Advection<D>, after: &[f64], time: f64) {
        let (count, density) = (self.roster.conserved(), self.roster.density);
        for phase in Phase::BOTH {
            self.mass_budget.lost += self.densities[phase] * advection.volume_lost(phase);
            self.store_enthalpies(tree, advection.fraction_before(), phase);
            let varies = self.enthalpy.as_ref().is_some_and(|own| own.varies(phase));
            let range = |scalar: &Scalar| {
                // The boundaries' range is one of temperatures.
                let is_enthalpy = scalar.role == Role::Heat && varies;
                let first = if is_enthalpy { NO_RANGE } else { scalar.boundary_range[phase] };
                scalar.range_from(first, tree, advection.fraction_before(), phase)
            };
            let weights = density.map_or([1.0; 2], |density| range(&self.list[density]));
            let mut ranges: Vec<_> = self.list[..count].iter().map(range).collect();
            for [low, high] in ranges.iter_mut().take(density.unwrap_or(0)) {
                (*low, *high) = (
                    (*low * weights[0]).min(*low * weights[1]),
                    (*high * weights[0]).max(*high * weights[1]),
                );
            }
            self.combine_with_density(phase, |value, density| value * density);
            let (conditions, inside) =
                (&self.conditions, self.layout.far.as_ref().map(|far| &far.inside[..]));
            let (enthalpy, heat) = (self.enthalpy.as_ref(), self.roster.heat);
            let beyond = |fraction: &[f64], phase: Phase, values: &[f64]| {
                inside.map_or(0.0, |inside| {
                    tree.integral(|group| {
                        share(phase, fraction, group)
                            * (-Lanes::load(inside, group) + 1.0)
                            * Lanes::load(values, group)
                    })
                })
            };
            for (index, (scalar, bounds)) in self.list.iter_mut().zip(ranges).enumerate() {
                let was_beyond = beyond(advection.fraction_before(), phase, &scalar.means[phase]);
                let entering = |cell, axis, upper| {
                    let initial = |index| {
                        conditions.initial(index, phase, tree.face_centre(cell, axis, upper), time)
                    };
                    let own = match enthalpy.filter(|_| Some(index) == heat) {
                        Some(enthalpy) => enthalpy.at(
                            phase,
                            initial(index),
                            &Vec::from_iter((0..index).map(initial)),
                        ),
                        None => initial(index),
                    };
                    Some(own * density.filter(|&density| density != index).map_or(1.0, initial))
                };
                let (values, walls) = (&mut scalar.means[phase][..], &[[Reflection::EVEN; 2]; D]);
                let cargo = Cargo { phase, values, walls, bounds, entering: &entering };
                let [lost] = tree.ranks().totals([advection.carry(cargo)]);
                scalar.budget.lost += scalar.capacity[phase]
                    * (lost + beyond(after, phase, &scalar.means[phase]) - was_beyond);
            }
            self.combine_with_density(phase, per_mass);
            self.restore_temperatures(tree, after, phase);
        }
        self.refresh_means(tree);
    }

    /// Only cells of one phase change level, so the fraction's own transfer gives their shares.
    pub fn regrid(
        &mut self,
        transfer: &Transfer,
        trees: (&Tree<D>, &Tree<D>),
        fractions: (&[f64], &[f64]),
    ) {
        let density = self.roster.density;
        for phase in Phase::BOTH {
            self.store_enthalpies(trees.0, fractions.0, phase);
            let shares = (
                |cell: usize| phase.share(fractions.0[cell]),
                |cell: usize| phase.share(fractions.1[cell]),
            );
            let densities = density.map(|index| {
                let before = std::mem::take(&mut self.list[index].means[phase]);
                let mut after = before.clone();
                transfer.carry(trees, shares, &mut after);
                [before, after]
            });
            let weight =
                |when: usize, cell: usize| densities.as_ref().map_or(1.0, |both| both[when][cell]);
            let masses =
                (|cell| shares.0(cell) * weight(0, cell), |cell| shares.1(cell) * weight(1, cell));
            for (index, scalar) in self.list.iter_mut().enumerate() {
                transfer.carry(trees, shares, &mut scalar.rates[phase]);
                if Some(index) != density {
                    transfer.carry(trees, masses, &mut scalar.means[phase]);
                }
            }
            if let Some((index, [_, after])) = density.zip(densities) {
                self.list[index].means[phase] = after;
            }
            self.restore_temperatures(trees.1, fractions.1, phase);
        }
    }
}
