//! How fast the fields change: the guess for a stage, and the estimate of a step's error.

use stilla_tree::{Field, Lanes, Scratch, Shared, Tree};

use crate::base::phase::PerPhase;
use crate::operators::diffusion::{Coverage, CutRow, Equation, Packing, Role, by_kind};
use crate::physics::fields::{Fields, Scalar};

/// A part of each field, as its equation's scaled unknown.
pub(super) fn pack<const D: usize>(
    tree: &Tree<D>,
    fields: &Fields<D>,
    equations: &[Equation],
    part: impl Fn(&Scalar) -> &PerPhase<Field>,
) -> Vec<Scratch> {
    let pack = |(scalar, equation): (&Scalar, &Equation)| {
        let (values, factors) =
            (part(scalar).map(Vec::as_slice), equation.scale.map(|scale| scale.recip()));
        fields.layout.pack(tree, scalar.role.coverage(), values, factors, Packing::Values)
    };
    fields.list.iter().zip(equations).map(pack).collect()
}

/// The last exchange's rates. A cut row that the interface has made since has none, and a hole in
/// the guess would cost a stiff phase two iterations, so it takes its probe's.
pub(super) fn expected_rates<const D: usize>(
    tree: &Tree<D>,
    fields: &Fields<D>,
    equations: &[Equation],
) -> Vec<Scratch> {
    let mut rates = pack(tree, fields, equations, |scalar| &scalar.rates);
    for ((rates, scalar), equation) in rates.iter_mut().zip(&fields.list).zip(equations) {
        let rates = Shared::new(rates);
        fields.layout.each_cut_row(scalar.role.coverage(), |CutRow { phase, stencil, .. }| {
            let last = &scalar.rates[phase];
            if last[stencil.cell] == 0.0 {
                rates.set(stencil.slot, last[stencil.probe] / equation.scale[phase]);
            }
        });
    }
    rates
}

/// Turns the `first` stage's solution into the rates since, over `duration`. Gives the largest norm
/// of a scalar's change of rate, over its solver tolerance.
pub(super) fn find_rates<const D: usize>(
    tree: &Tree<D>,
    fields: &Fields<D>,
    equations: &[Equation],
    solution: &[Scratch],
    first: &mut [Scratch],
    duration: f64,
) -> f64 {
    let (kinds, mut largest) = (fields.layout.kinds(Coverage::InsideFarField), 0.0f64);
    for (index, (rates, equation)) in first.iter_mut().zip(equations).enumerate() {
        let (solution, old) = (&solution[index][..], fields.list[index].rates.map(Vec::as_slice));
        tree.sweep(
            tree.unknowns(rates.len()),
            [rates],
            #[inline(always)]
            move |group, [rate]| {
                *rate = (Lanes::load(solution, group) - *rate) * duration.recip();
            },
        );
        if equation.role != Role::Potential {
            let (new, scale, weights) =
                (&rates[..], equation.scale, equation.tolerance.map(|tolerance| tolerance.recip()));
            let square = tree.integral(
                #[inline(always)]
                move |group| {
                    let kind = Lanes::load(kinds, group);
                    let old = kind
                        .if_positive(Lanes::load(old.liquid, group), Lanes::load(old.gas, group));
                    let change = (Lanes::load(new, group) * by_kind(scale, kind) - old)
                        * by_kind(weights, kind);
                    change * change
                },
            );
            largest = largest.max(square.sqrt());
        }
    }
    largest
}
