//! The pressures at which the bodies of gas would be at rest.
//!
//! Each body of liquid is hydrostatic, p = level + ρ g·x, and each body of gas has one pressure. As a
//! mean over the interface between two of them,
//!
//! ```text
//! p_gas = level + ρ g·x - σ κ
//! ```
//!
//! So the pressure spreads from the open sides, through one interface after another: also into a
//! bubble within a drop, or a pocket of gas behind a slug of liquid.

use crate::base::error::StepError;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::{Geometry, Point, Setup, Shape, Side};
use crate::base::vector::{dot, padded};
use crate::geometry::bodies::{Bodies, totals_by};
use crate::geometry::fluids::Fluids;
use crate::physics::transfer::Facets;

/// In cells: the least radius that a body is taken to have, and that from which its facets give its
/// curvature. The second is where heights begin to be found.
const FRAGMENT_RADII: [f64; 2] = [0.5, 2.0];

/// Means over an interface.
#[derive(Clone, Copy, Debug, Default)]
pub struct Jump {
    /// ρ g·x of the liquid.
    pub head: f64,
    /// What tension adds to the gas's pressure.
    pub laplace: f64,
    /// In arbitrary units.
    area: f64,
    tension: f64,
    has_curvature: bool,
}

/// ρ g·x of the liquid. A periodic axis has no depth.
pub fn head(setup: &Setup, place: Point) -> f64 {
    let along =
        |axis: usize| f64::from(setup.sides[axis][0] != Side::Periodic) * setup.gravity[axis];
    setup.fluids.liquid.density * dot([0, 1, 2].map(along), place)
}

/// That of the first body's part in the box, or of the box.
pub fn first_centre(setup: &Setup) -> Point {
    let mut bounds = setup.domain.bounds();
    let mut clip = |axis: usize, [from, to]: [f64; 2]| {
        bounds[axis] = [bounds[axis][0].max(from), bounds[axis][1].min(to)];
    };
    match setup.initial.shapes.first() {
        Some(Shape::Sphere { centre, .. }) => return *centre,
        Some(&Shape::Layer { axis, from, to, .. }) => clip(axis, [from, to]),
        Some(Shape::Region(region)) => (0..3).for_each(|axis| clip(axis, region.bounds[axis])),
        None => {}
    }
    bounds.map(|[low, high]| 0.5 * (low + high))
}

/// For each `key` that a cut cell has.
pub fn jumps<const D: usize>(
    (setup, fluids, facets): (&Setup, Fluids<D>, Facets<D>),
    time: f64,
    key: impl Fn(usize) -> Option<[usize; 2]>,
) -> Result<Vec<([usize; 2], Jump)>, StepError> {
    let (Fluids { tree, cuts, .. }, law) = (fluids, setup.varying.surface_tension.as_ref());
    let tensions = law.map(|law| facets.property(fluids, law, time)).transpose()?;
    let terms = cuts.own().filter_map(|place| {
        let (cut, tension) =
            (&cuts.list[place], tensions.as_ref().map_or(setup.surface_tension, |all| all[place]));
        let facet = cut.plane.facet();
        let point = tree.point_in(cut.cell, facet.centroid);
        let area = facet.area * tree.extent().metric(point[1]);
        let [laplace, curved] = cut.curvature.map_or([0.0; 2], |own| [-tension * own * area, area]);
        Some((
            key(cut.cell)?,
            [area, area * head(setup, padded(point)), area * tension, curved, laplace],
        ))
    });
    let jump = |(key, [area, head, tension, curved, laplace]): (_, [f64; 5])| {
        let (head, tension, has_curvature) = (head / area, tension / area, curved > 0.0);
        let laplace = if has_curvature { laplace / curved } else { 0.0 };
        (area > 0.0).then_some((key, Jump { head, laplace, area, tension, has_curvature }))
    };
    Ok(totals_by(tree, terms).into_iter().filter_map(jump).collect())
}

/// Of the sphere, or in a plane the circle, with this volume.
pub(super) fn radius(setup: &Setup, volume: f64) -> f64 {
    let ball = volume / std::f64::consts::PI;
    if setup.domain.geometry == Geometry::Planar { ball.sqrt() } else { (0.75 * ball).cbrt() }
}

/// Laplace's jump into a body that is too small for the mesh to give its curvature. Without one, the
/// last of a dissolving bubble would have the lowest pressure of all, and grow again.
fn of_fragment(setup: &Setup, jump: Jump, volumes: PerPhase<f64>) -> Option<f64> {
    let inner = if volumes.gas < volumes.liquid { Phase::Gas } else { Phase::Liquid };
    let (size, radius) = (setup.finest_cell(), radius(setup, volumes[inner]));
    let directions = if setup.domain.geometry == Geometry::Planar { 1.0 } else { 2.0 };
    let [least, most] = FRAGMENT_RADII.map(|cells| cells * size);
    (radius < most || !jump.has_curvature)
        .then(|| -inner.outward() * jump.tension * directions / radius.max(least))
}

/// The bodies of both phases, and the interfaces between them.
pub(super) struct Network {
    /// By the index of the gas's body, and of the liquid's. The largest come first.
    interfaces: Vec<([usize; 2], Jump)>,
    /// For each body: whether it touches an open side.
    is_open: PerPhase<Vec<bool>>,
    /// The index of the largest body.
    largest: PerPhase<Option<usize>>,
}

/// A body's pressure or level, and the part of it that is the head on its interface.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Level {
    pub pressure: f64,
    pub head: f64,
}

impl Network {
    pub fn new<const D: usize>(
        state: (&Setup, Fluids<D>, Facets<D>),
        gas: &Bodies,
        time: f64,
    ) -> Result<Self, StepError> {
        let (setup, fluids, _) = state;
        let (tree, liquid) = (fluids.tree, &Bodies::find(fluids, Phase::Liquid));
        let mut interfaces = jumps(state, time, |cell| Some([gas.of(cell)?, liquid.of(cell)?]))?;
        interfaces.sort_by(|one, other| other.1.area.total_cmp(&one.1.area));
        for ([bubble, drop], jump) in &mut interfaces {
            let volumes = PerPhase { liquid: liquid.volumes[*drop], gas: gas.volumes[*bubble] };
            jump.laplace = of_fragment(setup, *jump, volumes).unwrap_or(jump.laplace);
        }
        let bodies = PerPhase { liquid, gas };
        let is_open = bodies.map(|bodies| {
            let mut is_open = vec![false; bodies.count()];
            for axis in 0..D {
                let faces = tree.own_wall_faces(axis);
                let open =
                    faces.filter(|face| setup.sides[axis][usize::from(face.0)] == Side::Open);
                open.filter_map(|face| bodies.of(face.1)).for_each(|body| is_open[body] = true);
            }
            tree.ranks().merge_each(is_open, |one, other| one || other)
        });
        let largest = bodies.map(|Bodies { volumes, .. }| {
            (0..volumes.len()).max_by(|&one, &other| volumes[one].total_cmp(&volumes[other]))
        });
        Ok(Self { interfaces, is_open, largest })
    }

    pub fn has_open(&self, phase: Phase) -> bool {
        self.is_open[phase].contains(&true)
    }

    /// The gas's pressures, if a phase has its `datum` on its open bodies, or else on its largest.
    /// The other phase's datum becomes that of its first open body.
    pub fn levels(&self, phase: Phase, datum: &mut PerPhase<f64>) -> Vec<Level> {
        let mut levels = self.is_open.map(|bodies| vec![None; bodies.len()]);
        let (root, has_open) = (Level { pressure: datum[phase], head: 0.0 }, self.has_open(phase));
        for (body, level) in levels[phase].iter_mut().enumerate() {
            let is_root = if has_open {
                self.is_open[phase][body]
            } else {
                self.largest[phase] == Some(body)
            };
            *level = is_root.then_some(root);
        }
        let mut has_spread = true;
        while std::mem::take(&mut has_spread) {
            for &([gas, liquid], Jump { head, laplace, .. }) in &self.interfaces {
                match (levels.gas[gas], levels.liquid[liquid]) {
                    (None, Some(Level { pressure, .. })) => {
                        levels.gas[gas] = Some(Level { pressure: pressure + head + laplace, head });
                    }
                    (Some(Level { pressure, .. }), None) => {
                        let pressure = pressure - head - laplace;
                        levels.liquid[liquid] = Some(Level { pressure, head: 0.0 });
                    }
                    _ => continue,
                }
                has_spread = true;
            }
        }
        let mut others = levels[phase.other()].iter().zip(&self.is_open[phase.other()]);
        if let Some(level) = others.find_map(|(level, &is_open)| level.filter(|_| is_open)) {
            datum[phase.other()] = level.pressure;
        }
        // A wisp with no area has no level of its own. Any sound one serves it.
        let stand_in = self.largest.gas.and_then(|body| levels.gas[body]).unwrap_or(root);
        levels.gas.into_iter().map(|level| level.unwrap_or(stand_in)).collect()
    }
}
