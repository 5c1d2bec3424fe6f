//! The mixtures of the shipped cases, and a few more, for tests.

use std::sync::Arc;

use crate::base::formula::Formula;
use crate::base::phase::{PerPhase, Phase};
use crate::base::setup::*;
use crate::base::unifac::{OwnParameters, Unifac};

pub use crate::base::unifac::examples::{ETHANOL, ISOOCTANE, groups};

/// By bisection.
pub fn root(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    let rises = function(high) > 0.0;
    assert_ne!(function(low) > 0.0, rises, "no root is bracketed");
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        *(if (function(middle) > 0.0) == rises { &mut high } else { &mut low }) = middle;
    }
    low
}

fn species(molar_mass: f64, latent_heat: f64, equilibrium: Equilibrium) -> Species {
    let is_volatile = !matches!(equilibrium, Equilibrium::NonVolatile);
    Species {
        name: String::new(),
        molar_mass: Some(molar_mass),
        latent_heat,
        diffusivity: PerPhase { liquid: Some(2e-9), gas: is_volatile.then_some(1e-5) },
        equilibrium,
        activity: Activity::Ideal,
        source: PerPhase::default(),
    }
}

fn henry(molar_mass: f64, solubility: f64) -> Species {
    species(molar_mass, 0.0, Equilibrium::Henry(Formula::constant(solubility)))
}

fn water() -> Species {
    species(0.01801528, 2.4377e6, Equilibrium::Raoult { a: 5.196213, b: 1730.63, c: -39.724 })
}

/// A liquid with no carrier, in air.
fn drop_of(species: Vec<Species>, densities: [f64; 2], pressure: f64) -> Setup {
    let zero = || Formula::constant(0.0);
    let state = |_| InitialState {
        velocity: [zero(), zero(), zero()],
        temperature: zero(),
        basis: Basis::MassFraction,
        composition: vec![zero(); species.len()],
    };
    let air = Fluid { has_carrier: true, carrier_molar_mass: Some(0.029), ..Fluid::default() };
    Setup {
        varying: Default::default(),
        domain: Domain {
            geometry: Geometry::Planar,
            origin: [0.0; 3],
            root_size: 1.0,
            roots: [1; 3],
        },
        sides: Default::default(),
        far_field: None,
        mesh: Refinement {
            regions: Vec::new(),
            min_level: 1,
            max_level: 1,
            scalar_tolerance: None,
            velocity_tolerance: None,
            keep_resolution: false,
            levels_added: 0,
        },
        model: Model {
            flow: FlowModel::Stefan,
            volume_change: true,
            heat: true,
            coupling: Coupling::Implicit,
            vapour: Vapour::MoleFraction,
            shape: ShapeModel::Free,
            frame: crate::base::setup::FrameModel::Fixed,
            thin_layers: true,
            anchored: false,
            gas_pressure: crate::base::setup::GasPressure::Fixed,
        },
        gravity: [0.0; 3],
        pressure_gradient: None,
        pressure,
        radiation: None,
        surface_tension: 0.0,
        fluids: PerPhase {
            liquid: Fluid { density: densities[0], ..Fluid::default() },
            gas: Fluid { density: densities[1], ..air },
        },
        initial: Initial {
            body: Phase::Liquid,
            shapes: Vec::new(),
            state: PerPhase::from_fn(state),
            hold: None,
        },
        species,
        stepping: Stepping::default(),
    }
}

pub fn heptane_drop() -> Setup {
    let law = Equilibrium::Raoult { a: 4.02832, b: 1268.636, c: -56.199 };
    let mut heptane = species(0.1002, 3.23e5, law);
    heptane.diffusivity.liquid = None;
    drop_of(vec![heptane], [626.7, 17.51], 28.6e5)
}

pub fn ethanol_isooctane() -> Setup {
    let model = Unifac::new(&groups(&[ETHANOL, ISOOCTANE]), &OwnParameters::default()).unwrap();
    let activity = Activity::Unifac(Arc::new(model));
    let both = [
        species(0.04607, 8.5e5, Equilibrium::Raoult { a: 5.33675, b: 1648.22, c: -42.232 }),
        species(0.11423, 3e5, Equilibrium::Raoult { a: 3.93646, b: 1257.85, c: -52.383 }),
    ];
    drop_of(both.map(|one| Species { activity: activity.clone(), ..one }).into(), [700.0, 1.0], 1e5)
}

pub fn water_glycerol() -> Setup {
    let mut glycerol = species(0.092094, 0.0, Equilibrium::NonVolatile);
    glycerol.diffusivity.liquid = None;
    let water = Species { activity: Activity::Given(Formula::constant(0.9)), ..water() };
    let mut setup = drop_of(vec![water, glycerol], [1023.47, 1.2], 101325.0);
    setup.model.vapour = Vapour::Concentration;
    setup
}

pub fn co2_bubble() -> Setup {
    let gases = vec![henry(0.044, 0.827), henry(0.028, 0.016), henry(0.032, 0.031)];
    let mut setup = drop_of(gases, [1000.0, 1.8], 0.0);
    setup.fluids.liquid.has_carrier = true;
    setup.fluids.gas.has_carrier = false;
    setup.initial.body = Phase::Gas;
    setup
}

/// Every law at once: water, CO2, oxygen and sugar.
pub fn soda() -> Setup {
    let oxygen = species(0.032, 4e5, Equilibrium::HenryPressure(Formula::constant(4.4e9)));
    let sugar = species(0.342, 0.0, Equilibrium::NonVolatile);
    drop_of(vec![water(), henry(0.044, 0.827), oxygen, sugar], [1000.0, 1.2], 1e5)
}

pub fn without_gas_carrier(mut setup: Setup) -> Setup {
    setup.fluids.gas.has_carrier = false;
    setup
}
