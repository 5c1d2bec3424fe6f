//! The resting shape that a volume takes, wherever it lies: round, or sagging under its weight.
//!
//! Its contact line stays while the angle is between the receding and the advancing one, and
//! otherwise moves so as to keep that angle. A given angle and a pinned line are the two extremes.

use std::f64::consts::PI;

use super::meridian::{Meridian, YoungLaplace};

/// Newton's method works on the logarithms of the apex's curvature and of the arc's length. A
/// longer step than this could land on another branch of shapes.
const LONGEST_NEWTON_STEP: f64 = 0.3;
const MOST_NEWTON_STEPS: usize = 12;
/// After a step this short, the error is that of round-off.
const LAST_NEWTON_STEP: f64 = 1e-8;
const DIFFERENCE: f64 = 1e-7;
/// A branch of shapes has ended if it cannot be followed by this share of the way.
const SHORTEST_STRIDE: f64 = 1e-4;

/// How a body meets its wall.
#[derive(Clone, Copy, Debug)]
pub enum Footing {
    /// It meets none.
    Afloat,
    Pinned,
    /// The least and the greatest angle through the body, in radians.
    Between(f64, f64),
}

/// Why a volume has no resting shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unrest {
    Falls,
    /// Its surface would lie on the wall beyond its pinned line.
    Spills,
}

/// What holds at the end of the meridian.
#[derive(Clone, Copy)]
enum End {
    Base(f64),
    Angle(f64),
}

#[derive(Clone, Debug)]
pub struct Outline {
    pub footing: Footing,
    /// Of the whole body, with what lies behind any mirror.
    pub volume: f64,
    /// The radius of the circle that it covers.
    pub base: f64,
    /// Through the body, in radians.
    pub angle: f64,
    pub law: YoungLaplace,
    /// None if it is round.
    pub meridian: Option<Meridian>,
}

/// Of a round cap of radius 1.
fn unit_volume(is_planar: bool, angle: f64) -> f64 {
    if is_planar {
        angle - 0.5 * (2.0 * angle).sin()
    } else {
        4.0 / 3.0 * PI * (0.5 * angle).sin().powi(4) * (2.0 + angle.cos())
    }
}

impl Outline {
    /// A cap of a sphere, whatever its footing asks for.
    pub fn round(is_planar: bool, footing: Footing, radius: f64, angle: f64) -> Self {
        let dimensions = if is_planar { 2 } else { 3 };
        let apex_curvature = f64::from(dimensions - 1) / radius;
        Self {
            footing,
            volume: unit_volume(is_planar, angle) * radius.powi(dimensions),
            base: radius * angle.sin(),
            angle,
            law: YoungLaplace { is_planar, apex_curvature, weight: 0.0, length: radius * angle },
            meridian: None,
        }
    }

    /// Of curvature, at the apex.
    pub fn radius(&self) -> f64 {
        (if self.law.is_planar { 1.0 } else { 2.0 }) / self.law.apex_curvature
    }

    /// Of the apex above the wall, or else above the centre.
    pub fn height(&self) -> f64 {
        match (&self.meridian, self.footing) {
            (Some(meridian), _) => meridian.height(),
            (None, Footing::Afloat) => self.radius(),
            (None, _) => 2.0 * self.radius() * (0.5 * self.angle).sin().powi(2),
        }
    }

    /// The radius of its widest section along the wall.
    pub fn width(&self) -> f64 {
        let round = || if self.angle < 0.5 * PI { self.base } else { self.radius() };
        self.meridian.as_ref().map_or_else(round, Meridian::width)
    }

    /// What this shape slowly turns into, as its volume and its weight Δρ g/σ change to these.
    pub fn holding(&self, volume: f64, weight: f64) -> Result<Self, Unrest> {
        if weight == 0.0 {
            return Ok(self.round_holding(volume));
        }
        let (mut reached, mut left, mut stride) = (self.clone(), 1.0f64, 1.0);
        while left > 0.0 {
            let next = (left - stride).max(0.0);
            let on_way = volume * (self.volume / volume).powf(next);
            match reached.nearby(on_way, weight + next * (self.law.weight - weight)) {
                Some(outline) => (reached, left, stride) = (outline, next, 1.5 * stride),
                None if stride > SHORTEST_STRIDE => stride = 0.5 * (left - next),
                None => return Err(if weight < 0.0 { Unrest::Falls } else { Unrest::Spills }),
            }
        }
        reached.meridian = Some(reached.law.meridian());
        Ok(reached)
    }

    fn round_holding(&self, volume: f64) -> Self {
        let is_planar = self.law.is_planar;
        let radius_at = |angle: f64| {
            let ratio = volume / unit_volume(is_planar, angle);
            if is_planar { ratio.sqrt() } else { ratio.cbrt() }
        };
        let (least, most) = match self.footing {
            Footing::Afloat => (PI, PI),
            Footing::Pinned => (0.0, PI),
            Footing::Between(least, most) => (least, most),
        };
        // A volume's base shrinks as its angle grows, so bisection finds the angle on this base.
        let (mut low, mut high) = (least, most);
        for _ in 0..f64::MANTISSA_DIGITS + 8 {
            let middle = 0.5 * (low + high);
            let is_too_wide = radius_at(middle) * middle.sin() > self.base;
            (low, high) = if is_too_wide { (middle, high) } else { (low, middle) };
        }
        let angle = 0.5 * (low + high);
        let round = Self::round(is_planar, self.footing, radius_at(angle), angle);
        let stays = least < low && high < most;
        Self { volume, base: if stays { self.base } else { round.base }, ..round }
    }

    /// The stable shape next to this one, without its meridian.
    fn nearby(&self, volume: f64, weight: f64) -> Option<Self> {
        let with = |end: End| self.shot(volume, weight, end);
        match self.footing {
            Footing::Afloat => None,
            Footing::Pinned => {
                with(End::Base(self.base)).filter(|own| (0.0..PI).contains(&own.angle))
            }
            Footing::Between(least, most) if least == most => with(End::Angle(least)),
            Footing::Between(least, most) => {
                let pinned = with(End::Base(self.base))?;
                let angle = pinned.angle.clamp(least, most);
                if angle == pinned.angle { Some(pinned) } else { with(End::Angle(angle)) }
            }
        }
    }

    /// Shoots from the apex, by Newton's method. The Jacobian's determinant is positive for a round
    /// cap. It changes sign at the largest volume that can hang, beyond which shapes are unstable.
    fn shot(&self, volume: f64, weight: f64, end: End) -> Option<Self> {
        let scaled = |law: YoungLaplace, [curvature, length]: [f64; 2]| YoungLaplace {
            apex_curvature: law.apex_curvature * curvature.exp(),
            length: law.length * length.exp(),
            ..law
        };
        let misfits = |law: YoungLaplace| {
            let reached = law.end();
            let at_wall = match end {
                End::Base(base) => (reached.radius / base).ln(),
                End::Angle(angle) => 1.0 - reached.slope / angle,
            };
            [(reached.volume / volume).ln(), at_wall]
        };
        let mut law = YoungLaplace { weight, ..self.law };
        for _ in 0..MOST_NEWTON_STEPS {
            let misfit = misfits(law);
            let [[a, c], [b, d]] = [[DIFFERENCE, 0.0], [0.0, DIFFERENCE]].map(|change| {
                let changed = misfits(scaled(law, change));
                [0, 1].map(|row| (changed[row] - misfit[row]) / DIFFERENCE)
            });
            let determinant = a * d - b * c;
            let step = [b * misfit[1] - d * misfit[0], c * misfit[0] - a * misfit[1]]
                .map(|part| part / determinant);
            let size = step[0].hypot(step[1]);
            (determinant > 0.0 && size < LONGEST_NEWTON_STEP).then_some(())?;
            law = scaled(law, step);
            if size < LAST_NEWTON_STEP {
                let (base, angle) = match end {
                    End::Base(base) => (base, law.end().slope),
                    End::Angle(angle) => (law.end().radius, angle),
                };
                let footing = self.footing;
                return Some(Self { footing, volume, base, angle, law, meridian: None });
            }
        }
        None
    }

    /// All that changes, for a checkpoint.
    pub fn numbers(&self) -> [f64; 6] {
        let YoungLaplace { apex_curvature, weight, length, .. } = self.law;
        [self.volume, self.base, self.angle, apex_curvature, length, weight]
    }

    /// The reverse of [`Self::numbers`], unless those are out of range.
    pub fn with_numbers(&self, numbers: [f64; 6]) -> Option<Self> {
        let [volume, base, angle, apex_curvature, length, weight] = numbers;
        let law = YoungLaplace { apex_curvature, length, weight, ..self.law };
        let is_sound = numbers.iter().all(|number| number.is_finite())
            && [volume, angle, apex_curvature, length].iter().all(|&number| number > 0.0)
            && (weight == 0.0) == (self.law.weight == 0.0);
        let meridian = (weight != 0.0).then(|| law.meridian());
        is_sound.then_some(Self { footing: self.footing, volume, base, angle, law, meridian })
    }

    /// The shape with the volume of a round cap of this height, on the same base or at the same angle.
    pub fn as_round_of_height(&self, height: f64) -> Result<Self, Unrest> {
        let (radius, angle) = match self.footing {
            Footing::Afloat => (height, PI),
            Footing::Pinned => {
                (0.5 * (self.base.powi(2) / height + height), 2.0 * (height / self.base).atan())
            }
            Footing::Between(..) => (height / (1.0 - self.angle.cos()), self.angle),
        };
        let round = Self::round(self.law.is_planar, self.footing, radius, angle);
        round.holding(round.volume, self.law.weight)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hemisphere(is_planar: bool, footing: Footing) -> Outline {
        Outline::round(is_planar, footing, 1.0, 0.5 * PI)
    }

    /// The pressure on the base and the pull of the line carry the weight.
    #[test]
    fn the_wall_carries_the_weight() {
        let given = |degrees: f64| Footing::Between(degrees.to_radians(), degrees.to_radians());
        for (footing, weight) in [
            (Footing::Pinned, 10.0),
            (Footing::Pinned, -1.5),
            (given(2.0), 0.5),
            (given(60.0), -0.5),
            (given(175.0), 10.0),
        ] {
            for is_planar in [false, true] {
                let round = hemisphere(is_planar, footing);
                let weight = if is_planar { 0.5 * weight } else { weight };
                let round = round.holding(round.volume, 0.0).unwrap();
                let drop = round.holding(round.volume, weight).unwrap();
                let [area, line] = if is_planar {
                    [2.0 * drop.base, 2.0]
                } else {
                    [PI * drop.base.powi(2), 2.0 * PI * drop.base]
                };
                let pressure = drop.law.apex_curvature + weight * drop.height();
                let carried = pressure * area - line * drop.angle.sin();
                assert!((carried / (weight * drop.volume) - 1.0).abs() < 1e-5, "{drop:?}");
            }
        }
    }

    /// A film under a ceiling holds at most 18.96 cubes of the capillary length.
    #[test]
    fn a_hanging_drop_has_a_largest_volume() {
        let angle = 1e-3;
        let film = Outline::round(false, Footing::Between(angle, angle), 1e3, angle);
        let film = film.holding(film.volume, -1.0).unwrap();
        assert!(film.holding(18.9, -1.0).is_ok());
        assert_eq!(film.holding(19.0, -1.0).unwrap_err(), Unrest::Falls);
    }

    #[test]
    fn a_line_sticks_where_it_has_receded_to() {
        let (receding, advancing) = (40f64.to_radians(), 100f64.to_radians());
        for weight in [0.0, 2.0, -0.3] {
            let start = hemisphere(false, Footing::Between(receding, advancing));
            let [less, least] = [0.7, 0.1].map(|share| start.holding(share * start.volume, weight));
            let (less, least) = (less.unwrap(), least.unwrap());
            assert!(less.base == 1.0 && least.base < 0.8 && (least.angle - receding).abs() < 1e-12);
            let [more, most] = [0.2, 1.0].map(|share| least.holding(share * start.volume, weight));
            let (more, most) = (more.unwrap(), most.unwrap());
            assert!(more.base == least.base && more.angle > receding);
            assert!(most.base > least.base && (most.angle - advancing).abs() < 1e-12);
        }
    }
}
