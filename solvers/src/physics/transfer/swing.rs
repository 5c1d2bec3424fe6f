//! How far the formulas of time swing within a step.
//!
//! Sources and sides are taken at a step's middle, where a pulse or a whole period may pass unseen.
//! Interval arithmetic bounds them over the whole step.

use smallvec::SmallVec;

use super::request::Request;
use crate::base::formula::{Formula, Range};
use crate::base::phase::Phase;
use crate::base::setup::{Basis, Setup, Side};
use crate::base::vector::space_time;
use crate::geometry::fluids::Fluids;
use crate::operators::diffusion::{Equation, OuterFace};
use crate::physics::fields::Fields;

/// The place of the time among a formula's variables.
pub(super) const TIME: usize = 3;

/// The width of a formula's range over a step, with its other `variables` fixed.
pub(super) fn swing(formula: &Formula, variables: &[f64], request: Request) -> f64 {
    if !formula.uses(TIME) {
        return 0.0;
    }
    let mut ranges: SmallVec<[Range; 20]> =
        variables.iter().map(|&value| Range::between(value, value)).collect();
    ranges[TIME] = Range::between(request.time, request.time + request.dt);
    let Range { low, high, .. } = formula.range(&ranges);
    // A formula such as sin(t)/t has no finite bounds, however tame it is.
    Some(high - low).filter(|width| width.is_finite()).unwrap_or(0.0)
}

/// The error of holding the sides at their middle values, over the depth that they reach in the
/// step. It is relative to the spans, and a root of its square's integral over the volume.
pub(super) fn error_of_sides<const D: usize>(
    setup: &Setup,
    Fluids { tree, .. }: Fluids<D>,
    fields: &Fields<D>,
    equations: &[Equation],
    request: Request,
) -> f64 {
    let held = |index: usize, phase| {
        let state = &setup.initial.state[phase];
        // An estimate may take a mole fraction for a mass fraction.
        let unit = if state.basis == Basis::Concentration { 1.0 } else { fields.densities[phase] };
        state.composition.get(index).map_or((&state.temperature, 1.0), |formula| (formula, unit))
    };
    let square = |index: usize, &OuterFace { cell, axis, upper, phase, .. }: &OuterFace| {
        let ((formula, unit), equation) = (held(index, phase), &equations[index]);
        let is_held =
            matches!(setup.sides[axis][usize::from(upper)], Side::Open | Side::Inflow { .. });
        if !(is_held && tree.owns(cell) && formula.uses(TIME)) {
            return 0.0;
        }
        let at = space_time(tree.face_centre(cell, axis, upper), request.middle());
        let error = 0.5 * unit * swing(formula, &at, request) / equation.span[phase];
        let depth = (request.dt * equation.conductivity[phase] / equation.capacity[phase]).sqrt();
        error * error * depth * tree.face_area(cell, axis, upper)
    };
    let varies =
        |&index: &usize| Phase::BOTH.into_iter().any(|phase| held(index, phase).0.uses(TIME));
    let integral =
        |index| tree.ranks().sum(fields.layout.outer.iter().map(|face| square(index, face)));
    (0..fields.roster.diffusing()).filter(varies).map(integral).fold(0.0, f64::max).sqrt()
}
