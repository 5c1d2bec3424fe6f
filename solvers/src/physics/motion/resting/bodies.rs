//! The resting bodies through a step: their flow, and their new shapes.

use stilla_tree::Tree;

use super::cap::Cap;
use super::circulation::MEMORY;
use super::drop::{Drop, Observed};
use super::interior::Interior;
use super::{refit, scope};
use crate::base::error::StepError;
use crate::base::linear::{Banded, reset};
use crate::base::phase::Phase;
use crate::base::setup::Setup;
use crate::geometry::cuts::Cut;
use crate::geometry::fluids::Fluids;
use crate::geometry::metrics::Metrics;
use crate::geometry::plane::Plane;
use crate::operators::advection::courant_rate;
use crate::operators::diffusion::SurfaceDiffusion;
use crate::physics::motion::limits::StepLimits;
use crate::physics::transfer::{Facets, Stirring};

/// Implicit convection converges well up to this many times the explicit Courant limit.
const IMPLICIT_REACH: f64 = 4.0;
/// A body smaller than this many cells joins the largest.
const FEWEST_CELLS: f64 = 2.0;

/// Without it, only the flow that keeps the shape is solved, as a creeping one.
fn has_momentum(setup: &Setup) -> bool {
    setup.model.flow.has_momentum()
}

pub fn step_limits(setup: &Setup) -> StepLimits {
    // The damping makes a Marangoni flow lag by its memory, in which the shape must hardly change.
    let lags = has_momentum(setup) && setup.varying.surface_tension.is_some();
    StepLimits { shift_steps: if lags { MEMORY } else { 1.0 }, ..StepLimits::of_transfer(setup) }
}

pub struct Reshaping {
    /// The cells whose fraction changes, and to what.
    pub targets: Vec<(usize, f64)>,
    /// The farthest that a surface moves.
    pub farthest: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Body<const D: usize> {
    /// Among the initial shapes.
    pub(super) number: usize,
    pub(super) cap: Cap,
    /// Only a drop's is solved.
    pub(super) interior: Option<Interior<D>>,
    /// Its leaves: those that hold some of it, or are cut.
    cells: Vec<usize>,
    /// After a step that is not accepted yet; zero if it vanishes.
    next_height: f64,
}

#[derive(Clone, Debug)]
pub struct Resting<const D: usize> {
    pub(super) bodies: Vec<Body<D>>,
    pub has_momentum: bool,
    observed: Observed,
    metrics: Metrics<D>,
    matrix: Banded,
    speeds: Vec<f64>,
    surface_diffusion: SurfaceDiffusion,
}

impl<const D: usize> Resting<D> {
    pub fn new(setup: &Setup, caps: &[Cap]) -> Self {
        let body = |(number, cap): (usize, Cap)| Body {
            number,
            interior: (setup.initial.body == Phase::Liquid).then(|| Interior::new(setup, &cap)),
            cells: Vec::new(),
            next_height: cap.height,
            cap,
        };
        Self {
            bodies: caps.iter().cloned().enumerate().map(body).collect(),
            has_momentum: has_momentum(setup),
            observed: Observed::default(),
            metrics: Metrics::default(),
            matrix: Banded::default(),
            speeds: Vec::new(),
            surface_diffusion: SurfaceDiffusion::default(),
        }
    }

    fn nearest(&self, point: [f64; D]) -> usize {
        let distance = |index: &usize| self.bodies[*index].cap.locate(point).0;
        (0..self.bodies.len())
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .expect("a body is always kept")
    }

    /// A cut cell's plane and curvature, from its body's exact shape.
    pub fn cut(&self, setup: &Setup, tree: &Tree<D>, fraction: f64, cell: usize) -> Cut<D> {
        let (cap, outward) =
            (&self.bodies[self.nearest(tree.centre(cell))].cap, setup.initial.body.outward());
        let through = |offset: [f64; D]| {
            Plane::with_fraction(
                cap.locate(tree.point_in(cell, offset)).1.map(|part| outward * part),
                fraction,
            )
        };

        let plane = through(through([0.0; D]).facet().centroid);
        let point = Some(plane.normal.map(|component| component * plane.offset));
        Cut { cell, plane, curvature: Some(outward * cap.curvature(setup)), point }
    }

    /// The liquid's velocity at a point in or on a drop, but for its small potential part.
    pub fn velocity(&self, point: [f64; D]) -> Option<[f64; D]> {
        let circulation = &self.bodies[self.nearest(point)].interior.as_ref()?.circulation;
        Some(circulation.splines.velocity(&circulation.coefficients, point))
    }

    /// Laplace's pressure, which dwarfs the flow's.
    pub fn pressure(&self, setup: &Setup, tree: &Tree<D>, fraction: f64, cell: usize) -> f64 {
        let cap = &self.bodies[self.nearest(tree.centre(cell))].cap;
        setup.initial.body.share(fraction) * setup.surface_tension * cap.curvature(setup)
    }

    /// Notes what a step starts from, which a failed attempt would spoil.
    pub fn observe(
        &mut self,
        setup: &Setup,
        fluids: Fluids<D>,
        facets: Facets<D>,
        time: f64,
    ) -> Result<(), StepError> {
        let Fluids { tree, fraction, cuts } = fluids;
        self.bodies.iter_mut().for_each(|body| body.cells.clear());
        for cell in tree.leaves() {
            if setup.initial.body.share(fraction[cell]) > 0.0 || cuts.place_of(cell).is_some() {
                let owner = self.nearest(tree.centre(cell));
                self.bodies[owner].cells.push(cell);
            }
        }
        self.metrics.measure(tree, fraction, cuts, |_, _, _| false);
        let (observed, liquid, laws) =
            (&mut self.observed, &setup.fluids.liquid, &setup.varying.fluids.liquid);
        observed.recessions = facets.recessions(fluids);
        (observed.viscosity, observed.density) =
            if self.has_momentum { (liquid.viscosity, liquid.density) } else { (1.0, 0.0) };
        if !self.has_momentum {
            return Ok(());
        }
        for (law, field) in
            [(&laws.viscosity, &mut observed.viscosities), (&laws.density, &mut observed.densities)]
        {
            if let Some(law) = law {
                facets.fields.property_in_cells(fluids, Phase::Liquid, law, time, field)?;
            }
        }
        if let Some(tension) = &setup.varying.surface_tension {
            observed.tensions = facets.property(fluids, tension, time)?;
            observed.tension_gradients = facets.tension_gradients(tension, fluids, time);
            (self.surface_diffusion.species, self.surface_diffusion.gradients) =
                (setup.species.len(), facets.species_gradients(fluids));
            let solutal =
                setup.species.iter().filter_map(|one| one.diffusivity.liquid).fold(0.0, f64::max);
            let thermal = facets
                .fields
                .heat()
                .map_or(0.0, |heat| heat.conductivity.liquid / heat.capacity.liquid);
            observed.diffusivities = [solutal, thermal];
        }
        Ok(())
    }

    /// Solves the drops' flow for a step. Also gives the Courant number per time, divided by how far
    /// beyond the explicit limit the step may go.
    pub fn circulate(
        &mut self,
        setup: &Setup,
        fluids: Fluids<D>,
        dt: f64,
    ) -> (Option<Stirring<'_, D>>, f64) {
        if setup.initial.body != Phase::Liquid {
            return (None, 0.0);
        }
        let mut fluxes = std::array::from_fn(|_| fluids.tree.zeros());
        reset(&mut self.speeds, fluids.cuts.list.len());
        reset(&mut self.surface_diffusion.diffusivities, self.observed.tension_gradients.len());
        for Body { cap, interior, cells, .. } in &mut self.bodies {
            let Some(interior) = interior else { continue };
            let drop = Drop { setup, fluids, cap, cells, spacing: interior.spacing };
            drop.find_surface_diffusivity(
                &self.observed,
                &mut self.surface_diffusion.diffusivities,
            );
            interior.solve(drop, &self.observed, dt, &mut self.matrix);
            interior.stir(drop, &self.metrics, &mut fluxes, &mut self.speeds);
        }
        fluxes
            .iter_mut()
            .enumerate()
            .for_each(|(axis, flux)| fluids.tree.gather_fluxes(flux, axis));
        let rate = courant_rate(fluids.tree, &fluxes);
        // Momentum's own transport is explicit, and only viscosity keeps that stable.
        let cell_reynolds =
            rate * setup.finest_cell().powi(2) * self.observed.density / self.observed.viscosity;
        let reach = (2.0 / cell_reynolds).clamp(0.5, IMPLICIT_REACH);
        (
            Some(Stirring {
                fluxes,
                speeds: &self.speeds,
                surface_diffusion: &self.surface_diffusion,
            }),
            rate / reach,
        )
    }

    /// Brings the bodies back to rest after each facet has swept its volume of liquid.
    pub fn reshape(
        &mut self,
        setup: &Setup,
        fluids: Fluids<D>,
        swept: &[f64],
    ) -> Result<Reshaping, StepError> {
        let (phase, Fluids { tree, fraction, cuts }) = (setup.initial.body, fluids);
        let places = |body: &Body<D>| {
            Vec::from_iter(body.cells.iter().filter_map(|&cell| cuts.place_of(cell)))
        };
        let over_cells = |body: &Body<D>, value: &dyn Fn(usize) -> f64| {
            tree.ranks()
                .sum(body.cells.iter().filter(|&&cell| tree.owns(cell)).map(|&cell| value(cell)))
        };
        let over_facets = |body: &Body<D>, value: &dyn Fn(usize) -> f64| {
            over_cells(body, &|cell| cuts.place_of(cell).map_or(0.0, value))
        };
        let volume =
            |body| over_cells(body, &|cell| phase.share(fraction[cell]) * tree.volume(cell));
        let held: Vec<f64> = self.bodies.iter().map(volume).collect();
        let gain = |body| phase.outward() * over_facets(body, &|place| swept[place]);
        let gains: Vec<f64> = self.bodies.iter().map(gain).collect();
        let largest = (0..gains.len()).max_by(|&a, &b| held[a].total_cmp(&held[b])).unwrap_or(0);
        let (mut targets, mut farthest, mut inherited) = (Vec::new(), 0.0f64, 0.0);
        for index in (0..gains.len()).filter(|&index| index != largest).chain([largest]) {
            let (body, places) = (&self.bodies[index], places(&self.bodies[index]));
            if index != largest
                && over_cells(body, &|cell| phase.share(fraction[cell])) < FEWEST_CELLS
            {
                inherited += gains[index] + held[index];
                targets.extend(body.cells.iter().map(|&cell| (cell, phase.share(0.0))));
                self.bodies[index].next_height = 0.0;
                continue;
            }
            let advance = |&place: &usize| {
                body.cap.advance(cuts.list[place].plane.normal.map(|part| phase.outward() * part))
            };
            let rate = over_facets(body, &|place| self.metrics.list[place].area * advance(&place));
            let fastest = tree.ranks().max(places.iter().map(advance).fold(0.0, f64::max));
            let shift = fastest * (gains[index] / rate).abs();
            farthest = farthest.max(shift);
            if shift > 0.5 * setup.finest_cell()
                || gains[index] < -0.8 * held[index]
                || !shift.is_finite()
            {
                return Err(StepError::TooLong("the interface's motion"));
            }
            let band = refit::band(fluids, places.iter().map(|&place| cuts.list[place].cell));
            // What it inherits is no part of its shift, since a shorter step would not lessen it.
            let gain = gains[index] + if index == largest { inherited } else { 0.0 };
            let (height, fractions) = refit::refit(fluids, (&body.cap, phase), &band, (gain, rate));
            targets.extend(
                band.into_iter().zip(fractions).filter(|&(cell, new)| new != fluids.fraction[cell]),
            );
            self.bodies[index].next_height = height;
        }
        Ok(Reshaping { targets, farthest })
    }

    /// Keeps the step's flow and shapes.
    pub fn accept(&mut self, setup: &Setup) -> Result<(), StepError> {
        self.bodies.retain(|body| body.next_height > 0.0);
        for Body { cap, interior, next_height, .. } in &mut self.bodies {
            cap.height = *next_height;
            interior.iter_mut().for_each(|interior| interior.accept(setup, cap));
        }
        scope::keep_apart(setup, self.bodies.iter().map(|body| &body.cap))
    }
}
