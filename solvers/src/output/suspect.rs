//! Where a run has gone wrong, and in which field.

use super::tables::Suspect;
use crate::base::error::StepError;
use crate::base::phase::Phase;
use crate::driver::Pace;
use crate::operators::diffusion::Crossing;
use crate::physics::view::View;

/// The highest of all ranks' scores, each by its size, and the field's `value` in that cell. NaN
/// is the highest of all.
fn worst<const D: usize>(
    view: View<D>,
    scores: impl Iterator<Item = (usize, f64)>,
    field: &str,
    value: impl Fn(usize) -> f64,
) -> Option<(f64, Suspect)> {
    let own = scores
        .map(|(cell, score)| (cell, score.abs()))
        .max_by(|first, second| first.1.total_cmp(&second.1));
    view.tree
        .ranks()
        .highest(own.map(|(cell, score)| (score, view.suspect_in(field.into(), cell, value(cell)))))
}

/// Where a step most likely failed.
pub fn suspect<const D: usize>(view: View<D>, pace: &Pace, error: &StepError) -> Option<Suspect> {
    view.non_finite().or_else(|| match error {
        StepError::NoProgress { source, .. } => suspect(view, pace, source),
        StepError::NearFarField => nearest_to_far_field(view),
        StepError::Solve { equation: "pressure" | "viscous", .. }
        | StepError::TooLong("the Courant limit") => fastest_cell(view),
        StepError::StepVanished { .. } if pace.is_limited_by_flow() => fastest_cell(view),
        StepError::Solve { .. } | StepError::TooLong(_) | StepError::StepVanished { .. } => {
            most_strained_scalar(view).or_else(|| fastest_cell(view))
        }
        _ => None,
    })
}

fn fastest_cell<const D: usize>(view: View<D>) -> Option<Suspect> {
    let speed = |cell| view.velocity(cell).into_iter().fold(0.0, f64::hypot);
    Some(worst(view, view.tree.own_leaves().map(|cell| (cell, speed(cell))), "velocity", speed)?.1)
}

/// Where a scalar changes fastest for its span. Before the first exchange there are no rates,
/// and after a broken closure they are beside the point: then it is the strongest flux.
fn most_strained_scalar<const D: usize>(view: View<D>) -> Option<Suspect> {
    let (fields, record, tree) = (view.fields, &view.transfer.record, view.tree);
    let crossings = view.facets().all_crossings.chunks(fields.list.len().max(1));
    let own = record.on_stretch(tree);
    let facets = record.origins.iter().zip(crossings).take(own.end).skip(own.start);
    let is_broken = |at: &Crossing| !(at.inflow.liquid + at.inflow.gas).is_finite();
    let has_rates = view.transfer.has_rates
        && !tree.ranks().any(facets.clone().flat_map(|at| at.1).any(is_broken));
    let mut candidates = Vec::new();
    for (index, scalar) in fields.diffusing().iter().enumerate() {
        let spans = scalar.scales(tree, view.fraction).span;
        for phase in Phase::BOTH {
            let rate =
                |cell: usize| (cell, phase.share(view.fraction[cell]) * scalar.rates[phase][cell]);
            let fluxes = facets.clone().map(|(origin, crossings)| {
                let cell = tree.locate(tree.depth(), origin.map(i64::from));
                (cell, crossings[index].inflow[phase] / scalar.capacity[phase])
            });
            let (name, value) =
                (view.field_name(index, Some(phase)), |cell| fields.reading(scalar, phase, cell));
            let (strain, suspect) = if has_rates {
                worst(view, tree.own_leaves().map(rate), &name, value)
            } else {
                worst(view, fluxes, &name, value)
            }?;
            candidates.push((strain / spans[phase], suspect));
        }
    }
    Some(candidates.into_iter().max_by(|first, second| first.0.total_cmp(&second.0))?.1)
}

fn nearest_to_far_field<const D: usize>(view: View<D>) -> Option<Suspect> {
    let (far, body) = (view.setup.far_field.as_ref()?, view.setup.initial.body);
    let cells = view.tree.own_leaves().filter(|&cell| body.share(view.fraction[cell]) > 0.0);
    let reach = |cell| (cell, far.distance(view.tree.centre(cell)) + far.radius);
    Some(worst(view, cells.map(reach), "f", |cell| view.fraction[cell])?.1)
}
