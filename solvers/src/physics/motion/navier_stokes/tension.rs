//! Surface tension on the facets, and the steps that it allows.

use super::mixing::Material;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::{Geometry, Setup, Side};
use crate::geometry::fluids::Fluids;
use crate::geometry::surface_gradient::surface_gradients;

/// The shortest ripple is stable, undamped, up to this many inviscid capillary steps. In 3D it runs
/// along two axes at once.
fn undamped_steps(setup: &Setup) -> f64 {
    match setup.domain.geometry {
        Geometry::Planar | Geometry::Axisymmetric => 1.75,
        Geometry::ThreeD => 1.45,
    }
}

/// The same for the flat surface of a layer in 3D, on which that ripple runs most freely.
const UNDAMPED_STEPS_OF_LAYERS: f64 = 1.1;

/// A step without viscosity takes this share of that. It is a chosen margin.
const MARGIN: f64 = 0.8;

/// In viscous times μ Δ/σ, how long a step may be. Drops and bubbles at Ohnesorge numbers from 0.1
/// to 6 were stable at four.
const VISCOUS_STEPS: f64 = 2.5;

#[derive(Clone, Debug)]
pub struct Tension<const D: usize> {
    constant: f64,
    /// For each cut cell. Both are empty if tension is constant.
    values: Vec<f64>,
    pub gradients: Vec<[f64; D]>,
    /// Whether they act as a smeared stress: between equal viscosities, and with no Stefan flow.
    pub is_smeared: bool,
    /// What `shape: Equilibrium`, or the softening of ripples, takes from every facet's tension.
    pub relief: f64,
    /// For each cut cell, the part of the curvature that keeps the relief's tension too. Mostly empty.
    pub kept_curvatures: Vec<f64>,
    /// The capillary limit that would hold without viscosity.
    inviscid_step: f64,
    undamped_steps: f64,
    /// By axis and side.
    pub is_mirror: [[bool; 2]; D],
}

impl<const D: usize> Tension<D> {
    pub fn new(setup: &Setup) -> Self {
        let is_mirror = std::array::from_fn(|axis| {
            [0, 1].map(|side| {
                setup.sides[axis][side] == Side::Symmetry
                    || setup.domain.geometry == Geometry::Axisymmetric && (axis, side) == (1, 0)
            })
        });
        let (values, gradients) = (Vec::new(), Vec::new());
        let (constant, laws) = (setup.surface_tension, &setup.varying.fluids);
        let is_smeared = setup.fluids.liquid.viscosity == setup.fluids.gas.viscosity
            && Phase::BOTH.into_iter().all(|phase| laws[phase].viscosity.is_none())
            && (setup.species.is_empty() || !setup.model.volume_change);
        let inviscid_step = Interface::initial(setup).inertial_squared(constant).sqrt();
        Self {
            constant,
            values,
            gradients,
            is_smeared,
            relief: 0.0,
            kept_curvatures: Vec::new(),
            inviscid_step,
            undamped_steps: undamped_steps(setup),
            is_mirror,
        }
    }

    pub fn set_layered(&mut self, is_layered: bool) {
        if D == 3 && is_layered {
            self.undamped_steps = UNDAMPED_STEPS_OF_LAYERS;
        }
    }

    /// Whether the step is shorter than [`capillary_step`] could know from the case.
    pub fn is_of_layers(&self) -> bool {
        self.undamped_steps == UNDAMPED_STEPS_OF_LAYERS
    }

    pub fn set(&mut self, fluids: Fluids<D>, values: Vec<f64>) {
        surface_gradients(fluids, self.is_mirror, &values, &mut self.gradients);
        self.values = values;
    }

    pub fn laplace_jump(&self, place: usize, curvature: f64) -> f64 {
        let kept = self.kept_curvatures.get(place).map_or(0.0, |own| self.relief * own);
        self.at(place) * curvature + kept
    }

    /// What a ripple in a cut cell feels.
    pub fn at(&self, place: usize) -> f64 {
        self.values.get(place).unwrap_or(&self.constant) - self.relief
    }

    /// The least and the largest true tension.
    pub fn range(&self, Fluids { tree, .. }: Fluids<D>) -> [f64; 2] {
        let widen = |[low, high]: [f64; 2], &value: &f64| [low.min(value), high.max(value)];
        let [low, high] = tree.ranks().range(self.values.iter().fold([f64::MAX, f64::MIN], widen));
        if low <= high { [low, high] } else { [self.constant; 2] }
    }

    /// How much of the capillary force may act for `dt` with no viscosity to damp it. With the
    /// power two it would only just be stable, and the damped part needs room too.
    pub fn undamped_share(&self, dt: f64) -> f64 {
        (self.undamped_steps * self.inviscid_step / dt).powi(3).min(1.0)
    }

    /// The longest step that capillary waves allow on any facet, and the shortest time in which
    /// the flow that tension drives changes it. `stiffness` is its derivative along the normal.
    pub fn limits(
        &mut self,
        fluids: Fluids<D>,
        (density, viscosity): (&Material, &Material),
        stiffness: f64,
    ) -> (f64, f64) {
        let (mut step, mut lag) = (f64::INFINITY, f64::INFINITY);
        self.inviscid_step = f64::INFINITY;
        for (place, cut) in fluids.cuts.own().map(|place| (place, &fluids.cuts.list[place])) {
            let interface = Interface {
                densities: density.at_facet(fluids, cut.cell),
                viscosities: viscosity.at_facet(fluids, cut.cell),
                cell_size: fluids.tree.size(cut.cell >> D),
                undamped_steps: self.undamped_steps,
            };
            step = step.min(interface.capillary_step(self.at(place)));
            self.inviscid_step =
                self.inviscid_step.min(interface.inertial_squared(self.at(place)).sqrt());
            if let Some(along) = self.gradients.get(place) {
                let square = along.iter().chain([&stiffness]).map(|slope| slope * slope).sum();
                lag = lag.min(interface.marangoni_time(f64::sqrt(square)));
            }
        }
        let least = |one: [f64; 3], other: [f64; 3]| [0, 1, 2].map(|at| one[at].min(other[at]));
        [step, lag, self.inviscid_step] =
            fluids.tree.ranks().merge([step, lag, self.inviscid_step], least);
        (step, lag)
    }
}

/// What resists tension at the scale of a cell.
struct Interface {
    densities: PerPhase<f64>,
    viscosities: PerPhase<f64>,
    cell_size: f64,
    undamped_steps: f64,
}

/// The time scale of a damped oscillator, from those that it has without inertia and undamped.
pub fn joint_time(viscous: f64, inertial_squared: f64) -> f64 {
    0.5 * (viscous + (viscous * viscous + 4.0 * inertial_squared).sqrt())
}

impl Interface {
    fn initial(setup: &Setup) -> Self {
        Self {
            densities: setup.fluids.map(|fluid| fluid.density),
            viscosities: setup.fluids.map(|fluid| fluid.viscosity),
            cell_size: setup.finest_cell(),
            undamped_steps: undamped_steps(setup),
        }
    }

    fn inertial_squared(&self, tension: f64) -> f64 {
        self.densities.mix(0.5) * self.cell_size.powi(3) / (std::f64::consts::PI * tension.max(0.0))
    }

    /// The longest step under surface tension: a multiple of the inviscid limit of Brackbill, Kothe &
    /// Zemach (1992), or the viscous one of Galusinski & Vigneaux (2008).
    fn capillary_step(&self, tension: f64) -> f64 {
        if tension <= 0.0 {
            return f64::INFINITY;
        }
        let inertial_squared = self.inertial_squared(tension);
        let step =
            |viscosity: f64| joint_time(viscosity * self.cell_size / tension, inertial_squared);
        // Faces move with the mass beside them, so a viscous phase damps only as far as it is heavy.
        let (densities, viscosities, mean) =
            (self.densities, self.viscosities, self.viscosities.mix(0.5));
        let thick = if viscosities.liquid > viscosities.gas { Phase::Liquid } else { Phase::Gas };
        let mass_share = densities[thick] / (densities.liquid + densities.gas);
        let lost =
            (1.0 - (mass_share / 0.9).powi(2)).max(0.0) * (mean - viscosities[thick.other()]);
        let undamped = self.undamped_steps * inertial_squared.sqrt();
        let accurate = step(mean - lost).max(undamped.min(step(mean))).max(MARGIN * undamped);
        // Once viscosity crosses a cell in a step, the error of splitting it from the pressure shows.
        let crossing = self.cell_size.powi(2)
            * (densities.liquid / viscosities.liquid).max(densities.gas / viscosities.gas);
        accurate.max((VISCOUS_STEPS * (mean - lost) * self.cell_size / tension).min(crossing))
    }

    /// How soon the flow from a ripple of tension changes that ripple, by carrying fluid along a
    /// `gradient` of tension. Without inertia that does not depend on the ripple's length.
    fn marangoni_time(&self, gradient: f64) -> f64 {
        if gradient == 0.0 {
            return f64::INFINITY;
        }
        joint_time(
            2.0 * self.viscosities.mix(0.5) / gradient,
            self.densities.mix(0.5) * self.cell_size.powi(2) / gradient,
        )
    }
}

/// The capillary limit for the initial properties.
pub fn capillary_step(setup: &Setup) -> f64 {
    Interface::initial(setup).capillary_step(setup.surface_tension)
}
