//! The layers' part in an exchange: they grow, react, give each stage its films, and are recorded.

use std::array::from_fn;

use smallvec::SmallVec;
use stilla_tree::{Total, Tree, fill_list, share_list};

use super::around::Around;
use super::growth::{Course, Growth, SHALLOWEST};
use super::profile::{DEEPEST, Profile};
use super::reaction::{Member, Zone};
use super::start;
use super::surface_flow::{SurfaceFlow, Survey};
use super::transport::{Forebears, Past};
use super::watch::{DEPLETED, Doubt, LayerWatch, Passage};
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::Setup;
use crate::base::vector::{VectorField, space_time};
use crate::geometry::fluids::Fluids;
use crate::operators::diffusion::{Balance, Diffusion, Equation, SubgridFilm};
use crate::physics::fields::Fields;
use crate::physics::transfer::law::{Law, Regime};
use crate::physics::transfer::record::{Layer, Record};
use crate::physics::transfer::request::Request;
use crate::physics::transfer::sources::{Site, has_sources};

/// The share of a thin layer's content that the cut cell's centre does not see yet. Diffusion would
/// otherwise take it to be spread over the cell, which puts the layer Δ²/9D ahead in time for good.
/// On a flat surface a fifth halves what the corrected parabola leaves of that, and keeps the flux
/// within 3%.
const SAG: f64 = 0.2;

/// While no facet has a layer in a phase, only one exchange in so many looks for a flow that would thin one.
/// The first effect of a layer is a correction of under 3%, which may start that late.
const IDLE_EXCHANGES: u32 = 8;

/// What an exchange's layers start from.
pub struct Inheritance<'a, const D: usize> {
    /// The last exchange's facets.
    pub record: &'a Record<D>,
    /// Theirs by mass transfer, out of the liquid.
    pub speeds: &'a [f64],
    /// What has carried them since, relative to the box.
    pub velocity: Option<&'a VectorField<D>>,
}

/// Methods are called in the order in which they stand. Lists run over this rank's own facets.
#[derive(Debug, Default)]
pub struct Layers {
    pub watch: LayerWatch,
    /// How many fields have layers: the species and heat, or none.
    pub count: usize,
    /// For each of them. A phase that is one species has no layer of it.
    diffuses: Vec<PerPhase<bool>>,
    /// Of the exchange in hand: by facet, then phase, then field.
    courses: Vec<Course>,
    size: f64,
    /// When the exchange ends, and its length.
    end: f64,
    dt: f64,
}

impl Layers {
    pub fn new<const D: usize>(setup: &Setup, fields: &Fields<D>) -> Self {
        let count = if setup.model.thin_layers { fields.roster.diffusing() } else { 0 };
        let is_pure = |phase: Phase| {
            let present =
                (0..setup.species.len()).filter(|&one| fields.mixture.is_present(one, phase));
            !setup.fluids[phase].has_carrier && present.count() == 1
        };
        let diffuses = |field: usize| {
            let (scalar, is_species) = (&fields.list[field], field < fields.roster.species);
            PerPhase::from_fn(|phase| {
                scalar.conductivity[phase] > 0.0 && !(is_species && is_pure(phase))
            })
        };
        let (watch, diffuses) = (LayerWatch::new(count), (0..count).map(diffuses).collect());
        Self { watch, count, diffuses, size: setup.finest_cell(), ..Self::default() }
    }

    fn course(&self, own: usize, phase: Phase, field: usize) -> &Course {
        &self.courses[(2 * own + phase as usize) * self.count + field]
    }

    /// Gives a run's first facets their layers, once the mesh alone has closed them.
    pub fn start<const D: usize>(
        &self,
        Fluids { tree, cuts, .. }: Fluids<D>,
        fields: &Fields<D>,
        balance: &Balance<D>,
        record: &mut Record<D>,
    ) {
        let (patches, count, size) = (&record.patches, self.count, self.size);
        fill_list(&mut record.layers, cuts.list.len() * count, |at| {
            let (facet, field) = (at / count, at % count);
            let (cut, patch) = (&cuts.list[facet], &patches[facet]);
            PerPhase::from_fn(|phase| {
                let initial = |distance: f64| {
                    let way = patch.inward(phase).map(|inward| inward * distance / size);
                    let point =
                        tree.point_in(cut.cell, from_fn(|axis| patch.centroid[axis] + way[axis]));
                    fields.conditions.initial(field, phase, point, 0.0)
                };
                let at_facet = balance.crossings[facet * fields.list.len() + field].value[phase];
                let curvature = -phase.outward() * cut.curvature.unwrap_or(0.0);
                let depth = start::depth(initial, at_facet, curvature, size);
                Layer { depth, thickness: depth }
            })
        });
    }

    /// Carries the layers to the new facets and through the step. The equations must be assembled.
    pub fn grow<const D: usize>(
        &mut self,
        (setup, fluids, fields): (&Setup, Fluids<D>, &Fields<D>),
        (record, past): (&Record<D>, Inheritance<D>),
        (diffusion, law): (&Diffusion<D>, &Law),
        request: Request,
    ) {
        let (cuts, own, count, size) = (fluids.cuts, fluids.cuts.own(), self.count, self.size);
        (self.end, self.dt) = (request.time + request.dt, request.dt);
        if count == 0 {
            return;
        }
        self.courses.clear();
        self.courses.resize(2 * own.len() * count, Course::default());
        let grows = PerPhase::from_fn(|phase| {
            self.diffuses.iter().any(|field| field[phase])
                && !self.is_idle((setup, fluids, fields), past.record, phase)
        });
        if !grows.liquid && !grows.gas {
            return;
        }
        let (around, facets) =
            (Around::new(setup, fluids.tree), Past::new(fluids.tree, past.record));
        let survey = (past.velocity)
            .map(|own| Survey::new(setup, fluids, &around, &record.patches, own, grows));
        let diffuses = &self.diffuses;
        let grow_facet = |at: usize, courses: &mut [Course], forebears: &mut Forebears<D>| {
            let (facet, cut) = (own.start + at, &cuts.list[own.start + at]);
            facets.forebears(&around, cut.cell, &record.patches[facet], forebears);
            let nearest = forebears.nearest();
            let growth = Growth {
                flow: survey.as_ref().map_or(SurfaceFlow::AT_REST, |survey| survey.flow(facet)),
                // A facet cannot bend more than a sphere of one cell's radius.
                curvature: cut.curvature.unwrap_or(0.0).clamp(-2.0 / size, 2.0 / size),
                speed: nearest.and_then(|old| past.speeds.get(old)).copied().unwrap_or(0.0),
                dt: request.dt,
                size,
            };
            for (at, course) in courses.iter_mut().enumerate() {
                let (phase, field) = (Phase::BOTH[at / count], at % count);
                if !(grows[phase] && diffuses[field][phase]) {
                    course.stretching = growth.flow.velocity.divergence;
                    continue;
                }
                let old = |facet: usize| past.record.layers[facet * count + field][phase];
                // A surface with no past, as at an inlet, is left to the mesh until a flow thins it.
                let depth = nearest.map_or(DEEPEST * size, |nearest| {
                    forebears
                        .depth(growth.travel(phase, old(nearest).depth), |facet| old(facet).depth)
                });
                let slot = fields.layout.stencil(phase, facet).slot;
                *course = growth.course(phase, depth, diffusion.diffusivity(field, phase, slot));
                course.is_new = nearest.is_none();
                let flux = law.last_fluxes.get(facet).filter(|_| law.regime == Regime::Free);
                if let Some((flux, nearest)) = flux.zip(nearest) {
                    let density = law.densities[phase] * law.relative_densities(facet)[phase];
                    // The mesh gave the flux of a layer that is only starting.
                    let last =
                        if depth > 2.0 * SHALLOWEST * size { old(nearest).thickness } else { size };
                    let speed = law.clock.speed_up[phase] * flux / density;
                    course.profile.blow(-phase.outward() * speed, last);
                }
            }
        };
        let grow_part = |part: std::ops::Range<usize>, courses: &mut [Course]| {
            let mut forebears = Forebears::none();
            part.zip(courses.chunks_mut(2 * count))
                .for_each(|(at, courses)| grow_facet(at, courses, &mut forebears));
        };
        share_list((&mut self.courses, 2 * count), grow_part, |(), ()| ());
    }

    /// Whether a phase is left to the mesh in this exchange, without a look at the flow.
    fn is_idle<const D: usize>(
        &self,
        (setup, fluids, fields): (&Setup, Fluids<D>, &Fields<D>),
        past: &Record<D>,
        phase: Phase,
    ) -> bool {
        let reacts = Phase::BOTH.into_iter().any(|phase| has_sources(setup, fields, phase));
        if reacts || self.watch.exchanges.is_multiple_of(IDLE_EXCHANGES) {
            return false;
        }
        let is_deep = |layer: &Layer| layer.depth.min(layer.thickness) >= DEEPEST * self.size;
        let ranks = fluids.tree.ranks();
        ranks.all(past.layers.iter().all(|both| is_deep(&both[phase])))
            && ranks.any(!past.layers.is_empty())
    }

    /// Gives the interface conditions the films of the step's end, or those of a first stage before
    /// a last of this weight.
    pub fn lay_films<const D: usize>(
        &self,
        (setup, fluids, fields): (&Setup, Fluids<D>, &Fields<D>),
        balance: &mut Balance<D>,
        last_weight: Option<f64>,
    ) {
        let (layout, equations, size) = (&fields.layout, fields.list.len(), self.size);
        let film = |at: usize, phase: Phase| {
            let (facet, field) = (at / equations, at % equations);
            if field >= self.count || !layout.own.contains(&facet) {
                return SubgridFilm::default();
            }
            let course = self.course(facet - layout.own.start, phase, field);
            // A layer that starts now has an infinite flux. The first row shows the mesh's.
            if course.profile.depth <= 2.0 * SHALLOWEST * size
                || layout.stencil(phase, facet).is_speck
            {
                return SubgridFilm::default();
            }
            // A surface that starts on a face has a row of no volume, which could pass a new layer's
            // flux on only at a value thousands of times too large. The surface then moves off the face.
            if fields.roster.moves_mass() && layout.stencil(phase, facet).volume == 0.0 {
                return SubgridFilm::default();
            }
            let profile = last_weight.map_or(course.profile, |weight| course.before_last(weight));
            let part =
                if field < fields.roster.species { course.profile.unless_piled_up() } else { 1.0 };
            let film =
                profile.film(layout.stencil(phase, facet), part).scaled(1.0 - course.restraint);
            SubgridFilm { rise: course.rise, sag: SAG * film.share * course.filled, ..film }
        };
        let length = if self.count > 0 { layout.facet_count() * equations } else { 0 };
        fill_list(&mut balance.subgrid, length, |at| PerPhase::from_fn(|phase| film(at, phase)));
        let reacts = Phase::BOTH.into_iter().any(|phase| has_sources(setup, fields, phase));
        let is_thin = balance.subgrid.iter().any(|film| film.liquid.acts() || film.gas.acts());
        balance.has_layers = self.count > 0 && (reacts || fluids.tree.ranks().any(is_thin));
    }

    /// Finds the reactions' rates, once the facets have been closed with the layers' films.
    pub fn react<const D: usize>(
        &mut self,
        (setup, fluids, fields): (&Setup, Fluids<D>, &Fields<D>),
        (balance, law): (&Balance<D>, &Law),
    ) {
        let (layout, count, size, time) =
            (&fields.layout, self.count, self.size, self.end - 0.5 * self.dt);
        let reacts = PerPhase::from_fn(|phase| count > 0 && has_sources(setup, fields, phase));
        let react_side = |side: usize, courses: &mut [Course]| {
            let (facet, phase) = (layout.own.start + side / 2, Phase::BOTH[side % 2]);
            if !reacts[phase] {
                return;
            }
            let (stencil, density) =
                (layout.stencil(phase, facet), law.relative_densities(facet)[phase]);
            let member = |field: usize| {
                let at = facet * fields.list.len() + field;
                let (film, outer) = (balance.subgrid[at][phase], balance.outer_values[at][phase]);
                Member {
                    at_facet: balance.crossings[at].value[phase],
                    outer,
                    capacity: fields.list[field].capacity[phase] * density,
                    conductance: film.over(balance.films[at][phase], outer, stencil).conductance,
                    share: film.share,
                    crosses: field >= fields.roster.species
                        || fields.mixture.is_present(field, Phase::Gas),
                }
            };
            let members: SmallVec<[Member; 6]> = (0..count).map(member).collect();
            let at = space_time(fluids.tree.centre(stencil.cell), time);
            let site =
                Site { setup, fields, phase, density, at, speed_up: law.clock.speed_up[phase] };
            Zone { members: &members, sources: &|values| site.sources(values), size }
                .react(courses);
        };
        let react_part = |part: std::ops::Range<usize>, courses: &mut [Course]| {
            part.zip(courses.chunks_mut(count))
                .for_each(|(side, courses)| react_side(side, courses));
        };
        if reacts.liquid || reacts.gas {
            share_list((&mut self.courses, count), react_part, |(), ()| ());
        }
    }

    /// Notes from the last closure how full each cut cell is, and any flux that no layer could pass.
    pub fn observe<const D: usize>(
        &mut self,
        fields: &Fields<D>,
        balance: &Balance<D>,
        equations: &[Equation],
    ) {
        let (layout, count) = (&fields.layout, self.count);
        for (at, course) in self.courses.iter_mut().enumerate() {
            let (facet, phase, field) =
                (layout.own.start + at / (2 * count), Phase::BOTH[at / count % 2], at % count);
            let at = facet * equations.len() + field;
            let (stencil, crossing) = (layout.stencil(phase, facet), &balance.crossings[at]);
            let conductivity = balance.films[at][phase].conductance / stencil.gradient_coefficient;
            course.restrain(crossing.inflow[phase] / conductivity, equations[field].span[phase]);
            if balance.has_layers && stencil.volume > 0.0 {
                let outer = balance.outer_values[at][phase];
                let (rise, mean) =
                    (crossing.value[phase] - outer, fields.list[field].means[phase][stencil.cell]);
                course.filled = (mean - outer).max(rise.min(0.0)).min(rise.max(0.0));
            }
        }
    }

    /// Notes the layers at the step's end, on the copies of other ranks' facets too.
    pub fn record<const D: usize>(&self, fields: &Fields<D>, record: &mut Record<D>) {
        let (layout, count, deepest) = (&fields.layout, self.count, DEEPEST * self.size);
        let layer = |profile: Profile| match profile.depth {
            0.0 => Layer { depth: deepest, thickness: deepest },
            depth => Layer { depth, thickness: profile.thickness().min(deepest) },
        };
        fill_list(&mut record.layers, layout.facet_count() * count, |at| {
            let own = layout.own.contains(&(at / count)).then(|| at / count - layout.own.start);
            let of = |phase| own.map(|own| layer(self.course(own, phase, at % count).profile));
            PerPhase::from_fn(|phase| of(phase).unwrap_or_default())
        });
        if count > 0 {
            layout.facet_border.refresh_items(&mut record.layers, count);
        }
    }

    /// Adds an accepted step to the watch.
    pub fn note<const D: usize>(
        &mut self,
        tree: &Tree<D>,
        fields: &Fields<D>,
        balance: &Balance<D>,
    ) {
        const PARTS: usize = 5;
        let (layout, count) = (&fields.layout, self.count);
        if count == 0 {
            return;
        }
        self.watch.exchanges = self.watch.exchanges.wrapping_add(1);
        let mut sums = vec![Total::default(); 2 * count * PARTS + 2];
        let (passages, surface) = sums.split_at_mut(2 * count * PARTS);
        for (own, facet) in layout.own.clone().enumerate() {
            let area = layout.stencil(Phase::Liquid, facet).area;
            surface[0] += area;
            surface[1] += area * self.course(own, Phase::Liquid, 0).stretching.abs();
            for (side, sums) in passages.chunks_mut(PARTS).enumerate() {
                let (phase, field) = (Phase::BOTH[side / count], side % count);
                let at = facet * fields.list.len() + field;
                // What does not cross still diffuses back from a surface that recedes.
                let passed = self.dt * area * balance.crossings[at].inflow[phase].abs();
                let share = balance.subgrid[at][phase].share;
                sums[0] += passed;
                if share == 0.0 {
                    continue;
                }
                let is_depleted = |other| self.course(own, phase, other).depletion > DEPLETED;
                let reacts = self.course(own, phase, field).profile.reaction_rate > 0.0;
                let mut holds = [false; 3];
                holds[Doubt::Depleted as usize] = reacts && (0..count).any(is_depleted);
                holds[Doubt::Shallow as usize] = !layout.stencil(phase, facet).has_outer_probe();
                holds[Doubt::Recirculated as usize] =
                    phase != layout.ambient && self.watch.has_turned_over();
                sums[1] += share * passed;
                // An error on the side that resists less hardly changes the flux.
                let fall = |side: Phase| {
                    let scale = if side == Phase::Gas { fields.list[field].partition } else { 1.0 };
                    scale
                        * (balance.crossings[at].value[side] - balance.outer_values[at][side]).abs()
                };
                let resists =
                    |side: Phase| if self.diffuses[field][side] { fall(side) } else { 0.0 };
                let control =
                    resists(phase) / (resists(phase) + resists(phase.other()) + f64::MIN_POSITIVE);
                (0..3).for_each(|doubt| {
                    sums[2 + doubt] += f64::from(holds[doubt]) * control * share * passed
                });
            }
        }
        tree.ranks().complete(&mut sums);
        let sums = Vec::from_iter(sums.into_iter().map(Total::value));
        let (passages, surface) = sums.as_chunks::<PARTS>();
        for (side, &[whole, by_layer, ref doubtful @ ..]) in passages.iter().enumerate() {
            let step = Passage { whole, by_layer, doubtful: *doubtful };
            self.watch.add(side % count, Phase::BOTH[side / count], step, self.end);
        }
        self.watch.add_strain(self.dt * surface[1] / surface[0].max(f64::MIN_POSITIVE));
    }
}
