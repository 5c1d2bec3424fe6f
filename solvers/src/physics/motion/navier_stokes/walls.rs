//! What each kind of side does to the velocity.

use std::array::from_fn;

use stilla_tree::{Reflection, Total, Tree};

use crate::base::error::StepError;
use crate::base::setup::{Setup, Side, SideVelocity};
use crate::base::vector::{padded, trimmed};
use crate::physics::fields::{Surplus, surplus};

#[derive(Clone, Debug)]
pub struct Walls<const D: usize> {
    /// For each component, axis and side. A side with a profile has no gradient in them.
    pub rules: [[[Reflection; 2]; D]; D],
    /// By axis and side: a velocity that varies with place or time.
    profiles: [[Option<SideVelocity>; 2]; D],
    /// The box's velocity.
    frame: [f64; D],
    time: f64,
    /// The profiles' largest component.
    fastest: f64,
    /// The share of their fluxes that the profiles give up, so that a closed box keeps its volume.
    imbalance: f64,
    /// What the Stefan flow brings into a closed vessel in the profiles' place.
    surplus: Surplus,
}

fn has_profile(setup: &Setup, side: &Side) -> bool {
    side.velocity().is_some_and(|own| own.as_constant().is_none())
        || setup.is_closed_vessel() && matches!(side, Side::Inflow { .. })
}

impl<const D: usize> Walls<D> {
    pub fn new(setup: &Setup) -> Self {
        let profile = |side: &Side| side.velocity().filter(|_| has_profile(setup, side)).cloned();
        let mut walls = Self {
            rules: [[[Reflection::EVEN; 2]; D]; D],
            profiles: from_fn(|axis| setup.sides[axis].each_ref().map(profile)),
            frame: [0.0; D],
            time: 0.0,
            fastest: 0.0,
            imbalance: 0.0,
            surplus: Surplus::default(),
        };
        walls.set_frame(setup, [0.0; D]);
        walls
    }

    /// For a box that moves with the velocity `frame`.
    pub fn set_frame(&mut self, setup: &Setup, frame: [f64; D]) {
        let rule = |component: usize, axis: usize, side: &Side| match side {
            Side::Wall { velocity, .. } | Side::Inflow { velocity } => velocity
                .as_constant()
                .filter(|_| !has_profile(setup, side))
                .map_or(Reflection::EVEN, |own| {
                    Reflection::about(own[component] - frame[component])
                }),
            Side::Slip | Side::Symmetry if component == axis => Reflection::about(0.0),
            Side::Slip | Side::Symmetry | Side::Open | Side::Periodic => Reflection::EVEN,
        };
        self.frame = frame;
        self.rules = from_fn(|component| {
            from_fn(|axis| setup.sides[axis].each_ref().map(|side| rule(component, axis, side)))
        });
    }

    /// Must come before each momentum step, with the time of the velocity that it finds.
    ///
    /// Inflows that balance as formulas miss that by the error of the midpoint rule on their faces.
    /// Without an open side the pressure has no solution unless that is taken out of them.
    pub fn set_time(&mut self, setup: &Setup, tree: &Tree<D>, time: f64) -> Result<(), StepError> {
        (self.time, self.imbalance) = (time, 0.0);
        if self.profiles.as_flattened().iter().all(Option::is_none) {
            return Ok(());
        }
        let (mut fluxes, mut fastest, mut fault) = ([Total::default(); 2], 0.0f64, None);
        for axis in 0..D {
            for (upper, cell, _) in tree.own_wall_faces(axis) {
                let Some(given) = setup.sides[axis][usize::from(upper)].velocity() else {
                    continue;
                };
                let place = padded(tree.face_centre(cell, axis, upper));
                let velocity: [f64; D] = trimmed(given.at(place, time));
                if !velocity.iter().all(|component| component.is_finite()) {
                    fault.get_or_insert(place);
                }
                let flux = velocity[axis] * tree.face_area(cell, axis, upper);
                fluxes[0] += if upper { flux } else { -flux };
                if self.profiles[axis][usize::from(upper)].is_some() {
                    fluxes[1] += flux.abs();
                    (0..D).for_each(|at| {
                        fastest = fastest.max((velocity[at] - self.frame[at]).abs())
                    });
                }
            }
        }
        if let Some(place) = tree.ranks().first(fault) {
            return Err(StepError::NotFinite { what: "the velocity of a side".into(), place });
        }
        self.fastest = tree.ranks().max(fastest);
        let [net, gross] = tree.ranks().totals(fluxes);
        self.surplus = surplus(setup, tree, time);
        if gross > 0.0
            && !setup.is_closed_vessel()
            && !setup.sides.as_flattened().contains(&Side::Open)
        {
            self.imbalance = net / gross;
        }
        Ok(())
    }

    /// The largest velocity component.
    pub fn speed(&self) -> f64 {
        let rules = self.rules.as_flattened().as_flattened();
        rules.iter().map(|rule| 0.5 * rule.offset.abs()).fold(self.fastest, f64::max)
    }

    /// Whether a side gives the value of a component.
    pub fn holds(&self, component: usize, axis: usize, upper: bool) -> bool {
        let side = usize::from(upper);
        self.rules[component][axis][side].sign < 0.0 || self.profiles[axis][side].is_some()
    }

    /// How a small change of a component is mirrored in a side.
    pub fn sign(&self, component: usize, axis: usize, upper: bool) -> f64 {
        if self.holds(component, axis, upper) { -1.0 } else { 1.0 }
    }

    /// A component of a side's profile at a point, if it has one.
    fn profile_at(
        &self,
        component: usize,
        (axis, upper): (usize, bool),
        point: [f64; D],
    ) -> Option<f64> {
        let profile = self.profiles[axis][usize::from(upper)].as_ref()?;
        let mut value = profile.component(component, padded(point), self.time);
        if component == axis {
            let excess = self.imbalance * value.abs() - self.surplus[axis][usize::from(upper)];
            value -= excess * if upper { 1.0 } else { -1.0 };
        }
        Some(value - self.frame[component])
    }

    /// A component of a side's profile on a cell's face, if it has one.
    pub fn profile(
        &self,
        tree: &Tree<D>,
        component: usize,
        cell: usize,
        side: (usize, bool),
    ) -> Option<f64> {
        self.profile_at(component, side, tree.face_centre(cell, side.0, side.1))
    }

    /// Gives the ghosts beyond the sides with a profile the values that put `on_face` between them
    /// and their cells.
    fn reflect_about(
        &self,
        tree: &Tree<D>,
        field: &mut [f64],
        axis: usize,
        on_face: impl Fn(usize, bool) -> Option<f64>,
    ) {
        let has_profile = |upper: bool| self.profiles[axis][usize::from(upper)].is_some();
        for seam in tree.walls(axis).iter().filter(|seam| has_profile(seam.upper)) {
            for (cell, ghost, _) in seam.faces() {
                field[ghost] = 2.0 * on_face(cell, seam.upper).unwrap_or(0.0) - field[cell];
            }
        }
    }

    /// Fills a component's ghosts along one axis.
    pub fn fill_ghosts(&self, tree: &Tree<D>, component: usize, field: &mut [f64], axis: usize) {
        tree.fill_ghosts(field, axis, self.rules[component][axis]);
        self.reflect_about(tree, field, axis, |cell, upper| {
            self.profile(tree, component, cell, (axis, upper))
        });
    }

    /// Fills a component's parents, and its ghosts along every axis.
    pub fn fill(&self, tree: &Tree<D>, component: usize, field: &mut [f64]) {
        tree.fill(field, &self.rules[component]);
        for axis in 0..D {
            self.reflect_about(tree, field, axis, |cell, upper| {
                self.profile(tree, component, cell, (axis, upper))
            });
        }
    }

    /// Fills the ghosts across `axis` of the derivative of that component `along` another axis. It
    /// is zero on a side without a profile: the velocity through that is the same all along it, or
    /// it is open and carries no shear.
    pub fn fill_derivative(&self, tree: &Tree<D>, field: &mut [f64], axis: usize, along: usize) {
        tree.fill_ghosts(field, axis, [Reflection::about(0.0); 2]);
        self.reflect_about(tree, field, axis, |cell, upper| {
            // Within the face, as a profile need not be defined on the side's edge.
            let step = 0.25 * tree.size(cell >> D);
            let [before, after] = [-step, step].map(|shift| {
                let mut point = tree.face_centre(cell, axis, upper);
                point[along] += shift;
                self.profile_at(axis, (axis, upper), point)
            });
            Some((after? - before?) / (2.0 * step))
        });
    }
}
