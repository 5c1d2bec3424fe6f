//! Where a run has gone wrong, and in which field.

use crate::base::error::StepError;
use crate::base::phase::Phase;
use crate::base::vector::padded;
use crate::driver::solver::Solver;
use crate::operators::diffusion::Crossing;
use crate::output::tables::Suspect;

impl<const D: usize> Solver<D> {
    /// The highest of all ranks' scores, each by its size, and the field's `value` in that cell. NaN
    /// is the highest of all.
    fn worst(
        &self,
        scores: impl Iterator<Item = (usize, f64)>,
        field: &str,
        value: impl Fn(usize) -> f64,
    ) -> Option<(f64, Suspect)> {
        let own = scores
            .map(|(cell, score)| (cell, score.abs()))
            .max_by(|first, second| first.1.total_cmp(&second.1));
        self.tree.ranks().highest(
            own.map(|(cell, score)| (score, self.suspect_in(field.into(), cell, value(cell)))),
        )
    }

    fn suspect_in(&self, field: String, cell: usize, value: f64) -> Suspect {
        Suspect { field, place: padded(self.tree.centre(cell)), value }
    }

    /// The first value on a leaf that is not finite.
    pub fn non_finite(&self) -> Option<Suspect> {
        let mut fields = vec![("f".to_owned(), &self.fraction)];
        if let Some(flow) = &self.flow {
            fields.extend(flow.velocity.iter().map(|field| ("velocity".to_owned(), field)));
        }
        for (index, scalar) in self.scalars.diffusing().iter().enumerate() {
            let named = |phase| (self.field_name(index, Some(phase)), &scalar.values[phase]);
            fields.extend(Phase::BOTH.map(named));
        }
        self.tree.ranks().first(fields.into_iter().find_map(|(name, field)| {
            let cell = self.tree.own_leaves().find(|&cell| !field[cell].is_finite())?;
            Some(self.suspect_in(name, cell, field[cell]))
        }))
    }

    /// The likeliest seat of a step's failure.
    pub fn suspect(&self, error: &StepError) -> Option<Suspect> {
        self.non_finite().or_else(|| match error {
            StepError::NoProgress { source, .. } => self.suspect(source),
            StepError::NearFarField => self.nearest_to_far_field(),
            StepError::Solve { equation: "pressure" | "viscous", .. }
            | StepError::TooLong("the Courant limit") => self.fastest_cell(),
            StepError::StepVanished { .. } if self.pace.is_limited_by_flow() => self.fastest_cell(),
            StepError::Solve { .. } | StepError::TooLong(_) | StepError::StepVanished { .. } => {
                self.most_strained_scalar().or_else(|| self.fastest_cell())
            }
            _ => None,
        })
    }

    fn fastest_cell(&self) -> Option<Suspect> {
        let speed = |cell| self.velocity(cell).into_iter().fold(0.0, f64::hypot);
        Some(
            self.worst(self.tree.own_leaves().map(|cell| (cell, speed(cell))), "velocity", speed)?
                .1,
        )
    }

    /// Where a scalar changes fastest for its span. Before the first exchange there are no rates,
    /// and after a broken closure they are beside the point: then it is the strongest flux.
    fn most_strained_scalar(&self) -> Option<Suspect> {
        let (scalars, tree) = (&self.scalars, &self.tree);
        let crossings = scalars.diffusion.balance.crossings.chunks(scalars.list.len().max(1));
        let own = scalars.record.on_stretch(tree);
        let facets = scalars.record.origins.iter().zip(crossings).take(own.end).skip(own.start);
        let is_broken = |at: &Crossing| !(at.inflow.liquid + at.inflow.gas).is_finite();
        let has_rates = scalars.has_rates
            && !tree.ranks().any(facets.clone().flat_map(|at| at.1).any(is_broken));
        let mut candidates = Vec::new();
        for (index, scalar) in scalars.diffusing().iter().enumerate() {
            let (spans, _) = scalar.spans(tree, &self.fraction);
            for phase in Phase::BOTH {
                let rate = |cell: usize| {
                    (cell, phase.share(self.fraction[cell]) * scalar.rates[phase][cell])
                };
                let fluxes = facets.clone().map(|(origin, crossings)| {
                    let cell = tree.locate(tree.depth(), origin.map(i64::from));
                    (cell, crossings[index].inflow[phase] / scalar.capacity[phase])
                });
                let (name, value) = (self.field_name(index, Some(phase)), |cell| {
                    scalars.reading(scalar, phase, cell)
                });
                let (strain, suspect) = if has_rates {
                    self.worst(tree.own_leaves().map(rate), &name, value)
                } else {
                    self.worst(fluxes, &name, value)
                }?;
                candidates.push((strain / spans[phase], suspect));
            }
        }
        Some(candidates.into_iter().max_by(|first, second| first.0.total_cmp(&second.0))?.1)
    }

    fn nearest_to_far_field(&self) -> Option<Suspect> {
        let (far, body) = (self.setup.far_field.as_ref()?, self.setup.initial.body);
        let cells = self.tree.own_leaves().filter(|&cell| body.share(self.fraction[cell]) > 0.0);
        let reach = |cell| (cell, far.distance(self.tree.centre(cell)) + far.radius);
        Some(self.worst(cells.map(reach), "f", |cell| self.fraction[cell])?.1)
    }
}
