//! What the equations' corrections will do to each other at the facets.
//!
//! Each equation's cycle assumes an interface condition of its own, with no latent heat and no other
//! species. Alone, it would take the flux that a small mismatch of equilibrium drives through the
//! thin films for a true source, and the iteration would crawl. So each facet first foresees the
//! change δf of its films' values, from the residuals r of its cut rows:
//!
//! ```text
//! δf = R (r + J δf),        r ← r + (J - J₀) δf
//! ```
//!
//! J is the derivative of the true inflows by the films' values, and J₀ that of the cycles' own
//! conditions. R is each film's response to a source at the facet. Once the cycles of a kind of
//! equation have run, their true δf takes the place of the one foreseen. This only preconditions: the solution does not
//! depend on it.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};
use stilla_tree::{Scratch, Tree, share_list};

use super::balance::Balance;
use super::block::Block;
use super::crossing::InterfaceLaw;
use super::equation::Role;
use super::layout::Layout;
use super::stencils::Stencil;
use crate::base::linear::divide;
use crate::base::phase::{PerPhase, Phase};

/// Per cell: the wavenumber along the interface for which R is exact. In a Fourier analysis of a
/// flat interface, any from a third to two thirds converges about as fast.
const WAVENUMBER: f64 = 0.5;
/// Where diffusion crosses less of a cell in a stage, the films hardly respond.
const LEAST_FOURIER_NUMBER: f64 = 1.0;
/// The finite difference in a film's value, over its field's span.
const NUDGE: f64 = 1e-3;

type Values = SmallVec<[f64; 8]>;

/// Sides count the equations' phases: twice the equation, plus one for the gas.
#[derive(Debug)]
pub(super) struct Coupling {
    /// The sides whose films can change.
    inputs: Vec<(usize, Phase)>,
    /// For each of this rank's own facets: J - J₀ by input, then side; and δf by input, then r's input.
    matrices: Scratch,
    sides: usize,
}

fn side(equation: usize, phase: Phase) -> usize {
    2 * equation + phase as usize
}

impl<const D: usize> Block<D> {
    /// R, from the discrete solution in a half space, which falls by a fixed factor in each cell.
    fn response(&self, phase: Phase, stencil: &Stencil<D>) -> f64 {
        let conductance = self.conductivity_at(phase, stencil.slot) / stencil.size;
        let storage = self.inertia_at(phase, stencil.slot) * stencil.size / conductance;
        let square = WAVENUMBER.powi(2) + storage;
        let admittance = (square + 0.25 * square * square).sqrt();
        (conductance * admittance * (1.0 + 0.5 * square + admittance)).recip()
    }

    /// J₀: the inflow into a phase, for a unit change of the film in the phase `from`.
    fn own_slope(&self, stencils: PerPhase<&Stencil<D>>, into: Phase, from: Phase) -> f64 {
        let conductivity = |phase: Phase| self.conductivity_at(phase, stencils[phase].slot);
        if !self.equation.is_solved[from.other()] {
            let depth = stencils[from].gradient_coefficient.recip() + self.resisting_length(from);
            return if into == from { -conductivity(from) / depth } else { 0.0 };
        }
        let [liquid, gas] =
            Phase::BOTH.map(|phase| conductivity(phase) * stencils[phase].gradient_coefficient);
        let series = if liquid * gas > 0.0 { liquid * gas / (liquid + gas) } else { 0.0 };
        if into == from { -series } else { series }
    }
}

impl Coupling {
    pub fn is_worthwhile<const D: usize>(tree: &Tree<D>, balance: &Balance<D>) -> bool {
        let size = tree.extent().cell_size(tree.depth());
        let is_stiff = |block: &Block<D>| {
            Phase::BOTH
                .into_iter()
                .any(|phase| block.fourier_number(phase, size) > LEAST_FOURIER_NUMBER)
        };
        let crosses = |block: &&Block<D>| {
            matches!(block.equation.role, Role::Species | Role::Heat)
                && block.equation.resistance == 0.0
        };
        // A lone field drives the potential, which hardly acts back on it.
        balance.blocks.iter().filter(crosses).count() > 1 && balance.blocks.iter().any(is_stiff)
    }

    /// About the last closure. The law is left at another state, and must be closed again.
    pub fn new<const D: usize>(
        tree: &Tree<D>,
        layout: &Layout<D>,
        balance: &Balance<D>,
        law: &mut dyn InterfaceLaw,
    ) -> Option<Self> {
        let (blocks, count, own) = (&balance.blocks, balance.blocks.len(), layout.own.clone());
        let all = (0..count).flat_map(|equation| Phase::BOTH.map(|phase| (equation, phase)));
        let inputs =
            Vec::from_iter(all.filter(|&(at, phase)| blocks[at].fourier_number(phase, 1.0) > 0.0));
        let (sides, width) = (2 * count, inputs.len() * (2 * count + inputs.len()));
        let mut matrices = tree.scratch_of(own.len() * width);
        let (mut films, mut nudged) = (balance.seen_films().to_vec(), balance.crossings.clone());
        for (input, &(equation, phase)) in inputs.iter().enumerate() {
            let nudge = NUDGE * blocks[equation].equation.span[phase];
            let per_unknown = blocks[equation].equation.scale[phase] / nudge;
            let places = || own.clone().map(|facet| facet * count + equation);
            places().for_each(|at| films[at][phase].value += nudge);
            // Where the nudged conditions have no root, the cycles are left to themselves.
            let is_closed = law.close(own.clone(), &films, &mut nudged).is_ok();
            if !tree.ranks().all(is_closed) {
                return None;
            }
            places().for_each(|at| films[at] = balance.seen_films()[at]);
            for (facet, matrix) in own.clone().zip(matrices.chunks_mut(width)) {
                for (side, slope) in matrix[input * sides..][..sides].iter_mut().enumerate() {
                    let (at, phase) = (facet * count + side / 2, Phase::BOTH[side % 2]);
                    let change = nudged[at].inflow[phase] - balance.crossings[at].inflow[phase];
                    *slope = change * per_unknown;
                }
            }
        }
        let complete = |part: Range<usize>, matrices: &mut [f64]| {
            for (at, matrix) in part.zip(matrices.chunks_mut(width)) {
                let stencils = PerPhase::from_fn(|phase| layout.stencil(phase, own.start + at));
                complete(blocks, &inputs, stencils, matrix);
            }
        };
        share_list((&mut matrices, width), complete, |(), ()| ());
        Some(Self { inputs, matrices, sides })
    }

    fn matrices(&self, own: usize) -> (&[f64], &[f64]) {
        let inputs = self.inputs.len();
        let width = inputs * (self.sides + inputs);
        self.matrices[own * width..][..width].split_at(inputs * self.sides)
    }

    /// δf times the area, by own facet, then input. `residual` takes an equation, a phase and a slot.
    pub fn foresee<const D: usize>(
        &self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        residual: impl Fn(usize, Phase, usize) -> f64 + Sync,
    ) -> Scratch {
        let width = self.inputs.len();
        let mut changes = tree.scratch_of(layout.own.len() * width);
        let foresee = |part: Range<usize>, changes: &mut [f64]| {
            let mut residuals: Values = smallvec![0.0; width];
            for (own, changes) in part.zip(changes.chunks_mut(width)) {
                for (entry, &(equation, phase)) in residuals.iter_mut().zip(&self.inputs) {
                    let slot = layout.stencil(phase, layout.own.start + own).slot;
                    *entry = residual(equation, phase, slot);
                }
                for (change, row) in changes.iter_mut().zip(self.matrices(own).1.chunks(width)) {
                    *change = row.iter().zip(&residuals).map(|(entry, own)| entry * own).sum();
                }
            }
        };
        share_list((&mut changes, width), foresee, |(), ()| ());
        changes
    }

    /// Puts the change that an equation's `correction` makes in place of the one foreseen.
    pub fn learn<const D: usize>(
        &self,
        layout: &Layout<D>,
        (equation, block): (usize, &Block<D>),
        correction: &[f32],
        changes: &mut [f64],
    ) {
        let (width, unit) = (self.inputs.len(), block.unit());
        let learn = |part: Range<usize>, changes: &mut [f64]| {
            for (input, &(_, phase)) in
                self.inputs.iter().enumerate().filter(|(_, input)| input.0 == equation)
            {
                for (own, changes) in part.clone().zip(changes.chunks_mut(width)) {
                    let stencil = layout.stencil(phase, layout.own.start + own);
                    let film = block.film_of_correction(stencil, correction);
                    changes[input] = stencil.area * unit * film;
                }
            }
        };
        share_list((changes, width), learn, |(), ()| ());
    }

    /// What those `changes` add to an equation's residual in each cut row.
    pub fn sources<const D: usize>(
        &self,
        tree: &Tree<D>,
        layout: &Layout<D>,
        equation: usize,
        changes: &[f64],
    ) -> Scratch {
        let (mut sources, width) = (tree.scratch_of(layout.cut_row_count()), self.inputs.len());
        sources.fill(0.0);
        let find = |part: Range<usize>, sources: &mut [f64]| {
            for (own, sources) in part.zip(sources.as_chunks_mut::<2>().0) {
                let columns = self.matrices(own).0.chunks(self.sides);
                for (column, change) in columns.zip(&changes[own * width..]) {
                    sources[0] += column[2 * equation] * change;
                    sources[1] += column[2 * equation + 1] * change;
                }
            }
        };
        share_list((&mut sources[2 * layout.own.start..2 * layout.own.end], 2), find, |(), ()| ());
        layout.row_border.refresh([&mut sources[..]], 1);
        sources
    }
}

/// Turns one facet's J into its two matrices. Where they do not exist, it couples nothing.
fn complete<const D: usize>(
    blocks: &[Block<D>],
    inputs: &[(usize, Phase)],
    stencils: PerPhase<&Stencil<D>>,
    matrices: &mut [f64],
) {
    let (count, sides) = (inputs.len(), 2 * blocks.len());
    let (slopes, changes) = matrices.split_at_mut(count * sides);
    let mut system: SmallVec<[f64; 36]> = smallvec![0.0; count * count];
    changes.fill(0.0);
    for (row, &(equation, phase)) in inputs.iter().enumerate() {
        // Each row in its unknown's unit, for the choice of pivots.
        let (block, per_unit) = (&blocks[equation], blocks[equation].unit().recip());
        let response = block.response(phase, stencils[phase]) * per_unit;
        for column in 0..count {
            let slope = slopes[column * sides + side(equation, phase)];
            system[row * count + column] = f64::from(row == column) * per_unit - response * slope;
        }
        changes[row * count + row] = response;
    }
    for (column, &(equation, from)) in slopes.chunks_mut(sides).zip(inputs) {
        for into in Phase::BOTH {
            column[side(equation, into)] -= blocks[equation].own_slope(stencils, into, from);
        }
    }
    let is_stable = divide(&mut system, changes, count);
    if !(is_stable && matrices.iter().all(|entry| entry.is_finite())) {
        matrices.fill(0.0);
    }
}
