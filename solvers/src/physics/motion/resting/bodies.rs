//! The resting bodies through a step: their flow, and their new shapes.

use stilla_tree::Tree;

use super::buoyancy::BuoyancyWatch;
use super::cap::Cap;
use super::circulation::MEMORY;
use super::drop::{Drop, Observed};
use super::interior::Interior;
use super::outline::Unrest;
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
/// In cells: the most that a step aims to move a contact line. Twice that is refused, so the line
/// stays among the cut cells' neighbours. At a small angle it is far faster than the surface.
const LINE_SHIFT: f64 = 0.4;
/// In cells: about the most that a change of weight moves the surface in a step. A sudden change of
/// tension thus takes some steps to reach the shape, which can only move among the cut cells' neighbours.
const SAGGING_SHIFT: f64 = 0.1;
/// The volume at which a drop loses its shape is found to within this share.
const LAST_GAIN: f64 = 3e-3;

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
    /// After a step that is not accepted yet; none if it vanishes.
    next: Option<Cap>,
}

impl<const D: usize> Body<D> {
    /// Over its leaves on all ranks.
    fn sum(&self, tree: &Tree<D>, value: impl Fn(usize) -> f64) -> f64 {
        tree.ranks()
            .sum(self.cells.iter().filter(|&&cell| tree.owns(cell)).map(|&cell| value(cell)))
    }

    fn sum_over_facets(&self, fluids: Fluids<D>, value: impl Fn(usize) -> f64) -> f64 {
        self.sum(fluids.tree, |cell| fluids.cuts.place_of(cell).map_or(0.0, &value))
    }
}

#[derive(Clone, Debug)]
pub struct Resting<const D: usize> {
    pub(super) bodies: Vec<Body<D>>,
    pub has_momentum: bool,
    pub buoyancy: BuoyancyWatch,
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
            next: Some(cap.clone()),
            cap,
        };
        Self {
            bodies: caps.iter().cloned().enumerate().map(body).collect(),
            has_momentum: has_momentum(setup),
            buoyancy: BuoyancyWatch::default(),
            observed: Observed::default(),
            metrics: Metrics::default(),
            matrix: Banded::default(),
            speeds: Vec::new(),
            surface_diffusion: SurfaceDiffusion::default(),
        }
    }

    fn nearest(&self, point: [f64; D]) -> usize {
        let distance = |index: &usize| self.bodies[*index].cap.distance(point);
        (0..self.bodies.len())
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .expect("a body is always kept")
    }

    /// The bodies' share of a cube.
    pub fn share_of(&self, centre: [f64; D], size: f64) -> f64 {
        self.bodies.iter().map(|body| body.cap.share_of(centre, size)).fold(0.0, f64::max)
    }

    /// Whether a body's surface may meet a cube.
    pub fn may_cut(&self, centre: [f64; D], size: f64) -> bool {
        self.bodies.iter().any(|body| body.cap.may_cut(centre, size))
    }

    /// A cut cell's plane and curvature, from its body's exact shape.
    pub fn cut(&self, setup: &Setup, tree: &Tree<D>, fraction: f64, cell: usize) -> Cut<D> {
        let (cap, outward) =
            (&self.bodies[self.nearest(tree.centre(cell))].cap, setup.initial.body.outward());
        let through = |offset: [f64; D]| {
            let foot = cap.locate(tree.point_in(cell, offset));
            (Plane::with_fraction(foot.normal.map(|part| outward * part), fraction), foot.curvature)
        };
        let (plane, curvature) = through(through([0.0; D]).0.facet().centroid);
        let point = Some(plane.normal.map(|component| component * plane.offset));
        Cut { cell, plane, curvature: Some(outward * curvature), point }
    }

    /// The liquid's velocity at a point in or on a drop, but for its small potential part.
    pub fn velocity(&self, point: [f64; D]) -> Option<[f64; D]> {
        let circulation = &self.bodies[self.nearest(point)].interior.as_ref()?.circulation;
        Some(circulation.splines.velocity(&circulation.coefficients, point))
    }

    /// The contact angle of the drop nearest to a point, in degrees, unless that drop is round.
    pub fn sagging_angle(&self, point: [f64; D]) -> Option<f64> {
        let outline = &self.bodies[self.nearest(point)].cap.outline;
        outline.meridian.as_ref().map(|_| outline.angle.to_degrees())
    }

    /// Laplace's pressure and the hydrostatic one, which dwarf the flow's.
    pub fn pressure(&self, setup: &Setup, tree: &Tree<D>, fraction: f64, cell: usize) -> f64 {
        let cap = &self.bodies[self.nearest(tree.centre(cell))].cap;
        setup.initial.body.share(fraction)
            * setup.surface_tension
            * cap.curvature_at(tree.centre(cell))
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
        let widest = self.bodies.iter().map(|body| body.cap.outline.width()).fold(0.0, f64::max);
        self.buoyancy.observe(setup, tree, facets, widest, time);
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

    /// Solves the drops' flow for a step. Also gives the Courant number per time of its unsteady
    /// part, divided by how far beyond the explicit limit the step may go.
    pub fn circulate(
        &mut self,
        setup: &Setup,
        fluids: Fluids<D>,
        dt: f64,
    ) -> (Option<Stirring<'_, D>>, f64) {
        if setup.initial.body != Phase::Liquid {
            return (None, 0.0);
        }
        let (mut fluxes, mut unsteady) = (std::array::from_fn(|_| fluids.tree.zeros()), 0.0f64);
        reset(&mut self.speeds, fluids.cuts.list.len());
        reset(&mut self.surface_diffusion.diffusivities, self.observed.tension_gradients.len());
        for Body { cap, interior, cells, .. } in &mut self.bodies {
            let Some(interior) = interior else { continue };
            let drop = Drop { setup, fluids, cap, cells, spacing: interior.spacing };
            drop.find_surface_diffusivity(
                &self.observed,
                &mut self.surface_diffusion.diffusivities,
            );
            unsteady = unsteady.max(interior.solve(drop, &self.observed, dt, &mut self.matrix));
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
            unsteady * rate / reach,
        )
    }

    /// Δρ g/σ for a body's next shape, from its mean density and tension.
    fn next_weight(&self, setup: &Setup, fluids: Fluids<D>, body: &Body<D>) -> f64 {
        let (outline, observed, tree) = (&body.cap.outline, &self.observed, fluids.tree);
        let weight = outline.law.weight;
        if weight == 0.0 {
            return weight;
        }
        let volume = |cell: usize| fluids.fraction[cell] * tree.volume(cell);
        let density = |cell: usize| observed.densities.get(cell).unwrap_or(&observed.density);
        let density = body.sum(tree, |cell| density(cell) * volume(cell)) / body.sum(tree, volume);
        let area = |place: usize| self.metrics.list[place].area;
        let tension = |place: usize| observed.tensions.get(place).unwrap_or(&setup.surface_tension);
        let tension = body.sum_over_facets(fluids, |place| tension(place) * area(place))
            / body.sum_over_facets(fluids, area);
        let wanted = scope::weight(setup, &body.cap, density, tension);
        let most = weight.abs() * SAGGING_SHIFT * setup.finest_cell()
            / outline.height().max(outline.width());
        weight + (wanted - weight).min(most).max(-most)
    }

    /// How far a body's surface moves as it takes another shape. The contact line's motion counts in
    /// proportion to its own limit. None if the surface would leave the cut cells' neighbours.
    fn shift(&self, setup: &Setup, fluids: Fluids<D>, body: &Body<D>, next: &Cap) -> Option<f64> {
        let (Fluids { tree, cuts, .. }, size) = (fluids, setup.finest_cell());
        let own = body.cells.iter().filter(|&&cell| tree.owns(cell));
        let shifts = own.filter_map(|&cell| {
            let point = tree.point_in(cell, cuts.list[cuts.place_of(cell)?].plane.facet().centroid);
            Some((next.locate(point).distance - body.cap.locate(point).distance).abs())
        });
        let surface = tree.ranks().max(shifts.fold(0.0, f64::max));
        let line = (next.outline.base - body.cap.outline.base).abs() / (LINE_SHIFT * size);
        let limits = step_limits(setup);
        (surface <= 0.5 * size).then_some(surface.max(line * limits.shift / limits.shift_steps))
    }

    /// Brings the bodies back to rest after each facet has swept its volume of liquid.
    pub fn reshape(
        &mut self,
        setup: &Setup,
        fluids: Fluids<D>,
        swept: &[f64],
    ) -> Result<Reshaping, StepError> {
        const TOO_LONG: StepError = StepError::TooLong("the interface's motion");
        let (phase, Fluids { tree, fraction, cuts }) = (setup.initial.body, fluids);
        let volume =
            |body: &Body<D>| body.sum(tree, |cell| phase.share(fraction[cell]) * tree.volume(cell));
        let held: Vec<f64> = self.bodies.iter().map(volume).collect();
        let gain = |body: &Body<D>| phase.outward() * body.sum_over_facets(fluids, |at| swept[at]);
        let gains: Vec<f64> = self.bodies.iter().map(gain).collect();
        let largest = (0..gains.len()).max_by(|&a, &b| held[a].total_cmp(&held[b])).unwrap_or(0);
        let (mut targets, mut farthest, mut inherited) = (Vec::new(), 0.0f64, 0.0);
        for index in (0..gains.len()).filter(|&index| index != largest).chain([largest]) {
            let (body, growth) = (&self.bodies[index], gains[index] / held[index]);
            if index != largest && body.sum(tree, |cell| phase.share(fraction[cell])) < FEWEST_CELLS
            {
                inherited += gains[index] + held[index];
                targets.extend(body.cells.iter().map(|&cell| (cell, phase.share(0.0))));
                self.bodies[index].next = None;
                continue;
            }
            if growth < -0.8 || !growth.is_finite() {
                return Err(TOO_LONG);
            }
            let (cap, outline) = (&body.cap, &body.cap.outline);
            let lost = |unrest: Unrest| {
                if growth.abs() > LAST_GAIN { TOO_LONG } else { scope::failure(cap, unrest) }
            };
            let moved = cap.holding(outline.volume * (1.0 + growth), outline.law.weight);
            let shift = self.shift(setup, fluids, body, &moved.map_err(lost)?);
            farthest = farthest.max(shift.ok_or(TOO_LONG)?);
            let cut_cells = body.cells.iter().filter(|&&cell| cuts.place_of(cell).is_some());
            let band = refit::band(fluids, cut_cells.copied());
            // What it inherits is no part of its shift, since a shorter step would not lessen it.
            let gain = gains[index] + if index == largest { inherited } else { 0.0 };
            let (shape, share) =
                ((cap, phase, self.next_weight(setup, fluids, body)), held[index] / outline.volume);
            let (next, fractions) =
                refit::refit(fluids, shape, &band, (gain, share)).map_err(lost)?;
            targets.extend(
                band.into_iter().zip(fractions).filter(|&(cell, new)| new != fluids.fraction[cell]),
            );
            self.bodies[index].next = Some(next);
        }
        Ok(Reshaping { targets, farthest })
    }

    /// Keeps the step's flow and shapes.
    pub fn accept(&mut self, setup: &Setup) -> Result<(), StepError> {
        self.bodies.retain_mut(|Body { cap, interior, next, .. }| {
            let Some(next) = next else { return false };
            cap.clone_from(next);
            interior.iter_mut().for_each(|interior| interior.accept(setup, cap));
            true
        });
        scope::keep_apart(setup, self.bodies.iter().map(|body| &body.cap))
    }
}
