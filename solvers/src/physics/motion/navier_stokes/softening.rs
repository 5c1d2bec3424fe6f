//! `shape: Equilibrium`: the least tension that still holds the interface in its resting shape.
//!
//! The same amount is taken from the tension everywhere. Its gradient then stays true, and a closed
//! surface still feels no net force.

use stilla_tree::Total;

use crate::base::phase::PerPhase;
use crate::base::setup::{Setup, Side};
use crate::geometry::fluids::Fluids;

/// What the capillary, Weber and Bond numbers may reach.
pub const SOFT_NUMBER: f64 = 0.01;
/// Tension rises by at most this factor in a step.
const RISE: f64 = 1.5;
/// It takes this many of the body's relaxation times to fall by a factor of e. Where nothing moves,
/// the shape has therefore always had the time to settle.
const SETTLING: f64 = 5.0;

/// What acts on the body's shape.
#[derive(Clone, Copy, Debug)]
pub struct Strain {
    pub radius: f64,
    /// Each phase's largest, relative to the body.
    pub speeds: PerPhase<f64>,
    /// The interface's largest speed by mass transfer.
    pub transfer_speed: f64,
    pub densities: PerPhase<f64>,
    /// The largest at the interface.
    pub viscosities: PerPhase<f64>,
}

impl Strain {
    /// The tensions at which the capillary and the Weber number would be one.
    pub fn tensions(&self) -> [f64; 2] {
        let speeds = self.speeds.map(|speed| speed.max(self.transfer_speed));
        let largest = |property: PerPhase<f64>, power: i32| {
            (property.liquid * speeds.liquid.powi(power)).max(property.gas * speeds.gas.powi(power))
        };
        [largest(self.viscosities, 1), 2.0 * self.radius * largest(self.densities, 2)]
    }
}

/// How much more a contact line resists a change of shape than a free body does. By Cox and
/// Voinov's law that is 3 ln(body / cell) / θ³ for a thin wedge, with a logarithm near 3.
fn wedge_drag<const D: usize>(setup: &Setup, Fluids { tree, cuts, .. }: Fluids<D>) -> f64 {
    const THINNEST: f64 = 0.17;
    let (mut sines, mut count) = (Total::default(), Total::default());
    for axis in 0..D {
        for (upper, cell, _) in tree.own_wall_faces(axis) {
            let is_wall = matches!(setup.sides[axis][usize::from(upper)], Side::Wall { .. });
            if let Some(place) = cuts.place_of(cell).filter(|_| is_wall) {
                let cosine = cuts.list[place].plane.normal[axis] * if upper { -1.0 } else { 1.0 };
                sines += (1.0 - cosine.clamp(0.0, 1.0).powi(2)).sqrt();
                count += 1.0;
            }
        }
    }
    let [sines, count] = tree.ranks().totals([sines, count]);
    if count == 0.0 { 1.0 } else { 9.0 / (sines / count).max(THINNEST).powi(3) }
}

/// The least tension on the interface, `dt` after it was `before`. The true one spans `range`.
pub fn softened<const D: usize>(
    setup: &Setup,
    fluids: Fluids<D>,
    strain: Strain,
    [least, largest]: [f64; 2],
    before: f64,
    dt: f64,
) -> f64 {
    let Strain { radius, densities, viscosities, .. } = strain;
    let before = before.min(least).max(f64::MIN_POSITIVE);
    let friction = wedge_drag(setup, fluids) * (viscosities.liquid + viscosities.gas);
    let gravity = setup.gravity.iter().map(|component| component * component).sum::<f64>().sqrt();
    let weight = (densities.liquid - densities.gas).abs() * gravity * radius * radius;
    let moving = strain.tensions().into_iter().fold(friction * strain.transfer_speed, f64::max);
    let relaxation = friction * radius / before
        + ((densities.liquid + densities.gas) * radius.powi(3) / (8.0 * before)).sqrt();
    let fallen = before * (-dt / (SETTLING * relaxation)).exp();
    // Speeds are noisy, but weight and differences of tension are not, and lead the motion.
    let needed =
        (moving / SOFT_NUMBER).min(RISE * before).max(weight.max(largest - least) / SOFT_NUMBER);
    needed.max(fallen).min(least)
}
