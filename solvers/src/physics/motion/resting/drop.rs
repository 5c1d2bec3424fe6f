//! A drop on the tree, as the parcels and patches that its circulation is integrated over.

use stilla_tree::{Field, Total, offsets};

use super::cap::{Cap, Foot};
use super::circulation::{Parcel, Patch};
use super::splines::Splines;
use crate::base::setup::Setup;
use crate::base::vector::{padded, trimmed};
use crate::geometry::fluids::Fluids;
use crate::geometry::plane::Plane;

/// In knots. In deeper liquid the mesh misses under a tenth of what the circulation carries.
const CORNER_DEPTH: f64 = 4.0;

/// The share of a step over which the tension's answer to the flow is estimated: the new flow has
/// then acted, on average, for that long.
const RESPONSE_STEPS: f64 = 0.5;

/// What the scalars say of each cut cell and each leaf at the start of a step. An empty list
/// stands for a constant.
#[derive(Clone, Debug, Default)]
pub struct Observed {
    pub tensions: Vec<f64>,
    /// See `Scalars::tension_gradients`.
    pub tension_gradients: Vec<[f64; 2]>,
    /// Of composition and of temperature.
    pub diffusivities: [f64; 2],
    /// The mass flux over the liquid's density.
    pub recessions: Vec<f64>,
    pub viscosities: Field,
    pub densities: Field,
    /// Where the lists are empty.
    pub viscosity: f64,
    pub density: f64,
}

impl Observed {
    /// The surface viscosity that stands for the tension's own answer to a change of flow.
    ///
    /// Stretching brings deeper liquid to the surface. After a time t it has changed the tension by
    /// that gradient, times t and the depth that diffusion has reached, until diffusion along the
    /// drop levels it. Left explicit, this feedback would limit the step to milliseconds.
    fn damping(&self, place: usize, dt: f64, cell: f64, size: f64) -> f64 {
        let time = RESPONSE_STEPS * dt;
        let wavenumber = std::f64::consts::PI / size;
        let parts = self.tension_gradients.get(place).into_iter().flatten().zip(self.diffusivities);
        let response = |(gradient, diffusivity): (&f64, f64)| {
            let depth = 0.75 * (diffusivity * time).sqrt() + 0.5 * cell;
            gradient.abs() / ((time * depth).recip() + 4.0 * diffusivity * wavenumber.powi(3))
        };
        parts.map(response).sum()
    }
}

/// One drop among the fluids.
#[derive(Clone, Copy)]
pub struct Drop<'a, const D: usize> {
    pub setup: &'a Setup,
    pub fluids: Fluids<'a, D>,
    pub cap: &'a Cap,
    /// Its leaves that hold liquid or are cut, with the copies of other ranks'.
    pub cells: &'a [usize],
    /// Of its splines' knots.
    pub spacing: f64,
}

impl<const D: usize> Drop<'_, D> {
    /// A cell's parts on a lattice with two to a knot: each one's centre and side, and in a cut cell
    /// its own piece of the plane.
    fn parts(&self, cell: usize) -> impl Iterator<Item = ([f64; D], f64, Option<Plane<D>>)> {
        let Fluids { tree, cuts, .. } = self.fluids;
        let ways = (2.0 * tree.size(cell >> D) / self.spacing).round().max(1.0);
        offsets::<D>(0, ways as i32 - 1).map(move |part| {
            let centre = part.map(|step| (f64::from(step) + 0.5) / ways - 0.5);
            let plane = cuts.place_of(cell).map(|place| {
                let Plane { normal, offset } = cuts.list[place].plane;
                let passed: f64 = (0..D).map(|axis| normal[axis] * centre[axis]).sum();
                Plane { normal, offset: (offset - passed) * ways }
            });
            (tree.point_in(cell, centre), tree.size(cell >> D) / ways, plane)
        })
    }

    /// Of the whole drop, on every rank.
    pub fn parcels(&self, splines: &Splines<D>, observed: &Observed) -> Vec<Parcel<D>> {
        let Fluids { tree, fraction, .. } = self.fluids;
        // The volume, and its products with the viscosity, the density and the place.
        let mut sums = vec![
            [Total::default(); 6];
            splines.knots.iter().map(|knots| 2 * knots.count).product()
        ];
        for &cell in self.cells.iter().filter(|&&cell| fraction[cell] > 0.0 && tree.owns(cell)) {
            for (centre, side, plane) in self.parts(cell) {
                let share = plane.map_or(1.0, |plane| plane.fraction());
                let offset = plane
                    .filter(|_| share * (1.0 - share) > 0.0)
                    .map_or([0.0; D], |plane| plane.centroids().liquid);
                let at: [f64; D] = std::array::from_fn(|axis| centre[axis] + side * offset[axis]);
                let index = splines.knots.iter().zip(centre).fold(0, |index, (knots, at)| {
                    let (below, beyond) = knots.interval(at);
                    (index * knots.count + (below - knots.first) as usize) * 2
                        + usize::from(beyond > 0.5)
                });
                let volume = share * tree.extent().metric(at[1]) * side.powi(D as i32);
                let viscosity = observed.viscosities.get(cell).unwrap_or(&observed.viscosity);
                let density = observed.densities.get(cell).unwrap_or(&observed.density);
                let terms = [1.0, *viscosity, *density].into_iter().chain(at);
                sums[index].iter_mut().zip(terms).for_each(|(sum, term)| *sum += volume * term);
            }
        }
        let filled = sums.into_iter().enumerate().filter(|(_, sums)| sums[0].value() > 0.0);
        let mut filled = tree.ranks().gather(filled.collect());
        filled.sort_by_key(|&(index, _)| index);
        let parcel = |parts: &[(usize, [Total; 6])]| {
            let sums = parts.iter().map(|part| part.1).fold(Default::default(), Total::add_each);
            let [volume, viscosity, density, x, y, z] = sums.map(Total::value);
            let centroid = trimmed([x, y, z]).map(|sum| sum / volume);
            Parcel { centroid, volume, viscosity: viscosity / volume, density: density / volume }
        };
        filled.chunk_by(|first, second| first.0 == second.0).map(parcel).collect()
    }

    /// The liquid makes up, at each place, for what evaporates beyond the cap's own retreat. Every
    /// rank gets all patches.
    pub fn patches(&self, observed: &Observed, dt: f64) -> Vec<Patch<D>> {
        let (tree, cuts, mut patches) = (self.fluids.tree, self.fluids.cuts, Vec::new());
        let own = self.cells.iter().filter(|&&cell| tree.owns(cell));
        for (cell, place) in own.filter_map(|&cell| Some((cell, cuts.place_of(cell)?))) {
            for (centre, side, plane) in self.parts(cell) {
                let is_inside = |plane: &Plane<D>| {
                    2.0 * plane.offset.abs() <= plane.normal.iter().map(|part| part.abs()).sum()
                };
                let Some(facet) = plane.filter(is_inside).map(|plane| plane.facet()) else {
                    continue;
                };
                let centroid: [f64; D] =
                    std::array::from_fn(|axis| centre[axis] + side * facet.centroid[axis]);
                let area = facet.area * tree.extent().metric(centroid[1]) * side.powi(D as i32 - 1);
                let tension = observed.tensions.get(place).copied().unwrap_or(0.0);
                let damping = observed.damping(place, dt, self.setup.finest_cell(), self.size());
                patches
                    .push((padded(centroid), [area, tension, observed.recessions[place], damping]));
            }
        }
        let patch = |(centroid, [area, tension, speed, damping]): ([f64; 3], [f64; 4])| {
            let centroid = trimmed(centroid);
            let Foot { normal, curvature, .. } = self.cap.locate(centroid);
            Patch { centroid, normal, curvature, area, tension, speed, damping }
        };
        let mut patches = Vec::from_iter(tree.ranks().gather(patches).into_iter().map(patch));
        patches.retain(|patch| patch.area > 0.0);
        self.level_corner(&mut patches);
        let total = |value: &dyn Fn(&Patch<D>) -> f64| {
            patches.iter().map(|patch| patch.area * value(patch)).sum::<f64>()
        };
        let loss = total(&|patch| patch.speed);
        let advance = self.cap.advance(loss < 0.0);
        let gain = -loss / total(&|patch| advance(patch.centroid));
        patches.iter_mut().for_each(|patch| patch.speed += gain * advance(patch.centroid));
        patches
    }

    /// Within a knot of the wall, a gradient of tension drives eddies too small for the splines,
    /// and would drive the resolved flow in their place. So the patches there take the tension of
    /// the nearest one beyond.
    fn level_corner(&self, patches: &mut [Patch<D>]) {
        let layer = |patch: &Patch<D>| (self.depth(patch.centroid) / self.spacing) as usize;
        let beyond: Vec<_> = patches.iter().filter(|patch| layer(patch) == 1).copied().collect();
        for patch in patches.iter_mut().filter(|patch| layer(patch) == 0) {
            let distance = |other: &&Patch<D>| {
                (0..D)
                    .map(|axis| (other.centroid[axis] - patch.centroid[axis]).powi(2))
                    .sum::<f64>()
            };
            if let Some(nearest) = beyond.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))
            {
                patch.tension = nearest.tension;
            }
        }
    }

    /// Sets the surface diffusivity that stands for the eddies by the contact line.
    ///
    /// In a film of depth h, a gradient of tension carries the surface's excess of a species along
    /// it, which acts as a diffusivity times depth of S h³ / (80 μ), S being the tension's gradient
    /// into the liquid. Of that, fluxes between cell means miss S Δ² h / (48 μ), or all.
    pub fn find_surface_diffusivity(&self, observed: &Observed, surface_diffusion: &mut [f64]) {
        let (Fluids { tree, cuts, .. }, size) = (self.fluids, self.spacing);
        for (cell, place) in
            self.cells.iter().filter_map(|&cell| Some((cell, cuts.place_of(cell)?)))
        {
            let depth = self.depth(tree.point_in(cell, cuts.list[place].plane.facet().centroid));
            if let Some(&[gradient, _]) =
                observed.tension_gradients.get(place).filter(|_| depth < CORNER_DEPTH * size)
            {
                let viscosity = observed
                    .viscosities
                    .get(cell)
                    .filter(|&&own| own > 0.0)
                    .unwrap_or(&observed.viscosity);
                surface_diffusion[place] =
                    gradient.max(0.0) * depth * (depth * depth / 80.0).min(size * size / 48.0)
                        / viscosity;
            }
        }
    }

    /// From the wall, if the drop rests on one.
    fn depth(&self, point: [f64; D]) -> f64 {
        self.cap
            .wall()
            .map_or(f64::INFINITY, |wall| (point[self.cap.upright] - wall.position).abs())
    }

    pub fn size(&self) -> f64 {
        self.cap.outline.height().min(self.cap.outline.radius())
    }
}
