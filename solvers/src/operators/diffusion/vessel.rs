//! The volume constraint of a closed vessel.
//!
//! With no open side, the Stefan flow's potential has a solution only if its sources sum to zero. So
//! the gas is compressed, beyond what was predicted for it, at the one rate s that makes them do so:
//!
//! ```text
//! div(ρ u) = predicted sources - s ρ,        in the gas
//! ```
//!
//! That is the low Mach number limit, in which the thermodynamic pressure is a Lagrange multiplier
//! (Paolucci 1982). The rate is found anew with each residual, so it is as implicit as the rest.
//!
//! Equilibrium takes the pressure that was predicted, unless that is stiff. Above a liquid near its
//! boiling point, the least rise of pressure condenses more than made it. Then each residual also
//! finds the pressure that agrees with its own s.

use stilla_tree::{Lanes, Scratch, Total, Tree};

use super::balance::Balance;
use super::block::Block;
use super::crossing::InterfaceLaw;
use super::equation::factors;
use super::layout::Layout;
use crate::base::error::StepError;
use crate::base::linear::add_multiple;
use crate::base::phase::Phase;

/// The pressure is stiff if a rise of it takes back more than this share of itself within a stage.
/// A predicted one turns unstable at about a third.
const STIFF: f64 = 0.05;
/// The relative rise that measures that, and the one to which a stiff pressure is found. They are
/// chosen margins over the closure's own tolerance.
const NUDGE: f64 = 1e-6;
const SETTLED: f64 = 1e-10;
/// Newton's method needs two or three steps.
const MOST_STEPS: usize = 8;

#[derive(Debug)]
pub struct Vessel {
    /// The gas in each slot, as a volume at the reference density.
    gas: Scratch,
    all_gas: f64,
    /// At the last residual.
    rate: f64,
    /// Its integral over the stages so far.
    pub compression: f64,
    /// The predicted pressure at the stage's time, over the one that the law was given.
    pub lead: f64,
    /// The share of a rise that a stage takes back, once it is measured.
    stiffness: Option<f64>,
    /// What the law's pressure has been multiplied by.
    factor: f64,
    /// For each equation but the potential's: what that has packed into each slot. The stages store
    /// at the predicted density, so it is kept apart until they are done.
    packed: Vec<Scratch>,
}

impl Vessel {
    /// `densities` are relative, and the equations end with the potential's.
    pub fn new<const D: usize>(
        tree: &Tree<D>,
        layout: &Layout<D>,
        densities: &[f64],
        equations: usize,
    ) -> Self {
        let (mut gas, mut own) = (tree.zeros_of(layout.length), Total::default());
        for row in layout.rows(tree).filter(|row| row.phase == Phase::Gas && !row.is_speck) {
            gas[row.slot] = row.volume * densities[row.slot];
            own += if tree.owns(row.cell) { gas[row.slot] } else { 0.0 };
        }
        let [all_gas] = tree.ranks().totals([own]);
        let packed = (1..equations).map(|_| tree.zeros_of(layout.length)).collect();
        Self {
            gas,
            all_gas,
            rate: 0.0,
            compression: 0.0,
            lead: 1.0,
            stiffness: None,
            factor: 1.0,
            packed,
        }
    }

    /// Finds the rate for a `balance` that has just been evaluated, and adds what it stores to the
    /// images. `supply` is the potential's contents.
    pub(super) fn constrain<const D: usize>(
        &mut self,
        (tree, layout): (&Tree<D>, &Layout<D>),
        (balance, law): (&mut Balance<D>, &mut dyn InterfaceLaw),
        supply: (&[f64], f64),
        (x, images): (&mut [Scratch], &mut [Scratch]),
    ) -> Result<(), StepError> {
        let potential = images.len() - 1;
        self.find_rate((tree, layout), supply, &images[potential]);
        if self.settle_pressure((tree, layout), (balance, law), supply.1.recip(), x)? {
            balance.evaluate(tree, layout, law, x, images)?;
            self.find_rate((tree, layout), supply, &images[potential]);
        }
        add_multiple(
            tree,
            tree.unknowns(layout.length),
            &mut images[potential],
            self.rate,
            &self.gas,
        );
        for ((image, block), x) in images[..potential].iter_mut().zip(&balance.blocks).zip(x) {
            add_stored(tree, block, (&self.gas, x), self.rate, image);
        }
        Ok(())
    }

    /// Gives the law the pressure that agrees with the rate, if it is stiff. Says whether the facets
    /// were closed again.
    fn settle_pressure<const D: usize>(
        &mut self,
        (tree, layout): (&Tree<D>, &Layout<D>),
        (balance, law): (&mut Balance<D>, &mut dyn InterfaceLaw),
        stage_length: f64,
        x: &mut [Scratch],
    ) -> Result<bool, StepError> {
        if self.all_gas == 0.0 || self.stiffness.is_some_and(|stiffness| stiffness < STIFF) {
            return Ok(false);
        }
        // Only the facets' share of the rate depends on the pressure.
        let (count, all_gas) = (balance.blocks.len(), self.all_gas);
        let by_facets = |balance: &Balance<D>| {
            let inflow = |facet: usize| {
                let inflow = balance.crossings[(facet + 1) * count - 1].inflow;
                layout.stencil(Phase::Gas, facet).area * (inflow.liquid + inflow.gas)
            };
            stage_length * tree.ranks().sum(layout.own.clone().map(inflow)) / all_gas
        };
        let mut packed = by_facets(balance);
        let rest = 1.0 + self.compression + stage_length * self.rate - packed;
        let mut close_at = |factor: f64| {
            law.compress(factor);
            balance.close(tree, layout, law, x).map(|()| by_facets(balance))
        };
        let mut has_closed = self.stiffness.is_none();
        let stiffness = match self.stiffness {
            Some(stiffness) => stiffness,
            None => (packed - close_at(self.factor + NUDGE)?) / NUDGE,
        };
        self.stiffness = Some(stiffness);
        for _ in (0..MOST_STEPS).filter(|_| stiffness >= STIFF) {
            let step = (self.lead * (rest + packed) - self.factor) / (1.0 + stiffness);
            if step.abs() < SETTLED {
                break;
            }
            self.factor += step;
            (packed, has_closed) = (close_at(self.factor)?, true);
        }
        law.compress(self.factor);
        Ok(has_closed)
    }

    /// From the potential's `image`.
    fn find_rate<const D: usize>(
        &mut self,
        (tree, layout): (&Tree<D>, &Layout<D>),
        (supply, per_stage_length): (&[f64], f64),
        image: &[f64],
    ) {
        let [in_cells] = tree.sweep_and_sum(tree.groups(), [], move |group, []| {
            let excess = Lanes::load(supply, group) * per_stage_length - Lanes::load(image, group);
            [tree.volumes(group).mask(excess)]
        });
        let beyond = layout.own.clone().map(|facet| layout.stencil(Phase::Gas, facet).slot);
        let beyond =
            tree.ranks().sum(beyond.map(|slot| supply[slot] * per_stage_length - image[slot]));
        self.rate = if self.all_gas > 0.0 { (in_cells + beyond) / self.all_gas } else { 0.0 };
    }

    /// Ends a solved stage that counts for `duration`.
    pub(super) fn add_stage<const D: usize>(
        &mut self,
        tree: &Tree<D>,
        blocks: &[Block<D>],
        x: &[Scratch],
        duration: f64,
    ) {
        self.compression += self.rate * duration;
        for ((packed, block), x) in self.packed.iter_mut().zip(blocks).zip(x) {
            add_stored(tree, block, (&self.gas, x), self.rate * duration, packed);
        }
    }

    /// Must follow the last stage.
    pub fn unpack<const D: usize>(&self, tree: &Tree<D>, contents: &mut [Scratch]) {
        for (contents, packed) in contents.iter_mut().zip(&self.packed) {
            add_multiple(tree, tree.unknowns(packed.len()), contents, 1.0, packed);
        }
    }
}

/// Adds a `share` of what the gas holds of one equation's field.
fn add_stored<const D: usize>(
    tree: &Tree<D>,
    block: &Block<D>,
    (gas, x): (&[f64], &[f64]),
    share: f64,
    sums: &mut [f64],
) {
    let (capacity, carried) = (share * block.capacity.gas, &block.variation.carried[..]);
    tree.sweep(tree.unknowns(gas.len()), [sums], move |group, [sum]| {
        let gas = Lanes::<f64, D>::load(gas, group);
        *sum += gas.mask(gas * Lanes::load(x, group) * factors(carried, group) * capacity);
    });
}
