//! How fast the fields change: the guess for a stage, and the estimate of a step's error.

use stilla_tree::{Field, Lanes, Scratch, Shared, Tree, for_each_axis};

use super::request::Request;
use crate::base::phase::{PerPhase, Phase};
use crate::operators::diffusion::{Coverage, CutRow, Equation, Packing, Role, by_kind};
use crate::physics::fields::{Fields, Scalar};

/// Of a first-order step, relative to the fields' spans. Each is a root of its square's integral over
/// the volume, for the field in which that is largest.
#[derive(Clone, Copy, Debug, Default)]
pub struct Errors {
    /// Half the step times the change of the rates since the last exchange.
    pub change: f64,
    /// The same, less what advection may have changed them by.
    pub own_change: f64,
    /// In a closed vessel, the mean of `change` over the phase about the bodies. It is no integral, and
    /// the two above leave it out: however large the vessel, it shifts the bodies' fluxes by only itself.
    pub uniform: f64,
    /// From the sources and the sides, as they change within the step.
    pub forcing: f64,
}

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
/// the guess would cost a stiff phase two iterations, so it takes its probe's. A speck's guess
/// must stay at its start.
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
            if stencil.is_speck {
                rates.set(stencil.slot, 0.0);
            } else if last[stencil.cell] == 0.0 {
                rates.set(stencil.slot, last[stencil.probe] / equation.scale[phase]);
            }
        });
    }
    rates
}

/// Of one field's rates since the last exchange, over its tolerance, in the regular cells.
#[derive(Clone, Copy)]
struct Changes<'a> {
    kinds: &'a [f64],
    new: &'a [f64],
    old: PerPhase<&'a [f64]>,
    scale: PerPhase<f64>,
    weights: PerPhase<f64>,
}

impl Changes<'_> {
    #[inline(always)]
    fn of<const D: usize>(&self, group: usize) -> Lanes<f64, D> {
        let Self { kinds, new, old, scale, weights } = *self;
        let kind = Lanes::load(kinds, group);
        let old = kind.if_positive(Lanes::load(old.liquid, group), Lanes::load(old.gas, group));
        (Lanes::load(new, group) * by_kind(scale, kind) - old) * by_kind(weights, kind)
    }

    /// Over one phase, and that phase's volume.
    fn mean<const D: usize>(&self, tree: &Tree<D>, phase: Phase) -> (f64, f64) {
        let only = PerPhase::from_fn(|own| f64::from(own == phase));
        let counts = |group| by_kind(only, Lanes::load(self.kinds, group));
        let volume = tree.integral(counts);
        let sum = tree.integral(|group| counts(group) * self.of(group));
        (sum / volume.max(f64::MIN_POSITIVE), volume)
    }
}

/// Turns the `first` stage's solution into the rates since, over `duration`. Gives the errors that
/// their change implies. `enclosed` is the phase about the bodies, if it is in a closed vessel.
pub(super) fn find_rates<const D: usize>(
    tree: &Tree<D>,
    fields: &Fields<D>,
    equations: &[Equation],
    solution: &[Scratch],
    first: &mut [Scratch],
    (duration, request, enclosed): (f64, Request, Option<Phase>),
) -> Errors {
    let (kinds, mut errors) = (fields.layout.kinds(Coverage::InsideFarField), Errors::default());
    let per_rate = 0.5 * request.dt * request.tolerance;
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
            let changes = Changes { kinds, new, old, scale, weights };
            let mut square = tree.integral(
                #[inline(always)]
                move |group| {
                    let change = changes.of(group);
                    change * change
                },
            );
            if let Some((mean, volume)) = enclosed.map(|phase| changes.mean(tree, phase)) {
                square = (square - mean * mean * volume).max(0.0);
                errors.uniform = errors.uniform.max(mean.abs() * per_rate);
            }
            // A shift changes the rates by their differences between cells. Its root stands here, for
            // the share of the cells that the interface enters, whose rates change at once.
            let advected = (request.travelled * roughness(tree, kinds, new, scale, weights)).sqrt();
            errors.change = errors.change.max(square.sqrt() * per_rate);
            errors.own_change = errors.own_change.max((square.sqrt() - advected) * per_rate);
        }
    }
    errors
}

/// The integral of the square of the rates' differences between siblings, summed over the axes.
fn roughness<const D: usize>(
    tree: &Tree<D>,
    kinds: &[f64],
    rates: &[f64],
    scale: PerPhase<f64>,
    weights: PerPhase<f64>,
) -> f64 {
    tree.integral(
        #[inline(always)]
        move |group| {
            let (kind, volume) = (Lanes::load(kinds, group), tree.volumes(group));
            let own = Lanes::load(rates, group) * by_kind(scale, kind) * by_kind(weights, kind);
            let (own, mut sum) = (kind.abs().mask(own), Lanes::default());
            for_each_axis!(axis, D, {
                sum += volume.flip(axis).mask((own - own.flip(axis)).abs())
            });
            sum * sum
        },
    )
}
