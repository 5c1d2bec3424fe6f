//! Surface tension on the facets, and the steps that it allows.

use super::Fluids;
use super::marangoni::surface_gradients;
use super::mixing::Material;
use crate::phase::PerPhase;
use crate::setup::{Setup, Side};

#[derive(Clone, Debug)]
pub struct Tension<const D: usize> {
    constant: f64,
    /// For each cut cell. Both are empty if tension is constant.
    values: Vec<f64>,
    pub gradients: Vec<[f64; D]>,
    /// What `shape: Equilibrium` takes from every facet's tension.
    pub relief: f64,
    /// By axis and side.
    is_mirror: [[bool; 2]; D],
}

impl<const D: usize> Tension<D> {
    pub fn new(setup: &Setup) -> Self {
        let is_mirror = std::array::from_fn(|axis| {
            [0, 1].map(|side| {
                setup.sides[axis][side] == Side::Symmetry
                    || setup.domain.geometry == crate::setup::Geometry::Axisymmetric
                        && (axis, side) == (1, 0)
            })
        });
        let (values, gradients) = (Vec::new(), Vec::new());
        Self { constant: setup.surface_tension, values, gradients, relief: 0.0, is_mirror }
    }

    pub fn set(&mut self, fluids: Fluids<D>, values: Vec<f64>) {
        surface_gradients(fluids, self.is_mirror, &values, &mut self.gradients);
        self.values = values;
    }

    /// What the Laplace jump in a cut cell is made with.
    pub fn at(&self, place: usize) -> f64 {
        self.values.get(place).unwrap_or(&self.constant) - self.relief
    }

    /// The least and the largest true tension.
    pub fn range(&self) -> [f64; 2] {
        [f64::min, f64::max]
            .map(|extreme| self.values.iter().copied().reduce(extreme).unwrap_or(self.constant))
    }

    /// The longest step that capillary waves allow on any facet, and the longest time for which
    /// tension may lag behind the flow that it drives. `stiffness` holds, for each cut cell, the
    /// magnitude of its derivative along the normal.
    pub fn limits(
        &self,
        fluids: Fluids<D>,
        (density, viscosity): (&Material, &Material),
        stiffness: &[f64],
    ) -> (f64, f64) {
        let (mut step, mut lag) = (f64::INFINITY, f64::INFINITY);
        for (place, cut) in fluids.cuts.list.iter().enumerate() {
            let interface = Interface {
                densities: density.at_facet(fluids, cut.cell),
                viscosities: viscosity.at_facet(fluids, cut.cell),
                cell_size: fluids.tree.size(cut.cell >> D),
            };
            step = step.min(interface.capillary_step(self.at(place)));
            if let (Some(normal), Some(along)) = (stiffness.get(place), self.gradients.get(place)) {
                let square = along.iter().map(|slope| slope * slope).sum::<f64>() + normal * normal;
                lag = lag.min(interface.marangoni_time(square.sqrt()));
            }
        }
        (step, lag)
    }
}

/// What resists tension at the scale of a cell.
struct Interface {
    densities: PerPhase<f64>,
    viscosities: PerPhase<f64>,
    cell_size: f64,
}

/// The time scale of a damped oscillator, from those that it has without inertia and undamped.
fn joint_time(viscous: f64, inertial_squared: f64) -> f64 {
    0.5 * (viscous + (viscous * viscous + 4.0 * inertial_squared).sqrt())
}

impl Interface {
    /// The longest stable step under surface tension: the inviscid limit of Brackbill, Kothe &
    /// Zemach (1992), lengthened by viscosity as in Galusinski & Vigneaux (2008).
    fn capillary_step(&self, tension: f64) -> f64 {
        if tension <= 0.0 {
            return f64::INFINITY;
        }
        joint_time(
            self.viscosities.mix(0.5) * self.cell_size / tension,
            self.densities.mix(0.5) * self.cell_size.powi(3) / (std::f64::consts::PI * tension),
        )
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
pub fn capillary_step(setup: &Setup, cell_size: f64) -> f64 {
    let densities = setup.fluids.map(|fluid| fluid.density);
    let viscosities = setup.fluids.map(|fluid| fluid.viscosity);
    Interface { densities, viscosities, cell_size }.capillary_step(setup.surface_tension)
}
